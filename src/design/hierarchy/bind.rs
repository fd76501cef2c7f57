//! Finds what each instance under the top is an instance of.
//!
//! A module is read once with its own parameters. Where an instance or a `defparam` sets some, it is read
//! again with those, and each distinct set gives one more module.

use std::rc::Rc;

use foldhash::HashMap;

use super::{Binding, CellSpecId, Hierarchy, Instance, Module, ModuleId, Override};
use crate::design::cells::builtin::{self, Family, Parameters, rams};
use crate::design::expression::{Digit, Lowering, Piece};
use crate::design::{CellSpec, Library};
use crate::error::Remedy;
use crate::netlist::Place;
use crate::source::limits::{Budget, check_nesting};
use crate::source::{Outcome, Refusal, refuse};

/// In units of the budget, for the description of one pin of a macro.
const PIN_COST: u64 = 32;

/// How to read a module once more.
pub(crate) struct Rereading<'r, 'a> {
    pub module: ModuleId,
    pub overrides: &'r [Override<'a>],
    /// Only the ports and parameters count: the rest may be any code.
    pub only_ports: bool,
}

pub(crate) type Reread<'r, 'a> = &'r mut dyn FnMut(&mut Hierarchy<'a>, Rereading<'_, 'a>) -> Outcome<Module<'a>>;

/// What a name stands for, before any parameter is set.
#[derive(Clone, Copy)]
enum Definition {
    Fixed(Binding),
    LibraryCell(CellSpecId),
    Module(ModuleId),
    /// A module that is cut at its ports.
    Boxed(ModuleId),
    Builtin(Family),
    Ram(rams::Model),
    /// A macro of which only the instances tell the pins.
    Undeclared,
}

