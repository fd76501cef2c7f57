//! A netlist with delays, as the timed engine sees it.
//!
//! A *stage* is an input, a gate, or a buffer that stands for a wire with a delay. Only what leads to an *endpoint* is
//! kept: a flip-flop's input or an output, with the window of setup and hold time in which a wrong value is caught.

use std::ops::Range;

use foldhash::HashMap;

use super::words::{Terms, Wide, Word};
use crate::index::{Id, InputId, OutputId, ids, index_type};
use crate::netlist::{Function, GateKind, Lists, Netlist, NodeId};
use crate::timing::{Arc, Condition, Delays, Femtoseconds, PulseLimit, Sink, Window};

index_type! {
    /// An input, gate or wire of a `Circuit`. Each comes after those that it reads.
    StageId
}

/// A net at which a wrong value counts.
#[derive(Clone, Debug)]
pub(crate) struct Endpoint {
    pub node: NodeId,
    /// The scan output that it is, if any: a wire may lead there.
    pub output: Option<OutputId>,
    pub window: Window,
    /// It counts only where this function of these nets is 1 in the fault-free run.
    pub strobe: Option<(Function, Vec<NodeId>)>,
}

/// An endpoint, as attached to the stage that drives it.
#[derive(Clone, Copy)]
pub(super) struct Listener {
    /// Its position among the endpoints.
    pub endpoint: usize,
    pub window: Window,
    pub strobe: Option<StageId>,
}

#[derive(Clone)]
pub(super) enum Delay {
    /// The same for a fall and a rise.
    Even(Femtoseconds),
    /// Of a fall and a rise.
    Edges([Femtoseconds; 2]),
    /// It depends on the pin's edge or on other pins: the first of these `Circuit::arcs` that applies gives it.
    Cases(Range<u32>),
}

#[derive(Clone)]
pub(super) struct Pin {
    pub driver: StageId,
    pub delay: Delay,
}

#[derive(Clone, Copy)]
pub(super) struct Stage {
    /// A position in `Circuit::functions`. An input has no pins, and any function.
    function: u32,
    pub least_delay: Femtoseconds,
    /// Whether that is its only delay.
    pub is_even: bool,
    /// Whether some pin is in `Circuit::limits`.
    pub has_limits: bool,
}

#[derive(Default)]
pub(crate) struct Circuit {
    pub(super) stages: Vec<Stage>,
    pub(super) pins: Lists<Pin>,
    /// Once for each pin, and only those that lead to an endpoint.
    pub(super) readers: Lists<StageId>,
    /// By stage: the endpoints that it drives, as positions in `listeners`.
    pub(super) heard_by: Lists<u32>,
    pub(super) listeners: Vec<Listener>,
    pub(super) arcs: Vec<Arc>,
    pub(super) conditions: Vec<Condition>,
    /// By stage and pin.
    limits: HashMap<(StageId, usize), PulseLimit>,
    /// The scan inputs that are used, in rising order.
    pub(super) inputs: Vec<(InputId, StageId)>,
    /// For each node with a path to an endpoint.
    pub(super) stage_of: Vec<Option<StageId>>,
    functions: Vec<Function>,
}

impl Circuit {
    /// Nodes that `delays` does not know take no time.
    pub fn new(netlist: &Netlist, delays: &Delays, endpoints: &[Endpoint]) -> Circuit {
        let mut functions: Vec<Function> = netlist.types().iter().map(|kind| kind.function.clone()).collect();
        let buffer = functions.len() as u32;
        functions.push(Function::primitive(GateKind::Buf, 1));
        let mut circuit = Circuit { functions, conditions: delays.conditions.clone(), ..Circuit::default() };
        let through_wire = |circuit: &mut Circuit, driver: StageId, sink: Option<Sink>| match sink
            .and_then(|sink| delays.wires.get(&sink))
            .filter(|&&wire| wire != [0; 2])
        {
            Some(&wire) => circuit.add(buffer, &[driver], &Vec::from_iter(Arc::alike(1, wire))),
            None => driver,
        };

        let is_heard = netlist.fan_in(endpoints.iter().map(|endpoint| endpoint.node));
        let strobes = endpoints.iter().filter_map(|endpoint| endpoint.strobe.as_ref());
        let is_in_strobe = netlist.fan_in(strobes.flat_map(|(_, pins)| pins).copied());
        let (mut stage_of, mut drivers) = (vec![None; netlist.node_count()], Vec::new());
        let known = |stage_of: &[Option<StageId>], node: NodeId| stage_of[node.index()].expect("drivers come first");
        for node in netlist.depth_first_order() {
            if is_heard[node.index()] || is_in_strobe[node.index()] {
                drivers.clear();
                for (&driver, pin) in netlist.pins(node).iter().zip(0..) {
                    drivers.push(through_wire(&mut circuit, known(&stage_of, driver), Some(Sink::Pin(node, pin))));
                }
                let function = netlist.type_of(node).map_or(buffer, |kind| kind.index() as u32);
                let arcs = if node.index() < delays.arcs.len() { &delays.arcs[node.index()] } else { &[] };
                let stage = circuit.add(function, &drivers, arcs);
                for pin in 0..drivers.len() {
                    if let Some(&limit) =
                        delays.limits.get(&(node, pin as u32)).filter(|&&own| own != PulseLimit::WHOLE_DELAY)
                    {
                        circuit.limits.insert((stage, pin), limit);
                        circuit.stages[stage].has_limits = true;
                    }
                }
                stage_of[node.index()] = Some(stage);
            }
        }
        let inputs = netlist.scan_inputs().iter().zip(ids(netlist.scan_inputs().len()));
        circuit.inputs = inputs.filter_map(|(node, input)| Some((input, stage_of[node.index()]?))).collect();

        let mut heard = Vec::new();
        for (position, endpoint) in endpoints.iter().enumerate() {
            let strobe = endpoint.strobe.as_ref().map(|(function, pins)| {
                circuit.functions.push(function.clone());
                let drivers: Vec<StageId> = pins.iter().map(|&pin| known(&stage_of, pin)).collect();
                circuit.add(circuit.functions.len() as u32 - 1, &drivers, &[])
            });
            heard.push(through_wire(&mut circuit, known(&stage_of, endpoint.node), endpoint.output.map(Sink::Output)));
            circuit.listeners.push(Listener { endpoint: position, window: endpoint.window, strobe });
        }
        circuit.connect(&heard);
        circuit.stage_of =
            stage_of.into_iter().zip(is_heard).map(|(stage, is_heard)| stage.filter(|_| is_heard)).collect();
        circuit
    }

