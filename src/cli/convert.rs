//! `errprop convert`: the same circuit in another format.

use std::path::PathBuf;

use super::input::Input;
use super::output::write_to;
use errprop::Format;
use errprop::{Error, Result};

#[derive(clap::Args)]
pub(super) struct Convert {
    /// A netlist, or - for standard input; further files are parts of the same design
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// The file to write, whose extension gives the format [default: standard output]
    #[arg(short = 'o', long = "out", value_name = "FILE", required_unless_present = "to")]
    path: Option<PathBuf>,
    /// The format to write: bench, blif, verilog, aiger, json or dot
    #[arg(long, value_name = "FORMAT")]
    to: Option<Format>,
    #[command(flatten)]
    input: Input,
}

impl Convert {
    pub fn run(self) -> Result<()> {
        // These extensions are read, but what is written would not be what they promise.
        let is_honest = |path: &&PathBuf| {
            !path.extension().is_some_and(|end| end.eq_ignore_ascii_case("gz") || end.eq_ignore_ascii_case("aag"))
        };
        let format = self.to.or_else(|| Format::of_netlist_path(self.path.as_ref().filter(is_honest)?));
        let format = format.ok_or_else(|| {
            Error::options("end the output's name in .bench, .blif, .v, .aig, .json or .dot, or give --to")
        })?;
        let mut converted = Vec::new();
        let netlist = self.input.design(&self.files)?;
        errprop::write(&netlist, format, &mut converted)?;
        super::warn(format.losses(&netlist));
        write_to(self.path.as_deref(), |out| out.write_all(&converted))
    }
}
