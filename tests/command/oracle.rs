//! The verbs on tables in memory, written plainly. Nothing here comes from the product.

use std::cmp::Ordering;
use std::collections::{HashMap, HashSet};

pub type Row = Vec<String>;

/// The key order. The tests' numbers are small, so a float tells them apart.
pub fn compare(a: &str, b: &str, descending: bool) -> Ordering {
    let number = |text: &str| text.parse::<f64>().ok().filter(|number| number.is_finite());
    let order = match (number(a), number(b)) {
        (Some(x), Some(y)) => x.partial_cmp(&y).unwrap().then(a.cmp(b)),
        (x, y) => x.is_none().cmp(&y.is_none()).then(a.cmp(b)),
    };
    a.is_empty().cmp(&b.is_empty()).then(if descending { order.reverse() } else { order })
}

/// A stable sort on the first columns, one for each of `descending`.
pub fn sort(mut rows: Vec<Row>, descending: &[bool]) -> Vec<Row> {
    rows.sort_by(|a, b| {
        let orders = descending.iter().enumerate().map(|(n, &down)| compare(&a[n], &b[n], down));
        orders.fold(Ordering::Equal, Ordering::then)
    });
    rows
}

/// The first row of each key, in input order. A key is the first `width` columns.
pub fn firsts(rows: &[Row], width: usize) -> Vec<Row> {
    let mut seen = HashSet::new();
    rows.iter().filter(|row| seen.insert(&row[..width])).cloned().collect()
}

/// Each key in key order, followed by what `aggregate` makes of its rows.
pub fn group(rows: &[Row], width: usize, aggregate: impl Fn(&[Row]) -> Row) -> Vec<Row> {
    let sorted = sort(rows.to_vec(), &vec![false; width]);
    let groups = sorted.chunk_by(|a, b| a[..width] == b[..width]);
    groups.map(|rows| [&rows[0][..width], &aggregate(rows)].concat()).collect()
}

/// Count, sum, min, max, first, last, count of distinct values and median of whole numbers.
pub fn summarize(rows: &[Row], column: usize) -> Row {
    let mut values: Vec<i64> = rows.iter().filter_map(|row| row[column].parse().ok()).collect();
    let (first, last) = (values.first().copied(), values.last().copied());
    values.sort();
    let count = values.len();
    let sum = first.map(|_| values.iter().sum());
    let median = first.map(|_| (values[(count - 1) / 2] + values[count / 2]) as f64 / 2.0);
    values.dedup();
    let (min, max) = (values.first().copied(), values.last().copied());
    let numbers = [Some(count as i64), sum, min, max, first, last, Some(values.len() as i64)];
    let numbers = numbers.map(|number| number.map(|it| it as f64)).into_iter().chain([median]);
    numbers.map(|number| number.map(|it| it.to_string()).unwrap_or_default()).collect()
}

/// A join of rows of equal length on their first `width` columns, in left input order. Unmatched
/// right rows come last. `kind` is the flag's name.
pub fn join(left: &[Row], right: &[Row], width: usize, kind: &str, match_empty: bool) -> Vec<Row> {
    let index = |rows: &[Row]| {
        let mut index: HashMap<Row, Vec<Row>> = HashMap::new();
        for row in rows.iter().filter(|row| match_empty || !row[..width].contains(&String::new())) {
            index.entry(row[..width].to_vec()).or_default().push(row[width..].to_vec());
        }
        index
    };
    let padding = |row: &Row| vec![String::new(); row.len() - width];
    let (lefts, rights, mut rows) = (index(left), index(right), Vec::new());
    for row in left {
        match (kind, rights.get(&row[..width])) {
            ("semi", Some(_)) | ("anti", None) => rows.push(row.clone()),
            ("left" | "full", None) => rows.push([&row[..], &padding(row)].concat()),
            ("anti", Some(_)) | (_, None) => {}
            (_, Some(matches)) => rows.extend(matches.iter().map(|it| [&row[..], it].concat())),
        }
    }
    if matches!(kind, "right" | "full") {
        let unmatched = right.iter().filter(|row| !lefts.contains_key(&row[..width]));
        rows.extend(unmatched.map(|row| [&row[..width], &padding(row), &row[width..]].concat()));
    }
    rows
}

/// The outputs of SplitMix64.
pub struct Random(pub u64);

impl Random {
    pub fn below(&mut self, bound: usize) -> usize {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let z = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let z = (z ^ z >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((z ^ z >> 31) % bound as u64) as usize
    }

    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())]
    }
}
