//! The user's table of false-negative rates, completed for each stuck value and each output.
//!
//! The default table of `predict` has one rate for each gate: the mean over both stuck values, at any output. A broken
//! gate is stuck at one value, and fails particular outputs. So the missing detail is predicted here, by the method
//! that made the table. These are the *own* rates. The table sets each gate's overall level, and the own rates say how
//! that is shared among the values and the outputs.

use super::rates::{self, Epps, Rates};
use super::spread::Spread;
use crate::diagnosis::evidence::Evidence;
use crate::diagnosis::evidence::rows::Rows;
use crate::diagnosis::options::{Behaviour, DiagnoseOptions};
use crate::error::{Error, Result, Warning};
use crate::fault::FaultModel;
use crate::index::OutputId;
use crate::netlist::Netlist;
use crate::simd::Line;
use crate::solve::Method;
use crate::workload::log::{FnrTable, Rate, RatesByName};

/// A table is of the own rates' kind of tests if it differs from them by at most this share, in all.
const AGREEMENT: f64 = 0.1;
/// Rates that differ by less have only been printed and read.
const ROUNDING: f64 = 1e-12;
/// An own rate of 0 divides the table's evenly.
const EVEN: f64 = 1e-7;

/// The rate at that output, or else at any.
pub(super) fn look_up(file: &str, rates: &RatesByName, gate: &str, output: &str) -> Result<Rate> {
    let Some(rates) = rates.get(gate) else {
        let advice = "it needs a row for each gate or component";
        return Err(Error::input(format!("{file}: there is no FNR for `{gate}`; {advice}")));
    };
    let rate = rates.get(output).or_else(|| rates.get("*")).copied();
    rate.ok_or_else(|| Error::input(format!("{file}: there is no FNR for `{gate}` at output `{output}`")))
}

/// A rate of the table and the own one, which was counted on `sample` vectors, each weighed by its precision.
///
/// It stays within the table's interval. So a sampled 0 becomes what the own sample saw, as far as the table allows.
fn pooled(rate: Rate, own: f64, sample: f64) -> f64 {
    // A 95% interval is about four standard deviations wide.
    let (variance, of_own) = (((rate.upper - rate.lower) / 4.0).powi(2), (own * (1.0 - own) + 1.0 / sample) / sample);
    (rate.epp + (own - rate.epp) * variance / (variance + of_own)).clamp(rate.lower, rate.upper)
}

/// A gate's EPPs in a table. An output's is None where only that of any output is given.
struct TableEpps {
    any: Option<Rate>,
    outputs: Vec<Option<Rate>>,
}

impl TableEpps {
    fn new(netlist: &Netlist, file: &str, rates: &RatesByName, gate: &str, own: &Epps) -> Result<TableEpps> {
        let epp = |output: &str| rates.get(gate)?.get(output).copied();
        let at_output = |&(output, _): &(OutputId, f64)| {
            let name = &netlist.scan_outputs()[output].name;
            look_up(file, rates, gate, name).map(|_| epp(name))
        };
        Ok(TableEpps { any: epp("*"), outputs: own.outputs.iter().map(at_output).collect::<Result<_>>()? })
    }

    /// Its level, and that of `reference` in the same terms. `value` picks a rate's value, given the reference's.
    fn levels(&self, reference: &Epps, value: impl Fn(Rate, f64) -> f64) -> [f64; 2] {
        match self.any {
            Some(any) => [value(any, reference.any), reference.any],
            None => {
                let pairs = self.outputs.iter().zip(&reference.outputs);
                let given = pairs.filter_map(|(rate, &(_, epp))| Some(value((*rate)?, epp)));
                [given.sum(), reference.outputs.iter().map(|(_, epp)| epp).sum()]
            }
        }
    }

    /// `own`, changed as the table differs from `reference`. Both were counted on `sample` vectors.
    ///
    /// Where the table has only bounds, the rate is the one between them that is nearest to the log's, `failing`.
    fn applied(&self, own: &Epps, reference: &Epps, sample: f64, failing: f64) -> Epps {
        // A level of 0 would also wipe out how the failures are shared among the outputs.
        let scaled = |own: f64, [given, reference]: [f64; 2]| match (given - reference).abs() < ROUNDING {
            true => own,
            false => (given.max(EVEN) * (own + EVEN) / (reference + EVEN)).min(1.0),
        };
        let wanted = failing * (reference.any + EVEN) / (own.any + EVEN);
        let value = |rate: Rate, epp: f64| match rate.is_sampled {
            true => pooled(rate, epp, sample),
            false => (wanted * (epp + EVEN) / (reference.any + EVEN)).clamp(rate.lower, rate.upper),
        };
        let levels = self.levels(reference, value);
        // Of a gate that the own sample never saw, each output takes an equal share.
        let is_shared = own.any == 0.0 && self.any.is_some();
        let unseen_share = if is_shared { 1.0 / own.outputs.len() as f64 } else { 1.0 };
        let at_output =
            |(at, &(output, epp)): (usize, &(OutputId, f64))| match (self.outputs[at], reference.outputs[at].1) {
                (Some(rate), reference) => (output, scaled(epp, [value(rate, reference), reference])),
                (None, _) => (output, scaled(epp, levels) * unseen_share),
            };
        Epps { any: scaled(own.any, levels), outputs: own.outputs.iter().enumerate().map(at_output).collect() }
    }
}

