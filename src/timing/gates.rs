//! From the arcs of an instance, which go by the names of its pins, to those of the gates that are its outputs.

use foldhash::HashMap;

use super::annotate::pin_names;
use super::cases::{Case, When, disabling_level, of_enable, ordered};
use super::chains::Chains;
use super::{Annotator, Arc, CellArc, CellCondition, Transition, causes};
use crate::design::record::{Direction, LeafId, LeafPin};
use crate::netlist::{Node, NodeId};
use crate::stats::Assumed;

/// An output of an instance, with the arcs of the whole instance.
struct Driver<'d> {
    leaf: LeafId,
    output: &'d str,
    arcs: &'d [CellArc<'d>],
}

impl<'a> Annotator<'a> {
    pub fn time_instances<'c>(&mut self, instances: impl Iterator<Item = (LeafId, Vec<CellArc<'c>>)>) {
        // A tri-state net is one gate, which takes the arcs of all the instances that drive it.
        let mut shared: HashMap<NodeId, Vec<_>> = HashMap::default();
        for (leaf, arcs) in instances {
            for pin in self.pins(leaf).filter(|pin| pin.direction != Direction::Input) {
                let driver = Driver { leaf, output: pin.name, arcs: &arcs };
                let Some(slowest) = driver.own().map(|arc| arc.delay).max() else { continue };
                if !matches!(self.netlist.node(pin.node), Node::Gate(_)) {
                    let launch = self.chains(&driver).and_then(|chains| chains.slowest(pin.name)).unwrap_or(slowest);
                    self.delays.launches.entry(pin.node).or_insert(launch);
                } else if self.shared.contains(&pin.node) {
                    shared.entry(pin.node).or_default().push((leaf, pin.name, arcs.clone()));
                } else {
                    self.time_from(pin.node, &[driver]);
                }
            }
        }
        let mut shared = Vec::from_iter(shared);
        shared.sort_by_key(|&(gate, _)| gate);
        for (gate, drivers) in &shared {
            let drivers = drivers.iter().map(|(leaf, output, arcs)| Driver { leaf: *leaf, output, arcs });
            self.time_from(*gate, &Vec::from_iter(drivers));
        }
    }

    fn time_from(&mut self, gate: NodeId, drivers: &[Driver]) {
        let Some(function) = self.netlist.function(gate).filter(|_| self.arcs[gate.index()].is_empty()) else { return };
        let mut offered = vec![Vec::new(); function.pin_count()];
        for driver in drivers {
            if let Err(pin) = self.offer(gate, driver, &mut offered) {
                self.lacking.entry(gate).or_insert(pin);
                return;
            }
        }
        let mut arcs = Vec::new();
        for ((mut offered, [follows, opposes]), pin) in offered.into_iter().zip(causes(function)).zip(0..) {
            if offered.is_empty() {
                // A constant, or a state within the cell.
                offered.extend(drivers.iter().flat_map(Driver::own).map(unconditional));
            }
            for (to, edges) in [(false, [follows, opposes]), (true, [opposes, follows])] {
                let (cases, is_unsure) = ordered(&offered, to, edges);
                if is_unsure {
                    let text =
                        "of delays whose conditions read more than the pins of the gate's function, the least counts";
                    self.notes.assumptions.add(Assumed::Timing, text);
                }
                for Case { edge, when, delay, .. } in cases {
                    let when = if let When::If(condition) = when { Some(self.intern(condition)) } else { None };
                    arcs.push(Arc { pin, to, edge, when, delay });
                }
            }
        }
        self.arcs[gate.index()] = arcs;
    }

    /// Adds the driver's cases to those of each pin of the gate. Fails with the name of a pin that has no arc.
    fn offer(&self, gate: NodeId, driver: &Driver, offered: &mut [Vec<Case>]) -> Result<(), &'a str> {
        let (netlist, inputs) = (self.netlist, self.inputs(driver.leaf));
        let (nets, function) = (netlist.pins(gate), netlist.function(gate).expect("it is a gate"));
        let (names, chains) = (pin_names(nets, &inputs), self.chains(driver));
        for (pin, offered) in offered.iter_mut().enumerate() {
            let Some(name) = names[pin] else {
                // Logic within the cell, such as that before a tri-state driver or the latch of a clock gate.
                let behind = self.behind(driver.leaf, &inputs, [nets[pin]]);
                let is_behind =
                    |arc: &&CellArc| inputs.iter().any(|own| own.name == arc.input && behind.contains(&own.node));
                offered.extend(driver.own().filter(is_behind).map(unconditional));
                continue;
            };
            let cases = match &chains {
                Some(chains) => chains.cases(driver.output, function, &names, pin),
                None => self.direct(gate, driver, &names, pin).iter().map(|arc| Case::of(arc, &names)).collect(),
            };
            let is_tied = netlist.function(nets[pin]).is_some_and(|own| own.pin_count() == 0);
            if cases.is_empty() && !is_tied {
                return Err(name);
            }
            offered.extend(cases);
        }
        Ok(())
    }

    /// The arcs from one pin of the gate: those to and from Z if it enables the output, and else the others.
    fn direct<'d>(&self, gate: NodeId, driver: &Driver<'d>, names: &[Option<&str>], pin: usize) -> Vec<CellArc<'d>> {
        let own = driver.own().filter(|arc| Some(arc.input) == names[pin]);
        let (driven, floating): (Vec<CellArc>, Vec<CellArc>) =
            own.partition(|arc| arc.transition == Transition::Driven);
        if floating.is_empty() {
            return driven;
        }
        let data = Vec::from_iter((0..names.len()).filter(|&at| at != pin && names[at].is_some()));
        let disabling = self.netlist.function(gate).and_then(|function| disabling_level(function, pin, &data));
        let is_enable = match self.timing_of(driver.leaf) {
            _ if driven.is_empty() => true,
            Some(cell) => {
                cell.enables.get(driver.output).is_some_and(|own| own.pins.iter().any(|own| own == floating[0].input))
            }
            // The gate of a tri-state net has a driver's data before its enable.
            None => {
                let has_tri_states = self.netlist.assumptions().iter().any(|own| own.kind == Assumed::TriState);
                has_tri_states && disabling.is_some() && data.iter().all(|&data| data < pin)
            }
        };
        let acting = Vec::from_iter(floating.iter().filter_map(|&arc| of_enable(arc, disabling)));
        [(!is_enable, driven), (!acting.is_empty(), acting)].into_iter().find(|own| own.0).map_or(floating, |own| own.1)
    }

    /// None unless an arc leads from another output to that of the driver.
    fn chains<'d>(&self, driver: &Driver<'d>) -> Option<Chains<'d>>
    where
        'a: 'd,
    {
        let pins = self.netlist.design()?.cell_pins_of(driver.leaf).iter();
        let outputs = pins.filter(|(_, direction)| *direction == Direction::Output).map(|(name, _)| name.as_str());
        let is_source = |name| name != driver.output && driver.own().any(|arc| arc.input == name);
        if !outputs.clone().any(is_source) {
            return None;
        }
        let inputs = self.inputs(driver.leaf);
        let of_gate = |pin: LeafPin| {
            let names = pin_names(self.netlist.pins(pin.node), &inputs).into_iter();
            let pins = names.map(|name| name.map(str::to_owned)).collect::<Option<_>>()?;
            Some(CellCondition { function: self.netlist.function(pin.node)?.clone(), pins })
        };
        // An output that is left open has no gate.
        let function = |name| {
            let in_netlist = self.pins(driver.leaf).find(|pin| pin.name == name).and_then(of_gate);
            in_netlist.or_else(|| self.timing_of(driver.leaf)?.functions.get(name).cloned())
        };
        Some(Chains { arcs: driver.arcs, outputs: outputs.map(|name| (name, function(name))).collect() })
    }
}

impl<'d> Driver<'d> {
    fn own(&self) -> impl Iterator<Item = &'d CellArc<'d>> + use<'d> {
        let output = self.output;
        self.arcs.iter().filter(move |arc| arc.output == output)
    }
}

fn unconditional(arc: &CellArc) -> Case {
    Case { to: arc.to, edge: None, when: When::Always, delay: arc.delay }
}
