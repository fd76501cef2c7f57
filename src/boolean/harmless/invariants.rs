//! The registers that are constant, or equal up to inversion, in every reachable state.
//!
//! This is van Eijk's register correspondence. The classes start as those of the first state, and simulation splits
//! them. Induction then asks whether a state that keeps to all classes can lead to one that does not. Each such state is
//! simulated on, which splits further classes, until there is none. What is left is an inductive invariant.
//!
//! On a large design that search may take too long. The classes are then split until the next states in each are the
//! same node of the graph. That is inductive too, and keeps what follows from ties and from copies of one circuit.

use foldhash::HashMap;

use super::aig::{Edge, Node};
use super::machine::{Classes, Frame, Machine};
use super::simulation::Simulator;
use super::solver::{Lemmas, Solver};
use crate::error::Result;
use crate::progress::Progress;

const FIRST_CYCLES: usize = 128;
/// So many follow a random state, or so many counterexamples at a time.
const FURTHER_CYCLES: usize = 12;
const COUNTEREXAMPLES: usize = 8;
/// The search may take the work of so many faults, and this much whatever the budget.
const FAULTS_OF_WORK: u64 = 1000;
const LEAST_WORK: u64 = 20_000_000;
/// Splitting by structure gives up after so many passes over the logic, and keeps no class.
const MOST_PASSES: usize = 400;

/// The machine with its classes merged and all its registers connected, and those classes. Registers in different
/// classes of the `hint` are not tried together.
pub(super) fn reduced(machine: &Machine, hint: &[usize], budget: u64, progress: &Progress) -> Result<(Frame, Classes)> {
    let start = machine.start_classes();
    let mut search = Search::new(machine, &start);
    split(&mut search.classes, |register| hint.get(register).map_or(0, |&class| class as u64));
    let classes = search.run(budget, progress)?;
    let mut frame = machine.frame(&classes, |register| start[register].node() == 0, &[]);
    connect(machine, &mut frame);
    Ok((frame, classes))
}

/// Keeps registers together only if they have the same value, and constant only if that is 0. Returns how many classes
/// there are then, and how many registers are not constant; neither ever falls.
fn split(classes: &mut Classes, value: impl Fn(usize) -> u64) -> (usize, usize) {
    let mut known = HashMap::from_iter([((0, 0), 0)]);
    for (register, class) in classes.iter_mut().enumerate() {
        let count = known.len();
        *class = Edge::to(*known.entry((class.node(), value(register))).or_insert(count)) ^ class.is_inverted();
    }
    (known.len(), classes.iter().filter(|class| class.node() > 0).count())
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
        self.draw_state();
        self.simulate(FIRST_CYCLES);
        let (size, mut work) = (self.plain.aig.len() as u64, 0);
        let most = budget.saturating_mul(FAULTS_OF_WORK).max(LEAST_WORK);
        while work < most {
            // Any state that keeps to the classes may be a counterexample, and a random one costs no search.
            let mut known = None;
            while let Some(sizes) = Some(self.draw_and_simulate()).filter(|&sizes| known != Some(sizes)) {
                known = Some(sizes);
                progress.check()?;
                work += size;
            }
            match self.induct(budget.max(size), most.saturating_sub(work)) {
                Some(done) => work += done + 4 * size,
                None => return Ok(self.classes),
            }
        }
        self.split_by_structure(progress)?;
        Ok(self.classes)
    }

    fn split_by_structure(&mut self, progress: &Progress) -> Result<()> {
        let mut known = None;
        for _ in 0..MOST_PASSES {
            progress.check()?;
            let values = self.machine.frame(&self.classes, |_| false, &[]).values;
            let registers = self.machine.registers.iter().zip(&self.classes);
            let nexts = Vec::from_iter(registers.map(|(register, class)| values[register.next] ^ class.is_inverted()));
            let sizes = split(&mut self.classes, |at| 2 * nexts[at].node() as u64 + u64::from(nexts[at].is_inverted()));
            if known.replace(sizes) == Some(sizes) {
                return Ok(());
            }
        }
        self.classes = apart(&self.classes);
        Ok(())
    }

    /// Gives the simulator random inputs, and a random state that keeps to the classes.
    fn draw_state(&mut self) {
        let mut of_classes = HashMap::from_iter([(0, 0)]);
        for (class, state) in self.classes.iter().zip(&self.plain.states) {
            let word = *of_classes.entry(class.node()).or_insert_with(|| self.simulator.coins());
            self.simulator.values[state.node()] = word;
        }
        self.simulator.draw_inputs(&self.plain.aig);
    }

    fn draw_and_simulate(&mut self) -> (usize, usize) {
        self.draw_state();
        self.simulate(FURTHER_CYCLES)
    }

    /// Runs on from the simulator's state and inputs, and splits the classes by each state that it reaches.
    fn simulate(&mut self, cycles: usize) -> (usize, usize) {
        let step = |_| {
            self.simulator.settle(&self.plain.aig);
            self.simulator.clock(&self.plain.aig);
            self.simulator.draw_inputs(&self.plain.aig);
            split(&mut self.classes, |register| self.simulator.values[self.plain.states[register].node()])
        };
        (0..cycles).map(step).fold((0, 0), |_, last| last)
    }

    /// Splits classes that are not inductive, and returns the work that it took. There is none once all are. The
    /// `limit` is for one register, and it stops early once all have taken the `most`.
    fn induct(&mut self, limit: u64, most: u64) -> Option<u64> {
        let Frame { mut aig, values, states } = self.machine.frame(&self.classes, |_| false, &[]);
        let (mut nexts, mut doubts) = (HashMap::from_iter([(0, Edge::FALSE)]), Vec::new());
        for (at, (register, class)) in self.machine.registers.iter().zip(&self.classes).enumerate() {
            let next = values[register.next] ^ class.is_inverted();
            let differs = aig.xor(next, *nexts.entry(class.node()).or_insert(next));
            doubts.extend((differs != Edge::FALSE).then(|| (self.simulator.coins(), at, differs)));
        }
        // Neighbours are often bits of one register, which one counterexample would refute together.
        doubts.sort_unstable();
        let lemmas = Lemmas::default();
        let (mut solver, mut found, mut undecided) = (Solver::new(&aig, &lemmas, true), Vec::new(), Vec::new());
        for (_, register, differs) in doubts {
            let literal = solver.literal(differs);
            solver.limit = solver.work().saturating_add(limit.saturating_mul(8));
            match solver.solve(&[literal]) {
                Some(true) => found.push(solver.sources_of([differs].into_iter())),
                Some(false) => solver.sat.require([!literal]),
                None => undecided.push(register),
            }
            if found.len() == COUNTEREXAMPLES {
                break;
            } else if solver.work() > most {
                return Some(solver.work());
            }
        }
        if found.is_empty() && undecided.is_empty() {
            return None;
        }

        // The counterexamples share the lanes, and what one leaves open is random in each of its own.
        let mut words: HashMap<usize, [u64; 2]> = HashMap::default();
        for (at, edges) in found.iter().enumerate() {
            let lanes = (at..64).step_by(found.len()).fold(0, |lanes, lane| lanes | 1 << lane);
            edges
                .iter()
                .for_each(|edge| words.entry(edge.node()).or_default()[usize::from(edge.is_inverted())] |= lanes);
        }
        self.draw_state();
        let inputs =
            (1..aig.len()).take_while(|&node| matches!(aig.nodes[node], Node::Input { .. })).map(|node| (node, node));
        for (own, merged) in
            inputs.chain(self.plain.states.iter().zip(states).map(|(own, merged)| (own.node(), merged.node())))
        {
            let [ones, zeros] = words.get(&merged).copied().unwrap_or_default();
            self.simulator.values[own] = (self.simulator.values[own] | ones) & !zeros;
        }
        self.simulate(FURTHER_CYCLES);
        let unused = self.classes.len() + 1;
        for register in undecided {
            self.classes[register] = Edge::to(unused + register) ^ self.classes[register].is_inverted();
        }
        Some(solver.work())
    }
}

