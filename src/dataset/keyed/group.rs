//! The values of one key.

use std::borrow::Cow;
use std::fmt;
use std::marker::PhantomData;

use overspill_spill::{Budget, Engine, Spool, SpoolReader, SpoolWriter, varint};
use rkyv::rancor::Fallible;
use rkyv::ser::{Allocator, Writer};
use rkyv::vec::{ArchivedVec, VecResolver};
use rkyv::{Archive, Deserialize, Place, Serialize};

use crate::codec::{ToText, TypeTag, Value, decode_value, write_list};
use crate::dataset::plan::{ChainInput, StoreRecords};
use crate::dataset::run::{ActiveJob, abandon, is_inside_job};
use crate::error::{Error, ErrorKind, Result};

/// The bytes of a group that are held in a plain buffer. More go to a spool.
const BUFFER: usize = 64 << 10;

/// All values of one key, in input order. A large group is held on disk.
///
/// It can be read any number of times, and each value is decoded as it is read. If the disk fails
/// meanwhile, the job that is reading fails with that error. Outside a job that is a panic, unless
/// you use [`try_iter`](Group::try_iter).
///
/// A group can itself be persisted, joined or shuffled while it is within the limit for one item.
///
/// ```
/// # use overspill::prelude::*;
/// let groups = Context::new()?.parallelize([('a', 4), ('a', 6)]).group_by_key();
/// let spreads = groups.map_values(|group| {
///     let mean = group.iter().sum::<i32>() / group.len() as i32;
///     group.iter().map(|n| n - mean).collect::<Vec<_>>()
/// });
/// assert_eq!(spreads.collect()?, [('a', vec![-1, 1])]);
/// # Ok::<(), overspill::Error>(())
/// ```
pub struct Group<V> {
    len: usize,
    /// The first values, each after its length.
    buffer: Vec<u8>,
    /// The values after those.
    overflow: Option<Box<(Spool, Engine)>>,
    value: PhantomData<fn() -> V>,
}

/// The values of a [`Group`].
pub struct GroupIter<'a, V> {
    left: usize,
    buffer: Cow<'a, [u8]>,
    /// How much of the buffer has been read.
    read: usize,
    overflow: Option<Box<(Spool, Engine)>>,
    reader: Option<Box<SpoolReader>>,
    value: PhantomData<fn() -> V>,
}

impl<V> Group<V> {
    /// The number of values.
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether there are none, as on one side of a [`cogroup`](crate::Dataset::cogroup).
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// What a worker needs to make a group and to read it twice at once.
    pub(super) fn memory(engine: &Engine, longest_value: usize) -> usize {
        2 * BUFFER + SpoolWriter::memory(engine).max(2 * SpoolReader::memory(engine, longest_value))
    }

    pub(super) fn empty() -> Group<V> {
        Group { len: 0, buffer: Vec::new(), overflow: None, value: PhantomData }
    }

    /// Takes the values of the current key, and also returns whether a record follows them.
    pub(super) fn gather(
        records: &mut StoreRecords<'_>,
        spill_to: SpillTarget<'_>,
    ) -> Result<(Group<V>, bool)> {
        let SpillTarget { engine, budget } = spill_to;
        let limit = engine.config().spill_threshold.unwrap_or(BUFFER).min(BUFFER);
        let (mut group, mut spool) = (Group::empty(), None);
        let more = loop {
            let value = records.value();
            if spool.is_none() && group.buffer.len() + value.len() > limit {
                spool = Some(Box::new(SpoolWriter::new(engine, budget)?));
            }
            match &mut spool {
                Some(spool) => spool.push(value)?,
                None => varint::put_slice(&mut group.buffer, value),
            }
            group.len += 1;
            let more = records.advance()?;
            if !(more && records.repeats()) {
                break more;
            }
        };
        if let Some(spool) = spool {
            group.overflow = Some(Box::new((spool.finish()?, engine.clone())));
        }
        Ok((group, more))
    }

    fn values<'a>(&self, buffer: Cow<'a, [u8]>) -> GroupIter<'a, V> {
        let (left, overflow) = (self.len, self.overflow.clone());
        GroupIter { left, buffer, read: 0, overflow, reader: None, value: PhantomData }
    }

    /// All values in one buffer, for a group that is stored as a value.
    fn flattened(&self) -> Result<Cow<'_, [u8]>> {
        let Some((_, engine)) = self.overflow.as_deref() else { return Ok(self.buffer[..].into()) };
        let (mut values, mut bytes) = (self.values(self.buffer[..].into()), Vec::new());
        while let Some(value) = values.next_bytes()? {
            varint::put_slice(&mut bytes, value);
            if bytes.len() > ActiveJob::longest_record(engine) {
                let message = format!(
                    "a group of {} values takes more than 1/16 of the memory budget, so it cannot \
                     be stored as one item; reduce it with map_values first",
                    self.len
                );
                return Err(Error::new(ErrorKind::Memory, message));
            }
        }
        Ok(bytes.into())
    }
}

