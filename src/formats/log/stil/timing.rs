//! What a waveform character does to a signal in one cycle.

use super::syntax::{Statement, unquoted};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Action {
    /// None for an unknown value, or none at all.
    Drive(Option<bool>),
    /// From its resting value and back. Times are in seconds, where they are plain numbers.
    Pulse {
        rest: bool,
        edge: Option<f64>,
    },
    Expect {
        value: bool,
        strobe: Option<f64>,
    },
    /// Any other sequence of events. It is an error only if it is used.
    Unread,
}

fn seconds(time: &str) -> Option<f64> {
    let time = unquoted(time).replace(' ', "");
    let units = [("fs", 1e-15), ("ps", 1e-12), ("ns", 1e-9), ("us", 1e-6), ("ms", 1e-3), ("s", 1.0), ("", 1.0)];
    units.into_iter().find_map(|(unit, scale)| Some(time.strip_suffix(unit)?.parse::<f64>().ok()? * scale))
}

/// Of the character at that position of a definition such as `01 { '0ns' D/U; }`.
pub(super) fn action(definition: &Statement, position: usize) -> Action {
    let (mut drives, mut expected) = (Vec::new(), Vec::new());
    for event in &definition.body {
        let (time, listed) = (seconds(event.keyword()), event.words[1..].concat());
        let choices: Vec<&str> = listed.split('/').collect();
        match choices.get(if choices.len() == 1 { 0 } else { position }).copied().unwrap_or_default() {
            "D" | "ForceDown" => drives.push((false, time)),
            "U" | "ForceUp" => drives.push((true, time)),
            "L" | "l" | "CompareLow" | "CompareLowWindow" => expected.push((false, time)),
            "H" | "h" | "CompareHigh" | "CompareHighWindow" => expected.push((true, time)),
            "Z" | "N" | "X" | "x" | "T" | "t" => {}
            "ForceOff" | "ForceUnknown" | "CompareUnknown" | "CompareOff" | "CompareOffWindow" => {}
            _ => return Action::Unread,
        }
    }
    drives.dedup_by_key(|&mut (value, _)| value);
    match (&drives[..], &expected[..]) {
        ([], []) => Action::Drive(None),
        (&[(value, _)], []) => Action::Drive(Some(value)),
        (&[(rest, _), (_, edge), _], []) => Action::Pulse { rest, edge },
        ([], &[(value, strobe)]) => Action::Expect { value, strobe },
        _ => Action::Unread,
    }
}
