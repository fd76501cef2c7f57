//! Which of some vectors is the first to detect each fault, with the flip-flops cut.

use crate::error::Result;
use crate::fault::{Effect, Part, StuckAt};
use crate::index::LutId;
use crate::netlist::{Logic, Netlist};
use crate::progress::Progress;
use crate::sim::{self, Run};
use crate::workload::Vectors;

/// The vectors to grade.
#[derive(Clone, Copy)]
pub(crate) struct Grading<'a> {
    pub vectors: Vectors<'a>,
    pub count: u64,
    /// Each call plans and advances it by `count`.
    pub progress: &'a Progress,
}

impl Grading<'_> {
    /// For each fault on its own, the first vector that shows it at an output.
    pub fn first_detections(self, logic: &Logic, faults: &[Part<LutId>]) -> Result<Vec<Option<u64>>> {
        sim::first_detections(logic, faults, &Run::new(self.vectors, 0..self.count, self.progress))
    }

    /// The same for stuck nodes of the netlist that `logic` is the whole of.
    pub fn first_vectors(self, netlist: &Netlist, logic: &Logic, faults: &[StuckAt]) -> Result<Vec<Option<u64>>> {
        let node_of = logic.node_map(netlist.node_count());
        let lowered = |&(node, value): &StuckAt| Some((node_of[node.index()]?, Effect::Stuck(value)));
        let mut firsts = self.first_detections(logic, &Vec::from_iter(faults.iter().filter_map(lowered)))?.into_iter();
        Ok(faults.iter().map(|fault| lowered(fault).and_then(|_| firsts.next()?)).collect())
    }
}
