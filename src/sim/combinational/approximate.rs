//! Counts every site's single fault by the [approximation](crate::sim::program::compile::window), alone or beside the
//! exact result.
//!
//! The approximation is cheap and sometimes wrong. `solve/corrected.rs` runs it alone on many vectors, and corrects it
//! by the mean error on the few vectors that are *checked* against exact injection.

use std::sync::{Arc, Mutex, OnceLock};

use super::stems::{AnswerSlots, Needs, Stems};
use crate::error::Result;
use crate::fault::Activation;
use crate::index::{Id, LutId};
use crate::netlist::Logic;
use crate::netlist::lut::{A, B};
use crate::sim::Run;
use crate::sim::program::assembler::{Assembler, Expression};
use crate::sim::program::compile::PilotBlock;
use crate::sim::program::compile::segments::{Question, observe_all};
use crate::sim::program::good::Good;
use crate::sim::program::instructions::Program;
use crate::sim::propagate::network::ones;
use crate::simd::Line;

/// Of a number of vectors: in how many a fault shows, in how many the approximation says so, and in how many both hold.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Checked {
    pub shown: u64,
    pub approximated: u64,
    pub both: u64,
}

/// Keeps the instructions of the approximation from one job to the next, whose sites must be among the first one's.
#[derive(Clone, Default)]
pub(crate) struct Approximation(Arc<OnceLock<Assembler>>);

impl Approximation {
    /// A program that counts each site's approximation at the number of its node.
    /// If `is_checked`, it also counts the right ones among those, a logic's length further on.
    /// The hits of a node that `is_listed` escape.
    fn program(
        &self,
        good: &Good,
        sites: &[LutId],
        activation: Activation,
        (is_checked, is_listed): (bool, impl Fn(usize) -> bool),
        run: &Run,
    ) -> Result<Program> {
        let nodes = good.logic.len();
        let all = match self.0.get() {
            Some(all) => all,
            None => {
                let all = assemble(good, sites, activation, run)?;
                self.0.get_or_init(|| all)
            }
        };
        let mut is_wanted = vec![false; 2 * nodes];
        for site in sites {
            (is_wanted[site.index()], is_wanted[nodes + site.index()]) = (true, is_checked);
        }
        let mut wanted = all.only_counting(&is_wanted, is_listed);
        if !is_checked {
            wanted.leave_out(good.program.slots()..AnswerSlots::new(good).end);
        }
        Ok(wanted.finish())
    }
}

fn assemble(good: &Good, sites: &[LutId], activation: Activation, run: &Run) -> Result<Assembler> {
    let (pilot_block, silent) = (PilotBlock::for_approximation(good), run.progress.portion(0));
    let (run, truth) = (&run.watched_by(&silent), AnswerSlots::new(good));
    let count = |assembler: &mut Assembler, site: LutId, observed: Expression| {
        let approximated = assembler.apply(A & B, [observed, activation.of(good, site)]);
        assembler.count_into(approximated, site.0);
        // Up to the stem, the approximation is the truth.
        let both = assembler.apply(A & B, [approximated, truth.of(site)]);
        assembler.count_into(both, good.logic.len() as u32 + site.0);
    };
    let question = Question { good, pilot_block: Some(&pilot_block), run, sites, first_slot: truth.end };
    Ok(observe_all(question, || count)?.assembler)
}

/// For each of `sites`, the number of vectors in which the approximation says that it shows.
pub(crate) fn count_approximated(
    logic: &Logic,
    sites: &[LutId],
    activation: Activation,
    approximation: &Approximation,
    run: &Run,
) -> Result<Vec<u64>> {
    let counted = list_approximated(logic, sites, &vec![0; sites.len()], activation, approximation, run)?;
    Ok(counted.into_iter().map(|(count, _)| count).collect())
}

/// The same, each with those of its vectors that come before the site's entry in `ends`, in falling order.
pub(crate) fn list_approximated(
    logic: &Logic,
    sites: &[LutId],
    ends: &[u32],
    activation: Activation,
    approximation: &Approximation,
    run: &Run,
) -> Result<Vec<(u64, Vec<u32>)>> {
    let (good, mut end_of) = (Good::new(logic), vec![0; logic.len()]);
    sites.iter().zip(ends).for_each(|(&site, &end)| end_of[site] = u64::from(end).min(run.range.end));
    let program = approximation.program(&good, sites, activation, (false, |node| end_of[node] > 0), run)?;
    let all_hits = Mutex::new(Vec::new());
    let counts = run.add_up(&good, program.slots(), logic.len(), sites.len(), || {
        |block, first, counters| {
            let mut hits: Vec<(u32, u32)> = Vec::new();
            program.run_with(run.tuning.level, block, counters, |node, vectors, block, _| {
                let end = end_of[node as usize];
                for (line, first) in (0..block.lines()).zip((first..end).step_by(Line::LANES)) {
                    let Line(words) = block.line(vectors, line);
                    // Few words have a hit, and a branch on each would be mispredicted.
                    let occupied = (0..Line::WORDS).fold(0, |mask, word| mask | u64::from(words[word] != 0) << word);
                    for word in ones(occupied) {
                        let numbers = ones(words[word]).map(|bit| first + (64 * word + bit) as u64);
                        numbers.filter(|&vector| vector < end).for_each(|vector| hits.push((node, vector as u32)));
                    }
                }
            });
            all_hits.lock().expect("no thread panics").push((first, hits));
        }
    })?;
    let (mut all_hits, mut lengths) = (all_hits.into_inner().expect("no thread panics"), vec![0; logic.len()]);
    all_hits.sort_unstable_by_key(|&(first, _)| first);
    let hits = || all_hits.iter().flat_map(|(_, hits)| hits);
    hits().for_each(|&(node, _)| lengths[node as usize] += 1);
    let mut lists: Vec<Vec<u32>> = lengths.into_iter().map(Vec::with_capacity).collect();
    hits().rev().for_each(|&(node, vector)| lists[node as usize].push(vector));
    Ok(sites.iter().map(|&site| (counts[site], std::mem::take(&mut lists[site]))).collect())
}

/// For each of `sites`, the exact count beside that of the approximation.
pub(crate) fn count_checked(
    logic: &Logic,
    sites: &[LutId],
    activation: Activation,
    approximation: &Approximation,
    run: &Run,
) -> Result<Vec<Checked>> {
    let (good, nodes) = (Good::new(logic), logic.len());
    let stems = Stems::new(&good, sites);
    let (approximation, tally) = (
        approximation.program(&good, sites, activation, (true, |_| false), run)?,
        stems.tally(&good, sites, activation),
    );
    let needs = Needs { slots: approximation.slots().max(tally.slots()), counters: 3 * nodes, faults: sites.len() };
    let counts = stems.add_up(&good, run, needs, |block, counters| {
        tally.run(run.tuning.level, block, counters);
        approximation.run(run.tuning.level, block, &mut counters[nodes..]);
    })?;
    let checked = |site: &LutId| {
        let [shown, approximated, both] = [0, 1, 2].map(|kind| counts[kind * nodes + site.index()]);
        Checked { shown, approximated, both }
    };
    Ok(sites.iter().map(checked).collect())
}
