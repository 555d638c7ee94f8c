//! The `%20` of URLs and of Hive's folder names.

/// Appends `text` with each `%HH` turned into its byte. Any other `%` stays.
pub fn percent_decode(text: &[u8], out: &mut Vec<u8>) {
    out.extend(percent_decoded(text, b'+'));
}

/// The bytes that `text` stands for, with `plus` for each `+`. In a query, that is a space.
pub fn percent_decoded(mut text: &[u8], plus: u8) -> impl Iterator<Item = u8> {
    let digit = |byte: u8| char::from(byte).to_digit(16);
    std::iter::from_fn(move || match *text.split_off_first()? {
        b'%' if let [high, low, ref rest @ ..] = *text
            && let Some((high, low)) = digit(high).zip(digit(low)) =>
        {
            text = rest;
            Some((high << 4 | low) as u8)
        }
        b'+' => Some(plus),
        other => Some(other),
    })
}
