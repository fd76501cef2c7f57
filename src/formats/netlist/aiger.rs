//! AIGER 1.9, ASCII and binary.
//!
//! An AND is a gate, with the inversions of its pins folded in. It is named by the first output that
//! it drives uninverted, else `n` and its variable. Bad-state properties count as outputs.

use foldhash::HashMap;
use nom::Parser;
use nom::character::complete::{space0, u32 as decimal};
use nom::sequence::preceded;

use crate::design::naming::{Namer, push_number};
use crate::netlist::{Draft, Function, GateKind, NetId, Place};
use crate::source::limits::{Budget, check_memory};
use crate::source::{Outcome, Source, is_undecoded, refuse, undecoded};

struct Cursor<'a> {
    rest: &'a [u8],
    length: usize,
    max_literal: u32,
}

impl<'a> Cursor<'a> {
    fn place(&self) -> Place {
        Place { file: 0, offset: (self.length - self.rest.len()) as u32 }
    }

    fn optional_number(&mut self) -> Option<u32> {
        let (rest, number) = preceded(space0::<_, ()>, decimal).parse(self.rest).ok()?;
        self.rest = rest;
        Some(number)
    }

    fn expected<T>(&self, what: &str) -> Outcome<T> {
        let hint = if self.rest.trim_ascii().is_empty() { ", found the end of the file; is it truncated?" } else { "" };
        refuse(self.place(), format!("expected {what}{hint}"))
    }

    fn number(&mut self, what: &str) -> Outcome<u32> {
        self.optional_number().map_or_else(|| self.expected(&format!("{what} (a number below 2^32)")), Ok)
    }

    fn literal(&mut self, what: &str) -> Outcome<u32> {
        let (place, literal) = (self.place(), self.number(what)?);
        if literal > self.max_literal {
            return refuse(place, format!("literal {literal} is above {}, the header's largest", self.max_literal));
        }
        Ok(literal)
    }

    /// The literal that a line defines.
    fn defined(&mut self, what: &str) -> Outcome<u32> {
        let (place, literal) = (self.place(), self.literal(what)?);
        if literal < 2 || literal % 2 == 1 {
            return refuse(place, format!("{what} must be an even literal above 0, not {literal}"));
        }
        Ok(literal)
    }

    fn line(&mut self) -> &'a [u8] {
        let line = self.rest.split(|&byte| byte == b'\n').next().unwrap_or_default();
        self.rest = self.rest.get(line.len() + 1..).unwrap_or_default();
        line
    }

    fn end_line(&mut self, binary: bool) -> Outcome<()> {
        let place = self.place();
        if !self.line().trim_ascii().is_empty() {
            return refuse(place, "expected the end of the line");
        }
        if !binary {
            self.rest = self.rest.trim_ascii_start();
        }
        Ok(())
    }

    /// The literal that lies below `from` by a number in groups of seven bits.
    fn below(&mut self, from: u32) -> Outcome<u32> {
        let mut delta = 0_u64;
        for (at, &byte) in self.rest.iter().take(5).enumerate() {
            delta |= u64::from(byte & 0x7f) << (7 * at);
            if byte < 0x80 && delta <= u64::from(from) {
                self.rest = &self.rest[at + 1..];
                return Ok(from - delta as u32);
            } else if byte < 0x80 {
                break;
            }
        }
        refuse(self.place(), "the binary AND gates are damaged or truncated")
    }
}

/// An input, latch, output or AND: its own literal, and up to two that it reads.
struct Line {
    literals: [u32; 3],
    place: Place,
}

#[derive(Default)]
struct Graph {
    variables: usize,
    inputs: Vec<Line>,
    latches: Vec<Line>,
    outputs: Vec<Line>,
    bad_states: Vec<Line>,
    ands: Vec<Line>,
    symbols: HashMap<(u8, usize), String>,
    has_assumptions: bool,
}

/// What an input or an AND takes at the least, until the netlist is made.
const BYTES_PER_LINE: u64 = 200;

/// Places count in `bytes`: the decoded text of an ASCII file, or a binary file as it is.
pub(crate) fn parse(source: &Source, bytes: &[u8]) -> Outcome<Draft> {
    let mut cursor = Cursor { rest: bytes.trim_ascii_start(), length: bytes.len(), max_literal: 0 };
    build(&read_graph(&mut cursor)?, source.place(&source.text))
}

