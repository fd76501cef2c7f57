use proptest::prelude::*;

use super::*;
use crate::fault::{ListedFaults, Site};
use crate::netlist::generate;
use crate::progress::Progress;
use crate::solve::experiment::Follower;
use crate::solve::experiment::shards::follow_shard;
use crate::testing::{FAULT_MODELS, corrupted, outputs_with, seeded};
use crate::workload::{Conditions, Moment, Patterns, substream};
use crate::{Basis, GroupBy};

const TWINS: &str =
    "INPUT(a)\nOUTPUT(q)\nOUTPUT(y)\nOUTPUT(differ)\nq = DFF(a)\ntwin = DFF(a)\ndiffer = XOR(q, twin)\ny = NOT(a)";

fn random_trace(netlist: &Netlist, seed: u64, cycles: u64) -> Patterns {
    let mut patterns = Patterns::new(netlist.inputs());
    for cycle in 0..cycles {
        let bits = (0..netlist.inputs().count()).map(|input| substream(seed, cycle) >> input & 1 == 1);
        patterns.push(&Vec::from_iter(bits)).unwrap();
    }
    patterns
}

/// One fault by its name on the netlist itself, in bit 0 of each word, beside the healthy circuit in bit 1.
/// The last output may be the alarm.
fn oracle(netlist: &Netlist, options: &CampaignOptions, row: &CampaignRow) -> (Option<u64>, Option<u64>, bool) {
    let word = |bit: bool| u64::from(bit).wrapping_neg();
    let is_wrong = |word: &u64| (word ^ word >> 1) & 1 == 1;
    let mut state: Vec<u64> = netlist.flip_flops().iter().map(|flip_flop| word(flip_flop.initial.unwrap())).collect();
    let (mut error, mut alarm) = (None, None);
    for (vector, cycle) in options.patterns.iter().flat_map(Patterns::vectors).zip(0_u64..) {
        let acts = cycle == row.cycle || (cycle > row.cycle && row.fault != FaultModel::Flip);
        let inputs: Vec<u64> = vector.into_iter().map(word).chain(state).collect();
        let corrupt = |_, value: u64| value & !1 | corrupted(row.fault, 0, value) & 1;
        let mut outputs = outputs_with(netlist, &inputs, &[&*row.site][..usize::from(acts)], corrupt);
        state = outputs.split_off(netlist.primary_outputs().len());
        let alarms = outputs.split_off(outputs.len() - options.alarms.len());
        error = error.or(outputs.iter().any(is_wrong).then_some(cycle));
        let is_in_time = error.zip(options.within).is_none_or(|(error, within)| cycle <= error + within);
        alarm = alarm.or((is_in_time
            && alarms.iter().any(|word| is_wrong(word) && options.alarms[0].ends_with(&format!("={}", word & 1))))
        .then_some(cycle));
    }
    (error, alarm, state.iter().any(is_wrong))
}

fn in_shards(size: usize) -> Follower {
    Follower::in_shards(move |parcel, _| {
        let firsts = (0..parcel.trials as usize).step_by(size).rev();
        firsts.map(|first| follow_shard(&parcel.packed, first..first + size, &Progress::new())).collect()
    })
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn verdicts_equal_those_of_one_fault_at_a_time(
        seed: u64, cycles in 4..50_u64, start in 0..4_u64, has_alarm: bool, within in proptest::option::of(0..4_u64),
        fault_model in proptest::sample::select(&FAULT_MODELS[..]), shard in 20..90_usize,
    ) {
        let netlist = generate::random(seed, 3, 5, 24);
        let outputs: Vec<&str> = netlist.outputs().collect();
        let is_distinct = |last: &&&str| outputs.len() > 1 && outputs.iter().filter(|other| other == last).count() == 1;
        let alarms = Vec::from_iter(outputs.last().filter(is_distinct).filter(|_| has_alarm).map(|name| format!("{name}={}", seed >> 7 & 1)));
        let options = CampaignOptions {
            patterns: Some(random_trace(&netlist, seed, cycles)),
            sites: vec![Site::Inputs, Site::FlipFlops, Site::Gates, Site::Pins],
            injections: if fault_model == FaultModel::Flip { Injections::Sample(120) } else { Injections::Auto },
            within: within.filter(|_| !alarms.is_empty()),
            conditions: Conditions { start: Some(Moment::Cycle(start)), ..Default::default() },
            fault_model, alarms, seed, ..Default::default()
        };
        let found = campaign(&netlist, &options);
        prop_assume!(!found.as_ref().is_err_and(|error| error.message().starts_with("the alarm")));
        let rows: Vec<CampaignRow> = found.unwrap().rows().collect();
        prop_assert_eq!(options.progress.fraction(), 1.0);
        for row in &rows {
            let (error, alarm, differs) = oracle(&netlist, &options, row);
            let class = match (error, alarm) {
                (Some(_), None) => CampaignClass::DangerousUndetected,
                (Some(_), Some(_)) => CampaignClass::DangerousDetected,
                (None, Some(_)) => CampaignClass::AlarmOnly,
                _ if matches!(row.class, CampaignClass::Safe | CampaignClass::MechanismUndetected) => row.class,
                _ if differs => CampaignClass::Latent,
                _ => CampaignClass::Unobserved,
            };
            prop_assert_eq!((row.class, row.first_error, row.first_alarm), (class, error, alarm), "{:?}", row);
            prop_assert!(row.cycle >= start);
        }

        let mut listed = ListedFaults::new();
        rows.iter().for_each(|row| listed.push(&*row.site, row.fault, Some(row.cycle)));
        let again = CampaignOptions { faults: Some(listed), follower: in_shards(shard), ..options };
        prop_assert_eq!(Vec::from_iter(campaign(&netlist, &again).unwrap().rows()), rows);
    }
}

