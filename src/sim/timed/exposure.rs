//! The exposure of a strike: the times at which a clock edge would catch a wrong value.
//!
//! Each wrong pulse at an endpoint gives an interval, which is widened by the setup and hold times. Intervals of
//! different endpoints overlap, so their union is formed for each vector. Its length over the clock period is the
//! probability that the strike is latched.

use std::ops::Range;

use super::circuit::Listener;
use super::words::Word;
use crate::timing::Femtoseconds;

/// With more lengths or more ends than these, going through the vectors one by one is faster.
const MOST_GROUPS: usize = 32;
const MOST_GROUPED_ENDS: usize = 96;

/// An edge at any of these times finds that endpoint wrong.
#[derive(Clone)]
pub(super) struct Interval {
    pub endpoint: usize,
    pub times: Range<Femtoseconds>,
}

pub(super) struct Exposure<W> {
    intervals: Vec<Interval>,
    /// The vectors of each interval.
    lanes: Vec<W>,
    /// The ends of the intervals, in rising order. A *slice* of time lies between two neighbours.
    ends: Vec<Femtoseconds>,
    /// A segment tree over the slices. After `join`, a leaf has the vectors that are wrong in its slice.
    tree: Vec<W>,
}

impl<W: Word> Exposure<W> {
    pub fn new() -> Self {
        Exposure { intervals: Vec::new(), lanes: Vec::new(), ends: Vec::new(), tree: Vec::new() }
    }

    pub fn clear(&mut self) {
        self.intervals.clear();
        self.lanes.clear();
    }

    /// The listener's net is wrong during that time.
    #[inline(always)]
    pub fn add(&mut self, listener: &Listener, wrong: Range<Femtoseconds>, lanes: W) {
        let times = wrong.start - listener.window.hold..wrong.end + listener.window.setup;
        self.intervals.push(Interval { endpoint: listener.endpoint, times });
        self.lanes.push(lanes);
    }

    /// Forms the union.
    #[inline(always)]
    pub fn join(&mut self) {
        self.ends.clear();
        self.ends.extend(self.intervals.iter().flat_map(|interval| [interval.times.start, interval.times.end]));
        self.ends.sort_unstable();
        self.ends.dedup();
        let count = self.ends.len();
        self.tree.clear();
        self.tree.resize(2 * count, W::ZERO);
        for at in 0..self.intervals.len() {
            let slices = self.slices_of(&self.intervals[at]);
            let (mut low, mut high) = (count + slices.start, count + slices.end);
            while low < high {
                if low % 2 == 1 {
                    self.tree[low] = self.tree[low] | self.lanes[at];
                }
                if high % 2 == 1 {
                    self.tree[high - 1] = self.tree[high - 1] | self.lanes[at];
                }
                (low, high) = (low.div_ceil(2), high / 2);
            }
        }
        for node in 2..2 * count {
            self.tree[node] = self.tree[node] | self.tree[node / 2];
        }
    }

    /// Sorts the vectors by the length of the union, unless it has too many different ones.
    #[inline(always)]
    pub fn group_by_length(&self, groups: &mut Vec<(Femtoseconds, W)>) -> bool {
        if self.ends.len() > MOST_GROUPED_ENDS {
            return false;
        }
        groups.clear();
        groups.push((0, !W::ZERO));
        for slice in 1..self.ends.len() {
            let (length, wrong) = (self.ends[slice] - self.ends[slice - 1], self.tree[self.ends.len() + slice - 1]);
            // From the longest down, so that no vector moves twice.
            for at in (0..groups.len()).rev() {
                let (longer, moved) = (groups[at].0 + length, groups[at].1 & wrong);
                if !moved.any() {
                    continue;
                }
                match groups.binary_search_by_key(&longer, |group| group.0) {
                    Ok(known) => groups[known].1 = groups[known].1 | moved,
                    Err(place) => groups.insert(place, (longer, moved)),
                }
                groups[at].1 = groups[at].1 ^ moved;
                if !groups[at].1.any() {
                    groups.remove(at);
                }
            }
            if groups.len() > MOST_GROUPS {
                return false;
            }
        }
        true
    }

    /// Writes the length of the union for each vector.
    #[inline(always)]
    pub fn write_lengths(&self, lengths: &mut [Femtoseconds]) {
        // A vector's ends alternate in sign, and there is an even number of them.
        lengths.fill(0);
        let mut before = W::ZERO;
        for (&time, &wrong) in self.ends.iter().zip(&self.tree[self.ends.len()..]) {
            (wrong ^ before).for_each_lane(
                #[inline(always)]
                |lane| lengths[lane] = time - lengths[lane],
            );
            before = wrong;
        }
    }

    /// Each slice's length, and the vectors that are wrong in it.
    pub fn slices(&self) -> impl Iterator<Item = (Femtoseconds, W)> {
        self.ends.windows(2).map(|pair| pair[1] - pair[0]).zip(self.tree[self.ends.len()..].iter().copied())
    }

    pub fn intervals(&self) -> impl Iterator<Item = (&Interval, W)> {
        self.intervals.iter().zip(self.lanes.iter().copied())
    }

    #[inline(always)]
    pub fn slices_of(&self, interval: &Interval) -> Range<usize> {
        let position = |time| self.ends.partition_point(|&end| end < time);
        position(interval.times.start)..position(interval.times.end)
    }
}
