//! Samples that adapt: the corrected approximation, retired faults, and what they tell of their progress.

use std::sync::{Arc, Mutex};

use super::job::{Faults, Job};
use super::shard::{self, Total};
use super::{Answers, Counter, Effort, Method, Solver, corrected};
use crate::fault::Effect;
use crate::index::LutId;
use crate::netlist::{Lists, Logic, Netlist, NodeId, generate};
use crate::sim::Work;
use crate::workload::Stimulus;
use crate::{ErrorKind, PredictOptions, Progress, predict};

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
