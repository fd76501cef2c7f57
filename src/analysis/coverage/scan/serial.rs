//! Simulates every shift and capture for the faults that disturb shifting, with a fault in each lane.
//!
//! Only the stages that these faults disturb are evaluated while shifting. The rest of each chain is a queue.
//!
//! A chain that does not load may never lose the unknown values that it starts with. But a bit behind the last
//! disturbed stage comes out as it is, so if it is compared, either it has the expected value or the device fails by
//! then. It is given that value, and a contradiction that follows is a detection in both cases.

use std::collections::{BTreeMap, VecDeque};

use rayon::prelude::*;

use super::chains::{Break, Shifter, Stage};
use crate::error::Result;
use crate::netlist::{Node, NodeId};
use crate::workload::scan::{Chain, Circuit, Machine, Ternary};

/// Each node of the budget pays for so many evaluations of a gate.
const EVALUATIONS_PER_NODE: u64 = 512;
/// The few faults that outlast the first round mostly leave a chain unknown for ever, so all later rounds get only
/// this share of that, or what the first round took.
const LATER_SHARE: u64 = 16;
/// Each round runs this many times the patterns of the one before, on the faults that are left.
const GROWTH: usize = 4;
/// The groups that are prepared at a time.
const GROUPS_PER_TURN: usize = 64;

impl Shifter<'_> {
    /// Finds the first pattern of each fault. Returns how many are undetected because the budget did not last.
    pub fn simulate(&self, faults: &mut [Break], budget: u64) -> Result<usize> {
        let (grader, allowed) = (self.grader, budget.saturating_mul(EVALUATIONS_PER_NODE));
        let mut work_left = allowed;
        // Neighbours in a chain share much of their logic.
        faults.sort_by_key(|fault| (fault.stages.len().ilog2(), fault.stages[0]));
        let (mut done, mut patterns) = (0, 2.min(grader.count));
        loop {
            let mut open = Vec::from_iter(faults.iter_mut().filter(|own| own.first.is_none_or(|first| first > done)));
            for turn in open.chunks_mut(64 * GROUPS_PER_TURN) {
                let groups = Vec::from_iter(turn.chunks_mut(64).map(|faults| Group::new(self, faults)));
                let work = groups.iter().map(|group| group.work_per_pattern() * (patterns as u64 + 1)).sum();
                let Some(left) = work_left.checked_sub(work) else {
                    return Ok(faults.iter().filter(|fault| fault.first.is_none()).count());
                };
                work_left = left;
                groups.into_par_iter().try_for_each(|group| group.run(patterns))?;
            }
            if patterns == grader.count {
                return Ok(0);
            }
            if done == 0 {
                work_left = (allowed - work_left).max(allowed / LATER_SHARE);
            }
            (done, patterns) = (patterns, (patterns * GROWTH).min(grader.count));
        }
    }

    fn longest_chain(&self) -> usize {
        self.grader.test.chains.iter().map(|chain| chain.cells.len()).max().unwrap_or(0)
    }
}

/// Faults that are simulated together.
struct Group<'a, 'f> {
    shifter: &'a Shifter<'a>,
    faults: &'a mut [&'f mut Break],
    /// By chain: positions in their order, each with the lanes in which it is the last that is disturbed, or else 0.
    tails: Vec<Vec<(usize, u64)>>,
    /// What decides the disturbed stages.
    circuit: Circuit<'a>,
    /// The cells whose states the circuit has, each with its node and whether the chain inverts up to it.
    cells: Vec<(Stage, u32, bool)>,
    /// By chain, the node of its output pin, if that is disturbed.
    outputs: Vec<Option<u32>>,
}

