//! Every way to an exact or a rare-event value, against brute force and against circuits with known answers.

use proptest::prelude::*;
use rand::SeedableRng;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::*;
use crate::boolean::{Exposer, Exposure, Necessary, Symbolic};
use crate::fault::Effect;
use crate::index::LutId;
use crate::netlist::lut::Lut;
use crate::netlist::{Netlist, generate};
use crate::sim::Polarities;
use crate::solve::refine::VagueRows;
use crate::solve::{Effort, rare};
use crate::testing::{FAULT_MODELS, brute_force, seeded};
use crate::workload::{Stimulus, Vectors};
use crate::{Basis, ErrorKind, FaultModel, Method, PredictOptions, Site, parse, predict};

const WEIGHTS: [f64; 8] = [0.5, 0.5, 0.3, 0.9, 1e-40, 0.999, 0.0, 1.0];

/// A small circuit with unequal input probabilities, and its single faults or some sets of them.
#[derive(Debug)]
struct Case {
    netlist: Netlist,
    options: PredictOptions,
    weights: Vec<f64>,
}

fn cases() -> impl Strategy<Value = Case> {
    let models = proptest::sample::select(&FAULT_MODELS[..]);
    let weights = proptest::collection::vec(proptest::sample::select(&WEIGHTS[..]), 7);
    (any::<u64>(), models, weights, any::<bool>()).prop_map(|(seed, fault_model, weights, sets)| {
        let netlist = generate::random(seed, 6, 1, 25);
        let names = netlist.scan_inputs().iter().map(|&input| netlist.name_of(input).to_owned());
        let gates: Vec<String> = netlist.gates().map(String::from).collect();
        let some_sets = (1..=3).filter(|_| sets).flat_map(|size| gates.chunks_exact(size).step_by(2));
        let options = PredictOptions {
            fault_model,
            input_probabilities: names.zip(weights.iter().copied()).collect(),
            fault_sets: some_sets.map(<[String]>::to_vec).collect(),
            sites: vec![Site::Gates, Site::Inputs, Site::FlipFlops],
            ..Default::default()
        };
        Case { netlist, options, weights }
    })
}

/// What a [`Solver`] borrows.
struct Owned<'a> {
    netlist: &'a Netlist,
    stimulus: Stimulus<'a>,
    effect: Effect,
    effort: Effort,
}

impl<'a> Owned<'a> {
    fn new(netlist: &'a Netlist, options: &'a PredictOptions) -> Self {
        let (stimulus, effort) = (
            crate::workload::Stimulus::new(netlist, &options.input_probabilities, None).unwrap(),
            options.effort().unwrap(),
        );
        Owned { netlist, stimulus, effect: options.fault_model.into(), effort }
    }

    fn solver(&self) -> Solver<'_> {
        Solver {
            netlist: self.netlist,
            stimulus: &self.stimulus,
            effect: self.effect,
            per_output: false,
            effort: &self.effort,
        }
    }
}

impl Case {
    /// The logic, the faults that reach an output, and their true values at `*`.
    fn lowered(&self) -> (Logic, Vec<Vec<LutId>>, Vec<f64>) {
        let logic = Logic::whole(&self.netlist);
        let node_of = logic.node_map(self.netlist.node_count());
        let options = PredictOptions { method: Method::Topological, ..self.options.clone() };
        let prediction = predict(&self.netlist, &options).unwrap();
        let faults =
            prediction.faults.sets().map(|set| set.iter().filter_map(|site| node_of[site.net().index()]).collect());
        let truths = prediction.rows().map(|row| brute_force(&self.netlist, &row, options.fault_model, &self.weights));
        let (faults, truths) = faults.zip(truths).filter(|(sites, _): &(Vec<LutId>, _)| !sites.is_empty()).unzip();
        (logic, faults, truths)
    }
}

fn is_close(value: f64, truth: f64) -> bool {
    (value - truth).abs() <= 1e-12 * truth
}

