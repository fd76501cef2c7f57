//! `.expr`: a statement a line, `gate = a & !b | atleast(2, c, d, e)` or `p(a) = 0.01`, and `#` comments.

use nom::bytes::complete::take_while1;
use nom::character::complete::char;
use nom::{IResult, Parser};

use super::builder::{TreeBuilder, check_probability, number};
use crate::error::did_you_mean;
use crate::netlist::{GateKind, NetId, Place};
use crate::source::limits::check_nesting;
use crate::source::{Outcome, Source, refuse, refuse_second};

/// From the loosest to the tightest.
const OPERATORS: [(char, GateKind); 3] = [('|', GateKind::Or), ('^', GateKind::Xor), ('&', GateKind::And)];

pub(super) fn is_name_character(c: char) -> bool {
    c.is_alphanumeric() || "_.-[]$@:/".contains(c)
}

pub(super) fn is_constant(word: &str) -> bool {
    ["true", "false"].iter().any(|constant| constant.eq_ignore_ascii_case(word))
}

/// What is left of one line.
struct Line<'a> {
    source: &'a Source,
    rest: &'a str,
}

impl<'a> Line<'a> {
    fn place(&self) -> Place {
        self.source.place(self.rest.trim_start())
    }

    fn take<T>(&mut self, mut parser: impl Parser<&'a str, Output = T, Error = ()>) -> Option<T> {
        let parsed: IResult<_, _, ()> = parser.parse(self.rest.trim_start());
        let (rest, value) = parsed.ok()?;
        self.rest = rest;
        Some(value)
    }

    fn has(&mut self, symbol: char) -> bool {
        self.take(char(symbol)).is_some()
    }

    fn expected<T>(&self, what: &str) -> Outcome<T> {
        let found = self.rest.trim_start().chars().next().map_or("the end of the line".into(), |c| format!("`{c}`"));
        refuse(self.place(), format!("expected {what}, found {found}"))
    }

    fn expect(&mut self, symbol: char) -> Outcome<()> {
        if self.has(symbol) { Ok(()) } else { self.expected(&format!("`{symbol}`")) }
    }

    fn name(&mut self, what: &str) -> Outcome<&'a str> {
        self.take(take_while1(is_name_character)).map_or_else(|| self.expected(what), Ok)
    }

    fn expression(&mut self, builder: &mut TreeBuilder, binding: usize, depth: usize) -> Outcome<NetId> {
        let Some(&(symbol, kind)) = OPERATORS.get(binding) else { return self.operand(builder, depth) };
        let (place, mut arguments) = (self.place(), Vec::new());
        while arguments.is_empty() || self.has(symbol) {
            arguments.push(self.expression(builder, binding + 1, depth)?);
        }
        if let [only] = arguments[..] { Ok(only) } else { builder.connect(kind, &arguments, place) }
    }

    fn operand(&mut self, builder: &mut TreeBuilder, depth: usize) -> Outcome<NetId> {
        let place = self.place();
        check_nesting(depth, "the expression is", place)?;
        if self.has('!') {
            let inner = self.operand(builder, depth + 1)?;
            return builder.connect(GateKind::Not, &[inner], place);
        }
        if self.has('(') {
            let inner = self.expression(builder, 0, depth + 1)?;
            return self.expect(')').map(|()| inner);
        }
        match self.name("a name, `!` or `(`")? {
            word if is_constant(word) => builder.constant(word.eq_ignore_ascii_case("true"), place),
            "atleast" if self.has('(') => {
                let Some(least) = self.take(nom::character::complete::usize) else {
                    return self.expected("a whole number");
                };
                let mut arguments = Vec::new();
                while self.has(',') {
                    arguments.push(self.expression(builder, 0, depth + 1)?);
                }
                self.expect(')')?;
                builder.at_least(least, &arguments, place)
            }
            word if word.starts_with('-')
                || word.bytes().all(|byte| byte == b'0' || byte == b'1') && word.len() == 1 =>
            {
                refuse(place, format!("`{word}` is no name; the constants are true and false, and `!` negates"))
            }
            name => Ok(builder.refer(name, place)),
        }
    }
}

pub(super) fn parse(sources: &[Source], builder: &mut TreeBuilder) -> Outcome<()> {
    let (mut default, mut given) = (None, Vec::new());
    for (source, text) in sources.iter().flat_map(|source| source.text.lines().map(move |text| (source, text))) {
        let mut line = Line { source, rest: text.split('#').next().unwrap_or(text).trim() };
        if line.rest.is_empty() {
            continue;
        }
        let (place, name) = (line.place(), line.name("a gate's name or `p(`")?);
        if name.eq_ignore_ascii_case("p") && line.has('(') {
            let event = if line.has('*') { "*" } else { line.name("an event's name or `*`")? };
            line.expect(')').and_then(|()| line.expect('='))?;
            let probability = check_probability(number(line.rest.trim(), line.place())?, event, line.place())?;
            if event != "*" {
                given.push((event, probability, place));
            } else if let Some((_, first)) = default.replace((probability, place)) {
                return refuse_second(place, first, "`p(*)` is given twice".into());
            }
            continue;
        }
        if is_constant(name) {
            return refuse(place, format!("`{name}` is a constant, and cannot be defined"));
        }
        line.expect('=')?;
        let formula = line.expression(builder, 0, 0)?;
        if !line.rest.is_empty() {
            return line.expected("`&`, `^`, `|` or the end of the line");
        }
        builder.gate(name, formula, place)?;
    }
    // Events are numbered as the gates first use them.
    let events = builder.undefined();
    let mut by_name: foldhash::HashMap<&str, _> = events.iter().map(|(name, _)| (name.as_str(), None)).collect();
    let mut unused = Vec::new();
    for (name, probability, place) in given {
        match by_name.get_mut(name).map(|known| known.replace((probability, place))) {
            Some(Some((_, first))) => return refuse_second(place, first, format!("`p({name})` is given twice")),
            Some(None) => {}
            None => unused.push((name, place)),
        }
    }
    for (name, used_at) in &events {
        let Some((probability, place)) = by_name[name.as_str()].or(default) else {
            let complaint = format!("`{name}` is no gate and has no probability; give p({name}) or p(*)");
            builder.blank_event(name, complaint, *used_at)?;
            continue;
        };
        builder.event(name, probability, place)?;
    }
    let is_default_used = default.is_some() && by_name.values().any(Option::is_none);
    for (index, (name, place)) in unused.into_iter().enumerate() {
        builder.define(name, place)?;
        let hint = did_you_mean(name, events.iter().map(|(name, _)| name.as_str()).filter(|_| index == 0));
        // The event that was meant would else take the probability of `p(*)`.
        if is_default_used {
            return refuse(place, format!("no gate uses `{name}`, and other events take `p(*)`{hint}"));
        }
        builder.draft.warn(place, format!("no gate uses `{name}`{hint}"));
    }
    Ok(())
}
