//! Random event trees against an interpreter that follows every path for every state of the basic events.

use std::collections::BTreeMap;

use errprop::tree;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::*;
use crate::assert_close;

const CHANCES: [f64; 5] = [0.1, 0.25, 0.4, 0.7, 0.03];
/// The basic events, two house events, and then the gates.
const NAMES: [&str; 11] = ["a", "b", "c", "d", "e", "h", "k", "g0", "g1", "g2", "g3"];
const FIRST_GATE: usize = 7;
const SEQUENCES: [&str; 3] = ["S", "Z", "Y"];

enum Step {
    /// A node, and the value that it must have.
    Collect(usize, bool),
    Scale(f64),
    SetHouse(usize, bool),
    /// Gives a gate the meaning of another node.
    SetGate(usize, usize),
    /// A functional event, a state, and what to do if it is in it and if not.
    If(usize, usize, Box<[Step; 2]>),
    Rule,
    Fork(usize, Vec<Vec<Step>>),
    Branch,
    End(usize),
    /// Ends in the sequence that links to the second tree.
    Link,
}

struct Random {
    rng: Xoshiro256PlusPlus,
    /// With expressions all forks are exclusive, so that paths add up. Without, they may overlap.
    has_expressions: bool,
}

impl Random {
    fn below(&mut self, count: usize) -> usize {
        self.rng.random_range(0..count)
    }

    fn instruction(&mut self, may_call: bool) -> Step {
        match self.below(7) {
            0 => Step::Collect(self.below(NAMES.len()), self.below(3) > 0),
            1 => Step::SetGate(FIRST_GATE + self.below(4), self.below(NAMES.len())),
            2 => Step::If(self.below(3), self.below(2), Box::new([(); 2].map(|()| self.instruction(false)))),
            3 if may_call => Step::Rule,
            _ => Step::SetHouse(5 + self.below(2), self.below(2) == 0),
        }
    }

    /// It may fork on the functional events from `first` on, and end in the first `ends` kinds of end.
    fn branch(&mut self, first: usize, ends: usize) -> Vec<Step> {
        let mut steps: Vec<Step> = (0..self.below(3)).map(|_| self.instruction(true)).collect();
        if first == 3 || self.below(5) == 0 {
            let end = self.below(ends);
            steps.push([Step::Link, Step::Branch].into_iter().nth(end.wrapping_sub(3)).unwrap_or(Step::End(end)));
            return steps;
        }
        let (node, share) = (self.below(NAMES.len()), [0.5, 0.125][self.below(2)]);
        let starts = match (self.below(3), self.has_expressions) {
            (0, true) => [Some(Step::Scale(share)), Some(Step::Scale(1.0 - share))],
            (0, false) => [None, Some(Step::Collect(node, true))],
            _ => [false, true].map(|value| Some(Step::Collect(node, value))),
        };
        let paths = starts.map(|start| start.into_iter().chain(self.branch(first + 1, ends)).collect());
        steps.push(Step::Fork(first, paths.into()));
        steps
    }
}

struct Risk {
    /// Whether each is an AND, and its arguments.
    gates: Vec<(bool, [usize; 3])>,
    rule: Vec<Step>,
    phase: Vec<Step>,
    start: Vec<Step>,
    branch: Vec<Step>,
    linked: Vec<Step>,
}

#[derive(Clone)]
struct State {
    occurred: usize,
    set: [Option<bool>; NAMES.len()],
    states: [Option<usize>; 3],
    weight: f64,
}

