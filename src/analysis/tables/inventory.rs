//! The table of `info`.

use crate::netlist::{Netlist, Summary};
use crate::stats::Notes;
use crate::table::text::counted;
use crate::table::{Ranked, Rows, Schema, Tabular};

const SCHEMA: Schema =
    Schema { columns: &["circuit", "inputs", "outputs", "flip_flops", "gates", "depth", "stems"], further: &[] };

/// The sizes of some netlists. It keeps none of them, so any number can be added.
#[derive(Clone, Debug, Default)]
pub struct Inventory {
    circuits: Vec<(String, Summary)>,
    notes: Notes,
}

impl Inventory {
    /// Adds a row. With `is_one_of_several`, its assumptions begin with its name.
    pub fn add(&mut self, netlist: &Netlist, is_one_of_several: bool) {
        let notes = Notes { file_warnings: netlist.warnings().to_vec(), ..Notes::assuming(netlist.assumptions()) };
        self.notes.absorb(&notes, &if is_one_of_several { format!("{}: ", netlist.name()) } else { String::new() });
        self.circuits.push((netlist.name().to_owned(), netlist.summary()));
    }
}

impl Tabular for Inventory {
    fn schema(&self) -> Schema {
        SCHEMA
    }

    fn cells(&self) -> Rows<'_> {
        Box::new(self.circuits.iter().map(|(name, own)| {
            let counts = [own.inputs, own.outputs, own.flip_flops, own.gates, own.depth, own.stems];
            [name.as_str().into()].into_iter().chain(counts.map(Into::into)).collect()
        }))
    }

    fn ranked(&self) -> Ranked<'_> {
        Ranked { top: 100, ..Ranked::new(SCHEMA, self.circuits.len(), self.cells()) }
    }

    fn summary(&self) -> String {
        let gates: usize = self.circuits.iter().map(|(_, summary)| summary.gates).sum();
        format!("{}, {}", counted(self.circuits.len(), "circuit"), counted(gates, "gate"))
    }

    fn notes(&self) -> &Notes {
        &self.notes
    }
}
