//! What faults have done by the end of a cycle: the states that differ, and the vectors that went wrong.

use foldhash::HashMap;

use super::follow::Cycles;
use super::timeline::Role;
use crate::index::{LutId, OutputId};
use crate::netlist::Lists;
use crate::sim::machine::block::{Block, VALID_SLOT};
use crate::sim::machine::good::Good;
use crate::simd::Line;

/// What a set of faults has done so far in a block.
#[derive(Default)]
pub(super) struct Damage {
    /// The state nodes that differ, each with the start of its lines in `differences`.
    pub states: Vec<(LutId, usize)>,
    pub differences: Vec<Line>,
    pub any: Vec<Line>,
    /// By output. The state's entry is that of the latest cycle.
    pub wrong: HashMap<OutputId, Vec<Line>>,
    /// With more states than this, a whole cycle is likely to cost less than its events.
    pub widespread_above: usize,
}

impl Damage {
    pub fn is_widespread(&self) -> bool {
        self.states.len() > self.widespread_above
    }
}

/// Tells what a difference at an output adds to the damage.
pub(super) struct Judge<'a> {
    pub good: &'a Good<'a>,
    pub cycles: Cycles<'a>,
    pub outputs_at: &'a Lists<OutputId>,
}

impl Judge<'_> {
    /// The vectors of a line whose answer may still change.
    pub fn open(&self, block: &Block, damage: &Damage, line: usize) -> Line {
        block.slot(VALID_SLOT)[line] & if self.cycles.per_output { !Line::ZERO } else { !damage.any[line] }
    }

    pub fn note_node(&self, node: LutId, shown: &[Line], block: &Block, damage: &mut Damage) {
        self.outputs_at[node].iter().for_each(|&output| self.note(output, shown, block, damage));
    }

    fn note(&self, output: OutputId, shown: &[Line], block: &Block, damage: &mut Damage) {
        let (column, strobe) = match self.cycles.timeline.role(output) {
            Role::Watched { strobe } => (output, strobe.map(|node| self.good.value(node))),
            Role::Strobe => return,
            Role::Next { state, is_users } => {
                if let Some(state) = state {
                    damage.states.push((state, damage.differences.len()));
                    damage.differences.extend(shown);
                }
                if !is_users {
                    return;
                }
                (OutputId::STATE, None)
            }
        };
        let add = |sum: &mut [Line]| {
            for (line, (sum, &shown)) in sum.iter_mut().zip(shown).enumerate() {
                *sum = *sum | strobe.map_or(shown, |strobe| shown & block.line(strobe, line));
            }
        };
        if column != OutputId::STATE {
            add(&mut damage.any);
        }
        if self.cycles.per_output {
            add(damage.wrong.entry(column).or_insert_with(|| vec![Line::ZERO; shown.len()]));
        }
    }
}
