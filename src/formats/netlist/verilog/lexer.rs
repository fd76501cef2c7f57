//! Verilog's tokens, after comments, attributes and compiler directives.
//!
//! `` `define `` without arguments and the `` `ifdef `` family work; other directives are dropped.

use foldhash::HashMap;
use nom::branch::alt;
use nom::bytes::complete::{tag, take_while, take_while1};
use nom::character::complete::{digit1, multispace0, one_of};
use nom::combinator::{opt, recognize};
use nom::{IResult, Parser};

use crate::source::limits::check_nesting;
use crate::source::{Outcome, Refusal, Source, refuse};

/// The text of each macro. They carry over from one file of a design to the next.
pub(crate) type Macros<'a> = HashMap<&'a str, &'a str>;

const MACRO_BYTES_PER_BYTE: usize = 64;
const DIRECTIVES: &str = "timescale default_nettype unconnected_drive default_decay_time default_trireg_strength \
    line pragma begin_keywords";
const BARE_DIRECTIVES: &str = "celldefine endcelldefine resetall nounconnected_drive end_keywords endif \
    delay_mode_path delay_mode_unit delay_mode_zero delay_mode_distributed suppress_faults nosuppress_faults \
    enable_portfaults disable_portfaults";

#[derive(Clone, Copy, PartialEq, Eq, Default)]
pub(super) enum TokenKind {
    /// An identifier or keyword. An escaped one keeps its `\`.
    Name,
    Number,
    /// A string or a real number.
    Opaque,
    Symbol,
    #[default]
    End,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Token<'a> {
    pub kind: TokenKind,
    pub text: &'a str,
}

#[derive(Clone)]
pub(super) struct Lexer<'a> {
    source: &'a Source,
    rest: &'a str,
    /// Where to go on after each macro that is being expanded.
    suspended: Vec<&'a str>,
    expanded: usize,
    /// Those before the last token.
    pub attributes: Vec<&'a str>,
}

fn is_name_byte(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'$')
}

fn name_length(text: &str) -> usize {
    text.bytes().position(|byte| !is_name_byte(byte)).unwrap_or(text.len())
}

fn number(input: &str) -> IResult<&str, TokenKind, ()> {
    let decimal = || (digit1, take_while(|c: char| c.is_ascii_digit() || c == '_'));
    let digits = take_while1(|c: char| c.is_ascii_hexdigit() || "xXzZ?_".contains(c));
    let based = (opt((decimal(), multispace0)), tag("'"), opt(one_of("sS")), one_of("bBoOdDhH"), multispace0, digits);
    let exponent = || recognize((one_of("eE"), opt(one_of("+-")), digit1));
    let real = (decimal(), alt((recognize((tag("."), digit1, opt(exponent()))), exponent())));
    alt((based.map(|_| TokenKind::Number), real.map(|_| TokenKind::Opaque), decimal().map(|_| TokenKind::Number)))
        .parse(input)
}

/// The length of the string that `text` starts with.
fn string_length(text: &str) -> Option<usize> {
    let mut escaped = false;
    let closes = |byte: u8| {
        !std::mem::replace(&mut escaped, false)
            && (byte == b'"' || {
                escaped = byte == b'\\';
                false
            })
    };
    text.bytes().skip(1).position(closes).map(|at| at + 2)
}

impl<'a> Lexer<'a> {
    pub fn new(source: &'a Source) -> Self {
        Lexer { source, rest: &source.text, suspended: Vec::new(), expanded: 0, attributes: Vec::new() }
    }

