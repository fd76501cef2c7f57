//! A condition without which faults cannot show, and whose BDD is small.
//!
//! A change passes a node only if the pins that no fault can reach let it. It has to pass every
//! post-dominator, and after the last one all nodes of some path. Each such demand is broken into the
//! values that it forces further down, and a piece that is too hard is left out. Leaving out only
//! widens the condition, so it holds in every vector that shows a fault.

use foldhash::{HashMap, HashSet};

use super::spread::Spread;
use super::symbolic::Symbolic;
use crate::boolean::bdd::{Bdd, Bounded};
use crate::index::LutId;
use crate::netlist::lut::{Lut, VARIABLES, compose, sensitivity};

/// What one piece of a condition may cost.
const PIECE_STEPS: u64 = 1 << 13;
/// After so many hard pieces of one demand, the deeper ones are not tried.
const HARD_PIECES: usize = 2;
const PATH_STEPS: u64 = 1 << 15;
/// The demands of paths are taken in up to these distances from the outputs, for as long as that is cheap.
const DISTANCES: [u32; 4] = [2, 6, 24, u32::MAX];

pub(crate) struct Necessary<'a> {
    pub circuit: Symbolic<'a>,
    spread: Spread<'a>,
    widened: HashMap<Lut, Bdd>,
    hard: HashSet<Lut>,
}

impl<'a> Necessary<'a> {
    pub fn new(circuit: Symbolic<'a>) -> Self {
        Necessary { spread: Spread::new(circuit.logic), circuit, widened: HashMap::default(), hard: HashSet::default() }
    }

    /// Holds wherever `demand` does and any faults among `sites` show, alone or together.
    pub fn condition(&mut self, sites: &[LutId], demand: Lut) -> Bounded<Bdd> {
        let logic = self.circuit.logic;
        let nodes: Vec<LutId> = self.spread.up_to_outputs(sites).iter().map(|visit| visit.node).collect();
        self.circuit.manager.charge(2 * nodes.len() as u64)?;
        let passes = |node: LutId| lets_pass(logic.lut(node), |signal| nodes.binary_search(&signal).is_ok());

        let mut condition = self.widen(demand)?;
        // A node is a post-dominator if no edge jumps over it, and no output comes before it.
        let last_site = sites.iter().copied().max().unwrap_or_default();
        let (mut furthest, mut starts, mut onward) = (last_site, sites, &nodes[..]);
        for (index, &node) in nodes.iter().enumerate() {
            if furthest == node && node > last_site {
                let demand = self.widen(passes(node))?;
                condition = self.narrow(condition, &demand);
                (starts, onward) = (&nodes[index..=index], &nodes[index..]);
            }
            if logic.is_output(node) {
                break;
            }
            furthest = logic.readers(node).iter().copied().fold(furthest, LutId::max);
        }

        let mut on_a_path = self.circuit.manager.constant(true);
        for distance in DISTANCES {
            let held_back = self.circuit.manager.hold_back(PATH_STEPS + 16 * onward.len() as u64);
            let outcome = self.some_path(starts, onward, distance, passes);
            self.circuit.manager.grant(held_back);
            let Ok((demand, is_complete)) = outcome else { break };
            on_a_path = demand;
            if is_complete || on_a_path.is(false) {
                break;
            }
        }
        let condition = self.narrow(condition, &on_a_path);
        self.circuit.manager.charge(0).map(|()| condition)
    }

