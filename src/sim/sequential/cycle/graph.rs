//! The logic of one cycle while it is being compiled: without constants, buffers, inverters or repeated gates.
//!
//! Every gate is 0 when all its fan-ins are, and inversions sit in the literals that refer to it.

use foldhash::HashMap;

use crate::index::LutId;
use crate::netlist::lut::{A, B, C, Lut, VARIABLES, compose};
use crate::netlist::{Lists, Logic};

/// A constant, a node, or its inverse: a function of at most one node.
pub(crate) type Literal = Lut<u32>;

/// How many cuts of a node its readers choose from.
const CUTS: usize = 3;

pub(crate) struct Graph {
    /// By node: its function of earlier nodes. A source has none.
    pub gates: Vec<Option<Lut<u32>>>,
    known: HashMap<Lut<u32>, u32>,
}

pub(crate) fn node_of(literal: Literal) -> Option<usize> {
    literal.signals().first().map(|&node| node as usize)
}

/// The operands of a node of the logic, given the value of each node.
pub(crate) fn operands_of(lut: &Lut, values: &[Literal]) -> [Literal; 3] {
    std::array::from_fn(|pin| lut.signals().get(pin).map_or(Lut::FALSE, |&own| values[own]))
}

impl Graph {
    /// One whose first nodes are so many sources.
    pub fn new(sources: usize) -> Graph {
        Graph { gates: vec![None; sources], known: HashMap::default() }
    }

    pub fn source(&mut self) -> Literal {
        self.gates.push(None);
        Lut::of(self.gates.len() as u32 - 1)
    }

    pub fn gate(&mut self, table: u8, operands: [Literal; 3]) -> Literal {
        // Most gates of a netlist's wires, and of faults that are not there, pass their first operand on.
        let tables = [0, 1, 2].map(|pin| if operands[pin].arity() == 0 { operands[pin].table } else { VARIABLES[pin] });
        match compose(table, tables) {
            constant @ (0 | u8::MAX) => return Lut::FALSE.inverted_if(constant != 0),
            wire if wire == A || wire == !A => return operands[0].inverted_if(wire != A),
            _ => {}
        }
        // With the operands in the order of their nodes, equal gates get equal tables.
        let (mut order, mut variables) = ([0, 1, 2], [0; 3]);
        order.sort_by_key(|&at| node_of(operands[at]));
        order.iter().zip(VARIABLES).for_each(|(&at, variable)| variables[at] = variable);
        let merged = Lut::merge(compose(table, variables), &order.map(|at| operands[at]));
        let lut = merged.expect("three literals have at most three nodes").trimmed();
        if lut.arity() <= 1 {
            return lut;
        }
        let inverted = lut.table & 1 == 1;
        let node = *self.known.entry(lut.inverted_if(inverted)).or_insert_with_key(|&plain| {
            self.gates.push(Some(plain));
            self.gates.len() as u32 - 1
        });
        Lut::of(node).inverted_if(inverted)
    }

    /// The value of each node of the logic, given those of its `inputs`; any other input is 0. `tamper` gets each node
    /// and its value, and returns what its readers see.
    pub fn lower(
        &mut self,
        logic: &Logic,
        inputs: impl Iterator<Item = (LutId, Literal)>,
        mut tamper: impl FnMut(&mut Graph, LutId, Literal) -> Literal,
    ) -> Vec<Literal> {
        let mut values = vec![Lut::FALSE; logic.len()];
        inputs.for_each(|(node, value)| values[node] = value);
        for node in logic.nodes() {
            let (lut, given) = (logic.lut(node), values[node]);
            let healthy = if given == Lut::FALSE { self.gate(lut.table, operands_of(lut, &values)) } else { given };
            values[node] = tamper(self, node, healthy);
        }
        values
    }

    /// A value that is inverted, held at 0 or held at 1 in the lanes of these three masks.
    pub fn faulty(&mut self, healthy: Literal, [flip, low, high]: [Literal; 3]) -> Literal {
        let flipped = self.gate(A ^ B, [healthy, flip, Lut::FALSE]);
        self.gate((A | C) & !B, [flipped, low, high])
    }

    pub fn and(&mut self, one: Literal, other: Literal) -> Literal {
        self.gate(A & B, [one, other, Lut::FALSE])
    }

    pub fn any(&mut self, terms: impl IntoIterator<Item = Literal>) -> Literal {
        let mut terms = Vec::from_iter(terms);
        terms.sort_unstable_by_key(|&term| (node_of(term), term.table));
        terms.dedup();
        terms.into_iter().fold(Lut::FALSE, |any, term| self.gate(A | B, [any, term, Lut::FALSE]))
    }

    /// By node: how often `ends`, and the gates that they depend on, read it.
    pub fn readers(gates: &[Option<Lut<u32>>], ends: impl IntoIterator<Item = Literal>) -> Vec<u32> {
        let mut readers = vec![0; gates.len()];
        ends.into_iter().filter_map(node_of).for_each(|node| readers[node] += 1);
        for (node, gate) in gates.iter().enumerate().rev() {
            if let Some(gate) = gate.filter(|_| readers[node] > 0) {
                gate.signals().iter().for_each(|&fanin| readers[fanin as usize] += 1);
            }
        }
        readers
    }

    /// Each gate as a function of up to three earlier nodes, chosen so that `ends` need few gates. This is technology
    /// mapping by area flow, in which a node's cost is shared among its readers.
    pub fn mapped(&self, ends: impl IntoIterator<Item = Literal>) -> Vec<Option<Lut<u32>>> {
        let readers = Graph::readers(&self.gates, ends);
        let (mut cuts, mut flows) = (Lists::<Lut<u32>>::default(), vec![0.0_f32; self.gates.len()]);
        let (mut best, mut found) = (vec![None; self.gates.len()], Vec::new());
        for (node, gate) in self.gates.iter().enumerate() {
            found.clear();
            if let Some(gate) = gate.filter(|_| readers[node] > 0) {
                let of = |pin: usize| gate.signals().get(pin).map_or(&[Lut::FALSE][..], |&fanin| &cuts[fanin as usize]);
                for &a in of(0) {
                    for &b in of(1) {
                        let Some(both) = leaves_with(leaves_with(Some(Leaves::default()), &a), &b) else { continue };
                        for &c in of(2) {
                            let Some((leaves, count)) = leaves_with(Some(both), &c) else { continue };
                            let cost = 1.0 + leaves[..count].iter().map(|&leaf| flows[leaf as usize]).sum::<f32>();
                            found.push(((cost.to_bits(), count), [a, b, c]));
                        }
                    }
                }
                found.sort_by_key(|&(rank, _)| rank);
                flows[node] = f32::from_bits(found[0].0.0) / readers[node] as f32;
            }
            let merged =
                |(_, operands): &(_, [Lut<u32>; 3])| Some(Lut::merge(gate.as_ref()?.table, operands)?.trimmed());
            cuts.push([Lut::of(node as u32)].into_iter().chain(found.iter().take(CUTS).filter_map(merged)));
            best[node] = cuts[node].get(1).copied();
        }
        best
    }
}

/// Up to three nodes, and how many they are.
type Leaves = ([u32; 3], usize);

/// These and those of a cut, unless that makes too many.
#[inline(always)]
fn leaves_with(leaves: Option<Leaves>, cut: &Lut<u32>) -> Option<Leaves> {
    let (mut leaves, mut count) = leaves?;
    for &leaf in cut.signals() {
        if (0..count).all(|known| leaves[known] != leaf) {
            *leaves.get_mut(count)? = leaf;
            count += 1;
        }
    }
    Some((leaves, count))
}
