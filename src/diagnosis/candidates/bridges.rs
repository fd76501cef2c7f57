//! Proposes bridges: shorts from the nets whose flips help most to every other net.
//!
//! A wired bridge acts where its two nets differ, and then inverts just one of them. So its gain, the number of
//! mismatches that it removes, is the sum of the gains of two flips, and needs no simulation of its own. Only some nets
//! are tried with all others, as there are too many pairs. Bridges that close a loop are not modelled.

use foldhash::HashSet;

use super::scan::{Proposal, Prospect, Scan};
use crate::diagnosis::defect::{Defect, Mode};
use crate::diagnosis::score::context::Flip;
use crate::error::Result;
use crate::fault::{Bridge, Effect};
use crate::index::LutId;
use crate::netlist::Logic;
use crate::progress::Progress;
use crate::sim::Propagator;
use crate::simd::{Level, Line};

/// A scan tries about this many pairs of nets, but no fewer than `MIN_PROSPECTS` nets with all others.
const PAIRS: usize = 500_000;
const MIN_PROSPECTS: usize = 48;

pub(super) fn propose(scan: &mut Scan, mut prospects: Vec<Prospect>, progress: &Progress) -> Result<()> {
    let (context, ln_prior) = (scan.context, scan.prior.ln_bridge());
    let sites = context.problem.sites;
    let (mut propagator, mut seen) = (Propagator::new(&sites.circuit.logic), HashSet::default());
    // Of nets that can mend as much, those that show in fewer tests need less luck.
    prospects.sort_by_cached_key(|prospect| {
        (std::cmp::Reverse(prospect.best_gain), Line::count_of(context.flip(prospect.node, &mut propagator).shows))
    });
    for &prospect in prospects.iter().take(MIN_PROSPECTS.max(PAIRS / sites.nets.len())) {
        progress.check()?;
        let (node, needed) = (prospect.node, scan.needed_gain(ln_prior));
        if 2 * prospect.best_gain < needed {
            break;
        }
        let (flip, mut relatives, mut proposals) = (context.flip(node, &mut propagator), None, Vec::new());
        context.problem.spend(sites.nets.len() / 2);
        for kind in Bridge::ALL {
            for (other, mut gain) in partners(scan, prospect, flip, kind, needed) {
                let relatives = relatives.get_or_insert_with(|| Relatives::of(&sites.circuit.logic, node));
                let closes_loop = relatives.is_after[other] || (kind.is_wired() && relatives.is_before[other]);
                if closes_loop || (kind.is_wired() && !scan.is_free(other)) {
                    continue;
                }
                if kind.is_wired() {
                    let Flip { change, shows } = context.flip(other, &mut propagator);
                    let (own, far) = (context.baseline.value(node), context.baseline.value(other));
                    gain += change.gain(|line| inverted(kind, far[line], own[line]) & shows[line]);
                }
                let defect = Defect { node, mode: Mode::Bridge(kind, other) }.canonical();
                if gain >= needed && seen.insert(defect) {
                    proposals.push(Proposal { defect, weight: scan.weight(ln_prior, gain) });
                }
            }
        }
        scan.add(proposals);
    }
    Ok(())
}

/// The tests in which a bridge inverts a net.
#[inline(always)]
fn inverted(kind: Bridge, own: Line, other: Line) -> Line {
    Effect::Bridged(kind).on_words(own, other) ^ own
}

/// The nets with which a bridge may gain what is needed, and the gain at this end of it.
fn partners(scan: &Scan, prospect: Prospect, flip: Flip, kind: Bridge, needed: isize) -> Vec<(LutId, isize)> {
    let (baseline, sites) = (&scan.context.baseline, scan.context.problem.sites);
    let Flip { change, shows } = flip;
    let own = baseline.value(prospect.node);
    // By the other net's value, the tests in which this one is inverted to some effect.
    let [at_zero, at_one] = [Line::ZERO, !Line::ZERO]
        .map(|other| Vec::from_iter(own.iter().zip(shows).map(|(&own, &shows)| inverted(kind, own, other) & shows)));
    let helpful: Vec<Line> = (0..own.len()).map(|line| (at_zero[line] | at_one[line]) & change.helps[line]).collect();
    let best_gain = change.gain(|line| helpful[line]);
    let least = if kind.is_wired() { (needed + 1) / 2 } else { needed };
    let mut found = Vec::new();
    if best_gain < least {
        return found;
    }
    Level::best().run(
        #[inline(always)]
        || {
            'nets: for &other in &sites.nets {
                let far_gain = if kind.is_wired() { scan.reach[sites.places[other].region] as isize } else { 0 };
                let (least, far) = (least.max(needed - far_gain), baseline.value(other));
                let mut gain = best_gain;
                for line in 0..far.len() {
                    let inverts = (at_zero[line] & !far[line]) | (at_one[line] & far[line]);
                    // Each test that goes the wrong way costs at least one bit.
                    let astray = inverts ^ helpful[line];
                    if gain - (astray.count() as isize) < least {
                        continue 'nets;
                    }
                    gain += change.gain_in(line, astray & inverts) - change.gain_in(line, astray & !inverts);
                }
                if gain >= least {
                    found.push((other, gain));
                }
            }
        },
    );
    found
}

/// The nodes with a path to a node, and those with a path from it. It is among both.
struct Relatives {
    is_before: Vec<bool>,
    is_after: Vec<bool>,
}

impl Relatives {
    fn of(logic: &Logic, node: LutId) -> Self {
        let is_before = reached(logic, node, |node| logic.lut(node).signals());
        Relatives { is_before, is_after: reached(logic, node, |node| logic.readers(node)) }
    }
}

fn reached<'a>(logic: &Logic, start: LutId, next: impl Fn(LutId) -> &'a [LutId]) -> Vec<bool> {
    let (mut is_reached, mut open) = (vec![false; logic.len()], vec![start]);
    while let Some(node) = open.pop() {
        if !std::mem::replace(&mut is_reached[node], true) {
            open.extend(next(node));
        }
    }
    is_reached
}
