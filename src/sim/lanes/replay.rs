//! The fault-free run of a trace, a block of cycles at a time, so that memory does not grow with its length.

use super::Clocked;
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

/// One run of a [`Clocked`].
#[derive(Clone, Copy)]
pub(crate) struct Trace<'a> {
    /// Vector `k` has the inputs of cycle `k`. What it says of registers is ignored.
    pub inputs: Vectors<'a>,
    /// By rising cycle. Registers start at 0. No fault's window may hold both a load and the cycle before it.
    pub loads: &'a [Load],
}

/// A register that something reads.
struct Feedback {
    register: usize,
    state: Spot,
    next: Spot,
}

pub(super) struct Replay<'a> {
    circuit: &'a Clocked,
    trace: Trace<'a>,
    ticker: Ticker,
    feedback: Vec<Feedback>,
    /// The inputs that are no registers.
    free: Vec<usize>,
    
    /// By `feedback`.
    state: Vec<u8>,
    /// The first cycle of the next block.
    cycle: u32,
stop: u32,
}

impl<'a> Replay<'a> {
    /// For the cycles before `stop`.
    pub fn new(circuit: &'a Clocked, trace: Trace<'a>, stop: u32) -> Self {
        let nexts = circuit.registers.iter().map(|register| register.next);
        let network = Network::new(&circuit.logic, nexts, std::iter::empty());
        let read = circuit.registers.iter().enumerate().filter_map(|(register, wiring)| {
            Some(Feedback { register, state: network.spot(wiring.state?), next: network.spot(wiring.next) })
        });
        let feedback: Vec<Feedback> = read.collect();
        let mut is_free = vec![true; network.inputs];
        feedback.iter().for_each(|register| is_free[register.state] = false);
        let free = (0..network.inputs).filter(|&input| is_free[input]).collect();
        let (ticker, state) = (Ticker::new(&network), vec![0; feedback.len()]);
        Replay { circuit, trace, ticker, feedback, free, state, cycle: 0, stop }
    }

    /// A line for each of the logic's inputs, with its values in the next block.
    pub fn next_block(&mut self) -> Vec<Line> {
        let inputs = self.circuit.logic.inputs();
        let mut lines = vec![Line::ZERO; inputs.len()];
        let free = input_lines(self.trace.inputs, self.free.iter().map(|&input| inputs[input].0), self.cycle.into());
        self.free.iter().zip(&free).for_each(|(&input, &line)| lines[input] = line);

        let cycles = self.stop.saturating_sub(self.cycle).min(Line::BITS as u32) as usize;
        // For each register, the latest eight cycles.
        let mut recent = vec![0_u8; self.state.len()];
        for lane in 0..cycles {
            self.load(self.cycle + lane as u32);
            let values = self.ticker.values();
self.free.iter().zip(&free).for_each(|(&input, line)| values[input] = line.lane(lane).into());
            recent.iter_mut().zip(&self.state).for_each(|(recent, &bit)| *recent |= bit << (lane % 8));
            if lane % 8 == 7 || lane + 1 == cycles {
                for (register, recent) in self.feedback.iter().zip(&mut recent) {
                    lines[register.state].0[lane / 64] |= u64::from(std::mem::take(recent)) << (lane % 64 / 8 * 8);
                }
            }
            self.clock();
        }
        self.cycle = self.cycle.saturating_add(Line::BITS as u32);
        lines
    }

    fn load(&mut self, cycle: u32) {
        while let Some((load, later)) = self.trace.loads.split_first().filter(|(load, _)| load.cycle <= cycle) {
            for (bit, register) in self.state.iter_mut().zip(&self.feedback) {
                *bit = load.values[register.register].map_or(*bit, u8::from);
            }
            self.trace.loads = later;
        }
    }

    fn clock(&mut self) {
        let values = self.ticker.values();
        self.feedback.iter().zip(&self.state).for_each(|(register, &bit)| values[register.state] = bit);
        self.ticker.tick();
let values = self.ticker.values();
        self.feedback.iter().zip(&mut self.state).for_each(|(register, bit)| *bit = values[register.next]);
    }
}
