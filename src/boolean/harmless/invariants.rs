//! The registers that are constant, or equal up to inversion, in every reachable state.
//!
//! This is van Eijk's register correspondence. The classes start as those of the first state, and simulation splits
//! them. Induction then asks whether a state that keeps to all classes can lead to one that does not. Each such state is
//! simulated on, which splits further classes, until there is none. What is left is an inductive invariant.

use foldhash::HashMap;

use super::aig::{Edge, Node};
use super::machine::{Classes, Frame, Machine};
use super::simulation::Simulator;
use super::solver::{Lemmas, Solver};
use crate::error::Result;
use crate::progress::Progress;

const FIRST_CYCLES: usize = 128;
const CYCLES_AFTER_A_COUNTEREXAMPLE: usize = 12;
/// All of it may take the work of so many faults, and of so many passes over the logic.
const FAULTS_OF_WORK: u64 = 4000;
const PASSES_OF_WORK: u64 = 10_000;

/// The machine with its classes merged, and all its registers connected.
pub(super) fn reduced(machine: &Machine, budget: u64, progress: &Progress) -> Result<Frame> {
    let start = machine.start_classes();
    let classes = Search::new(machine, &start).run(budget, progress)?;
    let mut frame = machine.frame(&classes, |register| start[register].node() == 0, &[]);
    connect(machine, &mut frame);
    Ok(frame)
}

fn connect(machine: &Machine, Frame { aig, values, states }: &mut Frame) {
    machine.registers.iter().zip(states).for_each(|(register, state)| aig.connect(*state, values[register.next]));
}

struct Search<'s> {
    machine: &'s Machine<'s>,
    /// A register keeps the polarity that it has at the start.
    classes: Classes,
    /// With each register in a class of its own.
    plain: Frame,
    simulator: Simulator,
}

impl<'s> Search<'s> {
    fn new(machine: &'s Machine, start: &Classes) -> Self {
        let mut plain = machine.frame(&apart(start), |_| false, &[]);
        connect(machine, &mut plain);
        Search { machine, classes: start.clone(), simulator: Simulator::new(&plain.aig), plain }
    }

    fn run(mut self, budget: u64, progress: &Progress) -> Result<Classes> {
        let mut of_classes = HashMap::from_iter([(0, 0)]);
        for (class, state) in self.classes.iter().zip(&self.plain.states) {
            let word = *of_classes.entry(class.node()).or_insert_with(|| self.simulator.coins());
            self.simulator.values[state.node()] = word;
        }
        self.simulator.draw_inputs(&self.plain.aig);
        self.simulate(FIRST_CYCLES);

        let (size, mut work) = (self.plain.aig.len() as u64, 0);
        while work < budget.saturating_mul(FAULTS_OF_WORK).saturating_add(size * PASSES_OF_WORK) {
            progress.check()?;
            match self.induct(budget.max(size)) {
                Some(done) => work += done + 4 * size,
                None => return Ok(self.classes),
            }
        }
        Ok(apart(&self.classes))
    }

    /// Runs on from the simulator's state and inputs, and splits the classes by each state that it reaches.
    fn simulate(&mut self, cycles: usize) {
        for _ in 0..cycles {
            self.simulator.settle(&self.plain.aig);
            self.simulator.clock(&self.plain.aig);
            self.simulator.draw_inputs(&self.plain.aig);
            let mut known = HashMap::from_iter([((0, 0), 0)]);
            for (class, state) in self.classes.iter_mut().zip(&self.plain.states) {
                let (key, count) = ((class.node(), self.simulator.values[state.node()]), known.len());
                *class = Edge::to(*known.entry(key).or_insert(count)) ^ class.is_inverted();
            }
        }
    }

    /// Splits classes that are not inductive, and returns the work that it took. There is none once all are.
    fn induct(&mut self, limit: u64) -> Option<u64> {
        let Frame { mut aig, values, states } = self.machine.frame(&self.classes, |_| false, &[]);
        let mut nexts = HashMap::from_iter([(0, Edge::FALSE)]);
        let mut doubts = Vec::new();
        for (at, (register, class)) in self.machine.registers.iter().zip(&self.classes).enumerate() {
            let next = values[register.next] ^ class.is_inverted();
            let differs = aig.xor(next, *nexts.entry(class.node()).or_insert(next));
            doubts.extend((differs != Edge::FALSE).then_some((at, differs)));
        }
        // Each counterexample takes a lane, in which what it leaves open is random.
        let is_source = |node: &usize| matches!(aig.nodes[*node], Node::Input { .. } | Node::Register { .. });
        let sources = Vec::from_iter((1..aig.len()).take_while(is_source));
        let mut words = Vec::from_iter([0].into_iter().chain(sources.iter().map(|_| self.simulator.coins())));
        let (lemmas, mut lanes, mut undecided, mut work) = (Lemmas::default(), 0, Vec::new(), 0);
        // A solver assigns all that it has loaded, so a fresh one now and then is faster.
        for doubts in doubts.chunks(16) {
            let mut solver = Solver::new(&aig, &lemmas);
            for &(register, differs) in doubts.iter().take_while(|_| lanes < u64::BITS).collect::<Vec<_>>() {
                solver.limit = solver.work().saturating_add(limit.saturating_mul(8));
                let differs = solver.literal(differs);
                match solver.solve(&[differs]) {
                    Some(true) if lanes < u64::BITS => {
                        for (&node, value) in
                            sources.iter().filter_map(|node| Some((node, solver.value(Edge::to(*node))?)))
                        {
                            words[node] = words[node] & !(1 << lanes) | u64::from(value) << lanes;
                        }
                        lanes += 1;
                    }
                    Some(_) => {}
                    None => undecided.push(register),
                }
            }
            work += solver.work();
        }
        if lanes == 0 && undecided.is_empty() {
            return None;
        }
        let inputs = sources.iter().take_while(|&&node| matches!(aig.nodes[node], Node::Input { .. }));
        inputs.for_each(|&node| self.simulator.values[node] = words[node]);
        for (own, merged) in self.plain.states.iter().zip(states) {
            self.simulator.values[own.node()] = words[merged.node()];
        }
        self.simulate(CYCLES_AFTER_A_COUNTEREXAMPLE);
        let unused = self.classes.len() + 1;
        for register in undecided {
            self.classes[register] = Edge::to(unused + register) ^ self.classes[register].is_inverted();
        }
        Some(work)
    }
}

/// A class for each register, with the same polarity.
fn apart(classes: &Classes) -> Classes {
    classes.iter().enumerate().map(|(register, class)| Edge::to(register + 1) ^ class.is_inverted()).collect()
}
