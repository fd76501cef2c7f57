//! What becomes of a glitch that flip-flops have latched, over the cycles that follow.
//!
//! Which flip-flops latch a glitch depends on when the clock edge comes. The times at which an edge catches anything
//! are cut into *slices*, within each of which the same flip-flops are wrong. An [`Upset`] gives each vector one slice,
//! and inverts what those flip-flops load. It is then followed without delays, as any faulty run is. The lengths of the
//! slices that lead to a wrong output are added up.

use super::circuit::StageId;
use super::exposure::Exposure;
use super::regions::Arrival;
use super::strikes::{Contributions, SettledBlock};
use super::words::{LANES, LINES, Wide, Word};
use crate::index::{Id, LutId, OutputId};
use crate::netlist::{Lists, Logic};
use crate::sim::program::block::{Block, Width};
use crate::sim::program::good::Good;
use crate::sim::sequential::faulty_run::{CycleSimulator, FaultyRun, OutputMonitor};
use crate::sim::{Run, Timeline};
use crate::timing::Femtoseconds;
use crate::workload::substream;

/// Upsets that share one fault-free simulation of each cycle.
const BATCH: usize = 128;
const WIDTH: Width = Width::ALL[0];

/// The times of the clock edge that are tried for each vector.
#[derive(Clone, Copy)]
pub(crate) enum Phases {
    All,
    /// One of those at which anything is wrong.
    Random {
        seed: u64,
    },
}

/// What is needed to follow latched errors: the circuit with one clock, and how it matches the timed one.
pub(crate) struct LatchedErrors<'a> {
    good: Good<'a>,
    outputs_at: Lists<OutputId>,
    timeline: &'a Timeline,
    cycles: u32,
    /// The node of each input of the timed circuit.
    inputs: Vec<LutId>,
    /// By endpoint: the nodes to invert so that its flip-flop loads a wrong value. An output has `None`.
    taps: Vec<Option<Vec<LutId>>>,
    pub phases: Phases,
}

impl<'a> LatchedErrors<'a> {
    pub fn new(
        logic: &'a Logic,
        timeline: &'a Timeline,
        cycles: u32,
        inputs: Vec<LutId>,
        taps: Vec<Option<Vec<LutId>>>,
    ) -> Self {
        debug_assert_eq!(WIDTH.lines(), LINES);
        let (good, outputs_at) = (Good::new(logic), logic.outputs_by_node());
        LatchedErrors { good, outputs_at, timeline, cycles, inputs, taps, phases: Phases::All }
    }

    fn block(&self) -> Block {
        Block::new(self.good.program.slots(), WIDTH)
    }

    /// The inputs of the timed circuit in the cycle of the strike.
    pub(super) fn first_cycle(&self, run: &Run, first: u64) -> impl Iterator<Item = Wide> {
        let mut block = self.block();
        let mut state = self.timeline.start(&self.good, run, first, &mut block);
        self.timeline.observe(&self.good, run, (first, 0), &mut state, &mut block);
        self.inputs.iter().map(move |&node| Wide::from_lines(|line| block.line(self.good.value(node), line)))
    }
}

/// One simulation of a region's root, whose result is known only once its upsets have been followed.
struct PendingRound {
    root: StageId,
    arrivals: Vec<Arrival>,
    /// By lane: the length of the exposure, and of the part of it that leads to a failure.
    exposed: Vec<Femtoseconds>,
    failing: Vec<Femtoseconds>,
    /// Its first upset.
    first: usize,
}

/// The flip-flops that are wrong in each vector, for one time of the clock edge.
struct Upset {
    /// Its position among the pending rounds.
    round: usize,
    /// The length of its slice. Without one it stands for the whole exposure.
    length: Option<Femtoseconds>,
    /// It inverts taps in the cycle of the strike, and states after that.
    run: FaultyRun,
}

pub(super) struct UpsetSimulator<'a> {
    latched_errors: &'a LatchedErrors<'a>,
    period: Femtoseconds,
    run: &'a Run<'a>,
    cycle: CycleSimulator<'a>,
    block: Block,
    rounds: Vec<PendingRound>,
    upsets: Vec<Upset>,
}

impl<'a> UpsetSimulator<'a> {
    pub fn new(latched_errors: &'a LatchedErrors, period: Femtoseconds, run: &'a Run) -> Self {
        let LatchedErrors { good, timeline, outputs_at, .. } = latched_errors;
        let monitor = OutputMonitor { good, circuit: &timeline.circuit, outputs_at, per_output: false };
        let (cycle, block) = (CycleSimulator::new(monitor, run.tuning.level), latched_errors.block());
        UpsetSimulator { latched_errors, period, run, cycle, block, rounds: Vec::new(), upsets: Vec::new() }
    }

