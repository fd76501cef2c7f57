//! The table of `predict`.

use std::collections::BTreeMap;

use serde_json::{Map, Value, json};

use super::{NO_SITES, level};
use crate::analysis::{Prediction, PredictionRow, Predictions};
use crate::stats::{Basis, Notes};
use crate::table::text::{counted, histogram, significant, sparkline};
use crate::table::{Cell, Ranked, Row, Rows, Schema, Sources, Tabular, figures};
use crate::workload::Moment;

/// The columns of every prediction, with others before and after.
macro_rules! columns {
    ($($first:literal)?; $($last:literal)*) => {
        &[$($first,)? "gate", "output", "epp", "fnr", "lower", "upper", "method" $(, $last)*]
    };
}

fn schema(names_circuits: bool, has_signals: bool, names_fault_models: bool) -> Schema {
    let columns: &[&str] = match (names_circuits, has_signals, names_fault_models) {
        (false, false, false) => columns!(;),
        (false, false, true) => columns!(; "fault_model"),
        (false, true, false) => columns!(; "signal_probability"),
        (false, true, true) => columns!(; "signal_probability" "fault_model"),
        (true, false, false) => columns!("circuit";),
        (true, false, true) => columns!("circuit"; "fault_model"),
        (true, true, false) => columns!("circuit"; "signal_probability"),
        (true, true, true) => columns!("circuit"; "signal_probability" "fault_model"),
    };
    Schema { columns, further: &[] }
}

fn cells(row: PredictionRow<'_>, has_signals: bool) -> Row<'_> {
    let (output, [epp, fnr]) = (row.output.unwrap_or("*"), [row.epp.value(), row.fnr()].map(Cell::Number));
    let [lower, upper, method] = Cell::provenance(&row.epp);
    let mut cells = vec![Cell::Text(row.gate), output.into(), epp, fnr, lower, upper, method];
    cells.extend(has_signals.then(|| row.signal_probability.map_or(Cell::Empty, Cell::Number)));
    cells
}

impl Tabular for Prediction<'_> {
    fn schema(&self) -> Schema {
        schema(false, self.signals.is_some(), false)
    }

    fn cells(&self) -> Rows<'_> {
        Box::new(self.rows().map(|row| cells(row, self.signals.is_some())))
    }

    fn ranked(&self) -> Ranked<'_> {
        let answers = &self.answers.faults;
        let mut order: Vec<usize> = (0..answers.len()).collect();
        order.sort_by(|&one, &other| answers[other].any.value().total_cmp(&answers[one].any.value()));
        let len = answers.iter().map(|answer| 1 + answer.outputs.len()).sum();
        let rows = order.into_iter().flat_map(|fault| self.rows_of(fault));
        Ranked::new(self.schema(), len, rows.map(|row| cells(row, self.signals.is_some())))
    }

    fn summary(&self) -> String {
        let epps = self.answers.faults.iter().map(|answer| answer.any.value());
        if epps.len() == 0 {
            return summary(self);
        }
        let top = if epps.clone().all(|epp| epp <= 0.5) { 0.5 } else { 1.0 };
        format!("{}\nEPP 0 |{}| {top}", summary(self), sparkline(&histogram::<25>(epps, top)))
    }

    fn figures(&self) -> Map<String, Value> {
        figures(json!({"fault_model": self.asked.fault_model, "vectors": self.vectors()}))
    }

    fn sources(&self) -> Option<Sources<'_>> {
        Some(Box::new(self.netlist.rtl_sources()?))
    }

    fn notes(&self) -> &Notes {
        &self.notes
    }
}

/// One fault model and circuit make the table of its prediction.
impl Tabular for Predictions<'_> {
    fn schema(&self) -> Schema {
        schema(self.names_circuits, self[0].signals.is_some(), self.names_fault_models)
    }

    fn cells(&self) -> Rows<'_> {
        if !self.names_circuits && !self.names_fault_models {
            return self[0].cells();
        }
        Box::new(self.iter().flat_map(move |own| {
            own.cells().map(move |row| {
                let circuit = self.names_circuits.then(|| own.netlist.name().into());
                let fault_model = self.names_fault_models.then(|| own.asked.fault_model.name().into());
                circuit.into_iter().chain(row).chain(fault_model).collect()
            })
        }))
    }

    fn ranked(&self) -> Ranked<'_> {
        match self.names_circuits || self.names_fault_models {
            true => Ranked::new(self.schema(), self.cells().count(), self.cells()),
            false => self[0].ranked(),
        }
    }

    fn summary(&self) -> String {
        Vec::from_iter(self.iter().map(Tabular::summary)).join("\n")
    }

    fn figures(&self) -> Map<String, Value> {
        let models = Vec::from_iter(
            self.iter()
                .filter(|own| std::ptr::eq(own.netlist, self[0].netlist))
                .map(|own| own.asked.fault_model.name()),
        )
        .join(",");
        figures(json!({"fault_model": models, "vectors": self.iter().map(Prediction::vectors).max()}))
    }

    fn sources(&self) -> Option<Sources<'_>> {
        self[0].sources()
    }

    fn notes(&self) -> &Notes {
        &self.notes
    }
}

