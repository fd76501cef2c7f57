//! The columns and rows of `ser`, and the lines under its table.

use std::collections::BTreeMap;

#[cfg(feature = "python")]
use serde_json::{Value, json};

use super::text::{counted, outwards, significant};
use super::{Cell, Row, Schema};
use crate::{Basis, FailureRate, Glitches, PredictOptions, SerRow, SoftErrors, Triplication};

pub(crate) const SER: Schema =
    Schema { columns: &["gate", "epp", "latched", "lower", "upper", "method", "rate", "ser"], further: &[] };

pub(crate) fn row<'a>(row: &SerRow<'a>) -> Row<'a> {
    let [lower, upper] = row.latched.interval().map_or([Cell::Empty, Cell::Empty], Cell::ends);
    let [epp, latched, rate, ser] = [row.epp.value(), row.latched.value(), row.rate, row.ser()].map(Cell::Number);
    vec![row.gate.into(), epp, latched, lower, upper, row.latched.basis().name().into(), rate, ser]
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
    match options.cycles {
        Some(cycles) => lines.push(format!(
            "What is latched is followed, and counts if an output is wrong within {}",
            counted(cycles, "cycle")
        )),
        None if netlist.flip_flops().is_empty() => {}
        None => lines.push("Flip-flops are cut as in full scan; --cycles N follows what they latch".to_owned()),
    }
    let mut by_basis = BTreeMap::new();
    rows.iter().for_each(|row| by_basis.entry(row.latched.basis().name()).or_insert((row.latched.basis(), 0)).1 += 1);
    let unit = match (&options.patterns, options.cycles) {
        (None, _) => "vector",
        (Some(_), None) => "pattern",
        (Some(_), Some(_)) => "starting cycle",
    };
    let (vectors, percent) = (counted(result.vectors, unit), (options.confidence * 1e8).round() / 1e6);
    let described = by_basis.into_values().map(|(basis, count)| match basis {
        Basis::Exact if options.patterns.is_some() => format!("{count} exact for the {vectors}"),
        Basis::MonteCarlo => format!("{count} sampled on {vectors} with {percent}% intervals"),
        _ => format!("{count} {basis}"),
    });
    lines.extend((!rows.is_empty()).then(|| Vec::from_iter(described).join("; ")));
    if let unmasked @ 1.. = rows.iter().filter(|row| row.epp.value() == 0.0 && row.latched.value() > 0.0).count() {
        lines
            .push(format!("{unmasked} with an EPP of 0 are latched all the same, as their paths take different times"));
    }
    lines.join("\n")
}

/// Those of `harden` when it ranks by the soft-error rate.
pub(crate) const HARDEN: Schema = Schema {
    columns: &["rank", "gate", "epp", "rate", "cost", "cumulative", "latched"],
    further: &["lower", "upper", "method"],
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
