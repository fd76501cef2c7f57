//! SAIF, the switching activity that simulators write for power analysis: how long each net was 0 and 1.
//!
//! Its instances are scopes, and the design is found among them as in a waveform.

use nom::branch::alt;
use nom::bytes::complete::{is_not, tag, take, take_till, take_until};
use nom::character::complete::{multispace1, one_of};
use nom::combinator::recognize;
use nom::multi::{many0_count, many1_count};
use nom::sequence::{delimited, preceded};
use nom::{IResult, Parser};

use super::header::{Header, SignalId};
use super::names::{Binding, Role, Targets};
use super::{Purpose, Request, scope};
use crate::error::{Error, Remedy, Result};
use crate::formats::{listed, reach};
use crate::netlist::Netlist;
use crate::source::Source;
use crate::source::limits::MAX_NESTING;
use crate::workload::Clocks;

fn blanks(input: &str) -> IResult<&str, usize, ()> {
    let line_comment = preceded(tag("//"), take_till(|letter| letter == '\n'));
    many0_count(alt((multispace1, line_comment, delimited(tag("/*"), take_until("*/"), tag("*/"))))).parse(input)
}

/// A bracket, a string or a word.
fn token(input: &str) -> IResult<&str, &str, ()> {
    let string = recognize((tag("\""), take_till(|letter| letter == '"'), tag("\"")));
    let word = recognize(many1_count(alt((is_not("()\"\\ \t\n"), preceded(tag("\\"), take(1usize))))));
    preceded(blanks, alt((recognize(one_of("()")), string, word))).parse(input)
}

pub(in crate::formats) fn is_saif(source: &Source) -> bool {
    matches!((token, token).parse(&source.text), Ok((_, ("(", "SAIFILE"))))
}

/// The time that a net spent at each level.
#[derive(Clone, Copy, Default)]
struct Times {
    zero: Option<f64>,
    one: Option<f64>,
    unknown: f64,
}

/// A bracket that is open.
#[derive(Clone, Copy, PartialEq)]
enum Group {
    File,
    Instance,
    Nets,
    Net,
    /// Of no use here, such as toggle counts.
    Other,
}

struct Activity<'a> {
    source: &'a Source,
    rest: &'a str,
    header: Header,
    /// By signal.
    times: Vec<Times>,
    duration: Option<f64>,
}

impl<'a> Activity<'a> {
    fn read(source: &'a Source) -> Result<Self> {
        let mut activity =
            Activity { source, rest: &source.text, header: Header::new(), times: Vec::new(), duration: None };
        let mut open = Vec::new();
        loop {
            match activity.next()? {
                "(" if open.len() > MAX_NESTING => {
                    return Err(activity.error(format!("brackets are nested deeper than the limit of {MAX_NESTING}")));
                }
                "(" => {
                    let group = activity.open(open.last().copied())?;
                    open.push(group);
                }
                ")" => match open.pop() {
                    Some(Group::Instance) => activity.header.leave(),
                    Some(Group::File) => break,
                    _ => {}
                },
                _ if open.last() == Some(&Group::Other) => {}
                word => return Err(activity.expected("a bracket", word)),
            }
        }
        match token(activity.rest) {
            Ok((_, word)) => Err(activity.expected("the end of the file", word)),
            Err(_) => Ok(activity),
        }
    }

