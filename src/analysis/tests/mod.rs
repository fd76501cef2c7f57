mod observed;

use proptest::prelude::*;

use super::*;
use crate::netlist::{Netlist, generate};
use crate::stats::Estimate;
use crate::testing::{FAULT_MODELS, brute_force, seeded};
use crate::{Basis, ErrorKind, FaultModel, Method, Site};

fn estimates(netlist: &Netlist, options: &PredictOptions) -> Vec<Estimate> {
    predict(netlist, options).unwrap().rows().map(|row| row.epp).collect()
}

fn some_sets(netlist: &Netlist, sizes: &[usize]) -> Vec<Vec<String>> {
    let gates: Vec<String> = netlist.gates().map(String::from).collect();
    sizes.iter().flat_map(|&size| gates.rchunks_exact(size).take(4)).map(<[String]>::to_vec).collect()
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn small_circuits_get_exact_values(seed: u64, fault_model in proptest::sample::select(&FAULT_MODELS[..]), sets: bool) {
        let netlist = generate::random(seed, 6, 1, 25);
        let fault_sets = if sets { some_sets(&netlist, &[2, 1, 3, 1]) } else { Vec::new() };
        let sites = vec![Site::Gates, Site::Inputs, Site::FlipFlops, Site::Pins];
        let options = PredictOptions { fault_model, fault_sets, sites, per_output: true, ..Default::default() };
        for row in predict(&netlist, &options).unwrap().rows() {
            prop_assert_eq!(row.epp.basis(), Basis::Exact);
            prop_assert_eq!(row.epp.value(), brute_force(&netlist, &row, fault_model, &[]));
        }
    }

    /// Weighted inputs take `exact` to the diagrams, where fair ones would have all vectors run.
    #[test]
    fn pins_alone_and_in_sets_equal_the_oracle(seed: u64, fault_model in proptest::sample::select(&FAULT_MODELS[..])) {
        let netlist = generate::random(seed, 4, 1, 12);
        let input_probabilities = vec![("a0".to_owned(), 0.3)];
        let alone = PredictOptions { fault_model, input_probabilities, sites: vec![Site::Pins], ..Default::default() };
        let names: Vec<String> = predict(&netlist, &alone).unwrap().rows().map(|row| row.gate.into()).collect();
        let with_a_gate = |pins: &[String]| [pins, &["g3".to_owned()]].concat();
        let in_sets = PredictOptions { fault_sets: names.chunks(2).take(6).map(with_a_gate).collect(), ..alone.clone() };
        for options in [alone, in_sets] {
            let exact = predict(&netlist, &PredictOptions { method: Method::Exact, ..options.clone() }).unwrap();
            let sampled = PredictOptions { method: Method::MonteCarlo, vectors: 20_000, confidence: 1.0 - 1e-8, ..options };
            for (row, sample) in exact.rows().zip(estimates(&netlist, &sampled)) {
                let (truth, (lower, upper)) = (brute_force(&netlist, &row, fault_model, &[0.3]), sample.interval().unwrap());
                prop_assert!((row.epp.value() - truth).abs() < 1e-12, "{:?} against {}", row, truth);
                prop_assert!(lower - 1e-12 <= truth && truth <= upper + 1e-12, "{:?} against {}", sample, truth);
                prop_assert!(exact.sites(row.fault).eq(row.gate.split(' ')));
            }
        }
    }
}

#[test]
fn intervals_cover_the_exact_value_as_often_as_they_claim() {
    for (sizes, fault_model) in
        [(&[][..], FaultModel::Stuck), (&[], FaultModel::StuckAt1), (&[2, 7], FaultModel::Stuck)]
    {
        let (mut covered, mut all, mut width) = (0, 0, 0.0);
        for seed in 0..150 {
            let netlist = generate::random(seed, 10, 0, 40);
            let exact = PredictOptions { fault_model, fault_sets: some_sets(&netlist, sizes), ..Default::default() };
            let sampled = PredictOptions { method: Method::MonteCarlo, vectors: 1000, seed, ..exact.clone() };
            for (truth, sample) in estimates(&netlist, &exact).into_iter().zip(estimates(&netlist, &sampled)) {
                let (lower, upper) = sample.interval().unwrap();
                assert!(lower < upper && sample.basis() == Basis::MonteCarlo && truth.basis() == Basis::Exact);
                if truth.value() > 0.0 && truth.value() != 0.5 {
                    covered += usize::from((lower..=upper).contains(&truth.value()));
                    (all, width) = (all + 1, width + upper - lower);
                }
            }
        }
        assert!(covered as f64 >= 0.94 * all as f64 && width < 0.07 * all as f64, "{covered} of {all}");
    }
}

#[test]
fn a_tolerance_is_met_without_much_waste() {
    let netlist = generate::random(3, 60, 0, 200);
    let options =
        PredictOptions { method: Method::MonteCarlo, tolerance: Some(0.001), per_output: true, ..Default::default() };
    let prediction = predict(&netlist, &options).unwrap();
    let widest =
        prediction.rows().filter_map(|row| row.epp.interval()).map(|(lower, upper)| upper - lower).fold(0.0, f64::max);
    assert!(widest > 0.0018 && widest <= 0.002, "{widest}");
    let at_once = PredictOptions { tolerance: None, vectors: prediction.vectors(), ..options.clone() };
    // The faults that ran longest have the same counts, and the others were retired.
    let (at_once, retired) = (estimates(&netlist, &at_once), estimates(&netlist, &options));
    assert!(at_once != retired && at_once.iter().zip(&retired).any(|(one, other)| one == other && one.value() > 0.0));
}

#[test]
fn a_cancelled_run_stops() {
    let options = PredictOptions { method: Method::MonteCarlo, vectors: 1 << 45, ..Default::default() };
    options.progress.cancel();
    assert_eq!(predict(&generate::adder(8), &options).unwrap_err().kind(), ErrorKind::Cancelled);
}

#[test]
fn a_million_inverters_overflow_no_stack() {
    let netlist = generate::inverter_chain(1_000_000);
    for method in [Method::Auto, Method::MonteCarlo, Method::Deterministic] {
        let options = PredictOptions { method, ..Default::default() };
        assert!(predict(&netlist, &options).unwrap().rows().all(|row| row.epp.value() == 0.5));
    }
}

#[test]
fn pins_behind_shared_glue_fail_alone() {
    // Both gates read `a` through one inverted edge, and `a` is an output too.
    let netlist =
        crate::parse("a.aag", "aag 4 2 0 3 2\n2\n4\n6\n8\n2\n6 3 4\n8 3 5\ni0 a\ni1 b\no0 y\no1 z\no2 w\n").unwrap();
    let options = PredictOptions { sites: vec![Site::Pins], fault_model: FaultModel::Flip, ..Default::default() };
    let prediction = predict(&netlist, &options).unwrap();
    let of_a = prediction.rows().filter(|row| row.gate.starts_with("a->")).map(|row| row.epp.value());
    assert_eq!(Vec::from_iter(of_a), [0.5, 0.5, 1.0]);
}
