//! Operations on short byte strings, for which a call to `memcmp` or `memcpy` would cost more
//! than the work.

/// How many bytes `a` and `b` share at their start.
#[inline]
pub(crate) fn common_prefix(a: &[u8], b: &[u8]) -> usize {
    let len = a.len().min(b.len());
    let (a, b) = (&a[..len], &b[..len]);
    let (Some(last_a), Some(last_b)) = (a.last_chunk(), b.last_chunk()) else {
        return a.iter().zip(b).take_while(|(x, y)| x == y).count();
    };
    let equal_bytes = |x: &[u8; 8], y: &[u8; 8]| {
        (u64::from_le_bytes(*x) ^ u64::from_le_bytes(*y)).trailing_zeros() as usize / 8
    };
    for (word, (x, y)) in a.as_chunks().0.iter().zip(b.as_chunks().0).enumerate() {
        if x != y {
            return word * 8 + equal_bytes(x, y);
        }
    }
    len - 8 + equal_bytes(last_a, last_b)
}

/// Whether `a` and `b` are the same bytes.
#[inline]
pub(crate) fn equal(a: &[u8], b: &[u8]) -> bool {
    a.len() == b.len()
        && match a.len() {
            0 => true,
            len @ 1..4 => (a[0], a[len / 2], a[len - 1]) == (b[0], b[len / 2], b[len - 1]),
            4..8 => {
                a.first_chunk::<4>() == b.first_chunk() && a.last_chunk::<4>() == b.last_chunk()
            }
            len => common_prefix(a, b) == len,
        }
}

/// Copies `from` over the start of `to`.
#[inline(always)]
pub fn copy(to: &mut [u8], from: &[u8]) {
    /// Two moves of `N` bytes, which overlap unless there are `2 * N` to move.
    #[inline(always)]
    fn ends<const N: usize>(to: &mut [u8], from: &[u8]) {
        let tail = from.len() - N;
        to[..N].copy_from_slice(&from[..N]);
        to[tail..].copy_from_slice(&from[tail..]);
    }
    let to = &mut to[..from.len()];
    match from.len() {
        0 => {}
        len @ 1..4 => {
            (to[0], to[len / 2], to[len - 1]) = (from[0], from[len / 2], from[len - 1]);
        }
        4..8 => ends::<4>(to, from),
        8..16 => ends::<8>(to, from),
        16..=32 => ends::<16>(to, from),
        33..=64 => ends::<32>(to, from),
        _ => to.copy_from_slice(from),
    }
}

/// The `N` bytes at `at`.
#[inline(always)]
pub(crate) fn array_at<const N: usize>(bytes: &[u8], at: usize) -> [u8; N] {
    let mut array = [0; N];
    array.copy_from_slice(&bytes[at..at + N]);
    array
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_difference_is_found_at_every_place_of_every_length() {
        for len in 0..40 {
            let a: Vec<u8> = (0..len as u8).collect();
            assert!(equal(&a, &a.clone()));
            assert_eq!(common_prefix(&a, &[&a[..], b"x"].concat()), len);
            for place in 0..len {
                let mut b = a.clone();
                b[place] ^= 0x80;
                assert_eq!(common_prefix(&a, &b), place);
                assert!(!equal(&a, &b));
            }
        }
    }

    #[test]
    fn a_copy_of_every_length_touches_nothing_else() {
        for len in 0..70 {
            let from: Vec<u8> = (1..=len as u8).collect();
            let mut to = vec![0; 80];
            copy(&mut to, &from);
            assert_eq!(to, [from, vec![0; 80 - len]].concat());
        }
    }
}
