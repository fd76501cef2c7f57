//! RTL, which Yosys elaborates into word-level cells.

mod arrays;
mod declarations;
pub(crate) mod file_list;
mod fill_order;
mod fills;
mod includes;
mod messages;
mod models;
mod prepare;
mod scan;
mod script;
mod yosys;

use std::path::PathBuf;

use foldhash::HashMap;

use super::json::document::{BIT_RANGE, Document, JsonBit, OWN_NAME, VARIABLE};
use super::json::{Places, is_register};
use crate::error::{Error, Result, Warning};
use crate::source::Source;
use arrays::Arrays;
use fills::Fills;
use includes::Includes;
pub(crate) use messages::unsynthesizable;
pub(crate) use scan::is_rtl;
use script::{Frontend, PLAIN_CELLS, Script};
use yosys::{Failure, HOW_TO_GET, Yosys};

/// A design's files, and how to read them.
#[derive(Clone, Copy)]
pub(crate) struct Rtl<'r> {
    pub sources: &'r [&'r Source],
    /// The macros, as Verilog.
    pub definitions: &'r str,
    pub folders: &'r [PathBuf],
    pub top: Option<&'r str>,
    /// Of the top, as `NAME=VALUE`.
    pub parameters: &'r [String],
}

/// What Yosys has made of a design.
pub(crate) struct Elaborated {
    pub document: Document,
    /// The size of its text.
    pub bytes: usize,
    /// All that it read, with the contents of memories.
    pub files: Vec<PathBuf>,
    pub warnings: Vec<Warning>,
}