type Key<'a> = (&'a str, Vec<(Vec<&'a str>, Rc<[Piece]>)>);

pub(crate) struct Binder<'r, 'a> {
    design: &'r mut Hierarchy<'a>,
    library: &'r Library,
    reread: Reread<'r, 'a>,
    /// Patterns of names, and whether each has matched.
    black_boxes: Vec<(&'r str, bool)>,
    definitions: HashMap<&'a str, Definition>,
    bindings: HashMap<Key<'a>, Binding>,
    /// The modules around the one that is being bound.
    open: Vec<&'a str>,
}

impl<'r, 'a> Binder<'r, 'a> {
    pub fn new(
        design: &'r mut Hierarchy<'a>,
        library: &'r Library,
        boxes: &'r [String],
        reread: Reread<'r, 'a>,
    ) -> Self {
        let black_boxes = boxes.iter().map(|pattern| (pattern.as_str(), false)).collect();
        let (definitions, bindings, open) = Default::default();
        Binder { design, library, reread, black_boxes, definitions, bindings, open }
    }

    /// Binds all instances under `top`. Returns the top as `defparam`s leave it, and the black boxes that matched nothing.
    pub fn bind(mut self, top: ModuleId) -> Outcome<(ModuleId, Vec<String>)> {
        // A module that holds nothing but `defparam`s may name the top from outside.
        let name = self.design[top].name;
        let all = self.design.modules.iter().flat_map(|module| &module.defparams);
        let overrides: Vec<Override> = all.filter_map(|defparam| defparam.below(name)).collect();
        let bound = self.module(top, overrides)?;
        let unmatched = self.black_boxes.iter().filter(|&&(_, has_matched)| !has_matched);
        Ok((bound, unmatched.map(|&(pattern, _)| pattern.to_owned()).collect()))
    }

    fn module(&mut self, original: ModuleId, overrides: Vec<Override<'a>>) -> Outcome<ModuleId> {
        let (own, deeper): (Vec<_>, Vec<_>) = overrides.into_iter().partition(|known| known.path.len() == 1);
        let mut id = original;
        if !own.is_empty() || !deeper.is_empty() {
            let request = Rereading { module: original, overrides: &own, only_ports: false };
            let module = (self.reread)(self.design, request)?;
            id = self.design.add_variant(module);
        }
        let module = &self.design[id];
        if let Some(refusal) = module.refusal.clone() {
            return Err(if self.open.is_empty() {
                refusal
            } else {
                refusal.or(Remedy::With("black_box", "cut its module"))
            });
        }
        check_nesting(self.open.len(), "modules are", module.place)?;

        // Of two settings of one parameter the later counts, and so the outer `defparam`.
        let mut by_instance: HashMap<&str, Vec<Override>> = HashMap::default();
        let is_top = self.open.is_empty();
        let from_here = module.defparams.iter().filter(|defparam| !is_top || defparam.below(module.name).is_none());
        for defparam in from_here.chain(&deeper) {
            by_instance.entry(defparam.path[0]).or_default().extend(defparam.below(defparam.path[0]));
        }
        self.open.push(module.name);
        for at in 0..self.design[id].instances.len() {
            let instance = self.design[id].instances[at];
            let mut overrides = instance.overrides.of(&self.design[id].overrides).to_vec();
            if !by_instance.is_empty() {
                overrides.extend(by_instance.remove(instance.name).unwrap_or_default());
            }
            self.design.modules[id.index()].instances[at].binding = self.instance(id, &instance, overrides)?;
        }
        self.open.pop();

        let unused = by_instance.iter().filter_map(|(name, left)| Some((left.first()?.place, name)));
        match unused.min_by_key(|(place, _)| (place.file, place.offset)) {
            Some((place, name)) => refuse(place, format!("module `{}` has no instance `{name}`", self.design[id].name)),
            None => Ok(id),
        }
    }

    fn instance(
        &mut self,
        within: ModuleId,
        instance: &Instance<'a>,
        mut overrides: Vec<Override<'a>>,
    ) -> Outcome<Binding> {
        let (of, place) = (instance.of, instance.place);
        let (outer, is_verilog) = (self.design[within].name, self.design[within].is_verilog);
        let context = || instance.describe(outer);
        let definition = match self.definitions.get(of) {
            Some(&known) => known,
            None => {
                let definition = self.define(within, instance).map_err(|cause| cause.within(context()))?;
                *self.definitions.entry(of).or_insert(definition)
            }
        };
        let size = |known: &Override| known.value.iter().map(|piece| 1 + piece.own.width as usize / 32).sum::<usize>();
        let cost = overrides.iter().map(|known| 4 + known.path.len() + size(known)).sum::<usize>();
        self.design.budget.spend(cost as u64, place)?;
        let key = match definition {
            Definition::Fixed(binding) => return Ok(binding),
            // What stands there by position is a delay.
            Definition::LibraryCell(cell) if !is_verilog || overrides.iter().all(|known| known.path == [""]) => {
                return Ok(Binding::Cell(cell));
            }
            Definition::Builtin(_) if !is_verilog && overrides.is_empty() && builtin::needs_parameters(of) => {
                return refuse(
                    place,
                    format!("{}: `{of}` lacks its table; have Yosys's `write_blif` add `-param`", context()),
                );
            }
            Definition::Module(id) | Definition::Boxed(id) if !self.design[id].is_verilog => {
                if is_verilog && !overrides.is_empty() {
                    return refuse(place, format!("{}: it sets parameters, but the model `{of}` has none", context()));
                }
                overrides.clear();
                (of, Vec::new())
            }
            Definition::LibraryCell(_) => {
                return refuse(
                    place,
                    format!("{}: it sets parameters, but the library cell `{of}` has none", context()),
                );
            }
            // Its module depends on which pins it connects.
            Definition::Ram(model) => {
                let cut = |cause: Refusal| cause.within(context()).or(Remedy::With("black_box", "cut it at its pins"));
                return self.ram(model, within, instance, &overrides).map_err(cut);
            }
            Definition::Undeclared => {
                let connections = instance.connections.of(&self.design[within].connections);
                let pins: u64 = connections.iter().map(|connection| u64::from(connection.bits.len) + 1).sum();
                self.design.budget.spend(pins * PIN_COST, place)?;
                let parameters = super::spelling::parameters(&overrides, self.design.budget);
                let outline = CellSpec { parameters, ..self.design[within].outline_of(instance) };
                return Ok(Binding::Cell(self.design.add_cell(of, outline)));
            }
            _ => (of, overrides.iter().map(|known| (known.path.clone(), known.value.clone())).collect()),
        };
        if let Some(&known) = self.bindings.get(&key) {
            return Ok(known);
        }
        let binding = match definition {
            Definition::Module(module) => {
                if let Some(start) = self.open.iter().position(|&known| known == of) {
                    let chain = self.open[start..].join(" -> ");
                    return refuse(place, format!("{}: module `{of}` is recursive: {chain} -> {of}", context()));
                }
                let is_model = self.design[module].is_model();
                let parameters = is_model.then(|| super::spelling::parameters(&overrides, self.design.budget));
                let bound = self.module(module, overrides)?;
                self.design.modules[bound.index()].parameters = parameters.unwrap_or_default();
                Binding::Module(bound)
            }
            Definition::Boxed(module) => {
                let parameters = super::spelling::parameters(&overrides, self.design.budget);
                let outline = CellSpec { parameters, ..self.outline(module, overrides)? };
                Binding::Cell(self.design.add_cell(of, outline))
            }
            Definition::Builtin(family) => {
                let spec = self.builtin(family, of, &overrides, place).map_err(|cause| cause.within(context()))?;
                let parameters = super::spelling::parameters(&overrides, self.design.budget);
                Binding::Cell(self.design.add_cell(of, CellSpec { parameters, ..spec }))
            }
            _ => unreachable!("the other definitions need no key"),
        };
        Ok(*self.bindings.entry(key).or_insert(binding))
    }

    /// A library cell comes before a module of the same name, which is usually its model or stub.
    fn define(&mut self, within: ModuleId, instance: &Instance<'a>) -> Outcome<Definition> {
        let (of, mut is_boxed) = (instance.of, false);
        for (pattern, has_matched) in &mut self.black_boxes {
            let matches = crate::pattern::matches(pattern, of);
            (is_boxed, *has_matched) = (is_boxed | matches, *has_matched | matches);
        }
        if let Some(mut spec) = self.library.get(of) {
            spec.is_macro |= is_boxed;
            let is_macro = spec.is_macro;
            let cell = self.design.add_cell(of, spec);
            return Ok(if is_macro { Definition::Fixed(Binding::Cell(cell)) } else { Definition::LibraryCell(cell) });
        }
        let id = self.design.by_name.get(of).copied();
        let module = id.map(|id| &self.design.modules[id.index()]);
        // A vendor's own model of a primitive is simulation code, or leans on `glbl`.
        let is_model = module.is_none_or(|module| module.is_cell || module.refusal.is_some() || !module.has_body());
        let connections = instance.connections.of(&self.design[within].connections);
        // One instance may leave open the very pin that tells the family.
        let outer = &self.design[within];
        let alike = outer.instances.iter().filter(|other| other.of == of);
        let pins = alike.flat_map(|other| other.connections.of(&outer.connections)).map(|connection| connection.port);
        if let Some(model) = rams::model(of, pins.clone()).filter(|_| is_model && !is_boxed) {
            return Ok(Definition::Ram(model));
        }
        // Yosys's JSON lists Gowin's whole library, whose `DFF` is then no cell of the user's.
        let is_defined = module.is_some_and(|module| module.is_verilog || !self.design.by_name.contains_key("DFFNSE"));
        if let Some(family) = (is_model && !is_boxed).then(|| Family::of(of, pins, is_defined)).flatten() {
            return Ok(Definition::Builtin(family));
        }
        Ok(match (id, module) {
            _ if of == "glbl" && connections.is_empty() => Definition::Fixed(Binding::Ignored),
            (Some(id), Some(Module { table: Some(table), .. })) if !is_boxed => {
                let (table, outline) = (table.clone(), self.design[id].outline());
                let spec = table.describe(outline, &mut self.design.budget, instance.place)?;
                Definition::Fixed(Binding::Cell(self.design.add_cell(of, spec)))
            }
            (Some(id), Some(module)) => {
                let is_empty = !module.has_body() && module.refusal.is_none() && !module.is_physical();
                let is_vendors = is_model && builtin::is_macro(of);
                if is_boxed || is_empty || is_vendors { Definition::Boxed(id) } else { Definition::Module(id) }
            }
            _ if is_boxed || builtin::is_macro(of) => Definition::Undeclared,
            _ => Definition::Fixed(Binding::Unknown),
        })
    }

    fn outline(&mut self, id: ModuleId, mut overrides: Vec<Override<'a>>) -> Outcome<CellSpec> {
        overrides.retain(|known| known.path.len() == 1);
        if overrides.is_empty() && self.design[id].refusal.is_none() {
            let (pins, place) = (self.design[id].port_bits(), self.design[id].place);
            return self.design.budget.spend(pins * PIN_COST, place).map(|()| self.design[id].outline());
        }
        let request = Rereading { module: id, overrides: &overrides, only_ports: true };
        let module = (self.reread)(self.design, request)?;
        module.refusal.clone().map_or(Ok(()), Err)?;
        self.design.budget.spend(module.port_bits() * PIN_COST, module.place)?;
        Ok(module.outline())
    }

    fn builtin(&mut self, family: Family, of: &str, overrides: &[Override], place: Place) -> Outcome<CellSpec> {
        with_parameters(of, overrides, &mut self.design.budget, place, |given| family.cell(of, given))
    }

    fn ram(
        &mut self,
        model: rams::Model,
        within: ModuleId,
        instance: &Instance<'a>,
        overrides: &[Override],
    ) -> Outcome<Binding> {
        let (Instance { of: name, place, .. }, Hierarchy { modules, functions, budget, .. }) =
            (*instance, &mut *self.design);
        let outer = &modules[within.index()];
        if !outer.is_verilog && overrides.is_empty() && outer.instances.iter().all(|own| own.overrides.len == 0) {
            return refuse(place, format!("`{name}` lacks its parameters; have Yosys's `write_blif` add `-param`"));
        }
        let (module, connections) =
            (Module { name, place, ..Module::default() }, instance.connections.of(&outer.connections));
        let module = with_parameters(name, overrides, budget, place, |parameters| {
            let mut builder = rams::Builder { module, parameters, connections, functions };
            model(&mut builder, name).and_then(|()| builder.finish())
        })?;
        budget.spend(module.items.len() as u64, place)?;
        Ok(Binding::Module(self.design.add_variant(module)))
    }
}

/// Makes a built-in primitive, and refuses the parameters that it has not asked for.
fn with_parameters<T>(
    of: &str,
    overrides: &[Override],
    budget: &mut Budget,
    place: Place,
    make: impl FnOnce(&mut dyn Parameters) -> Outcome<T>,
) -> Outcome<T> {
    if overrides.iter().any(|known| known.path.len() > 1 || known.path[0].is_empty()) {
        return refuse(place, format!("set the parameters of the primitive `{of}` by their names"));
    }
    let mut given = Given { overrides, budget, asked: Vec::new() };
    let made = make(&mut given)?;
    let is_unknown = |known: &&Override| {
        !given.asked.iter().any(|asked| asked == known.path[0]) && !builtin::is_electrical(known.path[0])
    };
    match overrides.iter().find(is_unknown) {
        Some(known) => refuse(known.place, format!("the parameter `{}` of `{of}` is not modelled", known.path[0])),
        None => Ok(made),
    }
}

/// The overrides of one instance of a built-in cell.
struct Given<'g, 'a> {
    overrides: &'g [Override<'a>],
    budget: &'g mut Budget,
    asked: Vec<String>,
}

impl Parameters for Given<'_, '_> {
    fn bits(&mut self, name: &str, width: usize) -> Outcome<Option<Vec<Digit>>> {
        self.asked.push(name.to_owned());
        let Some(known) = self.overrides.iter().rfind(|known| known.path[0] == name) else { return Ok(None) };
        match Lowering::default().constant(&known.value, width, self.budget, known.place)? {
            None => refuse(known.place, format!("the value of `{name}` is not constant")),
            digits => Ok(digits),
        }
    }

    fn place(&self, name: &str) -> Place {
        self.overrides.iter().rfind(|known| known.path[0] == name).map(|known| known.place).unwrap_or_default()
    }
}
