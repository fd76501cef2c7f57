//! Sets of tests, rows or gates, as words or as lines.

use crate::simd::Line;

pub(super) const LANES: usize = Line::BITS as usize;

/// The positions of the ones, in rising order.
pub(super) fn ones(words: impl IntoIterator<Item = u64>) -> impl Iterator<Item = usize> {
    words.into_iter().enumerate().flat_map(|(index, word)| {
        let rest = std::iter::successors(Some(word), |&word| Some(word & word.wrapping_sub(1)));
        rest.take_while(|&word| word != 0).map(move |word| 64 * index + word.trailing_zeros() as usize)
    })
}

pub(super) fn count(words: impl IntoIterator<Item = u64>) -> usize {
    words.into_iter().map(|word| word.count_ones() as usize).sum()
}

pub(super) fn set(words: &mut [u64], position: usize) {
    words[position / 64] |= 1 << (position % 64);
}

pub(super) fn get(words: &[u64], position: usize) -> bool {
    words[position / 64] >> (position % 64) & 1 == 1
}

pub(super) fn both<'a>(one: &'a [u64], other: &'a [u64]) -> impl Iterator<Item = u64> + 'a {
    one.iter().zip(other).map(|(one, other)| one & other)
}

pub(super) fn words(lines: &[Line]) -> impl Iterator<Item = u64> + '_ {
    lines.iter().flat_map(|line| line.0)
}

pub(super) fn line_of(is_set: impl Fn(usize) -> bool) -> Line {
    let mut line = Line::ZERO;
    (0..LANES).filter(|&lane| is_set(lane)).for_each(|lane| set(&mut line.0, lane));
    line
}

/// `ln(e^one + e^other)`.
pub(super) fn ln_sum(one: f64, other: f64) -> f64 {
    let (low, high) = (one.min(other), one.max(other));
    if low == f64::NEG_INFINITY { high } else { high + (low - high).exp().ln_1p() }
}
