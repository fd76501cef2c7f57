//! Value change dumps, plain and extended (IEEE 1364, clause 18), in one pass over a stream.

mod declarations;
mod words;

use std::io::Read;

use super::Request;
use super::plan::Plan;
use super::sampler::Sampler;
use super::track::Level;
use crate::error::{Result, Warning};
use crate::workload::Patterns;
use declarations::{Codes, Declarations};
use words::{Word, Words};

/// The usual names of a clock.
pub(crate) const CLOCKS: [&str; 6] = ["clk", "clock", "ck", "clk_i", "i_clk", "sys_clk"];

pub(in crate::formats) fn is_vcd(head: &[u8]) -> bool {
    let first = head.trim_ascii_start().split(u8::is_ascii_whitespace).next().unwrap_or_default();
    matches!(
        first,
        b"$date" | b"$version" | b"$timescale" | b"$comment" | b"$scope" | b"$var" | b"$attrbegin" | b"$timezero"
    )
}

pub(in crate::formats) fn read(input: &mut dyn Read, request: &Request) -> Result<Patterns> {
    let mut words = Words::new(input, request.file);
    let Declarations { header, codes, pending } = declarations::read(&mut words)?;
    let sampler = Sampler::new(Plan::new(&header, request)?, request);
    drop(header);
    let mut values =
        Values { words, codes, sampler, time: Time::default(), is_in_block: false, has_run_backwards: false };
    if let Some(word) = pending {
        values.statement(word)?;
    }
    while let Some(word) = values.words.first()? {
        values.statement(word)?;
    }
    if values.is_in_block {
        return Err(values.words.expected("`$end`", None));
    }
    if values.words.is_cut {
        values.warn("the last line has no end; is the file truncated?".into());
    }
    values.sampler.finish()
}

#[derive(Clone, Copy, Default, PartialEq, PartialOrd)]
struct Time {
    ticks: u64,
    /// The standard has none, but Migen writes one.
    fraction: f64,
}

impl Time {
    fn parse(digits: &[u8]) -> Option<Time> {
        let whole = digits.iter().take_while(|digit| digit.is_ascii_digit()).count();
        let append = |ticks: u64, digit: &u8| ticks.checked_mul(10)?.checked_add(u64::from(digit - b'0'));
        let fraction = match &digits[whole..] {
            _ if whole == 0 => return None,
            [] | [b'.'] => 0.0,
            rest @ [b'.', ..] => str::from_utf8(rest).ok()?.parse().ok().filter(|&fraction| fraction < 1.0)?,
            _ => return None,
        };
        Some(Time { ticks: digits[..whole].iter().try_fold(0, append)?, fraction })
    }
}

struct Values<'a> {
    words: Words<'a>,
    codes: Codes,
    sampler: Sampler<'a>,
    time: Time,
    /// Between `$dumpvars` or its like, and `$end`.
    is_in_block: bool,
    has_run_backwards: bool,
}

impl Values<'_> {
    #[inline]
    fn statement(&mut self, word: Word) -> Result<()> {
        let rest = word.start + 1..word.end;
        match self.words.bytes(&word)[0] {
            b'#' => self.time(&word),
            b'$' => self.keyword(&word),
            b'b' | b'B' | b'r' | b'R' | b's' | b'S' => {
                let code = self.further("a signal after this value")?;
                self.change(&rest, &code, false)
            }
            b'p' => {
                self.further("the strength of a 0")?;
                self.further("the strength of a 1")?;
                let code = self.further("a signal after this value")?;
                self.change(&rest, &code, true)
            }
            digit if Level::of(digit, false).is_some() => {
                let code = if rest.is_empty() { self.further("a signal after this value")? } else { rest };
                self.change(&(word.start..word.start + 1), &code, false)
            }
            _ => Err(self.words.expected("a time or a value change", Some(&word))),
        }
    }

    #[inline]
    fn further(&mut self, what: &str) -> Result<Word> {
        self.words.further()?.ok_or_else(|| self.words.expected(what, None))
    }

    #[inline]
    fn change(&mut self, digits: &Word, code: &Word, is_port: bool) -> Result<()> {
        let words = &self.words;
        let signal = self.codes.get(words.bytes(code));
        let signal = signal.ok_or_else(|| words.expected("the code of a declared signal", Some(code)))?;
        let outcome = self.sampler.change(signal, words.bytes(digits), is_port);
        outcome.ok_or_else(|| words.expected("a value of 0, 1, X and Z", Some(digits)))
    }

    fn time(&mut self, word: &Word) -> Result<()> {
        let time =
            Time::parse(&self.words.bytes(word)[1..]).ok_or_else(|| self.words.expected("a time", Some(word)))?;
        // Some writers never close `$dumpvars`.
        self.is_in_block = false;
        if time < self.time && self.words.is_cut {
            return Err(self.words.expected(&format!("a time after #{}", self.time.ticks), Some(word)));
        }
        if time < self.time && !std::mem::replace(&mut self.has_run_backwards, true) {
            let (from, to) = (self.time.ticks, time.ticks);
            self.warn(format!("time runs backwards from #{from} to #{to}; changes are taken in the order of the file"));
        }
        if std::mem::replace(&mut self.time, time) == time { Ok(()) } else { self.sampler.advance(time.ticks) }
    }

    fn keyword(&mut self, word: &Word) -> Result<()> {
        self.is_in_block = match self.words.bytes(word) {
            b"$end" => false,
            b"$dumpvars" | b"$dumpall" | b"$dumpports" | b"$dumpportsall" => true,
            b"$dumpoff" | b"$dumpportsoff" => self.sampler.pause().map(|()| true)?,
            b"$dumpon" | b"$dumpportson" => {
                self.sampler.resume();
                true
            }
            b"$comment" | b"$vcdclose" | b"$enddefinitions" | b"$attrbegin" | b"$attrend" | b"$timezero" => {
                self.words.section().map(|_| self.is_in_block)?
            }
            _ => return Err(self.words.expected("a time or a value change", Some(word))),
        };
        Ok(())
    }

    fn warn(&mut self, message: String) {
        self.sampler.warn(Warning { location: Some(self.words.location()), ..Warning::new(message) });
    }
}
