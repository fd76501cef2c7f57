use proptest::prelude::*;

use super::*;
use crate::fault::FaultModel;
use crate::netlist::{Draft, Function, GateKind, Netlist, Operator, Place, generate};
use crate::sim::oracle::plain;
use crate::testing::{FAULT_MODELS, seeded};
use crate::workload::Vectors;

const MODELS: [Model; 3] = [Model::Deterministic, Model::TruthTable, Model::Topological];

fn errors(
    netlist: &Netlist,
    model: Model,
    fault: FaultModel,
    sets: &[Vec<NodeId>],
    probabilities: &[f64],
) -> Vec<Errors> {
    let lists = sets.iter().cloned().collect();
    let rules = Rules::new(netlist, model, Signals::Propagated, probabilities, true).unwrap();
    rules.errors(&lists, fault.into(), true, &Progress::new()).unwrap()
}

/// A gate's `(v, e)` as the sum over all values and errors of its pins.
fn by_enumeration(function: &Function, pins: &[(f64, f64)]) -> (f64, f64) {
    let value = |row: usize| function.evaluate((0..pins.len()).map(|pin| (row >> pin & 1) as u64), &mut Vec::new()) & 1;
    let chance = |row: usize, of: fn(&(f64, f64)) -> f64| -> f64 {
        pins.iter().map(of).enumerate().map(|(pin, p)| if row >> pin & 1 == 1 { p } else { 1.0 - p }).product()
    };
    let rows: Vec<_> =
        (0..1 << pins.len()).map(|row| (value(row), chance(row, |pin| pin.0), chance(row, |pin| pin.1))).collect();
    let wrong = |row: usize| {
        (0..rows.len()).filter(|mask| rows[row ^ mask].0 != rows[row].0).map(|mask| rows[mask].2).sum::<f64>()
    };
    (rows.iter().map(|row| row.0 as f64 * row.1).sum(), (0..rows.len()).map(|row| rows[row].1 * wrong(row)).sum())
}

/// The deterministic model's `(v, e)`: a primitive gate is a chain of two-input ones.
fn deterministic(function: &Function, pins: &[(f64, f64)]) -> (f64, f64) {
    let inverted_if = |(v, e): (f64, f64), invert: bool| (if invert { 1.0 - v } else { v }, e);
    match function.steps() {
        [step] if pins.len() > 2 => {
            let stage =
                Function::primitive(if step.operator == Operator::And { GateKind::And } else { GateKind::Xor }, 2);
            let literals = step.arguments.iter().map(|term| inverted_if(pins[term.index() - 1], term.is_inverted()));
            let chain = literals.reduce(|left, right| by_enumeration(&stage, &[left, right])).unwrap();
            inverted_if(chain, function.result().is_inverted())
        }
        _ => by_enumeration(function, pins),
    }
}

/// The manual's formulas, in a pass over the whole netlist: each node's error.
fn by_the_book(netlist: &Netlist, model: Model, fault: FaultModel, set: &[NodeId], probabilities: &[f64]) -> Vec<f64> {
    let mut nets = vec![(0.5, 0.0); netlist.node_count()];
    netlist.scan_inputs().iter().zip(probabilities).for_each(|(input, &p)| nets[input.index()].0 = p);
    for &node in netlist.order() {
        let pins: Vec<(f64, f64)> = netlist.pins(node).iter().map(|pin| nets[pin.index()]).collect();
        let (v, mut e) = netlist.function(node).map_or(nets[node.index()], |function| deterministic(function, &pins));
        if !pins.is_empty() && model != Model::Deterministic {
            let (u, rows) = (1.0 - pins.iter().map(|pin| 1.0 - pin.1).product::<f64>(), f64::from(1 << pins.len()));
            let a = deterministic(netlist.function(node).unwrap(), &vec![(0.5, 0.0); pins.len()]).0;
            e = if model == Model::Topological {
                2.0 * u / rows
            } else {
                u * 2.0 * a * (1.0 - a) * rows / (rows - 1.0)
            };
        }
        let faulty = [0.5, 1.0 - e, v, 1.0 - v][FAULT_MODELS.iter().position(|&known| known == fault).unwrap()];
        nets[node.index()] = (v, if set.contains(&node) { faulty } else { e });
    }
    nets.into_iter().map(|(_, e)| e).collect()
}

