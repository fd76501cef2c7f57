//! Time expressions, as in `'period / 2 + 5ns'`, and the variables that `Spec` blocks give them.

use std::cell::RefCell;

use foldhash::HashMap;
use nom::branch::alt;
use nom::bytes::complete::{take_till, take_while1};
use nom::character::complete::{alpha0, char, one_of};
use nom::combinator::peek;
use nom::number::complete::double;
use nom::sequence::{delimited, preceded};
use nom::{IResult, Parser};

use super::syntax::{Statement, error, skip_blanks, unquoted};
use crate::error::Result;
use crate::source::Source;
use crate::source::limits::MAX_NESTING;

pub(super) struct Times<'a> {
    source: &'a Source,
    /// By name, the expressions that the chosen categories give each variable.
    variables: HashMap<&'a str, Vec<&'a str>>,
    known: RefCell<HashMap<&'a str, f64>>,
}

/// The events of a waveform so far, with their labels and times.
pub(super) type Events<'a> = [(Option<&'a str>, f64)];

impl<'a> Times<'a> {
    /// `exec` holds the statements of the PatternExec, which choose categories and selectors.
    pub fn new(source: &'a Source, blocks: &'a [Statement<'a>], exec: &[&'a Statement<'a>]) -> Self {
        let chosen = |kind| Vec::from_iter(exec.iter().filter(|it| it.keyword() == kind).map(|it| it.name()));
        let (categories, selectors) = (chosen("Category"), chosen("Selector"));
        let selectors = blocks.iter().filter(|it| it.keyword() == "Selector" && selectors.contains(&it.name()));
        let corners: HashMap<&str, &str> =
            selectors.flat_map(|it| &it.body).map(|it| (unquoted(it.keyword()), it.name())).collect();
        let mut variables: HashMap<&str, Vec<&str>> = HashMap::default();
        for outer in blocks.iter().filter(|block| block.keyword() == "Spec").flat_map(|spec| &spec.body) {
            for entry in &outer.body {
                let (one, other) = (outer.name(), unquoted(entry.keyword()));
                let (category, name) = if outer.keyword() == "Category" { (one, other) } else { (other, one) };
                let corner = corners.get(name).copied().unwrap_or("Typ");
                let listed = || entry.body.iter().find(|it| it.keyword() == corner).map(Statement::name);
                let value = entry.value.map(|value| unquoted(value.trim())).or_else(listed);
                if categories.is_empty() || categories.contains(&category) {
                    variables.entry(name).or_default().extend(value);
                }
            }
        }
        Times { source, variables, known: RefCell::default() }
    }

    /// In seconds.
    pub fn evaluate(&self, text: &'a str, events: &Events) -> Result<f64> {
        self.whole(unquoted(text), events, 0)
    }

    fn whole(&self, text: &'a str, events: &Events, depth: usize) -> Result<f64> {
        match self.chain(text, "+-", events, depth)? {
            ("", value) if value.is_finite() => Ok(value),
            ("", _) => Err(error(self.source, text, "this time is not finite")),
            (rest, _) => Err(error(self.source, rest, "expected +, -, * or / in this time")),
        }
    }

    /// A sum of products, or a product of operands.
    fn chain(&self, text: &'a str, operators: &str, events: &Events, depth: usize) -> Result<(&'a str, f64)> {
        let part = |text| match operators {
            "+-" => self.chain(text, "*/", events, depth),
            _ => self.operand(skip_blanks(text), events, depth + 1),
        };
        let (mut rest, mut value) = part(text)?;
        while let Ok((after, operator)) = one_of::<_, _, ()>(operators).parse(skip_blanks(rest)) {
            let (after, other) = part(after)?;
            rest = after;
            value = match operator {
                '+' => value + other,
                '-' => value - other,
                '*' => value * other,
                _ => value / other,
            };
        }
        Ok((skip_blanks(rest), value))
    }

    fn operand(&self, text: &'a str, events: &Events, depth: usize) -> Result<(&'a str, f64)> {
        let refuse = |at, message: &str| error(self.source, at, message);
        if depth > MAX_NESTING {
            return Err(refuse(text, "this time is nested too deeply, or defined by itself"));
        }
        let closed = |rest: &'a str| rest.strip_prefix(')').ok_or_else(|| refuse(rest, "expected `)`"));
        if let Ok((rest, sign)) = one_of::<_, _, ()>("+-").parse(text) {
            let (rest, value) = self.operand(skip_blanks(rest), events, depth + 1)?;
            return Ok((rest, if sign == '-' { -value } else { value }));
        } else if let Some(rest) = text.strip_prefix('(') {
            let (rest, value) = self.chain(rest, "+-", events, depth)?;
            return Ok((closed(rest)?, value));
        } else if let Ok((rest, (amount, unit))) = number(text) {
            return Ok((rest, amount * scale(unit).ok_or_else(|| refuse(unit, "expected a unit such as ns"))?));
        } else if let Some(rest) = text.strip_prefix('@') {
            // `@` is the time of the event before, and `@2` that of the second.
            let (rest, number) = nom::character::complete::usize::<_, ()>(rest).unwrap_or((rest, events.len()));
            let event = number.checked_sub(1).and_then(|at| events.get(at));
            return Ok((rest, event.ok_or_else(|| refuse(text, "there is no such earlier event"))?.1));
        }
        let (mut rest, name) = name(text).map_err(|_| refuse(text, "expected a time"))?;
        if let Some(pick) = [("min", f64::min as fn(_, _) -> _), ("max", f64::max)].iter().find(|it| it.0 == name) {
            let mut values = Vec::new();
            while let Some(after) = skip_blanks(rest).strip_prefix(if values.is_empty() { '(' } else { ',' }) {
                let (after, value) = self.chain(after, "+-", events, depth)?;
                values.push(value);
                rest = after;
            }
            return Ok((closed(rest)?, values.into_iter().fold(f64::NAN, pick.1)));
        }
        let labelled = events.iter().find(|(label, _)| *label == Some(name)).map(|&(_, time)| time);
        if let Some(value) = labelled.or(self.known.borrow().get(name).copied()) {
            return Ok((rest, value));
        }
        let value = match self.variables.get(name).map(Vec::as_slice) {
            Some([only]) => self.whole(only, &[], depth)?,
            Some([_, ..]) => return Err(refuse(name, "this has several values; choose a Category in the PatternExec")),
            _ => return Err(refuse(name, &format!("no Spec gives a value to `{name:.60}`"))),
        };
        self.known.borrow_mut().insert(name, value);
        Ok((rest, value))
    }
}

fn number(text: &str) -> IResult<&str, (f64, &str), ()> {
    let (rest, amount) = preceded(peek(one_of("0123456789.")), double).parse(text)?;
    alpha0(rest.trim_start()).map(|(rest, unit)| (rest, (amount, unit)))
}

fn name(text: &str) -> IResult<&str, &str, ()> {
    let quoted = delimited(char('"'), take_till(|c| c == '"'), char('"'));
    alt((quoted, take_while1(|c: char| c.is_alphanumeric() || c == '_'))).parse(text)
}

fn scale(unit: &str) -> Option<f64> {
    let prefixes = ["a", "f", "p", "n", "u", "m", "", "k", "M", "G"];
    let prefix = unit.strip_suffix('s').or(unit.strip_suffix("Hz")).unwrap_or(unit);
    prefixes.iter().position(|&known| known == prefix).map(|at| 1000_f64.powi(at as i32 - 6))
}
