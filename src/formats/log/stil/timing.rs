//! What a waveform character does to a signal in one cycle.

use super::syntax::Statement;
use super::time::Times;
use crate::error::Result;

/// Attoseconds from the start of the cycle. They are whole, so that two ways to write a time are equal.
pub(super) type Time = i128;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Action {
    /// The value is None if it is unknown, or if there is none at all.
    Drive {
        value: Option<bool>,
        at: Time,
    },
    /// From its resting value and back.
    Pulse {
        rest: bool,
        edges: [Time; 2],
    },
    Expect {
        value: bool,
        strobe: Time,
    },
    /// Any other sequence of events. It is an error only if it is used.
    Unread,
}

impl Action {
    pub const NONE: Action = Action::Drive { value: None, at: 0 };
}

/// Of the character at that position of a definition such as `01 { '0ns' D/U; }`.
pub(super) fn action<'a>(definition: &Statement<'a>, position: usize, times: &Times<'a>) -> Result<Action> {
    let (mut drives, mut expected, mut events, mut is_released) = (Vec::new(), Vec::new(), Vec::new(), false);
    for event in &definition.body {
        let (seconds, listed) = (times.evaluate(event.keyword(), &events)?, event.words[1..].concat());
        events.push((event.label, seconds));
        let (time, choices) = ((seconds * 1e18).round() as Time, Vec::from_iter(listed.split('/')));
        match choices.get(if choices.len() == 1 { 0 } else { position }).copied().unwrap_or_default() {
            "D" | "ForceDown" => drives.push((false, time)),
            "U" | "ForceUp" => drives.push((true, time)),
            "L" | "l" | "CompareLow" | "CompareLowWindow" => expected.push((false, time)),
            "H" | "h" | "CompareHigh" | "CompareHighWindow" => expected.push((true, time)),
            "Z" | "N" | "ForceOff" | "ForceUnknown" => is_released |= !drives.is_empty(),
            "X" | "x" | "T" | "t" | "CompareUnknown" | "CompareOff" | "CompareOffWindow" => {}
            _ => return Ok(Action::Unread),
        }
    }
    drives.dedup_by_key(|&mut (value, _)| value);
    Ok(match (&drives[..], &expected[..]) {
        _ if is_released => Action::Unread,
        ([], []) => Action::NONE,
        (&[(value, at)], []) => Action::Drive { value: Some(value), at },
        (&[(rest, _), (_, start), (_, end)], []) if start < end => Action::Pulse { rest, edges: [start, end] },
        ([], &[(value, strobe)]) => Action::Expect { value, strobe },
        _ => Action::Unread,
    })
}
