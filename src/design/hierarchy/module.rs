//! One module: it numbers its own bits, and lists items over them.

use std::rc::Rc;

use foldhash::HashMap;

use super::drive::{Drive, Wiring};
use super::{CellSpecId, FunctionId, ModuleId};
use crate::design::expression::Piece;
use crate::design::record::{Parameter, indices};
use crate::design::table::PrimitiveTable;
use crate::design::{Direction, Span};
use crate::netlist::memory::Memory;
use crate::netlist::{Place, Signal};
use crate::source::Refusal;
use crate::stats::Assumed;

/// One bit of a wire, numbered within its module.
pub(crate) type Bit = u32;

indices! {
    /// Into `Module::storages`.
    StorageId,
    /// Into `Module::instances`.
    InstanceId,
    /// Into `Module::labels`.
    LabelId,
    /// Into `Module::drives`.
    DriveId,
    /// Into `Module::memories`.
    MemoryId,
}

/// What a named primitive is called.
pub(crate) struct Label<'a> {
    pub of: &'a str,
    pub name: &'a str,
    /// Its index in an array of instances.
    pub index: Option<i32>,
}

#[derive(Clone, Copy)]
pub(crate) struct Wire<'a> {
    pub name: &'a str,
    /// Its least significant bit; the others follow.
    pub first: Bit,
    /// The left and right index of a bus.
    pub range: Option<(i32, i32)>,
    /// Made up by the reader: the name is only a label.
    pub hidden: bool,
    pub place: Place,
}

impl Wire<'_> {
    pub fn width(&self) -> u32 {
        self.range.map_or(1, |(left, right)| left.abs_diff(right) + 1)
    }

    pub fn bits(&self) -> std::ops::Range<Bit> {
        self.first..self.first + self.width()
    }

    pub fn index_of(&self, bit: Bit) -> Option<i32> {
        let offset = (bit - self.first) as i32;
        self.range.map(|(left, right)| if left >= right { right + offset } else { right - offset })
    }
}

pub(crate) struct Port<'a> {
    pub name: &'a str,
    pub direction: Direction,
    /// The least significant first.
    pub bits: Span,
    pub is_signed: bool,
    pub place: Place,
}

/// A flip-flop or latch, over bits or nets.
#[derive(Clone, Copy)]
pub(crate) struct Storage<T> {
    pub state: T,
    pub next: T,
    /// What full scan sees in place of `next`: BLIF cuts a latch at its data pin.
    pub cut: Option<T>,
    /// A flip-flop loads when this rises. A latch is open while it is 1, and its `next` is its state while it is not.
    pub clock: Option<Signal<T>>,
    /// They act at once, and `clear` wins.
    pub clear: Option<Signal<T>>,
    pub preset: Option<Signal<T>>,
    pub is_latch: bool,
}

impl<T: Copy> Storage<T> {
    pub fn map<U>(self, mut net: impl FnMut(T) -> U) -> Storage<U> {
        let (state, next) = (net(self.state), net(self.next));
        let cut = self.cut.map(&mut net);
        let signals = [self.clock, self.clear, self.preset];
        let [clock, clear, preset] = signals.map(|s| s.map(|s| Signal { net: net(s.net), inverted: s.inverted }));
        Storage { state, next, cut, clock, clear, preset, is_latch: self.is_latch }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Connection<'a> {
    /// Empty where ports are connected by position.
    pub port: &'a str,
    pub bits: Span,
    /// A number, which takes the port's width without a remark.
    pub is_constant: bool,
    pub is_signed: bool,
}

/// A value for a parameter, from an instance or a `defparam`.
#[derive(Clone)]
pub(crate) struct Override<'a> {
    /// The instances on the way, then the parameter: an empty name where its position tells.
    pub path: Vec<&'a str>,
    pub value: Rc<[Piece]>,
    pub place: Place,
}

impl Override<'_> {
    /// As the instance of that name sees it, if it leads there.
    pub(super) fn below(&self, name: &str) -> Option<Self> {
        let leads_there = self.path.len() > 1 && self.path[0] == name;
        leads_there.then(|| Override { path: self.path[1..].to_vec(), value: self.value.clone(), place: self.place })
    }
}

#[derive(Clone, Copy, Default)]
pub(crate) enum Binding {
    #[default]
    Unknown,
    Ignored,
    Module(ModuleId),
    Cell(CellSpecId),
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Instance<'a> {
    pub of: &'a str,
    /// Empty in BLIF, whose instances have no names.
    pub name: &'a str,
    pub array: Option<(i32, i32)>,
    pub connections: Span,
    pub overrides: Span,
    pub binding: Binding,
    pub place: Place,
}

impl Instance<'_> {
    pub fn copies(&self) -> u32 {
        self.array.map_or(1, |(left, right)| left.abs_diff(right) + 1)
    }

    pub fn describe(&self, module: &str) -> String {
        match self.name {
            "" => format!("an instance in `{module}`"),
            name => format!("instance `{name}`"),
        }
    }

    /// The index of one of an array's instances, which are counted from the right.
    pub fn index_of(&self, copy: u32) -> Option<i32> {
        self.array.map(|(left, right)| if left >= right { right + copy as i32 } else { right - copy as i32 })
    }
}

