//! Each method equals its definition, evaluated by brute force on small random circuits.

use std::collections::{BTreeMap, BTreeSet};

use proptest::prelude::*;

use super::*;
use crate::analysis::{PredictOptions, predict};
use crate::fault::FaultModel;
use crate::index::Id;
use crate::netlist::{NodeId, generate};
use crate::solve::Method;
use crate::testing::{FAULT_MODELS, seeded};
use crate::workload::substream;

type Scores<'a> = BTreeMap<Vec<&'a str>, f64>;

/// A log of a few faults of any kind, with some outputs hidden if `hide` is set.
fn log_of(netlist: &Netlist, seed: u64, faults: u64, vectors: u64, hide: bool) -> Log {
    let gates: Vec<&str> = netlist.gates().collect();
    let sites: BTreeSet<usize> = (0..faults).map(|fault| substream(seed, fault) as usize % gates.len()).collect();
    let fault = |site: usize| Fault {
        rate: if substream(seed, 9).is_multiple_of(4) { 0.3 } else { 1.0 },
        ..Fault::new(gates[site], FAULT_MODELS[substream(!seed, site as u64) as usize % 4])
    };
    let options = InjectOptions { faults: sites.into_iter().map(fault).collect(), vectors, seed, ..Default::default() };
    let mut log = inject(netlist, &options).unwrap();
    let known = log.outputs.iter_mut().flat_map(|column| &mut column.known).filter(|_| hide);
    known.zip(0..).for_each(|(word, at)| *word &= substream(seed, 2 * at) | substream(seed, 2 * at + 1));
    log
}

fn by(method: Ranking) -> DiagnoseOptions {
    DiagnoseOptions { method: Some(method), ..Default::default() }
}

fn subsets(count: usize, size: usize) -> impl Iterator<Item = Vec<usize>> {
    (0..1_u64 << count)
        .filter(move |set| set.count_ones() as usize == size)
        .map(move |set| (0..count).filter(|at| set >> at & 1 == 1).collect())
}

/// All ways to pick one of `choices` for each of `count` places.
fn tuples<T: Copy>(choices: &[T], count: usize) -> Vec<Vec<T>> {
    let extend = |tuples: Vec<Vec<T>>, _| {
        tuples.iter().flat_map(|tuple| choices.iter().map(move |&last| [&tuple[..], &[last]].concat())).collect()
    };
    (0..count).fold(vec![Vec::new()], extend)
}

/// For each test, whether the outputs are as logged when the sites behave so. `Random` is healthy here.
fn agrees(netlist: &Netlist, log: &Log, sites: &[NodeId], behaviours: &[Behaviour]) -> Vec<bool> {
    let in_word = |word: usize| {
        let inputs: Vec<u64> = log.inputs.iter().flatten().map(|column| column.ones[word]).collect();
        let values = netlist.evaluate(&inputs, |node, value| {
            match sites.iter().position(|&site| site == node).map(|position| behaviours[position]) {
                Some(Behaviour::StuckAt0) => 0,
                Some(Behaviour::StuckAt1) => !0,
                Some(Behaviour::Flip) => !value,
                Some(Behaviour::Random) | None => value,
            }
        });
        let outputs = netlist.scan_outputs().iter().zip(&log.outputs);
        let wrong = outputs.map(|(output, seen)| (values[output.node.index()] ^ seen.ones[word]) & seen.known[word]);
        let wrong = wrong.fold(0, |any, wrong| any | wrong);
        (0..64).map(move |bit| wrong >> bit & 1 == 0)
    };
    (0..log.tests.div_ceil(64)).flat_map(in_word).take(log.tests).collect()
}

fn ln_likelihood(netlist: &Netlist, log: &Log, sites: &[NodeId], model: Option<FaultModel>) -> f64 {
    let of_behaviours = |behaviours: Vec<Behaviour>| {
        let coins: Vec<usize> = (0..sites.len()).filter(|&at| behaviours[at] == Behaviour::Random).collect();
        let mut chances = vec![0.0_f64; log.tests];
        for tosses in tuples(&[Behaviour::StuckAt0, Behaviour::StuckAt1], coins.len()) {
            let mut tossed = behaviours.clone();
            coins.iter().zip(tosses).for_each(|(&at, toss)| tossed[at] = toss);
            let share = |agrees| f64::from(agrees) / f64::from(1 << coins.len());
            chances.iter_mut().zip(agrees(netlist, log, sites, &tossed)).for_each(|(sum, is)| *sum += share(is));
        }
        chances.iter().map(|chance| chance.ln()).sum()
    };
    tuples(Behaviour::of(model), sites.len()).into_iter().map(of_behaviours).fold(f64::NEG_INFINITY, f64::max)
}

