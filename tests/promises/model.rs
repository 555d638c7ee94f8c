//! Inputs, and what each verb must make of them. It shares no code with the engine.

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet, HashSet};

use crate::input_len;

/// A row of the columns `k`, `v` and `n`. Its texts start with a letter, so they order as bytes.
pub struct Row {
    pub k: String,
    pub v: String,
    pub n: usize,
}

pub type Fields<'a> = Vec<Cow<'a, str>>;
pub type Answer<'a> = Box<dyn Iterator<Item = Fields<'a>> + 'a>;

/// The length of the payload of an ordinary row.
const PAYLOAD: usize = 1000;

/// A different number for each `n`, in no order.
pub fn scramble(n: usize) -> usize {
    (n as u32).wrapping_mul(0x9e37_79b1).rotate_left(13).wrapping_mul(0x85eb_ca6b) as usize
}

/// Rows that take at least `len` bytes, whose keys `key` makes from their numbers.
pub fn rows_of_len(len: usize, key: impl Fn(usize) -> String) -> Vec<Row> {
    let noise: String = (0..1 << 14).map(|n| format!("{:08x}", scramble(n))).collect();
    let row = |n| {
        let start = scramble(n) % (noise.len() - PAYLOAD);
        Row { k: key(n), v: format!("v{}", &noise[start..][..PAYLOAD]), n }
    };
    (0..len.div_ceil(PAYLOAD + key(0).len())).map(row).collect()
}

/// Rows that outgrow the budget.
pub fn rows(key: impl Fn(usize) -> String) -> Vec<Row> {
    rows_of_len(input_len(), key)
}

/// A key that no other row has.
pub fn own_key(n: usize) -> String {
    format!("k{}", scramble(n))
}

impl Row {
    pub const HEADER: [&str; 3] = ["k", "v", "n"];

    pub fn fields(&self) -> Fields<'_> {
        vec![(&self.k).into(), (&self.v).into(), self.n.to_string().into()]
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Verb {
    Sort,
    Distinct,
    DistinctInOrder,
    Group,
    /// A grouping that needs every value.
    Median,
    Freq,
    /// A sample so large that it has every row.
    Sample,
    /// The flag of its kind, and whether it keeps order.
    Join(&'static str, bool),
}

impl Verb {
    pub const UNARY: [Verb; 7] = {
        use Verb::*;
        [Sort, Distinct, DistinctInOrder, Group, Median, Freq, Sample]
    };

    pub const JOIN_KINDS: [&str; 6] = ["", "--left", "--right", "--full", "--semi", "--anti"];

    /// The command line, for the files `left` and `right`.
    pub fn line(self, left: &str, right: &str) -> String {
        match self {
            Verb::Sort => format!("sort {left} --by k"),
            Verb::Distinct => format!("distinct {left} --by k"),
            Verb::DistinctInOrder => format!("distinct {left} --by k --keep-order"),
            Verb::Group => format!("group {left} --by k --agg count,max(v),sum(n)"),
            Verb::Median => format!("group {left} --by k --agg median(n),count_distinct(v)"),
            Verb::Freq => format!("freq {left} --by k --all"),
            Verb::Sample => format!("sample {left} -n 1000000000"),
            Verb::Join(kind, false) => format!("join {left} {right} --on k {kind}"),
            Verb::Join(kind, true) => format!("join {left} {right} --on k {kind} --keep-order"),
        }
    }

    pub fn header(self) -> &'static [&'static str] {
        match self {
            Verb::Group => &["k", "count", "max_v", "sum_n"],
            Verb::Median => &["k", "median_n", "count_distinct_v"],
            Verb::Freq => &["k", "count"],
            Verb::Join("--semi" | "--anti", _) => &Row::HEADER,
            Verb::Join(..) => &["k", "v", "n", "v_right", "n_right"],
            _ => &Row::HEADER,
        }
    }

    pub fn answer<'a>(self, left: &'a [Row], right: &'a [Row]) -> Answer<'a> {
        let text = |number: usize| Cow::from(number.to_string());
        let groups = || by_key(left).into_iter();
        match self {
            Verb::Sort => Box::new(groups().flat_map(|group| group.1).map(Row::fields)),
            Verb::Distinct => Box::new(groups().map(|group| group.1[0].fields())),
            Verb::DistinctInOrder => {
                let mut seen = HashSet::new();
                Box::new(left.iter().filter(move |row| seen.insert(&row.k)).map(Row::fields))
            }
            Verb::Group => Box::new(groups().map(move |(key, rows)| {
                let greatest = rows.iter().map(|row| &row.v).max().unwrap();
                let sum = rows.iter().map(|row| row.n).sum();
                vec![key.into(), text(rows.len()), greatest.into(), text(sum)]
            })),
            Verb::Median => Box::new(groups().map(move |(key, rows)| {
                let mut numbers: Vec<_> = rows.iter().map(|row| row.n).collect();
                numbers.sort_unstable();
                let middle = numbers[(rows.len() - 1) / 2] + numbers[rows.len() / 2];
                let values: BTreeSet<_> = rows.iter().map(|row| &row.v).collect();
                vec![key.into(), (middle as f64 / 2.0).to_string().into(), text(values.len())]
            })),
            Verb::Freq => {
                let mut counts: Vec<_> = groups().map(|(key, rows)| (key, rows.len())).collect();
                counts.sort_by_key(|&(_, count)| std::cmp::Reverse(count));
                Box::new(counts.into_iter().map(move |(key, count)| vec![key.into(), text(count)]))
            }
            Verb::Sample => Box::new(left.iter().map(Row::fields)),
            Verb::Join(kind, keep_order) => join(left, right, kind, keep_order),
        }
    }
}

fn by_key(rows: &[Row]) -> BTreeMap<&str, Vec<&Row>> {
    let mut groups = BTreeMap::<_, Vec<_>>::new();
    rows.iter().for_each(|row| groups.entry(&*row.k).or_default().push(row));
    groups
}

/// It is lazy, because a key that is hot on both sides has more pairs than could be held.
fn join<'a>(left: &'a [Row], right: &'a [Row], kind: &'a str, keep_order: bool) -> Answer<'a> {
    let left_keys: HashSet<_> = left.iter().map(|row| &row.k).collect();
    let keeps_right = matches!(kind, "--right" | "--full");
    let alone = right.iter().filter(|row| keeps_right && !left_keys.contains(&row.k));
    let mut leaders: Vec<_> = left.iter().map(|row| (row, true)).collect();
    leaders.extend(alone.map(|row| (row, false)));
    if !keep_order {
        leaders.sort_by_key(|(row, _)| &row.k);
    }

    let (matches, padding) = (by_key(right), || vec![Cow::from(""); 2]);
    Box::new(leaders.into_iter().flat_map(move |(row, is_left)| -> Answer<'a> {
        let own = row.fields();
        let only = match (kind, matches.get(&*row.k)) {
            _ if !is_left => Some([&own[..1], &padding(), &own[1..]].concat()),
            ("--semi", Some(_)) | ("--anti", None) => Some(own),
            ("--left" | "--full", None) => Some([own, padding()].concat()),
            ("--anti", _) | (_, None) => None,
            (_, Some(others)) => {
                let pair = move |other: &'a Row| [&own[..], &other.fields()[1..]].concat();
                return Box::new(others.clone().into_iter().map(pair));
            }
        };
        Box::new(only.into_iter())
    }))
}
