//! Builds the BDD of one module.
//!
//! No order taken from the structure suits all trees, and a poor one costs orders of magnitude. So
//! several builds take turns, the one that is ahead the longest, and the first to finish wins.
//! If all outgrow their share of the budget, the engine's manager starts again from the best of
//! them and sifts.

use super::simplify::normalize;
use crate::boolean::bdd::{Bdd, Budget, Fixed, Manager};
use crate::boolean::formula::{Connective, Formula, Literal};
use crate::progress::Progress;

/// The steps of the first attempt at a variable order. Small trees finish within it, and never try a second order.
const FIRST_TURN: u64 = 1 << 17;

/// Ways to rank a gate's arguments, by how often each is used and how many events it expands to.
pub(crate) const RANKINGS: [fn(f64, f64) -> [f64; 2]; 3] =
    [|uses, size| [-uses, -size], |_, size| [-size, 0.0], |_, size| [size, 0.0]];

/// The events from the top, as a depth-first walk meets them.
pub(crate) fn order(formula: &Formula, ranking: fn(f64, f64) -> [f64; 2]) -> Vec<u32> {
    let (uses, mut sizes) = (formula.uses(), vec![1.0_f64; formula.nodes()]);
    for (node, gate) in formula.numbered() {
        sizes[node] = gate.arguments.iter().map(|argument| sizes[argument.node()]).sum();
    }
    let key = |node: usize| ranking(uses[node].into(), sizes[node]);
    let mut ranked = formula.clone();
    for gate in &mut ranked.gates {
        gate.arguments.sort_by(|one, other| key(one.node()).partial_cmp(&key(other.node())).expect("no size is NaN"));
    }
    let events = ranked.depth_first().into_iter().filter(|node| (1..=formula.events).contains(node));
    events.map(|node| node as u32 - 1).collect()
}

/// The formula in steps of two arguments. A wide gate joins neighbours in the order first.
pub(crate) fn in_pairs(formula: &Formula, order: &[u32]) -> Formula {
    let mut highest = vec![0; formula.first_gate()];
    order.iter().enumerate().for_each(|(level, &event)| highest[event as usize + 1] = level);
    formula.rebuilt(Literal::event, |copy, connective, mut arguments| {
        arguments.sort_by_key(|argument| std::cmp::Reverse(highest[argument.node()]));
        let mut pair = |one: Literal, other: Literal| {
            highest.push(highest[one.node()].min(highest[other.node()]));
            copy.add(connective, vec![one, other])
        };
        while arguments.len() > 1 {
            arguments =
                arguments.chunks(2).map(|two| if two.len() == 2 { pair(two[0], two[1]) } else { two[0] }).collect();
        }
        arguments.pop().unwrap_or(Literal::constant(connective == Connective::And))
    })
}

/// A build in a fixed order, which can be put aside and taken up again.
struct Build {
    order: Vec<u32>,
    steps: Formula,
    store: Fixed,
    /// Of the nodes that are built, and false for those that are no longer needed.
    edges: Vec<u32>,
    uses: Vec<u32>,
    collect_at: usize,
}

impl Build {
    fn new(formula: &Formula, order: Vec<u32>, budget: Budget) -> Option<Build> {
        let (steps, mut store) = (in_pairs(formula, &order), Fixed::new(budget));
        let mut edges = vec![0; formula.first_gate()];
        for (&event, level) in order.iter().zip(0..) {
            edges[event as usize + 1] = store.node(level, 0, 1)?;
        }
        Some(Build { order, uses: steps.uses(), steps, store, edges, collect_at: (budget.nodes / 2).min(1 << 19) })
    }

    fn edge(&self, literal: Literal) -> u32 {
        self.edges[literal.node()] ^ u32::from(literal.is_negated())
    }

