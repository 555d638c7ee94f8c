//! Values as rkyv archives, and how much memory they own.

use rkyv::api::high::{HighDeserializer, HighSerializer, HighValidator, to_bytes_in_with_alloc};
use rkyv::bytecheck::CheckBytes;
use rkyv::rancor::Failure;
use rkyv::ser::allocator::{Arena, ArenaHandle};
use rkyv::ser::{Positional, Writer};
use rkyv::{Archive, Deserialize, Serialize};

use crate::error::{Error, ErrorKind, Result};

// Another crate in the build could change rkyv's layout through its features, and saved datasets
// would then be misread. This line fails to compile if the layout of `usize` has changed.
const _: fn(rkyv::Archived<usize>) -> rkyv::rend::unaligned::u64_ule = |same| same;

/// A type that can be spilled and saved: any with rkyv's three derives.
///
/// That covers the standard numbers, strings, tuples and collections. It is implemented for you,
/// and `V: Value` is the only bound that generic code needs.
///
/// ```
/// use overspill::prelude::*;
/// use overspill::rkyv;
///
/// #[derive(rkyv::Archive, rkyv::Serialize, rkyv::Deserialize, Clone, Debug, PartialEq)]
/// #[rkyv(crate = rkyv)] // not needed if your crate depends on rkyv 0.8 itself
/// struct Order { item: String, cents: u64 }
///
/// let order = Order { item: "tea".into(), cents: 350 };
/// let orders = Context::new()?.parallelize([(7, order.clone())]).sort_by_key();
/// assert_eq!(orders.collect()?, [(7, order)]);
/// # Ok::<(), overspill::Error>(())
/// ```
///
/// # Memory
///
/// What a value owns on the heap is estimated from its archive: twice the bytes, for spare
/// capacity, and some more for each part that may be an allocation. Memory that the archive does
/// not show is not counted, such as a skipped field or a large `with_capacity`.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be spilled",
    note = "derive `rkyv::Archive`, `rkyv::Serialize` and `rkyv::Deserialize`; for `&str`, use `String`"
)]
pub trait Value:
    Archive<
        Archived: for<'a> CheckBytes<HighValidator<'a, Failure>>
                      + Deserialize<Self, HighDeserializer<Failure>>,
    > + for<'a> Serialize<HighSerializer<Sink<'a>, ArenaHandle<'a>, Failure>>
    + Sized
    + Send
    + Sync
    + 'static
{
}

impl<T> Value for T where
    T: Archive<
            Archived: for<'a> CheckBytes<HighValidator<'a, Failure>>
                          + Deserialize<T, HighDeserializer<Failure>>,
        > + for<'a> Serialize<HighSerializer<Sink<'a>, ArenaHandle<'a>, Failure>>
        + Send
        + Sync
        + 'static
{
}

/// The size of a value.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Measure {
    /// The length of its archive.
    pub bytes: usize,
    /// The number of writes that made the archive. The cost of measuring a value is in proportion
    /// to it. The elements of a `Vec<u64>` or a `String` are one part.
    pub parts: usize,
    /// An estimate of how many strings and collections the value has, from the lengths of the
    /// parts.
    headers: usize,
}

impl Measure {
    /// An estimate of the heap memory that the value owns. The bytes count twice, because a growing
    /// collection can have as much spare capacity as contents. The other terms allow for the
    /// overhead of each allocation.
    pub fn heap(self) -> usize {
        2 * self.bytes + 8 * self.parts + 40 * self.headers
    }
}

/// Where an archive goes. Without a buffer it only measures.
pub struct Sink<'a> {
    out: Option<&'a mut Vec<u8>>,
    measure: Measure,
}

impl Positional for Sink<'_> {
    #[inline]
    fn pos(&self) -> usize {
        self.measure.bytes
    }
}

impl<E> Writer<E> for Sink<'_> {
    #[inline]
    fn write(&mut self, bytes: &[u8]) -> Result<(), E> {
        self.measure.bytes += bytes.len();
        match &mut self.out {
            Some(out) => out.extend_from_slice(bytes),
            None => {
                self.measure.parts += usize::from(!bytes.is_empty());
                // A header takes 16 bytes. A much longer part is nearly always plain elements.
                self.measure.headers += (bytes.len() / 16).min(8);
            }
        }
        Ok(())
    }
}

/// Archives values, reusing its scratch space.
#[derive(Default)]
pub(crate) struct Encoder {
    arena: Arena,
    bytes: Vec<u8>,
}

impl Encoder {
    /// Lends the archive of `value`.
    #[inline]
    pub fn encode(&mut self, value: &impl Value) -> Result<&[u8]> {
        self.bytes.clear();
        archive(value, Some(&mut self.bytes), &mut self.arena)?;
        Ok(&self.bytes)
    }

    /// What [`encode`](Encoder::encode) gave last.
    #[inline]
    pub fn last(&self) -> &[u8] {
        &self.bytes
    }

    /// Appends the archive of `value` to `out`.
    #[inline]
    pub fn append(&mut self, value: &impl Value, out: &mut Vec<u8>) -> Result<()> {
        archive(value, Some(out), &mut self.arena).map(drop)
    }

    #[inline]
    pub fn measure(&mut self, value: &impl Value) -> Result<Measure> {
        archive(value, None, &mut self.arena)
    }
}

#[inline]
fn archive<V: Value>(value: &V, out: Option<&mut Vec<u8>>, arena: &mut Arena) -> Result<Measure> {
    let sink = Sink { out, measure: Measure::default() };
    match to_bytes_in_with_alloc::<_, _, Failure>(value, sink, arena.acquire()) {
        Ok(sink) => Ok(sink.measure),
        Err(_) => Err(failure(ErrorKind::Usage, "rkyv cannot write a", std::any::type_name::<V>())),
    }
}

/// Checks an archive, and makes a value of it.
#[inline]
pub(crate) fn decode_value<V: Value>(bytes: &[u8]) -> Result<V> {
    rkyv::from_bytes::<V, Failure>(bytes).map_err(|_| {
        failure(ErrorKind::Damaged, "a stored value is not a valid", std::any::type_name::<V>())
    })
}

#[cold]
fn failure(kind: ErrorKind, what: &str, type_name: &str) -> Error {
    Error::new(kind, format!("{what} {type_name}"))
}
