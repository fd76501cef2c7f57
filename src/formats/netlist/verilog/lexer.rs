//! Verilog's tokens, after comments, attributes and compiler directives.

use std::rc::Rc;

use nom::branch::alt;
use nom::bytes::complete::{tag, take_while, take_while1};
use nom::character::complete::{digit1, multispace0, one_of};
use nom::combinator::{opt, recognize};
use nom::{IResult, Parser};

use super::directive::{Arguments, Macros};
use super::include::Files;
use crate::netlist::Place;
use crate::source::{Outcome, Source, refuse};

#[derive(Clone, Copy, PartialEq, Eq, Default)]
pub(super) enum TokenKind {
    /// An identifier or keyword. An escaped one keeps its `\`.
    Name,
    Number,
    String,
    Real,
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
    /// The file that it started in.
    pub source: &'a Source,
    pub files: Rc<Files<'a>>,
    pub rest: &'a str,
    /// Those of the macro that `rest` is a part of.
    pub arguments: Option<Rc<Arguments<'a>>>,
    /// Where to go on after each macro, argument or included file that is being expanded.
    pub suspended: Vec<(&'a str, Option<Rc<Arguments<'a>>>)>,
    pub expanded: usize,
    /// How many `` `define `` and `` `undef `` it has passed.
    pub definitions: usize,
    pub in_cell: bool,
    /// Those before the last token.
    pub attributes: Vec<&'a str>,
}

fn is_name_byte(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'$')
}

pub(super) fn name_length(text: &str) -> usize {
    text.bytes().position(|byte| !is_name_byte(byte)).unwrap_or(text.len())
}

fn number(input: &str) -> IResult<&str, TokenKind, ()> {
    let decimal = || (digit1, take_while(|c: char| c.is_ascii_digit() || c == '_'));
    let digits = take_while1(|c: char| c.is_ascii_hexdigit() || "xXzZ?_".contains(c));
    let based = (opt((decimal(), multispace0)), tag("'"), opt(one_of("sS")), one_of("bBoOdDhH"), multispace0, digits);
    let exponent = || recognize((one_of("eE"), opt(one_of("+-")), digit1));
    let real = (decimal(), alt((recognize((tag("."), digit1, opt(exponent()))), exponent())));
    let filling = (tag("'"), one_of("01xXzZ"));
    alt((
        based.map(|_| TokenKind::Number),
        filling.map(|_| TokenKind::Number),
        real.map(|_| TokenKind::Real),
        decimal().map(|_| TokenKind::Number),
    ))
    .parse(input)
}

/// The length of the string that `text` starts with.
pub(super) fn string_length(text: &str) -> Option<usize> {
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
    pub fn new(source: &'a Source, files: Rc<Files<'a>>, macros: &Macros) -> Self {
        let (arguments, suspended, attributes) = Default::default();
        let definitions = macros.changes();
        Lexer {
            source,
            files,
            rest: &source.text,
            arguments,
            suspended,
            expanded: 0,
            definitions,
            in_cell: false,
            attributes,
        }
    }

    /// The file that `part` is a slice of.
    #[inline]
    pub fn file_of(&self, part: &str) -> &'a Source {
        if self.source.holds(part) { self.source } else { self.files.holding(part).unwrap_or(self.source) }
    }

    #[inline]
    pub fn place(&self, part: &str) -> Place {
        self.file_of(part).place(part)
    }

    /// How much text it has passed since it was `earlier`, with that of macros and included files.
    pub fn bytes_since(&self, earlier: &Lexer) -> usize {
        let left = |lexer: &Lexer| lexer.rest.len() + lexer.suspended.iter().map(|outer| outer.0.len()).sum::<usize>();
        (left(earlier) + self.expanded).saturating_sub(left(self) + earlier.expanded)
    }

    pub fn take(&mut self, length: usize) -> &'a str {
        let taken;
        (taken, self.rest) = self.rest.split_at(length);
        taken
    }

    pub fn take_line(&mut self) -> &'a str {
        self.take(self.rest.find('\n').unwrap_or(self.rest.len()))
    }

    pub fn take_closed(&mut self, length: Option<usize>, what: &str) -> Outcome<&'a str> {
        let taken = self.take(length.unwrap_or(self.rest.len()));
        length.map_or_else(|| refuse(self.place(taken), format!("this {what} never ends")), |_| Ok(taken))
    }

    /// The next token. An error uses up the text at fault.
    pub fn next(&mut self, macros: &mut Macros<'a>) -> Outcome<Token<'a>> {
        self.attributes.clear();
        loop {
            self.rest = self.rest.trim_start();
            let (kind, length) = match self.rest.as_bytes() {
                [] => match self.suspended.pop() {
                    Some(outer) => {
                        (self.rest, self.arguments) = outer;
                        continue;
                    }
                    None => {
                        return Ok(Token {
                            kind: TokenKind::End,
                            text: &self.source.text[self.source.end().offset as usize..],
                        });
                    }
                },
                [b'a'..=b'z' | b'A'..=b'Z' | b'_' | b'$', ..] => {
                    let length = name_length(self.rest);
                    if self.arguments.is_some() && self.expand_argument(length)? {
                        continue;
                    }
                    (TokenKind::Name, length)
                }
                [b'\\', b'\n' | b' ' | b'\t', ..] if !self.suspended.is_empty() => {
                    self.take(1);
                    continue;
                }
                [b'\\', b'!'..=u8::MAX, ..] => {
                    let text = self.take(self.rest.find(|c: char| c <= ' ').unwrap_or(self.rest.len()));
                    return self.file_of(text).check_name(text).map(|()| Token { kind: TokenKind::Name, text });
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
                        .map(|text| Token { kind: TokenKind::String, text });
                }
                [b'0'..=b'9' | b'\'', ..] => number(self.rest)
                    .map_or((TokenKind::Symbol, 1), |(rest, kind)| (kind, self.rest.len() - rest.len())),
                [b'=' | b'!', b'=', b'=', ..] | [b'<', b'<', b'<', ..] | [b'>', b'>', b'>', ..] => {
                    (TokenKind::Symbol, 3)
                }
                [b'=' | b'!' | b'<' | b'>', b'=', ..]
                | [b'~', b'^' | b'&' | b'|', ..]
                | [b'^', b'~', ..]
                | [b'+' | b'-', b':', ..] => (TokenKind::Symbol, 2),
                [first @ (b'&' | b'|' | b'<' | b'>' | b'*'), second, ..] if first == second => (TokenKind::Symbol, 2),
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
}
