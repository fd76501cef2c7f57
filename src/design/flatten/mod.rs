//! Expands the hierarchy under one module. A net takes its outermost name, as in `u1/u2/net`.
//!
//! The size of the result is worked out, and checked, before anything is expanded.

mod boundary;
mod cell;
mod flat;
mod formulas;
mod instance;
mod loops;
mod memory;
mod model;
mod notes;
mod ports;
mod shared;
mod size;
mod storage;

use std::fmt::Write;
use std::rc::Rc;

use foldhash::{HashMap, HashSet};

use super::record::{CellId, Owner, ScopeId};
use super::{Bit, Direction, Hierarchy, Item, Label, Level, Library, Module, ModuleId, Strength};
use crate::netlist::{Draft, NetId, Place};
use crate::source::limits::Budget;
use crate::source::{Outcome, refuse};
use boundary::{Boundary, TopPort};
use cell::CellType;
use flat::{Flat, FlatDriver, FlatType};
use shared::Contender;
use size::Size;

/// One instance of a module, while it is expanded.
struct Scope<'d, 'a> {
    pub module: &'d Module<'a>,
    pub id: ScopeId,
    pub prefix: String,
    pub nets: Vec<Option<NetId>>,
}

/// Where a design is cut, beside its macros.
pub(crate) struct Cuts {
    /// Patterns for the paths of instances.
    pub instances: Vec<String>,
    pub loops: bool,
}

struct Flattener<'d, 'a> {
    /// Patterns for the paths of instances to cut, and whether each has matched.
    black_boxes: Vec<(String, bool)>,
    budget: Budget,
    pub design: &'d Hierarchy<'a>,
    library: &'d Library,
    pub flat: Flat,
    boundary: Boundary<'d, 'a>,
    cells: Vec<Option<Rc<CellType>>>,
    /// The cells that models describe. None where the module is expanded after all.
    models: HashMap<ModuleId, Option<Rc<CellType>>>,
    modelled: Library,
    /// Expands each model once, apart from the design.
    model_reader: Option<Box<Flattener<'d, 'a>>>,
    is_inside_models: bool,
    warned: HashSet<String>,
    /// The instances and pins that were warned about.
    remarked: HashSet<(u32, u32, String)>,
    unconnected: HashSet<&'a str>,
    sizes: Vec<Option<Size>>,
    /// For each used module, the positions of its ports.
    pub ports: Vec<HashMap<&'a str, usize>>,
    kinds: Vec<Option<FlatType>>,
    /// By the primitive's name and its number of inputs.
    primitives: HashMap<(&'a str, usize), CellId>,
    pub name: String,
    pub pins: Vec<NetId>,
    pub terminals: Vec<Option<NetId>>,
}

pub(crate) fn flatten(
    design: &Hierarchy,
    top: ModuleId,
    library: &Library,
    cuts: Cuts,
    budget: Budget,
) -> Outcome<Draft> {
    let black_boxes = cuts.instances.into_iter().map(|pattern| (pattern, false)).collect();
    let mut flattener = Flattener { black_boxes, ..Flattener::new(design, library, budget.without_memory_checks()) };
    let module = &design[top];
    let size = flattener.measure(top)?;
    flattener.afford(size, module.place)?;
    flattener.expand_top(module)?;
    if let Some((pattern, _)) = flattener.black_boxes.iter().find(|(_, has_matched)| !has_matched) {
        return refuse(
            module.place,
            format!("no cell, module or instance in `{}` matches the black box `{pattern}`", module.name),
        );
    }
    flattener.settle_boundary()?;
    if cuts.loops {
        flattener.flat.cut_loops();
    }
    if flattener.flat.outputs.is_empty() && flattener.flat.flip_flops.is_empty() && flattener.flat.memories.is_empty() {
        return refuse(module.place, format!("module `{}` has no outputs", module.name));
    }
    flattener.flat.record.models = Some(std::sync::Arc::new(flattener.modelled));
    flattener.flat.into_draft()
}

impl<'d, 'a> Flattener<'d, 'a> {
    fn new(design: &'d Hierarchy<'a>, library: &'d Library, budget: Budget) -> Self {
        Flattener {
            black_boxes: Vec::new(),
            budget,
            design,
            library,
            flat: Flat::default(),
            boundary: Boundary::default(),
            cells: vec![None; design.cells.len()],
            models: HashMap::default(),
            modelled: Library::default(),
            model_reader: None,
            is_inside_models: false,
            warned: HashSet::default(),
            remarked: HashSet::default(),
            unconnected: HashSet::default(),
            sizes: vec![None; design.modules.len()],
            ports: vec![HashMap::default(); design.modules.len()],
            kinds: vec![None; design.functions.list.len()],
            primitives: HashMap::default(),
            name: String::new(),
            pins: Vec::new(),
            terminals: Vec::new(),
        }
    }

    /// A library of cell models would else repeat a warning for each cell.
    fn warn_once(&mut self, place: Place, message: &str) {
        if self.warned.insert(message.to_owned()) {
            self.flat.draft.warn(place, message);
        }
    }

