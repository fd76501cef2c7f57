//! How long gates and wires take, and when flip-flops listen: the delays of one netlist, from whichever file.

mod annotate;
mod calculate;
mod cases;
mod chains;
mod delays;
mod gates;
mod library;
mod time;

pub(crate) use annotate::{Annotator, CellArc, CellCheck, CellCondition, Transition};
pub(crate) use calculate::Calculation;

pub(crate) use delays::{Arc, Condition, Delays, Edges, PulseLimit, Sink, Window, causes};
pub(crate) use library::{Axis, CellTiming, Constraint, Quantity, Sense, Table, TableArc, TimingLibrary};
pub use time::Time;
pub(crate) use time::{Femtoseconds, LONGEST, in_femtoseconds, unit};
