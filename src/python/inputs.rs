//! The plain data that Python passes, and the readers that make such data of files.

use std::path::PathBuf;
use std::str::FromStr;
use std::sync::Arc;

use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use super::netlist::Netlist;
use super::raised;
use super::run::detached;
use crate::error::Error;
use crate::formats::{Quantity, Sampling, read_probabilities_in_scope};
use crate::workload::{Conditions, Patterns};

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

    pub fn patterns(&self) -> Patterns {
        Patterns { len: self.1, columns: self.columns().collect(), recording: None, numbers: None }
    }
}

/// The settings of every function that simulates.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct WorkloadSettings {
    input_probs: Values,
    patterns: Option<Bits>,
    /// What `read_patterns` found in their waveform.
    recording: Option<PyBackedBytes>,
    pattern_numbers: Option<Vec<u64>>,
    clock: Vec<String>,
    reset: Vec<String>,
    initial: String,
    unknown: String,
    start: Option<String>,
    stop: Option<String>,
    check: bool,
    observe: Vec<String>,
    ignore: Vec<String>,
    only: Vec<String>,
    exclude: Vec<String>,
}

pub(super) struct Given {
    pub input_probabilities: Values,
    pub patterns: Option<Patterns>,
    pub conditions: Conditions,
}

impl Given {
    pub fn of(settings: &Bound<PyAny>) -> PyResult<Self> {
        let given: WorkloadSettings = settings.extract()?;
        let WorkloadSettings { check, observe, ignore, only, exclude, .. } = given;
        let recording = given.recording.map(|bytes| postcard::from_bytes(&bytes).map(Arc::new)).transpose();
        let recording = recording.map_err(|_| raised(Error::input("the recording of the waveform is damaged")))?;
        let mut conditions = Conditions {
            clocks: words(&given.clock)?,
            initial: word(&given.initial)?,
            unknown: word(&given.unknown)?,
            start: given.start.as_deref().map(word).transpose()?,
            stop: given.stop.as_deref().map(word).transpose()?,
            check,
            observe,
            ignore,
            only,
            exclude,
            ..Conditions::default()
        };
        conditions.set_resets(&given.reset).map_err(raised)?;
        let patterns =
            given.patterns.map(|bits| Patterns { recording, numbers: given.pattern_numbers, ..bits.patterns() });
        Ok(Given { input_probabilities: given.input_probs, patterns, conditions })
    }
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub(super) struct Reading {
    scope: Option<String>,
    clock: Vec<String>,
    reset: Vec<String>,
    is_trace: bool,
}

/// The columns as in `Bits`, the recording of a waveform, the patterns' own numbers, and the reader's warnings.
type ReadPatterns = ((Vec<String>, usize, Vec<u8>), Option<Vec<u8>>, Option<Vec<u64>>, Vec<String>);

#[pyfunction]
pub(super) fn read_patterns(py: Python, netlist: &Netlist, path: PathBuf, reading: Reading) -> PyResult<ReadPatterns> {
    let (netlist, Reading { scope, clock, reset, is_trace }) = (netlist.0.clone(), reading);
    let mut conditions = Conditions::default();
    conditions.set_resets(&reset).map_err(raised)?;
    let sampling = Sampling { scope, clocks: words(&clock)?, resets: conditions.resets, is_trace };
    detached(py, move || {
        let patterns = crate::stream_patterns(path, &netlist, &sampling)?;
        let warnings = patterns.warnings().iter().map(|warning| warning.advised(super::argument)).collect();
        let Patterns { len, columns, recording, numbers } = patterns;
        let bytes = columns.iter().flat_map(|(_, words)| words).flat_map(|word| word.to_le_bytes()).collect();
        let recording = recording.map(|own| postcard::to_stdvec(&*own).expect("all lengths are known"));
        Ok(((columns.into_iter().map(|(name, _)| name).collect(), len, bytes), recording, numbers, warnings))
    })
}

#[pyfunction]
pub(super) fn read_input_probs(py: Python, netlist: &Netlist, file: File, scope: Option<String>) -> PyResult<Values> {
    py.detach(|| read_probabilities_in_scope(&file.0, file.1.to_vec(), &netlist.0, scope.as_deref())).map_err(raised)
}

#[pyfunction]
pub(super) fn read_site_values(py: Python, netlist: &Netlist, file: File, quantity: &str) -> PyResult<Values> {
    let quantity = match quantity {
        "probability" => Quantity::Probability,
        "rate" => Quantity::Rate,
        "cost" => Quantity::Cost,
        "delay" => Quantity::Delay,
        _ => Quantity::CostIfGiven,
    };
    py.detach(|| crate::formats::read_site_values(&file.0, file.1.to_vec(), &netlist.0, quantity)).map_err(raised)
}
