//! The `%20` of URLs and of Hive's folder names.

/// Appends `text` with each `%HH` turned into its byte. Any other `%` stays.
pub fn percent_decode(mut text: &[u8], out: &mut Vec<u8>) {
    let digit = |byte: u8| char::from(byte).to_digit(16);
    while let Some((&first, rest)) = text.split_first() {
        let byte;
        (byte, text) = match *text {
            [b'%', high, low, ..] if let Some((high, low)) = digit(high).zip(digit(low)) => {
                ((high << 4 | low) as u8, &text[3..])
            }
            _ => (first, rest),
        };
        out.push(byte);
    }
}
