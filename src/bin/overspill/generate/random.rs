//! Random numbers that are the same on every machine.

use overspill_spill::partition::{GOLDEN_GAMMA, split_mix};

/// The first output of SplitMix64 with `number` as its seed. No two numbers give the same result.
#[inline]
pub fn scramble(number: u64) -> u64 {
    split_mix(number, 0)
}

/// Scales a number that is uniform in 64 bits to below `bound`.
#[inline]
fn scale(number: u64, bound: u64) -> u64 {
    ((u128::from(number) * u128::from(bound)) >> 64) as u64
}

/// The random numbers of one row, user or URL.
pub struct Random(u64);

impl Random {
    #[inline]
    pub fn new(seed: u64, number: u64) -> Random {
        Random(scramble(scramble(seed) ^ number))
    }

    #[inline]
    pub fn below(&mut self, bound: u64) -> u64 {
        self.0 = self.0.wrapping_add(GOLDEN_GAMMA);
        scale(scramble(self.0), bound)
    }

    #[inline]
    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len() as u64) as usize]
    }

    /// One of `choices`, which are pairs of a probability in percent and a value.
    #[inline]
    pub fn weighted<T: Copy>(&mut self, choices: &[(u64, T)]) -> T {
        let (draw, mut total) = (self.below(100), 0);
        let passed = choices.iter().filter(|(percent, _)| {
            total += percent;
            total <= draw
        });
        choices[passed.count()].1
    }

    /// A number of between `least` and `most` bits, each length as likely as another: mostly
    /// small, sometimes huge, as sizes and delays are.
    #[inline]
    pub fn long_tailed(&mut self, least: u64, most: u64) -> u64 {
        let top_bit = 1 << (least - 1 + self.below(most - least + 1));
        top_bit + self.below(top_bit)
    }
}

/// An order of the numbers below a bound in which neighbours are far apart.
pub struct Permutation {
    stride: u64,
    len: u64,
}

impl Permutation {
    pub fn new(len: u64) -> Permutation {
        fn gcd(a: u64, b: u64) -> u64 {
            if b == 0 { a } else { gcd(b, a % b) }
        }
        let len = len.max(1);
        let stride =
            (scale(GOLDEN_GAMMA, len)..len).find(|&stride| gcd(stride, len) == 1).unwrap_or(1);
        Permutation { stride, len }
    }

    #[inline]
    pub fn at(&self, index: u64) -> u64 {
        (u128::from(index + 1) * u128::from(self.stride) % u128::from(self.len)) as u64
    }
}

/// Ranks from 0, where the rank `r` is drawn in proportion to `1 / (r + 1) ^ skew`.
///
/// The first ranks are exact. Later ones share their odds in bands that each span about 3%.
pub struct Zipf {
    /// The first rank of each band, and then the number of ranks.
    starts: Vec<u64>,
    /// The odds, out of [`Zipf::CERTAIN`], of all bands up to and including each.
    odds: Vec<u64>,
    /// The first band that a draw can fall in, by the draw's top bits.
    guide: Vec<u16>,
}

impl Zipf {
    const CERTAIN: u64 = 1 << 53;
    const GUIDE_STEP: u64 = Zipf::CERTAIN >> 13;

    pub fn new(ranks: u64, skew: f64) -> Zipf {
        let next = |&start: &u64| (start < ranks).then(|| ranks.min(start + 1 + start / 32));
        let starts: Vec<u64> = std::iter::successors(Some(0), next).collect();
        let mut total = 0.0;
        let sums = starts.windows(2).map(|band| {
            total += (band[1] - band[0]) as f64 / power((band[0] + band[1] + 1) as f64 / 2.0, skew);
            total
        });
        let sums: Vec<f64> = sums.collect();
        let odds: Vec<u64> =
            sums.iter().map(|sum| (sum / total * Zipf::CERTAIN as f64) as u64).collect();
        let guide = (0..Zipf::CERTAIN / Zipf::GUIDE_STEP)
            .map(|step| odds.partition_point(|&odds| odds <= step * Zipf::GUIDE_STEP) as u16)
            .collect();
        Zipf { starts, odds, guide }
    }

    #[inline]
    pub fn draw(&self, random: &mut Random) -> u64 {
        let draw = random.below(Zipf::CERTAIN);
        let mut band = usize::from(self.guide[(draw / Zipf::GUIDE_STEP) as usize]);
        while self.odds[band] <= draw {
            band += 1;
        }
        self.starts[band] + random.below(self.starts[band + 1] - self.starts[band])
    }
}

/// `powf` from products and square roots. IEEE 754 defines their results to the last bit, whereas
/// `powf` can differ between machines.
fn power(base: f64, exponent: f64) -> f64 {
    let mut result = (0..exponent as u32).fold(1.0, |result, _| result * base);
    let (mut root, mut fraction) = (base, exponent.fract());
    for _ in 0..32 {
        (root, fraction) = (root.sqrt(), fraction * 2.0);
        if fraction >= 1.0 {
            (result, fraction) = (result * root, fraction - 1.0);
        }
    }
    result
}
