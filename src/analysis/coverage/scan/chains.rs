//! Finds the faults that disturb shifting, by one cycle of it.
//!
//! A *stage* of a chain is one of its cells or, after the last, its output pin. A chain shifts if each stage takes the
//! value of the one before, whatever the others hold. Values are compared as they would be at the chain's input, so
//! its inversions drop out.
//!
//! A stage that takes a constant, or keeps its value, puts that one value out for all the cells before it. The first
//! unload that expects anything else detects the fault. Test generators call this detection by implication.

use super::Grader;
use crate::error::Result;
use crate::fault::StuckAt;
use crate::netlist::{Node, NodeId, Operator, Term};
use crate::workload::scan::{Cycle, Response, Ternary};

/// A chain, and a position in it.
pub(super) type Stage = (usize, usize);

pub(super) struct Shifter<'a> {
    pub grader: &'a Grader<'a>,
    pub shift: &'a Cycle,
    /// The shift, with values at the chains' inputs, and the states that it starts from.
    probe: (Cycle, Vec<Ternary>),
    /// By scan output.
    pub stages: Vec<Option<Stage>>,
    /// Whether some flip-flops load after the cycle's first edge.
    is_staggered: bool,
    /// Whether those read others that have loaded before.
    pub is_skewed: bool,
}

/// A fault that disturbs shifting.
pub(super) struct Break {
    /// Its position among the faults.
    pub index: usize,
    pub fault: StuckAt,
    /// The stages that it disturbs, in their order.
    pub stages: Vec<Stage>,
    /// The first pattern that is known to show it.
    pub first: Option<usize>,
}

/// What the source with that number holds in the probe: 0 in some lanes, 1 in others, and else it is unknown. Of any
/// two sources, each is known in a lane where the other is not, so a stage that copies the wrong one is found out.
fn marker(number: usize) -> Ternary {
    let bits = (number ^ number >> 16) as u64 & 0xFFFF;
    let lanes = bits | (bits ^ 0xFFFF) << 16;
    Ternary { zeros: lanes, ones: lanes << 32 }
}

impl<'a> Shifter<'a> {
    /// None unless the netlist has the chains, and they shift.
    pub fn new(grader: &'a Grader) -> Option<Self> {
        let (netlist, shift) = (grader.netlist(), grader.test.shift.as_ref()?);
        let (mut cycle, mut loaded) = (shift.clone(), vec![Ternary::UNKNOWN; netlist.flip_flops().len()]);
        let (mut stages, mut wanted) = (vec![None; netlist.scan_outputs().len()], Vec::new());
        for (at, chain) in grader.test.chains.iter().enumerate() {
            let (input, output) = chain.pins?;
            let mut passed = marker(loaded.len() + input);
            cycle.inputs[input] = passed;
            for (position, &(cell, is_inverted)) in chain.cells.iter().enumerate() {
                stages[netlist.primary_outputs().len() + cell] = Some((at, position));
                wanted.push((netlist.primary_outputs().len() + cell, passed.inverted_if(is_inverted)));
                passed = marker(cell);
                loaded[cell] = passed.inverted_if(is_inverted);
            }
            stages[output] = Some((at, chain.cells.len()));
            wanted.push((output, passed.inverted_if(chain.inverts)));
        }
        let response = Response::new(&grader.fanout.circuit, &cycle, &loaded);
        let (observed, captures) = (response.observed(), response.captures());
        let shifts = wanted.into_iter().all(|(output, value)| observed[output] == value);
        shifts.then_some(Shifter {
            grader,
            shift,
            probe: (cycle, loaded),
            stages,
            is_staggered: captures.is_staggered,
            is_skewed: captures.is_late,
        })
    }

    pub fn breaks(&self, faults: &[StuckAt]) -> Result<Vec<Break>> {
        let (circuit, (cycle, loaded)) = (&self.grader.fanout.circuit, &self.probe);
        let (response, is_in_use) = (Response::new(circuit, cycle, loaded), self.nodes_in_use());
        let suspects = Vec::from_iter((0..faults.len()).filter(|&index| is_in_use[faults[index].0.index()]));
        let passing = Vec::from_iter((0..self.grader.test.chains.len()).map(|chain| self.first_unloads(chain)));
        let found = self.grader.each(&suspects, |deviation, &index| {
            let fault = faults[index];
            let mut found = Break { index, fault, stages: Vec::new(), first: None };
            let Some(differing) = deviation.observed(
                &response,
                self.is_staggered,
                (circuit.number(fault.0), Ternary::all(Some(fault.1))),
            ) else {
                return Some(Break { stages: self.all_stages(), ..found });
            };
            let mut disturbed =
                Vec::from_iter(differing.into_iter().filter_map(|(at, value)| Some((self.stages[at]?, value))));
            disturbed.sort_unstable_by_key(|&(stage, _)| stage);
            found.stages = disturbed.iter().map(|&(stage, _)| stage).collect();
            // Behind the last stage that is disturbed, a chain still shifts.
            let lasts = disturbed.chunk_by(|one, other| one.0.0 == other.0.0).filter_map(<[_]>::last);
            let implied = |&((chain, position), value): &(Stage, Ternary)| {
                let (own, passing) = (&self.grader.test.chains[chain], &passing[chain]);
                let cell = own.cells.get(position);
                match value.inverted_if(cell.map_or(own.inverts, |&(_, is_inverted)| is_inverted)) {
                    Ternary::ZERO => passing[position].one,
                    Ternary::ONE => passing[position].zero,
                    _ if cell.is_some_and(|&(cell, _)| value == loaded[cell]) => passing[position + 1].both,
                    _ => None,
                }
            };
            found.first = lasts.filter_map(implied).min();
            (!found.stages.is_empty()).then_some(found)
        })?;
        Ok(found.into_iter().flatten().collect())
    }

