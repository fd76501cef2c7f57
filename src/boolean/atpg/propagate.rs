//! The values set so far, and all that a single gate, path or learnt clause forces from them.

use super::circuit::{Kind, Literal, SearchCircuit, Variable};
use crate::index::Id;

const UNKNOWN: u8 = 2;
/// For each of a relation's four variables and each of its values, the rows that agree with it.
pub(super) const ROWS: [[u16; 3]; 4] =
    [[0x5555, 0xAAAA, !0], [0x3333, 0xCCCC, !0], [0x0F0F, 0xF0F0, !0], [0x00FF, 0xFF00, !0]];
/// A node on the path is wrong: the fourth variable is 0, or the first two differ.
const WRONG_ON_PATH: u16 = 0x66FF;

/// Why a variable has its value, or what cannot hold.
#[derive(Clone, Copy)]
pub(super) enum Cause {
    /// A decision, or the fault itself.
    Choice,
    /// The relation that defines this variable.
    Relation(Variable),
    /// If this node is on the path, so is one of its readers.
    Onward(u32),
    Clause(u32),
}

/// The rows of four variables that are possible together. The last variable is the one defined.
pub(super) struct Relation {
    pub variables: [Variable; 4],
    pub rows: u16,
}

#[derive(Clone, Copy)]
pub(super) struct Record {
    pub cause: Cause,
    pub level: u32,
    /// Its place in the trail.
    pub position: u32,
}

pub(super) struct Assignment<'a> {
    pub circuit: &'a SearchCircuit,
    site: u32,
    /// The nodes that the fault has a path to.
    cone: Vec<u32>,
    in_cone: Vec<bool>,
    values: Vec<u8>,
    pub records: Vec<Record>,
    pub trail: Vec<Variable>,
    propagated: usize,
    pub level: u32,
    /// The first two literals of each are watched.
    pub clauses: Vec<Vec<Literal>>,
    /// For each variable, 0 or one more than its index in `watchers`.
    watchers_of: Vec<u32>,
    watchers: Vec<(Variable, [Vec<u32>; 2])>,
    /// The nodes and clauses looked at: a measure of time that every machine agrees on.
    pub work: u64,
}

impl<'a> Assignment<'a> {
    pub fn new(circuit: &'a SearchCircuit) -> Self {
        let variables = Variable::PER_NODE * circuit.nodes.len();
        let mut values = vec![UNKNOWN; variables];
        values[Variable::of(circuit.ground, Kind::Healthy)] = 0;
        Assignment {
            circuit,
            site: 0,
            cone: Vec::new(),
            in_cone: vec![false; circuit.nodes.len()],
            values,
            records: vec![Record { cause: Cause::Choice, level: 0, position: 0 }; variables],
            trail: Vec::new(),
            propagated: 0,
            level: 0,
            clauses: Vec::new(),
            watchers_of: vec![0; variables],
            watchers: Vec::new(),
            work: 0,
        }
    }

    /// Forgets all, and demands that a node which is stuck at `value` shows.
    pub fn begin(&mut self, site: u32, value: bool) {
        self.undo(0, 0);
        self.clauses.clear();
        self.watchers.drain(..).for_each(|(variable, _)| self.watchers_of[variable] = 0);
        self.cone.drain(..).for_each(|node| self.in_cone[node as usize] = false);
        (self.site, self.in_cone[site as usize]) = (site, true);
        self.cone.push(site);
        let mut visited = 0;
        while let Some(&node) = self.cone.get(visited) {
            let readers = self.circuit.readers[node as usize].iter();
            self.cone.extend(readers.filter(|&&reader| !std::mem::replace(&mut self.in_cone[reader as usize], true)));
            visited += 1;
        }
        self.work = visited as u64;
        for (kind, value) in [(Kind::Healthy, !value), (Kind::Faulty, value), (Kind::OnPath, true)] {
            self.set((Variable::of(site, kind), value), Cause::Choice);
        }
    }

    #[inline]
    pub fn value(&self, variable: Variable) -> Option<bool> {
        Some(self.values[variable]).filter(|&value| value != UNKNOWN).map(|value| value == 1)
    }

    /// The rows that agree with what is known of a relation's variable at `place`.
    #[inline]
    pub fn agreeing(&self, relation: &Relation, place: usize) -> u16 {
        ROWS[place][usize::from(self.values[relation.variables[place]].min(UNKNOWN))]
    }

    #[inline]
    pub fn set(&mut self, (variable, value): Literal, cause: Cause) {
        self.values[variable] = value.into();
        self.records[variable] = Record { cause, level: self.level, position: self.trail.len() as u32 };
        self.trail.push(variable);
    }

    /// Goes back to a level, at whose end the trail had that length.
    pub fn undo(&mut self, level: u32, length: usize) {
        self.trail.drain(length..).for_each(|variable| self.values[variable] = UNKNOWN);
        (self.level, self.propagated) = (level, self.propagated.min(length));
    }

    /// What defines a variable. Inputs and the stuck value are free.
    #[inline]
    pub fn relation(&self, variable: Variable) -> Option<Relation> {
        let (node, kind) = (variable.node(), variable.kind());
        let gate = &self.circuit.nodes[node as usize];
        let [a, b, c] = match kind {
            Kind::Healthy if node < self.circuit.inputs => return None,
            Kind::Faulty if node == self.site => return None,
            Kind::Healthy => gate.fanins.map(|fanin| Variable::of(fanin, Kind::Healthy)),
            Kind::Faulty => gate.fanins.map(|fanin| self.faulty(fanin)),
            Kind::OnPath => {
                let [healthy, faulty] = [Kind::Healthy, Kind::Faulty].map(|kind| Variable::of(node, kind));
                let variables = [healthy, faulty, Variable::of(self.circuit.ground, Kind::Healthy), variable];
                return Some(Relation { variables, rows: WRONG_ON_PATH });
            }
        };
        Some(Relation { variables: [a, b, c, variable], rows: u16::from_le_bytes([!gate.table, gate.table]) })
    }

