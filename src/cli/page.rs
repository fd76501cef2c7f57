//! Writes a web page, with the commands that make it again and that replay its faults.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use clap::parser::ValueSource;
use clap::{ArgMatches, Command};

use super::output::{tell_notes, write_to};
use errprop::{Page, Replay, Result};

/// What `-o` says of itself in a command that has a page.
pub(super) const HELP: &str = "Write to this file, which changes only if the run succeeds; FILE.html is a web page";

/// It also tells the page's warnings.
pub(super) fn write_page(path: Option<&Path>, mut page: Page, typed: &[OsString]) -> Result<()> {
    tell_notes(page.notes(), true);
    let mut commands = super::commands();
    let matches = commands.try_get_matches_from_mut(typed).expect("they were parsed before");
    let (name, flags) = matches.subcommand().expect("a command is running");
    page.add_files(flags.ids().filter_map(|id| flags.try_get_many::<PathBuf>(id.as_str()).ok()?).flatten().cloned());
    commands.build();
    let replay = replay(&page, commands.find_subcommand(name).expect("it was found before"), flags);
    page.set_replay(&replay);
    let line = command_line(typed, |word| page.with_short_paths(word));
    write_to(path, |out| page.write(out, &line))
}

/// As one word for a POSIX shell.
fn quoted(word: String) -> String {
    let is_plain = !word.is_empty() && word.chars().all(|c| c.is_ascii_alphanumeric() || "-_./,=:%+".contains(c));
    if is_plain { word } else { format!("'{}'", word.replace('\'', r"'\''")) }
}

/// The command as it was typed, less `--threads`, which changes no result. `shown` may shorten the paths in a word.
pub(super) fn command_line(typed: &[OsString], shown: impl Fn(&str) -> String) -> String {
    let (mut line, mut words) = ("errprop".to_owned(), typed.iter().skip(1).map(|word| word.to_string_lossy()));
    while let Some(word) = words.next() {
        match &*word {
            "--threads" => _ = words.next(),
            _ if word.starts_with("--threads=") => {}
            _ => line += &format!(" {}", quoted(shown(&word))),
        }
    }
    line
}

/// The flags that were typed, each with its whole name and its value.
fn replay(page: &Page, command: &Command, flags: &ArgMatches) -> Replay {
    let values = |id: &str| {
        Vec::from_iter(
            flags.get_raw(id).into_iter().flatten().map(|own| quoted(page.with_short_paths(&own.to_string_lossy()))),
        )
    };
    // A value that starts with a dash would be taken for a flag.
    let spelled = |long: &str, value: &String| match value.trim_start_matches('\'') {
        plain if plain.starts_with('-') && plain != "-" => format!("--{long}={value}"),
        _ => format!("--{long} {value}"),
    };
    let mut replay = Replay::default();
    for flag in command.get_arguments().filter(|flag| flags.ids().any(|id| id == flag.get_id())) {
        let (id, Some(long)) = (flag.get_id().as_str(), flag.get_long()) else { continue };
        let spellings = match flags.value_source(id) {
            Some(ValueSource::CommandLine) if !flag.get_action().takes_values() => vec![format!("--{long}")],
            Some(ValueSource::CommandLine) => values(id).iter().map(|value| spelled(long, value)).collect(),
            _ => continue,
        };
        if id == "patterns" && spellings.len() > 1 {
            replay.tests.clone_from(&spellings);
        }
        replay.settings.extend(spellings.into_iter().map(|spelling| (long.replace('-', "_"), spelling)));
    }
    replay.files = values("files");
    replay
}
