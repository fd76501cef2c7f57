//! Strobes, selection, windows and groups against a plain simulation.

use proptest::prelude::*;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::netlist::{Netlist, Node, TypeNames, generate};
use crate::testing::{FAULT_MODELS, corrupted, seeded};
use crate::{
    Basis, Conditions, FaultModel, Fill, GroupBy, Method, Moment, Patterns, PredictOptions, ReliabilityOptions, Reset,
    Site, predict, reliability,
};

/// The net `watched` counts always, or when `a & !b | c` or `a ^ b & c`.
struct Watch {
    watched: String,
    condition: Option<(bool, [String; 3])>,
}

impl Watch {
    fn random(netlist: &Netlist, rng: &mut Xoshiro256PlusPlus) -> Vec<Watch> {
        let names: Vec<String> = netlist.nodes().map(|node| netlist.name_of(node).to_owned()).collect();
        let watch = |_| {
            let [watched, a, b, c] = [(); 4].map(|()| names.choose(rng).unwrap().clone());
            Watch { watched, condition: rng.random_bool(0.7).then(|| (rng.random(), [a, b, c])) }
        };
        (0..3).map(watch).collect()
    }

    /// Where the outputs that conditions name are wrong, unless they are watched by name.
    fn wrong_strobes(watches: &[Watch], netlist: &Netlist, good: &[u64], faulty: &[u64]) -> u64 {
        let named = watches.iter().flat_map(|watch| &watch.condition).flat_map(|(_, names)| names);
        let is_implied = |name: &&String| {
            netlist.outputs().any(|own| own == *name) && watches.iter().all(|own| own.watched != **name)
        };
        let nodes = named.filter(is_implied).map(|name| netlist.find(name).unwrap().index());
        nodes.fold(0, |any, node| any | good[node] ^ faulty[node])
    }

    fn text(&self) -> String {
        match &self.condition {
            None => self.watched.clone(),
            Some((true, [a, b, c])) => format!("{} when {a} & !({b})|{c}", self.watched),
            Some((false, [a, b, c])) => format!("{} when {a} ^ {b} & {c}", self.watched),
        }
    }

    fn wrong(&self, netlist: &Netlist, good: &[u64], faulty: &[u64]) -> u64 {
        let at = |name: &String| netlist.find(name).unwrap().index();
        let holds = self.condition.as_ref().map_or(!0, |(is_or, names)| {
            let [a, b, c] = names.each_ref().map(|name| good[at(name)]);
            if *is_or { (a & !b) | c } else { a ^ (b & c) }
        });
        (good[at(&self.watched)] ^ faulty[at(&self.watched)]) & holds
    }
}

struct Oracle<'a> {
    netlist: &'a Netlist,
    watches: &'a [Watch],
    model: FaultModel,
}

impl Oracle<'_> {
    /// The share of polarities that show in one run. `inputs` may have the state too.
    fn shown(&self, site: &str, state: &[bool], inputs: &[Vec<bool>], start: usize) -> f64 {
        let (netlist, word) = (self.netlist, |&bit: &bool| u64::from(bit).wrapping_neg());
        let (mut states, mut wrong): ([Vec<u64>; 2], u64) = ([(); 2].map(|()| state.iter().map(word).collect()), 0);
        for (cycle, vector) in inputs.iter().enumerate() {
            let is_active = cycle == start || (cycle > start && self.model != FaultModel::Flip);
            let [good, faulty] = [0, 1].map(|copy| {
                let scan: Vec<u64> = vector.iter().map(word).chain(states[copy].iter().copied()).collect();
                let fails = |node| copy == 1 && is_active && netlist.name_of(node) == site;
                let values = netlist
                    .evaluate(&scan, |node, value| if fails(node) { corrupted(self.model, 0, value) } else { value });
                states[copy] = netlist.flip_flops().iter().map(|own| values[own.next.index()]).collect();
                values
            });
            self.watches.iter().for_each(|watch| wrong |= watch.wrong(netlist, &good, &faulty));
            wrong |= Watch::wrong_strobes(self.watches, netlist, &good, &faulty);
        }
        f64::from(wrong.count_ones()) / 64.0
    }

    fn options(&self) -> PredictOptions {
        let conditions = Conditions { observe: self.watches.iter().map(Watch::text).collect(), ..Default::default() };
        let sites = vec![Site::Gates, Site::Inputs, Site::FlipFlops];
        PredictOptions { fault_model: self.model, sites, conditions, ..Default::default() }
    }
}

