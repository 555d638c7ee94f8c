//! The file that describes a saved dataset.

use std::path::Path;

use overspill_spill::partition::HASH_VERSION;
use overspill_spill::varint::{put, put_slice, take, take_slice};

use super::damaged;
use crate::dataset::plan::KeyLayout;
use crate::error::{Error, ErrorKind, Result};
use crate::io::input::RandomAccess;

pub(super) const NAME: &str = "_MANIFEST";
const MAGIC: &[u8; 8] = b"OVERSPIL";
const VERSION: u32 = 1;

pub(super) const LONGEST_MANIFEST: usize = 8 << 20;

/// No budget allows a longer record.
const LONGEST_RECORD: u64 = 257 << 20;

const UNKEYED: u64 = 0;
const BY_HASH: u64 = 1;
const BY_RANGE: u64 = 2;

pub(super) struct Manifest {
    pub tag: String,
    /// If it is `None`, each record's key is its number in the dataset.
    pub layout: Option<KeyLayout>,
    /// The most bytes in the key and value of one record.
    pub longest_record: usize,
    pub part_lens: Vec<u64>,
    /// A sparse index of the blocks, in order.
    pub marks: Vec<Mark>,
}

/// Where a block starts, and its first key.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Mark {
    pub part: usize,
    pub key: Vec<u8>,
    pub offset: u64,
}

impl Manifest {
    pub fn read(folder: &Path) -> Result<Manifest> {
        let path = folder.join(NAME);
        let file = RandomAccess::open_in(folder, NAME).map_err(|error| {
            error.advise("object_file takes a folder that save_as_object_file wrote")
        })?;
        let mut bytes = vec![0; file.size().min(LONGEST_MANIFEST as u64) as usize];
        file.read_exactly(&mut bytes, 0)
            .map_err(|cause| Error::io("read", path.display(), cause))?;
        let checked = bytes
            .split_last_chunk()
            .filter(|(all, crc)| crc32fast::hash(all).to_le_bytes() == **crc);
        let versioned = checked.and_then(|(all, _)| all.strip_prefix(MAGIC)?.split_first_chunk());
        let (version, body) = versioned.ok_or_else(|| damaged(&path, "its checksum is wrong"))?;
        match u32::from_le_bytes(*version) {
            VERSION => Manifest::decode(body).ok_or_else(|| damaged(&path, "it is malformed")),
            version => Err(Error::new(
                ErrorKind::Usage,
                format!("{} has format version {version}; use a newer Overspill", folder.display()),
            )),
        }
    }

    pub fn encode(&self) -> Vec<u8> {
        let mut out = [&MAGIC[..], &VERSION.to_le_bytes()].concat();
        put_slice(&mut out, self.tag.as_bytes());
        put(&mut out, self.longest_record as u64);
        put(&mut out, self.part_lens.len() as u64);
        self.part_lens.iter().for_each(|&len| put(&mut out, len));
        match &self.layout {
            None | Some(KeyLayout::Custom(..)) => put(&mut out, UNKEYED),
            Some(KeyLayout::Hash(_)) => {
                [BY_HASH, HASH_VERSION].into_iter().for_each(|n| put(&mut out, n))
            }
            Some(KeyLayout::Ranges(bounds)) => {
                put(&mut out, BY_RANGE);
                bounds.iter().for_each(|bound| put_slice(&mut out, bound));
            }
        }
        put(&mut out, self.marks.len() as u64);
        for mark in &self.marks {
            put(&mut out, mark.part as u64);
            put(&mut out, mark.offset);
            put_slice(&mut out, &mark.key);
        }
        out.extend_from_slice(&crc32fast::hash(&out).to_le_bytes());
        out
    }

    /// Lists grow only as their entries are read, so a wrong count allocates nothing.
    fn decode(mut body: &[u8]) -> Option<Manifest> {
        let rest = &mut body;
        let tag = String::from_utf8(take_slice(rest)?.to_vec()).ok()?;
        let longest_record = take(rest).filter(|&len| len <= LONGEST_RECORD)? as usize;
        let parts =
            usize::try_from(take(rest)?).ok().filter(|&n| KeyLayout::check_count(n).is_ok())?;
        let part_lens: Vec<u64> = (0..parts).map(|_| take(rest)).collect::<Option<_>>()?;
        let layout = match take(rest)? {
            UNKEYED => None,
            BY_HASH if take(rest)? == HASH_VERSION => Some(KeyLayout::Hash(parts)),
            BY_RANGE => {
                let bounds = (1..parts).map(|_| take_slice(rest).map(<[u8]>::to_vec));
                let bounds =
                    bounds.collect::<Option<Vec<_>>>().filter(|bounds| bounds.is_sorted())?;
                Some(KeyLayout::Ranges(bounds.into()))
            }
            _ => return None,
        };
        let marks = (0..take(rest)?).map(|_| {
            let (part, offset) = (usize::try_from(take(rest)?).ok()?, take(rest)?);
            let key = take_slice(rest)?.to_vec();
            (offset < *part_lens.get(part)?).then_some(Mark { part, key, offset })
        });
        let marks = marks.collect::<Option<Vec<_>>>().filter(|marks| marks.is_sorted())?;
        rest.is_empty().then_some(Manifest { tag, layout, longest_record, part_lens, marks })
    }
}
