//! The columns and rows of `ser`, and the lines under its table.

use std::collections::BTreeMap;

#[cfg(feature = "python")]
use serde_json::{Value, json};

use super::rows::provenance;
use super::text::{counted, outwards, significant};
use super::{Cell, Row, Schema};
use crate::netlist::Netlist;
use crate::{Basis, Estimate, FailureRate, Glitches, Hardening, PredictOptions, SerRow, SoftErrors, Triplication};

/// `lower`, `upper` and `method` are those of `latched`.
pub(crate) const SER: Schema = Schema {
    columns: &["gate", "epp", "latched", "lower", "upper", "method", "rate", "ser"],
    further: &["epp_lower", "epp_upper", "epp_method"],
};

pub(crate) fn row<'a>(row: &SerRow<'a>) -> Row<'a> {
    let [epp, latched, rate, ser] = [row.epp.value(), row.latched.value(), row.rate, row.ser()].map(Cell::Number);
    let values = [row.gate.into(), epp, latched].into_iter().chain(provenance(&row.latched));
    values.chain([rate, ser]).chain(provenance(&row.epp)).collect()
}

/// As the flag spells them.
fn pulses(glitches: &Glitches) -> String {
    let spelled = |pulse: &crate::Pulse| match glitches.pulses.len() {
        1 => pulse.width.to_string(),
        _ => format!("{}:{}", pulse.width, pulse.share),
    };
    Vec::from_iter(glitches.pulses.iter().map(spelled)).join(",").replace(' ', "")
}

/// A sum, with its ends unless they are the same.
fn with_interval(value: f64, (lower, upper): (f64, f64)) -> String {
    let ends =
        if lower < upper { format!(" ({} to {})", outwards(lower, -1.0), outwards(upper, 1.0)) } else { String::new() };
    significant(value) + &ends
}

pub(crate) fn summary(result: &SoftErrors, glitches: &Glitches, options: &PredictOptions) -> String {
    let SoftErrors { rows, critical_path, window, .. } = result;
    let netlist = result.logical.netlist;
    let ends =
        rows.iter().filter_map(|row| row.latched.interval().map(|(lower, upper)| (row.rate * lower, row.rate * upper)));
    let total = with_interval(result.total(), ends.fold((0.0, 0.0), |sum, own| (sum.0 + own.0, sum.1 + own.1)));
    let mut lines = vec![
        format!(
            "{}: {}; soft-error rate {total}, in the unit of the rates",
            netlist.name(),
            counted(rows.len(), "site")
        ),
        format!(
            "Period {}, pulse {}, window {window}; the critical path takes {critical_path}",
            glitches.period,
            pulses(glitches)
        ),
    ];
    lines.extend(followed(netlist, options));
    let (latched, epps) = (rows.iter().map(|row| row.latched), rows.iter().map(|row| row.epp));
    lines.extend(methods(latched, result.vectors, epps, result.logical.vectors(), options));
    if let unmasked @ 1.. = rows.iter().filter(|row| row.epp.value() == 0.0 && row.latched.value() > 0.0).count() {
        lines
            .push(format!("{unmasked} with an EPP of 0 are latched all the same, as their paths take different times"));
    }
    lines.join("\n")
}

/// What becomes of a glitch that is latched.
fn followed(netlist: &Netlist, options: &PredictOptions) -> Option<String> {
    match options.cycles {
        Some(cycles) => Some(format!(
            "What is latched is followed, and counts if an output is wrong within {}",
            counted(cycles, "cycle")
        )),
        None if netlist.flip_flops().is_empty() => None,
        None => Some("Flip-flops are cut as in full scan; --cycles N follows what they latch".to_owned()),
    }
}

/// How many values of `latched` have each method, and the same for the EPPs if that reads otherwise.
fn methods(
    latched: impl Iterator<Item = Estimate>,
    struck: u64,
    epps: impl Iterator<Item = Estimate>,
    flipped: u64,
    options: &PredictOptions,
) -> Option<String> {
    match (by_method(latched, struck, options), by_method(epps, flipped, options)) {
        (latched, epps) if latched == epps => Some(latched).filter(|text| !text.is_empty()),
        (latched, epps) => Some(format!("Of `latched`, {latched}\nOf the EPPs, {epps}")),
    }
}

fn by_method(estimates: impl Iterator<Item = Estimate>, vectors: u64, options: &PredictOptions) -> String {
    let mut by_basis = BTreeMap::new();
    estimates.for_each(|own| by_basis.entry(own.basis().name()).or_insert((own.basis(), 0)).1 += 1);
    let unit = match (&options.patterns, options.cycles) {
        (None, _) => "vector",
        (Some(_), None) => "pattern",
        (Some(_), Some(_)) => "starting cycle",
    };
    let (vectors, percent) = (counted(vectors, unit), (options.confidence * 1e8).round() / 1e6);
    let described = by_basis.into_values().map(|(basis, count)| match basis {
        Basis::Exact if options.patterns.is_some() => format!("{count} exact for the {vectors}"),
        Basis::MonteCarlo => format!("{count} sampled on {vectors} with {percent}% intervals"),
        _ => format!("{count} {basis}"),
    });
    Vec::from_iter(described).join("; ")
}

/// What `harden` and `report` say of their sites when they rank by the soft-error rate.
pub(crate) fn of_sites(hardening: &Hardening, options: &PredictOptions) -> String {
    let Hardening { sites, prediction, struck_vectors, failure_rate, failure_rate_interval, .. } = hardening;
    let rate = with_interval(*failure_rate, failure_rate_interval.unwrap_or_default());
    let first = format!("{}: {}; soft-error rate {rate}", prediction.netlist.name(), counted(sites.len(), "site"));
    let (latched, epps) = (sites.iter().map(|row| row.shows()), sites.iter().map(|row| row.epp));
    let methods = methods(latched, *struck_vectors, epps, prediction.vectors(), options);
    Vec::from_iter([Some(first), followed(prediction.netlist, options), methods].into_iter().flatten()).join("\n")
}

/// Those of `harden` when it ranks by the soft-error rate.
pub(crate) const HARDEN: Schema = Schema {
    columns: &["rank", "gate", "epp", "rate", "cost", "cumulative", "latched"],
    further: &["lower", "upper", "method", "epp_lower", "epp_upper", "epp_method"],
};

pub(crate) fn triplication(result: &Triplication) -> String {
    let rate = |own: FailureRate| with_interval(own.value, own.interval.unwrap_or((own.value, own.value)));
    let (voters, added) = (counted(result.voters, "net"), counted(result.added_gates, "gate"));
    format!(
        "Proved equivalent, with voters on {voters} and {added} beside the copies; with those the cost is {}.\n\
         Failure rate before:    {}\nFailure rate predicted: {}\nFailure rate measured:  {}",
        significant(result.cost),
        rate(result.before),
        rate(result.predicted),
        rate(result.measured),
    )
}

#[cfg(feature = "python")]
pub(crate) fn triplication_facts(result: &Triplication) -> Value {
    let rate = |own: FailureRate| json!({"value": own.value, "lower": own.interval.map(|ends| ends.0), "upper": own.interval.map(|ends| ends.1)});
    json!({
        "voters": result.voters,
        "added_gates": result.added_gates,
        "cost": result.cost,
        "before": rate(result.before),
        "predicted": rate(result.predicted),
        "measured": rate(result.measured),
    })
}

pub(crate) fn ranking(glitches: &Glitches) -> String {
    format!(
        "Sites count by how often a glitch is latched, for the period {} and the pulse {}",
        glitches.period,
        pulses(glitches)
    )
}
