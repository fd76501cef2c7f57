//! The columns of each result, and its rows as cells. The command and the Python package share them.

use super::{Cell, Row, Schema};
use crate::{AccuracyRow, Estimate, FaultModel, GroupRow, HardeningRow, PredictionRow, ReliabilityRow};

pub(crate) fn provenance(estimate: &Estimate) -> [Cell<'static>; 3] {
    Cell::provenance(estimate)
}

pub(crate) const PREDICT: Schema =
    Schema { columns: &["gate", "output", "epp", "fnr", "lower", "upper", "method"], further: &[] };

pub(crate) fn predicted(row: PredictionRow<'_>) -> Row<'_> {
    let (output, [epp, fnr]) = (row.output.unwrap_or("*"), [row.epp.value(), row.fnr()].map(Cell::Number));
    let [lower, upper, method] = provenance(&row.epp);
    vec![Cell::Text(row.gate), output.into(), epp, fnr, lower, upper, method]
}

pub(crate) const PREDICT_BY_MODEL: Schema =
    Schema { columns: &["gate", "output", "epp", "fnr", "lower", "upper", "method", "fault_model"], further: &[] };

pub(crate) fn predicted_under(model: FaultModel, row: PredictionRow<'_>) -> Row<'_> {
    let mut cells = predicted(row);
    cells.push(model.name().into());
    cells
}

pub(crate) const GROUPS: Schema =
    Schema { columns: &["group", "sites", "mean", "max", "rate", "share", "lower", "upper"], further: &["method"] };

pub(crate) fn group<'a>(row: &GroupRow<'a>) -> Row<'a> {
    let numbers = [row.mean.value(), row.max, row.rate, row.share].map(Cell::Number);
    [row.group.into(), row.sites.into()].into_iter().chain(numbers).chain(provenance(&row.mean)).collect()
}

pub(crate) const ACCURACY: Schema = Schema {
    columns: &["circuit", "output", "faults", "model", "mean", "std", "min", "max"],
    further: &["samples", "sets", "reference"],
};

pub(crate) fn accuracy<'a>(circuit: &'a str, row: &AccuracyRow<'a>) -> Row<'a> {
    let mut cells = vec![circuit.into(), row.output.unwrap_or("all").into(), row.faults.into(), row.model.into()];
    cells.extend([row.mean, row.std, row.min, row.max].map(Cell::Decimal));
    cells.extend([Cell::Count(row.samples), row.sets.into(), row.reference.name().into()]);
    cells
}

pub(crate) const RELIABILITY: Schema =
    Schema { columns: &["output", "probability", "lower", "upper", "method"], further: &["gate_error"] };

pub(crate) fn reliability<'a>(gate_error: f64, row: &ReliabilityRow<'a>) -> Row<'a> {
    let mut cells = probability(row.output.unwrap_or("*"), &row.probability);
    cells.push(Cell::Number(gate_error));
    cells
}

pub(crate) const HARDEN: Schema =
    Schema { columns: &["rank", "gate", "epp", "rate", "cost", "cumulative"], further: &["lower", "upper", "method"] };

pub(crate) fn hardened<'a>(rows: &[HardeningRow<'a>]) -> impl Iterator<Item = Row<'a>> {
    rows.iter().zip(1_usize..).map(|(row, rank)| {
        let numbers = [row.epp.value(), row.rate, row.cost, row.cumulative].map(Cell::Number);
        [rank.into(), row.gate.into()]
            .into_iter()
            .chain(numbers)
            .chain(row.latched.map(|own| Cell::Number(own.value())))
            .chain(provenance(&row.shows()))
            .chain(row.latched.into_iter().flat_map(|_| provenance(&row.epp)))
            .collect()
    })
}

pub(crate) fn probability<'a>(event: &'a str, estimate: &Estimate) -> Row<'a> {
    [event.into(), Cell::Number(estimate.value())].into_iter().chain(provenance(estimate)).collect()
}

pub(crate) fn vectors(patterns: &crate::Patterns) -> impl Iterator<Item = Row<'static>> {
    patterns.vectors().map(|vector| vector.into_iter().map(|bit| Cell::Count(bit.into())).collect())
}
