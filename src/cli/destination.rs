//! Where a run writes: to files that are none of its inputs, or to a terminal that no name can command.

use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use super::input::netlist_paths;
use crate::error::{Error, Result};
use crate::source::files::{check_replaceable, encode, is_packed, replace, spare};

/// The flags that name files to write.
const OUTPUT_FLAGS: [&str; 4] = ["path", "top_up", "write", "plot"];

/// Those of the run under way. Readers learn of further inputs, and writers choose further names, long after its start.
static FILES: Mutex<Files> = Mutex::new(Files { inputs: Vec::new(), outputs: Vec::new() });

struct Files {
    inputs: Vec<PathBuf>,
    outputs: Vec<PathBuf>,
}

fn with_files<T>(action: impl FnOnce(&mut Files) -> T) -> T {
    action(&mut FILES.lock().unwrap_or_else(PoisonError::into_inner))
}

/// Starts a run: refuses it if it names a file both as an output and as an input, be that in a folder.
pub(super) fn spare_inputs(matches: &clap::ArgMatches) -> Result<()> {
    let commands = std::iter::successors(Some(matches), |outer| outer.subcommand().map(|(_, inner)| inner));
    let command = commands.last().unwrap_or(matches);
    let paths = |id: &str| command.try_get_many::<PathBuf>(id).ok().flatten().into_iter().flatten().cloned();
    let outputs = OUTPUT_FLAGS.into_iter().flat_map(paths).filter(|path| path != "-").collect();
    with_files(|files| *files = Files { inputs: Vec::new(), outputs });
    let named = command.ids().filter(|id| !OUTPUT_FLAGS.contains(&id.as_str())).flat_map(|id| paths(id.as_str()));
    let named = named.map(|path| if &path == "-" { "/dev/stdin".into() } else { path });
    // What is wrong with a folder is told when it is read.
    let in_folders = paths("files").flat_map(|path| netlist_paths(&[path]).unwrap_or_default());
    spare_further_inputs(&Vec::from_iter(named.chain(in_folders)))
}

/// For the files that a reader has found included.
pub(super) fn spare_further_inputs(inputs: &[PathBuf]) -> Result<()> {
    with_files(|files| {
        files.inputs.extend_from_slice(inputs);
        files.outputs.iter().try_for_each(|output| spare(inputs, output))
    })
}

/// The extension that tells a file's format, in lower case: `csv` for `x.csv.gz`.
pub(super) fn extension(path: &Path) -> String {
    let plain = if is_packed(path) { path.with_extension("") } else { path.to_owned() };
    plain.extension().unwrap_or_default().to_string_lossy().to_ascii_lowercase()
}

pub(super) fn check_writable(path: &Path) -> Result<()> {
    if path == "-" { Ok(()) } else { check_replaceable(path).map_err(|cause| Error::io(path, &cause)) }
}

/// Has `write` fill a file, which is replaced only once it is whole, or else standard output.
pub(super) fn write_to(path: Option<&Path>, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    let path = path.filter(|&path| path != "-");
    let outcome = match path {
        None if io::stdout().is_terminal() => encode(&mut Printable::new(&mut io::stdout().lock()), false, write),
        None => encode(&mut io::stdout().lock(), false, write),
        Some(path) => {
            with_files(|files| spare(&files.inputs, path))?;
            replace(path, write)
        }
    };
    match outcome {
        Err(cause) if cause.kind() != io::ErrorKind::BrokenPipe => {
            Err(Error::io(path.unwrap_or(Path::new("standard output")), &cause))
        }
        _ => Ok(()),
    }
}

/// Spells out the control characters of UTF-8 text, but for line ends and tabs.
pub(super) struct Printable<'a> {
    out: &'a mut dyn Write,
    /// Whether the last byte, which is held back, may begin a control character of two bytes.
    is_holding: bool,
}

impl<'a> Printable<'a> {
    const LEAD: u8 = 0xC2;

    pub fn new(out: &'a mut dyn Write) -> Self {
        Printable { out, is_holding: false }
    }
}

impl Write for Printable<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let mut shown = Vec::with_capacity(bytes.len());
        for &byte in bytes {
            match (std::mem::replace(&mut self.is_holding, byte == Self::LEAD), byte) {
                (true, 0x80..0xA0) | (_, ..b'\t' | 0x0B..b' ' | 0x7F) => {
                    write!(shown, "{}", char::from(byte).escape_debug())?
                }
                (true, _) => shown.extend([Self::LEAD, byte]),
                (false, Self::LEAD) => {}
                (false, _) => shown.push(byte),
            }
        }
        self.out.write_all(&shown).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}
