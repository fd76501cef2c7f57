//! A file's text, however it was saved, and the places in it.

use std::path::Path;

use crate::error::{Error, Location, Result, Warning};
use crate::netlist::{Draft, Netlist, Place, Problem};

/// Offsets are 32 bits wide.
const MAX_BYTES: usize = 1 << 31;
/// Each warning costs a pass over the text to find its line.
const MAX_WARNINGS: usize = 20;

/// A text file, decoded, with `\n` as its only line end.
pub(crate) struct Source {
    pub name: String,
    pub text: String,
    /// Its position among the files that make up one netlist.
    pub index: u32,
}

impl Source {
    /// Decodes UTF-8, UTF-16 or Latin-1, and refuses what is empty or not text.
    pub fn decode(name: &str, bytes: Vec<u8>) -> Result<Source> {
        let mut text = match utf16_order(&bytes) {
            Some(unit) => {
                let units = bytes.chunks(2).map(|pair| pair.try_into().map_or(0xFFFD, unit));
                char::decode_utf16(units).map(|c| c.unwrap_or(char::REPLACEMENT_CHARACTER)).collect()
            }
            None => String::from_utf8(bytes).unwrap_or_else(|invalid| with_latin1(invalid.as_bytes())),
        };
        if text.len() >= MAX_BYTES {
            return Err(Error::limit(format!("{name}: the file is larger than the limit of 2 GiB")));
        }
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
        if let Some(offset) = source.text.bytes().position(is_binary) {
            let byte = source.text.as_bytes()[offset];
            return Err(source.error_at(offset, format!("this is a binary file, not text (byte {byte:#04x})")));
        }
        if source.text.trim().is_empty() {
            return Err(source.error_at(0, "the file is empty"));
        }
        Ok(source)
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

/// The error for a problem in one of `sources`.
pub(super) fn error(sources: &[Source], problem: Problem) -> Error {
    let earlier = problem.earlier.map(|place| format!("; the first is at {}", locate(sources, place)));
    Error::input(problem.message + &earlier.unwrap_or_default()).at(locate(sources, problem.place))
}

/// Checks a draft that was read from `sources`. The first of them names the circuit.
pub(super) fn finish(sources: &[Source], draft: Draft) -> Result<Netlist> {
    let stem = Path::new(&sources[0].name).file_stem().unwrap_or_default().to_string_lossy();
    let (netlist, problems) = draft.finish(&stem).map_err(|problem| error(sources, problem))?;
    let left_out = problems.len().saturating_sub(MAX_WARNINGS);
    let located =
        |problem: Problem| Warning { location: Some(locate(sources, problem.place)), message: problem.message };
    let mut warnings: Vec<Warning> = problems.into_iter().take(MAX_WARNINGS).map(located).collect();
    warnings.extend((left_out > 0).then(|| Warning { message: format!("{left_out} more warnings"), location: None }));
    Ok(netlist.with_warnings(warnings))
}
