//! GTKWave's FST, read block by block with `fst-reader`.
//!
//! The changes come from that crate. The [`hierarchy`] and the pauses, which it does not hand out, are read here.

mod blocks;
mod hierarchy;
#[cfg(test)]
mod tests;

use std::cell::Cell;
use std::collections::VecDeque;
use std::io::{BufRead, Cursor, Read, Seek, SeekFrom};
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

use blocks::{Blocks, Switch};
use flate2::read::GzDecoder;
use fst_reader::{FstFilter, FstReader, FstSignalHandle, FstSignalValue, ReadSignalsError};

use super::header::SignalId;
use super::plan::Plan;
use super::sampler::Sampler;
use super::{Request, unreadable};
use crate::error::{Error, Result};
use crate::source::limits::MAX_FILE_BYTES;
use crate::workload::Patterns;

/// The type and length of the first block.
const HEADER_START: [u8; 9] = [0, 0, 0, 0, 0, 0, 0, 1, 73];
/// A block that holds a whole file, packed. Its type and two lengths come first.
const WRAPPER_BLOCK: u8 = 254;
const WRAPPER_START: u64 = 17;

pub(in crate::formats) fn is_fst(head: &[u8]) -> bool {
    let is_wrapper = head.starts_with(&[WRAPPER_BLOCK, 0]) && head.get(17..19) == Some(&[0x1f, 0x8b]);
    is_wrapper || head.starts_with(&HEADER_START)
}

pub(in crate::formats) fn read(mut input: impl BufRead + Seek, request: &Request) -> Result<Patterns> {
    let failed = |cause| unreadable(request.file, &cause);
    if input.fill_buf().map_err(failed)?.first() != Some(&WRAPPER_BLOCK) {
        return read_unwrapped(input, request);
    }
    let mut contents = Vec::new();
    input.seek(SeekFrom::Start(WRAPPER_START)).map_err(failed)?;
    GzDecoder::new(input).take(MAX_FILE_BYTES as u64).read_to_end(&mut contents).map_err(failed)?;
    read_unwrapped(Cursor::new(contents), request)
}

fn read_unwrapped(mut input: impl BufRead + Seek, request: &Request) -> Result<Patterns> {
    let blocks = blocks::read(&mut input).map_err(|cause| unreadable(request.file, &cause))?;
    // The crate asserts what it expects of a file.
    caught(|| sample(input, blocks, request))
        .unwrap_or_else(|| Err(damaged(request, "its blocks contradict each other")))
}

/// Runs `work`, and gives None in place of a panic and its message. Panics elsewhere are reported as before.
fn caught<T>(work: impl FnOnce() -> T) -> Option<T> {
    thread_local!(static IS_CATCHING: Cell<bool> = const { Cell::new(false) });
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let report = panic::take_hook();
        panic::set_hook(Box::new(move |panic| {
            if !IS_CATCHING.get() {
                report(panic);
            }
        }));
    });
    IS_CATCHING.set(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(work));
    IS_CATCHING.set(false);
    outcome.ok()
}

fn damaged(request: &Request, cause: impl std::fmt::Display) -> Error {
    request.error(format!("the FST file is damaged or truncated: {cause}"))
}

fn sample(mut input: impl BufRead + Seek, blocks: Blocks, request: &Request) -> Result<Patterns> {
    let mut reader = FstReader::open(&mut input).map_err(|cause| damaged(request, cause))?;
    let (mut header, ports) = hierarchy::read(&blocks).map_err(|cause| unreadable(request.file, &cause))?;
    let Blocks { switches, .. } = { blocks };
    let exponent = u32::try_from(i32::from(reader.get_header().timescale_exponent) + 15);
    header.version = reader.get_header().version;
    header.timescale = exponent.ok().and_then(|exponent| 10u64.checked_pow(exponent));
    let plan = Plan::new(&header, request)?;
    let tapped = (0..plan.taps.len()).filter(|&signal| !plan.taps[signal].is_empty());
    let mut filter = FstFilter::filter_signals(tapped.map(FstSignalHandle::from_index).collect());
    if plan.edge.is_none() {
        // Each time step is a pattern, whatever changes in it.
        drop(reader);
        input.rewind().map_err(|cause| unreadable(request.file, &cause))?;
        reader = FstReader::open_and_read_time_table(&mut input).map_err(|cause| damaged(request, cause))?;
        filter = FstFilter::all();
    }
    let steps = reader.get_time_table().unwrap_or_default().iter().copied().collect();
    let mut timeline = Timeline { sampler: Sampler::new(plan, request), switches, steps, now: 0 };
    let outcome = reader.read_signals(&filter, |time, handle, value| {
        timeline.reach(time)?;
        let signal = SignalId(handle.get_index());
        let is_port = !ports.is_empty() && ports.contains(&signal);
        let digits = match value {
            FstSignalValue::String(text) if is_port => text.split(|&byte| byte == b' ').next().unwrap_or_default(),
            FstSignalValue::String(digits) => digits,
            FstSignalValue::Real(_) => &[],
        };
        timeline
            .sampler
            .change(signal, digits, is_port)
            .ok_or_else(|| damaged(request, "a value is not of 0, 1, X and Z"))
    });
    outcome.map_err(|failure| match failure {
        ReadSignalsError::CallbackError(error) => error,
        ReadSignalsError::ReadError(cause) => damaged(request, cause),
    })?;
    if let Some(&end) = timeline.steps.back() {
        timeline.reach(end)?;
    }
    timeline.sampler.finish()
}

/// Puts the pauses, and the time steps in which nothing changes, between the changes.
struct Timeline<'r> {
    sampler: Sampler<'r>,
    switches: VecDeque<Switch>,
    steps: VecDeque<u64>,
    now: u64,
}

impl Timeline<'_> {
    fn reach(&mut self, time: u64) -> Result<()> {
        loop {
            let (switch, step) = (self.switches.front().map(|switch| switch.time), self.steps.front().copied());
            let Some(next) = switch.into_iter().chain(step).min().filter(|&next| next <= time) else {
                return self.advance(time);
            };
            self.advance(next)?;
            if step == Some(next) {
                self.steps.pop_front();
            } else if self.switches.pop_front().is_some_and(|switch| switch.is_on) {
                self.sampler.resume();
            } else {
                self.sampler.pause()?;
            }
        }
    }

    fn advance(&mut self, time: u64) -> Result<()> {
        if std::mem::replace(&mut self.now, time) == time { Ok(()) } else { self.sampler.advance(time) }
    }
}
