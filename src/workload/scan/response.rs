//! The fault-free run of a block of patterns, frame by frame.

use super::{Circuit, Cycle, Machine, Ternary};

pub(crate) struct Response<'a> {
    /// The whole netlist.
    circuit: &'a Circuit<'a>,
    pub cycle: &'a Cycle,
    /// By phase and frame, every node's value.
    pub phases: Vec<Vec<Vec<Ternary>>>,
}

/// When the flip-flops load in a cycle.
pub(crate) struct Captures {
    /// By flip-flop, the lanes in which it ends with the next state that it had before the clocks pulsed.
    pub lanes: Vec<u64>,
    /// Whether any may load after the cycle's first edge.
    pub is_staggered: bool,
    /// Whether any then takes data that earlier edges may have changed, with or without a fault.
    pub is_late: bool,
}

impl<'a> Response<'a> {
    pub fn new(circuit: &'a Circuit, cycle: &'a Cycle, loaded: &[Ternary]) -> Self {
        let mut machine = Machine::new(circuit, std::iter::empty());
        cycle.inputs.iter().enumerate().for_each(|(input, &value)| machine.drive(input, value));
        circuit.storage.iter().zip(loaded).for_each(|(storage, &value)| machine.set(storage.state, value));
        let phase = |phase| {
            let mut frames = Vec::new();
            machine.run(cycle, phase, |values| frames.push(values.to_vec()));
            frames
        };
        Response { circuit, cycle, phases: (0..=cycle.edges.len()).map(phase).collect() }
    }

    /// The values at the end of a phase.
    pub fn settled(&self, phase: usize) -> &[Ternary] {
        self.phases[phase].last().expect("a phase has a frame")
    }

    /// The primary outputs before the clocks pulse, then the flip-flops afterwards.
    pub fn observed(&self) -> Vec<Ternary> {
        let (circuit, before, after) = (self.circuit, self.settled(0), self.settled(self.phases.len() - 1));
        let outputs = circuit.netlist.primary_outputs().iter().map(|output| circuit.number(output.node));
        let states = circuit.storage.iter().map(|storage| after[storage.state as usize]);
        outputs.map(|node| before[node as usize]).chain(states).collect()
    }

    pub fn captures(&self) -> Captures {
        let mut is_staggered = false;
        let circuit = self.circuit;
        let (mut captured, mut spoilt) = (vec![0; circuit.storage.len()], vec![0; circuit.storage.len()]);
        // The lanes in which a node has a path from an input that has pulsed, or from a state that has had its edge.
        let (mut is_new, mut before, mut is_late) = (vec![0_u64; circuit.len()], self.settled(0), false);
        for (phase, frames) in self.phases.iter().enumerate().skip(1) {
            for (frame, now) in frames.iter().enumerate() {
                let value = |node: u32| now[node as usize];
                let mut written = Vec::new();
                for (at, storage) in circuit.storage.iter().enumerate() {
                    let edge = circuit.edge(storage, self.cycle, (phase, frame), |node| before[node as usize], value);
                    is_staggered |= (phase, frame) != (1, 0) && edge != Ternary::ZERO && !storage.control.is_latch;
                    let late = !edge.zeros & is_new[storage.control.data as usize];
                    is_late |= late != 0 && !storage.control.is_latch;
                    let at_rest = storage.is_forced(|node| self.settled(0)[node as usize]);
                    let forced = storage.is_forced(value);
                    let pulsed = (forced.zeros ^ at_rest.zeros) | (forced.ones ^ at_rest.ones);
                    captured[at] |= edge.ones;
                    spoilt[at] |= late | pulsed;
                    written.push((storage.state, !edge.zeros | pulsed));
                }
                written.into_iter().for_each(|(state, lanes)| is_new[state as usize] |= lanes);
                for node in 0..circuit.len() {
                    let changed = now[node].ones ^ before[node].ones;
                    is_new[node] |= circuit.pins[node].iter().fold(changed, |any, &pin| any | is_new[pin as usize]);
                }
                before = now;
            }
        }
        let lanes = captured.into_iter().zip(spoilt).map(|(captured, spoilt)| captured & !spoilt).collect();
        Captures { lanes, is_staggered, is_late }
    }
}
