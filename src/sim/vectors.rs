//! Input vectors by address: the bits of vector `k` depend on the source, `k` and the input alone.
//!
//! So threads, block widths and machines can split a run in any way and still add up the same.
//! Each word of 64 vectors has its own xoshiro256++ generator per 64 inputs, whose draws go to
//! those inputs in turn. An input that is not a fair coin has generators to itself.

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::block::Block;
use crate::simd::{Bits, Kernel, Level, Line};

const INPUTS_PER_GENERATOR: u32 = 64;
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
    /// Vectors `64 * word` to `64 * word + 63` of one input, the `rank`-th in use.
    pub fn word(&self, input: u32, rank: usize, word: u64) -> u64 {
        match *self {
            Vectors::Random { seed, probabilities } => match weight(probabilities, input) {
                Some(probability) => {
                    weighted_word(generator(seed, WEIGHTED_STREAMS + u64::from(input), word), probability)
                }
                None => {
                    let mut generator = generator(seed, u64::from(input / INPUTS_PER_GENERATOR), word);
                    (0..input % INPUTS_PER_GENERATOR).for_each(|_| _ = generator.next_u64());
                    generator.next_u64()
                }
            },
            Vectors::All => match rank.checked_sub(6) {
                None => !(u64::MAX / ((1 << (1 << rank)) + 1)),
                Some(bit) => (word.checked_shr(bit as u32).unwrap_or(0) & 1).wrapping_neg(),
            },
            Vectors::Given(columns) => {
                let column = columns.get(input as usize).copied().flatten();
                column.and_then(|words| words.get(word as usize)).copied().unwrap_or(0)
            }
        }
    }

    /// Loads a block that starts at vector `first`. `inputs` pairs each input, in rising order, with its slot.
    pub(super) fn load(&self, level: Level, inputs: &[(u32, u32)], first: u64, block: &mut Block) {
        debug_assert!(first.is_multiple_of(64));
        if let Vectors::Random { seed, probabilities } = *self {
            level.run(LoadFair { seed, inputs, first_word: first / 64, block });
            if probabilities.is_empty() {
                return;
            }
        }
        for (rank, &(input, slot)) in inputs.iter().enumerate() {
            if !matches!(self, Vectors::Random { probabilities, .. } if weight(probabilities, input).is_none()) {
                let words = block.slot_mut(slot).iter_mut().flat_map(|line| &mut line.0);
                words.zip(first / 64..).for_each(|(word, index)| *word = self.word(input, rank, index));
            }
        }
    }
}

fn weight(probabilities: &[f64], input: u32) -> Option<f64> {
    probabilities.get(input as usize).copied().filter(|&probability| probability != 0.5)
}

const GOLDEN_GAMMA: u64 = 0x9E37_79B9_7F4A_7C15;
const SCRAMBLE_FACTORS: [u64; 2] = [0xBF58_476D_1CE4_E5B9, 0x94D0_49BB_1331_11EB];

/// SplitMix64's output function.
#[inline(always)]
fn scramble(value: u64) -> u64 {
    let value = (value ^ (value >> 30)).wrapping_mul(SCRAMBLE_FACTORS[0]);
    let value = (value ^ (value >> 27)).wrapping_mul(SCRAMBLE_FACTORS[1]);
    value ^ (value >> 31)
}

/// A seed for a stream that is independent of the other streams of `seed`.
#[inline(always)]
pub(crate) fn substream(seed: u64, stream: u64) -> u64 {
    scramble(scramble(seed.wrapping_add(GOLDEN_GAMMA)).wrapping_add(stream.wrapping_mul(GOLDEN_GAMMA)))
}

pub(super) fn generator(seed: u64, stream: u64, word: u64) -> Xoshiro256PlusPlus {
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

/// Eight of the generators that `generator` makes, side by side in vector registers.
struct Generators<V>([V; 4]);

impl<V: Bits> Generators<V> {
    #[inline(always)]
    fn new(stream_seed: u64, first_word: u64) -> Self {
        let words = V::load(&Line([0, 1, 2, 3, 4, 5, 6, 7])).plus(V::splat(first_word));
        let key = V::splat(scramble(stream_seed.wrapping_add(GOLDEN_GAMMA)));
        let mut seeds = Self::scramble(key.plus(words.times(GOLDEN_GAMMA)));
        let mut state = [seeds; 4];
        for part in &mut state {
            seeds = seeds.plus(V::splat(GOLDEN_GAMMA));
            *part = Self::scramble(seeds);
        }
        Generators(state)
    }

    #[inline(always)]
    fn scramble(value: V) -> V {
        let value = (value ^ value.shift_right(30)).times(SCRAMBLE_FACTORS[0]);
        let value = (value ^ value.shift_right(27)).times(SCRAMBLE_FACTORS[1]);
        value ^ value.shift_right(31)
    }

    #[inline(always)]
    fn next(&mut self) -> Line {
        let [s0, s1, s2, s3] = self.0;
        let (even, odd) = (s2 ^ s0, s3 ^ s1);
        self.0 = [s0 ^ odd, s1 ^ even, even ^ s1.shift_left(17), odd.rotate_left(45)];
        s0.plus(s3).rotate_left(23).plus(s0).line()
    }
}

struct LoadFair<'a> {
    seed: u64,
    inputs: &'a [(u32, u32)],
    first_word: u64,
    block: &'a mut Block,
}

impl Kernel for LoadFair<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Bits>(self) {
        let LoadFair { seed, mut inputs, first_word, block } = self;
        while let Some(&(first_input, _)) = inputs.first() {
            let stream = first_input / INPUTS_PER_GENERATOR;
            let (stream_seed, mut wanted) = (substream(seed, u64::from(stream)), inputs);
            // Two lines at a time: one generator alone would wait for its own last step.
            for line in (0..block.lines()).step_by(2) {
                let word = first_word + (line * Line::WORDS) as u64;
                let mut low = Generators::<V>::new(stream_seed, word);
                let mut high = Generators::<V>::new(stream_seed, word + Line::WORDS as u64);
                let mut input = stream * INPUTS_PER_GENERATOR;
                wanted = inputs;
                while let [(next, slot), rest @ ..] = wanted
                    && next / INPUTS_PER_GENERATOR == stream
                {
                    let draws = (low.next(), high.next());
                    if input == *next {
                        let lines = &mut block.slot_mut(*slot)[line..line + 2];
                        (lines[0], lines[1]) = draws;
                        wanted = rest;
                    }
                    input += 1;
                }
            }
            inputs = wanted;
        }
    }
}
