//! A scan over all sites and modes, for the defects that best remove the mismatches which a context leaves.
//!
//! In one test a defect either inverts its net or does not. So one flip of each stem, and a few counts of bits for each
//! mode, weigh them all. A defect's *gain* is the number of mismatches that it removes. Regions are taken in the order
//! of the mismatches that they can reach, until none can compete with the best proposal so far.

use rayon::prelude::*;

use super::bridges;
use crate::diagnosis::defect::{Defect, Mode, computed};
use crate::diagnosis::score::context::{Context, Flip};
use crate::diagnosis::score::prior::{Prior, ln_acting};
use crate::error::Result;
use crate::fault::{Effect, replacements};
use crate::index::LutId;
use crate::progress::Progress;
use crate::sim::Propagator;
use crate::simd::Line;

/// A proposal is dropped if the logarithm of its weight is this far below the best: a factor of about a million.
pub(super) const MARGIN: f64 = 14.0;
/// How many stuck faults of different weights are proposed.
pub(super) const STUCK_PROPOSALS: usize = 8;
/// The regions between two looks at the best so far. It is fixed, so that threads change nothing.
const BATCH: usize = 128;
const EFFECTS: [Effect; 3] = [Effect::Stuck(false), Effect::Stuck(true), Effect::Flip];

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Scope {
    /// All that are within `MARGIN` of the best.
    Any,
    /// The best few stuck nets and pins, however they compare with other modes.
    Stuck,
}

#[derive(Clone, Copy)]
pub(super) struct Proposal {
    pub defect: Defect,
    /// The logarithm of the factor by which it raises the context's weight.
    pub weight: f64,
}

/// A net, and the most mismatches that a defect there can mend.
#[derive(Clone, Copy)]
pub(super) struct Prospect {
    pub node: LutId,
    pub best_gain: isize,
}

pub(super) struct Scan<'a> {
    pub context: &'a Context<'a>,
    pub prior: &'a Prior<'a>,
    /// By region, a bound on the mismatches that it can mend.
    pub reach: Vec<usize>,
    scope: Scope,
    /// The context's own defects, whose sites take no second one.
    taken: &'a [Defect],
    mismatches: usize,
    ln_noise: f64,
    margin: f64,
    /// The weight that a proposal needs.
    floor: f64,
    proposals: Vec<Proposal>,
}

impl<'a> Scan<'a> {
    pub fn new(context: &'a Context<'a>, taken: &'a [Defect], prior: &'a Prior<'a>, scope: Scope) -> Self {
        let mismatches = context.mismatches.total();
        // Unknown inputs are 0 here, which can make the right defect look worse than it is.
        let margin = if context.problem.evidence.unknown_inputs.is_some() { 4.0 * MARGIN } else { MARGIN };
        let floor = if taken.is_empty() { f64::NEG_INFINITY } else { -margin };
        let (reach, ln_noise) = (context.reach(), prior.ln_noise(mismatches));
        Scan { context, prior, reach, scope, taken, mismatches, ln_noise, margin, floor, proposals: Vec::new() }
    }

    /// The proposals, the best first.
    pub fn run(mut self, progress: &Progress) -> Result<Vec<Proposal>> {
        let logic = &self.context.problem.sites.circuit.logic;
        let has_bridges = self.scope == Scope::Any && self.prior.only.is_none();
        let mut regions: Vec<usize> = (0..self.reach.len()).collect();
        regions.sort_by_key(|&region| std::cmp::Reverse(self.reach[region]));
        let mut prospects = Vec::new();
        for batch in regions.chunks(BATCH) {
            progress.check()?;
            let needed = self.needed_gain(self.prior.ln_site);
            // One net of a wired bridge has to bring only half of the gain.
            let at_one_net =
                if has_bridges { needed.min((self.needed_gain(self.prior.ln_bridge()) + 1) / 2) } else { needed };
            let able = &batch[..batch.partition_point(|&region| self.reach[region] as isize >= at_one_net)];
            let in_region = |propagator: &mut Propagator, &region: &usize| self.in_region(region, needed, propagator);
            let found: Vec<_> =
                able.par_iter().with_min_len(16).map_init(|| Propagator::new(logic), in_region).collect();
            for (proposals, more) in found {
                self.proposals.extend(proposals);
                prospects.extend(more);
            }
            self.raise_floor();
        }
        if has_bridges {
            bridges::propose(&mut self, prospects, progress)?;
        }
        self.proposals.sort_by(|one, other| other.weight.total_cmp(&one.weight));
        Ok(self.proposals)
    }

    /// The weight of a defect that mends so many mismatches.
    pub fn weight(&self, ln_prior: f64, gain: isize) -> f64 {
        ln_prior + self.prior.ln_noise(self.mismatches - gain as usize) - self.ln_noise
    }

