//! Proofs that no inputs ever show a fault of a sequential circuit, in whichever reachable state it begins.
//!
//! First, once for all faults, `invariants` finds the registers that are constant or equal in every reachable state of
//! the fault-free circuit, and merges them. Each fault then goes through ever costlier steps (`prover`):
//!
//! 1. Its site may already have the stuck value, or constants may block all its paths (`paths`).
//! 2. Simulation from reachable states may show it, and else tells which registers it changes (`simulation`).
//! 3. Induction on the pair of circuits, in which those registers hold anything and all others are right (`miter`).
//! 4. Property-directed reachability on that pair (`pdr`). What it learns of the fault-free circuit serves later faults.
//!
//! An invariant is only ever assumed of the fault-free circuit. The faulty one shares a register with it only under the
//! hypothesis that the fault never changes that register, and the hypothesis is proved along with the outputs. So a
//! fault that undoes an invariant is never judged by it.

mod aig;
mod invariants;
mod machine;
mod miter;
mod paths;
mod pdr;
mod prover;
mod simulation;
mod solver;

pub(crate) use machine::{Check, Link, Machine, Register, Source, Start};
use rayon::prelude::*;

use self::prover::{Model, Prover};
use self::solver::Lemmas;
use crate::error::Result;
use crate::fault::{Effect, Equivalents};
use crate::index::LutId;
use crate::progress::Progress;

/// So many faults are taken one after another, each with what the earlier ones learned.
const CHUNK: usize = 32;
/// Chunks run side by side in waves, which grow to so many. They share what they learn only between waves, so that the
/// number of threads changes no result.
const MOST_CHUNKS: usize = 64;

/// What is to be proved harmless.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Defect {
    /// Nodes that are stuck from some cycle on, or that may each flip in any cycles. The nodes of a site fail together.
    /// The `links` may differ at any time, as a memory's bit does that fails.
    Sites { sites: Vec<(Vec<LutId>, Option<bool>)>, links: Vec<usize> },
    /// Anything in words that are read only if one of these addresses has its number.
    Words(Vec<(Vec<LutId>, u64)>),
}

impl Defect {
    /// One that does the same in every cycle, and that stands for all such.
    fn stand_in(&self, equivalents: &Equivalents) -> Defect {
        let Defect::Sites { sites, links } = self else { return self.clone() };
        let ([(nodes, stuck)], []) = (&sites[..], &links[..]) else { return self.clone() };
        let &[node] = &nodes[..] else { return self.clone() };
        let (node, effect) = equivalents.of((node, stuck.map_or(Effect::Flip, Effect::Stuck)));
        let stuck = if let Effect::Stuck(value) = effect { Some(value) } else { None };
        Defect::Sites { sites: vec![(vec![node], stuck)], links: Vec::new() }
    }
}

/// What became of the attempt at a proof.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Proof {
    /// Its site has the stuck value in every reachable state.
    NeverExcited,
    /// Nets that are constant in every reachable state block all its paths.
    Blocked,
    /// No reachable state lets it change a register that matters, or an observed net.
    Masked,
    /// It may change registers, but never an observed net.
    Contained,
    /// No reachable state reads its word.
    NeverRead,
    /// Some inputs show it, if the unknown values and the memories' contents are against us.
    Refuted,
    OutOfBudget,
}

impl Proof {
    pub fn holds(self) -> bool {
        !matches!(self, Proof::Refuted | Proof::OutOfBudget)
    }
}

/// Proves faults of one machine harmless, on the current thread pool.
pub(crate) struct Proofs<'m> {
    model: Model<'m>,
    lemmas: Lemmas,
    budget: u64,
    /// How many chunks the next wave has.
    wave: usize,
}

impl<'m> Proofs<'m> {
    /// `budget` is the work for each fault, in units of about one propagation of the SAT solver.
    /// `hint` may have the [`classes`](Self::classes) of the first registers from a like machine, which only saves time.
    pub fn new(machine: &'m Machine<'m>, hint: &[usize], budget: u64, progress: &Progress) -> Result<Self> {
        Ok(Proofs { model: Model::new(machine, hint, budget, progress)?, lemmas: Lemmas::default(), budget, wave: 1 })
    }

    /// A number for each register. Those with the same are always equal or inverse, and those with 0 are constant.
    pub fn classes(&self) -> impl Iterator<Item = usize> {
        self.model.classes.iter().map(|class| class.node())
    }

    /// `progress` is planned here.
    pub fn attempt(&mut self, defects: &[Defect], progress: &Progress) -> Result<Vec<Proof>> {
        let logic = self.model.machine.logic;
        let equivalents = Equivalents::new(logic, logic.outputs().iter().map(|&(_, node)| node));
        let stand_ins = Vec::from_iter(defects.iter().map(|defect| defect.stand_in(&equivalents)));
        let mut distinct = Vec::from_iter(&stand_ins);
        distinct.sort_unstable();
        distinct.dedup();
        let proofs = self.attempt_each(&distinct, progress)?;
        let proof = |(defect, stand_in)| match proofs[distinct.partition_point(|&own| own < stand_in)] {
            _ if self.model.never_excites(defect) => Proof::NeverExcited,
            Proof::NeverExcited => Proof::Masked,
            proof => proof,
        };
        Ok(defects.iter().zip(&stand_ins).map(proof).collect())
    }

    fn attempt_each(&mut self, mut defects: &[&Defect], progress: &Progress) -> Result<Vec<Proof>> {
        progress.plan(defects.len() as u64);
        let mut proofs = Vec::with_capacity(defects.len());
        while !defects.is_empty() {
            let (wave, later) = defects.split_at(defects.len().min(self.wave * CHUNK));
            let attempt = |chunk: &[&Defect]| {
                let mut prover = Prover::new(&self.model, self.lemmas.clone(), self.budget);
                let own = chunk.iter().map(|defect| progress.advance(1).map(|()| prover.attempt(defect)));
                Ok((own.collect::<Result<Vec<Proof>>>()?, prover.lemmas))
            };
            let found: Vec<_> = wave.par_chunks(CHUNK).map(attempt).collect::<Result<_>>()?;
            let known = self.lemmas.len();
            for (own, lemmas) in found {
                proofs.extend(own);
                lemmas.after(known).iter().for_each(|cube| self.lemmas.add(cube));
            }
            (defects, self.wave) = (later, MOST_CHUNKS.min(2 * self.wave));
        }
        Ok(proofs)
    }
}