pub(crate) enum Item {
    /// A fault site if `is_site`, else glue.
    Logic {
        net: Bit,
        function: FunctionId,
        pins: Span,
        is_site: bool,
        label: Option<LabelId>,
    },
    Alias {
        net: Bit,
        target: Bit,
    },
    /// The constant X.
    Unknown(Bit),
    Drive(DriveId),
    Storage(StorageId),
    Memory(MemoryId),
    Instance(InstanceId),
}

#[derive(Default)]
pub(crate) struct Module<'a> {
    pub name: &'a str,
    pub place: Place,
    pub wires: Vec<Wire<'a>>,
    /// The index in `wires` of each bit.
    pub wire_of: Vec<u32>,
    pub ports: Vec<Port<'a>>,
    pub items: Vec<(Item, Place)>,
    pub bits: Vec<Bit>,
    pub storages: Vec<Storage<Bit>>,
    pub memories: Vec<Memory<Bit>>,
    pub instances: Vec<Instance<'a>>,
    pub connections: Vec<Connection<'a>>,
    pub labels: Vec<Label<'a>>,
    pub drives: Vec<Drive<Bit>>,
    pub wirings: Vec<(Bit, Wiring)>,
    /// Declared to be clocks, as by BLIF's `.clock`.
    pub clocks: Vec<Bit>,
    /// Those of its instances.
    pub overrides: Vec<Override<'a>>,
    pub defparams: Vec<Override<'a>>,
    /// That of a user-defined primitive.
    pub table: Option<Rc<PrimitiveTable>>,
    /// Made if the module is used. Each goes on after the module's name.
    pub assumptions: Vec<(Assumed, &'static str)>,
    pub initial: HashMap<Bit, bool>,
    /// Given only if the module is used.
    pub warnings: Vec<(Place, &'static str)>,
    /// Why it cannot be used. Cell models and test benches may share a file with a netlist.
    pub refusal: Option<Refusal>,
    /// It can have parameters, and be read again.
    pub is_verilog: bool,
    /// A primitive, or a module within `` `celldefine ``.
    pub is_cell: bool,
    pub has_specify_block: bool,
    /// What its instances set, if it is a cell's model.
    pub parameters: Vec<Parameter>,
    pub is_marked_top: bool,
}

impl<'a> Module<'a> {
    /// Whether an instance of it is one cell, whose gates only describe what it does.
    pub fn is_model(&self) -> bool {
        self.is_cell || self.has_specify_block
    }

    pub fn add_wire(&mut self, name: &'a str, range: Option<(i32, i32)>, hidden: bool, place: Place) -> Wire<'a> {
        let wire = Wire { name, first: self.wire_of.len() as Bit, range, hidden, place };
        self.wire_of.resize(self.wire_of.len() + wire.width() as usize, self.wires.len() as u32);
        self.wires.push(wire);
        wire
    }

    pub fn wire(&self, bit: Bit) -> Wire<'a> {
        self.wires[self.wire_of[bit as usize] as usize]
    }

    pub fn add_logic(&mut self, net: Bit, function: FunctionId, pins: &[Bit], is_site: bool, place: Place) {
        let pins = Span::pushed(&mut self.bits, pins.iter().copied());
        self.items.push((Item::Logic { net, function, pins, is_site: is_site && pins.len > 0, label: None }, place));
    }

    /// Names the logic that was added last.
    pub fn label_last(&mut self, name: Label<'a>) {
        if let Some((Item::Logic { label, .. }, _)) = self.items.last_mut() {
            *label = Some(LabelId::new(self.labels.len()));
            self.labels.push(name);
        }
    }

    pub fn add_storage(&mut self, storage: Storage<Bit>, place: Place) {
        self.items.push((Item::Storage(StorageId::new(self.storages.len())), place));
        self.storages.push(storage);
    }

    pub fn add_memory(&mut self, memory: Memory<Bit>, place: Place) {
        self.items.push((Item::Memory(MemoryId::new(self.memories.len())), place));
        self.memories.push(memory);
    }

    pub fn add_drive(&mut self, drive: Drive<Bit>, place: Place) {
        self.items.push((Item::Drive(DriveId::new(self.drives.len())), place));
        self.drives.push(drive);
    }

    pub fn add_instance(&mut self, instance: Instance<'a>) {
        self.items.push((Item::Instance(InstanceId::new(self.instances.len())), instance.place));
        self.instances.push(instance);
    }

    pub fn assume(&mut self, kind: Assumed, text: &'static str) {
        if !self.assumptions.contains(&(kind, text)) {
            self.assumptions.push((kind, text));
        }
    }

    pub fn warn_once(&mut self, place: Place, message: &'static str) {
        if self.warnings.iter().all(|&(_, known)| known != message) {
            self.warnings.push((place, message));
        }
    }
}
