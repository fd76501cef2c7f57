//! A flip-flop with an enable holds an upset for as long as it does not load. Its copies must load in every cycle.
//!
//! So its controls are tied, until it takes just its data pin, and gates in front of that compute what it would have
//! taken, from the voted state.

use super::gates::{Builder, Target, Wanted};
use crate::error::Result;
use crate::formats::structure::{Body, Part, Structure, WireId};
use crate::index::Id;
use crate::netlist::lut::{A, B, C};
use crate::netlist::{Netlist, Node, NodeId};

/// The most signals that a next state may depend on: its table is one word.
const MOST_SIGNALS: usize = 6;
const NAME: &str = "the multiplexer that refreshes a flip-flop with an enable";

/// How to make one flip-flop of a cell load in every cycle. Pins are positions among the cell's connections.
#[derive(Clone)]
pub(super) struct Refresh {
    /// The wire that shows the state.
    pub state: WireId,
    /// The next state, over `signals`.
    table: u64,
    /// The pins that it reads, and None for the wire that shows the state.
    signals: Vec<Option<usize>>,
    data: usize,
    ties: Vec<(usize, bool)>,
}

/// Whether the flip-flop may hold an upset, and if so, whether that can be helped.
pub(super) enum Holding {
    Never,
    Refreshed(Refresh),
    UntilLoaded,
}

fn variable(signal: usize) -> u64 {
    !(u64::MAX / ((1 << (1 << signal)) + 1))
}

/// The table with that signal at that value.
fn cofactor(table: u64, signal: usize, value: bool) -> u64 {
    let (shift, kept) = (1 << signal, table & if value { variable(signal) } else { !variable(signal) });
    kept | if value { kept >> shift } else { kept << shift }
}

fn reads(table: u64, signal: usize) -> bool {
    cofactor(table, signal, false) != cofactor(table, signal, true)
}

pub(super) fn holding(netlist: &Netlist, structure: &Structure, part: &Part, state: NodeId) -> Holding {
    let control = netlist.control(netlist.flip_flop_position(state));
    let is_own = |node: &NodeId| [state, control.output].contains(node);
    let Body::Cell { connections, .. } = &part.body else {
        return if control.is_latch { Holding::UntilLoaded } else { Holding::Never };
    };
    let wire_of = |node: NodeId| {
        WireId::from(
            netlist.shown_state(node).filter(|&(own, _)| netlist.visible(own) == node).map_or(node, |(own, _)| own),
        )
    };
    let pins_on = |node| {
        (0..connections.len()).filter(move |&at| !connections[at].drives && connections[at].wire == Some(wire_of(node)))
    };
    let read = netlist.pins(control.data);
    if control.is_latch {
        return Holding::UntilLoaded;
    }
    if !matches!(netlist.node(control.data), Node::Glue(_))
        || pins_on(control.data).next().is_some()
        || !read.iter().any(is_own)
    {
        return Holding::Never;
    }
    let shown =
        |wire: WireId| Some((wire, netlist.shown_state(NodeId::new(wire.index())).filter(|&(own, _)| own == state)?.1));
    let shown = connections
        .iter()
        .filter(|own| own.drives)
        .filter_map(|own| shown(own.wire?))
        .min_by_key(|&(_, inverted)| inverted);
    let Some((wire, inverted)) = shown.filter(|_| read.len() <= MOST_SIGNALS) else { return Holding::UntilLoaded };

    // Several pins on one net cannot be told apart here. That is harmless only if they are tied and it never holds.
    let own = read.iter().rposition(is_own).expect("it reads its state");
    let pin = |at: usize| pins_on(read[at]).nth(read[..at].iter().filter(|&&other| other == read[at]).count());
    let signals: Vec<Option<usize>> = (0..read.len()).map(|at| pin(at).filter(|_| at != own)).collect();
    let words =
        (0..read.len()).map(|at| match netlist.function(read[at]).filter(|_| signals[at].is_none() && at != own) {
            Some(constant) => u64::from(constant.result().is_inverted()).wrapping_neg(),
            None => variable(at) ^ u64::from(at == own && inverted).wrapping_neg(),
        });
    let table = netlist.function(control.data).expect("it is glue").evaluate(words, &mut Vec::new());

    let tied = |at: usize| structure.wires[connections[signals[at]?].wire?].constant;
    let as_wired = (0..read.len()).fold(table, |table, at| tied(at).map_or(table, |value| cofactor(table, at, value)));
    if !reads(as_wired, own) {
        return Holding::Never;
    }
    if read.iter().any(|&net| pins_on(net).count() > 1) {
        return Holding::UntilLoaded;
    }
    let pins: Vec<usize> = (0..read.len()).filter(|&at| signals[at].is_some()).collect();
    let levels =
        |data: usize, code: u32| pins.iter().filter(move |&&at| at != data).map(move |&at| (at, code >> at & 1 == 1));
    let passes = |&(data, code): &(usize, u32)| {
        levels(data, code).fold(table, |table, (at, value)| cofactor(table, at, value)) == variable(data)
    };
    let choices = pins.iter().flat_map(|&data| (0..1 << read.len()).map(move |code| (data, code)));
    let named_data = |&(data, _): &(usize, u32)| signals[data].is_some_and(|pin| connections[pin].pin != "D");
    match choices.filter(passes).min_by_key(named_data) {
        None => Holding::UntilLoaded,
        Some((data, code)) => {
            let ties = levels(data, code).filter_map(|(at, value)| Some((signals[at]?, value))).collect();
            Holding::Refreshed(Refresh {
                state: wire,
                table: as_wired,
                data: signals[data].expect("it is a pin"),
                signals,
                ties,
            })
        }
    }
}

