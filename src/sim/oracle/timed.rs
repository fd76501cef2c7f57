//! The plain event-driven simulator that the timed engine is tested against: one vector, one strike, a wheel of times.

use std::collections::BTreeMap;
use std::ops::Range;

use crate::netlist::{Netlist, NodeId};
use crate::sim::timed::Endpoint;
use crate::timing::{Arc, Delays, Edges, Femtoseconds, PulseLimit, Sink};

/// The output of a gate or wire.
#[derive(Clone)]
struct Inertial {
    function: bool,
    output: bool,
    /// When the output is going to change.
    due: Vec<Femtoseconds>,
    /// Whether the last of those may still be called off.
    is_open: bool,
}

impl Inertial {
    fn at(value: bool) -> Self {
        Inertial { function: value, output: value, due: Vec::new(), is_open: false }
    }

    /// Its output at that time, given its function then. `timing` gives the delay, and the shortest pulse that passes.
    fn step(
        &mut self,
        now: Femtoseconds,
        function: bool,
        timing: impl FnOnce() -> (Femtoseconds, Femtoseconds),
    ) -> bool {
        let settle = |own: &mut Inertial| {
            own.is_open &= own.due.last() != Some(&now);
            own.output ^= own.due.extract_if(.., |time| *time == now).count() % 2 == 1;
        };
        settle(self);
        if std::mem::replace(&mut self.function, function) != function {
            let (delay, shortest) = timing();
            self.is_open = !self.is_open || self.due.pop_if(|start| now + delay - *start < shortest).is_none();
            self.due.extend(self.is_open.then_some(now + delay));
        }
        settle(self);
        self.output
    }
}

/// For each endpoint, the times at which a clock edge would find it wrong.
pub(crate) fn exposure(
    netlist: &Netlist,
    delays: &Delays,
    endpoints: &[Endpoint],
    inputs: &[bool],
    (site, width): (NodeId, Femtoseconds),
) -> Vec<Vec<Range<Femtoseconds>>> {
    let words: Vec<u64> = inputs.iter().map(|&input| u64::from(input)).collect();
    let good: Vec<bool> = netlist.evaluate(&words, |_, value| value).iter().map(|word| word & 1 == 1).collect();
    let apply = |function: &crate::netlist::Function, pins: &mut dyn Iterator<Item = bool>| {
        function.evaluate(pins.map(u64::from), &mut Vec::new()) & 1 == 1
    };
    let wire = |sink| -> Edges { delays.wires.get(&sink).copied().unwrap_or_default() };
    let whole = |delay| (delay, delay);
    let mut gates: Vec<Inertial> = good.iter().map(|&value| Inertial::at(value)).collect();
    let pins_of = |node| netlist.pins(node).iter().map(|pin| Inertial::at(good[pin.index()])).collect();
    let mut pins: Vec<Vec<Inertial>> = netlist.nodes().map(pins_of).collect();
    let mut ends: Vec<Inertial> = endpoints.iter().map(|end| Inertial::at(good[end.node.index()])).collect();
    let mut changes = vec![Vec::new(); endpoints.len()];

    let mut next = Some(0);
    while let Some(now) = next {
        for &node in netlist.order() {
            if node == site {
                gates[node.index()] = Inertial::at(good[node.index()] ^ (now < width));
            } else if let Some(function) = netlist.function(node) {
                let (own, mut changed) = (&mut pins[node.index()], Vec::new());
                for ((pin, driver), position) in own.iter_mut().zip(netlist.pins(node)).zip(0..) {
                    let (before, driven) = (pin.output, gates[driver.index()].output);
                    let delay = || whole(wire(Sink::Pin(node, position))[usize::from(driven)]);
                    changed.extend((pin.step(now, driven, delay) != before).then_some(position));
                }
                let (value, read) =
                    (apply(function, &mut own.iter().map(|pin| pin.output)), |pin| own[pin as usize].output);
                let applies = |arc: &&Arc| {
                    let condition = arc.when.map(|at| &delays.conditions[at as usize]);
                    let holds =
                        condition.is_none_or(|when| apply(&when.function, &mut when.pins.iter().map(|&pin| read(pin))));
                    arc.to == value && arc.edge.is_none_or(|edge| edge == read(arc.pin)) && holds
                };
                let of_pin = |pin| delays.arcs[node.index()].iter().filter(|arc| arc.pin == pin).find(applies);
                let timing = |&pin: &u32| {
                    let delay = of_pin(pin).map_or(0, |arc| arc.delay);
                    let limit = match delays.limits.get(&(node, pin)) {
                        Some(PulseLimit::Time(time)) => *time,
                        Some(PulseLimit::Share(share)) => (delay as f64 * share).round() as Femtoseconds,
                        None => delay,
                    };
                    (delay, limit.max(1).min(delay))
                };
                let quickest = || changed.iter().map(timing).min().unwrap();
                gates[node.index()].step(now, value, quickest);
            }
        }
        for ((end, endpoint), changes) in ends.iter_mut().zip(endpoints).zip(&mut changes) {
            let (before, driven) = (end.output, gates[endpoint.node.index()].output);
            let delay = || whole(endpoint.output.map_or(0, |output| wire(Sink::Output(output))[usize::from(driven)]));
            changes.extend((end.step(now, driven, delay) != before).then_some(now));
        }
        let due = gates.iter().chain(pins.iter().flatten()).chain(&ends).flat_map(|own| own.due.iter().copied());
        next = due.chain((now < width).then_some(width)).min();
    }

    let widened = |(endpoint, changes): (&Endpoint, Vec<Femtoseconds>)| {
        let strobe = endpoint.strobe.as_ref();
        let counts =
            strobe.is_none_or(|(function, pins)| apply(function, &mut pins.iter().map(|pin| good[pin.index()])));
        let intervals = changes.chunks(2).map(|pair| pair[0] - endpoint.window.hold..pair[1] + endpoint.window.setup);
        intervals.filter(|_| counts).collect()
    };
    endpoints.iter().zip(changes).map(widened).collect()
}

