//! Constant propagation: the nodes whose values follow from the constants of a netlist, and from assumed values.

use foldhash::HashMap;

use super::{Function, Netlist, NodeId, Operator, Term};

/// The truth tables of six variables.
pub(crate) const SIX_VARIABLES: [u64; 6] = [
    0xAAAA_AAAA_AAAA_AAAA,
    0xCCCC_CCCC_CCCC_CCCC,
    0xF0F0_F0F0_F0F0_F0F0,
    0xFF00_FF00_FF00_FF00,
    0xFFFF_0000_FFFF_0000,
    0xFFFF_FFFF_0000_0000,
];

/// What is left of a gate's function once its known pins are put in.
pub(crate) enum Cofactor {
    Constant(bool),
    /// A truth table over these nets, which rise. It is not constant.
    Table(u64, Vec<NodeId>),
    /// More than six nets are open, and no known pin decides the result.
    Wide,
}

impl Function {
    pub(crate) fn cofactor(&self, pins: &[NodeId], known: impl Fn(NodeId) -> Option<bool>) -> Cofactor {
        let mut open: Vec<NodeId> = pins.iter().copied().filter(|&pin| known(pin).is_none()).collect();
        open.sort_unstable();
        open.dedup();
        if open.len() > SIX_VARIABLES.len() {
            return self.three_valued(pins.iter().map(|&pin| known(pin))).map_or(Cofactor::Wide, Cofactor::Constant);
        }
        let word = |&pin: &NodeId| match known(pin) {
            Some(value) => u64::from(value).wrapping_neg(),
            None => SIX_VARIABLES[open.partition_point(|&other| other < pin)],
        };
        match self.evaluate(pins.iter().map(word), &mut Vec::new()) {
            table @ (0 | u64::MAX) => Cofactor::Constant(table != 0),
            table => Cofactor::Table(table, open),
        }
    }

    fn three_valued(&self, pins: impl Iterator<Item = Option<bool>>) -> Option<bool> {
        let mut values = vec![Some(false)];
        values.extend(pins);
        let value = |values: &[Option<bool>], term: Term| values[term.index()].map(|plain| plain ^ term.is_inverted());
        for step in self.steps() {
            let mut arguments = step.arguments.iter().map(|&term| value(&values, term));
            values.push(match step.operator {
                Operator::And if arguments.clone().any(|own| own == Some(false)) => Some(false),
                Operator::And => arguments.all(|own| own.is_some()).then_some(true),
                Operator::Xor => arguments.try_fold(false, |odd, own| Some(odd ^ own?)),
            });
        }
        value(&values, self.result())
    }
}

/// The nodes that are constant whatever the other inputs and the state are.
///
/// Propagation is event-driven, so trying a value on one input costs only as much as that value decides.
pub(crate) struct Constants<'a> {
    netlist: &'a Netlist,
    values: Vec<Option<bool>>,
    /// The flip-flops that each node is the next state of.
    loaded_by: HashMap<NodeId, Vec<NodeId>>,
    /// The constant nodes, in the order in which they were found.
    found: Vec<NodeId>,
}

impl<'a> Constants<'a> {
    /// Those of the netlist itself. A flip-flop that loads a constant counts as one, as it is after the first edge.
    pub fn new(netlist: &'a Netlist) -> Self {
        let mut loaded_by: HashMap<NodeId, Vec<NodeId>> = HashMap::default();
        netlist.flip_flops().iter().for_each(|own| loaded_by.entry(own.next).or_default().push(own.state));
        let mut constants =
            Constants { netlist, values: vec![None; netlist.node_count()], loaded_by, found: Vec::new() };
        // A gate can be constant without a constant pin, as the XOR of a net with itself is.
        let may_be_constant = |&node: &NodeId| matches!(netlist.pins(node), [] | [_, _] if netlist.pins(node).first() == netlist.pins(node).last());
        netlist.nodes().filter(may_be_constant).for_each(|node| constants.evaluate(node));
        constants.propagate(0, true);
        constants
    }

    pub fn value(&self, node: NodeId) -> Option<bool> {
        self.values[node.index()]
    }

    /// Holds an input at `value`, and gives `look` the constants and the nodes that have become constant by it.
    /// With `over_cycles` the value also passes through flip-flops.
    pub fn assuming<T>(
        &mut self,
        (input, value): (NodeId, bool),
        over_cycles: bool,
        look: impl FnOnce(&Self, &[NodeId]) -> T,
    ) -> T {
        let before = self.found.len();
        self.set(input, value);
        self.propagate(before, over_cycles);
        let seen = look(self, &self.found[before..]);
        self.found.drain(before..).for_each(|node| self.values[node.index()] = None);
        seen
    }

    fn set(&mut self, node: NodeId, value: bool) {
        if self.values[node.index()].is_none() {
            self.values[node.index()] = Some(value);
            self.found.push(node);
        }
    }

    fn evaluate(&mut self, node: NodeId) {
        if let Some(function) = self.netlist.function(node).filter(|_| self.value(node).is_none())
            && let Cofactor::Constant(value) = function.cofactor(self.netlist.pins(node), |pin| self.value(pin))
        {
            self.set(node, value);
        }
    }

    fn propagate(&mut self, mut done: usize, over_cycles: bool) {
        while let Some(&node) = self.found.get(done) {
            done += 1;
            self.netlist.graph.neighbors(node).for_each(|reader| self.evaluate(reader));
            let loaded = self.loaded_by.get(&node).filter(|_| over_cycles).cloned().unwrap_or_default();
            loaded.into_iter().for_each(|state| self.set(state, self.value(node) == Some(true)));
        }
    }
}
