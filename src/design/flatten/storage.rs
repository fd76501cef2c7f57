//! Gives flip-flops their initial values, and prepares them for full scan.
//!
//! There, an asynchronous set or clear forces both the next state and, within the cycle, the output.

use foldhash::HashMap;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::DiGraph;

use super::flat::{Driven, Flat, FlatDriver, NetLogic, Transfer};
use crate::design::{BitValue, Level, Signal};
use crate::netlist::{NetId, Place};

/// Where a signal comes from, past aliases, buffers and inverters.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Origin {
    /// None for a constant, which is 1 if `inverted`.
    pub net: Option<NetId>,
    pub inverted: bool,
}

impl Origin {
    fn inverted_if(self, invert: bool) -> Origin {
        Origin { inverted: self.inverted ^ invert, ..self }
    }
}

pub(super) type Origins = HashMap<NetId, Origin>;

impl Flat {
    pub(super) fn origin(&self, signal: Signal<NetId>, known: &mut Origins) -> Origin {
        let (mut net, mut path) = (signal.net, Vec::new());
        let mut origin = loop {
            if let Some(&origin) = known.get(&net) {
                break origin;
            }
            // Entered now, so that a ring of buffers ends the walk.
            let here = *known.entry(net).or_insert(Origin { net: Some(net), inverted: false });
            let (source, inverted) = match self.driver(net) {
                Some(FlatDriver::Alias(target)) => (target, false),
                Some(FlatDriver::Logic { kind, pins, .. }) => match kind.transfer {
                    Transfer::Wire { inverted } => (pins.of(&self.pins)[0], inverted),
                    Transfer::Constant(value) => {
                        path.push((net, false));
                        break Origin { net: None, inverted: value };
                    }
                    Transfer::Unknown | Transfer::Other => break here,
                },
                _ => break here,
            };
            path.push((std::mem::replace(&mut net, source), inverted));
        };
        for (net, inverted) in path.into_iter().rev() {
            origin = origin.inverted_if(inverted);
            known.insert(net, origin);
        }
        origin.inverted_if(signal.inverted)
    }

    pub(super) fn settle_initial_values(&mut self) {
        let mut known = Origins::default();
        // Yosys puts an initial value on any one of a net's names.
        for (net, value) in std::mem::take(&mut self.initial) {
            let origin = self.origin(Signal { net, inverted: false }, &mut known);
            if let Some(FlatDriver::FlipFlop(at)) = origin.net.and_then(|net| self.driver(net)) {
                self.flip_flops[at.index()].initial = Some(value ^ origin.inverted);
            }
        }
    }

    pub(super) fn settle_storage(&mut self) {
        self.settle_initial_values();
        let (mut known, mut forced) = (Origins::default(), Vec::new());
        for at in 0..self.flip_flops.len() {
            let storage = self.flip_flops[at].storage;
            let mut is_live =
                |signal: &Signal<NetId>| self.origin(*signal, &mut known) != Origin { net: None, inverted: false };
            let controls = [storage.clear.filter(&mut is_live), storage.preset.filter(&mut is_live)];
            if controls != [None; 2] {
                forced.push((at, controls));
            }
        }
        self.apply_controls(&forced);
    }

    /// For each of `forced`, whether its set or clear depends on its own output within the cycle.
    fn feed_back(&self, forced: &[(usize, [Option<Signal<NetId>>; 2])]) -> Vec<bool> {
        let controls: HashMap<usize, _> = forced.iter().copied().collect();
        let mut graph = DiGraph::<(), ()>::new();
        let mut nodes = HashMap::default();
        let mut open: Vec<NetId> = forced.iter().map(|&(at, _)| self.flip_flops[at].storage.state).collect();
        let states: Vec<_> = open.iter().map(|&net| *nodes.entry(net).or_insert(graph.add_node(()))).collect();
        while let Some(net) = open.pop() {
            let sources = match self.driver(net) {
                Some(FlatDriver::Alias(target)) => vec![target],
                Some(FlatDriver::Logic { pins, .. }) => pins.of(&self.pins).to_vec(),
                Some(FlatDriver::FlipFlop(at)) => {
                    controls.get(&at.index()).into_iter().flatten().flatten().map(|s| s.net).collect()
                }
                _ => Vec::new(),
            };
            for source in sources {
                let node = *nodes.entry(source).or_insert_with(|| {
                    open.push(source);
                    graph.add_node(())
                });
                graph.add_edge(node, nodes[&net], ());
            }
        }
        let mut on_loop = vec![false; graph.node_count()];
        let loops = kosaraju_scc(&graph).into_iter().filter(|members| members.len() > 1);
        loops.flatten().for_each(|node| on_loop[node.index()] = true);
        states.into_iter().map(|node| on_loop[node.index()] || graph.contains_edge(node, node)).collect()
    }

    fn apply_controls(&mut self, forced: &[(usize, [Option<Signal<NetId>>; 2])]) {
        let feeds_back = self.feed_back(forced);
        let mut aliases: HashMap<NetId, Vec<NetId>> = HashMap::default();
        for &Driven { net, driver, .. } in self.drivers.iter().filter(|_| !forced.is_empty()) {
            if let FlatDriver::Alias(target) = driver {
                aliases.entry(target).or_default().push(net);
            }
        }
        for (&(at, _), _) in forced.iter().zip(&feeds_back).filter(|&(_, feeds_back)| !feeds_back) {
            let (state, place) = (self.flip_flops[at].storage.state, self.flip_flops[at].place);
            let label = self.draft.name(state).to_owned();
            let seen = self.hidden(&label, place);
            let mut names = vec![state];
            while let Some(name) = names.pop() {
                self.seen_as.insert(name, seen);
                names.extend(aliases.remove(&name).unwrap_or_default());
            }
        }
        for &(at, controls) in forced {
            let (storage, place) = (self.flip_flops[at].storage, self.flip_flops[at].place);
            self.owner = self.flip_flops[at].owner;
            if let Some(&seen) = self.seen_as.get(&storage.state) {
                self.force(seen, storage.state, controls, place);
            }
            let label = format!("{}/next", self.draft.name(storage.state));
            let next = self.hidden(&label, place);
            self.force(next, *self.seen_as.get(&storage.next).unwrap_or(&storage.next), controls, place);
            self.flip_flops[at].storage.next = next;
        }
    }

    /// Drives `net` with `data`, unless a clear or preset is active.
    fn force(&mut self, net: NetId, data: NetId, controls: [Option<Signal<NetId>>; 2], place: Place) {
        let mut logic = NetLogic::default();
        let data = logic.value(Level::of(data, false));
        let seen = |signal: Signal<NetId>| Level::Net(signal.map(|net| *self.seen_as.get(&net).unwrap_or(&net)));
        let [clear, preset] =
            controls.map(|control| control.map_or(BitValue::FALSE, |signal| logic.value(seen(signal))));
        let set = logic.pad.or([data, preset]);
        let root = logic.pad.and([set, !clear]);
        self.glue(net, &logic, root, place);
    }
}
