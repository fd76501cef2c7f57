//! What the unit tests share.

use proptest::test_runner::{Config, RngSeed};

use crate::analysis::PredictionRow;
use crate::fault::FaultModel;
use crate::netlist::{Function, Netlist, NodeId};

pub const FAULT_MODELS: [FaultModel; 4] =
    [FaultModel::Stuck, FaultModel::Flip, FaultModel::StuckAt0, FaultModel::StuckAt1];

/// The same cases on every run. `PROPTEST_CASES` asks for more of them.
pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

/// The scan outputs for 64 vectors. `corrupt` gets the position in `sites` and the value of each net or pin
/// that is named there. This knows pins by their names alone, and no glue.
pub fn outputs_with(
    netlist: &Netlist,
    inputs: &[u64],
    sites: &[&str],
    corrupt: impl Fn(usize, u64) -> u64,
) -> Vec<u64> {
    let at = |name: &str, value: u64| {
        sites.iter().position(|&site| site == name).map_or(value, |fault| corrupt(fault, value))
    };

    let through_pins = |values: &[u64], nets: &[NodeId], reader: &str| -> Vec<u64> {
        let has_pins = sites.iter().any(|site| site.len() > reader.len() + 2 && site.contains(reader));
        let read = |(pin, net): (usize, &NodeId)| {
            if !has_pins {
                return values[net.index()];
            }
            let number = nets[..=pin].iter().filter(|&other| other == net).count();
            let suffix = if number > 1 { format!("#{number}") } else { String::new() };
            at(&format!("{}->{reader}{suffix}", netlist.name_of(*net)), values[net.index()])
        };
        nets.iter().enumerate().map(read).collect()
    };
    let (mut values, mut scratch) = (vec![0; netlist.node_count()], Vec::new());
    netlist.scan_inputs().iter().zip(inputs).for_each(|(node, &word)| values[node.index()] = word);
    for &node in netlist.order() {
        let name = netlist.name_of(node);
        let compute =
            |function: &Function| function.evaluate(through_pins(&values, netlist.pins(node), name), &mut scratch);
        values[node.index()] = at(name, netlist.function(node).map_or(values[node.index()], compute));
    }
    let mut outputs =
        through_pins(&values, &Vec::from_iter(netlist.primary_outputs().iter().map(|output| output.node)), "(output)");
    for flip_flop in netlist.flip_flops() {
        outputs.extend(through_pins(&values, &[flip_flop.next], netlist.name_of(flip_flop.state)));
    }
    outputs
}

/// What the `fault`-th of up to six sites puts out. The bits of a word are the polarities.
pub fn corrupted(model: FaultModel, fault: usize, healthy: u64) -> u64 {
    match model {
        FaultModel::Flip => !healthy,
        FaultModel::StuckAt0 => 0,
        FaultModel::StuckAt1 => !0,
        FaultModel::Stuck => (0..64).map(|bit: u64| (bit >> fault & 1) << bit).sum(),
    }
}

/// A row's EPP as a weighted sum over all vectors and polarities, one vector at a time.
pub fn brute_force(netlist: &Netlist, row: &PredictionRow, model: FaultModel, probabilities: &[f64]) -> f64 {
    let sites: Vec<&str> = row.gate.split(' ').collect();
    let is_watched = |&output: &usize| row.output.is_none_or(|name| name == netlist.scan_outputs()[output].name);
    let count = netlist.scan_inputs().len();
    let weighted = |vector: u64| {
        let inputs: Vec<u64> = (0..count).map(|input| (vector >> input & 1).wrapping_neg()).collect();
        let good = outputs_with(netlist, &inputs, &[], |_, value| value);
        let faulty = outputs_with(netlist, &inputs, &sites, |fault, value| corrupted(model, fault, value));
        let wrong = (0..good.len()).filter(is_watched).fold(0, |any, output| any | (good[output] ^ faulty[output]));
        let chance = |input: usize| {
            let one = probabilities.get(input).copied().unwrap_or(0.5);
            if inputs[input] != 0 { one } else { 1.0 - one }
        };
        (0..count).map(chance).product::<f64>() * f64::from(wrong.count_ones()) / 64.0
    };
    (0..1 << count).map(weighted).sum()
}

/// Whether that program can be run. Without it a test says that it is skipped, or with `CI` set it fails.
pub fn is_installed(program: &str) -> bool {
    let folders = std::env::var_os("PATH").unwrap_or_default();
    let is_there = std::env::split_paths(&folders).any(|folder| folder.join(program).is_file());
    assert!(is_there || std::env::var_os("CI").is_none(), "`{program}` is not installed");
    if !is_there {
        eprintln!("skipped: `{program}` is not installed");
    }
    is_there
}
