//! A netlist lowered to the logic that the engines run, with maps between the user's gates and the logic's nodes.
//!
//! A gate that reaches no output has no node, and can never be a candidate.

use crate::diagnosis::GateId;
use crate::index::{LutId, OutputId, ids};
use crate::netlist::{Lists, Logic, Netlist, NodeId};

pub(crate) struct Circuit<'a> {
    pub netlist: &'a Netlist,
    pub logic: Logic,
    /// The node of each of the netlist's gates, if it reaches an output.
    pub node_of: Vec<Option<LutId>>,
    pub gate_at: Vec<Option<GateId>>,
    pub outputs_at: Lists<OutputId>,
    lowered: Vec<Option<LutId>>,
}

impl<'a> Circuit<'a> {
    pub fn new(netlist: &'a Netlist) -> Self {
        let logic = Logic::whole(netlist);
        let lowered = logic.node_map(netlist.node_count());
        let node_of: Vec<Option<LutId>> = netlist.gate_nodes().map(|gate| lowered[gate.index()]).collect();
        let mut gate_at = vec![None; logic.len()];
        for (node, gate) in node_of.iter().zip(ids(node_of.len())) {
            node.iter().for_each(|&node| gate_at[node] = Some(gate));
        }
        Circuit { netlist, outputs_at: logic.outputs_by_node(), logic, node_of, gate_at, lowered }
    }

    /// The nodes of gates that reach an output.
    pub fn nodes(&self, gates: &[GateId]) -> Vec<LutId> {
        gates.iter().map(|&gate| self.node_of[gate].expect("a suspect reaches an output")).collect()
    }

    /// The node of any of the netlist's, if it reaches an output.
    pub fn lowered(&self, node: NodeId) -> Option<LutId> {
        self.lowered[node.index()]
    }

    /// What the gate at a node reads, pin by pin.
    pub fn pins(&self, gate: LutId) -> Vec<LutId> {
        let pins = self.logic.origin(gate).map_or(&[][..], |gate| self.netlist.pins(gate));
        pins.iter().map(|&pin| self.lowered(pin).expect("the pins of a live gate are live")).collect()
    }
}
