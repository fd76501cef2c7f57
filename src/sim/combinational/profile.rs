//! One fault, watched at every gate of its cone: how often each gate is wrong, and at which gate the error is masked.
//!
//! `explain` shows this. It speaks of the user's own gates, so its cone is that of the netlist. Only what the cone depends
//! on is simulated.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::error::Result;
use crate::fault::Activation;
use crate::index::LutId;
use crate::netlist::lut::{A, B};
use crate::netlist::{Logic, Netlist, NodeId};
use crate::progress::Progress;
use crate::sim::Run;
use crate::sim::program::assembler::{Assembler, Expression};
use crate::sim::program::block::VALID_SLOT;
use crate::sim::program::good::Good;
use crate::sim::program::instructions::Program;
use crate::simd::Line;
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

    let mut logic = Logic::below(netlist, cone.iter().copied());
    if let Vectors::All = vectors {
        // These are numbered by the inputs that are in use, which must be all.
        logic = Logic::below(netlist, cone.iter().chain(netlist.scan_inputs()).copied());
    }
    let (good, first_shown) = (Good::new(&logic), AtomicU64::new(u64::MAX));
    let (program, run) = (compile(netlist, &good, &cone, activation), Run::new(vectors, 0..count, progress));
    progress.plan(count);
    let counts = run.add_up(&good, program.slots(), 2 * cone.len(), 1, || {
        |block, first, counters| {
            program.run_with(run.tuning.level, block, counters, |_, shown, block, _| {
                let lines =
                    Vec::from_iter((0..block.lines()).map(|at| block.line(shown, at) & block.slot(VALID_SLOT)[at]));
                Line::lanes_of(&lines).take(1).for_each(|lane| _ = first_shown.fetch_min(first + lane as u64, Relaxed));
            });
        }
    })?;
    let [wrong, masked] = [0, 1].map(|kind| {
        let mut by_node = vec![0; netlist.node_count()];
        cone.iter().zip(counts.chunks(2)).for_each(|(node, counts)| by_node[node.index()] = counts[kind]);
        by_node
    });
    let exposed_by = Some(first_shown.into_inner()).filter(|&vector| vector != u64::MAX).map(|vector| {
        let value = |input| vectors.column_word(input, vector / 64) >> (vector % 64) & 1 == 1;
        (0..netlist.scan_inputs().len()).map(value).collect()
    });
    Ok(Profile { cone, wrong, masked, exposed_by })
}

/// A program with two counters for each node of the cone: where it is wrong, and where it masks the error. The vectors
/// in which the flip shows escape. The first outputs of the logic are the nodes of the cone.
fn compile(netlist: &Netlist, good: &Good, cone: &[NodeId], activation: Activation) -> Program {
    let (logic, mut assembler) = (good.logic, Assembler::after(good.program.slots()));
    let (site, mut faulty) = (logic.outputs()[0].1, vec![None::<Expression>; logic.len()]);
    let flipped = activation.of(good, site);
    faulty[site] = Some(assembler.apply(A ^ B, [good.value(site).into(), flipped]));
    for node in logic.nodes().filter(|&node| node != site) {
        if logic.lut(node).signals().iter().any(|&fanin| faulty[fanin].is_some()) {
            let value_of = |fanin: LutId| faulty[fanin].unwrap_or(good.value(fanin).into());
            let value = assembler.substitute(logic.lut(node), value_of);
            faulty[node] = Some(assembler.store(value));
        }
    }
    let mut wrong = vec![Expression::FALSE; netlist.node_count()];
    for ((gate, &(_, node)), counter) in cone.iter().zip(logic.outputs()).zip((0..).step_by(2)) {
        let difference =
            faulty[node].map_or(Expression::FALSE, |value| assembler.apply(A ^ B, [value, good.value(node).into()]));
        wrong[gate.index()] = assembler.store(difference);
        assembler.count_into(wrong[gate.index()], counter);
    }
    let any_wrong = |assembler: &mut Assembler, nodes: &mut dyn Iterator<Item = NodeId>| {
        nodes.fold(Expression::FALSE, |any, node| assembler.apply(A | B, [any, wrong[node.index()]]))
    };
    let shown = any_wrong(&mut assembler, &mut netlist.scan_outputs().iter().map(|output| output.node));
    assembler.escape(shown, 0);
    let mut unexplained = assembler.apply(A & !B, [flipped, shown]);
    for (at, &gate) in cone.iter().enumerate().rev() {
        let is_reached = any_wrong(&mut assembler, &mut netlist.pins(gate).iter().copied());
        let ends_here = assembler.apply(A & B, [unexplained, is_reached]);
        assembler.count_into(ends_here, 2 * at as u32 + 1);
        let rest = assembler.apply(A & !B, [unexplained, is_reached]);
        unexplained = assembler.store(rest);
    }
    assembler.finish()
}
