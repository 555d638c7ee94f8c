//! One profile of `~/.aws/config` and `~/.aws/credentials`.

use std::collections::HashMap;
use std::path::PathBuf;
use std::{fs, io};

/// Looks up an environment variable. One that is empty is not set.
pub type Variables<'a> = &'a dyn Fn(&str) -> Option<String>;

pub struct Profile {
    pub name: String,
    values: HashMap<String, String>,
}

impl Profile {
    /// Reads the profile that `AWS_PROFILE` names, which must exist, or else the default one.
    pub fn read(variable: Variables<'_>) -> io::Result<Profile> {
        let chosen = variable("AWS_PROFILE");
        let name = chosen.clone().unwrap_or_else(|| "default".into());
        let home = variable("HOME").or_else(|| variable("USERPROFILE")).map(PathBuf::from);
        let (mut profile, mut is_found) = (Profile { name, values: HashMap::new() }, false);
        // The later file wins.
        for (setting, usual) in [
            ("AWS_CONFIG_FILE", ".aws/config"),
            ("AWS_SHARED_CREDENTIALS_FILE", ".aws/credentials"),
        ] {
            let path = variable(setting).map(PathBuf::from);
            let path = path.or_else(|| home.as_ref().map(|home| home.join(usual)));
            // Like the AWS tools, this passes over a file that it cannot read.
            if let Some(bytes) = path.and_then(|path| fs::read(path).ok()) {
                is_found |= profile.add(&String::from_utf8_lossy(&bytes));
            }
        }
        match chosen {
            Some(name) if !is_found => Err(io::Error::other(format!(
                "the profile {name:?} is in neither ~/.aws/config nor ~/.aws/credentials; check \
                 AWS_PROFILE"
            ))),
            _ => Ok(profile),
        }
    }

    pub fn get(&self, key: &str) -> Option<String> {
        self.values.get(key).filter(|value| !value.is_empty()).cloned()
    }

    /// Takes in the profile's section of `text`, and says whether there is one.
    fn add(&mut self, text: &str) -> bool {
        let (mut is_inside, mut is_found) = (false, false);
        // Lines that are indented under a key with no value are the settings of one service.
        let mut is_nested = false;
        for line in text.lines().filter(|line| !line.trim_start().starts_with(['#', ';'])) {
            if let Some((title, _)) =
                line.trim().strip_prefix('[').and_then(|it| it.split_once(']'))
            {
                is_inside = title.strip_prefix("profile ").unwrap_or(title).trim() == self.name;
                (is_found, is_nested) = (is_found || is_inside, false);
            } else if let Some((key, value)) = line.split_once('=')
                && is_inside
                && !(is_nested && line.starts_with([' ', '\t']))
            {
                is_nested = value.trim().is_empty();
                self.values.insert(key.trim().to_ascii_lowercase(), value.trim().into());
            }
        }
        is_found
    }
}
