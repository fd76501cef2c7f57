//! STIL as a tree of statements: words, perhaps `=` and a value, and then `;` or a block.

use nom::branch::alt;
use nom::bytes::complete::{tag, take_till, take_until, take_while1};
use nom::character::complete::{char, multispace0, multispace1};
use nom::combinator::{opt, recognize};
use nom::multi::{many0_count, many1_count};
use nom::{IResult, Parser};

use crate::error::{Error, Result};
use crate::source::Source;
use crate::source::limits::MAX_NESTING;

/// The most signals of one range, such as `d[0..7]`.
const MAX_RANGE: u64 = 1 << 20;

/// All its parts are slices of the source.
pub(super) struct Statement<'a> {
    /// The last of its labels, without quotes.
    pub label: Option<&'a str>,
    /// At least one.
    pub words: Vec<&'a str>,
    pub value: Option<&'a str>,
    pub body: Vec<Statement<'a>>,
}

impl<'a> Statement<'a> {
    pub fn keyword(&self) -> &'a str {
        self.words[0]
    }

    /// The word after the keyword, without quotes.
    pub fn name(&self) -> &'a str {
        self.words.get(1).map_or(&self.words[0][..0], |word| unquoted(word))
    }

    /// The count of a `Loop`.
    pub fn times(&self, source: &Source) -> Result<u64> {
        let digits = self.name().replace('_', "");
        let is_count = !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit());
        let count = is_count.then(|| digits.parse().unwrap_or(u64::MAX));
        count.ok_or_else(|| error(source, self.name(), "expected a number of times"))
    }

    pub fn unread(&self, source: &Source) -> Error {
        error(source, self.keyword(), format!("STIL's `{:.60}` is not read here", self.keyword()))
    }
}

pub(super) fn error(source: &Source, part: &str, message: impl Into<String>) -> Error {
    source.error_at(source.place(part).offset as usize, message)
}

pub(super) fn unquoted(word: &str) -> &str {
    word.trim_matches(['"', '\''])
}

fn comment(input: &str) -> IResult<&str, &str, ()> {
    let line = recognize((tag("//"), take_till(|c| c == '\n')));
    let block = recognize((tag("/*"), take_until("*/"), tag("*/")));
    let annotation = recognize((tag("Ann"), multispace0, tag("{*"), take_until("*}"), tag("*}")));
    alt((line, block, annotation)).parse(input)
}

pub(super) fn skip_blanks(input: &str) -> &str {
    many0_count(alt((multispace1, comment))).parse(input).map_or(input, |(rest, _)| rest)
}

fn quoted<'a>(quote: char) -> impl Parser<&'a str, Output = &'a str, Error = ()> {
    recognize((char(quote), take_till(move |c| c == quote), char(quote)))
}

fn index(input: &str) -> IResult<&str, &str, ()> {
    recognize((char('['), take_till(|c| c == ']'), char(']'))).parse(input)
}

pub(super) fn word(input: &str) -> IResult<&str, &str, ()> {
    let bare = take_while1(|c: char| !c.is_whitespace() && !"{};=:\"'+!".contains(c));
    alt((recognize((quoted('"'), opt(index))), quoted('\''), tag("!"), bare)).parse(input)
}

fn value(input: &str) -> IResult<&str, &str, ()> {
    let plain = take_while1(|c| !";{}'/".contains(c));
    recognize(many1_count(alt((comment, quoted('\''), plain)))).parse(input)
}

/// The signals of `a`, `"d"[3]` or `d[0..7]`.
pub(super) fn expanded(word: &str) -> Vec<String> {
    let name = word.replace('"', "");
    let range = || {
        let (base, range) = name.strip_suffix(']')?.rsplit_once('[')?;
        let (first, last) = range.split_once("..")?;
        let (first, last): (u64, u64) = (first.trim().parse().ok()?, last.trim().parse().ok()?);
        let length = Some(first.abs_diff(last)).filter(|&length| length < MAX_RANGE)?;
        let bits = (0..=length).map(|step| if first < last { first + step } else { first - step });
        Some(bits.map(|bit| format!("{base}[{bit}]")).collect())
    };
    range().unwrap_or_else(|| vec![name.clone()])
}

/// The data of `name = data`: runs of waveform characters, each with the count that `\r` gives it.
pub(super) fn repeats<'a>(source: &Source, assignment: &Statement<'a>) -> Result<Vec<(&'a str, usize)>> {
    let mut rest = skip_blanks(assignment.value.ok_or_else(|| assignment.unread(source))?);
    let (mut runs, mut times) = (Vec::new(), 1_usize);
    while !rest.is_empty() {
        let end = rest.char_indices().skip(1).find(|&(_, c)| c.is_whitespace() || c == '\\' || c == '/');
        let (token, after) = rest.split_at(end.map_or(rest.len(), |(at, _)| at));
        if let Some(count) = token.strip_prefix("\\r").and_then(|count| count.parse().ok()) {
            times = times.saturating_mul(count);
        } else if token.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'#' || byte == b'%') {
            runs.push((token, std::mem::replace(&mut times, 1)));
        } else {
            return Err(error(
                source,
                token,
                format!("`{token:.20}` is not read; only waveform characters and \\r are"),
            ));
        }
        rest = skip_blanks(after);
    }
    Ok(runs)
}

pub(super) fn parse(source: &Source) -> Result<Vec<Statement<'_>>> {
    match block(source, &source.text, 0)? {
        ("", statements) => Ok(statements),
        (rest, _) => Err(error(source, rest, "this `}` closes nothing")),
    }
}

/// The statements up to a `}` or the end, and the text from there.
fn block<'a>(source: &Source, mut text: &'a str, depth: usize) -> Result<(&'a str, Vec<Statement<'a>>)> {
    if depth > MAX_NESTING {
        return Err(error(source, text, format!("blocks are nested more than {MAX_NESTING} deep")));
    }
    let (mut statements, mut words, mut given, mut label) = (Vec::new(), Vec::new(), None, None);
    loop {
        text = skip_blanks(text);
        let body = match text.chars().next() {
            None | Some('}') if words.is_empty() => return Ok((text, statements)),
            Some(';') if words.is_empty() => {
                text = &text[1..];
                continue;
            }
            Some(';') => Vec::new(),
            Some('{') if !words.is_empty() => {
                let (rest, body) = block(source, &text[1..], depth + 1)?;
                if rest.is_empty() {
                    return Err(error(source, text, "this `{` is never closed"));
                }
                text = rest;
                body
            }
            Some(':') if words.len() == 1 && given.is_none() => {
                (text, label) = (&text[1..], words.pop().map(unquoted));
                continue;
            }
            Some('=') if words.len() == 1 && given.is_none() => {
                let (rest, found) = value(&text[1..]).map_err(|_| error(source, text, "expected a value after `=`"))?;
                (text, given) = (rest, Some(found));
                continue;
            }
            _ => {
                let found = word(text).ok().filter(|_| given.is_none());
                let (rest, found) = found.ok_or_else(|| error(source, text, "expected a word, `;` or `{`"))?;
                words.push(found);
                text = rest;
                continue;
            }
        };
        statements.push(Statement {
            label: label.take(),
            words: std::mem::take(&mut words),
            value: given.take(),
            body,
        });
        text = &text[1..];
    }
}
