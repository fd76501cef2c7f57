//! From a log of tests to the gates that may be broken.
//!
//! [`evidence`] compares the log with the good circuit. With the tests' inputs, [`consistency`] finds
//! the sets of gates that explain every test, and [`likelihood`] ranks them. Without, [`rows`] knows
//! only which gates reach which failures: [`bayes`] ranks the [`hitting`] sets of those by their
//! false-negative [`rates`], and by the [`joint`] patterns in which outputs fail.

mod bayes;

mod consistency;
mod evidence;
mod hitting;
mod inject;
mod joint;
mod likelihood;
mod options;
mod ranked;
mod rates;
mod rows;
mod search;
mod suggest;
#[cfg(test)]
mod tests;

pub use crate::workload::log::{FnrTable, Log, Spectrum};
#[cfg(feature = "cli")]
pub(crate) use inject::noted_inject;
pub use inject::{Fault, InjectOptions, inject};
pub use options::{Behaviour, DiagnoseOptions, Fnrs, Ranking};
pub use ranked::{Diagnosis, DiagnosisRow};

use crate::error::{Error, Remedy, Result};
use crate::index::index_type;
use crate::netlist::Netlist;
use evidence::{Circuit, Evidence};
use ranked::Found;
use rows::Rows;

index_type! {
    /// A netlist's gate or a spectrum's component, by its position in the file.
    GateId
}

index_type! {
    /// A gate that some failed row involves, by its position among those.
    SuspectId
}

/// Ranks the sets of gates that may have caused the failures in a log.
///
/// A log without a failure gives no rows. One that no candidate explains is an error.
///
/// ```
/// use errprop::{DiagnoseOptions, Fault, FaultModel, InjectOptions};
///
/// let text = "INPUT(a)\nINPUT(b)\nOUTPUT(y)\nOUTPUT(z)\nn = NOT(a)\ny = AND(n, b)\nz = OR(n, b)";
/// let netlist = errprop::parse("example.bench", text)?;
/// let mut tests = InjectOptions::default();
/// tests.faults.push(Fault::new("n", FaultModel::StuckAt0));
/// let log = errprop::inject(&netlist, &tests)?;
///
/// let diagnosis = errprop::diagnose(&netlist, &log, &DiagnoseOptions::default())?;
/// assert_eq!(diagnosis.rows().next().unwrap().candidate, ["n"]);
/// # Ok::<(), errprop::Error>(())
/// ```
pub fn diagnose<'a>(netlist: &'a Netlist, log: &Log, options: &DiagnoseOptions) -> Result<Diagnosis<'a>> {
    let method = options.method_for(!log.is_pass_fail)?;
    let circuit = Circuit::new(netlist);
    let evidence = Evidence::new(&circuit, log)?;
    let found = match method {
        _ if evidence.failures == 0 => Found::default(),
        Ranking::Consistency => consistency::diagnose(&evidence, options)?,
        Ranking::Bayes => bayes::of_circuit(&evidence, &Rows::of_circuit(&evidence), options)?,
        Ranking::Ochiai | Ranking::Tarantula => Rows::of_circuit(&evidence).coefficients(method),
    };
    let mut diagnosis =
        Diagnosis::new(netlist.gates().collect(), method, found, (log.tests, evidence.failures), options);
    if options.suggest > 0 {
        diagnosis.suggestions = Some(suggest::vectors(&evidence, &diagnosis.candidates, options)?);
    }
    Ok(diagnosis)
}

/// As [`diagnose`], for components of which only a spectrum is known.
pub fn diagnose_spectrum<'a>(spectrum: &'a Spectrum, options: &DiagnoseOptions) -> Result<Diagnosis<'a>> {
    let method = options.method_for(false)?;
    let needs_netlist = [
        (method == Ranking::Consistency, "the method consistency"),
        (matches!(options.fnrs, Fnrs::Predicted(_)), "predicting FNRs"),
        (options.fault_model.is_some(), "a fault model"),
        (options.suggest > 0, "suggesting tests"),
    ];
    if let Some((_, what)) = needs_netlist.into_iter().find(|&(is_asked, _)| is_asked) {
        return Err(Error::options(format!("{what} needs a netlist, and a spectrum has none")));
    }
    let names: Vec<&str> = spectrum.components.iter().map(|component| component.name.as_str()).collect();
    let rows = Rows::of_spectrum(spectrum);
    let failures = rows.failed.count_ones(..);
    let found = match method {
        _ if failures == 0 => Found::default(),
        Ranking::Bayes => bayes::of_spectrum(&rows, &names, options)?,
        _ => rows.coefficients(method),
    };
    Ok(Diagnosis::new(names, method, found, (spectrum.tests, failures), options))
}

fn unexplained(max_faults: usize) -> Error {
    let plural = if max_faults == 1 { "" } else { "s" };
    Error::limit(format!("no candidate of at most {max_faults} fault{plural} explains the log"))
        .or(Remedy::Raise("max_faults"))
}
