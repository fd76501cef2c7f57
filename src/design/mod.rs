//! A hierarchical design, as the Verilog and BLIF readers leave it, and its way to a flat netlist.
//!
//! A module numbers its own bits and lists items over them. Instances stay unresolved until
//! [`flatten`], since a module or a library cell may be defined after its use.

mod cells;
pub(crate) mod cover;
mod flat;
mod flatten;
mod formula;
mod instance;
mod logic;
pub(crate) mod naming;
pub(crate) mod record;
mod storage;
#[cfg(test)]
mod tests;
mod yosys;

use foldhash::{HashMap, HashSet};

pub(crate) use cells::{CellSpec, Library, PinSpec, StorageSpec};
pub(crate) use flatten::flatten;
pub(crate) use logic::{Literal, Logic};

use crate::error::Remedy;
use crate::error::did_you_mean;
pub(crate) use crate::netlist::Signal;
use crate::netlist::{Function, GateKind, Place};
use crate::source::limits::Budget;
use crate::source::{Outcome, Refusal, Source, refuse, refuse_second, stem};

/// One bit of a wire, numbered within its module.
pub(crate) type Bit = u32;

/// A run of entries in one of a module's pools.
#[derive(Clone, Copy, Default)]
pub(crate) struct Span {
    pub start: u32,
    pub len: u32,
}

impl Span {
    pub fn of<T>(self, pool: &[T]) -> &[T] {
        &pool[self.start as usize..][..self.len as usize]
    }

    /// Appends `entries` to `pool`.
    pub fn pushed<T>(pool: &mut Vec<T>, entries: impl IntoIterator<Item = T>) -> Span {
        let start = pool.len();
        pool.extend(entries);
        Span { start: start as u32, len: (pool.len() - start) as u32 }
    }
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

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Direction {
    Input,
    Output,
    Inout,
}

pub(crate) struct Port<'a> {
    pub name: &'a str,
    pub direction: Direction,
    /// The least significant first.
    pub bits: Span,
    pub place: Place,
}

/// A flip-flop or latch, over bits or nets.
#[derive(Clone, Copy)]
pub(crate) struct Storage<T> {
    pub state: T,
    pub next: T,
    /// A flip-flop loads when this rises. A latch is open while it is 1, and its `next` is its state while it is not.
    pub clock: Option<Signal<T>>,
    /// They act at once, and `clear` wins.
    pub clear: Option<Signal<T>>,
    pub preset: Option<Signal<T>>,
    pub is_latch: bool,
}

impl<T: Copy> Storage<T> {
    fn map<U>(self, mut net: impl FnMut(T) -> U) -> Storage<U> {
        let (state, next) = (net(self.state), net(self.next));
        let signals = [self.clock, self.clear, self.preset];
        let [clock, clear, preset] = signals.map(|s| s.map(|s| Signal { net: net(s.net), inverted: s.inverted }));
        Storage { state, next, clock, clear, preset, is_latch: self.is_latch }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Connection<'a> {
    /// Empty where ports are connected by position.
    pub port: &'a str,
    pub bits: Span,
    /// A number, which takes the port's width.
    pub is_constant: bool,
}

pub(crate) struct Instance<'a> {
    pub of: &'a str,
    /// Empty in BLIF, whose instances have no names.
    pub name: &'a str,
    pub array: Option<(i32, i32)>,
    pub connections: Span,
    pub sets_parameters: bool,
}

pub(crate) enum Item {
    /// A fault site if `is_site`, else glue.
    Logic {
        net: Bit,
        function: FunctionId,
        pins: Span,
        is_site: bool,
    },
    Alias {
        net: Bit,
        target: Bit,
    },
    /// An index into `Module::storages`.
    Storage(u32),
    /// An index into `Module::instances`.
    Instance(u32),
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
    pub instances: Vec<Instance<'a>>,
    pub connections: Vec<Connection<'a>>,
    pub initial: HashMap<Bit, bool>,
    /// Given only if the module is used.
    pub warnings: Vec<(Place, &'static str)>,
    /// Why it cannot be used. Cell models and test benches may share a file with a netlist.
    pub refusal: Option<Refusal>,
    pub uses_parameters: bool,
    pub is_marked_top: bool,
}

impl<'a> Module<'a> {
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
        self.items.push((Item::Logic { net, function, pins, is_site: is_site && pins.len > 0 }, place));
    }

