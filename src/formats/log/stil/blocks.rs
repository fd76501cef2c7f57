//! Packs the tests of a STIL program into blocks of 64, by the netlist's inputs, outputs and flip-flops.

use std::collections::BTreeMap;

use super::binding::Binding;
use super::program::{self, Program};
use super::vector::{Test, Vector};
use crate::netlist::Netlist;
use crate::workload::scan::{Block, Chain, Cycle, Ternary};

pub(super) struct Packer<'a> {
    program: &'a Program<'a>,
    binding: &'a Binding,
    netlist: &'a Netlist,
    /// Whether the netlist has any of the signals that pulse.
    has_clocks: bool,
    /// The inputs of a test that only shifts: those of the shift, with its clocks at rest.
    resting: Vector,
}

fn set(word: &mut Ternary, lane: usize, value: Option<bool>) {
    *word = word.within(!(1 << lane)).overridden(Ternary::all(value).within(1 << lane));
}

impl<'a> Packer<'a> {
    pub fn new(
        program: &'a Program,
        binding: &'a Binding,
        netlist: &'a Netlist,
        tests: &[Test],
        shift: Option<&Vector>,
    ) -> Self {
        let mut pulses = tests.iter().map(|test| &test.vector).chain(shift).flat_map(|vector| &vector.pulses);
        let has_clocks = pulses.any(|&(signal, _)| binding.inputs[signal].is_some());
        let resting = Vector { driven: shift.map_or(Vec::new(), |shift| shift.driven.clone()), ..Vector::default() };
        Packer { program, binding, netlist, has_clocks, resting }
    }

    pub fn chains(&self) -> Vec<Chain> {
        let chain = |(chain, cells): (&program::Chain, &Vec<usize>)| Chain {
            pins: chain
                .input
                .zip(chain.output)
                .and_then(|(at, out)| self.binding.inputs[at].zip(self.binding.outputs[out])),
            cells: cells.iter().copied().zip(chain.cells.iter().map(|cell| cell.is_inverted)).collect(),
            inverts: chain.inverts,
        };
        self.program.chains.iter().zip(&self.binding.cells).map(chain).collect()
    }

    /// The cycle that shifts, unless the netlist is one without its scan pins.
    pub fn shift(&self, vector: &Vector) -> Option<Cycle> {
        let has_pins = self.chains().iter().all(|chain| chain.pins.is_some());
        (has_pins && !self.program.chains.is_empty()).then(|| self.cycle(&[vector]).of_lane(0))
    }

    pub fn block(&self, tests: &[Test]) -> Block {
        let (netlist, binding, primary) = (self.netlist, self.binding, self.netlist.primary_outputs().len());
        let vectors = tests.iter().map(|test| if test.vector.driven.is_empty() { &self.resting } else { &test.vector });
        let mut block = Block {
            cycle: self.cycle(&Vec::from_iter(vectors)),
            loaded: vec![Ternary::UNKNOWN; netlist.flip_flops().len()],
            expected: vec![Ternary::UNKNOWN; netlist.scan_outputs().len()],
            ..Block::default()
        };
        for (lane, test) in tests.iter().enumerate() {
            block.overlapped |= u64::from(test.is_overlapped) << lane;
            for (output, &bit) in binding.outputs.iter().zip(&test.vector.expected) {
                output.iter().for_each(|&output| set(&mut block.expected[output], lane, bit));
            }
            for (words, chains) in
                [(&mut block.loaded[..], &test.loaded), (&mut block.expected[primary..], &test.unloaded)]
            {
                let bits = binding.cells.iter().zip(chains).flat_map(|(cells, bits)| cells.iter().zip(bits));
                bits.for_each(|(&cell, &bit)| set(&mut words[cell], lane, bit));
            }
        }
        // Without its clock pin, the netlist tells what a cell captures, and nothing of what else it does.
        for (expected, edge) in block.expected[primary..].iter_mut().zip(&block.cycle.implied_edges) {
            *expected = expected.within(edge.map_or(!0, |edge| edge.ones));
        }
        block
    }

    fn cycle(&self, vectors: &[&Vector]) -> Cycle {
        let (netlist, binding) = (self.netlist, self.binding);
        let mut inputs = vec![Ternary::UNKNOWN; netlist.primary_inputs().len()];
        // For each time at which some lane has an edge, in their order: the inputs that change, and in which lanes.
        let mut toggles: Vec<BTreeMap<usize, u64>> = Vec::new();
        for (lane, vector) in vectors.iter().enumerate() {
            for (input, &bit) in binding.inputs.iter().zip(&vector.driven) {
                input.iter().for_each(|&input| set(&mut inputs[input], lane, bit));
            }
            let mut times = Vec::from_iter(vector.pulses.iter().flat_map(|&(_, edges)| edges));
            times.sort_unstable();
            times.dedup();
            toggles.resize_with(toggles.len().max(times.len()), Default::default);
            for (input, edges) in
                vector.pulses.iter().filter_map(|&(signal, edges)| Some((binding.inputs[signal]?, edges)))
            {
                for edge in edges {
                    *toggles[times.partition_point(|&time| time < edge)].entry(input).or_default() |= 1 << lane;
                }
            }
        }
        let mut levels = inputs.clone();
        let mut toggled = |(input, lanes): (usize, u64)| {
            levels[input] = levels[input] ^ Ternary { zeros: !lanes, ones: lanes };
            (input, levels[input])
        };
        let edges = toggles.into_iter().map(|changes| changes.into_iter().map(&mut toggled).collect()).collect();

        let is_implied = |flip_flop: usize| !self.has_clocks || netlist.control(flip_flop).clock.is_none();
        let mut implied_edges = vec![None; netlist.flip_flops().len()];
        let pulsing = vectors.iter().map(|vector| vector.pulses.is_empty().then_some(false));
        let mut outside = Ternary::ZERO;
        pulsing.enumerate().for_each(|(lane, edge)| set(&mut outside, lane, edge));
        (0..implied_edges.len()).filter(|&at| is_implied(at)).for_each(|at| implied_edges[at] = Some(outside));
        for (chain, cells) in self.program.chains.iter().zip(&binding.cells) {
            let mut edge = Ternary::ZERO;
            vectors.iter().enumerate().for_each(|(lane, vector)| set(&mut edge, lane, self.captures(chain, vector)));
            cells.iter().filter(|&&cell| is_implied(cell)).for_each(|&cell| implied_edges[cell] = Some(edge));
        }
        Cycle { inputs, edges, implied_edges }
    }

    /// Whether a chain's cells load their next states, where the netlist does not tell: its clocks pulse. None if
    /// only some of them do, or a signal that may set or reset.
    fn captures(&self, chain: &program::Chain, vector: &Vector) -> Option<bool> {
        if chain.clocks.is_empty() {
            return Some(!vector.pulses.is_empty());
        }
        let is_clock = |(signal, _): &(usize, _)| self.program.chains.iter().any(|chain| chain.clocks.contains(signal));
        let own = vector.pulses.iter().filter(|(signal, _)| chain.clocks.contains(signal)).count();
        (vector.pulses.iter().all(is_clock) && [0, chain.clocks.len()].contains(&own)).then_some(own > 0)
    }
}
