//! Finds the flip-flop or latch in a table of transitions.
//!
//! Inputs *force* a value if every change that ends in them gives it. A table whose state otherwise changes on one
//! edge of one pin is a flip-flop, and the forcing inputs are its clear and preset. One without such an edge is a latch.

use super::partial::formula;
use crate::design::StorageSpec;
use crate::design::cells::Tie;

/// One input has just changed. Bit `k` of `inputs` is input `k`, after the change.
#[derive(Clone, Copy)]
pub(super) struct Change {
    pub inputs: usize,
    pub pin: usize,
    pub state: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
struct Edge {
    pin: usize,
    rises: bool,
}

impl Change {
    pub fn rises(self) -> bool {
        self.inputs >> self.pin & 1 == 1
    }
}

/// The next state after each change: None for X.
pub(super) struct Transitions {
    width: usize,
    next: Vec<Option<bool>>,
    /// The inputs that take part in the logic.
    pins: Vec<usize>,
    /// The values of the inputs that count: those where the other pins are as they must be.
    points: Vec<usize>,
}

pub(super) struct Inferred {
    pub storage: StorageSpec,
    /// For each input.
    pub ties: Vec<Option<Tie>>,
    /// Whether the table gives X for changes between 0 and 1 that can happen.
    pub has_gaps: bool,
}

/// The level that a pin must have, since all entries for its other level are X.
pub(super) fn needed_level(pin: usize, width: usize, is_known: impl Fn(usize) -> bool) -> Option<bool> {
    let is_known_at =
        |level: bool| (0..1_usize << width).any(|inputs| (inputs >> pin & 1 == 1) == level && is_known(inputs));
    let (low, high) = (is_known_at(false), is_known_at(true));
    (low != high).then_some(high)
}

/// Whether the inputs have the levels that `ties` asks for.
pub(super) fn meets(ties: &[Option<Tie>], inputs: usize) -> bool {
    ties.iter().enumerate().all(|(pin, tie)| *tie != Some(Tie::Level(inputs >> pin & 1 == 0)))
}

impl Transitions {
    pub fn new(width: usize, next: impl FnMut(Change) -> Option<bool>) -> Self {
        let (pins, points): (Vec<_>, Vec<_>) = ((0..width).collect(), (0..1 << width).collect());
        let changes = points.iter().flat_map(|&inputs| changes_to(&pins, inputs));
        Transitions { width, next: changes.map(next).collect(), pins, points }
    }

    fn after(&self, change: Change) -> Option<bool> {
        self.next[(change.inputs * self.width + change.pin) * 2 + usize::from(change.state)]
    }

    fn changes(&self) -> impl Iterator<Item = Change> {
        self.points.iter().flat_map(|&inputs| changes_to(&self.pins, inputs))
    }

    /// Whether any change between 0 and 1 sets the state, and does not just keep or lose it.
    pub fn sets_its_state(&self) -> bool {
        self.changes().any(|change| self.after(change) == Some(!change.state))
    }

    /// `names` has the inputs, and then the state.
    pub fn infer(mut self, names: &[String]) -> Result<Inferred, String> {
        let ties = self.drop_idle_pins();
        let mut forced = vec![None; 1 << self.width];
        for &inputs in &self.points {
            let mut results = changes_to(&self.pins, inputs).map(|change| self.after(change));
            let first = results.next().flatten();
            forced[inputs] = first.filter(|_| results.all(|result| result == first));
        }
        let mut edges = self.active_edges(&forced);
        while edges.len() > 1 {
            if !edges.iter().any(|&edge| self.force_by_edge(edge, &mut forced)) {
                return Err("its state changes on more than one edge".into());
            }
            edges = self.active_edges(&forced);
        }
        // Inputs that give nothing but X, as set and clear together often do, are left open.
        let is_known = |&inputs: &usize| changes_to(&self.pins, inputs).any(|change| self.after(change).is_some());
        let has_gaps =
            self.changes().any(|change| self.after(change).is_none() && forced[change.inputs] != Some(!change.state));
        let mut levels = vec![None; 1 << self.width];
        self.points.iter().filter(|inputs| is_known(inputs)).for_each(|&inputs| levels[inputs] = Some(forced[inputs]));
        let mut storage = match edges.first() {
            Some(&clock) => self.flip_flop(clock, &levels, names),
            None => latch(levels, &names[..self.width]),
        };
        storage.variables[0] = names[self.width].clone();
        Ok(Inferred { storage, ties, has_gaps })
    }

