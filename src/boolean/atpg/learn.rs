//! From a conflict to a clause that prevents it, cut at the first unique implication point.

use super::circuit::{Literal, Variable};
use super::propagate::{Assignment, Cause, Relation};

pub(super) struct Learner {
    is_seen: Vec<bool>,
    /// The variables that took part in the latest conflict.
    pub involved: Vec<Variable>,
    reasons: Vec<Variable>,
}

impl Learner {
    pub fn new(variables: usize) -> Self {
        Learner { is_seen: vec![false; variables], involved: Vec::new(), reasons: Vec::new() }
    }

    /// A clause that all tests satisfy and the present values do not, its literals by falling level. Only the
    /// first is of its level. It is empty if there is no test.
    pub fn clause(&mut self, state: &Assignment, conflict: Cause) -> Vec<Literal> {
        self.involved.drain(..).for_each(|variable| self.is_seen[variable] = false);
        explain(state, conflict, None, &mut self.reasons);
        let level_of = |variable: Variable| state.records[variable].level;
        let level = self.reasons.iter().map(|&variable| level_of(variable)).max().unwrap_or(0);
        if level == 0 {
            return Vec::new();
        }
        let (mut kept, mut open, mut trail) = (Vec::new(), 0, state.trail.iter().rev());
        let last = loop {
            for variable in self.reasons.drain(..).filter(|&variable| level_of(variable) > 0) {
                if !std::mem::replace(&mut self.is_seen[variable], true) {
                    self.involved.push(variable);
                    if level_of(variable) == level { open += 1 } else { kept.push(variable) }
                }
            }
            let &latest = trail.find(|&&variable| self.is_seen[variable]).expect("a variable is open");
            open -= 1;
            if open == 0 {
                break latest;
            }
            explain(state, state.records[latest].cause, Some(latest), &mut self.reasons);
        };
        kept.retain(|&variable| !self.is_implied(state, variable));
        kept.push(last);
        kept.sort_by_key(|&variable| std::cmp::Reverse(state.records[variable].position));
        kept.into_iter().map(|variable| (variable, state.value(variable) == Some(false))).collect()
    }

    /// Whether the clause's other literals force this one.
    fn is_implied(&mut self, state: &Assignment, variable: Variable) -> bool {
        let cause = state.records[variable].cause;
        explain(state, cause, Some(variable), &mut self.reasons);
        let is_known = |&reason: &Variable| self.is_seen[reason] || state.records[reason].level == 0;
        !matches!(cause, Cause::Choice) && self.reasons.iter().all(is_known)
    }
}

/// Lists variables whose values let `cause` force `implied`, or else make it fail.
fn explain(state: &Assignment, cause: Cause, implied: Option<Variable>, reasons: &mut Vec<Variable>) {
    let other = |(variable, _): Literal| Some(variable).filter(|&variable| Some(variable) != implied);
    reasons.clear();
    match cause {
        Cause::Choice => {}
        Cause::Onward(node) => reasons.extend(state.onward(node).filter_map(other)),
        Cause::Clause(index) => reasons.extend(state.clauses[index as usize].iter().copied().filter_map(other)),
        Cause::Relation(defined) => {
            let relation = state.relation(defined).expect("it has caused something");
            explain_relation(state, &relation, implied, reasons);
        }
    }
}

/// Leaves out each variable that the others do not need, the latest first.
fn explain_relation(state: &Assignment, relation: &Relation, implied: Option<Variable>, reasons: &mut Vec<Variable>) {
    let position = |place: usize| state.records[relation.variables[place]].position;
    let before = implied.map_or(u32::MAX, |implied| state.records[implied].position);
    let (mut excluded, mut agreeing) = (relation.rows, [!0; 4]);
    for (place, &variable) in relation.variables.iter().enumerate() {
        if Some(variable) == implied {
            excluded &= !state.agreeing(relation, place);
        } else if position(place) < before {
            agreeing[place] = state.agreeing(relation, place);
        }
    }
    let mut places = [0, 1, 2, 3];
    places.sort_unstable_by_key(|&place| (std::cmp::Reverse(position(place)), place));
    for place in places {
        let own = std::mem::replace(&mut agreeing[place], !0);
        if agreeing.iter().fold(excluded, |rows, agreeing| rows & agreeing) != 0 {
            agreeing[place] = own;
            reasons.push(relation.variables[place]);
        }
    }
}
