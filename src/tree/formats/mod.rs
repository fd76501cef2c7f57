//! Fault-tree files: Open-PSA MEF, static Galileo, `.expr` and `.edges`.

mod builder;
pub(crate) mod code;
mod edges;
mod expr;
mod galileo;
mod mef;
mod stored;
pub(crate) mod write;

use std::path::{Path, PathBuf};

use crate::error::Remedy;
use crate::error::{Error, Result};
use crate::source::{Source, without_gz};
use crate::tree::FaultTree;
use crate::tree::model::risk::Text;
use builder::TreeBuilder;

/// The settings of [`read`] and [`parse`]. Start from the default and change fields.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ReadOptions {
    /// The hours that failure rates act for; 8,760 by default.
    pub mission_time: f64,
}

impl Default for ReadOptions {
    fn default() -> Self {
        ReadOptions { mission_time: 8760.0 }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Format {
    Mef,
    Galileo,
    Expr,
    Edges,
}

impl Format {
    /// By the first statement, or else by the extension.
    fn of(source: &Source) -> Option<Format> {
        let text = galileo::skip(&source.text);
        let line = text.lines().map(str::trim).find(|line| !line.is_empty() && !line.starts_with('#')).unwrap_or("");
        let line = line.split('#').next().unwrap_or(line);
        let first = line.split_whitespace().next().unwrap_or("").to_ascii_lowercase();
        let extension = without_gz(Path::new(&source.name)).extension().unwrap_or_default().to_ascii_lowercase();
        Some(match (&first[..], extension.to_str().unwrap_or("")) {
            _ if line.starts_with('<') => Format::Mef,
            (_, "bench" | "blif" | "v") => return None,
            (_, "dft") => Format::Galileo,
            (_, "expr") => Format::Expr,
            (_, "edges") => Format::Edges,
            _ if line.starts_with('"') || first == "toplevel" || (first == "param" && !line.contains('=')) => {
                Format::Galileo
            }
            _ if line.contains('=') => Format::Expr,
            ("source" | "target" | "directed", _) => Format::Edges,
            _ => return None,
        })
    }
}

/// Reads a fault tree. Several MEF or `.expr` files make one model.
pub fn read(paths: &[impl AsRef<Path>], options: &ReadOptions) -> Result<FaultTree> {
    let files = paths.iter().map(|path| {
        let path = path.as_ref();
        let contents = crate::files::load(path)?;
        Ok((path.display().to_string(), contents, Some(path.to_owned())))
    });
    parse_files(files.collect::<Result<_>>()?, options)
}

/// Reads a fault tree from the contents of a file, and opens no other. `file_name` appears in errors.
pub fn parse(file_name: &str, contents: impl Into<Vec<u8>>, options: &ReadOptions) -> Result<FaultTree> {
    parse_files(vec![(file_name.to_owned(), contents.into(), None)], options)
}

/// As [`read`], for files that are already in memory: each one's name for errors, its contents, and its path.
///
/// A file may include others only if it has a path.
pub fn parse_files(files: Vec<(String, Vec<u8>, Option<PathBuf>)>, options: &ReadOptions) -> Result<FaultTree> {
    let hours = options.mission_time;
    if !(hours >= 0.0 && hours.is_finite()) {
        return Err(Error::options(format!("the mission time must be a number of hours from 0 up, not {hours}")));
    }
    let (mut sources, mut paths, mut format) = (Vec::new(), Vec::new(), None);
    for (name, contents, path) in files {
        let source = Source { index: sources.len() as u32, ..Source::decode(&name, contents)? };
        let Some(own) = Format::of(&source) else {
            let cause = "this is no fault tree in Open-PSA MEF, Galileo, .expr or .edges";
            return Err(source.error_at(0, cause).or(Remedy::With("gate", "make a tree of a netlist")));
        };
        if format.replace(own).is_some_and(|first| first != own || matches!(own, Format::Galileo | Format::Edges)) {
            return Err(source.error_at(0, "several files make one model only if all are MEF or all are .expr"));
        }
        sources.push(source);
        paths.push(path);
    }
    let mut text = Text { given: sources.len(), ..Text::default() };
    if format == Some(Format::Mef) {
        sources = mef::with_includes(sources, paths, &mut text.includes)?;
    }
    build(sources, text, hours)
}

/// Reads sources of one format, which include none but each other. `text` has no files yet.
pub(crate) fn build(sources: Vec<Source>, text: Text, hours: f64) -> Result<FaultTree> {
    let format = sources.first().and_then(Format::of).ok_or_else(|| Error::options("there is no file to read"))?;
    let mut builder = TreeBuilder::new(sources.iter().map(|source| source.text.len()).sum(), hours);
    let outcome = match format {
        Format::Mef => mef::parse(&sources, &text, &mut builder),
        Format::Galileo => galileo::parse(&sources[0], &mut builder),
        Format::Expr => expr::parse(&sources, &mut builder),
        Format::Edges => edges::parse(&sources[0], &mut builder),
    };
    outcome.map_err(|refusal| refusal.located(&sources))?;
    builder.finish(sources, text)
}
