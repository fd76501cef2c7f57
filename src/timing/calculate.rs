//! Delays from a library's tables, as static timing analysis finds them before there is a layout.
//!
//! A net's load is that of the pins on it. Its slew is the worst that any arc gives it, and 0 at the inputs.

use foldhash::HashMap;

use super::{
    Annotator, CellArc, CellCheck, CellTiming, Femtoseconds, LONGEST, Quantity, Table, TableArc, TimingLibrary, Window,
};
use crate::design::record::{Design, Direction, LeafId};
use crate::error::{Error, Result};
use crate::netlist::{Netlist, NodeId};

/// A flip-flop or macro comes before its clock in the order of a netlist. Each pass settles the slews behind one more of them.
const PASSES: usize = 3;

pub(crate) struct Calculation<'a> {
    /// In the order of their leaves.
    instances: Vec<Instance<'a>>,
    /// Why some arcs are missing. Any delay or slew may depend on them.
    unread: Option<&'a Error>,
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

/// The slews of the outputs of one instance from which arcs lead to others. Such an output may have no net.
type InnerSlews<'a> = HashMap<&'a str, [f64; 2]>;

impl<'a> Instance<'a> {
    fn net(&self, pin: &str) -> Option<NodeId> {
        self.design.pins_of(self.leaf).find(|own| own.name == pin).map(|own| own.node)
    }

    /// The outputs from which arcs lead to others.
    fn inner_sources(&self) -> Vec<&'a str> {
        let outputs = self.design.cell_pins_of(self.leaf).iter().filter(|pin| pin.1 == Direction::Output);
        outputs.map(|pin| pin.0.as_str()).filter(|&name| self.cell.arcs.iter().any(|arc| arc.input == name)).collect()
    }
}

impl<'a> Calculation<'a> {
    pub fn new(netlist: &'a Netlist, library: &'a TimingLibrary) -> Self {
        let instance = |(design, leaf): (&'a Design, LeafId)| {
            Some(Instance { design, leaf, cell: library.get(design.cell_of(leaf))? })
        };
        let leaves = netlist.design().into_iter().flat_map(|design| design.leaves().map(move |leaf| (design, leaf)));
        let zeros = vec![[0.0; 2]; netlist.node_count()];
        let instances: Vec<Instance> = leaves.filter_map(instance).collect();
        let unread = instances.iter().find_map(|instance| instance.cell.unread_arcs.as_ref());
        let mut own = Calculation { instances, unread, loads: zeros.clone(), slews: zeros };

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
        let is_combinational = drivers.iter().all(|(pin, _)| netlist.function(pin.node).is_some());
        let mut is_known = vec![false; netlist.node_count()];
        for _ in 0..if is_combinational && netlist.flip_flops().is_empty() { 1 } else { PASSES } {
            is_known.fill(false);
            for (pin, instance) in &drivers {
                let slews = own.slews_of(instance, pin.name, &own.inner_slews(instance));
                let (known, has_other_driver) =
                    (&mut own.slews[pin.node.index()], std::mem::replace(&mut is_known[pin.node.index()], true));
                *known = [0, 1].map(|edge| slews[edge].max(if has_other_driver { known[edge] } else { 0.0 }));
            }
        }
        own
    }

    fn slews_of(&self, instance: &Instance, output: &str, inner: &InnerSlews) -> [f64; 2] {
        let mut slews = [0.0_f64; 2];
        for arc in instance.cell.arcs.iter().filter(|arc| arc.output == output) {
            let found = arc.slew.iter().flat_map(|table| self.looked_up(instance, arc, table, inner));
            slews[usize::from(arc.to)] = found.map(|(_, slew)| slew).fold(slews[usize::from(arc.to)], f64::max);
        }
        slews
    }

