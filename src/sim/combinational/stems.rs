//! The exact observability of the stems that some sites lead to, without compiling any cone.
//!
//! A site shows where it flips its stem and the stem's flip reaches an output. The vectors in which the latter holds
//! are the stem's *answer*. [`Settler`] follows the stems from the last to the first, so that each can use the answers
//! of those nearer to the outputs. A small program then combines the answers with the paths from the sites, and counts.

use rayon::prelude::*;

use crate::error::Result;
use crate::fault::Activation;
use crate::index::{Id, LutId};
use crate::netlist::lut::{A, B, C};
use crate::progress::Progress;
use crate::sim::program::assembler::{Assembler, Expression};
use crate::sim::program::block::{Block, Slot, Stored, ZERO_SLOT};
use crate::sim::program::compile::through;
use crate::sim::program::good::Good;
use crate::sim::program::instructions::Program;
use crate::sim::propagate::settle::{Known, Lines, Settler};
use crate::sim::propagate::wiring::Wiring;
use crate::sim::{Run, Width};

/// About what a stem takes to settle on the circuits where that matters.
const USUAL_WORK_PER_STEM: u64 = 400;
/// The stems between two reports of progress, and those that each thread takes at a time.
const STEMS_PER_TURN: usize = 64;
/// A smaller circuit does not repay sharing one block among threads.
const NODES_WORTH_SHARING: usize = 4000;

/// Where a block holds the stems' answers: after the good circuit, and in the same slots whatever the sites.
pub(super) struct AnswerSlots {
    stem_of: Vec<LutId>,
    /// By node. It is `ZERO_SLOT` for an output, and for a node that is no stem.
    slots: Vec<Slot>,
    /// The first slot after them.
    pub end: usize,
}

impl AnswerSlots {
    pub fn new(good: &Good) -> Self {
        let (logic, stem_of) = (good.logic, good.logic.stems());
        let (mut slots, mut end) = (vec![ZERO_SLOT; logic.len()], good.program.slots());
        for stem in logic.nodes().filter(|&node| stem_of[node] == node && !logic.is_output(node)) {
            slots[stem] = Slot::new(end);
            end += 1;
        }
        AnswerSlots { stem_of, slots, end }
    }

    /// The vectors in which a flip of a site's stem shows, once a [`StemSimulator`] has run.
    pub fn of(&self, site: LutId) -> Expression {
        match self.slots[self.stem_of[site]] {
            ZERO_SLOT => Expression::TRUE,
            slot => Stored { slot, inverted: false }.into(),
        }
    }
}

/// Stems to follow, the last first, and the slots of their answers by node.
struct StemOrder {
    stems: Vec<LutId>,
    answers: Vec<Slot>,
}

pub(super) struct Stems<'a> {
    wiring: Wiring<'a>,
    answers: AnswerSlots,
    /// The sites' own stems.
    own: StemOrder,
    /// Those and all behind them, which is less work if their answers settle many vectors.
    all: StemOrder,
}

impl<'a> Stems<'a> {
    pub fn new(good: &Good<'a>, sites: &[LutId]) -> Self {
        let (logic, wiring) = (good.logic, Wiring::new(good));
        let answers = AnswerSlots::new(good);
        let mut is_own = vec![false; logic.len()];
        sites.iter().for_each(|&site| is_own[answers.stem_of[site]] = true);
        let order = |is_member: Vec<bool>| {
            let slots: Vec<Slot> =
                logic.nodes().map(|node| if is_member[node] { answers.slots[node] } else { ZERO_SLOT }).collect();
            StemOrder { stems: logic.nodes().rev().filter(|&node| slots[node] != ZERO_SLOT).collect(), answers: slots }
        };
        let (own, all) = (order(is_own), order(logic.behind(sites, |node| logic.is_output(node))));
        Stems { wiring, answers, own, all }
    }

    /// A program that counts each site's detections, in the counter with the number of its node.
    pub fn tally(&self, good: &Good, sites: &[LutId], activation: Activation) -> Program {
        let logic = good.logic;
        let mut is_site = vec![false; logic.len()];
        sites.iter().for_each(|&site| is_site[site] = true);
        let is_needed = logic.behind(sites, |node| self.answers.stem_of[node] == node);
        let (mut assembler, mut flips_stem) = (Assembler::after(self.answers.end), vec![Expression::TRUE; logic.len()]);
        for node in logic.nodes().rev().filter(|&node| is_needed[node]) {
            if self.answers.stem_of[node] != node {
                let flips = through(&mut assembler, good, node, flips_stem[logic.readers(node)[0]]);
                flips_stem[node] = assembler.store(flips);
            }
            if is_site[node] {
                let shown =
                    assembler.apply(A & B & C, [flips_stem[node], self.answers.of(node), activation.of(good, node)]);
                assembler.count_into(shown, node.0);
            }
        }
        assembler.finish()
    }

