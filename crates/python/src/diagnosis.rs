//! `inject`, `diagnose` and `diagnose_spectrum`.

use pyo3::prelude::*;

use super::inputs::{Bits, File, Given, word};
use super::netlist::Netlist;
use super::raised;
use super::run::Runner;
use super::table::Table;
use errprop::table::Tabular;
use errprop::{DiagnoseOptions, Diagnosis, Fault, Fnrs, InjectOptions, LogOptions, Progress, Spectrum};

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub(super) struct Inject {
    faults: Vec<(String, String)>,
    vectors: Option<u64>,
    cycles: Option<u64>,
    noise: Option<f64>,
    pass_fail: bool,
    inputs: bool,
    seed: Option<u64>,
}

/// A result with a column for each net, of which the first `bits` hold values and the others verdicts.
fn table_of_nets(result: &dyn Tabular, bits: usize, progress: &Progress) -> Table {
    let rows = result.cells().take_while(|_| !progress.is_cancelled());
    Table::of_nets(result.column_names().into_iter(), bits, rows).noting(result.figures().into()).noted(result.notes())
}

#[pyfunction]
pub(super) fn inject(netlist: &Netlist, settings: &Bound<PyAny>, runner: Runner) -> PyResult<Table> {
    let (netlist, given): (_, Inject) = (netlist.0.clone(), settings.extract()?);
    let Given { input_probabilities, patterns, conditions } = Given::of(settings)?;
    runner.run(settings.py(), move |progress, _| {
        let mut options = InjectOptions::default();
        (options.input_probabilities, options.patterns, options.conditions) =
            (input_probabilities, patterns, conditions);
        (options.cycles, options.pass_fail, options.inputs) = (given.cycles, given.pass_fail, given.inputs);
        options.noise = given.noise.unwrap_or(options.noise);
        options.seed = given.seed.unwrap_or(options.seed);
        options.progress = progress;
        given.vectors.map_or(Ok(()), |vectors| options.set_vectors(vectors))?;
        for (site, kind) in &given.faults {
            options.faults.push(Fault::parse(site, kind)?);
        }
        let log = errprop::inject(&netlist, &options)?;
        Ok(table_of_nets(&log, log.columns_of_values(), &options.progress))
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
    fnr: Option<FnrSource>,
    vectors: Option<u64>,
    prior: Option<f64>,
    max_faults: Option<usize>,
    max_candidates: Option<usize>,
    budget: Option<u64>,
    suggest: Option<usize>,
    seed: Option<u64>,
}

impl Diagnose {
    fn options(self, py: Python) -> PyResult<DiagnoseOptions> {
        let mut options = DiagnoseOptions::default();
        match self.fnr {
            None => {}
            Some(FnrSource::Word(word)) => options.fnrs = Fnrs::named(&word).map_err(raised)?,
            Some(FnrSource::Table(file)) => {
                options.fnrs = Fnrs::Table(py.detach(|| errprop::read_fnrs(&file.0, &*file.1)).map_err(raised)?.into());
            }
        }
        options.method = self.method.as_deref().map(word).transpose()?;
        options.fault_model = self.fault_model.as_deref().map(word).transpose()?;
        options.max_faults = self.max_faults;
        options.vectors = self.vectors.unwrap_or(options.vectors);
        options.prior = self.prior.unwrap_or(options.prior);
        options.max_candidates = self.max_candidates.unwrap_or(options.max_candidates);
        options.budget = self.budget.unwrap_or(options.budget);
        options.suggest = self.suggest.unwrap_or(options.suggest);
        options.seed = self.seed.unwrap_or(options.seed);
        Ok(options)
    }
}

fn table(diagnosis: &Diagnosis, progress: &Progress) -> Table {
    match diagnosis.suggestions_table() {
        Some(tests) => table_of_nets(&tests, usize::MAX, progress),
        None => Table::of(diagnosis),
    }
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
    let (netlist, mut options) = (netlist.0.clone(), settings.options(py)?);
    let Logged { log, patterns, clock, first_pattern, last_pattern, die } = logged;
    runner.run(py, move |progress, _| {
        let tests =
            patterns.map(|file| errprop::read_tests(&file.0, &*file.1, &netlist, clock.as_deref())).transpose()?;
        let mut reading = LogOptions::default();
        (reading.first_pattern, reading.last_pattern, reading.die) = (first_pattern, last_pattern, die);
        let log = reading.parse(&log.0, &*log.1, &netlist, tests.as_ref())?;
        options.progress = progress;
        Ok(table(&errprop::diagnose(&netlist, &log, &options)?, &options.progress))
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
    let mut options = settings.options(py)?;
    runner.run(py, move |progress, _| {
        let spectrum = match source {
            SpectrumSource::Bits(bits) => {
                let mut components = Vec::from_iter(bits.columns());
                let (_, failed) = components.pop().unwrap_or_default();
                Spectrum::from_words(bits.1, components, failed)
            }
            SpectrumSource::Files(matrix, names) => {
                errprop::read_spectrum(&matrix.0, &*matrix.1, names.as_ref().map(|names| (&*names.0, &*names.1)))?
            }
        };
        options.progress = progress;
        Ok(table(&errprop::diagnose_spectrum(&spectrum, &options)?, &options.progress))
    })
}