proptest! {
    #![proptest_config(seeded(48))]

    #[test]
    fn exact_rows_equal_brute_force_and_auto_proves_the_rare_ones(case in cases()) {
        for method in [Method::Exact, Method::Auto] {
            let options = PredictOptions { method, per_output: true, vectors: 64, ..case.options.clone() };
            let sampled = predict(&case.netlist, &PredictOptions { method: Method::MonteCarlo, ..options.clone() }).unwrap();
            let prediction = predict(&case.netlist, &options).unwrap();
            prop_assert!(prediction.rows().map(|row| (row.gate, row.output)).eq(sampled.rows().map(|row| (row.gate, row.output))));
            for row in prediction.rows() {
                let truth = brute_force(&case.netlist, &row, options.fault_model, &case.weights);
                match row.epp.basis() {
                    Basis::Exact => prop_assert!(is_close(row.epp.value(), truth), "{:?} against {}", row, truth),
                    _ => prop_assert!(method == Method::Auto && truth > 0.1),
                }
            }
        }
    }

    #[test]
    fn diagrams_vectors_and_sat_each_agree_with_brute_force(case in cases()) {
        let (logic, faults, truths) = case.lowered();
        let owned = Owned::new(&case.netlist, &case.options);
        let solver = owned.solver();
        let weights = solver.weights(&logic);
        let by_diagrams = patient_prover(&solver).by_diagrams(&logic, &weights, &faults, None).unwrap().0;
        let by_vectors = patient_prover(&solver).by_vectors(&logic, &weights, &faults).unwrap();
        let mut exposer = Exposer::new(&logic, &weights);
        for (fault, &truth) in truths.iter().enumerate() {
            prop_assert!(is_close(by_diagrams[fault].unwrap(), truth) && is_close(by_vectors[fault].unwrap(), truth));
            match exposer.expose(&faults[fault], solver.effect, 1000).0 {
                Exposure::By(values) => {
                    let mut fixed = weights.clone();
                    values.iter().for_each(|&(input, value)| fixed[input] = f64::from(value));
                    let shown = patient_prover(&solver).by_diagrams(&logic, &fixed, &faults[fault..=fault], None).unwrap().0[0];
                    prop_assert!(truth > 0.0);
                    prop_assert!(shown == Some(1.0) || case.options.fault_model == FaultModel::Stuck && shown >= Some(0.125));
                }
                other => prop_assert_eq!((other, truth), (Exposure::Never, 0.0)),
            }
        }
    }

    #[test]
    fn faults_never_show_outside_their_necessary_condition(case in cases(), sharing in 1..4_usize) {
        let (logic, faults, _) = case.lowered();
        let owned = Owned::new(&case.netlist, &case.options);
        let solver = owned.solver();
        let circuit = Symbolic::new(&logic, &[0.5; 7][..logic.inputs().len()], 0, budget_of(1 << 20), &case.options.progress);
        let (mut necessary, mut rng) = (Necessary::new(circuit), Xoshiro256PlusPlus::seed_from_u64(1));
        for faults in faults.chunks(sharing) {
            let outside = !&necessary.condition(&faults.concat(), Lut::TRUE).unwrap();
            if !outside.is(false) {
                let drawn = necessary.circuit.manager.draw(&outside, 16, &mut rng);
                let mut columns = [None; 7];
                logic.inputs().iter().zip(&drawn).for_each(|(input, words)| columns[input.0] = Some(&words[..]));
                let counts = solver.count_at_any_output(&logic, faults, Polarities::All(3), Vectors::Given(&columns), 1024);
                prop_assert_eq!(counts.unwrap(), vec![0; faults.len()]);
            }
        }
    }

    #[test]
    fn groups_hold_each_fault_once_with_all_its_paths(case in cases(), least_nodes in 0..40_usize) {
        let (logic, faults, _) = case.lowered();
        let mut members = Vec::new();
        for group in Groups::new(&logic, &faults, (0..faults.len()).collect(), least_nodes) {
            let sites: Vec<LutId> = group.members.iter().flat_map(|&fault| faults[fault].clone()).collect();
            prop_assert!(logic.outputs_reached(&sites).items().iter().all(|output| group.tops.contains(output)));
            members.extend(group.members);
        }
        members.sort_unstable();
        prop_assert!(members.into_iter().eq(0..faults.len()));
    }
}

