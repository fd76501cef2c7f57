use proptest::prelude::*;

use super::*;
use crate::netlist::{Netlist, generate};
use crate::stats::Estimate;
use crate::testing::{FAULT_MODELS, brute_force, seeded};
use crate::{Basis, ErrorKind, FaultModel};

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
        let sites = vec![Site::Gates, Site::Inputs, Site::FlipFlops];
        let options = PredictOptions { fault_model, fault_sets, sites, per_output: true, ..Default::default() };
        for row in predict(&netlist, &options).unwrap().rows() {
            prop_assert_eq!(row.epp.basis(), Basis::Exact);
            prop_assert_eq!(row.epp.value(), brute_force(&netlist, &row, fault_model, &[]));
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
    assert_eq!(estimates(&netlist, &at_once), estimates(&netlist, &options));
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
