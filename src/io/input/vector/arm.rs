//! The instruction sets of 64-bit ARM.

use std::arch::aarch64::*;

use super::{Kernel, Simd};

#[derive(Clone, Copy)]
pub struct Neon;

/// NEON, and the carry-less multiplication that comes with the instructions for AES.
#[derive(Clone, Copy)]
struct NeonPmull;

pub fn has_pmull() -> bool {
    std::arch::is_aarch64_feature_detected!("aes")
}

#[target_feature(enable = "neon,aes")]
pub fn run_with_pmull<K: Kernel>(kernel: K) -> K::Output {
    kernel.run(NeonPmull)
}

/// Each byte of the result is its bit in a mask, if that byte of `bytes` is one of `needles`.
///
/// NEON has no instruction that gathers a bit from each byte. Instead, three rounds of adding
/// neighbours turn eight of these bytes into one.
#[inline(always)]
fn weighted_matches<const N: usize>(bytes: &[u8; 16], needles: [u8; N]) -> uint8x16_t {
    const WEIGHTS: u64 = u64::from_le_bytes([1, 2, 4, 8, 16, 32, 64, 128]);
    // SAFETY: every 64-bit ARM has NEON. The load needs no alignment, and is of 16 bytes.
    unsafe {
        let (bytes, mut found) = (vld1q_u8(bytes.as_ptr()), vdupq_n_u8(0));
        for needle in needles {
            found = vorrq_u8(found, vceqq_u8(bytes, vdupq_n_u8(needle)));
        }
        vandq_u8(found, vreinterpretq_u8_u64(vdupq_n_u64(WEIGHTS)))
    }
}

impl Simd for Neon {
    #[inline(always)]
    fn matches<const N: usize>(self, bytes: &[u8; 32], needles: [u8; N]) -> u32 {
        let halves = bytes.as_chunks().0;
        let (a, b) = (weighted_matches(&halves[0], needles), weighted_matches(&halves[1], needles));
        // SAFETY: every 64-bit ARM has NEON.
        unsafe {
            let pairs = vpaddq_u8(a, b);
            let fours = vpaddq_u8(pairs, pairs);
            vgetq_lane_u32::<0>(vreinterpretq_u32_u8(vpaddq_u8(fours, fours)))
        }
    }

    #[inline(always)]
    fn equal(self, block: &[u8; 64], needle: u8) -> u64 {
        let quarters = block.as_chunks().0;
        let quarter = |index: usize| weighted_matches(&quarters[index], [needle]);
        // SAFETY: every 64-bit ARM has NEON.
        unsafe {
            let fours =
                vpaddq_u8(vpaddq_u8(quarter(0), quarter(1)), vpaddq_u8(quarter(2), quarter(3)));
            vgetq_lane_u64::<0>(vreinterpretq_u64_u8(vpaddq_u8(fours, fours)))
        }
    }
}

impl Simd for NeonPmull {
    #[inline(always)]
    fn matches<const N: usize>(self, bytes: &[u8; 32], needles: [u8; N]) -> u32 {
        Neon.matches(bytes, needles)
    }

    #[inline(always)]
    fn equal(self, block: &[u8; 64], needle: u8) -> u64 {
        Neon.equal(block, needle)
    }

    #[inline(always)]
    fn running_parity(self, bits: u64) -> u64 {
        // SAFETY: only `run_with_pmull` makes a `NeonPmull`.
        unsafe { carryless_times_ones(bits) }
    }
}

#[inline]
#[target_feature(enable = "neon,aes")]
fn carryless_times_ones(bits: u64) -> u64 {
    vmull_p64(bits, u64::MAX) as u64
}
