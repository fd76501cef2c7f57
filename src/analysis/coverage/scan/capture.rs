//! The faults that leave shifting alone.
//!
//! A fault that reaches only outputs and the data of flip-flops shows as it does with the flip-flops cut. So the fast
//! two-valued engine finds its first pattern, and three-valued logic only confirms those with unknown values. A fault
//! that can act on clocks, sets, clears or latches is followed through the edges of every pattern.

use rayon::prelude::*;

use super::Grader;
use super::deviation::Deviation;
use crate::error::Result;
use crate::fault::StuckAt;
use crate::harness::with_masks;
use crate::netlist::{Logic, Node};
use crate::solve::Grading;
use crate::workload::Vectors;
use crate::workload::scan::{Block, Response, Ternary};

/// A fault that three-valued logic has to decide.
struct Candidate {
    index: usize,
    /// If it acts on data alone, the first pattern that shows it with zeros for the unknown values.
    earliest: Option<u64>,
}

impl Grader<'_> {
    pub(super) fn grade_captures(
        &self,
        faults: &[StuckAt],
        chosen: impl Iterator<Item = usize>,
        firsts: &mut [Option<u64>],
    ) -> Result<()> {
        let acts_in_time = self.acts_in_time();
        let (timed, plain): (Vec<usize>, Vec<usize>) = chosen.partition(|&index| acts_in_time[faults[index].0.index()]);
        let mut open: Vec<Candidate> = timed.into_iter().map(|index| Candidate { index, earliest: None }).collect();
        let unknown = self.patterns_with_unknowns();
        for (index, first) in self.with_zeros(faults, plain)? {
            match unknown[first as usize / 64] >> (first % 64) & 1 {
                0 => firsts[index] = Some(first),
                _ => open.push(Candidate { index, earliest: Some(first) }),
            }
        }

        for (block, start) in self.test.blocks.iter().zip((0..).step_by(64)) {
            let due = Vec::from_iter(open.iter().filter(|own| own.earliest.is_none_or(|first| first < start + 64)));
            if due.is_empty() {
                continue;
            }
            let response = Response::new(&self.fanout.circuit, &block.cycle, &block.loaded);
            let shown = |deviation: &mut Deviation, &Candidate { index, earliest }: &Candidate| {
                let (node, value) = faults[index];
                let fault = |lanes| (self.fanout.circuit.number(node), Ternary::all(Some(value)).within(lanes));
                let wrong = |&(output, value): &(usize, Ternary)| value.contradicts(block.expected[output]);
                let Some(earliest) = earliest else {
                    return deviation
                        .observed(&response, block.is_staggered, fault(!0))
                        .iter()
                        .flatten()
                        .fold(0, |any, own| any | wrong(own));
                };
                let mut cut = |lanes| {
                    let outputs = deviation.cut(&response, fault(lanes));
                    outputs.iter().fold(0, |any, own| any | wrong(own) & block.compared[own.0])
                };
                // The earliest pattern mostly holds, and one lane's differences spread far less than those of all.
                earliest
                    .checked_sub(start)
                    .map(|lane| cut(1 << lane))
                    .filter(|&lanes| lanes != 0)
                    .unwrap_or_else(|| cut(!0))
            };
            for (own, lanes) in due.iter().zip(self.each(&due, |deviation, own| shown(deviation, own))?) {
                firsts[own.index] = (lanes != 0).then(|| start + u64::from(lanes.trailing_zeros()));
            }
            open.retain(|own| firsts[own.index].is_none());
        }
        Ok(())
    }

    /// Follows each of the items on the thread pool.
    pub(super) fn each<T: Sync, R: Send>(
        &self,
        items: &[T],
        follow: impl Fn(&mut Deviation, &T) -> R + Sync,
    ) -> Result<Vec<R>> {
        let share = |items: &[T]| {
            let mut deviation = Deviation::new(&self.fanout);
            items.iter().map(|item| self.progress.check().map(|()| follow(&mut deviation, item))).collect()
        };
        let shares = items.par_chunks(items.len().div_ceil(4 * rayon::current_num_threads()).max(1)).map(share);
        Ok(shares.collect::<Result<Vec<Vec<R>>>>()?.into_iter().flatten().collect())
    }

    /// For each node, whether the cut flip-flops may not tell what its fault does.
    fn acts_in_time(&self) -> Vec<bool> {
        let netlist = self.netlist();
        if self.test.blocks.iter().any(|block| block.has_late_captures) {
            return vec![true; netlist.node_count()];
        }
        let controls = (0..netlist.flip_flops().len()).map(|position| netlist.control(position));
        let pins = controls.clone().flat_map(|own| [own.clock, own.clear, own.preset]).flatten().map(|pin| pin.net);
        let reaches_pin = netlist.fan_in(pins.clone());
        // What a flip-flop captures may in turn clock or clear another.
        let passing =
            controls.zip(netlist.flip_flops()).filter(|(own, flop)| own.is_latch || reaches_pin[flop.state.index()]);
        let mut acts = netlist.fan_in(pins.chain(passing.map(|(own, _)| own.data)));
        // A stuck state is unloaded too.
        netlist.nodes().for_each(|node| acts[node.index()] |= matches!(netlist.node(node), Node::FlipFlop(_)));
        acts
    }

    /// For each block, the patterns that leave open an input or a state with a path to a compared output.
    fn patterns_with_unknowns(&self) -> Vec<u64> {
        let (netlist, blocks) = (self.netlist(), &self.test.blocks);
        let is_compared = |&(output, _): &(usize, _)| blocks.iter().any(|block| block.compared[output] != 0);
        let matters =
            netlist.fan_in(netlist.scan_outputs().iter().enumerate().filter(is_compared).map(|(_, own)| own.node));
        let always = if netlist.unknown_constants().any(|node| matters[node.index()]) { !0 } else { 0 };
        let unknown = |block: &Block| {
            let values = block.cycle.inputs.iter().chain(&block.loaded).zip(netlist.scan_inputs());
            values.filter(|(_, node)| matters[node.index()]).fold(always, |any, (value, _)| any | !value.known())
        };
        blocks.iter().map(unknown).collect()
    }

    /// Those of the chosen faults that show with zeros for the unknown values, each with its first pattern.
    fn with_zeros(&self, faults: &[StuckAt], chosen: Vec<usize>) -> Result<Vec<(usize, u64)>> {
        let outputs = 0..self.netlist().scan_outputs().len();
        let masks =
            Vec::from_iter(outputs.map(|at| Vec::from_iter(self.test.blocks.iter().map(|own| own.compared[at]))));
        let columns = Vec::from_iter(self.columns.iter().copied().chain(masks.iter().map(|mask| Some(&mask[..]))));
        let masked = with_masks(self.netlist(), masks.len(), (0..masks.len()).map(Some));
        let grading = Grading { vectors: Vectors::Given(&columns), count: self.count as u64, progress: self.progress };
        let stuck = Vec::from_iter(chosen.iter().map(|&index| faults[index]));
        let firsts = grading.first_vectors(&masked, &Logic::whole(&masked), &stuck)?;
        Ok(chosen.into_iter().zip(firsts).filter_map(|(index, first)| Some((index, first?))).collect())
    }
}
