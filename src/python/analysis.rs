//! `predict`, `harden`, `accuracy` and `reliability`. Each takes its settings as a dictionary.

use pyo3::prelude::*;
use serde_json::json;

use super::inputs::{Bits, Values, word};
use super::netlist::Netlist;
use super::run::Runner;
use super::table::Table;
use crate::report::rows;
use crate::{AccuracyOptions, HardenOptions, HardeningGoal, PredictOptions, ReliabilityOptions};

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub(super) struct Predict {
    method: String,
    fault_model: String,
    sites: Vec<String>,
    signals: String,
    vectors: u64,
    tolerance: Option<f64>,
    confidence: f64,
    budget: u64,
    seed: u64,
    input_probs: Values,
    patterns: Option<Bits>,
    cycles: Option<u32>,
    warm_up: u32,
}

impl Predict {
    fn options(self) -> PyResult<PredictOptions> {
        let Predict { vectors, tolerance, confidence, budget, seed, cycles, warm_up, .. } = self;
        Ok(PredictOptions {
            method: word(&self.method)?,
            fault_model: word(&self.fault_model)?,
            sites: self.sites.iter().map(|site| word(site)).collect::<PyResult<_>>()?,
            signals: word(&self.signals)?,
            input_probabilities: self.input_probs,
            patterns: self.patterns.as_ref().map(Bits::patterns),
            vectors,
            tolerance,
            confidence,
            budget,
            seed,
            cycles,
            warm_up,
            ..Default::default()
        })
    }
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
    let options = settings.extract::<Predict>()?.options()?;
    runner.run(settings.py(), move |progress, counter| {
        let options = PredictOptions { fault_sets, per_output, progress, counter, ..options };
        let prediction = crate::predict(&netlist, &options)?;
        let table = Table::new(rows::PREDICT, prediction.rows().map(rows::predicted));
        let facts = json!({"fault_model": options.fault_model.name(), "vectors": prediction.vectors()});
        Ok(table.noting(facts).warning(options.unused(&netlist)))
    })
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Prices {
    target: Option<f64>,
    max_cost: Option<f64>,
    rates: Values,
    costs: Values,
}

#[pyfunction]
pub(super) fn harden(netlist: &Netlist, settings: &Bound<PyAny>, runner: Runner) -> PyResult<Table> {
    let (netlist, Prices { target, max_cost, rates, costs }) = (netlist.0.clone(), settings.extract()?);
    let goal = target.map_or(HardeningGoal::MaxCost(max_cost.unwrap_or(0.0)), HardeningGoal::Share);
    let predict = settings.extract::<Predict>()?.options()?;
    runner.run(settings.py(), move |progress, counter| {
        let options = HardenOptions { predict: PredictOptions { progress, counter, ..predict }, rates, costs };
        let choice = crate::harden(&netlist, goal, &options)?;
        let facts =
            json!({"failure_rate": choice.failure_rate, "full_cost": choice.full_cost, "optimal": choice.is_optimal});
        let warnings = [options.predict.unused(&netlist), options.unused(&netlist)].into_iter().flatten();
        Ok(Table::new(rows::HARDEN, rows::hardened(&choice.rows)).noting(facts).warning(warnings))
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
        Ok(Table::new(rows::ACCURACY, table.iter().map(|row| rows::accuracy(netlist.name(), row))))
    })
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub(super) struct Reliability {
    gate_error: f64,
    rates: Values,
    method: String,
    vectors: Option<u64>,
    confidence: f64,
    input_probs: Values,
    patterns: Option<Bits>,
    budget: u64,
    seed: u64,
}

#[pyfunction]
pub(super) fn reliability(py: Python, netlist: &Netlist, settings: Reliability, runner: Runner) -> PyResult<Table> {
    let Reliability { gate_error, rates, method, vectors, confidence, input_probs, patterns, budget, seed } = settings;
    let (netlist, method) = (netlist.0.clone(), word(&method)?);
    runner.run(py, move |progress, counter| {
        let options = ReliabilityOptions {
            gate_error,
            rates,
            method,
            vectors,
            confidence,
            input_probabilities: input_probs,
            patterns: patterns.as_ref().map(Bits::patterns),
            budget,
            seed,
            progress,
            counter,
        };
        let table = crate::reliability(&netlist, &options)?;
        Ok(Table::new(rows::RELIABILITY, table.iter().map(|row| rows::reliability(gate_error, row))))
    })
}
