//! A gate of a fault tree as a [`Formula`] over its basic events, which is what the engines take.

use super::FaultTree;
use crate::boolean::formula::{Connective, Formula, Literal};
use crate::netlist::{NodeId, Operator, Term};

impl Formula {
    /// The event `top`, over all of the tree's basic events.
    pub fn of(tree: &FaultTree, top: NodeId) -> Formula {
        let netlist = &tree.netlist;
        let mut formula = Formula::new(netlist.scan_inputs().len());
        let mut nodes = vec![Literal::FALSE; netlist.node_count()];
        netlist.scan_inputs().iter().enumerate().for_each(|(event, node)| nodes[node.index()] = Literal::event(event));
        for &node in netlist.order() {
            if netlist.function(node).is_some() {
                let pins = netlist.pins(node).iter().map(|pin| nodes[pin.index()]).collect();
                nodes[node.index()] = formula.add_node(tree, node, pins);
            }
        }
        formula.top = nodes[top.index()];
        formula.compact()
    }

    /// Adds what a gate of the tree computes of these arguments.
    pub fn add_node(&mut self, tree: &FaultTree, gate: NodeId, pins: Vec<Literal>) -> Literal {
        if let Some(&least) = tree.netlist.type_of(gate).and_then(|id| tree.thresholds.get(&id)) {
            return self.add(Connective::AtLeast(least), pins);
        }
        let function = tree.netlist.function(gate).expect("a gate has a function");
        let mut values: Vec<Literal> = [Literal::FALSE].into_iter().chain(pins).collect();
        let value = |values: &[Literal], term: Term| values[term.index()].negated_if(term.is_inverted());
        for step in function.steps() {
            let is_or = step.operator == Operator::And && step.arguments.iter().all(|term| term.is_inverted());
            let connective =
                if step.operator == Operator::Xor { Connective::Xor } else { Connective::decided_by(is_or) };
            let arguments = step.arguments.iter().map(|&term| value(&values, term).negated_if(is_or)).collect();
            values.push(self.add(connective, arguments).negated_if(is_or));
        }
        value(&values, function.result())
    }
}