fn flips(method: Method) -> PredictOptions {
    PredictOptions { method, fault_model: FaultModel::Flip, ..Default::default() }
}

fn epp_of(netlist: &Netlist, options: &PredictOptions, gate: &str) -> Estimate {
    predict(netlist, options).unwrap().rows().find(|row| row.gate == gate).unwrap().epp
}

/// The lines of `equal`, which tells whether two words are equal, from one XNOR `same{bit}` per bit.
fn comparator(bits: usize) -> String {
    let inputs = ["a", "b"].iter().flat_map(|word| (0..bits).map(move |bit| format!("INPUT({word}{bit})\n")));
    let gates = (0..bits).map(|bit| format!("same{bit} = XNOR(a{bit}, b{bit})\n"));
    let all: Vec<String> = (0..bits).map(|bit| format!("same{bit}")).collect();
    inputs.chain(gates).collect::<String>() + &format!("equal = AND({})\n", all.join(", "))
}

#[test]
fn a_comparator_gets_its_tiny_values() {
    for (bits, method) in [(64, Method::Auto), (64, Method::Exact), (990, Method::Exact)] {
        let netlist = parse("equal.bench", comparator(bits) + "OUTPUT(equal)").unwrap();
        assert_eq!(epp_of(&netlist, &flips(method), "same17"), Estimate::exact(0.5_f64.powi(bits as i32 - 1)));
    }
}

#[test]
fn modules_make_a_large_tree_easy() {
    let netlist = generate::fan_out_free(1, 20_000);
    let rows = |method| predict(&netlist, &PredictOptions { budget: 100_000, ..flips(method) }).unwrap();
    // Without fan-out, the deterministic model is exact too.
    for (exact, modelled) in rows(Method::Exact).rows().zip(rows(Method::Deterministic).rows()) {
        assert!(
            (exact.epp.value() - modelled.epp.value()).abs() <= 1e-9 * modelled.epp.value(),
            "{exact:?} {modelled:?}"
        );
    }
}

/// A multiplier whose outputs are seen only while a comparator of other inputs says so, and a redundant gate.
fn gated_multiplier(bits: usize, compared: usize) -> Netlist {
    let mut text = comparator(compared) + "never = NOT(equal)\nzero = AND(equal, never, hidden)\nOUTPUT(zero)\n";
    let mut sums: Vec<String> = Vec::new();
    for row in 0..bits {
        text += &format!("INPUT(x{row})\nINPUT(y{row})\n");
        let mut carry = None;
        for column in 0..bits - row {
            let name = format!("{row}_{column}");
            text += &format!("p{name} = AND(x{row}, y{column})\n");
            let Some(sum) = sums.get_mut(row + column) else {
                sums.push(format!("p{name}"));
                continue;
            };
            let third = carry.replace(format!("c{name}")).unwrap_or("zero0".to_owned());
            text += &format!("h{name} = XOR({sum}, p{name})\ns{name} = XOR(h{name}, {third})\n");
            text += &format!(
                "g{name} = AND({sum}, p{name})\nt{name} = AND(h{name}, {third})\nc{name} = OR(g{name}, t{name})\n"
            );
            *sum = format!("s{name}");
        }
    }
    text += &format!("zero0 = XOR(x0, x0)\nhidden = NOT({})\n", sums[bits - 1]);
    for (bit, sum) in sums.iter().enumerate() {
        text += &format!("o{bit} = AND({sum}, equal)\nOUTPUT(o{bit})\n");
    }
    parse("gated.bench", text).unwrap()
}

