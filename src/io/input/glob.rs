//! Glob patterns, one name at a time, with the syntax of bash.

use std::ffi::{OsStr, OsString};
use std::path::{Component, Path};

use ::glob::Pattern;

/// What bash's classes stand for, inside brackets.
const CLASSES: [(&str, &str); 6] = [
    ("[:alnum:]", "0-9A-Za-z"),
    ("[:alpha:]", "A-Za-z"),
    ("[:digit:]", "0-9"),
    ("[:lower:]", "a-z"),
    ("[:upper:]", "A-Z"),
    ("[:xdigit:]", "0-9A-Fa-f"),
];

/// The part of a glob between two slashes.
pub(super) enum GlobPart {
    Name(OsString),
    Wildcard(Pattern),
    /// `**`, which is any number of folders.
    Folders,
}

/// Whether `path` has a character that makes it a glob.
pub(super) fn is_glob(path: &Path) -> bool {
    path.as_os_str().as_encoded_bytes().iter().any(|byte| b"*?[{".contains(byte))
}

/// The parts of each glob that the braces in `path` stand for.
pub(super) fn parse(path: &Path) -> Vec<Vec<GlobPart>> {
    let parts = |path: &Path| {
        let part = |component: Component<'_>| match component {
            Component::Normal(name) => GlobPart::of(name),
            other => GlobPart::Name(other.as_os_str().to_owned()),
        };
        path.components().map(part).collect()
    };
    match path.to_str() {
        Some(text) => without_braces(text).iter().map(|text| parts(text.as_ref())).collect(),
        None => vec![parts(path)],
    }
}

/// `a.{csv,tsv}` stands for `a.csv` and `a.tsv`. Braces with no comma between them are text.
fn without_braces(text: &str) -> Vec<String> {
    // The last opening brace before a closing one has no other between them.
    let lists =
        text.match_indices('}').filter_map(|(close, _)| Some((text[..close].rfind('{')?, close)));
    let is_list = |&(open, close): &(usize, usize)| {
        text[open..close].contains(',') && !text[open..close].contains('}')
    };
    let Some((open, close)) = lists.into_iter().find(is_list) else { return vec![text.to_owned()] };
    let with = |choice| without_braces(&format!("{}{choice}{}", &text[..open], &text[close + 1..]));
    text[open + 1..close].split(',').flat_map(with).collect()
}

impl GlobPart {
    fn of(name: &OsStr) -> GlobPart {
        let mut text = name.to_string_lossy().replace("[^", "[!");
        if text == "**" {
            return GlobPart::Folders;
        }
        while text.contains("**") {
            text = text.replace("**", "*");
        }
        let text = CLASSES.iter().fold(text, |text, (class, range)| text.replace(class, range));
        // An invalid pattern, such as one with a lone bracket, is a name.
        let pattern = text.contains(['*', '?', '[']).then(|| Pattern::new(&text).ok()).flatten();
        pattern.map_or_else(|| GlobPart::Name(name.to_owned()), GlobPart::Wildcard)
    }
}
