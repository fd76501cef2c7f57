//! The steps of one fault's proof, from the cheapest to the costliest.

use super::aig::{Aig, Edge};
use super::invariants::reduced;
use super::machine::{Classes, Frame, Machine};
use super::miter::{Doubt, Hypothesis, Unshared};
use super::paths::{Links, Paths};
use super::pdr::{Answer, Pdr};
use super::simulation::Recording;
use super::solver::{Lemmas, Solver};
use super::{Defect, Proof};
use crate::error::Result;
use crate::index::LutId;
use crate::progress::Progress;

/// The first simulation of a fault has so many cycles. The whole recording is for those that induction leaves.
const FIRST_CYCLES: usize = 12;

/// What all proofs on one machine share.
pub(super) struct Model<'m> {
    pub machine: &'m Machine<'m>,
    pub links: Links,
    /// The fault-free circuit, with the registers merged that are always equal.
    pub frame: Frame,
    pub classes: Classes,
    recording: Recording,
}

impl<'m> Model<'m> {
    pub fn new(machine: &'m Machine<'m>, hint: &[usize], budget: u64, progress: &Progress) -> Result<Self> {
        let (frame, classes) = reduced(machine, hint, budget, progress)?;
        Ok(Model { machine, links: Links::new(machine), recording: Recording::new(&frame.aig), frame, classes })
    }

    pub fn never_excites(&self, defect: &Defect) -> bool {
        let is_idle = |(nodes, stuck): &(Vec<LutId>, Option<bool>)| {
            stuck.is_some() && nodes.iter().all(|&node| self.frame.values[node].constant() == *stuck)
        };
        matches!(defect, Defect::Sites { sites, links } if links.is_empty() && sites.iter().all(is_idle))
    }
}

/// The steps return this to end the attempt, and `Ok` to go on with the next.
type Verdict<T = ()> = std::result::Result<T, Proof>;

pub(super) struct Prover<'p> {
    model: &'p Model<'p>,
    /// The model's graph, and then that of the current miter. It is copied for the first fault that needs one.
    aig: Option<Aig>,
    pub lemmas: Lemmas,
    budget: u64,
    /// That of the current fault.
    work: u64,
}

impl<'p> Prover<'p> {
    pub fn new(model: &'p Model<'p>, lemmas: Lemmas, budget: u64) -> Self {
        Prover { model, aig: None, lemmas, budget, work: 0 }
    }

    pub fn attempt(&mut self, defect: &Defect) -> Proof {
        let (Model { machine, links, frame, .. }, good) = (self.model, &self.model.frame.values);
        self.work = 0;
        let (sites, first_links) = match defect {
            Defect::Sites { sites, links } => (sites, links),
            Defect::Words(reads) => return self.never_read(reads),
        };
        if self.model.never_excites(defect) {
            return Proof::NeverExcited;
        }
        let nodes = Vec::from_iter(sites.iter().flat_map(|site| &site.0).copied());
        let Some(paths) = Paths::new(machine, links, good, &nodes, first_links) else { return Proof::Blocked };
        let mut aig = self.aig.take().unwrap_or_else(|| frame.aig.clone());
        let mut hypothesis = Hypothesis { sites, paths: &paths, differing: first_links.clone() };
        let proof = self.search(&mut hypothesis, &mut aig).expect_err("the search ends with a verdict");
        self.aig = Some(aig);
        proof
    }

    fn search(&mut self, hypothesis: &mut Hypothesis, aig: &mut Aig) -> Verdict {
        self.simulate(hypothesis, aig, FIRST_CYCLES)?;
        self.induct(hypothesis.clone(), aig, self.work + self.budget / 4)?;
        loop {
            self.simulate(hypothesis, aig, usize::MAX)?;
            let doubts = self.miter(hypothesis, aig, Unshared::FromAnyCycle)?;
            match self.reachable(aig, &Vec::from_iter(doubts.iter().map(|doubt| doubt.holds)))? {
                None => return Err(proved(hypothesis)),
                Some(at) if doubts[at].link == self.model.links.observed() => return Err(Proof::Refuted),
                Some(at) => hypothesis.differing.push(doubts[at].link),
            }
        }
    }

    fn miter(&mut self, hypothesis: &Hypothesis, aig: &mut Aig, unshared: Unshared) -> Verdict<Vec<Doubt>> {
        if self.work >= self.budget {
            return Err(Proof::OutOfBudget);
        }
        let doubts = hypothesis.miter(self.model, aig, unshared);
        self.work += 40 + (aig.len() - self.model.frame.aig.len()) as u64;
        Ok(doubts)
    }