impl Rtl<'_> {
    /// `need` says why the design needs Yosys, in case there is none.
    pub fn elaborate(&self, need: Error) -> Result<Elaborated> {
        let programs = yosys::programs();
        if programs.is_empty() {
            return Err(need.advising(&format!("that needs Yosys: {HOW_TO_GET}")));
        }
        let top = scan::top(self.top, self.sources)?;
        if !top.chars().all(|letter| letter.is_ascii_alphanumeric() || letter == '_') {
            return Err(Error::options(format!("the top module of RTL needs a plain name, not `{top}`")));
        }
        let is_system_verilog = self.sources.iter().any(|source| source.name.trim_end_matches(".gz").ends_with(".sv"));
        let own = [Frontend::SystemVerilog, Frontend::Verilog].into_iter().take(if is_system_verilog { 1 } else { 2 });
        let attempts =
            own.map(|frontend| (&programs[0], frontend)).chain(programs.iter().map(|own| (own, Frontend::Slang)));
        let (mut error, mut has_slang) = (None, false);
        let unmarked = (&Arrays::default(), &Fills::default(), &Includes::default());
        for (program, frontend) in attempts {
            let yosys = Yosys::new(program, frontend == Frontend::Slang)?;
            let script = match (self.script(&yosys, frontend, top, unmarked), &error) {
                (Err(_), Some(_)) if !is_system_verilog => break,
                (script, _) => script?,
            };
            let marked = if frontend == Frontend::Slang { None } else { self.with_markers(&yosys, frontend, top)? };
            // The user's own text gives the clearer errors, and an odd declaration may not take a marker.
            let plain = || {
                let elaborated = self.run(&yosys, &self.script(&yosys, frontend, top, unmarked)?)?;
                Fills::find(self.sources).check_named()?;
                Ok(elaborated)
            };
            match marked.map_or_else(plain, Ok) {
                Ok(elaborated) => return Ok(elaborated),
                Err(Failure::Broken(broken)) => {
                    return Err(error.filter(|_| frontend == Frontend::Slang).unwrap_or(broken));
                }
                Err(Failure::Refused(printed)) if printed.contains("No such command: read_slang") => {}
                Err(Failure::Refused(printed)) => {
                    has_slang |= frontend == Frontend::Slang;
                    if error.is_none() || frontend == Frontend::Slang && is_system_verilog {
                        let own = messages::error(&printed, self.sources, &script.names);
                        error = Some(unsynthesizable(&own, self.sources).unwrap_or(own));
                    }
                    if has_slang || messages::is_final(&printed) {
                        break;
                    }
                }
            }
        }
        let error = error.expect("the first attempt has failed");
        if let Some((at, changed)) = self.without_initial_value(&error) {
            let mut sources = self.sources.to_vec();
            sources[at] = &changed;
            return Rtl { sources: &sources, ..*self }.elaborate(error);
        }
        if is_system_verilog && !has_slang && error.message().contains("syntax error") {
            return Err(error.advising(
                "all of SystemVerilog needs a Yosys with `read_slang`, as in the Python package `errprop[rtl]`",
            ));
        }
        Err(error)
    }

    fn run(&self, yosys: &Yosys, script: &Script) -> std::result::Result<Elaborated, Failure> {
        let (json, files) = yosys.run(&script.text)?;
        let (bytes, mut document) = (json.len(), written(json)?);
        self.restore_places(&mut document, script);
        Ok(Elaborated { document, bytes, files, warnings: Vec::new() })
    }

    /// Runs Yosys until no array or memory file needs a repair. Returns nothing if there are none, or if Yosys refuses the design.
    fn with_markers(&self, yosys: &Yosys, frontend: Frontend, top: &str) -> Result<Option<Elaborated>> {
        let includes = Some(Includes::find(self.sources, self.folders));
        let has_arrays = |own: &Includes| {
            own.sources
                .iter()
                .any(|source| source.text.contains("$readmem") || !declarations::arrays(&source.text).is_empty())
        };
        let includes = includes.filter(has_arrays).unwrap_or_default();
        let sources = Vec::from_iter(self.sources.iter().copied().chain(&includes.sources));
        let (whole, mut arrays) = (Rtl { sources: &sources, ..*self }, Arrays::find(&sources));
        let mut fills = Fills::find(&sources);
        while !arrays.is_empty() || !fills.is_empty() {
            match whole.run(yosys, &whole.script(yosys, frontend, top, (&arrays, &fills, &includes))?) {
                Ok(mut elaborated) => match (arrays.inspect(&mut elaborated.document)?, arrays.are_shrunk) {
                    (_, true) => break,
                    (true, _) => {}
                    (false, _) => {
                        let Some(warnings) = fills.inspect(yosys, &mut elaborated.files)? else { continue };
                        elaborated.warnings = warnings;
                        elaborated.files.extend(includes.sources.iter().map(|source| PathBuf::from(&source.name)));
                        return Ok(Some(elaborated));
                    }
                },
                Err(Failure::Broken(error)) => return Err(error),
                Err(Failure::Refused(printed)) if messages::is_overflow(&printed) && !arrays.are_shrunk => {
                    arrays.are_shrunk = true;
                }
                // It may have stumbled over a file that is wrong, or that needs a plain copy.
                Err(Failure::Refused(_)) if fills.inspect(yosys, &mut Vec::new())?.is_none() => {}
                // An odd call may not take its `$display`, and the arrays still need their markers.
                Err(Failure::Refused(_)) if !fills.is_empty() => std::mem::take(&mut fills).check_named()?,
                Err(Failure::Refused(_)) => return arrays.failed_repair().map_or(Ok(None), Err),
            }
        }
        Ok(None)
    }

    /// `logic unused = a & b;` reads the nets once, before they have a value, and `read_slang` refuses that.
    ///
    /// If that is the error, returns the position of its source, and the source with that variable left unknown.
    fn without_initial_value(&self, error: &Error) -> Option<(usize, Source)> {
        let place = error.location().filter(|_| error.message().contains("net state during design initialization"))?;
        let at = self.sources.iter().position(|source| source.name == place.file)?;
        let Source { name, text, index } = self.sources[at];
        let start = text.split_inclusive('\n').take(place.line - 1).map(str::len).sum();
        Some((at, Source { name: name.clone(), text: prepare::without_initial_value(text, start)?, index: *index }))
    }

    /// Has the document tell the files and columns as the user has them.
    fn restore_places(&self, document: &mut Document, script: &Script) {
        let mut known = HashMap::default();
        let mut restored = |span: &str| {
            let Some((file, range)) = span.rsplit_once(':') else { return span.to_owned() };
            let (position, file) = known.entry(file.to_owned()).or_insert_with(|| {
                let file = messages::rooted(file);
                (messages::position_of(&file, &script.names), file)
            });
            match *position {
                Some(at) => format!("{}:{}", self.sources[at].name, script.columns[at].restored(range)),
                None => format!("{file}:{range}"),
            }
        };
        for (_, module) in &mut document.modules.0 {
            let cells = module.cells.0.iter_mut().map(|(_, cell)| &mut cell.attributes);
            let wires = module.netnames.0.iter_mut().map(|(_, wire)| &mut wire.attributes);
            let memories = module.memories.0.iter_mut().map(|(_, memory)| &mut memory.attributes);
            for attributes in cells.chain(wires).chain(memories).chain([&mut module.attributes]) {
                let spans = attributes.text("src").map(|spans| Vec::from_iter(spans.split('|').map(&mut restored)));
                spans.inspect(|spans| attributes.set("src", spans.join("|")));
            }
        }
    }
}