    fn add(&mut self, function: u32, drivers: &[StageId], arcs: &[Arc]) -> StageId {
        let mut of_pins = arcs.chunk_by(|one, next| one.pin == next.pin);
        let pin = |&driver: &StageId| {
            let own = of_pins.next().unwrap_or_default();
            let first = |to: bool| own.iter().find(|arc| arc.to == to).map_or(0, |arc| arc.delay);
            let edges = [first(false), first(true)];
            let delay = if own.iter().any(|arc| arc.delay != edges[usize::from(arc.to)]) {
                self.arcs.extend(own);
                Delay::Cases((self.arcs.len() - own.len()) as u32..self.arcs.len() as u32)
            } else if edges[0] == edges[1] {
                Delay::Even(edges[0])
            } else {
                Delay::Edges(edges)
            };
            Pin { driver, delay }
        };
        self.pins.push(drivers.iter().map(pin));
        let least_delay = arcs.iter().map(|arc| arc.delay).min().unwrap_or(0);
        let is_even = arcs.iter().all(|arc| arc.delay == least_delay);
        self.stages.push(Stage { function, least_delay, is_even, has_limits: false });
        StageId::new(self.stages.len() - 1)
    }

    /// Lists the readers and listeners of each stage, given the stage of each listener.
    fn connect(&mut self, heard: &[StageId]) {
        let count = self.stages.len();
        self.heard_by = Lists::grouped(count, heard.iter().map(|stage| stage.index()).zip(0..));
        let mut matters: Vec<bool> = self.heard_by.iter().map(|listeners| !listeners.is_empty()).collect();
        for stage in ids::<StageId>(count).rev() {
            self.pins[stage].iter().for_each(|pin| matters[pin.driver] |= matters[stage]);
        }
        let reads = |stage: StageId| self.pins[stage].iter().map(move |pin| (pin.driver.index(), stage));
        self.readers = Lists::grouped(count, ids(count).filter(|&stage: &StageId| matters[stage]).flat_map(reads));
    }

    pub fn len(&self) -> usize {
        self.stages.len()
    }

    /// The scan inputs that matter, in rising order.
    pub fn inputs(&self) -> impl ExactSizeIterator<Item = InputId> {
        self.inputs.iter().map(|&(input, _)| input)
    }

    /// Whether the node has a path to an endpoint.
    pub fn hears(&self, node: NodeId) -> bool {
        self.stage_of[node.index()].is_some()
    }

    #[inline(always)]
    pub(super) fn function(&self, stage: StageId) -> &Function {
        &self.functions[self.stages[stage].function as usize]
    }

    /// How much shorter than the delay of its last edge, which comes from that pin, a pulse may leave the stage.
    #[inline(always)]
    pub(super) fn allowance(&self, stage: StageId, pin: usize, delay: Femtoseconds) -> Femtoseconds {
        let limit = if self.stages[stage].has_limits { self.limits.get(&(stage, pin)) } else { None };
        limit.map_or(0, |limit| limit.allowance(delay))
    }

    /// Whether all that a pulse here does, it does through one pin.
    pub(super) fn is_inner(&self, stage: StageId) -> bool {
        self.readers[stage].len() == 1 && self.heard_by[stage].is_empty()
    }

    /// With room for any of its functions and conditions.
    pub(super) fn terms<W: Word>(&self) -> Terms<W> {
        let all = self.functions.iter().chain(self.conditions.iter().map(|condition| &condition.function));
        Terms::new(all.map(|function| function.pin_count() + function.steps().len()).max().unwrap_or(0))
    }

    /// Computes every stage from the inputs, which are in `values` already.
    #[inline(always)]
    pub(super) fn settle(&self, values: &mut [Wide]) {
        let (mut terms, mut is_input) = (self.terms(), vec![false; self.len()]);
        self.inputs.iter().for_each(|&(_, stage)| is_input[stage] = true);
        for stage in ids::<StageId>(self.len()) {
            if !is_input[stage] {
                for (position, pin) in self.pins[stage].iter().enumerate() {
                    *terms.pin(position) = values[pin.driver];
                }
                values[stage] = terms.evaluate(self.function(stage));
            }
        }
    }
}
