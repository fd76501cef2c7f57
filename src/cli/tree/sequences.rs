//! `errprop tree sequences`.

use super::Model;
use super::probability::Method;
use crate::cli::output::Output;
use crate::cli::watch::watch;
use errprop::{Result, tree};

#[derive(clap::Args)]
#[command(mut_arg("top", |top| top.help("Only this sequence, or those of this initiating event; may be repeated")))]
pub(in crate::cli) struct Sequences {
    #[command(flatten)]
    method: Method,
    #[command(flatten)]
    model: Model,
    #[command(flatten)]
    output: Output,
}

impl Sequences {
    pub fn run(self, seed: u64) -> Result<()> {
        self.output.check()?;
        let (options, tree) = (self.method.options(&self.model, seed)?, self.model.read()?);
        let rows = watch("sequences", &options.progress, || tree::sequences(&tree, self.model.selection(), &options))?;
        self.output.show("tree sequences", self.model.settings(options.settings()), &rows)
    }
}
