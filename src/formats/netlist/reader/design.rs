//! Designs of modules, in Verilog, BLIF or Yosys's JSON, and which of them go through Yosys.

use std::path::Path;

use typed_arena::Arena;

use super::{Reader, decoded, format_of};
use crate::design::{Binder, Cuts, Hierarchy, Library, ModuleId, flatten};
use crate::error::{Error, Remedy, Result, Warning};
use crate::formats::Format;
use crate::formats::library::liberty;
use crate::formats::netlist::json::document::Document;
use crate::formats::netlist::json::{self, Places, Reading};
use crate::formats::netlist::rtl::{self, Rtl};
use crate::formats::netlist::{blif, verilog};
use crate::netlist::{Draft, Netlist};
use crate::source::limits::Budget;
use crate::source::{Outcome, Source, refuse, source_lines};
use crate::stats::Assumed;

/// All files of a design, each at the position that its `index` gives.
type Sources = Arena<Source>;

fn add(sources: &Sources, source: Source) -> &Source {
    sources.alloc(Source { index: sources.len() as u32, ..source })
}

/// The files that the user named.
struct Given<'a> {
    /// The macros of `define`.
    definitions: &'a Source,
    netlists: Vec<(&'a Source, Format)>,
    library: Library,
}

/// Why a design could not be read without Yosys.
enum Obstacle {
    /// Its text was refused, and may be RTL.
    Text(crate::source::Refusal),
    /// It is a netlist with a mistake.
    Mistake(crate::source::Refusal),
}

impl Reader {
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