fn twins() -> (Netlist, CampaignOptions) {
    let rates =
        [("q", 3.0), ("y", 1.0), ("twin", 4.0), ("*", 0.0)].map(|(name, rate)| (name.to_owned(), rate)).to_vec();
    let options = CampaignOptions { cycles: Some(64), alarms: vec!["differ".into()], rates, ..Default::default() };
    (crate::parse("twins.bench", TWINS).unwrap(), options)
}

#[test]
fn shards_that_do_not_name_their_alarms_give_the_same_rows() {
    let text =
        "INPUT(a)\nOUTPUT(y)\nOUTPUT(e)\nOUTPUT(f)\ny = NOT(a)\nm = BUF(a)\ne = XOR(m, a)\nn = BUF(a)\nf = XOR(n, a)";
    let netlist = crate::parse("alarms.bench", text).unwrap();
    let options = CampaignOptions { cycles: Some(20), alarms: vec!["e".into(), "f".into()], ..Default::default() };
    let rows = Vec::from_iter(campaign(&netlist, &options).unwrap().rows());
    let alarms = Vec::from_iter(rows.iter().filter_map(|row| row.alarm));
    assert_eq!(alarms, ["e", "e", "e", "f", "f", "f"]);
    // The list at a shard's end takes a byte for its length, and one for each alarm.
    let follower = Follower::in_shards(|parcel, progress| {
        let shard = follow_shard(&parcel.packed, 0..parcel.trials as usize, progress)?;
        Ok(vec![shard[..shard.len() - 7].to_vec()])
    });
    assert_eq!(Vec::from_iter(campaign(&netlist, &CampaignOptions { follower, ..options }).unwrap().rows()), rows);
}

#[test]
fn metrics_are_weighted_by_the_rates() {
    let (netlist, options) = twins();
    let found = campaign(&netlist, &options).unwrap();
    let metrics = found.metrics();
    assert_eq!(CampaignClass::ALL.map(|class| metrics.count(class)), [2, 2, 3, 0, 0, 0, 1, 0]);
    let shares = [metrics.diagnostic_coverage, metrics.spfm_low, metrics.spfm_high].map(Option::unwrap);
    assert_eq!(
        shares.map(|share| (share.value(), share.basis())),
        [0.75, 0.875, 0.875].map(|value| (value, Basis::Exact))
    );
    let coverages = found
        .groups(GroupBy::Cell)
        .into_iter()
        .map(|(name, own)| (name, own.diagnostic_coverage.map(|share| share.value())));
    assert_eq!(Vec::from_iter(coverages), [("DFF", Some(1.0)), ("XOR", None), ("NOT", Some(0.0))]);
}

#[test]
fn the_intervals_of_samples_hold_the_value_of_all_upsets() {
    let (netlist, options) = twins();
    let metrics = |injections, seed| {
        let options = CampaignOptions { fault_model: FaultModel::Flip, injections, seed, ..options.clone() };
        campaign(&netlist, &options).unwrap().metrics().diagnostic_coverage.unwrap()
    };
    assert_eq!(metrics(Injections::All, 1).value(), 0.75);
    let intervals = (0..100).map(|seed| metrics(Injections::Sample(300), seed).interval().unwrap());
    assert!(intervals.filter(|&(lower, upper)| lower <= 0.75 && 0.75 <= upper && upper - lower < 0.2).count() >= 90);
}
