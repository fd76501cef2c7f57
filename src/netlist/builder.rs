//! Builds a netlist from a program.

use super::draft::{Draft, Place, Problem};
use super::{GateKind, Netlist};
use crate::error::{Error, Result};

/// Collects the ports and gates of a [`Netlist`], in any order. Mistakes are reported by `build`.
///
/// ```
/// use errprop::{GateKind, NetlistBuilder};
///
/// let mut builder = NetlistBuilder::new("half_adder");
/// builder.input("a").input("b").output("sum").output("carry");
/// builder.gate("sum", GateKind::Xor, ["a", "b"]);
/// builder.gate("carry", GateKind::And, ["a", "b"]);
/// assert_eq!(builder.build()?.summary().gates, 2);
/// # Ok::<(), errprop::Error>(())
/// ```
pub struct NetlistBuilder {
    name: String,
    draft: Draft,
    mistake: Option<Problem>,
}

const NOWHERE: Place = Place { file: 0, offset: 0 };

impl NetlistBuilder {
    /// An empty circuit of that name.
    pub fn new(name: &str) -> Self {
        NetlistBuilder { name: name.to_owned(), draft: Draft::default(), mistake: None }
    }

    /// Adds a primary input.
    pub fn input(&mut self, net: &str) -> &mut Self {
        let net = self.draft.net(net, NOWHERE);
        let outcome = self.draft.input(net, NOWHERE);
        self.note(outcome)
    }

    /// Makes a net a primary output.
    pub fn output(&mut self, net: &str) -> &mut Self {
        let net = self.draft.net(net, NOWHERE);
        self.draft.output(net, NOWHERE);
        self
    }

    /// Adds a gate that drives `net`.
    pub fn gate(&mut self, net: &str, kind: GateKind, pins: impl IntoIterator<Item = impl AsRef<str>>) -> &mut Self {
        let draft = &mut self.draft;
        let driven = draft.net(net, NOWHERE);
        let pins: Vec<_> = pins.into_iter().map(|pin| draft.net(pin.as_ref(), NOWHERE)).collect();
        let outcome = match draft.primitive(kind, pins.len(), NOWHERE) {
            Ok(gate_type) => draft.gate(driven, gate_type, &pins, NOWHERE),
            Err(problem) => Err(Problem::new(NOWHERE, format!("gate `{net}`: {}", problem.message))),
        };
        self.note(outcome)
    }

    /// Adds a flip-flop that drives `state`, starts at `initial` and takes `next` at each clock.
    pub fn flip_flop(&mut self, state: &str, next: &str, initial: bool) -> &mut Self {
        let (state, next) = (self.draft.net(state, NOWHERE), self.draft.net(next, NOWHERE));
        let outcome = self.draft.flip_flop(state, next, Some(initial), None, NOWHERE);
        self.note(outcome)
    }

    fn note(&mut self, outcome: std::result::Result<(), Problem>) -> &mut Self {
        self.mistake = self.mistake.take().or(outcome.err());
        self
    }

    /// Checks the circuit: every net has one driver, every gate the right pins, and there is no loop.
    pub fn build(self) -> Result<Netlist> {
        let finished = self.mistake.map_or_else(|| self.draft.finish(&self.name), Err);
        let (netlist, warnings) = finished.map_err(|problem| Error::input(problem.message))?;
        let unplaced = |problem: Problem| problem.into_warning(None);
        Ok(netlist.with_warnings(warnings.into_iter().map(unplaced).collect()))
    }
}
