//! What the `AWS_*` variables and the profile say.
//!
//! Nothing here has `Debug`, and no error repeats a value that could be a secret.

use std::io;
use std::time::Duration;

use object_store::aws::AmazonS3ConfigKey;
use url::Url;

use super::profile::{Profile, Variables};

const DEFAULT_ATTEMPTS: u32 = 10;
const DEFAULT_TIMEOUT_SECONDS: u32 = 30;

/// The variables that mean what they mean to `object_store`.
const PASSED_ON: [&str; 7] = [
    "AWS_DISABLE_BULK_DELETE",
    "AWS_REQUEST_PAYER",
    "AWS_SERVER_SIDE_ENCRYPTION",
    "AWS_SSE_BUCKET_KEY_ENABLED",
    "AWS_SSE_CUSTOMER_KEY_BASE64",
    "AWS_SSE_KMS_KEY_ID",
    "AWS_VIRTUAL_HOSTED_STYLE_REQUEST",
];

/// Settings in the terms of `object_store`.
type Options = Vec<(AmazonS3ConfigKey, String)>;

#[derive(PartialEq)]
pub struct Settings {
    pub options: Options,
    pub uses_tls: bool,
    /// A file of the certificates to trust, in place of the system's.
    pub ca_bundle: Option<String>,
    /// How often a request is tried.
    pub attempts: u32,
    /// How long a request may go without sending or receiving a byte.
    pub timeout: Duration,
}

impl Settings {
    pub fn of_process() -> io::Result<Settings> {
        Settings::read(&|name| std::env::var(name).ok().filter(|value| !value.is_empty()))
    }

    fn read(variable: Variables<'_>) -> io::Result<Settings> {
        let profile = Profile::read(variable)?;
        let first = |names: &[&str], key| {
            names.iter().find_map(|name| variable(name)).or_else(|| profile.get(key))
        };
        let mut options = credentials(variable, &profile)?;
        if let Some(region) = first(&["AWS_REGION", "AWS_DEFAULT_REGION"], "region") {
            if !region.chars().all(|c| c.is_ascii_alphanumeric() || "-_".contains(c)) {
                return Err(io::Error::other("AWS_REGION is not a region such as eu-west-1"));
            }
            options.push((AmazonS3ConfigKey::Region, region));
        }
        let endpoint =
            first(&["AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL", "AWS_ENDPOINT"], "endpoint_url");
        let endpoint = endpoint.map(|text| checked_url("AWS_ENDPOINT_URL", &text)).transpose()?;
        let uses_tls = endpoint.as_ref().is_none_or(|url| url.starts_with("https:"))
            || options.iter().any(|(key, _)| *key == AmazonS3ConfigKey::RoleArn);
        options.extend(endpoint.map(|url| (AmazonS3ConfigKey::Endpoint, url)));
        options.extend(passed_on(variable, &PASSED_ON));

        let count = |name, default| match variable(name).map(|text| text.parse()) {
            None => Ok(default),
            Some(Ok(count @ 1..)) => Ok(count),
            Some(_) => Err(io::Error::other(format!("{name} must be a whole number, 1 or more"))),
        };
        Ok(Settings {
            options,
            uses_tls,
            ca_bundle: first(&["AWS_CA_BUNDLE"], "ca_bundle"),
            attempts: count("AWS_MAX_ATTEMPTS", DEFAULT_ATTEMPTS)?,
            timeout: Duration::from_secs(
                count("OVERSPILL_S3_TIMEOUT", DEFAULT_TIMEOUT_SECONDS)?.into(),
            ),
        })
    }
}

/// The options that say who is asking. Given none, `object_store` asks the cloud's metadata
/// address, so this fails unless the user has allowed that.
fn credentials(variable: Variables<'_>, profile: &Profile) -> io::Result<Options> {
    let is = |name, words: [&str; 2]| {
        variable(name).is_some_and(|value| words.contains(&&*value.to_ascii_lowercase()))
    };
    if is("AWS_SKIP_SIGNATURE", ["true", "1"]) {
        return Ok(vec![(AmazonS3ConfigKey::SkipSignature, "true".into())]);
    }
    if let Some(keys) = keys(variable)? {
        return Ok(keys);
    }
    if variable("AWS_WEB_IDENTITY_TOKEN_FILE").and(variable("AWS_ROLE_ARN")).is_some() {
        let names = ["AWS_WEB_IDENTITY_TOKEN_FILE", "AWS_ROLE_ARN", "AWS_ROLE_SESSION_NAME"];
        return Ok(passed_on(variable, &names));
    }
    // Going on with other keys would act as someone whom the user did not choose.
    let unsupported = ["role_arn", "sso_session", "sso_start_url", "credential_process"];
    if let Some(key) = unsupported.into_iter().find(|key| profile.get(key).is_some()) {
        let name = &profile.name;
        return Err(io::Error::other(format!(
            "the profile {name:?} gets its keys by {key}, which is not supported; set the \
             variables that `aws configure export-credentials --format env` prints"
        )));
    }
    if let Some(keys) = keys(&|name| profile.get(&name.to_ascii_lowercase()))? {
        return Ok(keys);
    }
    if is("AWS_EC2_METADATA_DISABLED", ["false", "0"]) {
        let names = [
            "AWS_CONTAINER_CREDENTIALS_RELATIVE_URI",
            "AWS_CONTAINER_CREDENTIALS_FULL_URI",
            "AWS_CONTAINER_AUTHORIZATION_TOKEN_FILE",
        ];
        return Ok(passed_on(variable, &names));
    }
    Err(io::Error::other(
        "there are no AWS keys; set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE, \
         or AWS_SKIP_SIGNATURE=true for a public bucket, or AWS_EC2_METADATA_DISABLED=false to \
         use this machine's role",
    ))
}

