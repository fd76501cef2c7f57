//! Fits flip-flops to the model of one clock and whole cycles, and warns where they do not fit.
//!
//! An asynchronous set or clear forces both the next state and, within the cycle, the output.

use foldhash::HashMap;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::DiGraph;

use super::flat::{Flat, FlatDriver, Transfer};
use crate::design::{BitValue, Scratchpad, Signal};
use crate::netlist::{NetId, Place};
use crate::source::Outcome;

/// Where a signal comes from, past aliases, buffers and inverters.
#[derive(Clone, Copy, PartialEq)]
struct Origin {
    /// None for a constant, which is 1 if `inverted`.
    net: Option<NetId>,
    inverted: bool,
}

impl Origin {
    fn inverted_if(self, invert: bool) -> Origin {
        Origin { inverted: self.inverted ^ invert, ..self }
    }
}

type Origins = HashMap<NetId, Origin>;

impl Flat {
    fn origin(&self, signal: Signal<NetId>, known: &mut Origins) -> Origin {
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
                    Transfer::Other => break here,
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

    pub(super) fn settle_storage(&mut self) -> Outcome<()> {
        let mut known = Origins::default();
        // Yosys puts an initial value on any one of a net's names.
        for (net, value) in std::mem::take(&mut self.initial) {
            let origin = self.origin(Signal { net, inverted: false }, &mut known);
            if let Some(FlatDriver::FlipFlop(at)) = origin.net.and_then(|net| self.driver(net)) {
                self.flip_flops[at.index()].initial = Some(value ^ origin.inverted);
            }
        }
        self.check_clocks(&mut known);
        let mut forced = Vec::new();
        for at in 0..self.flip_flops.len() {
            let storage = self.flip_flops[at].storage;
            let mut is_live =
                |signal: &Signal<NetId>| self.origin(*signal, &mut known) != Origin { net: None, inverted: false };
            let controls = [storage.clear.filter(&mut is_live), storage.preset.filter(&mut is_live)];
            if controls != [None; 2] {
                forced.push((at, controls));
            }
        }
        let cause = "has an asynchronous set or clear; it acts for whole cycles, as timing is not modelled";
        self.warn_about(forced.iter().map(|&(at, _)| at).collect(), cause);
        self.apply_controls(&forced)
    }

    fn warn_about(&mut self, flip_flops: Vec<usize>, cause: &str) {
        if let Some(first) = flip_flops.first().map(|&at| &self.flip_flops[at]) {
            let more =
                if flip_flops.len() > 1 { format!(" (and {} more)", flip_flops.len() - 1) } else { String::new() };
            let message = format!("`{}`{more} {cause}", self.draft.name(first.storage.state));
            self.draft.warn(first.place, message);
        }
    }

    fn check_clocks(&mut self, known: &mut Origins) {
        let (mut latches, mut gated, mut others, mut main) = (Vec::new(), Vec::new(), Vec::new(), None);
        for (at, flip_flop) in self.flip_flops.iter().enumerate() {
            if flip_flop.storage.is_latch {
                latches.push(at);
            } else if let Some(clock) = flip_flop.storage.clock {
                let origin = self.origin(clock, known);
                // BLIF may name a clock that nothing drives.
                if !origin.net.is_some_and(|net| matches!(self.driver(net), None | Some(FlatDriver::Input))) {
                    gated.push(at);
                } else if *main.get_or_insert(origin) != origin {
                    others.push(at);
                }
            }
        }
        self.warn_about(latches, "is a level-sensitive latch, which is not modelled; it is taken for a flip-flop");
        self.warn_about(gated, "has a gated or derived clock, which is not modelled; it loads in every cycle");
        self.warn_about(
            others,
            "has another clock or edge; several clocks are not modelled, all flip-flops load together",
        );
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

    fn apply_controls(&mut self, forced: &[(usize, [Option<Signal<NetId>>; 2])]) -> Outcome<()> {
        let feeds_back = self.feed_back(forced);
        let mut aliases: HashMap<NetId, Vec<NetId>> = HashMap::default();
        for &(net, driver, _) in self.drivers.iter().filter(|_| !forced.is_empty()) {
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
                self.force(seen, storage.state, controls, place)?;
            }
            let label = format!("{}/next", self.draft.name(storage.state));
            let next = self.hidden(&label, place);
            self.force(next, *self.seen_as.get(&storage.next).unwrap_or(&storage.next), controls, place)?;
            self.flip_flops[at].storage.next = next;
        }
        let late = forced.iter().zip(feeds_back).filter(|&(_, feeds_back)| feeds_back).map(|(&(at, _), _)| at);
        self.warn_about(late.collect(), "sets or clears itself; that takes effect at the next clock");
        Ok(())
    }

    /// Drives `net` with `data`, unless a clear or preset is active.
    fn force(&mut self, net: NetId, data: NetId, controls: [Option<Signal<NetId>>; 2], place: Place) -> Outcome<()> {
        let mut nets = vec![data];
        let [clear, preset] = controls.map(|control| {
            control.map_or(BitValue::FALSE, |signal| {
                nets.push(*self.seen_as.get(&signal.net).unwrap_or(&signal.net));
                BitValue::leaf(nets.len() as u32 - 1).inverted_if(signal.inverted)
            })
        });
        let mut logic = Scratchpad::default();
        let set = logic.or([BitValue::leaf(0), preset]);
        let root = logic.and([set, !clear]);
        let (function, leaves) = logic.extract(root);
        let pins: Vec<NetId> = leaves.into_iter().map(|leaf| nets[leaf as usize]).collect();
        let kind = self.kind(&function);
        self.logic(net, kind, &pins, false, place)
    }
}
