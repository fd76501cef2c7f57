//! Sorts faults into cones: sets of outputs that hold all the paths of some of them.

use crate::index::{Id, LutId};
use crate::netlist::{Cone, Cones, Lists, Logic};

/// Faults that can be judged in one cone.
pub(crate) struct Group {
    /// The cone's outputs, as nodes of the whole.
    pub tops: Vec<LutId>,
    pub cone: Cone,
    /// Each fault's index, and its sites by the numbers of the cone.
    pub members: Vec<usize>,
    pub faults: Vec<Vec<LutId>>,
}

/// Yields each fault in one group, those with few and shallow outputs first.
pub(crate) struct Groups<'a> {
    logic: &'a Logic,
    cones: Cones<'a>,
    faults: &'a [Vec<LutId>],
    /// A cone takes in further outputs until it has this many nodes.
    least_nodes: usize,
    /// One that a single fault has made large goes on until it has this many times its nodes.
    growth: usize,
    /// From the last to the first.
    waiting: Vec<usize>,
    is_taken: Vec<bool>,
    by_first_site: Lists<usize>,
    /// The latest group that has met a node going forwards, that holds it, and that holds all its paths.
    marks: Vec<[u32; 3]>,
    count: u32,
}

const AHEAD: usize = 0;
const INSIDE: usize = 1;
const ENCLOSED: usize = 2;

impl<'a> Groups<'a> {
    /// Groups the faults at the indices `wanted`, none of which may be empty.
    pub fn new(logic: &'a Logic, faults: &'a [Vec<LutId>], mut wanted: Vec<usize>, least_nodes: usize) -> Self {
        // The first and the last output that each node reaches. Shallow outputs have low numbers.
        let mut spans = vec![(LutId::NONE, LutId(0)); logic.len()];
        for node in logic.nodes().rev() {
            let own = if logic.is_output(node) { (node, node) } else { (LutId::NONE, LutId(0)) };
            let of_readers = logic.readers(node).iter().map(|&reader| spans[reader]);
            spans[node] = of_readers.fold(own, |all, one| (all.0.min(one.0), all.1.max(one.1)));
        }
        wanted.sort_by_cached_key(|&fault| {
            let spans = faults[fault].iter().map(|&site| spans[site]);
            std::cmp::Reverse(spans.map(|(first, last)| (last, last.0 - first.0)).max())
        });
        let by_first_site = Lists::grouped(logic.len(), wanted.iter().map(|&fault| (faults[fault][0].index(), fault)));
        let (is_taken, marks) = (vec![false; faults.len()], vec![[0; 3]; logic.len()]);
        Groups {
            logic,
            cones: Cones::new(logic),
            faults,
            least_nodes,
            growth: 0,
            waiting: wanted,
            is_taken,
            by_first_site,
            marks,
            count: 0,
        }
    }

    /// Large cones mostly overlap, as those of the bits of an address do. This lets them share their work.
    pub fn joining_large_cones(self) -> Self {
        Groups { growth: 4, ..self }
    }

    /// Marks and returns the unmarked nodes that `next` leads to from `start`.
    fn walk(&mut self, mut start: Vec<LutId>, mark: usize, next: impl Fn(LutId) -> &'a [LutId]) -> Vec<LutId> {
        let mut met = Vec::new();
        while let Some(node) = start.pop() {
            if std::mem::replace(&mut self.marks[node][mark], self.count) != self.count {
                met.push(node);
                start.extend(next(node));
            }
        }
        met
    }
}

impl Iterator for Groups<'_> {
    type Item = Group;

    fn next(&mut self) -> Option<Group> {
        let (logic, mut inside) = (self.logic, Vec::new());
        self.count += 1;
        let mut least = self.least_nodes.max(1);
        while inside.len() < least {
            let Some(fault) = self.waiting.pop() else { break };
            if !self.is_taken[fault] {
                let ahead = self.walk(self.faults[fault].clone(), AHEAD, |node| logic.readers(node));
                let added = self.walk(ahead, INSIDE, |node| logic.lut(node).signals());
                if added.len() >= self.least_nodes {
                    least = least.max(self.growth * (inside.len() + added.len()));
                }
                inside.extend(added);
            }
        }
        inside.sort_unstable();
        for &node in inside.iter().rev() {
            if logic.readers(node).iter().all(|&reader| self.marks[reader][ENCLOSED] == self.count) {
                self.marks[node][ENCLOSED] = self.count;
            }
        }
        let is_enclosed = |&site: &LutId| self.marks[site][ENCLOSED] == self.count;
        let candidates = inside.iter().flat_map(|&node| &self.by_first_site[node]).copied();
        let members: Vec<usize> =
            candidates.filter(|&fault| !self.is_taken[fault] && self.faults[fault].iter().all(is_enclosed)).collect();
        members.iter().for_each(|&fault| self.is_taken[fault] = true);

        let tops: Vec<LutId> = inside.into_iter().filter(|&node| logic.is_output(node)).collect();
        let cone = (!members.is_empty()).then(|| self.cones.of(&tops))?;
        let faults = members.iter().map(|&fault| cone.nodes_of(&self.faults[fault])).collect();
        Some(Group { tops, cone, members, faults })
    }
}