#[test]
fn rare_event_intervals_cover_the_exact_value_as_often_as_they_claim() {
    let netlist = gated_multiplier(5, 30);
    let logic = Logic::whole(&netlist);
    let node_of = logic.node_map(netlist.node_count());
    for (fault_model, confidence) in [(FaultModel::Stuck, 0.95), (FaultModel::Flip, 0.5), (FaultModel::StuckAt0, 0.8)] {
        let input_probabilities =
            [("a3", 0.01), ("b3", 0.9), ("x1", 0.3)].map(|(name, one)| (name.to_owned(), one)).into();
        let exact = PredictOptions { fault_model, confidence, input_probabilities, ..flips(Method::Exact) };
        let prediction = predict(&netlist, &exact).unwrap();
        let sites = prediction.faults.sites().iter().map(|site| node_of[site.net().index()]);
        let rare = sites.zip(prediction.rows()).filter_map(|(site, row)| Some((site?, row.epp.value())));
        let (sites, truths): (Vec<LutId>, Vec<f64>) = rare.filter(|&(_, truth)| truth < 1e-6).unzip();
        let (mut covered, mut near, mut all) = (0, 0, 0);
        for seed in 0..8 {
            let options = PredictOptions { seed, ..exact.clone() };
            let owned = Owned::new(&netlist, &options);
            let solver = owned.solver();
            let unseen = Estimate::between(0.0, (0.0, 1e-4), Basis::MonteCarlo);
            let mut rows = VagueRows::new(&solver, &logic, 65_536, sites.iter().map(|&site| (vec![site], unseen)));
            rare::estimate(&mut rows, 1 << 30, &crate::Progress::new()).unwrap();
            for (epp, &truth) in rows.epps.iter().zip(&truths) {
                let (lower, upper) = epp.interval().unwrap();
                assert!(epp.basis() == Basis::RareEvent && lower < upper || (upper, truth) == (0.0, 0.0), "{epp:?}");
                if truth > 0.0 {
                    covered += usize::from((lower..=upper).contains(&truth));
                    near += usize::from((epp.value() / truth - 1.0).abs() <= 0.2);
                    all += 1;
                }
            }
        }
        assert!(all > 500 && covered as f64 >= confidence * all as f64, "{covered} of {all}");
        assert!(near as f64 >= 0.99 * all as f64, "{near} of {all}");
    }
}

#[test]
fn auto_estimates_what_is_too_hard_to_prove() {
    let netlist = gated_multiplier(24, 40);
    let prediction = predict(&netlist, &flips(Method::Auto)).unwrap();
    let epp = |gate: &str| prediction.rows().find(|row| row.gate == gate).unwrap().epp;
    // A partial product of the top column always shows in the top sum.
    let (lower, upper) = epp("p5_18").interval().unwrap();
    assert!(lower <= 0.5_f64.powi(40) && 0.5_f64.powi(40) <= upper && upper < 1.3 * lower, "{lower} to {upper}");
    assert_eq!(epp("hidden"), Estimate::exact(0.0));
    assert_eq!(epp("p0_9").basis(), Basis::RareEvent);
}

/// Each gate `g{k}` of a chain of ANDs shows only if all the side inputs after it are 1.
#[test]
fn without_a_budget_a_rare_value_is_near_the_truth_or_has_no_hit() {
    let links = (1..=60).map(|gate| format!("INPUT(a{gate})\ng{gate} = AND(g{}, a{gate})\n", gate - 1));
    let netlist = parse("chain.bench", links.collect::<String>() + "INPUT(g0)\nOUTPUT(g60)").unwrap();
    for budget in [10, 1000, 100_000] {
        let prediction = predict(&netlist, &PredictOptions { budget, ..flips(Method::Auto) }).unwrap();
        for (row, gate) in prediction.rows().zip(1..) {
            let (truth, value) = (0.5_f64.powi(60 - gate), row.epp.value());
            let is_near = (truth / 3.0..truth * 3.0).contains(&value);
            assert!(is_near || row.epp.basis() == Basis::MonteCarlo, "{row:?}");
            assert!(is_near || gate > 1, "{row:?}");
        }
    }
}

#[test]
fn a_fault_that_sat_exposes_and_no_sample_hits_gets_no_value() {
    let netlist = parse("equal.bench", comparator(60) + "OUTPUT(equal)").unwrap();
    for row in predict(&netlist, &PredictOptions { budget: 10, ..flips(Method::Auto) }).unwrap().rows() {
        assert!(row.gate == "equal" || (row.epp.value() == 0.0 && row.epp.basis() != Basis::Exact), "{row:?}");
    }
}

