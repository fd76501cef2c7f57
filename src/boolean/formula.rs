//! A Boolean formula of independent events, with `and`, `or`, `xor` and `at least`, in a form that passes may rewrite.
//!
//! Node 0 is false, then come the events, then the gates. After `compact`, every gate comes after
//! its arguments and is needed by the top, which is what all readers of a formula rely on.

use std::ops::Not;

/// A node or its negation.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord, serde::Serialize, serde::Deserialize)]
pub(crate) struct Literal(u32);

impl Literal {
    pub const FALSE: Literal = Literal(0);
    pub const TRUE: Literal = Literal(1);

    pub fn of(node: usize) -> Literal {
        Literal(2 * node as u32)
    }

    pub fn event(event: usize) -> Literal {
        Literal::of(event + 1)
    }

    pub fn constant(value: bool) -> Literal {
        Literal(u32::from(value))
    }

    pub fn node(self) -> usize {
        self.0 as usize / 2
    }

    /// Its place in an array of two entries per node.
    pub fn index(self) -> usize {
        self.0 as usize
    }

    pub fn is_negated(self) -> bool {
        self.0 & 1 == 1
    }

    pub fn negated_if(self, negate: bool) -> Literal {
        Literal(self.0 ^ u32::from(negate))
    }

    /// What it stands for, given what each node stands for.
    pub fn through(self, nodes: &[Literal]) -> Literal {
        nodes[self.node()].negated_if(self.is_negated())
    }
}

impl Not for Literal {
    type Output = Literal;

