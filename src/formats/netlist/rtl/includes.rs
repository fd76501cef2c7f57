//! The files that RTL includes, so that their text can be changed for Yosys as that of a source is.

use std::ops::Range;
use std::path::{Path, PathBuf};

use super::scan::{offset_in, words};
use crate::files::load;
use crate::source::Source;

#[derive(Default)]
pub(super) struct Includes {
    /// Their positions follow those of the given sources.
    pub sources: Vec<Source>,
    /// For each directive: the position of its source, where its quoted name stands, and the position of that file.
    pub directives: Vec<(usize, Range<usize>, usize)>,
}

impl Includes {
    /// A file is sought as `read_verilog` does: in the working folder, beside the source, and then in `folders`.
    /// One that is not found, or is no text, is left to Yosys.
    pub fn find(given: &[&Source], folders: &[PathBuf]) -> Self {
        let (mut found, mut at) = (Includes::default(), 0);
        while let Some(source) = given.get(at).copied().or_else(|| found.sources.get(at - given.len())) {
            let (text, beside) = (&source.text, Path::new(&source.name).parent().unwrap_or(Path::new("")));
            let resolved = |(before, word): (&str, &str)| {
                let name = word.strip_prefix('"')?.strip_suffix('"').filter(|_| before == "include")?;
                let folders = [Path::new(""), beside].into_iter().chain(folders.iter().map(PathBuf::as_path));
                let path = folders.map(|folder| folder.join(name)).find(|path| path.is_file())?;
                Some((offset_in(text, word)..offset_in(text, word) + word.len(), path))
            };
            for (range, path) in Vec::from_iter(words(text).zip(words(text).skip(1)).filter_map(resolved)) {
                found.directives.extend(position(&mut found.sources, &path).map(|own| (at, range, given.len() + own)));
            }
            at += 1;
        }
        found
    }
}

/// Adds the file unless it is there.
fn position(sources: &mut Vec<Source>, path: &Path) -> Option<usize> {
    sources.iter().position(|own| same_file::is_same_file(&own.name, path).unwrap_or(false)).or_else(|| {
        sources.push(Source::decode(path.to_str()?, load(path).ok()?).ok()?);
        Some(sources.len() - 1)
    })
}
