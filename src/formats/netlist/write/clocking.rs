//! The clocks, latches and asynchronous controls of a netlist, and which of them a format loses.

use crate::error::{Warning, listed};
use crate::formats::Format;
use crate::netlist::{Control, Netlist, Node, NodeId, Signal};

/// When each flip-flop loads, without the controls that are tied inactive.
pub(crate) fn controls(netlist: &Netlist) -> impl Iterator<Item = Control<NodeId>> {
    let is_live = |signal: &Signal<NodeId>| {
        let constant = netlist.function(signal.net).filter(|function| function.pin_count() == 0);
        constant.is_none_or(|constant| constant.result().is_inverted() != signal.inverted)
    };
    (0..netlist.flip_flops().len()).map(|position| netlist.control(position)).map(move |control| Control {
        clear: control.clear.filter(is_live),
        preset: control.preset.filter(is_live),
        ..control
    })
}

/// The clocks that are no inputs and have no driver.
pub(crate) fn undriven_clocks(netlist: &Netlist) -> Vec<NodeId> {
    let (mut open, mut seen) = (
        Vec::from_iter(controls(netlist).filter_map(|control| Some(control.clock?.net))),
        foldhash::HashSet::default(),
    );
    let mut found = Vec::new();
    while let Some(node) = open.pop() {
        if seen.insert(node) {
            found.extend(netlist.undriven(node).map(|_| node));
            open.extend(netlist.pins(node));
        }
    }
    found.sort_unstable();
    found
}

/// Past buffers and inverters.
fn source(netlist: &Netlist, mut signal: Signal<NodeId>) -> Signal<NodeId> {
    while let Some(function) =
        netlist.function(signal.net).filter(|function| function.pin_count() == 1 && function.result().index() == 1)
    {
        signal =
            Signal { net: netlist.pins(signal.net)[0], inverted: signal.inverted ^ function.result().is_inverted() };
    }
    signal
}

impl Format {
    /// What [`write`](crate::write) cannot keep of `netlist` in this format. With its flip-flops cut, nothing is lost.
    pub fn losses(self, netlist: &Netlist) -> Vec<Warning> {
        if self == Format::Json {
            return Vec::new();
        }
        let (mut latches, mut clocked, mut forced, mut main) = (Vec::new(), Vec::new(), Vec::new(), None);
        let mut sources = foldhash::HashMap::default();
        for (control, flip_flop) in controls(netlist).zip(netlist.flip_flops()) {
            forced.extend(
                (control.output != flip_flop.state || control.data != flip_flop.next && !control.is_latch)
                    .then_some(flip_flop.state),
            );
            if control.is_latch {
                latches.push(flip_flop.state);
            } else if let Some(clock) = control.clock {
                let clock = *sources.entry((clock.net, clock.inverted)).or_insert_with(|| source(netlist, clock));
                let is_input = netlist.node(clock.net) == Node::Input || netlist.undriven(clock.net).is_some();
                clocked.extend((!is_input || *main.get_or_insert(clock) != clock).then_some(flip_flop.state));
            }
        }
        let lacks_clocks = matches!(self, Format::Bench | Format::Aiger);
        let losses = [
            (latches, lacks_clocks, "latches", "is written as a flip-flop"),
            (clocked, lacks_clocks, "gated, derived or further clocks", "loads in every cycle"),
            (
                forced,
                lacks_clocks || self == Format::Blif,
                "asynchronous set or clear",
                "is forced by gates, for whole cycles",
            ),
        ];
        let mut warnings = Vec::new();
        for (states, _, lacked, effect) in
            losses.into_iter().filter(|(states, is_lost, ..)| *is_lost && !states.is_empty())
        {
            let more = if states.len() > 1 { format!(" (and {} more)", states.len() - 1) } else { String::new() };
            let name = netlist.name_of(states[0]);
            warnings.push(Warning::new(format!("{self} has no {lacked}: `{name}`{more} {effect}; verilog keeps them")));
        }
        if !netlist.memories().is_empty() {
            let names = listed(netlist.memories().iter().map(|memory| &memory.name));
            let cause = format!("the {self} file has no memories: the pins of {names} are inputs and outputs");
            warnings.push(Warning::new(format!("{cause}, and their contents are lost; json keeps them")));
        }
        let written_out = |assumption| Warning::new(format!("the file has this built in: {assumption}"));
        warnings.extend(netlist.assumptions().iter().map(written_out));
        warnings
    }
}
