//! Detects a column's decimal mark and thousands separator from its first values.

use std::collections::HashSet;

use crate::formats::read::options::Settings;
use crate::value::Locale;

/// The characters that group digits.
const GROUPERS: [char; 7] = [',', '.', ' ', '\u{a0}', '\u{202f}', '\'', '’'];

/// A way to write numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Spelling {
    pub decimal_comma: bool,
    thousands: Option<char>,
}

impl Spelling {
    pub const PLAIN: Spelling = Spelling { decimal_comma: false, thousands: None };
    const DOTS_GROUP: Spelling = Spelling { decimal_comma: true, thousands: Some('.') };
    const COMMAS_GROUP: Spelling = Spelling { decimal_comma: false, thousands: Some(',') };

    pub fn locale(self, given: &Locale) -> Locale {
        Locale { decimal_comma: self.decimal_comma, thousands: self.thousands, ..given.clone() }
    }

    /// Whether some number of the `other` spelling has another value in this one.
    pub fn misreads(self, other: Spelling) -> bool {
        let point = |spelling: Spelling| if spelling.decimal_comma { ',' } else { '.' };
        self.thousands == Some(point(other)) || (self.decimal_comma && other.thousands == Some(','))
    }

    /// Tells the user that `column` is read this way.
    pub fn note(self, column: &str, settings: &Settings) -> String {
        let grouper = self.thousands.map(String::from).unwrap_or_default();
        let (point, flag) = match self.decimal_comma {
            true => (',', format!("{} ,", settings.flag("thousands"))),
            false => ('.', settings.flag("decimal-comma")),
        };
        format!(
            "column {column} seems to write 1234.5 as 1{grouper}234{point}5, and is read so; if not, use {flag}"
        )
    }

    /// Whether `number` can be a number in this spelling.
    fn reads(self, number: &str) -> bool {
        let digits = |text: &str| !text.is_empty() && text.bytes().all(|b| b.is_ascii_digit());
        let point = if self.decimal_comma { ',' } else { '.' };
        let (whole, fraction) = number.split_once(point).unwrap_or((number, "0"));
        let grouped = |grouper| {
            let mut groups = whole.split(grouper);
            let first = groups.next().unwrap_or_default();
            let leads = digits(first) && first.len() <= 3 && !first.starts_with('0');
            leads && groups.all(|group| group.len() == 3 && digits(group))
        };
        digits(fraction) && (digits(whole) || self.thousands.is_some_and(grouped))
    }

    /// Every spelling, those without grouping first.
    fn all() -> impl Iterator<Item = Spelling> {
        let groupers = [None].into_iter().chain(GROUPERS.map(Some));
        let spellings = groupers.flat_map(|thousands| {
            [false, true].map(|decimal_comma| Spelling { decimal_comma, thousands })
        });
        spellings.filter(|s| s.thousands != Some(if s.decimal_comma { ',' } else { '.' }))
    }
}

/// What the first rows of a file show of one column's numbers.
#[derive(Clone, Default)]
pub(super) struct NumberClues {
    /// Their spelling, if they prove one, or have two readings of which another column proves one.
    pub shown: Option<Spelling>,
    /// The spelling for a column that shows none.
    pub of_file: Option<Spelling>,
    /// A number such as `1.200` that may be misread.
    pub doubtful: Option<String>,
    /// Whether some number has a dot or a comma that can be read in two ways.
    pub has_two_readings: bool,
}

impl NumberClues {
    /// Takes what another file shows of the same column, if this one shows nothing. Returns whether
    /// there was anything to take.
    pub fn learn_from(&mut self, other: &NumberClues) -> bool {
        let learns = self.shown.is_none() && self.doubtful.is_none() && other.shown.is_some();
        if learns {
            self.shown = other.shown;
        }
        learns
    }
}

