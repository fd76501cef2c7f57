//! From files to a netlist: which format, which further files, which top module.

use std::path::{Path, PathBuf};

use typed_arena::Arena;

use super::format::Format;
use super::{aiger, bench, blif, dxc, isc, verilog};
use crate::design::{Binder, Cuts, Hierarchy, Library, flatten};
use crate::error::{Error, Result};
use crate::files::load;
use crate::formats::library::liberty;
use crate::netlist::{Draft, Netlist, Undriven};
use crate::source;
use crate::source::limits::Budget;
use crate::source::{Outcome, Source, refuse};

/// Reads netlists with options. [`read`](crate::read) and [`parse`](crate::parse) use the defaults.
///
/// ```
/// use errprop::Reader;
///
/// let text = "module a(input x, output y); not (y, x); endmodule
///             module b(input x, output y); wire n; a u1(x, n), u2(n, y); endmodule";
/// assert_eq!(Reader::new().parse("two.v", text)?.summary().gates, 2);
/// assert_eq!(Reader::new().module("a").parse("two.v", text)?.summary().gates, 1);
/// # Ok::<(), errprop::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Reader {
    format: Option<Format>,
    libraries: Vec<PathBuf>,
    module: Option<String>,
    includes: Vec<PathBuf>,
    folders: Vec<PathBuf>,
    black_boxes: Vec<String>,
    defines: Vec<String>,
    undriven: Option<Undriven>,
    cuts_loops: bool,
    /// Cells that are known before any file is read.
    models: Library,
}

impl Reader {
    /// A reader that tells the format by the content, then by the extension.
    pub fn new() -> Self {
        Self::default()
    }

    /// Takes the file to be in this format.
    #[must_use]
    pub fn format(mut self, format: Format) -> Self {
        self.format = Some(format);
        self
    }

    /// Adds a Liberty file with the cells of a Verilog or BLIF netlist. Of two cells of one name, the first counts.
    #[must_use]
    pub fn liberty(mut self, path: impl AsRef<Path>) -> Self {
        self.libraries.push(path.as_ref().to_owned());
        self
    }

    /// Names the top Verilog module, BLIF model or DX Competition system.
    #[must_use]
    pub fn module(mut self, name: impl Into<String>) -> Self {
        self.module = Some(name.into());
        self
    }

    /// Adds a further Verilog or BLIF file of the same design.
    #[must_use]
    pub fn include(mut self, path: impl AsRef<Path>) -> Self {
        self.includes.push(path.as_ref().to_owned());
        self
    }

    /// Adds a folder in which Verilog's `` `include `` looks, after that of the including file.
    #[must_use]
    pub fn include_dir(mut self, folder: impl AsRef<Path>) -> Self {
        self.folders.push(folder.as_ref().to_owned());
        self
    }

    /// Cuts the cells and modules whose names match at their pins; if there are none, the instances whose paths do.
    /// In the pattern, `*` and `?` are wild.
    #[must_use]
    pub fn black_box(mut self, pattern: impl Into<String>) -> Self {
        self.black_boxes.push(pattern.into());
        self
    }

    /// Cuts each combinational loop of a Verilog or BLIF design into an input and an output. Otherwise it is refused.
    #[must_use]
    pub fn cut_loops(mut self, cuts: bool) -> Self {
        self.cuts_loops = cuts;
        self
    }

    /// Defines a Verilog macro, as `NAME` or `NAME=TEXT`.
    #[must_use]
    pub fn define(mut self, definition: impl Into<String>) -> Self {
        self.defines.push(definition.into());
        self
    }

    /// Gives a value to the nets without a driver that reach an output or a flip-flop. Otherwise they are refused.
    #[must_use]
    pub fn undriven(mut self, value: Undriven) -> Self {
        self.undriven = Some(value);
        self
    }

    /// Knows the cells that Verilog models gave that netlist.
    pub(crate) fn with_models_of(mut self, netlist: &Netlist) -> Self {
        self.models = netlist.design().and_then(Library::of_models).cloned().unwrap_or_default();
        self
    }

    /// The cells of its models and its Liberty files.
    pub(crate) fn library(&self) -> Result<Library> {
        let mut library = self.models.clone();
        for path in &self.libraries {
            let sources = [decoded(path)?];
            liberty::parse(&sources[0], &mut library).map_err(|refusal| refusal.located(&sources))?;
        }
        Ok(library)
    }

    /// Reads a netlist from a file.
    pub fn read(&self, path: impl AsRef<Path>) -> Result<Netlist> {
        let path = path.as_ref();
        self.parse(&path.to_string_lossy(), load(path)?)
    }

