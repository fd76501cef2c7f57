//! The result of a diagnosis: the candidates in order, with their scores and ranks.
//!
//! Each method hands back its candidates with a weight. They are sorted here, and candidates whose weights differ only
//! by rounding share a rank.

use std::hash::BuildHasher;

use foldhash::HashMap;
use foldhash::fast::FixedState;

use super::GateId;
use super::options::{Behaviour, DiagnoseOptions, Ranking};
use crate::error::{Remedy, Warning};
use crate::stats::{Assumption, Notes};
use crate::workload::Patterns;

/// Weights that differ by less count as equal: they are the same sum, added up in another order.
const TIE: f64 = 1e-11;

#[derive(Clone, Debug, Default)]
pub(crate) struct Candidate {
    /// In rising order.
    pub gates: Vec<GateId>,
    /// How many of them are inputs or flip-flops. Among equals, gates are listed first.
    pub terminals: usize,
    /// The likeliest for each gate, if the method tells.
    pub behaviours: Vec<Behaviour>,
    /// The same in words, where they are not all behaviours.
    pub modes: Vec<String>,
    /// The logarithm of the prior times the likelihood, or a coefficient.
    pub weight: f64,
    pub score: f64,
    pub rank: usize,
}

impl Candidate {
    pub fn new(gates: Vec<GateId>, behaviours: Vec<Behaviour>, weight: f64) -> Self {
        Candidate { gates, behaviours, weight, ..Candidate::default() }
    }

    /// What is wrong at a gate, if the method tells.
    pub fn mode(&self, position: usize) -> Option<&str> {
        let plain = || self.behaviours.get(position).map(|behaviour| behaviour.name());
        self.modes.get(position).map(String::as_str).or_else(plain)
    }
}

/// What the best candidate of [`Ranking::Simulation`] does not account for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Misfit {
    /// The bits of the log that differ from its simulation.
    pub unexplained: usize,
    /// The bits that it explains only as `random`.
    pub only_random: usize,
    /// The bits that differ from the good circuit. A test of a go/no-go log is one bit.
    pub failing_bits: usize,
}

impl std::fmt::Display for Misfit {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let bits = |count: usize| format!("{count} bit{}", if count == 1 { "" } else { "s" });
        let unexplained = (self.unexplained > 0).then(|| format!("leaves {} unexplained", bits(self.unexplained)));
        let random = (self.only_random > 0).then(|| format!("explains {} only as random", bits(self.only_random)));
        let shortfall = Vec::from_iter(unexplained.into_iter().chain(random)).join(" and ");
        write!(f, "no modelled defect fits: with {} failing, the best candidate {shortfall}", bits(self.failing_bits))
    }
}

/// What a method hands back, in any order.
#[derive(Default)]
pub(crate) struct Found {
    pub candidates: Vec<Candidate>,
    pub is_cut: bool,
    pub warnings: Vec<Warning>,
    pub misfit: Option<Misfit>,
    /// Whether one lasting defect gives the log bit for bit.
    pub is_reproduced: bool,
    pub suggestions: Option<Patterns>,
}

/// `ln(e^one + e^other)`.
pub(crate) fn ln_sum(one: f64, other: f64) -> f64 {
    let (low, high) = (one.min(other), one.max(other));
    if low == f64::NEG_INFINITY { high } else { high + (low - high).exp().ln_1p() }
}

pub(crate) fn are_tied(one: f64, other: f64) -> bool {
    (one - other).abs() <= TIE * one.abs().max(1.0)
}

pub(crate) fn sort(candidates: &mut [Candidate]) {
    candidates.sort_by(|one, other| other.weight.total_cmp(&one.weight));
}

/// The result of [`diagnose`](crate::diagnose).
#[derive(Clone, Debug)]
pub struct Diagnosis<'a> {
    /// That of the netlist or spectrum.
    pub(crate) name: &'a str,
    pub(crate) names: Vec<&'a str>,
    pub(crate) method: Ranking,
    pub(crate) candidates: Vec<Candidate>,
    pub(crate) tests: usize,
    pub(crate) failures: usize,
    pub(crate) suggestions: Option<Patterns>,
    /// How many suggestions were asked for.
    pub(crate) suggest: usize,
    pub(crate) notes: Notes,
    misfit: Option<Misfit>,
    is_complete: bool,
}

/// A set of gates that may be broken.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct DiagnosisRow<'a> {
    /// One more than the number of candidates with a higher score.
    pub rank: usize,
    /// The gates, in the order of the netlist. For [`Ranking::Simulation`] also inputs and flip-flops.
    pub candidate: Vec<&'a str>,
    /// The posterior probability among the candidates listed, or the Ochiai or Tarantula coefficient.
    pub score: f64,
    /// What each gate most likely did. Empty if the method does not tell, or if `modes` has other defects.
    pub behaviours: Vec<Behaviour>,
    /// The same in words, such as `sa0`, `a->g sa1`, `sa1@0.2`, `as NOR` or `bridge and b`.
    pub modes: Vec<String>,
}

