//! Each suspect's false-negative rate at each output, from fault injection, a model or a file.

use fixedbitset::FixedBitSet;

use super::GateId;
use super::evidence::Evidence;
use super::options::{Behaviour, DiagnoseOptions};
use super::rows::Rows;
use crate::analysis::{PredictOptions, predict};
use crate::error::{Error, Result};
use crate::fault::FaultModel;
use crate::index::{Id, OutputId};
use crate::sim::{Run, count_each};
use crate::solve::Method;
use crate::workload::Vectors;
use crate::workload::log::{FnrTable, RatesByName};

/// How far a rate of unknown precision is kept from 0 and 1, at which one row would rule a gate out.
const MARGIN: f64 = 1e-6;

/// One suspect with one behaviour.
pub(super) struct Rates {
    pub behaviour: Option<Behaviour>,
    /// The logarithm of the probability that it lets the passed rows pass.
    pub ln_passes: f64,
    /// Its rate at each failed output, in their order; 1 if it has no path there.
    pub at_failed: Vec<f64>,
}

impl Rates {
    /// From its rates at the outputs that it reaches, in their order.
    fn new(rows: &Rows, behaviour: Option<Behaviour>, rates: impl Iterator<Item = (usize, f64)>) -> Rates {
        let (mut ln_passes, mut at_failed) = (0.0, Vec::new());
        let mut failed = rows.failed.ones().peekable();
        for (output, rate) in rates {
            ln_passes += rows.counts[output].passes * rate.ln();
            while let Some(next) = failed.next_if(|&next| next <= output) {
                at_failed.push(if next == output { rate } else { 1.0 });
            }
        }
        at_failed.extend(failed.map(|_| 1.0));
        Rates { behaviour, ln_passes, at_failed }
    }
}

/// A share from a sample, kept off 0 and 1 by half a vector.
pub(super) fn smoothed(hits: f64, trials: f64) -> f64 {
    (hits + 0.5) / (trials + 1.0)
}

/// By suspect and then by behaviour, sampled on `count` of `vectors`.
pub(super) fn injected(
    evidence: &Evidence,
    rows: &Rows,
    (vectors, count): (Vectors, u64),
    behaviours: &[Behaviour],
    options: &DiagnoseOptions,
) -> Result<Vec<Vec<Rates>>> {
    let sites = evidence.circuit.nodes(&rows.suspects);
    let mut all: Vec<Vec<Rates>> = sites.iter().map(|_| Vec::new()).collect();
    options.progress.plan(count.saturating_mul((sites.len() * behaviours.len()) as u64));
    for &behaviour in behaviours {
        let activation = behaviour.effect().activation();
        let run = Run::new(vectors, 0..count, &options.progress);
        for (rates, shown) in all.iter_mut().zip(count_each(&evidence.circuit.logic, &sites, activation, &run)?) {
            let rate =
                |&(output, hits): &(OutputId, u64)| (output.index(), smoothed((count - hits) as f64, count as f64));
            rates.push(Rates::new(rows, Some(behaviour), shown.outputs.iter().map(rate)));
        }
    }
    Ok(all)
}

pub(super) fn modelled(
    evidence: &Evidence,
    rows: &Rows,
    method: Method,
    options: &DiagnoseOptions,
) -> Result<Vec<Vec<Rates>>> {
    let (fault_model, progress) = (options.fault_model.unwrap_or_default(), options.progress.clone());
    let asked = PredictOptions { method, fault_model, per_output: true, progress, ..Default::default() };
    let answers = predict(evidence.circuit.netlist, &asked)?.answers.faults;
    let of_suspect = |&gate: &GateId| {
        let outputs = answers[gate].outputs.iter();
        vec![Rates::new(rows, None, outputs.map(|(output, epp)| (output.index(), off_ends(1.0 - epp.value()))))]
    };
    Ok(rows.suspects.iter().map(of_suspect).collect())
}

pub(super) fn tabled(
    evidence: &Evidence,
    rows: &Rows,
    table: &FnrTable,
    model: Option<FaultModel>,
) -> Result<Vec<Vec<Rates>>> {
    let netlist = evidence.circuit.netlist;
    let names: Vec<&str> = netlist.gates().collect();
    let groups = by_behaviour(table, model)?;
    let of_suspect = |(&gate, involved): (&GateId, &FixedBitSet)| {
        let of_group = |&(behaviour, group): &(Option<Behaviour>, &RatesByName)| {
            let rate = |output: usize| {
                Ok((output, look_up(&table.file, group, names[gate], &netlist.scan_outputs()[output].name)?))
            };
            let rates = involved.ones().map(rate).collect::<Result<Vec<_>>>()?;
            Ok(Rates::new(rows, behaviour, rates.into_iter()))
        };
        groups.iter().map(of_group).collect()
    };
    rows.suspects.iter().zip(&rows.involved).map(of_suspect).collect()
}

/// A table's only rates, or else those of each behaviour that the model allows.
fn by_behaviour(table: &FnrTable, model: Option<FaultModel>) -> Result<Vec<(Option<Behaviour>, &RatesByName)>> {
    if let [(_, only)] = &table.rates[..] {
        return Ok(vec![(None, only)]);
    }
    let groups = table.rates.iter().map(|(own, rates)| (Behaviour::of(*own)[0], rates));
    let allowed = groups.filter(|(behaviour, _)| Behaviour::of(model).contains(behaviour));
    match Vec::from_iter(allowed.map(|(behaviour, rates)| (Some(behaviour), rates))) {
        none if none.is_empty() => Err(Error::input(format!("{}: there are no FNRs for that fault model", table.file))),
        groups => Ok(groups),
    }
}

/// The rate at that output, or else at any.
pub(super) fn look_up(file: &str, rates: &RatesByName, gate: &str, output: &str) -> Result<f64> {
    let Some(rates) = rates.get(gate) else {
        let advice = "it needs a row for each gate or component";
        return Err(Error::input(format!("{file}: there is no FNR for `{gate}`; {advice}")));
    };
    let rate = rates.get(output).or_else(|| rates.get("*")).map(|&rate| off_ends(rate));
    rate.ok_or_else(|| Error::input(format!("{file}: there is no FNR for `{gate}` at output `{output}`")))
}

fn off_ends(rate: f64) -> f64 {
    rate.clamp(MARGIN, 1.0 - MARGIN)
}