/// What was asked, what came out, and how it was obtained.
pub(super) fn summary(prediction: &Prediction) -> String {
    let (name, options) = (prediction.netlist.name(), &prediction.asked);
    let epps = prediction.answers.faults.iter().map(|answer| answer.any);
    if epps.len() == 0 {
        return format!("{name}: {NO_SITES}");
    }
    let values = epps.clone().map(|epp| epp.value());
    let mean = significant(values.clone().sum::<f64>() / epps.len() as f64);
    let [least, most] = [values.clone().fold(1.0, f64::min), values.fold(0.0, f64::max)].map(significant);
    let faults = counted(epps.len(), if options.has_sets { "fault set" } else { "site" });
    let mut lines =
        format!("{name}: {faults}, fault model {}; EPP from {least} to {most}, mean {mean}", options.fault_model);

    match options.cycles {
        Some(cycles) => {
            let start = match options.start {
                Moment::Cycle(start) => format!("after {start} of warm-up"),
                time => format!("from {time} on"),
            };
            lines += &format!("\n{} observed {start}; no delays", counted(cycles, "cycle"));
        }
        None if prediction.netlist.flip_flops().is_empty() => {}
        None => lines += "\nFlip-flops are cut as in full scan; --cycles N lets them keep state",
    }

    let percent = level(options.confidence);
    let mut by_basis = BTreeMap::new();
    epps.clone().for_each(|epp| by_basis.entry(epp.basis().name()).or_insert((epp.basis(), 0)).1 += 1);
    let described = by_basis.into_values().map(|(basis, count)| match basis {
        Basis::Exact if options.has_patterns => {
            format!(
                "{count} exact for the {}",
                counted(prediction.vectors(), if options.cycles.is_some() { "starting cycle" } else { "pattern" })
            )
        }
        Basis::MonteCarlo => {
            let vectors =
                counted(prediction.vectors(), if options.starts.is_some() { "starting cycle" } else { "vector" });
            let is_even = options.tolerance.is_none() && prediction.vectors() <= options.vectors;
            let at_most = if is_even || options.starts.is_some() { "" } else { "up to " };
            format!("{count} sampled on {at_most}{vectors} with {percent}% intervals")
        }
        Basis::RareEvent => format!("{count} estimated as rare events with {percent}% intervals"),
        Basis::Deterministic | Basis::TruthTable | Basis::Topological | Basis::Cop => {
            format!("{count} from the {basis} model, which has no error bound")
        }
        Basis::Unknown if options.cycles.is_none() && !prediction.netlist.flip_flops().is_empty() => {
            format!("{count} unknown, between their ends; --cycles N follows errors that leave the cut")
        }
        Basis::Unknown => format!("{count} unknown, with the values that were found as their ends"),
        _ => format!("{count} {basis}"),
    });
    lines += &format!("\n{}", described.collect::<Vec<_>>().join("; "));
    lines + &zeros(prediction)
}

/// The lines that say what an EPP of 0 means.
fn zeros(prediction: &Prediction) -> String {
    let options = &prediction.asked;
    let (mut exact, mut sampled) = (0, 0);
    for answer in &prediction.answers.faults {
        match answer.any.basis() {
            _ if answer.any.value() > 0.0 => {}
            Basis::Exact if !options.has_patterns => exact += 1,
            Basis::MonteCarlo | Basis::RareEvent => sampled += 1,
            _ => {}
        }
    }
    let never = match options.cycles {
        Some(_) => "never show in those cycles of a run from that start, which is no proof about others",
        None => "proved never to show",
    };
    let lines = [(exact, never), (sampled, "never showed in the sample, which does not prove that they cannot")];
    lines.iter().filter(|&&(count, _)| count > 0).map(|(count, text)| format!("\n{count} {text}")).collect()
}
