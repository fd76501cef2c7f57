//! Strikes every site with every pulse width on every vector, and adds up the time for which each strike is latched.
//!
//! Vectors are taken a block at a time, and threads share out the fan-out-free regions. A *round* is one simulation of
//! a region's root, and serves all sites whose pulses arrive there alike. The sums are floating-point, so they are
//! added in a fixed order, and threads cannot change them.

use std::sync::Mutex;

use rayon::prelude::*;

use super::circuit::{Circuit, StageId};
use super::exposure::Exposure;
use super::gate::Settled;
use super::latched::{LatchedErrors, UpsetSimulator};
use super::regions::{Arrival, Round, Walk, rounds};
use super::waves::Waves;
use super::words::{LANES, WORDS, Wide, Word};
use crate::error::Result;
use crate::index::{Id, ids};
use crate::netlist::NodeId;
use crate::sim::program::block::{Block, Slot, VALID_SLOT};
use crate::sim::{Run, Width};
use crate::simd::{Bits, Kernel};
use crate::timing::Femtoseconds;

/// A net that changes at more times than this has few vectors in each change. Its strike is redone word by word.
const MOST_SHARED_CHANGES: usize = 1000;
/// The roots that a thread takes at a time.
const ROOTS_PER_TURN: usize = 32;
/// A large region is answered in pieces, so that it takes little memory.
const ARRIVALS_AT_ONCE: usize = 1024;

/// Over vectors: the sum of the time for which a strike is latched, at most a period each, and that of its square.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Moments {
    pub sum: f64,
    pub squares: f64,
}

impl Moments {
    #[inline(always)]
    pub fn add(&mut self, more: Moments) {
        self.sum += more.sum;
        self.squares += more.squares;
    }
}

pub(crate) struct Strikes<'a> {
    pub circuit: &'a Circuit,
    /// Distinct.
    pub sites: &'a [NodeId],
    pub widths: &'a [Femtoseconds],
    pub period: Femtoseconds,
    /// Unless it is empty, each vector weighs as much as it is likely, with these chances of a 1 at the scan inputs.
    pub chances: &'a [f64],
    /// With it, only what leads to a wrong output counts.
    pub latched_errors: Option<&'a LatchedErrors<'a>>,
    pub most_shared_changes: usize,
}

/// The fault-free value of every stage in one block of vectors.
pub(super) struct SettledBlock {
    pub first: u64,
    values: Vec<Wide>,
    valid: Wide,
    /// By lane; empty if all are 1.
    weights: Vec<f64>,
}

/// What some strikes add to the results, each with the position of its site and width among those.
#[derive(Default)]
pub(super) struct Contributions(Vec<(usize, Moments)>);

impl Contributions {
    /// `latched` is by lane.
    #[inline(always)]
    pub fn add(&mut self, arrival: &Arrival, latched: &[f64], vectors: &SettledBlock) {
        let mut moments = Moments::default();
        arrival.lanes.for_each_lane(
            #[inline(always)]
            |lane| {
                let weighted = latched[lane] * vectors.weights.get(lane).unwrap_or(&1.0);
                moments.add(Moments { sum: weighted, squares: weighted * latched[lane] });
            },
        );
        self.0.push((arrival.tally, moments));
    }

    /// For vectors of equal weight, in groups that are exposed equally long.
    #[inline(always)]
    fn add_groups(&mut self, arrival: &Arrival, groups: &[(Femtoseconds, Wide)], period: Femtoseconds) {
        let mut moments = Moments::default();
        for &(length, lanes) in groups {
            let (latched, count) = (length.min(period) as f64, (lanes & arrival.lanes).count() as f64);
            moments.add(Moments { sum: count * latched, squares: count * latched * latched });
        }
        self.0.push((arrival.tally, moments));
    }
}

impl<'a> Strikes<'a> {
    /// With the flip-flops cut and all vectors alike.
    pub fn new(circuit: &'a Circuit, sites: &'a [NodeId], widths: &'a [Femtoseconds], period: Femtoseconds) -> Self {
        let most_shared_changes = MOST_SHARED_CHANGES;
        Strikes { circuit, sites, widths, period, chances: &[], latched_errors: None, most_shared_changes }
    }

