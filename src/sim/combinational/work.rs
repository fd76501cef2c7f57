//! An estimate of what exact injection costs: the stems that the sites lead to, and the sizes of their cones.
//!
//! It decides between compiling and event-driven simulation, and whether to use the approximation. It rests on the
//! structure alone and never on a clock, so every machine decides alike.

use crate::index::LutId;
use crate::netlist::{Logic, Queue};

const SAMPLED_STEMS: usize = 32;
/// Cones of this many gates on average are too large to compile.
const DEEP_CONE: u64 = 8000;

/// The stems that some sites lead to first, less the outputs.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Work {
    pub stems: u64,
    /// The gates of their cones, each up to its post-dominator, by a sample of them.
    pub gates: u64,
}

impl Work {
    pub fn of(logic: &Logic, sites: &[LutId]) -> Work {
        let (stem_of, mut is_own) = (logic.stems(), vec![false; logic.len()]);
        sites.iter().for_each(|&site| is_own[stem_of[site]] = true);
        let stems: Vec<LutId> = logic.nodes().filter(|&node| is_own[node] && !logic.is_output(node)).collect();
        // Few stems are little work, and so must be little work to judge.
        let stride = stems.len().div_ceil(SAMPLED_STEMS).max(stems.len().min(SAMPLED_STEMS)).max(1);
        let mut pending = Queue::new(logic.len());
        let sizes = stems.iter().skip(stride / 2).step_by(stride).map(|&stem| cone_size(logic, stem, &mut pending));
        Work { stems: stems.len() as u64, gates: sizes.sum::<u64>() * stride as u64 }
    }

    pub fn is_deep(self) -> bool {
        self.gates > DEEP_CONE * self.stems
    }
}

fn cone_size(logic: &Logic, stem: LutId, pending: &mut Queue) -> u64 {
    let mut size = 0;
    logic.readers(stem).iter().for_each(|&reader| pending.push(reader));
    while let Some(node) = pending.pop() {
        size += 1;
        if !logic.is_output(node) && !pending.is_empty() {
            logic.readers(node).iter().for_each(|&reader| pending.push(reader));
        }
    }
    size
}
