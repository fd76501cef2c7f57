//! Files that change only once they are whole, and a terminal that no name can command.

use std::fs::File;
use std::io::{self, BufWriter, IsTerminal, Write};
use std::path::{Path, PathBuf};

use flate2::Compression;
use flate2::write::GzEncoder;
use tempfile::NamedTempFile;

use crate::error::{Error, Result};

/// The regular file that writing to `path` replaces. Devices and pipes are written in place.
fn replaced_file(path: &Path) -> Option<PathBuf> {
    let is_special = path.starts_with("/dev") && !path.starts_with("/dev/shm");
    let is_regular = path.metadata().ok().is_none_or(|metadata| metadata.is_file());
    (path != "-" && !is_special && is_regular).then(|| path.canonicalize().unwrap_or_else(|_| path.to_owned()))
}

/// The extension that tells a file's format, in lower case: `csv` for `x.csv.gz`.
pub(super) fn extension(path: &Path) -> String {
    let plain = if is_packed(path) { path.with_extension("") } else { path.to_owned() };
    plain.extension().unwrap_or_default().to_string_lossy().to_ascii_lowercase()
}

fn is_packed(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("gz"))
}

/// What is to replace a file. On Linux it has no name until then, so a run that is killed leaves nothing behind.
struct Replacement<'a> {
    target: &'a Path,
    file: File,
    name: Option<tempfile::TempPath>,
}

impl<'a> Replacement<'a> {
    fn new(target: &'a Path) -> io::Result<Self> {
        let permissions = target.metadata().map(|metadata| metadata.permissions());
        if permissions.as_ref().is_ok_and(|own| own.readonly()) {
            return Err(io::Error::new(io::ErrorKind::PermissionDenied, "the file is read-only"));
        }
        folder_of(target).metadata()?;
        let (file, name) = match nameless::create(folder_of(target)) {
            Some(file) => (file, None),
            // Created as any new file is, and not with the private permissions of a temporary one.
            None => beside(target, |path| File::create_new(path))
                .map(NamedTempFile::into_parts)
                .map(|(file, name)| (file, Some(name)))?,
        };
        permissions.map_or(Ok(()), |own| file.set_permissions(own))?;
        Ok(Replacement { target, file, name })
    }

    fn finish(self) -> io::Result<()> {
        self.file.sync_all()?;
        let name = match self.name {
            Some(name) => name,
            None => beside(self.target, |path| nameless::link(&self.file, path))?.into_temp_path(),
        };
        drop(self.file);
        name.persist(self.target).map_err(|failure| failure.error)
    }
}

fn folder_of(file: &Path) -> &Path {
    file.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

fn beside<T>(target: &Path, make: impl FnMut(&Path) -> io::Result<T>) -> io::Result<NamedTempFile<T>> {
    tempfile::Builder::new().prefix(".errprop").make_in(folder_of(target), make)
}

#[cfg(target_os = "linux")]
mod nameless {
    use std::os::fd::AsRawFd;

    use rustix::fs::{AtFlags, CWD, Mode, OFlags};

    use super::{File, Path, io};

    const OPEN_FILES: &str = "/proc/self/fd";

    /// Not every file system can.
    pub fn create(folder: &Path) -> Option<File> {
        let file = rustix::fs::open(folder, OFlags::TMPFILE | OFlags::WRONLY | OFlags::CLOEXEC, Mode::from(0o666));
        file.ok().filter(|_| Path::new(OPEN_FILES).exists()).map(File::from)
    }

    pub fn link(file: &File, name: &Path) -> io::Result<()> {
        let open = format!("{OPEN_FILES}/{}", file.as_raw_fd());
        Ok(rustix::fs::linkat(CWD, open, CWD, name, AtFlags::SYMLINK_FOLLOW)?)
    }
}

#[cfg(not(target_os = "linux"))]
mod nameless {
    use super::{File, Path, io};

    pub fn create(_: &Path) -> Option<File> {
        None
    }

    pub fn link(_: &File, _: &Path) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }
}

pub(super) fn check_writable(path: &Path) -> Result<()> {
    let outcome = match replaced_file(path) {
        _ if path.is_dir() => Err(io::ErrorKind::IsADirectory.into()),
        Some(target) => Replacement::new(&target).map(drop),
        None => Ok(()),
    };
    outcome.map_err(|cause| Error::io(path, &cause))
}

/// Has `write` fill a file, which is replaced only once it is whole, or else standard output.
pub(super) fn write_to(path: Option<&Path>, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    let path = path.filter(|&path| path != "-");
    let buffered = |sink: &mut dyn Write| {
        let mut out = BufWriter::with_capacity(1 << 16, sink);
        write(&mut out).and_then(|()| out.flush())
    };
    let encoded = |sink: &mut dyn Write| {
        if !path.is_some_and(is_packed) {
            return buffered(sink);
        }
        let mut packer = GzEncoder::new(sink, Compression::default());
        buffered(&mut packer).and_then(|()| packer.try_finish())
    };
    let outcome = match path.map(|path| (path, replaced_file(path))) {
        None if io::stdout().is_terminal() => encoded(&mut Printable::new(&mut io::stdout().lock())),
        None => encoded(&mut io::stdout().lock()),
        Some((path, None)) => File::options().append(true).open(path).and_then(|mut file| encoded(&mut file)),
        Some((_, Some(target))) => Replacement::new(&target).and_then(|mut replacement| {
            encoded(&mut replacement.file)?;
            replacement.finish()
        }),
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
