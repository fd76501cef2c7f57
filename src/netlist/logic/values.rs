//! The values of chosen nodes of a netlist, 64 vectors at a time.
//!
//! This is for work that needs values and not counts: checking a waveform, and reading or writing a tester's log.
//! Only what the chosen nodes depend on is lowered and evaluated. A node need not reach an output.

use rayon::prelude::*;

use super::{Logic, Lowering};
use crate::netlist::{Netlist, NodeId};

/// Simulates a [`Logic`] whose outputs are the chosen nodes.
pub(crate) struct WordSimulator(Logic);

impl Logic {
    /// All that some nodes depend on, with those nodes as its outputs.
    pub fn below(netlist: &Netlist, nodes: impl IntoIterator<Item = NodeId>) -> Logic {
        let mut lowering = Lowering::new(netlist);
        nodes.into_iter().enumerate().for_each(|(position, node)| lowering.add_cone(node, position));
        lowering.take()
    }
}

impl Netlist {
    pub(crate) fn simulator(&self, nodes: impl IntoIterator<Item = NodeId>) -> WordSimulator {
        WordSimulator(Logic::below(self, nodes))
    }

    /// One for the scan outputs.
    pub(crate) fn output_simulator(&self) -> WordSimulator {
        self.simulator(self.scan_outputs().iter().map(|output| output.node))
    }
}

impl WordSimulator {
    /// A word for each chosen node. `input` gives that of the scan input at a position. `tamper` gets the value of each
    /// of the netlist's nodes that is evaluated, and returns what its readers see: a fault acts through it.
    pub fn run(&self, input: impl Fn(usize) -> u64, tamper: impl Fn(NodeId, u64) -> u64) -> Vec<u64> {
        let logic = &self.0;
        let mut values = vec![0; logic.len()];
        logic.inputs().iter().for_each(|&(position, node)| values[node] = input(position.0 as usize));
        for node in logic.nodes() {
            let lut = logic.lut(node);
            let [a, b, c] = [0, 1, 2].map(|pin| lut.signals().get(pin).map_or(0, |&signal| values[signal]));
            // The table of an input is 0, and all other nodes are still 0 here.
            let value = values[node] | apply(lut.table, a, b, c);
            values[node] = logic.origin(node).map_or(value, |origin| tamper(origin, value));
        }
        logic.outputs().iter().map(|&(_, node)| values[node]).collect()
    }

    /// The first `words` words of each chosen node. `input` and `tamper` also get the number of the word.
    pub fn columns(
        &self,
        words: usize,
        input: impl Fn(usize, usize) -> u64 + Sync,
        tamper: impl Fn(NodeId, usize, u64) -> u64 + Sync,
    ) -> Vec<Vec<u64>> {
        let row = |word| self.run(|position| input(position, word), |node, value| tamper(node, word, value));
        let rows: Vec<Vec<u64>> = (0..words).into_par_iter().map(row).collect();
        (0..self.0.outputs().len()).map(|at| rows.iter().map(|row| row[at]).collect()).collect()
    }
}

/// A truth table of three variables, as a tree of multiplexers.
fn apply(table: u8, a: u64, b: u64, c: u64) -> u64 {
    let choose = |select: u64, low: u64, high: u64| low ^ (select & (low ^ high));
    let row = |row: u8| u64::from(table >> row & 1).wrapping_neg();
    let of_two = |first| choose(b, choose(a, row(first), row(first + 1)), choose(a, row(first + 2), row(first + 3)));
    choose(c, of_two(0), of_two(4))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::netlist::generate;
    use crate::testing::seeded;

    proptest! {
        #![proptest_config(seeded(100))]

        #[test]
        fn chosen_nodes_have_the_values_of_the_plain_evaluation(seed: u64, inputs: [u64; 8], flips: u64, stride in 1..9_usize) {
            let netlist = generate::random(seed, 5, 3, 40);
            let nodes = Vec::from_iter(netlist.nodes().step_by(stride).chain(netlist.nodes().take(2)));
            let tamper = |node: NodeId, value: u64| if node.index() % 7 == 3 { value ^ flips } else { value };
            let all = netlist.evaluate(&inputs, tamper);
            let expected = Vec::from_iter(nodes.iter().map(|node| all[node.index()]));
            prop_assert_eq!(netlist.simulator(nodes).run(|position| inputs[position], tamper), expected);
        }
    }
}