    /// Takes out the power pins and notifiers.
    fn drop_idle_pins(&mut self) -> Vec<Option<Tie>> {
        let is_known = |inputs| changes_to(&self.pins, inputs).any(|change| self.after(change).is_some());
        let mut ties: Vec<_> =
            (0..self.width).map(|pin| needed_level(pin, self.width, is_known).map(Tie::Level)).collect();
        self.points.retain(|&inputs| meets(&ties, inputs));
        self.pins.retain(|&pin| ties[pin].is_none());
        for pin in self.pins.clone() {
            let is_ignored = |change: Change| match self.after(change) {
                result if change.pin != pin => {
                    result == self.after(Change { inputs: change.inputs ^ 1 << pin, ..change })
                }
                None => true,
                // The others then give the same value by their levels.
                result => {
                    let mut others = changes_to(&self.pins, change.inputs).filter(|other| other.pin != pin);
                    result == Some(change.state) || others.all(|other| self.after(other) == result)
                }
            };
            if self.pins.len() > 1 && self.changes().all(is_ignored) {
                let spoils = self.changes().any(|change| change.pin == pin && self.after(change).is_none());
                ties[pin] = spoils.then_some(Tie::Still);
                self.pins.retain(|&known| known != pin);
            }
        }
        ties
    }

    fn active_edges(&self, forced: &[Option<bool>]) -> Vec<Edge> {
        let mut edges = Vec::new();
        for change in self.changes().filter(|change| forced[change.inputs].is_none()) {
            let edge = Edge { pin: change.pin, rises: change.rises() };
            if self.after(change) == Some(!change.state) && !edges.contains(&edge) {
                edges.push(edge);
            }
        }
        edges
    }

    /// Takes an edge for a clear or preset, if it gives one value that lasts while its pin stays.
    fn force_by_edge(&self, edge: Edge, forced: &mut [Option<bool>]) -> bool {
        let is_inside = |&inputs: &usize| (inputs >> edge.pin & 1 == 1) == edge.rises && forced[inputs].is_none();
        let region: Vec<usize> = self.points.iter().copied().filter(is_inside).collect();
        let keeps = |value: bool| {
            let mut changes = region.iter().flat_map(|&inputs| changes_to(&self.pins, inputs));
            changes.all(|change| (change.pin != edge.pin && change.state != value) || self.after(change) == Some(value))
        };
        let value = [false, true].into_iter().find(|&value| keeps(value));
        region.iter().for_each(|&inputs| forced[inputs] = value);
        value.is_some()
    }

    fn flip_flop(&self, clock: Edge, levels: &[Option<Option<bool>>], names: &[String]) -> StorageSpec {
        let next = |at: usize| {
            let (inputs, state) = (at % levels.len(), at >= levels.len());
            let change = Change { inputs, pin: clock.pin, state };
            self.after(change).filter(|_| change.rises() == clock.rises && levels[inputs] == Some(None))
        };
        let forcing = |value: bool| {
            // Where the clear wins, the preset may be anything.
            let entry = |level: &Option<Option<bool>>| level.filter(|&level| !value || level != Some(false));
            let table = levels.iter().map(|level| entry(level).map(|level| level == Some(value))).collect();
            levels.contains(&Some(Some(value))).then(|| formula(table, &names[..self.width]))
        };
        StorageSpec {
            next: Some(formula((0..2 * levels.len()).map(next).collect(), names)),
            clock: Some(literal(&names[clock.pin], clock.rises)),
            clear: forcing(false),
            preset: forcing(true),
            ..StorageSpec::default()
        }
    }
}

fn changes_to(pins: &[usize], inputs: usize) -> impl Iterator<Item = Change> {
    pins.iter().flat_map(move |&pin| [false, true].map(|state| Change { inputs, pin, state }))
}

fn literal(name: &str, level: bool) -> String {
    format!("{}{name}", if level { "" } else { "!" })
}

/// `levels` has for each value of the inputs what they force, if it matters.
fn latch(mut levels: Vec<Option<Option<bool>>>, names: &[String]) -> StorageSpec {
    // A pin that forces a value by itself is a clear or preset.
    let [clear, preset] = [false, true].map(|value| {
        let candidates = (0..names.len()).flat_map(|pin| [(pin, false), (pin, true)]);
        let region =
            |(pin, level): (usize, bool)| (0..1 << names.len()).filter(move |at| (at >> pin & 1 == 1) == level);
        let forces = |&candidate: &(usize, bool)| {
            let known = || region(candidate).filter_map(|at: usize| levels[at]);
            known().next().is_some() && known().all(|level| level == Some(value))
        };
        let (pin, level) = candidates.into_iter().find(forces)?;
        region((pin, level)).for_each(|at| levels[at] = None);
        Some(literal(&names[pin], level))
    });
    let opens = levels.iter().flatten().any(Option::is_some);
    let enable = opens.then(|| formula(levels.iter().map(|level| level.map(|level| level.is_some())).collect(), names));
    let data = opens.then(|| formula(levels.iter().map(|level| level.flatten()).collect(), names));
    StorageSpec { next: data, clock: enable, clear, preset, is_latch: true, ..StorageSpec::default() }
}