    /// The top's edge, unless the turn ends first.
    fn advance(&mut self, turn: Budget) -> Option<u32> {
        self.store.allow(turn);
        while let Some(gate) = self.steps.gate(self.edges.len()) {
            if self.store.len() > self.collect_at {
                self.store.keep(&mut self.edges);
                let (kept, room) = (self.store.len(), turn.nodes.saturating_sub(self.store.len()));
                self.collect_at = self.collect_at.max(kept + (2 * (kept + self.edges.len())).min(room / 2));
            }
            let (one, other) = (self.edge(gate.arguments[0]), self.edge(gate.arguments[1]));
            self.edges.push(match gate.connective {
                Connective::Or => self.store.or(one, other),
                Connective::Xor => self.store.xor(one, other),
                _ => self.store.and(one, other),
            }?);
            for node in gate.arguments.iter().map(|argument| argument.node()) {
                self.uses[node] -= 1;
                self.edges[node] *= u32::from(self.uses[node] > 0);
            }
        }
        Some(self.edge(self.steps.top))
    }
}

/// Adds the function to `into`, from level `offset` down. Returns its edge and the event of each level.
pub(crate) fn construct(
    formula: &Formula,
    (into, offset): (&mut Fixed, u32),
    budget: Budget,
    progress: &Progress,
) -> Option<(u32, Vec<u32>)> {
    let counts = formula.gates.iter().any(|gate| matches!(gate.connective, Connective::AtLeast(_)));
    let plain = if counts { &normalize(formula) } else { formula };
    let (mut builds, mut steps) = (Vec::<Build>::new(), FIRST_TURN + 16 * plain.edges() as u64);
    let (nodes, mut steps_left) = (budget.nodes / 2, budget.steps / 4);
    let leader = |builds: &[Build]| (0..builds.len()).rev().max_by_key(|&index| builds[index].edges.len());
    while steps_left > 0 {
        let leader = leader(&builds).unwrap_or(0);
        for index in (0..RANKINGS.len()).map(|later| (leader + later) % RANKINGS.len()) {
            progress.check().ok()?;
            if index == builds.len() {
                builds.push(Build::new(plain, order(formula, RANKINGS[index]), budget)?);
            }
            let (build, share) = (&mut builds[index], if index == leader { 1 } else { 4 });
            let turn = Budget { nodes: nodes / share, steps: (steps / share as u64).min(steps_left) };
            if let Some(edge) = build.advance(turn) {
                return Some((into.copy(&build.store, edge, offset)?, std::mem::take(&mut build.order)));
            }
            steps_left -= turn.steps;
        }
        steps = steps.saturating_mul(2);
    }
    let best = builds.swap_remove(leader(&builds)?).order;
    drop(builds);
    sifted(plain, best, (into, offset), Budget { steps: budget.steps / 4 * 3, ..budget }, progress)
}

pub(crate) fn sifted(
    formula: &Formula,
    order: Vec<u32>,
    (into, offset): (&mut Fixed, u32),
    budget: Budget,
    progress: &Progress,
) -> Option<(u32, Vec<u32>)> {
    let steps = in_pairs(formula, &order);
    let mut manager = Manager::new(vec![0.5; order.len()], (0..order.len() as u32).collect(), budget, progress);
    let (mut uses, mut values) = (steps.uses(), vec![manager.constant(false); steps.first_gate()]);
    for (&event, variable) in order.iter().zip(0..) {
        values[event as usize + 1] = manager.variable(variable).ok()?;
    }
    let value = |values: &[Bdd], literal: Literal| values[literal.node()].inverted_if(literal.is_negated());
    for gate in &steps.gates {
        let (one, other) = (value(&values, gate.arguments[0]), value(&values, gate.arguments[1]));
        let result = match gate.connective {
            Connective::Or => manager.or(&one, &other),
            Connective::Xor => manager.xor(&one, &other),
            _ => manager.and(&one, &other),
        };
        values.push(result.ok()?);
        for node in gate.arguments.iter().map(|argument| argument.node()) {
            uses[node] -= 1;
            if uses[node] == 0 {
                values[node] = manager.constant(false);
            }
        }
    }
    let (edge, variables) = into.freeze(&manager, &value(&values, steps.top), offset)?;
    Some((edge, variables.iter().map(|&variable| order[variable as usize]).collect()))
}
