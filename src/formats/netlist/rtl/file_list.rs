//! A simulator's file list: source files, `+incdir+`, `+define+`, `-I`, `-D`, `-G`, `-v`, and further lists.

use std::path::{Path, PathBuf};

use super::scan::is_comment;
use crate::error::Result;
use crate::files::load;
use crate::source::Source;
use crate::source::limits::MAX_NESTING;

#[derive(Default)]
pub(crate) struct FileList {
    pub files: Vec<PathBuf>,
    pub folders: Vec<PathBuf>,
    pub defines: Vec<String>,
    pub parameters: Vec<String>,
    pub top: Option<String>,
    /// The lists themselves.
    pub lists: Vec<PathBuf>,
}

/// The words of a list, each with its offset. Quotes hold blanks together.
fn words(text: &str) -> Vec<(usize, String)> {
    let (mut words, mut rest) = (Vec::new(), text.trim_start());
    while !rest.is_empty() {
        let mut is_quoted = false;
        let ends_word = |letter: char| {
            is_quoted ^= letter == '"';
            letter == '\n' || letter.is_whitespace() && !is_quoted
        };
        let length = match rest {
            _ if rest.starts_with("/*") => rest.find("*/").map(|at| at + 2),
            _ if is_comment(rest) || rest.starts_with('#') => rest.find('\n'),
            _ => rest.find(ends_word),
        };
        let (word, after) = rest.split_at(length.unwrap_or(rest.len()));
        if !is_comment(word) && !word.starts_with('#') {
            let bare = word.strip_prefix('"').and_then(|word| word.strip_suffix('"')).unwrap_or(word);
            words.push((text.len() - rest.len(), bare.to_owned()));
        }
        rest = after.trim_start();
    }
    words
}

/// With the values of `$NAME`, `${NAME}` and `$(NAME)`. Fails with the name of a variable that is not set.
fn expanded(path: &str) -> std::result::Result<String, &str> {
    let mut parts = path.split('$');
    let mut whole = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        let (name, rest) =
            part.strip_prefix(['{', '(']).and_then(|part| part.split_once(['}', ')'])).unwrap_or_else(|| {
                part.split_at(
                    part.find(|letter: char| !letter.is_ascii_alphanumeric() && letter != '_').unwrap_or(part.len()),
                )
            });
        whole += &(std::env::var(name).map_err(|_| name)? + rest);
    }
    Ok(whole)
}

impl FileList {
    /// Adds a list. Its paths count from the working folder, or else from its own; with `is_local`, only from its own.
    pub fn read(&mut self, list: &Path, is_local: bool, depth: usize) -> Result<()> {
        let source = Source::decode(&list.to_string_lossy(), load(list)?)?;
        self.lists.push(list.to_owned());
        let mut words = words(&source.text).into_iter();
        while let Some((offset, word)) = words.next() {
            let refuse = |cause: String| source.error_at(offset, cause);
            let path = |text: &str| {
                let path =
                    PathBuf::from(expanded(text).map_err(|name| refuse(format!("the variable `{name}` is not set")))?);
                let beside = list.parent().unwrap_or(Path::new("")).join(&path);
                let found = [path, beside].into_iter().skip(is_local.into()).find(|path| path.exists());
                found.ok_or_else(|| refuse(format!("there is no `{text}`")))
            };
            let mut value = |option: &str| match &word[option.len()..] {
                "" => words.next().map(|(_, value)| value).ok_or_else(|| refuse(format!("`{option}` needs a value"))),
                attached => Ok(attached.to_owned()),
            };
            let several = || word.split('+').skip(2).filter(|part| !part.is_empty());
            match word.as_str() {
                "-f" | "-F" | "-c" if depth >= MAX_NESTING => return Err(refuse("the lists name each other".into())),
                "-f" | "-F" | "-c" => self.read(&path(&value(&word)?)?, word == "-F", depth + 1)?,
                "-v" => self.files.push(path(&value("-v")?)?),
                "-y" => {
                    let folder = path(&value("-y")?)?;
                    let entries = folder.read_dir().map_err(|cause| refuse(cause.to_string()))?;
                    let mut files: Vec<PathBuf> = entries.flatten().map(|entry| entry.path()).collect();
                    files.retain(|file| file.extension().is_some_and(|end| end == "v" || end == "sv"));
                    files.sort();
                    self.files.extend(files);
                    self.folders.push(folder);
                }
                "--top-module" | "--top" | "-top" => self.top = Some(value(&word)?),
                "-sv" | "-sverilog" | "+v2k" => {}
                _ if word.starts_with("+libext+") || word.starts_with("+timescale+") || word.starts_with("-W") => {}
                _ if word.starts_with("+incdir+") => {
                    self.folders.extend(several().map(path).collect::<Result<Vec<_>>>()?)
                }
                _ if word.starts_with("+define+") => self.defines.extend(several().map(str::to_owned)),
                _ if word.starts_with("-I") => self.folders.push(path(&value("-I")?)?),
                _ if word.starts_with("-D") => self.defines.push(value("-D")?),
                _ if word.starts_with("-G") => self.parameters.push(value("-G")?),
                _ if word.starts_with(['-', '+']) => {
                    return Err(refuse(format!("the option `{word}` is not known; leave it out")));
                }
                _ => self.files.push(path(&word)?),
            }
        }
        Ok(())
    }
}
