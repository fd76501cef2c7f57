//! `inject`, `diagnose` and `diagnose_spectrum`.

use pyo3::prelude::*;
use serde_json::json;

use super::inputs::{Bits, File, Given, word};
use super::netlist::Netlist;
use super::raised;
use super::run::Runner;
use super::table::Table;
use crate::error::Error;
use crate::report::rows;
use crate::workload::log::Column;
use crate::{DiagnoseOptions, Diagnosis, Fault, Fnrs, InjectOptions, LogOptions, Ranking, Spectrum};

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub(super) struct Inject {
    faults: Vec<(String, String)>,
    vectors: u64,
    cycles: Option<u64>,
    noise: f64,
    pass_fail: bool,
    inputs: bool,
    seed: u64,
}

#[pyfunction]
pub(super) fn inject(netlist: &Netlist, settings: &Bound<PyAny>, runner: Runner) -> PyResult<Table> {
    let (netlist, Inject { faults, vectors, cycles, noise, pass_fail, inputs, seed }) =
        (netlist.0.clone(), settings.extract()?);
    let (py, Given { input_probabilities, patterns, conditions }) = (settings.py(), Given::of(settings)?);
    let fault = |(site, kind): &(String, String)| {
        let wrong = || {
            Error::options(format!(
                "`{kind}` is no fault of `{site}`; use 0, 1, flip, stuck, flip@0.1, as:NOR or bridge-and:b"
            ))
        };
        Fault::spelled(site, kind).ok_or_else(wrong)
    };
    let faults = faults.iter().map(fault).collect::<Result<_, _>>().map_err(raised)?;
    runner.run(py, move |progress, _| {
        let options = InjectOptions {
            faults,
            vectors,
            patterns,
            input_probabilities,
            cycles,
            conditions,
            noise,
            pass_fail,
            inputs,
            seed,
            progress,
        };
        let (log, notes) = crate::diagnosis::noted_inject(&netlist, &options)?;
        let rows = rows::tests(&log).take_while(|_| options.progress.check().is_ok());
        Ok(Table::of_nets(log.columns(), log.columns_of_values(), rows).noted(&notes))
    })
}

#[derive(FromPyObject)]
enum FnrSource {
    Word(String),
    Table(File),
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub(super) struct Diagnose {
    method: Option<String>,
    fault_model: Option<String>,
    fnr: FnrSource,
    vectors: u64,
    prior: f64,
    max_faults: Option<usize>,
    max_candidates: usize,
    budget: u64,
    suggest: Option<usize>,
    seed: u64,
}

impl Diagnose {
    fn options(self, py: Python) -> PyResult<DiagnoseOptions> {
        let Diagnose { vectors, prior, max_faults, max_candidates, budget, seed, .. } = self;
        let fnrs = match self.fnr {
            FnrSource::Word(word) => Fnrs::named(&word),
            FnrSource::Table(file) => {
                py.detach(|| crate::read_fnrs(&file.0, &*file.1)).map(|table| Fnrs::Table(table.into()))
            }
        };
        Ok(DiagnoseOptions {
            method: self.method.as_deref().map(word).transpose()?,
            fault_model: self.fault_model.as_deref().map(word).transpose()?,
            fnrs: fnrs.map_err(raised)?,
            suggest: self.suggest.unwrap_or(0),
            vectors,
            prior,
            max_faults,
            max_candidates,
            budget,
            seed,
            ..Default::default()
        })
    }
}

fn table(diagnosis: &Diagnosis) -> Table {
    let table = match diagnosis.suggestions() {
        Some(patterns) => Table::of_nets(patterns.names(), usize::MAX, rows::vectors(patterns)),
        None => Table::new(rows::DIAGNOSE, diagnosis.rows().map(rows::candidate)),
    };
    let mut facts = json!({
        "method": diagnosis.method.name(),
        "tests": diagnosis.tests,
        "failures": diagnosis.failures,
        "complete": diagnosis.is_complete(),
    });
    let misfit = diagnosis.misfit();
    if diagnosis.method == Ranking::Simulation {
        facts["unexplained_bits"] = misfit.map_or(0, |misfit| misfit.unexplained + misfit.only_random).into();
    }
    table.noting(facts).noted(&diagnosis.notes)
}

/// A log, and what goes with it.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub(super) struct Logged {
    log: File,
    patterns: Option<File>,
    clock: Option<String>,
    first_pattern: Option<u64>,
    last_pattern: Option<u64>,
    die: Option<String>,
}

#[pyfunction]
pub(super) fn diagnose(
    py: Python,
    netlist: &Netlist,
    logged: Logged,
    settings: Diagnose,
    runner: Runner,
) -> PyResult<Table> {
    let (netlist, options) = (netlist.0.clone(), settings.options(py)?);
    let Logged { log, patterns, clock, first_pattern, last_pattern, die } = logged;
    runner.run(py, move |progress, _| {
        let tests =
            patterns.map(|file| crate::read_tests(&file.0, &*file.1, &netlist, clock.as_deref())).transpose()?;
        let log = crate::read_log_with(
            &log.0,
            &*log.1,
            &netlist,
            tests.as_ref(),
            &LogOptions { first_pattern, last_pattern, die },
        )?;
        let diagnosis = crate::diagnose(&netlist, &log, &DiagnoseOptions { progress, ..options })?;
        Ok(table(&diagnosis))
    })
}

#[derive(FromPyObject)]
pub(super) enum SpectrumSource {
    /// The last column tells the failures.
    Bits(Bits),
    /// The matrix and its names.
    Files(File, Option<File>),
}

#[pyfunction]
pub(super) fn diagnose_spectrum(
    py: Python,
    source: SpectrumSource,
    settings: Diagnose,
    runner: Runner,
) -> PyResult<Table> {
    let options = settings.options(py)?;
    runner.run(py, move |progress, _| {
        let spectrum = match source {
            SpectrumSource::Bits(bits) => {
                let mut components =
                    Vec::from_iter(bits.columns().map(|(name, ones)| Column::full(&name, ones, bits.1)));
                let failed = components.pop().map(|verdicts| verdicts.ones).unwrap_or_default();
                Spectrum { tests: bits.1, components, failed }
            }
            SpectrumSource::Files(matrix, names) => {
                crate::read_spectrum(&matrix.0, &*matrix.1, names.as_ref().map(|names| (&*names.0, &*names.1)))?
            }
        };
        Ok(table(&crate::diagnose_spectrum(&spectrum, &DiagnoseOptions { progress, ..options })?))
    })
}
