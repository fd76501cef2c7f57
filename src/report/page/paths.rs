//! Short names for the files of a run, as a page is passed on and should not tell how its maker's disk is laid out.

use std::path::{Component, Path, PathBuf};

#[derive(Default)]
pub(super) struct Paths {
    /// Those that are absolute, the longest first.
    files: Vec<PathBuf>,
}

impl Paths {
    pub fn add(&mut self, files: impl IntoIterator<Item = PathBuf>) {
        self.files.extend(files.into_iter().filter(|file| file.is_absolute() && file.parent().is_some()));
        self.files.sort_by(|one, other| (other.as_os_str().len(), other).cmp(&(one.as_os_str().len(), one)));
        self.files.dedup_by(|one, other| one.as_os_str() == other.as_os_str());
    }

    /// A file in the working folder goes by its path from there. Any other goes by its name, after as many of its
    /// folders as tell it from the rest; the second result says that it is such a one.
    fn short(&self, file: &Path) -> (PathBuf, bool) {
        let folder = std::env::current_dir().ok().filter(|folder| folder.parent().is_some());
        if let Some(inside) = folder.and_then(|folder| file.strip_prefix(folder).ok()) {
            return (if inside == "" { ".".into() } else { inside.to_owned() }, false);
        }
        let parts =
            Vec::from_iter(file.components().filter(|part| !matches!(part, Component::RootDir | Component::Prefix(_))));
        let ends = (0..parts.len()).rev().map(|first| PathBuf::from_iter(&parts[first..]));
        let is_clear = |end: &PathBuf| self.files.iter().all(|other| other == file || !other.ends_with(end));
        (ends.clone().find(is_clear).unwrap_or_else(|| PathBuf::from_iter(&parts)), true)
    }

    /// The text with each of the files by its short name, and whether any of those is outside the working folder.
    pub fn shortened(&self, text: &str) -> (String, bool) {
        let (mut text, mut has_outer) = (text.to_owned(), false);
        for file in &self.files {
            let long = file.to_string_lossy();
            // After a letter it is the end of another path, or of the name of a net. `-I` is a flag with its folder.
            let starts_path = |&at: &usize| {
                &text[..at] == "-I"
                    || !text[..at].ends_with(|last: char| last.is_alphanumeric() || "_.]".contains(last))
            };
            for at in Vec::from_iter(text.rmatch_indices(&*long).map(|(at, _)| at).filter(starts_path)) {
                let (short, is_outer) = self.short(file);
                text.replace_range(at..at + long.len(), &short.to_string_lossy());
                has_outer |= is_outer;
            }
        }
        (text, has_outer)
    }
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;

    #[test]
    fn files_keep_just_what_tells_them_apart() {
        let (mut paths, here) = (Paths::default(), std::env::current_dir().unwrap().join("rtl/top.sv"));
        paths.add(["/home/ann/a/core.v", "/home/ann/b/core.v", "/opt/cells.lib", "/opt", "given.v"].map(PathBuf::from));
        paths.add([here.clone()]);
        let short = |text: &str| paths.shortened(text);
        assert_eq!(short("/home/ann/a/core.v:3: see /home/ann/b/core.v"), ("a/core.v:3: see b/core.v".into(), true));
        assert_eq!(short("--liberty=/opt/cells.lib").0, "--liberty=cells.lib");
        assert_eq!([short("-I/opt").0, short("core/opt").0], ["-Iopt", "core/opt"]);
        assert_eq!(short(&format!("rom={}", here.display())), ("rom=rtl/top.sv".into(), false));
    }
}
