//! What a checkpoint knows each question by. This is a stored format, which docs/clusters.md lays down.
//!
//! A manifest starts from all that the options serialise to, so a new option is part of it without a line here. Such an
//! option must be left out while it has its default, or the checkpoints from before it would be refused.

use serde::Serialize;
use serde_json::{Map, Value, json};

use super::{AccuracyOptions, CampaignOptions, Injections, PredictOptions, ReliabilityOptions};
use crate::fault::FaultModel;
use crate::netlist::Netlist;
use crate::solve::execution::{Manifest, digest};
use crate::table::figures;
use crate::workload::{Fill, Patterns, bits};

/// The settings that every manifest of a question has. The others are there only if they differ from their defaults.
const OF_PREDICT: &str =
    "budget confidence cycles fault_model faults method per_output seed signals sites tolerance vectors warm_up";
const OF_RELIABILITY: &str = "budget confidence method seed vectors";
const OF_ACCURACY: &str = "budget error faults reference seed sets signals vectors";
const OF_CAMPAIGN: &str = "alarm cycles fault_model injections seed sites within";

fn settings<Options: Serialize + Default>(options: &Options, always: &str) -> Map<String, Value> {
    let (mut settings, defaults) = (figures(json!(options)), json!(Options::default()));
    settings.retain(|name, value| always.split(' ').any(|own| own == name) || *value != defaults[name]);
    // A call's first run has zeros for what is open. Its further runs, and found resets, are in the names of the jobs.
    settings.retain(|name, value| !(["initial", "unknown"].contains(&&**name) && *value == Fill::Zero.name()));
    // These act after the counting.
    settings.retain(|name, _| !["find_resets", "check", "group_by", "signal_probability"].contains(&&**name));
    for name in ["sites", "reset", "tie"] {
        if let Some(Value::Array(words)) = settings.get_mut(name) {
            words.sort_by_key(Value::to_string);
        }
    }
    settings
}

/// What a waveform holds beside the inputs, and the clocks at which it was sampled, are in the names of the jobs.
fn with_inputs(
    mut settings: Map<String, Value>,
    probabilities: &[(String, f64)],
    patterns: Option<&Patterns>,
) -> Map<String, Value> {
    let spelled = |patterns: &Patterns| {
        let words = patterns.columns.iter().flat_map(|(_, words)| bits::slice(words, 0..patterns.len() as u64));
        json!([
            Vec::from_iter(patterns.names()),
            patterns.len(),
            digest(&Vec::from_iter(words.flat_map(u64::to_le_bytes)))
        ])
    };
    if patterns.is_some_and(|patterns| patterns.recording.is_some()) {
        settings.remove("clock");
    }
    settings.extend(figures(json!({"input_probs": probabilities, "patterns": patterns.map(spelled)})));
    settings
}

fn of_netlist(analysis: &'static str, netlist: &Netlist, settings: Map<String, Value>) -> Manifest {
    Manifest { analysis, version: 1, models: vec![netlist.fingerprint()], settings, implied: Map::new() }
}

pub(super) fn predict(netlist: &Netlist, models: &[FaultModel], options: &PredictOptions) -> Manifest {
    let mut settings =
        with_inputs(settings(options, OF_PREDICT), &options.input_probabilities, options.patterns.as_ref());
    settings["fault_model"] = Vec::from_iter(models.iter().map(|model| model.name())).join(",").into();
    if options.cycles.is_none() {
        settings["warm_up"] = PredictOptions::usual_warm_up(None).into();
    }
    of_netlist("predict", netlist, settings)
}

pub(super) fn harden(netlist: &Netlist, options: &PredictOptions) -> Manifest {
    let mut settings = predict(netlist, &[options.fault_model], options).settings;
    settings.remove("faults");
    settings.retain(|name, value| name != "per_output" || *value == true);
    if let Some(Value::Array(kinds)) = settings.get_mut("sites").filter(|_| netlist.flip_flops().is_empty()) {
        kinds.retain(|kind| kind != "flip-flops");
    }
    of_netlist("harden", netlist, settings)
}

pub(super) fn reliability(netlist: &Netlist, options: &ReliabilityOptions) -> Manifest {
    let mut settings =
        with_inputs(settings(options, OF_RELIABILITY), &options.input_probabilities, options.patterns.as_ref());
    let errors = if options.gate_errors.is_empty() { &[options.gate_error][..] } else { &options.gate_errors };
    settings.extend(figures(json!({"gate_error": errors, "rates": options.rates})));
    of_netlist("reliability", netlist, settings)
}

pub(super) fn accuracy(netlists: &[&Netlist], options: &AccuracyOptions) -> Manifest {
    let models = netlists.iter().map(|netlist| netlist.fingerprint()).collect();
    let mut settings = settings(options, OF_ACCURACY);
    if !options.input_probabilities.is_empty() {
        settings.insert("input_probs".into(), json!(options.input_probabilities));
    }
    Manifest { analysis: "accuracy", version: 1, models, settings, implied: Map::new() }
}

pub(super) fn campaign(netlist: &Netlist, options: &CampaignOptions) -> Manifest {
    let mut settings =
        with_inputs(settings(options, OF_CAMPAIGN), &options.input_probabilities, options.patterns.as_ref());
    // These act after the faults have run.
    settings.retain(|name, _| !["confidence", "prove", "budget"].contains(&&**name));
    let is_flip = options.fault_model == FaultModel::Flip;
    // A count here has always meant a sample of upsets, and nothing to stuck faults.
    if options.injections == Injections::Auto {
        settings["injections"] = json!(Injections::Sample(Injections::USUAL_UPSETS));
    }
    if let Some(count) = options.sample().filter(|_| !is_flip) {
        settings.insert("stuck_sample".into(), count.into());
    }
    if !options.tests.is_empty() {
        let spelled =
            |(_, patterns): &(String, Patterns)| with_inputs(Map::new(), &[], Some(patterns))["patterns"].clone();
        settings.insert("tests".into(), options.tests.iter().map(spelled).collect());
    }
    // Rates change the outcomes only where they steer the draws.
    let is_drawn = (is_flip && options.injections != Injections::All) || options.sample().is_some();
    let rates = if is_drawn { &options.rates[..] } else { &[] };
    let list = options
        .faults
        .as_ref()
        .map(|list| list.digest.clone().unwrap_or_else(|| digest(format!("{list:?}").as_bytes())));
    settings.extend(figures(json!({"faults": list, "rates": rates})));
    Manifest { version: 2, ..of_netlist("campaign", netlist, settings) }
}
