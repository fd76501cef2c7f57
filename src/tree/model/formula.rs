//! A gate of a fault tree as a [`Formula`] over its basic events, which is what the engines take.

use foldhash::HashMap;

use super::FaultTree;
use crate::boolean::formula::{Connective, Formula, Literal};
use crate::netlist::{NodeId, Operator, Term};

impl Formula {
    /// The event `top` over the basic events below it, and the positions of those in the tree, in rising order.
    pub fn of(tree: &FaultTree, top: NodeId) -> (Formula, Vec<usize>) {
        let (netlist, mut nodes) = (&tree.netlist, HashMap::<NodeId, Literal>::default());
        let (mut formula, mut stack) = (Formula::new(netlist.scan_inputs().len()), vec![(top, false)]);
        let literal = |nodes: &HashMap<NodeId, Literal>, node: NodeId| {
            tree.event_at(node).map(Literal::event).or_else(|| nodes.get(&node).copied())
        };
        while let Some((node, has_pins)) = stack.pop() {
            if has_pins {
                let pins = netlist.pins(node).iter().map(|&pin| literal(&nodes, pin).expect("pins come first"));
                let gate = formula.add_node(tree, node, pins.collect());
                nodes.insert(node, gate);
            } else if literal(&nodes, node).is_none() {
                stack.push((node, true));
                stack.extend(netlist.pins(node).iter().map(|&pin| (pin, false)));
            }
        }
        formula.top = literal(&nodes, top).expect("the top was on the stack");
        let events = formula.few_used_events();
        (formula.over(&events).compact(), events)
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