    fn not(self) -> Literal {
        self.negated_if(true)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
pub(crate) enum Connective {
    And,
    Or,
    Xor,
    AtLeast(u32),
}

impl Connective {
    /// The value that one argument alone imposes on the gate, if there is one.
    pub fn deciding(self) -> Option<bool> {
        match self {
            Connective::And => Some(false),
            Connective::Or => Some(true),
            Connective::Xor | Connective::AtLeast(_) => None,
        }
    }

    pub fn decided_by(value: bool) -> Connective {
        if value { Connective::Or } else { Connective::And }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
pub(crate) struct Gate {
    pub connective: Connective,
    pub arguments: Vec<Literal>,
}

#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub(crate) struct Formula {
    pub events: usize,
    pub gates: Vec<Gate>,
    pub top: Literal,
}

impl Formula {
    pub fn new(events: usize) -> Formula {
        Formula { events, gates: Vec::new(), top: Literal::FALSE }
    }

    pub fn first_gate(&self) -> usize {
        self.events + 1
    }

    pub fn nodes(&self) -> usize {
        self.first_gate() + self.gates.len()
    }

    pub fn gate(&self, node: usize) -> Option<&Gate> {
        self.gates.get(node.checked_sub(self.first_gate())?)
    }

    /// Empty for an event.
    pub fn arguments(&self, node: usize) -> &[Literal] {
        self.gate(node).map_or(&[], |gate| &gate.arguments)
    }

    /// Each gate with its node.
    pub fn numbered(&self) -> impl DoubleEndedIterator<Item = (usize, &Gate)> {
        (self.first_gate()..self.nodes()).zip(&self.gates)
    }

    pub fn edges(&self) -> usize {
        self.gates.iter().map(|gate| gate.arguments.len()).sum()
    }

    pub fn add(&mut self, connective: Connective, arguments: Vec<Literal>) -> Literal {
        self.gates.push(Gate { connective, arguments });
        Literal::of(self.nodes() - 1)
    }

    /// How often each node is an argument or the top.
    pub fn uses(&self) -> Vec<u32> {
        let mut uses = vec![0; self.nodes()];
        let arguments = self.gates.iter().flat_map(|gate| &gate.arguments);
        arguments.chain([&self.top]).for_each(|literal| uses[literal.node()] += 1);
        uses
    }

    pub fn used_events(&self) -> Vec<usize> {
        let uses = self.uses();
        (0..self.events).filter(|event| uses[event + 1] > 0).collect()
    }

    /// The same as `used_events`, in time that does not grow with the events that are not used.
    pub fn few_used_events(&self) -> Vec<usize> {
        let nodes = self.gates.iter().flat_map(|gate| &gate.arguments).chain([&self.top]).map(|literal| literal.node());
        let mut events = Vec::from_iter(nodes.filter(|node| (1..=self.events).contains(node)).map(|node| node - 1));
        events.sort_unstable();
        events.dedup();
        events
    }

    /// The same formula over only these events, in rising order. They must include all that it uses.
    pub fn over(mut self, events: &[usize]) -> Formula {
        let (before, after) = (self.events, events.len());
        for literal in self.gates.iter_mut().flat_map(|gate| &mut gate.arguments).chain([&mut self.top]) {
            let node = match literal.node() {
                node if node > before => node - before + after,
                node => events.partition_point(|&event| event < node),
            };
            *literal = Literal::of(node).negated_if(literal.is_negated());
        }
        Formula { events: after, ..self }
    }

    /// By literal, whether the top can rise with it.
    pub fn senses(&self) -> Vec<bool> {
        let mut senses = vec![false; 2 * self.nodes()];
        senses[self.top.index()] = true;
        for (node, gate) in self.numbered().rev() {
            for negated in [false, true] {
                if senses[Literal::of(node).negated_if(negated).index()] {
                    for &argument in &gate.arguments {
                        senses[argument.negated_if(negated).index()] = true;
                        senses[argument.negated_if(!negated).index()] |= gate.connective == Connective::Xor;
                    }
                }
            }
        }
        senses
    }

    /// Whether no event occurs negated.
    pub fn is_coherent(&self) -> bool {
        let senses = self.senses();
        (0..self.events).all(|event| !senses[(!Literal::event(event)).index()])
    }

    /// The nodes that the top needs, depth first and each after its arguments.
    pub fn depth_first(&self) -> Vec<usize> {
        let (mut seen, mut order) = (vec![false; self.nodes()], Vec::new());
        let mut stack = vec![(self.top.node(), 0)];
        while let Some((node, next)) = stack.pop() {
            match self.arguments(node).get(next) {
                _ if seen[node] => {}
                Some(argument) => stack.extend([(node, next + 1), (argument.node(), 0)]),
                None => {
                    seen[node] = true;
                    order.push(node);
                }
            }
        }
        order
    }

    /// Drops the gates that are not needed, and puts the others in order.
    pub fn compact(mut self) -> Formula {
        let first = self.first_gate();
        let mut moved: Vec<Literal> = (0..self.nodes()).map(Literal::of).collect();
        let mut compact = Formula::new(self.events);
        for node in self.depth_first().into_iter().filter(|&node| node >= first) {
            let mut arguments = std::mem::take(&mut self.gates[node - first].arguments);
            arguments.iter_mut().for_each(|argument| *argument = argument.through(&moved));
            moved[node] = compact.add(self.gates[node - first].connective, arguments);
        }
        compact.top = self.top.through(&moved);
        compact
    }

    /// A copy in which each event is replaced by `event`, and each gate by what `gate` adds.
    pub fn rebuilt(
        &self,
        event: impl Fn(usize) -> Literal,
        mut gate: impl FnMut(&mut Formula, Connective, Vec<Literal>) -> Literal,
    ) -> Formula {
        let mut copy = Formula::new(self.events);
        let mut moved: Vec<Literal> = [Literal::FALSE].into_iter().chain((0..self.events).map(event)).collect();
        for Gate { connective, arguments } in &self.gates {
            let arguments = arguments.iter().map(|argument| argument.through(&moved)).collect();
            moved.push(gate(&mut copy, *connective, arguments));
        }
        copy.top = self.top.through(&moved);
        copy.compact()
    }

    /// The top's value for 64 assignments at once. `values` saves an allocation per call.
    pub fn evaluate(&self, event: impl FnMut(usize) -> u64, values: &mut Vec<u64>) -> u64 {
        let value = |values: &[u64], of: Literal| values[of.node()] ^ u64::from(of.is_negated()).wrapping_neg();
        values.clear();
        values.push(0);
        values.extend((0..self.events).map(event));
        for gate in &self.gates {
            let words = gate.arguments.iter().map(|&argument| value(values, argument));
            let word = match gate.connective {
                Connective::And => words.fold(!0, |all, word| all & word),
                Connective::Or => words.fold(0, |any, word| any | word),
                Connective::Xor => words.fold(0, |odd, word| odd ^ word),
                Connective::AtLeast(least) => {
                    let mut reached = vec![0; least as usize + 1];
                    reached[0] = !0;
                    for word in words {
                        (1..reached.len()).rev().for_each(|count| reached[count] |= reached[count - 1] & word);
                    }
                    reached[least as usize]
                }
            };
            values.push(word);
        }
        value(values, self.top)
    }
}