/// Where groups overflow to.
#[derive(Clone, Copy)]
pub(super) struct SpillTarget<'a> {
    engine: &'a Engine,
    budget: &'a Budget,
}

impl<'a> SpillTarget<'a> {
    pub fn of(input: &ChainInput<'a>) -> SpillTarget<'a> {
        SpillTarget { engine: input.worker.engine(), budget: input.budget }
    }
}

impl<V: Value> Group<V> {
    /// The values, from the first.
    pub fn iter(&self) -> GroupIter<'_, V> {
        self.values(self.buffer[..].into())
    }

    /// Like [`iter`](Group::iter), and gives a failure to read as the last item.
    pub fn try_iter(&self) -> impl Iterator<Item = Result<V>> {
        let mut values = self.iter();
        std::iter::from_fn(move || values.try_next().inspect_err(|_| values.left = 0).transpose())
    }

    /// The values as a plain list, which is the caller's memory.
    pub fn to_vec(&self) -> Vec<V> {
        self.iter().collect()
    }
}

impl<V> GroupIter<'_, V> {
    #[inline]
    fn next_bytes(&mut self) -> Result<Option<&[u8]>> {
        let Some(left) = self.left.checked_sub(1) else { return Ok(None) };
        self.left = left;
        let mut rest = &self.buffer[self.read..];
        if let value @ Some(_) = varint::take_slice(&mut rest) {
            self.read = self.buffer.len() - rest.len();
            return Ok(value);
        }
        let Some((spool, engine)) = self.overflow.as_deref() else { return Ok(None) };
        if is_inside_job() {
            engine.check_cancelled()?;
        }
        let reader = match &mut self.reader {
            Some(reader) => reader,
            // The step that made the group has set this memory aside.
            none => none.insert(Box::new(spool.reader(&Budget::new(spool.reader_memory()))?)),
        };
        Ok(reader.read()?)
    }
}

impl<V: Value> GroupIter<'_, V> {
    #[inline]
    fn try_next(&mut self) -> Result<Option<V>> {
        self.next_bytes()?.map(decode_value).transpose()
    }
}

impl<V: Value> Iterator for GroupIter<'_, V> {
    type Item = V;

    fn next(&mut self) -> Option<V> {
        self.try_next().unwrap_or_else(|error| abandon(error))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.left, Some(self.left))
    }
}

impl<V: Value> ExactSizeIterator for GroupIter<'_, V> {}

impl<V: Value> IntoIterator for Group<V> {
    type Item = V;
    type IntoIter = GroupIter<'static, V>;

    fn into_iter(mut self) -> GroupIter<'static, V> {
        let buffer = std::mem::take(&mut self.buffer);
        self.values(buffer.into())
    }
}

impl<'a, V: Value> IntoIterator for &'a Group<V> {
    type Item = V;
    type IntoIter = GroupIter<'a, V>;

    fn into_iter(self) -> GroupIter<'a, V> {
        self.iter()
    }
}

impl<V> Clone for Group<V> {
    fn clone(&self) -> Group<V> {
        Group { buffer: self.buffer.clone(), overflow: self.overflow.clone(), ..*self }
    }
}

impl<V: Value + fmt::Debug> fmt::Debug for Group<V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self).finish()
    }
}

impl<V> fmt::Debug for GroupIter<'_, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("GroupIter").field("left", &self.left).finish_non_exhaustive()
    }
}

impl<V: Value + ToText> ToText for Group<V> {
    fn write_text(&self, line: &mut String) {
        write_list(self, line);
    }
}

impl<V: TypeTag> TypeTag for Group<V> {
    fn type_tag() -> String {
        format!("Group<{}>", V::type_tag())
    }
}

#[doc(hidden)]
impl<V> Archive for Group<V> {
    type Archived = ArchivedVec<u8>;
    type Resolver = (usize, VecResolver);

    fn resolve(&self, (len, resolver): Self::Resolver, out: Place<ArchivedVec<u8>>) {
        ArchivedVec::resolve_from_len(len, resolver, out);
    }
}

#[doc(hidden)]
impl<V, S: Fallible + Allocator + Writer + ?Sized> Serialize<S> for Group<V> {
    fn serialize(&self, serializer: &mut S) -> Result<Self::Resolver, S::Error> {
        let bytes = self.flattened().unwrap_or_else(|error| abandon(error));
        Ok((bytes.len(), ArchivedVec::serialize_from_slice(&bytes, serializer)?))
    }
}

#[doc(hidden)]
impl<V, D: Fallible + ?Sized> Deserialize<Group<V>, D> for ArchivedVec<u8> {
    fn deserialize(&self, _: &mut D) -> Result<Group<V>, D::Error> {
        let mut rest = self.as_slice();
        let len = std::iter::from_fn(|| varint::take_slice(&mut rest)).count();
        Ok(Group { len, buffer: self.to_vec(), ..Group::empty() })
    }
}
