//! The event queue of a [`Network`]: the nodes that are waiting to be evaluated, handed out a rank at a time.
//!
//! It is a bit set in two levels, so adding a node twice costs nothing. Ranks come out in rising order, which is a
//! topological one.

use super::network::{Members, Network, NetworkId, RankId};
use crate::index::Id;

pub(super) struct RankQueue {
    masks: Vec<u64>,
    /// A bit per rank that has pending nodes.
    summary: Vec<u64>,
    /// No summary word before this one has a bit.
    cursor: usize,
    /// No rank from this one on is pending.
    end: usize,
}

impl RankQueue {
    pub fn new(network: &Network) -> Self {
        let ranks = network.firsts.len();
        RankQueue { masks: vec![0; ranks], summary: vec![0; ranks.div_ceil(64)], cursor: usize::MAX, end: 0 }
    }

    #[inline(always)]
    pub fn add(&mut self, Members { rank, mask }: Members) {
        self.masks[rank] |= mask;
        self.summary[rank.index() / 64] |= 1 << (rank.index() % 64);
        self.cursor = self.cursor.min(rank.index() / 64);
        self.end = self.end.max(rank.index() + 1);
    }

    #[inline(always)]
    pub fn add_readers(&mut self, network: &Network, node: NetworkId) {
        for &readers in &network.readers[node] {
            self.add(readers);
        }
    }

    /// Whether nothing is pending after the rank that `next` has just returned.
    #[inline(always)]
    pub fn ends_with(&self, rank: RankId) -> bool {
        self.end == rank.index() + 1
    }

    #[inline(always)]
    pub fn next(&mut self) -> Option<Members> {
        while self.cursor < self.end.div_ceil(64) {
            let word = &mut self.summary[self.cursor];
            if *word != 0 {
                let rank = RankId::new(self.cursor * 64 + word.trailing_zeros() as usize);
                *word &= *word - 1;
                return Some(Members { rank, mask: std::mem::take(&mut self.masks[rank]) });
            }
            self.cursor += 1;
        }
        (self.cursor, self.end) = (usize::MAX, 0);
        None
    }
}
