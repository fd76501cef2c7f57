//! Follows one stuck-at fault through a cycle, by evaluating only what differs from the fault-free run.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::netlist::Lists;
use crate::workload::scan::{Circuit, MAX_FRAMES, Response, Ternary};

/// The whole netlist, and what ends at each of its nodes.
pub(super) struct Fanout<'a> {
    pub circuit: Circuit<'a>,
    flip_flops: Lists<u32>,
    scan_outputs: Lists<u32>,
    /// Whether each node has a path to a clock, a set, a clear or a latch.
    is_control: Vec<bool>,
}

impl<'a> Fanout<'a> {
    pub fn new(circuit: Circuit<'a>) -> Self {
        let reads =
            circuit.storage.iter().zip(0..).flat_map(|(own, at)| {
                own.controls().chain([own.control.data, own.state]).map(move |n| (n as usize, at))
            });
        let outputs = circuit.netlist.scan_outputs().iter().map(|output| circuit.number(output.node) as usize);
        let flip_flops = Lists::grouped(circuit.len(), reads);
        let is_control = circuit.fan_in(circuit.storage.iter().flat_map(|storage| storage.controls()));
        Fanout { flip_flops, is_control, scan_outputs: Lists::grouped(circuit.len(), outputs.zip(0..)), circuit }
    }
}

/// A node of the circuit, and its value in the lanes in which it is stuck.
pub(super) type Injection = (u32, Ternary);

/// The nodes of one frame that differ from the fault-free run.
struct Differences {
    values: Vec<Option<Ternary>>,
    nodes: Vec<u32>,
}

impl Differences {
    fn over<'a>(&'a self, good: &'a [Ternary]) -> impl Fn(u32) -> Ternary + Copy {
        move |node| self.values[node as usize].unwrap_or(good[node as usize])
    }

    fn clear(&mut self) {
        self.nodes.drain(..).for_each(|node| self.values[node as usize] = None);
    }
}

pub(super) struct Deviation<'a> {
    fanout: &'a Fanout<'a>,
    before: Differences,
    now: Differences,
    pending: BinaryHeap<Reverse<u32>>,
    terms: Vec<Ternary>,
}

impl<'a> Deviation<'a> {
    pub fn new(fanout: &'a Fanout) -> Self {
        let [before, now] = [(); 2].map(|()| Differences { values: vec![None; fanout.circuit.len()], nodes: vec![] });
        Deviation { fanout, before, now, pending: BinaryHeap::new(), terms: Vec::new() }
    }

    /// The scan outputs that differ before the clocks pulse, with the flip-flops cut.
    pub fn cut(&mut self, response: &Response, fault: Injection) -> Vec<(usize, Ternary)> {
        self.evaluate(response.settled(0), fault, &[], false);
        self.outputs(usize::MAX)
    }

    /// Where [`Response::observed`] differs. None if the fault makes the circuit oscillate.
    ///
    /// `is_staggered` tells whether flip-flops load after the first edge without the fault. If none does with it either,
    /// what happens to their data from then on need not be followed.
    pub fn observed(
        &mut self,
        response: &Response,
        is_staggered: bool,
        fault: Injection,
    ) -> Option<Vec<(usize, Ternary)>> {
        let circuit = &self.fanout.circuit;
        let primary = circuit.netlist.primary_outputs().len();
        let (mut states, mut observed, mut good_before) = (Vec::new(), Vec::new(), &response.phases[0][0]);
        self.now.clear();
        for (phase, frames) in response.phases.iter().enumerate() {
            for frame in 0.. {
                let [good, good_next] = [frame, frame + 1].map(|frame| &frames[frame.min(frames.len() - 1)]);
                std::mem::swap(&mut self.before, &mut self.now);
                self.evaluate(good, fault, &states, phase > 0 && !is_staggered);
                let (before, now) = (self.before.over(good_before), self.now.over(good));
                let differing = self.before.nodes.iter().chain(&self.now.nodes);
                let mut reached: Vec<u32> =
                    differing.flat_map(|&n| &self.fanout.flip_flops[n as usize]).copied().collect();
                reached.sort_unstable();
                reached.dedup();
                let mut is_settled = frame + 1 >= frames.len();
                states.clear();
                for storage in reached.into_iter().map(|at| &circuit.storage[at as usize]) {
                    let edge = circuit.edge(storage, response.cycle, (phase, frame), before, now);
                    if !is_staggered && (phase, frame) != (1, 0) && edge != Ternary::ZERO && !storage.control.is_latch {
                        return self.observed(response, true, fault);
                    }
                    let next = storage.next(edge, before(storage.control.data), now);
                    let next = if storage.state == fault.0 { next.overridden(fault.1) } else { next };
                    is_settled &= next == now(storage.state);
                    if next != good_next[storage.state as usize] {
                        states.push((storage.flip_flop, next));
                    }
                }
                good_before = good;
                if is_settled {
                    break;
                } else if frame > frames.len() + MAX_FRAMES {
                    return None;
                }
            }
            if phase == 0 {
                observed = self.outputs(primary);
            }
        }
        observed.extend(states.into_iter().map(|(flip_flop, state)| (primary + flip_flop, state)));
        Some(observed)
    }

    /// Those of the first so many scan outputs that differ in this frame.
    fn outputs(&self, count: usize) -> Vec<(usize, Ternary)> {
        let of_node = |&node: &u32| {
            let outputs = self.fanout.scan_outputs[node as usize].iter().map(|&output| output as usize);
            outputs.filter(|&output| output < count).zip(self.now.values[node as usize].into_iter().cycle())
        };
        self.now.nodes.iter().flat_map(of_node).collect()
    }

    /// One frame, in which these flip-flops have states of their own.
    fn evaluate(
        &mut self,
        good: &[Ternary],
        (site, stuck): Injection,
        states: &[(usize, Ternary)],
        only_controls: bool,
    ) {
        let circuit = &self.fanout.circuit;
        self.now.clear();
        for &(flip_flop, state) in states {
            self.differ(circuit.storage[flip_flop].state, state);
        }
        self.pending.push(Reverse(site));
        let mut last = None;
        while let Some(Reverse(node)) = self.pending.pop() {
            if last.replace(node) == Some(node)
                || (only_controls && node != site && !self.fanout.is_control[node as usize])
            {
                continue;
            }
            let now = self.now.over(good);
            let pins = circuit.pins[node as usize].iter().map(|&pin| now(pin));
            let value =
                circuit.functions[node as usize].map_or(now(node), |f| Ternary::evaluate(f, pins, &mut self.terms));
            let value = if node == site { value.overridden(stuck) } else { value };
            if value != good[node as usize] {
                self.differ(node, value);
            }
        }
    }

    fn differ(&mut self, node: u32, value: Ternary) {
        if self.now.values[node as usize].replace(value).is_none() {
            self.now.nodes.push(node);
            self.pending.extend(self.fanout.circuit.readers[node as usize].iter().copied().map(Reverse));
        }
    }
}
