//! The order in which the engines visit a netlist: depth first from the outputs, shallowest first.
//!
//! A walk in that order meets the nearest output soon, and a node's pins lie close to it in memory.

use super::{Netlist, NodeId};

impl Netlist {
    /// The positions of the scan outputs, the shallowest first.
    pub(super) fn outputs_by_depth(&self) -> Vec<usize> {
        let mut depth = vec![0_u32; self.node_count()];
        for &node in self.order() {
            depth[node.index()] = self.pins(node).iter().map(|pin| depth[pin.index()] + 1).max().unwrap_or(0);
        }
        let mut outputs: Vec<usize> = (0..self.scan_outputs().len()).collect();
        outputs.sort_by_key(|&output| depth[self.scan_outputs()[output].node.index()]);
        outputs
    }

    /// Appends to `order` the nodes that `top` depends on and that are not `seen`, each after its pins.
    pub(super) fn walk_from(&self, top: NodeId, seen: &mut [bool], order: &mut Vec<NodeId>) {
        let mut stack = vec![(top, 0_u32)];
        while let Some((node, next_pin)) = stack.pop() {
            if seen[node.index()] {
                continue;
            }
            if let Some(&pin) = self.pins(node).get(next_pin as usize) {
                stack.extend([(node, next_pin + 1), (pin, 0)]);
            } else {
                seen[node.index()] = true;
                order.push(node);
            }
        }
    }

    /// Whether each node has a path to an output or a flip-flop.
    pub(crate) fn live_nodes(&self) -> Vec<bool> {
        self.fan_in(self.scan_outputs().iter().map(|output| output.node))
    }

    /// Whether each node matters over several cycles: also by gating a clock, or by setting or clearing. The data
    /// that a memory puts out then needs no values from the user, and so does not count.
    pub(crate) fn live_in_time(&self) -> Vec<bool> {
        let pins = self.controls.iter().flat_map(|control| [control.clock, control.clear, control.preset]).flatten();
        let mut is_live =
            self.fan_in(self.scan_outputs().iter().map(|output| output.node).chain(pins.map(|pin| pin.net)));
        let read_data = self.memories.iter().flat_map(|memory| &memory.read_ports).flat_map(|port| &port.data);
        read_data.for_each(|node| is_live[node.index()] = false);
        is_live
    }

    /// Whether each node is one of `tops`, or has a path to one within a cycle.
    pub(crate) fn fan_in(&self, tops: impl IntoIterator<Item = NodeId>) -> Vec<bool> {
        let (mut seen, mut order) = (vec![false; self.node_count()], Vec::new());
        tops.into_iter().for_each(|top| self.walk_from(top, &mut seen, &mut order));
        seen
    }

    /// All nodes: depth first those that reach an output, then the others.
    pub(crate) fn depth_first_order(&self) -> Vec<NodeId> {
        let (mut seen, mut order) = (vec![false; self.node_count()], Vec::with_capacity(self.node_count()));
        for output in self.outputs_by_depth() {
            self.walk_from(self.scan_outputs()[output].node, &mut seen, &mut order);
        }
        order.extend(self.order().iter().filter(|node| !seen[node.index()]));
        order
    }
}
