//! Yosys's JSON, from `write_json` at any stage after `proc`.
//!
//! Each module is read by itself, so no gate is shared between two instances, and a lock-step twin stays whole. A
//! gate-level cell stays one gate. Word-level operators become gates here, and registers and memories stay as they are.

mod cells;
pub(crate) mod document;
mod gates;
mod memories;
mod nets;
mod operators;
mod order;
mod places;
mod registers;

use foldhash::{HashMap, HashSet};
use typed_arena::Arena;

use crate::design::cover::MAX_TABLE_PINS;
use crate::design::{Hierarchy, Module};
use crate::netlist::Place;
use crate::source::{Outcome, refuse};
use crate::stats::Assumed;
use document::{ASSUMPTIONS, Document, GLUE, JsonBit, JsonCell, JsonMemory, JsonModule, Values};
use gates::Gates;
use nets::Nets;
pub(crate) use places::Places;
pub(crate) use registers::is_register;

/// Cells that only check, print or annotate.
const WITHOUT_EFFECT: &str =
    "$assert $assume $cover $live $fair $check $print $scopeinfo $specify2 $specify3 $specrule";

pub(crate) const GENERIC_GATES: &str = "the gates are generic ones, made from the RTL's operators; synthesis gives others, and only the registers and memories stay";

/// How to read a document.
pub(crate) struct Reading<'a, 'r> {
    pub places: &'r Places<'a>,
    /// Holds the names that are made up.
    pub names: &'a Arena<String>,
    /// The top module, if the user has named it.
    pub top: Option<&'r str>,
    /// Whether a net without a driver is X, as it is to a simulator of RTL.
    pub undriven_is_unknown: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    Operator,
    Register,
    MemoryPort,
    Table,
    TriState,
    Instance,
    Ignored,
    /// One of Yosys's own that only Yosys can make plainer.
    Unsupported,
}

struct ModuleReader<'a, 'd> {
    json: &'a JsonModule,
    design: &'d mut Hierarchy<'a>,
    reading: &'d Reading<'a, 'd>,
    modules: &'d HashMap<&'a str, &'a JsonModule>,
    module: Module<'a>,
    gates: Gates,
    nets: Nets<'a>,
}

impl JsonModule {
    /// Those of a cell library describe it to Yosys alone.
    fn has_body(&self) -> bool {
        !self.attributes.is_set("blackbox") && !self.attributes.is_set("whitebox")
    }

    fn roles<'a>(&'a self, modules: &HashMap<&str, &JsonModule>) -> Vec<(Role, &'a str, &'a JsonCell)> {
        let memories: HashMap<&str, &JsonMemory> = self.memories.iter().collect();
        let role = |cell: &JsonCell| match cell.kind.as_str() {
            kind if !kind.starts_with('$') || kind.starts_with("$_") || modules.contains_key(kind) => Role::Instance,
            kind if operators::is_operator(kind) => Role::Operator,
            kind if is_register(kind) => Role::Register,
            "$lut" if cell.pin("A").len() <= MAX_TABLE_PINS => Role::Table,
            "$tribuf" => Role::TriState,
            kind if WITHOUT_EFFECT.split(' ').any(|known| known == kind) => Role::Ignored,
            _ if memories::is_plain_port(cell, cell.memory().and_then(|name| memories.get(name).copied())) => {
                Role::MemoryPort
            }
            _ => Role::Unsupported,
        };
        self.cells.iter().filter(|_| self.has_body()).map(|(name, cell)| (role(cell), name, cell)).collect()
    }
}

impl Document {
    pub fn rename_modules(&mut self, renamed: &HashMap<String, String>) {
        for (name, module) in &mut self.modules.0 {
            for name in module.cells.0.iter_mut().map(|(_, cell)| &mut cell.kind).chain([name]) {
                renamed.get(name).inspect(|&own| name.clone_from(own));
            }
        }
    }

    /// The type of a cell that Yosys must first make plainer, if there is one.
    pub fn unsupported_cell(&self) -> Option<&str> {
        let names = self.modules.iter().collect();
        let mut cells = self.modules.values().flat_map(|module| module.roles(&names));
        cells.find(|&(role, ..)| role == Role::Unsupported).map(|(.., cell)| cell.kind.as_str())
    }

