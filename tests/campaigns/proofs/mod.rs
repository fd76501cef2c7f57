//! `--prove` against a search of all states, and against ABC's verdicts on benchmarks.

mod design;

use std::collections::{BTreeMap, HashSet};

use design::{CLOCKS, DATA, Design, Fault, RESET, State, UNKNOWN};
use errprop::{CampaignClass, CampaignOptions, CampaignRow, FaultModel, Injections, Reset, Site, Tie};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::support::{csv, shared, shared_table};

const HIGH: u32 = 1 << CLOCKS[0] | 1 << CLOCKS[1];
/// The reset is asserted in half of the usual warm-up.
const RESET_CYCLES: usize = 8;

/// A design, and what its user says of it.
#[derive(Debug)]
struct Case {
    design: Design,
    has_reset: bool,
    /// The value of the second data input, if it is tied.
    tie: Option<bool>,
    /// The first output counts only while this net is 1 without the fault.
    strobe: Option<usize>,
    has_alarm: bool,
}

/// The state without the fault and that with it, and the levels of the clocks.
type Pair = ([State; 2], u32);

impl Case {
    fn options(&self, fault_model: FaultModel) -> CampaignOptions {
        let (design, mut options) = (&self.design, CampaignOptions::default());
        // So short a test leaves most faults open.
        (options.cycles, options.prove, options.fault_model, options.injections) =
            (Some(1), true, fault_model, Injections::All);
        options.sites = vec![Site::Inputs, Site::FlipFlops, Site::Gates, Site::Memories];
        let [first, second, third] = design.outputs.map(|net| design.name(net));
        let first = self.strobe.map_or(first.clone(), |net| format!("{first} when {}", design.name(net)));
        options.alarms.extend(self.has_alarm.then_some(third));
        let conditions = &mut options.conditions;
        (conditions.observe, conditions.find_resets) = (vec![first, second], false);
        conditions.resets.extend(self.has_reset.then(|| Reset::new("rst", true)));
        conditions.ties.extend(self.tie.map(|value| Tie::new("b", value)));
        options
    }

    /// All values of the inputs that are no clocks.
    fn inputs(&self) -> Vec<u32> {
        let free = 1 << RESET | 1 << DATA[0] | 1 << DATA[1] | u32::from(self.design.has_unknown) << UNKNOWN;
        let is_tied = |inputs: &u32| self.tie.is_none_or(|value| value == (inputs >> DATA[1] & 1 == 1));
        (0..=free).filter(|inputs| inputs & !free == 0).filter(is_tied).collect()
    }

    fn shows(&self, [good, faulty]: [u64; 2]) -> bool {
        let (differs, [first, second, third]) = (|net: usize| (good ^ faulty) >> net & 1 == 1, self.design.outputs);
        (differs(first) && self.strobe.is_none_or(|net| good >> net & 1 == 1))
            || differs(second)
            || (self.has_alarm && differs(third))
    }

    /// The inputs change, and then the clocks go through these levels. The outputs are read before the last.
    fn step(&self, (mut states, mut clocks): Pair, inputs: u32, levels: &[u32], fault: Fault) -> (Pair, bool) {
        let mut shows = false;
        for &level in [clocks].iter().chain(levels) {
            let values = [0, 1].map(|at| self.design.values(states[at], inputs | clocks, [Fault::None, fault][at]));
            (shows, clocks) = (self.shows(values), level);
            let good = self.design.settled(states[0], inputs | level, Fault::None);
            let is_alike = fault == Fault::None && states[0] == states[1];
            states = [good, if is_alike { good } else { self.design.settled(states[1], inputs | level, fault) }];
        }
        ((states, clocks), shows)
    }

    /// What can follow a pair, and whether the fault shows on the way. An intricate design has its edges in any order.
    fn successors(&self, pair: Pair, fault: Fault) -> Vec<(Pair, bool)> {
        let levels = match (self.design.is_intricate, self.design.has_second_clock) {
            (false, _) => vec![vec![0, HIGH]],
            (true, false) => vec![vec![0], vec![HIGH]],
            (true, true) => Vec::from_iter((0..=HIGH).map(|level| vec![level])),
        };
        let inputs = self.inputs().into_iter();
        inputs.flat_map(|inputs| levels.iter().map(move |levels| self.step(pair, inputs, levels, fault))).collect()
    }

    /// All pairs that these lead to, unless the fault shows.
    fn search(&self, mut open: Vec<Pair>, fault: Fault) -> Option<Vec<Pair>> {
        let mut known: HashSet<Pair> = open.iter().copied().collect();
        while let Some(pair) = open.pop() {
            for (next, shows) in self.successors(pair, fault) {
                (!shows).then(|| open.extend(known.insert(next).then_some(next)))?;
            }
        }
        Some(known.into_iter().collect())
    }

