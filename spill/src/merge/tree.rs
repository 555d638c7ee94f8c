//! The k-way merge: a tree of losers with offset-value codes.
//!
//! Each key in the tree is coded relative to a smaller one: the code says in which four-byte word
//! the two first differ, and what that word is. Two keys coded against the same base compare as
//! their codes do, and the loser's code is then also right against the winner. So most matches
//! compare two integers, however long a prefix the keys share. Front coding supplies the offset
//! for free, and the winner's code tells whether it repeats the key before.

use std::hint::select_unpredictable;

use super::Cursor;
use crate::budget::{Budget, Reservation};
use crate::bytes::common_prefix;
use crate::error::Result;
use crate::run::{Decompressor, RecordReader, Records};
use crate::span::{Bound, Span};

const WORD: usize = 4;

/// A code is, from its top: how early the keys differ (29 bits), the word (32 bits), and how many
/// of the word's bytes the key has (3 bits). A key equal to its base has only its piece number,
/// below all of those.
const OFFSET_SHIFT: u32 = 35;
const MOST_WORDS: u64 = 1 << 28;
const LARGEST_REPEAT: u64 = (1 << OFFSET_SHIFT) - 1;
const EXHAUSTED: u64 = u64::MAX;

/// The leaf that holds the upper bound. It wins ties, and the merge ends when it wins.
const BOUND: usize = 0;

#[derive(Clone, Copy)]
struct Contender {
    code: u64,
    leaf: usize,
}

/// The records of several runs in order of key, then piece, then run.
///
/// It holds one block and one key of each run.
pub struct Merge {
    leaves: Vec<RecordReader>,
    /// The loser of each match. Leaf `i` plays at `(i + leaves.len()) / 2`, and node `n` at `n / 2`.
    losers: Vec<Contender>,
    winner: Contender,
    /// Whether the winner has been shown to the caller.
    started: bool,
    decompressor: Decompressor,
    _charge: Reservation,
}

impl Merge {
    /// What [`new`](Merge::new) reserves.
    pub(crate) fn memory<'a>(runs: impl IntoIterator<Item = &'a Records>) -> usize {
        runs.into_iter().map(Records::reader_memory).sum::<usize>() + Decompressor::MEMORY
    }

    /// A merge that is empty until it has [sought](Merge::seek).
    pub(crate) fn new<'a>(
        runs: impl Iterator<Item = &'a Records> + Clone,
        budget: &Budget,
    ) -> Result<Merge> {
        let charge = budget.reserve(Merge::memory(runs.clone()), "merging runs")?;
        let bound = std::iter::once(RecordReader::default());
        let leaves: Vec<_> = bound.chain(runs.map(RecordReader::new)).collect();
        let winner = Contender { code: EXHAUSTED, leaf: BOUND };
        let (losers, decompressor) = (vec![winner; leaves.len()], Decompressor::default());
        Ok(Merge { leaves, losers, winner, started: false, decompressor, _charge: charge })
    }

    /// Goes to just before the first record.
    pub(crate) fn rewind(&mut self) -> Result<()> {
        self.narrow(&Span::default())
    }

    /// Goes to just before the first record of `span`, by reading all that are before it.
    pub(super) fn narrow(&mut self, span: &Span) -> Result<()> {
        self.seek(&vec![0; self.leaves.len() - 1], &span.from, span.until.as_ref())
    }

    /// Narrows the merge to the records from `from` to `until`. No such record may lie before the
    /// block that `starts` gives for its run.
    pub(super) fn seek(
        &mut self,
        starts: &[u64],
        from: &Bound,
        until: Option<&Bound>,
    ) -> Result<()> {
        let mut codes = Vec::with_capacity(self.leaves.len());
        codes.push(until.map_or(EXHAUSTED, |until| {
            self.leaves[BOUND].hold(&until.key, until.piece);
            code_at(&self.leaves[BOUND], 0)
        }));
        for (reader, &start) in self.leaves[1..].iter_mut().zip(starts) {
            reader.seek(start);
            codes.push(skip_to(reader, from, &mut self.decompressor)?);
        }
        self.winner = self.play_below(1, &codes);
        self.started = false;
        Ok(())
    }

    /// The number of the piece that the current record was written in.
    #[inline]
    pub fn piece(&self) -> u64 {
        self.leaves[self.winner.leaf].piece()
    }

    /// Which of the runs the current record is from.
    pub(super) fn run(&self) -> usize {
        self.winner.leaf - 1
    }

    /// Plays all matches under `node`, and returns their winner.
    fn play_below(&mut self, node: usize, codes: &[u64]) -> Contender {
        if let Some(leaf) = node.checked_sub(codes.len()) {
            return Contender { code: codes[leaf], leaf };
        }
        let (a, b) = (self.play_below(2 * node, codes), self.play_below(2 * node + 1, codes));
        let (winner, loser) = play(&self.leaves, a, b);
        self.losers[node] = loser;
        winner
    }

    /// Replaces the winner by the next record of its run, and replays its way to the root.
    #[inline(always)]
    fn replay(&mut self) -> Result<()> {
        let leaf = self.winner.leaf;
        let reader = &mut self.leaves[leaf];
        let code = match reader.advance(&mut self.decompressor)? {
            Some(shared) if shared == reader.key().len() => repeat_code(reader),
            Some(shared) => code_at(reader, shared),
            None => EXHAUSTED,
        };
        let mut winner = Contender { code, leaf };
        let mut node = (leaf + self.leaves.len()) / 2;
        while node > 0 {
            (winner, self.losers[node]) = play(&self.leaves, winner, self.losers[node]);
            node /= 2;
        }
        self.winner = winner;
        Ok(())
    }

    #[inline]
    fn is_over(&self) -> bool {
        self.winner.leaf == BOUND || self.winner.code == EXHAUSTED
    }
}

