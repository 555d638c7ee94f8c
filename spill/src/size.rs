//! Byte counts as people write them.

use std::fmt;
use std::str::FromStr;

/// A number of bytes, read from `256M` or `1.5GB` and shown as `256 MiB`.
///
/// `K M G T` and `KiB MiB GiB TiB` are powers of 1024; `KB MB GB TB` are powers of 1000.
///
/// ```
/// use overspill_spill::Size;
///
/// assert_eq!("1.5K".parse(), Ok(Size(1536)));
/// assert_eq!(Size(1536).to_string(), "1.5 KiB");
/// assert_eq!(Size(1536).rounded_up(), "2K");
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Size(pub u64);

/// Text that is not a [`Size`].
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[error("a size is a number and a unit, such as 256M, 1.5G or 500MB")]
pub struct ParseSizeError;

const PREFIXES: [char; 4] = ['K', 'M', 'G', 'T'];

impl Size {
    /// The size of something in memory.
    pub fn of(bytes: usize) -> Size {
        Size(bytes as u64)
    }

    /// A short spelling that parses to at least this size, for suggesting a setting.
    pub fn rounded_up(self) -> String {
        let mut count = self.0.div_ceil(1024);
        let mut prefix = 0;
        while prefix < 3 && count >= 1024 && (count.is_multiple_of(1024) || count >= 10 * 1024) {
            count = count.div_ceil(1024);
            prefix += 1;
        }
        format!("{count}{}", PREFIXES[prefix])
    }
}

impl fmt::Display for Size {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let power = (self.0.max(1).ilog2() / 10).min(4);
        if power == 0 {
            return f.pad(&format!("{} B", self.0));
        }
        let count = format!("{:.1}", self.0 as f64 / 1024f64.powi(power as i32));
        let prefix = PREFIXES[power as usize - 1];
        f.pad(&format!("{} {prefix}iB", count.trim_end_matches(".0")))
    }
}

impl FromStr for Size {
    type Err = ParseSizeError;

    fn from_str(text: &str) -> Result<Size, ParseSizeError> {
        let text = text.trim().to_ascii_uppercase();
        let unit = text.trim_start_matches(|c: char| c.is_ascii_digit() || c == '.');
        let count: f64 = text[..text.len() - unit.len()].parse().map_err(|_| ParseSizeError)?;
        let bytes = count * bytes_in(unit.trim_start()).ok_or(ParseSizeError)?;
        if bytes < u64::MAX as f64 { Ok(Size(bytes.round() as u64)) } else { Err(ParseSizeError) }
    }
}

fn bytes_in(unit: &str) -> Option<f64> {
    if unit == "B" {
        return Some(1.0);
    }
    let power = PREFIXES.iter().position(|&prefix| unit.starts_with(prefix))? as i32 + 1;
    match &unit[1..] {
        "" | "IB" => Some(1024f64.powi(power)),
        "B" => Some(1000f64.powi(power)),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn units_are_binary_unless_they_end_in_a_bare_b() {
        for (text, bytes) in
            [("4K", 4096), ("32m", 32 << 20), ("2 GiB", 2 << 30), ("5MB", 5_000_000), ("7B", 7)]
        {
            assert_eq!(text.parse(), Ok(Size(bytes)), "{text}");
        }
    }

    #[test]
    fn bare_numbers_and_nonsense_are_refused() {
        for text in ["", "256", "M", "-1M", "1.2.3G", "1Q", "1Kö", "99999999999T", "1e3K"] {
            assert_eq!(text.parse::<Size>(), Err(ParseSizeError), "{text}");
        }
    }

    #[test]
    fn a_suggestion_is_never_too_small() {
        for bytes in [1, 1024, 5 << 20, (33 << 20) + 1, 1 << 30, (3 << 30) + 7, 1 << 45] {
            let suggested: Size = Size(bytes).rounded_up().parse().unwrap();
            assert!(suggested.0 >= bytes && suggested.0 <= bytes + bytes / 10 + 1024);
        }
    }
}
