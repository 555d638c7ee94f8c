//! Finds out whether many keys of a join fail to match only by their spelling.
//!
//! Each key has a *plain form*, without case, outer spaces or the spelling of a number or a time.
//! The side that is read first keeps the keys whose plain forms have the lowest hashes, and the other
//! side looks out for those. So the check does not depend on how the join itself is run.

use std::collections::{BTreeSet, HashSet};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use overspill_spill::lock;

use crate::error::Result;
use crate::formats::tally::{Saved, Tally, loaded, saved};
use crate::formats::{Batch, RowError, Warning, Watch, Watches};
use crate::table::expr::Item;
use crate::table::flow::Sink;
use crate::table::key::Key;
use crate::table::verbs::transform::Transform;
use crate::value::{Decimal, Field, Locale, Number, plain_integer, quoted, time};

/// The keys in the sample of each side.
const SAMPLE_KEYS: usize = 512;

/// Longer keys and rows are not looked at.
const LONGEST_KEY: usize = 128;
const LONGEST_ROW: usize = 16 << 10;

/// A worker looks at its first rows, and after those at one batch in so many.
const FIRST_ROWS: usize = 16 << 10;
const BATCH_STRIDE: usize = 256;

/// On the second side it goes on for up to this many rows, until so many keys have been found.
const MOST_ROWS: usize = 2 << 20;
const ENOUGH_KEYS: usize = 8;

/// Stands after each part of a key.
const END_OF_PART: u8 = 0;

/// The samples of the left and the right side.
#[derive(Debug)]
pub struct SpellingCheck {
    /// What the warning calls the join.
    join: String,
    sides: [Sample; 2],
}

#[derive(Debug)]
struct Sample {
    /// Each part of the key as it is typed, and its locale.
    parts: Vec<(String, Arc<Locale>)>,
    /// The hash of each key's plain form, and its text.
    keys: Mutex<BTreeSet<(u64, Vec<u8>)>>,
    /// No key with this hash or a higher one can enter.
    bound: AtomicU64,
}

/// Shows the keys of the rows that pass to one side's sample.
#[derive(Clone)]
pub struct KeySampler {
    pub check: Arc<SpellingCheck>,
    side: usize,
    /// Whether the other side has been read before.
    pub is_second: bool,
    /// If so, the hashes that it has kept.
    wanted: Option<HashSet<u64>>,
    key: Key,
    rows: usize,
    batches: usize,
    /// Scratch space for a key's encoded form, its text and its plain form.
    buffers: [Vec<u8>; 3],
}

/// How two spellings differ. If a part has several differences, the last one chooses the remedy.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Difference {
    Spaces,
    Case,
    Number,
    Time,
}

impl SpellingCheck {
    /// The bytes of both samples.
    pub const MEMORY: usize = 2 * SAMPLE_KEYS * (LONGEST_KEY + 96);

    /// A sampler for each side of `join`, whose keys are `items`. A warning goes to `watches`.
    pub fn samplers(join: &str, items: [&[Item]; 2], watches: &Watches) -> [KeySampler; 2] {
        let sides = items.map(|items| Sample {
            parts: items.iter().map(|it| (it.as_typed(), it.column.locale.clone())).collect(),
            keys: Mutex::default(),
            bound: u64::MAX.into(),
        });
        let check = watches.add(SpellingCheck { join: join.to_owned(), sides });
        [0, 1].map(|side| {
            let mut key = Key::of_items(items[side]).for_second_look();
            key.limit_len(LONGEST_ROW);
            KeySampler {
                check: check.clone(),
                side,
                is_second: false,
                wanted: None,
                key,
                rows: 0,
                batches: 0,
                buffers: Default::default(),
            }
        })
    }

