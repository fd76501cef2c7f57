//! The gates that one module's operators become: ANDs, XORs and multiplexers, with free inversions.
//!
//! Constants are folded and equal gates are shared as they are made. An X stays an X, and is never chosen to suit.

use std::ops::Not;

use foldhash::HashMap;

use crate::netlist::{Function, Place, Term};

/// A gate's value or its inverse.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Literal(u32);

impl Literal {
    pub const FALSE: Literal = Literal(0);
    pub const TRUE: Literal = Literal(1);

    pub fn of(value: bool) -> Literal {
        Literal(value.into())
    }

    pub fn index(self) -> usize {
        self.0 as usize / 2
    }

    pub fn is_inverted(self) -> bool {
        self.0 & 1 == 1
    }

    pub fn inverted_if(self, invert: bool) -> Literal {
        Literal(self.0 ^ u32::from(invert))
    }

    pub fn constant(self) -> Option<bool> {
        (self.index() == 0).then_some(self.is_inverted())
    }
}

impl Not for Literal {
    type Output = Literal;

    fn not(self) -> Literal {
        self.inverted_if(true)
    }
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Gate {
    False,
    Unknown,
    /// A net that something else drives, by its number in the file.
    Net(u32),
    And(Vec<Literal>),
    Xor([Literal; 2]),
    /// The select, the value if it is 0, and the value if it is 1. One of the values may be a constant.
    Mux([Literal; 3]),
}

pub(super) struct Gates {
    /// Each with the place of the operator that first needed it.
    gates: Vec<(Gate, Place)>,
    known: HashMap<Gate, Literal>,
    /// That of new gates.
    pub place: Place,
}

impl Gates {
    pub fn new(place: Place) -> Self {
        Gates { gates: vec![(Gate::False, place)], known: HashMap::default(), place }
    }

    pub fn gate(&self, literal: Literal) -> &Gate {
        &self.gates[literal.index()].0
    }

    pub fn place_of(&self, literal: Literal) -> Place {
        self.gates[literal.index()].1
    }

    fn add(&mut self, gate: Gate) -> Literal {
        *self.known.entry(gate).or_insert_with_key(|gate| {
            self.gates.push((gate.clone(), self.place));
            Literal(2 * (self.gates.len() as u32 - 1))
        })
    }

    pub fn net(&mut self, net: u32) -> Literal {
        self.add(Gate::Net(net))
    }

    /// A new X. No two are shared, since they need not have one value.
    pub fn unknown(&mut self) -> Literal {
        self.gates.push((Gate::Unknown, self.place));
        Literal(2 * (self.gates.len() as u32 - 1))
    }

    pub fn is_unknown(&self, literal: Literal) -> bool {
        *self.gate(literal) == Gate::Unknown
    }

    /// Whether a multiplexer need not choose between the two.
    pub fn are_alike(&self, one: Literal, other: Literal) -> bool {
        one == other || self.is_unknown(one) && self.is_unknown(other)
    }

    pub fn and(&mut self, pins: impl IntoIterator<Item = Literal>) -> Literal {
        let mut pins: Vec<Literal> = pins.into_iter().filter(|&pin| pin != Literal::TRUE).collect();
        pins.sort_unstable();
        pins.dedup();
        match pins[..] {
            [] => Literal::TRUE,
            [only] | [only @ Literal::FALSE, ..] => only,
            _ if pins.windows(2).any(|pair| pair[0] == !pair[1] && !self.is_unknown(pair[0])) => Literal::FALSE,
            _ => self.add(Gate::And(pins)),
        }
    }

    pub fn or(&mut self, pins: impl IntoIterator<Item = Literal>) -> Literal {
        !self.and(pins.into_iter().map(Not::not))
    }

    pub fn xor(&mut self, one: Literal, other: Literal) -> Literal {
        let mut pins = [one, other].map(|pin| pin.inverted_if(pin.is_inverted()));
        pins.sort_unstable();
        let plain = match pins {
            [Literal::FALSE, only] => only,
            _ if pins[0] == pins[1] && !self.is_unknown(one) => Literal::FALSE,
            _ => self.add(Gate::Xor(pins)),
        };
        plain.inverted_if(one.is_inverted() != other.is_inverted())
    }

    pub fn mux(&mut self, mut select: Literal, mut low: Literal, mut high: Literal) -> Literal {
        while let Some(merged) = self.merge_nested(select, low, high).or_else(|| self.merge_nested(!select, high, low))
        {
            [select, low, high] = merged;
        }
        if select.is_inverted() {
            (select, low, high) = (!select, high, low);
        }
        let given = |pin: Literal, value: bool| {
            if pin.index() == select.index() { Literal::of(value != pin.is_inverted()) } else { pin }
        };
        let (low, high) = (given(low, false), given(high, true));
        if select == Literal::FALSE || self.are_alike(low, high) {
            low
        } else if low == !high {
            self.xor(select, low)
        } else {
            self.add(Gate::Mux([select, low, high]))
        }
    }

    /// Nested `if`s that leave a register alone give `s ? (t ? d : q) : q`. That is `s & t ? d : q`, and all bits of the
    /// register share the AND.
    fn merge_nested(&mut self, select: Literal, low: Literal, high: Literal) -> Option<[Literal; 3]> {
        let &Gate::Mux([inner, inner_low, inner_high]) = self.gate(high) else { return None };
        let [inner_low, inner_high] = [inner_low, inner_high].map(|pin| pin.inverted_if(high.is_inverted()));
        if select.constant().is_some() {
            None
        } else if inner.index() == select.index() {
            Some([select, low, if inner == select { inner_high } else { inner_low }])
        } else if self.are_alike(inner_low, low) {
            Some([self.and([select, inner]), low, inner_high])
        } else if self.are_alike(inner_high, low) {
            Some([self.and([select, !inner]), low, inner_low])
        } else {
            None
        }
    }

    /// What a gate reads, without constants.
    pub fn pins(&self, literal: Literal) -> impl Iterator<Item = Literal> {
        let pins: &[Literal] = match self.gate(literal) {
            Gate::And(pins) => pins,
            Gate::Xor(pins) => pins,
            Gate::Mux(pins) => pins,
            Gate::False | Gate::Unknown | Gate::Net(_) => &[],
        };
        pins.iter().copied().filter(|pin| pin.constant().is_none())
    }

    /// What computes `literal` from nets that carry its `pins`, or their inverses where `is_inverted` says so.
    pub fn function(&self, literal: Literal, is_inverted: &[bool]) -> Function {
        let mut function = Function::new(is_inverted.len());
        let terms: Vec<Term> =
            is_inverted.iter().enumerate().map(|(at, &own)| Function::pin(at).inverted_if(own)).collect();
        let result = match *self.gate(literal) {
            Gate::And(_) => function.and(terms),
            Gate::Xor(_) => function.xor(terms),
            Gate::Mux([_, low, high]) => match (low.constant(), high.constant()) {
                (Some(value), _) => function.and([terms[0], terms[1].inverted_if(value)]).inverted_if(value),
                (_, Some(value)) => function.and([!terms[0], terms[1].inverted_if(value)]).inverted_if(value),
                _ => {
                    let products = [function.and([!terms[0], terms[1]]), function.and([terms[0], terms[2]])];
                    function.or(products)
                }
            },
            Gate::False | Gate::Unknown | Gate::Net(_) => Term::FALSE,
        };
        function.returning(result.inverted_if(literal.is_inverted()))
    }
}
