//! A scratch graph of AND and XOR nodes, in which expressions are built before they become functions.

use std::ops::Not;

use foldhash::HashMap;

use super::Span;
use crate::netlist::{Function, Operator, Term};

/// A constant, a leaf or a node, possibly inverted: the index above two flag bits.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct BitValue(u64);

impl BitValue {
    pub const FALSE: BitValue = BitValue(0);
    pub const TRUE: BitValue = BitValue(1);

    pub fn of(value: bool) -> BitValue {
        BitValue(value.into())
    }

    pub fn leaf(number: u32) -> BitValue {
        BitValue(u64::from(number) << 2 | 2)
    }

    pub fn constant(self) -> Option<bool> {
        (self.0 < 2).then_some(self.is_inverted())
    }

    /// The leaf's number, whether or not it is inverted.
    pub fn as_leaf(self) -> Option<u32> {
        (self.0 & 2 != 0).then_some((self.0 >> 2) as u32)
    }

    pub fn as_plain_leaf(self) -> Option<u32> {
        self.as_leaf().filter(|_| !self.is_inverted())
    }

    pub fn is_inverted(self) -> bool {
        self.0 & 1 == 1
    }

    pub fn inverted_if(self, invert: bool) -> BitValue {
        BitValue(self.0 ^ u64::from(invert))
    }

    fn plain(self) -> BitValue {
        BitValue(self.0 & !1)
    }

    fn as_node(self) -> Option<usize> {
        (self.0 & 2 == 0 && self.0 > 1).then(|| (self.0 >> 2) as usize - 1)
    }
}

impl Not for BitValue {
    type Output = BitValue;

    fn not(self) -> BitValue {
        self.inverted_if(true)
    }
}

#[derive(Default)]
pub(crate) struct ExpressionGraph {
    nodes: Vec<(Operator, Span)>,
    arguments: Vec<BitValue>,
}

impl ExpressionGraph {
    pub fn clear(&mut self) {
        self.nodes.clear();
        self.arguments.clear();
    }

    pub fn and(&mut self, literals: impl IntoIterator<Item = BitValue>) -> BitValue {
        let span = Span::pushed(&mut self.arguments, literals.into_iter().filter(|&literal| literal != BitValue::TRUE));
        if span.of(&self.arguments).contains(&BitValue::FALSE) {
            return BitValue::FALSE;
        }
        self.node(Operator::And, span, BitValue::TRUE)
    }

    pub fn or(&mut self, literals: impl IntoIterator<Item = BitValue>) -> BitValue {
        !self.and(literals.into_iter().map(BitValue::not))
    }

    pub fn xor(&mut self, literals: impl IntoIterator<Item = BitValue>) -> BitValue {
        let mut invert = false;
        let plain = literals.into_iter().inspect(|literal| invert ^= literal.is_inverted()).map(BitValue::plain);
        let span = Span::pushed(&mut self.arguments, plain.filter(|&literal| literal != BitValue::FALSE));
        self.node(Operator::Xor, span, BitValue::FALSE).inverted_if(invert)
    }

    pub fn choose(&mut self, select: BitValue, high: BitValue, low: BitValue) -> BitValue {
        match (high, low) {
            _ if high == low => high,
            (BitValue::TRUE, _) => self.or([select, low]),
            (_, BitValue::TRUE) => self.or([!select, high]),
            _ => {
                let products = [self.and([select, high]), self.and([!select, low])];
                self.or(products)
            }
        }
    }

    fn node(&mut self, operator: Operator, span: Span, neutral: BitValue) -> BitValue {
        match *span.of(&self.arguments) {
            [] => neutral,
            [only] => only,
            _ => {
                self.nodes.push((operator, span));
                BitValue((self.nodes.len() as u64) << 2)
            }
        }
    }

    /// What `root` computes, and the leaves that are its pins.
    pub fn extract(&self, root: BitValue) -> (Function, Vec<u32>) {
        let (mut leaves, mut nodes, mut open) = (Vec::new(), Vec::new(), vec![root.plain()]);
        let mut terms = HashMap::from_iter([(BitValue::FALSE, Term::FALSE)]);
        while let Some(literal) = open.pop() {
            if terms.contains_key(&literal) {
                continue;
            }
            // A node's entry is replaced when its step is added.
            terms.insert(literal, Function::pin(leaves.len()));
            leaves.extend(literal.as_leaf());
            if let Some(node) = literal.as_node() {
                nodes.push((node, literal));
                open.extend(self.nodes[node].1.of(&self.arguments).iter().rev().map(|argument| argument.plain()));
            }
        }
        nodes.sort_unstable_by_key(|&(node, _)| node);
        let mut function = Function::new(leaves.len());
        for (node, literal) in nodes {
            let (operator, span) = self.nodes[node];
            let arguments = span.of(&self.arguments).iter().map(|a| terms[&a.plain()].inverted_if(a.is_inverted()));
            let term = if operator == Operator::And { function.and(arguments) } else { function.xor(arguments) };
            terms.insert(literal, term);
        }
        (function.returning(terms[&root.plain()].inverted_if(root.is_inverted())), leaves)
    }
}