impl Refresh {
    /// Changes a copy of the cell. `wired` is that copy as it was, and `voted` has its state.
    pub fn apply(&self, builder: &mut Builder, wired: &Body, copy: &mut Part, voted: WireId) -> Result<()> {
        let (Body::Cell { connections: before, .. }, Body::Cell { connections, .. }) = (wired, &mut copy.body) else {
            return Ok(());
        };
        let wires: Vec<WireId> =
            self.signals.iter().map(|pin| pin.and_then(|pin| before[pin].wire).unwrap_or(voted)).collect();
        let target = Target { stem: &format!("{}_next", copy.name), wire: None, is_copy: true };
        connections[self.data].wire = Some(build(builder, self.table, &wires, target)?);
        for &(pin, value) in &self.ties {
            connections[pin].wire = Some(builder.structure.add_constant(value));
        }
        Ok(())
    }
}

/// Splits on one signal after another, until three are left.
fn build(builder: &mut Builder, table: u64, wires: &[WireId], target: Target) -> Result<WireId> {
    let support = |table| Vec::from_iter((0..wires.len()).filter(|&signal| reads(table, signal)));
    let read = support(table);
    if read.len() <= 3 {
        let signals = [0, 1, 2].map(|at| read.get(at).copied().unwrap_or(0));
        let position =
            |row: usize| read.iter().enumerate().map(|(at, signal)| (row >> at & 1) << signal).sum::<usize>();
        let table = (0..8).map(|row| ((table >> position(row) & 1) as u8) << row).sum();
        return builder.build(Wanted { table, name: NAME }, signals.map(|signal| wires[signal]), target);
    }
    let left =
        |&signal: &usize| support(cofactor(table, signal, false)).len() + support(cofactor(table, signal, true)).len();
    let select = read.into_iter().min_by_key(left).expect("there are several");
    let low = build(builder, cofactor(table, select, false), wires, target)?;
    let high = build(builder, cofactor(table, select, true), wires, target)?;
    builder.build(Wanted { table: (A & !C) | (B & C), name: NAME }, [low, high, wires[select]], target)
}
