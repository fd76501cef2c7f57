//! The script that Yosys runs.
//!
//! It does no synthesis. It marks every register to be kept, and runs no pass that would merge, re-encode or move one,
//! or choose a value for an X. The user's file names and macros reach Yosys in a Verilog file, and not in the script.

use std::fmt::Write;
use std::path::{Path, PathBuf};

use foldhash::HashMap;

use super::arrays::Arrays;
use super::fills::Fills;
use super::includes::Includes;
use super::prepare::Columns;
use super::yosys::{Yosys, is_plain};
use super::{Rtl, prepare};
use crate::error::{Error, Result};
use crate::files::load;
use crate::source::Source;

/// What Yosys only warns of, and then builds another design than a simulator does.
const ERRORS: &str = r#"logger -werror "Identifier .[^ ]*[.][^ ]* is implicitly" -werror "Driver-driver conflict""#;

/// Leaves only the cells that the reader of JSON knows.
pub(super) const PLAIN_CELLS: &str =
    "techmap t:$div t:$mod t:$divfloor t:$modfloor t:$pow t:$alu t:$macc* t:$lcu t:$fa t:$sop t:$slice t:$concat";

/// From processes to cells.
///
/// A `case` takes its first match, as in a simulator: an upset breaks the promise of `parallel_case`. The address and
/// data of a write port are X while it does not write, and only those Xs are dropped, so that they are no unknown
/// values of the design, and the ports for the bytes of a word can become one.
const ELABORATION: &str = "\
delete t:$print
attrmap -remove parallel_case
proc -norom -noopt
select -set registers t:$*ff* t:$*latch* %u t:$paramod* %d %x:+[Q] w:* %i w:*$* %d
setattr -set errprop_own_name 1 @registers
setattr -set keep 1 @registers %ci1:+[Q] w:* w:*$* %d
select -set ports w:*$memwr$* w:*$mem2reg_wr$* w:*$mem2reg_rd$*_ADDR*
select -set others w:* c:* %u w:$procmux$* c:$procmux$* %u @ports %u %d
opt_expr -mux_undef @ports %a %ci*:+[A,B,Y]:@others c:$procmux$* %i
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
pub(super) enum Frontend {
    SystemVerilog,
    /// For code that has names such as `bit` or `logic`.
    Verilog,
    /// All of SystemVerilog, where Yosys has it.
    Slang,
}

pub(super) struct Script {
    pub text: String,
    /// The position of each source, by the name that it has for Yosys.
    pub names: HashMap<String, usize>,
    /// By source.
    pub columns: Vec<Columns>,
}

/// The way to the source's own file, unless Yosys cannot read that: it is packed, a pipe, in another encoding or oddly named.
fn original(yosys: &Yosys, source: &Source) -> Option<String> {
    let path = Path::new(&source.name);
    let saved = path.is_file().then(|| load(path).ok())??;
    let way = yosys.way(path)?;
    let is_odd = way.contains(|letter: char| letter.is_control() || "\"\\|`".contains(letter));
    (!is_odd && saved.into_iter().filter(|&byte| byte != b'\r').eq(source.text.bytes())).then_some(way)
}

impl Rtl<'_> {
    /// The last of the sources are those of `includes`. Yosys reads a copy of each where a directive names it.
    pub(super) fn script(
        &self,
        yosys: &Yosys,
        frontend: Frontend,
        top: &str,
        (arrays, fills, includes): (&Arrays, &Fills, &Includes),
    ) -> Result<Script> {
        let (given, copy) = (self.sources.len() - includes.sources.len(), |at: usize| format!("source{at}.v"));
        let change = |(at, source): (usize, &&Source)| {
            let edits = [
                prepare::without_simulation(&source.text),
                prepare::without_full_cases(&source.text),
                arrays.edits(at),
                fills.edits(at),
            ];
            let waits =
                if frontend == Frontend::Slang { prepare::with_waits_refused(&source.text) } else { Vec::new() };
            (original(yosys, source).filter(|_| at < given), [edits.concat(), waits].concat())
        };
        let (changes, mut columns) = (Vec::from_iter(self.sources.iter().enumerate().map(change)), Vec::new());
        let has_copies = changes.iter().any(|(original, edits)| original.is_none() || !edits.is_empty());
        let (mut all, mut names, mut folders) =
            (self.definitions.to_owned(), HashMap::default(), self.folders.to_vec());
        for (at, (source, (original, mut edits))) in self.sources.iter().zip(changes).enumerate() {
            if has_copies || frontend == Frontend::Slang {
                edits.extend(prepare::with_ways_to_files(yosys, &source.name, &source.text));
            }
            for (_, name, included) in includes.directives.iter().filter(|directive| directive.0 == at) {
                edits.push((name.clone(), format!("\"{}\"", yosys.path(&copy(*included))?)));
            }
            columns.push(Columns::new(&source.text, &edits));
            let name = match original.filter(|_| edits.is_empty()) {
                Some(way) => way,
                None => {
                    folders.extend(
                        Path::new(&source.name).parent().map(PathBuf::from).filter(|own| !folders.contains(own)),
                    );
                    yosys.file(&copy(at), &prepare::edited(&source.text, edits))?
                }
            };
            if at < given {
                _ = writeln!(all, "`include \"{name}\"");
            }
            names.insert(name, at);
        }
        let option = |(number, folder): (usize, &PathBuf)| Ok(format!(" -I{}", yosys.folder(folder, number)?));
        let (folders, all) =
            (folders.iter().enumerate().map(option).collect::<Result<String>>()?, yosys.file("all.sv", &all)?);

        let mut settings = String::new();
        for setting in self.parameters {
            let (name, mut value) = parameter(setting)?;
            if let Some(way) =
                self.sources.iter().find_map(|source| prepare::beside(yosys, &source.name, value.trim_matches('"')))
            {
                value = format!("\"{way}\"");
            }
            match frontend {
                Frontend::Slang if value.starts_with('"') && !is_plain(value.trim_matches('"')) => {
                    return Err(Error::options(format!(
                        "`{setting}`: `read_slang` takes no text with blanks or marks"
                    )));
                }
                Frontend::Slang => _ = write!(settings, " -G {name}={value}"),
                _ => _ = write!(settings, " -set {name} {value}"),
            }
        }
        let read = if frontend == Frontend::Slang {
            let options =
                "-j 1 --keep-hierarchy --ignore-assertions --ignore-timing --allow-use-before-declare -D SYNTHESIS";
            format!("read_slang {options} -I.{folders} --top {top}{settings} {all}")
        } else {
            let dialect = if frontend == Frontend::SystemVerilog { "-sv -noassert -noassume " } else { "" };
            let change = if settings.is_empty() { settings } else { format!("chparam{settings} $abstract\\{top}\n") };
            format!("read_verilog {dialect}-defer{folders} {all}\n{change}hierarchy -top {top}\nrename -top {top}")
        };
        Ok(Script { text: format!("{ERRORS}\n{read}\n{ELABORATION}\n{PLAIN_CELLS}"), names, columns })
    }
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
