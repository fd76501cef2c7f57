//! What a gate computes: the one definition from which words, diagrams and clauses derive.
//!
//! A function is a flat list of AND and XOR steps over its pins and earlier steps, each argument
//! possibly inverted. Being flat, it can be of any depth without recursion.

use std::ops::Not;

/// The primitive gates. All but `Not` and `Buf` take one or more pins.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum GateKind {
    /// 1 if all pins are 1.
    And,
    /// 0 if all pins are 1.
    Nand,
    /// 1 if any pin is 1.
    Or,
    /// 0 if any pin is 1.
    Nor,
    /// 1 if an odd number of pins are 1.
    Xor,
    /// 0 if an odd number of pins are 1.
    Xnor,
    /// The inverse of its one pin.
    Not,
    /// A copy of its one pin.
    Buf,
}

impl std::str::FromStr for GateKind {
    type Err = crate::Error;

    /// From its name in capitals, such as `NAND`.
    fn from_str(word: &str) -> crate::Result<Self> {
        let unknown = || {
            crate::Error::options(format!("unknown gate `{word}`; use one of {}", Self::ALL.map(Self::name).join(", ")))
        };
        Self::ALL.into_iter().find(|kind| kind.name() == word).ok_or_else(unknown)
    }
}

impl GateKind {
    pub(crate) const ALL: [GateKind; 8] =
        [Self::Buf, Self::Not, Self::And, Self::Nand, Self::Or, Self::Nor, Self::Xor, Self::Xnor];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::And => "AND",
            Self::Nand => "NAND",
            Self::Or => "OR",
            Self::Nor => "NOR",
            Self::Xor => "XOR",
            Self::Xnor => "XNOR",
            Self::Not => "NOT",
            Self::Buf => "BUF",
        }
    }

    /// Why this gate cannot have `pins` pins, if it cannot.
    pub(crate) fn check_pins(self, pins: usize) -> Result<(), String> {
        match self {
            Self::Not | Self::Buf if pins != 1 => Err(format!("{} takes exactly one pin, not {pins}", self.name())),
            _ if pins == 0 => Err(format!("{} needs at least one pin", self.name())),
            _ => Ok(()),
        }
    }
}

/// A constant, a pin or a step of a [`Function`], possibly inverted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Term(u32);

impl Term {
    pub const FALSE: Term = Term(0);
    pub const TRUE: Term = Term(1);

    /// Its place among the function's values: 0 is the constant, then come the pins, then the steps.
    pub fn index(self) -> usize {
        (self.0 >> 1) as usize
    }

    pub fn is_inverted(self) -> bool {
        self.0 & 1 == 1
    }

    pub fn inverted_if(self, invert: bool) -> Term {
        Term(self.0 ^ u32::from(invert))
    }
}

impl Not for Term {
    type Output = Term;

    fn not(self) -> Term {
        self.inverted_if(true)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Operator {
    And,
    Xor,
}

/// An operator applied to two or more terms, none of them constant.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Step {
    pub operator: Operator,
    pub arguments: Vec<Term>,
}

/// A Boolean function of numbered pins. Make one with `new`, add steps, and end with `returning`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Function {
    pins: usize,
    steps: Vec<Step>,
    result: Term,
}

impl Function {
    /// If it is one operator over all its pins, each once: the operator, the terms in the order of the pins, and
    /// whether the result is inverted. A wire is an AND of one pin.
    pub(crate) fn as_one_operator(&self) -> Option<(Operator, Vec<Term>, bool)> {
        let (pins, result) = (self.pin_count(), self.result());
        let (operator, mut terms, inverted) = match self.steps() {
            [] => (Operator::And, vec![result], false),
            [step] if result.index() == pins + 1 => (step.operator, step.arguments.to_vec(), result.is_inverted()),
            _ => return None,
        };
        terms.sort_by_key(|term| term.index());
        terms.iter().map(|term| term.index()).eq(1..=pins).then_some((operator, terms, inverted))
    }

    pub fn new(pins: usize) -> Self {
        Function { pins, steps: Vec::new(), result: Term::FALSE }
    }

    pub fn constant(value: bool) -> Self {
        Self::new(0).returning(Term::FALSE.inverted_if(value))
    }

    pub fn primitive(kind: GateKind, pins: usize) -> Self {
        let mut function = Self::new(pins);
        let terms = (0..pins).map(Self::pin);
        let result = match kind {
            GateKind::And | GateKind::Buf => function.and(terms),
            GateKind::Nand | GateKind::Not => !function.and(terms),
            GateKind::Or => function.or(terms),
            GateKind::Nor => !function.or(terms),
            GateKind::Xor => function.xor(terms),
            GateKind::Xnor => !function.xor(terms),
        };
        function.returning(result)
    }

    /// The primitive gate that this is, if it is one.
    pub fn kind(&self) -> Option<GateKind> {
        GateKind::ALL
            .into_iter()
            .find(|&kind| kind.check_pins(self.pins).is_ok() && *self == Self::primitive(kind, self.pins))
    }

    pub fn pin(index: usize) -> Term {
        Term((index as u32 + 1) << 1)
    }

    pub fn and(&mut self, terms: impl IntoIterator<Item = Term>) -> Term {
        let arguments: Vec<Term> = terms.into_iter().filter(|&term| term != Term::TRUE).collect();
        if arguments.contains(&Term::FALSE) {
            return Term::FALSE;
        }
        self.step(Operator::And, arguments, Term::TRUE)
    }

    pub fn or(&mut self, terms: impl IntoIterator<Item = Term>) -> Term {
        !self.and(terms.into_iter().map(Term::not))
    }

    pub fn xor(&mut self, terms: impl IntoIterator<Item = Term>) -> Term {
        let mut invert = false;
        let plain = terms.into_iter().map(|term| {
            invert ^= term.is_inverted();
            term.inverted_if(term.is_inverted())
        });
        let arguments = plain.filter(|&term| term != Term::FALSE).collect();
        self.step(Operator::Xor, arguments, Term::FALSE).inverted_if(invert)
    }

    fn step(&mut self, operator: Operator, arguments: Vec<Term>, neutral: Term) -> Term {
        match arguments[..] {
            [] => neutral,
            [only] => only,
            _ => {
                self.steps.push(Step { operator, arguments });
                Term(((self.pins + self.steps.len()) as u32) << 1)
            }
        }
    }

    pub fn returning(mut self, result: Term) -> Self {
        self.result = result;
        self
    }

    pub fn pin_count(&self) -> usize {
        self.pins
    }

    pub fn steps(&self) -> &[Step] {
        &self.steps
    }

    pub fn result(&self) -> Term {
        self.result
    }

    /// The function's value for 64 assignments at once. `scratch` saves an allocation per call.
    pub fn evaluate(&self, pins: impl IntoIterator<Item = u64>, scratch: &mut Vec<u64>) -> u64 {
        let value = |values: &[u64], term: Term| values[term.index()] ^ u64::from(term.is_inverted()).wrapping_neg();
        scratch.clear();
        scratch.push(0);
        scratch.extend(pins);
        debug_assert_eq!(scratch.len(), self.pins + 1);
        for step in &self.steps {
            let arguments = step.arguments.iter().map(|&term| value(scratch, term));
            let result = match step.operator {
                Operator::And => arguments.fold(!0, |all, word| all & word),
                Operator::Xor => arguments.fold(0, |odd, word| odd ^ word),
            };
            scratch.push(result);
        }
        value(scratch, self.result)
    }
}
