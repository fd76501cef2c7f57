//! The columns and rows of the questions about whole risk models. The command and the Python package share them.

use super::{Cell, Row, Schema, rows};
use crate::tree::{Curve, Integrity, SequenceRow, Uncertainty};

pub(crate) const SEQUENCES: Schema =
    Schema { columns: &["initiating_event", "sequence", "probability", "lower", "upper", "method"], further: &[] };

pub(crate) fn sequence<'a>(row: &'a SequenceRow) -> Row<'a> {
    [row.initiating_event.into()].into_iter().chain(rows::probability(&row.sequence, &row.probability)).collect()
}

pub(crate) const UNCERTAINTY: Schema =
    Schema { columns: &["top", "mean", "std", "p05", "p50", "p95", "lower", "upper"], further: &[] };

pub(crate) fn uncertainty<'a>(top: &'a str, of: &Uncertainty) -> Row<'a> {
    let numbers = [of.mean, of.std, of.p05, of.p50, of.p95].map(Cell::Number);
    [top.into()].into_iter().chain(numbers).chain(Cell::ends(of.interval)).collect()
}

pub(crate) const OVER_TIME: Schema = Schema { columns: &["top", "time", "probability"], further: &[] };

pub(crate) fn over_time<'a>(top: &'a str, curve: &Curve) -> impl Iterator<Item = Row<'a>> {
    let points = curve.times.iter().zip(&curve.probabilities);
    points.map(move |(&time, &probability)| vec![top.into(), Cell::Number(time), Cell::Number(probability)])
}

pub(crate) const SIL: Schema =
    Schema { columns: &["top", "pfd_avg", "pfh_avg", "sil_pfd", "sil_pfh"], further: &["probability_per_hour"] };

pub(crate) fn sil<'a>(top: &'a str, of: &Integrity) -> Row<'a> {
    let [low_demand, high_demand] =
        [Some(of.sil_pfd()), of.sil_pfh()].map(|band| band.map_or(Cell::Empty, |band| Cell::Count(band.into())));
    let (pfd, pfh) = (Cell::Number(of.pfd_avg), of.pfh_avg.map_or(Cell::Empty, Cell::Number));
    vec![top.into(), pfd, pfh, low_demand, high_demand, Cell::Number(of.probability_per_hour)]
}
