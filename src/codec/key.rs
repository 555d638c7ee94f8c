//! Keys as bytes that order as the keys do.
//!
//! No key's bytes are the start of another's of the same type, so fields simply follow each other.
//! Saved datasets hold these bytes: `docs/object-file.md` fixes them.

use std::cmp::Reverse;

use super::for_tuples;
use crate::error::{Error, ErrorKind, Result};

/// A type that items can be grouped, joined and sorted by.
///
/// Integers, floats, `bool`, `char` and `String` are keys, and so are `Vec`s, arrays, `Option`s,
/// tuples and [`Reverse`]s of keys. They order as they do under `Ord`. Among floats, −0 is the
/// same key as 0, and all NaNs are one key that comes last.
///
/// [`key!`](crate::key) makes a struct or a plain enum a key in one line. To implement it yourself,
/// encode each part as a key of its own, most significant first:
///
/// ```
/// use overspill::{Key, KeyReader, KeyWriter};
///
/// #[derive(Clone)]
/// struct Address(std::net::Ipv4Addr);
///
/// impl Key for Address {
///     fn encode(&self, out: &mut KeyWriter) {
///         self.0.to_bits().encode(out);
///     }
///
///     fn decode(input: &mut KeyReader<'_>) -> Option<Address> {
///         Some(Address(u32::decode(input)?.into()))
///     }
/// }
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be a key",
    note = "make a struct a key with `overspill::key!(Name {{ field, .. }})`; for `&str`, use `String`"
)]
pub trait Key: Clone + Send + Sync + 'static {
    /// Writes the key. Two keys are equal if they write equal parts.
    fn encode(&self, out: &mut KeyWriter);

    /// Reads the parts that [`encode`](Key::encode) wrote, or gives `None` if they are not there.
    fn decode(input: &mut KeyReader<'_>) -> Option<Self>;
}

/// What a [`Key`] is written to.
#[derive(Debug)]
pub struct KeyWriter {
    pub(crate) bytes: Vec<u8>,
}

/// What a [`Key`] is read from.
#[derive(Debug)]
pub struct KeyReader<'a> {
    bytes: &'a [u8],
    /// XORed into each byte that is read: 0xff inside an odd number of [`Reverse`]s, and otherwise
    /// 0.
    flip: u8,
}

impl KeyWriter {
    pub(crate) fn new() -> KeyWriter {
        KeyWriter { bytes: Vec::new() }
    }

    /// Replaces what has been written by `key`.
    #[inline]
    pub(crate) fn set(&mut self, key: &impl Key) -> &[u8] {
        self.bytes.clear();
        key.encode(self);
        &self.bytes
    }

    /// Writes `key` so that it orders the other way.
    pub(crate) fn reversed(&mut self, key: &impl Key) {
        let start = self.bytes.len();
        key.encode(self);
        self.bytes[start..].iter_mut().for_each(|byte| *byte = !*byte);
    }
}

impl KeyReader<'_> {
    #[inline]
    fn take<const N: usize>(&mut self) -> Option<[u8; N]> {
        let (taken, rest) = self.bytes.split_first_chunk::<N>()?;
        self.bytes = rest;
        Some(taken.map(|byte| byte ^ self.flip))
    }
}

pub(crate) fn encode_key(key: &impl Key) -> Vec<u8> {
    let mut out = KeyWriter::new();
    key.encode(&mut out);
    out.bytes
}

#[inline]
pub(crate) fn decode_key<K: Key>(bytes: &[u8]) -> Result<K> {
    let mut input = KeyReader { bytes, flip: 0 };
    K::decode(&mut input).filter(|_| input.bytes.is_empty()).ok_or_else(|| {
        let name = std::any::type_name::<K>();
        Error::new(ErrorKind::Damaged, format!("a stored key does not decode as {name}"))
    })
}

macro_rules! integers {
    ($($int:ty)*) => {$(
        impl Key for $int {
            #[inline]
            fn encode(&self, out: &mut KeyWriter) {
                out.bytes.extend_from_slice(&(self ^ <$int>::MIN).to_be_bytes());
            }

            #[inline]
            fn decode(input: &mut KeyReader<'_>) -> Option<$int> {
                Some(<$int>::from_be_bytes(input.take()?) ^ <$int>::MIN)
            }
        }
    )*};
}
integers!(u8 u16 u32 u64 u128 i8 i16 i32 i64 i128);

