//! What the user built, kept beside the netlist that it was lowered to.
//!
//! It is a tree of *scopes*, which are the instances of modules, with *leaves* in them: library cells,
//! macros and named primitives. Every node belongs to a leaf, or directly to a scope.

mod index;
mod leaves;
mod stored;

use std::any::Any;
use std::sync::{Arc, OnceLock};

use foldhash::HashMap;

pub(crate) use index::indices;
pub(crate) use leaves::{Parameter, TopPort};
pub(crate) use stored::StoredDesign;

type NodeId = petgraph::graph::NodeIndex<u32>;

const UNCONNECTED: u32 = u32::MAX;

indices! {
    /// An instance of a module. The first is the top.
    ScopeId,
    /// An instance of a cell or primitive.
    LeafId,
    /// A cell or primitive.
    CellId,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Direction {
    Input,
    Output,
    Inout,
}

/// What a node is a part of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Owner {
    Scope(ScopeId),
    Leaf(LeafId),
}

impl Default for Owner {
    fn default() -> Self {
        Owner::Scope(ScopeId::default())
    }
}

#[derive(Clone, Debug)]
struct ModuleInstance {
    path: String,
    module: String,
    parent: Option<ScopeId>,
}

#[derive(Clone, Debug)]
struct CellOutline {
    name: String,
    pins: Vec<(String, Direction)>,
    parameters: Vec<Parameter>,
}

#[derive(Clone, Copy, Debug)]
struct Leaf {
    /// In `Design::leaf_names`. It starts where that of the leaf before ends.
    name_end: usize,
    scope: ScopeId,
    cell: CellId,
    /// In `Design::pins`.
    first_pin: u32,
}

/// A connected pin of a leaf instance.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct LeafPin<'a> {
    pub name: &'a str,
    pub direction: Direction,
    pub node: NodeId,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Design {
    scopes: Vec<ModuleInstance>,
    cells: Vec<CellOutline>,
    leaves: Vec<Leaf>,
    leaf_names: String,
    /// For each pin of each leaf its node; its net while the netlist is a draft.
    pins: Vec<u32>,
    /// For each node. Those after the last belong to the top.
    owners: Vec<Owner>,
    /// Those of a Verilog module, if each is one whole wire.
    pub ports: Vec<TopPort>,
    /// Whether it comes from files. A stored design has no ports and no parameters.
    pub is_fresh: bool,
    /// The cells that Verilog models describe, for `Library::of_models`. Their type belongs to a later layer.
    pub models: Option<Arc<dyn Any + Send + Sync>>,
    nodes_by_path: OnceLock<HashMap<String, Vec<NodeId>>>,
}

/// Recording.
impl Design {
    pub fn add_scope(&mut self, path: &str, module: &str, parent: Option<ScopeId>) -> ScopeId {
        self.scopes.push(ModuleInstance { path: path.to_owned(), module: module.to_owned(), parent });
        ScopeId::new(self.scopes.len() - 1)
    }

    pub fn add_cell(&mut self, name: &str, pins: impl IntoIterator<Item = (String, Direction)>) -> CellId {
        self.cells.push(CellOutline {
            name: name.to_owned(),
            pins: pins.into_iter().collect(),
            parameters: Vec::new(),
        });
        CellId::new(self.cells.len() - 1)
    }

    /// `nets` has an entry for each pin of `cell`.
    pub fn add_leaf(
        &mut self,
        name: &str,
        scope: ScopeId,
        cell: CellId,
        nets: impl IntoIterator<Item = Option<usize>>,
    ) -> Owner {
        self.leaf_names.push_str(name);
        self.leaves.push(Leaf { name_end: self.leaf_names.len(), scope, cell, first_pin: self.pins.len() as u32 });
        self.pins.extend(nets.into_iter().map(|net| net.map_or(UNCONNECTED, |net| net as u32)));
        Owner::Leaf(LeafId::new(self.leaves.len() - 1))
    }

    pub fn add_node(&mut self, owner: Owner) {
        self.owners.push(owner);
    }

    /// Moves the pins from their nets to the nodes that drive those.
    pub fn on_nodes(mut self, node_of_net: &[NodeId]) -> Design {
        for pin in self.pins.iter_mut().filter(|pin| **pin != UNCONNECTED) {
            *pin = node_of_net[*pin as usize].index() as u32;
        }
        self
    }
}

impl Design {
    /// The leaf instance that drives the node, as in `u_core/_1234_`.
    pub fn instance_path(&self, node: NodeId) -> Option<String> {
        self.leaf_of(node).map(|leaf| self.path_of(leaf))
    }

    /// Whether the top has instances of other modules.
    pub fn has_modules(&self) -> bool {
        self.scopes.len() > 1
    }

    /// The module instance that holds the node's driver: empty for the top.
    pub fn module_path(&self, node: NodeId) -> &str {
        &self.scopes[self.scope_of(node).index()].path
    }

    /// The nodes of the leaf instance with that path, glue included, in their order.
    pub fn nodes_of_instance(&self, path: &str) -> Vec<NodeId> {
        let index = self.nodes_by_path.get_or_init(|| {
            let mut index: HashMap<String, Vec<NodeId>> = HashMap::default();
            for node in (0..self.owners.len()).map(NodeId::new) {
                self.instance_path(node).into_iter().for_each(|path| index.entry(path).or_default().push(node));
            }
            index
        });
        index.get(path).cloned().unwrap_or_default()
    }

    fn owner(&self, node: NodeId) -> Owner {
        self.owners.get(node.index()).copied().unwrap_or_default()
    }

    pub fn leaf_of(&self, node: NodeId) -> Option<LeafId> {
        if let Owner::Leaf(leaf) = self.owner(node) { Some(leaf) } else { None }
    }

    fn scope_of(&self, node: NodeId) -> ScopeId {
        match self.owner(node) {
            Owner::Scope(scope) => scope,
            Owner::Leaf(leaf) => self.leaves[leaf.index()].scope,
        }
    }
}
