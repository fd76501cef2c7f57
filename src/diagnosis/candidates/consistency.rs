//! The method `consistency`: every smallest set of gates that explains all tests (the *ambiguity group*).
//!
//! A set explains a test if its gates can put out some values that give the logged outputs. A gate through which all
//! paths of another lead dominates it, and can do whatever that one can. So the search is among the *heads*, which no
//! gate dominates, and each solution is then expanded to the gates that its heads dominate, their *regions* (Metodi,
//! Stern, Kalech and Codish). Under a fault model a gate cannot put out any value, so every gate is a head.
//!
//! Single gates are simulated one by one. Larger sets are proposed by SAT and checked by simulation. The solver is
//! given only the tests that refuted its earlier proposals. A budget bounds the work, and the result says if it ran
//! out.

use super::sat::{Outcome, Search};
use crate::diagnosis::evidence::Evidence;
use crate::diagnosis::options::{Behaviour, DiagnoseOptions};
use crate::diagnosis::ranked::{Candidate, Found};
use crate::diagnosis::score::choices::ChoiceSimulator;
use crate::error::{Error, Remedy, Result, Warning};
use crate::index::{Id, LutId};
use crate::netlist::Lists;
use crate::simd::Line;

pub(crate) fn diagnose(evidence: &Evidence, options: &DiagnoseOptions) -> Result<Found> {
    let Some(fault_free) = &evidence.fault_free else {
        return Err(Error::input("the method consistency needs the tests' inputs, and the log has none; use bayes"));
    };
    if evidence.is_go_no_go() {
        let cause = "the method consistency needs to know which outputs failed, and a go/no-go log does not tell";
        return Err(Error::input(cause).or(Remedy::Use("method", "simulation")));
    }
    let (heads, regions) = regions(evidence, options.fault_model.is_none());
    let replay = ChoiceSimulator::new(evidence, fault_free);
    let refuted = vec![false; evidence.circuit.logic.len()];
    let mut group = Group { evidence, options, replay, regions, refuted, sets: Vec::new(), is_out_of_budget: false };
    group.find_single(&heads)?;
    if group.sets.is_empty() {
        group.find_several(&heads)?;
    }
    group.rank()
}

/// The heads in rising order, and by node the others of its region in falling order.
fn regions(evidence: &Evidence, dominate: bool) -> (Vec<LutId>, Lists<LutId>) {
    let (logic, gate_at) = (&evidence.circuit.logic, &evidence.circuit.gate_at);
    let mut head_of: Vec<Option<LutId>> = vec![None; logic.len()];
    for node in logic.nodes().rev() {
        let mut of_readers = logic.readers(node).iter().map(|&reader| head_of[reader]);
        let shared = of_readers.next().flatten().filter(|&first| of_readers.all(|head| head == Some(first)));
        let own = gate_at[node].map(|_| node);
        head_of[node] = shared.filter(|_| dominate && !logic.is_output(node)).or(own);
    }
    let member = |node: LutId| Some((head_of[node].filter(|&head| head != node)?.index(), node));
    let heads = logic.nodes().filter(|&node| head_of[node] == Some(node)).collect();
    (heads, Lists::grouped(logic.len(), logic.nodes().rev().filter_map(member)))
}

struct Group<'a> {
    evidence: &'a Evidence<'a>,
    options: &'a DiagnoseOptions,
    replay: ChoiceSimulator<'a>,
    regions: Lists<LutId>,
    /// Scratch for `stand_ins`.
    refuted: Vec<bool>,
    sets: Vec<Vec<LutId>>,
    is_out_of_budget: bool,
}

