//! A file's text, however it was saved, and the places in it.

pub(crate) mod limits;

use std::io::Read;
use std::path::Path;

use flate2::read::MultiGzDecoder;

use crate::error::{Error, ErrorKind, Location, Remedy, Result, Warning};
use crate::netlist::{Draft, Netlist, Place, Problem};
use limits::MAX_FILE_BYTES;

/// Each warning costs a pass over the text to find its line.
const MAX_WARNINGS: usize = 20;

/// Netlists pack to about a tenth, and the most regular of them to a few hundredths.
const MAX_GZIP_RATIO: usize = 200;
const GZIP_ALLOWANCE: usize = 64 << 20;

/// Why a reader gives up. Boxed, because every step of a parser returns room for one.
#[derive(Clone, Debug)]
pub(crate) struct Refusal(Box<(ErrorKind, Problem)>);

pub(crate) type Outcome<T> = std::result::Result<T, Refusal>;

impl Refusal {
    pub fn limit(place: Place, message: impl Into<String>) -> Self {
        Refusal(Box::new((ErrorKind::Limit, Problem::new(place, message))))
    }

    /// With one more way out.
    pub fn or(mut self, remedy: Remedy) -> Self {
        self.0.1.remedies.push(remedy);
        self
    }

    /// Says what the fault is a part of.
    pub fn within(mut self, context: impl std::fmt::Display) -> Self {
        self.0.1.message = format!("{context}: {}", self.0.1.message);
        self
    }

    /// The error, with its place found in `sources`.
    pub fn located(self, sources: &[Source]) -> Error {
        let (kind, problem) = *self.0;
        let earlier = problem.earlier.map(|place| format!("; the first is at {}", locate(sources, place)));
        let error = Error::new(kind, problem.message + &earlier.unwrap_or_default());
        problem.remedies.into_iter().fold(error, Error::or).at(locate(sources, problem.place))
    }
}

impl From<Problem> for Refusal {
    fn from(problem: Problem) -> Self {
        Refusal(Box::new((ErrorKind::Input, problem)))
    }
}

pub(crate) fn refuse<T>(place: Place, message: impl Into<String>) -> Outcome<T> {
    Err(Problem::new(place, message).into())
}

/// Refuses the second of two statements that contradict each other.
pub(crate) fn refuse_second<T>(place: Place, first: Place, message: String) -> Outcome<T> {
    Err(Problem { earlier: Some(first), ..Problem::new(place, message) }.into())
}

/// The contents of a file, unpacked if they are gzip.
pub(crate) fn unpack(name: &str, bytes: Vec<u8>) -> Result<Vec<u8>> {
    if !bytes.starts_with(&[0x1f, 0x8b]) {
        return check_length(name, bytes.len()).map(|()| bytes);
    }
    let limit = bytes.len().saturating_mul(MAX_GZIP_RATIO).clamp(GZIP_ALLOWANCE, MAX_FILE_BYTES);
    let mut unpacked = Vec::new();
    let outcome = MultiGzDecoder::new(&bytes[..]).take(limit as u64).read_to_end(&mut unpacked);
    outcome.map_err(|cause| Error::input(format!("{name}: the gzip data is damaged or truncated: {cause}")))?;
    if unpacked.len() == limit {
        return Err(Error::limit(format!("{name}: the file unpacks to more than the limit of {limit} bytes")));
    }
    Ok(unpacked)
}

fn check_length(name: &str, length: usize) -> Result<()> {
    if length >= MAX_FILE_BYTES {
        return Err(Error::limit(format!("{name}: the file is larger than the limit of 2 GiB")));
    }
    Ok(())
}

/// A text file, decoded, with `\n` as its only line end.
pub(crate) struct Source {
    pub name: String,
    pub text: String,
    /// Its position among the files that make up one netlist.
    pub index: u32,
}

