//! If this gate fails, how likely is it that an output goes wrong?
//!
//! That is the gate's error propagation probability (EPP); one minus it is a test's false-negative
//! rate (FNR). [`read`] or [build](NetlistBuilder) a [`Netlist`], then [`predict`] its EPPs or
//! measure the [`accuracy`] of the analytic models. Every probability is an [`Estimate`] that says
//! how it was obtained.
//!
//! ```
//! use errprop::{Basis, PredictOptions};
//!
//! let text = "INPUT(a)\nINPUT(b)\nOUTPUT(y)\nn = NOT(a)\ny = AND(n, b)";
//! let netlist = errprop::parse("example.bench", text)?;
//! let prediction = errprop::predict(&netlist, &PredictOptions::default())?;
//!
//! let inverter = prediction.rows().find(|row| row.gate == "n").unwrap();
//! assert_eq!(inverter.epp.value(), 0.25);
//! assert_eq!(inverter.epp.basis(), Basis::Exact);
//! # Ok::<(), errprop::Error>(())
//! ```
//!
//! The default feature `cli` builds the command; a library user can turn it off.

#![warn(missing_docs)]
#![deny(unsafe_code)]

mod analysis;
mod boolean;
mod design;
mod diagnosis;
mod error;
mod fault;
pub mod files;
mod formats;
mod harness;
mod index;
#[cfg(feature = "internals")]
#[doc(hidden)]
pub mod internals;
mod keyword;
mod memory;
mod model;
mod netlist;
mod pattern;
mod progress;

mod report;
mod sim;
mod simd;
mod solve;
mod source;
mod stats;
pub mod table;
#[cfg(test)]
mod testing;
mod timing;
pub mod tree;
mod workload;

pub use analysis::{
    Accuracy, CampaignGroups, Grouped, Inventory, PatternFormat, Predictions, Reliability, check_settings,
};
pub use analysis::{
    AccuracyOptions, AccuracyRow, ErrorMeasure, GroupBy, GroupRow, HardenOptions, Hardening, HardeningGoal,
    HardeningRow, PredictOptions, Prediction, PredictionRow, ReliabilityOptions, ReliabilityRow, accuracy, harden,
    predict, reliability,
};
pub use analysis::{
    AlarmShare, Campaign, CampaignClass, CampaignMetrics, CampaignOptions, CampaignOutcome, CampaignRow, ClassRates,
    Coverage, CoverageClass, CoverageOptions, CoverageRow, Injections, Latency, OutcomeShare, ProofCounts, campaign,
    coverage,
};
pub use analysis::{FailureRate, TriplicateOptions, Triplication, triplicate};
pub use analysis::{Glitches, Pulse, SerOptions, SerRow, SoftErrors, ser};
pub use analysis::{OutcomeHardening, OutcomeOptions, OutcomeRow, harden_outcomes};
pub use diagnosis::{
    Behaviour, DiagnoseOptions, Diagnosis, DiagnosisRow, Fault, FnrTable, Fnrs, InjectOptions, Log, Misfit, Ranking,
    Spectrum, Tests, diagnose, diagnose_spectrum, inject,
};
pub use error::{Error, ErrorKind, Location, Result, Spelling, Warning, flag};
pub use fault::{Bridge, FaultModel, ListedFaults, Miswiring, Site, Waivers};
pub use formats::{Corner, DelaySources, LogOptions, Quantity, SiteValues, read_site_values};
pub use formats::{
    Format, Reader, Sampling, parse, read, read_faults, read_fnrs, read_input_probabilities, read_log, read_patterns,
    read_spectrum, read_tests, read_waivers, write,
};
pub use formats::{OwnModel, netlists_in};
pub use keyword::Keyword;
pub use model::Signals;
pub use netlist::{
    Element, ElementKind, GateKind, GraphArrays, Netlist, NetlistBuilder, SourceLine, Summary, Undriven,
};
pub use progress::Progress;
pub use report::{ExplainOptions, Explanation, Fmeda, Page, Replay, ReportOptions, explain, report};
pub use solve::Method;
pub use solve::execution::{Cluster, Execution, TakeShard, run_shard};
pub use stats::{Assumed, Assumption, Basis, Estimate, Notes};
pub use timing::Time;
pub use workload::{Conditions, Fill, Moment, NamedClock, Patterns, Reset, Tie};
