//! The timing of a cell library: capacitances in farads, and tables of times in femtoseconds.

use std::rc::Rc;

use foldhash::HashMap;

use super::{CellCondition, Transition};
use crate::error::Error;

/// What a table depends on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Quantity {
    /// That of an arc's input, or of the clock of a constraint.
    Slew,
    Load,
    /// That of the output that the table's `related_output_pin` names.
    RelatedLoad,
    /// That of the pin that a constraint is on.
    DataSlew,
}

#[derive(Clone, Debug)]
pub(crate) struct Axis {
    pub quantity: Quantity,
    /// Rising, and at least one.
    pub points: Vec<f64>,
}

/// Linear between its points along each axis, and beyond them.
#[derive(Clone, Debug)]
pub(crate) struct Table {
    pub axes: Vec<Axis>,
    /// The last axis changes fastest.
    pub values: Vec<f64>,
    pub related_output: Option<String>,
}

impl Table {
    pub fn at(&self, quantities: &impl Fn(Quantity) -> f64) -> f64 {
        interpolated(&self.axes, &self.values, quantities)
    }
}

fn interpolated(axes: &[Axis], values: &[f64], quantities: &impl Fn(Quantity) -> f64) -> f64 {
    let Some((Axis { quantity, points }, inner)) = axes.split_first() else { return values[0] };
    let (wanted, stride) = (quantities(*quantity), values.len() / points.len());
    let row = |row: usize| interpolated(inner, &values[row * stride..][..stride], quantities);
    if points.len() == 1 {
        return row(0);
    }
    let below = points.partition_point(|&point| point <= wanted).clamp(1, points.len() - 1) - 1;
    let (low, high) = (row(below), row(below + 1));
    low + (high - low) * (wanted - points[below]) / (points[below + 1] - points[below])
}

/// Which change of the input causes a change of the output.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Sense {
    Same,
    Opposite,
    Either,
    /// A change to that value, as of a clock.
    Edge(bool),
}

impl Sense {
    pub fn edge(self, to: bool) -> Option<bool> {
        match self {
            Sense::Same => Some(to),
            Sense::Opposite => Some(!to),
            Sense::Either => None,
            Sense::Edge(edge) => Some(edge),
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct TableArc {
    pub input: String,
    pub output: String,
    /// What the output changes to.
    pub to: bool,
    pub transition: Transition,
    pub sense: Sense,
    pub when: Option<CellCondition>,
    /// The bits of a bus share their tables.
    pub delay: Rc<Table>,
    pub slew: Option<Rc<Table>>,
}

/// A setup or hold time.
#[derive(Clone, Debug)]
pub(crate) struct Constraint {
    pub pin: String,
    /// What the pin changes to.
    pub to: bool,
    pub clock: String,
    pub clock_rises: bool,
    pub is_setup: bool,
    pub time: Rc<Table>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct CellTiming {
    /// While the pin falls, and while it rises.
    pub capacitances: HashMap<String, [f64; 2]>,
    pub arcs: Vec<TableArc>,
    pub constraints: Vec<Constraint>,
    /// By output: its function, and when it floats.
    pub functions: HashMap<String, CellCondition>,
    pub enables: HashMap<String, CellCondition>,
    /// Why some arcs or constraints are missing. A run that needs none of them goes on.
    pub unread_arcs: Option<Error>,
    pub unread_constraints: Option<Error>,
}

pub(crate) type TimingLibrary = HashMap<String, CellTiming>;
