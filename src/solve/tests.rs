//! Samples that adapt: the corrected approximation, retired faults, and what they tell of their progress.

use std::sync::{Arc, Mutex};

use super::job::{Faults, Job};
use super::shard::{self, Total};
use super::{Answers, Counter, Effort, Method, ShareCounter, Solver, corrected};
use crate::fault::Effect;
use crate::index::LutId;
use crate::netlist::{Lists, Logic, Netlist, NodeId, generate};
use crate::sim::Work;
use crate::sim::oracle::plain;
use crate::workload::{Stimulus, Vectors};
use crate::{ErrorKind, FaultModel, PredictOptions, Progress, predict};

/// What a job was: whether it approximated, its faults, and where its vectors ended.
#[derive(Clone, Copy, Debug)]
struct Asked {
    is_approximated: bool,
    faults: usize,
    end: u64,
}

/// Counts in packed shards, and notes each job.
fn in_shards(log: &Arc<Mutex<Vec<Asked>>>) -> Counter {
    let log = Arc::clone(log);
    Counter::elsewhere(Box::new(move |job, vectors, range, _, _| {
        if let Job::Inject { faults, .. } = job {
            let is_approximated = matches!(faults, Faults::Approximated(..));
            log.lock().unwrap().push(Asked { is_approximated, faults: faults.len(), end: range.end });
        }
        let (packed, mut total) = (shard::pack(job, vectors), Total::of(job));
        for start in range.clone().step_by(64 * 173) {
            total.add(&shard::count(&packed, start..range.end.min(start + 64 * 173), &Progress::new())?)?;
        }
        total.finish()
    }))
}

/// Runs `work` on the flips of all nodes.
fn with_flips<T>(netlist: &Netlist, effort: &Effort, work: impl FnOnce(&Solver, &Logic, &[LutId]) -> T) -> T {
    let (logic, stimulus) = (Logic::whole(netlist), Stimulus::Coins(Vec::new()));
    let solver = Solver { netlist, stimulus: &stimulus, effect: Effect::Flip, per_output: false, effort };
    work(&solver, &logic, &Vec::from_iter(logic.nodes()))
}

fn corrected(netlist: &Netlist, effort: &Effort, work: Work) -> Answers {
    with_flips(netlist, effort, |solver, logic, sites| {
        corrected::answers(solver, logic, sites, solver.plan(usize::MAX, logic.len(), 0).unwrap(), work).unwrap()
    })
}

const DEEP: Work = Work { stems: 1, gates: 1 << 20 };

#[test]
fn corrected_approximations_are_narrow_cover_the_truth_and_ignore_shards() {
    let (mut covered, mut all, mut approximated, mut narrowed) = (0, 0, 0, 0);
    for seed in 0..12 {
        let (netlist, log) = (generate::random(seed, 14, 0, 150), Arc::default());
        let effort = Effort { seed, tolerance: (seed % 2 == 0).then_some(0.004), ..Effort::default() };
        let work = if seed % 3 == 0 { Work::default() } else { DEEP };
        let answers = corrected(&netlist, &effort, work);
        let sharded = corrected(&netlist, &Effort { counter: in_shards(&log), ..effort.clone() }, work);
        let truths = with_flips(&netlist, &Effort::default(), |solver, logic, sites| {
            let plan = solver.plan(logic.inputs().len(), logic.len(), 0).unwrap();
            solver.sample(logic, Faults::Single(sites.into()), plan, solver.scale(1)).unwrap()
        });
        for ((answer, sharded), truth) in answers.faults.iter().zip(&sharded.faults).zip(&truths.faults) {
            let (lower, upper) = answer.any.interval().unwrap();
            assert!(answer.any == sharded.any && lower < upper && upper - lower <= 0.008, "{answer:?}");
            covered += usize::from((lower..=upper).contains(&truth.any.value()));
            all += 1;
        }
        let log = log.lock().unwrap();
        approximated += usize::from(log.iter().any(|job| job.is_approximated));
        narrowed += usize::from(log.iter().any(|job| job.faults < log[0].faults));
        assert_eq!(effort.progress.fraction(), 1.0);
    }
    assert!(
        covered * 100 >= all * 94 && approximated > 0 && narrowed > 0,
        "{covered} of {all}, {approximated}, {narrowed}"
    );
}

