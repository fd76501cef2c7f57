//! The SIMD kernels of [`Events`](super::events::Events), which compare faulty values with fault-free ones.
//!
//! `open` marks the vectors that are still followed, and differences in other vectors are ignored. Each kernel runs
//! over as many lines as `open` has.

use crate::sim::program::shape::match_shape;
use crate::simd::{Bits, Kernel, Line};

/// Computes a gate into `out`, and tells whether that differs from `good` in an open vector.
pub(crate) struct Evaluate<'a> {
    pub table: u8,
    pub operands: [&'a [Line]; 3],
    pub out: &'a mut [Line],
    pub good: &'a [Line],
    pub open: &'a [Line],
}

impl Kernel for Evaluate<'_> {
    type Output = bool;

    #[inline(always)]
    fn run<V: Bits>(self) -> bool {
        let Evaluate { table, operands: [a, b, c], out, good, open } = self;
        let lines = open.len();
        let (a, b, c, out, good) = (&a[..lines], &b[..lines], &c[..lines], &mut out[..lines], &good[..lines]);
        let mut any = V::splat(0);
        match_shape!(table,
            T => for line in 0..lines {
                let value = V::lut::<T>(V::load(&a[line]), V::load(&b[line]), V::load(&c[line]));
                any = any | ((value ^ V::load(&good[line])) & V::load(&open[line]));
                out[line] = value.line();
            },
            _ => unreachable!("gates have shapes as tables"),
        );
        any.any()
    }
}

/// Tells whether two values differ in an open vector.
pub(crate) struct Differs<'a> {
    pub faulty: &'a [Line],
    pub good: &'a [Line],
    pub open: &'a [Line],
}

impl Kernel for Differs<'_> {
    type Output = bool;

    #[inline(always)]
    fn run<V: Bits>(self) -> bool {
        for ((faulty, good), open) in self.faulty.iter().zip(self.good).zip(self.open) {
            if ((V::load(faulty) ^ V::load(good)) & V::load(open)).any() {
                return true;
            }
        }
        false
    }
}

/// Closes the vectors in which two values differ, and tells whether any stay open.
pub(crate) struct Close<'a> {
    pub faulty: &'a [Line],
    pub good: &'a [Line],
    pub open: &'a mut [Line],
}

impl Kernel for Close<'_> {
    type Output = bool;

    #[inline(always)]
    fn run<V: Bits>(self) -> bool {
        let mut any = V::splat(0);
        for ((faulty, good), open) in self.faulty.iter().zip(self.good).zip(self.open) {
            let still_open = V::load(open) & !(V::load(faulty) ^ V::load(good));
            (*open, any) = (still_open.line(), any | still_open);
        }
        any.any()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::netlist::lut::VARIABLES;
    use crate::sim::program::shape::Shape;
    use crate::simd::Level;

    #[test]
    fn every_level_computes_every_function() {
        let repeated = |table: u8| [Line::splat(u64::from_ne_bytes([table; 8]))];
        let variables = VARIABLES.map(repeated);
        for level in Level::available() {
            for table in 0..=255 {
                let (shape, mut out) = (Shape::of(table), [Line::ZERO]);
                let operands = shape.operands(&[0, 1, 2], 0).map(|variable| &variables[variable as usize][..]);
                level.run(Evaluate {
                    table: shape.table,
                    operands,
                    out: &mut out,
                    good: &variables[0],
                    open: &variables[0],
                });
                assert_eq!([out[0] ^ Line::filled(shape.inverted)], repeated(table));
            }
        }
    }
}
