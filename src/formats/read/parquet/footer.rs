//! The end of a file, which has its schema and says where its column chunks lie.

use std::ops::Range;

use ::parquet::basic::{ColumnOrder, Encoding, SortOrder};
use ::parquet::file::metadata::ParquetStatisticsPolicy::SkipAll;
use ::parquet::file::metadata::{ParquetMetaData, ParquetMetaDataOptions, ParquetMetaDataReader};

use super::fault::{Decoded, Fault};
use super::pages::Chunk;
use super::tree::{Leaf, Node, columns_of};
use crate::error::{Error, ErrorKind, Result};
use crate::formats::parquet::thrift::{self, Bytes};
use crate::formats::parquet::{MAGIC, Malformed};
use crate::io::input::{RandomAccess, Source};
use crate::value::types::ValueType;

/// The magic of a file whose footer is encrypted.
const ENCRYPTED: &[u8; 4] = b"PARE";

/// A footer's length and the magic follow it.
const TAIL_LEN: u64 = 8;

/// A parsed footer takes at most this many times its bytes. The crate has about 450 bytes for a
/// column chunk, which takes 30 in a file if it has a short name and no statistics.
const GROWTH: usize = 16;

/// An open file whose footer has been found.
pub struct ParquetFile {
    pub name: String,
    pub bytes: RandomAccess,
    footer: Range<u64>,
}

pub struct Footer {
    metadata: ParquetMetaData,
    pub columns: Vec<(String, Node)>,
}

/// Whether `source` is named like a Parquet file or starts like one: with the magic, and then no text.
pub fn is_parquet(source: &Source) -> Result<bool> {
    if source.path().extension().is_some_and(|it| it.eq_ignore_ascii_case("parquet")) {
        return Ok(true);
    }
    let Some(bytes) = source.random_access()? else { return Ok(false) };
    let start = start_of(&bytes).map_err(|cause| Error::io("read", source.name(), cause))?;
    Ok(start.starts_with(MAGIC) && matches!(start[4], 0x15 | 0x19))
}

/// The first bytes of a file, or zeros if it is too short to be Parquet.
fn start_of(file: &RandomAccess) -> std::io::Result<[u8; 5]> {
    let mut start = [0; 5];
    if file.size() > TAIL_LEN {
        file.read_exactly(&mut start, 0)?;
    }
    Ok(start)
}

impl ParquetFile {
    pub fn open(source: &Source) -> Result<ParquetFile> {
        let name = source.name().to_string();
        let refusal = |why: &str| Error::new(ErrorKind::Io, format!("cannot read {name}: {why}"));
        let bytes = source.random_access()?.ok_or_else(|| refusal("Parquet is read from its end, which a pipe does not allow; save it to a file first"))?;
        let (mut tail, end) = ([[0; 4]; 2], bytes.size().saturating_sub(TAIL_LEN));
        if end > 0 {
            bytes
                .read_exactly(tail.as_flattened_mut(), end)
                .map_err(|cause| Error::io("read", &name, cause))?;
        }
        let start = end.checked_sub(u32::from_le_bytes(tail[0]).into());
        match (&tail[1], start) {
            (MAGIC, Some(start)) => Ok(ParquetFile { name, bytes, footer: start..end }),
            (MAGIC, None) => {
                Err(Fault::damaged("it is longer than the file").in_file(&name, "its footer"))
            }
            (ENCRYPTED, _) => Err(Fault::Unsupported("encryption".into()).in_file(&name, "it")),
            _ if end == 0 || start_of(&bytes).is_ok_and(|it| it.starts_with(MAGIC)) => {
                Err(refusal(
                    "it lacks the footer of a Parquet file, so it is cut short or still being written; get the file again",
                ))
            }
            _ => Err(refusal(
                "it is not a Parquet file; name its format with --from, or only the Parquet files, as in 'folder/*.parquet'",
            )),
        }
    }

    /// The bytes that [`footer`](ParquetFile::footer) takes.
    pub fn footer_memory(&self) -> usize {
        GROWTH.saturating_mul((self.footer.end - self.footer.start) as usize)
            + self.bytes.read_memory()
    }

    pub fn footer(&self) -> Result<Footer> {
        let read = || {
            let mut bytes = vec![0; (self.footer.end - self.footer.start) as usize];
            self.bytes.read_exactly(&mut bytes, self.footer.start)?;
            let options = ParquetMetaDataOptions::new()
                .with_encoding_stats_policy(SkipAll)
                .with_size_stats_policy(SkipAll);
            let decode = |bytes: &[u8]| {
                ParquetMetaDataReader::decode_metadata_with_options(bytes, Some(&options))
            };
            let metadata = decode(&bytes).or_else(|error| {
                match thrift::read_integers(
                    &mut Mender { bytes: &mut bytes, at: 0 },
                    &mut |_, _| {},
                ) {
                    Ok(()) => decode(&bytes),
                    Err(Malformed) => Err(error),
                }
            });
            let metadata = metadata.map_err(|error| {
                Fault::damaged(error.to_string().trim_start_matches("Parquet error: "))
            })?;
            Ok(Footer { columns: columns_of(metadata.file_metadata().schema())?, metadata })
        };
        read().map_err(|fault: Fault| fault.in_file(&self.name, "its footer"))
    }
}

