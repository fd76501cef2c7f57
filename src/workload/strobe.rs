//! The condition under which an observed net counts, as in `valid & !(idle | mode[1:0])`.

use nom::branch::alt;
use nom::bytes::complete::take_till1;
use nom::character::complete::{char, multispace0};
use nom::combinator::all_consuming;
use nom::multi::{many0_count, separated_list1};
use nom::sequence::{delimited, preceded, terminated};
use nom::{IResult, Parser};

use crate::error::{Error, Result};
use crate::netlist::{Function, NodeId, Term};

/// Parsing recurses at each bracket.
const MAX_BRACKETS: usize = 100;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Strobe<Net = NodeId> {
    Net(Net),
    Not(Box<Self>),
    All(Vec<Self>),
    Odd(Vec<Self>),
    Any(Vec<Self>),
}

impl Strobe {
    /// A name is true if any of the nodes that `find` gives for it is.
    pub(super) fn parse(text: &str, find: &impl Fn(&str) -> Result<Vec<NodeId>>) -> Result<Strobe> {
        if text.matches('(').count() > MAX_BRACKETS {
            return Err(Error::limit(format!("a condition may have at most {MAX_BRACKETS} brackets")));
        }
        let unreadable = |_| Error::options(format!("`{text}` is no condition of names, !, &, ^, | and brackets"));
        all_consuming(terminated(any, multispace0)).parse(text).map_err(unreadable)?.1.resolved(find)
    }

    /// The nets that it reads, in rising order.
    pub fn pins(&self) -> Vec<NodeId> {
        let (mut pins, mut open) = (Vec::new(), vec![self]);
        while let Some(strobe) = open.pop() {
            match strobe {
                Strobe::Net(node) => pins.push(*node),
                Strobe::Not(inner) => open.push(inner),
                Strobe::All(parts) | Strobe::Odd(parts) | Strobe::Any(parts) => open.extend(parts),
            }
        }
        pins.sort_unstable();
        pins.dedup();
        pins
    }

    /// As a gate: its function and its pins.
    pub fn as_gate(&self) -> (Function, Vec<NodeId>) {
        let pins = self.pins();
        let mut function = Function::new(pins.len());
        let result = self.term(&mut function, &pins);
        (function.returning(result), pins)
    }

    fn term(&self, function: &mut Function, pins: &[NodeId]) -> Term {
        let mut combined = |parts: &[Strobe], combine: fn(&mut Function, Vec<Term>) -> Term| {
            let terms = parts.iter().map(|part| part.term(function, pins)).collect();
            combine(function, terms)
        };
        match self {
            Strobe::Net(node) => Function::pin(pins.partition_point(|pin| pin < node)),
            Strobe::Not(inner) => !inner.term(function, pins),
            Strobe::All(parts) => combined(parts, Function::and),
            Strobe::Odd(parts) => combined(parts, Function::xor),
            Strobe::Any(parts) => combined(parts, Function::or),
        }
    }
}

impl Strobe<&str> {
    fn resolved(&self, find: &impl Fn(&str) -> Result<Vec<NodeId>>) -> Result<Strobe> {
        let all = |parts: &[Self]| parts.iter().map(|part| part.resolved(find)).collect::<Result<Vec<_>>>();
        Ok(match self {
            Strobe::Net(name) => Strobe::Any(find(name)?.into_iter().map(Strobe::Net).collect()),
            Strobe::Not(inner) => Strobe::Not(Box::new(inner.resolved(find)?)),
            Strobe::All(parts) => Strobe::All(all(parts)?),
            Strobe::Odd(parts) => Strobe::Odd(all(parts)?),
            Strobe::Any(parts) => Strobe::Any(all(parts)?),
        })
    }
}

type Parsed<'a> = IResult<&'a str, Strobe<&'a str>>;

fn sign<'a>(sign: char) -> impl Parser<&'a str, Output = char, Error = nom::error::Error<&'a str>> {
    preceded(multispace0, char(sign))
}

fn any(text: &str) -> Parsed<'_> {
    let all = separated_list1(sign('&'), operand).map(Strobe::All);
    let odd = separated_list1(sign('^'), all).map(Strobe::Odd);
    separated_list1(sign('|'), odd).map(Strobe::Any).parse(text)
}

fn operand(text: &str) -> Parsed<'_> {
    let name = take_till1(|letter: char| letter.is_whitespace() || "!&^|()".contains(letter));
    let plain = alt((delimited(sign('('), any, sign(')')), preceded(multispace0, name).map(Strobe::Net)));
    let inverted = |(times, plain): (usize, _)| if times % 2 == 1 { Strobe::Not(Box::new(plain)) } else { plain };
    (many0_count(sign('!')), plain).map(inverted).parse(text)
}
