//! From the delays of cells, which go by the names of pins, to those of nodes.

use foldhash::HashMap;

use super::{Arc, Condition, Delays, Edges, Femtoseconds, Sink, Window};
use crate::design::record::{Direction, LeafId, LeafPin};
use crate::error::{Error, Result};
use crate::index::{Id, OutputId};
use crate::netlist::{Function, Netlist, Node, NodeId, TypeNames};
use crate::stats::{Assumed, Notes};

/// A function of the pins of these names.
#[derive(Clone, Debug)]
pub(crate) struct CellCondition {
    pub function: Function,
    pub pins: Vec<String>,
}

/// The delay of one kind of change between two pins of an instance.
#[derive(Clone, Copy, Debug)]
pub(crate) struct CellArc<'a> {
    pub input: &'a str,
    pub output: &'a str,
    /// What the output changes to.
    pub to: bool,
    /// What the input must have changed to.
    pub edge: Option<bool>,
    pub when: Option<&'a CellCondition>,
    pub delay: Femtoseconds,
}

/// The setup and hold time of one pin of an instance.
#[derive(Clone, Copy, Debug)]
pub(crate) struct CellCheck<'a> {
    pub pin: &'a str,
    pub window: Window,
}

/// Collects the delays of a netlist. The first that a gate or flip-flop is given count.
pub(crate) struct Annotator<'a> {
    pub netlist: &'a Netlist,
    pub notes: Notes,
    arcs: Vec<Vec<Arc>>,
    /// The first pin of each gate for which arcs were offered, but none from that pin.
    lacking: HashMap<NodeId, &'a str>,
    conditions: HashMap<Condition, u32>,
    /// The nodes of each leaf.
    members: HashMap<LeafId, Vec<NodeId>>,
    delays: Delays,
}

impl<'a> Annotator<'a> {
    pub fn new(netlist: &'a Netlist) -> Self {
        let mut members: HashMap<LeafId, Vec<NodeId>> = HashMap::default();
        for node in netlist.nodes() {
            let leaf = netlist.design().and_then(|design| design.leaf_of(node));
            leaf.into_iter().for_each(|leaf| members.entry(leaf).or_default().push(node));
        }
        let (notes, lacking, conditions, delays) = Default::default();
        Annotator { netlist, notes, arcs: vec![Vec::new(); netlist.node_count()], lacking, conditions, members, delays }
    }

    pub fn pins(&self, leaf: LeafId) -> impl Iterator<Item = LeafPin<'a>> + use<'a> {
        let netlist = self.netlist;
        let pins = netlist.design().into_iter().flat_map(move |design| design.pins_of(leaf));
        pins.map(move |pin| LeafPin { node: netlist.visible(pin.node), ..pin })
    }

    /// The gates that still have no delay.
    pub fn untimed(&self) -> impl Iterator<Item = NodeId> {
        self.netlist
            .gate_nodes()
            .filter(|&gate| self.arcs[gate.index()].is_empty() && !self.netlist.pins(gate).is_empty())
    }

    pub fn time_gate(&mut self, gate: NodeId, delays: Edges) {
        self.arcs[gate.index()] = Arc::alike(self.netlist.pins(gate).len(), delays).collect();
    }

    /// Gives a gate the delays that one with the same pins has in another netlist.
    pub fn copy_gate(&mut self, gate: NodeId, others: &Delays, original: NodeId) {
        for &arc in &others.arcs[original.index()] {
            let when = arc.when.map(|at| self.intern(others.conditions[at as usize].clone()));
            self.arcs[gate.index()].push(Arc { when, ..arc });
        }
        for pin in 0..self.netlist.pins(gate).len() as u32 {
            let wire = others.wires.get(&Sink::Pin(original, pin));
            self.delays.wires.extend(wire.map(|&wire| (Sink::Pin(gate, pin), wire)));
        }
    }

