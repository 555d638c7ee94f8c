//! The parts of a URL, or of the target of a request. Nothing is checked or normalised.

use crate::value::percent_decoded;

/// The host, without a user, a port or the brackets of IPv6. It is empty unless a scheme is there.
pub(super) fn host(url: &[u8]) -> &[u8] {
    let (authority, _) = split_authority(url);
    match authority.rsplit(|&byte| byte == b'@').next().unwrap_or_default() {
        [b'[', rest @ ..] => split_before(rest, b"]").0,
        name => split_before(name, b":").0,
    }
}

/// The path, as it is written.
pub(super) fn path(url: &[u8]) -> &[u8] {
    split_before(split_authority(url).1, b"?#").0
}

/// The value, still encoded, of the first parameter called `name`. The `text` is a URL, a path
/// with a query, or a query alone.
pub(super) fn parameter<'a>(text: &'a [u8], name: &[u8]) -> Option<&'a [u8]> {
    let (text, _) = split_before(text, b"#");
    let (head, rest) = split_before(text, b"?");
    // A query alone may have a question mark in a value, as `next=/a?b` does.
    let is_query = head.contains(&b'=') && !head.starts_with(b"/") && after_scheme(head).is_none();
    let query = if is_query { text } else { rest.get(1..)? };
    query.split(|&byte| byte == b'&').find_map(|pair| {
        let (key, value) = split_before(pair, b"=");
        percent_decoded(key, b' ')
            .eq(name.iter().copied())
            .then(|| value.get(1..).unwrap_or_default())
    })
}

/// What stands between `scheme://` and the path, and the rest. In a request, `//a/b` is all path.
fn split_authority(url: &[u8]) -> (&[u8], &[u8]) {
    after_scheme(url).map_or((b"", url), |rest| split_before(rest, b"/?#"))
}

fn after_scheme(url: &[u8]) -> Option<&[u8]> {
    let is_in_scheme = |byte: &&u8| byte.is_ascii_alphanumeric() || b"+-.".contains(byte);
    let len = url.iter().take_while(is_in_scheme).count();
    url[len..].strip_prefix(b"://").filter(|_| len > 0)
}

/// Splits `text` before the first of its bytes that is one of `stops`, or else at its end.
#[inline]
fn split_before<'a>(text: &'a [u8], stops: &[u8]) -> (&'a [u8], &'a [u8]) {
    text.split_at(text.iter().position(|byte| stops.contains(byte)).unwrap_or(text.len()))
}
