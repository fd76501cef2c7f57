//! Changes to the text of RTL that let Yosys read what was written for simulators. Every line keeps its number.

use std::ops::Range;
use std::path::Path;

use foldhash::HashMap;

use super::scan::{after_brackets, modules, offset_in, words};
use super::yosys::Yosys;

/// Tasks that change no signal. Yosys refuses some, and would keep logic for the arguments of others.
const WITHOUT_EFFECT: &str =
    "$display $write $strobe $monitor $fdisplay $fwrite $fflush $finish $stop $dumpfile $dumpvars";

/// GlobalFoundries' model of an SRAM is built on delays and notifiers. This is what it does if no timing is violated.
const GF180_SRAM: &str = "integer i; assign Q = qo_reg; \
    initial begin qo_reg = 0; for (i = 0; i < 1 << $bits(A); i = i + 1) mem[i] = 0; end \
    always @(posedge CLK) if (!CEN && GWEN) qo_reg <= mem[A]; \
    genvar k; generate for (k = 0; k < $bits(D); k = k + 1) begin : lane \
    always @(posedge CLK) if (!CEN && !GWEN && !WEN[k]) mem[A][k] <= D[k]; end endgenerate ";

/// A range of a text, and what is to stand at its end in its place.
pub(super) type Edit = (Range<usize>, String);

/// The text with each range blanked out and followed by its replacement. An edit inside another is dropped.
pub(super) fn edited(text: &str, mut edits: Vec<Edit>) -> String {
    edits.sort_by_key(|(range, _)| (range.start, range.end));
    let (mut result, mut done) = (String::new(), 0);
    for (range, replacement) in edits {
        if range.start >= done {
            result += &text[done..range.start];
            // The lines of a macro must stay joined.
            let blanked = |line: &str| " ".repeat(line.len()) + if line.ends_with('\\') { "\\" } else { "" };
            result += &text[range.clone()].split('\n').map(blanked).collect::<Vec<_>>().join("\n");
            result += &replacement;
            done = range.end;
        }
    }
    result + &text[done..]
}

/// Tells the columns of a text from those that it has once it is edited.
#[derive(Default)]
pub(super) struct Columns {
    /// By line: the columns before which something is inserted, and its length. All are counted from 1.
    inserted: HashMap<usize, Vec<(usize, usize)>>,
}

impl Columns {
    pub fn new(text: &str, edits: &[Edit]) -> Self {
        let (starts, mut columns) =
            (Vec::from_iter(text.match_indices('\n').map(|(at, _)| at + 1)), Columns::default());
        for (Range { end, .. }, replacement) in edits {
            let before = starts.partition_point(|start| start <= end);
            let column = end + 1 - before.checked_sub(1).map_or(0, |last| starts[last]);
            columns.inserted.entry(before + 1).or_default().push((column, replacement.len()));
        }
        columns.inserted.values_mut().for_each(|line| line.sort_unstable());
        columns
    }

    /// For a range such as `12.5-14.8`.
    pub fn restored(&self, range: &str) -> String {
        let position = |text: &str| {
            let (line, column) = text.split_once('.')?;
            let back = |column: usize, &(at, length): &(usize, usize)| column - column.saturating_sub(at).min(length);
            Some(format!("{line}.{}", self.inserted.get(&line.parse().ok()?)?.iter().fold(column.parse().ok()?, back)))
        };
        Vec::from_iter(range.split('-').map(|text| position(text).unwrap_or_else(|| text.to_owned()))).join("-")
    }
}

/// Takes out the promises that a `case` in a clocked block has an item for every value. An upset breaks them, and a
/// simulator then leaves the registers alone, where Yosys would load X.
pub(super) fn without_full_cases(text: &str) -> Vec<Edit> {
    const PROMISE: &str = "full_case";
    let (all, mut edits, mut is_clocked) = (Vec::from_iter(words(text)), Vec::new(), false);
    for (at, pair) in all.windows(2).enumerate() {
        let (start, next) = (offset_in(text, pair[0]), offset_in(text, pair[1]));
        match pair {
            ["always" | "always_ff", "@"] => {
                let events = &all[at + 2..all.len() - after_brackets(&all[at + 2..]).len()];
                is_clocked = events.contains(&"posedge") || events.contains(&"negedge");
            }
            ["always" | "always_comb" | "always_latch" | "function" | "endmodule", _] => is_clocked = false,
            ["unique" | "priority", "case" | "casez" | "casex" | "if"] if is_clocked => {
                edits.push((start..next, String::new()))
            }
            [PROMISE, "," | "*" | "="] if is_clocked && matches!(all[at - 1], "," | "*") => {
                edits.push((start..start + PROMISE.len(), "errprop_case".to_owned()));
            }
            // Between two words there are only comments, such as `// synopsys full_case`.
            _ if is_clocked => {
                let gap = start + pair[0].len();
                let found = text[gap..next].match_indices(PROMISE);
                edits.extend(found.map(|(offset, _)| (gap + offset..gap + offset + PROMISE.len(), String::new())));
            }
            _ => {}
        }
    }
    edits
}

