//! Rudell's sifting: each variable in turn moves through the order, and stays where the diagram is smallest.
//!
//! It works on a copy of the nodes that has reference counts and a list per variable. A swap of two
//! neighbours hashes only the upper one's nodes, into a scratch table; variables that share no
//! function swap for free. Here a variable is named by the level that it had at the start.

use std::cell::Cell;
use std::cmp::Reverse;
use std::rc::Rc;

use super::store::{Edge, Node, TERMINAL, hash};

/// Beyond this many variables in use, the supports alone would take too long.
const MAX_VARIABLES: usize = 1 << 13;
/// So many visits of a swap take as long as one step of an operation.
const VISITS_PER_STEP: u64 = 6;

#[derive(Clone, Copy)]
struct Counted {
    variable: u32,
    low: Edge,
    high: Edge,
    references: u32,
}

struct Sifter {
    nodes: Vec<Counted>,
    free: Vec<u32>,
    members: Vec<Vec<u32>>,
    /// The variables that have nodes, from the top.
    order: Vec<u32>,
    /// Whether each variable shares a function with the one that is moving.
    interacts: Vec<bool>,
    table: Vec<u32>,
    rewritten: Vec<u32>,
    visits: u64,
    /// A variable turns back when the size exceeds the best by this factor.
    growth: f64,
}

/// Reorders nodes that are all in use. Returns the former level of each level, and the steps taken.
pub(super) fn sift(
    nodes: &mut Vec<Node>,
    roots: &[Rc<Cell<Edge>>],
    levels: usize,
    steps: u64,
    growth: f64,
) -> (Vec<u32>, u64) {
    let mut sifter = Sifter::new(nodes, levels, growth);
    let places = sifter.order.clone();
    let mut former: Vec<u32> = (0..levels as u32).collect();
    if places.len() > MAX_VARIABLES {
        return (former, (nodes.len() + levels) as u64);
    }
    let supports = sifter.supports(roots);
    roots.iter().for_each(|root| sifter.nodes[root.get() as usize / 2].references += 1);

    let mut by_size: Vec<usize> = (0..places.len()).collect();
    by_size.sort_by_key(|&rank| Reverse(sifter.members[places[rank] as usize].len()));
    for rank in by_size {
        if sifter.visits / VISITS_PER_STEP >= steps {
            break;
        }
        let mut together = vec![0; places.len().div_ceil(64)];
        for support in supports.iter().filter(|support| support[rank / 64] >> (rank % 64) & 1 == 1) {
            together.iter_mut().zip(support).for_each(|(all, word)| *all |= word);
            sifter.visits += support.len() as u64 / 8;
        }
        for (other, &variable) in places.iter().enumerate() {
            sifter.interacts[variable as usize] = together[other / 64] >> (other % 64) & 1 == 1;
        }
        sifter.visits += (supports.len() + places.len()) as u64 / 2;
        sifter.settle(places[rank]);
    }

    places.iter().zip(&sifter.order).for_each(|(&level, &variable)| former[level as usize] = variable);
    sifter.write(nodes, roots, &places);
    (former, sifter.visits / VISITS_PER_STEP + nodes.len() as u64)
}

impl Sifter {
    fn new(nodes: &[Node], levels: usize, growth: f64) -> Sifter {
        let counted = |node: &Node| Counted { variable: node.level, low: node.low, high: node.high, references: 0 };
        let mut counted: Vec<Counted> = nodes.iter().map(counted).collect();
        let mut members = vec![Vec::new(); levels];
        for (node, index) in nodes.iter().zip(0..).skip(1) {
            members[node.level as usize].push(index);
            [node.low, node.high].into_iter().for_each(|child| counted[child as usize / 2].references += 1);
        }
        let order = (0..levels as u32).filter(|&level| !members[level as usize].is_empty()).collect();
        let (free, table, rewritten) = (Vec::new(), Vec::new(), Vec::new());
        Sifter {
            nodes: counted,
            free,
            members,
            order,
            interacts: vec![false; levels],
            table,
            rewritten,
            visits: 0,
            growth,
        }
    }

