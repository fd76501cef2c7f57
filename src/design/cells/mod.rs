//! Library cells: as a library describes them, and compiled when a design first uses them.
//!
//! Real libraries hold cells that are no Boolean logic. They are refused only where they are used.

mod formula;
mod yosys;

use foldhash::HashMap;

use super::cover::simplified;
use super::{BitValue, Direction, Scratchpad};
use crate::netlist::{Function, Place};

#[derive(Clone, Default)]
pub(crate) struct PinSpec {
    pub name: String,
    /// Power and internal pins have none.
    pub direction: Option<Direction>,
    pub function: Option<String>,
    pub is_tri_state: bool,
    /// The bit of a multi-bit cell that this pin belongs to.
    pub lane: Option<usize>,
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
    pub preset_wins: bool,
    pub is_latch: bool,
    pub lane: Option<usize>,
}

#[derive(Clone, Default)]
pub(crate) struct CellSpec {
    pub area: Option<f64>,
    pub pins: Vec<PinSpec>,
    pub storages: Vec<StorageSpec>,
    /// The member pins of each bundle or bus, by lane.
    pub bundles: HashMap<String, Vec<String>>,
    /// Where a Liberty file defines it.
    pub place: Option<Place>,
}

#[derive(Default)]
pub(crate) struct Library {
    cells: HashMap<String, CellSpec>,
}

impl Library {
    pub fn add(&mut self, name: &str, cell: CellSpec) {
        self.cells.entry(name.to_owned()).or_insert(cell);
    }

    pub fn has(&self, name: &str) -> bool {
        self.cells.contains_key(name) || yosys::cell(name).is_some()
    }

    pub(super) fn get(&self, name: &str) -> Option<CellSpec> {
        self.cells.get(name).cloned().or_else(|| yosys::cell(name))
    }

    pub(super) fn names(&self) -> Vec<&str> {
        let mut names: Vec<&str> = self.cells.keys().map(String::as_str).collect();
        names.sort_unstable();
        names
    }
}

/// A function of a cell's terminals: its pins, then the state of each of its storages.
#[derive(Clone)]
pub(super) struct Formula {
    pub function: Function,
    pub terminals: Vec<u32>,
}

impl Formula {
    /// The terminal that it copies or inverts, if that is all it does.
    pub fn as_terminal(&self) -> Option<(usize, bool)> {
        let only = self.terminals.first().filter(|_| self.function.steps().is_empty());
        only.map(|&terminal| (terminal as usize, self.function.result().is_inverted()))
    }
}

pub(super) struct CellStorage {
    pub next: Formula,
    pub clock: Option<Formula>,
    pub clear: Option<Formula>,
    pub preset: Option<Formula>,
    pub is_latch: bool,
}

pub(super) struct Compiled {
    /// Each output pin with its function, if the library gives one.
    pub outputs: Vec<(usize, Option<Formula>)>,
    pub storages: Vec<CellStorage>,
}

impl CellSpec {
    pub(super) fn compile(&self) -> Result<Compiled, String> {
        let is_read = |pin: &PinSpec| pin.direction.is_some_and(|direction| direction != Direction::Output);
        let numbered = self.pins.iter().enumerate().filter(|(_, pin)| is_read(pin));
        let mut names: HashMap<(&str, Option<usize>), BitValue> =
            numbered.map(|(at, pin)| ((pin.name.as_str(), None), BitValue::leaf(at as u32))).collect();
        let state = |at: usize| BitValue::leaf((self.pins.len() + at) as u32);
        for (at, storage) in self.storages.iter().enumerate() {
            names.insert((&storage.variables[0], storage.lane), state(at));
            names.insert((&storage.variables[1], storage.lane), !state(at));
        }
        let build = |logic: &mut Scratchpad, text: &str, lane: Option<usize>| {
            let member = |name: &str| self.bundles.get(name)?.get(lane?).map(String::as_str);
            let lookup = |name: &str| {
                let known = |name, lane| names.get(&(name, lane)).copied();
                known(name, lane).or_else(|| known(member(name).unwrap_or(name), None))
            };
            formula::parse(text, logic, &lookup)
        };
        let extract = |logic: &Scratchpad, root| {
            let (function, terminals) = logic.extract(root);
            Formula { function: simplified(function), terminals }
        };

        let (mut logic, mut compiled) = (Scratchpad::default(), Compiled { outputs: Vec::new(), storages: Vec::new() });
        for (at, pin) in self.pins.iter().enumerate() {
            if pin.is_tri_state {
                return Err(format!(
                    "its pin {} is a tri-state output, and tri-state buses are not modelled",
                    pin.name
                ));
            } else if pin.direction == Some(Direction::Output) || (is_read(pin) && pin.function.is_some()) {
                let root = pin.function.as_ref().map(|text| build(&mut logic, text, pin.lane)).transpose()?;
                compiled.outputs.push((at, root.map(|root| extract(&logic, root))));
            }
        }
        for (at, storage) in self.storages.iter().enumerate() {
            let mut part =
                |text: &Option<String>| text.as_ref().map(|text| build(&mut logic, text, storage.lane)).transpose();
            let (next, mut clock) = (part(&storage.next)?, part(&storage.clock)?);
            let (mut clear, preset) = (part(&storage.clear)?, part(&storage.preset)?);
            let mut next = next.or(storage.is_latch.then_some(state(at))).ok_or("its ff group has no next_state")?;
            if let Some(enable) = clock.take_if(|_| storage.is_latch) {
                next = logic.choose(enable, next, state(at));
            }
            if let (Some(clear), Some(preset), true) = (&mut clear, preset, storage.preset_wins) {
                *clear = logic.and([*clear, !preset]);
            }
            let [clock, clear, preset] = [clock, clear, preset].map(|root| root.map(|root| extract(&logic, root)));
            compiled.storages.push(CellStorage {
                next: extract(&logic, next),
                clock,
                clear,
                preset,
                is_latch: storage.is_latch,
            });
        }
        Ok(compiled)
    }
}
