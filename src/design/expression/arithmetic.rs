//! Sums, products and comparisons of vectors, the lowest bit first. Division is for constants only.

use num_bigint::{BigInt, BigUint, Sign};
use num_traits::{One, Signed, Zero};

use super::{Arithmetic, Operation, VectorType};
use crate::design::{BitValue, ExpressionGraph};
use crate::netlist::Place;
use crate::source::limits::Budget;
use crate::source::{Outcome, Refusal};

pub(super) fn equal(logic: &mut ExpressionGraph, left: &[BitValue], right: &[BitValue]) -> BitValue {
    let same: Vec<BitValue> = left.iter().zip(right).map(|(&a, &b)| !logic.xor([a, b])).collect();
    logic.and(same)
}

pub(super) fn less(logic: &mut ExpressionGraph, left: &[BitValue], right: &[BitValue], is_signed: bool) -> BitValue {
    left.iter().zip(right).enumerate().fold(BitValue::FALSE, |below, (at, (&a, &b))| {
        let differ = logic.xor([a, b]);
        logic.choose(differ, if is_signed && at + 1 == left.len() { a } else { b }, below)
    })
}

fn add(logic: &mut ExpressionGraph, left: &[BitValue], right: &[BitValue], mut carry: BitValue) -> Vec<BitValue> {
    let column = |(&a, &b): (&BitValue, &BitValue)| {
        let differ = logic.xor([a, b]);
        let sum = logic.xor([differ, carry]);
        carry = logic.choose(differ, carry, a);
        sum
    };
    left.iter().zip(right).map(column).collect()
}

fn subtract(logic: &mut ExpressionGraph, left: &[BitValue], right: &[BitValue]) -> Vec<BitValue> {
    add(logic, left, &right.iter().map(|&bit| !bit).collect::<Vec<_>>(), BitValue::TRUE)
}

/// None if a bit depends on a net.
fn number(bits: &[BitValue], is_signed: bool) -> Option<BigInt> {
    let digits = bits.iter().map(|bit| bit.constant().map(u8::from)).collect::<Option<Vec<u8>>>()?;
    let magnitude = BigInt::from_radix_le(Sign::Plus, &digits, 2)?;
    Some(if is_signed && digits.last() == Some(&1) { magnitude - (BigInt::one() << bits.len()) } else { magnitude })
}

pub(super) struct Calculator<'a> {
    pub logic: &'a mut ExpressionGraph,
    pub budget: &'a mut Budget,
    pub place: Place,
    pub context: VectorType,
}

impl Calculator<'_> {
    /// `operands` are end to end. None stands for X, as after a division by zero.
    pub fn calculate(
        &mut self,
        operation: &Operation,
        operands: &[BitValue],
        last_is_signed: bool,
    ) -> Outcome<Option<Vec<BitValue>>> {
        if *operation == Operation::Logarithm {
            let value = self.constant(operands, false, "$clog2")?;
            let logarithm = if value.is_zero() { 0 } else { (value - 1_u8).bits() };
            return Ok(Some(self.bits(&logarithm.into())));
        }
        let (left, right) = operands.split_at(self.context.width as usize);
        self.budget.spend(left.len() as u64 * 4, self.place)?;
        Ok(Some(match *operation {
            Operation::Negate => subtract(self.logic, &vec![BitValue::FALSE; left.len()], left),
            Operation::Arithmetic(Arithmetic::Add) => add(self.logic, left, right, BitValue::FALSE),
            Operation::Arithmetic(Arithmetic::Subtract) => subtract(self.logic, left, right),
            Operation::Arithmetic(Arithmetic::Multiply) => self.multiply(left, right)?,
            Operation::Arithmetic(division) => return self.divide(left, right, division == Arithmetic::Remainder),
            _ => return self.power(left, right, last_is_signed),
        }))
    }

    fn constant(&self, bits: &[BitValue], is_signed: bool, operator: &str) -> Outcome<BigInt> {
        number(bits, is_signed).ok_or_else(|| Refusal::behavioural(self.place, &format!("`{operator}` on nets")))
    }

    /// In two's complement, in the width of the context.
    fn bits(&self, value: &BigInt) -> Vec<BitValue> {
        let wrapped = value & ((BigInt::one() << self.context.width) - 1_u8);
        let magnitude: &BigUint = wrapped.magnitude();
        (0..self.context.width).map(|at| BitValue::of(magnitude.bit(at.into()))).collect()
    }

    /// Long multiplication and division take the square of the number of words.
    fn spend_on_words(&mut self) -> Outcome<()> {
        self.budget.spend(u64::from(self.context.width) + u64::from(self.context.width / 64).pow(2), self.place)
    }

    fn multiply(&mut self, left: &[BitValue], right: &[BitValue]) -> Outcome<Vec<BitValue>> {
        self.spend_on_words()?;
        if let (Some(a), Some(b)) = (number(left, false), number(right, false)) {
            return Ok(self.bits(&(a * b)));
        }
        let mut product = vec![BitValue::FALSE; left.len()];
        for (at, &factor) in right.iter().enumerate().filter(|&(_, &factor)| factor != BitValue::FALSE) {
            self.budget.spend(left.len() as u64 * 6, self.place)?;
            let row: Vec<BitValue> = left.iter().map(|&bit| self.logic.and([bit, factor])).collect();
            let sum = add(self.logic, &product[at..], &row, BitValue::FALSE);
            product[at..].copy_from_slice(&sum);
        }
        Ok(product)
    }

    fn divide(&mut self, left: &[BitValue], right: &[BitValue], is_remainder: bool) -> Outcome<Option<Vec<BitValue>>> {
        self.spend_on_words()?;
        let (is_signed, operator) = (self.context.is_signed, if is_remainder { "%" } else { "/" });
        let (a, b) = (self.constant(left, is_signed, operator)?, self.constant(right, is_signed, operator)?);
        Ok((!b.is_zero()).then(|| self.bits(&if is_remainder { a % b } else { a / b })))
    }

    fn power(&mut self, base: &[BitValue], exponent: &[BitValue], is_signed: bool) -> Outcome<Option<Vec<BitValue>>> {
        let exponent = self.constant(exponent, is_signed, "**")?;
        if exponent.is_negative() {
            let base = self.constant(base, self.context.is_signed, "**")?;
            let result = match base.magnitude().is_one() {
                true if exponent.bit(0) => base.clone(),
                is_unit => u8::from(is_unit).into(),
            };
            return Ok((!base.is_zero()).then(|| self.bits(&result)));
        }
        let mut result = self.bits(&BigInt::one());
        for at in (0..exponent.bits()).rev() {
            result = self.multiply(&result, &result)?;
            if exponent.bit(at) {
                result = self.multiply(&result, base)?;
            }
        }
        Ok(Some(result))
    }
}
