//! The plain injector: the oracle of the tests and the baseline of the benchmark.
//!
//! It works on the netlist itself, 64 vectors at a time, and simulates each fault's whole cone
//! again. It shares the gates' functions and the vectors with the fast injector, and nothing else.

use std::ops::Range;

use crate::fault::FaultModel;
use crate::index::OutputId;
use crate::netlist::{Netlist, NodeId};
use crate::sim::Detections;
use crate::workload::Vectors;

pub(crate) struct Injector<'a> {
    netlist: &'a Netlist,
    sets: &'a [Vec<NodeId>],
    cones: Vec<Vec<NodeId>>,
    nothing_detected: Vec<Detections>,
}

impl<'a> Injector<'a> {
    pub fn new(netlist: &'a Netlist, sets: &'a [Vec<NodeId>]) -> Self {
        let (mut cones, mut nothing_detected) = (Vec::new(), Vec::new());
        for set in sets {
            let mut inside = vec![false; netlist.node_count()];
            for &node in netlist.order() {
                inside[node.index()] = set.contains(&node) || netlist.pins(node).iter().any(|pin| inside[pin.index()]);
            }
            let outputs = netlist.scan_outputs().iter().zip(0..).filter(|(output, _)| inside[output.node.index()]);
            nothing_detected
                .push(Detections { any: 0, outputs: outputs.map(|(_, position)| (OutputId(position), 0)).collect() });
            cones.push(netlist.order().iter().copied().filter(|node| inside[node.index()]).collect());
        }
        Injector { netlist, sets, cones, nothing_detected }
    }

    /// The detections of each set of faults; for stuck gates, summed over all polarities.
    pub fn count(self, model: FaultModel, vectors: Vectors, range: Range<u64>) -> Vec<Detections> {
        let Injector { netlist, sets, cones, nothing_detected: mut results } = self;
        let mut scratch = Vec::new();
        for first in range.clone().step_by(64) {
            let valid = u64::MAX >> 64_u64.saturating_sub(range.end - first);
            let inputs = (0..netlist.scan_inputs().len()).map(|input| vectors.column_word(input, first / 64));
            let good = netlist.evaluate(&inputs.collect::<Vec<_>>(), |_, value| value);
            let mut values = good.clone();
            for ((set, cone), result) in sets.iter().zip(&cones).zip(&mut results) {
                for polarities in 0..if model == FaultModel::Stuck { 1_u64 << set.len() } else { 1 } {
                    for &node in cone {
                        let pins = netlist.pins(node).iter().map(|pin| values[pin.index()]);
                        let value =
                            netlist.function(node).map_or(good[node.index()], |f| f.evaluate(pins, &mut scratch));
                        values[node.index()] = match (set.iter().position(|&site| site == node), model) {
                            (None, _) => value,
                            (Some(_), FaultModel::Flip) => !value,
                            (Some(_), FaultModel::StuckAt0) => 0,
                            (Some(_), FaultModel::StuckAt1) => !0,
                            (Some(fault), FaultModel::Stuck) => (polarities >> fault & 1).wrapping_neg(),
                        };
                    }
                    let mut any = 0;
                    for (output, count) in &mut result.outputs {
                        let node = netlist.scan_outputs()[*output].node.index();
                        let wrong = (values[node] ^ good[node]) & valid;
                        *count += u64::from(wrong.count_ones());
                        any |= wrong;
                    }
                    result.any += u64::from(any.count_ones());
                }
                cone.iter().for_each(|node| values[node.index()] = good[node.index()]);
            }
        }
        results
    }
}
