//! Nets whose names a reader makes up, and which must not be taken for one another.

use std::fmt::Write;

use foldhash::HashMap;

use crate::netlist::{Draft, NetId, Place};

/// Creates every net of one draft. A name that is taken gets `~2`, `~3` and so on.
#[derive(Default)]
pub(crate) struct Namer {
    created: usize,
    repeats: HashMap<NetId, u32>,
    buffer: String,
}

impl Namer {
    pub fn fresh(&mut self, draft: &mut Draft, name: &str, place: Place) -> NetId {
        let first = draft.net(name, place);
        let mut net = first;
        while net.index() < self.created {
            let repeat = self.repeats.entry(first).or_insert(1);
            *repeat += 1;
            self.buffer.clear();
            _ = write!(self.buffer, "{name}~{repeat}");
            net = draft.net(&self.buffer, place);
        }
        self.created += 1;
        net
    }

    pub fn hidden(&mut self, draft: &mut Draft, label: &str, place: Place) -> NetId {
        self.created += 1;
        draft.hidden_net(label, place)
    }
}

/// Appends a number in decimal, at a fraction of the cost of `write!`.
pub(crate) fn push_number(text: &mut String, mut number: u32) {
    let mut digits = [0; 10];
    let mut start = digits.len();
    loop {
        start -= 1;
        digits[start] = b'0' + (number % 10) as u8;
        number /= 10;
        if number == 0 {
            return text.extend(digits[start..].iter().map(|&digit| char::from(digit)));
        }
    }
}
