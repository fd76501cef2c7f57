//! The record by its leaf instances, and what only a writer of netlists needs of it.

use super::{CellOutline, Design, Direction, LeafId, LeafPin, UNCONNECTED};

/// A port of the top module.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct TopPort {
    pub name: String,
    pub direction: Direction,
    /// The left and right index of a bus.
    pub range: Option<(i32, i32)>,
    pub is_signed: bool,
    /// The names of its nets, from left to right.
    pub nets: Vec<String>,
}

/// What an instance sets.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Parameter {
    /// Empty where its position tells.
    pub name: String,
    /// As Verilog, if it is a constant that can be spelled again.
    pub value: Option<String>,
}

impl Design {
    pub fn leaves(&self) -> impl Iterator<Item = LeafId> + use<> {
        (0..self.leaves.len()).map(LeafId::new)
    }

    /// As in `u_core/_1234_`.
    pub fn path_of(&self, leaf: LeafId) -> String {
        let start = leaf.index().checked_sub(1).map_or(0, |before| self.leaves[before].name_end);
        let own = self.leaves[leaf.index()];
        match (self.scopes[own.scope.index()].path.as_str(), &self.leaf_names[start..own.name_end]) {
            ("", name) => name.to_owned(),
            (scope, name) => format!("{scope}/{name}"),
        }
    }

    fn outline_of(&self, leaf: LeafId) -> &CellOutline {
        &self.cells[self.leaves[leaf.index()].cell.index()]
    }

    pub fn cell_of(&self, leaf: LeafId) -> &str {
        &self.outline_of(leaf).name
    }

    pub fn parameters_of(&self, leaf: LeafId) -> &[Parameter] {
        &self.outline_of(leaf).parameters
    }

    /// The signal pins of its cell, connected or not.
    pub fn cell_pins_of(&self, leaf: LeafId) -> &[(String, Direction)] {
        &self.outline_of(leaf).pins
    }

    /// The connected signal pins. Those of a primitive are `out`, `in1` ...
    pub fn pins_of(&self, leaf: LeafId) -> impl Iterator<Item = LeafPin<'_>> {
        let pins = self.cell_pins_of(leaf).iter().zip(&self.pins[self.leaves[leaf.index()].first_pin as usize..]);
        let connected = pins.filter(|&(_, &node)| node != UNCONNECTED);
        connected.map(|((name, direction), &node)| LeafPin { name, direction: *direction, node: node.into() })
    }

    pub fn top_module(&self) -> &str {
        &self.scopes[0].module
    }

    /// Whether a module instance has that path.
    pub fn has_scope(&self, path: &str) -> bool {
        self.scopes.iter().any(|scope| scope.path == path)
    }

    /// Sets the parameters of the cell that was added last.
    pub fn set_parameters(&mut self, parameters: &[Parameter]) {
        self.cells.last_mut().into_iter().for_each(|cell| cell.parameters = parameters.to_vec());
    }
}
