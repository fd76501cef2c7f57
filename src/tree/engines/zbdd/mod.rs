//! Minimal cut sets and prime implicants from a BDD, as zero-suppressed diagrams (Rauzy; Coudert and Madre).
//!
//! Each module gets its own diagram. As modules share no event, putting a module's sets in the
//! place of its variable keeps the sets above it minimal.

mod direct;
mod unions;

use foldhash::HashMap;

use super::family::{BASE, EMPTY, Factor, Family};
use super::modular::{Modular, Variable, spent};
use crate::boolean::bdd::{Budget, Fixed, with_stack_for};
use crate::boolean::formula::Literal;
use crate::error::Result;
use crate::progress::Progress;
pub(crate) use direct::short_cut_sets;
pub(crate) use unions::unions;

/// The sets without `item` and those with it. An item is twice a level, plus 1 if it is negated.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Node {
    item: u32,
    low: u32,
    high: u32,
}

/// A node's place on the chain of low edges that it heads.
#[derive(Clone, Copy)]
struct Chain {
    length: u32,
    /// A node further down, chosen so that a search takes logarithmic time (Myers).
    jump: u32,
}

struct Zbdd<'a> {
    nodes: Vec<Node>,
    chains: Vec<Chain>,
    unique: HashMap<Node, u32>,
    removed: HashMap<(u32, u32), u32>,
    of_edge: HashMap<u32, u32>,
    /// Whether `without` drops supersets too. Equal sets suffice unless cut sets of negations are sought.
    subsumes: bool,
    primes: bool,
    budget: Budget,
    progress: &'a Progress,
}

impl<'a> Zbdd<'a> {
    fn new(is_coherent: bool, primes: bool, budget: Budget, progress: &'a Progress) -> Self {
        Zbdd {
            nodes: vec![Node { item: u32::MAX, low: EMPTY, high: EMPTY }; 2],
            chains: [EMPTY, BASE].map(|jump| Chain { length: 0, jump }).into(),
            unique: HashMap::default(),
            removed: HashMap::default(),
            of_edge: HashMap::default(),
            subsumes: !primes && !is_coherent,
            primes: primes && !is_coherent,
            budget,
            progress,
        }
    }

    fn node(&mut self, item: u32, low: u32, high: u32) -> Option<u32> {
        if high == EMPTY {
            return Some(low);
        }
        let index = *self.unique.entry(Node { item, low, high }).or_insert_with_key(|&node| {
            self.nodes.push(node);
            let next = self.chains[low as usize];
            let far = self.chains[next.jump as usize];
            let is_even = next.length - far.length == far.length - self.chains[far.jump as usize].length;
            self.chains.push(Chain { length: next.length + 1, jump: if is_even { far.jump } else { low } });
            self.nodes.len() as u32 - 1
        });
        (self.nodes.len() <= self.budget.nodes && self.progress.check().is_ok()).then_some(index)
    }

    fn without(&mut self, sets: u32, drop: u32) -> Option<u32> {
        if sets == EMPTY || sets == drop || self.subsumes && drop == BASE {
            return Some(EMPTY);
        }
        if drop == EMPTY {
            return Some(sets);
        }
        let (one, other) = (self.nodes[sets as usize], self.nodes[drop as usize]);
        if other.item < one.item {
            let jump = self.chains[drop as usize].jump;
            return self.without(sets, if self.nodes[jump as usize].item < one.item { jump } else { other.low });
        }
        if let Some(&known) = self.removed.get(&(sets, drop)) {
            return Some(known);
        }
        // A step here takes several times as long as one of the BDD engine.
        self.budget.steps = self.budget.steps.checked_sub(4)?;
        let (drop_low, drop_high) = if other.item == one.item { (other.low, other.high) } else { (drop, EMPTY) };
        let (low, mut high) = (self.without(one.low, drop_low)?, self.without(one.high, drop_high)?);
        if self.subsumes {
            high = self.without(high, drop_low)?;
        }
        let result = self.node(one.item, low, high)?;
        if self.removed.len() > self.budget.nodes {
            self.removed.clear();
        }
        self.removed.insert((sets, drop), result);
        Some(result)
    }

    fn sets(&mut self, store: &mut Fixed, edge: u32) -> Option<u32> {
        if edge <= 1 {
            return Some(if edge == 1 { BASE } else { EMPTY });
        }
        if let Some(&known) = self.of_edge.get(&edge) {
            return Some(known);
        }
        let (level, low, high) = store.branches(edge);
        let either = if self.primes { store.and(low, high)? } else { low };
        let (free, low, high) = (self.sets(store, either)?, self.sets(store, low)?, self.sets(store, high)?);
        let (negated, plain) = (self.without(low, free)?, self.without(high, free)?);
        let rest = self.node(2 * level + 1, free, negated)?;
        let result = self.node(2 * level, rest, plain)?;
        self.of_edge.insert(edge, result);
        Some(result)
    }

    /// Adds the sets of `root` to a family, and returns their node there.
    fn export(&self, root: u32, family: &mut Family, factor: impl Fn(u32) -> Factor) -> u32 {
        let mut moved = HashMap::from_iter([(EMPTY, EMPTY), (BASE, BASE)]);
        for node in self.below(root) {
            let Node { item, low, high } = self.nodes[node as usize];
            moved.insert(node, family.add(factor(item), moved[&low], moved[&high]));
        }
        moved[&root]
    }

    /// The nodes below `root`, children first.
    fn below(&self, root: u32) -> Vec<u32> {
        let (mut found, mut stack) = (foldhash::HashSet::default(), vec![root]);
        while let Some(node) = stack.pop() {
            if node > BASE && found.insert(node) {
                stack.extend([self.nodes[node as usize].low, self.nodes[node as usize].high]);
            }
        }
        let mut found: Vec<u32> = found.into_iter().collect();
        found.sort_unstable();
        found
    }
}

/// The minimal cut sets, or the prime implicants.
pub(crate) fn family(mut bdd: Modular, primes: bool, budget: Budget, progress: &Progress) -> Result<Family> {
    let family = with_stack_for(4 * bdd.widest(), || {
        let (mut zbdd, mut family) = (Zbdd::new(bdd.is_coherent, primes, budget, progress), Family::default());
        let mut of_module = HashMap::default();
        let top = bdd.top();
        bdd.store.allow(budget);
        for (index, &(edge, _)) in bdd.modules.iter().enumerate() {
            let both_senses = zbdd.primes && index + 1 < bdd.modules.len();
            for edge in [edge].into_iter().chain(both_senses.then_some(edge ^ 1)) {
                let root = zbdd.sets(&mut bdd.store, edge)?;
                let factor = |item: u32| match bdd.variables[item as usize / 2] {
                    Variable::Event(event) => Factor::Literal(Literal::event(event).negated_if(item & 1 == 1)),
                    Variable::Module(below) => Factor::Sets(of_module[&(below ^ item & 1)]),
                };
                let exported = zbdd.export(root, &mut family, factor);
                of_module.insert(edge, exported);
            }
        }
        family.root = of_module[&top];
        Some(family)
    })?;
    progress.check()?;
    family.ok_or_else(|| spent("the diagram of the cut sets", budget))
}
