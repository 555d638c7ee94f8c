//! Byte searches in vector instructions that are chosen at run time.
//!
//! A hot loop is written once, as a [`Kernel`], and compiled for each instruction set.

#[cfg(target_arch = "aarch64")]
mod arm;
#[cfg(target_arch = "x86_64")]
mod x86;

use std::sync::LazyLock;

/// Compares many bytes at once. A value of the type proves that the processor can.
pub trait Simd: Copy {
    /// Bit `i` says whether `bytes[i]` is one of `needles`.
    fn matches<const N: usize>(self, bytes: &[u8; 32], needles: [u8; N]) -> u32;

    /// Bit `i` says whether `a[i]` is `b[i]`.
    #[inline(always)]
    fn same(self, a: &[u8; 32], b: &[u8; 32]) -> u32 {
        let mut differences = *a;
        differences.iter_mut().zip(b).for_each(|(a, b)| *a ^= b);
        self.matches(&differences, [0])
    }

    /// Bit `i` says whether `block[i]` is `needle`.
    #[inline(always)]
    fn equal(self, block: &[u8; 64], needle: u8) -> u64 {
        let halves = block.as_chunks().0;
        u64::from(self.matches(&halves[0], [needle]))
            | u64::from(self.matches(&halves[1], [needle])) << 32
    }

    /// Bit `i` says whether an odd number of the bits up to `i` are set.
    #[inline(always)]
    fn running_parity(self, bits: u64) -> u64 {
        [1, 2, 4, 8, 16, 32].into_iter().fold(bits, |bits, shift| bits ^ bits << shift)
    }

    /// Writes `first + i` for each set bit `i`, in order. The rest of `out` may be overwritten.
    #[inline(always)]
    fn write_positions(self, mut bits: u64, first: u32, out: &mut [u32; 64]) {
        // Positions are written in groups, so that few branches depend on the data.
        for group in out.as_chunks_mut::<8>().0 {
            for position in group {
                *position = first + bits.trailing_zeros();
                bits &= bits.wrapping_sub(1);
            }
            if bits == 0 {
                break;
            }
        }
    }

    /// The offset of the first of `needles` from `from` on, or else the length of `bytes`.
    ///
    /// Unlike `memchr` it is inlined, which is most of the cost where the needle is near.
    #[inline(always)]
    fn find<const N: usize>(self, bytes: &[u8], mut from: usize, needles: [u8; N]) -> usize {
        while from < bytes.len() {
            // The last window overlaps bytes that were searched already.
            let start = from.min(bytes.len().saturating_sub(32));
            let Some(window) = bytes[start..].first_chunk() else {
                let found = bytes[from..].iter().position(|byte| needles.contains(byte));
                return found.map_or(bytes.len(), |at| from + at);
            };
            let found = self.matches(window, needles) >> (from - start);
            if found != 0 {
                return from + found.trailing_zeros() as usize;
            }
            from = start + 32;
        }
        bytes.len()
    }
}

/// A loop that runs with any [`Simd`].
pub trait Kernel {
    /// What the loop gives.
    type Output;

    /// Runs the loop. It must be `#[inline(always)]`, like everything that it passes `simd` to:
    /// only what is inlined into [`Vectors::run`] is compiled for the wider instructions.
    fn run(self, simd: impl Simd) -> Self::Output;
}

/// An instruction set that this processor has.
#[derive(Clone, Copy, Debug)]
pub struct Vectors(InstructionSet);

#[derive(Clone, Copy, Debug)]
enum InstructionSet {
    #[cfg(target_arch = "x86_64")]
    Avx512,
    #[cfg(target_arch = "x86_64")]
    Avx2,
    #[cfg(target_arch = "x86_64")]
    Sse2,
    #[cfg(target_arch = "aarch64")]
    NeonPmull,
    #[cfg(target_arch = "aarch64")]
    Neon,
    Words,
}

impl Vectors {
    /// The fastest.
    pub fn best() -> Vectors {
        static BEST: LazyLock<Option<Vectors>> = LazyLock::new(|| Vectors::available().next());
        BEST.unwrap_or(Vectors(InstructionSet::Words))
    }

    /// All of them, fastest first.
    pub fn available() -> impl Iterator<Item = Vectors> {
        let sets = [
            #[cfg(target_arch = "x86_64")]
            x86::has_avx512().then_some(InstructionSet::Avx512),
            #[cfg(target_arch = "x86_64")]
            x86::has_avx2().then_some(InstructionSet::Avx2),
            #[cfg(target_arch = "x86_64")]
            Some(InstructionSet::Sse2),
            #[cfg(target_arch = "aarch64")]
            arm::has_pmull().then_some(InstructionSet::NeonPmull),
            #[cfg(target_arch = "aarch64")]
            Some(InstructionSet::Neon),
            Some(InstructionSet::Words),
        ];
        sets.into_iter().flatten().map(Vectors)
    }

    /// Runs `kernel` in these instructions.
    #[inline]
    pub fn run<K: Kernel>(self, kernel: K) -> K::Output {
        match self.0 {
            #[cfg(target_arch = "x86_64")]
            // SAFETY: `available` makes this variant only if the processor has the features.
            InstructionSet::Avx512 => unsafe { x86::run_with_avx512(kernel) },
            #[cfg(target_arch = "x86_64")]
            // SAFETY: `available` makes this variant only if the processor has the features.
            InstructionSet::Avx2 => unsafe { x86::run_with_avx2(kernel) },
            #[cfg(target_arch = "x86_64")]
            InstructionSet::Sse2 => kernel.run(x86::Sse2),
            #[cfg(target_arch = "aarch64")]
            // SAFETY: `available` makes this variant only if the processor has the features.
            InstructionSet::NeonPmull => unsafe { arm::run_with_pmull(kernel) },
            #[cfg(target_arch = "aarch64")]
            InstructionSet::Neon => kernel.run(arm::Neon),
            InstructionSet::Words => kernel.run(Words),
        }
    }

    /// Runs `work`, compiled for these instructions as far as it is `#[inline(always)]`.
    #[inline]
    pub fn compiled<T>(self, work: impl FnOnce() -> T) -> T {
        struct Work<F>(F);

        impl<T, F: FnOnce() -> T> Kernel for Work<F> {
            type Output = T;

            #[inline(always)]
            fn run(self, _: impl Simd) -> T {
                self.0()
            }
        }
        self.run(Work(work))
    }
}

/// A block of fewer than `N` bytes, with zeros after them.
#[cold]
pub fn padded<const N: usize>(bytes: &[u8]) -> [u8; N] {
    let mut block = [0; N];
    block[..bytes.len()].copy_from_slice(bytes);
    block
}

/// Eight bytes at a time in ordinary registers.
#[derive(Clone, Copy)]
struct Words;

impl Simd for Words {
    #[inline(always)]
    fn matches<const N: usize>(self, bytes: &[u8; 32], needles: [u8; N]) -> u32 {
        const LOW_BITS: u64 = u64::from_ne_bytes([0x7f; 8]);
        /// Multiplying by this moves the top bit of each byte into the top byte.
        const GATHER: u64 = 0x0002_0408_1020_4081;
        let mut found = 0;
        for (index, word) in bytes.as_chunks().0.iter().enumerate() {
            let mut equal = 0;
            for needle in needles {
                let difference = u64::from_le_bytes(*word) ^ u64::from_ne_bytes([needle; 8]);
                equal |= !(((difference & LOW_BITS) + LOW_BITS) | difference | LOW_BITS);
            }
            found |= ((equal.wrapping_mul(GATHER) >> 56) as u32) << (8 * index);
        }
        found
    }
}