/// Types that are stored as an integer.
macro_rules! as_integers {
    ($($key:ty: $int:ty),*) => {$(
        impl Key for $key {
            #[inline]
            fn encode(&self, out: &mut KeyWriter) {
                (*self as $int).encode(out);
            }

            #[inline]
            fn decode(input: &mut KeyReader<'_>) -> Option<$key> {
                <$int>::decode(input)?.try_into().ok()
            }
        }
    )*};
}
as_integers!(usize: u64, isize: i64, char: u32, bool: u8);

macro_rules! floats {
    ($($float:ty: $bits:ty),*) => {$(
        impl Key for $float {
            #[inline]
            fn encode(&self, out: &mut KeyWriter) {
                let ordered = match *self {
                    x if x.is_nan() => <$bits>::MAX,
                    x if x < 0.0 => !x.to_bits(),
                    x => x.to_bits() | 1 << (<$bits>::BITS - 1),
                };
                ordered.encode(out);
            }

            #[inline]
            fn decode(input: &mut KeyReader<'_>) -> Option<$float> {
                let (ordered, sign) = (<$bits>::decode(input)?, 1 << (<$bits>::BITS - 1));
                Some(<$float>::from_bits(if ordered < sign { !ordered } else { ordered ^ sign }))
            }
        }
    )*};
}
floats!(f32: u32, f64: u64);

/// UTF-8 has no byte 255, so adding one to each byte frees 0 to end the text, with no escapes.
impl Key for String {
    #[inline]
    fn encode(&self, out: &mut KeyWriter) {
        out.bytes.extend(self.as_bytes().iter().map(|byte| byte.wrapping_add(1)));
        out.bytes.push(0);
    }

    #[inline]
    fn decode(input: &mut KeyReader<'_>) -> Option<String> {
        let flip = input.flip;
        let (text, rest) = input.bytes.split_at(memchr::memchr(flip, input.bytes)?);
        input.bytes = &rest[1..];
        String::from_utf8(text.iter().map(|byte| (byte ^ flip).wrapping_sub(1)).collect()).ok()
    }
}

impl<K: Key> Key for Option<K> {
    fn encode(&self, out: &mut KeyWriter) {
        self.is_some().encode(out);
        self.iter().for_each(|key| key.encode(out));
    }

    fn decode(input: &mut KeyReader<'_>) -> Option<Option<K>> {
        if bool::decode(input)? { K::decode(input).map(Some) } else { Some(None) }
    }
}

impl<K: Key> Key for Vec<K> {
    fn encode(&self, out: &mut KeyWriter) {
        for key in self {
            true.encode(out);
            key.encode(out);
        }
        false.encode(out);
    }

    fn decode(input: &mut KeyReader<'_>) -> Option<Vec<K>> {
        let mut keys = Vec::new();
        while bool::decode(input)? {
            keys.push(K::decode(input)?);
        }
        Some(keys)
    }
}

impl<K: Key, const N: usize> Key for [K; N] {
    fn encode(&self, out: &mut KeyWriter) {
        self.iter().for_each(|key| key.encode(out));
    }

    fn decode(input: &mut KeyReader<'_>) -> Option<[K; N]> {
        (0..N).map(|_| K::decode(input)).collect::<Option<Vec<K>>>()?.try_into().ok()
    }
}

impl<K: Key> Key for Reverse<K> {
    fn encode(&self, out: &mut KeyWriter) {
        out.reversed(&self.0);
    }

    fn decode(input: &mut KeyReader<'_>) -> Option<Reverse<K>> {
        input.flip = !input.flip;
        let key = K::decode(input);
        input.flip = !input.flip;
        key.map(Reverse)
    }
}

impl Key for () {
    fn encode(&self, _: &mut KeyWriter) {}

    fn decode(_: &mut KeyReader<'_>) -> Option<()> {
        Some(())
    }
}

macro_rules! tuple {
    ($($name:ident $index:tt)*) => {
        impl<$($name: Key),*> Key for ($($name,)*) {
            #[inline]
            fn encode(&self, out: &mut KeyWriter) {
                $(self.$index.encode(out);)*
            }

            #[inline]
            fn decode(input: &mut KeyReader<'_>) -> Option<Self> {
                Some(($($name::decode(input)?,)*))
            }
        }
    };
}
for_tuples!(tuple);
