//! BLIF: `.names` covers, `.latch`, `.subckt` and `.gate`, in one or more models.
//!
//! A cover is one gate, or a constant if it has no pins. The first model is the top.

use foldhash::HashMap;
use nom::Parser;
use nom::bytes::complete::take_till;

use crate::design::cover::{Cover, multiplexer};
use crate::design::expression::{Digit, Piece};
use crate::design::{
    Bit, Connection, Direction, FunctionId, Hierarchy, Instance, Item, Module, Override, Port, Signal, Span, Storage,
};
use crate::error::did_you_mean;
use crate::netlist::{Function, Place};
use crate::source::{Outcome, Source, is_undecoded, refuse};
use crate::stats::Assumed;

const COMMANDS: &str = ".model .inputs .outputs .names .latch .subckt .gate .end";
/// Delays, loads and annotations, which do not change the function.
const IGNORED: &str = ".area .delay .wire_load_slope .wire .input_arrival .default_input_arrival .output_required \
    .default_output_required .input_drive .default_input_drive .output_load .default_output_load .max_input_load \
    .default_max_input_load .and_gate_delay .cycle .clock_event .latch_order .attr .attrib .blackbox \
    .no_merge .search";

/// A `#` starts a comment, except in the names that Yosys makes up, which start with `$`.
fn without_comment(line: &str) -> &str {
    let (mut starts_word, mut is_made_up) = (true, false);
    let starts_comment = |byte: u8| {
        let separates = matches!(byte, b' ' | b'\t' | b'=');
        is_made_up = !separates && if starts_word { byte == b'$' } else { is_made_up };
        starts_word = separates;
        byte == b'#' && !is_made_up
    };
    &line[..line.bytes().position(starts_comment).unwrap_or(line.len())]
}

/// The words of each statement, without comments and with continued lines joined.
struct Statements<'a> {
    rest: &'a str,
    words: Vec<&'a str>,
}

impl<'a> Statements<'a> {
    /// Leaves `words` empty at the end of the file.
    fn advance(&mut self) {
        self.words.clear();
        while let Ok((rest, line)) = take_till::<_, _, ()>(|byte| byte == b'\n').parse(self.rest.as_bytes()) {
            let line = &self.rest[..line.len()];
            self.rest = &self.rest[line.len() + rest.len().min(1)..];
            let code = without_comment(line).trim_end();
            let continued = code.strip_suffix('\\');
            let code = continued.unwrap_or(code);
            if code.is_ascii() {
                self.words.extend(code.split_ascii_whitespace());
            } else {
                self.words.extend(code.split_whitespace());
            }
            if self.rest.is_empty() || (continued.is_none() && !self.words.is_empty()) {
                return;
            }
        }
    }

    fn is_row(&self) -> bool {
        self.words.first().is_some_and(|word| !word.starts_with('.'))
    }
}

struct Blif<'a, 'd> {
    source: &'a Source,
    design: &'d mut Hierarchy<'a>,
    statements: Statements<'a>,
    module: Module<'a>,
    bits: HashMap<&'a str, Bit>,
    /// By the cover's text.
    covers: HashMap<Vec<u8>, FunctionId>,
    key: Vec<u8>,
    pins: Vec<Bit>,
}

pub(crate) fn parse<'a>(source: &'a Source, design: &mut Hierarchy<'a>) -> Outcome<()> {
    let statements = Statements { rest: &source.text, words: Vec::new() };
    if is_undecoded(&source.text) {
        let code = source.text.lines().filter(|line| !line.starts_with(".attr")).map(without_comment);
        code.flat_map(str::split_whitespace).try_for_each(|word| source.check_name(word))?;
    }
    let (bits, covers) = Default::default();
    let mut blif =
        Blif { source, design, statements, module: Module::default(), bits, covers, key: Vec::new(), pins: Vec::new() };
    blif.statements.advance();
    let mut is_first = true;
    while let Some(&command) = blif.statements.words.first() {
        let mut name = "";
        if command == ".search" {
            blif.statements.advance();
            continue;
        } else if command == ".model" {
            name = blif.statements.words.get(1).copied().unwrap_or_default();
            blif.statements.advance();
        } else if !is_first {
            return refuse(source.place(command), format!("expected .model after .end, found `{command}`"));
        }
        let is_marked_top = std::mem::take(&mut is_first) && source.index == 0;
        blif.module = Module { name, place: source.place(command), is_marked_top, ..Module::default() };
        blif.bits = HashMap::default();
        blif.model()?;
        blif.design.add(std::mem::take(&mut blif.module))?;
    }
    Ok(())
}

