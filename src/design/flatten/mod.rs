//! Expands the hierarchy under one module. A net takes its outermost name, as in `u1/u2/net`.
//!
//! The size of the result is worked out, and checked, before anything is expanded.

mod flat;
mod instance;
mod storage;

use std::fmt::Write;
use std::rc::Rc;

use foldhash::{HashMap, HashSet};

use super::record::{CellId, Owner, ScopeId};
use super::{Bit, Direction, Hierarchy, Instance, Item, Label, Library, Module};
use crate::error::Remedy;
use crate::error::did_you_mean;
use crate::netlist::{Draft, NetId, Place};
use crate::source::limits::{Budget, check_nesting};
use crate::source::{Outcome, refuse};
use flat::{Flat, FlatDriver, FlatFlipFlop, FlatType};
use instance::CellType;

/// A name costs one unit of the budget for this many bytes.
const NAME_BYTES_PER_UNIT: u64 = 32;

#[derive(Clone)]
enum Target {
    Module(usize),
    Cell(Rc<CellType>),
    /// An unknown cell without connections: a filler, a tap.
    Nothing,
}

/// Of a module with everything in it.
#[derive(Clone, Copy, Default)]
struct Size {
    nets: u64,
    cost: u64,
    depth: usize,
}

/// One instance of a module, while it is expanded.
struct Scope<'d, 'a> {
    pub module: &'d Module<'a>,
    pub id: ScopeId,
    pub prefix: String,
    pub nets: Vec<Option<NetId>>,
}

struct Flattener<'d, 'a> {
    pub design: &'d Hierarchy<'a>,
    library: &'d Library,
    pub flat: Flat,
    targets: HashMap<&'a str, Target>,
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

pub(crate) fn flatten(design: &Hierarchy, top: usize, library: &Library, mut budget: Budget) -> Outcome<Draft> {
    let mut flattener = Flattener {
        design,
        library,
        flat: Flat::default(),
        targets: HashMap::default(),
        sizes: vec![None; design.modules.len()],
        ports: vec![HashMap::default(); design.modules.len()],
        kinds: vec![None; design.functions.list.len()],
        primitives: HashMap::default(),
        name: String::new(),
        pins: Vec::new(),
        terminals: Vec::new(),
    };
    let module = &design.modules[top];
    budget.spend(flattener.measure(top, &mut Vec::new())?.cost, module.place)?;
    flattener.expand_top(module)?;
    if flattener.flat.outputs.is_empty() && flattener.flat.flip_flops.is_empty() {
        return refuse(module.place, format!("module `{}` has no outputs", module.name));
    }
    flattener.flat.into_draft()
}

impl Instance<'_> {
    pub fn copies(&self) -> u32 {
        self.array.map_or(1, |(left, right)| left.abs_diff(right) + 1)
    }

    fn describe(&self, module: &Module) -> String {
        match self.name {
            "" => format!("an instance in `{}`", module.name),
            name => format!("instance `{name}`"),
        }
    }
}

impl<'d, 'a> Flattener<'d, 'a> {
    /// Finds the modules and cells under a module, and its size. `open` lists the modules around it.
    fn measure(&mut self, index: usize, open: &mut Vec<usize>) -> Outcome<Size> {
        if let Some(size) = self.sizes[index] {
            return Ok(size);
        }
        let module = &self.design.modules[index];
        module.refusal.clone().map_or(Ok(()), Err)?;
        check_nesting(open.len(), "modules are", module.place)?;
        open.push(index);
        module.warnings.iter().for_each(|&(place, message)| self.flat.draft.warn(place, message));
        self.ports[index] = module.ports.iter().enumerate().map(|(at, port)| (port.name, at)).collect();
        let names: u64 = module.wires.iter().map(|wire| u64::from(wire.width()) * wire.name.len() as u64).sum();
        let nets = module.wire_of.len() as u64;
        let own = (module.items.len() + module.bits.len() + module.connections.len() + module.ports.len()) as u64;
        let mut size = Size { nets, cost: 1 + nets + own + names / NAME_BYTES_PER_UNIT, depth: 0 };
        for &(ref item, place) in &module.items {
            let &Item::Instance(at) = item else { continue };
            let instance = &module.instances[at.index()];
            let inner = self.measure_instance(instance, module, place, open)?;
            let prefix = instance.name.len().max(instance.of.len()) as u64 + 8;
            let cost = inner.cost.saturating_add(inner.nets.saturating_mul(prefix) / NAME_BYTES_PER_UNIT);
            size.cost = size.cost.saturating_add(cost.saturating_mul(instance.copies().into()));
            size.nets = size.nets.saturating_add(inner.nets.saturating_mul(instance.copies().into()));
            size.depth = size.depth.max(inner.depth + 1);
        }
        open.pop();
        check_nesting(size.depth, "modules are", module.place)?;
        Ok(*self.sizes[index].insert(size))
    }

