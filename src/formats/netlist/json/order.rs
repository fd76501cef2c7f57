//! Which cells drive each net, and the order in which operators become gates.

use foldhash::HashMap;

use super::document::{JsonBit, JsonCell, JsonDirection};
use super::{ModuleReader, Role, operators};
use crate::source::{Outcome, refuse};

impl ModuleReader<'_, '_> {
    /// For each net, how many pins may drive it. Those of a cell that Yosys does not know all may.
    pub fn count_drivers(&self, cells: &[(Role, &str, &JsonCell)]) -> HashMap<u32, usize> {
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
    pub fn lower_operators(&mut self, cells: &[(&str, &JsonCell)], drivers: &HashMap<u32, usize>) -> Outcome<Vec<u32>> {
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
}
