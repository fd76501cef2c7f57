//! A file's text, however it was saved, and the places in it.

pub(crate) mod limits;
mod lines;

use std::borrow::Cow;
use std::io::Read;
use std::path::Path;

use flate2::read::MultiGzDecoder;

use crate::error::{Error, ErrorKind, Location, Remedy, Result, Warning};
use crate::netlist::{Draft, Netlist, Place, Problem};
use limits::MAX_FILE_BYTES;
pub(crate) use lines::source_lines;

/// Each warning costs a pass over the text to find its line.
const MAX_WARNINGS: usize = 20;

/// Netlists pack to about a tenth, and the most regular of them to a few hundredths.
const MAX_GZIP_RATIO: usize = 200;
const GZIP_ALLOWANCE: usize = 64 << 20;

/// Why a reader gives up. Boxed, because every step of a parser returns room for one.
#[derive(Clone, Debug)]
pub(crate) struct Refusal(Box<Cause>);

#[derive(Clone, Debug)]
struct Cause {
    kind: ErrorKind,
    problem: Problem,
    /// Whether it is valid RTL, which Yosys may read.
    is_behavioural: bool,
}

pub(crate) type Outcome<T> = std::result::Result<T, Refusal>;

impl Refusal {
    fn new(kind: ErrorKind, problem: Problem) -> Self {
        Refusal(Box::new(Cause { kind, problem, is_behavioural: false }))
    }

    pub fn limit(place: Place, message: impl Into<String>) -> Self {
        Refusal::new(ErrorKind::Limit, Problem::new(place, message))
    }

    pub fn behavioural(place: Place, what: &str) -> Self {
        let mut refusal = Refusal::from(Problem::new(place, format!("{what} is behavioural code")));
        refusal.0.is_behavioural = true;
        refusal
    }

    /// Whether it is about behavioural code, or about a file of whose text `is_rtl` holds.
    pub fn may_be_rtl(&self, sources: &[Source], is_rtl: impl Fn(&str) -> bool) -> bool {
        let Cause { kind, problem, is_behavioural } = &*self.0;
        *is_behavioural || *kind == ErrorKind::Input && is_rtl(&sources[problem.place.file as usize].text)
    }

    /// With one more way out.
    pub fn or(mut self, remedy: Remedy) -> Self {
        self.0.problem.remedies.push(remedy);
        self
    }

    /// For a fault in another file, which `place` refers to.
    pub fn caused_by(cause: &Error, place: Place) -> Self {
        let message = cause.to_string().lines().next().unwrap_or_default().to_owned();
        Refusal::new(cause.kind(), Problem::new(place, message))
    }

    /// With a way out that is no setting.
    pub fn advising(mut self, advice: &str) -> Self {
        self.0.problem.message += &format!("; {advice}");
        self
    }

    /// Says what the fault is a part of.
    pub fn within(mut self, context: impl std::fmt::Display) -> Self {
        self.0.problem.message = format!("{context}: {}", self.0.problem.message);
        self
    }

    /// The error, with its place found in `sources`.
    pub fn located(self, sources: &[Source]) -> Error {
        self.located_by(|place| locate(sources, place))
    }

    /// The error, for a reader of one file.
    pub fn located_in(self, source: &Source) -> Error {
        self.located_by(|place| Location::in_text(&source.name, &source.text, place.offset as usize))
    }

    fn located_by(self, locate: impl Fn(Place) -> Location) -> Error {
        let Cause { kind, problem, .. } = *self.0;
        let earlier = problem.earlier.map(|place| format!("; the first is at {}", locate(place)));
        let error = Error::new(kind, problem.message + &earlier.unwrap_or_default());
        problem.remedies.into_iter().fold(error, Error::or).at(locate(problem.place))
    }
}

impl From<Problem> for Refusal {
    fn from(problem: Problem) -> Self {
        Refusal::new(ErrorKind::Input, problem)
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
        return check_length(name, bytes.len() as u64).map(|()| bytes);
    }
    let limit = bytes.len().saturating_mul(MAX_GZIP_RATIO).clamp(GZIP_ALLOWANCE, MAX_FILE_BYTES);
    // The last four bytes tell the unpacked size, unless the file is cut short.
    let stated = bytes.last_chunk().map_or(0, |&size| u32::from_le_bytes(size) as usize);
    if limit == MAX_FILE_BYTES && stated >= limit {
        return Err(Error::limit(format!("{name}: the file unpacks to more than the limit of 2 GiB, or is truncated")));
    }
    let mut unpacked = Vec::new();
    let outcome = MultiGzDecoder::new(&bytes[..]).take(limit as u64).read_to_end(&mut unpacked);
    outcome.map_err(|cause| Error::input(format!("{name}: the gzip data is damaged or truncated: {cause}")))?;
    if unpacked.len() == limit {
        return Err(Error::limit(format!("{name}: the file unpacks to more than the limit of {limit} bytes")));
    }
    Ok(unpacked)
}