fn written(steps: &[Step]) -> String {
    let write = |step: &Step| match step {
        &Step::Collect(node, true) => collect(events(NAMES[node])),
        &Step::Collect(node, false) => collect(tag("not", events(NAMES[node]))),
        &Step::Scale(share) => tag("collect-expression", floats(&[share])),
        &Step::SetHouse(node, value) => set_house(NAMES[node], value),
        &Step::SetGate(gate, node) => named("set-gate", NAMES[gate], events(NAMES[node])),
        Step::If(event, state, both) => {
            tag("if", format!("<test-functional-event name='F{event}' state='s{state}'/>{}", written(&both[..])))
        }
        Step::Rule => named("rule", "R", ""),
        Step::Fork(event, paths) => fork(&format!("F{event}"), &Vec::from_iter(paths.iter().map(|path| written(path)))),
        Step::Branch => named("branch", "B", ""),
        &Step::End(sequence) => end(SEQUENCES[sequence]),
        Step::Link => end("L"),
    };
    steps.iter().map(write).collect()
}

impl Risk {
    fn new(random: &mut Random) -> Risk {
        Risk {
            gates: (0..4).map(|at| (random.below(2) == 0, [(); 3].map(|()| random.below(FIRST_GATE + at)))).collect(),
            rule: vec![random.instruction(false), random.instruction(false)],
            phase: vec![Step::SetHouse(5 + random.below(2), true)],
            start: random.branch(0, 5),
            branch: random.branch(1, 4),
            linked: random.branch(1, 3),
        }
    }

    fn text(&self) -> String {
        let mut data: String = NAMES.iter().zip(CHANCES).map(|(name, chance)| basic(name, chance)).collect();
        data += "<define-house-event name='h'/><define-house-event name='k'/>";
        for (name, (is_and, arguments)) in NAMES[FIRST_GATE..].iter().zip(&self.gates) {
            data += &gate(name, if *is_and { "and" } else { "or" }, &arguments.map(|node| NAMES[node]).join(" "));
        }
        let functional: String = (0..3).map(|at| format!("<define-functional-event name='F{at}'/>")).collect();
        let link = named("define-sequence", "L", named("event-tree", "U", ""));
        let branch = named("define-branch", "B", written(&self.branch));
        let second = format!("{functional}<define-sequence name='Y'/>{}", tag("initial-state", written(&self.linked)));
        model(&[
            &event_tree(&format!("{functional}{link}{branch}"), &written(&self.start)),
            &named("define-event-tree", "U", second),
            &named("define-rule", "R", tag("block", written(&self.rule))),
            &alignment(&[("plain", 0.5, ""), ("odd", 0.5, &written(&self.phase))]),
            &data,
        ])
    }

    fn value(&self, node: usize, state: &State) -> bool {
        state.set[node].unwrap_or_else(|| match node.checked_sub(FIRST_GATE).map(|gate| self.gates[gate]) {
            Some((true, arguments)) => arguments.iter().all(|&argument| self.value(argument, state)),
            Some((false, arguments)) => arguments.iter().any(|&argument| self.value(argument, state)),
            None => state.occurred >> node & 1 == 1,
        })
    }

    /// Adds the sequence and the weight of each path.
    fn run(&self, steps: &[Step], state: &mut State, ends: &mut Vec<(usize, f64)>) {
        for step in steps {
            match step {
                &Step::Collect(node, value) => state.weight *= f64::from(self.value(node, state) == value),
                Step::Scale(share) => state.weight *= share,
                &Step::SetHouse(node, value) => state.set[node] = Some(value),
                &Step::SetGate(gate, node) => state.set[gate] = Some(self.value(node, state)),
                Step::If(event, wanted, both) => {
                    self.run(&both[usize::from(state.states[*event] != Some(*wanted))..][..1], state, ends);
                }
                Step::Rule => self.run(&self.rule, state, ends),
                Step::Fork(event, paths) => {
                    for (at, path) in paths.iter().enumerate() {
                        let mut own = state.clone();
                        own.states[*event] = Some(at);
                        self.run(path, &mut own, ends);
                    }
                }
                Step::Branch => self.run(&self.branch, state, ends),
                &Step::End(sequence) => ends.push((sequence, state.weight)),
                Step::Link => self.run(&self.linked, &mut State { states: [None; 3], ..state.clone() }, ends),
            }
        }
    }