fn posteriors(mut weights: Scores) -> Scores {
    weights.retain(|_, weight| weight.is_finite());
    let total = weights.values().copied().fold(f64::NEG_INFINITY, ranked::ln_sum);
    weights.into_iter().map(|(candidate, weight)| (candidate, (weight - total).exp())).collect()
}

#[track_caller]
fn assert_scores(diagnosis: Result<Diagnosis>, expected: &Scores, tolerance: f64) {
    let Ok(diagnosis) = diagnosis else { return assert!(expected.is_empty(), "{diagnosis:?}") };
    let found: Scores = diagnosis.rows().map(|row| (row.candidate, row.score)).collect();
    assert_eq!(Vec::from_iter(found.keys()), Vec::from_iter(expected.keys()));
    assert!(diagnosis.is_complete() && diagnosis.rows().len() == found.len());
    assert!(found.values().zip(expected.values()).all(|(a, b)| (a - b).abs() < tolerance), "{found:?}\n{expected:?}");
    for row in diagnosis.rows() {
        assert_eq!(row.rank, 1 + found.values().filter(|&&score| score > row.score).count());
    }
}

/// The minimal hitting sets of at most three of `count` components.
fn hitting_sets(count: usize, hits: impl Fn(&[usize]) -> bool) -> Vec<Vec<usize>> {
    let is_minimal = |set: &Vec<usize>| (0..set.len()).all(|at| !hits(&[&set[..at], &set[at + 1..]].concat()));
    (1..=3).flat_map(|size| subsets(count, size)).filter(|set| hits(set) && is_minimal(set)).collect()
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn consistency_equals_brute_force(
        seed: u64,
        faults in 1..6_u64,
        vectors in prop::sample::select(vec![1, 1, 2, 3, 9, 40, 64, 100, 300, 600]),
        hide: bool,
        model in prop::option::weighted(0.3, prop::sample::select(FAULT_MODELS.to_vec())),
    ) {
        let netlist = generate::random(seed, 5, 2, 12);
        let (log, gates) = (log_of(&netlist, seed, faults, vectors, hide), Vec::from_iter(netlist.gate_nodes()));
        let of_size = |size| {
            let weighed = subsets(gates.len(), size).map(|set| {
                let sites: Vec<NodeId> = set.iter().map(|&gate| gates[gate]).collect();
                (sites.iter().map(|&site| netlist.name_of(site)).collect(), ln_likelihood(&netlist, &log, &sites, model))
            });
            posteriors(weighed.collect())
        };
        let mut expected = (0..=3).map(of_size).find(|group| !group.is_empty()).unwrap_or_default();
        expected.remove(&Vec::new());
        let options = DiagnoseOptions { fault_model: model, max_faults: Some(3), ..by(Ranking::Consistency) };
        assert_scores(diagnose(&netlist, &log, &options), &expected, 1e-9);
    }

    #[test]
    fn a_gate_with_a_lasting_fault_is_in_the_first_rank(seed: u64, site in 0..40_usize, model in 0..4_usize) {
        let netlist = generate::random(seed, 8, 2, 40);
        let gate = netlist.gates().nth(site % netlist.gates().count()).unwrap();
        let tests = InjectOptions { faults: vec![Fault::new(gate, FAULT_MODELS[model])], seed, ..Default::default() };
        let diagnosis = diagnose(&netlist, &inject(&netlist, &tests).unwrap(), &by(Ranking::Consistency)).unwrap();
        assert!(diagnosis.failures == 0 || diagnosis.rows().any(|row| row.rank == 1 && row.candidate == [gate]));
    }

    #[test]
    fn bayes_lists_the_hitting_sets_and_the_coefficients_equal_their_formulas(seed: u64, faults in 1..4_u64, vectors in 1..80_u64, hide: bool) {
        let netlist = generate::random(seed, 5, 2, 12);
        let (log, names) = (log_of(&netlist, seed, faults, vectors, hide), Vec::from_iter(netlist.gates()));
        let asked = PredictOptions { method: Method::Deterministic, per_output: true, ..Default::default() };
        let answers = predict(&netlist, &asked).unwrap().answers.faults;
        let fnr = |gate: usize, output: usize| {
            let found = answers[gate].outputs.iter().find(|&&(at, _)| at.index() == output);
            found.map(|(_, epp)| (1.0 - epp.value()).clamp(1e-6, 1.0 - 1e-6))
        };
        let good = inject(&netlist, &InjectOptions { vectors, seed, ..Default::default() }).unwrap();
        let cells = (0..log.outputs.len()).flat_map(|output| (0..log.tests).map(move |test| (output, test)));
        let row = |(at, test): (usize, usize)| Some((at, log.outputs[at].get(test)? != good.outputs[at].get(test)?));
        let rows: Vec<(usize, bool)> = cells.filter_map(row).collect();
        prop_assume!(rows.iter().any(|&(_, fails)| fails));

        let hits = |set: &[usize]| rows.iter().all(|&(at, fails)| !fails || set.iter().any(|&gate| fnr(gate, at).is_some()));
        let options = DiagnoseOptions { fnrs: Fnrs::Predicted(Method::Deterministic), ..Default::default() };
        let gates = |row: DiagnosisRow| row.candidate.iter().map(|name| names.iter().position(|gate| gate == name).unwrap()).collect();
        let found = diagnose(&netlist, &log, &options);
        let listed: BTreeSet<Vec<usize>> = found.iter().flat_map(|found| found.rows()).map(gates).collect();
        assert!(listed.iter().all(|set| hits(set)) && hitting_sets(names.len(), hits).iter().all(|set| listed.contains(set)));

        let count = |gate: Option<usize>, fails: bool| {
            rows.iter().filter(|&&(at, is)| is == fails && gate.is_none_or(|gate| fnr(gate, at).is_some())).count() as f64
        };
        for method in [Ranking::Ochiai, Ranking::Tarantula] {
            let coefficient = |gate| match (count(Some(gate), true), count(Some(gate), false), method) {
                (0.0, ..) => 0.0,
                (fails, passes, Ranking::Ochiai) => fails / (count(None, true) * (fails + passes)).sqrt(),
                (_, 0.0, _) => 1.0,
                (fails, passes, _) => 1.0 / (1.0 + passes / count(None, false) * count(None, true) / fails),
            };
            let expected = names.iter().enumerate().map(|(gate, &name)| (vec![name], coefficient(gate))).collect();
            assert_scores(diagnose(&netlist, &log, &by(method)), &expected, 1e-12);
        }
    }

    #[test]
    fn estimated_rates_are_the_likeliest(matrix in prop::collection::vec((1..64_u64, any::<bool>()), 1..12)) {
        prop_assume!(matrix.iter().any(|&(_, fails)| fails));
        let line = |&(row, fails): &(u64, bool)| {
            (0..6).map(|at| format!("{} ", row >> at & 1)).collect::<String>() + if fails { "-\n" } else { "+\n" }
        };
        let spectrum = crate::read_spectrum("matrix", matrix.iter().map(line).collect::<String>(), None).unwrap();
        let hits = |set: &[usize]| matrix.iter().all(|&(row, fails)| !fails || set.iter().any(|at| row >> at & 1 == 1));
        let weighed = hitting_sets(6, hits).into_iter().map(|set| {
            let ln = |rates: &[f64]| {
                let passes = |row: u64| set.iter().zip(rates).map(|(at, rate)| rate.powi((row >> at & 1) as i32)).product();
                matrix.iter().map(|&(row, fails)| f64::ln(if fails { 1.0 - passes(row) } else { passes(row) })).sum::<f64>()
            };
            // A pattern search, with ever shorter steps.
            let mut rates = vec![0.5; set.len()];
            for step in (0..80).map(|round| 0.25 * 0.85_f64.powi(round)) {
                let moved = |by: Vec<f64>| rates.iter().zip(by).map(|(rate, by)| f64::clamp(rate + by, 0.0, 1.0)).collect();
                let near = tuples(&[-step, 0.0, step], set.len()).into_iter().map(moved).map(|to: Vec<f64>| (ln(&to), to));
                rates = near.max_by(|one, other| one.0.total_cmp(&other.0)).unwrap().1;
            }
            let names = set.iter().map(|&at| spectrum.components[at].name.as_str()).collect();
            (names, ln(&rates) + set.len() as f64 * (0.01_f64 / 0.99).ln())
        });
        assert_scores(diagnose_spectrum(&spectrum, &DiagnoseOptions::default()), &posteriors(weighed.collect()), 1e-3);
    }

    #[test]
    fn suggestions_end_only_when_no_test_can_tell_the_leaders_apart(seed: u64, site in 0..20_usize) {
        let netlist = generate::random(seed, 6, 0, 20);
        let gates: Vec<&str> = netlist.gates().collect();
        let faults = vec![Fault::new(gates[site % gates.len()], FaultModel::Stuck)];
        let mut tests = InjectOptions { faults, vectors: 2, seed, ..Default::default() };
        let options = DiagnoseOptions { suggest: 100, ..by(Ranking::Consistency) };
        let diagnosis = diagnose(&netlist, &inject(&netlist, &tests).unwrap(), &options).unwrap();
        let classes = |tests: &InjectOptions| {
            let outputs = diagnosis.rows().map(|row| {
                let model = row.behaviours[0].name().parse().unwrap_or(FaultModel::Flip);
                let faults = vec![Fault::new(row.candidate[0], model)];
                inject(&netlist, &InjectOptions { faults, ..tests.clone() }).map_or(Vec::new(), |log| log.rows().collect())
            });
            outputs.collect::<BTreeSet<_>>().len()
        };
        tests.vectors = 2000;
        let distinguishable = classes(&tests);
        tests.patterns = diagnosis.suggestions().cloned();
        assert_eq!(classes(&tests), distinguishable);
    }
}

