//! The spellings of times that need no format.

use jiff::Timestamp;
use jiff::civil::{Date, Time};
use jiff::tz::Offset;

use super::{Readings, TOMORROW, WrittenTime, latest_date};

#[rustfmt::skip]
const MONTHS: [&str; 12] = [
    "january", "february", "march", "april", "may", "june",
    "july", "august", "september", "october", "november", "december",
];
const WEEKDAYS: [&str; 7] =
    ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];

/// Reads `text`, which has no outer spaces.
#[inline]
pub(super) fn parse(text: &[u8]) -> Option<Readings> {
    // Most other texts show at once that they start with neither a digit, a month nor a weekday.
    let can_start =
        |byte: &u8| byte.is_ascii_digit() || is_in(b"[adfjmnostw", byte.to_ascii_lowercase());
    text.first().is_some_and(can_start).then(|| read_both_ways(text))?
}

fn read_both_ways(text: &[u8]) -> Option<Readings> {
    let rest = if let [b'[', inner @ .., b']'] = text { inner } else { text };
    let read = |is_day_first| {
        let mut cursor = Cursor { rest, is_day_first, ambiguous: false, places: 0 };
        cursor.written_time().filter(|_| cursor.rest.is_empty()).zip(Some(cursor.ambiguous))
    };
    let (day_first, ambiguous) = read(true)?;
    Some([day_first, if ambiguous { read(false)?.0 } else { day_first }])
}

#[derive(Clone, Copy)]
struct Cursor<'a> {
    rest: &'a [u8],
    /// How to read a date whose day and month could be swapped, and whether it has met one.
    is_day_first: bool,
    ambiguous: bool,
    /// The digits of the fraction that it has met.
    places: u8,
}

impl<'a> Cursor<'a> {
    fn written_time(&mut self) -> Option<WrittenTime> {
        if self.attempt(|cursor| cursor.name(&WEEKDAYS)).is_some() {
            self.skip(b", ");
        }
        let date = match self.count_digits() {
            0 => return self.month_first(),
            1 | 2 => self.year_last()?,
            4 => self.year_first()?,
            8 | 14 => self.compact_date()?,
            digits => return self.epoch(digits),
        };
        if self.rest.is_empty() {
            return Some(WrittenTime::of_date(date));
        }
        self.skip(b"Tt ,:_");
        let time = self.time()?;
        Some(WrittenTime::new(date.to_datetime(time), self.offset()?, self.places))
    }

    /// `2026-01-31`, `2026/1/31`.
    #[inline]
    fn year_first(&mut self) -> Option<Date> {
        let year = self.digits(4)?;
        let mark = self.one_of(b"-/.")?;
        let month = self.short().or_else(|| self.name(&MONTHS))?;
        self.one_of(&[mark])?;
        Date::new(year as i16, month, self.short()?).ok()
    }

    /// `20260131`. Other years would let in numbers that are no dates.
    fn compact_date(&mut self) -> Option<Date> {
        let year = self.digits(4).filter(|year| (1900..2100).contains(year))?;
        Date::new(year as i16, self.digits(2)? as i8, self.digits(2)? as i8).ok()
    }

    /// `31 Jan 2026`, `31/Jan/2026`, `31.01.2026`, `1/31/2026`.
    fn year_last(&mut self) -> Option<Date> {
        let first = self.short()?;
        self.one_of(b"-/. ")?;
        self.skip(b" ");
        let (month, day) = match self.short() {
            None => (self.name(&MONTHS)?, first),
            Some(second) => {
                self.ambiguous = first != second && first.max(second) <= 12;
                let is_day_first = if self.ambiguous { self.is_day_first } else { first > 12 };
                if is_day_first { (second, first) } else { (first, second) }
            }
        };
        self.one_of(b"-/., ")?;
        self.skip(b" ");
        Date::new(self.year()?, month, day).ok()
    }

    /// `Jan 31, 2026 10:00`, C's `Jan 31 10:00:00 2026`, and syslog's `Jan 31 10:00:00`.
    fn month_first(&mut self) -> Option<WrittenTime> {
        let month = self.name(&MONTHS)?;
        self.skip(b". ");
        let day = self.short()?;
        self.skip(b", ");
        let year = self.year();
        self.skip(b", ");
        if let (Some(year), []) = (year, self.rest) {
            return Date::new(year, month, day).ok().map(WrittenTime::of_date);
        }
        let time = self.time()?;
        let offset = self.offset()?;
        self.skip(b" ");
        let date = match year.or_else(|| self.year()) {
            Some(year) => Date::new(year, month, day).ok()?,
            None => latest_date(month, day, *TOMORROW)?,
        };
        Some(WrittenTime::new(date.to_datetime(time), offset, self.places))
    }

    /// Seconds, milliseconds, microseconds or nanoseconds since 1970, told apart by their length.
    /// A short number could be a year, or a spreadsheet's count of days.
    fn epoch(&mut self, digits: usize) -> Option<WrittenTime> {
        if !matches!(digits, 9 | 10 | 13 | 16 | 19) {
            return None;
        }
        let (second, below) = (self.digits(digits.min(10))?, digits.saturating_sub(10));
        let (units, unit) = (self.digits(below)?, 10i64.pow(9 - below as u32));
        let nanosecond = units * unit + self.fraction()? * unit / 1_000_000_000;
        let clock = Offset::UTC.to_datetime(Timestamp::new(second, nanosecond as i32).ok()?);
        Some(WrittenTime::new(clock, Some(Offset::UTC), (below as u8 + self.places).min(9)))
    }

