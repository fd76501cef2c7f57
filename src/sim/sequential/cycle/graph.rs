//! The logic of one cycle while it is being compiled: without constants, buffers, inverters or repeated gates.
//!
//! Every gate is 0 when all its fan-ins are, and inversions sit in the literals that refer to it.

use foldhash::HashMap;

use crate::netlist::lut::{A, B, Lut, VARIABLES, compose};

/// A constant, a node, or its inverse: a function of at most one node.
pub(crate) type Literal = Lut<u32>;

/// How many cuts of a node its readers choose from.
const CUTS: usize = 4;

#[derive(Default)]
pub(crate) struct Graph {
    /// By node: its function of earlier nodes. A source has none.
    pub gates: Vec<Option<Lut<u32>>>,
    known: HashMap<Lut<u32>, u32>,
}

pub(crate) fn node_of(literal: Literal) -> Option<usize> {
    literal.signals().first().map(|&node| node as usize)
}

impl Graph {
    pub fn source(&mut self) -> Literal {
        self.gates.push(None);
        Lut::of(self.gates.len() as u32 - 1)
    }

    pub fn gate(&mut self, table: u8, operands: [Literal; 3]) -> Literal {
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
        let (mut cuts, mut flows) = (Vec::<Vec<Lut<u32>>>::new(), vec![0.0_f32; self.gates.len()]);
        let mut best = vec![None; self.gates.len()];
        for (node, gate) in self.gates.iter().enumerate() {
            let mut own = vec![Lut::of(node as u32)];
            if let Some(gate) = gate.filter(|_| readers[node] > 0) {
                let of = |pin: usize| gate.signals().get(pin).map_or(&[Lut::FALSE][..], |&fanin| &cuts[fanin as usize]);
                let cost = |cut: &Lut<u32>| 1.0 + cut.signals().iter().map(|&leaf| flows[leaf as usize]).sum::<f32>();
                let mut found = Vec::new();
                for &a in of(0) {
                    for &b in of(1).iter().filter(|&&b| Lut::merge(0, &[a, b]).is_some()) {
                        found.extend(of(2).iter().filter_map(|&c| Some(Lut::merge(gate.table, &[a, b, c])?.trimmed())));
                    }
                }
                found.sort_by(|one, other| cost(one).total_cmp(&cost(other)).then(one.arity().cmp(&other.arity())));
                let flow = cost(&found[0]) / readers[node] as f32;
                (best[node], flows[node]) = (Some(found[0]), flow);
                own.extend(found.into_iter().take(CUTS));
            }
            cuts.push(own);
        }
        best
    }
}
