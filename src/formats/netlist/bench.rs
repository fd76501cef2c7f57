//! The ISCAS `.bench` format: `INPUT(a)`, `OUTPUT(y)` and `y = AND(a, b)`, with `#` comments.
//!
//! The dialects add `LUT 0x8 (a, b)`, `MUX(select, if0, if1)`, `vdd` and `gnd`, and the flip-flops
//! `DFF0`, `DFF1` and `DFFRSE`.

use foldhash::HashMap;
use nom::branch::alt;
use nom::bytes::complete::take_while1;
use nom::character::complete::char;
use nom::combinator::{cut, eof};
use nom::error::{ErrorKind, ParseError};
use nom::{IResult, Parser};

use crate::design::cover;
use crate::design::cover::MAX_TABLE_PINS;
use crate::error::did_you_mean;
use crate::netlist::{Draft, GateKind, NetId, Place, Problem, TypeId};
use crate::source::{Outcome, Refusal, Source, refuse};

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
    /// A LUT's truth table.
    table: &'a str,
}

fn statement<'a>(line: &'a str, arguments: &mut Vec<&'a str>) -> Parsed<'a, Statement<'a>> {
    arguments.clear();
    let (rest, first) = word(line, "INPUT, OUTPUT or a net name")?;
    let (mut rest, separator) = token(rest, "`=` or `(`", alt((char('='), char('('))))?;
    let mut statement = Statement { driven: None, head: first, table: "" };
    if separator == '=' {
        statement.driven = Some(first);
        (rest, statement.head) = word(rest, "a gate type")?;
        if rest.is_empty() && constant(statement.head).is_some() {
            return Ok((rest, statement));
        }
        if statement.head.eq_ignore_ascii_case("LUT") {
            (rest, statement.table) = word(rest, "a truth table such as 0x8")?;
        }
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

fn constant(word: &str) -> Option<bool> {
    let is = |keyword: &str| word.eq_ignore_ascii_case(keyword);
    if is("vdd") { Some(true) } else { is("gnd").then_some(false) }
}

pub(crate) fn parse(source: &Source) -> Outcome<Draft> {
    let mut reader = Bench { source, draft: Draft::default(), tables: HashMap::default() };
    let (mut arguments, mut pins) = (Vec::new(), Vec::new());
    let mut supplies: HashMap<&str, (NetId, bool, Place)> = HashMap::default();
    for line in source.text.split('\n') {
        let code = line.split_once('#').map_or(line, |(code, _)| code).trim_end();
        if code.is_empty() {
            continue;
        }
        let (_, statement) = statement(code, &mut arguments).map_err(|failure| syntax_error(source, failure))?;
        pins.clear();
        for &name in &arguments {
            let net = reader.draft.net(name, source.place(name));
            if let Some(value) = constant(name) {
                supplies.entry(name).or_insert((net, value, source.place(name)));
            }
            pins.push(net);
        }
        reader.add(&statement, &arguments, &pins)?;
    }
    let mut supplies: Vec<_> = supplies.into_values().collect();
    supplies.sort_by_key(|&(net, ..)| net);
    for (net, value, place) in supplies {
        // This fails, and rightly does nothing, where the file drives a net of that name itself.
        _ = reader.draft.constant(net, value, place);
    }
    if !reader.draft.has_outputs() {
        return refuse(source.end(), "the netlist has no outputs: add OUTPUT(net)");
    }
    Ok(reader.draft)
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

struct Bench<'a> {
    source: &'a Source,
    draft: Draft,
    tables: HashMap<(&'a str, usize), TypeId>,
}

impl<'a> Bench<'a> {
    fn add(&mut self, statement: &Statement<'a>, arguments: &[&str], pins: &[NetId]) -> Outcome<()> {
        let head = statement.head;
        let is = |keyword: &str| head.eq_ignore_ascii_case(keyword);
        let at_head = self.source.place(head);
        let takes = |count: usize, what: &str| match pins.len() {
            found if found == count => Ok(()),
            found => refuse(at_head, format!("{head} takes {what}, not {found}")),
        };
        let only_pin = || takes(1, "exactly one net").map(|()| pins[0]);
        let Some(driven) = statement.driven else {
            if is("INPUT") {
                return Ok(self.draft.input(only_pin()?, at_head)?);
            } else if is("OUTPUT") {
                return only_pin().map(|net| self.draft.output(net, at_head));
            }
            return refuse(at_head, format!("unknown statement `{head}`{}", did_you_mean(head, ["INPUT", "OUTPUT"])));
        };
        let place = self.source.place(driven);
        let net = self.draft.net(driven, place);
        let kind = GateKind::ALL.into_iter().find(|kind| is(kind.name()));
        let gate_type = if let Some(kind) = kind.or(is("BUFF").then_some(GateKind::Buf)) {
            self.draft.primitive(kind, pins.len(), at_head)?
        } else if is("LUT") {
            self.table(statement.table, pins.len())?
        } else if is("MUX") {
            takes(3, "three nets (select, if 0, if 1)")?;
            self.draft.function(cover::multiplexer())
        } else if is("DFF") || is("DFF0") || is("DFF1") {
            let initial = (!is("DFF")).then(|| is("DFF1"));
            return Ok(self.draft.flip_flop(net, only_pin()?, initial, None, place)?);
        } else if is("DFFRSE") {
            takes(5, "five nets")?;
            // ABC writes every flip-flop so, and gives the other pins no meaning.
            if let Some(pin) = arguments[1..].iter().find(|pin| constant(pin) != Some(false)) {
                return refuse(self.source.place(pin), "the last four pins of DFFRSE must be gnd, as ABC writes them");
            }
            return Ok(self.draft.flip_flop(net, pins[0], None, None, place)?);
        } else if let Some(value) = constant(head) {
            takes(0, "no nets")?;
            return Ok(self.draft.constant(net, value, place)?);
        } else {
            let known = GateKind::ALL.map(GateKind::name).into_iter().chain(["BUFF", "DFF", "MUX", "LUT"]);
            return refuse(at_head, format!("unknown gate type `{head}`{}", did_you_mean(head, known)));
        };
        let add = if pins.is_empty() { Draft::glue } else { Draft::gate };
        Ok(add(&mut self.draft, net, gate_type, pins, place)?)
    }

    /// Bit `k` of the number is the value where the pins spell `k`, the first pin lowest.
    fn table(&mut self, text: &'a str, pins: usize) -> Outcome<TypeId> {
        if let Some(&known) = self.tables.get(&(text, pins)) {
            return Ok(known);
        }
        let place = self.source.place(text);
        if pins > MAX_TABLE_PINS {
            return Err(Refusal::limit(place, format!("a LUT has {pins} pins; the limit is {MAX_TABLE_PINS}")));
        }
        let digits = text.strip_prefix("0x").or(text.strip_prefix("0X")).filter(|digits| !digits.is_empty());
        let digits = digits.and_then(|digits| digits.chars().rev().map(|c| c.to_digit(16)).collect::<Option<Vec<_>>>());
        let Some(digits) = digits else {
            return refuse(place, format!("expected a truth table such as 0x8, found `{text}`"));
        };
        let mut table: Vec<bool> =
            digits.iter().flat_map(|digit| (0..4).map(move |bit| digit >> bit & 1 == 1)).collect();
        if table.iter().skip(1 << pins).any(|&bit| bit) {
            return refuse(place, format!("the truth table has too many bits for {pins} pins"));
        }
        table.resize(1 << pins, false);
        let gate_type = self.draft.function(cover::function_of_table(&table));
        self.tables.insert((text, pins), gate_type);
        Ok(gate_type)
    }
}
