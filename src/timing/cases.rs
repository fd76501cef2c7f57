//! The delays that may apply to one pin of a gate, and the order in which the engine tries them.

use super::{CellArc, Condition, Femtoseconds, Transition};
use crate::netlist::Function;

/// A gate with more pins is not examined in all its states.
pub(super) const MOST_ENUMERATED_PINS: usize = 10;

#[derive(Clone, Debug, PartialEq)]
pub(super) enum When {
    Always,
    If(Condition),
    /// Under a condition that reads more than the pins of the gate.
    Unsure,
}

/// One delay from a pin of a gate to its output.
#[derive(Clone, Debug)]
pub(super) struct Case {
    /// What the output changes to.
    pub to: bool,
    /// What the pin must have changed to.
    pub edge: Option<bool>,
    pub when: When,
    pub delay: Femtoseconds,
}

impl Case {
    /// `names` has the pin of the instance that each pin of the gate is.
    pub fn of(arc: &CellArc, names: &[Option<&str>]) -> Case {
        let position = |name: &String| names.iter().position(|&own| own == Some(name)).map(|at| at as u32);
        let when = arc.when.map_or(When::Always, |when| match when.pins.iter().map(position).collect() {
            Some(pins) => When::If(Condition { function: when.function.clone(), pins }),
            None => When::Unsure,
        });
        Case { to: arc.to, edge: arc.edge, when, delay: arc.delay }
    }
}

/// The cases of one direction of the output: those with conditions, then that of an edge, then one that always applies.
///
/// `edges` tells whether a fall and a rise of the pin can cause that change. Where nothing that was offered applies,
/// the slowest counts. The second value tells whether an unsure case had to stand in.
pub(super) fn ordered(offered: &[Case], to: bool, edges: [bool; 2]) -> (Vec<Case>, bool) {
    let fits = |case: &&Case| case.edge.is_none_or(|edge| edges[usize::from(edge)]);
    let mut own = Vec::from_iter(offered.iter().filter(|case| case.to == to).filter(fits));
    if own.is_empty() {
        let slowest = |same: bool| offered.iter().filter(|case| (case.to == to) == same).map(|case| case.delay).max();
        let delay = slowest(true).or(slowest(false)).unwrap_or(0);
        return (vec![Case { to, edge: None, when: When::Always, delay }], false);
    }
    own.sort_by_key(|case| case.delay);
    let (slowest, mut is_unsure) = (own[own.len() - 1].delay, false);
    let [fall, rise] = [false, true].map(|edge| {
        let mut of_edge = own.iter().filter(|case| case.edge.is_none_or(|own| own == edge));
        let plain = of_edge.clone().rfind(|case| case.when == When::Always);
        let found = plain.or_else(|| of_edge.find(|case| case.when == When::Unsure).inspect(|_| is_unsure = true));
        found.map_or(slowest, |case| case.delay)
    });
    let is_binate = edges == [true; 2];
    let conditional = own.iter().filter(|case| matches!(case.when, When::If(_)));
    let mut cases =
        Vec::from_iter(conditional.map(|&case| Case { edge: case.edge.filter(|_| is_binate), ..case.clone() }));
    let plain = |edge, delay| Case { to, edge, when: When::Always, delay };
    cases.extend((is_binate && fall != rise).then(|| plain(Some(rise < fall), fall.min(rise))));
    let last = if is_binate {
        fall.max(rise)
    } else if edges[1] {
        rise
    } else {
        fall
    };
    cases.push(plain(None, last));
    (cases, is_unsure)
}

/// The function's value where bit `k` of `state` is pin `k`.
pub(super) fn value_in(function: &Function, state: usize, scratch: &mut Vec<u64>) -> bool {
    function.evaluate((0..function.pin_count()).map(|pin| (state >> pin) as u64), scratch) & 1 == 1
}

/// The level of a tri-state driver's enable pin at which the net no longer depends on the driver's data pins.
pub(super) fn disabling_level(function: &Function, enable: usize, data: &[usize]) -> Option<bool> {
    if function.pin_count() > MOST_ENUMERATED_PINS {
        return None;
    }
    let scratch = &mut Vec::new();
    let table = Vec::from_iter((0..1 << function.pin_count()).map(|state| value_in(function, state, scratch)));
    let ignores_data = |level: usize| {
        let mut states = (0..table.len()).filter(|state| state >> enable & 1 == level);
        states.all(|state| data.iter().all(|pin| table[state] == table[state ^ 1 << pin]))
    };
    (ignores_data(0) != ignores_data(1)).then(|| ignores_data(1))
}

/// An arc of an enable pin as it acts on a net that is never Z: with the edge that it needs, or not at all.
///
/// If the disabling level is not known, the net is taken to be 0 while it floats, as it is without a pull.
pub(super) fn of_enable<'a>(arc: CellArc<'a>, disabling: Option<bool>) -> Option<CellArc<'a>> {
    let lets_go = match arc.transition {
        Transition::Driven => return None,
        transition => transition == Transition::ToZ,
    };
    match disabling {
        _ if arc.edge.is_some() && disabling.is_none() => Some(arc),
        Some(level) => {
            let edge = level == lets_go;
            arc.edge.is_none_or(|own| own == edge).then_some(CellArc { edge: Some(edge), ..arc })
        }
        None => (arc.to != lets_go).then_some(arc),
    }
}
