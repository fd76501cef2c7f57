//! Delays from a library's tables, as static timing analysis finds them before there is a layout.
//!
//! A net's load is that of the pins on it. Its slew is the worst that any arc gives it, and 0 at the inputs.

use super::{
    Annotator, CellArc, CellCheck, CellTiming, Femtoseconds, LONGEST, Quantity, TableArc, TimingLibrary, Window,
};
use crate::design::record::{Design, Direction, LeafId};
use crate::netlist::{Netlist, NodeId};

/// A flip-flop comes before its clock in the order of a netlist. Each pass settles the slews behind one more of them.
const PASSES: usize = 3;

pub(crate) struct Calculation<'a> {
    instances: Vec<Instance<'a>>,
    /// By node: while it falls, and while it rises.
    loads: Vec<[f64; 2]>,
    slews: Vec<[f64; 2]>,
}

#[derive(Clone, Copy)]
struct Instance<'a> {
    design: &'a Design,
    leaf: LeafId,
    cell: &'a CellTiming,
}

impl Instance<'_> {
    fn net(&self, pin: &str) -> Option<NodeId> {
        self.design.pins_of(self.leaf).find(|own| own.name == pin).map(|own| own.node)
    }
}

impl<'a> Calculation<'a> {
    pub fn new(netlist: &'a Netlist, library: &'a TimingLibrary) -> Self {
        let instance = |(design, leaf): (&'a Design, LeafId)| {
            Some(Instance { design, leaf, cell: library.get(design.cell_of(leaf))? })
        };
        let leaves = netlist.design().into_iter().flat_map(|design| design.leaves().map(move |leaf| (design, leaf)));
        let zeros = vec![[0.0; 2]; netlist.node_count()];
        let mut own =
            Calculation { instances: leaves.filter_map(instance).collect(), loads: zeros.clone(), slews: zeros };

        let mut rank = vec![0; netlist.node_count()];
        netlist.order().iter().enumerate().for_each(|(position, node)| rank[node.index()] = position);
        let mut drivers = Vec::new();
        for &instance in &own.instances {
            for pin in instance.design.pins_of(instance.leaf) {
                let (load, added) = (&mut own.loads[pin.node.index()], instance.cell.capacitances.get(pin.name));
                *load = [0, 1].map(|edge| load[edge] + added.map_or(0.0, |added| added[edge]));
                drivers.extend((pin.direction != Direction::Input).then_some((pin, instance)));
            }
        }
        drivers.sort_by_key(|(pin, _)| rank[pin.node.index()]);
        for _ in 0..if netlist.flip_flops().is_empty() { 1 } else { PASSES } {
            for (pin, instance) in &drivers {
                let mut slews = [None::<f64>; 2];
                for arc in instance.cell.arcs.iter().filter(|arc| arc.output == pin.name) {
                    let slew = arc.slew.as_ref().and_then(|table| own.looked_up(instance, arc, table));
                    let known = &mut slews[usize::from(arc.to)];
                    *known = slew.into_iter().chain(*known).reduce(f64::max);
                }
                let known = &mut own.slews[pin.node.index()];
                *known = [0, 1].map(|edge| slews[edge].map_or(known[edge], |slew| slew.max(0.0)));
            }
        }
        own
    }

    /// The worst over the edges of the input that the arc has. An open input has no slew.
    fn looked_up(&self, instance: &Instance, arc: &TableArc, table: &super::Table) -> Option<f64> {
        let load = self.loads[instance.net(&arc.output)?.index()][usize::from(arc.to)];
        let slews = instance.net(&arc.input).map_or([0.0; 2], |net| self.slews[net.index()]);
        let edges = [false, true].into_iter().filter(|&edge| arc.sense.edge(arc.to).is_none_or(|own| own == edge));
        let value =
            |edge: bool| table.at(&|quantity| if quantity == Quantity::Load { load } else { slews[usize::from(edge)] });
        edges.map(value).reduce(f64::max)
    }

    /// Those of each instance.
    pub fn arcs(&self) -> impl Iterator<Item = (LeafId, Vec<CellArc<'a>>)> {
        self.instances.iter().map(|instance| {
            let timed = |arc: &'a TableArc| {
                let delay = whole(self.looked_up(instance, arc, &arc.delay)?).max(0);
                // Only a pin with arcs of both senses needs to tell its edges apart.
                let is_rival = |other: &TableArc| {
                    (&other.input, &other.output, other.to) == (&arc.input, &arc.output, arc.to)
                        && other.sense != arc.sense
                };
                let edge = arc.sense.edge(arc.to).filter(|_| instance.cell.arcs.iter().any(is_rival));
                Some(CellArc {
                    input: &arc.input,
                    output: &arc.output,
                    to: arc.to,
                    edge,
                    when: arc.when.as_ref(),
                    delay,
                })
            };
            (instance.leaf, instance.cell.arcs.iter().filter_map(timed).collect())
        })
    }

    /// Gives their delays to the gates that have none yet.
    pub fn time_gates(&self, annotator: &mut Annotator) {
        self.arcs().for_each(|(leaf, arcs)| annotator.time_instance(leaf, &arcs));
    }

    /// Gives their windows to the flip-flops that have none yet.
    pub fn check_flip_flops(&self, annotator: &mut Annotator) {
        for instance in self.instances.iter().filter(|instance| !instance.cell.constraints.is_empty()) {
            let slew =
                |pin, rises: bool| instance.net(pin).map_or(0.0, |net| self.slews[net.index()][usize::from(rises)]);
            let longest = |pin: &str, is_setup| {
                let own = instance.cell.constraints.iter().filter(|own| own.pin == pin && own.is_setup == is_setup);
                let times = own.map(|own| {
                    let (of_data, of_clock) = (slew(&own.pin, own.to), slew(&own.clock, own.clock_rises));
                    whole(own.time.at(&|quantity| if quantity == Quantity::DataSlew { of_data } else { of_clock }))
                });
                times.max()
            };
            let check = |pin: &'a str| match (longest(pin, true), longest(pin, false)) {
                (None, None) => None,
                (setup, hold) => {
                    Some(CellCheck { pin, window: Window { setup: setup.unwrap_or(0), hold: hold.unwrap_or(0) } })
                }
            };
            let checks: Vec<_> = instance.design.pins_of(instance.leaf).filter_map(|pin| check(pin.name)).collect();
            annotator.check_instance(instance.leaf, &checks);
        }
    }
}

/// Far beyond its points, a table may give any number.
fn whole(time: f64) -> Femtoseconds {
    (time.round() as Femtoseconds).clamp(-LONGEST, LONGEST)
}
