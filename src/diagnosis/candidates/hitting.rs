//! Minimal hitting sets: the sets of suspects in which every failed row has a member, and no member is needless.
//!
//! There can be billions. So the suspects are taken in the order of their *promise*, a score that the caller gives, and
//! with each come all sets that it forms with earlier ones. A search that the budget cuts short has thus listed all
//! sets of the most promising suspects.

use std::ops::ControlFlow;

use fixedbitset::FixedBitSet;

use crate::diagnosis::SuspectId;
use crate::diagnosis::evidence::rows::Rows;
use crate::diagnosis::options::DiagnoseOptions;
use crate::diagnosis::ranked::{Candidate, Found};
use crate::diagnosis::unexplained;
use crate::error::{Error, Remedy, Result, Warning};
use crate::index::ids;

const DEFAULT_MAX_FAULTS: usize = 3;

pub(crate) fn max_faults(options: &DiagnoseOptions) -> usize {
    options.max_faults.unwrap_or(DEFAULT_MAX_FAULTS)
}

pub(crate) fn hits_all(rows: &Rows, set: &[SuspectId]) -> bool {
    rows.failed.ones().all(|row| set.iter().any(|&suspect| rows.involved[suspect].contains(row)))
}

pub(crate) struct MinimalSets {
    /// Each in rising order.
    pub sets: Vec<Vec<SuspectId>>,
    is_complete: bool,
}

impl MinimalSets {
    /// The result of a method that made these candidates of them.
    pub fn found(&self, candidates: Vec<Candidate>) -> Found {
        let cut = Warning::new("the sets of several gates are cut short to the most promising ones")
            .or(Remedy::Raise("max_candidates"))
            .or(Remedy::Raise("budget"));
        let warnings = Vec::from_iter((!self.is_complete).then_some(cut));
        Found { candidates, is_cut: !self.is_complete, warnings, ..Found::default() }
    }
}

/// At least one set, or why there is none.
pub(crate) fn minimal_sets(rows: &Rows, promise: &[f64], options: &DiagnoseOptions) -> Result<MinimalSets> {
    let mut missed = rows.failed.clone();
    rows.involved.iter().for_each(|involved| missed.difference_with(involved));
    if !missed.is_clear() {
        return Err(Error::input("no candidate explains the log: one of its failures involves no gate or component"));
    }
    match enumerate(rows, promise, max_faults(options), options)? {
        found if !found.sets.is_empty() => Ok(found),
        none if none.is_complete => Err(unexplained(max_faults(options))),
        _ => Err(Error::limit("the budget ran out before a candidate was found").or(Remedy::Raise("budget"))),
    }
}

fn enumerate(rows: &Rows, promise: &[f64], max_faults: usize, options: &DiagnoseOptions) -> Result<MinimalSets> {
    let hits_all = |&suspect: &SuspectId| rows.failed.is_subset(&rows.involved[suspect]);
    let (alone, mut pool): (Vec<_>, Vec<_>) = ids(rows.suspects.len()).partition(hits_all);
    let mut sets: Vec<Vec<SuspectId>> = alone.into_iter().map(|suspect| vec![suspect]).collect();
    pool.sort_by(|&one, &other| promise[other].total_cmp(&promise[one]));

    let mut search = Search::new(rows, &pool, options);
    let (mut is_complete, failed_rows) = (true, search.members_of.len());
    if search.members_of.iter().any(FixedBitSet::is_clear) {
        return Ok(MinimalSets { sets, is_complete });
    }
    for size in 2..=max_faults.min(failed_rows) {
        search.work = 0;
        let none = FixedBitSet::with_capacity(failed_rows);
        let mut cover = Cover { missed: none.clone(), once: none };
        cover.missed.insert_range(..);
        let mut earlier = FixedBitSet::new();
        for newest in 0..pool.len() {
            options.progress.check()?;
            if search.try_with(&mut Vec::new(), newest, &cover, &earlier, size).is_break() {
                is_complete = false;
                break;
            }
            earlier.grow_and_insert(newest);
        }
        for members in search.found.drain(..) {
            let mut set: Vec<SuspectId> = members.into_iter().map(|member| pool[member]).collect();
            set.sort_unstable();
            sets.push(set);
        }
    }
    Ok(MinimalSets { sets, is_complete })
}