impl<'a, 'f> Group<'a, 'f> {
    fn new(shifter: &'a Shifter, faults: &'a mut [&'f mut Break]) -> Self {
        let (netlist, chains) = (shifter.grader.netlist(), &shifter.grader.test.chains);
        let stage_of = |flip_flop: usize| shifter.stages[netlist.primary_outputs().len() + flip_flop];
        let (mut is_updated, mut outputs) = (vec![false; netlist.flip_flops().len()], vec![None; chains.len()]);
        let (mut open, mut has) = (Vec::<NodeId>::new(), vec![false; netlist.node_count()]);
        // A queue moves all its cells at once, which is wrong for a cell that reads others after their edge.
        let stages = match shifter.is_skewed {
            true => shifter.all_stages(),
            false => faults.iter().flat_map(|fault| fault.stages.iter().copied()).collect(),
        };
        for (chain, position) in stages {
            if let Some(&(cell, _)) = chains[chain].cells.get(position) {
                is_updated[cell] = true;
                open.push(netlist.flip_flops()[cell].state);
            } else {
                outputs[chain] = chains[chain].pins.map(|(_, output)| netlist.scan_outputs()[output].node);
                open.extend(outputs[chain]);
            }
        }
        let mut cells = Vec::new();
        while let Some(node) = open.pop() {
            if std::mem::replace(&mut has[node.index()], true) {
                continue;
            }
            open.extend(netlist.pins(node));
            if let Node::FlipFlop(_) = netlist.node(node) {
                let flip_flop = netlist.flip_flop_position(node);
                cells.extend(stage_of(flip_flop).map(|stage| (stage, node)));
                is_updated[flip_flop] |= stage_of(flip_flop).is_none();
                if is_updated[flip_flop] {
                    netlist.control(flip_flop).map(|read| open.push(read));
                }
            }
        }
        let circuit = Circuit::part(netlist, (0..is_updated.len()).filter(|&at| is_updated[at]), &has);
        let numbered = |(stage, node): (Stage, NodeId)| (stage, circuit.number(node), chains[stage.0].cells[stage.1].1);
        let cells = cells.into_iter().map(numbered).collect();
        let outputs = outputs.into_iter().map(|node| circuit.find(node?)).collect();
        let mut tails = vec![BTreeMap::from([(0, u64::MAX)]); chains.len()];
        for (lane, fault) in faults.iter().enumerate() {
            for &(chain, position) in fault.stages.chunk_by(|one, other| one.0 == other.0).filter_map(<[_]>::last) {
                *tails[chain].entry(0).or_default() &= !(1 << lane);
                *tails[chain].entry(position).or_default() |= 1 << lane;
            }
        }
        let tails = tails.into_iter().map(Vec::from_iter).collect();
        Group { shifter, faults, tails, circuit, cells, outputs }
    }

    fn work_per_pattern(&self) -> u64 {
        let shifting = (self.circuit.len() + self.outputs.len()) * self.shifter.longest_chain();
        (shifting + 2 * self.shifter.grader.fanout.circuit.len()) as u64
    }

    fn machine<'c>(&self, circuit: &'c Circuit) -> Machine<'c> {
        let stuck = self.faults.iter().enumerate().filter_map(|(at, own)| {
            Some((circuit.find(own.fault.0)?, Ternary::all(Some(own.fault.1)).within(1 << at)))
        });
        Machine::new(circuit, stuck)
    }

    /// Runs the first so many patterns.
    fn run(self, patterns: usize) -> Result<()> {
        let grader = self.shifter.grader;
        let (netlist, whole, test) = (grader.netlist(), &grader.fanout.circuit, &grader.test);
        let (mut shifting, mut capturing) = (self.machine(&self.circuit), self.machine(whole));
        self.shifter.shift.inputs.iter().enumerate().for_each(|(input, &value)| shifting.drive(input, value));
        let mut states = vec![Ternary::UNKNOWN; whole.storage.len()];
        let (mut wrong, mut is_loaded) = (0, false);
        for pattern in 0..patterns {
            grader.progress.check()?;
            if !is_loaded {
                self.shift(&mut shifting, &mut states, Some(pattern), None);
            }
            let (block, lane) = (&test.blocks[pattern / 64], pattern % 64);
            let cycle = block.cycle.of_lane(lane);
            cycle.inputs.iter().enumerate().for_each(|(input, &value)| capturing.drive(input, value));
            whole.storage.iter().zip(&states).for_each(|(storage, &state)| capturing.set(storage.state, state));
            capturing.run(&cycle, 0, |_| ());
            for (output, expected) in netlist.primary_outputs().iter().zip(&block.expected) {
                wrong |= capturing.value(whole.number(output.node)).contradicts(Ternary::all(expected.lane(lane)));
            }
            capturing.pulse(&cycle);
            states = whole.storage.iter().map(|storage| capturing.value(storage.state)).collect();

            let next = pattern + 1;
            is_loaded = test.blocks.get(next / 64).is_some_and(|block| block.overlapped >> (next % 64) & 1 == 1);
            wrong |= self.shift(&mut shifting, &mut states, is_loaded.then_some(next), Some(pattern));
            if !is_loaded {
                // The cycles between two such patterns are not kept.
                states.fill(Ternary::UNKNOWN);
            }
            for (_, fault) in self.faults.iter_mut().enumerate().filter(|(lane, _)| wrong >> lane & 1 == 1) {
                fault.first = Some(fault.first.map_or(pattern, |first| first.min(pattern)));
            }
            if self.faults.iter().all(|fault| fault.first.is_some_and(|first| first <= next)) {
                break;
            }
        }
        Ok(())
    }

    /// Shifts one pattern in and another out, and returns the lanes in which a bit of that is surely wrong.
    fn shift(&self, machine: &mut Machine, states: &mut [Ternary], load: Option<usize>, unload: Option<usize>) -> u64 {
        let (grader, shift, length) = (self.shifter.grader, self.shifter.shift, self.shifter.longest_chain());
        let (test, primary) = (&grader.test, grader.netlist().primary_outputs().len());
        let queue =
            |cells: &[(usize, bool)]| cells.iter().map(|&(cell, invert)| states[cell].inverted_if(invert)).collect();
        let mut queues: Vec<VecDeque<Ternary>> = test.chains.iter().map(|chain| queue(&chain.cells)).collect();
        self.circuit.storage.iter().for_each(|storage| machine.set(storage.state, states[storage.flip_flop]));
        let expected = |chain: &Chain, position: Option<usize>| {
            Ternary::all(unload.zip(position).and_then(|(pattern, position)| {
                let (cell, is_inverted) = chain.cells[position];
                test.blocks[pattern / 64].expected[primary + cell].inverted_if(is_inverted).lane(pattern % 64)
            }))
        };
        for ((chain, queue), tails) in test.chains.iter().zip(&mut queues).zip(&self.tails) {
            let (mut tails, mut intact) = (tails.iter().peekable(), 0);
            for (position, value) in queue.iter_mut().enumerate() {
                intact |= tails.next_if(|&&(tail, _)| tail == position).map_or(0, |&(_, lanes)| lanes);
                *value = expected(chain, Some(position)).within(intact).overridden(*value);
            }
        }
        let mut wrong = 0;
        for step in 0..length {
            for &((chain, position), node, is_inverted) in &self.cells {
                machine.set(node, queues[chain][position].inverted_if(is_inverted));
            }
            for (chain, queue) in test.chains.iter().zip(&mut queues) {
                let bit = load.zip(chain.cells.get(length - 1 - step)).and_then(|(pattern, &(cell, is_inverted))| {
                    test.blocks[pattern / 64].loaded[cell].inverted_if(is_inverted).lane(pattern % 64)
                });
                chain.pins.into_iter().for_each(|(input, _)| machine.drive(input, Ternary::all(bit)));
                queue.push_front(Ternary::all(bit));
            }
            machine.run(shift, 0, |_| ());
            for ((chain, queue), pin) in test.chains.iter().zip(&mut queues).zip(&self.outputs) {
                let last = queue.pop_back().expect("a bit was just pushed");
                let out = pin.map_or(last, |pin| machine.value(pin).inverted_if(chain.inverts));
                wrong |= out.contradicts(expected(chain, chain.cells.len().checked_sub(step + 1)));
            }
            machine.pulse(shift);
            for storage in &self.circuit.storage {
                if let Some((chain, position)) = self.shifter.stages[primary + storage.flip_flop] {
                    queues[chain][position] =
                        machine.value(storage.state).inverted_if(test.chains[chain].cells[position].1);
                }
            }
            for ((chain, queue), tails) in test.chains.iter().zip(&mut queues).zip(&self.tails) {
                for &(tail, lanes) in tails.iter().filter(|&&(tail, _)| tail < chain.cells.len()) {
                    queue[tail] = expected(chain, tail.checked_sub(step + 1)).within(lanes).overridden(queue[tail]);
                }
            }
        }
        states.fill(Ternary::UNKNOWN);
        self.circuit.storage.iter().for_each(|storage| states[storage.flip_flop] = machine.value(storage.state));
        for (chain, queue) in test.chains.iter().zip(queues) {
            chain.cells.iter().zip(queue).for_each(|(&(cell, invert), value)| states[cell] = value.inverted_if(invert));
        }
        wrong
    }
}
