//! Fault trees, one top event at a time.

use std::path::PathBuf;
use std::sync::Arc;

use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use super::inputs::{File, Values, word, words};
use super::netlist::Netlist;
use super::raised;
use super::run::{Runner, detached};
use super::table::Table;
use errprop::table::Tabular;
use errprop::tree::{
    self, CodegenOptions, CutSetOptions, DEFAULT_BUDGET, FaultTree, Language, ProbabilityOptions, ReadOptions,
    Selection, SimplifyOptions, Syntax, TimeOptions, UncertaintyOptions,
};

#[pyclass(frozen, module = "errprop._native")]
pub(super) struct Tree(Arc<FaultTree>);

fn shared(tree: FaultTree) -> Tree {
    Tree(Arc::new(tree))
}

/// The label of a top's rows, and its full name.
#[derive(FromPyObject)]
struct Top(String, String);

impl From<Top> for tree::Top {
    fn from(Top(label, name): Top) -> tree::Top {
        tree::Top::from(&name).labelled(label)
    }
}

/// The names of the chosen tops, or none for all, and the phase.
#[derive(FromPyObject)]
struct Chosen(Vec<String>, Option<String>);

impl From<Chosen> for Selection {
    fn from(Chosen(names, phase): Chosen) -> Selection {
        Selection::new(names, phase)
    }
}