    /// The distinct supports of the roots that lie in no other, as bits by position in the order.
    fn supports(&mut self, roots: &[Rc<Cell<Edge>>]) -> Vec<Vec<u64>> {
        let tops = roots.iter().map(|root| root.get() as usize / 2);
        let tops: Vec<usize> = tops.filter(|&top| self.nodes[top].references == 0).collect();
        let mut supports = vec![Vec::new(); tops.len()];
        for variables in self.order.chunks(64) {
            let mut below = vec![0_u64; self.nodes.len()];
            for (bit, &variable) in variables.iter().enumerate() {
                self.members[variable as usize].iter().for_each(|&index| below[index as usize] = 1 << bit);
            }
            for (index, node) in self.nodes.iter().enumerate() {
                below[index] |= below[node.low as usize / 2] | below[node.high as usize / 2];
            }
            supports.iter_mut().zip(&tops).for_each(|(support, &top)| support.push(below[top]));
            self.visits += self.nodes.len() as u64 / 2;
        }
        supports.sort_unstable();
        supports.dedup();
        supports
    }

    fn size(&self) -> usize {
        self.nodes.len() - self.free.len()
    }

    /// Tries a variable towards the nearer end, then towards the other, and leaves it at the best place.
    fn settle(&mut self, variable: u32) {
        let start = self.order.iter().position(|&other| other == variable).expect("the variable has nodes");
        let (mut place, mut best) = (start, (self.size(), start));
        let down_first = 2 * start >= self.order.len();
        for down in [down_first, !down_first] {
            self.shift(&mut place, start);
            let shrinkable = |sifter: &Sifter, other: u32| match sifter.interacts[other as usize] {
                true => sifter.members[other as usize].len() - 1,
                false => 0,
            };
            let ahead = if down { &self.order[place + 1..] } else { &self.order[..place] };
            let mut ahead: usize = ahead.iter().map(|&other| shrinkable(self, other)).sum();
            // Only the levels ahead and the variable's own can still shrink.
            while let Some(next) =
                if down { Some(place + 1).filter(|&next| next < self.order.len()) } else { place.checked_sub(1) }
            {
                let least = self.size() - ahead - if down { 0 } else { shrinkable(self, variable) };
                if least >= best.0 || self.size() as f64 > self.growth * best.0 as f64 {
                    break;
                }
                ahead -= shrinkable(self, self.order[next]);
                self.shift(&mut place, next);
                if self.size() < best.0 {
                    best = (self.size(), place);
                }
            }
        }
        self.shift(&mut place, best.1);
    }

    fn shift(&mut self, place: &mut usize, to: usize) {
        while *place != to {
            let next = if to > *place { *place + 1 } else { *place - 1 };
            if self.interacts[self.order[next] as usize] {
                self.swap(self.order[next.min(*place)], self.order[next.max(*place)]);
            }
            self.order.swap(*place, next);
            self.visits += 1;
            *place = next;
        }
    }

