//! Confirms the approximation of rare faults, in just the vectors in which it says that they show.
//!
//! The approximation seldom misses a fault, but where errors cancel far from their site it hits many times too often.
//! The few vectors that are checked at every site say nothing about a rare one. So its hits are listed, and injected
//! exactly, in the order of their vectors, until the share of the true ones among them is known well enough.

use crate::error::Result;
use crate::index::LutId;
use crate::netlist::Logic;
use crate::progress::Progress;
use crate::sim::{self, Checked, Flip, Run};
use crate::workload::Vectors;

/// With this many true hits, one count in 500 is off by a factor of two.
pub(super) const ENOUGH_HITS: u64 = 24;
/// This many suffice if none was false.
const ENOUGH_FLAWLESS_HITS: u64 = 8;
/// Hits are listed in at most this many times the checked vectors, which is as many as a plain sample has.
const REACH_PER_CHECKED: u64 = 32;
/// They are listed by one machine, whatever the cluster.
const MOST_VECTORS: u64 = 1 << 20;
/// About the most hits that are listed for one site.
const MOST_HITS: u64 = 1024;
/// The flips to inject for each checked vector. That takes about as long as the approximation itself.
const FLIPS_PER_CHECKED: u64 = 512;

/// How many of the approximation's hits at a site were injected exactly, and how many of those showed.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Confirmed {
    pub tried: u64,
    pub shown: u64,
}

impl From<Checked> for Confirmed {
    fn from(counts: Checked) -> Self {
        Confirmed { tried: counts.approximated, shown: counts.both }
    }
}

impl Confirmed {
    /// How many more hits to try next.
    fn wanted(self) -> u64 {
        match self.tried - self.shown {
            _ if self.shown >= ENOUGH_HITS => 0,
            0 => ENOUGH_FLAWLESS_HITS.saturating_sub(self.shown),
            _ => ((ENOUGH_HITS + 2) * (self.tried + 1) / (self.shown + 1) - self.tried).min(4 * self.tried + 16),
        }
    }

    pub fn is_enough(self) -> bool {
        self.wanted() == 0
    }

    /// Up to which vector the hits must be listed, if these are the counts of the first `checked`. It is 0 for none.
    pub fn reach(self, checked: u64) -> u64 {
        let growth = (3 * ENOUGH_HITS / (self.shown + 1)).min(MOST_HITS / (self.tried + 1)).min(REACH_PER_CHECKED);
        let reach = (checked * growth).min(MOST_VECTORS);
        if self.is_enough() || reach <= checked { 0 } else { reach }
    }
}

pub(super) struct Candidate {
    pub site: LutId,
    pub confirmed: Confirmed,
    /// The vectors of the hits that are still to be tried, in falling order.
    pub hits: Vec<u32>,
}

/// Tries the candidates' hits in rounds. `checked` is the number of vectors that were injected at every site.
pub(super) fn confirm(
    logic: &Logic,
    candidates: &mut [&mut Candidate],
    vectors: Vectors,
    checked: u64,
    progress: &Progress,
) -> Result<()> {
    let (stem_of, mut left) = (logic.stems(), (FLIPS_PER_CHECKED * checked) as usize);
    progress.plan(left as u64);
    loop {
        // If the flips run out, they have gone to the sites with false hits, and then to those with the most hits.
        candidates.sort_by_key(|own| (own.confirmed.tried == own.confirmed.shown, usize::MAX - own.hits.len()));
        let mut asked: Vec<(Flip, u32)> = Vec::new();
        for (candidate, index) in candidates.iter_mut().zip(0..) {
            let count = (candidate.confirmed.wanted() as usize).min(candidate.hits.len()).min(left - asked.len());
            // Where the approximation hits, the site's error reaches its stem. So the sites of a stem share their flips.
            let (node, rest) = (stem_of[candidate.site], candidate.hits.len() - count);
            asked.extend(candidate.hits.drain(rest..).map(|vector| (Flip { vector, node }, index)));
        }
        if asked.is_empty() {
            return Ok(());
        }
        asked.sort_unstable_by_key(|(flip, _)| u64::from(flip.vector) << 32 | u64::from(flip.node.0));
        let alike = || asked.chunk_by(|one, next| one.0 == next.0);
        let flips: Vec<Flip> = alike().map(|askers| askers[0].0).collect();
        let shown = sim::flips_shown(logic, &flips, &Run::new(vectors, 0..0, progress))?;
        for (askers, is_shown) in alike().zip(shown) {
            for &(_, index) in askers {
                let confirmed = &mut candidates[index as usize].confirmed;
                confirmed.tried += 1;
                confirmed.shown += u64::from(is_shown);
            }
        }
        left -= flips.len();
    }
}
