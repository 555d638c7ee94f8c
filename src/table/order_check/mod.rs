//! Looks out for values whose order would surprise. `sort`, `min`, `max` and comparisons share it.

mod forms;

use std::sync::atomic::{AtomicI64, AtomicU16, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use overspill_spill::lock;

use self::forms::{form_of, has_short_year, unit_of};
use super::missing::{MissingCounter, MissingTotal};
use crate::error::Result;
use crate::formats::tally::{Saved, Tally, loaded, saved};
use crate::formats::{RowId, Warning, Watch, Watches};
use crate::value::key::{Class, misread_number};
use crate::value::{Field, Locale, ParseFailure, is_missing_mark, time};

/// A worker looks closely at this many texts, and after those at one in so many.
pub const CLOSE_LOOKS: u32 = 256;

const NUMBER: u16 = 1;
const TEXT: u16 = 1 << 1;
const MARK: u16 = 1 << 2;
/// A time that is ordered rightly: by instant, or by a text that starts with the year.
const TIME: u16 = 1 << 3;
const DECIMAL_COMMA: u16 = 1 << 4;
const ACCOUNTING: u16 = 1 << 5;
const AMOUNT: u16 = 1 << 6;
const DATE: u16 = 1 << 7;
/// Times that start with the year, but differ in their offset or their form.
const MIXED_TIMES: u16 = 1 << 8;
const QUOTED_NUMBER: u16 = 1 << 9;
const NOT_A_TIME: u16 = 1 << 10;

/// The step that orders the values. Its advice differs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OrderUser {
    Sort,
    /// `min` or `max`, in which a mark for a missing value loses to a number or a time.
    Extreme,
    /// A comparison, which shows only the values that it compares as text.
    Comparison,
}

/// Watches one column or expression. Each worker uses a clone, and they share what they have seen.
#[derive(Clone, Debug)]
pub struct OrderCheck {
    seen: Arc<ValuesSeen>,
    missing: MissingCounter,
    texts: u32,
}

#[derive(Debug)]
struct ValuesSeen {
    name: String,
    locale: Arc<Locale>,
    user: OrderUser,
    flags: AtomicU16,
    /// The close looks that found an amount or a date count 3, and those at plain text -1. So a
    /// stray `5%` among words is not worth a warning.
    evidence: AtomicI64,
    /// The [form](form_of) of the first time that starts with its year, or 0.
    time_form: AtomicU64,
    /// The least of the signs and units of its amounts.
    unit: Mutex<String>,
    missing: Arc<MissingTotal>,
}

/// The marks among the values of `min` or `max`. They are missing only beside numbers or times.
#[derive(Debug)]
struct MarksSeen(Arc<ValuesSeen>);

impl OrderCheck {
    /// A check of the values called `name`, whose warnings go to `watches`.
    pub fn new(name: &str, locale: &Arc<Locale>, user: OrderUser, watches: &Watches) -> OrderCheck {
        let (flags, evidence, time_form, unit) = Default::default();
        let missing = Arc::new(MissingTotal::new(name));
        let (name, locale) = (name.to_owned(), locale.clone());
        let seen = watches.add(ValuesSeen {
            name,
            locale,
            user,
            flags,
            evidence,
            time_form,
            unit,
            missing,
        });
        watches.add(MarksSeen(seen.clone()));
        OrderCheck { missing: MissingCounter::of(seen.missing.clone()), seen, texts: 0 }
    }

    /// Notes the value of one `row`. Returns why it is text, if it is most likely a number.
    #[inline(always)]
    pub fn see(&mut self, field: Field<'_>, class: Class, row: RowId) -> Option<ParseFailure> {
        match class {
            Class::Empty => {}
            Class::Missing => self.missing.count(field.bytes, row),
            Class::Number => self.seen.note(NUMBER),
            Class::Ranked => self.seen.note(TIME),
            Class::Text => return self.see_text(field, row),
        }
        None
    }