    /// Moves `upper` below its neighbour `lower`. Every node keeps its function.
    fn swap(&mut self, upper: u32, lower: u32) {
        let (mut uppers, mut rewritten) =
            (std::mem::take(&mut self.members[upper as usize]), std::mem::take(&mut self.rewritten));
        self.visits += uppers.len() as u64;
        // Without a branch, as the outcome is as good as random.
        rewritten.resize(uppers.len(), 0);
        let (mut staying, mut leaving) = (0, 0);
        for at in 0..uppers.len() {
            let (index, variable_of) = (uppers[at], |edge: Edge| self.nodes[edge as usize / 2].variable);
            let node = self.nodes[index as usize];
            let reads_lower = (variable_of(node.low) == lower) | (variable_of(node.high) == lower);
            (uppers[staying], rewritten[leaving]) = (index, index);
            (staying, leaving) = (staying + usize::from(!reads_lower), leaving + usize::from(reads_lower));
        }
        uppers.truncate(staying);
        rewritten.truncate(leaving);
        if leaving > 0 {
            self.table.clear();
            self.table.resize((3 * (staying + 2 * leaving)).next_power_of_two(), 0);
            for &index in &uppers {
                let slot = self.slot(self.nodes[index as usize].low, self.nodes[index as usize].high);
                self.table[slot] = index;
            }
            for &index in &rewritten {
                let node = self.nodes[index as usize];
                let (low, high) = (self.release(node.low, lower), self.release(node.high, lower));
                let (low, high) =
                    (self.node(upper, low.0, high.0, &mut uppers), self.node(upper, low.1, high.1, &mut uppers));
                self.nodes[index as usize] = Counted { variable: lower, low, high, ..node };
            }
            let lowers = &mut self.members[lower as usize];
            self.visits += (staying + 5 * leaving + lowers.len() + 8) as u64;
            lowers.retain(|&index| {
                let node = self.nodes[index as usize];
                if node.references == 0 {
                    // Its children live on, below the rewritten nodes.
                    self.nodes[node.low as usize / 2].references -= 1;
                    self.nodes[node.high as usize / 2].references -= 1;
                    self.free.push(index);
                }
                node.references != 0
            });
            lowers.extend(&rewritten);
        }
        (self.members[upper as usize], self.rewritten) = (uppers, rewritten);
    }

    /// Gives up a reference, and returns its cofactors.
    #[inline(always)]
    fn release(&mut self, edge: Edge, variable: u32) -> (Edge, Edge) {
        let node = &mut self.nodes[edge as usize / 2];
        node.references -= 1;
        if node.variable == variable { (node.low ^ edge & 1, node.high ^ edge & 1) } else { (edge, edge) }
    }

    /// Where a node of the upper variable is, or belongs.
    #[inline(always)]
    fn slot(&self, low: Edge, high: Edge) -> usize {
        let mut slot = (hash(low, high) >> (64 - self.table.len().trailing_zeros())) as usize;
        while let index @ 1.. = self.table[slot] as usize {
            if (self.nodes[index].low, self.nodes[index].high) == (low, high) {
                break;
            }
            slot = (slot + 1) & (self.table.len() - 1);
        }
        slot
    }

    /// A new reference to a node of the upper variable.
    #[inline(always)]
    fn node(&mut self, variable: u32, low: Edge, high: Edge, members: &mut Vec<u32>) -> Edge {
        if low == high {
            self.nodes[low as usize / 2].references += 1;
            return low;
        }
        let (mark, low, high) = (low & 1, low & !1, high ^ (low & 1));
        let slot = self.slot(low, high);
        if self.table[slot] == 0 {
            let node = Counted { variable, low, high, references: 0 };
            let index = self.free.pop().unwrap_or_else(|| {
                self.nodes.push(node);
                self.nodes.len() as u32 - 1
            });
            (self.nodes[index as usize], self.table[slot]) = (node, index);
            self.nodes[low as usize / 2].references += 1;
            self.nodes[high as usize / 2].references += 1;
            members.push(index);
        }
        self.nodes[self.table[slot] as usize].references += 1;
        (2 * self.table[slot]) | mark
    }

    /// Writes the nodes back from the bottom up, to the levels that were in use.
    fn write(&self, nodes: &mut Vec<Node>, roots: &[Rc<Cell<Edge>>], places: &[u32]) {
        let mut moved_to = vec![0; self.nodes.len()];
        let moved = |moved_to: &[u32], edge: Edge| moved_to[edge as usize / 2] | edge & 1;
        nodes.clear();
        nodes.push(TERMINAL);
        for (&variable, &level) in self.order.iter().zip(places).rev() {
            for &index in &self.members[variable as usize] {
                let node = self.nodes[index as usize];
                moved_to[index as usize] = 2 * nodes.len() as u32;
                nodes.push(Node { level, low: moved(&moved_to, node.low), high: moved(&moved_to, node.high), next: 0 });
            }
        }
        roots.iter().for_each(|root| root.set(moved(&moved_to, root.get())));
    }
}