    /// A node's value in the faulty circuit.
    #[inline]
    fn faulty(&self, node: u32) -> Variable {
        Variable::of(node, if self.in_cone[node as usize] { Kind::Faulty } else { Kind::Healthy })
    }

    /// Adds a clause whose first literal is now forced. The second is the one that was falsified last.
    pub fn learn(&mut self, clause: Vec<Literal>) {
        let index = self.clauses.len() as u32;
        clause.iter().take(if clause.len() > 1 { 2 } else { 0 }).for_each(|&literal| self.watch(literal, index));
        self.set(clause[0], Cause::Clause(index));
        self.clauses.push(clause);
    }

    fn watch(&mut self, (variable, value): Literal, clause: u32) {
        if self.watchers_of[variable] == 0 {
            self.watchers.push((variable, Default::default()));
            self.watchers_of[variable] = self.watchers.len() as u32;
        }
        self.watchers[self.watchers_of[variable] as usize - 1].1[usize::from(value)].push(clause);
    }

    /// Sets all that is forced, or returns what cannot hold.
    pub fn propagate(&mut self) -> Result<(), Cause> {
        let circuit = self.circuit;
        while let Some(&variable) = self.trail.get(self.propagated) {
            self.propagated += 1;
            let (node, kind) = (variable.node(), variable.kind());
            let (readers, in_cone) = (&circuit.readers[node as usize], self.in_cone[node as usize]);
            self.check(variable)?;
            self.check_clauses(variable)?;
            match kind {
                Kind::OnPath if self.values[variable] == 1 => self.check_onward(node)?,
                Kind::OnPath => {
                    for fanin in circuit.nodes[node as usize].fanins {
                        if self.in_cone[fanin as usize] {
                            self.check_onward(fanin)?;
                        }
                    }
                }
                Kind::Healthy | Kind::Faulty => {
                    if in_cone {
                        self.check(Variable::of(node, Kind::OnPath))?;
                    }
                    for &reader in readers {
                        self.check(Variable::of(reader, kind))?;
                        if !in_cone && self.in_cone[reader as usize] {
                            self.check(Variable::of(reader, Kind::Faulty))?;
                        }
                    }
                }
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn check(&mut self, defined: Variable) -> Result<(), Cause> {
        let Some(relation) = self.relation(defined) else { return Ok(()) };
        self.work += 1;
        let possible = (0..4).fold(relation.rows, |rows, place| rows & self.agreeing(&relation, place));
        if possible == 0 {
            return Err(Cause::Relation(defined));
        }
        for (variable, [zeros, ones, _]) in relation.variables.into_iter().zip(ROWS) {
            if (self.values[variable] == UNKNOWN) & ((possible & zeros == 0) | (possible & ones == 0)) {
                self.set((variable, possible & zeros == 0), Cause::Relation(defined));
            }
        }
        Ok(())
    }

    /// The clause of `Cause::Onward`.
    pub fn onward(&self, node: u32) -> impl Iterator<Item = Literal> + use<'a> {
        let readers =
            self.circuit.readers[node as usize].iter().map(|&reader| (Variable::of(reader, Kind::OnPath), true));
        std::iter::once((Variable::of(node, Kind::OnPath), false)).chain(readers)
    }

    fn check_onward(&mut self, node: u32) -> Result<(), Cause> {
        if self.circuit.nodes[node as usize].is_output {
            return Ok(());
        }
        self.work += 1;
        let mut possible = self.onward(node).filter(|&(variable, value)| self.value(variable) != Some(!value));
        match (possible.next(), possible.next()) {
            (None, _) => return Err(Cause::Onward(node)),
            (Some(only), None) if self.value(only.0).is_none() => self.set(only, Cause::Onward(node)),
            _ => {}
        }
        Ok(())
    }

    #[inline]
    fn check_clauses(&mut self, variable: Variable) -> Result<(), Cause> {
        let Some(list) = (self.watchers_of[variable] as usize).checked_sub(1) else { return Ok(()) };
        let falsified = usize::from(self.values[variable] == 0);
        let (mut watchers, mut outcome) = (std::mem::take(&mut self.watchers[list].1[falsified]), Ok(()));
        self.work += watchers.len() as u64;
        watchers.retain(|&index| {
            let (clause, values) = (&mut self.clauses[index as usize], &self.values);
            let is_false = |(variable, value): Literal| values[variable.index()] == u8::from(!value);
            if clause[0].0 == variable {
                clause.swap(0, 1);
            }
            let other = clause[0];
            if outcome.is_err() || is_false((other.0, !other.1)) {
                return true;
            }
            if let Some(spare) = (2..clause.len()).find(|&at| !is_false(clause[at])) {
                clause.swap(1, spare);
                let watched = clause[1];
                self.watch(watched, index);
                return false;
            }
            match is_false(other) {
                true => outcome = Err(Cause::Clause(index)),
                false => self.set(other, Cause::Clause(index)),
            }
            true
        });
        self.watchers[list].1[falsified] = watchers;
        outcome
    }
}
