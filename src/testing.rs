//! What the unit tests share.

use proptest::test_runner::{Config, RngSeed};

use crate::analysis::PredictionRow;
use crate::fault::FaultModel;
use crate::netlist::{Netlist, NodeId};

pub const FAULT_MODELS: [FaultModel; 4] =
    [FaultModel::Stuck, FaultModel::Flip, FaultModel::StuckAt0, FaultModel::StuckAt1];

/// The same cases on every run. `PROPTEST_CASES` asks for more of them.
pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

/// A row's EPP as a weighted sum over all vectors and polarities, one vector at a time.
pub fn brute_force(netlist: &Netlist, row: &PredictionRow, model: FaultModel, probabilities: &[f64]) -> f64 {
    let sites: Vec<NodeId> = row.gate.split(' ').map(|name| netlist.site(name).unwrap()).collect();
    let outputs = netlist.scan_outputs().iter().filter(|output| row.output.is_none_or(|name| name == output.name));
    let (count, polarities) = (netlist.scan_inputs().len(), 1_u64 << sites.len());
    let weighted = |vector: u64| {
        let inputs: Vec<u64> = (0..count).map(|input| (vector >> input & 1).wrapping_neg()).collect();
        let good = netlist.evaluate(&inputs, |_, value| value);
        // The bits of a word are the polarities.
        let faulty =
            netlist.evaluate(&inputs, |node, value| match (sites.iter().position(|&site| site == node), model) {
                (None, _) => value,
                (Some(_), FaultModel::Flip) => !value,
                (Some(_), FaultModel::StuckAt0) => 0,
                (Some(_), FaultModel::StuckAt1) => !0,
                (Some(fault), FaultModel::Stuck) => (0..polarities).map(|bit| (bit >> fault & 1) << bit).sum(),
            });
        let wrong =
            outputs.clone().fold(0, |any, output| any | (good[output.node.index()] ^ faulty[output.node.index()]));
        let chance = |input: usize| {
            let one = probabilities.get(input).copied().unwrap_or(0.5);
            if inputs[input] != 0 { one } else { 1.0 - one }
        };
        (0..count).map(chance).product::<f64>() * f64::from((wrong << (64 - polarities)).count_ones())
            / polarities as f64
    };
    (0..1 << count).map(weighted).sum()
}
