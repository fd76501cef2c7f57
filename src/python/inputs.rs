//! The plain data that Python passes, and the readers that make such data of files.

use std::str::FromStr;

use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use super::netlist::Netlist;
use super::raised;
use super::run::detached;
use crate::error::Error;
use crate::formats::Quantity;
use crate::workload::Patterns;

/// A name for messages, and the contents.
#[derive(FromPyObject)]
pub(super) struct File(pub String, pub PyBackedBytes);

pub(super) type Values = Vec<(String, f64)>;

pub(super) fn word<K: FromStr<Err = Error>>(word: &str) -> PyResult<K> {
    word.parse().map_err(raised)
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
        Patterns { len: self.1, columns: self.columns().collect(), recording: None }
    }
}

#[pyfunction]
pub(super) fn read_patterns(
    py: Python,
    netlist: &Netlist,
    file: File,
    clock: Option<String>,
) -> PyResult<(Vec<String>, usize, Vec<u8>)> {
    let netlist = netlist.0.clone();
    detached(py, move || {
        let Patterns { len, columns, .. } = crate::read_patterns(&file.0, &*file.1, &netlist, clock.as_deref())?;
        let bytes = columns.iter().flat_map(|(_, words)| words).flat_map(|word| word.to_le_bytes()).collect();
        Ok((columns.into_iter().map(|(name, _)| name).collect(), len, bytes))
    })
}

#[pyfunction]
pub(super) fn read_input_probs(py: Python, netlist: &Netlist, file: File) -> PyResult<Values> {
    py.detach(|| crate::read_input_probabilities(&file.0, &*file.1, &netlist.0)).map_err(raised)
}

#[pyfunction]
pub(super) fn read_site_values(py: Python, netlist: &Netlist, file: File, quantity: &str) -> PyResult<Values> {
    let quantity = match quantity {
        "probability" => Quantity::Probability,
        "rate" => Quantity::Rate,
        "cost" => Quantity::Cost,
        _ => Quantity::CostIfGiven,
    };
    py.detach(|| crate::formats::read_site_values(&file.0, file.1.to_vec(), &netlist.0, quantity)).map_err(raised)
}
