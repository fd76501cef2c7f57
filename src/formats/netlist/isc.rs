//! The original ISCAS-85 format: `address name type fan-out fan-in`, faults, then the pins' addresses.
//!
//! A gate without fan-out is an output. A `from` line is a branch of a stem: an alias, not a gate.
//! Line breaks carry no meaning, and `*` starts a comment.

use foldhash::HashMap;
use nom::Parser;
use nom::character::complete::u32 as decimal;
use nom::combinator::all_consuming;

use crate::error::did_you_mean;
use crate::netlist::{Draft, GateKind, Lists, NetId, Place};
use crate::source::{Outcome, Source, refuse, refuse_second};

struct Words<'a, I> {
    source: &'a Source,
    words: I,
}

impl<'a, I: Iterator<Item = &'a str>> Words<'a, I> {
    fn word(&mut self, what: &str) -> Outcome<&'a str> {
        let truncated = || format!("expected {what}, found the end of the file; is it truncated?");
        self.words.next().map_or_else(|| refuse(self.source.end(), truncated()), Ok)
    }

    fn number(&mut self, what: &str) -> Outcome<(u32, Place)> {
        let word = self.word(what)?;
        match all_consuming(decimal::<_, ()>).parse(word) {
            Ok((_, number)) => Ok((number, self.source.place(word))),
            Err(_) => refuse(self.source.place(word), format!("expected {what}, found `{word}`")),
        }
    }
}

pub(crate) fn parse(source: &Source) -> Outcome<Draft> {
    let code = source.text.lines().map(|line| line.split_once('*').map_or(line, |(code, _)| code));
    let words = code.flat_map(str::split_whitespace).filter(|word| !word.starts_with('>'));
    let mut words = Words { source, words: words.peekable() };
    let mut draft = Draft::default();
    let mut by_address: HashMap<u32, (NetId, Place)> = HashMap::default();
    let (mut gates, mut addresses) = (Vec::new(), Lists::default());
    while words.words.peek().is_some() {
        let (address, place) = words.number("a line's address")?;
        let net = draft.net(words.word("a name")?, place);
        if let Some((_, first)) = by_address.insert(address, (net, place)) {
            return refuse_second(place, first, format!("address {address} is used twice"));
        }
        let word = words.word("a gate type")?;
        let is = |keyword: &str| word.eq_ignore_ascii_case(keyword);
        if is("from") {
            let stem = words.word("the name of a stem")?;
            let stem = draft.net(stem, source.place(stem));
            draft.alias(net, stem, place)?;
            continue;
        }
        let kind = GateKind::ALL.into_iter().find(|kind| is(kind.name())).or(is("buff").then_some(GateKind::Buf));
        if kind.is_none() && !is("inpt") {
            let hint = did_you_mean(word, "inpt from and nand or nor xor xnor not buff".split(' '));
            return refuse(source.place(word), format!("unknown gate type `{word}`{hint}"));
        }
        let ((fan_out, _), (fan_in, at_fan_in)) = (words.number("the fan-out")?, words.number("the fan-in")?);
        match kind {
            Some(kind) => {
                let pins: Outcome<Vec<_>> = (0..fan_in).map(|_| words.number("a pin's address")).collect();
                addresses.push(pins?);
                gates.push((net, draft.primitive(kind, fan_in as usize, at_fan_in)?, place));
            }
            None if fan_in == 0 => draft.input(net, place)?,
            None => return refuse(at_fan_in, "an input has no fan-in"),
        }
        if fan_out == 0 {
            draft.output(net, place);
        }
    }
    let mut pins = Vec::new();
    for (index, (net, gate_type, place)) in gates.into_iter().enumerate() {
        pins.clear();
        for &(address, place) in &addresses[index] {
            let Some(&(pin, _)) = by_address.get(&address) else {
                return refuse(place, format!("no line has the address {address}"));
            };
            pins.push(pin);
        }
        draft.gate(net, gate_type, &pins, place)?;
    }
    if !draft.has_outputs() {
        return refuse(source.end(), "the netlist has no outputs (gates with a fan-out of 0); is it truncated?");
    }
    Ok(draft)
}
