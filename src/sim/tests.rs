//! The fast injector equals the plain one, bit for bit, however it is tuned.

use proptest::prelude::*;

use super::oracle::plain;
use super::program::block::{Block, Slot};
use super::run::Tuning;
use super::*;
use crate::fault::{Effect, FaultModel};
use crate::index::{InputId, LutId};
use crate::netlist::{Logic, Netlist, NodeId, generate};
use crate::progress::Progress;
use crate::simd::Level;
use crate::testing::{FAULT_MODELS, seeded};
use crate::workload::Vectors;

fn tunings() -> impl Iterator<Item = Tuning> {
    let of_level = |level| {
        let usual = Tuning { level, settle: Some(false), few_sites: 0, least_segment: 16, ..Tuning::default() };
        let traced = Width::ALL.map(|width| Tuning { width: Some(width), trace: Some(true), ..usual });
        let settled = [None, Some(Width::ALL[1])].map(|width| Tuning { width, settle: Some(true), ..usual });
        traced.into_iter().chain(settled).chain([Tuning { trace: Some(false), ..usual }])
    };
    Level::available().into_iter().flat_map(of_level)
}

fn assert_single_faults_agree(netlist: &Netlist, model: FaultModel, vectors: Vectors, range: std::ops::Range<u64>) {
    let progress = Progress::new();
    for logic in Logic::parts(netlist, true) {
        let sites: Vec<LutId> = logic.nodes().filter(|&node| logic.origin(node).is_some()).collect();
        let sets: Vec<Vec<NodeId>> = sites.iter().map(|&site| Vec::from_iter(logic.origin(site))).collect();
        let expected = plain::Injector::new(netlist, &sets).count(model, vectors, range.clone());
        for tuning in tunings() {
            let run = Run { vectors, range: range.clone(), progress: &progress, tuning };
            let any = count_any(&logic, &sites, Effect::from(model).activation(), &run).unwrap();
            assert_eq!(any, expected.iter().map(|detections| detections.any).collect::<Vec<_>>(), "{tuning:?}");
            let each = count_each(&logic, &sites, Effect::from(model).activation(), &run).unwrap();
            assert_eq!(each, expected, "{tuning:?}");
        }
    }
}

