//! Which parts of a netlist matter to its outputs.

use crate::netlist::{Netlist, Node};

/// For each node, whether it is or feeds an output, a flip-flop's input, or a node that `is_root`.
pub(super) fn with_fan_in(netlist: &Netlist, is_root: impl Fn(Node) -> bool) -> Vec<bool> {
    let mut reached: Vec<bool> = netlist.nodes().map(|node| is_root(netlist.node(node))).collect();
    netlist.scan_outputs().iter().for_each(|output| reached[output.node.index()] = true);
    for &node in netlist.order().iter().rev() {
        if reached[node.index()] {
            netlist.pins(node).iter().for_each(|pin| reached[pin.index()] = true);
        }
    }
    reached
}
