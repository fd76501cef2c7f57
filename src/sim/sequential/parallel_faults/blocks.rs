//! The fault-free run of a trace, handed out 512 cycles at a time, so that memory does not grow with its length.
//!
//! A block has the inputs and the states of each of its cycles. All other values follow from those.

use crate::netlist::Logic;
use crate::sim::combinational::first_detection::input_lines;
use crate::sim::sequential::circuit::Circuit;
use crate::sim::sequential::trace::{Binary, TraceSimulator};
use crate::simd::Line;
use crate::workload::Vectors;

/// Values that registers take at the start of a cycle, whatever they held: at the start, and after a waveform's pause.
#[derive(Clone, Debug, serde::Serialize, serde::Deserialize)]
pub(crate) struct Load {
    pub cycle: u32,
    /// By register. One without a value keeps its own.
    pub values: Vec<Option<bool>>,
}

/// Where the registers' fault-free values come from.
#[derive(Clone, Copy)]
pub(crate) enum States<'a> {
    /// From a simulation with these loads, by rising cycle. No fault may be followed across a load.
    Simulated(&'a [Load]),
    /// From the trace's vectors, which have a column for each state as for each input.
    Given,
}

/// One run of a [`Circuit`].
#[derive(Clone, Copy)]
pub(crate) struct Trace<'a> {
    /// Vector `k` has the inputs of cycle `k`.
    pub inputs: Vectors<'a>,
    pub states: States<'a>,
}

pub(super) struct FaultFreeBlocks<'a> {
    logic: &'a Logic,
    vectors: Vectors<'a>,
    /// With the loads that are still to come. There is none if the states are given.
    simulator: Option<(TraceSimulator, &'a [Load])>,
    /// The logic's inputs whose values the vectors have.
    given: Vec<usize>,
    /// The first cycle of the next block.
    cycle: u32,
    stop: u32,
}

impl<'a> FaultFreeBlocks<'a> {
    /// For the cycles before `stop`.
    pub fn new(logic: &'a Logic, circuit: &Circuit, trace: Trace<'a>, stop: u32) -> Self {
        let simulator = match trace.states {
            States::Simulated(loads) => Some((TraceSimulator::new(Binary, logic, circuit, std::iter::empty()), loads)),
            States::Given => None,
        };
        let mut is_given = vec![true; logic.inputs().len()];
        for state in simulator.iter().flat_map(|(simulator, _)| simulator.state_inputs()) {
            is_given.get_mut(state).into_iter().for_each(|is_given| *is_given = false);
        }
        let given = (0..is_given.len()).filter(|&input| is_given[input]).collect();
        FaultFreeBlocks { logic, vectors: trace.inputs, simulator, given, cycle: 0, stop }
    }

    /// A line for each of the logic's inputs, with its values in the next block.
    pub fn next_block(&mut self) -> Vec<Line> {
        let inputs = self.logic.inputs();
        let mut lines = vec![Line::ZERO; inputs.len()];
        let given = input_lines(self.vectors, self.given.iter().map(|&input| inputs[input].0), self.cycle.into());
        self.given.iter().zip(given).for_each(|(&input, line)| lines[input] = line);
        let end = self.cycle.saturating_add(Line::BITS as u32);
        self.simulate(self.cycle..end.min(self.stop), &mut lines);
        self.cycle = end;
        lines
    }

    /// Fills in the lines of the states, from those of the given inputs.
    fn simulate(&mut self, cycles: std::ops::Range<u32>, lines: &mut [Line]) {
        let Some((simulator, loads)) = &mut self.simulator else { return };
        // For each register, the latest eight cycles. Gathering them in bytes first lets the loop be vectorised.
        let mut recent = vec![0_u8; simulator.state.len()];
        for (lane, cycle) in cycles.clone().enumerate() {
            let values = simulator.inputs();
            self.given.iter().for_each(|&input| values[input] = lines[input].lane(lane).into());
            if let Some((load, later)) = loads.split_first().filter(|(load, _)| load.cycle == cycle) {
                simulator.load(&load.values);
                *loads = later;
            }
            recent.iter_mut().zip(&simulator.state).for_each(|(recent, &bit)| *recent |= bit << (lane % 8));
            if lane % 8 == 7 || cycle + 1 == cycles.end {
                for (state, recent) in simulator.state_inputs().zip(&mut recent) {
                    let bits = u64::from(std::mem::take(recent)) << (lane % 64 / 8 * 8);
                    lines.get_mut(state).into_iter().for_each(|line| line.0[lane / 64] |= bits);
                }
            }
            simulator.settle();
            simulator.clock();
        }
    }
}
