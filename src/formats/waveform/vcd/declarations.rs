//! The part of a VCD before its values.

use foldhash::HashMap;

use super::words::{Word, Words};
use crate::error::{Error, Result};
use crate::formats::table::inputs::split_range;
use crate::formats::waveform::header::{Header, SignalId};
use crate::workload::recording::TIME_UNITS;

/// The types of variables whose values are not bits.
const NOT_BITS: [&str; 6] = ["real", "realtime", "shortreal", "real_parameter", "string", "event"];

/// The signal of each identifier code.
#[derive(Default)]
pub(super) struct Codes {
    short: HashMap<u64, SignalId>,
    long: HashMap<Vec<u8>, SignalId>,
}

impl Codes {
    #[inline]
    fn packed(code: &[u8]) -> Option<u64> {
        (code.len() <= 8).then(|| code.iter().fold(0, |packed, &byte| packed << 8 | u64::from(byte)))
    }

    #[inline]
    pub fn get(&self, code: &[u8]) -> Option<SignalId> {
        Self::packed(code).map_or_else(|| self.long.get(code), |packed| self.short.get(&packed)).copied()
    }

    fn intern(&mut self, code: &[u8]) -> SignalId {
        let next = SignalId(self.short.len() + self.long.len());
        match Self::packed(code) {
            Some(packed) => *self.short.entry(packed).or_insert(next),
            None => *self.long.entry(code.to_vec()).or_insert(next),
        }
    }
}

pub(super) struct Declarations {
    pub header: Header,
    pub codes: Codes,
    /// The first word of the values, where no `$enddefinitions` comes before it.
    pub pending: Option<Word>,
}

pub(super) fn read(words: &mut Words) -> Result<Declarations> {
    let (mut header, mut codes) = (Header::new(), Codes::default());
    loop {
        let keyword = words.first()?.ok_or_else(|| words.expected("$enddefinitions", None))?;
        match words.bytes(&keyword) {
            b"$dumpvars" | b"$dumpports" | [b'#', ..] => {
                return Ok(Declarations { header, codes, pending: Some(keyword) });
            }
            [b'$', ..] => {}
            _ => return Err(words.expected("a keyword such as $var", Some(&keyword))),
        }
        let inside = words.section()?;
        let texts = |inside: &[Word]| inside.iter().map(|word| words.text(word)).collect::<Vec<_>>();
        match (words.bytes(&keyword), &inside[..]) {
            (b"$enddefinitions", _) => return Ok(Declarations { header, codes, pending: None }),
            (b"$version", _) => header.version = texts(&inside).join(" "),
            (b"$timescale", _) => header.timescale = timescale(&texts(&inside).concat()),
            (b"$scope", [_, name @ ..] | name @ []) => {
                header.enter(&texts(name).join(" ")).map_err(|cause| Error::limit(cause).at(words.location()))?;
            }
            (b"$upscope", _) => header.leave(),
            (b"$var", [kind, size, code, reference @ ..]) if !reference.is_empty() => {
                let signal = codes.intern(words.bytes(code));
                if !NOT_BITS.contains(&words.text(kind).as_str()) {
                    let (width, range) =
                        width(&words.text(size)).ok_or_else(|| words.expected("a width", Some(size)))?;
                    let reference = texts(reference).join(" ");
                    let range = if reference.ends_with(&range) { "" } else { &range };
                    header.declare(&format!("{reference} {range}"), width, signal);
                }
            }
            (b"$var", _) => return Err(words.error("expected `$var type width code name $end`")),
            _ => {}
        }
    }
}

/// A width, and the range that an extended VCD gives in its place.
fn width(size: &str) -> Option<(u32, String)> {
    match split_range(size) {
        ("", Some((left, right))) => Some((u32::try_from(left.abs_diff(right) + 1).ok()?, size.to_owned())),
        _ if size.bytes().all(|byte| byte.is_ascii_digit()) => Some((size.parse().unwrap_or(u32::MAX), String::new())),
        _ => None,
    }
}

/// The femtoseconds in `10ns`.
fn timescale(text: &str) -> Option<u64> {
    let (amount, unit) = text.split_at(text.find(char::is_alphabetic)?);
    let unit = TIME_UNITS.iter().position(|known| known.eq_ignore_ascii_case(unit))?;
    let femtoseconds = amount.parse::<f64>().ok()? * 1000u64.pow(unit as u32) as f64;
    (1.0..1e19).contains(&femtoseconds).then(|| femtoseconds.round() as u64)
}