    /// The key that makes all `pairs` of spellings match. `keys` are all that were sampled.
    fn remedy(&self, pairs: &[[&[u8]; 2]], keys: &[&[u8]]) -> String {
        let [left, right] = &self.sides;
        let mut parts = Vec::new();
        for (index, ((left, locale), (right, _))) in left.parts.iter().zip(&right.parts).enumerate()
        {
            let part = |key| parts_of(key).nth(index).unwrap_or_default();
            let found: BTreeSet<_> =
                pairs.iter().flat_map(|pair| differences(pair.map(part), locale)).collect();
            let has_text =
                keys.iter().any(|key| Number::parse(Field::text(part(key)), locale).is_err());
            let is_long = keys.iter().any(|key| part(key).len() > 15);
            let mend = |key: &str| {
                let of_numbers = |mended: String| match has_text {
                    true => format!("if({key} ~ \"^[-0-9.]+$\", {mended}, {key})"),
                    false => mended,
                };
                match found.last() {
                    None => key.to_owned(),
                    Some(Difference::Spaces) => format!("trim({key})"),
                    Some(Difference::Case) if found.len() == 1 => format!("lower({key})"),
                    Some(Difference::Case) => format!("lower(trim({key}))"),
                    // A quotient is a float, which has no room for a long id.
                    Some(Difference::Number) if is_long => of_numbers(format!("round({key})")),
                    Some(Difference::Number) => of_numbers(format!("{key}/1")),
                    Some(Difference::Time) => format!("bucket({key}, 1s)"),
                }
            };
            parts.push(if left == right {
                mend(left)
            } else {
                format!("{}={}", mend(left), mend(right))
            });
        }
        parts.join(",")
    }
}

/// Adding the same keys twice changes nothing.
impl Tally for SpellingCheck {
    fn save(&self) -> Saved {
        saved(self.sides.each_ref().map(|side| (&side.bound, &side.keys)))
    }

    fn add(&self, saved: &Saved) -> Result<()> {
        for (index, side) in self.sides.iter().enumerate() {
            let (bound, keys): (u64, Vec<(u64, Vec<u8>)>) = loaded(&saved[index])?;
            side.bound.fetch_min(bound, Relaxed);
            keys.iter().for_each(|(hash, text)| side.offer(*hash, text));
        }
        Ok(())
    }
}

impl Watch for SpellingCheck {
    fn tally(&self) -> Option<&dyn Tally> {
        Some(self)
    }

    fn warning(&self) -> Option<Warning> {
        let bound = self.sides.iter().map(|side| side.bound.load(Relaxed)).min()?;
        let samples = self.sides.each_ref().map(|side| lock(&side.keys));
        let (mut matched, mut pairs) = (0, Vec::new());
        for (own, other) in [(0, 1), (1, 0)] {
            for key @ (hash, text) in samples[own].iter().take_while(|(hash, _)| *hash < bound) {
                match samples[other].range((*hash, Vec::new())..).next() {
                    _ if samples[other].contains(key) => matched += 1,
                    Some((same, twin)) if same == hash => {
                        pairs.push(if own == 0 { [&text[..], twin] } else { [&twin[..], text] });
                    }
                    _ => {}
                }
            }
        }
        // "Many" is one in twenty of the keys that both sides have in some spelling.
        let example = pairs.iter().min().filter(|_| 19 * pairs.len() >= matched)?;
        let [left, right] =
            example.map(|key| parts_of(key).map(quoted).collect::<Vec<_>>().join(","));
        let keys: Vec<&[u8]> =
            samples.iter().flat_map(|keys| keys.iter()).map(|(_, text)| &text[..]).collect();
        Some(Warning::new(format!(
            "{} leaves keys unmatched that differ only in spelling, such as {left} and {right}; \
             --on '{}' matches them",
            self.join,
            self.remedy(&pairs, &keys)
        )))
    }
}

impl Transform for KeySampler {
    fn apply(&mut self, batch: &Batch<'_>, next: &mut dyn Sink) -> Result<(), RowError> {
        self.batches += 1;
        let is_searching = || {
            self.is_second
                && self.rows < MOST_ROWS
                && lock(&self.check.sides[self.side].keys).len()
                    < self.wanted.as_ref().map_or(1, |it| it.len().min(ENOUGH_KEYS))
        };
        if self.rows < FIRST_ROWS || is_searching() || self.batches.is_multiple_of(BATCH_STRIDE) {
            self.rows += batch.rows().len();
            self.sample(batch);
        }
        next.push(batch)
    }

