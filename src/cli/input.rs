//! Finding and reading the files that a command names.

use std::io::Read;
use std::path::{Path, PathBuf};

use serde_json::Value;

use crate::error::{Error, Result};
use crate::netlist::Netlist;

/// How to read a netlist.
#[derive(clap::Args)]
#[command(next_help_heading = "Input")]
pub(super) struct Input {}

impl Input {
    /// Reads a netlist and prints its warnings.
    pub fn netlist(&self, path: &Path) -> Result<Netlist> {
        let (name, contents) = read(path)?;
        let netlist = crate::parse(&name, contents)?;
        netlist.warnings().iter().for_each(|warning| super::tell("warning", warning));
        Ok(netlist)
    }

    /// A command's other settings, with the files and how they were read.
    pub fn settings(&self, files: &[PathBuf], mut settings: Value) -> Value {
        settings["files"] = files.iter().map(|file| file.to_string_lossy()).collect();
        settings
    }
}

/// A file's name for messages, and its contents. `-` is standard input.
pub(super) fn read(path: &Path) -> Result<(String, Vec<u8>)> {
    if path != "-" {
        return Ok((path.display().to_string(), std::fs::read(path).map_err(|cause| Error::io(path, &cause))?));
    }
    let mut contents = Vec::new();
    std::io::stdin().read_to_end(&mut contents).map_err(|cause| Error::io(path, &cause))?;
    Ok(("stdin".to_owned(), contents))
}

/// The paths, with each folder replaced by the netlists in it.
pub(super) fn netlist_paths(paths: &[PathBuf]) -> Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    for path in paths {
        if !path.is_dir() {
            files.push(path.clone());
            continue;
        }
        let entries = path.read_dir().and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
        let mut inside: Vec<PathBuf> = entries.map_err(|cause| Error::io(path, &cause))?;
        inside.retain(|file| file.is_file() && file.extension().is_some_and(|end| end.eq_ignore_ascii_case("bench")));
        if inside.is_empty() {
            return Err(Error::input(format!("{}: the folder holds no netlist", path.display())));
        }
        inside.sort_by_cached_key(|file| (natural_order(file), file.clone()));
        files.append(&mut inside);
    }
    Ok(files)
}

/// Puts c432 before c1355.
fn natural_order(path: &Path) -> Vec<(usize, Vec<u8>)> {
    let name = path.file_name().unwrap_or_default().as_encoded_bytes();
    let runs = name.chunk_by(|one, next| one.is_ascii_digit() == next.is_ascii_digit());
    runs.map(|run| (if run[0].is_ascii_digit() { run.len() } else { usize::MAX }, run.to_vec())).collect()
}
