//! GTKWave's FST, read block by block with `fst-reader`.
//!
//! That crate does not hand out the pauses, so they are read here, on a walk that also finds a file that is cut off.

use std::collections::VecDeque;
use std::io::{self, BufRead, Cursor, Read, Seek, SeekFrom};
use std::panic::{AssertUnwindSafe, catch_unwind};

use flate2::read::GzDecoder;
use fst_reader::{
    FstFilter, FstHierarchyEntry, FstReader, FstSignalHandle, FstSignalValue, FstVarType, ReadSignalsError,
};

use super::header::{Header, SignalId};
use super::plan::Plan;
use super::sampler::Sampler;
use super::{Request, unreadable};
use crate::error::{Error, Result};
use crate::source::limits::MAX_FILE_BYTES;
use crate::workload::Patterns;

/// The type and length of the first block.
const HEADER_START: [u8; 9] = [0, 0, 0, 0, 0, 0, 0, 1, 73];
const PAUSES_BLOCK: u8 = 2;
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
    let switches = read_switches(&mut input).map_err(|cause| unreadable(request.file, &cause))?;
    // The crate asserts what it expects of a file.
    let outcome = catch_unwind(AssertUnwindSafe(|| sample(input, switches, request)));
    outcome.unwrap_or_else(|_| Err(damaged(request, "its blocks contradict each other")))
}

fn damaged(request: &Request, cause: impl std::fmt::Display) -> Error {
    request.error(format!("the FST file is damaged or truncated: {cause}"))
}

/// A `$dumpon` or `$dumpoff`.
struct Switch {
    time: u64,
    is_on: bool,
}

fn read_switches(input: &mut (impl BufRead + Seek)) -> io::Result<VecDeque<Switch>> {
    let (size, mut start, mut switches) = (input.seek(SeekFrom::End(0))?, 0, VecDeque::new());
    while start < size {
        let (mut kind, mut length) = ([0], [0; 8]);
        input.seek(SeekFrom::Start(start))?;
        input.read_exact(&mut kind)?;
        input.read_exact(&mut length)?;
        let (length, left) = (u64::from_be_bytes(length), size - start - 1);
        if !(8..=left).contains(&length) {
            let cause = match length {
                0 => format!("the simulator never finished the FST block at byte {start}"),
                _ => format!("the FST block at byte {start} should have {length} bytes, and {left} are left"),
            };
            return Err(io::Error::new(io::ErrorKind::InvalidData, cause));
        }
        if kind == [PAUSES_BLOCK] {
            let (mut block, mut time) = (input.by_ref().take(length - 8), 0u64);
            for _ in 0..varint(&mut block)? {
                let is_on = varint(&mut block)? != 0;
                time = time.saturating_add(varint(&mut block)?);
                switches.push_back(Switch { time, is_on });
            }
        }
        start += 1 + length;
    }
    input.rewind()?;
    Ok(switches)
}

fn varint(input: &mut impl Read) -> io::Result<u64> {
    let (mut value, mut byte) = (0, [0]);
    for shift in (0..64).step_by(7) {
        input.read_exact(&mut byte)?;
        value |= u64::from(byte[0] & 0x7f) << shift;
        if byte[0] < 0x80 {
            break;
        }
    }
    Ok(value)
}

/// The declarations, and the signals that are ports of an extended VCD.
fn read_header(
    reader: &mut FstReader<impl BufRead + Seek>,
    request: &Request,
) -> Result<(Header, foldhash::HashSet<SignalId>)> {
    let (mut header, mut ports, mut outcome) = (Header::new(), foldhash::HashSet::default(), Ok(()));
    let exponent = u32::try_from(i32::from(reader.get_header().timescale_exponent) + 15);
    header.version = reader.get_header().version;
    header.timescale = exponent.ok().and_then(|exponent| 10u64.checked_pow(exponent));
    let declare = |entry| match entry {
        FstHierarchyEntry::Scope { name, .. } if outcome.is_ok() => outcome = header.enter(&name),
        FstHierarchyEntry::UpScope => header.leave(),
        FstHierarchyEntry::Var { tpe: FstVarType::Event | FstVarType::GenericString, .. } => {}
        FstHierarchyEntry::Var { tpe, name, length, handle, .. } if !tpe.is_real() => {
            ports.extend((tpe == FstVarType::Port).then_some(SignalId(handle.get_index())));
            header.declare(&name, length, SignalId(handle.get_index()));
        }
        _ => {}
    };
    reader.read_hierarchy(declare).map_err(|cause| damaged(request, cause))?;
    outcome.map_err(|cause| Error::limit(cause).within(request.file))?;
    Ok((header, ports))
}

fn sample(mut input: impl BufRead + Seek, switches: VecDeque<Switch>, request: &Request) -> Result<Patterns> {
    let mut reader = FstReader::open(&mut input).map_err(|cause| damaged(request, cause))?;
    let (header, ports) = read_header(&mut reader, request)?;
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
