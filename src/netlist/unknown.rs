//! Constants that stand for X or Z.
//!
//! Each is glue with the value 0, and its type has a cell name that no real cell can have. So every copy of a netlist,
//! edited or stored, keeps them apart from true zeros.

use super::{Cell, Draft, Function, GateType, Netlist, Node, NodeId, TypeId};

const UNKNOWN: &str = "1'bx (unknown)";

fn is_unknown(gate_type: &GateType) -> bool {
    gate_type.cell.as_ref().is_some_and(|cell| cell.name == UNKNOWN)
}

impl Draft {
    /// A new type for constants that stand for X or Z.
    pub fn unknown_type(&mut self) -> TypeId {
        self.cell(Function::constant(false), Cell { name: UNKNOWN.to_owned(), area: None })
    }
}

impl Netlist {
    /// Whether the node is a constant that stands for X or Z.
    pub(crate) fn is_unknown(&self, node: NodeId) -> bool {
        matches!(self.node(node), Node::Glue(id) if is_unknown(&self.types[id.index()]))
    }

    /// The constants that stand for X or Z, each of which may have either value. Nothing need read them.
    pub(crate) fn unknown_constants(&self) -> impl Iterator<Item = NodeId> {
        let count = if self.types.iter().any(is_unknown) { self.node_count() } else { 0 };
        self.nodes().take(count).filter(|&node| self.is_unknown(node))
    }
}
