//! The inputs that reset a design: those that the user names, and those that the netlist shows.
//!
//! Left as a fair coin, a reset clears the design in every other cycle and hides most errors. So on random inputs,
//! resets are found without being named.

use foldhash::HashSet;

use super::time::clocks::only_sense;
use super::{Clocks, Ties, Workload};
use crate::error::{Error, Remedy, Result, Warning, listed};
use crate::index::{Id, InputId};
use crate::netlist::{Constants, Netlist, Node, NodeId, Signal};
use crate::stats::{Assumed, Notes};
use crate::workload::Reset;

/// An input, and its value while it resets.
pub(super) type ResetInput = (InputId, bool);

/// The resets that the user names.
pub(super) fn named(netlist: &Netlist, resets: &[Reset], clocks: &Clocks) -> Result<Vec<ResetInput>> {
    let mut found: Vec<ResetInput> = Vec::new();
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

impl Workload<'_> {
    /// The resets among the random inputs of which the user said nothing. `treatment` ends the sentence that tells so.
    pub(super) fn found_resets(
        &self,
        netlist: &Netlist,
        (clocks, ties): (&Clocks, &Ties),
        treatment: &str,
        notes: &mut Notes,
    ) -> Vec<ResetInput> {
        if !self.conditions.find_resets || self.patterns.is_some() || netlist.flip_flops().is_empty() {
            return Vec::new();
        }
        let named = self.conditions.resets.iter().map(|reset| &reset.net);
        let given = named.chain(self.probabilities.iter().map(|(name, _)| name));
        let given: HashSet<NodeId> = given.filter_map(|name| netlist.find(name)).collect();
        let mut finder = Finder::new(netlist);
        let (mut found, mut doubtful) = (Vec::new(), Vec::new());
        for (position, &input) in netlist.primary_inputs().iter().enumerate() {
            let is_named = is_named_like_a_reset(netlist.name_of(input));
            let is_candidate = is_named || finder.reaches_controls[input.index()];
            if !is_candidate
                || given.contains(&input)
                || ties.get(position).is_some()
                || clocks.position(input).is_some()
            {
                continue;
            }
            match finder.level(input, is_named) {
                Some(active) => found.push((InputId::new(position), active)),
                None if is_named && finder.is_live[input.index()] => doubtful.push(netlist.name_of(input)),
                None => {}
            }
        }
        if !found.is_empty() {
            let spelled = |&(input, active): &ResetInput| {
                format!("{}={}", netlist.name_of(netlist.primary_inputs()[input]), u8::from(active))
            };
            let (noun, verb) = if found.len() > 1 { ("resets", "are") } else { ("reset", "is") };
            let text = format!("the {noun} {} {verb} {treatment}", listed(found.iter().map(spelled)));
            notes.assumptions.add(Assumed::Resets, text);
        }
        if !doubtful.is_empty() {
            let cause = format!(
                "inputs that are named like a reset stay random, as neither level forces the state: {}",
                listed(doubtful)
            );
            notes.warn(Warning::new(cause).or(Remedy::Use("reset", "NET=V")));
        }
        found
    }
}

struct Finder<'a> {
    netlist: &'a Netlist,
    /// Built for the first candidate, since most netlists have none.
    constants: Option<Constants<'a>>,
    /// The nets that set or clear a flip-flop, each with a value at which it does.
    controls: HashSet<(NodeId, bool)>,
    /// By node: whether it has a path to one of those within a cycle.
    reaches_controls: Vec<bool>,
    /// By node: whether it has a path to an output or a next state.
    is_live: Vec<bool>,
}

impl<'a> Finder<'a> {
    fn new(netlist: &'a Netlist) -> Self {
        let controls = (0..netlist.flip_flops().len()).map(|position| netlist.control(position));
        let pins = controls.flat_map(|control| [control.clear, control.preset]).flatten();
        let controls: HashSet<(NodeId, bool)> = pins.map(|Signal { net, inverted }| (net, !inverted)).collect();
        let reaches_controls = netlist.fan_in(controls.iter().map(|&(net, _)| net));
        Finder { netlist, constants: None, controls, reaches_controls, is_live: netlist.live_nodes() }
    }

    /// The value at which the input resets, if it does.
    fn level(&mut self, input: NodeId, is_named: bool) -> Option<bool> {
        let Finder { netlist, controls, .. } = self;
        let constants = self.constants.get_or_insert_with(|| Constants::new(netlist));
        // At which level the input makes more of the nodes constant that `counts` picks.
        let mut more = |over_cycles: bool, counts: &dyn Fn(NodeId, bool) -> bool| {
            let [low, high] = [false, true].map(|level| {
                constants.assuming((input, level), over_cycles, |constants, decided| {
                    decided.iter().filter(|&&node| counts(node, constants.value(node) == Some(true))).count()
                })
            });
            (low != high).then_some(high > low)
        };
        let asserts = more(false, &|node, value| controls.contains(&(node, value)));
        if asserts.is_some() || !is_named {
            return asserts;
        }
        // Behind a test mode's bypass, a reset can only hold the sets and clears off, which gives the other level.
        let releases = more(false, &|node, value| controls.contains(&(node, !value))).map(|level| !level);
        // A synchronous reset often passes through registers first, which follow it at either level.
        releases
            .or_else(|| more(true, &|node, _| matches!(netlist.node(node), Node::FlipFlop(_))))
            // Behind a multiplexer it decides nothing by itself, but still acts in one direction only.
            .or_else(|| only_sense(netlist, input, controls.iter().map(|&(net, on)| Signal { net, inverted: !on })))
    }
}

fn is_named_like_a_reset(name: &str) -> bool {
    let name = name.to_ascii_lowercase();
    let is_reset = |word: &str| {
        let has_rst = word.contains("rst") && !["first", "burst", "worst"].iter().any(|other| word.contains(other));
        has_rst
            || ["reset", "clear", "clr"].iter().any(|part| word.contains(part))
            || word.trim_end_matches(['n', 'b']) == "por"
    };
    name.split(|letter: char| !letter.is_ascii_alphabetic()).any(is_reset)
}
