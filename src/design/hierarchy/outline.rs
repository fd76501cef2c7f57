//! A module seen from outside, as a macro: its pins and nothing else.

use foldhash::HashSet;

use super::{Instance, Item, Module};
use crate::design::cells::supply;
use crate::design::{CellSpec, Direction, PinSpec};

impl Module<'_> {
    /// Whether it does anything. Supplies and pulls that drive no output do not count.
    pub(super) fn has_body(&self) -> bool {
        if self.table.is_some() || self.items.iter().any(|(item, _)| !matches!(item, Item::Drive(_))) {
            return true;
        }
        let bits_of = |direction| {
            let ports = self.ports.iter().filter(move |port| port.direction == direction);
            ports.flat_map(|port| port.bits.of(&self.bits))
        };
        let outputs: HashSet<_> = bits_of(Direction::Output).collect();
        let inouts: HashSet<_> = bits_of(Direction::Inout).collect();
        let acts = |drive: &crate::design::Drive<_>| {
            let is_pulled = inouts.contains(&drive.net) && supply::level_by_name(self.wire(drive.net).name).is_none();
            is_pulled || outputs.contains(&drive.net) || drive.data.net().or(drive.enable.net()).is_some()
        };
        self.drives.iter().any(acts) || bits_of(Direction::Input).any(|bit| outputs.contains(bit))
    }

    /// Whether a module without a body is a filler, tap, decap or antenna cell.
    pub(super) fn is_physical(&self) -> bool {
        let signals: Vec<_> = self.ports.iter().filter(|port| supply::level_by_name(port.name).is_none()).collect();
        let has_one_pin = matches!(signals[..], [port] if port.bits.len == 1 && port.direction != Direction::Output);
        signals.is_empty() || (has_one_pin && (self.is_cell || supply::is_physical_by_name(self.name)))
    }

    pub(super) fn port_bits(&self) -> u64 {
        self.ports.iter().map(|port| u64::from(port.bits.len)).sum()
    }

    pub(in crate::design) fn outline(&self) -> CellSpec {
        let mut spec = CellSpec { is_macro: true, ..CellSpec::default() };
        for (position, port) in self.ports.iter().enumerate() {
            let bits = port.bits.of(&self.bits);
            let name = if port.name.is_empty() { (position + 1).to_string() } else { port.name.to_owned() };
            let index = |lane: usize| match self.wire(bits[lane]) {
                wire if wire.name == port.name => wire.index_of(bits[lane]),
                _ => (bits.len() > 1).then_some(lane as i32),
            };
            let pin = PinSpec { is_signed: port.is_signed, ..PinSpec::new(&name, port.direction) };
            spec.add_port(pin, (0..bits.len()).map(index));
        }
        spec
    }

    /// Of a macro that nothing declares. Each pin is an `inout`, whose use the nets around it tell.
    pub(in crate::design) fn outline_of(&self, instance: &Instance) -> CellSpec {
        let mut spec = CellSpec { is_macro: true, ..CellSpec::default() };
        for (position, connection) in instance.connections.of(&self.connections).iter().enumerate() {
            let name = if connection.port.is_empty() { (position + 1).to_string() } else { connection.port.to_owned() };
            let width = connection.bits.len as i32;
            spec.add_port(PinSpec::new(&name, Direction::Inout), (0..width).map(|lane| (width > 1).then_some(lane)));
        }
        spec
    }
}
