//! One fault, watched at every gate of its cone: how often each gate is wrong, and at which gate the error is masked.
//!
//! `explain` shows this. It speaks of the user's own gates, so it works on the netlist, 64 vectors at a time. That is
//! fast enough for one site.

use crate::error::Result;
use crate::fault::Activation;
use crate::netlist::{Netlist, NodeId};
use crate::progress::Progress;
use crate::workload::Vectors;

/// Counts of vectors, by node.
pub(crate) struct Profile {
    /// The nodes that the site has a path to, itself first, by their longest path from it.
    pub cone: Vec<NodeId>,
    pub wrong: Vec<u64>,
    /// The vectors in which the error ends at this gate: no output is wrong, and of the gates with a wrong input this
    /// is the farthest from the site.
    pub masked: Vec<u64>,
    /// The first vector that shows the flip, by scan input.
    pub exposed_by: Option<Vec<bool>>,
}

/// Flips `site` in those of the first `count` vectors that activate it.
pub(crate) fn profile(
    netlist: &Netlist,
    site: NodeId,
    activation: Activation,
    vectors: Vectors,
    count: u64,
    progress: &Progress,
) -> Result<Profile> {
    let (is_live, mut inside) = (netlist.live_nodes(), vec![false; netlist.node_count()]);
    let is_inside = |node: &NodeId| {
        inside[node.index()] =
            *node == site || (is_live[node.index()] && netlist.pins(*node).iter().any(|pin| inside[pin.index()]));
        inside[node.index()]
    };
    let mut cone: Vec<NodeId> = netlist.order().iter().copied().filter(is_inside).collect();
    let mut distance = vec![0_u32; netlist.node_count()];
    for &node in &cone[1..] {
        distance[node.index()] = netlist.pins(node).iter().map(|pin| distance[pin.index()] + 1).max().unwrap_or(0);
    }
    cone.sort_by_key(|node| distance[node.index()]);
    let zeros = vec![0; netlist.node_count()];
    let mut profile = Profile { cone, wrong: zeros.clone(), masked: zeros, exposed_by: None };
    let simulator = netlist.simulator(netlist.nodes());
    progress.plan(count.div_ceil(64));
    for word in 0..count.div_ceil(64) {
        progress.advance(1)?;
        let inputs: Vec<u64> = (0..netlist.scan_inputs().len()).map(|input| vectors.column_word(input, word)).collect();
        let good = simulator.run(|input| inputs[input], |_, value| value);
        let valid = u64::MAX >> 64_u64.saturating_sub(count - 64 * word);
        let flipped = match activation {
            Activation::Always => valid,
            Activation::When(true) => valid & good[site.index()],
            Activation::When(false) => valid & !good[site.index()],
        };
        let faulty =
            simulator.run(|input| inputs[input], |node, value| if node == site { value ^ flipped } else { value });

        let wrong = |node: NodeId| good[node.index()] ^ faulty[node.index()];
        let shown = netlist.scan_outputs().iter().fold(0, |any, output| any | wrong(output.node));
        let mut unexplained = flipped & !shown;
        for &node in profile.cone.iter().rev() {
            let ends_here = unexplained & netlist.pins(node).iter().fold(0, |any, &pin| any | wrong(pin));
            unexplained ^= ends_here;
            profile.masked[node.index()] += u64::from(ends_here.count_ones());
            profile.wrong[node.index()] += u64::from(wrong(node).count_ones());
        }
        if shown != 0 && profile.exposed_by.is_none() {
            profile.exposed_by = Some(inputs.iter().map(|input| input >> shown.trailing_zeros() & 1 == 1).collect());
        }
    }
    Ok(profile)
}
