//! The scenarios of the DX Competition. Each `sensors @time { name = true, ... };` is a test.
//!
//! The other statements hold the answer, and are not read.

use nom::bytes::complete::{tag, take_till1, take_while};
use nom::character::complete::{char, multispace0};
use nom::sequence::{preceded, separated_pair};
use nom::{IResult, Parser};

use super::Ports;
use crate::error::Result;
use crate::formats::table::columns::{Columns, UNKNOWN};
use crate::source::Source;
use crate::workload::log::Log;

fn symbol<'a>(symbol: char) -> impl Parser<&'a str, Output = char, Error = ()> {
    preceded(multispace0, char(symbol))
}

fn word(input: &str) -> IResult<&str, &str, ()> {
    preceded(multispace0, take_till1(|c: char| c.is_whitespace() || "=,{};".contains(c))).parse(input)
}

fn keyword(input: &str) -> IResult<&str, &str, ()> {
    let time = take_while(|c: char| c.is_ascii_digit() || c == '.' || c == ' ');
    preceded((take_while(|c| c == ' ' || c == '\t'), tag("sensors"), symbol('@')), time).parse(input)
}

pub(crate) fn is_scenario(source: &Source) -> bool {
    source.text.lines().take(50).any(|line| keyword(line).is_ok())
}

pub(crate) fn read(source: &Source, ports: &Ports) -> Result<Log> {
    let error = |at: &str, message: String| source.error_at(source.place(at.trim_start()).offset as usize, message);
    let (mut columns, mut text) = (Columns::new(ports.len()), source.text.as_str());
    while !text.is_empty() {
        let Ok((after, _)) = keyword(text) else {
            if text.trim_start_matches([' ', '\t']).starts_with("sensors") {
                return Err(error(text, "expected `sensors @time {`".into()));
            }
            text = text.split_once(['\n', ';']).map_or("", |(_, rest)| rest);
            continue;
        };
        let (mut rest, _) = symbol('{').parse(after).map_err(|_| error(after, "expected `{`".into()))?;
        let mut cells = vec![UNKNOWN; ports.len()];
        while symbol('}').parse(rest).is_err() {
            let reading = separated_pair(word, symbol('='), word).parse(rest);
            let (after, (name, value)) = reading.map_err(|_| error(rest, "expected `name = value` or `}`".into()))?;
            let is = |words: &[&str; 2]| words.iter().any(|word| word.eq_ignore_ascii_case(value));
            let bit = [["false", "0"], ["true", "1"]].iter().position(is);
            let bit = bit.ok_or_else(|| error(value, format!("expected true or false, found `{value:.60}`")))?;
            let &port = ports.named(ports.spelled(name)).first().ok_or_else(|| error(name, ports.unknown(name)))?;
            if std::mem::replace(&mut cells[port], bit as u8) != UNKNOWN {
                return Err(error(name, format!("`{name}` is given twice")));
            }
            rest = symbol(',').parse(after).map_or(after, |(rest, _)| rest);
        }
        if let Some(name) = ports.missing(|port| cells[port] != UNKNOWN) {
            return Err(error(text, format!("these sensors have no value for input `{name}`")));
        }
        columns.push(&cells);
        text = &rest.trim_start()[1..];
    }
    Ok(ports.log(columns, &(0..ports.len()).map(Some).collect::<Vec<_>>(), false, true))
}