proptest! {
    #![proptest_config(seeded(48))]

    /// Skewed inputs make rare events, which the pilot block misses and the guards must catch.
    #[test]
    fn single_faults_equal_the_plain_injector(
        seed: u64,
        inputs in 1..80_usize,
        gates in 1..120_usize,
        model in proptest::sample::select(&FAULT_MODELS[..]),
        start in 0..200_u64,
        count in 1..12_000_u64,
        probabilities in proptest::collection::vec(proptest::sample::select(&[0.5, 0.002, 0.03, 0.97, 0.999][..]), 0..80),
    ) {
        let netlist = generate::random(seed, inputs, gates / 30, gates);
        let vectors = Vectors::Random { seed, probabilities: &probabilities };
        assert_single_faults_agree(&netlist, model, vectors, 64 * start..64 * start + count);
    }

    #[test]
    fn some_sites_count_as_they_do_among_all(
        seed: u64,
        gates in 20..300_usize,
        stride in 2..40_usize,
        model in proptest::sample::select(&FAULT_MODELS[..]),
    ) {
        let logic = Logic::whole(&generate::random(seed, 16, 2, gates));
        let (all, activation) = (Vec::from_iter(logic.nodes()), Effect::from(model).activation());
        let some = Vec::from_iter(logic.nodes().step_by(stride));
        let progress = Progress::new();
        let mut run = Run::new(Vectors::Random { seed, probabilities: &[] }, 0..7000, &progress);
        let each = Vec::from_iter(count_each(&logic, &all, activation, &run).unwrap().into_iter().step_by(stride));
        let approximation = Approximation::default();
        let checked = Vec::from_iter(count_checked(&logic, &all, activation, &approximation,  &run).unwrap().into_iter().step_by(stride));
        for tuning in tunings().take(7).chain([Tuning { few_sites: usize::MAX, ..Tuning::default() }]) {
            run.tuning = tuning;
            prop_assert_eq!(&count_each(&logic, &some, activation, &run).unwrap(), &each);
            prop_assert!(count_any(&logic, &some, activation, &run).unwrap().into_iter().eq(each.iter().map(|count| count.any)));
            for approximation in [&approximation, &Approximation::default()] {
                prop_assert_eq!(&count_checked(&logic, &some, activation, approximation, &run).unwrap(), &checked);
            }
        }
    }


    #[test]
    fn the_approximation_is_the_same_however_it_is_run_and_right_where_it_is_certain(seed: u64, gates in 20..300_usize) {
        let logic = Logic::whole(&generate::random(seed, 16, 2, gates));
        let (sites, is_certain) = (Vec::from_iter(logic.nodes()), exact_approximations(&logic));
        let (progress, vectors) = (Progress::new(), Vectors::Random { seed, probabilities: &[] });
        let run = Run::new(vectors, 64..3000, &progress);
        let [flip, zero, one] = [Activation::Always, Activation::When(true), Activation::When(false)]
            .map(|activation| count_checked(&logic, &sites, activation, &Approximation::default(), &run).unwrap());
        let shown = count_any(&logic, &sites, Activation::Always, &run).unwrap();
        for (index, checked) in flip.iter().enumerate() {
            prop_assert!(checked.shown == shown[index] && checked.both == zero[index].both + one[index].both);
            prop_assert!(checked.both <= checked.shown.min(checked.approximated));
            prop_assert!(!is_certain[index] || checked.shown + checked.approximated == 2 * checked.both);
        }
        for tuning in tunings().step_by(3) {
            let approximated = count_approximated(&logic, &sites, Activation::Always, &Approximation::default(), &Run { tuning, ..run.watched_by(&progress) });
            prop_assert!(approximated.unwrap().into_iter().eq(flip.iter().map(|checked| checked.approximated)), "{:?}", tuning);
        }
    }

    #[test]
    fn flips_in_vectors_of_their_own_equal_the_plain_injector(seed: u64, inputs in 1..150_usize, gates in 20..200_usize) {
        let netlist = generate::random(seed, inputs, 2, gates);
        let (logic, progress) = (Logic::whole(&netlist), Progress::new());
        let vectors = Vectors::Random { seed, probabilities: &[0.1] };
        let sites: Vec<LutId> = logic.nodes().filter(|&node| logic.origin(node).is_some()).step_by(3).collect();
        let sets: Vec<Vec<NodeId>> = sites.iter().map(|&site| Vec::from_iter(logic.origin(site))).collect();
        // Each site has a range of its own, so the lanes of a line have unlike numbers of flips.
        let range = |index: usize| 448 * (index as u32 % 7)..448 * (index as u32 % 7) + 1 + 37 * index as u32;
        let of_site = |(index, &node): (usize, &LutId)| range(index).map(move |vector| Flip { vector, node });
        let mut flips: Vec<Flip> = sites.iter().enumerate().flat_map(of_site).collect();
        flips.sort_unstable();
        let expected = sets.chunks(1).enumerate().map(|(index, set)| {
            let range = u64::from(range(index).start)..u64::from(range(index).end);
            plain::Injector::new(&netlist, set).count(FaultModel::Flip, vectors, range)[0].any
        });
        let expected: Vec<u64> = expected.collect();
        for tuning in tunings().step_by(5) {
            let mut counts = vec![0; logic.len()];
            let shown = flips_shown(&logic, &flips, &Run { vectors, range: 0..0, progress: &progress, tuning }).unwrap();
            flips.iter().zip(shown).for_each(|(flip, is_shown)| counts[flip.node] += u64::from(is_shown));
            prop_assert_eq!(&Vec::from_iter(sites.iter().map(|&site| counts[site])), &expected, "{:?}", tuning);
        }
    }

    #[test]
    fn a_profile_equals_the_plain_evaluation(seed: u64, gates in 5..80_usize, count in 1..5000_u64, value: Option<bool>) {
        let netlist = generate::random(seed, 12, 2, gates);
        let site = NodeId::new(seed as usize % netlist.node_count());
        let vectors = if gates % 2 == 0 { Vectors::All } else { Vectors::Random { seed, probabilities: &[0.1] } };
        let activation = value.map_or(Activation::Always, Activation::When);
        let found = profile(&netlist, site, activation, vectors, count, &Progress::new()).unwrap();
        let (mut wrong, mut masked, mut exposed_by) = (vec![0; netlist.node_count()], vec![0; netlist.node_count()], None);
        for word in 0..count.div_ceil(64) {
            let inputs = Vec::from_iter((0..netlist.scan_inputs().len()).map(|input| vectors.column_word(input, word)));
            let good = netlist.evaluate(&inputs, |_, own| own);
            let faulty = |own: u64| value.map_or(!own, |value| u64::from(!value).wrapping_neg());
            let faulty = netlist.evaluate(&inputs, |node, own| if node == site { faulty(own) } else { own });
            for bit in 0..(count - 64 * word).min(64) {
                let is_wrong = |node: &NodeId| (good[node.index()] ^ faulty[node.index()]) >> bit & 1 == 1;
                found.cone.iter().for_each(|node| wrong[node.index()] += u64::from(is_wrong(node)));
                if netlist.scan_outputs().iter().any(|output| is_wrong(&output.node)) {
                    exposed_by.get_or_insert_with(|| Vec::from_iter(inputs.iter().map(|input| input >> bit & 1 == 1)));
                } else if let Some(last) = found.cone.iter().rfind(|&&node| netlist.pins(node).iter().any(is_wrong)) {
                    masked[last.index()] += 1;
                }
            }
        }
        prop_assert_eq!((found.wrong, found.masked, found.exposed_by), (wrong, masked, exposed_by));
    }

    #[test]
    fn sets_equal_the_plain_injector(
        seed: u64,
        gates in 5..80_usize,
        size in 1..4_usize,
        model in proptest::sample::select(&FAULT_MODELS[..]),
        count in 1..6000_u64,
    ) {
        let netlist = generate::random(seed, 12, 2, gates);
        let logic = Logic::whole(&netlist);
        let sites: Vec<LutId> = logic.nodes().rev().filter(|&node| logic.origin(node).is_some()).collect();
        let sets: Vec<Vec<LutId>> = sites.windows(size).map(<[LutId]>::to_vec).collect();
        let origins: Vec<Vec<NodeId>> = sets.iter().map(|set| set.iter().filter_map(|&site| logic.origin(site)).collect()).collect();
        let vectors = Vectors::Random { seed, probabilities: &[] };
        let expected = plain::Injector::new(&netlist, &origins).count(model, vectors, 0..count);
        let polarities = Polarities::All(if model == FaultModel::Stuck { size } else { 0 });
        for tuning in tunings() {
            let run = Run { vectors, range: 0..count, progress: &Progress::new(), tuning };
            prop_assert_eq!(&count_sets(&logic, &sets, model.into(), polarities, &run).unwrap(), &expected);
        }
    }
}

