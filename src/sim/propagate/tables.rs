//! Evaluates any three-input truth table without a branch.
//!
//! Event-driven code cannot foresee its next gate, so a jump on the gate's type would be mispredicted. Each table is
//! written as an XOR of products instead (its algebraic normal form), with a mask for each of the eight products. All
//! tables then take the same instructions.

use crate::netlist::lut::{VARIABLES, compose, inverted_if};
use crate::simd::Bits;

/// A table as an XOR of products: for each set of variables, all ones if their product is in it.
#[derive(Clone, Copy)]
#[repr(C, align(64))]
pub(crate) struct Terms([u64; 8]);

static TERMS: [Terms; 256] = {
    let (mut all, mut table) = ([Terms([0; 8]); 256], 0);
    while table < 256 {
        let (mut terms, mut index) = (table as u8, 0);
        while index < 3 {
            terms ^= (terms & !VARIABLES[index]) << (1 << index);
            index += 1;
        }
        index = 0;
        while index < 8 {
            all[table].0[index] = ((terms >> index & 1) as u64).wrapping_neg();
            index += 1;
        }
        table += 1;
    }
    all
};

#[inline(always)]
pub(crate) fn apply<V: Bits>(table: u8, a: V, b: V, c: V) -> V {
    let terms = &TERMS[usize::from(table)];
    change(terms, a, b, c) ^ V::splat(terms.0[0])
}

/// For each of the eight fault-free values of a gate's inputs: the function that tells whether its output differs,
/// given which of its inputs differ.
pub(crate) fn terms_of_changes(table: u8) -> [Terms; 8] {
    std::array::from_fn(|row| {
        let changed = std::array::from_fn(|pin| inverted_if(VARIABLES[pin], row >> pin & 1 == 1));
        TERMS[usize::from(compose(table, changed))]
    })
}

/// The sum of all terms but the constant one: where the function differs from its value for three zeros.
#[inline(always)]
pub(crate) fn change<V: Bits>(Terms(terms): &Terms, a: V, b: V, c: V) -> V {
    let high = V::splat(terms[4]) ^ (a & V::splat(terms[5])) ^ (b & (V::splat(terms[6]) ^ (a & V::splat(terms[7]))));
    let with_b = V::splat(terms[2]) ^ (a & V::splat(terms[3]));
    (a & V::splat(terms[1])) ^ (b & with_b) ^ (c & high)
}