    pub fn add_storage(&mut self, storage: Storage<Bit>, place: Place) {
        self.items.push((Item::Storage(self.storages.len() as u32), place));
        self.storages.push(storage);
    }

    pub fn add_instance(&mut self, instance: Instance<'a>, place: Place) {
        self.items.push((Item::Instance(self.instances.len() as u32), place));
        self.instances.push(instance);
    }

    pub fn warn_once(&mut self, place: Place, message: &'static str) {
        if self.warnings.iter().all(|&(_, known)| known != message) {
            self.warnings.push((place, message));
        }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct FunctionId(u32);

/// The distinct functions of a design.
#[derive(Default)]
pub(crate) struct Functions {
    list: Vec<Function>,
    ids: HashMap<Function, FunctionId>,
    primitives: HashMap<(GateKind, usize), FunctionId>,
}

impl Functions {
    pub fn id(&mut self, function: Function) -> FunctionId {
        *self.ids.entry(function).or_insert_with_key(|function| {
            self.list.push(function.clone());
            FunctionId(self.list.len() as u32 - 1)
        })
    }

    pub fn primitive(&mut self, kind: GateKind, pins: usize) -> FunctionId {
        if let Some(&known) = self.primitives.get(&(kind, pins)) {
            return known;
        }
        let id = self.id(Function::primitive(kind, pins));
        self.primitives.insert((kind, pins), id);
        id
    }
}

pub(crate) struct Hierarchy<'a> {
    modules: Vec<Module<'a>>,
    by_name: HashMap<&'a str, usize>,
    pub functions: Functions,
    /// For what the readers expand: buses and expressions over them.
    pub budget: Budget,
}

impl<'a> Hierarchy<'a> {
    pub fn new(budget: Budget) -> Self {
        Hierarchy { modules: Vec::new(), by_name: HashMap::default(), functions: Functions::default(), budget }
    }

    pub fn add(&mut self, module: Module<'a>) -> Outcome<()> {
        if let Some(first) = self.by_name.insert(module.name, self.modules.len()) {
            let message = format!("module `{}` is defined twice", module.name);
            return refuse_second(module.place, self.modules[first].place, message);
        }
        self.modules.push(module);
        Ok(())
    }

    /// The module that is asked for, marked as the top, or used by no other.
    pub fn top(&self, wanted: Option<&str>, first_file: &Source, library: &Library) -> Outcome<usize> {
        let Some(first) = self.modules.first() else {
            return refuse(first_file.end(), "the file has no module");
        };
        if let Some(name) = wanted {
            let hint = || did_you_mean(name, self.modules.iter().map(|module| module.name));
            let found = self.by_name.get(name.strip_prefix('\\').unwrap_or(name));
            return found
                .map_or_else(|| refuse(first.place, format!("there is no module `{name}`{}", hint())), |&at| Ok(at));
        }
        if self.modules.len() == 1 {
            return Ok(0);
        }
        let used: HashSet<&str> = self.modules.iter().flat_map(|module| &module.instances).map(|i| i.of).collect();
        let is_free = |module: &Module| !used.contains(module.name) && !library.has(module.name);
        let mut roots: Vec<usize> = (0..self.modules.len()).filter(|&at| is_free(&self.modules[at])).collect();
        let stem = stem(&first_file.name);
        let preferences: [&dyn Fn(&Module) -> bool; 4] = [
            &|module| module.is_marked_top,
            &|module| module.refusal.is_some() || !module.items.is_empty(),
            &|module| module.place.file == 0,
            &|module| module.name == stem,
        ];
        for prefers in preferences {
            if roots.iter().any(|&at| prefers(&self.modules[at])) {
                roots.retain(|&at| prefers(&self.modules[at]));
            }
        }
        match roots[..] {
            // Flattening will name the modules that contain each other.
            [] => Ok(0),
            [only] => Ok(only),
            // A module that was not read to its end may well use the others.
            [_, second, ..] => {
                Err(roots.iter().find_map(|&at| self.modules[at].refusal.clone()).unwrap_or_else(|| {
                    let names: Vec<_> = roots.iter().take(8).map(|&at| self.modules[at].name).collect();
                    let message = format!("several modules could be the top ({})", names.join(", "));
                    crate::netlist::Problem::new(self.modules[second].place, message)
                        .or(Remedy::With("module", "choose one"))
                        .into()
                }))
            }
        }
    }
}