    /// Notes a value that stands for many others of its class. It is no mark and no number.
    pub fn see_sample(&self, text: &[u8], class: Class) {
        if class == Class::Ranked { self.seen.note(TIME) } else { self.look_closely(text) }
    }

    /// Notes that some value is a number.
    pub fn see_number(&self) {
        self.seen.note(NUMBER);
    }

    /// Notes that a number was compared with one in quotes, and that their texts have another order.
    pub fn see_quoted_number(&self) {
        self.seen.note(QUOTED_NUMBER);
    }

    /// Notes a value that was compared as text with another, which may be the start of a date.
    pub fn see_compared(&self, text: &[u8], with_start_of_date: bool) {
        self.look_closely(text);
        if !with_start_of_date && self.seen.meaning(text) & TIME != 0 {
            self.seen.evidence.fetch_add(3, Relaxed);
            self.seen.note(DATE);
        }
    }

    /// Notes that a value which is no time was compared with one.
    pub fn see_unknown_time(&self) {
        self.seen.note(NOT_A_TIME);
    }

    /// Whether it is time for another close look at a value.
    #[inline(always)]
    pub fn is_due(&mut self) -> bool {
        self.texts = self.texts.wrapping_add(1);
        self.texts <= CLOSE_LOOKS || self.texts.is_multiple_of(CLOSE_LOOKS)
    }

    /// Notes what a text is to a person.
    #[cold]
    fn look_closely(&self, text: &[u8]) {
        let meaning = self.seen.meaning(text);
        let weight = if meaning & (AMOUNT | DATE) != 0 { 3 } else { -i64::from(meaning == TEXT) };
        self.seen.evidence.fetch_add(weight, Relaxed);
        self.seen.note(meaning);
    }

    #[inline(always)]
    fn see_text(&mut self, field: Field<'_>, row: RowId) -> Option<ParseFailure> {
        let misread = misread_number(field, &self.seen.locale);
        let is_first = self.seen.flags.load(Relaxed) & TEXT == 0;
        match misread {
            Some(ParseFailure::DecimalComma) => self.seen.note(DECIMAL_COMMA),
            Some(ParseFailure::Accounting) => self.seen.note(ACCOUNTING),
            Some(_) => {}
            None if field.bytes.len() <= 4 && is_missing_mark(field.bytes) => {
                self.seen.note(MARK);
                if self.seen.user == OrderUser::Extreme {
                    self.missing.count(field.bytes, row);
                }
            }
            None if self.is_due() || is_first => self.look_closely(field.bytes),
            None => {}
        }
        misread
    }
}

impl ValuesSeen {
    #[inline(always)]
    fn note(&self, found: u16) {
        if found & !self.flags.load(Relaxed) != 0 {
            self.flags.fetch_or(found, Relaxed);
        }
    }

    fn note_unit(&self, unit: String) {
        let mut least = lock(&self.unit);
        if least.is_empty() || unit < *least {
            *least = unit;
        }
    }

    /// Returns [`MIXED_TIMES`] if an earlier time had another form.
    fn note_form(&self, form: u64) -> u16 {
        let first = self.time_form.compare_exchange(0, form, Relaxed, Relaxed);
        if first.is_err_and(|first| first != form) { MIXED_TIMES } else { 0 }
    }

    fn saw(&self, any_of: u16) -> bool {
        let doubtful = if self.evidence.load(Relaxed) < 0 { AMOUNT | DATE } else { 0 };
        self.flags.load(Relaxed) & !doubtful & any_of != 0
    }

    fn meaning(&self, text: &[u8]) -> u16 {
        // No amount or time is long.
        let text = &text[..text.len().min(100)];
        let is_date = || time::readings(text, &self.locale);
        match form_of(text) {
            _ if is_missing_mark(text) => MARK,
            _ if let Some(unit) = unit_of(text, &self.locale) => {
                self.note_unit(unit);
                TEXT | AMOUNT
            }
            // A date alone sorts before every time on that day, as it should.
            Some(_) if text.len() == 10 && is_date().is_some() => TEXT | TIME,
            Some(form) if let Some([time, _]) = is_date() => {
                let form = form << 32 | u64::from(time.offset.unwrap_or(-1) as u32);
                TEXT | TIME | self.note_form(form)
            }
            _ if is_date().is_some() || has_short_year(text) => TEXT | DATE,
            _ => TEXT,
        }
    }

