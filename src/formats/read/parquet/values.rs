//! Decodes the values of one page, in any of the format's encodings.

use ::parquet::basic::Type;

use super::fault::{Decoded, Fault};
use super::tree::Leaf;
use crate::formats::parquet::delta::DeltaReader;
use crate::formats::parquet::hybrid::HybridReader;
use crate::formats::parquet::{Malformed, bits, encoding};

/// The offset and the length of a value that is bytes.
pub type Span = [u32; 2];

/// A dictionary's words, or its spans, each in eight bytes.
pub type Entries = [[u8; 8]];

/// A place among the values of a page. Each call is given that page.
pub enum ValueReader {
    /// The next byte, or for truth values the next bit.
    Plain(usize),
    Dictionary(HybridReader),
    /// Runs of truth values.
    Runs(HybridReader),
    Deltas(DeltaReader),
    /// The lengths of all values, and the place of the next one's bytes.
    Lengths(DeltaReader, usize),
    Prefixes(Box<Prefixes>),
}

/// Each value is a part of the one before it, and then a suffix. They are put together in a buffer.
pub struct Prefixes {
    shared: DeltaReader,
    suffixes: ValueReader,
    /// Where the last value lies in that buffer.
    last: Span,
    /// The bytes of the longest value.
    pub longest: usize,
}

impl ValueReader {
    /// For up to `count` values, which start `at` this place of `page`.
    pub fn new(
        leaf: &Leaf,
        encoding: i64,
        count: usize,
        (page, at): (&mut [u8], usize),
        scratch: &mut [u8],
    ) -> Decoded<ValueReader> {
        let is_bool = leaf.physical == Type::BOOLEAN;
        Ok(match encoding {
            encoding::PLAIN if is_bool => ValueReader::Plain(8 * at),
            encoding::PLAIN => ValueReader::Plain(at),
            // A page of nulls may have no bytes for its values.
            _ if at == page.len() => ValueReader::Plain(8 * at),
            encoding::PLAIN_DICTIONARY | encoding::RLE_DICTIONARY => {
                ValueReader::Dictionary(HybridReader::new(at + 1..page.len(), page[at].into())?)
            }
            encoding::RLE if is_bool => {
                ValueReader::Runs(HybridReader::new(at + 4..page.len(), 1)?)
            }
            encoding::DELTA_BINARY_PACKED if matches!(leaf.physical, Type::INT32 | Type::INT64) => {
                ValueReader::Deltas(DeltaReader::new(page, at)?)
            }
            encoding::DELTA_LENGTH_BYTE_ARRAY if !leaf.has_words() => {
                ValueReader::lengths(page, at)?
            }
            encoding::DELTA_BYTE_ARRAY if !leaf.has_words() => {
                ValueReader::Prefixes(Prefixes::new(page, at, count)?.into())
            }
            encoding::BYTE_STREAM_SPLIT if let Some(width @ 1..) = leaf.width => {
                let values = &mut page[at..];
                let streams = scratch
                    .get_mut(..values.len())
                    .filter(|it| it.len() % width == 0)
                    .ok_or(Malformed)?;
                streams.copy_from_slice(values);
                for (byte, stream) in streams.chunks_exact(values.len() / width).enumerate() {
                    values[byte..]
                        .iter_mut()
                        .step_by(width)
                        .zip(stream)
                        .for_each(|(to, from)| *to = *from);
                }
                ValueReader::Plain(at)
            }
            other => {
                return Err(Fault::Unsupported(format!("encoding {other} for {}", leaf.physical)));
            }
        })
    }

    fn lengths(page: &[u8], at: usize) -> Result<ValueReader, Malformed> {
        let lengths = DeltaReader::new(page, at)?;
        Ok(ValueReader::Lengths(lengths.clone(), lengths.end(page)?))
    }

    /// Fills `out` with the next values of a leaf that [has words](Leaf::has_words).
    pub fn words(
        &mut self,
        leaf: &Leaf,
        page: &[u8],
        dictionary: &Entries,
        out: &mut [i64],
    ) -> Result<(), Malformed> {
        match (self, leaf.width) {
            (ValueReader::Dictionary(indexes), _) => {
                return look_up(indexes, page, dictionary, out, i64::from_le_bytes);
            }
            (ValueReader::Runs(runs), _) => runs.read(page, out, i64::from)?,
            (ValueReader::Deltas(deltas), _) => deltas.read(page, out)?,
            (ValueReader::Plain(at), Some(8)) => {
                let bytes = take(page, at, 8 * out.len())?.as_chunks().0;
                out.iter_mut()
                    .zip(bytes)
                    .for_each(|(out, &bytes)| *out = i64::from_le_bytes(bytes));
            }
            (ValueReader::Plain(at), Some(_)) => {
                let bytes = take(page, at, 4 * out.len())?.as_chunks().0;
                out.iter_mut()
                    .zip(bytes)
                    .for_each(|(out, &bytes)| *out = i32::from_le_bytes(bytes).into());
            }
            (ValueReader::Plain(bit), None) => {
                bits::unpack(page, *bit, 1, out, |it| it as i64)?;
                *bit += out.len();
            }
            _ => return Err(Malformed),
        }
        if leaf.width == Some(4) {
            out.iter_mut().for_each(|word| *word = leaf.widened(*word));
        }
        Ok(())
    }

