//! Faults over several clock cycles.
//!
//! Between cycles a fault is only the flip-flops that differ, so one whose state has healed costs
//! nothing more. A single upset is followed for its root alone, as in `per_output`.

use std::sync::OnceLock;

use super::damage::{Damage, Judge};
use super::dense::{self, Dense};
use super::timeline::{Role, Timeline};
use crate::error::Result;
use crate::fault::{Activation, Effect};
use crate::index::{Id, LutId, OutputId};
use crate::netlist::{Lists, Logic};
use crate::sim::compile::{Compiler, Rehearsal};
use crate::sim::events::Events;
use crate::sim::machine::block::{Block, Stored, VALID_SLOT, Width};
use crate::sim::machine::good::Good;
use crate::sim::scan::per_output::{Regions, count_shared};
use crate::sim::{Detections, Polarities, Run};
use crate::simd::{Bits, Line};

/// Faults that share one fault-free simulation of each cycle.
const BATCH: usize = 128;

#[derive(Clone, Copy)]
pub(crate) struct Cycles<'a> {
    pub timeline: &'a Timeline,
    /// For each node of each set, which of the set's sites it belongs to.
    pub owners: &'a [Vec<u32>],
    pub count: u32,
    pub effect: Effect,
    pub polarities: Polarities,
    pub per_output: bool,
}

/// One set of faults to follow, and where its counts go: a column for `*` and for each of
/// `outputs`, with a counter per member.
struct Suspect<'a> {
    sites: &'a [LutId],
    owners: &'a [u32],
    members: &'a [Stored],
    outputs: Vec<OutputId>,
    first_counter: usize,
}

/// The detections of each set of sites, summed over polarities. An output counts if it is wrong in any cycle.
pub(crate) fn count_over_cycles(
    logic: &Logic,
    sets: &[Vec<LutId>],
    cycles: Cycles,
    run: &Run,
) -> Result<Vec<Detections>> {
    if let Some(counted) = super::few_starts::count(logic, sets, cycles, run) {
        return counted;
    }
    let good = Good::new(logic);
    let by_root = cycles.effect == Effect::Flip && sets.iter().all(|set| set.len() == 1);
    let upsets: Vec<LutId> = if by_root { sets.concat() } else { Vec::new() };
    let rehearsal = by_root.then(|| Rehearsal::new(&good, run)).flatten();
    let mut compiler = Compiler::new(&good, rehearsal.as_ref(), run);
    let regions = Regions::compile(&mut compiler, &good, &upsets, Activation::Always)?;
    let compiled = compiler.finish();
    drop(rehearsal);

    let suspect = |sites, owners, members| Suspect { sites, owners, members, outputs: Vec::new(), first_counter: 0 };
    let mut suspects: Vec<Suspect> = match by_root {
        true => regions
            .roots
            .iter()
            .map(|(root, list)| suspect(std::slice::from_ref(root), &[0][..], compiled.program.list(*list as usize)))
            .collect(),
        false => sets
            .iter()
            .zip(cycles.owners)
            .map(|(set, owners)| suspect(set, owners, &[Stored { slot: VALID_SLOT, inverted: false }]))
            .collect(),
    };
    let outputs_at = logic.outputs_by_node();
    if cycles.per_output {
        list_outputs(logic, cycles, &mut suspects);
    }
    let mut counters = 0;
    for suspect in &mut suspects {
        suspect.first_counter = counters;
        counters += (1 + suspect.outputs.len()) * suspect.members.len();
    }

    let (lean, level) = (OnceLock::new(), run.tuning.level);
    let counts = run.add_up(&good, compiled.program.slots(), counters, sets.len(), || {
        let (events, dense) = (Events::new(&good, level), Dense::new(level, &lean));
        let mut follower = Follower {
            good: &good,
            cycles,
            judge: Judge { good: &good, cycles, outputs_at: &outputs_at },
            events,
            dense,
        };
        let (good, compiled, suspects) = (&good, &compiled, &suspects);
        move |block: &mut Block, first, counters: &mut [u64]| {
            let start = cycles.timeline.start(good, run, first, block);
            cycles.timeline.observe(good, run, (first, 0), &mut start.clone(), block);
            compiled.program.run_with(run.tuning.level, block, &mut [], |stem, escaped, block, _| {
                compiled.redo_stem(good, &mut follower.events, block, LutId(stem), escaped);
            });
            for suspects in suspects.chunks(BATCH).take_while(|_| run.progress.check().is_ok()) {
                for trial in 0..cycles.polarities.trials() {
                    follower.run(suspects, run, (first, trial), start.clone(), block, counters);
                }
            }
        }
    })?;

    let detections = |index: usize| {
        let (suspect, member) = if by_root { regions.places[index] } else { (index, 0) };
        let suspect = &suspects[suspect];
        let count = |column: usize| counts[suspect.first_counter + column * suspect.members.len() + member];
        Detections {
            any: count(0),
            outputs: suspect.outputs.iter().zip(1..).map(|(&output, column)| (output, count(column))).collect(),
        }
    };
    Ok((0..sets.len()).map(detections).collect())
}

