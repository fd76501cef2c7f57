//! Faults over several clock cycles.
//!
//! Between cycles a fault is only the flip-flops that differ, so one whose state has healed costs
//! nothing more. A single upset is followed for its root alone, as in `per_output`.

use foldhash::HashMap;

use super::timeline::Timeline;
use crate::error::Result;
use crate::fault::FaultModel;
use crate::netlist::{Lists, Logic};
use crate::sim::compile::{Compiler, Rehearsal};
use crate::sim::events::Events;
use crate::sim::machine::block::{Block, Stored, VALID_SLOT, Width};
use crate::sim::machine::good::Good;
use crate::sim::scan::per_output::{Regions, count_shared};
use crate::sim::{Activation, Detections, Polarities, Run, STATE};
use crate::simd::{Bits, Line};

/// Faults that share one fault-free simulation of each cycle.
const BATCH: usize = 128;

#[derive(Clone, Copy)]
pub(crate) struct Cycles<'a> {
    pub timeline: &'a Timeline,
    pub count: u32,
    pub model: FaultModel,
    pub polarities: Polarities,
    pub per_output: bool,
}

/// One set of faults to follow, and where its counts go: a column for `*` and for each of
/// `outputs`, with a counter per member.
struct Job<'a> {
    sites: &'a [u32],
    members: &'a [Stored],
    outputs: Vec<u32>,
    first_counter: usize,
}

/// The detections of each set of sites, summed over polarities. An output counts if it is wrong in any cycle.
pub(crate) fn count_over_cycles(
    logic: &Logic,
    sets: &[Vec<u32>],
    cycles: Cycles,
    run: &Run,
) -> Result<Vec<Detections>> {
    let good = Good::new(logic);
    let by_root = cycles.model == FaultModel::Flip && sets.iter().all(|set| set.len() == 1);
    let upsets: Vec<u32> = if by_root { sets.concat() } else { Vec::new() };
    let rehearsal = by_root.then(|| Rehearsal::new(&good, run)).flatten();
    let mut compiler = Compiler::new(&good, rehearsal.as_ref(), run);
    let regions = Regions::compile(&mut compiler, &good, &upsets, Activation::Always)?;
    let compiled = compiler.finish();
    drop(rehearsal);

    let job = |sites, members| Job { sites, members, outputs: Vec::new(), first_counter: 0 };
    let mut jobs: Vec<Job> = match by_root {
        true => regions
            .roots
            .iter()
            .map(|(root, list)| job(std::slice::from_ref(root), compiled.program.list(*list as usize)))
            .collect(),
        false => sets.iter().map(|set| job(set, &[Stored { slot: VALID_SLOT, inverted: false }])).collect(),
    };
    let outputs_at = logic.outputs_by_node();
    if cycles.per_output {
        list_outputs(logic, cycles, &mut jobs);
    }
    let mut counters = 0;
    for job in &mut jobs {
        job.first_counter = counters;
        counters += (1 + job.outputs.len()) * job.members.len();
    }

    let counts = run.add_up(&good, compiled.program.slots(), counters, sets.len(), || {
        let mut follower =
            Follower { good: &good, cycles, outputs_at: &outputs_at, events: Events::new(&good, run.tuning.level) };
        let (good, compiled, jobs) = (&good, &compiled, &jobs);
        move |block: &mut Block, first, counters: &mut [u64]| {
            let start = cycles.timeline.start(good, run, first, block);
            cycles.timeline.observe(good, run, (first, 0), &mut start.clone(), block);
            compiled.program.run_with(run.tuning.level, block, &mut [], |stem, escaped, block, _| {
                compiled.redo_stem(good, &mut follower.events, block, stem, escaped);
            });
            for jobs in jobs.chunks(BATCH).take_while(|_| run.progress.check().is_ok()) {
                for trial in 0..cycles.polarities.trials() {
                    follower.run(jobs, run, (first, trial), start.clone(), block, counters);
                }
            }
        }
    })?;

    let detections = |index: usize| {
        let (job, member) = if by_root { regions.places[index] } else { (index, 0) };
        let job = &jobs[job];
        let count = |column: usize| counts[job.first_counter + column * job.members.len() + member];
        Detections {
            any: count(0),
            outputs: job.outputs.iter().zip(1..).map(|(&output, column)| (output, count(column))).collect(),
        }
    };
    Ok((0..sets.len()).map(detections).collect())
}

/// Gives each job the primary outputs that it has a path to in time, and then the state.
fn list_outputs(logic: &Logic, cycles: Cycles, jobs: &mut [Job]) {
    let sites =
        jobs.iter().enumerate().flat_map(|(index, job)| job.sites.iter().map(move |&site| (site as usize, index)));
    let jobs_at = Lists::grouped(logic.len(), sites);
    let mut next_of = vec![None; logic.len()];
    let mut primary = Vec::new();
    for &(position, node) in logic.outputs() {
        match cycles.timeline.feedback(position) {
            None => primary.push((position, node)),
            Some(state) => state.into_iter().for_each(|state| next_of[state as usize] = Some(node)),
        }
    }
    primary.sort_unstable();
    let mut seen_by = vec![STATE; logic.len()];
    for (position, node) in primary {
        let (mut stack, mut cycle_before, mut cycles_left) = (vec![node], Vec::new(), cycles.count);
        while let Some(node) = stack.pop() {
            if std::mem::replace(&mut seen_by[node as usize], position) != position {
                for &job in &jobs_at[node as usize] {
                    if jobs[job].outputs.last() != Some(&position) {
                        jobs[job].outputs.push(position);
                    }
                }
                stack.extend(logic.lut(node).signals());
                cycle_before.extend(next_of[node as usize]);
            }
            if stack.is_empty() && cycles_left > 1 {
                (stack, cycles_left) = (std::mem::take(&mut cycle_before), cycles_left - 1);
            }
        }
    }
    jobs.iter_mut().for_each(|job| job.outputs.push(STATE));
}

