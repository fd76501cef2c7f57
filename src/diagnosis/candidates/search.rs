//! Hill climbing for the sets of defects that explain a log best.
//!
//! A *climb* adds the defect that helps most, and swaps or drops defects, until no such move raises the weight (prior
//! times likelihood). It ends at a local optimum, a *summit*. There are several starts, and the neighbours of each
//! summit are weighed too. A [scan](super::scan) proposes the moves by an estimate, and a simulation of the whole set
//! decides. For a single defect the estimate is exact, so all single defects are covered. Larger sets can be missed.

use std::rc::Rc;

use foldhash::{HashMap, HashSet};

use super::scan::{MARGIN, Proposal, Scan, Scope};
use crate::diagnosis::defect::{Defect, Mode};
use crate::diagnosis::options::DiagnoseOptions;
use crate::diagnosis::ranked::are_tied;
use crate::diagnosis::score::context::Context;
use crate::diagnosis::score::prior::Prior;
use crate::diagnosis::score::replay::{DefectScorer, Fit};
use crate::error::Result;

/// How many proposals of a scan a climb replays.
const TRIED: usize = 3;
/// The further starts if one defect is the best so far.
const STARTS_AGAINST_ONE: usize = 3;
/// The most sets of several defects that are replayed around each summit.
const NEIGHBOURS: usize = 4000;
/// Further starts, and the neighbours, may each use this part of the budget.
const SIDE_SHARE: u64 = 8;

/// A set of defects, by rising node, and the logarithm of its weight.
#[derive(Clone)]
pub(crate) struct Explanation {
    pub defects: Vec<Defect>,
    pub weight: f64,
}

fn with(defects: &[Defect], more: Defect) -> Vec<Defect> {
    let mut defects = [defects, &[more]].concat();
    defects.sort_by_key(|defect| defect.node);
    defects
}

fn without(defects: &[Defect], position: usize) -> Vec<Defect> {
    [&defects[..position], &defects[position + 1..]].concat()
}

fn keep_best(explanations: &mut Vec<Explanation>, most: usize) {
    explanations.sort_by(|one, other| other.weight.total_cmp(&one.weight));
    let floor = explanations.first().map_or(0.0, |best| best.weight - MARGIN);
    explanations.truncate(explanations.partition_point(|one| one.weight >= floor).min(most));
}

pub(super) struct Search<'a> {
    healthy: &'a Context<'a>,
    prior: &'a Prior<'a>,
    options: &'a DiagnoseOptions,
    max_faults: usize,
    replay: DefectScorer<'a>,
    scans: HashMap<(Vec<Defect>, Scope), Rc<[Proposal]>>,
    /// The work after which no further scan starts.
    limit: u64,
    /// Whether the first climb was stopped by the budget, or some neighbours were left out that matter.
    pub is_cut: bool,
}

impl<'a> Search<'a> {
    pub fn new(
        healthy: &'a Context<'a>,
        prior: &'a Prior<'a>,
        max_faults: usize,
        options: &'a DiagnoseOptions,
    ) -> Self {
        let (replay, scans) = (DefectScorer::new(healthy, prior), HashMap::default());
        Search { healthy, prior, options, max_faults, replay, scans, limit: options.budget, is_cut: false }
    }

    pub fn fit(&mut self, defects: &[Defect]) -> Result<Option<Fit>> {
        self.options.progress.check()?;
        self.replay.fit(defects)
    }

    fn weighed(&mut self, defects: Vec<Defect>) -> Result<Explanation> {
        Ok(Explanation { weight: self.fit(&defects)?.map_or(f64::NEG_INFINITY, |fit| fit.weight), defects })
    }

    fn is_spent(&self) -> bool {
        self.healthy.problem.work() > self.limit
    }

    fn allow_side_work(&mut self) {
        self.limit = self.healthy.problem.work().saturating_add(self.options.budget / SIDE_SHARE);
    }

    fn scan(&mut self, defects: &[Defect], scope: Scope) -> Result<Rc<[Proposal]>> {
        let key = (defects.to_vec(), scope);
        if let Some(known) = self.scans.get(&key) {
            return Ok(known.clone());
        }
        let (prior, progress) = (self.prior, &self.options.progress);
        let proposals: Rc<[Proposal]> = match self.fit(defects)? {
            _ if defects.is_empty() => Scan::new(self.healthy, defects, prior, scope).run(progress)?.into(),
            Some(fit) if fit.mismatches > 0 && !self.is_spent() => {
                let context = Context::new(self.healthy.problem, fit.forces)?;
                Scan::new(&context, defects, prior, scope).run(progress)?.into()
            }
            _ => return Ok(Rc::new([])),
        };
        self.scans.insert(key, proposals.clone());
        Ok(proposals)
    }