    fn next(&mut self) -> Result<&'a str> {
        let end = || {
            self.source.error_at(
                self.source.end().offset as usize,
                "expected `)`, found the end of the file; is it truncated?",
            )
        };
        let (rest, word) = token(self.rest).map_err(|_| end())?;
        self.rest = rest;
        Ok(word)
    }

    fn error(&self, cause: String) -> Error {
        self.source.error_at(self.source.place(self.rest).offset as usize, cause)
    }

    fn expected(&self, what: &str, word: &str) -> Error {
        self.source.error_at(self.source.place(word).offset as usize, format!("expected {what}, found `{word:.60}`"))
    }

    fn word(&mut self) -> Result<&'a str> {
        self.next()
            .and_then(|word| if matches!(word, "(" | ")") { Err(self.expected("a name", word)) } else { Ok(word) })
    }

    fn time(&mut self) -> Result<f64> {
        let word = self.next()?;
        word.parse().ok().filter(|time| (0.0..1e300).contains(time)).ok_or_else(|| self.expected("a time", word))
    }

    /// Reads how a group starts, after its bracket.
    fn open(&mut self, outer: Option<Group>) -> Result<Group> {
        let plain = |name: &str| name.trim_matches('"').replace('\\', "");
        let keyword = match outer {
            None => return self.word().map(|_| Group::File),
            Some(Group::Other) => return Ok(Group::Other),
            Some(_) => self.word()?,
        };
        match (outer, keyword) {
            (Some(Group::File), "DURATION") => self.duration = Some(self.time()?),
            (Some(Group::File | Group::Instance), "INSTANCE") => {
                // The module's name may come first.
                let mut name = self.word()?;
                if token(self.rest).is_ok_and(|(_, next)| !matches!(next, "(" | ")")) {
                    name = self.word()?;
                }
                self.header.enter(&plain(name)).map_err(|cause| self.error(cause))?;
                return Ok(Group::Instance);
            }
            (Some(Group::Instance), "NET" | "PORT") => return Ok(Group::Nets),
            (Some(Group::Nets), name) => {
                self.header.declare(&plain(name), 1, SignalId(self.times.len()));
                self.times.push(Times::default());
                return Ok(Group::Net);
            }
            (Some(Group::Net), "T0" | "T1" | "TX" | "TZ") => {
                let (time, last) = (self.time()?, self.times.len() - 1);
                match keyword {
                    "T0" => self.times[last].zero = Some(time),
                    "T1" => self.times[last].one = Some(time),
                    _ => self.times[last].unknown += time,
                }
            }
            _ => {}
        }
        Ok(Group::Other)
    }

    /// The times at 0 and at 1, if the file tells them.
    fn levels(&self, binding: &Binding, target: usize) -> Option<(f64, f64)> {
        let Times { zero, one, unknown } = self.times[binding.bits.get(&target)?.variable.signal.0];
        let rest = |other: Option<f64>| Some((self.duration? - other? - unknown).max(0.0));
        zero.or(rest(one)).zip(one.or(rest(zero)))
    }
}

/// For each input and flip-flop but the clocks, the share of its time at 0 or 1 that it was 1.
///
/// An input that is never either is 0, as in a waveform. Such a flip-flop is left out.
pub(in crate::formats) fn read(source: &Source, netlist: &Netlist, scope: Option<&str>) -> Result<Vec<(String, f64)>> {
    let request = Request { file: &source.name, netlist, scope, clocks: &[], resets: &[], purpose: Purpose::Vectors };
    let (activity, clocks) = (Activity::read(source)?, Clocks::find(netlist, &[]).unwrap_or_default());
    let (mut targets, is_live) = (Targets::new(netlist, std::iter::empty()), reach::with_fan_in(netlist, |_| false));
    let (count, inverses) = (targets.list.len(), targets.add_inverses());
    let is_data = |node| clocks.position(node).is_none();
    let is_needed: Vec<bool> =
        netlist.primary_inputs().iter().map(|&node| is_live[node.index()] && is_data(node)).collect();
    let (binding, rivals) = scope::best(&activity.header, &targets, &is_needed, &request)?;

    let missing = (0..is_needed.len()).filter(|&at| is_needed[at] && activity.levels(&binding, at).is_none());
    let missing: Vec<&str> = missing.map(|at| targets.list[at].name).collect();
    if !missing.is_empty() {
        return Err(scope::lack(&activity.header, &binding, &missing, &request));
    }
    let mut probabilities = Vec::new();
    for (position, target) in
        targets.list[..count].iter().enumerate().filter(|(_, it)| it.role != Role::Output && is_data(it.node))
    {
        let levels = |binding| {
            let inverted = || activity.levels(binding, *inverses.get(&target.node)?).map(|(zero, one)| (one, zero));
            activity.levels(binding, position).or_else(inverted)
        };
        let Some((zero, one)) = levels(&binding) else { continue };
        if rivals.iter().any(|rival| levels(rival).is_some_and(|levels| levels != (zero, one))) {
            let scopes = listed(rivals.iter().chain([&binding]).map(|it| activity.header.path(it.scope)));
            let cause = format!("the instances {scopes} match the design equally well, and their values differ");
            return Err(request.error(cause).or(Remedy::With("scope", "choose one")));
        }
        if zero + one > 0.0 || target.role == Role::Input {
            probabilities.push((target.name.to_owned(), if one > 0.0 { one / (zero + one) } else { 0.0 }));
        }
    }
    Ok(probabilities)
}
