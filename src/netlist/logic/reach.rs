//! Where the nodes of a [`Logic`] lead.

use super::Logic;
use crate::index::{Id, LutId};
use crate::netlist::Lists;

/// The words of outputs that one pass over the nodes follows.
const WORDS: usize = 8;

impl Logic {
    /// Each node's stem: the first node from it on that is an output or has several readers.
    pub fn stems(&self) -> Vec<LutId> {
        let mut stems: Vec<LutId> = self.nodes().collect();
        for node in self.nodes().rev().filter(|&node| !self.is_output(node)) {
            if let &[reader] = self.readers(node) {
                stems[node] = stems[reader];
            }
        }
        stems
    }

    /// Each node's root: the last node through which all its paths to the outputs lead.
    ///
    /// A flip of a node shows at an output exactly if it flips the root and the root's flip shows.
    pub fn roots(&self) -> Vec<LutId> {
        let mut roots: Vec<LutId> = self.nodes().collect();
        for node in self.nodes().rev().filter(|&node| !self.is_output(node)) {
            let mut of_readers = self.readers(node).iter().map(|&reader| roots[reader]);
            if let Some(first) = of_readers.next().filter(|&first| of_readers.all(|root| root == first)) {
                roots[node] = first;
            }
        }
        roots
    }

    /// Marks the sites, and what they lead to up to the first node that `is_end`.
    pub fn behind(&self, sites: &[LutId], is_end: impl Fn(LutId) -> bool) -> Vec<bool> {
        let mut is_behind = vec![false; self.len()];
        sites.iter().for_each(|&site| is_behind[site] = true);
        for node in self.nodes() {
            is_behind[node] |= self.lut(node).signals().iter().any(|&fanin| is_behind[fanin] && !is_end(fanin));
        }
        is_behind
    }

    /// For each of `nodes`, the output nodes that it has a path to, in rising order.
    pub fn outputs_reached(&self, nodes: &[LutId]) -> Lists<LutId> {
        let tops: Vec<LutId> = self.nodes().filter(|&node| self.is_output(node)).collect();
        let mut reached = vec![Vec::new(); nodes.len()];
        self.for_reach(&tops, nodes, |index, tops, mut bits| {
            while bits != 0 {
                reached[index].push(tops[bits.trailing_zeros() as usize]);
                bits &= bits - 1;
            }
        });
        reached.into_iter().collect()
    }

    /// For each of `nodes`, how many outputs it has a path to. This takes no memory for the pairs.
    pub fn output_counts(&self, nodes: &[LutId]) -> Vec<u64> {
        let mut tops: Vec<LutId> = self.outputs.iter().map(|&(_, node)| node).collect();
        tops.sort_unstable();
        let mut counts = vec![0; nodes.len()];
        self.for_reach(&tops, nodes, |index, _, bits| counts[index] += u64::from(bits.count_ones()));
        counts
    }

    /// Tells `visit` which of the sorted `tops` each of `nodes` reaches: its index, up to 64 tops, and a bit for each.
    fn for_reach(&self, tops: &[LutId], nodes: &[LutId], mut visit: impl FnMut(usize, &[LutId], u64)) {
        let first = nodes.iter().min().map_or(self.len(), |node| node.index());
        let mut reach = Vec::new();
        for tops in tops[tops.partition_point(|top| top.index() < first)..].chunks(64 * WORDS) {
            reach.clear();
            reach.resize(tops[tops.len() - 1].index() + 1, [0_u64; WORDS]);
            tops.iter().enumerate().for_each(|(bit, &top)| reach[top][bit / 64] |= 1 << (bit % 64));
            for node in (first..reach.len()).rev().map(LutId::new) {
                let own = reach[node];
                if own != [0; WORDS] {
                    for &fanin in self.lut(node).signals() {
                        reach[fanin].iter_mut().zip(own).for_each(|(bits, more)| *bits |= more);
                    }
                }
            }
            for (index, node) in nodes.iter().enumerate() {
                let words = reach.get(node.index()).into_iter().flatten();
                tops.chunks(64).zip(words).for_each(|(tops, &bits)| visit(index, tops, bits));
            }
        }
    }
}
