//! Every site's single fault by the [guess](crate::sim::compile::window), alone or beside the truth.

use std::sync::{Arc, OnceLock};

use super::stems::{AnswerSlots, Needs, Stems};
use crate::error::Result;
use crate::fault::Activation;
use crate::index::{Id, LutId};
use crate::netlist::Logic;
use crate::netlist::lut::{A, B};
use crate::sim::Run;
use crate::sim::compile::Rehearsal;
use crate::sim::compile::segments::{Question, observe_all};
use crate::sim::machine::assembler::{Assembler, Expression};
use crate::sim::machine::good::Good;
use crate::sim::machine::program::Program;

/// Of a number of vectors, how many show a fault, how many are guessed to, and how many both.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Checked {
    pub shown: u64,
    pub guessed: u64,
    pub both: u64,
}

/// Keeps the instructions of the guess from one job to the next, whose sites must be among the first one's.
#[derive(Clone, Default)]
pub(crate) struct Guess(Arc<OnceLock<Assembler>>);

impl Guess {
    /// A program that counts each site's guess at the number of its node.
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
    let (rehearsal, silent) = (Rehearsal::for_guessing(good), run.progress.portion(0));
    let (run, truth) = (&run.watched_by(&silent), AnswerSlots::new(good));
    let count = |assembler: &mut Assembler, site: LutId, observed: Expression| {
        let guessed = assembler.apply(A & B, [observed, activation.of(good, site)]);
        assembler.count_into(guessed, site.0);
        // Up to the stem, the guess is the truth.
        let both = assembler.apply(A & B, [guessed, truth.of(site)]);
        assembler.count_into(both, good.logic.len() as u32 + site.0);
    };
    let question = Question { good, rehearsal: Some(&rehearsal), run, sites, first_slot: truth.end };
    Ok(observe_all(question, || count)?.assembler)
}

/// In how many vectors each of `sites` is guessed to show.
pub(crate) fn count_guessed(
    logic: &Logic,
    sites: &[LutId],
    activation: Activation,
    guess: &Guess,
    run: &Run,
) -> Result<Vec<u64>> {
    let good = Good::new(logic);
    let program = guess.program(&good, sites, activation, false, run)?;
    let counts = run.add_up(&good, program.slots(), logic.len(), sites.len(), || {
        |block, _, counters| program.run(run.tuning.level, block, counters)
    })?;
    Ok(sites.iter().map(|&site| counts[site]).collect())
}

/// The guess and the truth for each of `sites`.
pub(crate) fn count_checked(
    logic: &Logic,
    sites: &[LutId],
    activation: Activation,
    guess: &Guess,
    run: &Run,
) -> Result<Vec<Checked>> {
    let (good, nodes) = (Good::new(logic), logic.len());
    let stems = Stems::new(&good, sites);
    let (guess, tally) = (guess.program(&good, sites, activation, true, run)?, stems.tally(&good, sites, activation));
    let needs = Needs { slots: guess.slots().max(tally.slots()), counters: 3 * nodes, faults: sites.len() };
    let counts = stems.add_up(&good, run, needs, |block, counters| {
        tally.run(run.tuning.level, block, counters);
        guess.run(run.tuning.level, block, &mut counters[nodes..]);
    })?;
    let checked = |site: &LutId| {
        let [shown, guessed, both] = [0, 1, 2].map(|kind| counts[kind * nodes + site.index()]);
        Checked { shown, guessed, both }
    };
    Ok(sites.iter().map(checked).collect())
}