/// COP by the manual: each node's probability of a 1, and its observability when those nodes are observed.
fn cop_by_the_book(netlist: &Netlist, observed: &[NodeId], probabilities: &[f64]) -> (Vec<f64>, Vec<f64>) {
    let mut ones = vec![0.5; netlist.node_count()];
    netlist.scan_inputs().iter().zip(probabilities).for_each(|(input, &p)| ones[input.index()] = p);
    let with_wrong_pin = |node: NodeId, ones: &[f64], wrong: usize| {
        let pins = netlist.pins(node).iter().enumerate().map(|(at, pin)| (ones[pin.index()], f64::from(at == wrong)));
        netlist
            .function(node)
            .map_or((ones[node.index()], 0.0), |function| by_enumeration(function, &Vec::from_iter(pins)))
    };
    for &node in netlist.order() {
        ones[node.index()] = with_wrong_pin(node, &ones, usize::MAX).0;
    }
    let mut hidden = Vec::from_iter(netlist.nodes().map(|node| f64::from(!observed.contains(&node))));
    for &node in netlist.order().iter().rev() {
        for (at, pin) in netlist.pins(node).iter().enumerate() {
            hidden[pin.index()] *= 1.0 - (1.0 - hidden[node.index()]) * with_wrong_pin(node, &ones, at).1;
        }
    }
    (ones, hidden.into_iter().map(|hidden| 1.0 - hidden).collect())
}

proptest! {
    #![proptest_config(seeded(32))]

    #[test]
    fn deterministic_and_cop_are_exact_without_fan_out(seed: u64, is_cop: bool, inputs in 2..11_usize, fault in proptest::sample::select(&FAULT_MODELS[..])) {
        let netlist = generate::fan_out_free(seed, inputs);
        let sets: Vec<Vec<NodeId>> = netlist.gate_nodes().map(|gate| vec![gate]).collect();
        let trials = f64::from(1 << inputs) * if fault == FaultModel::Stuck { 2.0 } else { 1.0 };
        let injected = plain::Injector::new(&netlist, &sets).count(fault, Vectors::All, 0..1 << inputs);
        for (modelled, injected) in errors(&netlist, if is_cop { Model::Cop } else { Model::Deterministic }, fault, &sets, &[]).iter().zip(injected) {
            prop_assert!((modelled.any - injected.any as f64 / trials).abs() < 1e-12);
        }
    }

    #[test]
    fn cop_equals_a_whole_pass_per_output(seed: u64, fault in 0..4_usize, stride in 1..4_usize, probabilities in proptest::collection::vec(0.0..1.0, 0..6)) {
        let netlist = generate::random(seed, 6, 2, 30);
        let nodes = Vec::from_iter(netlist.nodes().step_by(stride));
        let sets: Vec<Vec<NodeId>> = nodes.chunks(1).chain(nodes.chunks(3)).map(<[NodeId]>::to_vec).collect();
        let fast = errors(&netlist, Model::Cop, FAULT_MODELS[fault], &sets, &probabilities);
        let outputs = Vec::from_iter(netlist.scan_outputs().iter().map(|output| output.node));
        for (at, observed) in outputs.chunks(1).chain([&outputs[..]]).enumerate() {
            let ((ones, observability), cone) = (cop_by_the_book(&netlist, observed, &probabilities), netlist.fan_in(observed.iter().copied()));
            let epp = |site: &NodeId| [0.5, 1.0, ones[site.index()], 1.0 - ones[site.index()]][fault] * observability[site.index()];
            for (set, fast) in sets.iter().zip(&fast) {
                let row = fast.outputs.iter().find(|row| row.0.index() == at).map(|row| row.1);
                let found = if at == outputs.len() { fast.any } else { row.unwrap_or(0.0) };
                prop_assert!((found - (1.0 - set.iter().map(|site| 1.0 - epp(site)).product::<f64>())).abs() < 1e-12);
                prop_assert!(at == outputs.len() || row.is_some() == set.iter().any(|site| cone[site.index()]));
            }
        }
    }

    #[test]
    fn lanes_and_shortcuts_equal_a_pass_per_fault(
        seed: u64,
        model in proptest::sample::select(&MODELS[..]),
        fault in proptest::sample::select(&FAULT_MODELS[..]),
        probabilities in proptest::collection::vec(0.0..1.0, 0..6),
    ) {
        let netlist = generate::random(seed, 6, 1, 30);
        let nodes: Vec<NodeId> = netlist.nodes().collect();
        let sets: Vec<Vec<NodeId>> = nodes.chunks(1).chain(nodes.chunks(3)).map(<[NodeId]>::to_vec).collect();
        for (set, fast) in sets.iter().zip(errors(&netlist, model, fault, &sets, &probabilities)) {
            let expected = by_the_book(&netlist, model, fault, set, &probabilities);
            for (output, position) in netlist.scan_outputs().iter().zip(0..) {
                let found = fast.outputs.iter().find(|&&(at, _)| at.0 == position).map_or(0.0, |&(_, error)| error);
                prop_assert!((found - expected[output.node.index()]).abs() < 1e-12);
            }
        }
    }
}