/// Dremio keeps a list in a field of a column chunk that the format has since given to a number.
/// Thrift says to pass over such a field, but the crate fails. This gives it an unknown number.
struct Mender<'a> {
    bytes: &'a mut [u8],
    at: usize,
}

impl Bytes for Mender<'_> {
    type Error = Malformed;

    fn byte(&mut self) -> Result<u8, Malformed> {
        let byte = *self.bytes.get(self.at).ok_or(Malformed)?;
        self.at += 1;
        Ok(byte)
    }

    fn skip(&mut self, len: u64) {
        self.at = self.at.saturating_add(len.try_into().unwrap_or(usize::MAX));
    }

    fn begin_list(&mut self, path: &[i64]) {
        if let [4, 1, 3, 14 | 15] = path {
            self.bytes[self.at - 1] |= 0xf0;
        }
    }
}

impl Footer {
    pub fn row_groups(&self) -> usize {
        self.metadata.num_row_groups()
    }

    /// The rows of a row group.
    pub fn rows(&self, group: usize) -> Decoded<u64> {
        let group = self.metadata.row_group(group);
        let is_possible =
            group.columns().first().is_none_or(|it| it.num_values() >= group.num_rows());
        u64::try_from(group.num_rows())
            .ok()
            .filter(|_| is_possible)
            .ok_or_else(|| Fault::damaged("it has more rows than values"))
    }

    /// Where a row group has the leaf with this `number`.
    pub fn chunk(&self, group: usize, number: usize, leaf: Leaf) -> Decoded<Chunk> {
        let chunk = self
            .metadata
            .row_group(group)
            .columns()
            .get(number)
            .ok_or_else(|| Fault::damaged("it is missing"))?;
        if let Some(path) = chunk.file_path().filter(|it| !it.is_empty()) {
            return Err(Fault::Unsupported(format!("data in another file, {path:?}")));
        }
        let size =
            |size: i64| u64::try_from(size).map_err(|_| Fault::damaged("a size is negative"));
        // Some writers say 0 for an offset that there is not.
        let offsets = [chunk.dictionary_page_offset().unwrap_or(0), chunk.data_page_offset()];
        let start = size(offsets.into_iter().filter(|&it| it != 0).min().unwrap_or(0))?;
        Ok(Chunk {
            leaf,
            range: start..start.saturating_add(size(chunk.compressed_size())?),
            uncompressed: size(chunk.uncompressed_size())?,
            values: size(chunk.num_values())?,
            codec: chunk.compression_codec(),
            has_prefixes: chunk.encodings().any(|it| it == Encoding::DELTA_BYTE_ARRAY),
            is_split: chunk.encodings().any(|it| it == Encoding::BYTE_STREAM_SPLIT),
        })
    }

    /// The texts of two values between which all of that chunk lie, if its statistics can be trusted.
    pub fn bounds(&self, group: usize, number: usize, leaf: Leaf) -> Option<[Vec<u8>; 2]> {
        let statistics = self.metadata.row_group(group).columns().get(number)?.statistics()?;
        let order = self.metadata.file_metadata().column_orders().and_then(|all| all.get(number));
        let is_signed =
            leaf.has_words() && !matches!(leaf.value_type, ValueType::Int { is_signed: false, .. });
        // The first writers compared all values as signed, and bytes one by one.
        let has_order = matches!(
            order,
            Some(ColumnOrder::TYPE_DEFINED_ORDER(SortOrder::SIGNED | SortOrder::UNSIGNED))
        );
        if !(is_signed || has_order && !statistics.is_min_max_deprecated()) {
            return None;
        }
        let text = |bytes: &[u8]| {
            let mut text = Vec::new();
            match (leaf.has_words(), bytes) {
                (true, &[a, b, c, d]) => leaf
                    .value_type
                    .print_word(leaf.widened(u32::from_le_bytes([a, b, c, d]).into()), &mut text),
                (true, _) => leaf
                    .value_type
                    .print_word(i64::from_le_bytes(bytes.try_into().ok()?), &mut text),
                // A bound that is cut off is still one, but only of a text.
                _ if leaf.value_type.is_text() || leaf.width == Some(bytes.len()) => {
                    leaf.value_type.print_bytes(bytes, &mut text)
                }
                _ => return None,
            };
            Some(text)
        };
        Some([text(statistics.min_bytes_opt()?)?, text(statistics.max_bytes_opt()?)?])
    }
}
