//! From a log of tests to the gates that may be broken.
//!
//! [`evidence`] compares the log with the good circuit, [`candidates`] finds the sets of sites that are worth a
//! [`score`], and [`ranked`] puts them in order.

mod candidates;
mod defect;
mod evidence;
mod inject;
mod numbering;
mod options;
mod ranked;
mod score;
mod suggest;
mod tabular;
#[cfg(test)]
mod tests;

pub use crate::workload::log::{FnrTable, Log, Spectrum, Tests};
pub use inject::{Fault, InjectOptions, inject};
pub use options::{Behaviour, DiagnoseOptions, Fnrs, Ranking};
pub use ranked::{Diagnosis, DiagnosisRow, Misfit};

use crate::error::{Error, Remedy, Result, Warning};
use crate::index::index_type;
use crate::netlist::Netlist;
use crate::sim::Spreading;
use crate::stats::Notes;
use candidates::{consistency, simulation};
use evidence::rows::Rows;
use evidence::{Circuit, Evidence};
use ranked::Found;
use score::{barinel, bayes};

index_type! {
    /// A netlist's gate or a spectrum's component, by its position in the file. For `simulation`, any node.
    GateId
}

index_type! {
    /// A gate that some failed row involves, by its position among those.
    SuspectId
}

/// Ranks the sets of gates that may have caused the failures in a log.
///
/// A log without a failure gives no rows. One that no candidate explains is an error, or has a
/// [`misfit`](Diagnosis::misfit).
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
    let method = options.method_for(match log.inputs {
        None => Ranking::Bayes,
        Some(_) if log.is_scenario => Ranking::Consistency,
        Some(_) => Ranking::Simulation,
    })?;
    if method == Ranking::Simulation && log.inputs.is_none() {
        let cause = "the method simulation needs the tests' inputs, and the log has none";
        return Err(Error::input(cause).or(Remedy::With("patterns", "give them")).or(Remedy::Use("method", "bayes")));
    }
    let circuit = Circuit::new(netlist);
    // An ambiguity group must hold whichever paths the faults open.
    let spreading = if method == Ranking::Consistency { Spreading::ByPath } else { Spreading::ByValue };
    let evidence = Evidence::new(&circuit, log, spreading)?;
    let found = match method {
        _ if evidence.failures == 0 => Ok(Found::default()),
        Ranking::Simulation => simulation::diagnose(&evidence, options),
        Ranking::Consistency => consistency::diagnose(&evidence, options),
        Ranking::Bayes => bayes::of_circuit(&evidence, &Rows::of_circuit(&evidence), options),
        Ranking::Ochiai | Ranking::Tarantula => Ok(Rows::of_circuit(&evidence).coefficients(method)),
    };
    // A wrong count may also be why nothing was found.
    if log.uncompared > 0 || !found.as_ref().is_ok_and(|found| found.is_reproduced) {
        numbering::check(&evidence, options)?;
    }
    let mut found = found?;
    found.warnings.extend(log.warnings.iter().map(Warning::new));
    if log.uncompared > 0 {
        let fact = format!("{} of the failing bits are not compared by the patterns", log.uncompared);
        if log.uncompared > evidence.wrong.iter().map(|wrong| evidence.count(wrong)).sum() {
            return Err(Error::input(format!("{fact}, and those are most; is the log of these patterns?")));
        }
        found.warnings.push(Warning::new(format!("{fact}, and are left out")));
    }
    if evidence.excused > 0 {
        let message = format!("{} of the failing bits may depend on an x input, and are left out", evidence.excused);
        found.warnings.push(Warning::new(message));
    }
    let names = match method {
        Ranking::Simulation => netlist.nodes().map(|node| netlist.name_of(node)).collect(),
        _ => netlist.gates().collect(),
    };
    let mut diagnosis = Diagnosis::new(netlist.name(), names, method, found, (log.tests, evidence.failures), options);
    diagnosis.notes.assumptions = Notes::assuming(netlist.assumptions()).assumptions;
    diagnosis.notes.file_warnings = netlist.warnings().to_vec();
    if options.suggest > 0 && diagnosis.suggestions.is_none() {
        let leaders = diagnosis.candidates.iter().filter_map(|candidate| suggest::Leader::of(&circuit, candidate));
        diagnosis.suggestions = Some(suggest::vectors(&evidence, &circuit, leaders, options)?);
    }
    Ok(diagnosis)
}

/// As [`diagnose`], for components of which only a spectrum is known.
pub fn diagnose_spectrum<'a>(spectrum: &'a Spectrum, options: &DiagnoseOptions) -> Result<Diagnosis<'a>> {
    let method = options.method_for(Ranking::Bayes)?;
    let needs_netlist = [
        (method == Ranking::Consistency, "the method consistency"),
        (method == Ranking::Simulation, "the method simulation"),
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
        Ranking::Bayes => barinel::of_spectrum(&rows, &names, options)?,
        _ => rows.coefficients(method),
    };
    Ok(Diagnosis::new(&spectrum.name, names, method, found, (spectrum.tests, failures), options))
}

fn unexplained(max_faults: usize) -> Error {
    let plural = if max_faults == 1 { "" } else { "s" };
    Error::limit(format!("no candidate of at most {max_faults} fault{plural} explains the log"))
        .or(Remedy::Raise("max_faults"))
}