    pub fn all_stages(&self) -> Vec<Stage> {
        let chains = self.grader.test.chains.iter().enumerate();
        chains.flat_map(|(at, chain)| (0..=chain.cells.len()).map(move |position| (at, position))).collect()
    }

    /// For each stage of a chain, what the unloads expect of the cells before it.
    fn first_unloads(&self, chain: usize) -> Vec<FirstUnloads> {
        let (test, primary) = (&self.grader.test, self.grader.netlist().primary_outputs().len());
        // By block, the patterns that expect a 0 of any cell so far, and those that expect a 1.
        let (mut expecting, mut stages) = (vec![[0_u64; 2]; test.blocks.len()], vec![FirstUnloads::default()]);
        for &(cell, is_inverted) in &test.chains[chain].cells {
            for ([zeros, ones], block) in expecting.iter_mut().zip(&test.blocks) {
                let expected = block.expected[primary + cell].inverted_if(is_inverted);
                (*zeros, *ones) = (*zeros | expected.zeros, *ones | expected.ones);
            }
            let first = |lanes: fn(&[u64; 2]) -> u64| {
                let (block, lanes) = expecting.iter().map(lanes).enumerate().find(|&(_, lanes)| lanes != 0)?;
                Some(64 * block + lanes.trailing_zeros() as usize)
            };
            stages.push(FirstUnloads {
                zero: first(|it| it[0]),
                one: first(|it| it[1]),
                both: first(|it| it[0] & it[1]),
            });
        }
        stages
    }

    /// Whether each node has a path to a stage that the constants of shifting, such as the scan enable, leave open.
    /// Of an AND that one constant decides, only that one counts: a fault that misses it cannot change the result.
    fn nodes_in_use(&self) -> Vec<bool> {
        let (netlist, circuit) = (self.grader.netlist(), &self.grader.fanout.circuit);
        let mut steady = Cycle { inputs: self.shift.inputs.clone(), ..Cycle::default() };
        self.shift.edges.iter().flatten().for_each(|&(input, _)| steady.inputs[input] = Ternary::UNKNOWN);
        let constants = Response::new(circuit, &steady, &[]);
        let constant = |node: &NodeId| constants.settled(0)[circuit.number(*node) as usize];

        let (outputs, primary) = (netlist.scan_outputs(), netlist.primary_outputs().len());
        let end = |at: usize| at.checked_sub(primary).map_or(outputs[at].node, |cell| netlist.flip_flops()[cell].state);
        let mut open = Vec::from_iter((0..outputs.len()).filter(|&at| self.stages[at].is_some()).map(end));
        let (mut is_in_use, mut terms) = (vec![false; netlist.node_count()], Vec::new());
        while let Some(node) = open.pop() {
            if std::mem::replace(&mut is_in_use[node.index()], true) {
                continue;
            }
            let Some(function) = netlist.function(node) else {
                if netlist.node(node) != Node::Input {
                    netlist.control(netlist.flip_flop_position(node)).map(|read| open.push(read));
                }
                continue;
            };
            let pins = netlist.pins(node);
            Ternary::evaluate(function, pins.iter().map(constant), &mut terms);
            let mut is_read = vec![false; terms.len()];
            is_read[function.result().index()] = true;
            for (at, step) in function.steps().iter().enumerate().rev() {
                if is_read[1 + pins.len() + at] {
                    let is_zero = |term: &&Term| terms[term.index()].inverted_if(term.is_inverted()) == Ternary::ZERO;
                    let deciding = step.arguments.iter().find(is_zero).filter(|_| step.operator == Operator::And);
                    deciding
                        .map_or(&step.arguments[..], std::slice::from_ref)
                        .iter()
                        .for_each(|term| is_read[term.index()] = true);
                }
            }
            open.extend(pins.iter().zip(&is_read[1..]).filter_map(|(&pin, &is_read)| is_read.then_some(pin)));
        }
        is_in_use
    }
}

/// The first pattern whose unload expects a 0 of some cells, the first that expects a 1, and the first with both.
#[derive(Default)]
struct FirstUnloads {
    zero: Option<usize>,
    one: Option<usize>,
    both: Option<usize>,
}
