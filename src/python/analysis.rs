//! `predict`, `harden`, `accuracy` and `reliability`. Each takes its settings as a dictionary.

use pyo3::prelude::*;
use serde_json::json;

use super::inputs::{Given, Values, word, words};
use super::netlist::Netlist;
use super::run::Runner;
use super::table::Table;
use crate::analysis::noted_reliability;
use crate::report::rows;
use crate::stats::Notes;
use crate::{AccuracyOptions, Error, GroupBy, HardenOptions, HardeningGoal, PredictOptions, ReliabilityOptions};

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub(super) struct Predict {
    method: String,
    /// Several have commas between them.
    fault_model: String,
    sites: Vec<String>,
    signals: String,
    vectors: u64,
    tolerance: Option<f64>,
    confidence: f64,
    budget: u64,
    seed: u64,
    cycles: Option<u32>,
    warm_up: u32,
    starts: Option<u64>,
    group_by: Option<String>,
    pub rates: Values,
}

impl Predict {
    /// For each fault model.
    pub fn options(&self, settings: &Bound<PyAny>) -> PyResult<Vec<PredictOptions>> {
        let Predict { vectors, tolerance, confidence, budget, seed, cycles, warm_up, starts, .. } = *self;
        let Given { input_probabilities, patterns, conditions } = Given::of(settings)?;
        let shared = PredictOptions {
            method: word(&self.method)?,
            sites: words(&self.sites)?,
            signals: word(&self.signals)?,
            input_probabilities,
            patterns,
            conditions,
            vectors,
            tolerance,
            confidence,
            budget,
            seed,
            cycles,
            warm_up,
            starts,
            ..Default::default()
        };
        self.fault_model
            .split(',')
            .map(|model| Ok(PredictOptions { fault_model: word(model)?, ..shared.clone() }))
            .collect()
    }

    pub fn group_by(&self) -> PyResult<Option<GroupBy>> {
        self.group_by.as_deref().map(word).transpose()
    }
}