    /// Starts a round.
    pub fn begin(&mut self, root: StageId, arrivals: Vec<Arrival>) {
        let first = self.upsets.len();
        self.rounds.push(PendingRound { root, arrivals, exposed: vec![0; LANES], failing: vec![0; LANES], first });
    }

    /// Takes the round's exposure in the vectors from that word on.
    pub fn add<W: Word>(
        &mut self,
        exposure: &Exposure<W>,
        word: usize,
        lengths: &[Femtoseconds],
        vectors: &SettledBlock,
    ) {
        let position = self.rounds.len() - 1;
        let round = &mut self.rounds[position];
        round.exposed[64 * word..][..lengths.len()].copy_from_slice(lengths);
        let upset = |length| Upset { round: position, length, run: FaultyRun::new(LINES) };
        let Phases::Random { seed } = self.latched_errors.phases else {
            let first = self.upsets.len();
            self.upsets.extend(exposure.slices().map(|(length, _)| upset(Some(length))));
            for (interval, lanes) in exposure.intervals() {
                for upset in &mut self.upsets[first..][exposure.slices_of(interval)] {
                    upset.add(&self.latched_errors.taps[interval.endpoint], lanes.widened(word));
                }
            }
            return;
        };

        let seed = substream(seed, round.root.index() as u64);
        let draw = |(lane, &length): (usize, &Femtoseconds)| {
            let coin = substream(seed, vectors.first + (64 * word + lane) as u64);
            ((u128::from(coin) * length as u128) >> 64) as Femtoseconds
        };
        let mut left: Vec<Femtoseconds> = lengths.iter().enumerate().map(draw).collect();
        // For each slice, the vectors whose edge comes before it.
        let (mut earlier, mut past) = (vec![Wide::ZERO], Wide::ZERO);
        for (length, wrong) in exposure.slices() {
            (wrong & !W::of(&past, word)).for_each_lane(|lane| {
                left[lane] -= length;
                if left[lane] < 0 {
                    past.set(64 * word + lane);
                }
            });
            earlier.push(past);
        }
        if self.upsets.len() == round.first {
            self.upsets.push(upset(None));
        }
        for (interval, lanes) in exposure.intervals() {
            let slices = exposure.slices_of(interval);
            let caught = lanes.widened(word) & (earlier[slices.end] ^ earlier[slices.start]);
            self.upsets[round.first].add(&self.latched_errors.taps[interval.endpoint], caught);
        }
    }

    pub fn follow_if_full(&mut self, vectors: &SettledBlock, contributions: &mut Contributions) {
        if self.upsets.len().max(self.rounds.len()) >= BATCH {
            self.follow(vectors, contributions);
        }
    }

    /// Follows all upsets so far, and adds the results of their rounds to `contributions`.
    pub fn follow(&mut self, vectors: &SettledBlock, contributions: &mut Contributions) {
        let LatchedErrors { good, timeline, cycles, .. } = self.latched_errors;
        let (mut upsets, mut state) = (std::mem::take(&mut self.upsets), None);
        for cycle in 0..*cycles {
            if upsets.iter().all(|upset| upset.run.states.is_empty()) || self.run.progress.check().is_err() {
                break;
            }
            let state = state.get_or_insert_with(|| timeline.start(good, self.run, vectors.first, &mut self.block));
            timeline.observe(good, self.run, (vectors.first, cycle), state, &mut self.block);
            for upset in upsets.iter_mut().filter(|upset| !upset.run.states.is_empty()) {
                self.cycle.clock(&self.block, &mut upset.run);
            }
        }
        for upset in upsets {
            let PendingRound { exposed, failing, .. } = &mut self.rounds[upset.round];
            let failed = Wide::from_lines(|line| upset.run.any[line]);
            failed.for_each_lane(|lane| failing[lane] += upset.length.unwrap_or(exposed[lane]));
        }
        for PendingRound { arrivals, exposed, failing, .. } in self.rounds.drain(..) {
            let latched = |(exposed, failing): (Femtoseconds, Femtoseconds)| {
                failing as f64 * if exposed > self.period { self.period as f64 / exposed as f64 } else { 1.0 }
            };
            let latched: Vec<f64> = exposed.into_iter().zip(failing).map(latched).collect();
            arrivals.iter().for_each(|arrival| contributions.add(arrival, &latched, vectors));
        }
    }
}

impl Upset {
    /// The endpoint with these taps is wrong at the edge in these vectors.
    fn add(&mut self, taps: &Option<Vec<LutId>>, lanes: Wide) {
        match taps {
            None => self.run.any.iter_mut().enumerate().for_each(|(line, any)| *any = *any | lanes.line(line)),
            Some(taps) if lanes.any() => taps.iter().for_each(|&tap| self.run.invert(tap, |line| lanes.line(line))),
            Some(_) => {}
        }
    }
}