/// Random conditions are often never true, which is an error.
fn observes(netlist: &Netlist, options: &PredictOptions) -> bool {
    !predict(netlist, options).is_err_and(|error| error.message().contains("is never true"))
}

fn bits(number: usize, count: usize) -> Vec<bool> {
    (0..count).map(|bit| number >> bit & 1 == 1).collect()
}

fn mean(values: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = values.len() as f64;
    values.sum::<f64>() / count
}

proptest! {
    #![proptest_config(seeded(30))]

    #[test]
    fn strobes_with_the_flip_flops_cut(seed: u64, model in proptest::sample::select(&FAULT_MODELS[..])) {
        let (netlist, mut rng) = (generate::random(seed, 3, 2, 14), Xoshiro256PlusPlus::seed_from_u64(seed));
        let oracle = Oracle { netlist: &netlist, watches: &Watch::random(&netlist, &mut rng), model };
        let epp = |site: &str| mean((0..32).map(|vector| oracle.shown(site, &bits(vector >> 3, 2), &[bits(vector, 3)], 0)));
        prop_assume!(observes(&netlist, &oracle.options()));
        // Weights that are all but fair take the way through the diagrams.
        for input_probabilities in [vec![], vec![("a0".to_owned(), 0.5 + 1e-15)]] {
            for row in predict(&netlist, &PredictOptions { input_probabilities, ..oracle.options() }).unwrap().rows() {
                prop_assert!((row.epp.value() - epp(&row.gate)).abs() < 1e-12 && matches!(row.epp.basis(), Basis::Exact | Basis::Unknown), "{:?}", row);
            }
        }
        let gate = netlist.gates().last().unwrap();
        let conditions = Conditions { only: vec![gate.to_owned()], ..oracle.options().conditions };
        let any = reliability(&netlist, &ReliabilityOptions { gate_error: 0.25, conditions, ..Default::default() }).unwrap()[0].probability;
        prop_assert!(model != FaultModel::Flip || (any.value() - epp(gate) / 4.0).abs() < 1e-12);
    }

    #[test]
    fn strobes_and_windows_on_a_trace(seed: u64, start in 0..70_usize, model in proptest::sample::select(&FAULT_MODELS[..])) {
        let (netlist, mut rng) = (generate::random(seed, 3, 3, 8), Xoshiro256PlusPlus::seed_from_u64(seed));
        let oracle = Oracle { netlist: &netlist, watches: &Watch::random(&netlist, &mut rng), model };
        let trace: Vec<Vec<bool>> = (0..90).map(|_| bits(rng.random_range(0..8), 3)).collect();
        let mut patterns = Patterns::new(netlist.inputs());
        trace.iter().for_each(|vector| patterns.push(vector).unwrap());
        let mut options = PredictOptions { patterns: Some(patterns), cycles: Some(3), ..oracle.options() };
        (options.conditions.start, options.conditions.stop) = (Some(Moment::Cycle(start as u64)), Some(Moment::Cycle(80)));
        options.conditions.exclude = vec!["a?".to_owned()];
        let state: Vec<bool> = netlist.flip_flops().iter().map(|own| own.initial.unwrap()).collect();
        prop_assume!(observes(&netlist, &PredictOptions { starts: Some(7), ..options.clone() }));
        let all = predict(&netlist, &options).unwrap();
        prop_assert_eq!(all.rows().count(), netlist.nodes().filter(|&node| matches!(netlist.node(node), Node::Gate(_) | Node::FlipFlop(_))).count());
        let sample = predict(&netlist, &PredictOptions { starts: Some(7), confidence: 1.0 - 1e-6, ..options }).unwrap();
        for (row, sampled) in all.rows().zip(sample.rows()) {
            let expected = mean((start..78).map(|first| oracle.shown(&row.gate, &state, &trace[..first + 3], first)));
            prop_assert!((row.epp.value() - expected).abs() < 1e-12, "{:?} against {}", row, expected);
            let (lower, upper) = sampled.epp.interval().unwrap();
            prop_assert!((lower..=upper).contains(&expected) && (expected == 0.0 || sampled.epp.basis() == Basis::MonteCarlo));
        }
    }

    #[test]
    fn a_reset_and_a_random_state(seed: u64, active: bool, model in proptest::sample::select(&FAULT_MODELS[..])) {
        // The initial value 3 is an open one.
        let mut written = Vec::new();
        crate::write(&generate::random(seed, 2, 2, 10), crate::Format::Blif, &mut written).unwrap();
        let open = String::from_utf8(written).unwrap().lines().map(|line| if line.starts_with(".latch") { format!("{}3\n", &line[..line.len() - 1]) } else { format!("{line}\n") }).collect::<String>();
        let (netlist, mut rng) = (crate::parse("open.blif", open).unwrap(), Xoshiro256PlusPlus::seed_from_u64(seed));
        let oracle = Oracle { netlist: &netlist, watches: &Watch::random(&netlist, &mut rng), model };
        let mut options = PredictOptions { cycles: Some(2), warm_up: 3, method: Method::Exact, ..oracle.options() };
        (options.conditions.initial, options.conditions.resets) = (Fill::Random, vec![Reset::new("a0", active)]);
        prop_assume!(observes(&netlist, &options));
        let inputs = |coins: usize| Vec::from_iter((0..5).map(|cycle| vec![(cycle < 2) == active, coins >> cycle & 1 == 1]));
        let sampled = PredictOptions { method: Method::MonteCarlo, vectors: 5000, confidence: 1.0 - 1e-7, ..options.clone() };
        for (row, sample) in predict(&netlist, &options).unwrap().rows().zip(predict(&netlist, &sampled).unwrap().rows()) {
            let expected = mean((0..128).map(|coins| oracle.shown(&row.gate, &bits(coins >> 5, 2), &inputs(coins), 3)));
            let (lower, upper) = sample.epp.interval().unwrap();
            prop_assert!(row.epp.value() == expected && (lower..=upper).contains(&expected), "{:?} against {}", row, expected);
        }
    }

    #[test]
    fn groups_sum_up_their_sites(seed: u64) {
        let netlist = generate::random(seed, 20, 0, 40);
        let prediction = predict(&netlist, &PredictOptions { method: Method::MonteCarlo, vectors: 256, ..Default::default() }).unwrap();
        let (types, rates) = (TypeNames::new(&netlist), [("*".to_owned(), 2.0), ("XOR".to_owned(), 5.0)]);
        let groups = prediction.groups(GroupBy::Cell, &rates).unwrap();
        prop_assert_eq!(groups.iter().map(|group| group.sites).sum::<usize>(), prediction.rows().count());
        let whole: f64 = groups.iter().map(|group| group.rate).sum();
        for group in groups {
            let members = prediction.rows().filter(|row| types.of(netlist.find(&row.gate).unwrap()) == group.group);
            let epps: Vec<f64> = members.map(|row| row.epp.value()).collect();
            let rate = epps.iter().sum::<f64>() * if group.group == "XOR" { 5.0 } else { 2.0 };
            let ours = [group.mean.value(), group.max, group.rate, group.share * whole];
            let plain = [mean(epps.iter().copied()), epps.iter().copied().fold(0.0, f64::max), rate, rate];
            prop_assert!(ours.iter().zip(plain).all(|(ours, plain)| (ours - plain).abs() < 1e-9), "{:?}", group);
        }
    }
}
