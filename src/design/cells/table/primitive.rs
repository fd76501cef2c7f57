//! The table of a user-defined primitive: IEEE 1364, section 8. Only changes between 0 and 1 are looked at.

use super::infer::{Change, Transitions, meets, needed_level};
use super::{MAX_INPUTS, partial};
use crate::design::CellSpec;
use crate::design::cells::{Inner, Tie};
use crate::netlist::Place;
use crate::source::limits::Budget;
use crate::source::{Outcome, Refusal, refuse};
use crate::stats::Assumed;

/// Whether a column matches at 0, and at 1; for an edge, when it ends there.
#[derive(Clone, Copy)]
pub(crate) struct Entry {
    pub matches: [bool; 2],
    pub is_edge: bool,
}

pub(crate) struct PrimitiveRow {
    pub inputs: Vec<Entry>,
    pub state: [bool; 2],
    /// For a state of 0, and of 1. None stands for X.
    pub next: [Option<bool>; 2],
}

pub(crate) struct PrimitiveTable {
    pub rows: Vec<PrimitiveRow>,
    pub is_sequential: bool,
    pub initial: Option<bool>,
}

impl PrimitiveRow {
    fn matches(&self, inputs: usize, state: bool) -> bool {
        let mut columns = self.inputs.iter().enumerate();
        self.state[usize::from(state)] && columns.all(|(pin, entry)| entry.matches[inputs >> pin & 1])
    }

    fn edge(&self) -> Option<usize> {
        self.inputs.iter().position(|entry| entry.is_edge)
    }
}

impl PrimitiveTable {
    /// Fills in the outline of the primitive, whose first pin is the output.
    pub fn describe(&self, outline: CellSpec, budget: &mut Budget, place: Place) -> Outcome<CellSpec> {
        let mut spec = CellSpec { is_macro: false, ..outline };
        let width = spec.pins.len() - 1;
        if width > MAX_INPUTS {
            return Err(Refusal::limit(place, format!("its table has more inputs than the limit of {MAX_INPUTS}")));
        }
        budget.spend((((self.rows.len() / 8 + width) * width) << width) as u64, place)?;
        for pin in &mut spec.pins[1..] {
            (pin.direction, pin.supply) = (Some(crate::design::Direction::Input), None);
        }
        spec.pins[0].direction = Some(crate::design::Direction::Output);
        let mut names: Vec<String> = (1..=width).map(|pin| format!("${pin}")).collect();
        let (ties, has_gaps) = if self.is_sequential {
            names.push("$state".into());
            let transitions = Transitions::new(width, |change| self.after(change));
            // Such a table stays at X. Cell models have one to remember the level that a clock had before an X.
            if self.initial.is_none() && !transitions.sets_its_state() {
                spec.pins[0].function = Some(spec.add_inner(String::new(), Inner::Unknown));
                return Ok(spec);
            }
            let inferred = transitions.infer(&names);
            let mut inferred =
                inferred.or_else(|cause| refuse(place, format!("its table is no flip-flop or latch: {cause}")))?;
            inferred.storage.initial = self.initial;
            spec.pins[0].function = names.pop();
            spec.storages.push(inferred.storage);
            (inferred.ties, inferred.has_gaps)
        } else {
            let value = |inputs| self.rows.iter().find(|row| row.matches(inputs, false)).and_then(|row| row.next[0]);
            let values: Vec<Option<bool>> = (0..1 << width).map(value).collect();
            let tie = |pin| needed_level(pin, width, |inputs| values[inputs].is_some()).map(Tie::Level);
            let ties: Vec<_> = (0..width).map(tie).collect();
            let entry = |inputs: usize| meets(&ties, inputs).then_some(values[inputs] == Some(true));
            let mut function = partial::formula((0..1 << width).map(entry).collect(), &names);
            let gaps: Vec<_> = (0..1 << width).map(|at| meets(&ties, at).then_some(values[at].is_none())).collect();
            let has_gaps = gaps.contains(&Some(true));
            if has_gaps {
                let unknown = spec.add_inner(String::new(), Inner::Unknown);
                function = format!("{function} + {unknown} {}", partial::formula(gaps, &names));
            }
            spec.pins[0].function = Some(function);
            (ties, has_gaps)
        };
        spec.pins[1..].iter_mut().zip(ties).for_each(|(pin, tie)| pin.tie = tie);
        spec.assumptions.extend(has_gaps.then(|| match self.is_sequential {
            true => (Assumed::Storage, "acts as the nearest flip-flop or latch where its table gives X".into()),
            false => (Assumed::Undriven, "has X in its table, whose value is unknown".into()),
        }));
        Ok(spec)
    }

    /// Rows of levels come before rows with an edge.
    fn after(&self, change: Change) -> Option<bool> {
        let find = |edge| self.rows.iter().find(|row| row.matches(change.inputs, change.state) && row.edge() == edge);
        find(None).or_else(|| find(Some(change.pin)))?.next[usize::from(change.state)]
    }
}
