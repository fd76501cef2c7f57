//! What a module expands to, worked out and checked before anything is expanded.

use std::rc::Rc;

use super::Flattener;
use super::cell::{CellType, MACRO};
use crate::design::hierarchy::Binding;
use crate::design::{Instance, Module, ModuleId};
use crate::error::Remedy;
use crate::netlist::Place;
use crate::netlist::memory::Memory;
use crate::source::Outcome;
use crate::source::limits::{check_memory, check_nesting};
use crate::stats::Assumed;

/// A name costs one unit of the budget for this many bytes.
const NAME_BYTES_PER_UNIT: u64 = 32;

/// What is allocated at the peak, when the flattened design and the netlist are both there, with the spare room of
/// their lists: for a unit of the budget, for a flip-flop beyond its units, and for a byte of a name.
pub(super) const BYTES_PER_UNIT: u64 = 40;
pub(super) const BYTES_PER_FLIP_FLOP: u64 = 1000;
const BYTES_PER_NAME_BYTE: u64 = 2;

/// Of a module with everything in it.
#[derive(Clone, Copy, Default)]
pub(super) struct Size {
    pub nets: u64,
    pub cost: u64,
    pub bytes: u64,
    pub depth: usize,
}

impl<'a> Flattener<'_, 'a> {
    /// Refuses what is beyond the limit for its files, or beyond the memory that is left.
    pub(super) fn afford(&mut self, size: Size, place: Place) -> Outcome<()> {
        let outcome = self.budget.spend(size.cost, place);
        outcome.and_then(|()| check_memory(size.cost, "nets, gates and pins", size.bytes, place)).map_err(|refusal| {
            refusal.or(Remedy::With("module", "read one of its modules")).or(Remedy::With("black_box", "cut some"))
        })
    }

    /// Prepares the modules and cells under a module, and finds its size. Binding has bounded the recursion.
    pub(super) fn measure(&mut self, id: ModuleId) -> Outcome<Size> {
        let (index, module) = (id.index(), &self.design[id]);
        if let Some(size) = self.sizes[index] {
            return Ok(size);
        }
        module.assumptions.iter().for_each(|&(kind, text)| self.flat.notes.add(kind, module.name, text));
        module.warnings.iter().for_each(|&(place, message)| self.warn_once(place, message));
        self.ports[index] = module.ports.iter().enumerate().map(|(at, port)| (port.name, at)).collect();
        let names: u64 = module.wires.iter().map(|wire| u64::from(wire.width()) * wire.name.len() as u64).sum();
        let nets = module.wire_of.len() as u64;
        let own = (module.items.len()
            + module.bits.len()
            + module.connections.len()
            + module.ports.len()
            + module.memories.iter().map(Memory::size).sum::<usize>()
            + 16 * module.drives.len()) as u64;
        let flip_flops = module.storages.len() as u64;
        let bytes = (1 + nets + own) * BYTES_PER_UNIT + flip_flops * BYTES_PER_FLIP_FLOP + names * BYTES_PER_NAME_BYTE;
        let mut size = Size { nets, bytes, cost: 1 + nets + own + names / NAME_BYTES_PER_UNIT, depth: 0 };
        for instance in &module.instances {
            let inner = self.measure_instance(instance, module)?;
            let prefix = instance.name.len().max(instance.of.len()) as u64 + 8;
            let cost = inner.cost.saturating_add(inner.nets.saturating_mul(prefix) / NAME_BYTES_PER_UNIT);
            size.cost = size.cost.saturating_add(cost.saturating_mul(instance.copies().into()));
            size.nets = size.nets.saturating_add(inner.nets.saturating_mul(instance.copies().into()));
            let path = if instance.name.is_empty() { prefix } else { instance.name.len() as u64 + 1 };
            let bytes = inner.bytes.saturating_add(inner.nets.saturating_mul(path * BYTES_PER_NAME_BYTE));
            size.bytes = size.bytes.saturating_add(bytes.saturating_mul(instance.copies().into()));
            size.depth = size.depth.max(inner.depth + 1);
        }

        check_nesting(size.depth, "modules are", module.place)?;
        Ok(*self.sizes[index].insert(size))
    }

    fn measure_instance(&mut self, instance: &Instance<'a>, within: &Module) -> Outcome<Size> {
        let connections = instance.connections.of(&within.connections);
        let bits = connections.iter().map(|connection| u64::from(connection.bits.len)).sum::<u64>();
        let mut size = match instance.binding {
            Binding::Module(id) => match self.model(id, instance.place)? {
                Some(cell) => cell.size,
                None => self.measure(id)?,
            },
            Binding::Cell(id) => match &self.cells[id.index()] {
                Some(cell) => cell.size,
                None => {
                    let (name, spec) = &self.design.cells[id.index()];
                    if spec.is_macro {
                        self.flat.notes.add(Assumed::Macros, name, MACRO);
                    }
                    let cell = CellType::new(name, spec.clone(), &mut self.flat, instance.place);
                    let cell = cell.map_err(|cause| cause.within(instance.describe(within.name)))?;
                    self.cells[id.index()].insert(Rc::new(cell)).size
                }
            },
            Binding::Unknown if connections.is_empty() && self.unconnected.insert(instance.of) => {
                let message = format!("unknown cell `{}` has no connections; it is ignored", instance.of);
                self.flat.draft.warn(instance.place, message);
                Size::default()
            }
            Binding::Unknown | Binding::Ignored => Size::default(),
        };
        let own = 1 + (connections.len() as u64).max(bits / u64::from(instance.copies()));
        size.cost = size.cost.saturating_add(own);
        size.bytes = size.bytes.saturating_add(instance.name.len() as u64 * BYTES_PER_NAME_BYTE);
        Ok(size)
    }
}
