//! What the user built, and its way to a flat netlist.
//!
//! The readers fill a [`Hierarchy`] of modules and a [`Library`] of cells. [`flatten`] lowers them to a
//! netlist, and keeps the instances and their pins in a [`record::Design`] beside it.

mod cells;
pub(crate) mod cover;
pub(crate) mod expression;
mod expression_graph;
mod flatten;
mod hierarchy;
pub(crate) mod naming;
pub(crate) mod record;
mod span;
#[cfg(test)]
mod tests;

pub(crate) use cells::{CellSpec, Conflict, Kit, Library, PinSpec, StorageSpec, supply, table};
pub(crate) use expression_graph::{BitValue, ExpressionGraph};
pub(crate) use flatten::{Cuts, flatten};
pub(crate) use hierarchy::drive::{Drive, Level, STRONG, Strength, Strengths, Wiring};
pub(crate) use hierarchy::{
    Binder, Bit, Connection, FunctionId, Hierarchy, Instance, Item, Label, Module, ModuleId, Override, Port, Rereading,
    Storage,
};
pub(crate) use record::Direction;
pub(crate) use span::Span;

pub(crate) use crate::netlist::Signal;
