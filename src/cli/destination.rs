//! Where a run writes: to files that are none of its inputs, or to a terminal that no name can command.

use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use super::input::netlist_paths;
use errprop::files::{check_replaceable, encode, is_packed, replace, spare};
pub(super) use errprop::table::Printable;
use errprop::{Error, Result};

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
