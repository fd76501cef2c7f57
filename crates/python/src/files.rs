//! The library's limit on a file, its guard of a run's inputs, and its way to replace a file.

use std::io;
use std::path::PathBuf;

use pyo3::exceptions::PyOSError;
use pyo3::prelude::*;

use super::raised;
use errprop::files;

#[pyfunction]
pub(super) fn check_length(name: &str, length: u64) -> PyResult<()> {
    errprop::files::check_length(name, length).map_err(raised)
}

#[pyfunction]
pub(super) fn spare(inputs: Vec<PathBuf>, output: PathBuf) -> PyResult<()> {
    files::spare(&inputs, &output).map_err(raised)
}

#[pyfunction]
pub(super) fn replace(py: Python, path: PathBuf, contents: &[u8]) -> PyResult<()> {
    let outcome = py.detach(|| files::replace(&path, |out| out.write_all(contents)));
    // Python chooses the class of the exception by its number, or else PyO3 by its kind.
    outcome.map_err(|cause| match cause.raw_os_error().filter(|_| cfg!(unix)) {
        Some(number) => PyOSError::new_err((number, cause.kind().to_string(), path.into_os_string())),
        None => io::Error::new(cause.kind(), format!("{}: {cause}", path.display())).into(),
    })
}

#[pyfunction]
pub(super) fn netlists_in(folder: PathBuf) -> PyResult<Vec<PathBuf>> {
    errprop::netlists_in(folder).map_err(raised)
}
