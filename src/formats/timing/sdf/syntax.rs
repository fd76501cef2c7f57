//! SDF's brackets: lists of words, strings and further lists.

use nom::branch::alt;
use nom::bytes::complete::{is_not, tag, take, take_till, take_until};
use nom::character::complete::{char, multispace1};
use nom::combinator::{not, recognize};
use nom::multi::{many0_count, many1_count};
use nom::{IResult, Parser};

use crate::source::limits::check_nesting;
use crate::source::{Outcome, Source, refuse};

pub(super) struct Item<'a> {
    /// As it stands in the file, with its brackets or quotes.
    pub text: &'a str,
    /// Those of a list.
    pub items: Vec<Item<'a>>,
}

impl<'a> Item<'a> {
    pub fn is_list(&self) -> bool {
        self.text.starts_with('(')
    }

    /// The first word of a list in capitals, and what follows it.
    pub fn entry(&self) -> (String, &[Item<'a>]) {
        self.items.split_first().map_or((String::new(), &[]), |(first, rest)| (first.text.to_ascii_uppercase(), rest))
    }
}

/// The texts of the items, without their quotes and the blanks between them.
pub(super) fn joined(items: &[Item]) -> String {
    items.iter().map(|item| item.text.trim_matches('"')).collect()
}

fn blanks(input: &str) -> IResult<&str, usize, ()> {
    let block = recognize((tag("/*"), take_until("*/"), tag("*/")));
    let line = recognize((tag("//"), take_till(|letter| letter == '\n')));
    many0_count(alt((multispace1, block, line))).parse(input)
}

fn atom(input: &str) -> IResult<&str, &str, ()> {
    let escaped = || recognize((char('\\'), take(1_usize)));
    let string = recognize((char('"'), many0_count(alt((is_not("\\\""), escaped()))), char('"')));
    let divider = recognize((char('/'), not(alt((char('/'), char('*'))))));
    alt((string, recognize(many1_count(alt((is_not(" \t\n()\"\\/"), escaped(), divider)))))).parse(input)
}

pub(super) struct Scanner<'a> {
    pub source: &'a Source,
    pub rest: &'a str,
}

impl<'a> Scanner<'a> {
    pub fn skip(&mut self) {
        self.rest = blanks(self.rest).map_or(self.rest, |(rest, _)| rest);
    }

    pub fn eat(&mut self, bracket: char) -> bool {
        self.skip();
        self.rest.strip_prefix(bracket).map(|rest| self.rest = rest).is_some()
    }

    pub fn item(&mut self, depth: usize) -> Outcome<Item<'a>> {
        self.skip();
        let (start, mut items) = (self.rest, Vec::new());
        if self.eat('(') {
            check_nesting(depth, "brackets are", self.source.place(start))?;
            while !self.eat(')') {
                items.push(self.item(depth + 1)?);
            }
        } else if let Ok((rest, _)) = atom(start) {
            self.rest = rest;
        } else {
            return match start.chars().next() {
                None => refuse(self.source.end(), "a `)` is missing at the end of the file; is it truncated?"),
                Some('"') => refuse(self.source.place(start), "this string never ends"),
                Some('/') => refuse(self.source.place(start), "this comment never ends"),
                Some(other) => refuse(self.source.place(start), format!("unexpected `{other}`")),
            };
        }
        Ok(Item { text: &start[..start.len() - self.rest.len()], items })
    }
}