/// What a set of faults has done so far in a block.
#[derive(Default)]
struct Damage {
    /// The state nodes that differ, in rising order, each with the start of its lines in `differences`.
    states: Vec<(u32, usize)>,
    differences: Vec<Line>,
    any: Vec<Line>,
    /// By output. The state's entry is that of the latest cycle.
    wrong: HashMap<u32, Vec<Line>>,
}

struct Follower<'a> {
    good: &'a Good<'a>,
    cycles: Cycles<'a>,
    outputs_at: &'a Lists<u32>,
    events: Events<'a>,
}

impl Follower<'_> {
    fn run(
        &mut self,
        jobs: &[Job],
        run: &Run,
        (first, trial): (u64, u64),
        mut state: Vec<Line>,
        block: &mut Block,
        counters: &mut [u64],
    ) {
        let mut damages: Vec<Damage> =
            jobs.iter().map(|_| Damage { any: vec![Line::ZERO; block.lines()], ..Damage::default() }).collect();
        for cycle in 0..self.cycles.count {
            let is_active = cycle == 0 || self.cycles.model != FaultModel::Flip;
            damages.iter_mut().for_each(|damage| _ = damage.wrong.remove(&STATE));
            if !is_active && damages.iter().all(|damage| damage.states.is_empty()) {
                break;
            }
            self.cycles.timeline.observe(self.good, run, (first, cycle), &mut state, block);
            for (job, damage) in
                jobs.iter().zip(&mut damages).filter(|(_, damage)| is_active || !damage.states.is_empty())
            {
                self.clock(if is_active { job.sites } else { &[] }, (first, trial), block, damage);
            }
        }
        for (job, damage) in jobs.iter().zip(damages) {
            let column = |output| 1 + job.outputs.partition_point(|&other| other < output);
            for (column, shown) in
                damage.wrong.into_iter().map(|(output, shown)| (column(output), shown)).chain([(0, damage.any)])
            {
                count_shared(
                    job.members,
                    block,
                    0,
                    &shown,
                    &mut counters[job.first_counter + column * job.members.len()..],
                );
            }
        }
    }

    /// Takes the damage through the cycle that is in the block, with `sites` faulty.
    fn clock(&mut self, sites: &[u32], vectors: (u64, u64), block: &Block, damage: &mut Damage) {
        let (lines, per_output) = (block.lines(), self.cycles.per_output);
        self.events.start_with(0..lines, |line| {
            block.slot(VALID_SLOT)[line] & if per_output { !Line::ZERO } else { !damage.any[line] }
        });
        let (states, differences) = (std::mem::take(&mut damage.states), std::mem::take(&mut damage.differences));
        states.iter().map(|(node, _)| node).chain(sites).for_each(|&node| self.events.schedule(node));
        let mut states = states.into_iter().peekable();
        let mut shown = [Line::ZERO; Width::MAX_LINES];
        while let Some(node) = self.events.next() {
            let carried = states.next_if(|&(state, _)| state == node);
            if let Some(fault) = sites.iter().position(|&site| site == node) {
                self.corrupt(node, fault, vectors, block);
            } else if let Some((_, start)) = carried {
                self.events.replace_current(block, node, |line, good| good ^ differences[start + line]);
            } else if !self.events.evaluate(block, node) {
                continue;
            }
            self.events.spread(node);
            if self.good.logic.is_output(node) {
                self.events.difference(block, node).zip(&mut shown).for_each(|(difference, shown)| *shown = difference);
                if shown[..lines].iter().any(|line| line.any()) {
                    self.outputs_at[node as usize]
                        .iter()
                        .for_each(|&output| self.note(output, &shown[..lines], damage));
                }
            }
        }
        damage.states.sort_unstable();
    }

    fn corrupt(&mut self, node: u32, fault: usize, (first, trial): (u64, u64), block: &Block) {
        let Cycles { model, polarities, .. } = self.cycles;
        let mut upstream = [Line::ZERO; Width::MAX_LINES];
        if model == FaultModel::Flip && self.good.logic.lut(node).arity() > 0 && self.events.evaluate(block, node) {
            self.events
                .difference(block, node)
                .zip(&mut upstream)
                .for_each(|(difference, upstream)| *upstream = difference);
        }
        let polarity = Line::filled(self.good.value(node).inverted);
        self.events.replace_current(block, node, |line, good| match model {
            FaultModel::Flip => !(good ^ upstream[line]),
            FaultModel::StuckAt0 => polarity,
            FaultModel::StuckAt1 => !polarity,
            FaultModel::Stuck => {
                polarity
                    ^ Line(std::array::from_fn(|word| {
                        polarities.word(trial, fault, first / 64 + (line * Line::WORDS + word) as u64)
                    }))
            }
        });
    }

    fn note(&self, output: u32, shown: &[Line], damage: &mut Damage) {
        let add = |sum: &mut [Line]| sum.iter_mut().zip(shown).for_each(|(sum, &shown)| *sum = *sum | shown);
        let feedback = self.cycles.timeline.feedback(output);
        match feedback {
            None => add(&mut damage.any),
            Some(None) => {}
            Some(Some(state)) => {
                damage.states.push((state, damage.differences.len()));
                damage.differences.extend(shown);
            }
        }
        if self.cycles.per_output {
            add(damage
                .wrong
                .entry(feedback.map_or(output, |_| STATE))
                .or_insert_with(|| vec![Line::ZERO; shown.len()]));
        }
    }
}
