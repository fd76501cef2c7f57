//! The routines that can be reached from some others, whichever way their conditions go.

use std::collections::BTreeSet;

use crate::error::Result;
use crate::netlist::Place;
use crate::tree::model::risk::{Action, Instruction, Model, RoutineId};

const CYCLE_NAMES_SHOWN: usize = 20;

/// The reachable routines. Making this checks that each was read without an error, and that none calls itself.
#[derive(Default)]
pub(super) struct Reachable {
    pub sequences: BTreeSet<RoutineId>,
    /// Whether a parameter or a basic event is set.
    pub sets_values: bool,
    done: BTreeSet<RoutineId>,
}

impl Reachable {
    pub fn of(model: &Model, starts: impl IntoIterator<Item = RoutineId>) -> Result<Reachable> {
        let mut reach = Reachable::default();
        starts.into_iter().try_for_each(|start| reach.search(model, start))?;
        Ok(reach)
    }

    fn search(&mut self, model: &Model, start: RoutineId) -> Result<()> {
        let (mut open, mut stack) = (BTreeSet::from([start]), vec![(start, self.calls(model, start)?)]);
        while let Some((routine, calls)) = stack.last_mut() {
            match calls.pop() {
                Some((next, _)) if self.done.contains(&next) => {}
                Some((next, _)) if open.insert(next) => stack.push((next, self.calls(model, next)?)),
                Some((next, place)) => {
                    let members = stack.iter().map(|frame| frame.0).skip_while(|&member| member != next);
                    let mut names: Vec<&str> = members.map(|member| model.routines[member].name.as_str()).collect();
                    if names.len() > CYCLE_NAMES_SHOWN {
                        names.splice(CYCLE_NAMES_SHOWN.., ["..."]);
                    }
                    let cycle = format!("{} -> {}", names.join(" -> "), names[0]);
                    return Err(model.error(place, format!("links, branches or rules form a cycle: {cycle}")));
                }
                None => {
                    self.done.insert(*routine);
                    stack.pop();
                }
            }
        }
        Ok(())
    }

    /// The routines that this one calls, in reverse order, for pushing on a stack.
    fn calls(&mut self, model: &Model, routine: RoutineId) -> Result<Vec<(RoutineId, Place)>> {
        let mut waiting: Vec<&Instruction> =
            model.routines[routine].body.as_ref().map_err(Clone::clone)?.iter().collect();
        let mut calls = Vec::new();
        while let Some(Instruction { action, place }) = waiting.pop() {
            match action {
                Action::Call(next) | Action::Link(next) => calls.push((*next, *place)),
                Action::End(sequence) => {
                    self.sequences.insert(*sequence);
                    calls.push((*sequence, *place));
                }
                Action::If { then, otherwise, .. } => waiting.extend(then.iter().chain(otherwise)),
                Action::Fork { paths, .. } => waiting.extend(paths.iter().flat_map(|(_, path)| path)),
                Action::SetValue { .. } => self.sets_values = true,
                Action::CollectFormula(_) | Action::CollectValue(_) | Action::SetGate { .. } => {}
            }
        }
        Ok(calls)
    }

    /// A sequence's name, after that of its event tree if another within reach has the same.
    pub fn names(&self, model: &Model) -> Vec<(RoutineId, String)> {
        let mut all: Vec<&str> = self.sequences.iter().map(|&id| model.routines[id].name.as_str()).collect();
        all.sort_unstable();
        let name = |&id: &RoutineId| {
            let (name, owner) = (model.routines[id].name.as_str(), &model.routines[id].owner);
            let is_shared = all.get(all.partition_point(|&other| other < name) + 1) == Some(&name);
            (id, if is_shared { format!("{owner}.{name}") } else { name.to_owned() })
        };
        self.sequences.iter().map(name).collect()
    }
}
