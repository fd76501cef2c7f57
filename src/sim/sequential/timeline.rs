//! The fault-free circuit from cycle to cycle, for a block of runs at once.
//!
//! Each vector of a block stands for a whole run. With fresh inputs it is a run from the initial state, with a warm-up
//! and new random inputs in each cycle. With a trace, vector `k` is the stretch of that trace which begins at its
//! `k`-th starting cycle. [`Timeline::start`] gives the state in which faults begin, and [`Timeline::observe`]
//! simulates one cycle after another.

use serde::{Deserialize, Serialize};

use super::circuit::{Circuit, Initial};
use crate::error::Result;
use crate::index::{Id, LutId};
use crate::netlist::{Logic, Netlist};
use crate::sim::Run;
use crate::sim::program::block::{Block, VALID_SLOT, Width};
use crate::sim::program::good::Good;
use crate::simd::{Bits, Line};
use crate::workload::{Drive, Pulse, Schedule, Starts, Vectors, substream};

/// The stream of a seed that draws initial states. Those below are the cycles'.
const INITIAL_STREAM: u64 = u64::MAX;

/// What the vectors stand for.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) enum Runs {
    /// Each is a run of its own on fresh inputs, which is observed after so many cycles.
    Fresh { warm_up: u64 },
    /// Each is a stretch of one trace. `states` has a bit per cycle for each register that is read.
    Recorded { starts: Starts, states: Vec<Vec<u64>> },
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Timeline {
    pub circuit: Circuit,
    /// For each primary input that is used: its fixed pattern, such as a reset's, unless the vectors drive it.
    pub pulses: Vec<Option<Pulse>>,
    pub runs: Runs,
}

impl Timeline {
    /// For fresh inputs. `logic` is the whole of a netlist with one clock.
    pub fn new(netlist: &Netlist, logic: &Logic, schedule: &Schedule, warm_up: u64) -> Self {
        let drives = logic.inputs().iter().filter_map(|(position, _)| schedule.drives.get(position.index()));
        let pulses = drives.map(|drive| if let Drive::Pulse(pulse) = drive { Some(*pulse) } else { None }).collect();
        Timeline { circuit: Circuit::new(netlist, logic, schedule), pulses, runs: Runs::Fresh { warm_up } }
    }

    /// For a trace, given each flip-flop's state in every cycle.
    pub fn recorded(self, starts: Starts, mut states: Vec<Vec<u64>>) -> Self {
        let states =
            self.circuit.read_registers().map(|(position, ..)| std::mem::take(&mut states[position])).collect();
        Timeline { runs: Runs::Recorded { starts, states }, ..self }
    }

    /// The cycles in which the vectors begin, if they are stretches of a trace.
    pub(super) fn starts(&self) -> Option<&Starts> {
        if let Runs::Recorded { starts, .. } = &self.runs { Some(starts) } else { None }
    }

