//! The instruction sets of x86-64.

use std::arch::x86_64::*;

use super::{Kernel, Simd};

#[derive(Clone, Copy)]
pub struct Sse2;

#[derive(Clone, Copy)]
struct Avx2;

#[derive(Clone, Copy)]
struct Avx512;

pub fn has_avx2() -> bool {
    is_x86_feature_detected!("avx2")
        && is_x86_feature_detected!("bmi1")
        && is_x86_feature_detected!("bmi2")
        && is_x86_feature_detected!("lzcnt")
        && is_x86_feature_detected!("popcnt")
        && is_x86_feature_detected!("pclmulqdq")
}

#[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt,pclmulqdq")]
pub fn run_with_avx2<K: Kernel>(kernel: K) -> K::Output {
    kernel.run(Avx2)
}

/// Only processors with VBMI2 qualify. Earlier ones slow their clock for such wide vectors.
pub fn has_avx512() -> bool {
    has_avx2()
        && is_x86_feature_detected!("avx512f")
        && is_x86_feature_detected!("avx512bw")
        && is_x86_feature_detected!("avx512dq")
        && is_x86_feature_detected!("avx512vl")
        && is_x86_feature_detected!("avx512vbmi2")
}

#[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt,pclmulqdq")]
#[target_feature(enable = "avx512f,avx512bw,avx512dq,avx512vl,avx512vbmi2")]
pub fn run_with_avx512<K: Kernel>(kernel: K) -> K::Output {
    kernel.run(Avx512)
}

impl Simd for Avx512 {
    #[inline(always)]
    fn matches<const N: usize>(self, bytes: &[u8; 32], needles: [u8; N]) -> u32 {
        Avx2.matches(bytes, needles)
    }

    #[inline(always)]
    fn equal(self, block: &[u8; 64], needle: u8) -> u64 {
        // SAFETY: only `run_with_avx512` makes an `Avx512`. The load is unaligned, and of 64 bytes.
        unsafe {
            let block = _mm512_loadu_si512(block.as_ptr().cast());
            _mm512_cmpeq_epi8_mask(block, _mm512_set1_epi8(needle as i8))
        }
    }

    #[inline(always)]
    fn running_parity(self, bits: u64) -> u64 {
        Avx2.running_parity(bits)
    }

    #[inline(always)]
    fn write_positions(self, bits: u64, first: u32, out: &mut [u32; 64]) {
        let places: [u8; 64] = std::array::from_fn(|place| place as u8);
        // SAFETY: as above. Each store is unaligned, and of the 16 integers of its group.
        unsafe {
            let mut places =
                _mm512_maskz_compress_epi8(bits, _mm512_loadu_si512(places.as_ptr().cast()));
            for (index, group) in out.as_chunks_mut::<16>().0.iter_mut().enumerate() {
                let wide = _mm512_cvtepu8_epi32(_mm512_castsi512_si128(places));
                let positions = _mm512_add_epi32(wide, _mm512_set1_epi32(first as i32));
                _mm512_storeu_si512(group.as_mut_ptr().cast(), positions);
                if bits.count_ones() as usize <= 16 * (index + 1) {
                    break;
                }
                places = _mm512_alignr_epi32::<4>(places, places);
            }
        }
    }
}

impl Simd for Avx2 {
    #[inline(always)]
    fn running_parity(self, bits: u64) -> u64 {
        // SAFETY: an `Avx2` is made only where the processor has the carry-less multiplication.
        unsafe {
            let product =
                _mm_clmulepi64_si128::<0>(_mm_cvtsi64_si128(bits as i64), _mm_set1_epi8(-1));
            _mm_cvtsi128_si64(product) as u64
        }
    }

    #[inline(always)]
    fn matches<const N: usize>(self, bytes: &[u8; 32], needles: [u8; N]) -> u32 {
        // SAFETY: an `Avx2` is made only where the processor has AVX2. The load is unaligned, and
        // of 32 bytes.
        unsafe {
            let bytes = _mm256_loadu_si256(bytes.as_ptr().cast());
            let mut found = _mm256_setzero_si256();
            for needle in needles {
                let equal = _mm256_cmpeq_epi8(bytes, _mm256_set1_epi8(needle as i8));
                found = _mm256_or_si256(found, equal);
            }
            _mm256_movemask_epi8(found) as u32
        }
    }
}

impl Simd for Sse2 {
    #[inline(always)]
    fn matches<const N: usize>(self, bytes: &[u8; 32], needles: [u8; N]) -> u32 {
        let mut mask = 0;
        for (index, half) in bytes.as_chunks::<16>().0.iter().enumerate() {
            // SAFETY: every x86-64 has SSE2. The load is unaligned, and of 16 bytes.
            unsafe {
                let half = _mm_loadu_si128(half.as_ptr().cast());
                let mut found = _mm_setzero_si128();
                for needle in needles {
                    let equal = _mm_cmpeq_epi8(half, _mm_set1_epi8(needle as i8));
                    found = _mm_or_si128(found, equal);
                }
                mask |= (_mm_movemask_epi8(found) as u32) << (16 * index);
            }
        }
        mask
    }
}
