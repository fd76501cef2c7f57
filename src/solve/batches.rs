//! Keeps results per output within memory.
//!
//! Such a result has a row for each pair of a fault and an output that it reaches, and a long carry chain has hundreds
//! of millions. The pairs are counted before any work. A caller that needs all rows is refused if they do not fit, and
//! one that only sums them gets the faults in batches.

use std::ops::Range;

use super::Solver;
use crate::error::{Error, Remedy, Result};
use crate::index::LutId;
use crate::memory;
use crate::netlist::{Lists, Logic, NodeId};

/// What a pair takes at the peak: its counters, its count and its estimate.
const BYTES_PER_PAIR: u64 = 80;
/// This many are not worth counting beforehand.
const FEW_PAIRS: u64 = 1 << 22;
/// Up to this many stay in one batch, so that they share one run.
const WHOLE_PAIRS: u64 = 1 << 24;
const BATCH_PAIRS: u64 = 1 << 23;
/// About 10 GB.
const MOST_PAIRS: u64 = 1 << 27;

impl Solver<'_> {
    /// For each set, a bound on the outputs that it reaches, which is exact for a single fault. None if they are few.
    fn pairs(&self, faults: &Lists<NodeId>) -> Option<Vec<u64>> {
        let outputs = self.netlist.scan_outputs().len() as u64;
        if !self.per_output || faults.len() as u64 * outputs <= FEW_PAIRS {
            return None;
        }
        let logic = Logic::whole(self.netlist);
        let nodes: Vec<LutId> = logic.nodes().collect();
        let (counts, node_of) = (logic.output_counts(&nodes), logic.node_map(self.netlist.node_count()));
        let reached = |site: &NodeId| node_of[site.index()].map_or(0, |node| counts[node]);
        Some(faults.iter().map(|set| set.iter().map(reached).sum::<u64>().min(outputs)).collect())
    }

    /// Whether the rows are so many that their intervals would take longer than their counts.
    pub(crate) fn has_many_rows(&self, faults: &Lists<NodeId>) -> bool {
        self.pairs(faults).is_some_and(|pairs| pairs.iter().sum::<u64>() > FEW_PAIRS / 4)
    }

    /// Refuses rows that cannot be held at once, before any work on them.
    pub(super) fn check_memory(&self, faults: &Lists<NodeId>) -> Result<()> {
        let pairs: u64 = self.pairs(faults).into_iter().flatten().sum();
        let bytes = pairs * BYTES_PER_PAIR;
        if pairs <= MOST_PAIRS && memory::is_granted(bytes) {
            return Ok(());
        }
        let gigabytes = bytes as f64 / 1e9;
        let cause =
            format!("the rows per output, for {pairs} pairs of a fault and an output, need about {gigabytes:.1} GB");
        Err(Error::limit(cause)
            .or(Remedy::With("only", "take fewer sites at a time"))
            .or(Remedy::With("observe", "fewer outputs")))
    }

    /// Cuts the faults into runs whose rows are small enough to hold, for those who fold them as they come.
    pub(crate) fn batches(&self, faults: &Lists<NodeId>) -> Vec<Range<usize>> {
        let pairs = self.pairs(faults).filter(|pairs| pairs.iter().sum::<u64>() > WHOLE_PAIRS).unwrap_or_default();
        let (mut batches, mut start, mut held) = (Vec::new(), 0, 0);
        for (fault, &count) in pairs.iter().enumerate() {
            if held + count > BATCH_PAIRS && held > 0 {
                batches.push(start..fault);
                (start, held) = (fault, 0);
            }
            held += count;
        }
        batches.push(start..faults.len());
        batches
    }
}
