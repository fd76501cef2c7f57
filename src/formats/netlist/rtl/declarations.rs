//! The arrays that the text of RTL declares. Macros are not expanded.

use std::ops::Range;

use super::scan::{after_brackets, offset_in, words};

/// The declaration of one array.
#[derive(Default)]
pub(super) struct Declaration<'a> {
    pub name: &'a str,
    /// From its type to its semicolon.
    pub statement: Range<usize>,
    /// What follows its name, and the two bounds of each dimension in that.
    pub dimensions: Range<usize>,
    pub bounds: Vec<[String; 2]>,
    /// Whether it is no array of wires, and stands in a module or a generate block.
    pub is_module_variable: bool,
    /// Whether an `initial` block names it.
    pub is_filled: bool,
    /// Whether `=` writes it elsewhere.
    pub has_blocking_write: bool,
}

/// The words on one line, in brackets.
pub(super) fn joined(text: &str, part: &[&str]) -> String {
    let touches = |pair: &[&str]| offset_in(text, pair[0]) + pair[0].len() == offset_in(text, pair[1]);
    let pieces = part.chunk_by(|one, next| touches(&[one, next])).map(<[&str]>::concat);
    format!("({} )", Vec::from_iter(pieces).join(" "))
}

/// Those of `[LEFT:RIGHT]` or `[SIZE]`, without the brackets. A macro may hide the colon.
fn bounds(text: &str, inside: &[&str]) -> Option<[String; 2]> {
    let (mut depth, mut questions) = (0, 0);
    let is_colon = |&at: &usize| {
        depth += i32::from("([{".contains(inside[at])) - i32::from(")]}".contains(inside[at]));
        questions += i32::from(depth == 0 && inside[at] == "?");
        let is_single =
            depth == 0 && inside[at] == ":" && inside.get(at + 1) != Some(&":") && !inside[..at].ends_with(&[":"]);
        questions -= i32::from(is_single);
        is_single && questions < 0
    };
    match (0..inside.len()).find(is_colon) {
        Some(at) => Some([&inside[..at], &inside[at + 1..]].map(|bound| joined(text, bound))),
        None if inside.is_empty() || inside.contains(&"`") => None,
        None => Some(["(0)".to_owned(), format!("({} - 1)", joined(text, inside))]),
    }
}

/// The arrays of a declaration, from after its type to its semicolon.
fn declared<'a>(text: &str, mut rest: &[&'a str]) -> Vec<Declaration<'a>> {
    while let Some(&("reg" | "logic" | "signed" | "unsigned" | "[")) = rest.first() {
        rest = if rest[0] == "[" { after_brackets(rest) } else { &rest[1..] };
    }
    let mut arrays = Vec::new();
    while let Some((&name, mut after)) = rest.split_first() {
        let mut dimensions = Vec::new();
        while after.first() == Some(&"[") && !after_brackets(after).is_empty() {
            let (dimension, further) = after.split_at(after.len() - after_brackets(after).len());
            dimensions.push(bounds(text, &dimension[1..dimension.len() - 1]));
            after = further;
        }
        let all = Option::<Vec<_>>::from_iter(dimensions).filter(|all| !all.is_empty());
        let dimensions = offset_in(text, name) + name.len()..after.first().map_or(0, |next| offset_in(text, next));
        arrays.extend(all.map(|bounds| Declaration { name, dimensions, bounds, ..Declaration::default() }));
        rest = after.strip_prefix(&[","]).unwrap_or_default();
    }
    arrays
}

/// Whether the words after an array's name assign to it with `=`, perhaps in a concatenation or with an operator.
fn is_blocking_write(mut after: &[&str]) -> bool {
    while after.first() == Some(&"[") {
        after = after_brackets(after);
    }
    after.iter().find(|&&end| matches!(end, "=" | "<=" | ";" | ")" | "==" | "!" | ">")) == Some(&"=")
}

pub(super) fn arrays(text: &str) -> Vec<Declaration<'_>> {
    let (all, mut arrays) = (Vec::from_iter(words(text)), Vec::<Declaration>::new());
    // The position of the current module's first array, and the word that began the process or function in it.
    let (mut module, mut process) = (None, None);
    let (mut blocks, mut brackets) = (0, 0);
    for (at, &word) in all.iter().enumerate() {
        match word {
            "module" => (module, process, blocks, brackets) = (Some(arrays.len()), None, 0, 0),
            "endmodule" => module = None,
            "function" | "task" => (process, blocks) = (Some(word), 1),
            "initial" | "always" | "always_ff" | "always_comb" | "always_latch" => process = Some(word),
            "begin" | "case" | "casez" | "casex" if process.is_some() => blocks += 1,
            "end" | "endcase" | "endfunction" | "endtask" | ";" if process.is_some() => {
                blocks -= i32::from(word != ";");
                process = process.filter(|_| blocks > 0 || brackets > 0 || all.get(at + 1) == Some(&"else"));
            }
            "(" | "{" => brackets += 1,
            ")" | "}" => brackets -= 1,
            "reg" | "logic" | "bit" | "integer" | "int" | "byte" | "wire" if module.is_some() && brackets == 0 => {
                let Some(length) = all[at..].iter().position(|&end| end == ";") else { break };
                if !matches!(all[at - 1], "typedef" | "input" | "output" | "parameter" | "localparam" | "wire") {
                    arrays.extend(declared(text, &all[at + 1..=at + length]).into_iter().map(|array| Declaration {
                        statement: offset_in(text, word)..offset_in(text, all[at + length]) + 1,
                        is_module_variable: word != "wire" && process.is_none(),
                        ..array
                    }));
                }
            }
            _ => {
                let is_use =
                    |array: &&mut Declaration| array.name == word && array.statement.end <= offset_in(text, word);
                for array in module.map_or(&mut [][..], |first| &mut arrays[first..]).iter_mut().filter(is_use) {
                    array.is_filled |= process == Some("initial");
                    array.has_blocking_write |= process != Some("initial") && is_blocking_write(&all[at + 1..]);
                }
            }
        }
    }
    arrays
}