impl Cursor for Merge {
    #[inline]
    fn advance(&mut self) -> Result<bool> {
        if std::mem::replace(&mut self.started, true) && !self.is_over() {
            self.replay()?;
        }
        Ok(!self.is_over())
    }

    #[inline]
    fn key(&self) -> &[u8] {
        self.leaves[self.winner.leaf].key()
    }

    #[inline]
    fn value(&self) -> &[u8] {
        self.leaves[self.winner.leaf].value()
    }

    #[inline]
    fn repeats(&self) -> bool {
        self.winner.code <= LARGEST_REPEAT
    }
}

/// Moves to the first record that is not before `from`, and returns its code against nothing.
fn skip_to(reader: &mut RecordReader, from: &Bound, with: &mut Decompressor) -> Result<u64> {
    while reader.advance(with)?.is_some() {
        if !from.follows(reader.key(), reader.piece()) {
            return Ok(code_at(reader, 0));
        }
    }
    Ok(EXHAUSTED)
}

/// The code of a key that shares exactly `shared` bytes with a smaller base.
#[inline(always)]
fn code_at(reader: &RecordReader, shared: usize) -> u64 {
    let word = shared / WORD;
    let present = (reader.key().len() - word * WORD).min(WORD) as u64;
    let value = u64::from(reader.key_word(word * WORD)) & !(0xffff_ffff >> (8 * present));
    (MOST_WORDS - word as u64) << OFFSET_SHIFT | value << 3 | present
}

#[inline(always)]
fn repeat_code(reader: &RecordReader) -> u64 {
    reader.piece().min(LARGEST_REPEAT)
}

/// Returns the winner and the loser of a match between two keys coded against the same base.
#[inline(always)]
fn play(leaves: &[RecordReader], a: Contender, b: Contender) -> (Contender, Contender) {
    if a.code == b.code {
        return break_tie(leaves, a, b);
    }
    let a_wins = a.code < b.code;
    let leaf = select_unpredictable(a_wins, a.leaf, b.leaf);
    let winner = Contender { code: a.code.min(b.code), leaf };
    (winner, Contender { code: a.code.max(b.code), leaf: a.leaf ^ b.leaf ^ leaf })
}

/// Compares the keys beyond the word that their codes share, and recodes the loser.
fn break_tie(leaves: &[RecordReader], a: Contender, b: Contender) -> (Contender, Contender) {
    if a.code == EXHAUSTED {
        return (a, b);
    }
    let (x, y) = (&leaves[a.leaf], &leaves[b.leaf]);
    let (p, q) = (x.key(), y.key());
    let shared = if a.code <= LARGEST_REPEAT {
        p.len()
    } else {
        let from = (MOST_WORDS - (a.code >> OFFSET_SHIFT)) as usize * WORD;
        from + common_prefix(&p[from..], &q[from..])
    };
    let (next_x, next_y) = (p.get(shared), q.get(shared));
    let a_wins = (next_x, x.piece(), a.leaf) < (next_y, y.piece(), b.leaf);
    let (winner, loser) = if a_wins { (a, b) } else { (b, a) };
    let reader = &leaves[loser.leaf];
    let code = if next_x == next_y { repeat_code(reader) } else { code_at(reader, shared) };
    (winner, Contender { code, ..loser })
}