/// A flip of `x{k}` takes two long paths that meet in an XOR, and so cancel unless `open{k}` blocks one. The
/// approximation does not see that far. `y{k}` counts only if the inputs of `rare{k}` are all 1.
fn cancelling(count: usize) -> Netlist {
    let mut text = String::new();
    for k in 0..count {
        let pins = |name: &str, pins: usize| Vec::from_iter((0..pins).map(|pin| format!("{name}{k}_{pin}")));
        let (rare, open, links) = (pins("r", 8), pins("o", 3), pins("l", 6));
        [&rare[..], &open, &links].concat().iter().for_each(|pin| text += &format!("INPUT({pin})\n"));
        text += &format!("INPUT(a{k})\nOUTPUT(y{k})\nx{k} = NOT(a{k})\np{k}_0 = BUF(x{k})\nq{k}_0 = BUF(x{k})\n");
        for (at, link) in links.iter().enumerate() {
            text += &["p", "q"].map(|path| format!("{path}{k}_{} = XOR({path}{k}_{at}, {link})\n", at + 1)).concat();
        }
        text += &format!("open{k} = NAND({})\nrare{k} = AND({})\n", open.join(", "), rare.join(", "));
        text += &format!("b{k} = AND(q{k}_6, open{k})\nc{k} = XOR(p{k}_6, b{k})\ny{k} = AND(c{k}, rare{k})\n");
    }
    crate::parse("cancelling.bench", text).unwrap()
}

#[test]
fn rare_flips_that_mostly_cancel_are_within_a_factor_of_two() {
    let (netlist, truth) = (cancelling(40), 0.5_f64.powi(8 + 3));
    let answers = corrected(&netlist, &Effort::default(), DEEP);
    let sharded = corrected(&netlist, &Effort { counter: in_shards(&Arc::default()), ..Effort::default() }, DEEP);
    assert!(answers.faults.iter().zip(&sharded.faults).all(|(one, other)| one.any == other.any));
    let logic = Logic::whole(&netlist);
    let is_stem = |&node: &LutId| logic.origin(node).is_some_and(|origin| netlist.name_of(origin).starts_with('x'));
    let epps = Vec::from_iter(logic.nodes().filter(is_stem).map(|node| answers.faults[node].any));
    assert!(epps.len() == 40 && epps.iter().all(|epp| (truth / 2.0..truth * 2.0).contains(&epp.value())), "{epps:?}");
    let covered =
        epps.iter().filter_map(|epp| epp.interval()).filter(|&(lower, upper)| (lower..upper).contains(&truth));
    let mean = epps.iter().map(|epp| epp.value()).sum::<f64>() / 40.0;
    assert!(covered.count() >= 38 && (mean / truth - 1.0).abs() < 0.12, "{epps:?}");
}

