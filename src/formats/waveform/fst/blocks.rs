//! A walk over the blocks of an FST file, before `fst-reader` opens it.
//!
//! That crate reserves memory by the counts in a file, and a failed allocation cannot be caught. So the counts are held
//! to the bytes that there are. The walk also finds a file that is cut off, and reads the pauses and the hierarchy.

use std::collections::VecDeque;
use std::io::{self, BufRead, Read, Seek, SeekFrom};

use flate2::read::GzDecoder;

const PAUSES: u8 = 2;
const GEOMETRY: u8 = 3;
const CHANGES: [u8; 3] = [1, 5, 8];
const HIERARCHY_IN_GZIP: u8 = 4;
const HIERARCHY_IN_LZ4: u8 = 6;
const HIERARCHY_TWICE_IN_LZ4: u8 = 7;
/// Neither deflate nor LZ4 packs more bytes into one.
const BEST_RATIO: u64 = 1032;

/// A `$dumpon` or `$dumpoff`.
pub(super) struct Switch {
    pub time: u64,
    pub is_on: bool,
}

#[derive(Default)]
pub(super) struct Blocks {
    pub switches: VecDeque<Switch>,
    /// Unpacked.
    pub hierarchy: Vec<u8>,
    /// How many streams of changes the file has.
    pub signals: u64,
}

pub(super) fn invalid(cause: impl std::fmt::Display) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, format!("the FST file is damaged or truncated: {cause}"))
}

pub(super) fn read(input: &mut (impl BufRead + Seek)) -> io::Result<Blocks> {
    let (size, mut start, mut blocks) = (input.seek(SeekFrom::End(0))?, 0, Blocks::default());
    let mut most_signals = 0;
    while start < size {
        input.seek(SeekFrom::Start(start))?;
        let (kind, length, left) = (byte(input)?, word(input)?, size - start - 1);
        if !(8..=left).contains(&length) {
            let cause = match length {
                0 => format!("the simulator never finished the FST block at byte {start}"),
                _ => format!("the FST block at byte {start} should have {length} bytes, and {left} are left"),
            };
            return Err(io::Error::new(io::ErrorKind::InvalidData, cause));
        }
        let (end, block) = (start + 1 + length, &mut input.by_ref().take(length - 8));
        match kind {
            PAUSES => blocks.switches = switches(block)?,
            GEOMETRY => {
                let unpacked = at_most(word(block)?, length.saturating_mul(BEST_RATIO))?;
                blocks.signals = at_most(word(block)?, unpacked)?;
            }
            HIERARCHY_IN_GZIP | HIERARCHY_IN_LZ4 | HIERARCHY_TWICE_IN_LZ4 => blocks.hierarchy = hierarchy(kind, block)?,
            _ if CHANGES.contains(&kind) => most_signals = most_signals.max(signals_of_changes(input, length, end)?),
            _ => {}
        }
        start = end;
    }
    at_most(most_signals, blocks.signals)?;
    input.rewind()?;
    Ok(blocks)
}

fn at_most(count: u64, most: u64) -> io::Result<u64> {
    if count <= most { Ok(count) } else { Err(invalid(format!("a count is {count} where at most {most} fit"))) }
}

fn switches(block: &mut impl Read) -> io::Result<VecDeque<Switch>> {
    let (mut switches, mut time) = (VecDeque::new(), 0_u64);
    for _ in 0..varint(block)? {
        let is_on = byte(block)? != 0;
        time = time.saturating_add(varint(block)?);
        switches.push_back(Switch { time, is_on });
    }
    Ok(switches)
}

fn hierarchy(kind: u8, block: &mut impl Read) -> io::Result<Vec<u8>> {
    let (length, mut bytes) = (word(block)?, Vec::new());
    if kind == HIERARCHY_IN_GZIP {
        GzDecoder::new(block).take(length).read_to_end(&mut bytes)?;
        return if bytes.len() as u64 == length { Ok(bytes) } else { Err(invalid("its hierarchy ends early")) };
    }
    let between = (kind == HIERARCHY_TWICE_IN_LZ4).then(|| varint(block)).transpose()?;
    block.read_to_end(&mut bytes)?;
    for length in between.into_iter().chain([length]) {
        let length = at_most(length, bytes.len() as u64 * BEST_RATIO)?;
        bytes = lz4_flex::decompress(&bytes, length as usize).map_err(invalid)?;
    }
    Ok(bytes)
}

/// Checks the counts in a block of changes, and returns how many signals it is about.
///
/// It has its times and its first values, then the changes, where those of each signal lie, and the table of times.
fn signals_of_changes(input: &mut (impl BufRead + Seek), length: u64, end: u64) -> io::Result<u64> {
    let most = length.saturating_mul(BEST_RATIO);
    input.seek(SeekFrom::Current(24))?;
    at_most(varint(input)?, most)?;
    let (first_values, _) = (at_most(varint(input)?, length)?, varint(input)?);
    input.seek(SeekFrom::Current(first_values as i64))?;
    let signals = varint(input)?;
    input.seek(SeekFrom::Start(end - at_most(24, length)?))?;
    let (unpacked, packed) = (at_most(word(input)?, most)?, word(input)?);
    at_most(word(input)?, unpacked)?;
    input.seek(SeekFrom::Start(end - at_most(packed.saturating_add(32), length)?))?;
    at_most(word(input)?, length - packed - 32)?;
    Ok(signals)
}

pub(super) fn byte(input: &mut impl Read) -> io::Result<u8> {
    let mut byte = [0];
    input.read_exact(&mut byte).map(|()| byte[0])
}

fn word(input: &mut impl Read) -> io::Result<u64> {
    let mut bytes = [0; 8];
    input.read_exact(&mut bytes).map(|()| u64::from_be_bytes(bytes))
}

pub(super) fn varint(input: &mut impl Read) -> io::Result<u64> {
    let mut value = 0;
    for shift in (0..64).step_by(7) {
        let byte = byte(input)?;
        value |= u64::from(byte & 0x7f) << shift;
        if byte < 0x80 {
            break;
        }
    }
    Ok(value)
}
