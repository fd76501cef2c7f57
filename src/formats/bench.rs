//! The ISCAS `.bench` format: `INPUT(a)`, `OUTPUT(y)` and `y = AND(a, b)`, with `#` comments.

use nom::branch::alt;
use nom::bytes::complete::take_while1;
use nom::character::complete::char;
use nom::combinator::{cut, eof};
use nom::error::{ErrorKind, ParseError};
use nom::{IResult, Parser};

use super::source::Source;
use crate::error::did_you_mean;
use crate::netlist::{Draft, GateKind, NetId, Problem};

/// Where a line stopped making sense, and what should have come there.
struct Expected<'a> {
    rest: &'a str,
    what: &'static str,
}

impl<'a> ParseError<&'a str> for Expected<'a> {
    fn from_error_kind(rest: &'a str, _: ErrorKind) -> Self {
        Expected { rest, what: "" }
    }

    fn append(_: &'a str, _: ErrorKind, other: Self) -> Self {
        other
    }
}

type Parsed<'a, T> = IResult<&'a str, T, Expected<'a>>;

/// Runs `parser` after any blanks, and names it `what` if it fails.
fn token<'a, T>(
    input: &'a str,
    what: &'static str,
    parser: impl Parser<&'a str, Output = T, Error = Expected<'a>>,
) -> Parsed<'a, T> {
    let rest = input.trim_start();
    cut(parser).parse(rest).map_err(|failure| failure.map(|_| Expected { rest, what }))
}

fn word<'a>(input: &'a str, what: &'static str) -> Parsed<'a, &'a str> {
    token(input, what, take_while1(|c: char| !c.is_whitespace() && !matches!(c, '(' | ')' | ',' | '=')))
}

/// `head(arguments)`, or `driven = head(arguments)`.
struct Statement<'a> {
    driven: Option<&'a str>,
    head: &'a str,
}

fn statement<'a>(line: &'a str, arguments: &mut Vec<&'a str>) -> Parsed<'a, Statement<'a>> {
    arguments.clear();
    let (rest, first) = word(line, "INPUT, OUTPUT or a net name")?;
    let (mut rest, separator) = token(rest, "`=` or `(`", alt((char('='), char('('))))?;
    let mut statement = Statement { driven: None, head: first };
    if separator == '=' {
        statement.driven = Some(first);
        (rest, statement.head) = word(rest, "a gate type")?;
        (rest, _) = token(rest, "`(`", char('('))?;
    }
    let mut closed = false;
    if let Some(after) = rest.trim_start().strip_prefix(')') {
        (rest, closed) = (after, true);
    }
    while !closed {
        let (after, argument) = word(rest, "a net name")?;
        let (after, separator) = token(after, "`,` or `)`", alt((char(','), char(')'))))?;
        arguments.push(argument);
        (rest, closed) = (after, separator == ')');
    }
    token(rest, "the end of the line", eof).map(|(rest, _)| (rest, statement))
}

pub(super) fn parse(source: &Source) -> Result<Draft, Problem> {
    let mut draft = Draft::default();
    let (mut arguments, mut pins) = (Vec::new(), Vec::new());
    for line in source.text.split('\n') {
        let code = line.split_once('#').map_or(line, |(code, _)| code).trim_end();
        if code.is_empty() {
            continue;
        }
        let (_, statement) = statement(code, &mut arguments).map_err(|failure| syntax_error(source, failure))?;
        pins.clear();
        pins.extend(arguments.iter().map(|name| draft.net(name, source.place(name))));
        add(&mut draft, source, &statement, &pins)?;
    }
    if !draft.has_outputs() {
        let end = source.text.trim_end().len();
        return Err(Problem::new(source.place(&source.text[end..]), "the netlist has no outputs: add OUTPUT(net)"));
    }
    Ok(draft)
}

fn syntax_error(source: &Source, failure: nom::Err<Expected>) -> Problem {
    let (nom::Err::Error(expected) | nom::Err::Failure(expected)) = failure else {
        unreachable!("complete parsers do not ask for more input");
    };
    let place = source.place(expected.rest);
    let found = match expected.rest.chars().next() {
        Some(next) => format!("`{next}`"),
        None if source.text[place.offset as usize..].trim().is_empty() => {
            "the end of the file; is it truncated?".into()
        }
        None => "the end of the line".into(),
    };
    Problem::new(place, format!("expected {}, found {found}", expected.what))
}

fn add(draft: &mut Draft, source: &Source, statement: &Statement, pins: &[NetId]) -> Result<(), Problem> {
    let head = statement.head;
    let is = |keyword: &str| head.eq_ignore_ascii_case(keyword);
    let at_head = source.place(head);
    let only_pin = || match pins {
        [net] => Ok(*net),
        _ => Err(Problem::new(at_head, format!("{head} takes exactly one net, not {}", pins.len()))),
    };
    let Some(driven) = statement.driven else {
        return if is("INPUT") {
            draft.input(only_pin()?, at_head)
        } else if is("OUTPUT") {
            only_pin().map(|net| draft.output(net, at_head))
        } else {
            Err(Problem::new(at_head, format!("unknown statement `{head}`{}", did_you_mean(head, ["INPUT", "OUTPUT"]))))
        };
    };
    let place = source.place(driven);
    let net = draft.net(driven, place);
    if is("DFF") {
        return draft.flip_flop(net, only_pin()?, None, None, place);
    }
    let kind = GateKind::ALL.into_iter().find(|kind| is(kind.name())).or(is("BUFF").then_some(GateKind::Buf));
    let Some(kind) = kind else {
        let hint = did_you_mean(head, GateKind::ALL.map(GateKind::name).into_iter().chain(["BUFF", "DFF"]));
        return Err(Problem::new(at_head, format!("unknown gate type `{head}`{hint}")));
    };
    let gate_type = draft.primitive(kind, pins.len(), at_head)?;
    draft.gate(net, gate_type, pins, place)
}
