//! The struts or the cuts of a rising event: all of them if they are few, else a sample.

use std::collections::BTreeSet;

use rand::{Rng, RngExt};

use crate::boolean::formula::Formula;
use crate::tree::engines::nelson::Nelson;

const MAX_BATCHES: usize = 64;

pub(super) struct Sets {
    /// The events of each, in rising order; the shortest sets first.
    pub members: Vec<Vec<usize>>,
    pub is_complete: bool,
}

impl Sets {
    pub fn find(formula: &Formula, cuts: bool, ranges: &[[f64; 2]], work: u64, rng: &mut impl Rng) -> Sets {
        // The work is limited to so little that it need not be cancellable.
        let listed = Nelson { work, progress: Default::default() }.multiply_out(formula, cuts);
        let mut members: Vec<Vec<usize>> = match &listed {
            Some(products) => products.iter().map(|all| all.iter().map(|of| of.node() - 1).collect()).collect(),
            None => sample(formula, cuts, ranges, work, rng),
        };
        members.sort_by_key(Vec::len);
        Sets { members, is_complete: listed.is_some() }
    }
}

/// Bisects along random chains of sets, 64 at a time, and shrinks each first hit to a minimal set.
/// Likely events tend to come early in a chain.
pub(super) fn sample(
    formula: &Formula,
    cuts: bool,
    ranges: &[[f64; 2]],
    work: u64,
    rng: &mut impl Rng,
) -> Vec<Vec<usize>> {
    let (count, turn, mut values) = (formula.events, u64::from(cuts).wrapping_neg(), Vec::new());
    let mut holds = |words: &[u64]| formula.evaluate(|event| words[event] ^ turn, &mut values) ^ turn;
    let mut found = BTreeSet::new();
    for _ in 0..(work as usize / (count * (count + formula.edges()))).clamp(1, MAX_BATCHES) {
        let chain = |_| {
            let chance = |event: usize| if cuts { 1.0 - ranges[event][0] } else { ranges[event][1] };
            let mut chain: Vec<usize> = (0..count).collect();
            chain.sort_by_cached_key(|&event| (rng.random::<f64>() / chance(event)).to_bits());
            chain
        };
        let chains: Vec<Vec<usize>> = (0..64).map(chain).collect();
        let prefixes = |lengths: [usize; 64]| {
            let mut words = vec![0_u64; count];
            for (lane, chain) in chains.iter().enumerate() {
                chain.iter().take(lengths[lane]).for_each(|&event| words[event] |= 1 << lane);
            }
            words
        };
        let mut without = [0; 64];
        for stride in (0..=count.ilog2()).rev().map(|bit| 1 << bit) {
            let hits = holds(&prefixes(without.map(|length| length + stride)));
            (0..64).filter(|lane| hits >> lane & 1 == 0).for_each(|lane| without[lane] += stride);
        }
        let mut words = prefixes(without.map(|length| length + 1));
        for at in (0..without.into_iter().max().unwrap_or(0)).rev() {
            let lanes = (0..64).filter(|&lane| at < without[lane]);
            lanes.clone().for_each(|lane| words[chains[lane][at]] &= !(1 << lane));
            let hits = holds(&words);
            lanes.for_each(|lane| words[chains[lane][at]] |= !hits & 1 << lane);
        }
        found.extend((0..64).map(|lane| (0..count).filter(|&event| words[event] >> lane & 1 == 1).collect::<Vec<_>>()));
    }
    found.into_iter().collect()
}