/// The clues for each of `width` columns, from their `cells`.
///
/// `1.500` and `1,500` prove nothing by themselves. They get the spelling that another column
/// proves, unless the columns disagree.
pub(super) fn clues<'a, I: Iterator<Item = &'a [u8]>>(
    width: usize,
    delimiter: u8,
    cells: impl Fn(usize) -> I,
) -> Vec<NumberClues> {
    let grouped_by_commas = |column| {
        let numbers = Grouped::of(cells(column), Spelling::COMMAS_GROUP)?;
        (delimiter != b';' && numbers.is_sure()).then_some(Spelling::COMMAS_GROUP)
    };
    let own = |column| spelling(cells(column)).or_else(|| grouped_by_commas(column));
    let own: Vec<_> = (0..width).map(own).collect();
    let proven = || own.iter().flatten().copied();
    let with_commas = proven().find(|it| it.decimal_comma);
    // Programs separate by semicolons because they write decimal commas, in all columns. A point
    // there is as likely to be in a version or a date.
    let of_file = with_commas.filter(|_| delimiter == b';');
    let has_points = proven().any(|it| it == Spelling::PLAIN);
    let groups_by_commas =
        proven().any(|it| it == Spelling::COMMAS_GROUP) || has_points && delimiter != b';';
    let clues = |(column, own): (usize, &Option<Spelling>)| {
        let could_be_grouped = |spelling: Spelling| {
            let mut numbers = cells(column).map(|cell| unsigned(cell.trim_ascii()));
            numbers.any(|it| {
                spelling.thousands.is_some_and(|mark| it.contains(mark)) && spelling.reads(it)
            })
        };
        let inherited = || match with_commas {
            Some(_) if could_be_grouped(Spelling::DOTS_GROUP) => with_commas,
            _ if !could_be_grouped(Spelling::COMMAS_GROUP) => None,
            Some(_) => with_commas.filter(|_| !groups_by_commas),
            None => groups_by_commas.then_some(Spelling::COMMAS_GROUP),
        };
        let dotted = Grouped::of(cells(column), Spelling::DOTS_GROUP)
            .filter(|it| !has_points && (delimiter == b';' || it.is_likely()));
        let doubtful = dotted.map(|it| it.marked[0].to_owned());
        let has_two_readings =
            [Spelling::DOTS_GROUP, Spelling::COMMAS_GROUP].into_iter().any(could_be_grouped);
        NumberClues { shown: own.or_else(inherited), of_file, doubtful, has_two_readings }
    };
    own.iter().enumerate().map(clues).collect()
}

/// The numbers of a column, if each is either grouped, as `1,200` may be, or whole and below 1,000.
///
/// Fractions are written with a fixed number of places, or else without their last zeros. So beside
/// whole numbers, `1,200` is hardly a fraction, and neither are many values with just three places.
struct Grouped<'a> {
    /// There is at least one.
    marked: Vec<&'a str>,
    whole: HashSet<&'a str>,
}

impl<'a> Grouped<'a> {
    fn of(cells: impl Iterator<Item = &'a [u8]>, spelling: Spelling) -> Option<Grouped<'a>> {
        let is_numeric = |cell: &&str| cell.starts_with(|first: char| first.is_ascii_digit());
        let numbers = cells.map(|cell| unsigned(cell.trim_ascii())).filter(is_numeric);
        let mark = spelling.thousands?;
        let (marked, whole): (Vec<&str>, Vec<&str>) = numbers.partition(|it| it.contains(mark));
        let fits =
            marked.iter().all(|it| spelling.reads(it)) && whole.iter().all(|it| it.len() <= 3);
        (fits && !marked.is_empty()).then(|| Grouped { marked, whole: whole.into_iter().collect() })
    }

    fn has_last_zero(&self) -> bool {
        self.marked.iter().any(|number| number.ends_with('0'))
    }

    /// Whether there is reason for a warning.
    fn is_likely(&self) -> bool {
        !self.whole.is_empty() && self.has_last_zero()
            || self.whole.len() > 3 && self.marked.len() > 3
    }

    /// Whether there is reason to read them as grouped.
    fn is_sure(&self) -> bool {
        self.whole.len() > 3 && self.marked.len() >= if self.has_last_zero() { 8 } else { 20 }
    }
}

fn unsigned(cell: &[u8]) -> &str {
    str::from_utf8(cell).unwrap_or_default().trim_start_matches(['-', '+', '−'])
}

/// The spelling that reads all numbers among `cells`, unless another reads them differently.
/// So `1,5` and `1,234.5` each prove one, and `1,234` and `12` prove none.
fn spelling<'a>(cells: impl Iterator<Item = &'a [u8]>) -> Option<Spelling> {
    let mut possible: Option<Vec<Spelling>> = None;
    let (mut numbers, mut others) = (0, 0);
    let (mut decimal_commas, mut either_commas) = (0, 0);
    for cell in cells.map(<[u8]>::trim_ascii).filter(|cell| !cell.is_empty()) {
        let number = unsigned(cell);
        let numeric = |character: char| character.is_ascii_digit() || GROUPERS.contains(&character);
        if !number.chars().all(numeric) || !Spelling::all().any(|spelling| spelling.reads(number)) {
            others += 1;
            continue;
        }
        numbers += 1;
        if number.contains(',') {
            let grouped = Spelling::COMMAS_GROUP.reads(number);
            *if grouped { &mut either_commas } else { &mut decimal_commas } += 1;
        }
        if !number.bytes().all(|byte| byte.is_ascii_digit()) {
            possible.get_or_insert_with(|| Spelling::all().collect()).retain(|s| s.reads(number));
        }
    }
    let possible = possible.filter(|_| numbers > others)?;
    // One mistyped `2,25` must not turn a column of `1,500` into fractions.
    let first =
        *possible.first().filter(|it| !it.decimal_comma || 2 * decimal_commas >= either_commas)?;
    possible.iter().all(|other| other.decimal_comma == first.decimal_comma).then_some(first)
}