    fn complaint(&self) -> Option<String> {
        let (name, is_comparison) = (&self.name, self.user == OrderUser::Comparison);
        let order = if is_comparison { "compare" } else { "sort" };
        let texts = if self.user == OrderUser::Extreme { TEXT } else { TEXT | MARK };
        Some(match () {
            () if self.saw(DECIMAL_COMMA) => format!(
                "has values such as 1,5, which {order} as text; --decimal-comma makes them numbers"
            ),
            () if self.saw(ACCOUNTING) => format!(
                "has values such as (5) or 5-, which sort as text; {name}:num makes them negative numbers"
            ),
            () if self.saw(AMOUNT) => format!(
                "has values such as $5, 5% or 5ms, which {order} as text; replace({name}, {:?}, \"\") takes the unit off",
                lock(&self.unit)
            ),
            () if self.saw(QUOTED_NUMBER) => {
                "is compared with a number in quotes, and so as text, in \
                which 9 is greater than 10; leave out the quotes"
                    .into()
            }
            () if self.saw(NOT_A_TIME) => {
                "has values that are not times in a known spelling, and those \
                are compared as text; --time-format describes another"
                    .into()
            }
            () if self.saw(DATE) && is_comparison => {
                "has dates, which are compared as text because the \
                other side is no time; write a whole date, as in \"2026-01-31\""
                    .into()
            }
            () if self.saw(DATE) => {
                format!("has dates, which sort as text; {name}:time puts them in the order of time")
            }
            () if self.saw(MIXED_TIMES) && !is_comparison => format!(
                "has times that differ in offset or form, which sort as text; {name}:time puts them in the order of time"
            ),
            () if self.saw(NUMBER) && is_comparison => {
                "is compared with text where it is a number, and so by bytes".into()
            }
            () if self.saw(NUMBER) && self.saw(texts) => {
                let marks = format!(", and {name}:num takes marks such as NA for empty");
                let marks = if self.saw(TEXT) { "" } else { &marks };
                format!(
                    "mixes numbers and text, and the numbers sort first; {name}:text gives byte order{marks}"
                )
            }
            () if self.saw(TIME) && self.saw(MARK) && self.user == OrderUser::Sort => format!(
                "has times, and marks such as NULL that sort as text; {name}:time takes those for empty"
            ),
            () => return None,
        })
    }
}

impl Tally for ValuesSeen {
    fn save(&self) -> Saved {
        saved(((&self.flags, &self.evidence, &self.time_form, &self.unit), self.missing.save()))
    }

    fn add(&self, saved: &Saved) -> Result<()> {
        let (flags, evidence, form, unit): (u16, i64, u64, String) = loaded(&saved[0])?;
        self.note(flags | if form == 0 { 0 } else { self.note_form(form) });
        self.evidence.fetch_add(evidence, Relaxed);
        if !unit.is_empty() {
            self.note_unit(unit);
        }
        self.missing.add(&saved[1])
    }
}

impl Watch for ValuesSeen {
    fn tally(&self) -> Option<&dyn Tally> {
        Some(self)
    }

    fn warning(&self) -> Option<Warning> {
        Some(Warning::new(format!("column {} {}", self.name, self.complaint()?)))
    }
}

impl Watch for MarksSeen {
    fn warning(&self) -> Option<Warning> {
        let MarksSeen(seen) = self;
        let are_missing = seen.user != OrderUser::Extreme || seen.saw(NUMBER | TIME | DATE);
        seen.missing.warning().filter(|_| are_missing)
    }
}
