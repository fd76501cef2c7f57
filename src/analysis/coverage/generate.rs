//! Settles the faults that the patterns missed: each gets a test, or the proof that there is none.
//!
//! Tests name few inputs, so several share a pattern. The inputs that are still open get random values, and a
//! simulation then spares the search all other faults that the new patterns happen to show.

use std::sync::Mutex;

use rayon::prelude::*;

use crate::boolean::atpg::{Search, SearchCircuit};
use crate::boolean::{Exposer, Exposure};
use crate::error::Result;
use crate::fault::Effect;
use crate::fault::Part;
use crate::index::Id;
use crate::index::LutId;
use crate::netlist::Logic;
use crate::progress::Progress;
use crate::simd::{Bits, Line};
use crate::solve::Grading;
use crate::workload::{Vectors, substream};

/// After so many conflicts, the quick search leaves a fault to the general solver.
const QUICK_CONFLICTS: u32 = 1000;
/// Each node of the budget pays for so many steps of all searches together.
const WORK_PER_NODE: u64 = 8;
/// The general solver gets a conflict for so many nodes of the budget; with a top-up, `PATIENCE` times as many.
const NODES_PER_CONFLICT: u64 = 1024;
const PATIENCE: u64 = 64;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Finding {
    Testable,
    Redundant,
    /// The budget did not last.
    Open,
}

pub(super) struct Generator<'a> {
    pub logic: &'a Logic,
    pub budget: u64,
    /// Whether the patterns are wanted. The budget is then for each fault, not for all.
    pub tops_up: bool,
    pub seed: u64,
    pub progress: &'a Progress,
}

/// A value for each of the logic's inputs.
pub(super) type Pattern = Vec<bool>;

