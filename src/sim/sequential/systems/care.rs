//! When does a read matter?
//!
//! RTL reads a memory in every cycle, and a multiplexer further on takes the word or drops it. A read that is dropped
//! need not be made, and cannot show an upset. So each read gets an enable, which is 1 whenever its data can reach an
//! *end*: a next state, a watched node or the pin of an access. These are the data's observability don't-cares.
//!
//! The enable is made only of signals that are known before the read. Those do not change with the data, so where it
//! is 0, no data at all changes any end. Any other side input of a gate is taken to let the data pass.

use foldhash::HashMap;

use crate::netlist::lut::{Lut, sensitivity};
use crate::sim::sequential::cycle::{Graph, Literal, node_of};

/// Through how many gates the data is followed, in the order of trying.
const DEPTHS: [u32; 4] = [32, 12, 4, 1];
/// An enable of more gates than this costs more than the reads that it saves.
const MOST_GATES: usize = 96;

/// The enable of each read, given its data. The reads come in the order in which they are made.
pub(super) fn enables(graph: &mut Graph, reads: &[&[Literal]], ends: &[Literal]) -> Vec<Literal> {
    let readers = Graph::readers(&graph.gates, ends.iter().copied());
    let (mut is_end, mut known_after) = (vec![false; readers.len()], vec![0; readers.len()]);
    ends.iter().copied().filter_map(node_of).for_each(|node| is_end[node] = true);
    for (read, data) in reads.iter().enumerate() {
        data.iter().copied().filter_map(node_of).for_each(|node| known_after[node] = read + 1);
    }
    for (node, gate) in graph.gates.iter().enumerate() {
        let fanins = gate.iter().flat_map(Lut::signals).map(|&fanin| known_after[fanin as usize]);
        known_after[node] = fanins.max().unwrap_or(known_after[node]);
    }
    let enable = |(read, data): (usize, &&[Literal])| {
        let data = Vec::from_iter(data.iter().copied().filter_map(node_of).filter(|&node| readers[node] > 0));
        let within = |depth: u32| {
            let cone = Cone::new(graph, &data, &readers, depth);
            let enable = cone.enable(graph, &data, &is_end, |node| known_after[node] <= read);
            let added = &Graph::readers(&graph.gates, [enable])[readers.len()..];
            (added.iter().filter(|&&count| count > 0).count() <= MOST_GATES).then_some(enable)
        };
        DEPTHS.into_iter().find_map(within).unwrap_or(Lut::TRUE)
    };
    reads.iter().enumerate().map(enable).collect()
}

/// The gates that some data reaches.
struct Cone {
    /// In rising order. Each has its function, and whether it is too deep to be looked behind.
    gates: Vec<(usize, Lut<u32>, bool)>,
    /// For each signal, how many gates that are not too deep read it.
    uses: HashMap<u32, usize>,
}

impl Cone {
    fn new(graph: &Graph, data: &[usize], readers: &[u32], most: u32) -> Cone {
        let (mut depths, mut cone) = (vec![None; readers.len()], Cone { gates: Vec::new(), uses: HashMap::default() });
        data.iter().for_each(|&node| depths[node] = Some(0));
        for node in (0..readers.len()).filter(|&node| readers[node] > 0) {
            let Some(gate) = graph.gates[node] else { continue };
            let Some(below) = gate.signals().iter().filter_map(|&fanin| depths[fanin as usize]).max() else { continue };
            cone.gates.push((node, gate, below + 1 >= most));
            if below + 1 < most {
                depths[node] = Some(below + 1);
            }
            gate.signals().iter().for_each(|&fanin| *cone.uses.entry(fanin).or_default() += 1);
        }
        cone
    }

    fn enable(&self, graph: &mut Graph, data: &[usize], is_end: &[bool], is_known: impl Fn(usize) -> bool) -> Literal {
        // A select is shared by much of the word. Side inputs that differ from bit to bit would make the enable large.
        let is_select = |signal: u32| is_known(signal as usize) && 4 * self.uses[&signal] >= data.len();
        let mut terms: HashMap<usize, Vec<Literal>> = HashMap::default();
        for &(node, gate, is_deep) in self.gates.iter().rev() {
            let own = terms.remove(&node).unwrap_or_default();
            let care = if is_deep || is_end[node] { Lut::TRUE } else { graph.any(own) };
            let (mut selects, mut others) = ([Lut::FALSE; 3], Vec::new());
            for (pin, &signal) in gate.signals().iter().enumerate() {
                if is_select(signal) { selects[pin] = Lut::of(signal) } else { others.push(pin) }
            }
            for &pin in others.iter().filter(|&&pin| !is_known(gate.signals()[pin] as usize)) {
                let for_some = |table: u8, &other: &usize| table | sensitivity(table, other);
                let passes = graph.gate(others.iter().fold(sensitivity(gate.table, pin), for_some), selects);
                terms.entry(gate.signals()[pin] as usize).or_default().push(graph.and(passes, care));
            }
        }
        if data.iter().any(|&node| is_end[node]) {
            return Lut::TRUE;
        }
        graph.any(data.iter().flat_map(|node| terms.remove(node).unwrap_or_default()))
    }
}