    /// Reads a netlist from the contents of a file. `file_name` names the circuit and appears in errors,
    /// and included files are looked for beside it.
    pub fn parse(&self, file_name: &str, contents: impl Into<Vec<u8>>) -> Result<Netlist> {
        let bytes = source::unpack(file_name, contents.into())?;
        let is_binary = matches!(bytes[..], [b'a', b'i', b'g', b' ', b'0'..=b'9', ..]);
        if is_binary && self.format.is_none_or(|format| format == Format::Aiger) {
            let source = Source::of_binary(file_name, &bytes);
            return self.read_flat(source, |source| aiger::parse(source, &bytes));
        }
        let source = Source::decode(file_name, bytes)?;
        match self.format.map_or_else(|| format_of(&source), Ok)? {
            Format::Bench => self.read_flat(source, bench::parse),
            Format::Aiger => self.read_flat(source, |source| aiger::parse(source, source.text.as_bytes())),
            Format::Isc => self.read_flat(source, isc::parse),
            Format::Dxc => {
                self.read_flat(dxc::declaration_first(source), |source| dxc::parse(source, self.module.as_deref()))
            }
            format @ (Format::Blif | Format::Verilog) => self.read_design(source, format),
            Format::Dot => Err(source.error_at(0, "DOT is a drawing: it can be written, but not read")),
        }
    }

    fn read_flat(&self, source: Source, parse: impl FnOnce(&Source) -> Outcome<Draft>) -> Result<Netlist> {
        if !self.includes.is_empty() {
            return Err(Error::options(format!("{}: only Verilog and BLIF designs can span files", source.name)));
        }
        if !self.black_boxes.is_empty() {
            return Err(Error::options(format!("{}: only Verilog and BLIF designs have cells to cut", source.name)));
        }
        let sources = [source];
        self.finish(&sources, parse(&sources[0]).map_err(|refusal| refusal.located(&sources))?)
    }

    fn finish(&self, sources: &[Source], mut draft: Draft) -> Result<Netlist> {
        draft.set_undriven(self.undriven);
        source::finish(sources, draft)
    }

    /// The macros of `define`, as Verilog.
    fn definitions(&self) -> Result<String> {
        let line = |definition: &String| {
            let (name, text) = definition.split_once('=').unwrap_or((definition, "1"));
            let is_name =
                !name.is_empty() && name.chars().all(|letter| letter.is_ascii_alphanumeric() || "_$".contains(letter));
            if !is_name || text.contains(['\n', '\r']) {
                return Err(Error::options(format!("`{definition}` defines no macro; give NAME or NAME=TEXT")));
            }
            Ok(format!("`define {name} {text}\n"))
        };
        self.defines.iter().map(line).collect()
    }

    fn read_design(&self, first: Source, format: Format) -> Result<Netlist> {
        let (arena, mut netlists, mut libraries) = (Arena::new(), Vec::new(), Vec::new());
        let add = |source: Source| &*arena.alloc(Source { index: arena.len() as u32, ..source });
        netlists.push((add(first), format));
        for path in &self.includes {
            let source = add(decoded(path)?);
            let own = format_of(source).unwrap_or(format);
            netlists.push((source, own));
        }
        for path in &self.libraries {
            libraries.push(add(decoded(path)?));
        }
        let definitions = add(Source { name: "(definitions)".into(), text: self.definitions()?, index: 0 });
        netlists.insert(0, (definitions, Format::Verilog));
        let files = verilog::Files::new(&arena, netlists.iter().map(|&(source, _)| source).collect(), &self.folders);
        let draft = self.elaborate(files, &netlists, &libraries);
        let sources = arena.into_vec();
        self.finish(&sources, draft.map_err(|refusal| refusal.located(&sources))?)
    }

    /// `netlists` starts with the macros of `define`, and goes on with the design's first file.
    fn elaborate<'a>(
        &self,
        files: verilog::Files<'a>,
        netlists: &[(&'a Source, Format)],
        libraries: &[&Source],
    ) -> Outcome<Draft> {
        let mut library = self.models.clone();
        libraries.iter().try_for_each(|source| liberty::parse(source, &mut library))?;

        let (mut design, mut verilog) =
            (Hierarchy::new(Budget::for_bytes(files.bytes())), verilog::Verilog::new(files));
        for &(source, format) in netlists {
            match format {
                Format::Verilog => verilog.parse(source, &mut design)?,
                Format::Blif => blif::parse(source, &mut design)?,
                other => return refuse(source.place(&source.text), format!("this is {other}, not Verilog or BLIF")),
            }
        }
        let top = design.top(self.module.as_deref(), netlists[1].0, &library)?;
        let (top, instances) = Binder::new(&mut design, &library, &self.black_boxes, &mut |design, request| {
            verilog.reread(design, request)
        })
        .bind(top)?;
        flatten(&design, top, &library, Cuts { instances, loops: self.cuts_loops }, Budget::for_bytes(verilog.bytes()))
    }
}

fn decoded(path: &Path) -> Result<Source> {
    Source::decode(&path.to_string_lossy(), load(path)?)
}

fn format_of(source: &Source) -> Result<Format> {
    Format::of_text(&source.text).or_else(|| Format::from_path(&source.name)).ok_or_else(|| {
        let start = source.text.len() - source.text.trim_start().len();
        source.error_at(start, "this is no netlist in a known format: bench, blif, verilog, aiger, isc or dxc")
    })
}
