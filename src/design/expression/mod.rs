//! Verilog's expressions, with the widths and signs of IEEE 1364, sections 5.4 and 5.5.
//!
//! An expression is a list of [`Piece`]s in postfix order, so that no depth of brackets needs recursion.
//! Constants and nets take the same way: a constant is an expression whose bits all fold.

mod arithmetic;
mod lower;

use std::rc::Rc;

pub(crate) use lower::Lowering;

use super::{Bit, BitValue};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Digit {
    Zero,
    One,
    Unknown,
    Floating,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct VectorType {
    pub width: u32,
    pub is_signed: bool,
}

impl VectorType {
    pub const BIT: VectorType = VectorType::unsigned(1);
    pub const INTEGER: VectorType = VectorType { width: 32, is_signed: true };

    pub const fn unsigned(width: u32) -> VectorType {
        VectorType { width, is_signed: false }
    }

    /// The type in which two operands meet.
    pub fn with(self, other: VectorType) -> VectorType {
        VectorType { width: self.width.max(other.width), is_signed: self.is_signed && other.is_signed }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Bitwise {
    And,
    Or,
    Xor,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Arithmetic {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Comparison {
    Equal,
    /// `===`, which also tells X and Z apart.
    Identical,
    Less,
    Greater,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Shift {
    Left,
    Right,
    /// `>>>`, which fills with the sign if the result has one.
    Arithmetic,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) enum Operation {
    /// Adjacent bits of a wire, from this one up.
    Bits(Bit),
    /// A number of 0s and 1s.
    Small(u64),
    /// The digits from the lowest up, then `fill`. The X or Z of a number without a size fills any width.
    Digits {
        spelled: Rc<[Digit]>,
        fill: Digit,
        is_sized: bool,
    },
    /// A real number: fine for a parameter that no logic uses.
    Real,
    Not,
    Negate,
    Bitwise(Bitwise),
    Arithmetic(Arithmetic),
    Power,
    Shift(Shift),
    Choose,
    Reduce(Bitwise),
    /// Of the operands' truth values.
    Logical(Bitwise),
    LogicalNot,
    /// With the type in which the sides meet.
    Compare(Comparison, VectorType),
    /// The operands, the highest first, as many times as fill the width.
    Concatenate,
    /// The operand's lowest bits, with the piece's own sign.
    Cast,
    /// `$clog2`.
    Logarithm,
}

/// An operand, or an operator over the `arity` expressions before it.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct Piece {
    pub operation: Operation,
    pub arity: u32,
    /// Its type where it stands by itself.
    pub own: VectorType,
}

impl Piece {
    pub fn leaf(operation: Operation, own: VectorType) -> Piece {
        Piece { operation, arity: 0, own }
    }

    pub fn constant(digits: &[Digit], is_signed: bool) -> Piece {
        let own = VectorType { width: digits.len() as u32, is_signed };
        Piece::leaf(Operation::Digits { spelled: digits.into(), fill: Digit::Zero, is_sized: true }, own)
    }
}

pub(crate) fn has_real(pieces: &[Piece]) -> bool {
    pieces.iter().any(|piece| piece.operation == Operation::Real)
}

/// One bit of an expression's value.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Lane {
    /// Its value where it does not float.
    pub value: BitValue,
    /// When it is Z.
    pub floats: BitValue,
    /// Whether it is the constant X.
    pub is_unknown: bool,
}

impl Lane {
    pub const ZERO: Lane = Lane::plain(BitValue::FALSE);

    pub const fn plain(value: BitValue) -> Lane {
        Lane { value, floats: BitValue::FALSE, is_unknown: false }
    }

    pub fn of_digit(digit: Digit) -> Lane {
        Lane {
            value: BitValue::of(digit == Digit::One),
            floats: BitValue::of(digit == Digit::Floating),
            is_unknown: digit == Digit::Unknown,
        }
    }

    /// None if it depends on a net.
    pub fn digit(self) -> Option<Digit> {
        Some(match (self.floats.constant()?, self.is_unknown) {
            (true, _) => Digit::Floating,
            (_, true) => Digit::Unknown,
            _ if self.value.constant()? => Digit::One,
            _ => Digit::Zero,
        })
    }
}
