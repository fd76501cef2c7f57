//! Counts every site's single fault by the [approximation](crate::sim::program::compile::window), alone or beside the
//! exact result.
//!
//! The approximation is cheap and sometimes wrong. `solve/corrected.rs` runs it alone on many vectors, and corrects it
//! by the mean error on the few vectors that are *checked* against exact injection.

use std::sync::{Arc, OnceLock};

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
    fn program(
        &self,
        good: &Good,
        sites: &[LutId],
        activation: Activation,
        is_checked: bool,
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
        let mut wanted = all.only_counting(&is_wanted);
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
    let good = Good::new(logic);
    let program = approximation.program(&good, sites, activation, false, run)?;
    let counts = run.add_up(&good, program.slots(), logic.len(), sites.len(), || {
        |block, _, counters| program.run(run.tuning.level, block, counters)
    })?;
    Ok(sites.iter().map(|&site| counts[site]).collect())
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
    let (approximation, tally) =
        (approximation.program(&good, sites, activation, true, run)?, stems.tally(&good, sites, activation));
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
