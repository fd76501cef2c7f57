//! The netlists of a folder.

use std::path::{Path, PathBuf};

use super::Format;
use crate::error::{Error, Result};

/// The files of a folder whose extensions are those of netlists, with numbers in their names in order.
pub fn netlists_in(folder: impl AsRef<Path>) -> Result<Vec<PathBuf>> {
    let folder = folder.as_ref();
    let entries = folder.read_dir().and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    let mut files: Vec<PathBuf> = entries.map_err(|cause| Error::io(folder, &cause))?;
    files.retain(|file| file.is_file() && Format::from_path(file).is_some_and(|format| format != Format::Dot));
    if files.is_empty() {
        return Err(Error::input(format!("{}: the folder holds no netlist", folder.display())));
    }
    files.sort_by_cached_key(|file| (natural_order(file), file.clone()));
    Ok(files)
}

/// Puts c432 before c1355.
fn natural_order(path: &Path) -> Vec<(usize, Vec<u8>)> {
    let name = path.file_name().unwrap_or_default().as_encoded_bytes();
    let runs = name.chunk_by(|one, next| one.is_ascii_digit() == next.is_ascii_digit());
    runs.map(|run| (if run[0].is_ascii_digit() { run.len() } else { usize::MAX }, run.to_vec())).collect()
}