    /// Has `count` count on each block, once that holds the answers. It takes at least `slots` slots.
    pub fn add_up(
        &self,
        good: &Good,
        run: &Run,
        Needs { slots, counters, faults }: Needs,
        count: impl Fn(&mut Block, &mut [u64]) + Sync,
    ) -> Result<Vec<u64>> {
        let width = run.tuning.width.unwrap_or(Width::ALL[0]);
        let blocks = run.len().div_ceil(width.vectors());
        // One block can take seconds, so progress goes by stems.
        let progress = run.progress.portion(run.len().saturating_mul(faults as u64));
        progress.plan(blocks * (width.lines() / Width::STEP * self.all.stems.len()) as u64);
        let silent = progress.portion(0);
        let mut by_block = run.watched_by(&silent);
        by_block.tuning.width = Some(width);

        let can_share = self.wiring.nodes.len() >= NODES_WORTH_SHARING && self.own.stems.len() > STEMS_PER_TURN;
        let threads = if can_share { (rayon::current_num_threads() / blocks.max(1) as usize).max(1) } else { 1 };
        by_block.add_up(good, slots, counters, faults, || {
            let settlers = (0..threads).map(|_| Settler::new(&self.wiring, run.tuning.level)).collect();
            let mut simulator =
                StemSimulator { stems: self, settlers, progress: &progress, own_work: None, all_work: None };
            let count = &count;
            move |block, _, counters| {
                // `add_up` looks for a cancellation too, and returns it.
                if (0..block.steps()).try_for_each(|window| simulator.fill(block, window)).is_ok() {
                    count(block, counters);
                }
            }
        })
    }
}

/// What the caller needs of each block: its slots, its counters, and the number of faults for the progress.
#[derive(Clone, Copy)]
pub(super) struct Needs {
    pub slots: usize,
    pub counters: usize,
    pub faults: usize,
}

/// Fills in answers. Both orders give the same ones, so it tries which is less work.
struct StemSimulator<'a> {
    stems: &'a Stems<'a>,
    settlers: Vec<Settler<'a>>,
    progress: &'a Progress,
    own_work: Option<u64>,
    all_work: Option<u64>,
}

impl StemSimulator<'_> {
    fn fill(&mut self, block: &mut Block, window: usize) -> Result<()> {
        let Stems { own, all, .. } = self.stems;
        let usual_for_all = USUAL_WORK_PER_STEM * all.stems.len() as u64;
        if let Some(own_work) = self.own_work
            && own.stems.len() < all.stems.len()
            && own_work > self.all_work.unwrap_or(usual_for_all)
        {
            // A first try ends once it has lost.
            let limit = if self.all_work.is_none() { own_work } else { u64::MAX };
            let work = self.follow(all, block, window, limit)?;
            self.all_work = Some(if work <= limit { work } else { u64::MAX });
            if work <= limit {
                return Ok(());
            }
        }
        self.own_work = Some(self.follow(own, block, window, u64::MAX)?);
        Ok(())
    }

    /// Returns the work done. If that is over `limit`, answers may be missing.
    fn follow(&mut self, order: &StemOrder, block: &mut Block, window: usize, limit: u64) -> Result<u64> {
        let progress = self.progress.portion(self.stems.all.stems.len() as u64);
        progress.plan(order.stems.len() as u64);
        let mut work = 0;
        for turn in order.stems.chunks(STEMS_PER_TURN * self.settlers.len()) {
            if let [settler] = &mut self.settlers[..] {
                for &stem in turn {
                    let known = Known { answers: &order.answers, after: stem };
                    let answer = settler.follow(block.window(window), stem, known);
                    block.set_window(window, order.answers[stem], answer);
                }
            } else {
                self.follow_together(turn, &order.answers, block, window);
            }
            progress.advance(turn.len() as u64)?;
            work += self.settlers.iter_mut().map(|settler| std::mem::take(&mut settler.work)).sum::<u64>();
            if work > limit {
                break;
            }
        }
        Ok(work)
    }

    /// On all threads, so that none of these stems can use another's answer.
    fn follow_together(&mut self, stems: &[LutId], answers: &[Slot], block: &mut Block, window: usize) {
        let (known, lines, stride) = (Known { answers, after: stems[0] }, block.window(window), self.settlers.len());
        let share = |(first, settler): (usize, &mut Settler)| -> Vec<(LutId, Lines)> {
            stems.iter().skip(first).step_by(stride).map(|&stem| (stem, settler.follow(lines, stem, known))).collect()
        };
        let shares: Vec<_> = self.settlers.par_iter_mut().enumerate().map(share).collect();
        shares.into_iter().flatten().for_each(|(stem, answer)| block.set_window(window, answers[stem], answer));
    }
}