fn written(json: Vec<u8>) -> Result<Document> {
    let mut document = Document::parse(&Source::decode("the output of Yosys", json)?)?;
    name_variants(&mut document);
    Ok(document)
}

/// Yosys names a module after the values of its parameters. It gets its own name back, with `~2` and so on for variants.
fn name_variants(document: &mut Document) {
    let (mut renamed, mut counts) = (HashMap::default(), HashMap::<String, usize>::default());
    counts.extend(document.modules.iter().map(|(name, _)| (name.to_owned(), 1)));
    for (name, _) in document.modules.iter().filter(|(name, _)| name.contains('$')) {
        // These are `$paramod\NAME\...` and `$paramod$HASH\NAME`, and from `read_slang` they are `NAME$PATH`.
        let own = if name.starts_with('$') { name.split('\\').nth(1) } else { name.split('$').next() };
        let Some(own) = own.map(str::to_owned) else { continue };
        let count = counts.entry(own.clone()).and_modify(|count| *count += 1).or_insert(1);
        renamed.insert(name.to_owned(), if *count == 1 { own } else { format!("{own}~{count}") });
    }
    document.rename_modules(&renamed);
}

/// Has Yosys turn the cells of its own JSON that the reader does not know into ones that it does.
pub(crate) fn simplified(source: &Source, cell: &str) -> Result<Document> {
    let Some(program) = yosys::programs().into_iter().next() else {
        return Err(Error::input(format!("{}: a cell of type `{cell}` needs Yosys: {HOW_TO_GET}", source.name)));
    };
    let yosys = Yosys::new(&program, false)?;
    let file = yosys.file("given.json", &source.text)?;
    match yosys.run(&format!("read_json {file}\nmemory_narrow\nmemory_nordff\nmemory_unpack\n{PLAIN_CELLS}")) {
        Ok((json, _)) => written(json),
        Err(Failure::Broken(error)) => Err(error),
        Err(Failure::Refused(printed)) => Err(messages::error(&printed, &[source], &HashMap::default())),
    }
}

/// Adds what only the text of the RTL tells: the indices of a memory's bits, the order in which it is filled, and
/// which registers are mere variables.
pub(crate) fn annotate(document: &mut Document, places: &Places) {
    for (_, module) in &mut document.modules.0 {
        fill_order::restore(module, places);
        for (_, memory) in &mut module.memories.0 {
            let before = places.extent(&memory.attributes).and_then(|(source, [start, _])| source.text.get(..start));
            if let Some((left, right)) = before.and_then(|before| scan::bit_range(before, memory.width)) {
                memory.attributes.set(BIT_RANGE, format!("{left}:{right}"));
            }
        }
        let registers = module.netnames.iter().filter(|(_, wire)| wire.attributes.is_set(OWN_NAME));
        let names: HashMap<u32, &str> = registers
            .flat_map(|(name, wire)| wire.bits.iter().filter_map(move |bit| Some((bit.net()?, name))))
            .collect();
        let mut blocks = HashMap::default();
        for (_, cell) in module.cells.0.iter_mut().filter(|(_, cell)| is_register(&cell.kind)) {
            let Some((source, [start, end])) = places.extent(&cell.attributes) else { continue };
            // `read_slang` does not tell where a block ends.
            let [start, end] = if start == end { [0, source.text.len()] } else { [start, end] };
            let variables = blocks
                .entry((source.index, start))
                .or_insert_with(|| scan::variables(source.text.get(start..end).unwrap_or_default()));
            let name = cell.pin("Q").first().copied().and_then(JsonBit::net).and_then(|net| names.get(&net));
            if name.and_then(|name| name.rsplit('.').next()).is_some_and(|name| variables.contains(name)) {
                cell.attributes.set(VARIABLE, 1);
            }
        }
    }
}
