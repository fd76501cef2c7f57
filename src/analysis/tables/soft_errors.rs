//! The table of `ser`.

use std::collections::BTreeMap;

use serde_json::{Map, Value, json};

use super::level;
use crate::analysis::predict::Asked;
use crate::analysis::{Glitches, SerRow, SoftErrors};
use crate::netlist::Netlist;
use crate::stats::{Basis, Estimate, Notes};
use crate::table::text::{counted, outwards, significant};
use crate::table::{Cell, Ranked, Row, Rows, Schema, Tabular, figures};

/// `lower`, `upper` and `method` are those of `latched`.
const SCHEMA: Schema = Schema {
    columns: &["gate", "epp", "latched", "lower", "upper", "method", "rate", "ser"],
    further: &["epp_lower", "epp_upper", "epp_method"],
};

fn cells<'a>(row: &SerRow<'a>) -> Row<'a> {
    let [epp, latched, rate, ser] = [row.epp.value(), row.latched.value(), row.rate, row.ser()].map(Cell::Number);
    let values = [row.gate.into(), epp, latched].into_iter().chain(Cell::provenance(&row.latched));
    values.chain([rate, ser]).chain(Cell::provenance(&row.epp)).collect()
}

/// As the flag spells them.
pub(super) fn pulses(glitches: &Glitches) -> String {
    let spelled = |pulse: &crate::analysis::Pulse| match glitches.pulses.len() {
        1 => pulse.width.to_string(),
        _ => format!("{}:{}", pulse.width, pulse.share),
    };
    Vec::from_iter(glitches.pulses.iter().map(spelled)).join(",").replace(' ', "")
}

/// A sum, with its ends unless they are the same.
pub(super) fn with_interval(value: f64, (lower, upper): (f64, f64)) -> String {
    let ends =
        if lower < upper { format!(" ({} to {})", outwards(lower, -1.0), outwards(upper, 1.0)) } else { String::new() };
    significant(value) + &ends
}

fn summary(result: &SoftErrors) -> String {
    let (glitches, options) = (&result.glitches, &result.logical.asked);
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
pub(super) fn followed(netlist: &Netlist, options: &Asked) -> Option<String> {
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
pub(super) fn methods(
    latched: impl Iterator<Item = Estimate>,
    struck: u64,
    epps: impl Iterator<Item = Estimate>,
    flipped: u64,
    options: &Asked,
) -> Option<String> {
    match (by_method(latched, struck, options), by_method(epps, flipped, options)) {
        (latched, epps) if latched == epps => Some(latched).filter(|text| !text.is_empty()),
        (latched, epps) => Some(format!("Of `latched`, {latched}\nOf the EPPs, {epps}")),
    }
}

fn by_method(estimates: impl Iterator<Item = Estimate>, vectors: u64, options: &Asked) -> String {
    let mut by_basis = BTreeMap::new();
    estimates.for_each(|own| by_basis.entry(own.basis().name()).or_insert((own.basis(), 0)).1 += 1);
    let unit = match (options.has_patterns, options.cycles) {
        (false, _) => "vector",
        (true, None) => "pattern",
        (true, Some(_)) => "starting cycle",
    };
    let (vectors, percent) = (counted(vectors, unit), level(options.confidence));
    let described = by_basis.into_values().map(|(basis, count)| match basis {
        Basis::Exact if options.has_patterns => format!("{count} exact for the {vectors}"),
        Basis::MonteCarlo => format!("{count} sampled on {vectors} with {percent}% intervals"),
        _ => format!("{count} {basis}"),
    });
    Vec::from_iter(described).join("; ")
}

impl Tabular for SoftErrors<'_> {
    fn schema(&self) -> Schema {
        SCHEMA
    }

    fn cells(&self) -> Rows<'_> {
        Box::new(self.rows.iter().map(cells))
    }

    fn ranked(&self) -> Ranked<'_> {
        let mut rows = Vec::from_iter(&self.rows);
        rows.sort_by(|one, other| other.ser().total_cmp(&one.ser()));
        Ranked::new(SCHEMA, rows.len(), rows.into_iter().map(cells))
    }

    fn summary(&self) -> String {
        summary(self)
    }

    fn figures(&self) -> Map<String, Value> {
        let (critical_path, window) = (self.critical_path.picoseconds(), self.window.picoseconds());
        figures(json!({"ser": self.total(), "critical_path": critical_path, "window": window, "vectors": self.vectors}))
    }

    fn notes(&self) -> &Notes {
        &self.logical.notes
    }
}