/// The failed rows that the chosen suspects miss, and those that they hit just once.
struct Cover {
    missed: FixedBitSet,
    once: FixedBitSet,
}

/// The work of one pass over a set.
fn words(set: &FixedBitSet) -> u64 {
    set.len().div_ceil(64) as u64
}

struct Search<'a> {
    options: &'a DiagnoseOptions,
    /// The distinct failed rows, the narrowest first, as sets of the pool's members; and the converse.
    members_of: Vec<FixedBitSet>,
    rows_of: Vec<FixedBitSet>,
    found: Vec<Vec<usize>>,
    work: u64,
}

impl<'a> Search<'a> {
    fn new(rows: &Rows, pool: &[SuspectId], options: &'a DiagnoseOptions) -> Self {
        let mut members_of = vec![FixedBitSet::new(); rows.counts.len()];
        rows.failed.ones().for_each(|row| members_of[row].grow(pool.len() + 1));
        for (member, &suspect) in pool.iter().enumerate() {
            (&rows.involved[suspect] & &rows.failed).ones().for_each(|row| members_of[row].insert(member));
        }
        members_of.retain(|members| !members.is_empty());
        members_of.sort_unstable_by(|one, other| one.as_slice().cmp(other.as_slice()));
        members_of.dedup();
        members_of.sort_by_cached_key(|members| members.count_ones(..));
        let mut rows_of = vec![FixedBitSet::with_capacity(members_of.len()); pool.len()];
        for (row, members) in members_of.iter().enumerate() {
            members.ones().for_each(|member| rows_of[member].insert(row));
        }
        Search { options, members_of, rows_of, found: Vec::new(), work: 0 }
    }

    /// Adds `member` to `chosen`, and completes that to `size` from those `allowed`. It recurses `size` deep.
    fn try_with(
        &mut self,
        chosen: &mut Vec<usize>,
        member: usize,
        before: &Cover,
        allowed: &FixedBitSet,
        size: usize,
    ) -> ControlFlow<()> {
        let hit = &self.rows_of[member];
        self.work += 16 + 2 * words(hit) + words(allowed);
        if self.work > self.options.budget {
            return ControlFlow::Break(());
        }
        let mut once = &before.missed & hit;
        once.union_with(&before.once);
        once.difference_with(&(&before.once & hit));
        if chosen.iter().any(|&other| self.rows_of[other].is_disjoint(&once)) {
            return ControlFlow::Continue(());
        }
        let mut cover = Cover { missed: before.missed.clone(), once };
        cover.missed.difference_with(hit);
        chosen.push(member);
        let flow = self.complete(chosen, &cover, allowed, size);
        chosen.pop();
        flow
    }

    fn complete(
        &mut self,
        chosen: &mut Vec<usize>,
        cover: &Cover,
        allowed: &FixedBitSet,
        size: usize,
    ) -> ControlFlow<()> {
        let mut missed = cover.missed.ones().peekable();
        if missed.peek().is_none() || chosen.len() == size {
            if missed.peek().is_none() && chosen.len() == size {
                if self.found.len() == self.options.max_candidates {
                    return ControlFlow::Break(());
                }
                self.found.push(chosen.clone());
            }
            return ControlFlow::Continue(());
        }
        // The next member hits the narrowest missed row; the last one hits them all.
        let mut next = allowed.clone();
        for row in missed.take(if chosen.len() + 1 == size { usize::MAX } else { 1 }) {
            self.work += words(&next) / 2 + 1;
            next.intersect_with(&self.members_of[row]);
            if next.is_clear() {
                break;
            }
        }
        let mut allowed = allowed.clone();
        for member in next.ones() {
            allowed.remove(member);
            self.try_with(chosen, member, cover, &allowed, size)?;
        }
        ControlFlow::Continue(())
    }
}