fn read_graph(cursor: &mut Cursor) -> Outcome<Graph> {
    let (start, binary) = (cursor.place(), cursor.rest.starts_with(b"aig"));
    if !binary && !cursor.rest.starts_with(b"aag") {
        return cursor.expected("an AIGER header: `aag` or `aig`, and five counts");
    }
    cursor.rest = &cursor.rest[3..];
    let mut counts = [0; 9];
    for (at, count) in counts.iter_mut().enumerate() {
        *count = if at < 5 { cursor.number("a count")? } else { cursor.optional_number().unwrap_or(0) };
    }
    let [variables, inputs, latches, outputs, ands, bad_states, constraints, justice, fairness] = counts;
    let total = |counts: &[u32]| counts.iter().copied().map(u64::from).sum::<u64>();
    Budget::for_bytes(cursor.length).spend(total(&counts), start)?;
    let lines = total(&[inputs, latches, outputs, ands]);
    check_memory(lines, "inputs, latches, outputs and ANDs", lines * BYTES_PER_LINE, start)
        .map_err(|refusal| refusal.advising("allow the process more memory"))?;
    let defined = total(&[inputs, latches, ands]);
    if defined > u64::from(variables) {
        return refuse(start, format!("the header has {defined} inputs, latches and ANDs, but {variables} variables"));
    }
    cursor.max_literal = 2 * variables + 1;
    cursor.end_line(binary)?;

    let mut graph = Graph { variables: variables as usize, ..Graph::default() };
    for input in 1..=inputs {
        let place = if binary { start } else { cursor.place() };
        let literal = if binary { 2 * input } else { cursor.defined("an input")? };
        graph.inputs.push(Line { literals: [literal, 0, 0], place });
        if !binary {
            cursor.end_line(binary)?;
        }
    }
    for latch in 1..=latches {
        let place = cursor.place();
        let state = if binary { 2 * (inputs + latch) } else { cursor.defined("a latch")? };
        let (next, reset) = (cursor.literal("a latch's next state")?, cursor.optional_number().unwrap_or(0));
        if reset > 1 && reset != state {
            return refuse(place, format!("a latch starts at 0, 1 or its own literal {state}, not at {reset}"));
        }
        graph.latches.push(Line { literals: [state, next, reset], place });
        cursor.end_line(binary)?;
    }
    graph.outputs = literal_lines(cursor, outputs.into(), "an output", binary)?;
    graph.bad_states = literal_lines(cursor, bad_states.into(), "a bad-state property", binary)?;
    literal_lines(cursor, constraints.into(), "a constraint", binary)?;
    let mut liveness = u64::from(fairness);
    for _ in 0..justice {
        liveness += u64::from(cursor.number("the size of a justice property")?);
        cursor.end_line(binary)?;
    }
    literal_lines(cursor, liveness, "a justice or fairness literal", binary)?;
    graph.has_assumptions = total(&[constraints, justice, fairness]) > 0;
    for and in 1..=ands {
        let place = cursor.place();
        let literals = if binary {
            let own = 2 * (inputs + latches + and);
            let first = cursor.below(own)?;
            [own, first, cursor.below(first)?]
        } else {
            let literals =
                [cursor.defined("an AND")?, cursor.literal("an AND's pin")?, cursor.literal("an AND's pin")?];
            cursor.end_line(binary).map(|()| literals)?
        };
        graph.ands.push(Line { literals, place });
    }
    read_symbols(cursor, &mut graph, [inputs, latches, outputs, bad_states, constraints, justice, fairness])?;
    Ok(graph)
}

fn literal_lines(cursor: &mut Cursor, count: u64, what: &str, binary: bool) -> Outcome<Vec<Line>> {
    let line = |_| {
        let (place, literal) = (cursor.place(), cursor.literal(what)?);
        cursor.end_line(binary).map(|()| Line { literals: [literal, 0, 0], place })
    };
    (0..count).map(line).collect()
}

fn read_symbols(cursor: &mut Cursor, graph: &mut Graph, counts: [u32; 7]) -> Outcome<()> {
    loop {
        cursor.rest = cursor.rest.trim_ascii_start();
        let place = cursor.place();
        let kind = match cursor.rest {
            [kind, b'0'..=b'9', ..] => *kind,
            [] | [b'c', ..] => return Ok(()),
            [other, ..] => *other,
        };
        let Some(section) = b"ilobcjf".iter().position(|&known| known == kind) else {
            return cursor.expected("a symbol such as `i0 name`, or `c`; are the header's counts right?");
        };
        cursor.rest = &cursor.rest[1..];
        let position = cursor.number("a symbol's position")?;
        let symbol = format!("{}{position}", char::from(kind));
        if position >= counts[section] {
            return refuse(place, format!("symbol `{symbol}` names nothing: there are {}", counts[section]));
        }
        let (start, name) = (cursor.place(), String::from_utf8_lossy(cursor.line().trim_ascii()).into_owned());
        if is_undecoded(&name) {
            return Err(undecoded(&name, start));
        }
        if !name.is_empty() && graph.symbols.insert((kind, position as usize), name).is_some() {
            return refuse(place, format!("symbol `{symbol}` is given twice"));
        }
    }
}

