//! Runs the instructions of a phase and an event tree, along every path.

use std::collections::BTreeMap;
use std::rc::Rc;

use super::gates::{Gates, SettingId};
use super::reach::Reachable;
use super::values::{PathContext, Values};
use super::{Limits, WalkBudget};
use crate::boolean::formula::Literal;
use crate::error::Result;
use crate::netlist::{NetId, NodeId, Place};
use crate::tree::FaultTree;
use crate::tree::model::risk::{Action, Initiator, Instruction, Phase, RoutineId};
use crate::tree::model::{Operator, Origin, ValueId};

/// What running an instruction takes of the budget, in nodes of a diagram.
const INSTRUCTION_COST: usize = 4;

/// What a path has collected.
#[derive(Clone)]
pub(super) struct Collected {
    pub formula: Literal,
    /// Each collected expression makes a new node, so two paths share this one only if neither has collected an
    /// expression since they forked.
    pub factor: ValueId,
    /// The law that each event had when it was collected. Empty where laws are the same on all paths.
    pub laws: Rc<BTreeMap<usize, ValueId>>,
}

#[derive(Clone)]
struct Path<'a> {
    /// The instructions that are left, the next ones last.
    todo: Vec<&'a [Instruction]>,
    collected: Collected,
    gates: SettingId,
    context: PathContext<'a>,
    sequence: Option<RoutineId>,
    link: Option<RoutineId>,
}

pub(super) struct Walker<'a> {
    pub tree: &'a FaultTree,
    pub gates: Gates<'a>,
    pub values: Values,
    pub work: WalkBudget<'a>,
    /// With the settings of the phase.
    start: Path<'a>,
    is_in_phase: bool,
    is_in_event_tree: bool,
    laws_differ: bool,
}