    pub fn time_instance(&mut self, leaf: LeafId, arcs: &[CellArc]) {
        let (outputs, inputs): (Vec<_>, Vec<_>) = self.pins(leaf).partition(|pin| pin.direction == Direction::Output);
        for output in outputs.iter().chain(inputs.iter().filter(|pin| pin.direction == Direction::Inout)) {
            let own: Vec<CellArc> = arcs.iter().filter(|arc| arc.output == output.name).copied().collect();
            let Some(slowest) = own.iter().map(|arc| arc.delay).max() else { continue };
            if !matches!(self.netlist.node(output.node), Node::Gate(_)) {
                self.delays.launches.entry(output.node).or_insert(slowest);
            } else if self.arcs[output.node.index()].is_empty() {
                self.arcs[output.node.index()] = self.of_gate(output.node, &inputs, &own).unwrap_or_default();
            }
        }
    }

    fn of_gate(&mut self, gate: NodeId, inputs: &[LeafPin<'a>], offered: &[CellArc]) -> Option<Vec<Arc>> {
        let names: Vec<Option<&str>> = pin_names(self.netlist.pins(gate), inputs);
        let mut arcs = Vec::new();
        for (&name, pin) in names.iter().zip(0..) {
            let is_tied =
                self.netlist.function(self.netlist.pins(gate)[pin as usize]).is_some_and(|own| own.pin_count() == 0);
            let mut from_pin: Vec<CellArc> = offered.iter().filter(|arc| Some(arc.input) == name).copied().collect();
            if from_pin.is_empty() {
                if let Some(name) = name.filter(|_| !is_tied) {
                    self.lacking.entry(gate).or_insert(name);
                    return None;
                }
                // What a cell reads of its own inside, such as a tri-state driver or the latch of a clock gate.
                from_pin.extend(offered.iter().map(|&arc| CellArc { edge: None, when: None, ..arc }));
            }
            for to in [false, true] {
                let has_own = from_pin.iter().any(|arc| arc.to == to);
                let alike = from_pin.iter().filter(|arc| arc.to == to || !has_own);
                self.add_cases(pin, to, &Vec::from_iter(alike.copied()), &names, &mut arcs);
            }
        }
        Some(arcs)
    }

    /// Orders the arcs of one pin and direction: conditions, then edges, then the one that always applies.
    fn add_cases(&mut self, pin: u32, to: bool, offered: &[CellArc], names: &[Option<&str>], arcs: &mut Vec<Arc>) {
        let (first, mut unsure) = (arcs.len(), Vec::new());
        for arc in offered {
            let position = |name: &String| names.iter().position(|&own| own == Some(name)).map(|at| at as u32);
            let pins = arc.when.map(|when| when.pins.iter().map(position).collect::<Option<Vec<u32>>>());
            match arc.when.zip(pins) {
                Some((_, None)) => unsure.push(arc.delay),
                Some((when, Some(pins))) => {
                    let when = Some(self.intern(Condition { function: when.function.clone(), pins }));
                    arcs.push(Arc { pin, to, edge: arc.edge, when, delay: arc.delay });
                }
                None => arcs.push(Arc { pin, to, edge: arc.edge, when: None, delay: arc.delay }),
            }
        }
        let plain = arcs[first..].iter().filter(|arc| arc.is_plain()).map(|arc| arc.delay).max();
        if plain.is_none() && !unsure.is_empty() {
            let text = "of delays whose conditions read more than the pins of the gate's function, the least counts";
            self.notes.assumptions.add(Assumed::Timing, text);
        }
        let slowest = offered.iter().map(|arc| arc.delay).max();
        let delay = plain.or(unsure.into_iter().min()).or(slowest).unwrap_or(0);
        let mut cases: Vec<Arc> = arcs.drain(first..).filter(|arc| !arc.is_plain()).collect();
        cases.sort_by_key(|arc| (arc.when.is_none(), arc.delay));
        arcs.extend(cases.into_iter().chain([Arc { pin, to, edge: None, when: None, delay }]));
    }

    fn intern(&mut self, condition: Condition) -> u32 {
        *self.conditions.entry(condition).or_insert_with_key(|condition| {
            self.delays.conditions.push(condition.clone());
            self.delays.conditions.len() as u32 - 1
        })
    }

    /// A flip-flop's window is that of the pin that it loads from. With logic in between, it is the widest of all.
    pub fn check_instance(&mut self, leaf: LeafId, checks: &[CellCheck]) {
        let netlist = self.netlist;
        let members = self.members.get(&leaf).into_iter().flatten().copied();
        for state in Vec::from_iter(members.filter(|&node| matches!(netlist.node(node), Node::FlipFlop(_)))) {
            let data = netlist.control(netlist.flip_flop_position(state)).data;
            let is_data = |check: &&CellCheck| self.pins(leaf).any(|pin| pin.name == check.pin && pin.node == data);
            let of_data = checks.iter().filter(is_data).map(|check| check.window).reduce(Window::widest);
            let window = of_data.or_else(|| checks.iter().map(|check| check.window).reduce(Window::widest));
            window.into_iter().for_each(|window| self.set_window(state, window));
        }
    }

    pub fn set_window(&mut self, state: NodeId, window: Window) {
        self.delays.windows.entry(state).or_insert(Window { hold: window.hold.max(-window.setup), ..window });
    }

    /// Times the wire that ends at a pin of an instance.
    pub fn time_wire(&mut self, leaf: LeafId, pin: &str, delays: Edges) {
        let netlist = self.netlist;
        let inputs: Vec<LeafPin> = self.pins(leaf).filter(|pin| pin.direction != Direction::Output).collect();
        let Some(net) = inputs.iter().find(|own| own.name == pin).map(|own| own.node) else { return };
        for &node in self.members.get(&leaf).into_iter().flatten() {
            let names = pin_names(netlist.pins(node), &inputs).into_iter().zip(0..);
            let sinks = names.filter(|&(name, _)| name == Some(pin)).map(|(_, position)| Sink::Pin(node, position));
            self.delays.wires.extend(sinks.map(|sink| (sink, delays)));
            if matches!(netlist.node(node), Node::FlipFlop(_)) {
                let output = OutputId::new(netlist.primary_outputs().len() + netlist.flip_flop_position(node));
                self.delays
                    .wires
                    .extend((netlist.scan_outputs()[output].node == net).then_some((Sink::Output(output), delays)));
            }
        }
    }

    pub fn time_output(&mut self, output: OutputId, delays: Edges) {
        self.delays.wires.insert(Sink::Output(output), delays);
    }

    /// `sources` says where the delays were sought.
    pub fn finish(self, sources: &str) -> Result<Delays> {
        if let Some(gate) = self.untimed().next() {
            let (netlist, others) = (self.netlist, self.untimed().count() - 1);
            let instance = netlist.design().and_then(|design| design.instance_path(gate));
            let instance = instance.map_or(String::new(), |path| format!(" `{path}`"));
            let (name, kind) = (netlist.name_of(gate), TypeNames::new(netlist).of(gate));
            let pin = self.lacking.get(&gate).map_or(String::new(), |pin| format!(" from pin {pin}"));
            let more = if others > 0 { format!(", nor have {others} more") } else { String::new() };
            return Err(Error::input(format!("gate `{name}` ({kind}{instance}) has no delay{pin} in {sources}{more}")));
        }
        Ok(Delays { arcs: self.arcs.into_iter().collect(), notes: self.notes, ..self.delays })
    }
}

/// The pin of an instance that each pin of one of its nodes is. Several on one net are dealt out in their order.
fn pin_names<'a>(nets: &[NodeId], inputs: &[LeafPin<'a>]) -> Vec<Option<&'a str>> {
    let name = |(position, net): (usize, &NodeId)| {
        let earlier = nets[..position].iter().filter(|&other| other == net).count();
        inputs.iter().filter(|pin| pin.node == *net).take(earlier + 1).last().map(|pin| pin.name)
    };
    nets.iter().enumerate().map(name).collect()
}
