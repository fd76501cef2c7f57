//! The user's FNRs, completed for each stuck value and output.
//!
//! `predict`'s default table has one rate per gate: the mean over both values, at any output. That is no broken
//! gate's own. So the table sets the level, and *own* rates, predicted here by the table's method, divide it.

use super::spread::Spread;
use super::rates::{self, Epps, Rates};
use crate::diagnosis::evidence::Evidence;
use crate::diagnosis::evidence::rows::Rows;
use crate::diagnosis::options::{Behaviour, DiagnoseOptions};
use crate::error::{Error, Result, Warning};
use crate::fault::FaultModel;
use crate::index::OutputId;
use crate::netlist::Netlist;
use crate::solve::Method;
use crate::workload::log::{FnrTable, RatesByName};

/// A table is of the own rates' kind of tests if it differs from them by at most this share, in all.
const AGREEMENT: f64 = 0.1;
/// Rates that differ by less have only been printed and read.
const ROUNDING: f64 = 1e-12;
/// An own rate of 0 divides the table's evenly.
const EVEN: f64 = 1e-7;

/// The rate at that output, or else at any.
pub(super) fn look_up(file: &str, rates: &RatesByName, gate: &str, output: &str) -> Result<f64> {
    let Some(rates) = rates.get(gate) else {
        let advice = "it needs a row for each gate or component";
        return Err(Error::input(format!("{file}: there is no FNR for `{gate}`; {advice}")));
    };
    let rate = rates.get(output).or_else(|| rates.get("*")).copied();
    rate.ok_or_else(|| Error::input(format!("{file}: there is no FNR for `{gate}` at output `{output}`")))
}

/// A gate's EPPs in a table. An output's is None where only that of any output is given.
struct Given {
    any: Option<f64>,
    outputs: Vec<Option<f64>>,
}

impl Given {
    fn new(netlist: &Netlist, file: &str, rates: &RatesByName, gate: &str, own: &Epps) -> Result<Given> {
        let epp = |output: &str| rates.get(gate)?.get(output).map(|fnr| 1.0 - fnr);
        let at_output = |&(output, _): &(OutputId, f64)| {
            let name = &netlist.scan_outputs()[output].name;
            look_up(file, rates, gate, name).map(|_| epp(name))
        };
        Ok(Given { any: epp("*"), outputs: own.outputs.iter().map(at_output).collect::<Result<_>>()? })
    }

    /// Its level, and that of `reference` in the same terms.
    fn levels(&self, reference: &Epps) -> [f64; 2] {
        match self.any {
            Some(any) => [any, reference.any],
            None => [self.outputs.iter().flatten().sum(), reference.outputs.iter().map(|(_, epp)| epp).sum()],
        }
    }

    /// `own`, changed as the table differs from `reference`.
    fn applied(&self, own: &Epps, reference: &Epps) -> Epps {
        let scaled = |own: f64, [given, reference]: [f64; 2]| match (given - reference).abs() < ROUNDING {
            true => own,
            false => (given * (own + EVEN) / (reference + EVEN)).min(1.0),
        };
        let levels = self.levels(reference);
        let at_output = |(at, &(output, epp)): (usize, &(OutputId, f64))| {
            (output, scaled(epp, self.outputs[at].map_or(levels, |given| [given, reference.outputs[at].1])))
        };
        Epps { any: scaled(own.any, levels), outputs: own.outputs.iter().enumerate().map(at_output).collect() }
    }
}

/// What a table is about: the mean or sum of some of the own behaviours.
#[derive(Clone)]
struct Reading {
    /// The own behaviours' shares.
    shares: Vec<f64>,
    /// Each behaviour that it yields, and the shares of the own ones in that.
    yields: Vec<(Behaviour, Vec<f64>)>,
}

impl Reading {
    /// The own behaviours are stuck at 0 and at 1. In each test, a flip is just one of them.
    fn of(model: FaultModel) -> Reading {
        let shares = |model| match model {
            FaultModel::StuckAt0 => vec![1.0, 0.0],
            FaultModel::StuckAt1 => vec![0.0, 1.0],
            FaultModel::Flip => vec![1.0, 1.0],
            FaultModel::Stuck => vec![0.5, 0.5],
        };
        let yields = Behaviour::of(Some(model)).iter().map(|&behaviour| (behaviour, shares(behaviour.fault_model())));
        Reading { shares: shares(model), yields: yields.collect() }
    }
}