/// Refuses an input of so many bytes if it is more than a reader can address.
pub fn check_length(name: &str, length: u64) -> Result<()> {
    if length >= MAX_FILE_BYTES as u64 {
        let cause = format!("{name}: the file has {length} bytes or more, and is larger than the limit of 2 GiB");
        return Err(Error::limit(format!("{cause}; split it, or leave out what is not needed")));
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
    /// Decodes a file, packed or not, and refuses what is empty or not text. A byte-order mark tells UTF-16 from UTF-8.
    ///
    /// Bytes that cannot be decoded become U+FFFD. That does no harm in a comment; for names see `check_name`.
    pub fn decode(name: &str, bytes: Vec<u8>) -> Result<Source> {
        let source = Self::decode_even_if_empty(name, bytes)?;
        if source.text.trim().is_empty() { Err(source.error_at(0, "the file is empty")) } else { Ok(source) }
    }

    pub fn decode_even_if_empty(name: &str, bytes: Vec<u8>) -> Result<Source> {
        let bytes = unpack(name, bytes)?;
        let mut text = match encoding_rs::UTF_8.decode(&bytes).0 {
            Cow::Owned(text) => text,
            // The bytes are UTF-8 already, and a large file is not copied.
            Cow::Borrowed(_) => String::from_utf8(bytes).expect("the decoder has checked them"),
        };
        check_length(name, text.len() as u64)?;
        // Files joined with `cat` have byte-order marks in the middle too.
        if text.contains('\u{feff}') {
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
        Ok(source)
    }

    /// A stand-in for a binary file, with a printable character for each byte, to locate errors in.
    pub fn of_binary(name: &str, bytes: &[u8]) -> Source {
        let shown = bytes.iter().map(|&byte| if matches!(byte, b'\n' | b' '..=b'~') { byte } else { b'?' });
        Source { name: name.to_owned(), text: String::from_utf8(shown.collect()).unwrap_or_default(), index: 0 }
    }

    /// Refuses a name from this text with bytes that could not be decoded: two such names might have become one.
    pub fn check_name(&self, name: &str) -> Outcome<()> {
        if is_undecoded(name) { Err(self.undecoded(name)) } else { Ok(()) }
    }

    fn undecoded(&self, name: &str) -> Refusal {
        let found = || self.text.find(name).map_or(self.end(), |at| self.place(&self.text[at..]));
        let place = if self.holds(name) { self.place(name) } else { found() };
        undecoded(name, place)
    }

    /// Whether `part` is a slice of this text.
    #[inline]
    pub fn holds(&self, part: &str) -> bool {
        (part.as_ptr() as usize).wrapping_sub(self.text.as_ptr() as usize) <= self.text.len()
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

pub(crate) fn undecoded(name: &str, place: Place) -> Refusal {
    Problem::new(place, format!("the name `{name}` is not UTF-8; save the file as UTF-8")).into()
}

pub(crate) fn is_undecoded(text: &str) -> bool {
    !text.is_ascii() && text.contains(char::REPLACEMENT_CHARACTER)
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
    if sources.iter().any(|source| is_undecoded(&source.text))
        && let Some(net) = draft.nets().find(|&net| is_undecoded(draft.name(net)))
    {
        return Err(sources[draft.place(net).file as usize].undecoded(draft.name(net)).located(sources));
    }
    let finished = draft.finish(&stem(&sources[0].name));
    let (netlist, problems) = finished.map_err(|problem| Refusal::from(problem).located(sources))?;
    let left_out = problems.len().saturating_sub(MAX_WARNINGS);
    let located = |problem: Problem| {
        let location = locate(sources, problem.place);
        problem.into_warning(Some(location))
    };
    let mut warnings: Vec<Warning> = problems.into_iter().take(MAX_WARNINGS).map(located).collect();
    warnings.extend((left_out > 0).then(|| Warning::new(format!("{left_out} more warnings"))));
    let further_files = sources[1..].iter().filter_map(|source| std::path::absolute(&source.name).ok());
    Ok(netlist.with_warnings(warnings).with_further_files(further_files.collect()))
}
