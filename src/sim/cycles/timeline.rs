//! The fault-free circuit from cycle to cycle: what each vector of a sequential run stands for.
//!
//! With fresh inputs, a vector is one run from the initial state. With a trace, vector `k` is the
//! stretch of that one run which begins at its `k`-th start.

use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::index::{Id, LutId, OutputId};
use crate::netlist::{Logic, Netlist};
use crate::sim::Run;
use crate::sim::lanes::{self, Circuit};
use crate::sim::machine::block::{Block, VALID_SLOT, Width};
use crate::sim::machine::good::Good;
use crate::simd::{Bits, Line};
use crate::workload::{Drive, Pulse, Schedule, Start, Starts, Vectors, substream};

/// The stream of a seed that draws initial states. Those below are the cycles'.
const INITIAL_STREAM: u64 = u64::MAX;

#[derive(Clone, Copy, Serialize, Deserialize)]
enum Initial {
    Value(bool),
    /// The how-manieth coin.
    Coin(usize),
    Level(LutId),
}

#[derive(Clone, Copy, Serialize, Deserialize)]
struct Register {
    position: usize,
    state: LutId,
    next: LutId,
    initial: Initial,
}

/// What a difference at an output means.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) enum Role {
    /// An error, wherever the strobe is 1 in the fault-free run.
    Watched {
        strobe: Option<LutId>,
    },
    Strobe,
    /// A flip-flop's next state, with the node of its state if that is read.
    Next {
        state: Option<LutId>,
        is_users: bool,
    },
}

#[derive(Clone, Serialize, Deserialize)]
enum Runs {
    Fresh {
        warm_up: u64,
    },
    /// With each register's state in every cycle.
    Recorded {
        starts: Starts,
        states: Vec<Vec<u64>>,
    },
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Timeline {
    /// For each primary input that is used: its pulse, unless the vectors drive it.
    pulses: Vec<Option<Pulse>>,
    /// The flip-flops whose state something reads.
    registers: Vec<Register>,
    /// By scan output.
    roles: Vec<Role>,
    initial_coins: usize,
    runs: Runs,
}

impl Timeline {
    /// For fresh inputs.
    pub fn new(netlist: &Netlist, logic: &Logic, schedule: &Schedule, warm_up: u64) -> Self {
        let node_of = logic.node_map(netlist.node_count());
        let strobe = |output: OutputId| node_of[netlist.scan_outputs()[output].node.index()];
        let mut roles: Vec<Role> =
            schedule.strobes.iter().map(|own| Role::Watched { strobe: own.and_then(strobe) }).collect();
        roles.resize(netlist.primary_outputs().len(), Role::Strobe);

        let (mut registers, mut initial_coins) = (Vec::new(), 0);
        for (position, (flip_flop, &start)) in netlist.flip_flops().iter().zip(&schedule.starts).enumerate() {
            let state = node_of[flip_flop.state.index()];
            roles.push(Role::Next { state, is_users: !matches!(start, Start::Level(_)) });
            let Some((state, next)) = state.zip(node_of[flip_flop.next.index()]) else { continue };
            let initial = match start {
                Start::Value(value) => Initial::Value(value),
                Start::Coin => Initial::Coin(initial_coins),
                Start::Level(node) => node_of[node.index()].map_or(Initial::Value(false), Initial::Level),
            };
            initial_coins += usize::from(start == Start::Coin);
            registers.push(Register { position, state, next, initial });
        }
        let drives = logic.inputs().iter().filter_map(|(position, _)| schedule.drives.get(position.index()));
        let pulses = drives.map(|drive| if let Drive::Pulse(pulse) = drive { Some(*pulse) } else { None }).collect();
        Timeline { pulses, registers, roles, initial_coins, runs: Runs::Fresh { warm_up } }
    }

    /// For a trace, given each flip-flop's state in every cycle.
    pub fn recorded(self, starts: Starts, mut states: Vec<Vec<u64>>) -> Self {
        let states = self.registers.iter().map(|register| std::mem::take(&mut states[register.position])).collect();
        Timeline { runs: Runs::Recorded { starts, states }, ..self }
    }

    /// Those of a trace.
    pub(super) fn starts(&self) -> Option<&Starts> {
        if let Runs::Recorded { starts, .. } = &self.runs { Some(starts) } else { None }
    }

