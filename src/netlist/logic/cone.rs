//! Pieces of a [`Logic`] that are a `Logic` again.

use foldhash::HashMap;

use super::Logic;
use crate::index::{Id, InputId, LutId, ids};
use crate::netlist::Lists;
use crate::netlist::lut::Lut;

/// What some nodes depend on, with those nodes as its only outputs.
pub(crate) struct Cone {
    /// Its inputs keep their positions; its outputs are numbered afresh.
    pub logic: Logic,
    /// The former number of each node.
    pub nodes: Vec<LutId>,
    node_of: HashMap<LutId, LutId>,
}

impl Cone {
    /// Those of `nodes` that lie in the cone, by its numbers.
    pub fn nodes_of(&self, nodes: &[LutId]) -> Vec<LutId> {
        nodes.iter().filter_map(|node| self.node_of.get(node).copied()).collect()
    }
}

/// Cuts cones out of a logic, each in time that depends on its own size only.
pub(crate) struct Cones<'a> {
    whole: &'a Logic,
    /// The position of each input node.
    positions: HashMap<LutId, InputId>,
}

impl<'a> Cones<'a> {
    pub fn new(whole: &'a Logic) -> Self {
        Cones { whole, positions: whole.inputs.iter().map(|&(position, node)| (node, position)).collect() }
    }

    pub fn of(&self, tops: &[LutId]) -> Cone {
        let (mut node_of, mut nodes, mut stack) = (HashMap::default(), Vec::new(), tops.to_vec());
        while let Some(node) = stack.pop() {
            if node_of.insert(node, LutId::NONE).is_none() {
                nodes.push(node);
                stack.extend(self.whole.lut(node).signals());
            }
        }
        nodes.sort_unstable();
        node_of.extend(nodes.iter().copied().zip(ids(nodes.len())));

        let renamed = |lut: &Lut| {
            let mut operands = [Lut::FALSE; 3];
            operands.iter_mut().zip(lut.signals()).for_each(|(operand, signal)| *operand = Lut::of(node_of[signal]));
            Lut::merge(lut.table, &operands).expect("three signals fit")
        };
        let luts: Vec<Lut> = nodes.iter().map(|&node| renamed(self.whole.lut(node))).collect();
        let reads = luts
            .iter()
            .zip(ids(luts.len()))
            .flat_map(|(lut, node)| lut.signals().iter().map(move |&at| (at.index(), node)));
        let mut is_output = vec![false; nodes.len()];
        tops.iter().for_each(|top| is_output[node_of[top]] = true);
        let input = |(node, renamed)| Some((*self.positions.get(node)?, renamed));
        let mut inputs: Vec<(InputId, LutId)> = nodes.iter().zip(ids(nodes.len())).filter_map(input).collect();
        inputs.sort_unstable();
        let logic = Logic {
            readers: Lists::grouped(nodes.len(), reads),
            luts,
            origins: nodes.iter().map(|&node| self.whole.origins[node]).collect(),
            is_output,
            inputs,
            outputs: ids(tops.len()).zip(tops.iter().map(|top| node_of[top])).collect(),
        };
        Cone { logic, nodes, node_of }
    }
}

impl Logic {
    /// The same nodes, with a constant in place of each input that has a value. Those go by the order of `inputs`.
    pub fn with_inputs_fixed(&self, values: &[Option<bool>]) -> Logic {
        let mut logic = Logic { inputs: Vec::new(), ..self.clone() };
        for (&(position, node), value) in self.inputs.iter().zip(values) {
            match *value {
                Some(value) => logic.luts[node] = Lut::FALSE.inverted_if(value),
                None => logic.inputs.push((position, node)),
            }
        }
        logic
    }
}
