//! The syntax of Liberty cell libraries.
//!
//! The file is a tree of `name : value;` and `name (arguments) { ... }`. Timing and power groups,
//! which are nearly all of it, are checked for syntax and dropped.

use nom::branch::alt;
use nom::bytes::complete::{tag, take_till, take_until, take_while1};
use nom::combinator::recognize;
use nom::multi::many0_count;
use nom::{IResult, Parser};

use super::cell::Describer;
use crate::design::Library;
use crate::source::limits::{Budget, check_nesting};
use crate::source::{Outcome, Source, refuse};

const KEPT_GROUPS: [&str; 13] = [
    "library",
    "type",
    "cell",
    "pin",
    "pg_pin",
    "bus",
    "bundle",
    "ff",
    "latch",
    "ff_bank",
    "latch_bank",
    "statetable",
    "memory",
];

/// A group, or an attribute with its values as `arguments`.
#[derive(Default)]
pub(crate) struct Node<'a> {
    pub name: &'a str,
    pub arguments: Vec<&'a str>,
    pub children: Vec<Node<'a>>,
}

impl<'a> Node<'a> {
    pub fn all(&self, name: &str) -> impl Iterator<Item = &Node<'a>> {
        self.children.iter().filter(move |child| child.name == name)
    }

    pub fn value(&self, name: &str) -> Option<&'a str> {
        self.all(name).last()?.arguments.first().copied()
    }
}

fn blanks(input: &str) -> IResult<&str, usize, ()> {
    let block = recognize((tag("/*"), take_until("*/"), tag("*/")));
    let line = recognize((tag("//"), take_till(|c| c == '\n')));
    many0_count(alt((take_while1(|c: char| c.is_whitespace() || c == '\\'), block, line))).parse(input)
}

struct Scanner<'a> {
    source: &'a Source,
    rest: &'a str,
    kept: &'static [&'static str],
}

impl<'a> Scanner<'a> {
    fn skip(&mut self) {
        self.rest = blanks(self.rest).map_or(self.rest, |(rest, _)| rest);
    }

    fn eat(&mut self, symbol: char) -> bool {
        self.skip();
        self.rest.strip_prefix(symbol).map(|rest| self.rest = rest).is_some()
    }

    fn expected<T>(&self, what: &str) -> Outcome<T> {
        let found =
            self.rest.chars().next().map_or("the end of the file; is it truncated?".into(), |c| format!("`{c}`"));
        refuse(self.source.place(self.rest), format!("expected {what}, found {found}"))
    }

    /// A quoted string, or what stands before one of `ends` or a comment.
    fn text(&mut self, what: &str, ends: impl Fn(char) -> bool) -> Outcome<&'a str> {
        self.skip();
        if let Some(inside) = self.rest.strip_prefix('"') {
            let Some((end, _)) = inside.match_indices('"').find(|&(at, _)| !inside[..at].ends_with('\\')) else {
                return refuse(self.source.place(self.rest), "this string never ends");
            };
            self.rest = &inside[end + 1..];
            return Ok(inside[..end].trim());
        }
        let stops = |&(at, c): &(usize, char)| ends(c) || (c == '/' && self.rest[at + 1..].starts_with(['*', '/']));
        let (text, rest) =
            self.rest.split_at(self.rest.char_indices().find(stops).map_or(self.rest.len(), |(at, _)| at));
        if text.is_empty() {
            return self.expected(what);
        }
        self.rest = rest;
        Ok(text.trim_end())
    }

    fn statement(&mut self, depth: usize, keep: bool) -> Outcome<Option<Node<'a>>> {
        let name = self.text("an attribute, a group or `}`", |c| !c.is_alphanumeric() && !"_.".contains(c))?;
        check_nesting(depth, "groups are", self.source.place(name))?;
        let (mut node, mut keep) = (Node { name, ..Node::default() }, keep);
        if self.eat(':') || self.eat('=') {
            let value = self.text("a value", |c| matches!(c, ';' | '\n' | '}'))?;
            node.arguments.extend(keep.then_some(value));
        } else if self.eat('(') {
            while !self.eat(')') {
                let argument = self.text("a value or `)`", |c| c.is_whitespace() || ",(){};".contains(c))?;
                node.arguments.extend(keep.then_some(argument));
                self.eat(',');
            }
            if self.eat('{') {
                keep &= self.kept.contains(&name);
                while !self.eat('}') {
                    node.children.extend(self.statement(depth + 1, keep)?);
                }
            }
        } else {
            return self.expected("`:` or `(`");
        }
        while self.eat(';') {}
        Ok(keep.then_some(node))
    }
}

/// The libraries of a file, with those groups in them that are `kept`.
pub(crate) fn libraries<'a>(source: &'a Source, kept: &'static [&'static str]) -> Outcome<Vec<Node<'a>>> {
    let (mut scanner, mut libraries) = (Scanner { source, rest: &source.text, kept }, Vec::new());
    loop {
        scanner.skip();
        if !scanner.rest.starts_with("library") {
            return scanner.expected("a Liberty file, which starts with `library (name) {`");
        }
        libraries.extend(scanner.statement(0, true)?);
        if scanner.rest.is_empty() {
            return Ok(libraries);
        }
    }
}

pub(crate) fn parse(source: &Source, library: &mut Library) -> Outcome<()> {
    let mut budget = Budget::for_bytes(source.text.len());
    for group in libraries(source, &KEPT_GROUPS)? {
        let mut describer = Describer::new(source, &group, &mut budget);
        for cell in group.all("cell") {
            let Some(name) = cell.arguments.first() else {
                return refuse(source.place(cell.name), "this cell has no name");
            };
            library.add(name, describer.cell(cell)?);
        }
    }
    Ok(())
}
