//! Bounds from pruned BDDs, for events whose own BDD is too large.
//!
//! Each round builds [pruned diagrams](diagrams), module by module, and may lose less at each test that it
//! skips than the round before. Several orders of the variables start; once rounds get costly, the worse
//! half drops out each time.

mod diagrams;
mod join;

use super::construct::{RANKINGS, order};
use super::modular::spent;
use super::simplify::{Leaf, normalize, split};
use crate::boolean::bdd::Budget;
use crate::boolean::formula::Formula;
use crate::error::Result;
use crate::progress::Progress;
use diagrams::Diagrams;
pub(crate) use join::Pruning;

/// A trial build of this many steps is enough to compare its variable order with the others.
const TELLING_STEPS: u64 = 1 << 21;
/// From one build to the next, the probability that pruning may lose falls by this factor. The work about triples.
const TIGHTENING: f64 = 8.0;

#[derive(Clone, Copy, Debug)]
pub(crate) enum Bracket {
    /// The probabilities of false and of true.
    Exactly([f64; 2]),
    Between(f64, f64),
}

/// Tightens the bounds until the upper is at most `1 + gap` times the lower, or the budget is spent.
pub(crate) fn bracket(
    formula: &Formula,
    probabilities: &[f64],
    (gap, mut pruning): (f64, Pruning),
    mut budget: Budget,
    progress: &Progress,
) -> Result<Bracket> {
    let modules = split(&normalize(formula));
    // Each module's bounds are widened by what rounding may have done to them.
    let margin = (16 * formula.events + 256) as f64 * f64::EPSILON;
    let mut known = vec![Bracket::Between(0.0, 1.0); modules.len()];
    let mut contenders: Vec<Vec<Diagrams>> = modules.iter().map(|module| in_each_order(&module.formula)).collect();
    let mut round = |pruning: Pruning, known: &mut [Bracket]| {
        for (index, module) in modules.iter().enumerate() {
            let leaf = |&leaf: &Leaf| match leaf {
                Leaf::Event(event) => Bracket::Exactly([1.0 - probabilities[event], probabilities[event]]),
                Leaf::Module(below) => known[below],
            };
            let leaves: Vec<Bracket> = module.leaves.iter().map(leaf).collect();
            let (mut tried, steps_before) = (Vec::new(), budget.steps);
            for mut diagrams in std::mem::take(&mut contenders[index]) {
                let Bracket::Between(lower, upper) = known[index] else { break };
                known[index] = diagrams.build(&leaves, pruning, &mut budget, progress)?;
                if let Bracket::Between(low, high) = known[index] {
                    tried.push((high - low, diagrams));
                    let low = low * (1.0 - margin) - f64::MIN_POSITIVE;
                    let high = high * (1.0 + margin) + f64::MIN_POSITIVE;
                    known[index] = Bracket::Between(lower.max(low), upper.min(high));
                }
            }
            if steps_before - budget.steps > TELLING_STEPS * tried.len() as u64 {
                tried.sort_by(|one, other| one.0.total_cmp(&other.0));
                tried.truncate(tried.len().div_ceil(2));
            }
            contenders[index].extend(tried.into_iter().map(|(_, diagrams)| diagrams));
        }
        Some(())
    };
    let mut has_bounds = false;
    // The loss reaches 0 in the end, and then nothing is pruned.
    while let Bracket::Between(lower, upper) = known[modules.len() - 1]
        && upper > lower * (1.0 + gap)
        && round(pruning, &mut known).is_some()
    {
        (pruning.loss, has_bounds) = (pruning.loss.min(upper) / TIGHTENING, true);
    }
    progress.check()?;
    if has_bounds { Ok(known[modules.len() - 1]) } else { Err(spent("even a pruned BDD", budget)) }
}

fn in_each_order(formula: &Formula) -> Vec<Diagrams> {
    let both_ways = |order: Vec<u32>| [order.iter().rev().copied().collect(), order];
    let orders = RANKINGS.into_iter().flat_map(|ranking| both_ways(order(formula, ranking)));
    orders.map(|order| Diagrams::new(formula, order)).collect()
}
