//! `errprop tree simplify`: `-o` gets the tree, and standard output what each pass removed.

use serde_json::json;

use super::Model;
use crate::cli::keyword;
use crate::cli::output::{Output, tell_notes, write_to};
use errprop::Result;
use errprop::table::{self, Tabular};
use errprop::tree::{self, Pass, SimplifyOptions, Syntax};

#[derive(clap::Args)]
#[command(mut_arg("path", |out| out.help("Write the tree to this .xml, .expr or .dot file")))]
pub(in crate::cli) struct Simplify {
    /// The passes to run, in this order [default: all]
    #[arg(long, value_parser = keyword::<Pass>(), value_delimiter = ',', value_name = "LIST")]
    passes: Vec<Pass>,
    /// In the .dot file, draw the prime implicants as paths from a source to a target
    #[arg(long)]
    struts: bool,
    #[command(flatten)]
    model: Model,
    #[command(flatten)]
    output: Output,
}

impl Simplify {
    pub fn run(mut self) -> Result<()> {
        self.output.check()?;
        let (path, mut options) = (self.output.take_path(), SimplifyOptions::default());
        options.syntax = path.as_deref().map(Syntax::from_path).transpose()?;
        (options.struts, options.budget) = (self.struts, self.model.budget);
        if !self.passes.is_empty() {
            options.passes = self.passes;
        }
        let simplified = tree::simplify(&self.model.read()?, &self.model.selection(), &options)?;
        // The assumptions are about the tree that is written, and so do not stand under the table of its sizes.
        tell_notes(simplified.notes(), false);
        if let Some(text) = simplified.text() {
            write_to(path.as_deref(), |out| out.write_all(text.as_bytes()))?;
        }
        let passes = Vec::from_iter(options.passes.iter().map(|pass| pass.name()));
        let mut layout = self.output.layout("tree simplify", self.model.settings(json!({"passes": passes})));
        layout.omit_notes = true;
        self.output.write(|out| table::write(out, &simplified, &layout))
    }
}
