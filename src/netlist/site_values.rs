//! Numbers that users attach to sites, such as rates and costs: by name, by type, or for all.

use super::{Netlist, Node, NodeId};
use crate::error::{Error, Result};

/// The name that stands for every site which is not named otherwise.
pub(crate) const ANY_SITE: &str = "*";

/// What each node is called as a type: its library cell, or else `NAND`, `LUT`, `DFF`, `INPUT` and so on.
pub(crate) struct TypeNames<'a> {
    netlist: &'a Netlist,
    of_types: Vec<&'a str>,
}

impl<'a> TypeNames<'a> {
    pub fn new(netlist: &'a Netlist) -> Self {
        let name = |gate_type: &'a super::GateType| match (&gate_type.cell, gate_type.function.pin_count()) {
            (Some(cell), _) => cell.name.as_str(),
            (None, 0) => ["0", "1"][usize::from(gate_type.function.result().is_inverted())],
            (None, _) => gate_type.function.kind().map_or("LUT", |kind| kind.name()),
        };
        TypeNames { netlist, of_types: netlist.types().iter().map(name).collect() }
    }

    pub fn of(&self, node: NodeId) -> &'a str {
        match self.netlist.node(node) {
            Node::Input => "INPUT",
            Node::FlipFlop(None) => "DFF",
            Node::Gate(id) | Node::Glue(id) | Node::FlipFlop(Some(id)) => self.of_types[id.index()],
        }
    }

    /// The type that `name` means, if it is a primitive one or in the netlist.
    pub fn find(&self, name: &str) -> Option<&'a str> {
        let name = if name.eq_ignore_ascii_case("BUFF") { "BUF" } else { name };
        let known = self
            .of_types
            .iter()
            .copied()
            .chain(super::GateKind::ALL.map(|kind| kind.name()))
            .chain(["LUT", "DFF", "INPUT"]);
        known
            .clone()
            .find(|&known| known == name)
            .or_else(|| known.clone().find(|known| known.eq_ignore_ascii_case(name)))
    }
}

impl Netlist {
    /// Each node's value: that of its name, else that of its type, else that of `*`.
    pub(crate) fn site_values(&self, named: &[(String, f64)], what: &str, most: f64) -> Result<Vec<Option<f64>>> {
        let types = TypeNames::new(self);
        let (mut values, mut of_types, mut otherwise) =
            (vec![None; self.node_count()], foldhash::HashMap::default(), None);
        for (name, value) in named {
            if !(0.0..=most).contains(value) {
                return Err(Error::input(format!("the {what} of `{name}` is {value}, which is out of range")));
            }
            let earlier = match self.find(name).is_none().then(|| types.find(name)).flatten() {
                _ if name == ANY_SITE => otherwise.replace(*value),
                Some(gate_type) => of_types.insert(gate_type, *value),
                None => values[self.site(name)?.index()].replace(*value),
            };
            if earlier.is_some() {
                return Err(Error::input(format!("the {what} of `{name}` is given twice")));
            }
        }
        Ok(self
            .nodes()
            .map(|node| values[node.index()].or_else(|| of_types.get(types.of(node)).copied()).or(otherwise))
            .collect())
    }

    /// The node's share of its library cell's area.
    pub(crate) fn area(&self, node: NodeId) -> Option<f64> {
        match self.node(node) {
            Node::Gate(id) | Node::FlipFlop(Some(id)) => self.types()[id.index()].cell.as_ref()?.area,
            _ => None,
        }
    }
}