    /// The best proposal of each weight. The others of that weight mostly do the same.
    fn distinct(&mut self, defects: &[Defect], scope: Scope) -> Result<Vec<Defect>> {
        let proposals = self.scan(defects, scope)?;
        Ok(proposals.chunk_by(|one, next| one.weight == next.weight).map(|tied| tied[0].defect).collect())
    }

    /// Puts `rest` with one more defect in the place of `best`, if that weighs more.
    fn extend(&mut self, rest: &[Defect], scope: Scope, best: &mut Explanation) -> Result<bool> {
        let mut has_risen = false;
        for defect in self.distinct(rest, scope)?.into_iter().take(TRIED) {
            has_risen |= self.offer(with(rest, defect), best)?;
        }
        Ok(has_risen)
    }

    fn offer(&mut self, defects: Vec<Defect>, best: &mut Explanation) -> Result<bool> {
        let offered = self.weighed(defects)?;
        let is_better = offered.weight > best.weight && !are_tied(offered.weight, best.weight);
        if is_better {
            *best = offered;
        }
        Ok(is_better)
    }

    fn climb(&mut self, mut best: Explanation, scope: Scope, most: usize) -> Result<Explanation> {
        loop {
            let defects = best.defects.clone();
            let mut has_risen = defects.len() < most && self.extend(&defects, scope, &mut best)?;
            for position in 0..defects.len() {
                if !has_risen {
                    let rest = without(&defects, position);
                    has_risen = !rest.is_empty() && self.offer(rest.clone(), &mut best)?;
                    has_risen |= self.extend(&rest, scope, &mut best)?;
                }
            }
            if !has_risen {
                return Ok(best);
            }
        }
    }

    /// Whether stuck faults alone give the log, bit for bit.
    fn is_plain(&mut self, defects: &[Defect]) -> Result<bool> {
        let is_stuck = |defect: &Defect| matches!(defect.mode, Mode::Lasting(effect) if !effect.reads_healthy());
        Ok(defects.iter().all(is_stuck) && self.fit(defects)?.is_some_and(|fit| fit.mismatches == 0))
    }

    /// The largest number of stuck faults that could still outweigh `best`, if they fitted the log perfectly.
    fn stuck_rivals(&self, best: &Explanation) -> usize {
        (((best.weight - 1.0) / self.prior.ln_stuck()) as usize).min(self.max_faults)
    }

    /// Where the climbs end, the best first.
    fn summits(&mut self, first: Defect) -> Result<Vec<Explanation>> {
        let start = self.weighed(vec![first])?;
        let mut summits = vec![self.climb(start, Scope::Any, self.max_faults)?];
        self.is_cut = self.is_spent();
        if self.stuck_rivals(&summits[0]) < 2 {
            return Ok(summits);
        }
        // An intermittent defect near the outputs can remove more mismatches than any one of several stuck faults, and
        // so leads the first climb away from them. Further climbs use stuck faults only.
        self.allow_side_work();
        let starts = if summits[0].defects.len() == 1 { STARTS_AGAINST_ONE } else { usize::MAX };
        for defect in self.distinct(&[], Scope::Stuck)?.into_iter().take(starts) {
            let start = self.weighed(vec![defect])?;
            let stuck = self.climb(start, Scope::Stuck, self.stuck_rivals(&summits[0]))?;
            if stuck.defects.len() > 1 && summits.iter().all(|summit| summit.defects != stuck.defects) {
                summits.push(self.climb(stuck, Scope::Any, self.max_faults)?);
                keep_best(&mut summits, usize::MAX);
            }
            if self.is_spent() || self.is_plain(&summits[0].defects)? {
                break;
            }
        }
        Ok(summits)
    }

