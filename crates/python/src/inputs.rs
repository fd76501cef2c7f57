//! The plain data that Python passes, and the readers that make such data of files.

use std::path::PathBuf;
use std::str::FromStr;

use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::{PyBool, PyDict, PyList};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use super::netlist::Netlist;
use super::raised;
use super::run::detached;
use errprop::{Conditions, Error, Sampling};

/// A name for messages, and the contents.
#[derive(FromPyObject)]
pub(super) struct File(pub String, pub PyBackedBytes);

pub(super) type Values = Vec<(String, f64)>;

pub(super) fn word<K: FromStr<Err = Error>>(word: &str) -> PyResult<K> {
    word.parse().map_err(raised)
}

pub(super) fn words<K: FromStr<Err = Error>>(words: &[String]) -> PyResult<Vec<K>> {
    words.iter().map(|own| word(own)).collect()
}

/// Named columns of so many bits, one after the other. Each is whole little-endian words, with zeros at the end.
#[derive(FromPyObject)]
pub(super) struct Bits(Vec<String>, pub usize, PyBackedBytes);

impl Bits {
    pub fn columns(&self) -> impl Iterator<Item = (String, Vec<u64>)> {
        let (length, (words, _)) = (self.1.div_ceil(64), self.2.as_chunks());
        let column = move |at: usize| words.iter().skip(at * length).take(length).map(|&word| u64::from_le_bytes(word));
        self.0.iter().enumerate().map(move |(at, name)| (name.clone(), column(at).collect()))
    }
}

/// Vectors that were read from a file or packed from arrays.
#[pyclass(frozen, module = "errprop._native")]
pub(super) struct Patterns(errprop::Patterns);

#[pymethods]
impl Patterns {
    #[new]
    fn new(bits: Bits) -> Self {
        Patterns(errprop::Patterns::from_columns(bits.1, bits.columns()))
    }

    #[staticmethod]
    fn read(py: Python, netlist: &Netlist, path: PathBuf, settings: &Bound<PyAny>, is_trace: bool) -> PyResult<Self> {
        let (netlist, mut sampling) = (netlist.0.clone(), sampling(settings)?);
        sampling.is_trace = is_trace;
        detached(py, move || sampling.read(path, &netlist).map(Patterns))
    }

    fn warnings(&self) -> Vec<String> {
        self.0.warnings().iter().map(|warning| warning.advised(super::argument)).collect()
    }
}

/// The setting of that name, if it is given.
pub(super) fn item<'py, T: FromPyObjectOwned<'py>>(settings: &Bound<'py, PyAny>, name: &str) -> PyResult<Option<T>> {
    let given = settings.cast::<PyDict>()?.get_item(name)?.filter(|value| !value.is_none());
    given.map(|value| value.extract().map_err(Into::into)).transpose()
}

/// A flag, a number, a word, or a list of those. Files and arrays are none of them.
fn plain(value: &Bound<PyAny>) -> Option<Value> {
    match value.cast::<PyList>() {
        Ok(items) => items.iter().map(|item| plain(&item)).collect(),
        Err(_) if value.is_instance_of::<PyBool>() => value.extract::<bool>().ok().map(Value::from),
        Err(_) => (value.extract::<u64>().map(Value::from).ok())
            .or_else(|| value.extract::<String>().map(Value::from).ok())
            .or_else(|| value.extract::<f64>().map(Value::from).ok()),
    }
}

/// A question's defaults, with each plain setting that is given in the place of the option of the same name.
pub(super) fn spelled<Options: Serialize + DeserializeOwned>(
    defaults: Options,
    settings: &Bound<PyAny>,
) -> PyResult<Options> {
    let mut options = json!(defaults);
    for (name, value) in settings.cast::<PyDict>()? {
        // Resets have the word `none` among them, and `Given` reads them.
        let name = Some(name.extract::<String>()?).filter(|name| name != "reset");
        if let Some((option, value)) = name.and_then(|name| options.get_mut(name)).zip(plain(&value)) {
            *option = value;
        }
    }
    serde_json::from_value(options).map_err(|cause| raised(Error::options(cause.to_string())))
}

fn conditions(settings: &Bound<PyAny>) -> PyResult<Conditions> {
    let mut conditions = spelled(Conditions::default(), settings)?;
    conditions.set_resets(&item::<Vec<String>>(settings, "reset")?.unwrap_or_default()).map_err(raised)?;
    Ok(conditions)
}

fn sampling(settings: &Bound<PyAny>) -> PyResult<Sampling> {
    let (conditions, mut sampling) = (conditions(settings)?, Sampling::default());
    (sampling.scope, sampling.clocks, sampling.resets) =
        (item(settings, "scope")?, conditions.clocks, conditions.resets);
    sampling.ties = conditions.ties;
    Ok(sampling)
}

/// The workload of every function that simulates.
pub(super) struct Given {
    pub input_probabilities: Values,
    pub patterns: Option<errprop::Patterns>,
    pub conditions: Conditions,
}

impl Given {
    pub fn of(settings: &Bound<PyAny>) -> PyResult<Self> {
        let patterns = item::<Py<Patterns>>(settings, "patterns")?.map(|patterns| patterns.get().0.clone());
        Ok(Given {
            input_probabilities: item(settings, "input_probs")?.unwrap_or_default(),
            patterns,
            conditions: conditions(settings)?,
        })
    }
}

/// The traces of a campaign that has several, by name.
pub(super) fn tests(settings: &Bound<PyAny>) -> PyResult<Vec<(String, errprop::Patterns)>> {
    let tests = item::<Vec<(String, Py<Patterns>)>>(settings, "tests")?.unwrap_or_default();
    Ok(tests.into_iter().map(|(name, patterns)| (name, patterns.get().0.clone())).collect())
}

#[pyfunction]
pub(super) fn check_settings(question: &str, given: Vec<String>) -> PyResult<()> {
    errprop::check_settings(question, |name| given.iter().any(|own| own == name), super::argument).map_err(raised)
}

#[pyfunction]
pub(super) fn read_input_probs(py: Python, netlist: &Netlist, file: File, scope: Option<String>) -> PyResult<Values> {
    let mut sampling = Sampling::default();
    sampling.scope = scope;
    py.detach(|| sampling.parse_probabilities(&file.0, file.1.to_vec(), &netlist.0)).map_err(raised)
}

/// The probabilities, with 0 or 1 for the tied inputs.
#[pyfunction]
pub(super) fn tied_probs(netlist: &Netlist, ties: Vec<String>, given: Values) -> PyResult<Values> {
    errprop::Tie::in_probabilities(&words(&ties)?, &netlist.0, &given).map_err(raised)
}

/// The values by name, those of the cells that the netlist lacks, and the warnings.
#[pyfunction]
pub(super) fn read_site_values(
    py: Python,
    netlist: &Netlist,
    file: File,
    quantity: &str,
) -> PyResult<(Values, Values, Vec<String>)> {
    let quantity = word(quantity)?;
    let values =
        py.detach(|| errprop::read_site_values(&file.0, file.1.to_vec(), &netlist.0, quantity)).map_err(raised)?;
    Ok((values.named, values.absent_cells, values.warnings.iter().map(|own| own.advised(super::argument)).collect()))
}
