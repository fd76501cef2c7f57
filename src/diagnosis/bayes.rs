//! Candidates ranked by their false-negative rates (Abreu, Zoeteweij and van Gemund's Barinel).
//!
//! A row passes with the product of the rates of the broken gates that it involves, and rows count
//! as independent. A stuck gate keeps its value for the whole log, so likelihoods are averaged over
//! the values, and rates are not.

use fixedbitset::FixedBitSet;
use rayon::prelude::*;

use super::evidence::Evidence;
use super::options::{Behaviour, DiagnoseOptions, Fnrs, Ranking};
use super::ranked::{Candidate, Found, ln_sum};
use super::rates::Rates;
use super::rows::{Counts, Rows};
use super::{SuspectId, hitting, joint, rates};
use crate::error::{Error, Remedy, Result, Warning};
use crate::workload::{Vectors, substream};

const DEFAULT_MAX_FAULTS: usize = 3;
/// Keeps the sample apart from the tests that `inject` makes of the same seed.
const SAMPLE_STREAM: u64 = 2;
const MAX_ESTIMATION_STEPS: usize = 1000;

pub(super) fn of_circuit(evidence: &Evidence, rows: &Rows, options: &DiagnoseOptions) -> Result<Found> {
    let behaviours = Behaviour::of(Some(options.fault_model.unwrap_or_default()));
    let random =
        (Vectors::Random { seed: substream(options.seed, SAMPLE_STREAM), probabilities: &[] }, options.vectors);
    let own: Vec<Option<&[u64]>> = evidence.log.inputs.iter().flatten().map(|input| Some(&input.ones[..])).collect();
    let rates = match &options.fnrs {
        Fnrs::Estimate => return by_one_rate(rows, None, options),
        Fnrs::Table(table) => rates::tabled(evidence, rows, table, options.fault_model)?,
        Fnrs::Predicted(method) if method.model().is_some() => rates::modelled(evidence, rows, *method, options)?,
        Fnrs::Auto if evidence.rig.is_some() => {
            rates::injected(evidence, rows, (Vectors::Given(&own), evidence.log.tests as u64), behaviours, options)?
        }
        Fnrs::Auto | Fnrs::Predicted(_) => rates::injected(evidence, rows, random, behaviours, options)?,
    };
    let failed: Vec<Counts> = rows.failed.ones().map(|row| rows.counts[row]).collect();
    let promise = |rates: &Vec<Rates>| rates.iter().map(|rates| promise(rates, &failed)).fold(f64::MIN, f64::max);
    let promises: Vec<f64> = rates.iter().map(promise).collect();
    let mut found = rank(rows, &promises, options, |set| {
        over_behaviours(set.len(), rates[0].len(), |choice| {
            let chosen: Vec<&Rates> = set.iter().zip(choice).map(|(&gate, &at)| &rates[gate][at]).collect();
            let passing = |row: usize| chosen.iter().map(|rates| rates.at_failed[row]).product::<f64>();
            let fails = failed.iter().enumerate().map(|(row, counts)| counts.fails * (-passing(row)).ln_1p());
            fails.chain(chosen.iter().map(|rates| rates.ln_passes)).sum()
        })
        .named(|position, at| rates[set[position]][at].behaviour)
    })?;
    match &options.fnrs {
        Fnrs::Auto => joint::refine(evidence, &mut found.candidates, random, behaviours, options)?,
        Fnrs::Table(table)
            if rows.counts.len() > 1
                && table
                    .rates
                    .iter()
                    .flat_map(|(_, rates)| rates.values())
                    .flat_map(|at| at.keys())
                    .all(|at| at == "*") =>
        {
            let advice = "has one FNR per gate, which is used at every output; FNRs for each output rank better";
            found.warnings.push(Warning::new(format!("{} {advice}", table.file)));
        }
        _ => {}
    }
    Ok(found)
}

pub(super) fn of_spectrum(rows: &Rows, names: &[&str], options: &DiagnoseOptions) -> Result<Found> {
    let Fnrs::Table(table) = &options.fnrs else { return by_one_rate(rows, None, options) };
    let [(_, only)] = &table.rates[..] else {
        return Err(Error::input(format!("{}: a spectrum takes the FNRs of one fault model", table.file)));
    };
    let rates = rows.suspects.iter().map(|&gate| rates::look_up(&table.file, only, names[gate], "*"));
    by_one_rate(rows, Some(&rates.collect::<Result<Vec<f64>>>()?), options)
}

/// The logarithm of a mean likelihood, and the choice of behaviours that contributes most.
pub(super) struct Mean {
    ln: f64,
    best: Vec<usize>,
}

impl Mean {
    pub fn named(self, behaviour: impl Fn(usize, usize) -> Option<Behaviour>) -> (f64, Vec<Behaviour>) {
        (self.ln, self.best.iter().enumerate().filter_map(|(position, &at)| behaviour(position, at)).collect())
    }
}

