//! Input vectors by address: the bits of vector `k` depend on the source, `k` and the input alone.
//!
//! So threads, block widths and machines can split a run in any way and still add up the same.
//! Each word of 64 vectors has its own xoshiro256++ generator per 64 inputs, whose draws go to
//! those inputs in turn. An input that is not a fair coin has generators to itself.

use crate::index::{Id, InputId};
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

pub(crate) const INPUTS_PER_GENERATOR: u32 = 64;
/// Sets the streams of weighted inputs apart from those of the groups of fair ones.
const WEIGHTED_STREAMS: u64 = 1 << 32;

#[derive(Clone, Copy, Debug)]
pub(crate) enum Vectors<'a> {
    /// Independent coins. Inputs beyond the end of `probabilities` are fair.
    Random { seed: u64, probabilities: &'a [f64] },
    /// Every assignment in turn: the `i`-th input that is used is bit `i` of the vector's number.
    All,
    /// The user's: a column of words per input. Inputs without one are 0.
    Given(&'a [Option<&'a [u64]>]),
}

impl Vectors<'_> {
    /// As `word`, where every input is in use.
    pub fn column_word(&self, input: usize, word: u64) -> u64 {
        self.word(InputId::new(input), input, word)
    }

    /// Vectors `64 * word` to `64 * word + 63` of one input, the `rank`-th in use.
    pub fn word(&self, input: InputId, rank: usize, word: u64) -> u64 {
        match *self {
            Vectors::Random { seed, probabilities } => match weight(probabilities, input) {
                Some(probability) => {
                    weighted_word(generator(seed, WEIGHTED_STREAMS + u64::from(input.0), word), probability)
                }
                None => {
                    let mut generator = generator(seed, u64::from(input.0 / INPUTS_PER_GENERATOR), word);
                    (0..input.0 % INPUTS_PER_GENERATOR).for_each(|_| _ = generator.next_u64());
                    generator.next_u64()
                }
            },
            Vectors::All => match rank.checked_sub(6) {
                None => !(u64::MAX / ((1 << (1 << rank)) + 1)),
                Some(bit) => (word.checked_shr(bit as u32).unwrap_or(0) & 1).wrapping_neg(),
            },
            Vectors::Given(columns) => {
                let column = columns.get(input.index()).copied().flatten();
                column.and_then(|words| words.get(word as usize)).copied().unwrap_or(0)
            }
        }
    }
}

pub(crate) fn weight(probabilities: &[f64], input: InputId) -> Option<f64> {
    probabilities.get(input.index()).copied().filter(|&probability| probability != 0.5)
}

pub(crate) const GOLDEN_GAMMA: u64 = 0x9E37_79B9_7F4A_7C15;
pub(crate) const SCRAMBLE_FACTORS: [u64; 2] = [0xBF58_476D_1CE4_E5B9, 0x94D0_49BB_1331_11EB];

/// SplitMix64's output function.
#[inline(always)]
pub(crate) fn scramble(value: u64) -> u64 {
    let value = (value ^ (value >> 30)).wrapping_mul(SCRAMBLE_FACTORS[0]);
    let value = (value ^ (value >> 27)).wrapping_mul(SCRAMBLE_FACTORS[1]);
    value ^ (value >> 31)
}

/// A seed for a stream that is independent of the other streams of `seed`.
#[inline(always)]
pub(crate) fn substream(seed: u64, stream: u64) -> u64 {
    scramble(scramble(seed.wrapping_add(GOLDEN_GAMMA)).wrapping_add(stream.wrapping_mul(GOLDEN_GAMMA)))
}

pub(crate) fn generator(seed: u64, stream: u64, word: u64) -> Xoshiro256PlusPlus {
    Xoshiro256PlusPlus::seed_from_u64(substream(substream(seed, stream), word))
}

/// 64 coins. Each compares a uniform number with `probability`, digit by digit until they differ.
fn weighted_word(mut generator: Xoshiro256PlusPlus, mut probability: f64) -> u64 {
    let (mut ones, mut undecided) = (0, u64::MAX);
    while undecided != 0 && probability > 0.0 {
        let decided = undecided & generator.next_u64();
        undecided ^= decided;
        probability *= 2.0;
        if probability >= 1.0 {
            ones |= decided;
            probability -= 1.0;
        }
    }
    ones
}
