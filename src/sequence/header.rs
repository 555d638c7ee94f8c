//! What a sequence file says about itself at its start.

use super::window::Window;
use super::{Fault, SequenceCodec, SequenceCompression, vint};

const MAGIC: [u8; 3] = *b"SEQ";
const VERSION: u8 = 6;

/// A longer name of a class is taken for damage.
const LONGEST_NAME: usize = 1 << 10;

/// Stands where the length of a record would, and says that the sync marker follows.
pub(super) const SYNC_ESCAPE: [u8; 4] = [0xff; 4];

/// Bytes that recur between the records of a file, so that a reader can start anywhere.
pub(super) type SyncMarker = [u8; 16];

/// The classes and the compression of a file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Header {
    /// The full name of the keys' Java class.
    pub key_class: String,
    pub value_class: String,
    pub compression: SequenceCompression,
}

impl Header {
    /// Also returns the sync marker, and the offset after the header. Metadata is skipped.
    pub(super) fn read(window: &mut Window) -> Result<(Header, SyncMarker, u64), Fault> {
        if !MAGIC.starts_with(window.bytes(0, window.size().min(3) as usize)?) {
            let why = "it is not a sequence file, as it does not start with SEQ; \
                       give a path or a glob that leaves it out";
            return Err(Fault::Unsupported(why.into()));
        }
        let at = &mut 0;
        let [.., version] = window.array::<4>(at)?;
        if version != VERSION {
            return Err(Fault::Unsupported(format!(
                "it has version {version} of the sequence file format; \
                 have Hadoop or Spark write it again, in version {VERSION}"
            )));
        }
        let (key_class, value_class) = (class_name(window, at)?, class_name(window, at)?);
        let compression = match window.array(at)? {
            [0, 0] => SequenceCompression::None,
            [1, 0] => SequenceCompression::Record(codec(window, at)?),
            [1, 1] => SequenceCompression::Block(codec(window, at)?),
            _ => return Err(Fault::Damaged("its header names no type of compression")),
        };
        let entries = u32::from_be_bytes(window.array(at)?);
        for _ in 0..2 * u64::from(entries) {
            let len = window.length(at)?;
            *at = window.after(*at, len)?;
        }
        let sync = window.array(at)?;
        Ok((Header { key_class, value_class, compression }, sync, *at))
    }

    /// Appends all of the header but the sync marker that ends it.
    pub(super) fn write(&self, out: &mut Vec<u8>) {
        out.extend(MAGIC);
        out.push(VERSION);
        vint::put_slice(out, self.key_class.as_bytes());
        vint::put_slice(out, self.value_class.as_bytes());
        let codec = self.compression.codec();
        let by_block = matches!(self.compression, SequenceCompression::Block(_));
        out.extend([codec.is_some(), by_block].map(u8::from));
        if let Some(codec) = codec {
            vint::put_slice(out, codec.class().as_bytes());
        }
        let metadata_entries = 0u32;
        out.extend(metadata_entries.to_be_bytes());
    }
}

fn class_name(window: &mut Window, at: &mut u64) -> Result<String, Fault> {
    let no_name = Fault::Damaged("its header lacks the name of a class");
    let len = window.length(at)?;
    if !(1..=LONGEST_NAME).contains(&len) {
        return Err(no_name);
    }
    let name = str::from_utf8(window.bytes(*at, len)?).ok();
    *at += len as u64;
    name.filter(|name| !name.contains(char::is_control)).map(str::to_owned).ok_or(no_name)
}

fn codec(window: &mut Window, at: &mut u64) -> Result<SequenceCodec, Fault> {
    let class = class_name(window, at)?;
    SequenceCodec::of_class(&class).ok_or_else(|| {
        Fault::Unsupported(format!(
            "its codec {class} is not supported; \
             write it again with deflate, gzip, Snappy, LZ4 or zstd"
        ))
    })
}
