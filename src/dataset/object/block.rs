//! The header of a block.

/// A block ends with the record that takes it to this length, before compression.
pub(super) const BLOCK: usize = 64 << 10;

/// The stored length and the checksum.
pub(super) const HEADER: usize = 8;

/// The checksum of a block. It covers the block's part and offset too, so that blocks and parts
/// cannot be swapped unnoticed.
pub(super) fn checksum(part: usize, offset: u64, stored: &[u8]) -> u32 {
    let mut crc = crc32fast::Hasher::new();
    for number in [part as u64, offset, stored.len() as u64] {
        crc.update(&number.to_le_bytes());
    }
    crc.update(stored);
    crc.finalize()
}

/// The most bytes in a block whose records have at most `longest_record` each.
pub(super) fn longest_block(longest_record: usize) -> usize {
    BLOCK + longest_record + 2 * overspill_spill::varint::MAX_LEN
}

/// The most bytes that such a block takes in its file, without its header.
pub(super) fn longest_stored(longest_record: usize) -> usize {
    zstd::zstd_safe::compress_bound(longest_block(longest_record))
}
