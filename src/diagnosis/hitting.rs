//! The minimal sets of suspects that every failed row involves one of.
//!
//! There can be billions. So suspects join a pool in the order of their promise, and each brings the
//! sets that it completes: a search that is cut short has covered the most promising ones in full.

use std::ops::ControlFlow;

use super::bits;
use super::options::DiagnoseOptions;
use super::rows::Rows;
use crate::error::Result;

/// Sets of positions in `rows.suspects`, each in rising order, and whether they are all there are.
pub(super) fn minimal_sets(
    rows: &Rows,
    promise: &[f64],
    max_faults: usize,
    options: &DiagnoseOptions,
) -> Result<(Vec<Vec<u32>>, bool)> {
    let hits_all =
        |&suspect: &u32| bits::both(&rows.involved[suspect as usize], &rows.failed).eq(rows.failed.iter().copied());
    let (alone, mut pool): (Vec<u32>, Vec<u32>) = (0..rows.suspects.len() as u32).partition(hits_all);
    let mut sets: Vec<Vec<u32>> = alone.into_iter().map(|suspect| vec![suspect]).collect();
    pool.sort_by(|&one, &other| promise[other as usize].total_cmp(&promise[one as usize]));

    let mut search = Search::new(rows, &pool, options);
    let (mut is_complete, failed_rows) = (true, search.members_of.len());
    if search.members_of.iter().any(|members| members.iter().all(|&word| word == 0)) {
        return Ok((sets, true));
    }
    for size in 2..=max_faults.min(failed_rows) {
        search.work = 0;
        let mut cover = Cover { missed: vec![0; failed_rows.div_ceil(64)], once: vec![0; failed_rows.div_ceil(64)] };
        (0..failed_rows).for_each(|row| bits::set(&mut cover.missed, row));
        let mut earlier = vec![0; pool.len().div_ceil(64)];
        for newest in 0..pool.len() {
            options.progress.check()?;
            if search.try_with(&mut Vec::new(), newest, &cover, &earlier[..newest.div_ceil(64)], size).is_break() {
                is_complete = false;
                break;
            }
            bits::set(&mut earlier, newest);
        }
        for members in search.found.drain(..) {
            let mut set: Vec<u32> = members.into_iter().map(|member| pool[member]).collect();
            set.sort_unstable();
            sets.push(set);
        }
    }
    Ok((sets, is_complete))
}

/// The failed rows that the chosen suspects miss, and those that they hit just once.
struct Cover {
    missed: Vec<u64>,
    once: Vec<u64>,
}

struct Search<'a> {
    options: &'a DiagnoseOptions,
    /// The distinct failed rows, the narrowest first, as sets of the pool's members; and the converse.
    members_of: Vec<Vec<u64>>,
    rows_of: Vec<Vec<u64>>,
    found: Vec<Vec<usize>>,
    work: u64,
}

impl<'a> Search<'a> {
    fn new(rows: &Rows, pool: &[u32], options: &'a DiagnoseOptions) -> Self {
        let mut members_of = vec![Vec::new(); rows.counts.len()];
        bits::ones(rows.failed.iter().copied()).for_each(|row| members_of[row] = vec![0; pool.len() / 64 + 1]);
        for (member, &suspect) in pool.iter().enumerate() {
            let failed = bits::both(&rows.involved[suspect as usize], &rows.failed);
            bits::ones(failed).for_each(|row| bits::set(&mut members_of[row], member));
        }
        members_of.retain(|members| !members.is_empty());
        members_of.sort_unstable();
        members_of.dedup();
        members_of.sort_by_cached_key(|members| bits::count(members.iter().copied()));
        let mut rows_of = vec![vec![0; members_of.len().div_ceil(64)]; pool.len()];
        for (row, members) in members_of.iter().enumerate() {
            bits::ones(members.iter().copied()).for_each(|member| bits::set(&mut rows_of[member], row));
        }
        Search { options, members_of, rows_of, found: Vec::new(), work: 0 }
    }

    /// Adds `member` to `chosen`, and completes that to `size` from those `allowed`. It recurses `size` deep.
    fn try_with(
        &mut self,
        chosen: &mut Vec<usize>,
        member: usize,
        before: &Cover,
        allowed: &[u64],
        size: usize,
    ) -> ControlFlow<()> {
        let hit = &self.rows_of[member];
        self.work += 16 + (2 * hit.len() + allowed.len()) as u64;
        if self.work > self.options.budget {
            return ControlFlow::Break(());
        }
        let rows = || hit.iter().zip(&before.missed).zip(&before.once);
        let once: Vec<u64> = rows().map(|((hit, missed), once)| (once & !hit) | (missed & hit)).collect();
        if !chosen.iter().all(|&other| bits::both(&self.rows_of[other], &once).any(|word| word != 0)) {
            return ControlFlow::Continue(());
        }
        let cover = Cover { missed: rows().map(|((hit, missed), _)| missed & !hit).collect(), once };
        chosen.push(member);
        let flow = self.complete(chosen, &cover, allowed, size);
        chosen.pop();
        flow
    }

    fn complete(&mut self, chosen: &mut Vec<usize>, cover: &Cover, allowed: &[u64], size: usize) -> ControlFlow<()> {
        let mut missed = bits::ones(cover.missed.iter().copied()).peekable();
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
        let mut next = allowed.to_vec();
        for row in missed.take(if chosen.len() + 1 == size { usize::MAX } else { 1 }) {
            self.work += next.len() as u64 / 2 + 1;
            next.iter_mut().zip(&self.members_of[row]).for_each(|(word, members)| *word &= members);
            if next.iter().all(|&word| word == 0) {
                break;
            }
        }
        let mut allowed = allowed.to_vec();
        for member in bits::ones(next) {
            allowed[member / 64] &= !(1 << (member % 64));
            self.try_with(chosen, member, cover, &allowed, size)?;
        }
        ControlFlow::Continue(())
    }
}