/// In the order in which they are tried for a table that does not say which it is of.
const FAULT_MODELS: [FaultModel; 4] = [FaultModel::Stuck, FaultModel::StuckAt0, FaultModel::StuckAt1, FaultModel::Flip];

/// The own rates, by fault model and then by suspect.
struct Own(Vec<Vec<Epps>>);

impl Own {
    /// By an analytic model, or else injected.
    fn new(evidence: &Evidence, rows: &Rows, model: Option<Method>, options: &DiagnoseOptions) -> Result<Own> {
        if let Some(method) = model {
            let modelled = |fault_model| rates::modelled(evidence, rows, method, fault_model, options);
            return FAULT_MODELS.into_iter().map(modelled).collect::<Result<_>>().map(Own);
        }
        let stuck =
            rates::predicted(evidence, rows, Method::MonteCarlo, Behaviour::of(Some(FaultModel::Stuck)), options)?;
        // In each test, a flip is one of the two stuck values.
        let shares = [[0.5, 0.5], [1.0, 0.0], [0.0, 1.0], [1.0, 1.0]];
        Ok(Own(shares.map(|shares| stuck.epps.iter().map(|both| mixed(both, shares)).collect()).into()))
    }

    fn of(&self, model: FaultModel) -> &[Epps] {
        &self.0[FAULT_MODELS.iter().position(|&known| known == model).expect("all are listed")]
    }
}

fn mixed(both: &[Epps], shares: [f64; 2]) -> Epps {
    let mix = |low: f64, high: f64| low * shares[0] + high * shares[1];
    let pairs = both[0].outputs.iter().zip(&both[1].outputs);
    let outputs = pairs.map(|(&(output, low), &(_, high))| (output, mix(low, high))).collect();
    Epps { any: mix(both[0].any, both[1].any), outputs }
}

/// By what share of its rates a table differs from the own ones, beyond its intervals.
fn disagreement(given: &[TableEpps], own: &[Epps]) -> f64 {
    let (mut difference, mut total) = (0.0, ROUNDING);
    for (given, own) in given.iter().zip(own) {
        let [given, own] = given.levels(own, |rate, own| own.clamp(rate.lower, rate.upper));
        difference += (given - own).abs();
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

pub(super) fn completed(
    evidence: &Evidence,
    rows: &Rows,
    table: &FnrTable,
    options: &DiagnoseOptions,
) -> Result<Rates> {
    let (netlist, parts) = (evidence.circuit.netlist, parts(table, options.fault_model)?);
    let names: Vec<&str> = netlist.gates().collect();
    let model = table.method.parse::<Method>().ok().filter(|method| method.model().is_some());
    let own = Own::new(evidence, rows, model, options)?;

    let own_sample = if model.is_some() { 1.0 } else { options.vectors as f64 };
    let failing = evidence.failures as f64 / Line::count_of(&evidence.observed) as f64;

    let mut rates = Rates::new(rows, &[], Spread::of_stated());
    let (mut agrees, mut is_whole, mut has_outputs) = (true, true, false);
    for (stated, by_name) in parts {
        let of_suspect = |(&gate, own): (_, &Epps)| TableEpps::new(netlist, &table.file, by_name, names[gate], own);
        let given: Vec<TableEpps> =
            rows.suspects.iter().zip(own.of(FaultModel::Stuck)).map(of_suspect).collect::<Result<_>>()?;
        let fits = |&model: &FaultModel| disagreement(&given, own.of(model)) <= AGREEMENT;
        let fitting = FAULT_MODELS.into_iter().find(fits);
        let fault_model = stated.or(fitting).unwrap_or_default();
        agrees &= fits(&fault_model);
        let remark = match (stated, fitting) {
            (None, Some(found)) if found != FaultModel::Stuck => Some((found, "so only such faults are suspected")),
            (Some(_), Some(found)) if !fits(&fault_model) => Some((found, "but they are used for another")),
            _ => None,
        };
        rates.warnings.extend(remark.map(|(found, outcome)| {
            Warning::new(format!("the FNRs of {} fit the fault model {found}, {outcome}", table.file))
        }));
        has_outputs |= given.iter().any(|given| given.outputs.iter().any(Option::is_some));
        is_whole &=
            fault_model != FaultModel::Stuck && given.iter().all(|given| given.outputs.iter().all(Option::is_some));

        for &behaviour in Behaviour::of(Some(fault_model)) {
            let (divided, reference) = (own.of(behaviour.fault_model()), own.of(fault_model));
            rates.behaviours.push(behaviour);
            for (suspect, epps) in rates.epps.iter_mut().enumerate() {
                epps.push(given[suspect].applied(&divided[suspect], &reference[suspect], own_sample, failing));
            }
        }
    }
    // Own rates divide those of other tests no better than a model would.
    let is_measured = !table.method.is_empty() && is_whole;
    rates.spread = match model {
        Some(method) => rates::spread_of(method),
        None if is_measured => Spread::of_sample(table.sample),
        None if agrees => Spread::of_sample(table.sample.min(options.vectors as f64)),
        None => Spread::of_stated(),
    };
    if !has_outputs && rows.counts.len() > 1 {
        let advice =
            "has one FNR per gate, which is divided as on random tests; FNRs for each output need not assume that";
        rates.warnings.push(Warning::new(format!("{} {advice}", table.file)));
    }
    Ok(rates)
}
