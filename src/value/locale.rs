//! How an input spells numbers, times and missing values.

use std::sync::Arc;

use jiff::tz::TimeZone;

/// What programs write for a value that is missing.
const MISSING_MARKS: [&[u8]; 9] =
    [b"NA", b"N/A", b"n/a", b"NULL", b"null", b"None", b"NaN", b"\\N", b"-"];

/// A longer text is no mark, even if all the rest is spaces.
const LONGEST_PADDED_MARK: usize = 32;

/// The conventions of one column, from flags or from detection.
#[derive(Clone, Debug, Default)]
pub struct Locale {
    /// Whether `1,5` is one and a half.
    pub decimal_comma: bool,
    /// The character that groups digits, as in `1'000`.
    pub thousands: Option<char>,
    /// A `strftime` pattern for times.
    pub time_format: Option<String>,
    /// The zone of times that name none, and of time buckets. UTC if `None`.
    pub zone: Option<TimeZone>,
    /// The texts that are empty everywhere.
    pub nulls: Vec<String>,
    /// Whether a [mark](is_missing_mark) makes a bad row where a number or a time is needed.
    /// Otherwise it is empty there.
    pub refuses_marks: bool,
}

/// Whether `text` is a usual way to say that a value is missing, such as `NA` or `NULL`.
#[inline]
pub fn is_missing_mark(text: &[u8]) -> bool {
    // A mark of more than eight bytes has at least three spaces on one side.
    let may_be = text.len() <= 8
        || (text.starts_with(b"  ") | text.ends_with(b"  ")) && text.len() <= LONGEST_PADDED_MARK;
    may_be && MISSING_MARKS.contains(&text.trim_ascii())
}

impl Locale {
    /// Whether numbers are spelled as they are in JSON, and as computed ones are written.
    pub fn has_plain_numbers(&self) -> bool {
        !self.decimal_comma && self.thousands.is_none()
    }

    /// The locale of a value that was computed from one in this locale.
    pub fn with_plain_numbers(self: &Arc<Locale>) -> Arc<Locale> {
        match self.has_plain_numbers() {
            true => self.clone(),
            false => Arc::new(Locale { decimal_comma: false, thousands: None, ..(**self).clone() }),
        }
    }

    /// A locale for values of which some are in this locale and some in `other`. It misreads no
    /// number of either, though it may refuse one such as `1.500`. `None` if there is no such locale.
    pub fn shared_with(self: &Arc<Locale>, other: &Arc<Locale>) -> Option<Arc<Locale>> {
        let has_comma = |it: &Locale| it.decimal_comma || it.thousands == Some('.');
        match (has_comma(self), has_comma(other)) {
            (false, true) => other.shared_with(self),
            (true, false) if other.thousands == Some(',') => None,
            (true, false) => {
                let thousands = self.thousands.filter(|&mark| mark != '.');
                Some(Arc::new(Locale { decimal_comma: true, thousands, ..(**self).clone() }))
            }
            _ if self.thousands.is_none() && other.thousands.is_some() => Some(other.clone()),
            _ => Some(self.clone()),
        }
    }

    /// Whether `text` is empty in a place that needs a number or a time.
    #[inline]
    pub fn takes_for_missing(&self, text: &[u8]) -> bool {
        !self.refuses_marks && is_missing_mark(text)
    }

    /// Whether `text` is one of the [`nulls`](Locale::nulls).
    #[inline]
    pub fn is_null(&self, text: &[u8]) -> bool {
        self.nulls.iter().any(|null| null.as_bytes() == text)
    }
}
