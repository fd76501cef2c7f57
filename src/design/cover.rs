//! Between covers, truth tables and [`Function`]s.
//!
//! An AND, OR or XOR of literals becomes a single step however it was spelled, so that the analytic
//! models treat it like the primitive. Tables become covers by Minato and Morreale's recursion.

use crate::netlist::{Function, Term};

pub(crate) const MAX_TABLE_PINS: usize = 15;
/// Covers up to this width are tabulated, to find the primitives among them.
const RECOGNISED_PINS: usize = 8;

/// Rows of `0`, `1` and `-`, end to end. The function has `value` on them, and the other elsewhere.
pub(crate) struct Cover {
    pub pins: usize,
    pub rows: Vec<u8>,
    pub value: bool,
}

impl Cover {
    /// The shorter of the on-set and off-set covers of a table over one or more pins.
    pub fn of_table(table: &[bool]) -> Cover {
        let pins = table.len().ilog2() as usize;
        let of = |value: bool| {
            let (set, mut rows) = (table.iter().map(|&bit| bit == value).collect::<Vec<_>>(), Vec::new());
            irredundant(&set, &set, &mut vec![b'-'; pins], &mut rows);
            Cover { pins, rows, value }
        };
        let (on, off) = (of(true), of(false));
        // No rows at all cannot say which set they list.
        if on.rows.is_empty() || (!off.rows.is_empty() && off.rows.len() < on.rows.len()) { off } else { on }
    }

    pub fn function(&self) -> Function {
        let mut function = Function::new(self.pins);
        let mut products = Vec::new();
        for row in self.rows.chunks(self.pins) {
            let literals = row.iter().enumerate().filter(|&(_, &symbol)| symbol != b'-');
            products.push(function.and(literals.map(|(pin, &symbol)| Function::pin(pin).inverted_if(symbol == b'0'))));
        }
        let sum = function.or(products);
        let function = function.returning(sum.inverted_if(!self.value));
        if function.steps().len() > 1 && self.pins <= RECOGNISED_PINS {
            return single_step(&table_of(&function)).unwrap_or(function);
        }
        function
    }
}

/// Adds rows that cover all of `lower` and stay inside `upper`, and returns what they cover.
fn irredundant(lower: &[bool], upper: &[bool], row: &mut [u8], rows: &mut Vec<u8>) -> Vec<bool> {
    if !lower.contains(&true) {
        return lower.to_vec();
    }
    if !upper.contains(&false) {
        rows.extend_from_slice(row);
        return upper.to_vec();
    }
    fn zip(a: &[bool], b: &[bool], operator: impl Fn(bool, bool) -> bool) -> Vec<bool> {
        a.iter().zip(b).map(|(&a, &b)| operator(a, b)).collect()
    }
    let without = |a: &[bool], b: &[bool]| zip(a, b, |a, b| a & !b);
    let either = |a: &[bool], b: &[bool]| zip(a, b, |a, b| a | b);
    let half = lower.len() / 2;
    let pin = half.ilog2() as usize;
    let ((lower0, lower1), (upper0, upper1)) = (lower.split_at(half), upper.split_at(half));
    row[pin] = b'0';
    let covered0 = irredundant(&without(lower0, upper1), upper0, row, rows);
    row[pin] = b'1';
    let covered1 = irredundant(&without(lower1, upper0), upper1, row, rows);
    row[pin] = b'-';
    let left = either(&without(lower0, &covered0), &without(lower1, &covered1));
    let both = irredundant(&left, &zip(upper0, upper1, |a, b| a & b), row, rows);
    [either(&covered0, &both), either(&covered1, &both)].concat()
}

/// The value at each `k` that the pins can spell, the first pin lowest.
pub(crate) fn table_of(function: &Function) -> Vec<bool> {
    let (pins, mut scratch) = (function.pin_count(), Vec::new());
    let mut table = Vec::new();
    for first in (0..1_u64 << pins).step_by(64) {
        let column = |pin| (0..64).fold(0, |word, bit| word | ((first + bit) >> pin & 1) << bit);
        let word = function.evaluate((0..pins).map(column), &mut scratch);
        table.extend((0..64).map(|bit| word >> bit & 1 == 1));
    }
    table.truncate(1 << pins);
    table
}

pub(crate) fn function_of_table(table: &[bool]) -> Function {
    match table {
        [value] => Function::constant(*value),
        _ => single_step(table).unwrap_or_else(|| Cover::of_table(table).function()),
    }
}

/// `function` as a single step, if it is small and can be one.
pub(crate) fn simplified(function: Function) -> Function {
    let worth_trying = function.steps().len() > 1 && function.pin_count() <= RECOGNISED_PINS;
    worth_trying.then(|| single_step(&table_of(&function))).flatten().unwrap_or(function)
}

/// Whether the function is small, and 0 for all values of its pins.
pub(crate) fn is_never_true(function: &Function) -> bool {
    function.pin_count() <= RECOGNISED_PINS && !table_of(function).contains(&true)
}

fn single_step(table: &[bool]) -> Option<Function> {
    let pins = table.len().ilog2() as usize;
    let mut function = Function::new(pins);
    for value in [true, false] {
        let mut matches = (0..table.len()).filter(|&k| table[k] == value);
        if let (Some(only), None) = (matches.next(), matches.next()) {
            let product = function.and((0..pins).map(|pin| Function::pin(pin).inverted_if(only >> pin & 1 == 0)));
            return Some(function.returning(product.inverted_if(!value)));
        }
    }
    let is_parity = table.iter().enumerate().all(|(k, &bit)| bit == table[0] ^ (k.count_ones() % 2 == 1));
    let parity = function.xor((0..pins).map(Function::pin));
    is_parity.then(|| function.returning(parity.inverted_if(table[0])))
}

/// Over the pins select, if 0, if 1.
pub(crate) fn multiplexer() -> Function {
    let mut function = Function::new(3);
    let [select, low, high]: [Term; 3] = std::array::from_fn(Function::pin);
    let products = [function.and([!select, low]), function.and([select, high])];
    let sum = function.or(products);
    function.returning(sum)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::netlist::GateKind;

    #[test]
    fn every_function_of_three_pins_survives_as_table_and_cover() {
        for bits in 0..256 {
            let table: Vec<bool> = (0..8).map(|k| bits >> k & 1 == 1).collect();
            assert_eq!(table_of(&function_of_table(&table)), table);
            assert_eq!(table_of(&Cover::of_table(&table).function()), table);
        }
    }

    #[test]
    fn primitives_are_recognised_in_any_spelling() {
        let cover = |rows: &str, value| Cover { pins: 2, rows: rows.into(), value }.function();
        assert_eq!(cover("0--0", true), Function::primitive(GateKind::Nand, 2));
        assert_eq!(cover("011011", true), Function::primitive(GateKind::Or, 2));
        assert_eq!(cover("0110", false), Function::primitive(GateKind::Xnor, 2));
    }
}
