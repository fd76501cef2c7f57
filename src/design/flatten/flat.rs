//! The flattened design, held back from the [`Draft`] until all of it is known.
//!
//! Only then can supplies be told from signals, nets with several drivers be resolved, and the readers of a
//! flip-flop with a live asynchronous reset be moved behind that reset.

use foldhash::HashMap;

use super::notes::Notes;
use super::shared::Shared;
use crate::design::naming::Namer;
use crate::design::record::{Design, Owner, indices};
use crate::design::{BitValue, ExpressionGraph, Level, Span, Storage};
use crate::netlist::memory::Memory;
use crate::netlist::{Control, Draft, Function, NetId, Place, TypeId};
use crate::source::Outcome;

indices! {
    /// Into `Flat::flip_flops`.
    FlipFlopId,
}

/// What tracing needs to know about a gate type.
#[derive(Clone, Copy)]
pub(super) enum Transfer {
    Constant(bool),
    Wire {
        inverted: bool,
    },
    /// The constant X.
    Unknown,
    Other,
}

#[derive(Clone, Copy)]
pub(super) struct FlatType {
    pub id: TypeId,
    pub transfer: Transfer,
}

impl FlatType {
    pub fn new(function: &Function, register: impl FnOnce(Function) -> TypeId) -> FlatType {
        let inverted = function.result().is_inverted();
        let transfer = match function.result().index() {
            0 => Transfer::Constant(inverted),
            1 => Transfer::Wire { inverted },
            _ => Transfer::Other,
        };
        FlatType { id: register(function.clone()), transfer }
    }
}

#[derive(Clone, Copy)]
pub(super) enum FlatDriver {
    Input,
    Logic { kind: FlatType, pins: Span, is_site: bool },
    Alias(NetId),
    FlipFlop(FlipFlopId),
}

/// A net with its driver.
#[derive(Clone, Copy)]
pub(super) struct Driven {
    pub net: NetId,
    pub driver: FlatDriver,
    pub owner: Owner,
    pub place: Place,
}

/// Logic over nets, while it is built.
#[derive(Default)]
pub(super) struct NetLogic {
    pub pad: ExpressionGraph,
    nets: Vec<NetId>,
    leaves: HashMap<NetId, BitValue>,
}

impl NetLogic {
    pub fn value(&mut self, level: Level<NetId>) -> BitValue {
        match level {
            Level::Constant(value) => BitValue::of(value),
            Level::Net(signal) => {
                let leaf = self.leaves.entry(signal.net).or_insert_with(|| {
                    self.nets.push(signal.net);
                    BitValue::leaf(self.nets.len() as u32 - 1)
                });
                leaf.inverted_if(signal.inverted)
            }
        }
    }

    pub fn extract(&self, root: BitValue) -> (Function, Vec<NetId>) {
        let (function, leaves) = self.pad.extract(root);
        (function, leaves.into_iter().map(|leaf| self.nets[leaf as usize]).collect())
    }
}

pub(super) struct FlatFlipFlop {
    pub storage: Storage<NetId>,
    pub cell: Option<TypeId>,
    pub initial: Option<bool>,
    pub owner: Owner,
    pub place: Place,
}

#[derive(Default)]
pub(super) struct Flat {
    pub draft: Draft,
    pub namer: Namer,
    pub record: Design,
    /// What new drivers belong to.
    pub owner: Owner,
    pub drivers: Vec<Driven>,
    /// The position in `drivers` of each net's driver, plus one; 0 for none.
    driver_of: Vec<u32>,
    pub pins: Vec<NetId>,
    pub flip_flops: Vec<FlatFlipFlop>,
    pub outputs: Vec<(NetId, Place)>,
    /// Their `outputs` are positions in `memory_pins`, which come after all other outputs.
    pub memories: Vec<(Memory<NetId>, Place)>,
    pub memory_pins: Vec<(NetId, Place)>,
    pub initial: Vec<(NetId, bool)>,
    /// For a flip-flop's state and its aliases, the net that its readers see instead.
    pub seen_as: HashMap<NetId, NetId>,
    pub shared: Shared,
    pub notes: Notes,
    constants: [Option<NetId>; 2],
    unknown_type: Option<TypeId>,
}

impl Flat {
    pub fn fresh(&mut self, name: &str, place: Place) -> NetId {
        self.namer.fresh(&mut self.draft, name, place)
    }

    pub fn hidden(&mut self, label: &str, place: Place) -> NetId {
        self.namer.hidden(&mut self.draft, label, place)
    }

    pub fn kind(&mut self, function: &Function) -> FlatType {
        FlatType::new(function, |function| self.draft.function(function))
    }

    pub fn position_of_driver(&self, net: NetId) -> Option<usize> {
        self.driver_of.get(net.index()).and_then(|&at| (at as usize).checked_sub(1))
    }

    pub fn driver(&self, net: NetId) -> Option<FlatDriver> {
        self.position_of_driver(net).map(|at| self.drivers[at].driver)
    }

    /// The net behind all aliases. A ring of them ends anywhere, and is refused later.
    pub fn root(&self, net: NetId, known: &mut HashMap<NetId, NetId>) -> NetId {
        let (mut root, mut path) = (net, Vec::new());
        while let Some(FlatDriver::Alias(target)) = self.driver(root).filter(|_| !self.shared.has(root)) {
            if let Some(&found) = known.get(&root) {
                root = found;
                break;
            }
            known.insert(root, root);
            path.push(std::mem::replace(&mut root, target));
        }
        known.extend(path.into_iter().map(|alias| (alias, root)));
        root
    }

