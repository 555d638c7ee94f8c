//! How an input spells numbers and times.

use jiff::tz::TimeZone;

/// The conventions of one input, from flags or from detection.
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
}
