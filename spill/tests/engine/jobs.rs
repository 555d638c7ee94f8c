//! Whole jobs on the engine, from records to records, and their oracles.

use std::collections::BTreeMap;
use std::hash::BuildHasher;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use overspill_spill::*;

use crate::disk::TestDisk;

pub type Record = (Vec<u8>, Vec<u8>);

/// The records in one piece of input.
const PIECE: usize = 37;

pub fn engine(disk: &TestDisk, memory: usize, threads: usize, threshold: Option<usize>) -> Engine {
    let config = Config::new(memory, Arc::new(disk.clone()));
    Engine::new(Config { threads, spill_threshold: threshold, ..config })
}

/// `count` records with numbered values, whose keys `key` makes from a random number.
pub fn records(count: u64, seed: u64, key: impl Fn(u64) -> Vec<u8>) -> Vec<Record> {
    let mix = |n: u64| (n ^ n >> 29).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    (0..count).map(|n| (key(mix(mix(n + (seed << 32))) >> 20), n.to_string().into())).collect()
}

/// Adds decimal numbers, so states grow as they combine.
pub struct Add;

fn number(text: &[u8]) -> u64 {
    std::str::from_utf8(text).unwrap().trim().parse().unwrap()
}

impl Combine for Add {
    fn combine(&mut self, a: &[u8], b: &[u8], out: &mut Vec<u8>) -> Result<()> {
        out.extend((number(a) + number(b)).to_string().bytes());
        Ok(())
    }
}

fn feed(
    input: &[Record],
    next: &AtomicUsize,
    worker: &Worker,
    mut push: impl FnMut(&[u8], &[u8]) -> Result<()>,
) -> Result<()> {
    loop {
        let piece = next.fetch_add(1, SeqCst);
        let Some(records) = input.chunks(PIECE).nth(piece) else { return Ok(()) };
        worker.begin(piece as u64)?;
        records.iter().try_for_each(|(key, value)| push(key, value))?;
    }
}

pub fn shuffle(engine: &Engine, input: &[Record], keep: u64) -> Result<Sorted> {
    let (shuffle, next) = (Shuffle::new(), AtomicUsize::new(0));
    engine.stage(Shuffle::writer_memory(engine), |worker| {
        let mut table = SortWriter::new(&shuffle, worker)?.keep_first(keep);
        feed(input, &next, worker, |k, v| if table.wants(k) { table.push(k, v) } else { Ok(()) })?;
        table.finish()
    })?;
    shuffle.finish(engine)
}

type Emit<'a> = &'a mut dyn FnMut(&[u8], &[u8]) -> Result<()>;

/// Runs `read` on every partition, and gathers what it emits in order.
pub fn collect(
    engine: &Engine,
    inputs: &[&Sorted],
    (keys, cut): (KeyRange, Cut),
    need: usize,
    read: impl Fn(&Worker, &mut [Merge], Emit) -> Result<()> + Sync,
) -> Result<Vec<Record>> {
    let need = need + output_queue_memory(engine);
    let partitions = KeyRanges::new(engine, inputs, keys, cut, need)?;
    let mut bytes = Vec::new();
    let ordered = Ordered::new(|part: &[u8], _| {
        bytes.extend_from_slice(part);
        Ok(())
    });
    engine.stage(partitions.need() + need, |worker| -> Result<()> {
        let mut reader = partitions.reader(worker.budget())?;
        let mut queue = ordered.queue(worker, 0)?;
        while let Some(piece) = reader.next_range_for(worker)? {
            worker.begin(piece)?;
            read(worker, reader.merges(), &mut |key, value| {
                varint::put_slice(queue.buffer(), key);
                varint::put_slice(queue.buffer(), value);
                queue.commit()
            })?;
            queue.end_piece()?;
        }
        Ok(())
    })?;
    let mut rest = &bytes[..];
    let mut take = || varint::take_slice(&mut rest).map(<[u8]>::to_vec);
    Ok(std::iter::from_fn(|| take().zip(take())).collect())
}

