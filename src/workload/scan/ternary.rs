//! Three-valued logic on 64 lanes. A value that it calls 0 or 1 is so whatever the unknown values are.

use std::ops::{BitAnd, BitOr, BitXor, Not};

use serde::{Deserialize, Serialize};

use crate::netlist::{Function, Operator, Term};

/// A lane in neither word is unknown, and none is in both.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Ternary {
    pub zeros: u64,
    pub ones: u64,
}

impl Ternary {
    pub const UNKNOWN: Ternary = Ternary { zeros: 0, ones: 0 };
    pub const ZERO: Ternary = Ternary { zeros: !0, ones: 0 };
    pub const ONE: Ternary = Ternary { zeros: 0, ones: !0 };

    /// The same value in every lane.
    pub fn all(value: Option<bool>) -> Ternary {
        value.map_or(Ternary::UNKNOWN, |value| Ternary::ZERO.inverted_if(value))
    }

    pub fn lane(self, lane: usize) -> Option<bool> {
        (self.known() >> lane & 1 == 1).then_some(self.ones >> lane & 1 == 1)
    }

    pub fn known(self) -> u64 {
        self.zeros | self.ones
    }

    /// Unknown outside of these lanes.
    pub fn within(self, lanes: u64) -> Ternary {
        Ternary { zeros: self.zeros & lanes, ones: self.ones & lanes }
    }

    /// With the values of `other` where that is known.
    pub fn overridden(self, other: Ternary) -> Ternary {
        Ternary { zeros: self.zeros & !other.ones | other.zeros, ones: self.ones & !other.zeros | other.ones }
    }

    /// Known where both have the same value.
    pub fn common(self, other: Ternary) -> Ternary {
        Ternary { zeros: self.zeros & other.zeros, ones: self.ones & other.ones }
    }

    /// The lanes in which one is 0 and the other 1.
    pub fn contradicts(self, other: Ternary) -> u64 {
        (self ^ other).ones
    }

    pub fn inverted_if(self, invert: bool) -> Ternary {
        if invert { !self } else { self }
    }

    /// A multiplexer that this selects. Where both choices agree, it may be unknown.
    pub fn choose(self, if_one: Ternary, if_zero: Ternary) -> Ternary {
        if_one.common(if_zero).overridden(if_one.within(self.ones)).overridden(if_zero.within(self.zeros))
    }

    /// A function's value. `terms` is left with that of each [`Term`], by its index.
    pub fn evaluate(function: &Function, pins: impl Iterator<Item = Ternary>, terms: &mut Vec<Ternary>) -> Ternary {
        let value = |terms: &[Ternary], term: Term| terms[term.index()].inverted_if(term.is_inverted());
        terms.clear();
        terms.push(Ternary::ZERO);
        terms.extend(pins);
        for step in function.steps() {
            let arguments = step.arguments.iter().map(|&term| value(terms, term));
            let result = match step.operator {
                Operator::And => arguments.fold(Ternary::ONE, BitAnd::bitand),
                Operator::Xor => arguments.fold(Ternary::ZERO, BitXor::bitxor),
            };
            terms.push(result);
        }
        value(terms, function.result())
    }
}

impl Not for Ternary {
    type Output = Ternary;

    fn not(self) -> Ternary {
        Ternary { zeros: self.ones, ones: self.zeros }
    }
}

impl BitAnd for Ternary {
    type Output = Ternary;

    fn bitand(self, other: Ternary) -> Ternary {
        Ternary { zeros: self.zeros | other.zeros, ones: self.ones & other.ones }
    }
}

impl BitOr for Ternary {
    type Output = Ternary;

    fn bitor(self, other: Ternary) -> Ternary {
        !(!self & !other)
    }
}

impl BitXor for Ternary {
    type Output = Ternary;

    fn bitxor(self, other: Ternary) -> Ternary {
        self & !other | !self & other
    }
}
