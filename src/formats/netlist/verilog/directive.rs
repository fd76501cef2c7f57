//! Compiler directives: macros, with arguments too, the `` `ifdef `` family and `` `include ``.
//!
//! A macro is expanded by lexing its text in place, and an argument likewise, so that tokens stay slices of a file.

use std::rc::Rc;

use foldhash::HashMap;

use super::lexer::{Lexer, name_length, string_length};
use crate::netlist::Place;
use crate::source::limits::check_nesting;
use crate::source::{Outcome, Refusal, refuse};

const MACRO_BYTES_PER_BYTE: usize = 64;
const MACRO_ALLOWANCE: usize = 1 << 20;
const DIRECTIVES: &str = "timescale default_decay_time default_trireg_strength line pragma begin_keywords";
const BARE_DIRECTIVES: &str = "nounconnected_drive end_keywords endif delay_mode_path delay_mode_unit \
    delay_mode_zero delay_mode_distributed suppress_faults nosuppress_faults enable_portfaults disable_portfaults";

struct Macro<'a> {
    /// Each with its default, if the macro takes arguments.
    parameters: Option<Vec<(&'a str, Option<&'a str>)>>,
    text: &'a str,
}

/// A `` `define `` or an `` `undef ``.
struct Change<'a> {
    number: usize,
    definition: Option<Rc<Macro<'a>>>,
}

/// Macros carry over from one file to the next. Their history is kept, since a module may be read again.
#[derive(Default)]
pub(crate) struct Macros<'a> {
    history: HashMap<&'a str, Vec<Change<'a>>>,
    changes: usize,
}

impl Macros<'_> {
    pub(super) fn changes(&self) -> usize {
        self.changes
    }
}

/// The arguments of one use of a macro.
pub(super) struct Arguments<'a> {
    texts: HashMap<&'a str, &'a str>,
    /// Those of the macro in which it was used.
    outer: Option<Rc<Arguments<'a>>>,
}

