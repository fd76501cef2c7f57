//! Proves a hardened netlist equal to its original, by induction over the cycles.
//!
//! Each copy of a flip-flop starts as the original does. If all have the original's state, then the outputs are the
//! same, the alarm is silent, and each copy has the same data, clock, set and clear. Gates that should be equal are
//! proved so from the inputs on and then merged, which keeps every step of the proof small.

use super::twin::Twin;
use crate::boolean::sat::{Literal, Sat};
use crate::error::{Error, Result};
use crate::netlist::lut::{A, B};
use crate::netlist::{Function, Netlist, Node, NodeId, Operator, Signal, Term};
use crate::progress::Progress;

/// For each pair of nets.
const CONFLICTS: u64 = 1_000_000;

struct Prover {
    sat: Sat,
}

impl Prover {
    fn encode(&mut self, function: &Function, pins: impl Iterator<Item = Literal>) -> Literal {
        let mut values: Vec<Literal> = [self.sat.constant(false)].into_iter().chain(pins).collect();
        let value = |values: &[Literal], term: Term| values[term.index()] ^ term.is_inverted();
        for step in function.steps() {
            let table = if step.operator == Operator::And { A & B } else { A ^ B };
            let mut arguments: Vec<Literal> = step.arguments.iter().map(|&term| value(&values, term)).collect();
            arguments.sort_unstable();
            values.extend(arguments.into_iter().reduce(|one, other| self.sat.gate(table, &[one, other])));
        }
        value(&values, function.result())
    }

    fn require_equal(&mut self, one: Literal, other: Literal, what: impl FnOnce() -> String) -> Result<()> {
        for pair in [[one, !other], [!one, other]].into_iter().filter(|_| one != other) {
            match self.sat.solve(&pair, CONFLICTS) {
                Some(false) => {}
                Some(true) => return Err(Error::input(format!("{} differs from the original's", what()))),
                None => return Err(Error::limit(format!("{} could not be proved equal to the original's", what()))),
            }
        }
        Ok(())
    }
}

pub(super) fn prove(original: &Netlist, twin: &Twin, progress: &Progress) -> Result<()> {
    let (hardened, mut prover) = (&twin.netlist, Prover { sat: Sat::new() });
    let (origins, never) = (twin.origins(), prover.sat.constant(false));
    let mut before = vec![never; original.node_count()];
    for &node in original.order() {
        // A clock without a driver has become an input.
        let function = original
            .function(node)
            .filter(|_| original.undriven(node).is_none() || twin.sites[node.index()].is_empty());
        before[node.index()] = match function {
            Some(function) => prover.encode(function, original.pins(node).iter().map(|pin| before[pin.index()])),
            None => prover.sat.variable(),
        };
    }
    let mut equals = origins.clone();
    for node in original.nodes() {
        let own = twin.nets[node.index()].filter(|own| equals[own.index()].is_none());
        own.into_iter().for_each(|own| equals[own.index()] = Some(original.visible(node)));
    }

    let mut after = vec![never; hardened.node_count()];
    for &node in hardened.order() {
        progress.check()?;
        let expected = equals[node.index()].map(|same| before[same.index()]);
        after[node.index()] = match hardened.function(node) {
            Some(function) => {
                let own = prover.encode(function, hardened.pins(node).iter().map(|pin| after[pin.index()]));
                prover
                    .require_equal(own, expected.unwrap_or(own), || format!("the net `{}`", hardened.name_of(node)))?;
                expected.unwrap_or(own)
            }
            None if origins[node.index()].is_some_and(|origin| original.pins(origin).is_empty()) => {
                expected.unwrap_or(never)
            }
            None if hardened.node(node) == Node::Input => prover.sat.variable(),
            None => {
                return Err(Error::input(format!("the flip-flop `{}` is not the original's", hardened.name_of(node))));
            }
        };
    }

    for (output, point) in original.primary_outputs().iter().zip(&twin.outputs) {
        let pair = (before[output.node.index()], after[point.node(hardened).index()]);
        prover.require_equal(pair.0, pair.1, || format!("the output `{}`", output.name))?;
    }
    twin.alarm.map_or(Ok(()), |alarm| prover.require_equal(after[alarm.index()], never, || "the alarm".to_owned()))?;
    for (position, flip_flop) in original.flip_flops().iter().enumerate() {
        let (control, name) = (original.control(position), original.name_of(flip_flop.state));
        let copies = &twin.sites[flip_flop.state.index()];
        if copies.is_empty() || copies.iter().any(|&copy| !matches!(hardened.node(copy), Node::FlipFlop(_))) {
            return Err(Error::input(format!("the flip-flop `{name}` is not in it")));
        }
        for at in copies.iter().map(|&copy| hardened.flip_flop_position(copy)) {
            let own = hardened.control(at);
            if (own.is_latch, hardened.flip_flops()[at].initial) != (control.is_latch, flip_flop.initial) {
                return Err(Error::input(format!("the flip-flop `{name}` is of another kind, or starts otherwise")));
            }
            let value = |values: &[Literal], signal: Option<Signal<NodeId>>| {
                signal.map_or(never, |own| values[own.net.index()] ^ own.inverted)
            };
            let data = |net| Some(Signal { net, inverted: false });
            // A flip-flop without a clock has been given the one that all such share.
            let pins = [
                ("data", data(control.data), data(own.data)),
                ("clock", control.clock, control.clock.and(own.clock)),
                ("clear", control.clear, own.clear),
                ("set", control.preset, own.preset),
            ];
            for (pin, one, other) in pins {
                prover.require_equal(value(&before, one), value(&after, other), || format!("the {pin} of `{name}`"))?;
            }
        }
    }
    Ok(())
}