#[test]
fn a_cone_that_is_too_hard_is_named_and_auto_goes_on() {
    let netlist = generate::multiplier(20);
    let options = PredictOptions { budget: 2000, ..flips(Method::Exact) };
    let error = predict(&netlist, &options).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Limit);
    let names_an_output = netlist.outputs().any(|name| error.message().contains(&format!("`{name}`")));
    assert!(names_an_output && error.message().contains("too hard for a budget of 2000"), "{error}");
    assert!(predict(&netlist, &PredictOptions { method: Method::Auto, budget: 1, vectors: 100, ..options }).is_ok());
}

#[test]
fn a_cone_with_too_many_nodes_is_split() {
    let netlist = generate::multiplier(5);
    let input_probabilities = netlist.inputs().map(|name| (name.to_owned(), 0.3)).collect();
    let options = PredictOptions { input_probabilities, ..flips(Method::Exact) };
    let logic = Logic::whole(&netlist);
    let owned = Owned::new(&netlist, &options);
    let solver = owned.solver();
    let faults: Vec<Vec<LutId>> = logic.nodes().map(|node| vec![node]).collect();
    let solve = |nodes, may_split| {
        let budget = Budget { nodes, steps: 4_000_000 };
        Prover { budget, may_split, ..patient_prover(&solver) }.solve(&logic, &faults).unwrap()
    };
    assert!(solve(1500, false).contains(&None));
    for (split, whole) in solve(1500, true).into_iter().zip(solve(1 << 20, false)) {
        assert!(is_close(split.unwrap(), whole.unwrap()));
    }
}

/// Words of 8 bits with a write port and two read ports, all of two-input gates.
fn register_file(address_bits: usize) -> Netlist {
    let (words, mut text) = (1 << address_bits, String::new());
    for (port, bit) in ["w", "p", "q"].into_iter().flat_map(|port| (0..address_bits).map(move |bit| (port, bit))) {
        text += &format!("INPUT({port}1_{bit})\n{port}0_{bit} = NOT({port}1_{bit})\n");
    }
    // Both trees are numbered as heaps, whose leaves are the words.
    text += "INPUT(write1)\n";
    for node in 2..2 * words as usize {
        text += &format!("write{node} = AND(write{}, w{}_{})\n", node / 2, node % 2, node.ilog2() - 1);
    }
    for bit in 0..8 {
        text += &format!("INPUT(d{bit})\nOUTPUT(p_{bit}_1)\nOUTPUT(q_{bit}_1)\n");
        for word in words..2 * words {
            let cell = format!("m{word}_{bit}");
            text += &format!("{cell} = DFF({cell}n)\n{cell}n = OR({cell}a, {cell}b)\n{cell}k = NOT(write{word})\n");
            text += &format!("{cell}a = AND(write{word}, d{bit})\n{cell}b = AND({cell}k, {cell})\n");
            text += &format!("p_{bit}_{word} = BUF({cell})\nq_{bit}_{word} = BUF({cell})\n");
        }
        for (port, node) in ["p", "q"].into_iter().flat_map(|port| (1..words as usize).map(move |node| (port, node))) {
            let own = format!("{port}_{bit}_{node}");
            text += &format!("{own} = OR({own}_0, {own}_1)\n");
            for side in 0..2 {
                text +=
                    &format!("{own}_{side} = AND({port}{side}_{}, {port}_{bit}_{})\n", node.ilog2(), 2 * node + side);
            }
        }
    }
    parse("file.bench", text).unwrap()
}

#[test]
fn a_register_file_takes_few_steps_for_each_gate() {
    let netlist = register_file(7);
    let options =
        PredictOptions { method: Method::Exact, fault_model: FaultModel::Flip, budget: 1 << 18, ..Default::default() };
    let prediction = predict(&netlist, &options).unwrap();
    let epp = |gate: &str| prediction.rows().find(|row| row.gate == gate).unwrap().epp.value();
    // A wrong write enable shows unless the word equals the data, and a wrong bit of a word if that is read.
    for (gate, expected) in
        [("write200", 255.0 / 256.0), ("write2", 255.0 / 256.0), ("q_3_130", 1.0 / 128.0), ("p_0_5", 0.25)]
    {
        assert!((epp(gate) - expected).abs() < 1e-12, "{gate}: {}", epp(gate));
    }
}
