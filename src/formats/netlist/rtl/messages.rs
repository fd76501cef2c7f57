//! What Yosys printed when it refused a design, as an error at the user's file and line.

use std::path::Path;

use foldhash::HashMap;

use super::scan::{offset_in, words};
use crate::error::Error;
use crate::files::load;
use crate::source::Source;

/// Whether no other frontend would do better.
pub(super) fn is_final(printed: &str) -> bool {
    printed.contains("Can not open file") || printed.contains("Can't open include file")
}

/// Whether it has failed to count the words of a memory. It does not tell of which.
pub(super) fn is_overflow(printed: &str) -> bool {
    printed.contains("size >= 0")
}

/// Statements and types that describe no hardware. A parser takes most of them for a mistake of syntax.
const ONLY_SIMULATED: &str =
    "wait forever fork force release event real realtime $random $urandom $urandom_range $time $fopen $fscanf";

/// The true cause of an error at a line that only a simulator can run, or of one that names such a word and no line.
pub(crate) fn unsynthesizable(error: &Error, sources: &[&Source]) -> Option<Error> {
    let (place, message) = (error.location(), error.message().to_lowercase());
    let is_named = |word: &str| message.contains(&format!("`{word}'")) || message.contains(&format!("{word} loops"));
    sources.iter().filter(|source| place.is_none_or(|place| place.file == source.name)).find_map(|source| {
        let text = place.map_or(Some(&*source.text), |place| source.text.lines().nth(place.line - 1))?;
        let pairs = [""].into_iter().chain(words(text)).zip(words(text));
        pairs.filter(|(_, word)| place.is_some() || is_named(word)).find_map(|(before, word)| {
            let what = match word {
                "@" if matches!(before, "" | ";" | "begin") => "waiting for an event inside a block".to_owned(),
                "while" | "repeat" if is_named(word) => format!("a `{word}` loop whose length is not constant"),
                _ => ONLY_SIMULATED.split(' ').any(|own| own == word).then(|| format!("`{word}`"))?,
            };
            let cause =
                format!("{what} cannot be synthesized; leave out testbenches, or put it under `ifndef SYNTHESIS");
            Some(source.error_at(offset_in(&source.text, word), cause))
        })
    })
}

/// Under YoWASP, `read_slang` leaves out the first slash of an absolute path.
pub(super) fn rooted(file: &str) -> String {
    let is_rooted = !Path::new(file).exists() && Path::new("/").join(file).exists();
    format!("{}{file}", if is_rooted { "/" } else { "" })
}

/// The position among the sources of the file that Yosys calls so. A frontend may spell the way there differently.
pub(super) fn position_of(file: &str, names: &HashMap<String, usize>) -> Option<usize> {
    let same = || {
        names.iter().filter(|(name, _)| same_file::is_same_file(name, file).unwrap_or(false)).map(|(_, &at)| at).min()
    };
    names.get(file).copied().or_else(same)
}

/// The file, line and column of `cpu.v:12`, `cpu.v:12:5` or `cpu.v:12.5-12.9`.
fn location(text: &str) -> Option<(&str, usize, usize)> {
    let (rest, last) = text.rsplit_once(':')?;
    if let Some((file, Ok(line))) = rest.rsplit_once(':').map(|(file, line)| (file, line.parse())) {
        return Some((file, line, last.parse().ok()?));
    }
    let mut numbers = last.split(['.', '-']).map(str::parse);
    Some((rest, numbers.next()?.ok()?, numbers.next().and_then(Result::ok).unwrap_or(1)))
}

/// `names` has the position among `sources` of each file that Yosys was given.
pub(super) fn error(printed: &str, sources: &[&Source], names: &HashMap<String, usize>) -> Error {
    // `read_slang` prints its own errors, and then one of Yosys's that says nothing.
    let first = |mark| printed.lines().find_map(|line| line.split_once(mark));
    let (before, cause) = first(": error: ").or_else(|| first("ERROR: ")).unwrap_or(("", printed));
    let mut message = format!("Yosys: {:.400}", cause.trim().trim_end_matches(['.', '!']).replace("`\\", "`"));

    if is_overflow(cause) {
        return Error::limit(format!(
            "{}: a memory has more than the 2^31 - 1 words that Yosys can count",
            sources[0].name
        ));
    }

    // Later passes name the process or cell, in whose name the place stands: `$proc$cpu.v:12$34`.
    let inside = || {
        printed
            .lines()
            .rev()
            .take(3)
            .flat_map(|line| line.split(['$', ' ']))
            .filter_map(location)
            .find(|(file, ..)| Path::new(file).is_file())
    };
    let Some((file, line, column)) = location(before.trim_end_matches([':', ' '])).or_else(inside) else {
        return where_quoted(cause, message, sources);
    };
    let file = &rooted(file);
    let known = position_of(file, names).map(|at| sources[at]);
    let included = known.is_none().then(|| Source::decode(file, load(Path::new(file)).ok()?).ok()).flatten();
    let Some(source) = known.or(included.as_ref()) else {
        return Error::input(format!("{file}:{line}: {message}"));
    };
    message = message.replace(file, &source.name);
    if line > 0 {
        let start: usize = source.text.split_inclusive('\n').take(line - 1).map(str::len).sum();
        let text = source.text[start..].lines().next().unwrap_or_default();
        let indent = text.len() - text.trim_start().len();
        return source.error_at(start + column.saturating_sub(1).clamp(indent, text.len()), message);
    }
    where_quoted(cause, message, &[source])
}

/// For a cause without a line, such as a missing file of `$readmemh`: at the name that it quotes.
fn where_quoted(cause: &str, message: String, sources: &[&Source]) -> Error {
    let quoted =
        cause.split(['`', '\'']).nth(1).map(|name| name.trim_start_matches('\\')).filter(|name| name.len() > 2);
    let sought = quoted.into_iter().chain(cause.contains("$readmem").then_some("$readmem"));
    let mut found =
        sought.flat_map(|text| sources.iter().filter_map(move |source| Some((source, source.text.find(text)?))));
    match found.next() {
        Some((source, offset)) => source.error_at(offset, message),
        None => Error::input(format!("{}: {message}", sources[0].name)),
    }
}