    /// The same for any other leaf. The spans are of the dictionary's bytes if the page has indexes,
    /// of `joined` if it has prefixes, and else of the page. `words` is scratch space.
    pub fn spans(
        &mut self,
        leaf: &Leaf,
        (page, dictionary): (&[u8], &Entries),
        (joined, words): (&mut [u8], &mut Vec<i64>),
        out: &mut [Span],
    ) -> Result<(), Malformed> {
        let span = |at: &mut usize, len: usize| {
            take(page, at, len).map(|_| [(*at - len) as u32, len as u32])
        };
        match self {
            ValueReader::Dictionary(indexes) => {
                look_up(indexes, page, dictionary, out, span_of_entry)?
            }
            ValueReader::Plain(at) => {
                for out in out {
                    let len = match leaf.width {
                        Some(width) => width,
                        None => {
                            u32::from_le_bytes(*take(page, at, 4)?.first_chunk().ok_or(Malformed)?)
                                as usize
                        }
                    };
                    *out = span(at, len)?;
                }
            }
            ValueReader::Lengths(lengths, at) => {
                words.resize(out.len(), 0);
                lengths.read(page, words)?;
                out.iter_mut().zip(words).try_for_each(|(out, len)| {
                    span(at, *len as u32 as usize).map(|it| *out = it)
                })?;
            }
            ValueReader::Prefixes(prefixes) => {
                prefixes.suffixes.spans(leaf, (page, dictionary), (joined, words), out)?;
                prefixes.shared.read(page, words)?;
                prefixes.join(page, words, joined, out).ok_or(Malformed)?;
            }
            _ => return Err(Malformed),
        }
        Ok(())
    }
}

impl Prefixes {
    fn new(page: &[u8], at: usize, count: usize) -> Result<Prefixes, Malformed> {
        let shared = DeltaReader::new(page, at)?;
        let start = shared.clone().end(page)?;
        let (mut readers, mut longest) = ([shared.clone(), DeltaReader::new(page, start)?], 0);
        if shared.left() > count as u64 {
            return Err(Malformed);
        }
        while let len @ 1.. = readers[0].left().min(128) as usize {
            let mut lens = [[0; 128]; 2];
            readers
                .iter_mut()
                .zip(&mut lens)
                .try_for_each(|(reader, lens)| reader.read(page, &mut lens[..len]))?;
            longest = (0..len)
                .map(|it| lens[0][it] as u32 as usize + lens[1][it] as u32 as usize)
                .fold(longest, usize::max);
        }
        Ok(Prefixes { shared, suffixes: ValueReader::lengths(page, start)?, last: [0, 0], longest })
    }

    /// Turns the spans of suffixes into those of whole values.
    fn join(
        &mut self,
        page: &[u8],
        shared: &[i64],
        joined: &mut [u8],
        spans: &mut [Span],
    ) -> Option<()> {
        let mut at = 0;
        for (span, &shared) in spans.iter_mut().zip(shared) {
            let ([start, len], [last, last_len]) =
                (span.map(|it| it as usize), self.last.map(|it| it as usize));
            let shared = Some(shared as u32 as usize)
                .filter(|&it| it <= last_len && at + it + len <= joined.len())?;
            joined.copy_within(last..last + shared, at);
            joined[at + shared..][..len].copy_from_slice(&page[start..][..len]);
            self.last = [at as u32, (shared + len) as u32];
            (*span, at) = (self.last, at + shared + len);
        }
        Some(())
    }
}

/// The entry of a dictionary for a span.
pub fn entry_of_span([start, len]: Span) -> [u8; 8] {
    (u64::from(len) << 32 | u64::from(start)).to_le_bytes()
}

#[inline(always)]
fn span_of_entry(entry: [u8; 8]) -> Span {
    [u64::from_le_bytes(entry) as u32, (u64::from_le_bytes(entry) >> 32) as u32]
}

#[inline(always)]
fn take<'p>(page: &'p [u8], at: &mut usize, len: usize) -> Result<&'p [u8], Malformed> {
    let bytes = page.get(*at..).and_then(|rest| rest.get(..len)).ok_or(Malformed)?;
    *at += len;
    Ok(bytes)
}

#[inline(always)]
fn look_up<T: Copy>(
    indexes: &mut HybridReader,
    page: &[u8],
    dictionary: &Entries,
    out: &mut [T],
    value: impl Fn([u8; 8]) -> T,
) -> Result<(), Malformed> {
    let mut is_sound = true;
    indexes.read(page, out, |index| {
        value(dictionary.get(index as usize).copied().unwrap_or_else(|| {
            is_sound = false;
            [0; 8]
        }))
    })?;
    if is_sound { Ok(()) } else { Err(Malformed) }
}