    fn inner_slews(&self, instance: &Instance<'a>) -> InnerSlews<'a> {
        let (sources, mut inner) = (instance.inner_sources(), InnerSlews::default());
        inner.extend(sources.iter().map(|&source| (source, [0.0; 2])));
        // No chain of arcs has more links than there are such outputs.
        for _ in 0..sources.len() {
            let next = sources.iter().map(|&source| (source, self.slews_of(instance, source, &inner))).collect();
            if std::mem::replace(&mut inner, next) == inner {
                break;
            }
        }
        inner
    }

    /// An open output has only its own capacitance.
    fn load(&self, instance: &Instance, pin: &str, rises: bool) -> f64 {
        let own = || instance.cell.capacitances.get(pin).copied().unwrap_or_default();
        instance.net(pin).map_or_else(own, |net| self.loads[net.index()])[usize::from(rises)]
    }

    fn related_load(&self, instance: &Instance, table: &Table, rises: bool) -> f64 {
        table.related_output.as_ref().map_or(0.0, |pin| self.load(instance, pin, rises))
    }

    /// The value for each edge of the input that the arc has. An open input has no slew.
    fn looked_up(
        &self,
        instance: &Instance,
        arc: &TableArc,
        table: &Table,
        inner: &InnerSlews,
    ) -> impl Iterator<Item = (bool, f64)> + use<> {
        let (load, related) = (self.load(instance, &arc.output, arc.to), self.related_load(instance, table, arc.to));
        let of_net = || instance.net(&arc.input).map_or([0.0; 2], |net| self.slews[net.index()]);
        let slews = inner.get(arc.input.as_str()).copied().unwrap_or_else(of_net);
        let value = |edge: bool| {
            table.at(&|quantity| match quantity {
                Quantity::Load => load,
                Quantity::RelatedLoad => related,
                Quantity::Slew | Quantity::DataSlew => slews[usize::from(edge)],
            })
        };
        let has = |edge| arc.sense.edge(arc.to).is_none_or(|own| own == edge);
        [false, true].map(|edge| has(edge).then(|| (edge, value(edge)))).into_iter().flatten()
    }

    fn arcs_at(&self, instance: &Instance<'a>) -> Vec<CellArc<'a>> {
        let inner = self.inner_slews(instance);
        let timed = |arc: &'a TableArc| {
            self.looked_up(instance, arc, &arc.delay, &inner).map(|(edge, delay)| CellArc {
                input: &arc.input,
                output: &arc.output,
                to: arc.to,
                transition: arc.transition,
                edge: Some(edge),
                when: arc.when.as_ref(),
                delay: whole(delay).max(0),
            })
        };
        instance.cell.arcs.iter().flat_map(timed).collect()
    }

    /// Those of each instance.
    pub fn arcs(&self) -> Result<impl Iterator<Item = (LeafId, Vec<CellArc<'a>>)>> {
        self.unread.cloned().map_or(Ok(()), Err)?;
        Ok(self.instances.iter().map(|instance| (instance.leaf, self.arcs_at(instance))))
    }

    /// Those of one instance, if its cell is in the library and the library could be read.
    pub fn arcs_of(&self, leaf: LeafId) -> Option<Vec<CellArc<'a>>> {
        let at = self.instances.binary_search_by_key(&leaf.index(), |instance| instance.leaf.index()).ok()?;
        self.unread.is_none().then(|| self.arcs_at(&self.instances[at]))
    }

    /// Gives their windows to the flip-flops and macros that have none yet.
    pub fn check_instances(&self, annotator: &mut Annotator) {
        for instance in &self.instances {
            let CellTiming { constraints, unread_constraints, .. } = instance.cell;
            if constraints.is_empty() && unread_constraints.is_none() {
                continue;
            }
            let needs_slews = constraints.iter().any(|own| !own.time.axes.is_empty());
            if let Some(error) = unread_constraints.as_ref().or(self.unread.filter(|_| needs_slews)) {
                if annotator.lacks_windows(instance.leaf) {
                    annotator.delays.unread_windows.get_or_insert_with(|| error.clone());
                }
                continue;
            }
            let slew =
                |pin, rises: bool| instance.net(pin).map_or(0.0, |net| self.slews[net.index()][usize::from(rises)]);
            let longest = |pin: &str, is_setup| {
                let own = constraints.iter().filter(|own| own.pin == pin && own.is_setup == is_setup);
                let times = own.map(|own| {
                    whole(own.time.at(&|quantity| match quantity {
                        Quantity::DataSlew => slew(&own.pin, own.to),
                        Quantity::Slew => slew(&own.clock, own.clock_rises),
                        Quantity::Load | Quantity::RelatedLoad => self.related_load(instance, &own.time, own.to),
                    }))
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