impl Group<'_> {
    /// Whether to stop. The search goes one set beyond the limit, which shows that the group is larger.
    fn is_stopped(&self) -> bool {
        self.is_out_of_budget || self.sets.len() > self.options.max_candidates
    }

    fn find_single(&mut self, heads: &[LutId]) -> Result<()> {
        let reached = self.evidence.failures_reached();
        let all = u64::MAX >> (64 - self.evidence.failed_outputs.len().min(64));
        for &head in heads.iter().filter(|&&head| reached[head] == all) {
            self.options.progress.check()?;
            let mut allowed = Behaviour::of(self.options.fault_model).iter();
            let explains = match self.options.fault_model {
                None => self.replay.unexplained(&[head]).is_none(),
                Some(_) => allowed.any(|&behaviour| self.replay.contradicting(&[head], &[behaviour]).is_none()),
            };
            if explains {
                self.expand(&[head], u64::MAX);
            }
            if self.is_stopped() {
                break;
            }
        }
        Ok(())
    }

    fn find_several(&mut self, heads: &[LutId]) -> Result<()> {
        let (evidence, options) = (self.evidence, self.options);
        let kind = options.fault_model.map_or(String::new(), |model| format!(" with the fault model {model}"));
        let mut search = Search::new(evidence, heads, options.fault_model);
        search.add_test(Line::lanes_of(&evidence.failing).next().expect("a test fails"));
        let most = options.max_faults.unwrap_or(usize::MAX);
        let budget = options.budget.saturating_add(self.replay.work());
        for size in 2..=most {
            if size > heads.len() || search.is_hopeless() {
                return Err(Error::input(format!(
                    "no set of gates explains the log{kind}; is it of this circuit, and are the inputs healthy?"
                )));
            }
            if options.fault_model.is_none() && evidence.failures > 1 && self.replay.rounds(size).is_none() {
                return Err(Error::limit(format!(
                    "no candidate of fewer than {size} gates explains the log, and larger ones are too many to replay"
                )));
            }
            while !self.is_stopped() {
                match search.next(size, budget.saturating_sub(self.replay.work()), &options.progress)? {
                    Outcome::NoMore => break,
                    Outcome::OutOfBudget => self.is_out_of_budget = true,
                    Outcome::Found(set, behaviours) => {
                        let refuting = match options.fault_model {
                            None => self.replay.unexplained(&set),
                            Some(_) => self.replay.contradicting(&set, &behaviours),
                        };
                        if let Some(test) = refuting {
                            search.add_test(test);
                        } else {
                            search.exclude(&set);
                            self.expand(&set, budget.saturating_sub(search.work()));
                        }
                    }
                }
            }
            if !self.sets.is_empty() {
                return Ok(());
            }
            if self.is_out_of_budget {
                return Err(Error::limit(format!(
                    "no candidate of fewer than {size} gates explains the log{kind}, and the budget ran out"
                ))
                .or(Remedy::Raise("budget"))
                .or(Remedy::Use("method", "bayes")));
            }
        }
        Err(crate::diagnosis::unexplained(most))
    }

    /// The gates that can take the place of one of `heads` while the others stay, itself included.
    fn stand_ins(&mut self, heads: &[LutId], position: usize) -> Vec<LutId> {
        let (circuit, head) = (self.evidence.circuit, heads[position]);
        let (mut set, mut able) = (heads.to_vec(), vec![head]);
        self.refuted[head] = false;
        for &node in &self.regions[head] {
            let mut is_refuted = matches!(circuit.logic.readers(node), &[reader] if self.refuted[reader]);
            if !is_refuted && circuit.gate_at[node].is_some() {
                set[position] = node;
                is_refuted = self.replay.unexplained(&set).is_some();
                able.extend((!is_refuted).then_some(node));
            }
            self.refuted[node] = is_refuted;
        }
        able
    }

    /// Adds the sets that have one gate of each head's region, until the replays' work reaches `limit`.
    fn expand(&mut self, heads: &[LutId], limit: u64) {
        let stand_ins: Vec<Vec<LutId>> = (0..heads.len()).map(|position| self.stand_ins(heads, position)).collect();
        // The combinations are counted through as on an odometer, whose digit 0 is the head itself. If a set does not
        // explain the log, neither does one that also replaces later heads, so those are skipped.
        let (mut digits, mut turned) = (vec![0; heads.len()], heads.len() - 1);
        while !self.is_stopped() {
            let set: Vec<LutId> = stand_ins.iter().zip(&digits).map(|(gates, &digit)| gates[digit]).collect();
            // With one failing test every head is inverted, whichever gate does it.
            let is_known = self.evidence.failures == 1 || digits.iter().filter(|&&digit| digit > 0).count() <= 1;
            if is_known || self.replay.unexplained(&set).is_none() {
                self.sets.push(set);
                turned = heads.len() - 1;
            }
            let Some(next) = (0..=turned).rfind(|&at| digits[at] + 1 < stand_ins[at].len()) else { return };
            digits[next] += 1;
            digits[next + 1..].fill(0);
            turned = next;
            self.is_out_of_budget = self.replay.work() > limit;
        }
    }

    fn rank(mut self) -> Result<Found> {
        let (options, gate_at) = (self.options, &self.evidence.circuit.gate_at);
        let mut found = Found { is_cut: self.is_out_of_budget, ..Found::default() };
        if self.is_out_of_budget {
            found.warnings.push(
                Warning::new("the ambiguity group may be cut short: the budget ran out").or(Remedy::Raise("budget")),
            );
        }
        let (start, count) = (self.replay.work(), self.sets.len() as u64);
        let mut is_ranked = true;
        options.progress.plan(count);
        for (set, done) in self.sets.iter_mut().zip(1..) {
            options.progress.advance(1)?;
            set.sort_by_key(|&node| gate_at[node]);
            // Gives up as soon as the pace shows that the budget will not last.
            let share = (options.budget / count).saturating_mul((done + count / 16).min(count));
            let limit = if set.len() == 1 { u64::MAX } else { start.saturating_add(share) };
            let ranked = is_ranked.then(|| self.replay.likelihood(set, Behaviour::of(options.fault_model), limit));
            is_ranked = matches!(ranked, Some(Some(_)));
            let (weight, behaviours) = ranked.flatten().unwrap_or_default();
            let gates = set.iter().filter_map(|&node| gate_at[node]).collect();
            found.candidates.push(Candidate::new(gates, behaviours, weight));
        }
        if !is_ranked {
            found.candidates.iter_mut().for_each(|candidate| (candidate.weight, candidate.behaviours) = (0.0, vec![]));
            found.warnings.push(
                Warning::new("the group is too large to rank, so all candidates share one score")
                    .or(Remedy::Raise("budget")),
            );
        }
        Ok(found)
    }
}