pub fn read(engine: &Engine, sorted: &Sorted, keys: KeyRange) -> Result<Vec<Record>> {
    collect(engine, &[sorted], (keys, Cut::Anywhere), 0, |_, merges, emit| {
        while merges[0].advance()? {
            emit(merges[0].key(), merges[0].value())?;
        }
        Ok(())
    })
}

pub fn sort(engine: &Engine, input: &[Record]) -> Result<Vec<Record>> {
    read(engine, &shuffle(engine, input, u64::MAX)?, KeyRange::default())
}

pub fn sort_oracle(input: &[Record]) -> Vec<Record> {
    let mut sorted = input.to_vec();
    sorted.sort_by(|a, b| a.0.cmp(&b.0));
    sorted
}

pub fn group(
    engine: &Engine,
    input: &[Record],
    hasher: impl BuildHasher + Clone + Sync,
) -> Result<Vec<Record>> {
    let (shuffle, next) = (Shuffle::combining(|| Add), AtomicUsize::new(0));
    engine.stage(Shuffle::writer_memory(engine), |worker| {
        let mut table = GroupWriter::with_hasher(&shuffle, worker, Add, hasher.clone())?;
        feed(input, &next, worker, |key, value| table.push(key, value))?;
        table.finish()
    })?;
    let all = (KeyRange::default(), Cut::BetweenKeys);
    collect(engine, &[&shuffle.finish(engine)?], all, 0, |_, merges, emit| {
        let mut combined = Combined::default();
        while let Some((key, sum)) = combined.read(&mut merges[0], &mut Add)? {
            emit(key, number(sum).to_string().as_bytes())?;
        }
        Ok(())
    })
}

pub fn group_oracle(input: &[Record]) -> Vec<Record> {
    let mut sums = BTreeMap::new();
    for (key, value) in input {
        *sums.entry(key.clone()).or_insert(0) += number(value);
    }
    sums.into_iter().map(|(key, sum)| (key, sum.to_string().into())).collect()
}

pub const JOIN_KINDS: [JoinKind; 6] = {
    use JoinKind::*;
    [Inner, Left, Right, Full, Semi, Anti]
};

fn both(left: Option<&[u8]>, right: Option<&[u8]>) -> Vec<u8> {
    [left.unwrap_or(b"-"), b"|", right.unwrap_or(b"-")].concat()
}

pub fn join(engine: &Engine, sides: [&[Record]; 2], kind: JoinKind) -> Result<Vec<Record>> {
    let left = shuffle(engine, sides[0], u64::MAX)?;
    let right = shuffle(engine, sides[1], u64::MAX)?;
    let longest = right.longest_record();
    let (all, need) = ((KeyRange::default(), Cut::BetweenKeys), Joiner::memory(engine, longest));
    collect(engine, &[&left, &right], all, need, |worker, merges, emit| {
        let [left, right] = merges else { unreachable!() };
        let mut steps = Joiner::new(worker.budget(), worker, kind, longest)?.steps(left, right);
        while steps.advance()? {
            let Joined { key, left, right } = steps.current();
            emit(key, &both(left, right))?;
        }
        Ok(())
    })
}

pub fn join_oracle(sides: [&[Record]; 2], kind: JoinKind) -> Vec<Record> {
    use JoinKind::*;
    let mut by_key = BTreeMap::<&[u8], [Vec<&[u8]>; 2]>::new();
    for (side, records) in sides.iter().enumerate() {
        records.iter().for_each(|(key, value)| by_key.entry(key).or_default()[side].push(value));
    }
    let mut out = Vec::new();
    for (key, [lefts, rights]) in by_key {
        let mut emit = |left, right| out.push((key.to_vec(), both(left, right)));
        for &left in &lefts {
            match (kind, rights.is_empty()) {
                (Left | Full | Anti, true) | (Semi, false) => emit(Some(left), None),
                (Anti, false) => {}
                _ => rights.iter().for_each(|&right| emit(Some(left), Some(right))),
            }
        }
        if lefts.is_empty() && matches!(kind, Right | Full) {
            rights.iter().for_each(|&right| emit(None, Some(right)));
        }
    }
    out
}