/// For how long each set of endpoints, other than the empty one, is what an edge finds wrong.
pub(crate) fn caught(exposure: &[Vec<Range<Femtoseconds>>]) -> BTreeMap<Vec<usize>, Femtoseconds> {
    let mut ends: Vec<Femtoseconds> = exposure.iter().flatten().flat_map(|times| [times.start, times.end]).collect();
    ends.sort_unstable();
    let mut lengths = BTreeMap::new();
    for pair in ends.windows(2) {
        let is_wrong = |&endpoint: &usize| exposure[endpoint].iter().any(|times| times.contains(&pair[0]));
        *lengths.entry(Vec::from_iter((0..exposure.len()).filter(is_wrong))).or_default() += pair[1] - pair[0];
    }
    lengths.remove(&Vec::new());
    lengths
}

/// Delays of every kind. They are few and small, so that many changes tie.
pub(crate) fn random_delays(netlist: &Netlist, seed: u64) -> Delays {
    use rand::{RngExt, SeedableRng};

    let mut rng = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(seed);
    let (mut delays, variety, most) = (Delays::default(), rng.random_range(1..6), rng.random_range(1..12));
    for node in netlist.nodes() {
        let (pins, style) = (netlist.pins(node).len(), rng.random_range(0..variety));
        let mut arcs: Vec<Arc> = Arc::alike(pins, [rng.random_range(0..=most); 2]).collect();
        if style == 1 {
            arcs = Arc::alike(pins, [(); 2].map(|()| rng.random_range(0..=most))).collect();
        } else if style > 1 {
            arcs.iter_mut().for_each(|arc| arc.delay = rng.random_range(0..=most));
        }
        for arc in arcs.clone().into_iter().filter(|_| style == 3) {
            let function = crate::netlist::generate::random_function(&mut rng);
            let pins = (0..function.pin_count()).map(|_| rng.random_range(0..pins as u32)).collect();
            let when = rng.random_bool(0.6).then_some(delays.conditions.len() as u32);
            delays.conditions.push(crate::timing::Condition { function, pins });
            let edge = (when.is_none() || rng.random()).then(|| rng.random());
            arcs.insert(0, Arc { edge, when, delay: rng.random_range(0..=most), ..arc });
        }
        arcs.sort_by_key(|arc| arc.pin);
        delays.arcs.push(arcs);
        for pin in (0..pins as u32).filter(|_| seed.is_multiple_of(3)) {
            let limits = [PulseLimit::Share(rng.random()), PulseLimit::Time(rng.random_range(0..=most))];
            delays.limits.extend(limits.get(rng.random_range(0..3)).map(|&limit| ((node, pin), limit)));
        }
        for pin in (0..pins as u32).filter(|_| style == 4) {
            delays.wires.insert(Sink::Pin(node, pin), [(); 2].map(|()| rng.random_range(0..=most / 2)));
        }
    }
    for output in crate::index::ids(netlist.scan_outputs().len()).filter(|_| variety == 5) {
        delays.wires.insert(Sink::Output(output), [(); 2].map(|()| rng.random_range(0..=most / 2)));
    }
    delays
}
