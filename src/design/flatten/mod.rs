//! Expands the hierarchy under one module. A net takes its outermost name, as in `u1/u2/net`.
//!
//! The size of the result is worked out, and checked, before anything is expanded.

mod boundary;
mod cell;
mod flat;
mod instance;
mod loops;
mod model;
mod notes;
mod ports;
mod shared;
mod storage;

use std::fmt::Write;
use std::rc::Rc;

use foldhash::{HashMap, HashSet};

use super::hierarchy::Binding;
use super::record::{CellId, Owner, ScopeId};
use super::{Bit, Direction, Hierarchy, Instance, Item, Label, Level, Library, Module, ModuleId, Strength};
use crate::error::Remedy;
use crate::netlist::{Draft, NetId, Place};
use crate::source::limits::{Budget, check_memory, check_nesting};
use crate::source::{Outcome, Refusal, refuse};
use crate::stats::Assumed;
use boundary::{Boundary, TopPort};
use cell::{CellType, MACRO};
use flat::{Flat, FlatDriver, FlatType};
use shared::Contender;

/// A name costs one unit of the budget for this many bytes.
const NAME_BYTES_PER_UNIT: u64 = 32;

/// What is allocated at the peak, when the flattened design and the netlist are both there, with the spare room of
/// their lists: for a unit of the budget, for a flip-flop beyond its units, and for a byte of a name.
const BYTES_PER_UNIT: u64 = 40;
const BYTES_PER_FLIP_FLOP: u64 = 1000;
const BYTES_PER_NAME_BYTE: u64 = 2;

/// Of a module with everything in it.
#[derive(Clone, Copy, Default)]
struct Size {
    nets: u64,
    cost: u64,
    bytes: u64,
    depth: usize,
}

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
    if flattener.flat.outputs.is_empty() && flattener.flat.flip_flops.is_empty() {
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

    /// Refuses what is beyond the limit for its files, or beyond the memory that is left.
    fn afford(&mut self, size: Size, place: Place) -> Outcome<()> {
        let outcome = self.budget.spend(size.cost, place);
        outcome.and_then(|()| check_memory(size.cost, "nets, gates and pins", size.bytes, place)).map_err(|refusal| {
            refusal.or(Remedy::With("module", "read one of its modules")).or(Remedy::With("black_box", "cut some"))
        })
    }

    /// A library of cell models would else repeat a warning for each cell.
    fn warn_once(&mut self, place: Place, message: &str) {
        if self.warned.insert(message.to_owned()) {
            self.flat.draft.warn(place, message);
        }
    }

    /// The cell that a module is the model of, if it is one.
    fn model(&mut self, id: ModuleId, place: Place) -> Outcome<Option<Rc<CellType>>> {
        let module = &self.design[id];
        if self.is_inside_models || !module.is_model() {
            return Ok(None);
        } else if let Some(known) = self.models.get(&id) {
            return Ok(known.clone());
        }
        let reader = self.model_reader.get_or_insert_with(|| {
            Box::new(Flattener { is_inside_models: true, ..Flattener::new(self.design, self.library, self.budget) })
        });
        let unusable = |cause: Refusal| cause.within(format!("cell `{}` cannot be used", module.name));
        let spec = reader.describe_model(id).map_err(unusable)?;
        // A pin that lets go is noted where it meets its net in the design.
        let lets_go =
            spec.iter().flat_map(|spec| &spec.pins).any(|pin| pin.three_state.is_some() || pin.never_drives.is_some());
        self.flat.notes.absorb(std::mem::take(&mut reader.flat.notes), |kind| !lets_go || kind != Assumed::TriState);
        reader.flat.draft.take_warnings().iter().for_each(|warning| self.warn_once(warning.place, &warning.message));
        if let Some(spec) = spec.as_ref().filter(|spec| spec.parameters.is_empty()) {
            self.modelled.add(module.name, spec.clone());
        }
        let cell = spec.map(|spec| CellType::new(module.name, spec, &mut self.flat, place)).transpose()?;
        Ok(self.models.entry(id).or_insert(cell.map(Rc::new)).clone())
    }

    /// Prepares the modules and cells under a module, and finds its size. Binding has bounded the recursion.
    fn measure(&mut self, id: ModuleId) -> Outcome<Size> {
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
