//! Candidates with one false-negative rate per member for all rows (Abreu, Zoeteweij and van Gemund's Barinel).
//!
//! A row passes with the product of the rates of the broken members that it involves, and rows count as independent.

use fixedbitset::FixedBitSet;

use super::bayes::{Weighed, weigh_all};
use super::prior::ln_site;
use super::table::look_up;
use crate::diagnosis::SuspectId;
use crate::diagnosis::candidates::hitting;
use crate::diagnosis::evidence::rows::{Counts, Rows};
use crate::diagnosis::options::{DiagnoseOptions, Fnrs, Ranking};
use crate::diagnosis::ranked::Found;
use crate::error::{Error, Result};
use crate::workload::log::Rate;

const MAX_ESTIMATION_STEPS: usize = 1000;
/// How far a given rate is kept from 0 and 1, at which one row would rule a component out.
const MARGIN: f64 = 1e-6;

pub(crate) fn of_spectrum(rows: &Rows, names: &[&str], options: &DiagnoseOptions) -> Result<Found> {
    let given = match &options.fnrs {
        Fnrs::Table(table) => {
            let [(_, only)] = &table.rates[..] else {
                return Err(Error::input(format!("{}: a spectrum takes the FNRs of one fault model", table.file)));
            };
            let ends = |rate: Rate| [rate.upper, rate.lower].map(|epp| (1.0 - epp).clamp(MARGIN, 1.0 - MARGIN));
            let rate = |name| look_up(&table.file, only, name, "*").map(ends);
            Some(rows.suspects.iter().map(|&component| rate(names[component])).collect::<Result<Vec<_>>>()?)
        }
        _ => None,
    };
    let ln_odds = options.prior.ln() - (-options.prior).ln_1p();
    rank(rows, options, |set| ln_likelihood(rows, set, given.as_deref()) + set.len() as f64 * ln_odds)
}

/// With the likeliest rates. A gate's real rates differ widely between its outputs, so more tests do not make one
/// rate surer: the failures count as little more than one.
pub(crate) fn of_circuit(rows: &Rows, options: &DiagnoseOptions) -> Result<Found> {
    let fails: f64 = rows.counts.iter().map(|counts| counts.fails).sum();
    let discount = (rows.failed.count_ones(..) as f64).sqrt() / fails;
    let ln_site = ln_site(rows.gates, options);
    rank(rows, options, |set| discount * ln_likelihood(rows, set, None) + set.len() as f64 * ln_site)
}

fn rank(rows: &Rows, options: &DiagnoseOptions, weight: impl Fn(&[SuspectId]) -> f64 + Sync) -> Result<Found> {
    let sets = hitting::minimal_sets(rows, &rows.similarities(Ranking::Ochiai), options)?;
    let weighed = weigh_all(&sets.sets, options, |set| Weighed::new(set, weight(set)))?;
    Ok(sets.found(weighed.into_iter().map(|one| one.candidate(rows, &[])).collect()))
}

/// With the likeliest rates, each between the ends that are `given` for its suspect.
fn ln_likelihood(rows: &Rows, set: &[SuspectId], given: Option<&[[f64; 2]]>) -> f64 {
    let parts = partition(rows, set);
    let ends = Vec::from_iter(set.iter().map(|&suspect| given.map_or([0.0, 1.0], |ends| ends[suspect])));
    let rates = estimate(&parts, &ends);
    let term = |count: f64, probability: f64| if count > 0.0 { count * probability.ln() } else { 0.0 };
    let ln_part = |&(members, Counts { passes, fails }): &(u64, Counts)| {
        term(passes, passing(members, &rates)) + term(fails, 1.0 - passing(members, &rates))
    };
    parts.iter().map(ln_part).sum()
}

fn passing(members: u64, rates: &[f64]) -> f64 {
    (0..rates.len()).filter(|member| members >> member & 1 == 1).map(|member| rates[member]).product()
}

/// The rows that involve a set, counted by which of its members they involve.
fn partition(rows: &Rows, set: &[SuspectId]) -> Vec<(u64, Counts)> {
    let mut all = FixedBitSet::with_capacity(rows.counts.len());
    all.insert_range(..);
    let mut parts = vec![(0_u64, all)];
    for (member, &suspect) in set.iter().enumerate() {
        let involved = &rows.involved[suspect];
        for index in 0..parts.len() {
            let with = &parts[index].1 & involved;
            parts[index].1.difference_with(involved);
            if !with.is_clear() {
                parts.push((parts[index].0 | 1 << member, with));
            }
        }
    }
    parts[1..].iter().map(|(members, part)| (*members, rows.total(part))).collect()
}

/// The likeliest rates, by expectation maximisation. The likelihood has one peak in their logarithms.
fn estimate(parts: &[(u64, Counts)], ends: &[[f64; 2]]) -> Vec<f64> {
    let mut rates = Vec::from_iter(ends.iter().map(|&[lower, upper]| lower.midpoint(upper)));
    for _ in 0..MAX_ESTIMATION_STEPS {
        let mut moved = 0.0_f64;
        for (member, &[lower, upper]) in ends.iter().enumerate().filter(|(_, [lower, upper])| lower < upper) {
            // The failures that the member is expected to have caused, alone or not, and its chances to.
            let (mut caused, mut chances) = (0.0, 0.0);
            for &(members, counts) in parts.iter().filter(|(members, _)| members >> member & 1 == 1) {
                caused += counts.fails * (1.0 - rates[member]) / (1.0 - passing(members, &rates));
                chances += counts.fails + counts.passes;
            }
            let rate = (1.0 - caused / chances).max(lower).min(upper);
            moved = moved.max((rate - std::mem::replace(&mut rates[member], rate)).abs());
        }
        if moved < 1e-9 {
            break;
        }
    }
    rates
}
