//! `errprop info`: what is in a netlist.

use std::path::PathBuf;

use serde_json::json;

use super::input::{Input, netlist_paths};
use super::output::Output;
use errprop::{Error, Inventory, Result};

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

/// Whether another file may have what this one lacks.
fn lacks_a_module(error: &Error) -> bool {
    ["unknown cell or module", "there is no module", "no module was found"]
        .iter()
        .any(|cause| error.message().contains(cause))
}

impl Info {
    pub fn run(self) -> Result<()> {
        let (paths, mut inventory) = (netlist_paths(&self.files)?, Inventory::default());
        for path in &paths {
            match self.input.netlist(path) {
                Ok(netlist) => inventory.add(&netlist, paths.len() > 1),
                Err(error) if paths.len() > 1 && paths == self.files && lacks_a_module(&error) => {
                    let design = self.input.design(&paths)?;
                    super::tell(
                        "note",
                        &format!("{} is not whole, so the files are read as one design", path.display()),
                    );
                    inventory = Inventory::default();
                    inventory.add(&design, false);
                    break;
                }
                Err(error) => return Err(error),
            }
        }
        self.output.show("info", self.input.settings(&self.files, json!({})), &inventory)
    }
}
