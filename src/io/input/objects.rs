//! Where the objects of a JSON document lie, whatever its layout.
//!
//! A record is an object that is inside no other. Only braces are counted, so the brackets of an
//! array around the records are just something between them, like commas and spaces. A chunk
//! therefore needs to know nothing of those before it.

use std::ops::{ControlFlow, Range};

use memchr::{memchr, memmem};

use super::vector::{Kernel, Simd, Vectors, padded};

/// How much of a block is searched for the start of a record.
const GUESS_LEN: usize = 16 << 10;

/// Gives `take` each whole object of `bytes`, which start outside any, until it breaks.
///
/// A closing brace with no partner counts as an object of one byte.
pub fn for_each_object(bytes: &[u8], mut take: impl FnMut(Range<usize>) -> ControlFlow<()>) {
    let (mut depth, mut start) = (0usize, 0);
    for_each_brace(bytes, |at, opens| {
        start = if depth == 0 { at } else { start };
        depth = if opens { depth + 1 } else { depth.saturating_sub(1) };
        if depth == 0 { take(start..at + 1) } else { ControlFlow::Continue(()) }
    });
}

/// The length of `bytes` up to the end of their last whole object.
pub(super) fn whole_len(bytes: &[u8]) -> usize {
    let mut len = 0;
    for_each_object(bytes, |object| {
        len = object.end;
        ControlFlow::Continue(())
    });
    len
}

/// Where a record probably ends in `block`, which begins anywhere: at the first of the outermost
/// closing braces.
pub(super) fn guess_end(block: &[u8]) -> Option<usize> {
    let near = &block[..block.len().min(GUESS_LEN)];
    // A string holds no line feed, and a quote after text and before a colon ends a key.
    let ends_key = |&at: &usize| at > 0 && !b"\\{[,: ".contains(&near[at - 1]);
    let after_key = || Some(memmem::find_iter(near, b"\":").find(ends_key)? + 1);
    let start = memchr(b'\n', near).or_else(after_key)?;
    let (mut depth, mut outermost) = (0isize, None);
    for_each_brace(&near[start..], |at, opens| {
        depth += if opens { 1 } else { -1 };
        if !opens && outermost.is_none_or(|(least, _)| depth < least) {
            outermost = Some((depth, start + at + 1));
        }
        ControlFlow::Continue(())
    });
    outermost.map(|(_, end)| end)
}

/// Tells `take` where each brace outside strings is, and whether it opens.
fn for_each_brace(bytes: &[u8], take: impl FnMut(usize, bool) -> ControlFlow<()>) {
    let _ = Vectors::best().run(Braces { bytes, take });
}

struct Braces<'a, F> {
    bytes: &'a [u8],
    take: F,
}

impl<F: FnMut(usize, bool) -> ControlFlow<()>> Kernel for Braces<'_, F> {
    type Output = ControlFlow<()>;

    #[inline(always)]
    fn run(mut self, simd: impl Simd) -> ControlFlow<()> {
        let (blocks, rest) = self.bytes.as_chunks::<64>();
        let last = padded(rest);
        // All ones inside a string, and 1 if the next block's first byte is escaped.
        let (mut in_string, mut next_escaped) = (0u64, 0u64);
        for (index, block) in blocks.iter().chain([&last]).enumerate() {
            let mut escaped = std::mem::take(&mut next_escaped);
            let mut backslashes = simd.equal(block, b'\\') & !escaped;
            while backslashes != 0 {
                let first = backslashes & backslashes.wrapping_neg();
                (escaped, next_escaped) = (escaped | first << 1, first >> 63);
                backslashes &= !(first | first << 1);
            }
            let strings = simd.running_parity(simd.equal(block, b'"') & !escaped) ^ in_string;
            in_string = (strings as i64 >> 63) as u64;
            let opens = simd.equal(block, b'{');
            let mut braces = (opens | simd.equal(block, b'}')) & !strings;
            while braces != 0 {
                let bit = braces.trailing_zeros();
                (self.take)(64 * index + bit as usize, opens >> bit & 1 == 1)?;
                braces &= braces - 1;
            }
        }
        ControlFlow::Continue(())
    }
}
