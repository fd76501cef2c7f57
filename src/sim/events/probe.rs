//! Chosen faults on vectors that stay in memory, with the outputs' differences vector by vector.
//!
//! The rest of the injector counts and forgets. Diagnosis asks about the same vectors many times,
//! and needs to know in which of them each output goes wrong.

use std::ops::Range;

use super::Events;
use crate::error::{Error, Result};
use crate::index::LutId;
use crate::netlist::Logic;
use crate::sim::machine::block::{Block, Width};
use crate::sim::machine::good::Good;
use crate::simd::{Bits, Level, Line};
use crate::workload::vectors::Vectors;

const MAX_BYTES: u64 = 4 << 30;

/// Every node's fault-free value in a number of vectors, rounded up to whole lines.
pub(crate) struct Rig<'a> {
    good: Good<'a>,
    block: Block,
}

impl<'a> Rig<'a> {
    pub fn new(logic: &'a Logic, vectors: Vectors, count: u64) -> Result<Self> {
        let (good, width) = (Good::new(logic), Width::ALL[0]);
        let (slots, parts) = (good.program.slots(), count.div_ceil(width.vectors()).max(1));
        if (slots as u64).saturating_mul(count / 8) > MAX_BYTES {
            return Err(Error::limit(format!("{count} tests of this circuit need more than 4 GiB; use fewer")));
        }
        let (mut block, mut part) = (Block::new(slots, width.times(parts as usize)), Block::new(slots, width));
        for index in 0..parts {
            good.simulate(Level::best(), &vectors, index * width.vectors(), &mut part);
            block.copy_in(&part, index as usize * width.lines());
        }
        Ok(Rig { good, block })
    }

    pub fn value(&self, node: LutId, line: usize) -> Line {
        self.block.line(self.good.value(node), line)
    }

    pub fn probe(&self) -> Probe<'_> {
        Probe { rig: self, events: Events::new(&self.good, Level::best()), lines: Vec::new(), work: 0 }
    }
}

pub(crate) struct Probe<'a> {
    rig: &'a Rig<'a>,
    events: Events<'a>,
    lines: Vec<Line>,
    /// The nodes evaluated so far; a wide window counts as several.
    pub work: u64,
}

impl Probe<'_> {
    /// Runs a window of lines with faulty `gates`, and tells whether it got to the end.
    ///
    /// `force` gets a gate's position, a line of the window and what the gate computes there, and
    /// returns what it puts out. `visit` gets each output node that differs, and says whether to go on.
    pub fn run(
        &mut self,
        window: Range<usize>,
        gates: &[LutId],
        mut force: impl FnMut(usize, usize, Line) -> Line,
        mut visit: impl FnMut(LutId, &[Line]) -> bool,
    ) -> bool {
        let Probe { rig, events, lines, work } = self;
        events.start_with(window.clone(), |_| !Line::ZERO);
        gates.iter().for_each(|&gate| events.schedule(gate));
        while let Some(node) = events.next() {
            *work += 1 + window.len() as u64 / 8;
            let mut differs = events.evaluate(&rig.block, node);
            if let Some(position) = gates.iter().position(|&gate| gate == node) {
                let forced = |(line, difference): (usize, Line)| {
                    let good = rig.value(node, window.start + line);
                    good ^ force(position, line, if differs { good ^ difference } else { good })
                };
                lines.clear();
                lines.extend(events.difference(&rig.block, node).enumerate().map(forced));
                events.replace_current(&rig.block, node, |line, stored| stored ^ lines[line]);
                differs = lines.iter().any(|line| line.any());
            }
            if !differs {
                continue;
            }
            events.spread(node);
            if rig.good.logic.is_output(node) {
                lines.clear();
                lines.extend(events.difference(&rig.block, node));
                if !visit(node, lines) {
                    return false;
                }
            }
        }
        true
    }
}
