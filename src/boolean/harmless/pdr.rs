//! Property-directed reachability, or IC3: Bradley, "SAT-based model checking without unrolling" (2011), in the form of
//! Eén, Mishchenko and Brayton (2011).
//!
//! Frame `k` holds in all states that at most `k` cycles lead to. It is the negations of the cubes of level `k` and
//! above. Frame 0 is the first states. Once a level has no cube of its own, its frame is an inductive invariant.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use foldhash::HashMap;

use super::aig::{Edge, Node};
use super::solver::{Cube, Solver, is_subset};
use crate::boolean::sat::Literal;

/// The shrinking of a cube ends after so many literals in a row that it needs.
const FAILED_DROPS: usize = 3;

pub(super) enum Answer {
    /// No reachable state is in one of these cubes, and all others keep the edges at 0.
    Unreachable(Vec<Cube>),
    /// The edge at this position can be 1.
    Reachable(usize),
}

struct Level {
    /// Assuming it switches on the cubes of this level and of all above.
    is_active: Literal,
    cubes: Vec<Cube>,
}

/// Whether a state outside a cube, and in the frame before, leads into it.
enum Step {
    From(Cube),
    /// None does, even into this larger cube, which has no first state.
    Blocked(Cube),
}

pub(super) struct Pdr<'p, 's> {
    solver: &'p mut Solver<'s>,
    levels: Vec<Level>,
    /// How many learned cubes have each edge. Those in few are the first to be dropped from the next.
    uses: HashMap<Edge, u32>,
}

impl<'p, 's> Pdr<'p, 's> {
    pub fn new(solver: &'p mut Solver<'s>) -> Self {
        let levels = vec![Level { is_active: solver.is_first_state, cubes: Vec::new() }];
        Pdr { solver, levels, uses: HashMap::default() }
    }

    /// Whether any of the edges is ever 1, or `None` at the solver's limit. Of several it tells the first.
    pub fn run(mut self, edges: &[Edge]) -> Option<Answer> {
        let literals: Vec<_> =
            edges.iter().map(|&edge| self.solver.literal_within_limit(edge)).collect::<Option<_>>()?;
        let any = self.solver.sat.variable();
        self.solver.sat.require(literals.into_iter().chain([!any]));
        loop {
            let top = self.levels.len() - 1;
            while self.solver.solve(&[self.levels[top].is_active, any])? {
                let at =
                    edges.iter().position(|&edge| self.solver.value(edge) == Some(true)).expect("one of them is 1");
                let cube = self.solver.justify([edges[at]].into_iter());
                if !self.block(cube, top)? {
                    return Some(Answer::Reachable(at));
                }
            }
            let is_active = self.solver.sat.variable();
            self.solver.sat.require([!self.levels[top].is_active, is_active]);
            self.levels.push(Level { is_active, cubes: Vec::new() });
            for level in 1..=top {
                self.push_forward(level)?;
                if self.levels[level].cubes.is_empty() {
                    return Some(Answer::Unreachable(self.levels.drain(level..).flat_map(|own| own.cubes).collect()));
                }
            }
        }
    }

    /// Whether this edge is 0 in all first states.
    fn rules_out_first_states(&self, edge: Edge) -> bool {
        !edge.is_inverted() && matches!(self.solver.aig.nodes[edge.node()], Node::Register { is_cleared: true, .. })
    }

    fn has_first_state(&self, cube: &[Edge]) -> bool {
        !cube.iter().any(|&edge| self.rules_out_first_states(edge))
    }

    /// Takes the cube out of the frame at the top, unless a first state leads into it.
    fn block(&mut self, cube: Cube, top: usize) -> Option<bool> {
        // The lowest level comes first, and of those the latest.
        let (mut open, mut count) = (BinaryHeap::from([(Reverse(top), 0, cube)]), 0);
        while let Some((Reverse(mut level), _, cube)) = open.pop() {
            if self.has_first_state(&cube) {
                return Some(false);
            }
            count += 2;
            let is_known = self.levels[level..].iter().flat_map(|own| &own.cubes).any(|known| is_subset(known, &cube));
            if !is_known {
                match self.step(&cube, level, true)? {
                    Step::From(earlier) => {
                        open.extend([(Reverse(level), count - 1, cube), (Reverse(level - 1), count, earlier)]);
                        continue;
                    }
                    Step::Blocked(larger) => level = self.learn(larger, level, top)?,
                }
            }
            open.extend((level < top).then_some((Reverse(level + 1), count, cube)));
        }
        Some(true)
    }

    fn step(&mut self, cube: &[Edge], level: usize, wants_source: bool) -> Option<Step> {
        let aig = self.solver.aig;
        let nexts = Vec::from_iter(cube.iter().map(|&edge| self.solver.literal(aig.next(edge))));
        let (outside, is_asked) =
            (Vec::from_iter(cube.iter().map(|&edge| self.solver.literal(!edge))), self.solver.sat.variable());
        self.solver.sat.require(outside.into_iter().chain([!is_asked]));
        let step = match self.solver.solve(&[&[self.levels[level - 1].is_active, is_asked], &nexts[..]].concat())? {
            true if wants_source => Step::From(self.solver.justify(cube.iter().map(|&edge| aig.next(edge)))),
            true => Step::From(Cube::new()),
            false => {
                let needed = cube.iter().zip(nexts).filter(|&(_, next)| self.solver.sat.was_needed(next));
                let mut larger = Vec::from_iter(needed.map(|(&edge, _)| edge));
                if self.has_first_state(&larger) {
                    larger.extend(cube.iter().find(|&&edge| self.rules_out_first_states(edge)));
                    larger.sort_unstable();
                }
                Step::Blocked(larger)
            }
        };
        self.solver.sat.require([!is_asked]);
        Some(step)
    }

    /// Makes a blocked cube as large as it can, adds it at the highest level that it can, and returns that.
    fn learn(&mut self, mut cube: Cube, mut level: usize, top: usize) -> Option<usize> {
        let (mut order, mut failures) = (cube.clone(), 0);
        order.sort_by_key(|edge| self.uses.get(edge).copied().unwrap_or(0));
        for dropped in order {
            let rest = Vec::from_iter(cube.iter().copied().filter(|&edge| edge != dropped));
            if failures == FAILED_DROPS || rest.len() == cube.len() || self.has_first_state(&rest) {
                continue;
            }
            match self.step(&rest, level, false)? {
                Step::Blocked(larger) => (cube, failures) = (larger, 0),
                Step::From(_) => failures += 1,
            }
        }
        while level < top {
            let Step::Blocked(larger) = self.step(&cube, level + 1, false)? else { break };
            (cube, level) = (larger, level + 1);
        }
        cube.iter().for_each(|&edge| *self.uses.entry(edge).or_default() += 1);
        self.add(cube, level);
        Some(level)
    }

    fn add(&mut self, cube: Cube, level: usize) {
        self.levels[1..=level].iter_mut().for_each(|own| own.cubes.retain(|known| !is_subset(&cube, known)));
        let outside = Vec::from_iter(cube.iter().map(|&edge| self.solver.literal(!edge)));
        self.solver.sat.require(outside.into_iter().chain([!self.levels[level].is_active]));
        self.levels[level].cubes.push(cube);
    }

    /// Moves the cubes that the frame at this level cannot lead into up by one.
    fn push_forward(&mut self, level: usize) -> Option<()> {
        for cube in self.levels[level].cubes.clone() {
            if self.levels[level].cubes.contains(&cube)
                && let Step::Blocked(larger) = self.step(&cube, level + 1, false)?
            {
                self.add(larger, level + 1);
            }
        }
        Some(())
    }
}