/// A class for each register, with the same polarity.
fn apart(classes: &Classes) -> Classes {
    classes.iter().enumerate().map(|(register, class)| Edge::to(register + 1) ^ class.is_inverted()).collect()
}

#[cfg(test)]
mod tests {
    use super::super::{Register, Source, Start};
    use super::*;
    use crate::netlist::Logic;

    /// `a` and `b` are twins, `c` never leaves 0, and `d` is 0 until the input is 1.
    #[test]
    fn splitting_by_structure_keeps_twins_and_constants_and_is_inductive() {
        let text = "INPUT(i)\nOUTPUT(y)\na = DFF(na)\nb = DFF(nb)\nc = DFF(nc)\nd = DFF(nd)\ne = DFF(d)\n\
            na = XOR(a, i)\nnb = XOR(b, i)\nnc = AND(c, i)\nnd = OR(d, i)\ny = OR(a, b, c, d, e)";
        let netlist = crate::parse("own.bench", text).unwrap();
        let (logic, flip_flops) = (Logic::whole(&netlist), netlist.flip_flops());
        let (node_of, mut sources) = (logic.node_map(netlist.node_count()), vec![None; logic.len()]);
        logic.inputs().iter().for_each(|&(_, node)| sources[node] = Some(Source::Free));
        let mut registers = Vec::new();
        for (position, own) in flip_flops.iter().enumerate() {
            let [state, next] = [own.state, own.next].map(|node| node_of[node.index()].unwrap());
            sources[state] = Some(Source::Register(position));
            registers.push(Register { state, next });
        }
        let starts = vec![Start { values: vec![Some(false); 5], copies: Vec::new(), cycles: Vec::new() }];
        let machine = Machine { logic: &logic, sources, registers, links: Vec::new(), observed: Vec::new(), starts };
        let mut search = Search::new(&machine, &machine.start_classes());
        search.split_by_structure(&Progress::new()).unwrap();
        assert_eq!(Vec::from_iter(search.classes.iter().map(|class| class.node())), [1, 1, 0, 2, 3]);
        assert_eq!(search.induct(10_000, u64::MAX), None);
    }
}
