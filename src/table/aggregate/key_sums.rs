//! Adds up the numbers of a batch that has few keys, so that each state is touched once.

/// Rows take the lanes in turn, so that one addition need not wait for the one before.
const LANES: usize = 4;

/// A sum for each number that a key can have. All are 0 between calls.
pub(super) struct KeySums(Box<[[i64; LANES]; 256]>);

impl KeySums {
    pub const MEMORY: usize = 8 * LANES * 256;

    pub fn new() -> KeySums {
        KeySums(Box::new([[0; LANES]; 256]))
    }

    /// The sums of the first `count` keys, which are all that `keys` has. `term` gives what the value
    /// of a row adds. No sum may overflow, and all must be taken.
    #[inline(always)]
    pub fn of<T>(
        &mut self,
        (keys, count): (&[u8], usize),
        values: &[T],
        term: impl Fn(&T) -> i64,
    ) -> impl Iterator<Item = i64> {
        let ((keys, last_keys), (values, last_values)) =
            (keys.as_chunks::<LANES>(), values[..keys.len()].as_chunks::<LANES>());
        for (keys, values) in keys.iter().zip(values) {
            for lane in 0..LANES {
                self.0[usize::from(keys[lane])][lane] += term(&values[lane]);
            }
        }
        for (&key, value) in last_keys.iter().zip(last_values) {
            self.0[usize::from(key)][0] += term(value);
        }
        self.0[..count].iter_mut().map(|lanes| std::mem::take(lanes).iter().sum())
    }
}
