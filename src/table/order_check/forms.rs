//! Recognises texts that a person takes for an amount or a time.

use crate::value::{Field, Locale, Number, ParseFailure, time};

/// For a text that starts like `2026-01-31`, a number that is the same for all that sort by bytes as
/// they do by time, given one offset.
pub fn form_of(text: &[u8]) -> Option<u64> {
    let (date, clock) = text.split_first_chunk::<10>()?;
    let is_digit = |at: usize| date[at].is_ascii_digit();
    let is_padded = (0..10).all(|at| is_digit(at) != matches!(at, 4 | 7));
    let separator = clock.first().copied().unwrap_or(0);
    let hour_is_padded = clock.get(3).is_none_or(|&colon| colon == b':');
    // `00Z` sorts after `00.5Z`.
    let len = if clock.ends_with(b"Z") { clock.len() as u8 } else { 0 };
    (is_padded && hour_is_padded && !clock.ends_with(b"M"))
        .then_some(u32::from_be_bytes([0, date[4], separator, len]).into())
}

/// The `$` of `$5`, or the `ms` of `5 ms`.
pub fn unit_of(text: &[u8], locale: &Locale) -> Option<String> {
    const SIGNS: [char; 9] = ['$', '€', '£', '¥', '₩', '₹', '円', '원', '%'];
    let text = str::from_utf8(text).ok()?.trim();
    let letters = &text[text.trim_end_matches(|c: char| c.is_ascii_alphabetic()).len()..];
    let unit =
        text.matches(SIGNS).next().or(Some(letters).filter(|it| matches!(it.len(), 1..=3)))?;
    let bare = text.replace(unit, "").replace(' ', "");
    let number = Number::require(Field::text(bare.as_bytes()), locale);
    (number.err() != Some(ParseFailure::NotNumber)).then(|| unit.to_owned())
}

/// Whether `text` starts like `31/01/26`, `31.01.26` or `31-Jan-26`.
pub fn has_short_year(text: &[u8]) -> bool {
    let date = text.split(|&byte| byte == b' ').next().unwrap_or_default();
    let with_century =
        |century| [&date[..date.len() - 2], century, &date[date.len() - 2..]].concat();
    let is_version = date.contains(&b'.') && date.len() < 8;
    date.len() >= 6
        && !is_version
        && !date[date.len() - 3].is_ascii_digit()
        && time::readings(&with_century(b"20"), &Locale::default()).is_some()
}