impl<'a> Diagnosis<'a> {
    pub(crate) fn new(
        name: &'a str,
        names: Vec<&'a str>,
        method: Ranking,
        found: Found,
        (tests, failures): (usize, usize),
        options: &DiagnoseOptions,
    ) -> Self {
        let Found { mut candidates, mut is_cut, mut warnings, misfit, suggestions, .. } = found;
        sort(&mut candidates);
        for tied in candidates.chunk_by_mut(|one, next| are_tied(one.weight, next.weight)) {
            let weight = tied[0].weight;
            tied.iter_mut().for_each(|candidate| candidate.weight = weight);
            tied.sort_by(|one, other| (one.terminals, &one.gates).cmp(&(other.terminals, &other.gates)));
        }
        if candidates.len() > options.max_candidates {
            candidates.truncate(options.max_candidates);
            warnings.push(
                Warning::new(format!("the list is cut short at {} candidates", candidates.len()))
                    .or(Remedy::Raise("max_candidates")),
            );
            is_cut = true;
        }
        warnings.extend(misfit.map(|misfit| Warning::new(misfit.to_string())));
        let mut diagnosis = Diagnosis {
            name,
            suggest: options.suggest,
            names,
            method,
            candidates,
            tests,
            failures,
            suggestions,
            notes: Notes { warnings, ..Notes::default() },
            misfit,
            is_complete: !is_cut,
        };
        diagnosis.assign_scores();
        diagnosis
    }

    fn assign_scores(&mut self) {
        let (has_posteriors, best) = (self.has_posteriors(), self.candidates.first().map_or(0.0, |best| best.weight));
        let total: f64 = self.candidates.iter().map(|candidate| (candidate.weight - best).exp()).sum();
        let mut last = (f64::NAN, 0);
        for (candidate, position) in self.candidates.iter_mut().zip(1..) {
            let score = if has_posteriors { (candidate.weight - best).exp() / total } else { candidate.weight };
            last = if score == last.0 { last } else { (score, position) };
            (candidate.score, candidate.rank) = last;
        }
    }

    /// The candidates, the likeliest first.
    pub fn rows(&self) -> impl ExactSizeIterator<Item = DiagnosisRow<'a>> {
        self.candidates.iter().map(|candidate| DiagnosisRow {
            rank: candidate.rank,
            candidate: candidate.gates.iter().map(|&gate| self.names[gate]).collect(),
            score: candidate.score,
            behaviours: candidate.behaviours.clone(),
            modes: (0..candidate.gates.len()).filter_map(|at| candidate.mode(at)).map(String::from).collect(),
        })
    }

    /// The method that found and ranked the candidates.
    pub fn method(&self) -> Ranking {
        self.method
    }

    /// How many tests failed. Without any, there are no candidates.
    pub fn failures(&self) -> usize {
        self.failures
    }

    /// The bits of the log that the best candidate does not explain by a modelled defect: 0 without a `misfit`.
    pub fn unexplained_bits(&self) -> usize {
        self.misfit.map_or(0, |misfit| misfit.unexplained + misfit.only_random)
    }

    /// Whether the rows are all the candidates of the method, and not cut short by a limit.
    pub fn is_complete(&self) -> bool {
        self.is_complete
    }

    /// What the best candidate leaves open, if no modelled defect fits the log. Its score then says little.
    pub fn misfit(&self) -> Option<Misfit> {
        self.misfit
    }

    /// What the netlist's reader had to assume.
    pub fn assumptions(&self) -> &[Assumption] {
        &self.notes.assumptions
    }

    /// Which limits were reached, and what else to know of the rows.
    pub fn warnings(&self) -> &[Warning] {
        &self.notes.warnings
    }

    /// If they were asked for, the tests that best tell the leading candidates apart, the best first.
    /// There are fewer than asked for when no further one was found that helps.
    pub fn suggestions(&self) -> Option<&Patterns> {
        self.suggestions.as_ref()
    }

    pub(crate) fn has_posteriors(&self) -> bool {
        !matches!(self.method, Ranking::Ochiai | Ranking::Tarantula)
    }

    /// Each gate's probability of being among the broken ones.
    pub(crate) fn marginals(&self) -> Vec<f64> {
        let mut sums = vec![0.0_f64; self.names.len()];
        for candidate in &self.candidates {
            candidate.gates.iter().for_each(|&gate| sums[gate] += candidate.score);
        }
        sums.into_iter().map(|sum| sum.min(1.0)).collect()
    }

    /// The candidates in groups, in order. Those of a group differ only by gates that can stand in for
    /// each other in every candidate without changing its weight. Each comes with its gates' positions
    /// in an order in which such gates line up.
    pub(crate) fn groups(&self) -> Vec<Vec<(&Candidate, Vec<usize>)>> {
        let mut roles = vec![0_u64; self.names.len()];
        for candidate in &self.candidates {
            for &gate in &candidate.gates {
                let others: Vec<&GateId> = candidate.gates.iter().filter(|&&other| other != gate).collect();
                let role = FixedState::default().hash_one((others, candidate.weight.to_bits()));
                roles[gate] = roles[gate].wrapping_add(role);
            }
        }
        let mut first_with_role = HashMap::default();
        let leaders: Vec<u32> =
            roles.into_iter().zip(0..).map(|(role, gate)| *first_with_role.entry(role).or_insert(gate)).collect();
        let (mut groups, mut group_of) = (Vec::new(), HashMap::default());
        for candidate in &self.candidates {
            let leader = |&position: &usize| leaders[candidate.gates[position]];
            let mut order: Vec<usize> = (0..candidate.gates.len()).collect();
            order.sort_by_key(leader);
            let group = *group_of.entry(order.iter().map(leader).collect::<Vec<_>>()).or_insert(groups.len());
            groups.resize_with(groups.len().max(group + 1), Vec::new);
            groups[group].push((candidate, order));
        }
        groups
    }
}
