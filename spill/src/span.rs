//! Places between records, and the records between two of them.

/// A place between records: those with a lesser key, or this key and a lesser piece, are before it.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Bound {
    pub(crate) key: Vec<u8>,
    pub(crate) piece: u64,
}

/// The records from one [`Bound`] to another. The default is all records.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Span {
    /// Where they start.
    pub from: Bound,
    /// Where they end, unless they go on to the last.
    pub until: Option<Bound>,
}

/// The keys from `from`, up to but not including `until`. The default is all keys.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct KeyRange {
    /// The least key.
    pub from: Vec<u8>,
    /// The least key that is too large, if there is one.
    pub until: Option<Vec<u8>>,
}

/// Where a bound between partitions may fall.
#[derive(Clone, Copy)]
pub enum Cut<'a> {
    /// Also among equal keys, so that a hot key cannot unbalance a sort.
    Anywhere,
    /// Only between different keys.
    BetweenKeys,
    /// Only between keys with different prefixes. The function gives the length of a key's prefix,
    /// and no prefix may be the start of another. It may get only the start of a long key, and must
    /// then give no more than the whole key would.
    BetweenPrefixes(&'a (dyn Fn(&[u8]) -> usize + Sync)),
}

impl Bound {
    /// Whether the record with this key and piece is before it.
    pub(crate) fn follows(&self, key: &[u8], piece: u64) -> bool {
        (key, piece) < (&self.key, self.piece)
    }
}

impl Span {
    /// The records that are in both.
    pub(crate) fn within(self, other: &Span) -> Span {
        let until = self.until.into_iter().chain(other.until.clone()).min();
        Span { from: self.from.max(other.from.clone()), until }
    }
}

impl From<KeyRange> for Span {
    fn from(KeyRange { from, until }: KeyRange) -> Span {
        let before = |key| Bound { key, piece: 0 };
        Span { from: before(from), until: until.map(before) }
    }
}

impl Cut<'_> {
    /// The last allowed bound that is not after this record.
    pub(crate) fn bound_before(self, key: &[u8], piece: u64) -> Bound {
        let (key, piece) = match self {
            Cut::Anywhere => (key, piece),
            Cut::BetweenKeys => (key, 0),
            Cut::BetweenPrefixes(prefix_len) => (&key[..prefix_len(key)], 0),
        };
        Bound { key: key.to_vec(), piece }
    }
}