/// Gives each suspect the primary outputs that it has a path to in time, and then the state.
fn list_outputs(logic: &Logic, cycles: Cycles, suspects: &mut [Suspect]) {
    let sites = suspects
        .iter()
        .enumerate()
        .flat_map(|(index, suspect)| suspect.sites.iter().map(move |&site| (site.index(), index)));
    let suspects_at = Lists::grouped(logic.len(), sites);
    let mut next_of = vec![None; logic.len()];
    let mut primary = Vec::new();
    for &(position, node) in logic.outputs() {
        match cycles.timeline.role(position) {
            Role::Watched { .. } => primary.push((position, node)),
            Role::Next { state: Some(state), .. } => next_of[state] = Some(node),
            Role::Next { .. } | Role::Strobe => {}
        }
    }
    primary.sort_unstable();
    let mut seen_by = vec![OutputId::STATE; logic.len()];
    for (position, node) in primary {
        let (mut stack, mut cycle_before, mut cycles_left) = (vec![node], Vec::new(), cycles.count);
        while let Some(node) = stack.pop() {
            if std::mem::replace(&mut seen_by[node], position) != position {
                for &suspect in &suspects_at[node] {
                    if suspects[suspect].outputs.last() != Some(&position) {
                        suspects[suspect].outputs.push(position);
                    }
                }
                stack.extend(logic.lut(node).signals());
                cycle_before.extend(next_of[node]);
            }
            if stack.is_empty() && cycles_left > 1 {
                (stack, cycles_left) = (std::mem::take(&mut cycle_before), cycles_left - 1);
            }
        }
    }
    suspects.iter_mut().for_each(|suspect| suspect.outputs.push(OutputId::STATE));
}

struct Follower<'a> {
    good: &'a Good<'a>,
    cycles: Cycles<'a>,
    judge: Judge<'a>,
    events: Events<'a>,
    dense: Dense<'a>,
}

impl Follower<'_> {
    fn run(
        &mut self,
        suspects: &[Suspect],
        run: &Run,
        (first, trial): (u64, u64),
        mut state: Vec<Line>,
        block: &mut Block,
        counters: &mut [u64],
    ) {
        let mut damages: Vec<Damage> = suspects
            .iter()
            .map(|_| Damage { any: vec![Line::ZERO; block.valid_lines()], ..Damage::default() })
            .collect();
        for cycle in 0..self.cycles.count {
            let is_active = cycle == 0 || self.cycles.effect.is_permanent();
            damages.iter_mut().for_each(|damage| _ = damage.wrong.remove(&OutputId::STATE));
            if !is_active && damages.iter().all(|damage| damage.states.is_empty()) {
                break;
            }
            self.cycles.timeline.observe(self.good, run, (first, cycle), &mut state, block);
            let mut widespread = Vec::new();
            for (suspect, damage) in suspects.iter().zip(&mut damages) {
                if !is_active && damage.is_widespread() {
                    widespread.push(damage);
                } else if is_active || !damage.states.is_empty() {
                    self.clock(is_active.then_some(suspect), (first, trial), block, damage);
                }
            }
            self.dense.clock(block, &self.judge, &mut widespread);
        }
        for (suspect, damage) in suspects.iter().zip(damages) {
            let column = |output| 1 + suspect.outputs.partition_point(|&other| other < output);
            for (column, shown) in
                damage.wrong.into_iter().map(|(output, shown)| (column(output), shown)).chain([(0, damage.any)])
            {
                count_shared(
                    suspect.members,
                    block,
                    0,
                    &shown,
                    &mut counters[suspect.first_counter + column * suspect.members.len()..],
                );
            }
        }
    }

    /// Takes the damage through the cycle that is in the block, with the suspect's sites faulty.
    fn clock(&mut self, suspect: Option<&Suspect>, vectors: (u64, u64), block: &Block, damage: &mut Damage) {
        let (sites, owners) = suspect.map_or((&[][..], &[][..]), |suspect| (suspect.sites, suspect.owners));
        let lines = damage.any.len();
        damage.states.sort_unstable();
        self.events.start_with(0..lines, |line| self.judge.open(block, damage, line));
        let (states, differences) = (std::mem::take(&mut damage.states), std::mem::take(&mut damage.differences));
        states.iter().map(|(node, _)| node).chain(sites).for_each(|&node| self.events.schedule(node));
        let mut states = states.into_iter().peekable();
        let (mut shown, mut events) = ([Line::ZERO; Width::MAX_LINES], 0);
        while let Some(node) = self.events.next() {
            events += 1;
            let carried = states.next_if(|&(state, _)| state == node);
            if let Some(fault) = sites.iter().position(|&site| site == node) {
                self.corrupt(node, owners[fault] as usize, vectors, block);
            } else if let Some((_, start)) = carried {
                self.events.replace_current(block, node, |line, good| good ^ differences[start + line]);
            } else if !self.events.evaluate(block, node) {
                continue;
            }
            self.events.spread(node);
            if self.good.logic.is_output(node) {
                self.events.difference(block, node).zip(&mut shown).for_each(|(difference, shown)| *shown = difference);
                if shown[..lines].iter().any(|line| line.any()) {
                    self.judge.note_node(node, &shown[..lines], block, damage);
                }
            }
        }
        // Events go roughly with the states that differ.
        damage.widespread_above = damage.states.len() * dense::price_in_events(self.good.logic, block) / events.max(1);
    }

    fn corrupt(&mut self, node: LutId, fault: usize, (first, trial): (u64, u64), block: &Block) {
        let Cycles { effect, polarities, .. } = self.cycles;
        let mut upstream = [Line::ZERO; Width::MAX_LINES];
        if effect.reads_healthy() && self.good.logic.lut(node).arity() > 0 && self.events.evaluate(block, node) {
            self.events
                .difference(block, node)
                .zip(&mut upstream)
                .for_each(|(difference, upstream)| *upstream = difference);
        }
        let polarity = Line::filled(self.good.value(node).inverted);
        self.events.replace_current(block, node, |line, good| {
            let word = |word| polarities.word(trial, fault, first / 64 + (line * Line::WORDS + word) as u64);
            let coin = if effect.has_coin() { Line(std::array::from_fn(word)) } else { Line::ZERO };
            effect.on_words(good ^ upstream[line] ^ polarity, coin) ^ polarity
        });
    }
}
