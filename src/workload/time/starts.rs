//! The cycles of a trace in which faults start, numbered from 0 as the vectors of a run.

use std::ops::Range;

use rand::SeedableRng;
use rand::seq::index;
use rand_xoshiro::Xoshiro256PlusPlus;
use serde::{Deserialize, Serialize};

use crate::workload::bits;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Starts {
    /// Each stretch of consecutive cycles, with the number of its first. In order, and none is empty.
    runs: Vec<(u64, Range<u64>)>,
}

impl FromIterator<Range<u64>> for Starts {
    fn from_iter<Runs: IntoIterator<Item = Range<u64>>>(runs: Runs) -> Self {
        let mut starts = Starts::default();
        for run in runs.into_iter().filter(|run| !run.is_empty()) {
            starts.runs.push((starts.len(), run));
        }
        starts
    }
}

impl Starts {
    pub fn len(&self) -> u64 {
        self.runs.last().map_or(0, |(first, run)| first + run.end - run.start)
    }

    /// Each stretch of consecutive cycles, after the number of its first.
    pub fn stretches(&self) -> &[(u64, Range<u64>)] {
        &self.runs
    }

    fn runs_from(&self, number: u64) -> &[(u64, Range<u64>)] {
        &self.runs[self.runs.partition_point(|&(first, _)| first <= number).saturating_sub(1)..]
    }

    pub fn cycle(&self, number: u64) -> u64 {
        let (first, run) = &self.runs_from(number)[0];
        run.start + number - first
    }

    /// So many distinct ones of them, at random.
    pub fn sample(&self, count: u64, seed: u64) -> Starts {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        let mut numbers = index::sample(&mut rng, self.len() as usize, count as usize).into_vec();
        numbers.sort_unstable();
        numbers.into_iter().map(|number| self.cycle(number as u64)).map(|cycle| cycle..cycle + 1).collect()
    }

    /// What a column holds `later` cycles after each of the 64 starts from `number` on. Beyond the last, anything.
    pub fn word(&self, column: &[u64], number: u64, later: u64) -> u64 {
        let mut word = 0;
        for (first, run) in self.runs_from(number).iter().take_while(|&&(first, _)| first < number + 64) {
            let (bit, skipped) = (first.saturating_sub(number), number.saturating_sub(*first));
            word = word & !(!0 << bit) | bits::word_from(column, run.start + skipped + later) << bit;
        }
        word
    }
}