impl Generator<'_> {
    /// The finding on each of these stuck-at faults, and with `tops_up`, patterns that show all testable ones.
    pub fn settle(&self, faults: &[Part<LutId>]) -> Result<(Vec<Finding>, Vec<Pattern>)> {
        let (mut findings, mut patterns) = (vec![Finding::Open; faults.len()], Vec::new());
        if faults.is_empty() || self.budget == 0 {
            return Ok((findings, patterns));
        }
        let circuit = SearchCircuit::new(self.logic, faults.iter().map(|&(node, _)| node));
        let idle_searches = Mutex::new(Vec::new());
        // Neighbours tend to share their tests, so a round takes faults from all over the circuit.
        let mut untried: Vec<usize> = (0..faults.len()).collect();
        untried.sort_by_cached_key(|&fault| substream(0, fault as u64));
        let mut work_left = if self.tops_up { u64::MAX } else { self.budget.saturating_mul(WORK_PER_NODE) };
        self.progress.plan(faults.len() as u64);
        while !untried.is_empty() && work_left > 0 {
            let before = untried.len();
            let round = untried.split_off(before.saturating_sub((before / 8).clamp(64, Line::LANES)));
            let search = |&fault: &usize| {
                self.progress.check()?;
                let idle = idle_searches.lock().expect("no thread panics with it").pop();
                let mut search = idle.unwrap_or_else(|| Search::new(&circuit));
                let answer = self.expose(&mut search, faults[fault]);
                idle_searches.lock().expect("no thread panics with it").push(search);
                Ok(answer)
            };
            let answers: Vec<(Exposure, u64)> = round.par_iter().map(search).collect::<Result<_>>()?;
            let mut batch = Batch::new(self.logic.inputs().len());
            for (&fault, (exposure, work)) in round.iter().zip(answers) {
                work_left = work_left.saturating_sub(work);
                match exposure {
                    Exposure::Never => findings[fault] = Finding::Redundant,
                    Exposure::Unknown => {}
                    Exposure::By(test) => {
                        findings[fault] = Finding::Testable;
                        batch.add(&test);
                    }
                }
            }
            let new = batch.filled(substream(self.seed, before as u64));
            let firsts = self.simulate(&new, untried.iter().map(|&fault| faults[fault]))?;
            for (&fault, _) in untried.iter().zip(firsts).filter(|(_, first)| first.is_some()) {
                findings[fault] = Finding::Testable;
            }
            untried.retain(|&fault| findings[fault] == Finding::Open);
            patterns.extend(new.into_iter().filter(|_| self.tops_up));
            self.progress.advance((before - untried.len()) as u64)?;
        }
        self.progress.advance(untried.len() as u64)?;
        let patterns = self.compacted(patterns, faults, &mut findings)?;
        Ok((findings, patterns))
    }

    fn expose(&self, search: &mut Search, (node, effect): Part<LutId>) -> (Exposure, u64) {
        let (exposure, work) = search.expose(node, effect == Effect::Stuck(true), QUICK_CONFLICTS);
        if exposure != Exposure::Unknown {
            return (exposure, work);
        }
        let conflicts = self.budget.saturating_mul(if self.tops_up { PATIENCE } else { 1 }) / NODES_PER_CONFLICT;
        let weights = vec![0.5; self.logic.inputs().len()];
        let (exposure, more) = Exposer::new(self.logic, &weights).expose(&[node], effect, conflicts);
        (exposure, work + more)
    }

    /// The first of the patterns that shows each fault.
    fn simulate(&self, patterns: &[Pattern], faults: impl Iterator<Item = Part<LutId>>) -> Result<Vec<Option<u64>>> {
        let word = |some: &[Pattern], input: usize| {
            some.iter().rev().fold(0, |word: u64, pattern| word << 1 | u64::from(pattern[input]))
        };
        let inputs = self.logic.inputs();
        let column = |input| patterns.chunks(64).map(|some| word(some, input)).collect();
        let columns: Vec<Vec<u64>> = (0..inputs.len()).map(column).collect();
        let mut by_position = vec![None; inputs.last().map_or(0, |(position, _)| position.index() + 1)];
        inputs.iter().zip(&columns).for_each(|(&(position, _), column)| by_position[position] = Some(&column[..]));
        let unwatched = self.progress.portion(0);
        let grading =
            Grading { vectors: Vectors::Given(&by_position), count: patterns.len() as u64, progress: &unwatched };
        grading.first_detections(self.logic, &Vec::from_iter(faults))
    }

    /// Drops the patterns that the later ones make needless, and then those that the earlier ones do.
    fn compacted(
        &self,
        mut patterns: Vec<Pattern>,
        faults: &[Part<LutId>],
        findings: &mut [Finding],
    ) -> Result<Vec<Pattern>> {
        for _ in 0..if patterns.is_empty() { 0 } else { 2 } {
            patterns.reverse();
            let wanted: Vec<usize> = (0..faults.len()).filter(|&fault| findings[fault] != Finding::Redundant).collect();
            let firsts = self.simulate(&patterns, wanted.iter().map(|&fault| faults[fault]))?;
            let mut is_needed = vec![false; patterns.len()];
            for (fault, first) in wanted.into_iter().zip(firsts) {
                findings[fault] = if first.is_some() { Finding::Testable } else { Finding::Open };
                first.into_iter().for_each(|pattern| is_needed[pattern as usize] = true);
            }
            patterns =
                patterns.into_iter().zip(is_needed).filter_map(|(pattern, keep)| keep.then_some(pattern)).collect();
            self.progress.check()?;
        }
        Ok(patterns)
    }
}

/// Up to 512 tests, each in the first pattern that agrees with it.
struct Batch {
    /// For each input, the patterns that need a 0, and those that need a 1.
    needs: Vec<[Line; 2]>,
    patterns: usize,
}

impl Batch {
    fn new(inputs: usize) -> Self {
        Batch { needs: vec![[Line::ZERO; 2]; inputs], patterns: 0 }
    }

    fn add(&mut self, test: &[(usize, bool)]) {
        let agreeing = |lanes: Line, &(input, value): &(usize, bool)| lanes & !self.needs[input][usize::from(!value)];
        let lane = test.iter().fold(Line::filled(true), agreeing).lanes().next().expect("there is a lane per test");
        test.iter().for_each(|&(input, value)| self.needs[input][usize::from(value)].set(lane, true));
        self.patterns = self.patterns.max(lane + 1);
    }

    fn filled(&self, seed: u64) -> Vec<Pattern> {
        let column = |([zeros, ones], input): (&[Line; 2], u64)| {
            let coins = Line(std::array::from_fn(|word| substream(substream(seed, input), word as u64)));
            *ones | (coins & !*zeros)
        };
        let columns: Vec<Line> = self.needs.iter().zip(0..).map(column).collect();
        (0..self.patterns).map(|lane| columns.iter().map(|column| column.lane(lane)).collect()).collect()
    }
}
