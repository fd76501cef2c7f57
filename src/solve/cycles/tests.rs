use proptest::prelude::*;
use rand::{RngExt, SeedableRng};

use crate::netlist::{Netlist, generate};
use crate::testing::{FAULT_MODELS, corrupted, outputs_with, seeded};
use crate::{Basis, FaultModel, Method, Patterns, PredictOptions, PredictionRow, Site, predict};

/// One run, cycle by cycle, with the fault from cycle `start` on: the share of polarities that show in a row.
fn shown(netlist: &Netlist, row: &PredictionRow, model: FaultModel, inputs: &[Vec<bool>], start: usize) -> f64 {
    let sites: Vec<&str> = row.gate.split(' ').collect();
    let primary = netlist.primary_outputs();
    let word = |bit: bool| u64::from(bit).wrapping_neg();
    let reset: Vec<u64> = netlist.flip_flops().iter().map(|flip_flop| word(flip_flop.initial.unwrap())).collect();
    let (mut states, mut wrong) = ([reset.clone(), reset], 0);
    for (cycle, vector) in inputs.iter().enumerate() {
        let is_active = cycle == start || (cycle > start && model != FaultModel::Flip);
        let [good, faulty] = [0, 1].map(|copy| {
            let scan: Vec<u64> = vector.iter().map(|&bit| word(bit)).chain(states[copy].iter().copied()).collect();
            let active = if copy == 1 && is_active { &sites[..] } else { &[] };
            let mut outputs = outputs_with(netlist, &scan, active, |fault, value| corrupted(model, fault, value));
            states[copy] = outputs.split_off(primary.len());
            outputs
        });
        let watched = (0..primary.len()).filter(|&output| row.output.is_none_or(|name| name == primary[output].name));
        watched.for_each(|output| wrong |= good[output] ^ faulty[output]);
    }
    if row.output == Some("(state)") {
        states[0].iter().zip(&states[1]).for_each(|(good, faulty)| wrong |= good ^ faulty);
    }
    f64::from(wrong.count_ones()) / 64.0
}

fn options(
    netlist: &Netlist,
    fault_model: FaultModel,
    pairs: bool,
    per_output: bool,
    (cycles, warm_up): (usize, usize),
) -> PredictOptions {
    let gates: Vec<String> = netlist.gates().map(String::from).collect();
    let fault_sets = gates.chunks(2).filter(|_| pairs).map(<[String]>::to_vec).collect();
    let (sites, cycles) = (vec![Site::Gates, Site::Inputs, Site::FlipFlops, Site::Pins], Some(cycles as u32));
    PredictOptions { fault_model, fault_sets, sites, per_output, cycles, warm_up: warm_up as u32, ..Default::default() }
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn all_input_sequences_equal_the_oracle(
        seed: u64, pairs: bool, per_output: bool, cycles in 1..4_usize, warm_up in 0..2_usize,
        model in proptest::sample::select(&FAULT_MODELS[..]),
    ) {
        let (netlist, span) = (generate::random(seed, 2, 4, 16), cycles + warm_up);
        let sequence = |bits: usize| (0..span).map(|cycle| vec![bits >> (2 * cycle) & 1 == 1, bits >> (2 * cycle) & 2 == 2]).collect();
        let sequences: Vec<Vec<Vec<bool>>> = (0..1 << (2 * span)).map(sequence).collect();
        for row in predict(&netlist, &options(&netlist, model, pairs, per_output, (cycles, warm_up))).unwrap().rows() {
            let expected = sequences.iter().map(|inputs| shown(&netlist, &row, model, inputs, warm_up)).sum::<f64>() / sequences.len() as f64;
            prop_assert_eq!((row.epp.value(), row.epp.basis()), (expected, Basis::Exact), "{:?}", row);
        }
    }

    #[test]
    fn a_trace_equals_the_oracle_from_every_start(
        seed: u64, pairs: bool, per_output: bool, cycles in 1..6_usize, warm_up in 0..4_usize, length in 10..80_usize,
        model in proptest::sample::select(&FAULT_MODELS[..]),
    ) {
        let (netlist, mut rng) = (generate::random(seed, 3, 4, 12), rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(seed));
        let trace: Vec<Vec<bool>> = (0..length).map(|_| (0..3).map(|_| rng.random()).collect()).collect();
        let mut patterns = Patterns::new(netlist.inputs());
        trace.iter().for_each(|vector| patterns.push(vector).unwrap());
        let options = PredictOptions { patterns: Some(patterns), ..options(&netlist, model, pairs, per_output, (cycles, warm_up)) };
        for row in predict(&netlist, &options).unwrap().rows() {
            let shares: Vec<f64> = (warm_up..=length - cycles).map(|start| shown(&netlist, &row, model, &trace[..start + cycles], start)).collect();
            prop_assert!((row.epp.value() - shares.iter().sum::<f64>() / shares.len() as f64).abs() < 1e-12, "{:?}", row);
        }
    }

    #[test]
    fn samples_cover_the_exact_values(seed: u64, model in proptest::sample::select(&FAULT_MODELS[..])) {
        let netlist = generate::random(seed, 2, 4, 30);
        let exact = PredictOptions { method: Method::Exact, ..options(&netlist, model, false, true, (3, 2)) };
        let sampled = PredictOptions { method: Method::MonteCarlo, vectors: 40_001, confidence: 1.0 - 1e-7, ..exact.clone() };
        for (truth, sample) in predict(&netlist, &exact).unwrap().rows().zip(predict(&netlist, &sampled).unwrap().rows()) {
            let (lower, upper) = sample.epp.interval().unwrap();
            prop_assert!((lower..=upper).contains(&truth.epp.value()), "{:?} against {:?}", sample, truth);
        }
    }
}