    /// Adds the links to the hypothesis that the fault changes in the first so many cycles of the recording.
    fn simulate(&mut self, hypothesis: &mut Hypothesis, aig: &mut Aig, cycles: usize) -> Verdict {
        loop {
            let (mut doubts, known) =
                (self.miter(hypothesis, aig, Unshared::FromTheStart)?, hypothesis.differing.len());
            // A lane tells the truth up to the first cycle in which the hypothesis fails in it.
            let (observed, mut is_true, mut shows) = (self.model.links.observed(), !0_u64, false);
            self.work += self.model.recording.extend(aig, cycles, |value| {
                let lanes = is_true;
                doubts.retain(|doubt| {
                    let holds = value(doubt.holds) & lanes;
                    shows |= holds != 0 && doubt.link == observed;
                    is_true &= !holds;
                    if holds != 0 && !hypothesis.differing[known..].contains(&doubt.link) {
                        hypothesis.differing.push(doubt.link);
                    }
                    holds == 0
                });
                !shows && is_true == !0
            });
            if shows {
                return Err(Proof::Refuted);
            } else if hypothesis.differing.len() == known {
                return Ok(());
            }
        }
    }

    /// Widens the hypothesis until one cycle cannot break it, from any state that the lemmas allow. It gives up once
    /// the fault's work has passed `limit`.
    fn induct(&mut self, mut hypothesis: Hypothesis, aig: &mut Aig, limit: u64) -> Verdict {
        loop {
            let (doubts, known) = (self.miter(&hypothesis, aig, Unshared::Arbitrary)?, hypothesis.differing.len());
            let mut solver = Solver::new(aig, &self.lemmas, true);
            solver.limit = limit.saturating_sub(self.work);
            let is_open = doubts.iter().any(|doubt| {
                if hypothesis.differing[known..].contains(&doubt.link) {
                    return false;
                }
                let Some(holds) = solver.literal_within_limit(doubt.holds) else { return true };
                match solver.solve(&[holds]) {
                    Some(false) => solver.sat.require([!holds]),
                    Some(true) if doubt.link != self.model.links.observed() => hypothesis.differing.push(doubt.link),
                    _ => return true,
                }
                false
            });
            self.work += solver.work();
            if is_open {
                return Ok(());
            } else if hypothesis.differing.len() == known {
                return Err(proved(&hypothesis));
            }
        }
    }

    /// The position of an edge that can be 1 in a reachable state, if any can.
    fn reachable(&mut self, aig: &Aig, edges: &[Edge]) -> Verdict<Option<usize>> {
        let mut solver = Solver::new(aig, &self.lemmas, false);
        solver.limit = self.budget.saturating_sub(self.work);
        let answer = Pdr::new(&mut solver).run(edges);
        self.work += solver.work();
        match answer.ok_or(Proof::OutOfBudget)? {
            Answer::Reachable(at) => Ok(Some(at)),
            Answer::Unreachable(cubes) => {
                // The fault-free half of the pair runs as it does alone, so these hold for every fault.
                let is_fault_free = |edge: &Edge| edge.node() < self.model.frame.aig.len();
                cubes.iter().filter(|cube| cube.iter().all(is_fault_free)).for_each(|cube| self.lemmas.add(cube));
                Ok(None)
            }
        }
    }

    fn never_read(&mut self, reads: &[(Vec<LutId>, u64)]) -> Proof {
        let Model { frame, recording, .. } = self.model;
        let mut aig = self.aig.take().unwrap_or_else(|| frame.aig.clone());
        aig.truncate(frame.aig.len());
        let is_read = |(address, number): &(Vec<LutId>, u64)| {
            let bits =
                address.iter().zip(0..).map(|(&node, at)| frame.values[node] ^ (number.unbounded_shr(at) & 1 == 0));
            let fits = number.unbounded_shr(address.len() as u32) == 0;
            bits.fold(Edge::FALSE ^ fits, |all, bit| aig.and(all, bit))
        };
        let (edges, mut is_seen) = (Vec::from_iter(reads.iter().map(is_read)), false);
        let is_plain = edges.iter().all(|&edge| edge == Edge::FALSE);
        recording.extend(&aig, if is_plain { 0 } else { usize::MAX }, |value| {
            is_seen = edges.iter().any(|&edge| value(edge) != 0);
            !is_seen
        });
        let proof = match () {
            () if is_plain => Proof::NeverRead,
            () if is_seen => Proof::Refuted,
            () => self
                .reachable(&aig, &edges)
                .map_or_else(|own| own, |at| at.map_or(Proof::NeverRead, |_| Proof::Refuted)),
        };
        self.aig = Some(aig);
        proof
    }
}

fn proved(hypothesis: &Hypothesis) -> Proof {
    if hypothesis.differing.is_empty() { Proof::Masked } else { Proof::Contained }
}
