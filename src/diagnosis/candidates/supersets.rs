//! Candidates for `bayes` that are not minimal hitting sets.
//!
//! If a second fault reaches only outputs that the first reaches too, the first alone hits every failed row, and no
//! minimal set has both. Such sets are found by hill climbing on the fit: from several starts, each member in turn is
//! replaced by the one that fits best beside the others. All sets that come close on the way are kept.

use foldhash::{HashMap, HashSet};
use rayon::prelude::*;

use super::hitting;
use crate::diagnosis::SuspectId;
use crate::diagnosis::evidence::rows::Rows;
use crate::diagnosis::options::DiagnoseOptions;
use crate::diagnosis::score::bayes::{Scorer, Weighed};
use crate::diagnosis::score::fit::Profile;
use crate::error::Result;
use crate::index::ids;

/// The starts of each kind: smaller sets that are extended, and minimal ones.
const STARTS: usize = 5;
/// The members that are kept for each place.
const KEPT: usize = 100;
/// Sets are not sought if even a perfect fit leaves them this far below the best, in logarithms.
const HOPELESS: f64 = 2.0;

/// A suspect, and the position of its behaviour.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Member {
    pub suspect: SuspectId,
    pub behaviour: usize,
}

#[derive(Clone)]
struct Fitted {
    /// In rising order.
    members: Vec<Member>,
    misfit: f64,
}

/// How well each suspect would do in a set whose other gates cause half of each output's failures.
pub(crate) fn promises(scorer: &Scorer) -> Vec<f64> {
    let half = scorer.counted.half();
    let promise = |profile: &Profile| -scorer.counted.misfit(&half, profile, f64::INFINITY);
    scorer.profiles.par_iter().map(|own| own.iter().map(promise).fold(f64::MIN, f64::max)).collect()
}

struct Search<'a> {
    scorer: &'a Scorer,
    options: &'a DiagnoseOptions,
    /// By the other members, the best sets with one more.
    scans: HashMap<Vec<Member>, Vec<Fitted>>,
}

/// Sets that reach every failed output, each in rising order. `minimal` are those known.
pub(crate) fn search(
    scorer: &Scorer,
    rows: &Rows,
    minimal: &[Weighed],
    options: &DiagnoseOptions,
) -> Result<Vec<Vec<SuspectId>>> {
    let mut search = Search { scorer, options, scans: HashMap::default() };
    let mut best = minimal.iter().map(|known| known.weight).fold(f64::NEG_INFINITY, f64::max);
    let mut smaller = search.completions(&scorer.counted.half(), &[]);
    for size in 2..=hitting::max_faults(options) {
        let ln_prior = size as f64 * scorer.ln_site;
        if ln_prior < best - HOPELESS {
            break;
        }
        let mut starts = Vec::new();
        for rest in distinct(smaller).into_iter().chain(leading(minimal, size - 1)) {
            starts.extend(search.scan(&rest)?.first().map(|best| best.members.clone()));
        }
        starts.extend(leading(minimal, size));
        smaller = starts.into_iter().map(|start| search.climb(start)).collect::<Result<_>>()?;
        let misfit = smaller.iter().map(|summit| summit.misfit).fold(f64::INFINITY, f64::min);
        let ln_behaviours = size as f64 * (scorer.profiles[0].len() as f64).ln();
        best = best.max(ln_prior - ln_behaviours + scorer.counted.ln_likelihood(misfit));
    }
    let suspects = |fitted: &Fitted| fitted.members.iter().map(|member| member.suspect).collect::<Vec<_>>();
    let sets: HashSet<Vec<SuspectId>> = search.scans.values().flatten().map(suspects).collect();
    let mut sets: Vec<_> = sets.into_iter().filter(|set| hitting::hits_all(rows, set)).collect();
    sets.sort_unstable();
    Ok(sets)
}

/// The best few of different misfits. Equal ones are mostly equivalent faults.
fn distinct(mut sets: Vec<Fitted>) -> Vec<Vec<Member>> {
    sets.sort_by(|one, other| one.misfit.total_cmp(&other.misfit));
    sets.dedup_by(|one, other| one.misfit == other.misfit);
    sets.into_iter().take(STARTS).map(|fitted| fitted.members).collect()
}

fn leading(minimal: &[Weighed], size: usize) -> Vec<Vec<Member>> {
    let mut sized: Vec<&Weighed> = minimal.iter().filter(|known| known.set.len() == size).collect();
    sized.sort_by(|one, other| other.weight.total_cmp(&one.weight));
    sized.dedup_by(|one, other| one.weight == other.weight);
    sized.into_iter().take(STARTS).map(Weighed::members).collect()
}

impl Search<'_> {
    /// The best sets of `others`, whose profile is `joined`, and one more member.
    fn completions(&self, joined: &Profile, others: &[Member]) -> Vec<Fitted> {
        let (scorer, mut limit) = (self.scorer, f64::INFINITY);
        let mut kept: Vec<(f64, Member)> = Vec::new();
        let keep_best = |kept: &mut Vec<(f64, Member)>| {
            kept.sort_by(|one, other| one.0.total_cmp(&other.0));
            kept.truncate(KEPT);
        };
        for suspect in ids(scorer.profiles.len()).filter(|&new| others.iter().all(|other| other.suspect != new)) {
            for (behaviour, profile) in scorer.profiles[suspect].iter().enumerate() {
                let misfit = scorer.counted.misfit(joined, profile, limit);
                kept.extend((misfit <= limit).then_some((misfit, Member { suspect, behaviour })));
            }
            if kept.len() >= 2 * KEPT {
                keep_best(&mut kept);
                limit = kept[KEPT - 1].0;
            }
        }
        keep_best(&mut kept);
        let fitted = |(misfit, member)| {
            let mut members = [others, &[member]].concat();
            members.sort_unstable();
            Fitted { members, misfit }
        };
        kept.into_iter().map(fitted).collect()
    }

    fn scan(&mut self, others: &[Member]) -> Result<&[Fitted]> {
        self.options.progress.check()?;
        if !self.scans.contains_key(others) {
            let joined = self.scorer.counted.joined(others.iter().map(|&member| self.scorer.profile(member)));
            self.scans.insert(others.to_vec(), self.completions(&joined, others));
        }
        Ok(&self.scans[others])
    }

    fn climb(&mut self, members: Vec<Member>) -> Result<Fitted> {
        let mut best = Fitted { members, misfit: f64::INFINITY };
        loop {
            let before = best.misfit;
            for position in 0..best.members.len() {
                let others = [&best.members[..position], &best.members[position + 1..]].concat();
                if let Some(better) = self.scan(&others)?.first().filter(|next| next.misfit < best.misfit) {
                    best = better.clone();
                }
            }
            if best.misfit == before {
                return Ok(best);
            }
        }
    }
}