#[test]
fn shares_from_the_flips_of_subsets_equal_the_plain_injector_on_stuck_gates() {
    for (seed, size) in (0..12).zip([1, 2, 3, 4].into_iter().cycle()) {
        let (netlist, stimulus) = (generate::random(seed, 20, 3, 60), Stimulus::Coins(Vec::new()));
        let counter = if seed % 3 == 0 { in_shards(&Arc::default()) } else { Counter::default() };
        let effort = &Effort { method: Method::MonteCarlo, vectors: 700, seed, counter, ..Effort::default() };
        let solver =
            Solver { netlist: &netlist, stimulus: &stimulus, effect: Effect::StuckAtCoin, per_output: true, effort };
        let (gates, mut shares) = (Vec::from_iter(netlist.gate_nodes()), ShareCounter::new(solver, size));
        let expected = |sets: &[Vec<NodeId>]| {
            let vectors = Vectors::Random { seed, probabilities: &[] };
            let counts = plain::Injector::new(&netlist, sets).count(FaultModel::Stuck, vectors, 0..700);
            // For one stuck gate, the injector counts flips, which is the sum over both values too.
            let share = |(output, count): (_, u64)| (output, count as f64 / f64::from(700 << sets[0].len()));
            Vec::from_iter(
                counts
                    .into_iter()
                    .map(|own| Vec::from_iter(own.outputs.into_iter().filter(|own| own.1 > 0).map(share))),
            )
        };
        // The second batch finds the counts of most gates kept.
        for stride in [7, 1] {
            let set = |first: usize| Vec::from_iter((0..size).map(|member| gates[first + member * stride]));
            let sets = Vec::from_iter((0..gates.len() - size * stride).map(set));
            let [together, alone] =
                shares.count(&sets.iter().cloned().collect(), &Progress::new()).unwrap().map(|shares| {
                    let mut rows = Vec::from_iter(shares.iter().map(<[_]>::to_vec));
                    rows.iter_mut().for_each(|row| row.sort_by_key(|&(output, _)| output));
                    rows
                });
            assert_eq!(together, expected(&sets));
            assert!(size == 1 || alone == expected(&Vec::from_iter(sets.concat().into_iter().map(|gate| vec![gate]))));
        }
        assert!(!shares.is_exact);
    }
}

#[test]
fn a_fault_that_has_converged_is_retired() {
    let (netlist, log) = (generate::random(1, 30, 0, 100), Arc::default());
    let options = PredictOptions {
        method: Method::MonteCarlo,
        tolerance: Some(0.002),
        counter: in_shards(&log),
        ..Default::default()
    };
    let prediction = predict(&netlist, &options).unwrap();
    assert!(prediction.rows().filter_map(|row| row.epp.interval()).all(|(lower, upper)| upper - lower <= 0.004));
    let log = log.lock().unwrap();
    let last = log[log.len() - 1];
    assert!(last.faults < log[0].faults && last.end == prediction.vectors(), "{log:?}");
}

#[test]
fn progress_never_falls_and_is_not_complete_before_the_end() {
    let netlist = generate::copies(&generate::multiplier(12), 8);
    let (progress, seen) = (Progress::new(), Arc::new(Mutex::new(Vec::new())));
    let (watched, noted) = (progress.clone(), Arc::clone(&seen));
    let counter = Counter::elsewhere(Box::new(move |job, vectors, range, _, _| {
        let mut noted = noted.lock().unwrap();
        noted.push(watched.fraction());
        drop(noted);
        job.count(vectors, range, &Progress::new())
    }));
    let options = PredictOptions { tolerance: Some(0.005), progress, counter, ..Default::default() };
    predict(&netlist, &options).unwrap();
    let seen = seen.lock().unwrap();
    assert!(seen.is_sorted() && seen[0] == 0.0 && (0.2..0.9).contains(&seen[seen.len() - 1]), "{seen:?}");
    assert_eq!(options.progress.fraction(), 1.0);
}

#[test]
fn rows_that_cannot_be_held_are_refused_or_come_in_batches() {
    let netlist = generate::adder(10_000);
    let refusal = predict(&netlist, &PredictOptions { per_output: true, ..Default::default() }).unwrap_err();
    assert!(refusal.kind() == ErrorKind::Limit && refusal.message().contains(" GB"), "{refusal}");

    let gates: Lists<NodeId> = netlist.gate_nodes().map(|gate| [gate]).collect();
    let batches =
        with_flips(&netlist, &Effort::default(), |solver, _, _| Solver { per_output: true, ..*solver }.batches(&gates));
    assert!(batches.len() > 10 && batches.into_iter().flatten().eq(0..gates.len()));
}
