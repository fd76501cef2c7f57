//! Cells, as a library describes them. Built-in primitives, tables and macros are described in the same terms.
//!
//! Real libraries hold cells that are no Boolean logic. They are refused only where they are used.

pub(super) mod builtin;
mod compile;
mod formula;
mod kit;
pub(crate) mod supply;
pub(crate) mod table;

use foldhash::HashMap;

pub(super) use compile::{Compiled, CompiledOutput, Formula};

pub(crate) use kit::Kit;

use super::Direction;
use crate::stats::Assumed;

/// What a pin must be tied to, for its cell to give anything but X.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Tie {
    Level(bool),
    /// It must never change, as the notifier of a timing check does not.
    Still,
}

/// A value inside a cell that neither a pin nor a formula gives.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Inner {
    /// The constant X.
    Unknown,
    /// A net of its model that has no driver.
    Undriven,
}

#[derive(Clone, Default)]
pub(crate) struct PinSpec {
    pub name: String,
    /// Power and internal pins have none.
    pub direction: Option<Direction>,
    pub function: Option<String>,
    /// When it floats.
    pub three_state: Option<String>,
    /// The level to which it pulls its net.
    pub pull: Option<bool>,
    /// The level that it only lets go of: 1 for an open drain.
    pub never_drives: Option<bool>,
    /// The level of a power pin.
    pub supply: Option<bool>,
    /// What it reads while it is not connected.
    pub default: Option<bool>,
    pub tie: Option<Tie>,
    pub inner: Option<Inner>,
    /// An output of a cell with storage that is a fault site of its own.
    pub is_gate: bool,
    pub is_signed: bool,
    /// The bit of a multi-bit cell that this pin belongs to.
    pub lane: Option<usize>,
}

impl PinSpec {
    pub fn new(name: &str, direction: Direction) -> Self {
        PinSpec { name: name.to_owned(), direction: Some(direction), ..PinSpec::default() }
    }

    pub fn output(name: &str, function: impl Into<String>) -> Self {
        PinSpec { function: Some(function.into()), ..PinSpec::new(name, Direction::Output) }
    }
}

/// What the state does while both `clear` and `preset` are active.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Conflict {
    #[default]
    Clears,
    Presets,
    Holds,
}

/// An `ff` or `latch` group; `ff_bank` gives one for each lane.
#[derive(Clone, Default)]
pub(crate) struct StorageSpec {
    /// The state and its inverse.
    pub variables: [String; 2],
    pub next: Option<String>,
    /// The clock, or a latch's enable.
    pub clock: Option<String>,
    pub clear: Option<String>,
    pub preset: Option<String>,
    pub conflict: Conflict,
    /// When the second variable equals the state, instead of being its inverse.
    pub both_alike: Option<String>,
    pub is_latch: bool,
    /// A latch's `next` is its state while it is closed, and not just its data.
    pub next_holds: bool,
    pub initial: Option<bool>,
    /// Its name within an instance, if no pin shows it.
    pub name: Option<String>,
    pub lane: Option<usize>,
}

/// In formulas, `$3` stands for the pin at that position, and `$term3` for that one of `terms`.
#[derive(Clone, Default)]
pub(crate) struct CellSpec {
    pub area: Option<f64>,
    pub pins: Vec<PinSpec>,
    pub storages: Vec<StorageSpec>,
    /// Parts that formulas share. Each reads inputs, states and earlier terms.
    pub terms: Vec<String>,
    /// The member pins of each bundle or bus, the rightmost first.
    pub bundles: HashMap<String, Vec<String>>,
    /// The pins and buses, if they have an order.
    pub order: Vec<String>,
    /// It is cut at its pins.
    pub is_macro: bool,
    /// The library does not want it in new logic.
    pub is_avoided: bool,
    /// What its instances set.
    pub parameters: Vec<super::record::Parameter>,
    /// Made where it is used. Each goes on after the cell's name.
    pub assumptions: Vec<(Assumed, String)>,
    /// Why it can be used only as a macro.
    pub refusal: Option<String>,
    pub state_table: Option<table::StateTable>,
    /// For pins that show a node of the table, the pins that stand for its columns.
    pub input_maps: Vec<Vec<String>>,
}

impl CellSpec {
    /// Adds a pin, or a bus of such pins with these indices from the right.
    pub fn add_port(&mut self, mut pin: PinSpec, indices: impl Iterator<Item = Option<i32>>) {
        if let Some(level) = supply::level_by_name(&pin.name).filter(|_| self.is_macro) {
            (pin.direction, pin.supply) = (None, Some(level));
        }
        let member = |index: Option<i32>| index.map_or(pin.name.clone(), |index| format!("{}[{index}]", pin.name));
        let members: Vec<String> = indices.map(member).collect();
        self.pins.extend(members.iter().map(|name| PinSpec { name: name.clone(), ..pin.clone() }));
        self.order.push(pin.name.clone());
        if members != [pin.name.as_str()] {
            self.bundles.insert(pin.name, members);
        }
    }

    /// Returns what stands for the formula in others.
    pub fn add_term(&mut self, formula: String) -> String {
        self.terms.push(formula);
        format!("$term{}", self.terms.len() - 1)
    }

    /// Returns what stands for the value in formulas. Without a name, it gets a number.
    pub fn add_inner(&mut self, name: String, inner: Inner) -> String {
        let position = self.pins.len();
        let name = if name.is_empty() { format!("({position})") } else { name };
        self.pins.push(PinSpec { name, inner: Some(inner), ..PinSpec::default() });
        format!("${position}")
    }

    /// Whether it is a filler, tap, decap or antenna cell: it drives nothing.
    pub fn is_physical(&self) -> bool {
        let drives =
            |pin: &PinSpec| pin.direction == Some(Direction::Output) || pin.function.is_some() || pin.pull.is_some();
        !self.is_macro && self.refusal.is_none() && !self.pins.iter().any(drives)
    }
}

#[derive(Clone, Default)]
pub(crate) struct Library {
    cells: HashMap<String, CellSpec>,
}

impl std::fmt::Debug for Library {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_set().entries(self.names()).finish()
    }
}

impl Library {
    /// The cells that Verilog models gave a design, each with its model's own parameters.
    pub fn of_models(design: &super::record::Design) -> Option<&Library> {
        design.models.as_deref()?.downcast_ref()
    }

    pub fn add(&mut self, name: &str, cell: CellSpec) {
        self.cells.entry(name.to_owned()).or_insert(cell);
    }

    /// As `has`, without the built-in cells.
    pub fn describes(&self, name: &str) -> bool {
        self.cells.contains_key(name)
    }

    pub fn has(&self, name: &str) -> bool {
        self.describes(name) || builtin::yosys::cell(name).is_some()
    }

    pub(super) fn get(&self, name: &str) -> Option<CellSpec> {
        self.cells.get(name).cloned().or_else(|| builtin::yosys::cell(name))
    }

    pub(super) fn names(&self) -> Vec<&str> {
        let mut names: Vec<&str> = self.cells.keys().map(String::as_str).collect();
        names.sort_unstable();
        names
    }
}
