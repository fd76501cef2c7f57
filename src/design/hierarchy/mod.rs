//! The modules of a design, as the Verilog and BLIF readers leave them.
//!
//! Instances stay unbound until all files are read, since a module or a cell may be defined after its use.

mod bind;
pub(super) mod drive;
mod module;
mod outline;
mod spelling;

use foldhash::{HashMap, HashSet};

pub(crate) use bind::{Binder, Rereading};
pub(crate) use module::{Binding, Bit, Connection, Instance, Item, Label, Module, Override, Port, Storage};

use super::record::indices;
use super::{CellSpec, Library};
use crate::error::{Remedy, did_you_mean};
use crate::netlist::{Function, GateKind};
use crate::source::limits::Budget;
use crate::source::{Outcome, Source, refuse, refuse_second, stem};

indices! {
    /// Into `Functions::list`.
    FunctionId,
    /// Into `Hierarchy::modules`.
    ModuleId,
    /// Into `Hierarchy::cells`.
    CellSpecId,
}

/// The distinct functions of a design.
#[derive(Default)]
pub(crate) struct Functions {
    pub list: Vec<Function>,
    ids: HashMap<Function, FunctionId>,
    primitives: HashMap<(GateKind, usize), FunctionId>,
}

impl Functions {
    pub fn id(&mut self, function: Function) -> FunctionId {
        *self.ids.entry(function).or_insert_with_key(|function| {
            self.list.push(function.clone());
            FunctionId::new(self.list.len() - 1)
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
    pub modules: Vec<Module<'a>>,
    by_name: HashMap<&'a str, ModuleId>,
    /// The cells, primitives and macros in use, with their names.
    pub cells: Vec<(&'a str, CellSpec)>,
    pub functions: Functions,
    /// For what the readers expand: buses and expressions over them.
    pub budget: Budget,
}

impl<'a> std::ops::Index<ModuleId> for Hierarchy<'a> {
    type Output = Module<'a>;

    fn index(&self, id: ModuleId) -> &Module<'a> {
        &self.modules[id.index()]
    }
}

impl<'a> Hierarchy<'a> {
    pub fn new(budget: Budget) -> Self {
        let (modules, by_name, cells, functions) = Default::default();
        Hierarchy { modules, by_name, cells, functions, budget }
    }

    pub fn add(&mut self, module: Module<'a>) -> Outcome<ModuleId> {
        if let Some(first) = self.by_name.insert(module.name, ModuleId::new(self.modules.len())) {
            let message = format!("module `{}` is defined twice", module.name);
            return refuse_second(module.place, self[first].place, message);
        }
        Ok(self.add_variant(module))
    }

    /// Whether the same text of the same file has given a module before.
    pub fn has_read(&self, module: &Module) -> bool {
        self.by_name.get(module.name).is_some_and(|&first| self[first].place == module.place)
    }

    /// Adds a module that its name does not lead to.
    fn add_variant(&mut self, module: Module<'a>) -> ModuleId {
        self.modules.push(module);
        ModuleId::new(self.modules.len() - 1)
    }

    fn add_cell(&mut self, name: &'a str, spec: CellSpec) -> CellSpecId {
        self.cells.push((name, spec));
        CellSpecId::new(self.cells.len() - 1)
    }

    /// The module that is asked for, marked as the top, or used by no other.
    pub fn top(&self, wanted: Option<&str>, first_file: &Source, library: &Library) -> Outcome<ModuleId> {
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
            return Ok(ModuleId::new(0));
        }
        let used: HashSet<&str> = self.modules.iter().flat_map(|module| &module.instances).map(|i| i.of).collect();
        let is_free =
            |module: &Module| !used.contains(module.name) && !library.has(module.name) && module.name != "glbl";
        let mut roots: Vec<usize> = (0..self.modules.len()).filter(|&at| is_free(&self.modules[at])).collect();
        let stem = stem(&first_file.name);
        let preferences: [&dyn Fn(&Module) -> bool; 6] = [
            &|module| module.is_marked_top,
            &|module| !module.is_cell,
            &|module| module.refusal.is_some() || !module.items.is_empty(),
            &|module| module.place.file == first_file.index,
            &|module| module.name == stem,
            &|module| !module.has_specify_block,
        ];
        for prefers in preferences {
            if roots.iter().any(|&at| prefers(&self.modules[at])) {
                roots.retain(|&at| prefers(&self.modules[at]));
            }
        }
        match roots[..] {
            // Binding will name the modules that contain each other.
            [] => Ok(ModuleId::new(0)),
            [only] => Ok(ModuleId::new(only)),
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
