//! Changes to the text of RTL that let Yosys read what was written for simulators. Every line keeps its number.

use std::ops::Range;
use std::path::Path;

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
    edits.sort_by_key(|(range, _)| range.start);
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
