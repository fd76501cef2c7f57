//! The netlist formats, and how to tell them apart.

use std::fmt;
use std::path::Path;
use std::str::FromStr;

use crate::error::{Error, did_you_mean};
use crate::source::without_gz;

/// A netlist format. Its name, as `Display` prints and `FromStr` reads it, is in lower case.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Format {
    /// ISCAS `.bench` and its dialects.
    Bench,
    /// The Berkeley Logic Interchange Format.
    Blif,
    /// Verilog and SystemVerilog: a netlist, or RTL that goes through Yosys.
    Verilog,
    /// AIGER: read in ASCII and binary, written in binary.
    Aiger,
    /// The original ISCAS-85 format. It is only read.
    Isc,
    /// The DX Competition's system XML. It is only read.
    Dxc,
    /// Graphviz. It is only written.
    Dot,
    /// Yosys's JSON.
    Json,
}

/// Each format's name and extensions.
const FORMATS: [(Format, &str, &[&str]); 8] = [
    (Format::Bench, "bench", &["bench"]),
    (Format::Blif, "blif", &["blif", "eblif"]),
    (Format::Verilog, "verilog", &["v", "vg", "sv"]),
    (Format::Aiger, "aiger", &["aig", "aag"]),
    (Format::Isc, "isc", &["isc"]),
    (Format::Dxc, "dxc", &["xml"]),
    (Format::Dot, "dot", &["dot", "gv"]),
    (Format::Json, "json", &["json"]),
];

impl Format {
    /// The format that a path's extension stands for. A `.gz` after it is passed over.
    ///
    /// `.json` stands for none, since results have it too.
    pub fn from_path(path: impl AsRef<Path>) -> Option<Format> {
        Self::of_netlist_path(path).filter(|&format| format != Format::Json)
    }

    /// As [`from_path`](Self::from_path), for a file that is known to be a netlist.
    pub fn of_netlist_path(path: impl AsRef<Path>) -> Option<Format> {
        Self::from_extension(without_gz(path.as_ref()).extension()?.to_str()?)
    }

    fn from_extension(extension: &str) -> Option<Format> {
        let has = |known: &[&str]| known.iter().any(|known| known.eq_ignore_ascii_case(extension));
        FORMATS.iter().find(|(_, _, known)| has(known)).map(|&(format, ..)| format)
    }

    /// The format that the first statement of `text` belongs to.
    pub(crate) fn of_text(text: &str) -> Option<Format> {
        let line = text.lines().map(str::trim).find(|line| !line.is_empty() && !line.starts_with(['#', '*']))?;
        let line = line.split('#').next()?;
        let mut words = line.split(|c: char| c.is_whitespace() || c == '(').filter(|word| !word.is_empty());
        let (first, second, third) =
            (words.next()?, words.next().unwrap_or_default(), words.next().unwrap_or_default());
        let is_number = |word: &str| word.parse::<u64>().is_ok();
        let is_port = ["INPUT", "OUTPUT"].iter().any(|port| port.eq_ignore_ascii_case(first));
        Some(match first {
            _ if ["//", "/*", "(*", "`"].iter().any(|start| line.starts_with(start)) => Format::Verilog,
            _ if line.starts_with("<?") || line.starts_with("<!") || line.starts_with("<system") => Format::Dxc,
            _ if line.starts_with('{') => Format::Json,
            _ if is_port || second.starts_with('=') || first.contains('=') => Format::Bench,
            "module" | "macromodule" | "primitive" | "package" | "interface" => Format::Verilog,
            "aag" | "aig" if is_number(second) => Format::Aiger,
            "digraph" => Format::Dot,
            ".model" | ".inputs" | ".outputs" | ".names" | ".search" => Format::Blif,
            _ if is_number(first) && third.eq_ignore_ascii_case("inpt") => Format::Isc,
            _ => return None,
        })
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(FORMATS[*self as usize].1)
    }
}

impl FromStr for Format {
    type Err = Error;

    /// Reads a format's name, or one of its extensions.
    fn from_str(text: &str) -> Result<Self, Error> {
        let named = FORMATS.iter().find(|(_, name, _)| name.eq_ignore_ascii_case(text)).map(|&(format, ..)| format);
        named.or_else(|| Self::from_extension(text)).ok_or_else(|| {
            Error::options(format!("unknown format `{text}`{}", did_you_mean(text, FORMATS.map(|(_, name, _)| name))))
        })
    }
}