impl<'a> Lexer<'a> {
    fn word(&mut self) -> &'a str {
        self.rest = self.rest.trim_start_matches([' ', '\t', '`']);
        self.take(name_length(self.rest))
    }

    fn find(&self, name: &str, macros: &Macros<'a>) -> Option<Rc<Macro<'a>>> {
        let history = macros.history.get(name)?;
        history[..history.partition_point(|change| change.number < self.definitions)].last()?.definition.clone()
    }

    fn is_next_defined(&mut self, macros: &Macros<'a>) -> bool {
        let name = self.word();
        self.find(name, macros).is_some()
    }

    fn change(&mut self, name: &'a str, definition: Option<Macro<'a>>, macros: &mut Macros<'a>) {
        if self.definitions == macros.changes {
            macros
                .history
                .entry(name)
                .or_default()
                .push(Change { number: macros.changes, definition: definition.map(Rc::new) });
            macros.changes += 1;
        }
        self.definitions += 1;
    }

    pub fn directive(&mut self, macros: &mut Macros<'a>) -> Outcome<()> {
        let place = self.place(self.rest);
        if self.take(1) == "`" && self.rest.starts_with(['`', '"']) {
            return refuse(place, "macros that paste or quote their arguments are not supported");
        }
        let name = self.word();
        let among = |list: &str| list.split(' ').any(|known| known == name);
        match name {
            "define" => self.define(place, macros)?,
            "undef" => {
                let name = self.word();
                self.change(name, None, macros);
            }
            "ifdef" | "ifndef" if self.is_next_defined(macros) == (name == "ifndef") => {
                self.skip_branch(Some(macros))?
            }
            "ifdef" | "ifndef" => {}
            "else" | "elsif" => self.skip_branch(None)?,
            "celldefine" | "endcelldefine" | "resetall" => self.in_cell = name == "celldefine",
            "default_nettype" if matches!(self.word(), "wire" | "tri" | "uwire" | "none") => {}
            "default_nettype" | "unconnected_drive" => return refuse(place, format!("this `{name} is not supported")),
            "include" => self.include(place, macros)?,
            _ if among(DIRECTIVES) => _ = self.take_line(),
            _ if among(BARE_DIRECTIVES) => {}
            _ => self.expand(name, place, macros)?,
        }
        Ok(())
    }

    fn include(&mut self, place: Place, macros: &Macros<'a>) -> Outcome<()> {
        let from = self.file_of(self.rest);
        self.rest = self.rest.trim_start_matches([' ', '\t']);
        let quoted = match self.rest.as_bytes() {
            [b'`', ..] => {
                let name = self.word();
                self.find(name, macros).map(|definition| definition.text.trim_start())
            }
            [b'"', ..] => string_length(self.rest).map(|length| self.take(length)),
            _ => None,
        };
        let Some((name, _)) = quoted.and_then(|text| text.strip_prefix('"')?.split_once('"')) else {
            return refuse(place, "expected the name of a file in quotes after `include");
        };
        let file = self.files.include(name, from, place)?;
        // Guards may end a cycle, as they leave a file empty the second time. Then none is entered a third time.
        let outer = self.suspended.iter().map(|outer| self.file_of(outer.0));
        let mut open: Vec<_> = outer.chain([from]).skip_while(|own| own.index != file.index).collect();
        if let Some(again) = open.iter().skip(1).position(|own| own.index == file.index) {
            open.truncate(again + 2);
            let chain = Vec::from_iter(open.iter().map(|own| own.name.as_str())).join(" -> ");
            return refuse(place, format!("the files include each other in a cycle: {chain}"));
        }
        self.enter(&file.text, None, place)
    }

    fn define(&mut self, place: Place, macros: &mut Macros<'a>) -> Outcome<()> {
        let (name, mut parameters) = (self.word(), None);
        if self.rest.starts_with('(') {
            let with_default = |text: &'a str| match text.split_once('=') {
                Some((name, default)) => (name.trim_end(), Some(default)),
                None => (text, None),
            };
            parameters = Some(self.argument_list(place)?.into_iter().map(with_default).collect());
        }
        let start = self.rest;
        while self.take_line().trim_end().ends_with('\\') && !self.rest.is_empty() {
            self.take(1);
        }
        self.change(name, Some(Macro { parameters, text: &start[..start.len() - self.rest.len()] }), macros);
        Ok(())
    }

    /// The texts between the commas of the bracket that `rest` starts with.
    fn argument_list(&mut self, place: Place) -> Outcome<Vec<&'a str>> {
        let (mut texts, mut start, mut at, mut depth) = (Vec::new(), 1, 1, 0_usize);
        loop {
            let ahead = &self.rest[at..];
            let skipped = match ahead.as_bytes() {
                [b',' | b')', ..] if depth == 0 => {
                    let text = self.rest[start..at].trim_start().trim_start_matches("\\\n");
                    texts.push(text.trim());
                    start = at + 1;
                    if ahead.starts_with(')') {
                        self.take(start);
                        return Ok(texts);
                    }
                    Some(1)
                }
                [b'"', ..] => string_length(ahead),
                [b'\\', ..] => ahead.find(|letter: char| letter <= ' '),
                [b'/', b'/', ..] => ahead.find('\n'),
                [b'/', b'*', ..] => ahead.find("*/").map(|end| end + 2),
                _ => {
                    depth += usize::from(ahead.starts_with(['(', '[', '{']));
                    depth = depth.saturating_sub(ahead.starts_with([')', ']', '}']).into());
                    ahead.chars().next().map(char::len_utf8)
                }
            };
            let Some(skipped) = skipped else {
                self.take(self.rest.len());
                return refuse(place, "the arguments of this macro never end");
            };
            at += skipped;
        }
    }

    fn expand(&mut self, name: &str, place: Place, macros: &Macros<'a>) -> Outcome<()> {
        let Some(definition) = self.find(name, macros) else {
            let refusal = refuse(place, format!("macro `{name}` is not defined"));
            return refusal.map_err(|cause| cause.or(crate::error::Remedy::With("define", "define it")));
        };
        let Some(parameters) = &definition.parameters else { return self.enter(definition.text, None, place) };
        self.expanded += parameters.len();
        self.rest = self.rest.trim_start();
        let given = if self.rest.starts_with('(') { self.argument_list(place)? } else { Vec::new() };
        let text = |(at, &(name, default)): (usize, &(&'a str, Option<&'a str>))| {
            let own = given.get(at).copied();
            Some((name, own.filter(|text| !text.is_empty()).or(default).or(own)?))
        };
        let fits = (1..=parameters.len()).contains(&given.len());
        let Some(texts) = parameters.iter().enumerate().map(text).collect::<Option<_>>().filter(|_| fits) else {
            return refuse(place, format!("macro `{name}` takes {} arguments, not {}", parameters.len(), given.len()));
        };
        self.enter(definition.text, Some(Rc::new(Arguments { texts, outer: self.arguments.clone() })), place)
    }

    /// Goes on in the argument that the next `length` bytes name, if they name one.
    pub fn expand_argument(&mut self, length: usize) -> Outcome<bool> {
        let Some(arguments) = self.arguments.clone() else { return Ok(false) };
        let Some(&text) = arguments.texts.get(&self.rest[..length]) else { return Ok(false) };
        let place = self.place(self.rest);
        self.take(length);
        self.enter(text, arguments.outer.clone(), place).map(|()| true)
    }

    fn enter(&mut self, text: &'a str, arguments: Option<Rc<Arguments<'a>>>, place: Place) -> Outcome<()> {
        self.expanded += text.len() + 1;
        if self.expanded > MACRO_ALLOWANCE + MACRO_BYTES_PER_BYTE * self.files.bytes() {
            let limit = format!("the limit of {MACRO_BYTES_PER_BYTE} times the files' size");
            return Err(Refusal::limit(place, format!("macros expand beyond {limit}")));
        }
        check_nesting(self.suspended.len(), "macros are", place)?;
        self.suspended
            .push((std::mem::replace(&mut self.rest, text), std::mem::replace(&mut self.arguments, arguments)));
        Ok(())
    }

    /// Skips to the `endif, or with `macros` to an earlier branch that is taken.
    fn skip_branch(&mut self, macros: Option<&Macros<'a>>) -> Outcome<()> {
        let (start, mut depth) = (self.place(self.rest), 0);
        while let Some(at) = self.rest.find(['`', '/']) {
            self.take(at);
            if self.rest.starts_with("//") {
                self.take_line();
            } else if self.rest.starts_with("/*") {
                self.take_closed(self.rest[2..].find("*/").map(|at| at + 4), "comment")?;
            } else if self.take(1) == "`" {
                match (self.word(), depth, macros) {
                    ("ifdef" | "ifndef", ..) => depth += 1,
                    ("endif", 0, _) | ("else", 0, Some(_)) => return Ok(()),
                    ("elsif", 0, Some(macros)) if self.is_next_defined(macros) => return Ok(()),
                    ("endif", ..) => depth -= 1,
                    _ => {}
                }
            }
        }
        self.take(self.rest.len());
        refuse(start, "this branch has no `endif")
    }
}
