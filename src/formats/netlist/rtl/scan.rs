//! What Yosys does not tell about RTL, from a look at its words. Macros are not expanded.

use foldhash::HashSet;
use nom::branch::alt;
use nom::bytes::complete::{escaped, is_not, tag, take, take_till, take_until, take_while1};
use nom::character::complete::multispace1;
use nom::combinator::{opt, recognize};
use nom::{IResult, Parser};

use crate::error::{Error, Remedy, Result, did_you_mean};
use crate::source::{Source, stem};

/// Words that no netlist has.
const RTL_WORDS: &str = "package import interface typedef enum struct logic int always_comb always_ff generate genvar \
    case casez casex for function task integer $readmemh $readmemb $bits";

fn is_letter(letter: char) -> bool {
    letter.is_ascii_alphanumeric() || "_$".contains(letter)
}

fn token(text: &str) -> IResult<&str, &str, ()> {
    alt((
        multispace1,
        take_while1(is_letter),
        recognize((tag("//"), take_till(|letter| letter == '\n'))),
        recognize((tag("/*"), take_until("*/"), tag("*/"))),
        recognize((tag("\""), opt(escaped(is_not("\"\\\n"), '\\', take(1_usize))), tag("\""))),
        recognize((tag("\\"), take_till(char::is_whitespace))),
        tag("<="),
        tag("=="),
        take(1_usize),
    ))
    .parse(text)
}

/// The names, numbers, strings and marks of some Verilog, without its comments.
pub(super) fn words(mut text: &str) -> impl Iterator<Item = &str> {
    let tokens = std::iter::from_fn(move || token(text).ok().inspect(|&(rest, _)| text = rest).map(|(_, token)| token));
    tokens.filter(|token| !token.trim().is_empty() && !is_comment(token))
}

pub(super) fn is_comment(text: &str) -> bool {
    text.starts_with("//") || text.starts_with("/*")
}

/// Where a word of the text starts.
pub(super) fn offset_in(text: &str, word: &str) -> usize {
    word.as_ptr() as usize - text.as_ptr() as usize
}

/// The words after the pair of brackets that `words` starts with, or all of them if it starts with none.
pub(super) fn after_brackets<'w, 'a>(words: &'w [&'a str]) -> &'w [&'a str] {
    if !matches!(words.first(), Some(&("(" | "["))) {
        return words;
    }
    let mut depth = 0;
    let closes = |word: &&str| {
        depth += i32::from(matches!(*word, "(" | "[")) - i32::from(matches!(*word, ")" | "]"));
        depth == 0
    };
    words.iter().position(closes).map_or(&[], |at| &words[at + 1..])
}

/// The name of each module, and its words from there to its `endmodule`.
pub(super) fn modules<'w, 'a>(words: &'w [&'a str]) -> impl Iterator<Item = (&'a str, &'w [&'a str])> {
    words.split_inclusive(|&word| word == "endmodule").filter_map(|part| {
        let (name, body) = part[part.iter().position(|&word| word == "module")? + 1..].split_first()?;
        Some((*name, body))
    })
}

pub(crate) fn is_rtl(text: &str) -> bool {
    let telling: HashSet<&str> = RTL_WORDS.split(' ').collect();
    words(text).any(|word| telling.contains(word))
}

/// The module that is asked for, or the one that no other names. Of several, one in the first file is preferred.
pub(super) fn top<'a>(wanted: Option<&'a str>, sources: &[&'a Source]) -> Result<&'a str> {
    let (mut modules, mut named) = (Vec::new(), HashSet::default());
    for (file, source) in sources.iter().enumerate() {
        let (mut before, mut inside) = ("", "");
        for word in words(&source.text).filter(|word| !matches!(*word, "automatic" | "static")) {
            let word = word.strip_prefix('\\').unwrap_or(word);
            if matches!(before, "module" | "macromodule") {
                inside = word;
                modules.push((word, file));
            } else if word != inside && before != "." {
                named.insert(word);
            }
            before = word;
        }
    }
    if let Some(name) = wanted.map(|name| name.strip_prefix('\\').unwrap_or(name)) {
        // An included file or a macro may define it.
        if modules.iter().any(|&(known, _)| known == name)
            || sources.iter().any(|source| source.text.contains("`include"))
        {
            return Ok(name);
        }
        let hint = did_you_mean(name, modules.iter().map(|&(name, _)| name));
        return Err(sources[0].error_at(0, format!("there is no module `{name}`{hint}")));
    }
    let (mut seen, stem) = (HashSet::default(), stem(&sources[0].name));
    modules.retain(|&(name, _)| seen.insert(name));
    let rank = |&(name, file): &(&str, usize)| (!named.contains(name), file == 0, name == stem);
    let best = modules.iter().map(rank).max();
    modules.retain(|module| Some(rank(module)) == best);
    let names: Vec<&str> = modules.iter().take(8).map(|&(name, _)| name).collect();
    let cause = match names[..] {
        [only] => return Ok(only),
        [] => "no module was found".to_owned(),
        _ => format!("several modules could be the top ({})", names.join(", ")),
    };
    Err(Error::input(format!("{}: {cause}", sources[0].name)).or(Remedy::With("module", "choose one")))
}

/// The names that blocking assignments in a block assign, and no others do.
pub(super) fn variables(block: &str) -> HashSet<&str> {
    let (mut blocking, mut others, mut target, mut depth) = (HashSet::default(), HashSet::default(), "", 0_usize);
    for word in words(block) {
        match word {
            "[" => depth += 1,
            "]" => depth = depth.saturating_sub(1),
            _ if depth > 0 => {}
            "=" => _ = blocking.insert(target),
            "<=" => _ = others.insert(target),
            _ => target = word,
        }
    }
    &blocking - &others
}

/// The indices of the bits of a memory of that width, from the declaration that `before` ends in, ahead of its name.
///
/// A bound that is no plain number is taken for the higher, as in `[WIDTH:1]` and `[0:WIDTH-1]`.
pub(super) fn bit_range(before: &str, width: u32) -> Option<(i32, i32)> {
    let statement: Vec<&str> = words(&before[before.rfind(';').map_or(0, |at| at + 1)..]).collect();
    let after_type = statement.iter().rposition(|word| matches!(*word, "reg" | "logic" | "bit"))? + 1;
    let rest = &statement[after_type..];
    let rest = rest.strip_prefix(&["signed"]).unwrap_or(rest).strip_prefix(&["["])?;
    let (range, after) = rest.split_at(rest.iter().position(|&word| word == "]")?);
    let colon = range.iter().rposition(|&word| word == ":").filter(|_| after.get(1) != Some(&"["))?;
    let [left, right] = [&range[..colon], &range[colon + 1..]].map(|bound| bound.concat().parse::<i32>().ok());
    let highest = |lowest: i32| lowest.checked_add_unsigned(width.checked_sub(1)?);
    match (left, right) {
        (Some(left), Some(right)) => Some((left, right)),
        (None, Some(right)) => Some((highest(right)?, right)),
        (left, None) => Some((left?, highest(left?)?)),
    }
}