/// `read_slang` is told to ignore delays, and then also skips every statement that waits. So each of those in an `always`
/// block gets a call of a task that does not exist, which is an error at that line if the block is part of the design.
pub(super) fn with_waits_refused(text: &str) -> Vec<Edit> {
    let (mut is_in_always, mut edits) = (false, Vec::new());
    for (before, word) in words(text).zip(words(text).skip(1)) {
        match (before, word) {
            (_, "always" | "always_ff" | "always_comb" | "always_latch") => is_in_always = true,
            (_, "initial" | "task" | "property" | "sequence" | "define" | "endmodule") => is_in_always = false,
            (_, "wait") | (";" | "begin", "@") if is_in_always => {
                edits.push((offset_in(text, word)..offset_in(text, word), "errprop_waits(); ".to_owned()));
            }
            _ => {}
        }
    }
    edits
}

/// Takes out printing and timing checks.
pub(super) fn without_simulation(text: &str) -> Vec<Edit> {
    let all: Vec<&str> = words(text).collect();
    let between = |first: &str, next: &str| offset_in(text, first)..offset_in(text, next);
    let mut edits = Vec::new();
    for (at, &word) in all.iter().enumerate() {
        if word.starts_with('$') && WITHOUT_EFFECT.split(' ').any(|task| task == word) {
            let end = after_brackets(&all[at + 1..]).first().filter(|&&next| next == ";");
            edits.extend(end.map(|end| (between(word, end), String::new())));
        } else if word == "specify"
            && let Some(length) = all[at..].iter().position(|&end| end == "endspecify")
        {
            let block = between(word, all[at + length]);
            edits.push((block.start..block.end + "endspecify".len(), delayed_signals(&all[at + 1..at + length])));
        }
    }
    for (name, body) in modules(&all) {
        let is_gf180 =
            name.starts_with("gf180mcu") && ["no_st_viol", "qo_reg", "GWEN"].iter().all(|own| body.contains(own));
        // The ports, the array and the output register are declared first.
        let declared =
            body.iter().position(|&word| word == "qo_reg").and_then(|at| body.get(at + 2)).filter(|_| is_gf180);
        edits.extend(declared.zip(body.last()).map(|(next, end)| (between(next, end), GF180_SRAM.to_owned())));
    }
    edits
}

/// The last two arguments of a `$setuphold` or `$recrem` are copies of its first two, on which a model may rely.
fn delayed_signals(block: &[&str]) -> String {
    let mut copies = std::collections::BTreeMap::new();
    for check in block.split(|&word| word == ";") {
        let ["$setuphold" | "$recrem", "(", arguments @ .., ")"] = check else { continue };
        let arguments: Vec<&[&str]> = arguments.split(|&word| word == ",").collect();
        for (event, copy) in arguments.iter().zip(arguments.iter().skip(7)).filter(|(_, copy)| !copy.is_empty()) {
            let signal = event.iter().filter(|word| !word.ends_with("edge")).take_while(|&&word| word != "&");
            copies.insert(copy.concat(), signal.copied().collect::<String>());
        }
    }
    copies.iter().map(|(copy, signal)| format!("assign {copy} = {signal}; ")).collect()
}

/// The text without the initial value of the one variable whose declaration starts at that offset.
pub(super) fn without_initial_value(text: &str, start: usize) -> Option<String> {
    let rest: Vec<&str> = words(&text[start..]).collect();
    let statement = &rest[..=rest.iter().position(|&word| word == ";")?];
    let [equals] = Vec::from_iter(statement.iter().filter(|&&word| word == "="))[..] else { return None };
    let value = offset_in(text, equals)..offset_in(text, statement.last()?);
    matches!(statement[0], "logic" | "reg").then(|| edited(text, vec![(value, String::new())]))
}

/// The way to a file of that name which lies beside the source, and not in the working folder.
pub(super) fn beside(yosys: &Yosys, source: &str, name: &str) -> Option<String> {
    let path = Path::new(source).parent()?.join(name);
    let is_only_there = path.is_file() && !Path::new(name).exists();
    is_only_there.then(|| yosys.way(&path))?.filter(|way| !way.contains(['"', '\\', '\n']))
}

/// Has the names of memory files lead there from the working folder, since a copy of the source lies elsewhere.
pub(super) fn with_ways_to_files(yosys: &Yosys, source: &str, text: &str) -> Vec<Edit> {
    let edit = |(before, word): (&str, &str)| {
        let way = beside(yosys, source, word.strip_prefix('"')?.strip_suffix('"').filter(|_| before != "include")?)?;
        Some((offset_in(text, word)..offset_in(text, word) + word.len(), format!("\"{way}\"")))
    };
    words(text).zip(words(text).skip(1)).filter_map(edit).collect()
}
