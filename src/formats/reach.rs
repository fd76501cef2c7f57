//! Which parts of a netlist matter to its outputs.

use crate::netlist::{Netlist, Node};

/// For each node, whether it is or feeds an output, a flip-flop's input, or a node that `is_root`.
pub(super) fn with_fan_in(netlist: &Netlist, is_root: impl Fn(Node) -> bool) -> Vec<bool> {
    spread(netlist, netlist.nodes().map(|node| is_root(netlist.node(node))).collect())
}

fn spread(netlist: &Netlist, mut reached: Vec<bool>) -> Vec<bool> {
    netlist.scan_outputs().iter().for_each(|output| reached[output.node.index()] = true);
    for &node in netlist.order().iter().rev() {
        if reached[node.index()] {
            netlist.pins(node).iter().for_each(|pin| reached[pin.index()] = true);
        }
    }
    reached
}

/// For each node, whether it matters over several cycles: also by gating a clock, or setting or clearing.
pub(super) fn in_time(netlist: &Netlist) -> Vec<bool> {
    let mut reached = vec![false; netlist.node_count()];
    for control in (0..netlist.flip_flops().len()).map(|position| netlist.control(position)) {
        let pins = [control.clock, control.clear, control.preset];
        pins.into_iter().flatten().for_each(|pin| reached[pin.net.index()] = true);
    }
    spread(netlist, reached)
}