impl Source {
    /// Decodes UTF-8, UTF-16 or Latin-1, packed or not, and refuses what is empty or not text.
    pub fn decode(name: &str, bytes: Vec<u8>) -> Result<Source> {
        let bytes = unpack(name, bytes)?;
        let mut text = match utf16_order(&bytes) {
            Some(unit) => {
                let units = bytes.chunks(2).map(|pair| pair.try_into().map_or(0xFFFD, unit));
                char::decode_utf16(units).map(|c| c.unwrap_or(char::REPLACEMENT_CHARACTER)).collect()
            }
            None => String::from_utf8(bytes).unwrap_or_else(|invalid| with_latin1(invalid.as_bytes())),
        };
        check_length(name, text.len())?;
        // Files joined with `cat` have byte-order marks in the middle too.
        if !text.is_ascii() {
            text = text.replace('\u{feff}', "");
        }
        if text.contains('\r') {
            text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n");
        }
        // DOS editors end a file with Ctrl-Z.
        text.truncate(text.trim_end_matches('\u{1a}').len());

        let source = Source { name: name.to_owned(), text, index: 0 };
        let is_binary = |byte: u8| byte < b' ' && !matches!(byte, b'\t'..=b'\r');
        // Without an early exit, the search runs in vector registers.
        if source.text.bytes().fold(false, |found, byte| found | is_binary(byte)) {
            let offset = source.text.bytes().position(is_binary).unwrap_or_default();
            let byte = source.text.as_bytes()[offset];
            return Err(source.error_at(offset, format!("this is a binary file, not text (byte {byte:#04x})")));
        }
        if source.text.trim().is_empty() {
            return Err(source.error_at(0, "the file is empty"));
        }
        Ok(source)
    }

    /// A stand-in for a binary file, with a printable character for each byte, to locate errors in.
    pub fn of_binary(name: &str, bytes: &[u8]) -> Source {
        let shown = bytes.iter().map(|&byte| if matches!(byte, b'\n' | b' '..=b'~') { byte } else { b'?' });
        Source { name: name.to_owned(), text: String::from_utf8(shown.collect()).unwrap_or_default(), index: 0 }
    }

    /// The place after the last word.
    pub fn end(&self) -> Place {
        self.place(&self.text[self.text.trim_end().len()..])
    }

    /// The place of `part`, which is a slice of this text.
    pub fn place(&self, part: &str) -> Place {
        let offset = (part.as_ptr() as usize).wrapping_sub(self.text.as_ptr() as usize);
        Place { file: self.index, offset: offset.min(self.text.len()) as u32 }
    }

    pub fn error_at(&self, offset: usize, message: impl Into<String>) -> Error {
        Error::input(message).at(Location::in_text(&self.name, &self.text, offset))
    }
}

fn utf16_order(bytes: &[u8]) -> Option<fn([u8; 2]) -> u16> {
    match bytes {
        [0xFF, 0xFE, ..] | [1..=0x7F, 0, 1..=0x7F, 0, ..] => Some(u16::from_le_bytes),
        [0xFE, 0xFF, ..] | [0, 1..=0x7F, 0, 1..=0x7F, ..] => Some(u16::from_be_bytes),
        _ => None,
    }
}

/// Keeps what is valid UTF-8 and reads every other byte as Latin-1.
fn with_latin1(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        text.extend(chunk.invalid().iter().map(|&byte| char::from(byte)));
    }
    text
}

fn locate(sources: &[Source], place: Place) -> Location {
    let source = &sources[place.file as usize];
    Location::in_text(&source.name, &source.text, place.offset as usize)
}

/// A file's name without its folders, its extension and a `.gz` after that.
pub(crate) fn stem(name: &str) -> String {
    without_gz(Path::new(name)).file_stem().unwrap_or_default().to_string_lossy().into_owned()
}

pub(crate) fn without_gz(path: &Path) -> &Path {
    let packed = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("gz"));
    path.file_stem().filter(|_| packed).map_or(path, Path::new)
}

/// Checks a draft that was read from `sources`. The first of them names the circuit.
pub(crate) fn finish(sources: &[Source], draft: Draft) -> Result<Netlist> {
    let finished = draft.finish(&stem(&sources[0].name));
    let (netlist, problems) = finished.map_err(|problem| Refusal::from(problem).located(sources))?;
    let left_out = problems.len().saturating_sub(MAX_WARNINGS);
    let located = |problem: Problem| {
        let location = locate(sources, problem.place);
        problem.into_warning(Some(location))
    };
    let mut warnings: Vec<Warning> = problems.into_iter().take(MAX_WARNINGS).map(located).collect();
    warnings.extend((left_out > 0).then(|| Warning::new(format!("{left_out} more warnings"))));
    Ok(netlist.with_warnings(warnings))
}