    /// What results on its design rest on.
    pub fn assumptions(&self) -> Vec<(Assumed, &str)> {
        let stated =
            self.modules.values().filter_map(|module| module.attributes.text(ASSUMPTIONS)).flat_map(str::lines);
        let stated =
            stated.filter_map(|line| line.split_once(' ').and_then(|(kind, text)| Some((kind.parse().ok()?, text))));
        let mut cells =
            self.modules.values().filter(|module| module.has_body()).flat_map(|module| module.cells.values());
        let has_operators = cells.any(|cell| operators::is_operator(&cell.kind) && !cell.attributes.is_set(GLUE));
        has_operators.then_some((Assumed::GenericGates, GENERIC_GATES)).into_iter().chain(stated).collect()
    }
}

pub(crate) fn parse<'a>(document: &'a Document, reading: &Reading<'a, '_>, design: &mut Hierarchy<'a>) -> Outcome<()> {
    let modules = document.modules.iter().collect();
    let used: HashSet<&str> =
        document.modules.values().flat_map(|module| module.cells.values()).map(|cell| cell.kind.as_str()).collect();
    for (name, json) in document.modules.iter() {
        let place = reading.places.place(&json.attributes).unwrap_or_default();
        let (is_cell, is_marked_top) = (!json.has_body(), json.attributes.is_set("top"));
        let module = Module { name, place, is_cell, is_marked_top, ..Module::default() };
        let (gates, nets) = (Gates::new(place), Nets::default());
        let mut reader = ModuleReader { json, design, reading, modules: &modules, module, gates, nets };
        reader.declare(reading.top.map_or(!used.contains(name), |top| top == name))?;
        if json.has_body() {
            // As in Verilog, a module keeps its error until it is used.
            reader.module.refusal = reader.body(&json.roles(&modules)).err();
        }
        let module = reader.module;
        design.add(module)?;
    }
    Ok(())
}

impl<'a> ModuleReader<'a, '_> {
    fn place(&self, attributes: &Values) -> Place {
        self.reading.places.place(attributes).unwrap_or(self.module.place)
    }

    fn body(&mut self, cells: &[(Role, &'a str, &'a JsonCell)]) -> Outcome<()> {
        let (json, drivers, idle) = (self.json, self.count_drivers(cells), registers::idle_variables(self.json));
        if self.reading.undriven_is_unknown {
            let read = json
                .cells
                .values()
                .flat_map(|cell| cell.connections.values())
                .chain(json.ports.values().map(|port| &port.bits));
            for net in read.flatten().filter_map(|bit| bit.net()).filter(|net| !drivers.contains_key(net)) {
                self.nets.values.entry(net).or_insert_with(|| self.gates.unknown());
            }
        }
        let operators = cells.iter().filter(|(role, ..)| *role == Role::Operator).map(|&(_, name, cell)| (name, cell));
        let read_early = self.lower_operators(&Vec::from_iter(operators), &drivers)?;
        self.name_values();
        for net in
            read_early.into_iter().filter(|net| self.name_of(*net).is_none() && !idle.contains(net)).collect::<Vec<_>>()
        {
            let bit = self.own_bit(net);
            self.connect(bit, JsonBit::Net(net));
        }

        let mut ports: HashMap<&str, Vec<&JsonCell>> = HashMap::default();
        for &(role, name, cell) in cells {
            self.gates.place = self.place(&cell.attributes);
            match role {
                // A model of an SRAM sets its output to X at one edge, and to the word at the other.
                Role::Register => self.register(name, cell, |net, data| {
                    idle.contains(&net) || data == JsonBit::UNKNOWN && drivers.get(&net).is_some_and(|&count| count > 1)
                })?,
                Role::MemoryPort => ports.entry(cell.memory().unwrap_or_default()).or_default().push(cell),
                Role::Table => self.table(name, cell)?,
                Role::TriState => self.tri_state(name, cell)?,
                Role::Instance => self.instance(name, cell)?,
                Role::Unsupported => {
                    return refuse(self.gates.place, format!("Yosys's cell `{}` is not modelled", cell.kind));
                }
                Role::Operator | Role::Ignored => {}
            }
        }
        for (name, memory) in json.memories.iter() {
            self.memory(name, memory, ports.remove(name).unwrap_or_default())?;
        }
        for wire in json.netnames.values() {
            for (net, value) in
                wire.bits.iter().zip(wire.attributes.bits("init")).filter_map(|(bit, value)| bit.net().zip(value))
            {
                if !idle.contains(&net) && !self.nets.values.contains_key(&net) {
                    let bit = self.own_bit(net);
                    self.module.initial.insert(bit, value);
                }
            }
        }
        let outputs: HashSet<u32> =
            json.ports.values().flat_map(|port| &port.bits).filter_map(|bit| bit.net()).collect();
        self.connect_names(|net| idle.contains(&net) || !drivers.contains_key(&net) && !outputs.contains(&net));
        Ok(())
    }
}