/// One gate that reads the inputs, with a fault on the first of them.
fn lone_gate(function: Function, model: Model) -> f64 {
    let (mut draft, place) = (Draft::default(), Place::default());
    let pins: Vec<_> = (0..function.pin_count()).map(|pin| draft.net(&format!("a{pin}"), place)).collect();
    pins.iter().for_each(|&pin| draft.input(pin, place).unwrap());
    let (net, gate_type) = (draft.net("y", place), draft.function(function));
    draft.gate(net, gate_type, &pins, place).unwrap();
    draft.output(net, place);
    let netlist = draft.finish("gate").unwrap().0;
    errors(&netlist, model, FaultModel::Flip, &[vec![netlist.scan_inputs()[0]]], &[])[0].any
}

#[test]
fn the_truth_table_model_is_the_mean_over_all_gates_with_that_share_of_ones() {
    let of_table = |table: u32| {
        let mut function = Function::new(3);
        let minterm = |row: u32| (0..3).map(move |pin| Function::pin(pin).inverted_if(row >> pin & 1 == 0));
        let products: Vec<_> =
            (0..8).filter(|row| table >> row & 1 == 1).map(|row| function.and(minterm(row))).collect();
        let result = function.or(products);
        function.returning(result)
    };
    for ones in 0..=8 {
        let tables: Vec<u32> = (0..256_u32).filter(|table| table.count_ones() == ones).collect();
        let shown =
            |&table: &u32| (0..8).filter(|row| (table >> row ^ table >> (row ^ 1)) & 1 == 1).count() as f64 / 8.0;
        let mean = tables.iter().map(shown).sum::<f64>() / tables.len() as f64;
        assert!((lone_gate(of_table(tables[0]), Model::TruthTable) - mean).abs() < 1e-12);
    }
}

#[test]
fn a_wide_cover_costs_its_structure() {
    let mut function = Function::new(130);
    let products: Vec<_> = (0..65).map(|pin| function.and([Function::pin(pin), Function::pin(129 - pin)])).collect();
    let result = function.or(products);
    let error = lone_gate(function.returning(result), Model::Deterministic);
    assert!((error / (0.5 * 0.75_f64.powi(64)) - 1.0).abs() < 1e-12);
}

/// Rows per output are followed to the end, and so are the oracle for the passes that stop early.
#[test]
fn stopping_where_errors_have_faded_changes_no_digit() {
    for netlist in [generate::adder(300), generate::multiplier(8), generate::random(3, 20, 4, 1500)] {
        let sets: Lists<NodeId> = netlist.gate_nodes().map(|gate| [gate]).collect();
        for model in MODELS {
            let rules = Rules::new(&netlist, model, Signals::Propagated, &[], true).unwrap();
            let any = |per_output| {
                let errors = rules.errors(&sets, Effect::Stuck(false), per_output, &Progress::new()).unwrap();
                Vec::from_iter(errors.iter().map(|errors| errors.any))
            };
            assert_eq!(any(false), any(true));
        }
    }
}

#[test]
fn only_negligible_errors_are_left_out_of_the_notable_ones() {
    let netlist = generate::adder(300);
    let sets: Lists<NodeId> = netlist.gate_nodes().map(|gate| [gate]).collect();
    for model in MODELS {
        let rules = Rules::new(&netlist, model, Signals::Propagated, &[], true).unwrap();
        let [all, notable] = [Outputs::All, Outputs::Notable]
            .map(|outputs| rules.errors_at(&sets, Effect::StuckAtCoin, outputs, &Progress::new()).unwrap());
        for (mut all, mut notable) in all.into_iter().zip(notable) {
            all.outputs.retain(|&(_, error)| error > 1e-24);
            notable.outputs.sort_by_key(|&(output, _)| output);
            assert!(all.outputs == notable.outputs && all.any == notable.any && notable.outputs.len() < 150);
        }
    }
}