    /// A new net with the name that `bit` has in `scope`.
    pub fn create(&mut self, scope: &Scope, bit: Bit) -> NetId {
        let wire = scope.module.wire(bit);
        self.name.clear();
        self.name.extend([scope.prefix.as_str(), wire.name]);
        if let Some(index) = wire.index_of(bit) {
            _ = write!(self.name, "[{index}]");
        }
        if wire.hidden { self.flat.hidden(&self.name, wire.place) } else { self.flat.fresh(&self.name, wire.place) }
    }

    pub fn net(&mut self, scope: &mut Scope, bit: Bit) -> NetId {
        scope.nets[bit as usize].unwrap_or_else(|| {
            let net = self.create(scope, bit);
            *scope.nets[bit as usize].insert(net)
        })
    }

    fn expand_top(&mut self, module: &'d Module<'a>) -> Outcome<()> {
        let mut scope = Scope {
            module,
            id: self.flat.record.add_scope("", module.name, None),
            prefix: String::new(),
            nets: vec![None; module.wire_of.len()],
        };
        self.record_ports(&mut scope);
        for port in &module.ports {
            for &bit in port.bits.of(&module.bits).iter().rev() {
                let (net, direction, place) = (self.net(&mut scope, bit), port.direction, port.place);
                match direction {
                    Direction::Input => self.flat.drive(net, FlatDriver::Input, place),
                    _ => self.boundary.ports.push(TopPort { net, direction, place }),
                }
            }
        }
        self.expand(&mut scope)?;
        if module.is_verilog {
            self.flat.draft.require_driven_clocks();
        }
        Ok(())
    }

    /// Notes a named primitive that reads `pins`.
    fn record_primitive(&mut self, scope: ScopeId, label: &Label<'a>, output: NetId) {
        let (record, inputs) = (&mut self.flat.record, self.pins.len());
        let cell = *self.primitives.entry((label.of, inputs)).or_insert_with(|| {
            let inputs = (1..=inputs).map(|number| (format!("in{number}"), Direction::Input));
            record.add_cell(label.of, [("out".to_owned(), Direction::Output)].into_iter().chain(inputs))
        });
        let indexed = label.index.map(|index| format!("{}[{index}]", label.name));
        let nets = [&output].into_iter().chain(&self.pins).map(|net| Some(net.index()));
        self.flat.owner = record.add_leaf(indexed.as_deref().unwrap_or(label.name), scope, cell, nets);
    }

    pub fn expand(&mut self, scope: &mut Scope<'d, 'a>) -> Outcome<()> {
        let module = scope.module;
        let mut unnamed: HashMap<&str, usize> = HashMap::default();
        for &(ref item, place) in &module.items {
            self.flat.owner = Owner::Scope(scope.id);
            match *item {
                Item::Logic { net, function, pins, is_site, label } => {
                    let (known, functions) = (&mut self.kinds[function.index()], &self.design.functions);
                    let kind = *known.get_or_insert_with(|| self.flat.kind(&functions.list[function.index()]));
                    self.pins.clear();
                    for &pin in pins.of(&module.bits) {
                        let pin = self.net(scope, pin);
                        self.pins.push(pin);
                    }
                    let net = self.net(scope, net);
                    if let Some(label) = label {
                        self.record_primitive(scope.id, &module.labels[label.index()], net);
                    }
                    self.flat.logic(net, kind, &self.pins, is_site, place);
                }
                Item::Alias { net, target } => {
                    let (net, target) = (self.net(scope, net), self.net(scope, target));
                    self.flat.drive(net, FlatDriver::Alias(target), place);
                }
                Item::Unknown(bit) => {
                    let (net, driver) = (self.net(scope, bit), self.flat.unknown_driver());
                    self.flat.drive(net, driver, place);
                }
                Item::Drive(at) => {
                    let drive = module.drives[at.index()].map(|bit| self.net(scope, bit));
                    if let (Level::Constant(level), [Strength::Supply, Strength::Supply]) =
                        (drive.data, drive.strengths)
                    {
                        self.boundary.supplies.insert(drive.net, level);
                    }
                    self.flat.shared.add(Contender { drive, cell: None, owner: self.flat.owner, place });
                }
                Item::Storage(at) => {
                    let storage = module.storages[at.index()].map(|bit| self.net(scope, bit));
                    self.flat.flip_flop(storage, None, None, place);
                }
                Item::Memory(at) => self.memory(scope, &module.memories[at.index()], place),
                Item::Instance(at) => {
                    let instance = &module.instances[at.index()];
                    self.flat.shared.blame(|| None);
                    let number = instance.name.is_empty().then(|| {
                        let count = unnamed.entry(instance.of).or_default();
                        std::mem::replace(count, *count + 1)
                    });
                    (0..instance.copies()).try_for_each(|copy| self.instantiate(scope, instance, number, copy))?;
                }
            }
        }
        for &(bit, wiring) in &module.wirings {
            let net = self.net(scope, bit);
            self.flat.shared.wirings.insert(net, wiring);
        }
        for &bit in &module.clocks {
            let net = self.net(scope, bit);
            self.flat.draft.declare_clock(net);
        }
        let mut initial: Vec<_> = module.initial.iter().collect();
        initial.sort_unstable();
        for (&bit, &value) in initial {
            let net = self.net(scope, bit);
            self.flat.initial.push((net, value));
        }
        Ok(())
    }
}