/// A keyword's word as one of the library's enums, if it is given.
fn given_word<K: std::str::FromStr<Err = errprop::Error>>(given: Option<String>) -> PyResult<Option<K>> {
    given.as_deref().map(word).transpose()
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Probability {
    method: Option<String>,
    cutoff: Option<f64>,
    gap: Option<f64>,
    order: Option<usize>,
    decomposition: Option<String>,
    interpolation: Option<String>,
    vectors: Option<u64>,
    confidence: Option<f64>,
    budget: Option<u64>,
    seed: Option<u64>,
}

/// The value of a keyword, which the method must read if it is given, or else the default.
fn given<T>(options: &ProbabilityOptions, setting: &str, value: Option<T>, default: T) -> PyResult<T> {
    value.map_or(Ok(default), |value| options.check_given(setting, super::argument).map(|()| value)).map_err(raised)
}

impl Probability {
    fn options(self) -> PyResult<ProbabilityOptions> {
        let mut options = ProbabilityOptions::default();
        let (decomposition, interpolation) = (given_word(self.decomposition)?, given_word(self.interpolation)?);
        options.method = given_word(self.method)?.unwrap_or(options.method);
        options.order = given(&options, "order", self.order, options.order)?;
        options.decomposition = given(&options, "decomposition", decomposition, options.decomposition)?;
        options.interpolation = given(&options, "interpolation", interpolation, options.interpolation)?;
        options.cutoff = given(&options, "cutoff", self.cutoff, options.cutoff)?;
        options.gap = given(&options, "gap", self.gap, options.gap)?;
        options.vectors = given(&options, "vectors", self.vectors, options.vectors)?;
        options.confidence = given(&options, "confidence", self.confidence, options.confidence)?;
        options.budget = self.budget.unwrap_or(options.budget);
        options.seed = self.seed.unwrap_or(options.seed);
        Ok(options)
    }
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct CutSets {
    method: Option<String>,
    prime_implicants: bool,
    max_order: Option<usize>,
    cutoff: Option<f64>,
    count: bool,
    likeliest: Option<usize>,
    budget: Option<u64>,
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Uncertainty {
    trials: Option<u64>,
    confidence: Option<f64>,
    clamp: bool,
    seed: Option<u64>,
    budget: Option<u64>,
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Time {
    step: Option<f64>,
    budget: Option<u64>,
}

impl Time {
    fn options(self, progress: errprop::Progress) -> TimeOptions {
        let mut options = TimeOptions::default();
        (options.step, options.budget, options.progress) = (self.step, self.budget.unwrap_or(options.budget), progress);
        options
    }
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Simplify {
    passes: Option<Vec<String>>,
    write: Option<PathBuf>,
    struts: bool,
    budget: Option<u64>,
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Codegen {
    language: Option<String>,
    write: Option<PathBuf>,
    budget: Option<u64>,
}

/// Python shows warnings and not assumptions, so a result that is not quite that of the model warns of it.
fn table(result: &dyn Tabular) -> Table {
    Table::of(result).warning(result.notes().approximations())
}

#[pymethods]
impl Tree {
    /// A file with a path may include others.
    #[staticmethod]
    fn parse(py: Python, files: Vec<(File, Option<PathBuf>)>, mission_time: Option<f64>) -> PyResult<Self> {
        let files = files.into_iter().map(|(File(name, contents), path)| (name, contents.to_vec(), path)).collect();
        let mut options = ReadOptions::default();
        options.mission_time = mission_time.unwrap_or(options.mission_time);
        detached(py, move || tree::parse_files(files, &options).map(shared))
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
        detached(py, move || FaultTree::from_bytes(&snapshot).map(shared))
    }

    fn stored(&self, py: Python) -> Vec<u8> {
        py.detach(|| self.0.to_bytes())
    }

    fn name(&self) -> &str {
        self.0.name()
    }

    fn further_files(&self) -> Vec<PathBuf> {
        self.0.further_files().to_vec()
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
        tree::phases(&self.0).map_err(raised)
    }

    fn with_probabilities(&self, py: Python, changes: Values) -> PyResult<Self> {
        py.detach(|| self.0.with_probabilities(&changes).map(shared)).map_err(raised)
    }

    /// Each as a `Top`.
    fn choose(&self, py: Python, chosen: Chosen, budget: Option<u64>) -> PyResult<Vec<(String, String)>> {
        let tree = self.0.clone();
        Runner::default().run(py, move |progress, _| {
            let tops = Selection::from(chosen).tops(&tree, budget.unwrap_or(DEFAULT_BUDGET), &progress)?;
            Ok(tops.iter().map(|top| (top.label().to_owned(), top.name().to_owned())).collect())
        })
    }

    fn sequences(&self, py: Python, chosen: Chosen, settings: Probability, runner: Runner) -> PyResult<Table> {
        let (tree, mut options) = (self.0.clone(), settings.options()?);
        runner.run(py, move |progress, _| {
            options.progress = progress;
            Ok(table(&tree::sequences(&tree, chosen, &options)?))
        })
    }

    fn uncertainty(&self, py: Python, top: Top, settings: Uncertainty, runner: Runner) -> PyResult<Table> {
        let (tree, mut options) = (self.0.clone(), UncertaintyOptions::default());
        options.trials = settings.trials.unwrap_or(options.trials);
        options.confidence = settings.confidence.unwrap_or(options.confidence);
        options.seed = settings.seed.unwrap_or(options.seed);
        options.budget = settings.budget.unwrap_or(options.budget);
        options.clamp = settings.clamp;
        runner.run(py, move |progress, _| {
            options.progress = progress;
            Ok(table(&tree::uncertainty(&tree, top, &options)?))
        })
    }

    fn over_time(&self, py: Python, top: Top, settings: Time, runner: Runner) -> PyResult<Table> {
        let tree = self.0.clone();
        runner.run(py, move |progress, _| Ok(table(&tree::over_time(&tree, top, &settings.options(progress))?)))
    }

    fn sil(&self, py: Python, top: Top, settings: Time, runner: Runner) -> PyResult<Table> {
        let tree = self.0.clone();
        runner.run(py, move |progress, _| Ok(table(&tree::sil(&tree, top, &settings.options(progress))?)))
    }

    fn probability(&self, py: Python, tops: Vec<Top>, settings: Probability, runner: Runner) -> PyResult<Table> {
        let (tree, mut options) = (self.0.clone(), settings.options()?);
        runner.tabulate(py, move |progress, execution| {
            (options.progress, options.execution) = (progress, execution);
            Ok(table(&tree::probabilities(&tree, &Vec::from_iter(tops.into_iter().map(Into::into)), &options)?))
        })
    }

    fn importance(&self, py: Python, top: Top, settings: Probability, runner: Runner) -> PyResult<Table> {
        let (tree, mut options) = (self.0.clone(), settings.options()?);
        runner.run(py, move |progress, _| {
            options.progress = progress;
            Ok(table(&tree::importance(&tree, top, &options)?))
        })
    }

    fn cut_sets(&self, py: Python, top: Top, settings: CutSets, runner: Runner) -> PyResult<Table> {
        let (tree, mut options) = (self.0.clone(), CutSetOptions::default());
        options.method = given_word(settings.method)?.unwrap_or(options.method);
        options.cutoff = settings.cutoff.unwrap_or(options.cutoff);
        options.budget = settings.budget.unwrap_or(options.budget);
        (options.prime_implicants, options.max_order) = (settings.prime_implicants, settings.max_order);
        (options.count, options.likeliest) = (settings.count, settings.likeliest);
        runner.run(py, move |progress, _| {
            options.progress = progress;
            let sets = tree::cut_sets(&tree, top, &options)?;
            sets.check_fits_memory()?;
            // Listing takes seconds, and must end after an interrupt too.
            let rows = sets.cells().take_while(|_| !options.progress.is_cancelled());
            Ok(Table::new(sets.schema(), rows).noted(sets.notes()).warning(sets.notes().approximations()))
        })
    }

    /// The table of sizes, and the text for `write`.
    fn simplify(&self, py: Python, chosen: Chosen, settings: Simplify) -> PyResult<(Table, Option<String>)> {
        let (tree, mut options) = (self.0.clone(), SimplifyOptions::default());
        if let Some(passes) = &settings.passes {
            options.passes = words(passes)?;
        }
        options.syntax = settings.write.as_deref().map(Syntax::from_path).transpose().map_err(raised)?;
        (options.struts, options.budget) = (settings.struts, settings.budget.unwrap_or(options.budget));
        Runner::default().run(py, move |progress, _| {
            options.progress = progress;
            let simplified = tree::simplify(&tree, &chosen.into(), &options)?;
            Ok((table(&simplified), simplified.text().map(String::from)))
        })
    }

    /// The source, and its warnings.
    fn codegen(&self, py: Python, chosen: Chosen, settings: Codegen) -> PyResult<(String, Vec<String>)> {
        let (tree, mut options) = (self.0.clone(), CodegenOptions::default());
        let by_name = settings.write.as_deref().map(Language::from_path);
        options.language = given_word(settings.language)?.or(by_name).unwrap_or_default();
        options.budget = settings.budget.unwrap_or(options.budget);
        Runner::default().run(py, move |progress, _| {
            options.progress = progress;
            let code = tree::codegen(&tree, &chosen.into(), &options)?;
            let warnings = code.notes().approximations().map(|warning| warning.advised(super::argument));
            Ok((code.text().to_owned(), warnings.collect()))
        })
    }
}
