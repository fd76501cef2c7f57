//! From the delays of cells, which go by the names of pins, to those of nodes.

use foldhash::{HashMap, HashSet};

use super::{Arc, CellTiming, Condition, Delays, Edges, Femtoseconds, PulseLimit, Sink, TimingLibrary, Window};
use crate::design::record::{Direction, LeafId, LeafPin};
use crate::error::{Error, Result};
use crate::index::{Id, OutputId};
use crate::netlist::{Function, Netlist, Node, NodeId, TypeNames};
use crate::stats::Notes;

/// A function of the pins of these names.
#[derive(Clone, Debug)]
pub(crate) struct CellCondition {
    pub function: Function,
    pub pins: Vec<String>,
}

/// Whether an output is driven before and after it changes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Transition {
    Driven,
    FromZ,
    /// From 0 to Z counts as a rise, and from 1 to Z as a fall.
    ToZ,
}

/// The delay of one kind of change between two pins of an instance.
#[derive(Clone, Copy, Debug)]
pub(crate) struct CellArc<'a> {
    pub input: &'a str,
    pub output: &'a str,
    /// What the output changes to.
    pub to: bool,
    pub transition: Transition,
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
    library: &'a TimingLibrary,
    pub(super) arcs: Vec<Vec<Arc>>,
    /// The first pin of each gate for which arcs were offered, but none from that pin.
    pub(super) lacking: HashMap<NodeId, &'a str>,
    conditions: HashMap<Condition, u32>,
    /// The nodes of each leaf.
    members: HashMap<LeafId, Vec<NodeId>>,
    /// The nets that several instances drive.
    pub(super) shared: HashSet<NodeId>,
    /// By name. An input of a macro is one, named as in `u_ram/D[3]`.
    pub outputs: HashMap<&'a str, OutputId>,
    pub(super) delays: Delays,
}

impl<'a> Annotator<'a> {
    pub fn new(netlist: &'a Netlist, library: &'a TimingLibrary) -> Self {
        let mut members: HashMap<LeafId, Vec<NodeId>> = HashMap::default();
        for node in netlist.nodes() {
            let leaf = netlist.design().and_then(|design| design.leaf_of(node));
            leaf.into_iter().for_each(|leaf| members.entry(leaf).or_default().push(node));
        }
        let pins =
            netlist.design().into_iter().flat_map(|design| design.leaves().flat_map(|leaf| design.pins_of(leaf)));
        let (drivers, mut is_driven) =
            (pins.filter(|pin| pin.direction != Direction::Input), vec![false; netlist.node_count()]);
        let shared =
            drivers.map(|pin| pin.node).filter(|net| std::mem::replace(&mut is_driven[net.index()], true)).collect();
        let (arcs, outputs) =
            (vec![Vec::new(); netlist.node_count()], netlist.outputs().zip((0..).map(OutputId::new)).collect());
        let (notes, lacking, conditions, delays) = Default::default();
        Annotator { netlist, notes, library, arcs, lacking, conditions, members, shared, outputs, delays }
    }