fn mixed(own: &[Epps], shares: &[f64]) -> Epps {
    let mix = |rate: &dyn Fn(&Epps) -> f64| own.iter().zip(shares).map(|(epps, share)| rate(epps) * share).sum();
    let at_output = |(at, &(output, _)): (usize, &(OutputId, f64))| (output, mix(&|epps| epps.outputs[at].1));
    Epps { any: mix(&|epps| epps.any), outputs: own[0].outputs.iter().enumerate().map(at_output).collect() }
}

/// By what share of its rates a table differs from the own ones, if it is of that fault model.
fn disagreement(given: &[Given], own: &Rates, model: FaultModel) -> f64 {
    let (shares, mut difference, mut total) = (Reading::of(model).shares, 0.0, ROUNDING);
    for (given, own) in given.iter().zip(&own.epps) {
        let [given, reference] = given.levels(&mixed(own, &shares));
        difference += (given - reference).abs();
        total += given;
    }
    difference / total
}

/// The table's parts that the fault model allows, each with its own model if that is known.
fn parts(table: &FnrTable, model: Option<FaultModel>) -> Result<Vec<(Option<FaultModel>, &RatesByName)>> {
    if let [(own, only)] = &table.rates[..] {
        return Ok(vec![(own.or(model), only)]);
    }
    let is_allowed = |own: Option<FaultModel>| Behaviour::of(model).contains(&Behaviour::of(own)[0]);
    match Vec::from_iter(table.rates.iter().filter(|(own, _)| is_allowed(*own)).map(|(own, rates)| (*own, rates))) {
        none if none.is_empty() => Err(Error::input(format!("{}: there are no FNRs for that fault model", table.file))),
        parts => Ok(parts),
    }
}

pub(super) fn completed(evidence: &Evidence, rows: &Rows, table: &FnrTable, options: &DiagnoseOptions) -> Result<Rates> {
    let (netlist, parts) = (evidence.circuit.netlist, parts(table, options.fault_model)?);
    let names: Vec<&str> = netlist.gates().collect();
    let model = table.method.parse::<Method>().ok().filter(|method| method.model().is_some());
    let stuck = Behaviour::of(Some(FaultModel::Stuck));
    let own = rates::predicted(evidence, rows, model.unwrap_or(Method::MonteCarlo), stuck, options)?;

    let mut rates = Rates { behaviours: Vec::new(), epps: vec![Vec::new(); own.epps.len()], warning: None, ..own };
    let (mut agrees, mut is_whole, mut has_outputs) = (true, true, false);
    for (stated, by_name) in parts {
        let of_suspect = |(&gate, own): (_, &Vec<Epps>)| Given::new(netlist, &table.file, by_name, names[gate], &own[0]);
        let given: Vec<Given> = rows.suspects.iter().zip(&own.epps).map(of_suspect).collect::<Result<_>>()?;
        // A table of one fault model does not say which.
        let fits = |&model: &FaultModel| disagreement(&given, &own, model) <= AGREEMENT;
        let mut unstated = [FaultModel::Stuck, FaultModel::StuckAt0, FaultModel::StuckAt1, FaultModel::Flip].into_iter();
        let fault_model = stated.or_else(|| unstated.find(fits)).unwrap_or_default();
        agrees &= fits(&fault_model);
        has_outputs |= given.iter().any(|given| given.outputs.iter().any(Option::is_some));
        is_whole &= fault_model != FaultModel::Stuck && given.iter().all(|given| !given.outputs.contains(&None));

        let Reading { shares, yields } = Reading::of(fault_model);
        rates.behaviours.extend(yields.iter().map(|(behaviour, _)| behaviour));
        for ((epps, given), own) in rates.epps.iter_mut().zip(&given).zip(&own.epps) {
            let reference = mixed(own, &shares);
            epps.extend(yields.iter().map(|(_, shares)| given.applied(&mixed(own, shares), &reference)));
        }
    }
    // Own rates divide those of other tests no better than a model would.
    let is_measured = !table.method.is_empty() && is_whole;
    rates.spread = match model {
        Some(_) => own.spread,
        None if is_measured => Spread::of_sample(table.sample),
        None if agrees => Spread::of_sample(table.sample.min(options.vectors as f64)),
        None => Spread::of_stated(),
    };
    if !has_outputs && rows.counts.len() > 1 {
        let advice = "has one FNR per gate, which is divided as on random tests; FNRs for each output need not assume that";
        rates.warning = Some(Warning::new(format!("{} {advice}", table.file)));
    }
    Ok(rates)
}