    /// For each site, those of each width. They do not depend on the number of threads.
    pub fn count(&self, run: &Run) -> Result<Vec<Moments>> {
        let circuit = self.circuit;
        let mut site_at = vec![None; circuit.len()];
        for (node, site) in self.sites.iter().zip(0..) {
            circuit.stage_of[node.index()].into_iter().for_each(|stage| site_at[stage] = Some(site));
        }
        let mut has_site: Vec<bool> = site_at.iter().map(Option::is_some).collect();
        for stage in ids::<StageId>(circuit.len()).filter(|&stage| circuit.is_inner(stage)) {
            has_site[circuit.readers[stage][0]] |= has_site[stage];
        }
        let roots: Vec<StageId> =
            ids(circuit.len()).filter(|&stage| has_site[stage] && !circuit.is_inner(stage)).collect();

        let mut tallies = vec![Moments::default(); self.sites.len() * self.widths.len()];
        let mut vectors =
            SettledBlock { first: 0, values: vec![Wide::ZERO; circuit.len()], valid: Wide::ZERO, weights: Vec::new() };
        let mut drawn = Block::new(VALID_SLOT.index() + 1 + circuit.inputs.len(), Width::ALL[0]);
        let idle = Mutex::new(Vec::new());
        run.progress.plan(run.len().div_ceil(LANES as u64) * roots.len() as u64);
        for first in run.range.clone().step_by(LANES).filter(|_| !roots.is_empty()) {
            self.settle_block(run, first, &mut drawn, &mut vectors);
            let turn = |roots: &[StageId]| {
                let known = idle.lock().expect("no thread panics").pop();
                let mut worker = known.unwrap_or_else(|| Worker::new(self, &site_at, run));
                let contributions = run.tuning.level.run(Turn { worker: &mut worker, roots, vectors: &vectors })?;
                idle.lock().expect("no thread panics").push(worker);
                Ok(contributions)
            };
            let contributions: Vec<Contributions> =
                roots.par_chunks(ROOTS_PER_TURN).with_max_len(1).map(turn).collect::<Result<_>>()?;
            contributions
                .into_iter()
                .flat_map(|contributions| contributions.0)
                .for_each(|(tally, more)| tallies[tally].add(more));
        }
        Ok(tallies)
    }

    fn settle_block(&self, run: &Run, first: u64, drawn: &mut Block, vectors: &mut SettledBlock) {
        let (inputs, count) = (&self.circuit.inputs, (run.range.end - first).min(LANES as u64) as usize);
        (vectors.first, vectors.valid) = (first, Wide::ZERO);
        (0..count).for_each(|lane| vectors.valid.set(lane));
        match self.latched_errors {
            Some(latched_errors) => {
                let values = latched_errors.first_cycle(run, first);
                inputs.iter().zip(values).for_each(|(&(_, stage), value)| vectors.values[stage] = value);
            }
            None => {
                let slots = Vec::from_iter(self.circuit.inputs().zip((VALID_SLOT.0 + 1..).map(Slot)));
                run.vectors.load(run.tuning.level, &slots, first, drawn);
                for (&(_, stage), (_, slot)) in inputs.iter().zip(slots) {
                    vectors.values[stage] = Wide::from_lines(|line| drawn.slot(slot)[line]);
                }
            }
        }
        run.tuning.level.run(Settle { circuit: self.circuit, values: &mut vectors.values });
        if !self.chances.is_empty() {
            vectors.weights = vec![1.0; LANES];
            for &(input, stage) in inputs {
                let (ones, chance) = (vectors.values[stage], self.chances[input]);
                ones.for_each_lane(|lane| vectors.weights[lane] *= chance);
                (!ones).for_each_lane(|lane| vectors.weights[lane] *= 1.0 - chance);
            }
        }
    }
}

// Closures that borrow mutably would be called through a shim, which is not compiled for each instruction set.
struct Settle<'a> {
    circuit: &'a Circuit,
    values: &'a mut [Wide],
}

impl Kernel for Settle<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Bits>(self) {
        self.circuit.settle(self.values);
    }
}

struct Turn<'t, 'a> {
    worker: &'t mut Worker<'a>,
    roots: &'t [StageId],
    vectors: &'t SettledBlock,
}

impl Kernel for Turn<'_, '_> {
    type Output = Result<Contributions>;

    #[inline(always)]
    fn run<V: Bits>(self) -> Result<Contributions> {
        self.worker.strike_regions(self.roots, self.vectors)
    }
}