    fn scratch(&self, _: usize) -> usize {
        self.key.scratch(LONGEST_ROW) + 24 * SAMPLE_KEYS
    }
}

impl KeySampler {
    fn sample(&mut self, batch: &Batch<'_>) {
        if self.is_second && self.wanted.is_none() {
            let first = lock(&self.check.sides[1 - self.side].keys);
            self.wanted = Some(first.iter().map(|(hash, _)| *hash).collect());
        }
        let (sample, [encoded, text, plain]) = (&self.check.sides[self.side], &mut self.buffers);
        for row in batch.rows().iter().map(|&row| batch.row(row)) {
            [&mut *encoded, text, plain].into_iter().for_each(Vec::clear);
            let mut is_usable = row.size() <= LONGEST_ROW;
            // A bad key is for the join to report.
            let is_good = is_usable
                && self
                    .key
                    .encode(&row, encoded, |part, field, _| {
                        is_usable &=
                            !field.bytes.is_empty() && text.len() + field.bytes.len() < LONGEST_KEY;
                        if is_usable {
                            text.extend_from_slice(field.bytes);
                            put_plain_form(field, &sample.parts[part].1, plain);
                            [&mut *text, plain].into_iter().for_each(|it| it.push(END_OF_PART));
                        }
                        Ok(())
                    })
                    .is_ok();
            if is_good && is_usable {
                let mut hasher = DefaultHasher::new();
                plain.hash(&mut hasher);
                if self.wanted.as_ref().is_none_or(|wanted| wanted.contains(&hasher.finish())) {
                    sample.offer(hasher.finish(), text);
                }
            }
        }
    }
}

impl Sample {
    fn offer(&self, hash: u64, text: &[u8]) {
        if hash < self.bound.load(Relaxed) {
            let mut keys = lock(&self.keys);
            keys.insert((hash, text.to_vec()));
            if keys.len() > SAMPLE_KEYS {
                self.bound.fetch_min(keys.pop_last().map_or(0, |(hash, _)| hash), Relaxed);
            }
        }
    }
}

fn parts_of(key: &[u8]) -> impl Iterator<Item = &[u8]> {
    key[..key.len() - 1].split(|&byte| byte == END_OF_PART)
}

fn put_plain_form(field: Field<'_>, locale: &Locale, out: &mut Vec<u8>) {
    if plain_integer(field.bytes).is_some() {
        out.extend_from_slice(field.bytes);
    } else if let Ok(number) =
        Number::parse(field, locale).and_then(|_| Decimal::parse(field, locale))
    {
        number.trimmed().write(out);
    } else if let Ok(instant) = time::parse(field.bytes, locale) {
        out.extend(
            instant.second.to_le_bytes().into_iter().chain(instant.nanosecond.to_le_bytes()),
        );
    } else if field.bytes.is_ascii() {
        out.extend(field.bytes.trim_ascii().iter().map(u8::to_ascii_lowercase));
    } else {
        out.extend(String::from_utf8_lossy(field.bytes).trim().to_lowercase().bytes());
    }
}

/// How two `texts` with one plain form differ. The first is in `locale`.
fn differences(texts: [&[u8]; 2], locale: &Locale) -> impl Iterator<Item = Difference> + use<> {
    let [a, b] = texts.map(String::from_utf8_lossy);
    let in_content = match Number::parse(Field::text(texts[0]), locale) {
        _ if a.trim() == b.trim() => None,
        Ok(_) => Some(Difference::Number),
        _ if a.trim().to_lowercase() == b.trim().to_lowercase() => Some(Difference::Case),
        _ => Some(Difference::Time),
    };
    let has_spaces = a != b && (a.trim() != a || b.trim() != b);
    in_content.into_iter().chain(has_spaces.then_some(Difference::Spaces))
}