pub(super) fn only_one(mut options: Vec<PredictOptions>) -> crate::Result<PredictOptions> {
    let last = options.pop().filter(|_| options.is_empty());
    last.ok_or_else(|| Error::options("only the ungrouped rows of predict can be of several fault models"))
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Rows {
    faults: Vec<Vec<String>>,
    per_output: bool,
}

#[pyfunction]
pub(super) fn predict(netlist: &Netlist, settings: &Bound<PyAny>, runner: Runner) -> PyResult<Table> {
    let (netlist, Rows { faults: fault_sets, per_output }) = (netlist.0.clone(), settings.extract()?);
    let given: Predict = settings.extract()?;
    let (options, group_by) = (given.options(settings)?, given.group_by()?);
    runner.run(settings.py(), move |progress, counter| {
        let predict = |options: PredictOptions| {
            let (fault_sets, progress, counter) = (fault_sets.clone(), progress.clone(), counter.clone());
            Ok((
                options.fault_model,
                crate::predict(&netlist, &PredictOptions { fault_sets, per_output, progress, counter, ..options })?,
            ))
        };
        let options = if group_by.is_some() { vec![only_one(options)?] } else { options };
        let all = options.into_iter().map(predict).collect::<crate::Result<Vec<_>>>()?;
        let first = &all[0].1;
        let table = match group_by {
            Some(by) => Table::new(rows::GROUPS, first.groups(by, &given.rates)?.iter().map(rows::group)),
            None if all.len() == 1 => Table::new(rows::PREDICT, first.rows().map(rows::predicted)),
            None => {
                let rows = all.iter().flat_map(|(model, own)| own.rows().map(|row| rows::predicted_under(*model, row)));
                Table::new(rows::PREDICT_BY_MODEL, rows)
            }
        };
        let vectors = all.iter().map(|(_, own)| own.vectors()).max();
        Ok(table.noting(json!({"fault_model": given.fault_model, "vectors": vectors})).noted(&first.notes))
    })
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Prices {
    target: Option<f64>,
    max_cost: Option<f64>,
    costs: Values,
}

/// What `harden` and `triplicate` are asked.
pub(super) struct Choice {
    pub goal: HardeningGoal,
    pub options: HardenOptions,
    group_by: Option<GroupBy>,
}

impl Choice {
    pub fn of(settings: &Bound<PyAny>) -> PyResult<Choice> {
        let (Prices { target, max_cost, costs }, given): (_, Predict) = (settings.extract()?, settings.extract()?);
        let goal = target.map_or(HardeningGoal::MaxCost(max_cost.unwrap_or(0.0)), HardeningGoal::Share);
        let (predict, group_by) = (only_one(given.options(settings)?).map_err(super::raised)?, given.group_by()?);
        let mut options =
            HardenOptions { predict, rates: given.rates, costs, glitches: super::soft_errors::glitches(settings)? };
        options.predict = options.asked().map_err(super::raised)?;
        Ok(Choice { goal, options, group_by })
    }

    /// `facts` gains those of the choice.
    pub fn table(&self, choice: &crate::Hardening, mut facts: serde_json::Value) -> Table {
        (facts["failure_rate"], facts["full_cost"]) = (json!(choice.failure_rate), json!(choice.full_cost));
        facts["optimal"] = json!(choice.is_optimal);
        facts["share_interval"] = json!(choice.share_interval);
        let schema = if self.options.glitches.is_some() { crate::report::soft_errors::HARDEN } else { rows::HARDEN };
        let table = match self.group_by {
            Some(by) => Table::new(rows::GROUPS, choice.groups(by).iter().map(rows::group)),
            None => Table::new(schema, rows::hardened(&choice.rows)),
        };
        table.noting(facts).noted(&choice.prediction.notes).warning(self.options.unused(choice.prediction.netlist))
    }
}

#[pyfunction]
pub(super) fn harden(netlist: &Netlist, settings: &Bound<PyAny>, runner: Runner) -> PyResult<Table> {
    let (netlist, mut asked) = (netlist.0.clone(), Choice::of(settings)?);
    runner.run(settings.py(), move |progress, counter| {
        (asked.options.predict.progress, asked.options.predict.counter) = (progress, counter);
        Ok(asked.table(&crate::harden(&netlist, asked.goal, &asked.options)?, json!({})))
    })
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub(super) struct Accuracy {
    faults: Vec<usize>,
    error: String,
    signals: String,
    reference: String,
    vectors: u64,
    sets: usize,
    budget: u64,
    seed: u64,
}

#[pyfunction]
pub(super) fn accuracy(py: Python, netlist: &Netlist, settings: Accuracy, runner: Runner) -> PyResult<Table> {
    let (netlist, Accuracy { faults, error, signals, reference, vectors, sets, budget, seed }) =
        (netlist.0.clone(), settings);
    let (error, signals, reference) = (word(&error)?, word(&signals)?, word(&reference)?);
    runner.run(py, move |progress, counter| {
        let options =
            AccuracyOptions { faults, error, signals, reference, vectors, sets, budget, seed, progress, counter };
        let table = crate::accuracy(&netlist, &options)?;
        let table = Table::new(rows::ACCURACY, table.iter().map(|row| rows::accuracy(netlist.name(), row)));
        Ok(table.noted(&Notes::assuming(netlist.assumptions())))
    })
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub(super) struct Reliability {
    gate_error: Option<f64>,
    rates: Values,
    method: String,
    vectors: Option<u64>,
    confidence: f64,
    budget: u64,
    seed: u64,
}

#[pyfunction]
pub(super) fn reliability(netlist: &Netlist, settings: &Bound<PyAny>, runner: Runner) -> PyResult<Table> {
    let Reliability { gate_error, rates, method, vectors, confidence, budget, seed } = settings.extract()?;
    let (py, Given { input_probabilities, patterns, conditions }) = (settings.py(), Given::of(settings)?);
    let (netlist, method) = (netlist.0.clone(), word(&method)?);
    runner.run(py, move |progress, counter| {
        let options = ReliabilityOptions {
            gate_error: gate_error.unwrap_or(0.0),
            has_gate_error: gate_error.is_some(),
            rates,
            method,
            vectors,
            confidence,
            input_probabilities,
            patterns,
            conditions,
            budget,
            seed,
            progress,
            counter,
        };
        let (table, notes) = noted_reliability(&netlist, &options)?;
        Ok(Table::new(rows::RELIABILITY, table.iter().map(|row| rows::reliability(options.gate_error, row)))
            .noted(&notes))
    })
}
