//! From files to a netlist: which format, which further files, which top module.

mod design;

use std::path::{Path, PathBuf};

use super::format::Format;
use super::rtl::file_list::FileList;
use super::{aiger, bench, contents, dxc, isc};
use crate::design::Library;
use crate::error::{Error, Result};
use crate::files::load;
use crate::formats::library::liberty;
use crate::netlist::{Draft, Netlist, Undriven};
use crate::source;
use crate::source::{Outcome, Source};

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
    parameters: Vec<String>,
    file_lists: Vec<PathBuf>,
    loads: Vec<(String, PathBuf)>,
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

    /// Sets a parameter of the top module, as `NAME=VALUE`. The value is a Verilog number or a text. That needs Yosys.
    #[must_use]
    pub fn parameter(mut self, setting: impl Into<String>) -> Self {
        self.parameters.push(setting.into());
        self
    }

    /// Adds the files, folders, macros and parameters of a simulator's file list.
    #[must_use]
    pub fn file_list(mut self, path: impl AsRef<Path>) -> Self {
        self.file_lists.push(path.as_ref().to_owned());
        self
    }

    /// Fills a memory from a file as `$readmemh` reads it, or from raw bytes, the least significant of each word first.
    #[must_use]
    pub fn load(mut self, memory: impl Into<String>, path: impl AsRef<Path>) -> Self {
        self.loads.push((memory.into(), path.as_ref().to_owned()));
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

    /// Reads the design whose files all stand in its [file lists](Self::file_list).
    pub fn read_listed(&self) -> Result<Netlist> {
        self.read_with_lists(None)
    }

    /// `first` is the name and the contents of the design's first file, unless the lists name that too.
    fn read_with_lists(&self, first: Option<(&str, Vec<u8>)>) -> Result<Netlist> {
        let (mut list, mut reader) = (FileList::default(), self.clone());
        self.file_lists.iter().try_for_each(|path| list.read(path, false, 0))?;
        // Of two settings the later counts, so those of the caller win.
        reader.defines.splice(..0, list.defines);
        reader.parameters.splice(..0, list.parameters);
        reader.folders.extend(list.folders);
        reader.module = reader.module.or(list.top);
        // A file that is named twice is read once.
        let mut seen: foldhash::HashSet<PathBuf> = self
            .includes
            .iter()
            .map(PathBuf::as_path)
            .chain(first.iter().map(|(name, _)| Path::new(name)))
            .filter_map(|path| path.canonicalize().ok())
            .collect();
        list.files.retain(|path| path.canonicalize().is_ok_and(|own| seen.insert(own)));
        let (mut files, mut further) = (list.files.into_iter(), list.lists);
        let (name, contents) = match first {
            Some((name, contents)) => (name.to_owned(), contents),
            None => {
                let path = files.next().ok_or_else(|| Error::input("the file list names no file"))?;
                further.push(path.clone());
                (path.to_string_lossy().into_owned(), load(&path)?)
            }
        };
        reader.includes.splice(..0, files);
        let mut netlist = reader.read_first(&name, contents)?;
        for (memory, path) in &self.loads {
            contents::fill(&mut netlist, memory, path)?;
            further.push(path.clone());
        }
        let further = further.iter().filter_map(|path| std::path::absolute(path).ok());
        let further = netlist.further_files().iter().cloned().chain(further).collect();
        let warnings = netlist
            .warnings()
            .iter()
            .cloned()
            .chain(netlist.memories().iter().filter_map(contents::shortfall))
            .collect();
        Ok(netlist.with_further_files(further).with_warnings(warnings))
    }

    /// Reads a netlist from the contents of a file. `file_name` names the circuit and appears in errors,
    /// and included files are looked for beside it. A name that ends in `.f` is that of a [file list](Self::file_list).
    pub fn parse(&self, file_name: &str, contents: impl Into<Vec<u8>>) -> Result<Netlist> {
        if self.format.is_none() && Path::new(file_name).extension().is_some_and(|end| end == "f") {
            return self.clone().file_list(file_name).read_listed();
        }
        self.read_with_lists(Some((file_name, contents.into())))
    }

    fn read_first(&self, file_name: &str, contents: Vec<u8>) -> Result<Netlist> {
        let bytes = source::unpack(file_name, contents)?;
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
            format @ (Format::Blif | Format::Verilog | Format::Json) => self.read_design(source, format),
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
        if !self.parameters.is_empty() {
            return Err(Error::options(format!("{}: only Verilog designs have parameters", source.name)));
        }
        let sources = [source];
        self.finish(&sources, parse(&sources[0]).map_err(|refusal| refusal.located(&sources))?)
    }

    fn finish(&self, sources: &[Source], mut draft: Draft) -> Result<Netlist> {
        draft.set_undriven(self.undriven);
        source::finish(sources, draft)
    }
}

fn decoded(path: &Path) -> Result<Source> {
    Source::decode(&path.to_string_lossy(), load(path)?)
}

fn format_of(source: &Source) -> Result<Format> {
    Format::of_text(&source.text).or_else(|| Format::from_path(&source.name)).ok_or_else(|| {
        let start = source.text.len() - source.text.trim_start().len();
        source.error_at(start, "this is no netlist in a known format: bench, blif, verilog, aiger, json, isc or dxc")
    })
}
