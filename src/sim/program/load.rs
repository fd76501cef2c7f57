//! Fills the input slots of a block with [`Vectors`].
//!
//! The bits of a vector depend only on the seed, the vector's number and the input. `Vectors::word` defines them one
//! word at a time. Inputs that are 1 half of the time get the very same bits faster here, from eight generators that
//! run side by side in vector registers.

use super::block::{Block, Slot};
use crate::index::InputId;
use crate::simd::{Bits, Kernel, Level, Line};
use crate::workload::vectors::{GOLDEN_GAMMA, INPUTS_PER_GENERATOR, SCRAMBLE_FACTORS, scramble, weight};
use crate::workload::{Vectors, substream};

impl Vectors<'_> {
    /// Loads a block that starts at vector `first`. `inputs` pairs each input, in rising order, with its slot.
    pub(crate) fn load(&self, level: Level, inputs: &[(InputId, Slot)], first: u64, block: &mut Block) {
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
    inputs: &'a [(InputId, Slot)],
    first_word: u64,
    block: &'a mut Block,
}

impl Kernel for LoadFair<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Bits>(self) {
        let LoadFair { seed, mut inputs, first_word, block } = self;
        while let Some(&(first_input, _)) = inputs.first() {
            let stream = first_input.0 / INPUTS_PER_GENERATOR;
            let (stream_seed, mut wanted) = (substream(seed, u64::from(stream)), inputs);
            // Two lines at a time: one generator alone would wait for its own last step.
            for line in (0..block.lines()).step_by(2) {
                let word = first_word + (line * Line::WORDS) as u64;
                let mut low = Generators::<V>::new(stream_seed, word);
                let mut high = Generators::<V>::new(stream_seed, word + Line::WORDS as u64);
                let mut input = stream * INPUTS_PER_GENERATOR;
                wanted = inputs;
                while let [(next, slot), rest @ ..] = wanted
                    && next.0 / INPUTS_PER_GENERATOR == stream
                {
                    let draws = (low.next(), high.next());
                    if input == next.0 {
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
