//! Sorts the gates of a small circuit into columns with few crossings, by the crate `layout-rs`.

use layout::adt::dag::NodeHandle;
use layout::core::base::Orientation;
use layout::core::geometry::Point;
use layout::core::style::StyleAttr;
use layout::std_shapes::shapes::{Arrow, Element, ShapeKind};
use layout::topo::layout::VisualGraph;
use serde_json::{Value, json};

use crate::netlist::{Netlist, NodeId};

/// Beyond these a whole schematic is unreadable and slow to lay out; the page then draws cones.
const MAX_NODES: usize = 300;
const MAX_PINS: usize = 700;
const MAX_DEPTH: usize = 40;
/// Removing crossings takes seconds once the wires together pass this many columns.
const MAX_UNTANGLED_SPAN: usize = 2000;

/// The nodes of each column from the top down, or null for a circuit that is too large.
pub(super) fn columns(netlist: &Netlist) -> Value {
    let pins: usize = netlist.nodes().map(|node| netlist.pins(node).len()).sum();
    if !(1..=MAX_NODES).contains(&netlist.node_count()) || pins > MAX_PINS || netlist.summary().depth > MAX_DEPTH {
        return Value::Null;
    }
    let mut graph = VisualGraph::new(Orientation::LeftToRight);
    let gate = || {
        Element::create(ShapeKind::new_box(""), StyleAttr::simple(), Orientation::LeftToRight, Point::new(100.0, 40.0))
    };
    let handles: Vec<_> = netlist.nodes().map(|_| graph.add_node(gate())).collect();
    for node in netlist.nodes() {
        netlist
            .pins(node)
            .iter()
            .for_each(|pin| graph.add_edge(Arrow::simple(""), handles[pin.index()], handles[node.index()]));
    }
    graph.to_valid_dag();
    let span = |node: NodeId| {
        let level = |node: &NodeId| graph.dag.level(handles[node.index()]);
        netlist.pins(node).iter().map(|pin| level(&node) - level(pin)).sum::<usize>()
    };
    let is_tangled = netlist.nodes().map(span).sum::<usize>() > MAX_UNTANGLED_SPAN;
    graph.split_long_edges(is_tangled);
    // The graph has gained a node wherever a wire passes a column.
    let own = |column: &Vec<NodeHandle>| {
        column.iter().map(NodeHandle::get_index).filter(|&index| index < handles.len()).collect::<Vec<_>>()
    };
    json!(graph.dag.ranks().iter().map(own).collect::<Vec<_>>())
}
