//! Yosys's JSON, from `write_json` at any stage after `proc`.
//!
//! Each module is read by itself, so no gate is shared between two instances, and a lock-step twin stays whole. A
//! gate-level cell stays one gate. Word-level operators become gates here, and registers and memories stay as they are.

pub(crate) mod document;
mod gates;
mod memories;
mod nets;
mod operators;
mod places;
mod registers;

use foldhash::{HashMap, HashSet};
use typed_arena::Arena;

use crate::design::cover::{MAX_TABLE_PINS, function_of_table};
use crate::design::expression::{Digit, Piece};
use crate::design::{Connection, Drive, Hierarchy, Instance, Level, Module, Override, STRONG, Span};
use crate::netlist::Place;
use crate::source::limits::check_width;
use crate::source::{Outcome, refuse};
use crate::stats::Assumed;
use document::{
    ASSUMPTIONS, Document, GLUE, JsonBit, JsonCell, JsonDirection, JsonMemory, JsonModule, JsonWire, Values,
};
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

    /// For each net, how many pins may drive it. Those of a cell that Yosys does not know all may.
    fn count_drivers(&self, cells: &[(Role, &str, &JsonCell)]) -> HashMap<u32, usize> {
        let mut drivers = HashMap::default();
        let mut count = |bits: &[JsonBit], step: usize| {
            bits.iter().filter_map(|bit| bit.net()).for_each(|net| *drivers.entry(net).or_default() += step);
        };
        self.json.ports.values().for_each(|port| match port.direction {
            Some(JsonDirection::Output) => {}
            direction => count(&port.bits, usize::from(direction == Some(JsonDirection::Input))),
        });
        for &(role, _, cell) in cells {
            match role {
                Role::Operator | Role::Table | Role::TriState => count(cell.pin("Y"), 1),
                Role::Register => count(cell.pin("Q"), 1),
                Role::MemoryPort if cell.kind.starts_with("$memrd") => count(cell.pin("DATA"), 1),
                Role::Instance => cell.connections.iter().for_each(|(pin, bits)| match cell.port_directions.get(pin) {
                    Some(JsonDirection::Input) => {}
                    direction => count(bits, usize::from(direction == Some(&JsonDirection::Output))),
                }),
                _ => {}
            }
        }
        drivers
    }

    /// Gives each operator's nets their values, after those of its pins.
    ///
    /// Words may form a loop where their bits do not, as a chain of carries does. Returns the nets that were read first.
    fn lower_operators(&mut self, cells: &[(&str, &JsonCell)], drivers: &HashMap<u32, usize>) -> Outcome<Vec<u32>> {
        const PINS: [&str; 3] = ["A", "B", "S"];
        let nets = |bits: &[JsonBit]| Vec::from_iter(bits.iter().filter_map(|bit| bit.net()));
        let outputs =
            |(at, &(_, cell)): (usize, &(&str, &JsonCell))| nets(cell.pin("Y")).into_iter().map(move |net| (net, at));
        let operator_of: HashMap<u32, usize> = cells.iter().enumerate().flat_map(outputs).collect();
        let (mut is_seen, mut read_early) = (vec![false; cells.len()], std::collections::BTreeSet::new());
        // Each cell is on the stack twice: to put its drivers there, and to be lowered after them.
        let mut open: Vec<(usize, bool)> = (0..cells.len()).rev().map(|at| (at, false)).collect();
        while let Some((at, is_ready)) = open.pop() {
            let (name, cell) = cells[at];
            let read = PINS.iter().flat_map(|pin| nets(cell.pin(pin))).filter(|net| operator_of.contains_key(net));
            if !is_ready {
                if !std::mem::replace(&mut is_seen[at], true) {
                    open.push((at, true));
                    open.extend(read.map(|net| (operator_of[&net], false)).filter(|&(driver, _)| !is_seen[driver]));
                }
                continue;
            }
            read_early.extend(read.filter(|net| !self.nets.values.contains_key(net)));
            let place = self.place(&cell.attributes);
            let Some(cost) = operators::cost(cell) else {
                return refuse(place, format!("the pins of `{name}` differ in width"));
            };
            self.design.budget.spend(cost, place)?;
            self.gates.place = place;
            let pins = PINS.map(|pin| cell.pin(pin).iter().map(|&bit| self.value(bit)).collect());
            for (bit, value) in cell.pin("Y").iter().zip(self.gates.operator(cell, pins)) {
                let Some(net) = bit.net() else { continue };
                if drivers[&net] > 1 {
                    let named = self.name_of(net).map_or(name, |(name, _)| name);
                    return refuse(place, format!("net `{named}` has two drivers"));
                }
                self.nets.values.insert(net, value);
            }
        }
        Ok(read_early.into_iter().collect())
    }

    fn table(&mut self, name: &str, cell: &JsonCell) -> Outcome<()> {
        let (place, rows) = (self.gates.place, 1 << cell.pin("A").len());
        let table: Option<Vec<bool>> =
            cell.parameters.bits("LUT").into_iter().chain(std::iter::repeat(Some(false))).take(rows).collect();
        let (Some(table), &[JsonBit::Net(net)]) = (table, cell.pin("Y")) else {
            return refuse(place, format!("the table `{name}` has an X, or not one output"));
        };
        let pins: Vec<_> = cell.pin("A").iter().map(|&bit| self.read(bit)).collect();
        let is_site = !cell.attributes.is_set(GLUE);
        let (bit, function) = (self.own_bit(net), self.design.functions.id(function_of_table(&table)));
        self.module.add_logic(bit, function, &pins, is_site, place);
        Ok(())
    }

    fn tri_state(&mut self, name: &str, cell: &JsonCell) -> Outcome<()> {
        let (&[enable], true) = (cell.pin("EN"), cell.pin("A").len() == cell.pin("Y").len()) else {
            return refuse(self.gates.place, format!("the pins of `{name}` differ in width"));
        };
        for (&data, net) in cell.pin("A").iter().zip(cell.pin("Y")).filter_map(|(data, bit)| Some((data, bit.net()?))) {
            let [data, enable] = [data, enable].map(|bit| Level::of(self.read(bit), false));
            let drive = Drive { enable, ..Drive::steady(self.own_bit(net), data, STRONG) };
            self.module.add_drive(drive, self.gates.place);
        }
        Ok(())
    }

    fn instance(&mut self, name: &'a str, cell: &'a JsonCell) -> Outcome<()> {
        let place = self.gates.place;
        // Yosys numbers what goes by position, in a cell that it does not know: `$1`, `$2` and so on.
        let position = |name: &str| name.strip_prefix('$').and_then(|number| number.parse::<u32>().ok());
        let named = |name: &'a str| if position(name).is_some() { "" } else { name };
        let mut pins: Vec<_> = cell.connections.iter().collect();
        pins.sort_by_key(|&(pin, _)| position(pin));
        let ports =
            self.modules.get(cell.kind.as_str()).filter(|module| module.has_body() && self.reading.undriven_is_unknown);
        let is_open = |(name, port): &(&str, &JsonWire)| {
            port.direction == Some(JsonDirection::Input) && cell.pin(name).is_empty()
        };
        let open = ports.into_iter().flat_map(|module| module.ports.iter()).filter(is_open);
        let open: Vec<_> = open.map(|(name, port)| (name, vec![JsonBit::UNKNOWN; port.bits.len()])).collect();
        pins.retain(|(pin, _)| open.iter().all(|(name, _)| name != pin));
        pins.extend(open.iter().map(|(name, bits)| (*name, bits)));
        let connection = |(pin, bits): (&'a str, &Vec<JsonBit>)| {
            let is_constant = bits.iter().all(|bit| bit.net().is_none());
            let bits: Vec<_> = bits.iter().map(|&bit| self.read(bit)).collect();
            Connection {
                port: named(pin),
                bits: Span::pushed(&mut self.module.bits, bits),
                is_constant,
                is_signed: false,
            }
        };
        let connections: Vec<_> = pins.into_iter().map(connection).collect();
        let mut overrides = Vec::new();
        for parameter in cell.parameters.0.keys() {
            let digit =
                |bit: Option<bool>| bit.map_or(Digit::Unknown, |bit| if bit { Digit::One } else { Digit::Zero });
            let mut digits: Vec<Digit> = cell.parameters.bits(parameter).into_iter().map(digit).collect();
            digits.resize(check_width(digits.len().max(1) as u64, place)?, Digit::Zero);
            overrides.push(Override {
                path: vec![named(parameter)],
                value: [Piece::constant(&digits, false)].into(),
                place,
            });
        }
        let connections = Span::pushed(&mut self.module.connections, connections);
        let overrides = Span::pushed(&mut self.module.overrides, overrides);
        self.module.add_instance(Instance {
            of: &cell.kind,
            name,
            connections,
            overrides,
            place,
            ..Instance::default()
        });
        Ok(())
    }
}