struct Builder {
    draft: Draft,
    namer: Namer,
    nets: Vec<Option<NetId>>,
    inverted: HashMap<u32, NetId>,
    buffer: String,
}

impl Builder {
    fn variable(&mut self, literal: u32, place: Place) -> Outcome<NetId> {
        let variable = literal / 2;
        if let Some(net) = self.nets[variable as usize] {
            return Ok(net);
        }
        self.buffer.clear();
        self.buffer.push('n');
        push_number(&mut self.buffer, variable);
        let net = self.namer.fresh(&mut self.draft, &self.buffer, place);
        if variable == 0 {
            self.draft.constant(net, false, place)?;
        }
        self.nets[variable as usize] = Some(net);
        Ok(net)
    }

    fn literal(&mut self, literal: u32, place: Place) -> Outcome<NetId> {
        let plain = self.variable(literal, place)?;
        if literal.is_multiple_of(2) {
            return Ok(plain);
        } else if let Some(&known) = self.inverted.get(&literal) {
            return Ok(known);
        }
        let label = format!("{}_n", self.draft.name(plain));
        let net = self.namer.hidden(&mut self.draft, &label, place);
        self.invert(net, plain, place)?;
        self.inverted.insert(literal, net);
        Ok(net)
    }

    fn invert(&mut self, net: NetId, plain: NetId, place: Place) -> Outcome<()> {
        let inverter = self.draft.primitive(GateKind::Not, 1, place)?;
        Ok(self.draft.glue(net, inverter, &[plain], place)?)
    }

    /// The net of that name for a literal: the variable's own, if it has no other name yet.
    fn named(&mut self, name: &str, literal: u32, place: Place) -> NetId {
        let own = (literal > 1 && literal.is_multiple_of(2)).then_some(literal as usize / 2);
        if let Some(net) = own.and_then(|own| self.nets[own]).filter(|&net| self.draft.name(net) == name) {
            return net;
        }
        let net = self.namer.fresh(&mut self.draft, name, place);
        own.inspect(|&own| _ = self.nets[own].get_or_insert(net));
        net
    }
}

fn build(graph: &Graph, start: Place) -> Outcome<Draft> {
    let mut builder = Builder {
        draft: Draft::default(),
        namer: Namer::default(),
        nets: vec![None; graph.variables + 1],
        inverted: HashMap::default(),
        buffer: String::new(),
    };
    let mut name_all = |kind: u8, lines: &[Line]| -> Vec<NetId> {
        let name = |(position, line): (usize, &Line)| match graph.symbols.get(&(kind, position)) {
            Some(symbol) => builder.named(symbol, line.literals[0], line.place),
            None => builder.named(&format!("{}{position}", char::from(kind)), line.literals[0], line.place),
        };
        lines.iter().enumerate().map(name).collect()
    };
    name_all(b'i', &graph.inputs);
    name_all(b'l', &graph.latches);
    let outputs = [name_all(b'o', &graph.outputs), name_all(b'b', &graph.bad_states)].concat();

    for &Line { literals: [literal, ..], place } in &graph.inputs {
        let net = builder.variable(literal, place)?;
        builder.draft.input(net, place)?;
    }
    for &Line { literals: [state, next, reset], place } in &graph.latches {
        let (state, next) = (builder.variable(state, place)?, builder.literal(next, place)?);
        builder.draft.flip_flop(state, next, (reset < 2).then_some(reset == 1), None, place)?;
        if reset >= 2 {
            builder.draft.assume(crate::stats::Assumed::InitialState, "a latch that is its own reset value has none");
        }
    }
    let types = [0, 1, 2, 3].map(|inversions| {
        let mut function = Function::new(2);
        let product = function.and([0, 1].map(|pin| Function::pin(pin).inverted_if(inversions >> pin & 1 == 1)));
        builder.draft.function(function.returning(product))
    });
    for &Line { literals: [own, first, second], place } in &graph.ands {
        let (net, pins) =
            (builder.variable(own, place)?, [builder.variable(first, place)?, builder.variable(second, place)?]);
        builder.draft.gate(net, types[(first % 2 + second % 2 * 2) as usize], &pins, place)?;
    }
    for (&net, &Line { literals: [literal, ..], place }) in
        outputs.iter().zip(graph.outputs.iter().chain(&graph.bad_states))
    {
        match builder.variable(literal, place)? {
            plain if literal % 2 == 1 => builder.invert(net, plain, place)?,
            plain if plain != net => builder.draft.alias(net, plain, place)?,
            _ => {}
        }
        builder.draft.output(net, place);
    }
    if graph.has_assumptions {
        builder.draft.warn(start, "constraints, justice and fairness properties are ignored");
    }
    Ok(builder.draft)
}