/// Averages a likelihood over all ways to give each of `gates` one of `behaviours`.
pub(super) fn over_behaviours(gates: usize, behaviours: usize, mut ln_likelihood: impl FnMut(&[usize]) -> f64) -> Mean {
    let (mut choice, mut best) = (vec![0; gates], (f64::NEG_INFINITY, vec![0; gates]));
    let mut total = f64::NEG_INFINITY;
    loop {
        let ln = ln_likelihood(&choice);
        total = ln_sum(total, ln);
        if ln > best.0 {
            best.0 = ln;
            best.1.copy_from_slice(&choice);
        }
        let Some(next) = choice.iter().rposition(|&at| at + 1 < behaviours) else {
            return Mean { ln: total - gates as f64 * (behaviours as f64).ln(), best: best.1 };
        };
        choice[next] += 1;
        choice[next + 1..].fill(0);
    }
}

/// The logarithm of the prior of that many faults, up to a constant.
pub(super) fn ln_prior(faults: usize, options: &DiagnoseOptions) -> f64 {
    faults as f64 * (options.prior.ln() - (-options.prior).ln_1p())
}

/// How well a gate would do in a set whose other gates cause half of each output's failures.
fn promise(rates: &Rates, failed: &[Counts]) -> f64 {
    let ln_fails = |(rate, counts): (&f64, &Counts)| {
        let others = counts.fails / (counts.fails + counts.passes) / 2.0;
        counts.fails * (-rate * (1.0 - others)).ln_1p()
    };
    rates.ln_passes + rates.at_failed.iter().zip(failed).map(ln_fails).sum::<f64>()
}

fn rank(
    rows: &Rows,
    promises: &[f64],
    options: &DiagnoseOptions,
    ln_likelihood: impl Fn(&[SuspectId]) -> (f64, Vec<Behaviour>) + Sync,
) -> Result<Found> {
    let mut missed = rows.failed.clone();
    rows.involved.iter().for_each(|involved| missed.difference_with(involved));
    if !missed.is_clear() {
        return Err(Error::input("no candidate explains the log: one of its failures involves no gate or component"));
    }
    let max_faults = options.max_faults.unwrap_or(DEFAULT_MAX_FAULTS);
    let (sets, is_complete) = hitting::minimal_sets(rows, promises, max_faults, options)?;
    match (sets.is_empty(), is_complete) {
        (true, true) => return Err(super::unexplained(max_faults)),
        (true, false) => {
            return Err(Error::limit("the budget ran out before a candidate was found").or(Remedy::Raise("budget")));
        }
        _ => {}
    }
    options.progress.plan(sets.len() as u64);
    let candidate = |set: Vec<SuspectId>| {
        options.progress.advance(1)?;
        let (ln, behaviours) = ln_likelihood(&set);
        let gates = set.iter().map(|&suspect| rows.suspects[suspect]).collect();
        Ok(Candidate::new(gates, behaviours, ln + ln_prior(set.len(), options)))
    };
    let cut = Warning::new("the sets of several gates are cut short to the most promising ones")
        .or(Remedy::Raise("max_candidates"))
        .or(Remedy::Raise("budget"));
    Ok(Found {
        candidates: sets.into_par_iter().map(candidate).collect::<Result<_>>()?,
        is_cut: !is_complete,
        warnings: Vec::from_iter((!is_complete).then_some(cut)),
    })
}

/// With one rate per suspect for all rows: the `given` one, or else the likeliest.
fn by_one_rate(rows: &Rows, given: Option<&[f64]>, options: &DiagnoseOptions) -> Result<Found> {
    rank(rows, &rows.similarities(Ranking::Ochiai), options, |set| {
        let parts = partition(rows, set);
        let rates = match given {
            Some(rates) => set.iter().map(|&suspect| rates[suspect]).collect(),
            None => estimate(&parts, set.len()),
        };
        let term = |count: f64, probability: f64| if count > 0.0 { count * probability.ln() } else { 0.0 };
        let ln_part = |&(members, Counts { passes, fails }): &(u64, Counts)| {
            term(passes, passing(members, &rates)) + term(fails, 1.0 - passing(members, &rates))
        };
        (parts.iter().map(ln_part).sum(), Vec::new())
    })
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
fn estimate(parts: &[(u64, Counts)], members: usize) -> Vec<f64> {
    let mut rates = vec![0.5; members];
    for _ in 0..MAX_ESTIMATION_STEPS {
        let mut moved = 0.0_f64;
        for member in 0..members {
            // The failures that the member is expected to have caused, alone or not, and its chances to.
            let (mut caused, mut chances) = (0.0, 0.0);
            for &(members, counts) in parts.iter().filter(|(members, _)| members >> member & 1 == 1) {
                caused += counts.fails * (1.0 - rates[member]) / (1.0 - passing(members, &rates));
                chances += counts.fails + counts.passes;
            }
            let rate = (1.0 - caused / chances).max(0.0);
            moved = moved.max((rate - std::mem::replace(&mut rates[member], rate)).abs());
        }
        if moved < 1e-9 {
            break;
        }
    }
    rates
}
