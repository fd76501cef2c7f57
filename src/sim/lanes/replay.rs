//! The fault-free run of a trace, a block of cycles at a time, so that memory does not grow with its length.

use super::Circuit;
use super::kernel::Ticker;
use super::network::{Network, Spot};
use super::scan::input_lines;
use crate::simd::Line;
use crate::workload::Vectors;

/// Values that registers take at the start of a cycle, whatever they held.
#[derive(Clone, Debug, serde::Serialize, serde::Deserialize)]
pub(crate) struct Load {
    pub cycle: u32,
    /// By register.
    pub values: Vec<Option<bool>>,
}

/// Where the registers' fault-free values come from.
#[derive(Clone, Copy)]
pub(crate) enum States<'a> {
    /// They start at 0, and then come these loads, by rising cycle. A window has a load only in its first cycle.
    Simulated(&'a [Load]),
    /// The vectors have them.
    Given,
}

/// One run of a [`Circuit`].
#[derive(Clone, Copy)]
pub(crate) struct Trace<'a> {
    /// Vector `k` has the inputs of cycle `k`.
    pub inputs: Vectors<'a>,
    pub states: States<'a>,
}

pub(super) struct Replay<'a> {
    circuit: &'a Circuit,
    vectors: Vectors<'a>,
    simulation: Option<Simulation<'a>>,
    /// The logic's inputs whose values the vectors have.
    given: Vec<usize>,
    /// The first cycle of the next block.
    cycle: u32,
    stop: u32,
}

impl<'a> Replay<'a> {
    /// For the cycles before `stop`.
    pub fn new(circuit: &'a Circuit, trace: Trace<'a>, stop: u32) -> Self {
        let simulation = match trace.states {
            States::Simulated(loads) => Some(Simulation::new(circuit, loads)),
            States::Given => None,
        };
        let mut is_given = vec![true; circuit.logic.inputs().len()];
        simulation.iter().flat_map(|own| &own.feedback).for_each(|register| is_given[register.state] = false);
        let given = (0..is_given.len()).filter(|&input| is_given[input]).collect();
        Replay { circuit, vectors: trace.inputs, simulation, given, cycle: 0, stop }
    }

    /// A line for each of the logic's inputs, with its values in the next block.
    pub fn next_block(&mut self) -> Vec<Line> {
        let inputs = self.circuit.logic.inputs();
        let mut lines = vec![Line::ZERO; inputs.len()];
        let given = input_lines(self.vectors, self.given.iter().map(|&input| inputs[input].0), self.cycle.into());
        self.given.iter().zip(given).for_each(|(&input, line)| lines[input] = line);
        let end = self.cycle.saturating_add(Line::BITS as u32);
        if let Some(simulation) = &mut self.simulation {
            simulation.run(self.cycle..end.min(self.stop), &self.given, &mut lines);
        }
        self.cycle = end;
        lines
    }
}

/// A register that something reads.
struct Feedback {
    register: usize,
    state: Spot,
    next: Spot,
    level: Option<Spot>,
}

struct Simulation<'a> {
    ticker: Ticker,
    feedback: Vec<Feedback>,
    /// By `feedback`, 0 or 1.
    state: Vec<u8>,
    /// Those still to come.
    loads: &'a [Load],
}

impl<'a> Simulation<'a> {
    fn new(circuit: &Circuit, loads: &'a [Load]) -> Self {
        let needed = circuit.registers.iter().flat_map(|register| register.level.into_iter().chain([register.next]));
        let network = Network::new(&circuit.logic, needed, std::iter::empty());
        let read = circuit.registers.iter().enumerate().filter_map(|(register, wiring)| {
            let (state, next) = (network.spot(wiring.state?), network.spot(wiring.next));
            Some(Feedback { register, state, next, level: wiring.level.map(|node| network.spot(node)) })
        });
        let feedback: Vec<Feedback> = read.collect();
        Simulation { ticker: Ticker::new(&network), state: vec![0; feedback.len()], feedback, loads }
    }

    /// Fills in the registers' lines, from those of the `given` inputs.
    fn run(&mut self, cycles: std::ops::Range<u32>, given: &[usize], lines: &mut [Line]) {
        // For each register, the latest eight cycles.
        let mut recent = vec![0_u8; self.state.len()];
        for (lane, cycle) in cycles.clone().enumerate() {
            let values = self.ticker.values();
            given.iter().for_each(|&input| values[input] = lines[input].lane(lane).into());
            self.load(cycle);
            recent.iter_mut().zip(&self.state).for_each(|(recent, &bit)| *recent |= bit << (lane % 8));
            if lane % 8 == 7 || cycle + 1 == cycles.end {
                for (register, recent) in self.feedback.iter().zip(&mut recent) {
                    lines[register.state].0[lane / 64] |= u64::from(std::mem::take(recent)) << (lane % 64 / 8 * 8);
                }
            }
            self.settle();
            let values = self.ticker.values();
            self.feedback.iter().zip(&mut self.state).for_each(|(register, bit)| *bit = values[register.next]);
        }
    }

    fn load(&mut self, cycle: u32) {
        let Some((load, later)) = self.loads.split_first().filter(|(load, _)| load.cycle == cycle) else { return };
        self.loads = later;
        for (bit, register) in self.state.iter_mut().zip(&self.feedback) {
            *bit = load.values[register.register].map_or(*bit, u8::from);
        }
        self.settle();
        let values = self.ticker.values();
        for (bit, register) in self.state.iter_mut().zip(&self.feedback) {
            *bit = register.level.map_or(*bit, |level| values[level]);
        }
    }

    fn settle(&mut self) {
        let values = self.ticker.values();
        self.feedback.iter().zip(&self.state).for_each(|(register, &bit)| values[register.state] = bit);
        self.ticker.tick();
    }
}
