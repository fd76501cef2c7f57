//! The native half of the Python package, `errprop._native`.
//!
//! The other half, in `python/errprop`, checks the types of arguments and turns arrays into plain data.
//! Nothing here is public in either language.

mod analysis;
mod diagnosis;
mod files;
mod inputs;
mod netlist;
mod run;
mod soft_errors;
mod table;
mod tree;
mod verdicts;

use pyo3::prelude::*;

use crate::error::{Error, ErrorKind};

/// A setting as Python spells it.
fn argument(setting: &str, value: Option<&str>) -> String {
    match (setting, value) {
        ("gate", _) => "errprop.tree.of_fault".to_owned(),
        ("no_check", _) => "check=False".to_owned(),
        ("first_pattern", Some(number)) => format!("{setting}={number}"),
        (_, Some(value)) => format!("{setting}={value:?}"),
        (_, None) => format!("{setting}="),
    }
}

/// Not a `From`, which would put PyO3 into the crate's API.
fn raised(error: Error) -> PyErr {
    let error = error.advised(argument);
    let kind = match error.kind() {
        ErrorKind::Io => "io",
        ErrorKind::Input => "input",
        ErrorKind::Options => "options",
        ErrorKind::Limit | ErrorKind::Cancelled => "limit",
    };
    let place = error.location().map(|place| (place.file.clone(), place.line, place.column));
    Python::attach(|py| {
        let arguments = (kind, error.message(), error.to_string(), place);
        let exception = py.import("errprop._errors").and_then(|errors| errors.call_method1("from_native", arguments));
        exception.map_or_else(|failure| failure, PyErr::from_value)
    })
}

#[pymodule]
mod _native {
    use std::ffi::OsString;

    use pyo3::prelude::*;

    #[pymodule_export]
    use super::{
        analysis::{accuracy, harden, predict, reliability},
        diagnosis::{diagnose, diagnose_spectrum, inject},
        files::{check_length, replace, spare},
        inputs::{read_input_probs, read_patterns, read_site_values},
        netlist::Netlist,
        run::{count_shard, follow_shard},
        soft_errors::{picoseconds, read_absent_rates, ser, triplicate},
        table::{as_csv, as_text, rounded},
        tree::Tree,
        verdicts::{campaign, coverage},
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    #[pyfunction]
    fn command_line(py: Python, arguments: Vec<OsString>) -> u8 {
        py.detach(|| crate::cli::run(arguments))
    }
}
