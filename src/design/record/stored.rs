//! The hierarchy of a design as a pickled netlist stores it.
//!
//! These records are part of version 2 of `netlist/snapshot.rs`, in which fields and variants go by their order. A
//! [`Design`] may change freely, as long as it converts to and from them. Ports, parameters and models are not stored.

use serde::{Deserialize, Serialize};

use super::{CellId, CellOutline, Design, Direction, Leaf, LeafId, ModuleInstance, Owner, ScopeId};

/// Scopes, cells and leaves go by their positions in these lists.
#[derive(Serialize, Deserialize)]
pub(crate) struct StoredDesign {
    /// Each is a path, a module and a parent.
    scopes: Vec<(String, String, Option<u32>)>,
    /// Each is a name and its pins.
    cells: Vec<(String, Vec<(String, StoredDirection)>)>,
    leaves: Vec<StoredLeaf>,
    /// All in a row.
    leaf_names: String,
    /// The node of each pin of each leaf, or `u32::MAX` if it is not connected.
    pins: Vec<u32>,
    /// By node.
    owners: Vec<StoredOwner>,
}

#[derive(Serialize, Deserialize)]
enum StoredDirection {
    Input,
    Output,
    Inout,
}

#[derive(Serialize, Deserialize)]
struct StoredLeaf {
    name_end: usize,
    scope: usize,
    cell: usize,
    first_pin: u32,
}

#[derive(Serialize, Deserialize)]
enum StoredOwner {
    Scope(usize),
    Leaf(usize),
}

impl From<&Design> for StoredDesign {
    fn from(design: &Design) -> Self {
        let scope =
            |own: &ModuleInstance| (own.path.clone(), own.module.clone(), own.parent.map(|id| id.index() as u32));
        let pin = |(name, direction): &(String, Direction)| {
            let direction = match direction {
                Direction::Input => StoredDirection::Input,
                Direction::Output => StoredDirection::Output,
                Direction::Inout => StoredDirection::Inout,
            };
            (name.clone(), direction)
        };
        let leaf = |&Leaf { name_end, scope, cell, first_pin }: &Leaf| StoredLeaf {
            name_end,
            scope: scope.index(),
            cell: cell.index(),
            first_pin,
        };
        let owner = |owner: &Owner| match owner {
            Owner::Scope(scope) => StoredOwner::Scope(scope.index()),
            Owner::Leaf(leaf) => StoredOwner::Leaf(leaf.index()),
        };
        StoredDesign {
            scopes: design.scopes.iter().map(scope).collect(),
            cells: design.cells.iter().map(|cell| (cell.name.clone(), cell.pins.iter().map(pin).collect())).collect(),
            leaves: design.leaves.iter().map(leaf).collect(),
            leaf_names: design.leaf_names.clone(),
            pins: design.pins.clone(),
            owners: design.owners.iter().map(owner).collect(),
        }
    }
}

impl From<StoredDesign> for Design {
    fn from(StoredDesign { scopes, cells, leaves, leaf_names, pins, owners }: StoredDesign) -> Self {
        let scope = |(path, module, parent): (_, _, Option<u32>)| ModuleInstance {
            path,
            module,
            parent: parent.map(|id| ScopeId::new(id as usize)),
        };
        let pin = |(name, direction)| match direction {
            StoredDirection::Input => (name, Direction::Input),
            StoredDirection::Output => (name, Direction::Output),
            StoredDirection::Inout => (name, Direction::Inout),
        };
        let cell = |(name, pins): (_, Vec<_>)| CellOutline {
            name,
            pins: pins.into_iter().map(pin).collect(),
            parameters: Vec::new(),
        };
        let leaf = |StoredLeaf { name_end, scope, cell, first_pin }| Leaf {
            name_end,
            scope: ScopeId::new(scope),
            cell: CellId::new(cell),
            first_pin,
        };
        let owner = |owner| match owner {
            StoredOwner::Scope(scope) => Owner::Scope(ScopeId::new(scope)),
            StoredOwner::Leaf(leaf) => Owner::Leaf(LeafId::new(leaf)),
        };
        Design {
            scopes: scopes.into_iter().map(scope).collect(),
            cells: cells.into_iter().map(cell).collect(),
            leaves: leaves.into_iter().map(leaf).collect(),
            leaf_names,
            pins,
            owners: owners.into_iter().map(owner).collect(),
            ..Design::default()
        }
    }
}