    /// The circuit, and for a trace the columns of all its inputs, given those of the primary ones.
    pub(super) fn for_lanes<'a>(
        &'a self,
        logic: &Logic,
        primary: &[Option<&'a [u64]>],
    ) -> (Circuit, Vec<Option<&'a [u64]>>) {
        let mut columns = primary.to_vec();
        if let Runs::Recorded { states, .. } = &self.runs {
            columns.resize(primary.len() + self.registers.last().map_or(0, |last| last.position + 1), None);
            self.registers
                .iter()
                .zip(states)
                .for_each(|(register, column)| columns[primary.len() + register.position] = Some(column));
        }
        let registers = self.registers.iter().map(|&Register { state, next, .. }| lanes::Register {
            state: Some(state),
            next,
            level: None,
            is_users: true,
        });
        let watched = logic.outputs().iter().filter_map(|&(output, node)| match self.role(output) {
            Role::Watched { strobe } => Some(lanes::Watched { node, strobe, is_alarm: false }),
            Role::Strobe | Role::Next { .. } => None,
        });
        (
            Circuit { logic: logic.clone(), registers: registers.collect(), watched: watched.collect(), within: 0 },
            columns,
        )
    }

    /// The coins that make up a fresh run of so many cycles.
    pub fn coins(&self, cycles: u64) -> usize {
        let in_a_cycle = self.pulses.iter().filter(|pulse| pulse.is_none()).count();
        in_a_cycle.saturating_mul(cycles as usize).saturating_add(self.initial_coins)
    }

    pub(crate) fn role(&self, output: OutputId) -> Role {
        self.roles[output]
    }

    /// The state, register by register, in the first observed cycle of the block that starts at `first`.
    pub(crate) fn start(&self, good: &Good, run: &Run, first: u64, block: &mut Block) -> Vec<Line> {
        let mut state = vec![Line::ZERO; self.registers.len() * block.lines()];
        let warm_up = match &self.runs {
            Runs::Fresh { warm_up } => *warm_up,
            Runs::Recorded { starts, states } => {
                for (lines, column) in state.chunks_mut(block.lines()).zip(states) {
                    fill(lines, first, |vector| starts.word(column, vector, 0));
                }
                return state;
            }
        };
        for (lines, register) in state.chunks_mut(block.lines()).zip(&self.registers) {
            match (register.initial, run.vectors) {
                (Initial::Value(value), _) => lines.fill(Line::filled(value)),
                (Initial::Coin(_), Vectors::Random { seed, .. }) => {
                    let coins = Vectors::Random { seed: substream(seed, INITIAL_STREAM), probabilities: &[] };
                    fill(lines, first, |vector| coins.column_word(register.position, vector / 64));
                }
                (Initial::Coin(coin), all) => fill(lines, first, |vector| all.column_word(coin, vector / 64)),
                (Initial::Level(_), _) => {}
            }
        }
        if self.registers.iter().any(|register| matches!(register.initial, Initial::Level(_))) {
            self.clock(good, run, (first, 0), &mut state.clone(), block);
            for (lines, register) in state.chunks_mut(block.lines()).zip(&self.registers) {
                if let Initial::Level(node) = register.initial {
                    lines.iter_mut().enumerate().for_each(|(at, line)| *line = block.line(good.value(node), at));
                }
            }
        }
        (0..warm_up).for_each(|cycle| self.clock(good, run, (first, cycle), &mut state, block));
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
        let before = if let Runs::Fresh { warm_up } = self.runs { warm_up } else { 0 };
        self.clock(good, run, (first, before + u64::from(cycle)), state, block);
    }

    /// The position of a watched output whose strobe is 0 in all of `cycles` observed cycles of every vector.
    pub(crate) fn never_observed(&self, logic: &Logic, cycles: u32, run: &Run) -> Result<Option<usize>> {
        let strobe = |(at, role): (usize, &Role)| {
            if let Role::Watched { strobe } = role { Some((at, (*strobe)?)) } else { None }
        };
        let mut silent: Vec<(usize, LutId)> = self.roles.iter().enumerate().filter_map(strobe).collect();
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
        for (register, state) in self.registers.iter().zip(state.chunks(lines)) {
            block.slot_mut(good.value(register.state).slot).copy_from_slice(state);
        }
        good.program.run(run.tuning.level, block, &mut []);
        for (register, state) in self.registers.iter().zip(state.chunks_mut(lines)) {
            state.iter_mut().enumerate().for_each(|(line, state)| *state = block.line(good.value(register.next), line));
        }
    }

    fn load_inputs(&self, good: &Good, run: &Run, (first, cycle): (u64, u64), block: &mut Block) {
        let inputs = &good.inputs[..self.pulses.len()];
        if let Vectors::Random { seed, probabilities } = run.vectors {
            let fresh = Vectors::Random { seed: substream(seed, cycle), probabilities };
            fresh.load(run.tuning.level, inputs, first, block);
        }
        let mut rank = self.coins(cycle);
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