impl<'a> Walker<'a> {
    pub fn new(tree: &'a FaultTree, phase: Option<&Phase>, limits: Limits<'a>) -> Result<Walker<'a>> {
        let model = &tree.model;
        let collected = Collected { formula: Literal::TRUE, factor: ValueId::ONE, laws: Rc::default() };
        let (gates, context) = Default::default();
        let mut walker = Walker {
            tree,
            gates: Gates::new(tree),
            values: Values::new(
                phase.map_or_else(|| model.expressions.clone(), |phase| tree.expressions_after(phase.share)),
            ),
            work: WalkBudget::new(tree, limits),
            start: Path { todo: Vec::new(), collected, gates, context, sequence: None, link: None },
            is_in_phase: phase.is_some(),
            is_in_event_tree: false,
            laws_differ: false,
        };
        if let Some(phase) = phase {
            Reachable::of(model, [phase.settings])?;
            walker.follow(phase.settings, |walker, path| {
                walker.start = path;
                Ok(())
            })?;
        }
        Ok(walker)
    }

    /// The laws of these events in the phase.
    pub fn laws_of(&mut self, events: &[usize]) -> Result<Vec<ValueId>> {
        let laws = Vec::from_iter(events.iter().map(|&event| self.tree.model.laws[event]));
        let context = PathContext { initiator: &[], ..self.start.context.clone() };
        if self.is_in_phase { self.values.copy(&laws, &context, &mut self.work) } else { Ok(laws) }
    }

    /// A gate as it is in the phase.
    pub fn gate(&mut self, node: NodeId) -> Result<Collected> {
        let formula = self.gates.copy(node, self.start.gates, &mut self.work)?;
        Ok(Collected { formula, ..self.start.collected.clone() })
    }

    /// The paths that end in each sequence.
    pub fn paths(
        &mut self,
        initiator: &'a Initiator,
        reach: &Reachable,
    ) -> Result<BTreeMap<RoutineId, Vec<Collected>>> {
        let model = &self.tree.model;
        self.laws_differ = reach.sets_values || model.laws.iter().any(|&law| model.expressions[law].depends.on_path);
        (self.start.context.initiator, self.is_in_event_tree) = (&initiator.words, true);
        let mut ends: BTreeMap<RoutineId, Vec<Collected>> = BTreeMap::new();
        // Substitutions may bring in events that the path did not collect.
        let substituted = if self.laws_differ { &model.substitutions[..] } else { &[] };
        self.follow(initiator.start, |walker, mut path| {
            for &event in substituted.iter().flat_map(|rule| &rule.events) {
                let event = walker.meaning(event, &path)?;
                walker.note_laws(event, &mut path)?;
            }
            ends.entry(path.sequence.expect("every branch has an end")).or_default().push(path.collected);
            Ok(())
        })?;
        Ok(ends)
    }

    fn body(&self, routine: RoutineId) -> Result<&'a [Instruction]> {
        self.tree.model.routines[routine].body.as_deref().map_err(Clone::clone)
    }

    fn follow(&mut self, routine: RoutineId, mut end: impl FnMut(&mut Self, Path<'a>) -> Result<()>) -> Result<()> {
        let mut waiting = vec![Path { todo: vec![self.body(routine)?], ..self.start.clone() }];
        while let Some(mut path) = waiting.pop() {
            let Some(list) = path.todo.pop() else {
                match path.link.take() {
                    Some(linked) => {
                        // Functional events belong to their own tree.
                        path.context.states.clear();
                        waiting.push(Path { todo: vec![self.body(linked)?], sequence: None, ..path });
                    }
                    None => end(self, path)?,
                }
                continue;
            };
            let Some((next, rest)) = list.split_first() else {
                waiting.push(path);
                continue;
            };
            path.todo.extend((!rest.is_empty()).then_some(rest));
            self.work.spend(INSTRUCTION_COST)?;
            let Action::Fork { event, paths } = &next.action else {
                self.execute(next, &mut path)?;
                waiting.push(path);
                continue;
            };
            for (state, instructions) in paths.iter().rev() {
                self.work.spend(1 + path.context.states.len() / 32)?;
                let mut taken = path.clone();
                taken.context.states.retain(|(passed, _)| passed != event);
                taken.context.states.push((*event, *state));
                taken.todo.push(instructions);
                waiting.push(taken);
            }
        }
        Ok(())
    }

    fn execute(&mut self, instruction: &'a Instruction, path: &mut Path<'a>) -> Result<()> {
        let (tree, place) = (self.tree, instruction.place);
        let refuse = |cause: &str| Err(tree.model.error(place, cause));
        match instruction.action {
            Action::CollectFormula(_) | Action::CollectValue(_) if !self.is_in_event_tree => {
                return refuse("a phase may set values, but collect nothing");
            }
            Action::CollectFormula(net) => {
                let formula = self.meaning(net, path)?;
                if let Some(event) = self.note_laws(formula, path)? {
                    let name = tree.event_name(event);
                    return refuse(&format!("`{name}` is collected again on this path, with another probability"));
                }
                path.collected.formula = self.gates.and(path.collected.formula, formula);
            }
            Action::CollectValue(value) => {
                let (value, origin) = (self.value(value, path)?, Origin { tag: "collect-expression", place });
                let value = self.values.add(Operator::Factor, &[value], origin);
                path.collected.factor = self.values.add(Operator::Mul, &[path.collected.factor, value], origin);
            }
            Action::SetGate { gate, formula } => {
                let meaning = self.meaning(formula, path)?;
                path.gates = self.gates.set(path.gates, tree.node_of(gate), meaning, &mut self.work)?;
            }
            Action::SetValue { target, value } => {
                let value = self.value(value, path)?;
                self.work.spend(path.context.settings.len())?;
                Rc::make_mut(&mut path.context.settings).insert(target, value);
            }
            Action::If { condition, ref then, ref otherwise } => {
                let holds = self.holds(condition, path, place)?;
                path.todo.push(if holds { then } else { otherwise });
            }
            Action::Call(routine) => path.todo.push(self.body(routine)?),
            Action::Link(_) if path.sequence.is_none() => return refuse("<event-tree> may link only from a sequence"),
            Action::Link(_) if path.link.is_some() => return refuse("<event-tree> is the second link of its sequence"),
            Action::Link(linked) => path.link = Some(linked),
            Action::End(sequence) => {
                path.sequence = Some(sequence);
                path.todo.push(self.body(sequence)?);
            }
            Action::Fork { .. } => unreachable!("a fork is followed, not executed"),
        }
        Ok(())
    }

    fn meaning(&mut self, net: NetId, path: &Path) -> Result<Literal> {
        self.gates.copy(self.tree.node_of(net), path.gates, &mut self.work)
    }

    fn value(&mut self, value: ValueId, path: &Path) -> Result<ValueId> {
        Ok(self.values.copy(&[value], &path.context, &mut self.work)?[0])
    }

    fn holds(&mut self, condition: ValueId, path: &Path, place: Place) -> Result<bool> {
        let (condition, model) = (self.value(condition, path)?, &self.tree.model);
        let depends = self.values.expressions[condition].depends;
        if depends.on_draws || depends.on_time {
            return Err(model.error(place, "<if> has a condition that depends on time or on a distribution"));
        }
        Ok(super::value_of(model, &self.values.expressions, condition, || "the condition".into())? != 0.0)
    }

    /// Notes the present laws of a formula's events that have none yet. Returns one that had another.
    fn note_laws(&mut self, formula: Literal, path: &mut Path) -> Result<Option<usize>> {
        if !self.laws_differ {
            return Ok(None);
        }
        let events = self.gates.events_of(formula, &mut self.work)?;
        let originals: Vec<ValueId> = events.iter().map(|&event| self.tree.model.laws[event]).collect();
        let laws = self.values.copy(&originals, &path.context, &mut self.work)?;
        self.work.spend(path.collected.laws.len())?;
        let (noted, mut changed) = (Rc::make_mut(&mut path.collected.laws), None);
        for (event, law) in events.into_iter().zip(laws) {
            if *noted.entry(event).or_insert(law) != law {
                changed = Some(event);
            }
        }
        Ok(changed)
    }
}
