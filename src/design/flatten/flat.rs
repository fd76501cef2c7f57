//! The flattened design, held back from the [`Draft`] until all of it is known.
//!
//! Only then can clocks and resets be traced to their sources, and the readers of a flip-flop with a
//! live asynchronous reset be moved behind that reset.

use foldhash::HashMap;

use crate::design::naming::Namer;
use crate::design::record::{Design, Owner, indices};
use crate::design::{Span, Storage};
use crate::netlist::{Control, Draft, Function, NetId, Place, Problem, TypeId};
use crate::source::{Outcome, Refusal};

indices! {
    /// Into `Flat::flip_flops`.
    FlipFlopId,
}

/// What tracing needs to know about a gate type.
#[derive(Clone, Copy)]
pub(super) enum Transfer {
    Constant(bool),
    Wire { inverted: bool },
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
    pub drivers: Vec<(NetId, FlatDriver, Place)>,
    /// The position in `drivers` of each net's driver, plus one; 0 for none.
    driver_of: Vec<u32>,
    pub pins: Vec<NetId>,
    pub flip_flops: Vec<FlatFlipFlop>,
    pub outputs: Vec<(NetId, Place)>,
    pub initial: Vec<(NetId, bool)>,
    /// For a flip-flop's state and its aliases, the net that its readers see instead.
    pub seen_as: HashMap<NetId, NetId>,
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
        self.position_of_driver(net).map(|at| self.drivers[at].1)
    }

    pub fn drive(&mut self, net: NetId, driver: FlatDriver, place: Place) -> Outcome<()> {
        if let Some(first) = self.position_of_driver(net) {
            let message = format!("net `{}` has two drivers", self.draft.name(net));
            return Err(Refusal::from(Problem {
                earlier: Some(self.drivers[first].2),
                ..Problem::new(place, message)
            }));
        }
        if self.driver_of.len() <= net.index() {
            self.driver_of.resize(2 * net.index() + 1, 0);
        }
        if !matches!(driver, FlatDriver::Alias(_)) {
            self.record.add_node(self.owner);
        }
        self.drivers.push((net, driver, place));
        self.driver_of[net.index()] = self.drivers.len() as u32;
        Ok(())
    }

    pub fn logic(&mut self, net: NetId, kind: FlatType, pins: &[NetId], is_site: bool, place: Place) -> Outcome<()> {
        let pins = Span::pushed(&mut self.pins, pins.iter().copied());
        self.drive(net, FlatDriver::Logic { kind, pins, is_site }, place)
    }

    pub fn flip_flop(&mut self, flip_flop: FlatFlipFlop) -> Outcome<()> {
        self.drive(
            flip_flop.storage.state,
            FlatDriver::FlipFlop(FlipFlopId::new(self.flip_flops.len())),
            flip_flop.place,
        )?;
        self.flip_flops.push(flip_flop);
        Ok(())
    }

    pub fn into_draft(mut self) -> Outcome<Draft> {
        let own_pins = self.pins.len();
        let loaded: Vec<NetId> = self.flip_flops.iter().map(|flip_flop| flip_flop.storage.next).collect();
        self.settle_storage()?;
        let seen = |net: NetId| if self.seen_as.is_empty() { net } else { *self.seen_as.get(&net).unwrap_or(&net) };
        self.pins[..own_pins].iter_mut().for_each(|pin| *pin = seen(*pin));
        let mut draft = self.draft;
        draft.keep_design(self.record);
        for (net, driver, place) in self.drivers {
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
                        .flip_flop(net, seen(storage.next), initial, cell, place)
                        .map(|()| draft.control(control.map(seen)))
                }
            }?;
        }
        for (mut net, place) in self.outputs {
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
