//! `errprop tree codegen`.

use std::path::PathBuf;

use super::Model;
use crate::cli::keyword;
use crate::cli::output::{check_writable, tell_notes, write_to};
use errprop::Result;
use errprop::table::Tabular;
use errprop::tree::{self, CodegenOptions, Language};

#[derive(clap::Args)]
pub(in crate::cli) struct Codegen {
    /// The language to write [default: by the extension of -o, else c]
    #[arg(long, value_parser = keyword::<Language>())]
    language: Option<Language>,
    /// The file to write [default: standard output]
    #[arg(short = 'o', long = "out", value_name = "FILE")]
    path: Option<PathBuf>,
    #[command(flatten)]
    model: Model,
}

impl Codegen {
    pub fn run(self) -> Result<()> {
        self.path.as_deref().map_or(Ok(()), check_writable)?;
        let mut options = CodegenOptions::default();
        options.language = self.language.or(self.path.as_deref().map(Language::from_path)).unwrap_or_default();
        options.budget = self.model.budget;
        let code = tree::codegen(&self.model.read()?, &self.model.selection(), &options)?;
        tell_notes(code.notes(), false);
        write_to(self.path.as_deref(), |out| out.write_all(code.text().as_bytes()))
    }
}
