//! A pair as a record of the engine.
//!
//! The record's key is the partition's number and the [key's bytes](crate::key). Its value is the
//! [`Flags`], the key as a [value](crate::value) with its length if the flags say so, and the value.

use std::ops::BitOrAssign;

/// The bytes of a partition's number, which is big-endian.
pub const PARTITION_LEN: usize = size_of::<u32>();

/// What a record's bytes do not tell.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Flags(pub u8);

impl Flags {
    pub const NONE: Flags = Flags(0);
    /// The key's bytes do not give the same object back, so the record has a copy of it.
    pub const OWN_KEY: Flags = Flags(1);
    /// The key's bytes hold a hash. Keys with the same bytes are equal only if `==` says so.
    pub const AMBIGUOUS: Flags = Flags(2);
    /// The key has a NaN, and is equal to no other.
    pub const UNIQUE: Flags = Flags(4);
    /// The value is a state: values that have been combined.
    pub const STATE: Flags = Flags(8);

    #[inline]
    pub fn has(self, flag: Flags) -> bool {
        self.0 & flag.0 != 0
    }
}

impl BitOrAssign for Flags {
    #[inline]
    fn bitor_assign(&mut self, other: Flags) {
        self.0 |= other.0;
    }
}

/// Turns an ascending key into a descending one, or back.
#[inline]
pub fn invert(key: &mut [u8]) {
    key.iter_mut().for_each(|byte| *byte = !*byte);
}
