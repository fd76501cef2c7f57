//! The static part of Galileo: `toplevel "A";`, `"A" 2of3 "B" "C" "D";` and `"B" lambda=1e-6;`.

use nom::branch::alt;
use nom::bytes::complete::{is_not, tag, take_till1, take_until};
use nom::character::complete::{char, not_line_ending};
use nom::combinator::recognize;
use nom::sequence::{delimited, preceded};
use nom::{IResult, Parser};

use super::builder::{TreeBuilder, number};
use crate::netlist::{GateKind, NetId};
use crate::source::{Outcome, Source, refuse, refuse_second};
use crate::tree::model::{Expressions, Operator, Origin, ValueId};

const DYNAMIC_GATES: [&str; 11] = ["pand", "por", "wsp", "csp", "hsp", "spare", "seq", "mutex", "fdep", "pdep", "rdep"];

/// Passes over blanks and comments.
pub(super) fn skip(mut text: &str) -> &str {
    let line = |text| preceded(alt((tag("//"), tag("#"))), not_line_ending::<_, ()>).parse(text);
    let block = |text| delimited(tag::<_, _, ()>("/*"), take_until("*/"), tag("*/")).parse(text);
    while let Ok((rest, _)) = alt((line, block)).parse(text.trim_start()) {
        text = rest;
    }
    text.trim_start()
}

/// A word, a name in its quotes, `=` or `;`.
fn token(text: &str) -> IResult<&str, &str, ()> {
    let quoted = recognize(delimited(char('"'), is_not("\"\n"), char('"')));
    alt((quoted, tag("="), tag(";"), take_till1(|c: char| c.is_whitespace() || "\"=;".contains(c)))).parse(text)
}

fn name(token: &str) -> &str {
    token.trim_matches('"')
}

pub(super) fn parse(source: &Source, builder: &mut TreeBuilder) -> Outcome<()> {
    let (mut rest, mut words, mut top) = (skip(&source.text), Vec::new(), None);
    while !rest.is_empty() {
        let Ok((after, word)) = token(rest) else {
            return refuse(source.place(rest), "this name is empty, or its quotes are not closed");
        };
        rest = skip(after);
        if word != ";" {
            words.push(word);
            continue;
        }
        let place = source.place(words.first().unwrap_or(&word));
        match words[..] {
            [] => {}
            [keyword, gate] if keyword.eq_ignore_ascii_case("toplevel") => {
                if let Some(first) = top.replace(place) {
                    return refuse_second(place, first, "`toplevel` is given twice".into());
                }
                let net = builder.refer(name(gate), source.place(gate));
                builder.draft.output(net, place);
            }
            [keyword, ..] if keyword.eq_ignore_ascii_case("toplevel") => {
                return refuse(place, "`toplevel` takes one name, and then `;`");
            }
            [keyword, parameter] if keyword.eq_ignore_ascii_case("param") => {
                let cause = "is a symbolic parameter, which has no value; write a number where it is used";
                return refuse(place, format!("`{}` {cause}", name(parameter)));
            }
            [_] => return refuse(place, format!("`{}` has no gate type, `lambda=` or `prob=`", name(words[0]))),
            [event, key, "=", ..] if !is_dynamic(key) => {
                let law = law(source, &words, builder.model.expressions_mut())?;
                builder.event_by_law(name(event), law, place)?;
            }
            [gate, kind, ref children @ ..] => {
                let formula = formula(source, kind, children, builder)?;
                builder.gate(name(gate), formula, place)?;
            }
        }
        words.clear();
    }
    match (words.first(), top) {
        (Some(word), _) => refuse(source.place(word), "this statement does not end with `;`"),
        (None, None) => refuse(source.end(), "there is no `toplevel` statement"),
        (None, Some(_)) => Ok(()),
    }
}

fn is_dynamic(kind: &str) -> bool {
    let stem = kind.split(['-', '<']).next().unwrap_or(kind);
    DYNAMIC_GATES.iter().any(|dynamic| dynamic.eq_ignore_ascii_case(stem))
}

fn formula(source: &Source, kind: &str, children: &[&str], builder: &mut TreeBuilder) -> Outcome<NetId> {
    let (place, lower) = (source.place(kind), kind.to_ascii_lowercase());
    if is_dynamic(kind) {
        return refuse(place, format!("`{kind}` is a dynamic gate; only and, or, xor, not and voting gates are read"));
    }
    if children.is_empty() || children.contains(&"=") {
        return refuse(place, format!("expected a gate type, the names of its children and `;`, found `{kind}`"));
    }
    let children: Vec<NetId> = children.iter().map(|child| builder.refer(name(child), source.place(child))).collect();
    if let Some(kind) = GateKind::ALL.into_iter().find(|known| known.name().eq_ignore_ascii_case(kind)) {
        return builder.connect(kind, &children, place);
    }
    let counts = lower.split_once("of").and_then(|(least, all)| Some((least.parse().ok()?, all.parse().ok()?)));
    match counts.or_else(|| Some((lower.strip_prefix("vot")?.parse().ok()?, children.len()))) {
        Some((least, all)) if all == children.len() => builder.at_least(least, &children, place),
        Some(_) => refuse(place, format!("this `{kind}` gate has {} children", children.len())),
        None => refuse(place, format!("unknown gate type `{kind}`; use and, or, xor, not, 2of3 or vot2")),
    }
}

fn law(source: &Source, words: &[&str], expressions: &mut Expressions) -> Outcome<ValueId> {
    let mut found = None;
    for attribute in words[1..].chunks(3) {
        let place = source.place(attribute[0]);
        let &[key, "=", value] = attribute else { return refuse(place, "expected `name=value` or `;`") };
        let origin = Origin { tag: "exponential", place };
        if value.contains(char::is_alphabetic) && value.parse::<f64>().is_err() && !value.starts_with(char::is_numeric)
        {
            return refuse(
                source.place(value),
                format!("expected a number, found `{value}`; a parameter has no value"),
            );
        }
        let law = match (&key.to_ascii_lowercase()[..], number(value, source.place(value))?) {
            ("prob", probability) => {
                let number = expressions.number(probability, place);
                expressions.add(Operator::Probability, &[number], origin)
            }
            ("lambda", rate) if rate >= 0.0 => {
                let arguments = [expressions.number(rate, place), expressions.add(Operator::Time, &[], origin)];
                expressions.add(Operator::Exponential, &arguments, origin)
            }
            ("lambda", _) => return refuse(place, "a failure rate cannot be negative"),
            // Only spares are ever dormant, and the others change nothing at these values.
            ("dorm", _) | ("cov" | "repl" | "phases", 1.0) | ("res" | "repair", 0.0) => continue,
            _ => return refuse(place, format!("`{key}={value}` is not supported; an event has `lambda=` or `prob=`")),
        };
        if found.replace(law).is_some() {
            return refuse(place, "an event has only one `lambda=` or `prob=`");
        }
    }
    let missing = || refuse(source.place(words[0]), format!("`{}` has no `lambda=` or `prob=`", name(words[0])));
    found.map_or_else(missing, Ok)
}