    /// The weight of each sequence for each state of the basic events.
    fn weights(&self, phase: &[Step], has_expressions: bool) -> BTreeMap<&str, [f64; 32]> {
        let mut weights = BTreeMap::new();
        for occurred in 0..32 {
            let (mut state, mut ends) =
                (State { occurred, set: [None; 11], states: [None; 3], weight: 1.0 }, Vec::new());
            self.run(phase, &mut state, &mut ends);
            self.run(&self.start, &mut state, &mut ends);
            for (sequence, weight) in ends {
                let sum = &mut weights.entry(SEQUENCES[sequence]).or_insert([0.0; 32])[occurred];
                *sum = if has_expressions { *sum + weight } else { weight.max(*sum) };
            }
        }
        weights
    }
}

pub fn weigh(chances: &[f64], weight: impl Fn(usize) -> f64) -> f64 {
    let chance = |occurred: usize, at: usize| if occurred >> at & 1 == 1 { chances[at] } else { 1.0 - chances[at] };
    let mass = |occurred: usize| (0..chances.len()).map(|at| chance(occurred, at)).product::<f64>();
    (0..1 << chances.len()).map(|occurred| mass(occurred) * weight(occurred)).sum()
}

/// The least of these sets, which are bit masks, each as its sorted names.
pub fn minimal(sets: &[usize], names: &[&str]) -> Vec<String> {
    let least = sets.iter().filter(|&&set| sets.iter().all(|&other| other == set || other & !set != 0));
    let spelled = |set: &usize| {
        (0..names.len()).filter(|at| set >> at & 1 == 1).map(|at| names[at]).collect::<Vec<_>>().join(" ")
    };
    Vec::from_iter(std::collections::BTreeSet::from_iter(least.map(spelled)))
}

pub fn cut_sets(model: &FaultTree, top: &str) -> Vec<String> {
    let sets = tree::cut_sets(model, top, &Default::default()).unwrap();
    let mut found: Vec<String> =
        sets.iter().map(|set| Vec::from_iter(set.literals.iter().map(|of| of.0)).join(" ")).collect();
    found.sort();
    found
}

pub fn sequences_equal_brute_force() {
    for seed in 0..300 {
        let has_expressions = seed % 2 == 0;
        let risk = Risk::new(&mut Random { rng: Xoshiro256PlusPlus::seed_from_u64(seed), has_expressions });
        let (text, (name, phase)) = (risk.text(), [("plain", &[][..]), ("odd", &risk.phase)][seed as usize / 2 % 2]);
        let (model, wanted) = (parsed(&text), risk.weights(phase, has_expressions));
        let found = tree::sequences(&model, Some(name), &Default::default()).unwrap();
        assert_eq!(found.len(), wanted.len(), "{text}");
        for row in found {
            let (weights, top) = (wanted[row.sequence.as_str()], format!("I/{}@{name}", row.sequence));
            let total = weigh(&CHANCES, |occurred| weights[occurred]);
            assert_close(row.probability.value(), total, 1e-12, &text);
            let possible: Vec<usize> = (0..32).filter(|&occurred| weights[occurred] > 0.0).collect();
            assert_eq!(cut_sets(&model, &top), minimal(&possible, &NAMES), "{top} of {text}");
            for measures in tree::importance(&model, &top, &Default::default()).unwrap() {
                let bit = 1 << NAMES.iter().position(|&name| name == measures.event).unwrap();
                let with = weigh(&CHANCES, |occurred| weights[occurred | bit]);
                let without = weigh(&CHANCES, |occurred| weights[occurred & !bit]);
                assert!((measures.birnbaum - (with - without)).abs() < 1e-12, "{top} of {text}");
                if total > 0.0 {
                    assert_close(measures.raw, with / total, 1e-12, &text);
                    assert_close(measures.rrw, total / without, 1e-12, &text);
                }
            }
        }
    }
}