    fn reachable(&self) -> Vec<Pair> {
        let first = |inputs: u32| {
            self.design.first_states(inputs | HIGH).into_iter().map(move |own| (inputs, ([own; 2], HIGH)))
        };
        let starts = self.inputs().into_iter().filter(|inputs| !self.has_reset || inputs >> RESET & 1 == 1);
        let mut pairs: HashSet<Pair> = starts.clone().flat_map(first).map(|own| own.1).collect();
        for _ in 0..if self.has_reset { RESET_CYCLES } else { 0 } {
            let after = |pair| starts.clone().map(move |inputs| self.step(pair, inputs, &[0, HIGH], Fault::None).0);
            pairs = pairs.into_iter().flat_map(after).collect();
        }
        self.search(pairs.into_iter().collect(), Fault::None).unwrap()
    }

    /// Whether no inputs show the row's fault, in whichever reachable state it begins.
    fn is_harmless(&self, reachable: &[Pair], row: &CampaignRow) -> bool {
        let word = row.site.strip_prefix("ram[").map(|rest| usize::from(rest.starts_with('1')));
        let (net, value) = (|| self.design.net(&row.site), row.fault == FaultModel::StuckAt1);
        if row.fault != FaultModel::Flip {
            let fault = word.map_or_else(|| Fault::Stuck(net(), value), |word| Fault::StuckWord(word, value));
            return self.search(reachable.to_vec(), fault).is_some();
        }
        let after: Vec<(Pair, bool)> = match word.map(Design::word).or_else(|| self.design.stored(net())) {
            Some(at) => {
                reachable.iter().map(|&([good, _], clocks)| (([good, good ^ 1 << at], clocks), false)).collect()
            }
            None => reachable.iter().flat_map(|&pair| self.successors(pair, Fault::Inverted(net()))).collect(),
        };
        after.iter().all(|own| !own.1)
            && self.search(after.into_iter().map(|own| own.0).collect(), Fault::None).is_some()
    }
}

/// `ERRPROP_DESIGNS=5000` tries more.
pub fn no_proof_is_false_and_plain_designs_lack_none() {
    let designs = std::env::var("ERRPROP_DESIGNS").map_or(150, |count| count.parse().unwrap());
    let (mut reasons, mut refused) = (BTreeMap::<String, usize>::new(), 0);
    for seed in 0..designs {
        let rng = &mut Xoshiro256PlusPlus::seed_from_u64(seed);
        let design = Design::random(rng);
        let strobe = rng.random_ratio(1, 4).then(|| design.outputs[1] - rng.random_range(2..5));
        let tie = rng.random_ratio(2, 3).then(|| rng.random());
        let case = Case { design, has_reset: rng.random(), tie, strobe, has_alarm: rng.random() };
        let netlist = errprop::parse("top.json", case.design.json()).unwrap();
        let (design, reachable) = (&case.design, case.reachable());
        // Here the prover's model is exact, and the budget ample.
        let is_plain = !design.is_intricate
            && !design.has_unknown
            && design.memory.is_none()
            && design.storage.iter().all(|own| own.initial.is_some() && own.clock == CLOCKS[0])
            && !case.has_reset;
        for model in [FaultModel::Stuck, FaultModel::Flip] {
            let campaign = match errprop::campaign(&netlist, &case.options(model)) {
                Ok(campaign) => campaign,
                Err(error) => {
                    assert!(
                        ["the alarm", "the condition"].iter().any(|own| error.message().starts_with(own)),
                        "{seed}: {error}"
                    );
                    refused += 1;
                    continue;
                }
            };
            for row in campaign.rows() {
                if let Some(reason) = row.reason.as_ref().filter(|reason| reason.starts_with("proved")) {
                    *reasons.entry(reason.to_string()).or_default() += 1;
                    assert!(case.is_harmless(&reachable, &row), "seed {seed}: a false proof of {row:?} in {case:?}");
                } else if matches!(row.class, CampaignClass::Latent | CampaignClass::Unobserved)
                    && is_plain
                    && model != FaultModel::Flip
                {
                    assert!(!case.is_harmless(&reachable, &row), "seed {seed}: no proof of {row:?} in {case:?}");
                }
            }
        }
    }
    println!("{reasons:#?}, {refused} refused");
    assert!(reasons.len() == 5 && refused < designs, "{reasons:?}, {refused} refused");
}

pub fn nine_in_ten_harmless_faults_of_benchmarks_are_proved() {
    let (expected, mut harmless, mut proved) = (shared_table("expected/proofs.tsv"), 0, 0);
    for sample in expected.chunk_by(|one, other| one["circuit"] == other["circuit"]) {
        let list = tempfile::NamedTempFile::new().unwrap();
        let rows: String = sample.iter().map(|row| format!("{},{}\n", row["site"], row["fault"])).collect();
        std::fs::write(&list, format!("site,fault\n{rows}")).unwrap();
        let circuit = shared(&format!("data/{}.bench", sample[0]["circuit"]));
        let found =
            csv(&["campaign", &circuit, "--cycles", "1000", "--faults", list.path().to_str().unwrap(), "--prove"]);
        for (row, expected) in found.iter().zip(sample) {
            assert!(row["class"] != "safe" || expected["truth"] == "harmless", "a false proof: {row:?}");
            harmless += usize::from(expected["truth"] == "harmless");
            proved += usize::from(row["class"] == "safe");
        }
    }
    assert!(harmless > 0 && 10 * proved >= 9 * harmless, "{proved} of {harmless}");
}
