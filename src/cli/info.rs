//! `errprop info`: what is in a netlist.

use std::path::PathBuf;

use serde_json::{Value, json};

use super::input::{Input, netlist_paths};
use super::output::{Listing, Output};
use crate::error::Result;
use crate::netlist::Summary;
use crate::report::text::counted;
use crate::report::{Row, Schema};
use crate::stats::Notes;

#[derive(clap::Args)]
pub(super) struct Info {
    /// Netlists, folders of them, or - for standard input
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    output: Output,
}

impl Info {
    pub fn run(self) -> Result<()> {
        let (mut circuits, mut notes) = (Vec::new(), Notes::default());
        let paths = netlist_paths(&self.files)?;
        for path in &paths {
            let netlist = self.input.netlist(path)?;
            let circuit = if paths.len() > 1 { format!("{}: ", netlist.name()) } else { String::new() };
            netlist.assumptions().iter().for_each(|own| notes.assumptions.add(own.kind, format!("{circuit}{own}")));
            circuits.push((netlist.name().to_owned(), netlist.summary()));
        }
        self.output.print(&Circuits { command: &self, circuits, notes })
    }
}

struct Circuits<'a> {
    command: &'a Info,
    circuits: Vec<(String, Summary)>,
    notes: Notes,
}

impl Listing for Circuits<'_> {
    const COMMAND: &'static str = "info";
    const SCHEMA: Schema =
        Schema { columns: &["circuit", "inputs", "outputs", "flip_flops", "gates", "depth", "stems"], further: &[] };
    const TOP_ROWS: usize = 100;

    fn settings(&self) -> Value {
        self.command.input.settings(&self.command.files, json!({}))
    }

    fn rows(&self) -> impl Iterator<Item = Row<'_>> {
        self.circuits.iter().map(|(name, summary)| {
            let counts =
                [summary.inputs, summary.outputs, summary.flip_flops, summary.gates, summary.depth, summary.stems];
            [name.as_str().into()].into_iter().chain(counts.map(Into::into)).collect()
        })
    }

    fn notes(&self) -> Option<&Notes> {
        Some(&self.notes)
    }

    fn summary(&self) -> String {
        let gates: usize = self.circuits.iter().map(|(_, summary)| summary.gates).sum();
        format!("{}, {}", counted(self.circuits.len(), "circuit"), counted(gates, "gate"))
    }
}
