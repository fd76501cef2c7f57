//! `errprop tree codegen`.

use std::path::{Path, PathBuf};

use super::Model;
use crate::Progress;
use crate::cli::output::{check_writable, write_to};
use crate::error::Result;
use crate::tree::budget;
use crate::tree::engines::modular::Modular;
use crate::tree::engines::simplify::prepared;
use crate::tree::formats::code::{Language, source};

#[derive(clap::Args)]
pub(in crate::cli) struct Codegen {
    /// The language to write [default: by the extension of -o, else c]
    #[arg(long, value_enum)]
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
        let language = self.language.unwrap_or(match self.path.as_deref().and_then(Path::extension) {
            Some(extension) if extension == "rs" => Language::Rust,
            Some(extension) if extension == "py" => Language::Python,
            _ => Language::C,
        });
        let mut tree = self.model.read()?;
        let (formulas, mut diagrams) = (self.model.formulas(&mut tree, true)?, Vec::new());
        for (top, formula) in &formulas {
            let diagram = Modular::new(&prepared(formula.clone()), budget(self.model.budget), &Progress::new())?;
            diagrams.push((top.as_str(), diagram));
        }
        let text = source(&tree, &diagrams, language);
        write_to(self.path.as_deref(), |out| out.write_all(text.as_bytes()))
    }
}
