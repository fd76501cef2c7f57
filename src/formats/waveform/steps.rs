//! The order of the edges within each cycle, for a design with several clocks.
//!
//! A step is the value of all inputs at one instant. Clocks that change together make a step, with the old data.
//! All changes of data up to the next such step make one more. The last step of a cycle holds its main edge.

use fixedbitset::FixedBitSet;

use super::names::Role;
use super::plan::{Plan, Slot};
use super::track::Level;

/// Each step can take a copy of the logic, so a cycle with more is nearly always a slow clock taken for the main one.
pub(super) const MAX_STEPS: usize = 1024;

struct Input {
    name: String,
    slot: Option<Slot>,
    is_clock: bool,
}

pub(super) struct Steps {
    inputs: Vec<Input>,
    /// The steps of the cycle under way. It stops growing beyond the limit.
    open: Vec<FixedBitSet>,
    last_is_data: bool,
    /// For each step but the last, and then for the last: the column of each input.
    inner: Vec<Vec<Vec<u64>>>,
    last: Vec<Vec<u64>>,
    cycles: usize,
}

impl Steps {
    pub fn new(plan: &Plan) -> Self {
        let columns = plan.columns.iter().filter(|column| matches!(column.role, Role::Input | Role::Clock));
        let inputs: Vec<Input> = columns
            .map(|column| Input { name: column.name.clone(), slot: column.slot, is_clock: column.is_clock })
            .collect();
        let last = vec![Vec::new(); inputs.len()];
        Steps { inputs, open: Vec::new(), last_is_data: false, inner: vec![last.clone()], last, cycles: 0 }
    }

    fn snapshot(&self, clocks: &[Level], data: &[Level]) -> FixedBitSet {
        let mut step = FixedBitSet::with_capacity(self.inputs.len());
        for (position, input) in self.inputs.iter().enumerate() {
            let levels = if input.is_clock { clocks } else { data };
            step.set(position, input.slot.is_some_and(|slot| levels[slot.0] == Level::High));
        }
        step
    }

    /// Notes what the clocks do at one time. `is_main_edge` makes it a step in any case.
    pub fn note_clocks(&mut self, before: &[Level], after: &[Level], is_main_edge: bool) {
        let step = self.snapshot(after, before);
        if self.open.last().is_some_and(|last| is_main_edge || *last != step) && self.open.len() <= MAX_STEPS {
            self.open.push(step);
            self.last_is_data = false;
        }
    }

    pub fn note_data(&mut self, levels: &[Level]) {
        let step = self.snapshot(levels, levels);
        if self.open.len() <= MAX_STEPS && self.open.last() != Some(&step) {
            if self.last_is_data {
                self.open.pop();
            }
            self.open.push(step);
            self.last_is_data = true;
        }
    }

    pub fn is_over_limit(&self) -> bool {
        self.open.len() > MAX_STEPS
    }

    pub fn drop_cycle(&mut self) {
        self.open.clear();
    }

    pub fn end_cycle(&mut self) {
        let open = std::mem::take(&mut self.open);
        let [inner @ .., last] = &open[..] else { return };
        // Earlier cycles repeat the step before their last.
        while self.inner.len() < inner.len() {
            self.inner.extend_from_within(self.inner.len() - 1..);
        }
        let repeated = inner.iter().chain(std::iter::repeat(inner.last().unwrap_or(last)));
        for (columns, step) in self.inner.iter_mut().zip(repeated).chain([(&mut self.last, last)]) {
            for (position, words) in columns.iter_mut().enumerate() {
                words.resize(self.cycles / 64 + 1, 0);
                words[self.cycles / 64] |= u64::from(step[position]) << (self.cycles % 64);
            }
        }
        self.cycles += 1;
    }

    pub fn finish(self) -> Vec<Vec<(String, Vec<u64>)>> {
        let named = |columns: Vec<Vec<u64>>| self.inputs.iter().map(|input| input.name.clone()).zip(columns).collect();
        self.inner.into_iter().chain([self.last]).map(named).collect()
    }
}
