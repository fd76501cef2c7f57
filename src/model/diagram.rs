//! The deterministic model for a gate that is no plain AND, OR or XOR: a cell, a LUT, a cover.
//!
//! Its error is a sum over the values and errors of its independent pins. The sum runs over a
//! decision diagram of the function and over pairs of its nodes, one for the good and one for the
//! faulty pins, so that a cover of a hundred pins costs its structure and not `4^100` terms.

use foldhash::HashMap;

use super::signal::Signal;
use crate::netlist::{Function, Operator, Term};

const MAX_NODES: usize = 1 << 20;
/// Building recurses once per pin.
const MAX_PINS: usize = 2000;

/// Nodes 0 and 1 are the constants.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Decision {
    level: u32,
    children: [u32; 2],
}

/// Pairs 0 and 1 are "the outputs agree" and "they differ".
struct Pair {
    level: u32,
    /// By the pin's good value, then by whether it is wrong.
    children: [[u32; 2]; 2],
}

pub(super) struct Diagram {
    /// The pin at each level, in the order in which the function reads them.
    pins: Vec<usize>,
    nodes: Vec<Decision>,
    root: u32,
    pairs: Vec<Pair>,
    root_pair: u32,
}

#[derive(Default)]
struct Caches {
    unique: HashMap<Decision, u32>,
    results: HashMap<(Operator, u32, u32), u32>,
    pairs: HashMap<(u32, u32), u32>,
}

impl Diagram {
    /// None if the function is too complex.
    pub fn new(function: &Function) -> Option<Diagram> {
        (function.pin_count() <= MAX_PINS).then_some(())?;
        let constant = |value| Decision { level: u32::MAX, children: [value; 2] };
        let settled = || Pair { level: u32::MAX, children: [[0; 2]; 2] };
        let (nodes, pairs) = (vec![constant(0), constant(1)], vec![settled(), settled()]);
        let mut diagram = Diagram { pins: Vec::new(), nodes, root: 0, pairs, root_pair: 0 };
        let caches = &mut Caches::default();
        let mut values = vec![None; function.pin_count() + 1];
        values[0] = Some(0);
        for step in function.steps() {
            let arguments = step.arguments.iter().map(|&term| diagram.term(caches, &mut values, term));
            let mut arguments = arguments.collect::<Option<Vec<u32>>>()?.into_iter().rev();
            let last = arguments.next()?;
            values.push(Some(
                arguments.try_fold(last, |rest, argument| diagram.apply(caches, step.operator, argument, rest))?,
            ));
        }
        diagram.root = diagram.term(caches, &mut values, function.result())?;
        diagram.root_pair = diagram.pair(caches, diagram.root, diagram.root)?;
        Some(diagram)
    }

    fn term(&mut self, caches: &mut Caches, values: &mut [Option<u32>], term: Term) -> Option<u32> {
        let plain = *values[term.index()].get_or_insert_with(|| {
            self.pins.push(term.index() - 1);
            self.node(caches, self.pins.len() as u32 - 1, [0, 1])
        });
        self.apply(caches, Operator::Xor, plain, u32::from(term.is_inverted()))
    }

    fn node(&mut self, caches: &mut Caches, level: u32, children: [u32; 2]) -> u32 {
        if children[0] == children[1] {
            return children[0];
        }
        *caches.unique.entry(Decision { level, children }).or_insert_with_key(|&decision| {
            self.nodes.push(decision);
            self.nodes.len() as u32 - 1
        })
    }

    /// The top level of two nodes, and the children of each at that level.
    fn split(&self, one: u32, other: u32) -> (u32, [[u32; 2]; 2]) {
        let level = self.nodes[one as usize].level.min(self.nodes[other as usize].level);
        let children = |node: u32| {
            Some(self.nodes[node as usize]).filter(|top| top.level == level).map_or([node; 2], |top| top.children)
        };
        (level, [children(one), children(other)])
    }

    fn apply(&mut self, caches: &mut Caches, operator: Operator, one: u32, other: u32) -> Option<u32> {
        let (one, other) = (one.min(other), one.max(other));
        match (operator, one) {
            (Operator::And, 0) => return Some(0),
            (Operator::And, 1) | (Operator::Xor, 0) => return Some(other),
            (Operator::Xor, _) if one == other => return Some(0),
            _ if caches.results.len() > MAX_NODES => return None,
            _ => {}
        }
        if let Some(&known) = caches.results.get(&(operator, one, other)) {
            return Some(known);
        }
        let (level, [left, right]) = self.split(one, other);
        let children =
            [self.apply(caches, operator, left[0], right[0])?, self.apply(caches, operator, left[1], right[1])?];
        let result = self.node(caches, level, children);
        caches.results.insert((operator, one, other), result);
        Some(result)
    }

    fn pair(&mut self, caches: &mut Caches, good: u32, faulty: u32) -> Option<u32> {
        if good < 2 && faulty < 2 {
            return Some(good ^ faulty);
        }
        if let Some(&known) = caches.pairs.get(&(good, faulty)) {
            return Some(known);
        }
        (self.pairs.len() < MAX_NODES).then_some(())?;
        let (level, [of_good, of_faulty]) = self.split(good, faulty);
        let mut children = [[0; 2]; 2];
        for (value, wrong) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
            children[value][wrong] = self.pair(caches, of_good[value], of_faulty[value ^ wrong])?;
        }
        self.pairs.push(Pair { level, children });
        caches.pairs.insert((good, faulty), self.pairs.len() as u32 - 1);
        Some(self.pairs.len() as u32 - 1)
    }

    pub fn signal(&self, signal_of: impl Fn(usize) -> Signal) -> Signal {
        let mut signals = vec![Signal::new(0.0), Signal::new(1.0)];
        for &Decision { level, children: [low, high] } in &self.nodes[2..] {
            signals.push(signal_of(self.pins[level as usize]).choose(signals[low as usize], signals[high as usize]));
        }
        signals[self.root as usize]
    }

    /// The gate's error in each lane, from the signal and the errors of each pin.
    pub fn error<const LANES: usize>(
        &self,
        pin: impl Fn(usize) -> (Signal, [f64; LANES]),
        sums: &mut Vec<[f64; LANES]>,
    ) -> [f64; LANES] {
        sums.clear();
        sums.extend([[0.0; LANES], [1.0; LANES]]);
        for pair in &self.pairs[2..] {
            let (signal, error) = pin(self.pins[pair.level as usize]);
            let [low, high] = pair.children.map(|children| children.map(|child| &sums[child as usize]));
            let given = |[right, wrong]: [&[f64; LANES]; 2], lane: usize| {
                (1.0 - error[lane]) * right[lane] + error[lane] * wrong[lane]
            };
            let sum = std::array::from_fn(|lane| signal.zero * given(low, lane) + signal.one * given(high, lane));
            sums.push(sum);
        }
        sums[self.root_pair as usize]
    }
}
