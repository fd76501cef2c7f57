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
use crate::error::{Error, Remedy, Warning};
use crate::tree::formats::parse_all;

use crate::report::{risk, rows};
use crate::stats::{Assumed, Notes};
use crate::tree;
use crate::tree::questions::subject::choose::choose;
use crate::tree::questions::subject::{Limits, Subject};
use crate::tree::{CutSetOptions, FaultTree, ProbabilityOptions, ReadOptions, TimeOptions, UncertaintyOptions, ask};

/// More sets would take gigabytes.
const MAX_LISTED: usize = 10_000_000;
const MAX_LITERALS: usize = 100_000_000;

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

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Uncertainty {
    trials: u64,
    confidence: f64,
    clamp: bool,
    seed: u64,
    budget: u64,
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Time {
    step: Option<f64>,
    budget: u64,
}

/// The label of a top's rows, and its full name.
#[derive(FromPyObject)]
struct Top(String, String);

/// The table that `answer` makes, with its notes. A result that is not quite that of the model warns of it.
fn told(tree: &FaultTree, answer: impl FnOnce(&mut Notes) -> crate::Result<Table>) -> crate::Result<Table> {
    let mut notes = ask::notes_of(tree);
    let table = answer(&mut notes)?.noted(&notes);
    let own = notes.assumptions.iter().filter(|of| matches!(of.kind, Assumed::Means | Assumed::Substitutions));
    Ok(table.warning(own.map(|of| Warning::new(&of.text))))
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
        detached(py, move || FaultTree::from_stored(&snapshot).map(shared))
    }

    fn stored(&self, py: Python) -> Vec<u8> {
        py.detach(|| self.0.stored())
    }

    /// Only gates and probabilities, by which a checkpoint knows the tree.
    fn snapshot(&self, py: Python, name: &str) -> Vec<u8> {
        py.detach(|| self.0.snapshot(name))
    }

    fn name(&self) -> &str {
        self.0.netlist.name()
    }

    fn further_files(&self) -> Vec<std::path::PathBuf> {
        self.0.netlist.further_files().to_vec()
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

    fn phases(&self) -> PyResult<Vec<String>> {
        tree::phases(&self.0).map_err(super::raised)
    }

    /// Events go by their position.
    fn with_probabilities(&self, py: Python, changes: Vec<(usize, f64)>) -> Self {
        py.detach(|| shared(self.0.changed(changes)))
    }

    /// Each as a `Top`.
    fn choose(
        &self,
        py: Python,
        tops: Vec<String>,
        phase: Option<String>,
        budget: u64,
    ) -> PyResult<Vec<(String, String)>> {
        let tree = self.0.clone();
        Runner(1, None).run(py, move |progress, _| {
            let chosen = choose(&tree, &tops, phase.as_deref(), Limits { budget, progress: &progress })?;
            Ok(chosen.into_iter().map(|top| (top.label, top.name)).collect())
        })
    }

    fn sequences(
        &self,
        py: Python,
        names: Vec<String>,
        phase: Option<String>,
        settings: Probability,
        runner: Runner,
    ) -> PyResult<Table> {
        let (tree, options) = (self.0.clone(), settings.options()?);
        runner.run(py, move |progress, _| {
            let options = ProbabilityOptions { progress, ..options };
            told(&tree, |notes| {
                let rows = ask::sequences(&tree, &names, phase.as_deref(), &options, notes)?;
                Ok(Table::new(risk::SEQUENCES, rows.iter().map(risk::sequence)))
            })
        })
    }

    fn uncertainty(&self, py: Python, top: Top, settings: Uncertainty, runner: Runner) -> PyResult<Table> {
        let (tree, Top(top, name), Uncertainty { trials, confidence, clamp, seed, budget }) =
            (self.0.clone(), top, settings);
        runner.run(py, move |progress, _| {
            let options = UncertaintyOptions { trials, confidence, clamp, seed, budget, progress };
            let subject = Subject::named(&tree, &name, Limits { budget, progress: &options.progress })?;
            told(&tree, |notes| {
                let found = ask::uncertainty(&subject, &top, &options, notes)?;
                Ok(Table::new(risk::UNCERTAINTY, std::iter::once(risk::uncertainty(&top, &found))))
            })
        })
    }

    fn over_time(&self, py: Python, top: Top, settings: Time, runner: Runner) -> PyResult<Table> {
        let (tree, Top(top, name), Time { step, budget }) = (self.0.clone(), top, settings);
        runner.run(py, move |progress, _| {
            let options = TimeOptions { step, budget, progress };
            let subject = Subject::named(&tree, &name, options.limits())?;
            told(&tree, |notes| {
                let curve = ask::over_time(&subject, &options, notes)?;
                Ok(Table::new(risk::OVER_TIME, risk::over_time(&top, &curve)))
            })
        })
    }

    fn sil(&self, py: Python, top: Top, settings: Time, runner: Runner) -> PyResult<Table> {
        let (tree, Top(top, name), Time { step, budget }) = (self.0.clone(), top, settings);
        runner.run(py, move |progress, _| {
            let options = TimeOptions { step, budget, progress };
            let subject = Subject::named(&tree, &name, options.limits())?;
            told(&tree, |notes| {
                let found = ask::sil(&subject, &top, &options, notes)?;
                Ok(Table::new(risk::SIL, std::iter::once(risk::sil(&top, &found))))
            })
        })
    }

    fn probability(&self, py: Python, top: Top, settings: Probability, runner: Runner) -> PyResult<Table> {
        let (tree, Top(top, name), options) = (self.0.clone(), top, settings.options()?);
        runner.run(py, move |progress, counter| {
            let options = ProbabilityOptions { progress, counter, ..options };
            let subject = Subject::named(&tree, &name, options.limits())?;
            told(&tree, |notes| {
                let estimate = ask::probability(&subject, &top, &options, notes)?;
                Ok(Table::new(rows::PROBABILITY, std::iter::once(rows::probability(&top, &estimate))))
            })
        })
    }

    fn importance(&self, py: Python, top: Top, settings: Probability, runner: Runner) -> PyResult<Table> {
        let (tree, Top(top, name), options) = (self.0.clone(), top, settings.options()?);
        runner.run(py, move |progress, _| {
            let options = ProbabilityOptions { progress, ..options };
            let subject = Subject::named(&tree, &name, options.limits())?;
            told(&tree, |notes| {
                let measures = ask::importance(&subject, &top, &options, notes)?;
                Ok(Table::new(rows::IMPORTANCE, measures.iter().map(|row| rows::importance(&top, row))))
            })
        })
    }

    fn cut_sets(&self, py: Python, top: Top, settings: CutSets, runner: Runner) -> PyResult<Table> {
        let CutSets { method, prime_implicants, max_order, cutoff, count, likeliest, budget } = settings;
        let (tree, Top(top, name), method) = (self.0.clone(), top, word(&method)?);
        runner.run(py, move |progress, _| {
            let options = CutSetOptions { method, prime_implicants, max_order, cutoff, budget, progress };
            let subject = Subject::named(&tree, &name, Limits { budget, progress: &options.progress })?;
            told(&tree, |notes| {
                let sets = ask::cut_sets(&subject, &top, &options, notes)?;
                if count {
                    let counts = sets.numbers()?;
                    let table =
                        Table::new(rows::CUT_SET_COUNTS, counts.iter().map(|count| rows::cut_set_count(&top, count)));
                    return Ok(table);
                }
                if likeliest.is_none_or(|most| most > MAX_LISTED) {
                    let counts = sets.numbers()?;
                    let total: BigUint = counts.iter().map(|(_, count)| count).sum();
                    let literals: BigUint = counts.iter().map(|(order, count)| count * order).sum();
                    if total > MAX_LISTED.into() || literals > MAX_LITERALS.into() {
                        let error = Error::limit(match total > MAX_LISTED.into() {
                            true => format!("{top} has {total} sets, and a table takes {MAX_LISTED}"),
                            false => {
                                format!("the sets of {top} have {literals} literals, and a table takes {MAX_LITERALS}")
                            }
                        });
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
                let table = match likeliest {
                    Some(most) => Table::new(rows::CUT_SETS, sets.ranked().take(most).map_while(row)),
                    None => Table::new(rows::CUT_SETS, sets.iter().map_while(row)),
                };
                Ok(table)
            })
        })
    }
}