    fn measure_instance(
        &mut self,
        instance: &Instance<'a>,
        within: &Module,
        place: Place,
        open: &mut Vec<usize>,
    ) -> Outcome<Size> {
        let index = match self.resolve(instance, place).map_err(|cause| cause.within(instance.describe(within)))? {
            Target::Module(index) => index,
            Target::Cell(cell) => return Ok(Size { nets: cell.own_nets(), cost: cell.cost, depth: 0 }),
            Target::Nothing => return Ok(Size { cost: 1, ..Size::default() }),
        };
        let (module, of) = (&self.design.modules[index], instance.of);
        let drives = || module.ports.iter().any(|port| port.direction == Direction::Output);
        let cause = if let Some(start) = open.iter().position(|&known| known == index) {
            let chain: Vec<_> = open[start..].iter().map(|&at| self.design.modules[at].name).collect();
            format!("module `{of}` is recursive: {} -> {of}", chain.join(" -> "))
        } else if module.refusal.is_none() && module.items.is_empty() && drives() {
            let cause = format!("{}: module `{of}` is an empty black box", instance.describe(within));
            return refuse(place, cause).map_err(|cause| {
                cause
                    .or(Remedy::With("liberty", "give its cell library"))
                    .or(Remedy::With("include", "give its netlist"))
            });
        } else if instance.sets_parameters && module.uses_parameters {
            format!("it sets parameters of `{of}`; elaborate the design first, as Yosys's `synth` does")
        } else {
            return self.measure(index, open);
        };
        refuse(place, format!("{}: {cause}", instance.describe(within)))
    }

    /// A library cell comes before a module of the same name, which is usually its model or stub.
    fn resolve(&mut self, instance: &Instance<'a>, place: Place) -> Outcome<Target> {
        let of = instance.of;
        match self.targets.get(of) {
            Some(Target::Nothing) if instance.connections.len > 0 => {}
            Some(known) => return Ok(known.clone()),
            None => {}
        }
        let target = if let Some(spec) = self.library.get(of) {
            Target::Cell(Rc::new(CellType::new(of, spec, &mut self.flat, place)?))
        } else if let Some(&index) = self.design.by_name.get(of) {
            Target::Module(index)
        } else if instance.connections.len == 0 {
            self.flat.draft.warn(place, format!("unknown cell `{of}` has no connections; it is ignored"));
            Target::Nothing
        } else {
            let cells = self.library.names();
            let hint = if of.starts_with('$') {
                "; run Yosys's `synth` to lower it to gates".into()
            } else if cells.is_empty() {
                let refusal = refuse(place, format!("unknown cell or module `{of}`"));
                return refusal.map_err(|cause| {
                    cause
                        .or(Remedy::With("liberty", "give its cell library"))
                        .or(Remedy::With("include", "give the file that defines it"))
                });
            } else {
                did_you_mean(of, cells.into_iter().chain(self.design.modules.iter().map(|module| module.name)))
            };
            return refuse(place, format!("unknown cell or module `{of}`{hint}"));
        };
        self.targets.insert(of, target.clone());
        Ok(target)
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
        let mut ports = Vec::new();
        for port in &module.ports {
            for &bit in port.bits.of(&module.bits).iter().rev() {
                let net = self.net(&mut scope, bit);
                match port.direction {
                    Direction::Input => self.flat.drive(net, FlatDriver::Input, port.place)?,
                    direction => ports.push((net, direction, port.place)),
                }
            }
        }
        self.expand(&mut scope)?;
        self.flat.owner = Owner::Scope(scope.id);
        // An inout is an output if the design drives it and an input if it reads it. Power pins are neither.
        let mut read: HashSet<NetId> = HashSet::default();
        if ports.iter().any(|&(_, direction, _)| direction == Direction::Inout) {
            let alias = |&(_, driver, _): &_| if let FlatDriver::Alias(target) = driver { Some(target) } else { None };
            read.extend(self.flat.drivers.iter().filter_map(alias));
            read.extend(self.flat.pins.iter().copied().chain(self.flat.flip_flops.iter().map(|ff| ff.storage.next)));
        }
        for (net, direction, place) in ports {
            if direction == Direction::Output || self.flat.driver(net).is_some() {
                self.flat.outputs.push((net, place));
            } else if read.contains(&net) {
                self.flat.drive(net, FlatDriver::Input, place)?;
            }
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
                    self.flat.logic(net, kind, &self.pins, is_site, place)?;
                }
                Item::Alias { net, target } => {
                    let (net, target) = (self.net(scope, net), self.net(scope, target));
                    self.flat.drive(net, FlatDriver::Alias(target), place)?;
                }
                Item::Storage(at) => {
                    let storage = module.storages[at.index()].map(|bit| self.net(scope, bit));
                    self.flat.flip_flop(FlatFlipFlop {
                        storage,
                        cell: None,
                        initial: None,
                        owner: self.flat.owner,
                        place,
                    })?;
                }
                Item::Instance(at) => {
                    let instance = &module.instances[at.index()];
                    let target = self.targets[instance.of].clone();
                    let number = instance.name.is_empty().then(|| {
                        let count = unnamed.entry(instance.of).or_default();
                        std::mem::replace(count, *count + 1)
                    });
                    (0..instance.copies())
                        .try_for_each(|copy| self.instantiate(scope, instance, &target, (number, copy), place))?;
                }
            }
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