/// What one thread works with.
struct Worker<'a> {
    strikes: &'a Strikes<'a>,
    run: &'a Run<'a>,
    site_at: &'a [Option<u32>],
    walk: Walk<'a>,
    arrivals: Vec<Arrival>,
    wide: (Waves<'a, Wide>, Exposure<Wide>),
    narrow: (Waves<'a, u64>, Exposure<u64>),
    /// Of the exposure: by lane, or else each with its vectors.
    lengths: Vec<Femtoseconds>,
    groups: Vec<(Femtoseconds, Wide)>,
    latched: Vec<f64>,
    simulator: Option<UpsetSimulator<'a>>,
}

impl<'a> Worker<'a> {
    fn new(strikes: &'a Strikes, site_at: &'a [Option<u32>], run: &'a Run) -> Self {
        Worker {
            strikes,
            run,
            site_at,
            walk: Walk::new(strikes.circuit),
            arrivals: Vec::new(),
            wide: (Waves::new(strikes.circuit), Exposure::new()),
            narrow: (Waves::new(strikes.circuit), Exposure::new()),
            lengths: vec![0; LANES],
            groups: Vec::new(),
            latched: vec![0.0; LANES],
            simulator: strikes
                .latched_errors
                .map(|latched_errors| UpsetSimulator::new(latched_errors, strikes.period, run)),
        }
    }

    #[inline(always)]
    fn strike_regions(&mut self, roots: &[StageId], vectors: &SettledBlock) -> Result<Contributions> {
        let (mut contributions, widths) = (Contributions::default(), self.strikes.widths);
        for &root in roots {
            self.walk.start(root, vectors.valid);
            let mut is_done = false;
            while !is_done {
                let stage = self.walk.next(Settled { values: &vectors.values, word: 0 });
                if let Some(site) = stage.and_then(|stage| self.site_at[stage]) {
                    for (position, &width) in widths.iter().enumerate() {
                        self.arrivals.extend(self.walk.arrivals(width, site as usize * widths.len() + position));
                    }
                }
                is_done = stage.is_none();
                if is_done || self.arrivals.len() >= ARRIVALS_AT_ONCE {
                    for round in rounds(&self.arrivals) {
                        self.run.progress.check()?;
                        self.strike(root, &round, vectors, &mut contributions);
                    }
                    self.arrivals.clear();
                }
            }
            self.run.progress.advance(1)?;
        }
        self.simulator.iter_mut().for_each(|simulator| simulator.follow(vectors, &mut contributions));
        self.run.progress.check().map(|()| contributions)
    }

    #[inline(always)]
    fn strike(&mut self, root: StageId, round: &Round, vectors: &SettledBlock, contributions: &mut Contributions) {
        let arrivals = round.arrivals.iter().map(|&at| &self.arrivals[at]);
        self.simulator.iter_mut().for_each(|simulator| simulator.begin(root, arrivals.clone().copied().collect()));
        let ((waves, exposure), settled) = (&mut self.wide, Settled { values: &vectors.values, word: 0 });
        if waves.strike(root, round.pulses.iter().copied(), settled, self.strikes.most_shared_changes, exposure).is_ok()
        {
            exposure.join();
            if self.simulator.is_none() && vectors.weights.is_empty() && exposure.group_by_length(&mut self.groups) {
                for arrival in arrivals {
                    contributions.add_groups(arrival, &self.groups, self.strikes.period);
                }
                return;
            }
            exposure.write_lengths(&mut self.lengths);
            self.simulator.iter_mut().for_each(|simulator| simulator.add(exposure, 0, &self.lengths, vectors));
        } else {
            let (waves, exposure) = &mut self.narrow;
            for word in 0..WORDS {
                let pulses = round.pulses.iter().map(|(width, lanes)| (*width, lanes.0[word]));
                // Without a limit it cannot fail.
                _ = waves.strike(root, pulses, Settled { word, ..settled }, usize::MAX, exposure);
                let lengths = &mut self.lengths[64 * word..][..64];
                exposure.join();
                exposure.write_lengths(lengths);
                self.simulator.iter_mut().for_each(|simulator| simulator.add(exposure, word, lengths, vectors));
            }
        }
        if let Some(simulator) = &mut self.simulator {
            return simulator.follow_if_full(vectors, contributions);
        }
        for (latched, &length) in self.latched.iter_mut().zip(&self.lengths) {
            *latched = length.min(self.strikes.period) as f64;
        }
        for arrival in arrivals {
            contributions.add(arrival, &self.latched, vectors);
        }
    }
}