#[test]
fn sat_suggests_the_one_test_in_four_billion() {
    let inputs: Vec<String> = (0..32).map(|at| format!("i{at}")).collect();
    let mut text: String = inputs.iter().map(|name| format!("INPUT({name})\n")).collect();
    text += &format!("OUTPUT(y)\nrare = AND({})\nnear = NOT(i0)\ny = OR(rare, near)\n", inputs.join(","));
    let netlist = crate::parse("rare.bench", text).unwrap();
    let header = inputs.join(",");
    let log = crate::read_log("log", format!("{header},y\n{}0\n", "0,".repeat(32)), &netlist).unwrap();
    let options = DiagnoseOptions { suggest: 5, ..by(Ranking::Consistency) };
    let diagnosis = diagnose(&netlist, &log, &options).unwrap();
    assert_eq!(Vec::from_iter(diagnosis.rows().map(|row| row.candidate)), [["near"], ["y"]]);
    assert_eq!(Vec::from_iter(diagnosis.suggestions().unwrap().vectors()), [[true; 32]]);
}

#[test]
fn outputs_that_fail_together_point_at_their_common_gate() {
    // Either gate fails each output a quarter of the time, but only `shared` fails both at once.
    let text = "INPUT(a)\nINPUT(b)\nINPUT(s)\nOUTPUT(y)\nOUTPUT(z)\nshared = NOT(a)\nsplit = NOT(b)\nt = NOT(s)
                u = AND(shared, s)\nv = AND(split, s)\nw = AND(split, t)\ny = XOR(u, v)\nz = XOR(u, w)";
    let netlist = crate::parse("pair.bench", text).unwrap();
    let score = |site: &str, fnrs: Fnrs| {
        let faults = vec![Fault::new(site, FaultModel::StuckAt0)];
        let tests = InjectOptions { faults, pass_fail: true, inputs: false, ..Default::default() };
        let options = DiagnoseOptions { fnrs, ..Default::default() };
        let diagnosis = diagnose(&netlist, &inject(&netlist, &tests).unwrap(), &options).unwrap();
        ["shared", "split"].map(|gate| diagnosis.rows().find(|row| row.candidate == [gate]).unwrap().score)
    };
    assert!(matches!(score("split", Fnrs::Auto), [..1e-4, 0.2..=1.0]));
    assert!(matches!(score("shared", Fnrs::Auto), [0.2..=1.0, ..1e-4]));
}

#[test]
fn a_second_fault_among_the_same_outputs_is_listed() {
    // `p` reaches both outputs, but fails `y` less often than the log does.
    let text = "INPUT(a)\nINPUT(b)\nINPUT(c)\nINPUT(d)\nINPUT(e)\nOUTPUT(y)\nOUTPUT(z)
                p = AND(a, b)\nq = AND(c, d)\nboth = OR(p, q)\ny = XOR(both, e)\nz = XOR(p, e)";
    let netlist = crate::parse("two.bench", text).unwrap();
    let faults = ["p", "q"].map(|site| Fault::new(site, FaultModel::StuckAt0)).into();
    let tests = InjectOptions { faults, vectors: 4000, pass_fail: true, inputs: false, ..Default::default() };
    let diagnosis = diagnose(&netlist, &inject(&netlist, &tests).unwrap(), &Default::default()).unwrap();
    let score = |gates: &[&str]| diagnosis.rows().find(|row| row.candidate == gates).unwrap().score;
    assert!(score(&["p", "q"]) > 0.1 && score(&["p"]) < 1e-6);
}
