//! Which parts of a netlist matter to its outputs.

use crate::netlist::{Netlist, Node};

/// For each node, whether it is or feeds an output, a flip-flop's input, or a node that `is_root`.
pub(super) fn with_fan_in(netlist: &Netlist, is_root: impl Fn(Node) -> bool) -> Vec<bool> {
    let roots = netlist.nodes().filter(|&node| is_root(netlist.node(node)));
    netlist.fan_in(roots.chain(netlist.scan_outputs().iter().map(|output| output.node)))
}
