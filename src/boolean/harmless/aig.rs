//! An and-inverter graph with registers. It builds no gate twice, so what a fault leaves alone is shared with the
//! fault-free circuit, and a difference that dies is seen to without any search.

use std::ops::{BitXor, Not};

use foldhash::HashMap;

use crate::netlist::lut::{Lut, VARIABLES, compose};

/// A node, or its inverse. Node 0 is false.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct Edge(u32);

impl Edge {
    pub const FALSE: Edge = Edge(0);
    pub const TRUE: Edge = Edge(1);

    #[inline]
    pub fn to(node: usize) -> Edge {
        Edge(2 * node as u32)
    }

    #[inline]
    pub fn node(self) -> usize {
        self.0 as usize / 2
    }

    #[inline]
    pub fn is_inverted(self) -> bool {
        self.0 & 1 == 1
    }

    pub fn constant(self) -> Option<bool> {
        (self.node() == 0).then_some(self.is_inverted())
    }

    /// Its value in 64 lanes, given that of its node.
    #[inline]
    pub fn of(self, word: u64) -> u64 {
        word ^ u64::from(self.is_inverted()).wrapping_neg()
    }
}

impl Not for Edge {
    type Output = Edge;

    fn not(self) -> Edge {
        self ^ true
    }
}

impl BitXor<bool> for Edge {
    type Output = Edge;

    fn bitxor(self, invert: bool) -> Edge {
        Edge(self.0 ^ u32::from(invert))
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Node {
    False,
    /// It has any value in any cycle. Simulation seldom makes it 1 if it `is_rare`.
    Input {
        is_rare: bool,
    },
    /// It starts at 0 if it `is_cleared`, and else at any value.
    Register {
        next: Edge,
        is_cleared: bool,
    },
    And([Edge; 2]),
}

/// Each AND comes after the nodes that it reads.
#[derive(Clone)]
pub(super) struct Aig {
    pub nodes: Vec<Node>,
    ands: HashMap<[Edge; 2], Edge>,
}

impl Aig {
    pub fn new() -> Self {
        Aig { nodes: vec![Node::False], ands: HashMap::default() }
    }

    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    /// Forgets all but the first so many nodes.
    pub fn truncate(&mut self, len: usize) {
        for node in self.nodes.drain(len..) {
            if let Node::And(pins) = node {
                self.ands.remove(&pins);
            }
        }
    }

    fn add(&mut self, node: Node) -> Edge {
        self.nodes.push(node);
        Edge::to(self.nodes.len() - 1)
    }

    pub fn input(&mut self, is_rare: bool) -> Edge {
        self.add(Node::Input { is_rare })
    }

    /// It must get its next state by `connect`.
    pub fn register(&mut self, is_cleared: bool) -> Edge {
        self.add(Node::Register { next: Edge::FALSE, is_cleared })
    }

    pub fn connect(&mut self, register: Edge, to: Edge) {
        if let Node::Register { next, .. } = &mut self.nodes[register.node()] {
            *next = to ^ register.is_inverted();
        }
    }

    /// What a register, or its inverse, is in the next cycle.
    pub fn next(&self, register: Edge) -> Edge {
        let Node::Register { next, .. } = self.nodes[register.node()] else { unreachable!("it is a register") };
        next ^ register.is_inverted()
    }

    pub fn and(&mut self, one: Edge, other: Edge) -> Edge {
        let pins @ [low, high] = [one.min(other), one.max(other)];
        if low == Edge::FALSE || low == !high {
            return Edge::FALSE;
        } else if low == Edge::TRUE || low == high {
            return high;
        }
        *self.ands.entry(pins).or_insert_with(|| {
            self.nodes.push(Node::And(pins));
            Edge::to(self.nodes.len() - 1)
        })
    }

    pub fn or(&mut self, one: Edge, other: Edge) -> Edge {
        !self.and(!one, !other)
    }

    pub fn xor(&mut self, one: Edge, other: Edge) -> Edge {
        let [low, high] = [one.min(other), one.max(other)].map(|edge| Edge::to(edge.node()));
        self.choose(low, !high, high) ^ (one.is_inverted() != other.is_inverted())
    }

    /// `high` where `select` is 1, and else `low`.
    pub fn choose(&mut self, select: Edge, high: Edge, low: Edge) -> Edge {
        match (high.constant(), low.constant()) {
            _ if high == low => high,
            (Some(true), _) => self.or(select, low),
            (_, Some(true)) => self.or(!select, high),
            _ => {
                let cases = [self.and(select, high), self.and(!select, low)];
                self.or(cases[0], cases[1])
            }
        }
    }

    /// A truth table of up to three edges.
    pub fn lut(&mut self, table: u8, pins: impl Iterator<Item = Edge>) -> Edge {
        let mut operands = [Lut::<u32>::FALSE; 3];
        for (operand, pin) in operands.iter_mut().zip(pins) {
            let plain = if pin.node() == 0 { Lut::FALSE } else { Lut::of(pin.node() as u32) };
            *operand = plain.inverted_if(pin.is_inverted());
        }
        let lut = Lut::merge(table, &operands).expect("three pins are at most three signals").trimmed();
        self.expanded(lut.table, lut.signals())
    }

    /// By Shannon's expansion on the last signal.
    fn expanded(&mut self, table: u8, signals: &[u32]) -> Edge {
        let Some((&last, others)) = signals.split_last() else { return Edge::FALSE ^ (table & 1 == 1) };
        let [low, high] = [0, !0].map(|value| {
            let mut variables = VARIABLES;
            variables[others.len()] = value;
            self.expanded(compose(table, variables), others)
        });
        let select = Edge::to(last as usize);
        if low == !high { self.xor(select, low) } else { self.choose(select, high, low) }
    }
}
