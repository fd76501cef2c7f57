//! What may be wrong at a node, and the circuit's values with a set of such defects.
//!
//! A [`Defect`] is a hypothesis of the method `simulation`, and so is looser than a fault: an intermittent one has no
//! known rate, and in which tests it acted is inferred from the log. Given those tests, the [`Injector`] turns each
//! defect into a force on its node, and propagates them on the fault-free circuit.

use super::evidence::Circuit;
use crate::fault::{Bridge, Effect};
use crate::index::LutId;
use crate::netlist::{Function, GateKind};
use crate::sim::{Baseline, Force, Propagator};
use crate::simd::Line;

/// The way in which a node is wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Mode {
    /// It acts in every test.
    Lasting(Effect),
    /// In each test with one unknown probability.
    Intermittent(Effect),
    /// A 0 turns into a 1 with one unknown probability, and a 1 into a 0 with another.
    Random,
    /// The gate computes this function in place of its own.
    As(GateKind),
    /// The net is shorted to that one.
    Bridge(Bridge, LutId),
}

impl Mode {
    /// Whether it acts in some tests only.
    pub fn is_by_chance(self) -> bool {
        matches!(self, Mode::Intermittent(_) | Mode::Random)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Defect {
    pub node: LutId,
    pub mode: Mode,
}

impl Defect {
    /// A wired bridge is the same from both ends, and goes by the earlier.
    pub fn canonical(self) -> Defect {
        self.ends().min_by_key(|end| end.node).unwrap_or(self)
    }

    /// Itself, and a wired bridge as seen from its other end.
    pub fn ends(self) -> impl Iterator<Item = Defect> {
        let mirrored = match self.mode {
            Mode::Bridge(kind, other) if kind.is_wired() => {
                Some(Defect { node: other, mode: Mode::Bridge(kind, self.node) })
            }
            _ => None,
        };
        [self].into_iter().chain(mirrored)
    }
}

/// What a primitive makes of these pins.
pub(crate) fn computed(kind: GateKind, pins: &[&[Line]]) -> Vec<Line> {
    let (function, mut scratch) = (Function::primitive(kind, pins.len()), Vec::new());
    let mut word = |line: usize, word: usize| function.evaluate(pins.iter().map(|pin| pin[line].0[word]), &mut scratch);
    (0..pins[0].len()).map(|line| Line(std::array::from_fn(|at| word(line, at)))).collect()
}

/// Runs defects on the healthy circuit.
pub(crate) struct Injector<'a> {
    circuit: &'a Circuit<'a>,
    healthy: &'a Baseline<'a>,
    pub propagator: Propagator,
    /// The nodes visited so far.
    pub visited: usize,
}

impl<'a> Injector<'a> {
    pub fn new(circuit: &'a Circuit<'a>, healthy: &'a Baseline<'a>) -> Self {
        Injector { circuit, healthy, propagator: Propagator::new(&circuit.logic), visited: 0 }
    }

    /// Leaves in `propagator` the values with each defect acting in its tests of `acting`, and returns their forces.
    /// None if bridges close a loop that does not settle.
    ///
    /// A bridge or another function reads nets that the defects change. So each round takes those from the one before.
    pub fn run(&mut self, defects: &[Defect], acting: &[Vec<Line>]) -> Option<Vec<Force>> {
        self.propagator.run(self.healthy, &[]);
        let mut forces = Vec::new();
        for _ in 0..defects.len() + 2 {
            let ends =
                defects.iter().zip(acting).flat_map(|(defect, tests)| defect.ends().map(move |end| (end, tests)));
            let next: Vec<Force> = ends.map(|(end, tests)| self.force(end, tests, defects)).collect();
            if next == forces {
                return Some(forces);
            }
            forces = next;
            self.visited += self.propagator.run(self.healthy, &forces);
        }
        None
    }

    /// What a bridge sees of its other net: the value before any bridge, but after any other defect.
    fn driver(&self, net: LutId, all: &[Defect]) -> Vec<Line> {
        let mut ends = all.iter().flat_map(|defect| defect.ends());
        match ends.any(|end| end.node == net && matches!(end.mode, Mode::Bridge(..))) {
            true => self.propagator.driven(self.healthy, net),
            false => self.propagator.value(self.healthy, net).to_vec(),
        }
    }

    fn force(&self, Defect { node, mode }: Defect, acting: &[Line], all: &[Defect]) -> Force {
        let (effect, other) = match mode {
            Mode::Lasting(effect) | Mode::Intermittent(effect) => (effect, Vec::new()),
            Mode::Random => (Effect::Flip, Vec::new()),
            Mode::Bridge(kind, other) => (Effect::Bridged(kind), self.driver(other, all)),
            Mode::As(kind) => {
                let pins = self.circuit.pins(node).into_iter().map(|pin| self.propagator.value(self.healthy, pin));
                (Effect::Bridged(Bridge::From), computed(kind, &Vec::from_iter(pins)))
            }
        };
        Force::new(node, acting.len(), |line, healthy| {
            let faulty = effect.on_words(healthy, other.get(line).copied().unwrap_or_default());
            healthy ^ ((healthy ^ faulty) & acting[line])
        })
    }
}