    /// The least gain with which a defect of that prior gets above the floor. It is at least 1.
    pub fn needed_gain(&self, ln_prior: f64) -> isize {
        let (mut too_low, mut enough) = (0, self.mismatches as isize + 1);
        while too_low + 1 < enough {
            let middle = too_low.midpoint(enough);
            *if self.weight(ln_prior, middle) >= self.floor { &mut enough } else { &mut too_low } = middle;
        }
        enough
    }

    pub fn is_free(&self, node: LutId) -> bool {
        let owner = |node| self.context.problem.sites.site(node).owner;
        self.taken.iter().flat_map(|defect| defect.ends()).all(|end| owner(end.node) != owner(node))
    }

    pub fn add(&mut self, proposals: Vec<Proposal>) {
        let best = proposals.iter().map(|proposal| proposal.weight).fold(f64::NEG_INFINITY, f64::max);
        self.proposals.extend(proposals);
        if best - self.margin > self.floor {
            self.raise_floor();
        }
    }

    fn raise_floor(&mut self) {
        let weights = self.proposals.iter().map(|proposal| proposal.weight);
        let lowest = match self.scope {
            Scope::Any => weights.fold(f64::NEG_INFINITY, f64::max) - self.margin,
            Scope::Stuck => {
                let mut weights = Vec::from_iter(weights);
                weights.sort_by(|one, other| other.total_cmp(one));
                weights.dedup();
                weights.get(STUCK_PROPOSALS - 1).copied().unwrap_or(f64::NEG_INFINITY)
            }
        };
        self.floor = self.floor.max(lowest);
        self.proposals.retain(|proposal| proposal.weight >= self.floor);
    }

    fn in_region(&self, region: usize, needed: isize, propagator: &mut Propagator) -> (Vec<Proposal>, Vec<Prospect>) {
        let sites = self.context.problem.sites;
        let (mut proposals, mut prospects) = (Vec::new(), Vec::new());
        for &node in sites.regions[region].iter().filter(|&&node| sites.at[node].is_some() && self.is_free(node)) {
            let flip = self.context.flip(node, propagator);
            let prospect = Prospect { node, best_gain: flip.best_gain() };
            prospects.extend((prospect.best_gain > 0 && sites.site(node).pin.is_none()).then_some(prospect));
            if prospect.best_gain >= needed {
                self.context.problem.spend(8);
                proposals.extend(self.modes(node).filter_map(|mode| self.weigh(Defect { node, mode }, flip, needed)));
            }
        }
        (proposals, prospects)
    }

    /// All but the bridges.
    fn modes(&self, node: LutId) -> impl Iterator<Item = Mode> {
        let sites = self.context.problem.sites;
        let site = sites.site(node);
        let modes: Vec<Mode> = match self.prior.only {
            Some(only) => only.iter().map(|behaviour| Mode::Lasting(behaviour.effect())).collect(),
            None if site.pin.is_some() || self.scope == Scope::Stuck => {
                [false, true].map(|value| Mode::Lasting(Effect::Stuck(value))).into()
            }
            None => {
                let others = sites.circuit.netlist.function(site.owner).into_iter().flat_map(replacements);
                let plain = [EFFECTS.map(Mode::Lasting), EFFECTS.map(Mode::Intermittent)].into_iter().flatten();
                plain.chain([Mode::Random]).chain(others.map(Mode::As)).collect()
            }
        };
        modes.into_iter()
    }

    fn weigh(&self, defect: Defect, Flip { change, shows }: Flip, needed: isize) -> Option<Proposal> {
        let (baseline, circuit) = (&self.context.baseline, &self.context.problem.sites.circuit);
        let value = baseline.value(defect.node);
        let faulty: Vec<Line> = match defect.mode {
            Mode::Lasting(effect) | Mode::Intermittent(effect) => {
                value.iter().map(|&value| effect.on_words(value, Line::ZERO)).collect()
            }
            Mode::As(kind) => {
                computed(kind, &Vec::from_iter(circuit.pins(defect.node).into_iter().map(|pin| baseline.value(pin))))
            }
            Mode::Random | Mode::Bridge(..) => value.iter().map(|&value| !value).collect(),
        };
        let inverts = |line: usize| (faulty[line] ^ value[line]) & shows[line];
        let is_by_chance = defect.mode.is_by_chance();
        let gain = change.gain(|line| if is_by_chance { inverts(line) & change.helps[line] } else { inverts(line) });
        // An intermittent defect that acted in every test in which it could is the lasting one, which is proposed too.
        if gain < needed || (is_by_chance && change.chances(inverts).idle == 0) {
            return None;
        }
        let ln_acting = if is_by_chance { ln_acting(defect.mode, change, value, inverts) } else { 0.0 };
        let weight = self.weight(self.prior.ln_defect(defect) + ln_acting, gain);
        (weight >= self.floor).then_some(Proposal { defect, weight })
    }
}
