//! The bucket and the key in a path such as `s3://bucket/key`.

use std::path::Path;

use crate::error::{Error, Result};

/// The second is Hadoop's name for the first.
const SCHEMES: [&str; 2] = ["s3://", "s3a://"];

/// The longest key that S3 takes, in bytes.
const LONGEST_KEY: usize = 1024;

/// An object, a folder of objects or a glob.
#[derive(Clone, Debug)]
pub struct Location {
    scheme: &'static str,
    pub bucket: String,
    /// It may be empty, and may end in a slash.
    pub key: String,
}

/// Whether `path` is in S3.
pub fn is_url(path: &Path) -> bool {
    scheme_of(path).is_some()
}

fn scheme_of(path: &Path) -> Option<&'static str> {
    let bytes = path.as_os_str().as_encoded_bytes();
    SCHEMES.into_iter().find(|scheme| bytes.starts_with(scheme.as_bytes()))
}

impl Location {
    /// The location that `path` names, or `None` if it is a local path.
    pub fn parse(path: &Path) -> Result<Option<Location>> {
        let Some(scheme) = scheme_of(path) else { return Ok(None) };
        let text = path.to_string_lossy();
        let rest = &text[scheme.len()..];
        let (bucket, key) = rest.split_once('/').unwrap_or((rest, ""));
        // This path is not repeated, since it may hold a secret.
        if bucket.contains([':', '@']) {
            return Err(Error::usage(
                "an S3 path takes no keys and no port; write s3://bucket/key, and set \
                 AWS_ACCESS_KEY_ID, AWS_SECRET_ACCESS_KEY or AWS_ENDPOINT_URL",
            ));
        }
        let fault = if cfg!(not(feature = "s3")) {
            Some("this build has no S3 support; build overspill with the feature `s3`")
        } else if path.to_str().is_none() {
            Some("an S3 path must be UTF-8")
        } else {
            bucket_fault(bucket).or_else(|| key_fault(key))
        };
        match fault {
            Some(fault) => Err(Error::usage(fault).at(text.escape_debug())),
            None => Ok(Some(Location { scheme, bucket: bucket.into(), key: key.into() })),
        }
    }

    /// The path of `key` in the same bucket.
    pub fn url_of(&self, key: &str) -> String {
        format!("{}{}/{key}", self.scheme, self.bucket)
    }

    /// What the keys start with that are inside it, if it is taken as a folder.
    pub fn as_folder(&self) -> String {
        if self.is_folder() { self.key.clone() } else { format!("{}/", self.key) }
    }

    /// Whether it is written so that it cannot be an object.
    pub fn is_folder(&self) -> bool {
        self.key.is_empty() || self.key.ends_with('/')
    }
}

fn bucket_fault(bucket: &str) -> Option<&'static str> {
    let is_allowed = |c: char| c.is_ascii_alphanumeric() || ".-_".contains(c);
    let is_name = bucket.starts_with(|c: char| c.is_ascii_alphanumeric())
        && bucket.chars().all(is_allowed)
        && bucket.len() < 256;
    (!is_name).then_some("it does not start with a bucket's name; write s3://bucket/key")
}

/// What keeps `key` from being used, if anything does.
pub(super) fn key_fault(key: &str) -> Option<&'static str> {
    if key.len() > LONGEST_KEY {
        Some("a key has at most 1,024 bytes")
    } else if key.split_terminator('/').any(|name| matches!(name, "" | "." | "..")) {
        Some("a key cannot have two slashes in a row, or . or .. as a name")
    } else if key.contains(|c: char| c.is_ascii_control()) {
        Some("a key cannot have a control character")
    } else {
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(path: &str) -> Result<Option<Location>> {
        Location::parse(path.as_ref())
    }

    #[test]
    fn other_paths_are_local() {
        for path in ["s3", "s3:/b/k", "./s3://b/k", "-"] {
            assert!(parse(path).unwrap().is_none(), "{path}");
        }
    }

    #[test]
    fn keys_in_a_path_are_refused_and_not_repeated() {
        let error = parse("s3a://id:sec/ret@bucket/key").unwrap_err().to_string();
        assert!(error.contains("takes no keys") && !error.contains("sec/ret"), "{error}");
    }

    #[test]
    #[cfg(feature = "s3")]
    fn a_path_is_a_bucket_and_a_key() {
        let object = parse("s3a://b/x y/é.csv").unwrap().unwrap();
        assert_eq!((&*object.bucket, &*object.as_folder()), ("b", "x y/é.csv/"));
        assert_eq!(object.url_of("k"), "s3a://b/k");
        assert_eq!(parse("s3://b").unwrap().unwrap().as_folder(), "");
        for path in ["s3://", "s3:///k", "s3://../k", "s3://b*/k", "s3://b//k", "s3://b/a/../k"] {
            assert!(parse(path).is_err(), "{path}");
        }
    }

    #[test]
    #[cfg(not(feature = "s3"))]
    fn the_missing_feature_is_named() {
        assert!(parse("s3://b/k").unwrap_err().to_string().contains("the feature `s3`"));
    }
}