    /// Where some path through `nodes` from a start to an output lets a change pass, judged by the
    /// nodes within that distance of an output; and whether those were all.
    fn some_path(
        &mut self,
        starts: &[LutId],
        nodes: &[LutId],
        within: u32,
        passes: impl Fn(LutId) -> Lut,
    ) -> Bounded<(Bdd, bool)> {
        let (logic, never) = (self.circuit.logic, self.circuit.manager.constant(false));
        // What it takes to get from the pins of a node to an output, and how far that is.
        let mut from_pins: HashMap<LutId, (Bdd, u32)> = HashMap::default();
        let (mut shown, mut is_complete) = (never.clone(), true);
        let starts: HashSet<LutId> = starts.iter().copied().collect();
        for &node in nodes.iter().rev() {
            let (mut onward, mut distance) = (!&never, 0);
            if !logic.is_output(node) {
                (onward, distance) = (never.clone(), u32::MAX);
                for (demand, further) in logic.readers(node).iter().map(|reader| &from_pins[reader]) {
                    (onward, distance) = (self.circuit.manager.or(&onward, demand)?, distance.min(*further));
                }
            }
            // A change that passes a start is covered by one that begins there.
            if starts.contains(&node) {
                shown = self.circuit.manager.or(&shown, &onward)?;
            } else if distance < within {
                let demand = self.widen(passes(node))?;
                onward = self.circuit.manager.and(&onward, &demand)?;
            } else {
                is_complete = false;
            }
            if shown.is(true) {
                break;
            }
            from_pins.insert(node, (onward, distance + u32::from(logic.lut(node).arity() > 1)));
        }
        Ok((shown, is_complete))
    }

    /// Both, if that is cheap, and else the first.
    fn narrow(&mut self, condition: Bdd, further: &Bdd) -> Bdd {
        self.circuit.limited(PIECE_STEPS, |circuit| circuit.manager.and(&condition, further)).unwrap_or(condition)
    }

    /// A function that holds wherever `demand` does.
    fn widen(&mut self, demand: Lut) -> Bounded<Bdd> {
        if let Some(known) = self.widened.get(&demand) {
            return Ok(known.clone());
        }
        let (mut condition, mut failures) = (self.circuit.manager.constant(true), 0);
        for piece in self.pieces(demand)? {
            if failures >= HARD_PIECES || self.hard.contains(&piece) {
                failures += 1;
                continue;
            }
            match self.circuit.limited(PIECE_STEPS, |circuit| circuit.apply(&piece, |_| None)) {
                Ok(function) => condition = self.narrow(condition, &function),
                Err(_) => {
                    self.circuit.manager.charge(0)?;
                    self.hard.insert(piece);
                    failures += 1;
                }
            }
        }
        self.circuit.manager.charge(0)?;
        self.widened.insert(demand, condition.clone());
        Ok(condition)
    }

    /// Demands that together equal `demand` and cannot be broken further, the shallowest first.
    fn pieces(&mut self, demand: Lut) -> Bounded<Vec<Lut>> {
        let (mut pieces, mut seen, mut stack) = (Vec::new(), HashSet::default(), vec![demand]);
        while let Some(demand) = stack.pop() {
            self.circuit.manager.charge(2)?;
            let mut forced = !0;
            for (&signal, variable) in demand.signals().iter().zip(VARIABLES) {
                for (value, rows) in [(false, !variable), (true, variable)] {
                    if demand.table & !rows != 0 {
                        continue;
                    }
                    forced &= rows;
                    match self.circuit.logic.lut(signal) {
                        _ if !seen.insert((signal, value)) => {}
                        lut if lut.arity() == 0 => pieces.push(Lut::of(signal).inverted_if(!value)),
                        lut => stack.push(lut.inverted_if(!value)),
                    }
                }
            }
            pieces.extend((forced != demand.table).then_some(demand));
        }
        pieces.sort_by_key(|piece| piece.signals().iter().map(|&signal| self.circuit.depths[signal]).max());
        Ok(pieces)
    }
}

/// The values of the other signals for which the `reached` ones can change the function.
fn lets_pass(lut: &Lut, reached: impl Fn(LutId) -> bool) -> Lut {
    let pins = || (0..lut.arity()).filter(|&pin| reached(lut.signals()[pin]));
    let for_some_value = |table: u8, pin: usize| {
        table | compose(table, std::array::from_fn(|at| if at == pin { !VARIABLES[at] } else { VARIABLES[at] }))
    };
    let sensitive = pins().fold(0, |table, pin| table | sensitivity(lut.table, pin));
    super::symbolic::with_table(lut, pins().fold(sensitive, for_some_value)).trimmed()
}
