//! Cells that are given as tables: Verilog's user-defined primitives and Liberty's state tables.
//!
//! Both say what follows when one input changes. From that, `infer` finds the gate, flip-flop or latch.

mod infer;
mod partial;
mod primitive;
mod state;

pub(crate) use primitive::{Entry, PrimitiveRow, PrimitiveTable};
pub(crate) use state::StateTable;

use crate::design::cover::Cover;

/// Each input doubles the work.
const MAX_INPUTS: usize = 12;

/// A formula for a table over `names`, the first name lowest.
pub(super) fn sum_of_products(table: &[bool], names: &[String]) -> String {
    if table.iter().all(|&value| value == table[0]) {
        return u8::from(table[0]).to_string();
    }
    let cover = Cover::of_table(table);
    let product = |row: &[u8]| {
        let literals = row.iter().zip(names).filter(|&(&symbol, _)| symbol != b'-');
        let spelled = literals.map(|(&symbol, name)| format!("{}{name}", if symbol == b'0' { "!" } else { "" }));
        spelled.collect::<Vec<_>>().join(" ")
    };
    let sum = cover.rows.chunks(cover.pins).map(product).collect::<Vec<_>>().join(" + ");
    format!("{}({sum})", if cover.value { "" } else { "!" })
}
