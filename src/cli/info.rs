//! `errprop info`: what is in a netlist.

use std::path::PathBuf;

use serde_json::json;

use super::input::{Input, netlist_paths};
use super::output::Output;
use errprop::{Inventory, Result};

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
        let (paths, mut inventory) = (netlist_paths(&self.files)?, Inventory::default());
        for path in &paths {
            inventory.add(&self.input.netlist(path)?, paths.len() > 1);
        }
        self.output.show("info", self.input.settings(&self.files, json!({})), &inventory)
    }
}
