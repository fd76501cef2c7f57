//! The delays of one netlist, by node and pin.

use foldhash::HashMap;

use super::{Femtoseconds, Time};

use crate::error::Error;
use crate::index::{Id, OutputId};
use crate::netlist::{Function, Lists, Netlist, NodeId};
use crate::stats::Notes;

/// The delay of a fall, and that of a rise.
pub(crate) type Edges = [Femtoseconds; 2];

/// One way in which a change of a gate's pin reaches its output.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Arc {
    pub pin: u32,
    /// What the output changes to.
    pub to: bool,
    /// What the pin must have changed to.
    pub edge: Option<bool>,
    /// A position in `Delays::conditions`.
    pub when: Option<u32>,
    pub delay: Femtoseconds,
}

impl Arc {
    /// The arcs of a gate whose pins are all alike.
    pub fn alike(pins: usize, delays: Edges) -> impl Iterator<Item = Arc> {
        let arc = move |pin, to| Arc { pin, to, edge: None, when: None, delay: delays[usize::from(to)] };
        (0..pins as u32).flat_map(move |pin| [arc(pin, false), arc(pin, true)])
    }
}

/// A function of some of a gate's pins, just after they changed.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Condition {
    pub function: Function,
    pub pins: Vec<u32>,
}

/// The shortest pulse that leaves a gate, if that is less than the delay of the pulse's last edge.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum PulseLimit {
    Time(Femtoseconds),
    /// Of that delay.
    Share(f64),
}

impl PulseLimit {
    /// That of a purely inertial delay.
    pub const WHOLE_DELAY: PulseLimit = PulseLimit::Share(1.0);

    /// How much shorter than that delay a pulse may be, and still pass.
    pub fn allowance(self, delay: Femtoseconds) -> Femtoseconds {
        let limit = match self {
            PulseLimit::Time(time) => time,
            PulseLimit::Share(share) => (delay as f64 * share).round() as Femtoseconds,
        };
        (delay - limit.max(1)).max(0)
    }
}

/// Where a wire ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Sink {
    Pin(NodeId, u32),
    Output(OutputId),
}

/// A flip-flop may load any value that its input has from `setup` before the edge to `hold` after it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Window {
    pub setup: Femtoseconds,
    pub hold: Femtoseconds,
}

impl Window {
    pub fn length(self) -> Femtoseconds {
        self.setup + self.hold
    }

    /// The same, with a hold time that does not end before the setup time starts.
    pub fn at_least_empty(self) -> Window {
        Window { hold: self.hold.max(-self.setup), ..self }
    }

    /// The one that spans the longer setup and the longer hold time.
    pub fn widest(self, other: Window) -> Window {
        Window { setup: self.setup.max(other.setup), hold: self.hold.max(other.hold) }
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Delays {
    /// By node, in the order of the pins. Of those for one pin and direction, the first that applies counts, and the
    /// last is plain. Glue has none, and takes no time.
    pub arcs: Lists<Arc>,
    pub conditions: Vec<Condition>,
    pub wires: HashMap<Sink, Edges>,
    /// By gate and pin. Without one, a pulse must be as long as its delay.
    pub limits: HashMap<(NodeId, u32), PulseLimit>,
    /// By the state of the flip-flop.
    pub windows: HashMap<NodeId, Window>,
    /// By the name of the output that an input of a macro is.
    pub macro_windows: HashMap<String, Window>,
    /// Why windows are missing that the library has. It matters unless the user gives a window.
    pub unread_windows: Option<Error>,
    /// From the clock to the net that a flip-flop drives.
    pub launches: HashMap<NodeId, Femtoseconds>,
    pub notes: Notes,
}

impl Delays {
    /// That of a flip-flop's input or a macro's, if it has one.
    pub fn window_at(&self, netlist: &Netlist, output: OutputId) -> Option<Window> {
        match output.index().checked_sub(netlist.primary_outputs().len()) {
            Some(flip_flop) => self.windows.get(&netlist.flip_flops()[flip_flop].state).copied(),
            None => self.macro_windows.get(&netlist.primary_outputs()[output].name).copied(),
        }
    }

    /// The longest way from an input or a clock edge to an output or a flip-flop, its setup time included.
    pub fn critical_path(&self, netlist: &Netlist) -> Time {
        let wire = |sink| self.wires.get(&sink).copied().unwrap_or_default();
        let mut arrivals: Vec<Edges> = vec![[0; 2]; netlist.node_count()];
        let mut senses = HashMap::default();
        for &node in netlist.order() {
            let mut latest = [self.launches.get(&node).copied().unwrap_or(0); 2];
            let untimed = Arc::alike(netlist.pins(node).len(), [0; 2]).filter(|_| self.arcs[node.index()].is_empty());
            for arc in self.arcs[node.index()].iter().copied().chain(untimed) {
                let function = netlist.function(node).expect("it has pins");
                let can_cause =
                    senses.entry(netlist.type_of(node)).or_insert_with(|| causes(function))[arc.pin as usize];
                let (before, wire) =
                    (arrivals[netlist.pins(node)[arc.pin as usize].index()], wire(Sink::Pin(node, arc.pin)));
                for edge in [false, true].into_iter().filter(|&edge| arc.edge.is_none_or(|own| own == edge)) {
                    if can_cause[usize::from(edge != arc.to)] {
                        let arrival = before[usize::from(edge)].saturating_add(wire[usize::from(edge)] + arc.delay);
                        latest[usize::from(arc.to)] = latest[usize::from(arc.to)].max(arrival);
                    }
                }
            }
            arrivals[node.index()] = latest;
        }
        let end = |(position, output): (usize, &crate::netlist::Output)| {
            let window = self.window_at(netlist, OutputId::new(position));
            let (arrival, wire) = (arrivals[output.node.index()], wire(Sink::Output(OutputId::new(position))));
            let latest = arrival[0].saturating_add(wire[0]).max(arrival[1].saturating_add(wire[1]));
            latest.saturating_add(window.map_or(0, |window| window.setup))
        };
        Time(netlist.scan_outputs().iter().enumerate().map(end).fold(0, i64::max))
    }
}

/// For each pin, whether the output may follow it, and whether it may go the other way.
pub(crate) fn causes(function: &Function) -> Vec<[bool; 2]> {
    let mut polarities = vec![[false; 2]; 1 + function.pin_count() + function.steps().len()];
    polarities[function.result().index()][usize::from(function.result().is_inverted())] = true;
    for (position, step) in function.steps().iter().enumerate().rev() {
        let own = polarities[1 + function.pin_count() + position];
        for (term, way) in step.arguments.iter().flat_map(|term| [(term, 0), (term, 1)]) {
            let is_xor = step.operator == crate::netlist::Operator::Xor;
            polarities[term.index()][way] |=
                own[way ^ usize::from(term.is_inverted())] || (is_xor && own != [false; 2]);
        }
    }
    polarities[1..=function.pin_count()].to_vec()
}
