//! The native half of the Python package, `errprop._native`.
//!
//! The other half, in `python/errprop`, checks the types of arguments and turns arrays into plain data.
//! Nothing here is public in either language.

mod analysis;
// The package installs the command too. Cargo cannot depend on a binary, so its source is compiled here as well.
#[path = "../../../src/cli/mod.rs"]
mod cli;
mod diagnosis;
mod files;
mod inputs;
mod netlist;
mod page;
mod run;
mod table;
mod tree;
mod verdicts;

use pyo3::prelude::*;

use errprop::{Error, ErrorKind};

/// A setting as Python spells it.
fn argument(setting: &str, value: Option<&str>) -> String {
    match (setting, value) {
        ("gate", _) => "errprop.tree.of_fault".to_owned(),
        ("include_dir", _) => "errprop.read(include_dir=)".to_owned(),
        ("no_check", _) => "check=False".to_owned(),
        ("first_pattern", Some(number)) => format!("{setting}={number}"),
        (_, Some(value)) => format!("{setting}={value:?}"),
        (_, None) => format!("{setting}="),
    }
}

fn raised(error: Error) -> PyErr {
    let error = error.advised(argument);
    let kind = match error.kind() {
        ErrorKind::Io => "io",
        ErrorKind::Input => "input",
        ErrorKind::Options => "options",
        ErrorKind::Checkpoint => "checkpoint",
        _ => "limit",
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
        analysis::{accuracy, explain, harden, picoseconds, predict, reliability, report, ser},
        diagnosis::{diagnose, diagnose_spectrum, inject},
        files::{check_length, netlists_in, replace, spare},
        inputs::{Patterns, check_settings, read_input_probs, read_site_values, tied_probs},
        netlist::Netlist,
        run::run_shard,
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