    /// `10:00`, `10:00:00.123`, `100000`, `9:30 PM`.
    #[inline]
    fn time(&mut self) -> Option<Time> {
        let (mut hour, minute, second) = if self.count_digits() == 6 {
            (self.digits(2)? as i8, self.digits(2)?, Some(self.digits(2)?))
        } else {
            let hour = self.short()?;
            (hour, self.after_colon()?, self.attempt(Cursor::after_colon))
        };
        let nanosecond = if second.is_some() { self.fraction()? } else { 0 };
        if let Some(afternoon) = self.attempt(Cursor::meridiem) {
            hour = (1..=12).contains(&hour).then_some(hour % 12 + 12 * i8::from(afternoon))?;
        }
        // Unix time has no leap seconds.
        let second = second.map_or(0, |second| second - i64::from(second == 60));
        Time::new(hour, minute as i8, second as i8, nanosecond as i32).ok()
    }

    #[inline]
    fn after_colon(&mut self) -> Option<i64> {
        self.one_of(b":")?;
        self.digits(2)
    }

    /// Whether the next word is `PM` rather than `AM`.
    #[inline]
    fn meridiem(&mut self) -> Option<bool> {
        self.skip(b" ");
        self.rest = self.rest.strip_prefix("\u{202f}".as_bytes()).unwrap_or(self.rest);
        let half = self.one_of(b"AaPp")?;
        self.one_of(b"Mm").map(|_| half.eq_ignore_ascii_case(&b'p'))
    }

    /// The digits after a decimal mark, if there is one, in billionths.
    #[inline]
    fn fraction(&mut self) -> Option<i64> {
        if self.one_of(b".,").is_none() {
            return Some(0);
        }
        let kept = Some(self.count_digits().min(9)).filter(|&kept| kept > 0)?;
        let fraction = self.digits(kept)? * 10i64.pow(9 - kept as u32);
        self.take_while(u8::is_ascii_digit);
        self.places = kept as u8;
        Some(fraction)
    }

    /// `Z`, `UTC`, `+02:00`, `GMT-0500`, or no offset at all. A name such as `CST` means different
    /// zones to different people, so it is accepted only after the offset that it stands for.
    #[inline]
    fn offset(&mut self) -> Option<Option<Offset>> {
        self.skip(b" ");
        let named = match self.take_while(u8::is_ascii_alphabetic) {
            b"" => None,
            b"Z" | b"z" | b"UTC" | b"GMT" | b"UT" => Some(Offset::UTC),
            _ => return None,
        };
        let Some(sign) = self.one_of(b"+-") else { return Some(named) };
        let hours = self.digits(2).filter(|&hours| hours < 24)?;
        let minutes = self.attempt(Cursor::after_colon).or_else(|| self.digits(2)).unwrap_or(0);
        let seconds = (minutes < 60).then_some((hours * 60 + minutes) as i32 * 60)?;
        self.skip(b" ");
        match self.rest {
            [b'[', .., b']'] | [b'(', .., b')'] => self.rest = &[],
            b"AM" | b"PM" => return None,
            _ => _ = self.take_while(u8::is_ascii_uppercase),
        }
        Offset::from_seconds(if sign == b'-' { -seconds } else { seconds }).ok().map(Some)
    }

    /// The place, from 1, of the name that the next word is or abbreviates.
    #[inline]
    fn name(&mut self, names: &[&str]) -> Option<i8> {
        let word = Some(self.take_while(u8::is_ascii_alphabetic)).filter(|word| word.len() >= 3)?;
        let begins = |name: &&str| {
            name.as_bytes().get(..word.len()).is_some_and(|start| start.eq_ignore_ascii_case(word))
        };
        names.iter().position(begins).map(|index| index as i8 + 1)
    }

    fn year(&mut self) -> Option<i16> {
        (self.count_digits() == 4).then(|| self.digits(4))?.map(|year| year as i16)
    }

    /// A number of one or two digits.
    #[inline]
    fn short(&mut self) -> Option<i8> {
        let count = Some(self.count_digits()).filter(|count| matches!(count, 1 | 2))?;
        self.digits(count).map(|value| value as i8)
    }

    #[inline]
    fn digits(&mut self, count: usize) -> Option<i64> {
        let (digits, rest) = self.rest.split_at_checked(count)?;
        let value = digits.iter().try_fold(0, |value, byte| {
            byte.is_ascii_digit().then(|| value * 10 + i64::from(byte - b'0'))
        })?;
        self.rest = rest;
        Some(value)
    }

    #[inline]
    fn count_digits(&self) -> usize {
        self.rest.iter().take_while(|byte| byte.is_ascii_digit()).count()
    }

    #[inline]
    fn one_of(&mut self, set: &[u8]) -> Option<u8> {
        let (&byte, rest) = self.rest.split_first().filter(|(byte, _)| is_in(set, **byte))?;
        self.rest = rest;
        Some(byte)
    }

    #[inline]
    fn skip(&mut self, set: &[u8]) {
        self.take_while(|&byte| is_in(set, byte));
    }

    #[inline]
    fn take_while(&mut self, wanted: impl Fn(&u8) -> bool) -> &'a [u8] {
        let taken;
        (taken, self.rest) = self.rest.split_at(self.rest.iter().take_while(|b| wanted(b)).count());
        taken
    }

    /// Runs `read`, and takes nothing if it fails.
    #[inline]
    fn attempt<T>(&mut self, read: impl FnOnce(&mut Cursor<'a>) -> Option<T>) -> Option<T> {
        let mut ahead = *self;
        let value = read(&mut ahead)?;
        *self = ahead;
        Some(value)
    }
}

/// For a short constant set this becomes a few comparisons, where `contains` calls `memchr`.
#[inline]
fn is_in(set: &[u8], byte: u8) -> bool {
    set.iter().fold(false, |found, &member| found | (member == byte))
}
