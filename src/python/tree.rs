//! Fault trees, one top event at a time.

use std::path::PathBuf;
use std::sync::Arc;

use num_bigint::BigUint;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use super::inputs::{File, Values, word};
use super::netlist::Netlist;
use super::run::{Runner, detached};
use super::table::Table;
use crate::error::{Error, Remedy};
use crate::formats::tree::parse_all;
use crate::report::rows;
use crate::tree;
use crate::tree::{CutSetOptions, FaultTree, ImportanceRow, ProbabilityOptions, ReadOptions};

/// More sets would take gigabytes.
const MAX_LISTED: usize = 10_000_000;

#[pyclass(frozen, module = "errprop._native")]
pub(super) struct Tree(Arc<FaultTree>);

fn shared(tree: FaultTree) -> Tree {
    Tree(Arc::new(tree))
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Probability {
    method: String,
    cutoff: Option<f64>,
    gap: Option<f64>,
    order: Option<usize>,
    decomposition: Option<String>,
    interpolation: Option<String>,
    vectors: Option<u64>,
    confidence: Option<f64>,
    budget: u64,
    seed: u64,
}

impl Probability {
    fn options(self) -> PyResult<ProbabilityOptions> {
        let usual = ProbabilityOptions::default();
        Ok(ProbabilityOptions {
            method: word(&self.method)?,
            cutoff: self.cutoff.unwrap_or(usual.cutoff),
            gap: self.gap.unwrap_or(usual.gap),
            order: self.order.unwrap_or(usual.order),
            decomposition: self.decomposition.as_deref().map_or(Ok(usual.decomposition), word)?,
            interpolation: self.interpolation.as_deref().map_or(Ok(usual.interpolation), word)?,
            vectors: self.vectors.unwrap_or(usual.vectors),
            confidence: self.confidence.unwrap_or(usual.confidence),
            budget: self.budget,
            seed: self.seed,
            ..usual
        })
    }
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct CutSets {
    method: String,
    prime_implicants: bool,
    max_order: Option<usize>,
    cutoff: f64,
    count: bool,
    likeliest: Option<usize>,
    budget: u64,
}

#[pymethods]
impl Tree {
    /// A file with a path may include others.
    #[staticmethod]
    fn parse(py: Python, files: Vec<(File, Option<PathBuf>)>, mission_time: f64) -> PyResult<Self> {
        let files = files.into_iter().map(|(File(name, contents), path)| (name, contents.to_vec(), path)).collect();
        detached(py, move || parse_all(files, &ReadOptions { mission_time }).map(shared))
    }

    #[staticmethod]
    fn of_fault(
        py: Python,
        netlist: &Netlist,
        gate: String,
        output: Option<String>,
        weights: Values,
    ) -> PyResult<Self> {
        let netlist = netlist.0.clone();
        detached(py, move || FaultTree::of_fault(&netlist, &gate, output.as_deref(), &weights).map(shared))
    }

    #[staticmethod]
    fn restore(py: Python, snapshot: PyBackedBytes) -> PyResult<Self> {
        detached(py, move || FaultTree::restore(&snapshot).map(shared))
    }

    fn snapshot(&self, py: Python, name: &str) -> Vec<u8> {
        py.detach(|| self.0.snapshot(name))
    }

    fn name(&self) -> &str {
        self.0.netlist.name()
    }

    fn warnings(&self) -> Vec<String> {
        self.0.warnings().iter().map(|warning| warning.advised(super::argument)).collect()
    }

    fn tops(&self) -> Vec<&str> {
        self.0.tops().collect()
    }

    fn events(&self) -> Vec<(&str, f64)> {
        self.0.events().collect()
    }

    fn with_probabilities(&self, py: Python, probabilities: Vec<f64>) -> Self {
        assert_eq!(probabilities.len(), self.0.probabilities.len());
        py.detach(|| shared(FaultTree { probabilities, ..FaultTree::clone(&self.0) }))
    }

    fn probability(&self, py: Python, top: String, settings: Probability, runner: Runner) -> PyResult<Table> {
        let (tree, options) = (self.0.clone(), settings.options()?);
        runner.run(py, move |progress, counter| {
            let options = ProbabilityOptions { progress, counter, ..options };
            let estimate = tree::probability(&tree, &top, &options)?;
            let table = Table::new(rows::PROBABILITY, std::iter::once(rows::probability(&top, &estimate)));
            Ok(table.warning(options.shortfall(&top, &estimate)))
        })
    }

    fn importance(&self, py: Python, top: String, settings: Probability, runner: Runner) -> PyResult<Table> {
        let (tree, options) = (self.0.clone(), settings.options()?);
        runner.run(py, move |progress, _| {
            let measures = tree::importance(&tree, &top, &ProbabilityOptions { progress, ..options })?;
            let table = Table::new(rows::IMPORTANCE, measures.iter().map(|row| rows::importance(&top, row)));
            Ok(table.warning(ImportanceRow::shortfall(&top, &measures)))
        })
    }

    fn cut_sets(&self, py: Python, top: String, settings: CutSets, runner: Runner) -> PyResult<Table> {
        let CutSets { method, prime_implicants, max_order, cutoff, count, likeliest, budget } = settings;
        let (tree, method) = (self.0.clone(), word(&method)?);
        runner.run(py, move |progress, _| {
            let options = CutSetOptions { method, prime_implicants, max_order, cutoff, budget, progress };
            let sets = tree::cut_sets(&tree, &top, &options)?;
            if count {
                let counts = sets.numbers()?;
                return Ok(Table::new(
                    rows::CUT_SET_COUNTS,
                    counts.iter().map(|count| rows::cut_set_count(&top, count)),
                ));
            }
            if likeliest.is_none_or(|most| most > MAX_LISTED) {
                let total: BigUint = sets.numbers()?.into_iter().map(|(_, count)| count).sum();
                if total > MAX_LISTED.into() {
                    let error = Error::limit(format!("{top} has {total} sets, and a table takes {MAX_LISTED}"));
                    let remedies = [
                        Remedy::With("count", "count them"),
                        Remedy::With("likeliest", "list the first"),
                        Remedy::Lower("max_order"),
                        Remedy::Raise("cutoff"),
                    ];
                    return Err(remedies.into_iter().fold(error, Error::or));
                }
            }
            let row = |set| options.progress.check().ok().map(|()| rows::cut_set(&top, &set));
            Ok(match likeliest {
                Some(most) => Table::new(rows::CUT_SETS, sets.ranked().take(most).map_while(row)),
                None => Table::new(rows::CUT_SETS, sets.iter().map_while(row)),
            })
        })
    }
}