    fn take(&mut self, length: usize) -> &'a str {
        let taken;
        (taken, self.rest) = self.rest.split_at(length);
        taken
    }

    fn take_line(&mut self) -> &'a str {
        self.take(self.rest.find('\n').unwrap_or(self.rest.len()))
    }

    fn take_closed(&mut self, length: Option<usize>, what: &str) -> Outcome<&'a str> {
        let taken = self.take(length.unwrap_or(self.rest.len()));
        length.map_or_else(|| refuse(self.source.place(taken), format!("this {what} never ends")), |_| Ok(taken))
    }

    /// The next token. An error uses up the text at fault.
    pub fn next(&mut self, macros: &mut Macros<'a>) -> Outcome<Token<'a>> {
        self.attributes.clear();
        loop {
            self.rest = self.rest.trim_start();
            let (kind, length) = match self.rest.as_bytes() {
                [] => match self.suspended.pop() {
                    Some(rest) => {
                        self.rest = rest;
                        continue;
                    }
                    None => {
                        return Ok(Token {
                            kind: TokenKind::End,
                            text: &self.source.text[self.source.end().offset as usize..],
                        });
                    }
                },
                [b'a'..=b'z' | b'A'..=b'Z' | b'_' | b'$', ..] => (TokenKind::Name, name_length(self.rest)),
                [b'\\', b'!'..=u8::MAX, ..] => {
                    (TokenKind::Name, self.rest.find(|c: char| c <= ' ').unwrap_or(self.rest.len()))
                }
                [b'/', b'/', ..] => {
                    self.take_line();
                    continue;
                }
                [b'/', b'*', ..] => {
                    self.take_closed(self.rest[2..].find("*/").map(|at| at + 4), "comment")?;
                    continue;
                }
                [b'(', b'*', ..] if !self.rest[2..].trim_start().starts_with(')') => {
                    let attribute = self.take_closed(self.attribute_length(), "attribute")?;
                    self.attributes.push(&attribute[2..attribute.len() - 2]);
                    continue;
                }
                [b'`', ..] => {
                    self.directive(macros)?;
                    continue;
                }
                [b'"', ..] => {
                    return self
                        .take_closed(string_length(self.rest), "string")
                        .map(|text| Token { kind: TokenKind::Opaque, text });
                }
                [b'0'..=b'9' | b'\'', ..] => number(self.rest)
                    .map_or((TokenKind::Symbol, 1), |(rest, kind)| (kind, self.rest.len() - rest.len())),
                [b'=' | b'!', b'=', b'=', ..] | [b'<', b'<', b'<', ..] | [b'>', b'>', b'>', ..] => {
                    (TokenKind::Symbol, 3)
                }
                [b'=' | b'!' | b'<' | b'>', b'=', ..]
                | [b'~', b'^', ..]
                | [b'^', b'~', ..]
                | [b'+' | b'-', b':', ..] => (TokenKind::Symbol, 2),
                [first @ (b'&' | b'|' | b'<' | b'>'), second, ..] if first == second => (TokenKind::Symbol, 2),
                _ => (TokenKind::Symbol, self.rest.chars().next().map_or(0, char::len_utf8)),
            };
            return Ok(Token { kind, text: self.take(length) });
        }
    }

    fn attribute_length(&self) -> Option<usize> {
        let mut at = 2;
        loop {
            at += self.rest[at..].find(['"', '*'])?;
            match &self.rest[at..] {
                rest if rest.starts_with("*)") => return Some(at + 2),
                rest if rest.starts_with('"') => at += string_length(rest)?,
                _ => at += 1,
            }
        }
    }

    fn word(&mut self) -> &'a str {
        self.rest = self.rest.trim_start_matches([' ', '\t', '`']);
        self.take(name_length(self.rest))
    }

    fn directive(&mut self, macros: &mut Macros<'a>) -> Outcome<()> {
        let (place, name) = (self.source.place(self.rest), self.word());
        let among = |list: &str| list.split(' ').any(|known| known == name);
        match name {
            "define" => {
                let defined = self.word();
                let text = self.take_line();
                let mut line = text;
                while line.trim_end().ends_with('\\') && !self.rest.is_empty() {
                    self.take(1);
                    line = self.take_line();
                }
                macros.insert(defined, text);
            }
            "undef" => _ = macros.remove(self.word()),
            "ifdef" | "ifndef" if macros.contains_key(self.word()) == (name == "ifndef") => {
                self.skip_branch(Some(macros))?
            }
            "ifdef" | "ifndef" => {}
            "else" | "elsif" => self.skip_branch(None)?,
            "include" => {
                return refuse(place, "`include is not followed; name that file as a further file of the design");
            }
            _ if among(DIRECTIVES) => _ = self.take_line(),
            _ if among(BARE_DIRECTIVES) => {}
            _ => {
                let Some(&text) = macros.get(name) else {
                    return refuse(place, format!("macro `{name}` is not defined"));
                };
                self.expanded += text.len() + 1;
                if self.expanded > MACRO_BYTES_PER_BYTE * self.source.text.len() {
                    let limit = format!("the limit of {MACRO_BYTES_PER_BYTE} times the file's size");
                    return Err(Refusal::limit(place, format!("macros expand beyond {limit}")));
                }
                check_nesting(self.suspended.len(), "macros are", place)?;
                self.suspended.push(std::mem::replace(&mut self.rest, text));
            }
        }
        Ok(())
    }

    /// Skips to the `endif, or with `macros` to an earlier branch that is taken.
    fn skip_branch(&mut self, macros: Option<&Macros<'a>>) -> Outcome<()> {
        let (start, mut depth) = (self.source.place(self.rest), 0);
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
                    ("elsif", 0, Some(macros)) if macros.contains_key(self.word()) => return Ok(()),
                    ("endif", ..) => depth -= 1,
                    _ => {}
                }
            }
        }
        self.take(self.rest.len());
        refuse(start, "this branch has no `endif")
    }
}
