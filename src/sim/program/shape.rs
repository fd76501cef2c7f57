//! The 40 functions that the kernels implement.
//!
//! Any function of three inputs is one of them once its inputs are reordered and its output is
//! perhaps inverted. The inversion costs nothing: a value is stored in whichever polarity is 0 for
//! all-zero operands, and its readers' tables allow for that.

use crate::netlist::lut::{VARIABLES, compose, inverted_if};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Shape {
    /// The table that the kernel evaluates.
    pub table: u8,
    /// Which variable of the original function each operand is.
    order: [u8; 3],
    pub inverted: bool,
}

impl Shape {
    pub fn of(table: u8) -> Shape {
        static SHAPES: [Shape; 256] = {
            let mut shapes = [Shape::smallest(0); 256];
            let mut table = 0;
            while table < 256 {
                shapes[table] = Shape::smallest(table as u8);
                table += 1;
            }
            shapes
        };
        SHAPES[usize::from(table)]
    }

    const fn smallest(table: u8) -> Shape {
        const ORDERS: [[u8; 3]; 6] = [[0, 1, 2], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]];
        let inverted = table & 1 == 1;
        let mut best = Shape { table: u8::MAX, order: ORDERS[0], inverted };
        let mut next = 0;
        while next < ORDERS.len() {
            let order = ORDERS[next];
            let mut variables = [0; 3];
            variables[order[0] as usize] = VARIABLES[0];
            variables[order[1] as usize] = VARIABLES[1];
            variables[order[2] as usize] = VARIABLES[2];
            let reordered = compose(inverted_if(table, inverted), variables);
            if reordered < best.table {
                best = Shape { table: reordered, order, inverted };
            }
            next += 1;
        }
        best
    }

    /// The kernel's three operands, with `unused` where the function has fewer signals.
    pub fn operands<Signal: Copy>(self, signals: &[Signal], unused: Signal) -> [Signal; 3] {
        self.order.map(|variable| signals.get(usize::from(variable)).copied().unwrap_or(unused))
    }
}

/// A `match` on a shape's table that gives each arm the table as a constant.
macro_rules! match_shape {
    ($value:expr, $name:ident => $body:expr, $($pattern:pat => $other:expr),+ $(,)?) => {
        match_shape!(@arms $value, $name, $body, [$($pattern => $other),+],
            0x00 0x02 0x06 0x08 0x0A 0x0E 0x16 0x18 0x1A 0x1E 0x28 0x2A 0x2C 0x2E 0x3C 0x3E 0x68 0x6A 0x6E 0x7E
            0x80 0x82 0x86 0x88 0x8A 0x8E 0x96 0x98 0x9A 0x9E 0xA8 0xAA 0xAC 0xAE 0xBC 0xBE 0xE8 0xEA 0xEE 0xFE)
    };
    (@arms $value:expr, $name:ident, $body:expr, [$($pattern:pat => $other:expr),+], $($table:literal)+) => {
        match $value {
            $($table => {
                const $name: i32 = $table;
                $body
            })+
            $($pattern => $other),+
        }
    };
}
pub(crate) use match_shape;