fn keys(variable: Variables<'_>) -> io::Result<Option<Options>> {
    let names @ [id, secret, _] =
        ["AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY", "AWS_SESSION_TOKEN"];
    match (variable(id), variable(secret)) {
        (None, None) => return Ok(None),
        (Some(_), Some(_)) => {}
        _ => {
            return Err(io::Error::other(format!(
                "only one of {id} and {secret} is set; set both"
            )));
        }
    }
    // Such a value cannot go into a header, and is nearly always a slip in copying.
    let is_garbled = |value: String| !value.bytes().all(|byte| (b' '..=b'~').contains(&byte));
    if let Some(name) = names.into_iter().find(|name| variable(name).is_some_and(is_garbled)) {
        return Err(io::Error::other(format!(
            "{name} holds a line end or another character that no key has; set it again"
        )));
    }
    Ok(Some(passed_on(variable, &names)))
}

fn passed_on(variable: Variables<'_>, names: &[&str]) -> Options {
    let option = |name: &&str| Some((name.to_ascii_lowercase().parse().ok()?, variable(name)?));
    names.iter().filter_map(option).collect()
}

fn checked_url(name: &str, text: &str) -> io::Result<String> {
    let is_plain = |url: &Url| {
        matches!(url.scheme(), "http" | "https")
            && url.username().is_empty()
            && url.password().or(url.query()).or(url.fragment()).is_none()
            && url.as_str().parse::<hyper::Uri>().is_ok()
    };
    match Url::parse(text).ok().filter(is_plain) {
        Some(url) => Ok(url.as_str().trim_end_matches('/').into()),
        None => Err(io::Error::other(format!(
            "{name} must be like https://host or http://host:9000, with no keys in it"
        ))),
    }
}

#[cfg(test)]
mod tests {
    use AmazonS3ConfigKey::*;

    use super::*;

    const KEYS: [(&str, &str); 2] =
        [("AWS_ACCESS_KEY_ID", "id"), ("AWS_SECRET_ACCESS_KEY", "hush")];

    /// Only the settings are read. No client is made.
    fn read(variables: &[(&str, &str)]) -> Result<Options, String> {
        let variable = |name: &str| variables.iter().rfind(|it| it.0 == name).map(|it| it.1.into());
        Settings::read(&variable).map(|it| it.options).map_err(|error| error.to_string())
    }

    #[test]
    fn a_metadata_address_is_used_only_if_allowed() {
        let container = ("AWS_CONTAINER_CREDENTIALS_RELATIVE_URI", "/role");
        for variables in [&[][..], &[container], &[("AWS_EC2_METADATA_DISABLED", "true")]] {
            assert!(read(variables).unwrap_err().starts_with("there are no AWS keys"));
        }
        let allowed = read(&[container, ("AWS_EC2_METADATA_DISABLED", "false")]);
        assert_eq!(allowed.unwrap(), [(ContainerCredentialsRelativeUri, "/role".into())]);
        let anonymous = read(&[("AWS_SKIP_SIGNATURE", "TRUE")]);
        assert_eq!(anonymous.unwrap(), [(SkipSignature, "true".into())]);
    }

    #[test]
    fn every_variable_that_is_passed_on_is_known() {
        assert_eq!(passed_on(&|_| Some("x".into()), &PASSED_ON).len(), PASSED_ON.len());
    }

    #[test]
    fn a_bad_value_is_named_and_not_repeated() {
        for bad in [
            ("AWS_SESSION_TOKEN", "hush\r"),
            ("AWS_ENDPOINT_URL", "http://id:hush@host"),
            ("AWS_ENDPOINT_URL", "hush:9000"),
            ("AWS_REGION", "hush.example/"),
            ("AWS_MAX_ATTEMPTS", "0"),
        ] {
            let error = read(&[KEYS[0], KEYS[1], bad]).unwrap_err();
            assert!(error.contains(bad.0) && !error.contains("hush"), "{error}");
        }
        assert!(read(&KEYS[..1]).unwrap_err().contains("set both"));
    }

    #[test]
    fn variables_win_over_the_profile() {
        let folder = tempfile::tempdir().unwrap();
        let aws = folder.path().join(".aws");
        std::fs::create_dir(&aws).unwrap();
        let config =
            "[profile a]\nregion = eu-west-1\nsts =\n  region = no\n[profile b]\nsso_session=x";
        std::fs::write(aws.join("config"), config).unwrap();
        let keys = "[a]\r\n# x = y\r\naws_access_key_id=A\r\naws_secret_access_key = s=\r\n";
        std::fs::write(aws.join("credentials"), keys).unwrap();
        let home = ("HOME", folder.path().to_str().unwrap());
        let values = |variables: &[_]| -> Vec<_> {
            read(variables).unwrap().into_iter().map(|it| it.1).collect()
        };
        assert_eq!(values(&[home, ("AWS_PROFILE", "a")]), ["A", "s=", "eu-west-1"]);
        assert_eq!(
            values(&[home, ("AWS_PROFILE", "a"), KEYS[0], KEYS[1]]),
            ["id", "hush", "eu-west-1"]
        );
        assert!(read(&[home, ("AWS_PROFILE", "b")]).unwrap_err().contains("by sso_session"));
        assert!(read(&[home, ("AWS_PROFILE", "c")]).unwrap_err().contains("is in neither"));
    }
}