    /// The sets with any good proposal in each place of a summit, or with one more, by their estimated weights.
    fn neighbours(&mut self, summit: &Explanation) -> Result<Vec<Explanation>> {
        let mut sets = vec![Explanation { defects: Vec::new(), weight: summit.weight }];
        let mut smaller = Vec::new();
        for (position, &own) in summit.defects.iter().enumerate() {
            let rest = self.weighed(without(&summit.defects, position))?;
            let proposals = self.scan(&rest.defects, Scope::Any)?;
            let own_weight = proposals.first().map_or(0.0, |best| best.weight);
            let others = proposals.iter().copied().filter(|proposal| proposal.defect != own).take(NEIGHBOURS);
            let choices = Vec::from_iter([Proposal { defect: own, weight: own_weight }].into_iter().chain(others));
            let mut longer = Vec::new();
            // A set cannot be among the best if more than enough are better in both parts.
            for (set, rank) in sets.iter().zip(1..) {
                let choices = choices.iter().take(NEIGHBOURS / rank);
                longer.extend(choices.map(|choice| Explanation {
                    defects: with(&set.defects, choice.defect),
                    weight: set.weight + choice.weight - own_weight,
                }));
            }
            sets = longer;
            keep_best(&mut sets, NEIGHBOURS);
            smaller.push(rest);
        }
        if summit.defects.len() < self.max_faults {
            let proposals = self.scan(&summit.defects, Scope::Any)?;
            sets.extend(proposals.iter().take(NEIGHBOURS).map(|proposal| Explanation {
                defects: with(&summit.defects, proposal.defect),
                weight: summit.weight + proposal.weight,
            }));
        }
        sets.extend(smaller.into_iter().filter(|rest| !rest.defects.is_empty()));
        keep_best(&mut sets, NEIGHBOURS);
        Ok(sets)
    }

    fn has_one_defect_per_site(&self, defects: &[Defect]) -> bool {
        let (sites, mut owners) = (self.healthy.problem.sites, HashSet::default());
        defects.iter().flat_map(|defect| defect.ends()).all(|end| owners.insert(sites.site(end.node).owner))
    }

    /// The explanations that matter, the best first.
    pub fn run(&mut self) -> Result<Vec<Explanation>> {
        let (base, singles) = (self.weighed(Vec::new())?.weight, self.scan(&[], Scope::Any)?);
        let Some(first) = singles.first() else { return Ok(Vec::new()) };
        let single =
            |proposal: &Proposal| Explanation { defects: vec![proposal.defect], weight: base + proposal.weight };
        let (mut found, mut open): (Vec<Explanation>, _) = (singles.iter().map(single).collect(), Vec::new());
        if self.healthy.problem.evidence.unknown_inputs.is_some() {
            open.append(&mut found);
        }
        let summits = self.summits(first.defect)?;
        self.allow_side_work();
        let mut neighbours = Vec::new();
        for summit in &summits {
            neighbours.extend(self.neighbours(summit)?);
        }
        keep_best(&mut neighbours, NEIGHBOURS);
        open.splice(0..0, neighbours);

        let mut seen: HashSet<Vec<Defect>> = found.iter().map(|known| known.defects.clone()).collect();
        let best = summits[0].weight;
        found.extend(summits.into_iter().filter(|summit| seen.insert(summit.defects.clone())));
        self.allow_side_work();
        for Explanation { defects, weight } in open {
            if self.is_spent() {
                self.is_cut |= weight > best - 1.0;
                break;
            }
            if self.has_one_defect_per_site(&defects) && seen.insert(defects.clone()) {
                found.push(self.weighed(defects)?);
            }
        }
        keep_best(&mut found, usize::MAX);
        Ok(found)
    }

    /// The weight of the best explanation that one climb reaches, or of none at all if that is more.
    pub fn best_weight(&mut self) -> Result<f64> {
        let (none, singles) = (self.weighed(Vec::new())?.weight, self.scan(&[], Scope::Any)?);
        let Some(first) = singles.first() else { return Ok(none) };
        let start = self.weighed(vec![first.defect])?;
        let best = if self.max_faults > 1 { self.climb(start, Scope::Any, self.max_faults)? } else { start };
        Ok(best.weight.max(none))
    }

    /// Whether one more defect than is allowed would explain the log better.
    pub fn needs_more(&mut self, best: &Explanation) -> Result<bool> {
        self.allow_side_work();
        Ok(best.defects.len() == self.max_faults && self.extend(&best.defects, Scope::Any, &mut best.clone())?)
    }
}
