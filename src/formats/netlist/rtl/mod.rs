//! RTL, which Yosys elaborates into word-level cells.
//!
//! The script does no synthesis. It marks every register to be kept, and runs no pass that would merge, re-encode or
//! move one, or choose a value for an X. The user's text reaches Yosys in a Verilog file, and not in the script.

pub(crate) mod file_list;
mod messages;
mod scan;
mod yosys;

use std::fmt::Write;
use std::path::{Path, PathBuf};

use foldhash::HashMap;

use super::json::document::{BIT_RANGE, Document, JsonBit, OWN_NAME, VARIABLE};
use super::json::{Places, is_register};
use crate::error::{Error, Result};
use crate::files::load;
use crate::source::Source;
pub(crate) use scan::is_rtl;
use yosys::{Failure, HOW_TO_GET, Yosys};

/// What Yosys only warns of, and then builds another design than a simulator does.
const ERRORS: &str = r#"logger -werror "Identifier .[^ ]*[.][^ ]* is implicitly" -werror "Driver-driver conflict""#;

/// Leaves only the cells that the reader of JSON knows.
const PLAIN_CELLS: &str =
    "techmap t:$div t:$mod t:$divfloor t:$modfloor t:$pow t:$alu t:$macc* t:$lcu t:$fa t:$sop t:$slice t:$concat";

/// From processes to cells.
///
/// A `case` takes its first match, as in a simulator: an upset breaks the promise of `parallel_case`. The address and
/// data of a write port are X while it does not write, and only those Xs are dropped, so that the ports for the bytes
/// of a word can become one.
const ELABORATION: &str = "\
attrmap -remove parallel_case
proc -norom -noopt
select -set registers t:$*ff* t:$*latch* %u t:$paramod* %d %x:+[Q] w:* %i w:*$* %d
setattr -set errprop_own_name 1 @registers
setattr -set keep 1 @registers %ci1:+[Q] w:* w:*$* %d
opt_expr -mux_undef w:*$memwr$* %a %ci1:+[Y] c:$procmux$* %i
tribuf
opt_expr -keepdc
opt_clean
opt_merge -keepdc
opt_muxtree
opt_reduce
opt_merge -keepdc
opt_clean
memory_share -nosat -nowiden
opt_clean";

#[derive(Clone, Copy, PartialEq, Eq)]
enum Frontend {
    SystemVerilog,
    /// For code that has names such as `bit` or `logic`.
    Verilog,
    /// All of SystemVerilog, where Yosys has it.
    Slang,
}