    /// What the library says of the instance's cell.
    pub fn timing_of(&self, leaf: LeafId) -> Option<&'a CellTiming> {
        self.library.get(self.netlist.design()?.cell_of(leaf))
    }

    pub(super) fn inputs(&self, leaf: LeafId) -> Vec<LeafPin<'a>> {
        self.pins(leaf).filter(|pin| pin.direction != Direction::Output).collect()
    }

    /// The nets on those `inputs` of an instance that the logic within it leads from to these nodes.
    pub(super) fn behind(
        &self,
        leaf: LeafId,
        inputs: &[LeafPin],
        nodes: impl IntoIterator<Item = NodeId>,
    ) -> Vec<NodeId> {
        let (mut open, mut seen, mut found) = (Vec::from_iter(nodes), HashSet::default(), Vec::new());
        while let Some(node) = open.pop() {
            if inputs.iter().any(|pin| pin.node == node) {
                found.push(node);
            } else if self.netlist.design().is_some_and(|design| design.leaf_of(node) == Some(leaf)) {
                open.extend(self.netlist.pins(node).iter().filter(|&&pin| seen.insert(pin)));
            }
        }
        found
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
            self.delays.limits.extend(others.limits.get(&(original, pin)).map(|&limit| ((gate, pin), limit)));
        }
    }

    /// Gives the inputs of macros the windows that those of the same names have in another netlist.
    pub fn copy_macro_windows(&mut self, others: &Delays) {
        self.delays.macro_windows.clone_from(&others.macro_windows);
    }

    /// Sets the shortest pulse that passes from an input of an instance to an output, or from all to all.
    pub fn limit_pulses(&mut self, leaf: LeafId, path: Option<(&str, &str)>, limit: PulseLimit) {
        let (inputs, outputs) = (self.inputs(leaf), self.pins(leaf).filter(|pin| pin.direction != Direction::Input));
        for gate in outputs.filter(|pin| path.is_none_or(|(_, output)| pin.name == output)).map(|pin| pin.node) {
            let names = pin_names(self.netlist.pins(gate), &inputs).into_iter().zip(0..);
            let pins = names.filter(|&(name, _)| path.is_none_or(|(input, _)| name == Some(input)));
            self.delays.limits.extend(pins.map(|(_, pin)| ((gate, pin), limit)));
        }
    }

    pub(super) fn intern(&mut self, condition: Condition) -> u32 {
        *self.conditions.entry(condition).or_insert_with_key(|condition| {
            self.delays.conditions.push(condition.clone());
            self.delays.conditions.len() as u32 - 1
        })
    }

    /// The flip-flops of an instance.
    fn states(&self, leaf: LeafId) -> impl Iterator<Item = NodeId> {
        let members = self.members.get(&leaf).into_iter().flatten().copied();
        members.filter(|&node| matches!(self.netlist.node(node), Node::FlipFlop(_)))
    }

    /// The name of the output that an input of a macro is.
    fn macro_input(&self, leaf: LeafId, pin: &str) -> Option<&'a str> {
        let name = format!("{}/{pin}", self.netlist.design()?.path_of(leaf));
        self.outputs.get_key_value(name.as_str()).map(|(&name, _)| name)
    }

    /// Whether the instance has a flip-flop without a window, or is a macro of which no input has one.
    pub fn lacks_windows(&self, leaf: LeafId) -> bool {
        if self.states(leaf).next().is_some() {
            return self.states(leaf).any(|state| !self.delays.windows.contains_key(&state));
        }
        let inputs = Vec::from_iter(self.pins(leaf).filter_map(|pin| self.macro_input(leaf, pin.name)));
        !inputs.is_empty() && !inputs.iter().any(|&name| self.delays.macro_windows.contains_key(name))
    }

    /// A flip-flop's window is the widest of the pins that it loads from. Each input of a macro has its own.
    ///
    /// A set or clear pin is left out: what SDF 2.1 calls its hold time is its removal time.
    pub fn check_instance(&mut self, leaf: LeafId, checks: &[CellCheck]) {
        if checks.is_empty() {
            return;
        }
        let (netlist, inputs, states) = (self.netlist, self.inputs(leaf), Vec::from_iter(self.states(leaf)));
        for &state in &states {
            let control = netlist.control(netlist.flip_flop_position(state));
            let data = self.behind(leaf, &inputs, [control.data]);
            let forcing =
                self.behind(leaf, &inputs, [control.clear, control.preset].into_iter().flatten().map(|pin| pin.net));
            let widest = |is_wanted: &dyn Fn(&NodeId) -> bool| {
                let is_on = |check: &&CellCheck| inputs.iter().any(|pin| pin.name == check.pin && is_wanted(&pin.node));
                checks.iter().filter(is_on).map(|check| check.window).reduce(Window::widest)
            };
            let window = widest(&|net| data.contains(net) && !forcing.contains(net));
            if let Some(window) =
                window.or_else(|| widest(&|net| data.contains(net))).or_else(|| widest(&|net| !forcing.contains(net)))
            {
                self.set_window(state, window);
            }
        }
        for check in checks.iter().filter(|_| states.is_empty()) {
            if let Some(name) = self.macro_input(leaf, check.pin) {
                self.delays.macro_windows.entry(name.to_owned()).or_insert(check.window.at_least_empty());
            }
        }
    }

    pub fn set_window(&mut self, state: NodeId, window: Window) {
        self.delays.windows.entry(state).or_insert(window.at_least_empty());
    }

    /// Times the wire that ends at a pin of an instance.
    pub fn time_wire(&mut self, leaf: LeafId, pin: &str, delays: Edges) {
        let (netlist, inputs) = (self.netlist, self.inputs(leaf));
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
pub(super) fn pin_names<'a>(nets: &[NodeId], inputs: &[LeafPin<'a>]) -> Vec<Option<&'a str>> {
    let name = |(position, net): (usize, &NodeId)| {
        let earlier = nets[..position].iter().filter(|&other| other == net).count();
        inputs.iter().filter(|pin| pin.node == *net).take(earlier + 1).last().map(|pin| pin.name)
    };
    nets.iter().enumerate().map(name).collect()
}
