//! Columns of bits: bit `k` is bit `k % 64` of word `k / 64`, and there are zeros after the last.

use std::ops::Range;

pub(crate) fn get(column: &[u64], at: u64) -> bool {
    word_from(column, at) & 1 == 1
}

/// The 64 bits from `first` on.
pub(crate) fn word_from(column: &[u64], first: u64) -> u64 {
    let word = |at: u64| u128::from(column.get(at as usize).copied().unwrap_or(0));
    ((word(first / 64 + 1) << 64 | word(first / 64)) >> (first % 64)) as u64
}

/// A column of `length` bits, whose words come from `word`.
pub(crate) fn from_words(length: u64, word: impl Fn(usize) -> u64) -> Vec<u64> {
    let within = |at: u64| !0 >> (64 - (length - 64 * at).min(64));
    (0..length.div_ceil(64)).map(|at| word(at as usize) & within(at)).collect()
}

pub(crate) fn from_fn(length: u64, bit: impl Fn(u64) -> bool) -> Vec<u64> {
    from_words(length, |word| (0..64).map(|at| u64::from(bit(64 * word as u64 + at)) << at).sum())
}

pub(crate) fn slice(column: &[u64], range: Range<u64>) -> Vec<u64> {
    from_words(range.end - range.start, |word| word_from(column, range.start + 64 * word as u64))
}

pub(crate) fn count(column: &[u64]) -> u64 {
    column.iter().map(|word| u64::from(word.count_ones())).sum()
}

pub(crate) fn first(column: &[u64]) -> Option<u64> {
    column.iter().zip(0..).find(|&(&word, _)| word != 0).map(|(word, at)| 64 * at + u64::from(word.trailing_zeros()))
}

pub(crate) fn last(column: &[u64]) -> Option<u64> {
    column.iter().rposition(|&word| word != 0).map(|at| 64 * at as u64 + u64::from(column[at].ilog2()))
}
