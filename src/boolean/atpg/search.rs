//! The choices: first among the variables of recent conflicts, then whatever justifies a value that was set.

use super::circuit::{Kind, Literal, SearchCircuit, Variable};
use super::learn::Learner;
use super::propagate::{Assignment, Cause, ROWS};
use crate::boolean::circuit::expose::Exposure;
use crate::index::LutId;

/// So many of the variables of the latest conflicts are chosen before all others.
const RECENT: usize = 256;
const CONFLICTS_PER_RESTART: u32 = 32;

/// Where the search stood when it made a choice.
struct Level {
    trail: usize,
    justified: usize,
}

pub(crate) struct Search<'a> {
    state: Assignment<'a>,
    learner: Learner,
    levels: Vec<Level>,
    /// So many values at the start of the trail follow from others.
    justified: usize,
    /// The variables of the conflicts with the values that they had, the latest last.
    recent: Vec<Literal>,
    /// From here on, all of `recent` have values.
    recent_from: usize,
}

impl<'a> Search<'a> {
    pub fn new(circuit: &'a SearchCircuit) -> Self {
        let (state, learner) = (Assignment::new(circuit), Learner::new(Variable::PER_NODE * circuit.nodes.len()));
        Search { state, learner, levels: Vec::new(), justified: 0, recent: Vec::new(), recent_from: 0 }
    }

    /// The answer for one of the circuit's sites within that many conflicts, and the work that it took.
    /// Neither depends on earlier calls.
    pub fn expose(&mut self, site: LutId, stuck_at: bool, conflicts: u32) -> (Exposure, u64) {
        self.state.begin(self.state.circuit.node_of(site), stuck_at);
        self.levels.clear();
        self.recent.clear();
        (self.justified, self.recent_from) = (0, 0);
        (self.solve(conflicts), self.state.work)
    }

    fn solve(&mut self, most_conflicts: u32) -> Exposure {
        let (mut conflicts, mut restart_at) = (0, CONFLICTS_PER_RESTART);
        loop {
            if let Err(conflict) = self.state.propagate() {
                let clause = self.learner.clause(&self.state, conflict);
                conflicts += 1;
                match clause.len() {
                    0 => return Exposure::Never,
                    _ if conflicts > most_conflicts => return Exposure::Unknown,
                    _ => self.resolve(clause),
                }
            } else if conflicts >= restart_at {
                restart_at = conflicts + CONFLICTS_PER_RESTART;
                self.return_to(0);
            } else if let Some(choice) = self.recent_choice().or_else(|| self.justifying_choice()) {
                self.levels.push(Level { trail: self.state.trail.len(), justified: self.justified });
                self.state.level += 1;
                self.state.set(choice, Cause::Choice);
            } else {
                return Exposure::By(self.inputs());
            }
        }
    }

    fn resolve(&mut self, clause: Vec<Literal>) {
        let state = &self.state;
        let involved = self.learner.involved.iter().rev();
        self.recent.extend(involved.map(|&variable| (variable, state.value(variable) == Some(true))));
        self.return_to(clause.get(1).map_or(0, |&(variable, _)| state.records[variable].level));
        self.state.learn(clause);
    }

    fn return_to(&mut self, level: u32) {
        if let Some(&Level { trail, justified }) = self.levels.get(level as usize) {
            self.state.undo(level, trail);
            self.levels.truncate(level as usize);
            (self.justified, self.recent_from) = (justified, self.recent.len());
        }
    }

    fn recent_choice(&mut self) -> Option<Literal> {
        while self.recent_from > self.recent.len().saturating_sub(RECENT) {
            self.recent_from -= 1;
            let (variable, value) = self.recent[self.recent_from];
            if self.state.value(variable).is_none() {
                return Some((variable, value));
            }
        }
        None
    }

    fn justifying_choice(&mut self) -> Option<Literal> {
        while let Some(&variable) = self.state.trail.get(self.justified) {
            let choice = match variable.kind() {
                Kind::OnPath if self.state.value(variable) == Some(false) => None,
                Kind::OnPath => self.extend_path(variable.node()),
                Kind::Healthy | Kind::Faulty => self.justify(variable),
            };
            if choice.is_some() {
                return choice;
            }
            self.justified += 1;
        }
        None
    }

    /// What a node on the path still lacks: a reader on the path, or its values.
    fn extend_path(&self, node: u32) -> Option<Literal> {
        let (state, nodes) = (&self.state, &self.state.circuit.nodes);
        let readers = || state.onward(node).skip(1).map(|(reader, _)| reader);
        if !nodes[node as usize].is_output && readers().all(|reader| state.value(reader) != Some(true)) {
            let free = readers().filter(|&reader| state.value(reader).is_none());
            let nearest = free.min_by_key(|reader| nodes[reader.node() as usize].distance);
            return Some((nearest.expect("else there was a conflict"), true));
        }
        let healthy = Variable::of(node, Kind::Healthy);
        state.value(healthy).is_none().then_some((healthy, nodes[node as usize].ones > 0.5))
    }

    /// A value of a fan-in, unless those that are set force the variable's. The likeliest that forces it is best.
    fn justify(&self, variable: Variable) -> Option<Literal> {
        let (state, relation) = (&self.state, self.state.relation(variable)?);
        let possible = (0..3).fold(relation.rows, |rows, place| rows & state.agreeing(&relation, place));
        let against = possible & !state.agreeing(&relation, 3);
        if against == 0 {
            return None;
        }
        let mut best = (f32::MIN, None);
        for (&fanin, rows) in
            relation.variables[..3].iter().zip(ROWS).filter(|(fanin, _)| state.value(**fanin).is_none())
        {
            let ones = state.circuit.nodes[fanin.node() as usize].ones;
            for (value, chance) in [(false, 1.0 - ones), (true, ones)] {
                let merit = chance - (against & rows[usize::from(value)]).count_ones() as f32;
                if merit > best.0 {
                    best = (merit, Some((fanin, value)));
                }
            }
        }
        Some(best.1.expect("else the gate had forced its value"))
    }

    fn inputs(&self) -> Vec<(usize, bool)> {
        let is_input =
            |variable: &&Variable| variable.kind() == Kind::Healthy && variable.node() < self.state.circuit.inputs;
        let value = |&variable: &Variable| (variable.node() as usize, self.state.value(variable) == Some(true));
        self.state.trail.iter().filter(is_input).map(value).collect()
    }
}
