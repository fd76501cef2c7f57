//! The cells that stay as they are: tables, tri-state drivers, and instances of modules, gates and library cells.

use super::ModuleReader;
use super::document::{GLUE, JsonBit, JsonCell, JsonDirection, JsonWire};
use crate::design::cover::function_of_table;
use crate::design::expression::{Digit, Piece};
use crate::design::{Connection, Drive, Instance, Level, Override, STRONG, Span};
use crate::source::limits::check_width;
use crate::source::{Outcome, refuse};

impl<'a> ModuleReader<'a, '_> {
    pub fn table(&mut self, name: &str, cell: &JsonCell) -> Outcome<()> {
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

    pub fn tri_state(&mut self, name: &str, cell: &JsonCell) -> Outcome<()> {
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

    pub fn instance(&mut self, name: &'a str, cell: &'a JsonCell) -> Outcome<()> {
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