impl<'a> Blif<'a, '_> {
    fn bit(&mut self, name: &'a str) -> Bit {
        *self.bits.entry(name).or_insert_with(|| self.module.add_wire(name, None, false, self.source.place(name)).first)
    }

    /// Fills `pins` with the nets that the statement lists.
    fn list_nets(&mut self) {
        self.pins.clear();
        for at in 1..self.statements.words.len() {
            let bit = self.bit(self.statements.words[at]);
            self.pins.push(bit);
        }
    }

    fn model(&mut self) -> Outcome<()> {
        while let Some(&command) = self.statements.words.first() {
            let place = self.source.place(command);
            match command {
                ".names" => {
                    self.cover(place)?;
                    continue;
                }
                ".model" => break,
                ".end" => {
                    self.statements.advance();
                    break;
                }
                ".inputs" | ".input" => self.ports(Direction::Input),
                ".outputs" | ".output" => self.ports(Direction::Output),
                ".latch" => self.latch(place)?,
                ".clock" => {
                    self.list_nets();
                    self.module.clocks.extend(&self.pins);
                }
                ".param" => self.parameter(place)?,
                ".subckt" | ".gate" => self.instance(place)?,
                ".conn" | ".barbuf" => {
                    self.list_nets();
                    let [target, net] = self.pins[..] else {
                        return refuse(place, format!("{command} takes two nets"));
                    };
                    self.module.items.push((Item::Alias { net, target }, place));
                }
                ".cname" => {
                    if let (Some((Item::Instance(at), _)), Some(name)) =
                        (self.module.items.last(), self.statements.words.get(1))
                    {
                        self.module.instances[at.index()].name = name;
                    }
                }
                ".exdc" => {
                    self.module.warn_once(place, "the .exdc section (external don't-cares) is ignored");
                    while self.statements.words.first().is_some_and(|word| !matches!(*word, ".end" | ".model")) {
                        self.statements.advance();
                    }
                    continue;
                }
                ".start_kiss" | ".mlatch" | ".mv" | ".table" => {
                    return refuse(place, format!("{command} is not supported; have ABC or SIS write plain BLIF"));
                }
                _ if IGNORED.split(' ').any(|ignored| ignored == command) => {}
                _ => {
                    return refuse(
                        place,
                        format!("unknown command `{command}`{}", did_you_mean(command, COMMANDS.split(' '))),
                    );
                }
            }
            self.statements.advance();
        }
        Ok(())
    }

    fn ports(&mut self, direction: Direction) {
        self.list_nets();
        for (&name, &bit) in self.statements.words[1..].iter().zip(&self.pins) {
            let bits = Span::pushed(&mut self.module.bits, [bit]);
            self.module.ports.push(Port { name, direction, bits, is_signed: false, place: self.source.place(name) });
        }
    }

    fn cover(&mut self, place: Place) -> Outcome<()> {
        self.list_nets();
        let Some(net) = self.pins.pop() else { return refuse(place, ".names needs the net that it drives") };
        let (pins, mut value) = (self.pins.len(), None);
        self.key.clear();
        self.statements.advance();
        while self.statements.is_row() {
            let (words, start) = (&self.statements.words, self.key.len());
            let at_row = self.source.place(words[0]);
            words.iter().for_each(|word| self.key.extend_from_slice(word.as_bytes()));
            let (row, output) = (self.key.pop(), words[words.len() - 1]);
            let is_plain = self.key[start..].iter().all(|symbol| b"01-".contains(symbol));
            if self.key.len() != start + pins || !is_plain || !matches!(output, "0" | "1") {
                return refuse(
                    at_row,
                    format!("expected a row of {pins} of `0`, `1` and `-`, a blank, and `0` or `1`"),
                );
            }
            if *value.get_or_insert(row == Some(b'1')) != (row == Some(b'1')) {
                return refuse(at_row, "the rows of one cover must all end in 1 or all in 0");
            }
            self.statements.advance();
        }
        if pins > 0 && value.is_none() && self.statements.words.is_empty() {
            return refuse(self.source.end(), "the last cover has no rows; is the file truncated?");
        }
        // Yosys's name for the constant X.
        if pins == 0 && value.is_none() && self.module.wire(net).name == "$undef" {
            self.module.items.push((Item::Unknown(net), place));
            return Ok(());
        }
        let rows = self.key.len();
        self.key.extend(pins.to_le_bytes().into_iter().chain([value.map_or(2, u8::from)]));
        let function = self.covers.get(&self.key).copied().unwrap_or_else(|| {
            let function = match (pins, value) {
                (0, _) => Function::constant(value == Some(true)),
                _ => Cover { pins, rows: self.key[..rows].to_vec(), value: value != Some(false) }.function(),
            };
            *self.covers.entry(self.key.clone()).or_insert(self.design.functions.id(function))
        });
        self.module.add_logic(net, function, &self.pins, true, place);
        Ok(())
    }

    fn latch(&mut self, place: Place) -> Outcome<()> {
        let (next, state, control, initial) = match self.statements.words[1..] {
            [next, state] => (next, state, None, "3"),
            [next, state, initial] => (next, state, None, initial),
            [next, state, kind, clock] => (next, state, Some((kind, clock)), "3"),
            [next, state, kind, clock, initial] => (next, state, Some((kind, clock)), initial),
            _ => return refuse(place, "expected `.latch input output [type clock] [initial value]`"),
        };
        let (kind, clock) = control.unwrap_or(("re", "NIL"));
        if !matches!(kind, "re" | "fe" | "ah" | "al" | "as") {
            return refuse(self.source.place(kind), format!("a latch's type is re, fe, ah, al or as, not `{kind}`"));
        }
        let (next, state) = (self.bit(next), self.bit(state));
        match initial {
            "0" | "1" => _ = self.module.initial.insert(state, initial == "1"),
            "2" | "3" => {}
            _ => return refuse(self.source.place(initial), format!("a latch starts at 0, 1, 2 or 3, not `{initial}`")),
        }
        let is_latch = matches!(kind, "ah" | "al") && clock != "NIL";
        if kind.starts_with('a') && !is_latch {
            self.module
                .assume(Assumed::Storage, "has a latch without a level to wait for, which is taken for a flip-flop");
        }
        let inverted = matches!(kind, "fe" | "al");
        let clock = (clock != "NIL" && kind != "as").then(|| Signal { net: self.bit(clock), inverted });
        let mut storage = Storage { state, next, cut: None, clock, clear: None, preset: None, is_latch };
        if let Some(enable) = clock.filter(|_| is_latch) {
            let (function, [low, high]) =
                (self.design.functions.id(multiplexer()), if inverted { [next, state] } else { [state, next] });
            (storage.next, storage.cut) = (self.module.add_wire("next", None, true, place).first, Some(next));
            self.module.add_logic(storage.next, function, &[enable.net, low, high], false, place);
        }
        self.module.add_storage(storage, place);
        Ok(())
    }

    /// Yosys gives the parameters of the instance before in binary, or as strings.
    fn parameter(&mut self, place: Place) -> Outcome<()> {
        let (Some((Item::Instance(at), _)), [_, name, value, ..]) =
            (self.module.items.last(), &self.statements.words[..])
        else {
            return Ok(());
        };
        let digit = |symbol: u8| match symbol {
            b'0' => Digit::Zero,
            b'1' => Digit::One,
            _ => Digit::Unknown,
        };
        let width = crate::source::limits::check_width(value.len() as u64, place)?;
        let digits: Vec<Digit> = match value.strip_prefix('"').filter(|_| width > 2) {
            Some(text) => text
                .trim_end_matches('"')
                .bytes()
                .rev()
                .flat_map(|byte| (0..8).map(move |at| digit(b'0' + (byte >> at & 1))))
                .collect(),
            None => value.bytes().rev().map(digit).collect(),
        };
        let overrides = &mut self.module.instances[at.index()].overrides;
        *overrides = Span { start: self.module.overrides.len() as u32 - overrides.len, len: overrides.len + 1 };
        self.module.overrides.push(Override {
            path: vec![name],
            value: [Piece::constant(&digits, false)].into(),
            place,
        });
        Ok(())
    }

    fn instance(&mut self, place: Place) -> Outcome<()> {
        let Some(&of) = self.statements.words.get(1) else {
            return refuse(place, "expected the name of a model or cell");
        };
        let mut connections = Span { start: self.module.connections.len() as u32, len: 0 };
        for at in 2..self.statements.words.len() {
            let word = self.statements.words[at];
            let Some((port, net)) = word.split_once('=').filter(|(port, _)| !port.is_empty()) else {
                return refuse(self.source.place(word), format!("expected `pin=net`, found `{word}`"));
            };
            let bit = (!net.is_empty()).then(|| self.bit(net));
            let bits = Span::pushed(&mut self.module.bits, bit);
            self.module.connections.push(Connection { port, bits, is_constant: false, is_signed: false });
            connections.len += 1;
        }
        // ABC's names for the constants, where a library has no tie cells.
        if let ("_const0_" | "_const1_", [Connection { bits, .. }]) = (of, connections.of(&self.module.connections))
            && let [net] = *bits.of(&self.module.bits)
        {
            let function = self.design.functions.id(Function::constant(of == "_const1_"));
            self.module.add_logic(net, function, &[], false, place);
            return Ok(());
        }
        self.module.add_instance(Instance { of, connections, place, ..Instance::default() });
        Ok(())
    }
}
