//! The table of `reliability`.

use crate::analysis::{Reliability, ReliabilityRow};
use crate::stats::{Basis, Notes};
use crate::table::{Cell, Ranked, Row, Rows, Schema, Tabular};

const POINT: Schema =
    Schema { columns: &["output", "probability", "lower", "upper", "method"], further: &["gate_error"] };
const CURVE: Schema =
    Schema { columns: &["output", "probability", "lower", "upper", "method", "gate_error"], further: &[] };

fn cells<'a>(row: &ReliabilityRow<'a>) -> Row<'a> {
    [Cell::estimate(row.output.unwrap_or("*"), &row.probability), vec![Cell::Number(row.gate_error)]].concat()
}

impl Tabular for Reliability<'_> {
    fn schema(&self) -> Schema {
        if self.is_curve { CURVE } else { POINT }
    }

    fn cells(&self) -> Rows<'_> {
        Box::new(self.rows.iter().map(cells))
    }

    fn ranked(&self) -> Ranked<'_> {
        let mut rows = Vec::from_iter(&self.rows);
        rows.sort_by(|one, other| {
            let likelier = other.probability.value().total_cmp(&one.probability.value());
            one.output.is_some().cmp(&other.output.is_some()).then(likelier)
        });
        Ranked::new(self.schema(), rows.len(), rows.into_iter().map(cells))
    }

    fn summary(&self) -> String {
        let mut lines =
            format!("{}: the probability of a wrong output when gates flip independently", self.netlist.name());
        if self.rows.iter().any(|row| row.probability.basis() == Basis::MonteCarlo) {
            lines += &format!(
                "\nSampled among the runs with at least one fault; intervals at confidence {}",
                self.confidence
            );
        }
        lines + if self.netlist.flip_flops().is_empty() { "" } else { "\nFlip-flops are cut as in full scan" }
    }

    fn notes(&self) -> &Notes {
        &self.notes
    }
}
