//! The fault-free circuit from cycle to cycle: what each vector of a sequential run stands for.
//!
//! With fresh inputs, a vector is one run from reset. With the user's trace, vector `k` is the
//! stretch of that one run which starts `k` cycles after the warm-up.

use crate::index::{Id, InputId, LutId, OutputId};
use crate::netlist::{Logic, Netlist};
use crate::sim::Run;
use crate::sim::machine::block::Block;
use crate::sim::machine::good::Good;
use crate::simd::{Bits, Line};
use crate::workload::{Vectors, substream};

#[derive(Clone, Copy, serde::Serialize, serde::Deserialize)]
struct Register {
    state: LutId,
    next: LutId,
    initial: bool,
}

#[derive(Clone, serde::Serialize, serde::Deserialize)]
pub(crate) struct Timeline {
    /// The position and node of each primary input that is used.
    inputs: Vec<(InputId, LutId)>,
    /// The flip-flops whose state something reads.
    registers: Vec<Register>,
    /// The node of each flip-flop's state, if something reads it.
    states: Vec<Option<LutId>>,
    primary_outputs: usize,
    warm_up: u32,
    /// For a trace, each register's state in every cycle.
    recorded: Vec<Vec<u64>>,
}

impl Timeline {
    pub fn new(netlist: &Netlist, logic: &Logic, warm_up: u32) -> Self {
        let node_of = logic.node_map(netlist.node_count());
        let states: Vec<Option<LutId>> =
            netlist.flip_flops().iter().map(|flip_flop| node_of[flip_flop.state.index()]).collect();
        let registers = netlist.flip_flops().iter().zip(&states).filter_map(|(flip_flop, &state)| {
            Some(Register {
                state: state?,
                next: node_of[flip_flop.next.index()]?,
                initial: flip_flop.initial == Some(true),
            })
        });
        let is_primary = |&(position, _): &(InputId, LutId)| position.index() < netlist.primary_inputs().len();
        Timeline {
            inputs: logic.inputs().iter().copied().filter(is_primary).collect(),
            registers: registers.collect(),
            states,
            primary_outputs: netlist.primary_outputs().len(),
            warm_up,
            recorded: Vec::new(),
        }
    }

    /// The primary inputs that are used.
    pub fn input_count(&self) -> usize {
        self.inputs.len()
    }

    /// Runs a trace of that many cycles once, to learn the state in each.
    pub fn record(&mut self, logic: &Logic, trace: Vectors, cycles: u64) {
        let mut values = vec![0_u8; logic.len()];
        let mut state: Vec<u8> = self.registers.iter().map(|register| u8::from(register.initial)).collect();
        self.recorded = vec![vec![0; cycles.div_ceil(64) as usize]; self.registers.len()];
        let mut is_input = vec![false; logic.len()];
        logic.inputs().iter().for_each(|&(_, node)| is_input[node] = true);
        for cycle in 0..cycles {
            for &(position, node) in &self.inputs {
                values[node] = (trace.word(position, 0, cycle / 64) >> (cycle % 64) & 1) as u8;
            }
            for ((register, &bit), column) in self.registers.iter().zip(&state).zip(&mut self.recorded) {
                values[register.state] = bit;
                column[(cycle / 64) as usize] |= u64::from(bit) << (cycle % 64);
            }
            for node in logic.nodes().filter(|&node| !is_input[node]) {
                let lut = logic.lut(node);
                let row = lut.signals().iter().rev().fold(0, |row, &fanin| row << 1 | values[fanin]);
                values[node] = lut.table >> row & 1;
            }
            state.iter_mut().zip(&self.registers).for_each(|(bit, register)| *bit = values[register.next]);
        }
    }

    /// For the output at `position`: nothing if it is a primary one, else its flip-flop's state node, if read.
    pub(crate) fn feedback(&self, position: OutputId) -> Option<Option<LutId>> {
        position.index().checked_sub(self.primary_outputs).map(|flip_flop| self.states[flip_flop])
    }

    /// The state, register by register, in the first observed cycle of the block that starts at `first`.
    pub(crate) fn start(&self, good: &Good, run: &Run, first: u64, block: &mut Block) -> Vec<Line> {
        let lines = block.lines();
        if let Vectors::Given(_) = run.vectors {
            let from = first + u64::from(self.warm_up);
            let line = |column: &[u64], line: usize| {
                Line(std::array::from_fn(|word| {
                    bits_at(
                        |at| column.get(at as usize).copied().unwrap_or(0),
                        from + (line * Line::WORDS + word) as u64 * 64,
                    )
                }))
            };
            return self.recorded.iter().flat_map(|column| (0..lines).map(|index| line(column, index))).collect();
        }
        let mut state: Vec<Line> =
            self.registers.iter().flat_map(|register| vec![Line::filled(register.initial); lines]).collect();
        for cycle in 0..u64::from(self.warm_up) {
            self.clock(good, run, (first, cycle), &mut state, block);
        }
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
        self.clock(good, run, (first, u64::from(self.warm_up) + u64::from(cycle)), state, block);
    }

    fn clock(&self, good: &Good, run: &Run, (first, cycle): (u64, u64), state: &mut [Line], block: &mut Block) {
        let (level, lines) = (run.tuning.level, block.lines());
        if let Vectors::Random { seed, probabilities } = run.vectors {
            let fresh = Vectors::Random { seed: substream(seed, cycle), probabilities };
            fresh.load(level, &good.inputs[..self.inputs.len()], first, block);
        } else {
            for (rank, &(position, slot)) in good.inputs[..self.inputs.len()].iter().enumerate() {
                let words = block.slot_mut(slot).iter_mut().flat_map(|line| &mut line.0);
                words.zip((first..).step_by(64)).for_each(|(word, vector)| {
                    *word = match run.vectors {
                        Vectors::All => {
                            Vectors::All.word(position, cycle as usize * self.inputs.len() + rank, vector / 64)
                        }
                        trace => bits_at(|at| trace.word(position, 0, at), vector + cycle),
                    }
                });
            }
        }
        for (register, state) in self.registers.iter().zip(state.chunks(lines)) {
            block.slot_mut(good.value(register.state).slot).copy_from_slice(state);
        }
        good.program.run(level, block, &mut []);
        for (register, state) in self.registers.iter().zip(state.chunks_mut(lines)) {
            state.iter_mut().enumerate().for_each(|(line, state)| *state = block.line(good.value(register.next), line));
        }
    }
}

/// The 64 bits of a column from bit `first` on.
fn bits_at(word: impl Fn(u64) -> u64, first: u64) -> u64 {
    ((u128::from(word(first / 64 + 1)) << 64 | u128::from(word(first / 64))) >> (first % 64)) as u64
}