    fn open<'a>(&self, sources: &'a Sources, first: Source, format: Format) -> Result<Given<'a>> {
        let mut netlists = vec![(add(sources, first), format)];
        for path in &self.includes {
            let source = add(sources, decoded(path)?);
            netlists.push((source, format_of(source).unwrap_or(format)));
        }
        let mut library = self.models.clone();
        for path in &self.libraries {
            let source = add(sources, decoded(path)?);
            liberty::parse(source, &mut library).map_err(|refusal| refusal.located_in(source))?;
        }
        let definitions = add(sources, Source { name: "(definitions)".into(), text: self.definitions()?, index: 0 });
        Ok(Given { definitions, netlists, library })
    }

    pub(super) fn read_design(&self, first: Source, format: Format) -> Result<Netlist> {
        if format == Format::Json {
            return self.read_json(first);
        } else if !self.parameters.is_empty() {
            return self.read_rtl(first, format, Error::options("a parameter of the top module is set"));
        }
        let sources = Arena::new();
        let given = self.open(&sources, first, format)?;
        let is_verilog = given.netlists.iter().all(|&(_, format)| format == Format::Verilog);
        let with_models = is_verilog.then(|| self.read_with_models(&sources, &given)).flatten();
        let draft = with_models.unwrap_or_else(|| self.read_netlists(&sources, &given, |_| Ok(())));
        let mut sources = sources.into_vec();
        match draft {
            Ok(draft) if is_verilog => {
                let lines = source_lines(&sources, &draft, |_| true);
                Ok(self.finish(&sources, draft).map_err(|error| explained(error, &sources))?.with_source_lines(lines))
            }
            Ok(draft) => self.finish(&sources, draft),
            Err(Obstacle::Text(refusal)) if is_verilog && refusal.may_be_rtl(&sources, rtl::is_rtl) => {
                let need = refusal.located(&sources);
                self.read_rtl(sources.swap_remove(0), format, need)
            }
            Err(Obstacle::Text(refusal)) if is_verilog => Err(explained(refusal.located(&sources), &sources)),
            Err(Obstacle::Text(refusal) | Obstacle::Mistake(refusal)) => Err(refusal.located(&sources)),
        }
    }

    /// Reads a netlist whose memories have behavioural models, if it is one.
    fn read_with_models(&self, sources: &Sources, given: &Given) -> Option<std::result::Result<Draft, Obstacle>> {
        let files: Vec<&Source> = given.netlists.iter().map(|&(source, _)| source).collect();
        let is_cut = |name: &str| self.black_boxes.iter().any(|pattern| crate::pattern::matches(pattern, name));
        let (mut elaborated, text) = self.rtl(&files, given).elaborate_models(is_cut)?;
        let places = annotated(&mut elaborated.document, sources, &files);
        let mut netlists = given.netlists.clone();
        netlists[0].0 = add(sources, Source { name: files[0].name.clone(), text, index: 0 });
        let (given, names) = (Given { netlists, library: given.library.clone(), ..*given }, Arena::new());
        let reading = Reading { places: &places, names: &names, top: None, undriven_is_unknown: true };
        let read = self.read_netlists(sources, &given, |design| {
            design.budget.allow_for_bytes(elaborated.bytes);
            json::parse(&elaborated.document, &reading, design)
        });
        // Among the sources, the files that fill memories are spared from being written over.
        elaborated.files.iter().for_each(|file| _ = add(sources, stand_in(&file.to_string_lossy(), 0)));
        let assumed = |mut draft: Draft| {
            draft.assume(
                Assumed::GenericGates,
                "the gates and registers inside the models of memories are not those of the chip",
            );
            draft
        };
        Some(read.map(assumed)).filter(|read| !matches!(read, Err(Obstacle::Text(_))))
    }

    fn rtl<'r>(&'r self, sources: &'r [&'r Source], given: &'r Given) -> Rtl<'r> {
        let (definitions, folders, parameters) = (&given.definitions.text, &self.folders, &self.parameters);
        Rtl { sources, definitions, folders, top: self.module.as_deref(), parameters }
    }

    /// `add_models` may add further modules.
    fn read_netlists<'a>(
        &'a self,
        sources: &'a Sources,
        given: &Given<'a>,
        add_models: impl Fn(&mut Hierarchy<'a>) -> Outcome<()>,
    ) -> std::result::Result<Draft, Obstacle> {
        let netlists = || [(given.definitions, Format::Verilog)].into_iter().chain(given.netlists.iter().copied());
        let files = verilog::Files::new(sources, netlists().map(|(source, _)| source).collect(), &self.folders);
        let (mut design, mut verilog) =
            (Hierarchy::new(Budget::for_bytes(files.bytes())), verilog::Verilog::new(files));
        let mut bind = || {
            for (source, format) in netlists() {
                match format {
                    Format::Verilog => verilog.parse(source, &mut design)?,
                    Format::Blif => blif::parse(source, &mut design)?,
                    other => {
                        return refuse(source.place(&source.text), format!("this is {other}, not Verilog or BLIF"));
                    }
                }
            }
            add_models(&mut design)?;
            let top = design.top(self.module.as_deref(), given.netlists[0].0, &given.library)?;
            Binder::new(&mut design, &given.library, &self.black_boxes, &mut |design, request| {
                verilog.reread(design, request)
            })
            .bind(top)
        };
        let bound = bind().map_err(Obstacle::Text)?;
        self.flatten(&design, bound, given, verilog.bytes()).map_err(Obstacle::Mistake)
    }

    /// `bound` is the top, and the black boxes that are instances.
    fn flatten(
        &self,
        design: &Hierarchy,
        bound: (ModuleId, Vec<String>),
        given: &Given,
        bytes: usize,
    ) -> Outcome<Draft> {
        let (top, instances) = bound;
        flatten(design, top, &given.library, Cuts { instances, loops: self.cuts_loops }, Budget::for_bytes(bytes))
    }

    /// `need` says why the design needs Yosys.
    fn read_rtl(&self, first: Source, format: Format, need: Error) -> Result<Netlist> {
        let sources = Arena::new();
        let given = self.open(&sources, first, format)?;
        if let Some((source, other)) = given.netlists.iter().find(|&&(_, format)| format != Format::Verilog) {
            return Err(Error::options(format!(
                "{}: only Verilog has parameters to set, and this is {other}",
                source.name
            )));
        }
        let files: Vec<&Source> = given.netlists.iter().map(|&(source, _)| source).collect();
        let mut elaborated = self.rtl(&files, &given).elaborate(need)?;
        let places = annotated(&mut elaborated.document, &sources, &files);
        let draft = self.read_document(&elaborated.document, &places, &given, elaborated.bytes);
        let sources = sources.into_vec();
        let netlist = self
            .finish_document(&sources, draft, &elaborated.document, true)
            .map_err(|error| explained(error, &sources))?;
        let further_files = [netlist.further_files(), &elaborated.files].concat();
        let mut warnings = [netlist.warnings(), &elaborated.warnings].concat();
        if self.module.is_none() && netlist.is_like_a_testbench() {
            let text = format!("the top module is `{}`, which has no inputs, not even a clock", netlist.name());
            warnings.push(Warning::new(text).or(Remedy::With("module", "if it is a testbench, name the design")));
        }
        Ok(netlist.with_further_files(further_files).with_warnings(warnings))
    }

    fn read_json(&self, first: Source) -> Result<Netlist> {
        if !self.includes.is_empty() || !self.parameters.is_empty() {
            return Err(Error::options(format!(
                "{}: Yosys's JSON is a whole design, whose parameters are set",
                first.name
            )));
        }
        let mut document = Document::parse(&first)?;
        if let Some(cell) = document.unsupported_cell() {
            document = rtl::simplified(&first, cell)?;
        }
        let (sources, bytes) = (Arena::new(), first.text.len());
        let given = self.open(&sources, first, Format::Json)?;
        // The RTL may have changed since, or be on another machine.
        let places = Places::new(&document, |name, lines| add(&sources, stand_in(name, lines)));
        let draft = self.read_document(&document, &places, &given, bytes);
        self.finish_document(&sources.into_vec(), draft, &document, false)
    }

    fn read_document<'a>(
        &self,
        document: &'a Document,
        places: &Places<'a>,
        given: &Given,
        bytes: usize,
    ) -> Outcome<Draft> {
        let (names, assumptions) = (Arena::new(), document.assumptions());
        let mut design = Hierarchy::new(Budget::for_bytes(bytes));
        let is_rtl = assumptions.iter().any(|&(kind, _)| kind == Assumed::GenericGates);
        let (top, undriven_is_unknown) = (self.module.as_deref(), is_rtl && self.undriven.is_none());
        json::parse(document, &Reading { places, names: &names, top, undriven_is_unknown }, &mut design)?;
        let top = design.top(top, given.netlists[0].0, &given.library)?;
        // A module that is cut is cut with any parameters.
        let is_variant = |name: &&str| {
            let own = name.rsplit_once('~').map(|(own, _)| own);
            own.is_some_and(|own| self.black_boxes.iter().any(|pattern| crate::pattern::matches(pattern, own)))
        };
        let variants = document.modules.iter().map(|(name, _)| name).filter(is_variant).map(str::to_owned);
        let black_boxes: Vec<String> = self.black_boxes.iter().cloned().chain(variants).collect();
        let bound = Binder::new(&mut design, &given.library, &black_boxes, &mut |design, request| {
            let module = &design[request.module];
            Err(module
                .refusal
                .clone()
                .unwrap_or_else(|| crate::netlist::Problem::new(module.place, "its parameters are set").into()))
        })
        .bind(top)?;
        let mut draft = self.flatten(&design, bound, given, bytes)?;
        assumptions.into_iter().for_each(|(kind, text)| draft.assume(kind, text));
        Ok(draft)
    }

    /// `is_rtl` says whether the first source is, or else is the document.
    fn finish_document(
        &self,
        sources: &[Source],
        draft: Outcome<Draft>,
        document: &Document,
        is_rtl: bool,
    ) -> Result<Netlist> {
        let draft = draft.map_err(|refusal| refusal.located(sources))?;
        let mut lines = source_lines(sources, &draft, |source| is_rtl || source.index > 0);
        lines.are_of_rtl = true;
        let netlist = self.finish(sources, draft)?.with_source_lines(lines);
        let is_as_elaborated = self.black_boxes.is_empty() && self.libraries.is_empty() && self.loads.is_empty();
        if is_rtl && is_as_elaborated && !self.cuts_loops && self.undriven.is_none() {
            return Ok(netlist.with_json(serde_json::to_vec(document).expect("all keys are strings")));
        }
        Ok(netlist)
    }
}

/// Opens the RTL that a document was made from, and adds to it what only that text tells. `files` are open already.
fn annotated<'a>(document: &mut Document, sources: &'a Sources, files: &[&'a Source]) -> Places<'a> {
    let places = Places::new(document, |name, lines| {
        let known = files.iter().find(|source| source.name == name).copied();
        known.unwrap_or_else(|| add(sources, decoded(Path::new(name)).unwrap_or_else(|_| stand_in(name, lines))))
    });
    rtl::annotate(document, &places);
    places
}

/// The error, unless the cause is Verilog that only a simulator can run.
fn explained(error: Error, sources: &[Source]) -> Error {
    error.location().and_then(|_| rtl::unsynthesizable(&error, &Vec::from_iter(sources))).unwrap_or(error)
}

/// For a file that is not at hand: it has the lines, and no text.
fn stand_in(name: &str, lines: usize) -> Source {
    Source { name: name.to_owned(), text: "\n".repeat(lines), index: 0 }
}
