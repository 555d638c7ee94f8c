//! Keys whose first parts make groups, and whose other parts order the rows of each.

use std::collections::BTreeSet;

use super::{Key, Part};

/// Tells where groups begin, among sorted keys that start with one group key.
#[derive(Clone)]
pub struct GroupStarts<'k> {
    parts: &'k [Part],
    /// The key of the current group, once there is one.
    group: Option<Vec<u8>>,
    text: Vec<u8>,
}

impl Key {
    /// This key, and then the parts of `order`.
    pub fn then(self, order: Key) -> Key {
        let mut key = self.followed();
        key.parts.extend(order.parts);
        key
    }

    /// Whether it starts with the columns of `other`, in any order and direction.
    pub fn starts_with(&self, other: &Key) -> bool {
        let columns =
            |parts: &[Part]| parts.iter().map(Part::column).collect::<Option<BTreeSet<_>>>();
        let own = self.parts.get(..other.parts.len()).and_then(columns);
        own.is_some() && own == columns(&other.parts)
    }

    /// The length of the first `parts` parts of the key that `bytes` start with.
    pub fn prefix_len(&self, parts: usize, bytes: &[u8]) -> usize {
        GroupStarts::new(self, parts).len_in(bytes)
    }
}

impl<'k> GroupStarts<'k> {
    /// For groups by the first `parts` parts of `key`, which must be [followed](Key::followed).
    /// It holds a key and the text of one part.
    pub fn new(key: &'k Key, parts: usize) -> GroupStarts<'k> {
        GroupStarts { parts: &key.parts[..parts], group: None, text: Vec::new() }
    }

    /// Goes on to `key`, and returns whether a group begins with it.
    #[inline]
    pub fn enter(&mut self, key: &[u8]) -> bool {
        if self.has(key) {
            return false;
        }
        let len = self.len_in(key);
        key[..len].clone_into(self.group.get_or_insert_default());
        true
    }

    /// Whether `key` is in the current group.
    #[inline]
    pub fn has(&self, key: &[u8]) -> bool {
        self.group.as_ref().is_some_and(|group| key.starts_with(group))
    }

    /// The key of the current group.
    pub fn group(&self) -> &[u8] {
        self.group.as_deref().unwrap_or_default()
    }

    /// The length of the group's part of `key`.
    #[inline]
    pub fn len_in(&mut self, key: &[u8]) -> usize {
        let mut rest = key;
        for part in self.parts {
            self.text.clear();
            part.codec.decode(&mut rest, &mut self.text);
        }
        key.len() - rest.len()
    }
}