#[test]
fn arithmetic_and_chains_equal_the_plain_injector() {
    let vectors = Vectors::Random { seed: 1, probabilities: &[] };
    for netlist in
        [generate::multiplier(7), generate::adder(20), generate::diamond_chain(150), generate::inverter_chain(120)]
    {
        assert_single_faults_agree(&netlist, FaultModel::StuckAt1, vectors, 0..9000);
    }
}

#[test]
fn blocks_hold_the_words_of_the_reference_generator() {
    let inputs = [(0, 2), (5, 3), (63, 4), (64, 5), (200, 6)].map(|(input, slot)| (InputId(input), Slot(slot)));
    for (level, vectors) in Level::available().into_iter().zip([0, 1, 2, 3]) {
        let vectors = Vectors::Random { seed: vectors, probabilities: &[0.25] };
        let mut block = Block::new(7, Width::ALL[1]);
        vectors.load(level, &inputs, 64 * 1000, &mut block);
        for (input, slot) in inputs {
            let expected: Vec<u64> = (1000..1064).map(|word| vectors.word(input, 0, word)).collect();
            assert_eq!(block.slot(slot).iter().flat_map(|line| line.0).collect::<Vec<_>>(), expected);
        }
    }
}

#[test]
fn coins_have_their_probabilities_and_are_independent() {
    let probabilities = [0.5, 0.5, 0.3, 0.001, 0.0, 1.0];
    let vectors = Vectors::Random { seed: 7, probabilities: &probabilities };
    for (one, other) in (0..6).flat_map(|one| (one..6).map(move |other| (one, other))) {
        let both =
            (0..4000).map(|word| (vectors.column_word(one, word) & vectors.column_word(other, word)).count_ones());
        let p = probabilities[one] * if one == other { 1.0 } else { probabilities[other] };
        let error = f64::from(both.sum::<u32>()) - 256_000.0 * p;
        assert!(error.abs() <= 4.0 * (256_000.0 * p * (1.0 - p)).sqrt(), "inputs {one} and {other}");
    }
}
