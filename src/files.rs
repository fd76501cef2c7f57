//! Whole files: read if they are within the limit, and replaced only once the new one is complete.

use std::fs::File;
use std::io::{self, BufWriter, Read, Write};
use std::path::{Path, PathBuf};

use atomic_write_file::AtomicWriteFile;
use flate2::Compression;
use flate2::write::GzEncoder;

use crate::error::{Error, Result};
pub use crate::source::check_length;
use crate::source::limits::MAX_FILE_BYTES;

/// The contents of a file. One that is too large is refused without being read.
pub fn load(path: &Path) -> Result<Vec<u8>> {
    load_opened(path, File::open(path).map_err(|cause| Error::io(path, &cause))?)
}

/// As `load`. `path` is for messages.
pub fn load_opened(path: &Path, file: File) -> Result<Vec<u8>> {
    let (name, failed) = (path.display().to_string(), |cause| Error::io(path, &cause));
    let length = file.metadata().map_err(failed)?.len();
    check_length(&name, length)?;
    let mut contents = Vec::new();
    contents.try_reserve_exact(length as usize).map_err(|cause| failed(cause.into()))?;
    // A pipe does not tell its length.
    file.take(MAX_FILE_BYTES as u64).read_to_end(&mut contents).map_err(failed)?;
    check_length(&name, contents.len() as u64).map(|()| contents)
}

/// Refuses an output that is one of a run's inputs, under whatever name or link.
pub fn spare(inputs: &[impl AsRef<Path>], output: &Path) -> Result<()> {
    // Comparing opens both files, and opening a pipe would wait for its other end.
    let is_same = |input: &&Path| input.is_file() && same_file::is_same_file(input, output).unwrap_or(false);
    match output.is_file().then(|| inputs.iter().map(AsRef::as_ref).find(is_same)).flatten() {
        Some(input) => {
            Err(Error::options(format!("{} is an input of this run; write the result elsewhere", input.display())))
        }
        None => Ok(()),
    }
}

/// Whether the name ends in `.gz`.
pub fn is_packed(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("gz"))
}

/// What is to replace the regular file that `path` is or links to. Devices and pipes are written in place.
fn replacement(path: &Path) -> io::Result<Option<AtomicWriteFile>> {
    let existing = path.metadata().ok();
    let is_special = path.starts_with("/dev") && !path.starts_with("/dev/shm");
    match existing {
        Some(metadata) if metadata.is_dir() => Err(io::ErrorKind::IsADirectory.into()),
        Some(metadata) if is_special || !metadata.is_file() => Ok(None),
        Some(metadata) if metadata.permissions().readonly() => {
            Err(io::Error::new(io::ErrorKind::PermissionDenied, "the file is read-only"))
        }
        _ => AtomicWriteFile::open(path.canonicalize().unwrap_or_else(|_| PathBuf::from(path))).map(Some),
    }
}

/// Fails as `replace` would, and changes nothing.
pub fn check_replaceable(path: &Path) -> io::Result<()> {
    replacement(path)?.map_or(Ok(()), AtomicWriteFile::discard)
}

/// Has `write` fill a file, which changes only once it is whole and on the disk. A `.gz` is packed.
pub fn replace(path: &Path, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
    match replacement(path)? {
        Some(mut file) => encode(&mut file, is_packed(path), write).and_then(|()| file.commit()),
        None => encode(&mut File::options().append(true).open(path)?, is_packed(path), write),
    }
}

/// Has `write` fill `sink` through a buffer.
pub fn encode(
    sink: &mut dyn Write,
    packs: bool,
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> io::Result<()> {
    let buffered = |sink: &mut dyn Write| {
        let mut out = BufWriter::with_capacity(1 << 16, sink);
        write(&mut out).and_then(|()| out.flush())
    };
    if !packs {
        return buffered(sink);
    }
    let mut packer = GzEncoder::new(sink, Compression::default());
    buffered(&mut packer).and_then(|()| packer.try_finish())
}

/// The SHA-256 of some contents, in hexadecimal digits.
pub(crate) fn digest(contents: &[u8]) -> String {
    <sha2::Sha256 as sha2::Digest>::digest(contents).iter().map(|byte| format!("{byte:02x}")).collect()
}
