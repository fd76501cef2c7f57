//! A SAT solver that loads only the cones of the graph which it is asked about.

use foldhash::{HashMap, HashSet};

use super::aig::{Aig, Edge, Node};
use crate::boolean::sat::{Literal, Sat};

/// Loading a node takes about as long as so many propagations.
const WORK_PER_NODE: u64 = 6;
/// And so does asking.
const WORK_PER_CALL: u64 = 40;
/// A conflict takes at least as long as so many.
const WORK_PER_CONFLICT: u64 = 200;

/// The states in which some registers, or their inverses, are all 1. They are sorted.
pub(super) type Cube = Vec<Edge>;

/// Cubes of the fault-free circuit's registers that are proved unreachable.
#[derive(Clone, Default)]
pub(super) struct Lemmas {
    cubes: Vec<Cube>,
    of_registers: HashMap<usize, Vec<usize>>,
}

impl Lemmas {
    pub fn len(&self) -> usize {
        self.cubes.len()
    }

    pub fn after(&self, count: usize) -> &[Cube] {
        &self.cubes[count..]
    }

    pub fn add(&mut self, cube: &Cube) {
        if !cube.iter().flat_map(|edge| self.with(edge.node())).any(|known| is_subset(known, cube)) {
            cube.iter().for_each(|edge| self.of_registers.entry(edge.node()).or_default().push(self.cubes.len()));
            self.cubes.push(cube.clone());
        }
    }

    fn with(&self, register: usize) -> impl Iterator<Item = &Cube> {
        self.of_registers.get(&register).into_iter().flatten().map(|&at| &self.cubes[at])
    }
}

pub(super) fn is_subset(some: &[Edge], all: &[Edge]) -> bool {
    some.len() <= all.len() && some.iter().all(|edge| all.binary_search(edge).is_ok())
}

pub(super) struct Solver<'s> {
    pub aig: &'s Aig,
    lemmas: &'s Lemmas,
    pub sat: Sat,
    /// By node, if it is loaded.
    literals: Vec<Option<Literal>>,
    /// Where this holds, the loaded registers are in a first state.
    pub is_first_state: Literal,
    own_work: u64,
    decides_gates: bool,
    /// It decides nothing once its work has passed this.
    pub limit: u64,
}

impl<'s> Solver<'s> {
    /// One that `decides_gates` is better at few hard questions. Else it decides only inputs and registers, which is
    /// faster for many easy ones.
    pub fn new(aig: &'s Aig, lemmas: &'s Lemmas, decides_gates: bool) -> Self {
        let (mut sat, mut literals) = (Sat::new(), vec![None; aig.len()]);
        literals[0] = Some(sat.constant(false));
        let own_work = WORK_PER_CALL + aig.len() as u64 / 256;
        Solver { aig, lemmas, is_first_state: sat.variable(), sat, literals, own_work, decides_gates, limit: u64::MAX }
    }

    pub fn work(&self) -> u64 {
        self.sat.work() + self.own_work
    }

    /// As `literal`, unless the limit has been passed.
    pub fn literal_within_limit(&mut self, edge: Edge) -> Option<Literal> {
        (self.work() <= self.limit).then(|| self.literal(edge))
    }

    fn loaded(&self, edge: Edge) -> Option<Literal> {
        Some(self.literals[edge.node()]? ^ edge.is_inverted())
    }

    /// Loads the edge's cone, up to the registers.
    pub fn literal(&mut self, edge: Edge) -> Literal {
        let mut open = Vec::new();
        open.extend(self.loaded(edge).is_none().then_some(edge.node()));
        while let Some(&node) = open.last() {
            match self.aig.nodes[node] {
                _ if self.literals[node].is_some() => _ = open.pop(),
                Node::And(pins) => match pins.map(|pin| self.loaded(pin)) {
                    [Some(one), Some(other)] => {
                        let both = self.add(node);
                        self.sat.require([!both, one]);
                        self.sat.require([!both, other]);
                        self.sat.require([both, !one, !other]);
                    }
                    _ => open.extend(pins.map(Edge::node)),
                },
                Node::Register { is_cleared, .. } => self.add_register(node, is_cleared),
                Node::Input { .. } | Node::False => _ = self.add(node),
            }
        }
        self.loaded(edge).expect("it was just loaded")
    }

    fn add(&mut self, node: usize) -> Literal {
        self.own_work += WORK_PER_NODE;
        let is_implied = !self.decides_gates && matches!(self.aig.nodes[node], Node::And(_));
        *self.literals[node].insert(if is_implied { self.sat.implied_variable() } else { self.sat.variable() })
    }

    /// A lemma comes with the last of its registers.
    fn add_register(&mut self, node: usize, is_cleared: bool) {
        let own = self.add(node);
        if is_cleared {
            self.sat.require([!self.is_first_state, !own]);
        }
        for cube in self.lemmas.with(node) {
            self.own_work += 1;
            if let Some(clause) = cube.iter().map(|&edge| self.loaded(!edge)).collect::<Option<Vec<_>>>() {
                self.sat.require(clause);
            }
        }
    }

    /// Whether the assumptions can hold, or `None` past the limit.
    pub fn solve(&mut self, assumptions: &[Literal]) -> Option<bool> {
        self.own_work += WORK_PER_CALL;
        let left = self.limit.checked_sub(self.work())?;
        self.sat.solve(assumptions, 1 + left / WORK_PER_CONFLICT)
    }

    /// The value of an edge in the last model, if it was loaded by then.
    pub fn value(&self, edge: Edge) -> Option<bool> {
        Some(self.sat.value(self.loaded(edge)?))
    }

    /// Values of registers in the last model that make all these edges 1, together with that model's inputs.
    pub fn justify(&mut self, edges: impl Iterator<Item = Edge>) -> Cube {
        let mut cube = self.sources_of(edges);
        cube.retain(|edge| matches!(self.aig.nodes[edge.node()], Node::Register { .. }));
        cube
    }

    /// The same with the values of the inputs that it takes.
    pub fn sources_of(&mut self, edges: impl Iterator<Item = Edge>) -> Vec<Edge> {
        let (mut open, mut seen, mut cube) = (Vec::from_iter(edges.map(Edge::node)), HashSet::default(), Cube::new());
        while let Some(node) = open.pop() {
            if !seen.insert(node) {
                continue;
            }
            let is_one = |edge: Edge| self.value(edge) == Some(true);
            match self.aig.nodes[node] {
                Node::And(pins) if is_one(Edge::to(node)) => open.extend(pins.map(Edge::node)),
                Node::And(pins) => {
                    let is_free = |pin: Edge| {
                        seen.contains(&pin.node()) || matches!(self.aig.nodes[pin.node()], Node::Input { .. })
                    };
                    let zeros = pins.into_iter().filter(|&pin| !is_one(pin));
                    open.extend(zeros.min_by_key(|&pin| !is_free(pin)).map(Edge::node));
                }
                Node::Register { .. } | Node::Input { .. } => cube.push(Edge::to(node) ^ !is_one(Edge::to(node))),
                Node::False => {}
            }
        }
        self.own_work += seen.len() as u64;
        cube.sort_unstable();
        cube
    }
}
