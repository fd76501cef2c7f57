//! The nodes, their unique table and the recursive operations.
//!
//! A node always comes after its children. So marking, compacting and weighing are plain passes
//! over one array, and a search of the unique table ends at the first node older than the children.

use std::cell::Cell;
use std::rc::Rc;

/// Twice a node's index, plus 1 for its complement.
pub(super) type Edge = u32;
pub(super) const FALSE: Edge = 0;
const TRUE: Edge = 1;

#[derive(Clone, Copy, Debug)]
pub(super) struct Node {
    pub level: u32,
    /// Never complemented, which makes diagrams canonical.
    pub low: Edge,
    pub high: Edge,
    /// The next older node of the same bucket.
    pub next: u32,
}

pub(super) const TERMINAL: Node = Node { level: u32::MAX, low: FALSE, high: FALSE, next: 0 };

/// A remembered operation. The operands of an AND rise and those of an XOR fall.
#[derive(Clone, Copy, Default)]
struct Computed {
    operands: [Edge; 2],
    result: Edge,
}

pub(super) struct Store {
    pub nodes: Vec<Node>,
    buckets: Vec<u32>,
    computed: Vec<Computed>,
    /// Turns a hash into an index of either table.
    shift: u32,
    /// Operations give up at this many nodes, or when no step is left.
    pub room: usize,
    pub steps_left: u64,
}

#[inline(always)]
pub(super) fn hash(one: u32, other: u32) -> u64 {
    u64::from(one)
        .wrapping_mul(0x9E37_79B9_7F4A_7C15)
        .wrapping_add(u64::from(other).wrapping_mul(0xD6E8_FEB8_6659_FD93))
}

impl Store {
    pub fn new(steps_left: u64) -> Store {
        let (buckets, computed) = (Vec::new(), Vec::new());
        let mut store = Store { nodes: vec![TERMINAL], buckets, computed, shift: 0, room: 0, steps_left };
        store.index(1 << 10);
        store
    }

    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    /// Builds the unique table anew, for about that many nodes, and forgets all operations.
    pub fn index(&mut self, capacity: usize) {
        let size = capacity.max(self.len()).max(2).next_power_of_two();
        self.shift = 64 - size.trailing_zeros();
        self.buckets.clear();
        self.buckets.resize(size, 0);
        self.computed.clear();
        self.computed.resize(size, Computed::default());
        for index in 1..self.len() {
            let Node { level, low, high, .. } = self.nodes[index];
            let bucket = self.bucket(level, low, high);
            self.nodes[index].next = std::mem::replace(&mut self.buckets[bucket], index as u32);
        }
    }

    /// Keeps only what the roots lead to, and moves the roots along. `index` must follow.
    pub fn collect(&mut self, roots: &[Rc<Cell<Edge>>]) {
        self.steps_left = self.steps_left.saturating_sub(self.len() as u64 / 8);
        let mut moved_to = vec![0_u32; self.len()];
        roots.iter().for_each(|root| moved_to[root.get() as usize / 2] = 1);
        for (index, node) in self.nodes.iter().enumerate().rev() {
            if moved_to[index] != 0 {
                (moved_to[node.low as usize / 2], moved_to[node.high as usize / 2]) = (1, 1);
            }
        }
        moved_to[0] = 0;
        let moved = |moved_to: &[u32], edge: Edge| moved_to[edge as usize / 2] | edge & 1;
        let mut kept = 1;
        for index in 1..self.len() {
            if moved_to[index] != 0 {
                let node = self.nodes[index];
                self.nodes[kept] = Node { low: moved(&moved_to, node.low), high: moved(&moved_to, node.high), ..node };
                moved_to[index] = 2 * kept as u32;
                kept += 1;
            }
        }
        self.nodes.truncate(kept);
        roots.iter().for_each(|root| root.set(moved(&moved_to, root.get())));
    }

    #[inline(always)]
    fn bucket(&self, level: u32, low: Edge, high: Edge) -> usize {
        (hash(low, high).wrapping_add(u64::from(level).wrapping_mul(0xA076_1D64_78BD_642F)) >> self.shift) as usize
    }

    #[inline(always)]
    pub fn node(&mut self, level: u32, low: Edge, high: Edge) -> Option<Edge> {
        if low == high {
            return Some(low);
        }
        let (mark, low, high) = (low & 1, low & !1, high ^ (low & 1));
        let bucket = self.bucket(level, low, high);
        let newest = self.buckets[bucket];
        let mut index = newest;
        while index > low.max(high) / 2 {
            let node = &self.nodes[index as usize];
            if (node.low, node.high, node.level) == (low, high, level) {
                return Some((2 * index) | mark);
            }
            index = node.next;
        }
        let index = self.len();
        if index >= self.room {
            return None;
        }
        self.nodes.push(Node { level, low, high, next: newest });
        self.buckets[bucket] = index as u32;
        if index > 2 * self.buckets.len() {
            self.index(2 * index - 2);
        }
        Some((2 * index as u32) | mark)
    }

    #[inline(always)]
    pub fn and(&mut self, one: Edge, other: Edge) -> Option<Edge> {
        match (one.min(other), one.max(other)) {
            (FALSE, _) => Some(FALSE),
            (TRUE, last) => Some(last),
            (first, last) if first ^ last <= 1 => Some(if first == last { first } else { FALSE }),
            (first, last) => self.recall::<false>([first, last]),
        }
    }

    #[inline(always)]
    pub fn xor(&mut self, one: Edge, other: Edge) -> Option<Edge> {
        let plain = match (one.min(other) & !1, one.max(other) & !1) {
            (FALSE, last) => last,
            (first, last) if first == last => FALSE,
            (first, last) => self.recall::<true>([last, first])?,
        };
        Some(plain ^ (one ^ other) & 1)
    }

    #[inline(always)]
    fn recall<const XOR: bool>(&mut self, operands: [Edge; 2]) -> Option<Edge> {
        let slot = (hash(operands[0], operands[1]) >> self.shift) as usize;
        let known = self.computed[slot];
        if known.operands == operands { Some(known.result) } else { self.expand::<XOR>(operands, slot) }
    }

    fn expand<const XOR: bool>(&mut self, operands: [Edge; 2], slot: usize) -> Option<Edge> {
        self.steps_left = self.steps_left.checked_sub(1)?;
        let (one, other) = (self.nodes[operands[0] as usize / 2], self.nodes[operands[1] as usize / 2]);
        let level = one.level.min(other.level);
        let cofactors = |node: Node, edge: Edge| match node.level == level {
            true => (node.low ^ edge & 1, node.high ^ edge & 1),
            false => (edge, edge),
        };
        let (one, other) = (cofactors(one, operands[0]), cofactors(other, operands[1]));
        let low = if XOR { self.xor(one.0, other.0) } else { self.and(one.0, other.0) }?;
        let high = if XOR { self.xor(one.1, other.1) } else { self.and(one.1, other.1) }?;
        let result = self.node(level, low, high)?;
        // If the tables have grown meanwhile, the entry is merely out of place.
        self.computed[slot] = Computed { operands, result };
        Some(result)
    }
}
