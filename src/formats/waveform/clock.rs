//! Which signal of a waveform ends a cycle: the design's main clock, one that the user names, or the evident one.

use super::header::{Header, Variable};
use super::names::{Binding, Bit, Targets};
use super::vcd::CLOCKS;
use super::{Purpose, Request};
use crate::error::{Error, Remedy, Result, did_you_mean};
use crate::formats::table::inputs::folded;
use crate::netlist::Node;
use crate::workload::{Clocks, NamedClock};

/// The clocks of a design, and what the user named besides.
pub(super) struct Clocking<'r> {
    pub of_design: Clocks,
    /// A signal that only the waveform has.
    foreign: Option<&'r str>,
}

#[derive(Clone, Copy)]
pub(super) struct MainClock<'h> {
    pub bit: Bit<'h>,
    pub is_falling: bool,
}

impl<'r> Clocking<'r> {
    pub fn new(request: &Request<'r>) -> Result<Self> {
        let netlist = request.netlist;
        let is_own = |clock: &&NamedClock| {
            netlist
                .find(&clock.net)
                .is_some_and(|node| netlist.node(node) == Node::Input || netlist.undriven(node).is_some())
        };
        let (own, foreign): (Vec<_>, Vec<_>) = request.clocks.iter().partition(is_own);
        if let [first, second, ..] = foreign[..] {
            let (design, first, second) = (netlist.name(), &first.net, &second.net);
            return request
                .refuse(format!("{design} has neither `{first}` nor `{second}`, and only one can end a cycle"));
        }
        let foreign = foreign.first().map(|clock| clock.net.as_str());
        let of_design = match Clocks::find(netlist, &own.iter().copied().cloned().collect::<Vec<_>>()) {
            // Vectors need only be sampled, and the waveform may tell when.
            Err(_) if request.purpose != Purpose::Trace && own.is_empty() => Clocks::default(),
            found => found?,
        };
        Ok(Clocking { of_design, foreign })
    }

    /// `is_needed` is by input.
    pub fn main<'h>(
        &self,
        header: &'h Header,
        targets: &Targets,
        binding: &Binding<'h>,
        is_needed: &[bool],
        request: &Request,
    ) -> Result<Option<MainClock<'h>>> {
        let rising = |bit| MainClock { bit, is_falling: false };
        let signals = Signals::new(header, binding);
        if let Some(name) = self.foreign {
            return signals.named(name).map(|bit| Some(rising(bit))).ok_or_else(|| signals.lack(name, request));
        }
        if let Some(clock) = self.of_design.main() {
            let name = request.netlist.name_of(clock.node);
            let position = targets.list.iter().position(|target| target.node == clock.node);
            let bound = position.and_then(|position| binding.bits.get(&position).copied());
            let bit = bound.or_else(|| signals.named(name)).or_else(|| signals.named_like_a_clock());
            return Ok(Some(MainClock {
                bit: bit.ok_or_else(|| signals.lack(name, request))?,
                is_falling: clock.is_falling,
            }));
        }
        let controls = (0..request.netlist.flip_flops().len()).map(|position| request.netlist.control(position));
        if controls.into_iter().all(|control| control.is_latch) {
            return Ok(None);
        }
        let idle = (0..is_needed.len()).filter(|&at| !is_needed[at]).filter_map(|at| binding.bits.get(&at).copied());
        let idle: Vec<Bit> = idle.filter(|bit| bit.variable.width == 1).collect();
        let named = idle.iter().copied().find(|bit| is_named_like_a_clock(bit.variable));
        let is_data = |bit: &Bit| request.netlist.find(&bit.variable.name).is_some();
        match (named.or_else(|| signals.named_like_a_clock().filter(|bit| !is_data(bit))), &idle[..]) {
            (Some(bit), _) | (None, &[bit]) => Ok(Some(rising(bit))),
            (None, []) => Ok(None),
            (None, [first, second, ..]) => {
                let cause = format!("`{}` or `{}` could be the clock", first.variable.name, second.variable.name);
                Err(request.error(cause).or(Remedy::With("clock", "name it")))
            }
        }
    }
}

fn is_named_like_a_clock(variable: &Variable) -> bool {
    CLOCKS.iter().any(|name| name.eq_ignore_ascii_case(&variable.name))
}

/// The variables of one bit, those of the design's scope first.
struct Signals<'h> {
    header: &'h Header,
    bits: Vec<Bit<'h>>,
}

impl<'h> Signals<'h> {
    fn new(header: &'h Header, binding: &Binding) -> Self {
        let single = header.all_variables().filter(|variable| variable.width == 1);
        let bit =
            |variable: &'h Variable| Bit { variable, index: variable.range.map(|(_, right)| right), from_right: 0 };
        let mut bits: Vec<Bit> = single.map(bit).collect();
        bits.sort_by_key(|bit| bit.variable.scope != binding.scope);
        Signals { header, bits }
    }

    fn named(&self, name: &str) -> Option<Bit<'h>> {
        let ending = format!(".{}", folded(name));
        let has_ending =
            |bit: &&Bit| folded(&format!(".{}", self.header.full_name(bit.variable, bit.index))).ends_with(&ending);
        self.bits.iter().find(|bit| bit.variable.name == name).or_else(|| self.bits.iter().find(has_ending)).copied()
    }

    fn named_like_a_clock(&self) -> Option<Bit<'h>> {
        self.bits.iter().copied().find(|bit| is_named_like_a_clock(bit.variable))
    }

    fn lack(&self, name: &str, request: &Request) -> Error {
        let hint = did_you_mean(name, self.bits.iter().map(|bit| bit.variable.name.as_str()));
        request.error(format!("the waveform has no clock `{name}`{hint}"))
    }
}