    /// A second driver is kept aside: it may turn out to let go of the net.
    pub fn drive(&mut self, net: NetId, driver: FlatDriver, place: Place) {
        let driven = Driven { net, driver, owner: self.owner, place };
        if self.position_of_driver(net).is_some() {
            return self.shared.add_rival(driven);
        }
        if self.driver_of.len() <= net.index() {
            self.driver_of.resize(2 * net.index() + 1, 0);
        }
        self.drivers.push(driven);
        self.driver_of[net.index()] = self.drivers.len() as u32;
    }

    /// Drives `net`, in place of the driver that it may have.
    pub fn redrive(&mut self, net: NetId, driver: FlatDriver, place: Place) {
        match self.position_of_driver(net) {
            Some(at) => self.drivers[at] = Driven { net, driver, owner: self.owner, place },
            None => self.drive(net, driver, place),
        }
    }

    pub fn logic_driver(&mut self, kind: FlatType, pins: &[NetId], is_site: bool) -> FlatDriver {
        FlatDriver::Logic { kind, pins: Span::pushed(&mut self.pins, pins.iter().copied()), is_site }
    }

    pub fn logic(&mut self, net: NetId, kind: FlatType, pins: &[NetId], is_site: bool, place: Place) {
        let driver = self.logic_driver(kind, pins, is_site);
        self.drive(net, driver, place);
    }

    pub fn glue(&mut self, net: NetId, logic: &NetLogic, root: BitValue, place: Place) {
        let (function, pins) = logic.extract(root);
        let kind = self.kind(&function);
        self.logic(net, kind, &pins, false, place);
    }

    pub fn constant_driver(&mut self, value: bool) -> FlatDriver {
        let kind = self.kind(&Function::constant(value));
        self.logic_driver(kind, &[], false)
    }

    pub fn unknown_driver(&mut self) -> FlatDriver {
        let id = *self.unknown_type.get_or_insert_with(|| self.draft.unknown_type());
        self.logic_driver(FlatType { id, transfer: Transfer::Unknown }, &[], false)
    }

    /// A new net that is X. No two share one, since they need not have one value.
    pub fn unknown(&mut self, place: Place) -> NetId {
        let (net, driver) = (self.hidden("unknown", place), self.unknown_driver());
        self.drive(net, driver, place);
        net
    }

    /// A net with that value.
    pub fn constant(&mut self, value: bool, place: Place) -> NetId {
        self.constants[usize::from(value)].unwrap_or_else(|| {
            let (net, driver) =
                (self.hidden(if value { "const1" } else { "const0" }, place), self.constant_driver(value));
            let owner = std::mem::take(&mut self.owner);
            self.drive(net, driver, place);
            self.owner = owner;
            *self.constants[usize::from(value)].insert(net)
        })
    }

    pub fn flip_flop(&mut self, storage: Storage<NetId>, cell: Option<TypeId>, initial: Option<bool>, place: Place) {
        self.drive(storage.state, FlatDriver::FlipFlop(FlipFlopId::new(self.flip_flops.len())), place);
        self.flip_flops.push(FlatFlipFlop { storage, cell, initial, owner: self.owner, place });
    }

    pub fn into_draft(mut self) -> Outcome<Draft> {
        let own_pins = self.pins.len();
        let loaded: Vec<NetId> = self.flip_flops.iter().map(|flip_flop| flip_flop.storage.next).collect();
        self.settle_storage();
        let seen = |net: NetId| if self.seen_as.is_empty() { net } else { *self.seen_as.get(&net).unwrap_or(&net) };
        self.pins[..own_pins].iter_mut().for_each(|pin| *pin = seen(*pin));
        let mut draft = self.draft;
        self.notes.state(&mut draft);
        for Driven { net, driver, owner, place } in self.drivers {
            if !matches!(driver, FlatDriver::Alias(_)) {
                self.record.add_node(owner);
            }
            match driver {
                FlatDriver::Input => draft.input(net, place),
                FlatDriver::Alias(target) => draft.alias(net, target, place),
                FlatDriver::Logic { kind, pins, is_site: true } => draft.gate(net, kind.id, pins.of(&self.pins), place),
                FlatDriver::Logic { kind, pins, .. } => draft.glue(net, kind.id, pins.of(&self.pins), place),
                FlatDriver::FlipFlop(at) => {
                    let FlatFlipFlop { storage, cell, initial, .. } = self.flip_flops[at.index()];
                    let Storage { clock, is_latch, clear, preset, .. } = storage;
                    let control = Control { clock, is_latch, data: loaded[at.index()], clear, preset, output: net };
                    draft
                        .flip_flop(net, seen(storage.cut.unwrap_or(storage.next)), initial, cell, place)
                        .map(|()| draft.control(control.map(seen)))
                }
            }?;
        }
        draft.keep_design(self.record);
        for (memory, place) in self.memories {
            let outputs = self.outputs.len() + memory.outputs.start..self.outputs.len() + memory.outputs.end;
            draft.memory(Memory { outputs, ..memory.map(seen) }, place);
        }
        for (mut net, place) in self.outputs.into_iter().chain(self.memory_pins) {
            if let Some(&seen) = self.seen_as.get(&net) {
                let name = draft.name(net).to_owned();
                net = draft.hidden_net(&name, place);
                draft.alias(net, seen, place)?;
            }
            draft.output(net, place);
        }
        Ok(draft)
    }
}
