//! The scopes and variables of an FST file.
//!
//! `fst-reader` panics at several kinds of attribute. All kinds have one layout, and none says anything about values.

use std::io::{self, BufRead};

use foldhash::HashSet;

use super::blocks::{Blocks, byte, invalid, varint};
use crate::formats::waveform::header::{Header, SignalId};

const ATTRIBUTE: u8 = 252;
const END_OF_ATTRIBUTE: u8 = 253;
const SCOPE: u8 = 254;
const END_OF_SCOPE: u8 = 255;
/// Any tag up to this is the type of a variable.
const LAST_TYPE: u8 = 29;
const PORT: u8 = 18;
/// The event, the string and the four kinds of real number.
const WITHOUT_BITS: [u8; 6] = [0, 21, 3, 4, 20, 29];

/// The declarations, and the signals that are ports of an extended VCD.
pub(super) fn read(blocks: &Blocks) -> io::Result<(Header, HashSet<SignalId>)> {
    let (mut header, mut ports, mut signals) = (Header::new(), HashSet::default(), 0);
    let input = &mut &blocks.hierarchy[..];
    while let Ok(tag) = byte(input) {
        match tag {
            ATTRIBUTE => _ = (byte(input)?, byte(input)?, text(input)?, varint(input)?),
            END_OF_ATTRIBUTE => {}
            SCOPE => {
                let (_kind, name, _module) = (byte(input)?, text(input)?, text(input)?);
                header.enter(&name).map_err(io::Error::other)?;
            }
            END_OF_SCOPE => header.leave(),
            0..=LAST_TYPE => {
                let (_direction, name, length, alias) = (byte(input)?, text(input)?, varint(input)?, varint(input)?);
                signals += u64::from(alias == 0);
                let number = if alias == 0 { signals } else { alias };
                // A port has a value and two strengths for each bit, and two blanks between them.
                let width = u32::try_from(if tag == PORT { length.saturating_sub(2) / 3 } else { length });
                let Some(width) = width.ok().filter(|_| number <= blocks.signals) else {
                    return Err(invalid(format!("it has no values for `{name}`")));
                };
                if !WITHOUT_BITS.contains(&tag) {
                    let signal = SignalId(number as usize - 1);
                    ports.extend((tag == PORT).then_some(signal));
                    header.declare(&name, width, signal);
                }
            }
            _ => return Err(invalid(format!("its hierarchy has an entry of the unknown type {tag}"))),
        }
    }
    Ok((header, ports))
}

/// Up to a zero byte.
fn text(input: &mut &[u8]) -> io::Result<String> {
    let mut bytes = Vec::new();
    input.read_until(0, &mut bytes)?;
    bytes.pop_if(|last| *last == 0).ok_or_else(|| invalid("its hierarchy ends within a name"))?;
    Ok(String::from_utf8_lossy(&bytes).into_owned())
}