/// A design's files, and how to read them.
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
        for (program, frontend) in attempts {
            let yosys = Yosys::new(program)?;
            let (script, sources) = self.script(&yosys, frontend, top)?;
            match yosys.run(&script) {
                Ok((json, files)) => {
                    let (bytes, mut document) = (json.len(), written(json)?);
                    self.restore_file_names(&mut document, &sources);
                    return Ok(Elaborated { document, bytes, files });
                }
                Err(Failure::Broken(broken)) => {
                    return Err(error.filter(|_| frontend == Frontend::Slang).unwrap_or(broken));
                }
                Err(Failure::Refused(printed)) if printed.contains("No such command: read_slang") => {}
                Err(Failure::Refused(printed)) => {
                    has_slang |= frontend == Frontend::Slang;
                    if error.is_none() || frontend == Frontend::Slang && is_system_verilog {
                        error = Some(messages::error(&printed, self.sources, &sources));
                    }
                    if has_slang || messages::is_final(&printed) {
                        break;
                    }
                }
            }
        }
        let error = error.expect("the first attempt has failed");
        if is_system_verilog && !has_slang && error.message().contains("syntax error") {
            return Err(error.advising(
                "all of SystemVerilog needs a Yosys with `read_slang`, as in the Python package `errprop[rtl]`",
            ));
        }
        Err(error)
    }

    /// Has the document call each file as the user does. `names` has the position of each source by its name for Yosys.
    fn restore_file_names(&self, document: &mut Document, names: &HashMap<String, usize>) {
        let mut known = HashMap::default();
        let mut restored = |span: &str| {
            let Some((file, range)) = span.rsplit_once(':') else { return span.to_owned() };
            let position = *known.entry(file.to_owned()).or_insert_with(|| messages::position_of(file, names));
            format!("{}:{range}", position.map_or(file, |at: usize| &self.sources[at].name))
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

    /// With the name that each source has for Yosys.
    fn script(&self, yosys: &Yosys, frontend: Frontend, top: &str) -> Result<(String, HashMap<String, usize>)> {
        let (mut all, mut names, mut folders) = (self.definitions.to_owned(), HashMap::default(), Vec::new());
        let mut copied_from = Vec::new();
        for (at, source) in self.sources.iter().enumerate() {
            let path = Path::new(&source.name);
            let way = yosys::relative(path)?.to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/");
            // A packed file, a pipe or one in another encoding is handed over as a copy of its text.
            let is_as_saved = path.is_file()
                && load(path)
                    .is_ok_and(|saved| saved.into_iter().filter(|&byte| byte != b'\r').eq(source.text.bytes()));
            let name = if is_as_saved && !way.contains(|letter: char| letter.is_control() || "\"\\|`".contains(letter))
            {
                way
            } else {
                copied_from.extend(path.parent());
                let copy = yosys.file(&format!("errprop{at}.v"), &source.text)?;
                copy_memory_files(yosys, source)?;
                copy
            };
            _ = writeln!(all, "`include \"{name}\"");
            names.insert(name, at);
        }
        for (number, folder) in self.folders.iter().map(PathBuf::as_path).chain(copied_from).enumerate() {
            folders.push(format!(" -I{}", yosys.folder(folder, number)?));
        }
        let (folders, all) = (folders.concat(), yosys.file("errprop.sv", &all)?);
        let parameters = self.parameters.iter().map(|setting| parameter(setting)).collect::<Result<Vec<_>>>()?;
        let read = if frontend == Frontend::Slang {
            let settings: String = parameters.iter().map(|(name, value)| format!("-G '{name}={value}'\n")).collect();
            let options =
                "--keep-hierarchy --ignore-assertions --ignore-timing --allow-use-before-declare -D SYNTHESIS";
            format!("read_slang {options} -I.{folders} --top {top} -f {} {all}", yosys.file("errprop.f", &settings)?)
        } else {
            let dialect = if frontend == Frontend::SystemVerilog { "-sv -noassert -noassume " } else { "" };
            let settings: String = parameters.iter().map(|(name, value)| format!(" -set {name} {value}")).collect();
            let change =
                if settings.is_empty() { String::new() } else { format!("chparam{settings} $abstract\\{top}\n") };
            format!("read_verilog {dialect}-defer{folders} {all}\n{change}hierarchy -top {top}\nrename -top {top}")
        };
        Ok((format!("{ERRORS}\n{read}\n{ELABORATION}\n{PLAIN_CELLS}"), names))
    }
}

/// Puts the files that a source names, and that lie beside it, beside its copy too.
fn copy_memory_files(yosys: &Yosys, source: &Source) -> Result<()> {
    let folder = Path::new(&source.name).parent().unwrap_or(Path::new(""));
    let names = scan::words(&source.text).filter_map(|word| word.strip_prefix('"')?.strip_suffix('"'));
    for name in names.filter(|name| yosys::is_plain(name) && !name.contains('/') && folder.join(name).is_file()) {
        let original = folder.join(name);
        std::fs::copy(&original, yosys.path(name)?).map_err(|cause| Error::io(&original, &cause))?;
    }
    Ok(())
}

/// The name, and the value as a Verilog number or string. Nothing in either means anything to a script.
fn parameter(setting: &str) -> Result<(&str, String)> {
    let refuse = |cause: &str| Err(Error::options(format!("`{setting}` sets no parameter; {cause}")));
    let is_word =
        |text: &str| !text.is_empty() && text.chars().all(|letter| letter.is_ascii_alphanumeric() || letter == '_');
    let Some((name, value)) = setting.split_once('=').filter(|(name, _)| is_word(name)) else {
        return refuse("give NAME=VALUE");
    };
    let is_based = value
        .split_once('\'')
        .is_some_and(|(size, digits)| size.bytes().all(|digit| digit.is_ascii_digit()) && is_word(digits));
    let text = value.strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
    match value.parse::<i64>() {
        Ok(number) if number >= 0 => Ok((name, number.to_string())),
        Ok(number) if number >= i32::MIN.into() => Ok((name, format!("32'sh{:x}", number as i32))),
        _ if is_based => Ok((name, value.to_owned())),
        // A text needs no quotes, which a shell takes away, unless it starts like a number.
        _ if text.is_none()
            && value.trim_start_matches(['-', '+']).starts_with(|letter: char| letter.is_ascii_digit()) =>
        {
            refuse("give a whole number such as 12 or 8'hff, or a text in double quotes")
        }
        _ => match text.unwrap_or(value) {
            text if text.contains(|letter: char| letter.is_control() || "\"'\\".contains(letter)) => {
                refuse("a text cannot hold quotes, backslashes or line breaks")
            }
            text => Ok((name, format!("\"{text}\""))),
        },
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
    for (name, _) in document.modules.0.iter_mut().filter(|(name, _)| name.contains('$')) {
        // These are `$paramod\NAME\...` and `$paramod$HASH\NAME`, and from `read_slang` they are `NAME$PATH`.
        let own = if name.starts_with('$') { name.split('\\').nth(1) } else { name.split('$').next() };
        let Some(own) = own.map(str::to_owned) else { continue };
        let count = counts.entry(own.clone()).and_modify(|count| *count += 1).or_insert(1);
        let own = if *count == 1 { own } else { format!("{own}~{count}") };
        renamed.insert(std::mem::replace(name, own.clone()), own);
    }
    for (_, cell) in document.modules.0.iter_mut().flat_map(|(_, module)| &mut module.cells.0) {
        renamed.get(&cell.kind).inspect(|&own| cell.kind.clone_from(own));
    }
}

/// Has Yosys turn the cells of its own JSON that the reader does not know into ones that it does.
pub(crate) fn simplified(source: &Source, cell: &str) -> Result<Document> {
    let Some(program) = yosys::programs().into_iter().next() else {
        return Err(Error::input(format!("{}: a cell of type `{cell}` needs Yosys: {HOW_TO_GET}", source.name)));
    };
    let yosys = Yosys::new(&program)?;
    let file = yosys.file("given.json", &source.text)?;
    match yosys.run(&format!("read_json {file}\nmemory_narrow\nmemory_nordff\nmemory_unpack\n{PLAIN_CELLS}")) {
        Ok((json, _)) => written(json),
        Err(Failure::Broken(error)) => Err(error),
        Err(Failure::Refused(printed)) => Err(messages::error(&printed, &[source], &HashMap::default())),
    }
}

/// Adds what only the text of the RTL tells: the indices of a memory's bits, and which registers are mere variables.
pub(crate) fn annotate(document: &mut Document, places: &Places) {
    for (_, module) in &mut document.modules.0 {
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