    /// The columns of a trace's primary inputs, followed by those of its states.
    pub(super) fn with_states<'a>(&'a self, primary: &[Option<&'a [u64]>]) -> Vec<Option<&'a [u64]>> {
        let mut columns = primary.to_vec();
        if let Runs::Recorded { states, .. } = &self.runs {
            columns.resize(primary.len() + self.circuit.registers.len(), None);
            for ((position, ..), column) in self.circuit.read_registers().zip(states) {
                columns[primary.len() + position] = Some(column);
            }
        }
        columns
    }

    /// The number of random bits that make up a fresh run of so many cycles: initial states, and inputs.
    pub fn coins(&self, cycles: u64) -> usize {
        let in_a_cycle = self.pulses.iter().filter(|pulse| pulse.is_none()).count();
        let initial = self.circuit.read_registers().filter(|(.., register)| register.initial == Initial::Random);
        in_a_cycle.saturating_mul(cycles as usize).saturating_add(initial.count())
    }

    /// The lines of each register that is read, in the first observed cycle of the block that starts at `first`.
    pub(crate) fn start(&self, good: &Good, run: &Run, first: u64, block: &mut Block) -> Vec<Line> {
        let registers = self.circuit.read_registers();
        let mut state = vec![Line::ZERO; registers.clone().count() * block.lines()];
        if let Runs::Recorded { starts, states } = &self.runs {
            for (lines, column) in state.chunks_mut(block.lines()).zip(states) {
                fill(lines, first, |vector| starts.word(column, vector, 0));
            }
            return state;
        }
        let mut coins = 0..;
        for (lines, (position, _, register)) in state.chunks_mut(block.lines()).zip(registers.clone()) {
            match (register.initial, run.vectors) {
                (Initial::Value(value), _) => lines.fill(Line::filled(value)),
                (Initial::Random, Vectors::Random { seed, .. }) => {
                    let random = Vectors::Random { seed: substream(seed, INITIAL_STREAM), probabilities: &[] };
                    fill(lines, first, |vector| random.column_word(position, vector / 64));
                }
                (Initial::Random, all) => {
                    let coin = coins.next().expect("the range has no end");
                    fill(lines, first, |vector| all.column_word(coin, vector / 64));
                }
                (Initial::ClockLevel(_), _) => {}
            }
        }
        if registers.clone().any(|(.., register)| register.clock_level().is_some()) {
            self.clock(good, run, (first, 0), &mut state.clone(), block);
            for (lines, (.., register)) in state.chunks_mut(block.lines()).zip(registers) {
                if let Some(node) = register.clock_level() {
                    lines.iter_mut().enumerate().for_each(|(at, line)| *line = block.line(good.value(node), at));
                }
            }
        }
        (0..self.warm_up()).for_each(|cycle| self.clock(good, run, (first, cycle), &mut state, block));
        state
    }

    /// Simulates the observed cycle `cycle` into the block, and advances the state.
    pub(crate) fn observe(
        &self,
        good: &Good,
        run: &Run,
        (first, cycle): (u64, u32),
        state: &mut [Line],
        block: &mut Block,
    ) {
        self.clock(good, run, (first, self.warm_up() + u64::from(cycle)), state, block);
    }

    /// Puts only the primary inputs of an observed cycle into the block.
    pub(crate) fn load_observed(&self, good: &Good, run: &Run, (first, cycle): (u64, u32), block: &mut Block) {
        self.load_inputs(good, run, (first, self.warm_up() + u64::from(cycle)), block);
    }

    fn warm_up(&self) -> u64 {
        if let Runs::Fresh { warm_up } = self.runs { warm_up } else { 0 }
    }

    /// The position of a watched output whose strobe is 0 in all of `cycles` observed cycles of every vector.
    pub(crate) fn never_observed(&self, logic: &Logic, cycles: u32, run: &Run) -> Result<Option<usize>> {
        let watched = self.circuit.watched.iter().enumerate();
        let mut silent: Vec<(usize, LutId)> = watched.filter_map(|(at, own)| Some((at, own.strobe?))).collect();
        if silent.is_empty() {
            return Ok(None);
        }
        let (good, width) = (Good::new(logic), Width::ALL[0]);
        let mut block = Block::new(good.program.slots(), width);
        for first in run.range.clone().step_by(width.vectors() as usize) {
            block.set_valid(run.range.end - first);
            let mut state = self.start(&good, run, first, &mut block);
            for cycle in 0..cycles {
                run.progress.check()?;
                self.observe(&good, run, (first, cycle), &mut state, &mut block);
                let is_low =
                    |node, line| block.line(good.value(node), line) & block.slot(VALID_SLOT)[line] == Line::ZERO;
                silent.retain(|&(_, node)| (0..block.lines()).all(|line| is_low(node, line)));
                if silent.is_empty() {
                    return Ok(None);
                }
            }
        }
        Ok(Some(silent[0].0))
    }

    fn clock(&self, good: &Good, run: &Run, (first, cycle): (u64, u64), state: &mut [Line], block: &mut Block) {
        let lines = block.lines();
        self.load_inputs(good, run, (first, cycle), block);
        for ((_, node, _), state) in self.circuit.read_registers().zip(state.chunks(lines)) {
            block.slot_mut(good.value(node).slot).copy_from_slice(state);
        }
        good.program.run(run.tuning.level, block, &mut []);
        for ((.., register), state) in self.circuit.read_registers().zip(state.chunks_mut(lines)) {
            block.copy_out(run.tuning.level, good.value(register.next), state);
        }
    }

    fn load_inputs(&self, good: &Good, run: &Run, (first, cycle): (u64, u64), block: &mut Block) {
        let inputs = &good.inputs[..self.pulses.len()];
        if let Vectors::Random { seed, probabilities } = run.vectors {
            let fresh = Vectors::Random { seed: substream(seed, cycle), probabilities };
            fresh.load(run.tuning.level, inputs, first, block);
        }
        // Only an enumeration needs to know how many random bits came before this cycle.
        let mut rank = if matches!(run.vectors, Vectors::All) { self.coins(cycle) } else { 0 };
        for (&(position, slot), pulse) in inputs.iter().zip(&self.pulses) {
            let lines = block.slot_mut(slot);
            match (pulse, run.vectors, &self.runs) {
                (Some(pulse), ..) => lines.fill(Line::filled(pulse.at(cycle))),
                (None, Vectors::Given(columns), Runs::Recorded { starts, .. }) => {
                    fill(lines, first, |vector| starts.word(columns[position].unwrap_or_default(), vector, cycle));
                }
                (None, Vectors::All, _) => {
                    fill(lines, first, |vector| Vectors::All.word(position, rank, vector / 64));
                    rank += 1;
                }
                _ => {}
            }
        }
    }
}

/// Fills lines whose first vector is `first` with the word that begins at each 64th.
fn fill(lines: &mut [Line], first: u64, word_from: impl Fn(u64) -> u64) {
    let words = lines.iter_mut().flat_map(|line| &mut line.0);
    words.zip((first..).step_by(64)).for_each(|(word, vector)| *word = word_from(vector));
}
