//! The slow, obvious evaluation of a netlist, gate by gate. Only the tests and the benchmarks have it.

use super::{Netlist, NodeId};

impl Netlist {
    /// Every node's value for 64 vectors, one word per scan input. `tamper` may replace a value.
    ///
    /// This is the slow, obvious evaluation that the engines are tested against.
    pub(crate) fn evaluate(&self, inputs: &[u64], mut tamper: impl FnMut(NodeId, u64) -> u64) -> Vec<u64> {
        let mut values = vec![0; self.node_count()];
        self.inputs.iter().zip(inputs).for_each(|(node, &word)| values[node.index()] = word);
        let mut scratch = Vec::new();
        for &node in &self.order {
            let pins = self.pins(node).iter().map(|pin| values[pin.index()]);
            let value = self.function(node).map_or(values[node.index()], |f| f.evaluate(pins, &mut scratch));
            values[node.index()] = tamper(node, value);
        }
        values
    }
}
