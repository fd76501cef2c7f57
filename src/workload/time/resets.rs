//! The inputs that reset a design, and those that seem to.

use foldhash::HashSet;

use super::clocks::Clocks;
use crate::error::{Error, Remedy, Result, Warning};
use crate::index::{Id, InputId};
use crate::netlist::{Netlist, Node, NodeId};
use crate::workload::Reset;

/// Each reset's input and active value.
pub(super) fn find(netlist: &Netlist, resets: &[Reset], clocks: &Clocks) -> Result<Vec<(InputId, bool)>> {
    let mut found: Vec<(InputId, bool)> = Vec::new();
    for Reset { net, active } in resets {
        let input = InputId::new(netlist.input_position(net)?);
        let is_free =
            |&node: &NodeId| clocks.position(node).is_none() && found.iter().all(|&(known, _)| known != input);
        if !netlist.primary_inputs().get(input.index()).is_some_and(is_free) {
            return Err(Error::options(format!("the reset `{net}` must be an input that is no clock, and named once")));
        }
        found.push((input, *active));
    }
    Ok(found)
}

/// Warns of each of `coins` that is named like a reset, or that alone sets or clears a flip-flop.
pub(super) fn warnings(netlist: &Netlist, coins: impl Iterator<Item = NodeId>) -> Vec<Warning> {
    const MOST: usize = 4;
    let asynchronous = asynchronous_inputs(netlist);
    let warning = |node: NodeId| {
        let name = netlist.name_of(node);
        let evidence = match asynchronous.contains(&node) {
            true => "sets or clears flip-flops",
            false => is_named_like_a_reset(name).then_some("is named like a reset")?,
        };
        let message = format!("input `{name}` {evidence}, but is active in half of all cycles");
        Some(Warning::new(message).or(Remedy::Use("reset", "NET=V")))
    };
    coins.filter_map(warning).take(MOST).collect()
}

/// The inputs from which a set or clear is reached within a cycle.
fn asynchronous_inputs(netlist: &Netlist) -> HashSet<NodeId> {
    let controls = (0..netlist.flip_flops().len()).map(|position| netlist.control(position));
    let pins = controls.flat_map(|control| [control.clear, control.preset]).flatten();
    let (mut open, mut seen) = (Vec::from_iter(pins.map(|pin| pin.net)), HashSet::default());
    while let Some(node) = open.pop() {
        if seen.insert(node) {
            open.extend(netlist.pins(node));
        }
    }
    seen.retain(|&node| netlist.node(node) == Node::Input);
    seen
}

fn is_named_like_a_reset(name: &str) -> bool {
    let name = name.to_ascii_lowercase();
    let is_reset = |word: &str| {
        let stem = word.strip_suffix(['n', 'b']).unwrap_or(word);
        word.contains("reset") || ["rst", "nrst", "arst", "srst", "hrst", "sysrst", "por"].contains(&stem)
    };
    name.split(|letter: char| !letter.is_ascii_alphabetic()).any(is_reset)
}
