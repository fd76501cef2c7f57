//! Verilog-2001: a primitive or one `assign` for each gate. A bit of a bus is an escaped scalar, `\a[3] `.

use std::io::{Result, Write};

use super::clocking::{controls, undriven_clocks};
use super::plan::{Gates, Signals, needed_with_clocks, without};
use crate::formats::reach::with_fan_in;
use crate::formats::waveform::vcd::CLOCKS;
use crate::netlist::{Control, FlipFlop, Function, Netlist, NodeId, Operator, Signal, Term};

/// Beyond these, an expression is split into several gates.
const MAX_DEPTH: usize = 40;
const MAX_GROWTH: usize = 16;

pub(crate) const KEYWORDS: &str = "alias always always_comb always_ff always_latch and assert assign assume automatic before \
    begin bind bit break buf bufif0 bufif1 byte case casex casez cell class cmos config const continue cover deassign \
    default defparam design disable do edge else end endcase endconfig endfunction endgenerate endmodule endprimitive \
    endspecify endtable endtask enum event expect export final for force forever fork function generate genvar highz0 \
    highz1 if ifnone import incdir include initial inout input inside instance int integer interface join large \
    liblist library local localparam logic macromodule medium module nand negedge new nmos nor noshowcancelled not \
    notif0 notif1 null or output package packed parameter pmos posedge primitive priority program property pull0 pull1 \
    pulldown pullup pulsestyle_ondetect pulsestyle_onevent rand rcmos real realtime ref reg release repeat return \
    rnmos rpmos rtran rtranif0 rtranif1 scalared sequence showcancelled signed small specify specparam static string \
    strong0 strong1 struct supply0 supply1 table task this time tran tranif0 tranif1 tri tri0 tri1 triand trior trireg \
    type typedef union unique unsigned use uwire var vectored void wait wand weak0 weak1 while wire with wor xnor xor";

#[derive(Clone)]
pub(crate) enum Piece {
    Text(&'static str),
    Pin(usize),
}

pub(crate) enum Spelling {
    Primitive(String),
    Expression(Vec<Piece>),
}

/// Some tools find comments, strings and macros before they find escaped names.
pub(crate) fn legal(name: &str) -> String {
    without(name, "`\"\\*").replace("//", "/_").replace(|c: char| !c.is_ascii(), "_")
}

pub(super) fn write(netlist: &Netlist, out: &mut dyn Write) -> Result<()> {
    let mut signals = Signals::new(netlist, false, legal);
    let gates = Gates::new(netlist, &needed_with_clocks(netlist), &mut signals, spell);
    let mut inputs: Vec<usize> = netlist.primary_inputs().iter().map(|input| input.index()).collect();
    inputs.extend(undriven_clocks(netlist).into_iter().map(NodeId::index));
    let clock = controls(netlist).any(|control| control.clock.is_none()).then(|| {
        let clock = clock_input(netlist).unwrap_or_else(|| signals.add("clock".into()));
        inputs.extend((clock >= netlist.node_count()).then_some(clock));
        clock
    });
    let keywords: foldhash::HashSet<&str> = KEYWORDS.split(' ').collect();
    let escaped = |name: &String| {
        let is_word = name.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_');
        let is_plain = is_word && !name.starts_with(|c: char| c.is_ascii_digit()) && !keywords.contains(name.as_str());
        if is_plain { name.clone() } else { format!("\\{name} ") }
    };
    let names: Vec<String> = signals.names.iter().map(escaped).collect();
    let outputs: Vec<usize> = signals.outputs.iter().map(|&(output, _)| output).collect();
    let mut is_output = vec![false; names.len()];
    outputs.iter().for_each(|&output| is_output[output] = true);

    let module = if netlist.name().is_empty() { "top".into() } else { escaped(&legal(netlist.name())) };
    let ports: Vec<&str> = inputs.iter().chain(&outputs).map(|&port| names[port].as_str()).collect();
    writeln!(
        out,
        "module {module} (\n  {}\n);",
        ports.chunks(8).map(|line| line.join(", ")).collect::<Vec<_>>().join(",\n  ")
    )?;
    let states = netlist.flip_flops().iter().map(|flip_flop| flip_flop.state.index()).collect();
    let wires = gates.iter().map(|(signal, ..)| signal).filter(|&signal| !is_output[signal]).collect();
    for (keyword, declared) in [("input", inputs), ("output", outputs), ("reg", states), ("wire", wires)] {
        declared.iter().try_for_each(|&signal: &usize| writeln!(out, "  {keyword} {};", names[signal]))?;
    }
    for (signal, spelling, pins) in gates.iter() {
        match spelling {
            Spelling::Primitive(keyword) => {
                write!(out, "  {keyword} ({}", names[signal])?;
                pins.iter().try_for_each(|&pin| write!(out, ", {}", names[pin]))?;
                writeln!(out, ");")?;
            }
            Spelling::Expression(pieces) => {
                write!(out, "  assign {} = ", names[signal])?;
                pieces.iter().try_for_each(|piece| match *piece {
                    Piece::Text(text) => out.write_all(text.as_bytes()),
                    Piece::Pin(pin) => out.write_all(names[pins[pin]].as_bytes()),
                })?;
                writeln!(out, ";")?;
            }
        }
    }
    for &(output, node) in &signals.outputs {
        node.map_or(Ok(()), |node| writeln!(out, "  assign {} = {};", names[output], names[node.index()]))?;
    }
    for (flip_flop, control) in netlist.flip_flops().iter().zip(controls(netlist)) {
        let main = clock.map(|clock| Signal { net: NodeId::new(clock), inverted: false });
        writeln!(out, "  {}", process(flip_flop, Control { clock: control.clock.or(main), ..control }, &names))?;
    }
    let known: Vec<_> =
        netlist.flip_flops().iter().filter_map(|flip_flop| Some((flip_flop.state, flip_flop.initial?))).collect();
    if !known.is_empty() {
        writeln!(out, "  initial begin")?;
        known
            .iter()
            .try_for_each(|&(state, value)| writeln!(out, "    {} <= 1'b{};", names[state.index()], u8::from(value)))?;
        writeln!(out, "  end")?;
    }
    writeln!(out, "endmodule")
}

/// The `always` block of one flip-flop or latch.
fn process(flip_flop: &FlipFlop, control: Control<NodeId>, names: &[String]) -> String {
    let (state, next) = (&names[flip_flop.state.index()], &names[flip_flop.next.index()]);
    let spelled = |signal: Signal<NodeId>, prefixes: [&str; 2]| {
        format!("{}{}", prefixes[usize::from(signal.inverted)], names[signal.net.index()])
    };
    let mut body = String::new();
    for (signal, value) in [(control.clear, 0), (control.preset, 1)] {
        body.extend(signal.map(|signal| format!("if ({}) {state} <= 1'b{value}; else ", spelled(signal, ["", "!"]))));
    }
    if let Some(enable) = control.clock.filter(|_| control.is_latch) {
        return format!("always @* {body}if ({}) {state} <= {next};", spelled(enable, ["", "!"]));
    }
    let edges = [control.clock, control.clear, control.preset].into_iter().flatten();
    let edges: Vec<String> = edges.map(|signal| spelled(signal, ["posedge ", "negedge "])).collect();
    format!("always @({}) {body}{state} <= {next};", edges.join(" or "))
}

/// An input that is named like a clock and reaches no output or flip-flop.
pub(crate) fn clock_input(netlist: &Netlist) -> Option<usize> {
    let is_live = with_fan_in(netlist, |_| false);
    let is_clock = |name: &str| CLOCKS.iter().any(|clock| clock.eq_ignore_ascii_case(name));
    let clock =
        netlist.primary_inputs().iter().find(|&&input| !is_live[input.index()] && is_clock(netlist.name_of(input)));
    clock.map(|input| input.index())
}

pub(crate) fn spell(function: &Function) -> Option<Spelling> {
    if let Some(kind) = function.kind() {
        return Some(Spelling::Primitive(kind.name().to_lowercase()));
    }
    let result = function.result();
    // `assign y = a` would be an alias, and no gate.
    if (1..=function.pin_count()).contains(&result.index()) && !result.is_inverted() {
        return None;
    }
    let arguments: usize = function.steps().iter().map(|step| step.arguments.len()).sum();
    let mut pieces = Vec::new();
    expression(function, result, 0, 4 * MAX_GROWTH * (arguments + 1), &mut pieces)?;
    Some(Spelling::Expression(pieces))
}

/// Spells `term` out in full, unless that is too deep or takes more than `room` pieces.
fn expression(function: &Function, term: Term, depth: usize, room: usize, pieces: &mut Vec<Piece>) -> Option<()> {
    if depth > MAX_DEPTH || pieces.len() > room {
        return None;
    }
    let Some(step) = term.index().checked_sub(function.pin_count() + 1).map(|step| &function.steps()[step]) else {
        match term.index().checked_sub(1) {
            Some(pin) => pieces.extend([Piece::Text(if term.is_inverted() { "~" } else { "" }), Piece::Pin(pin)]),
            None => pieces.push(Piece::Text(if term.is_inverted() { "1'b1" } else { "1'b0" })),
        }
        return Some(());
    };
    let (open, operator, invert) = match (step.operator, term.is_inverted()) {
        (Operator::And, false) => ("(", " & ", false),
        (Operator::And, true) => ("(", " | ", true),
        (Operator::Xor, inverted) => (if inverted { "~(" } else { "(" }, " ^ ", false),
    };
    for (at, argument) in step.arguments.iter().enumerate() {
        pieces.push(Piece::Text(if at == 0 { open } else { operator }));
        expression(function, argument.inverted_if(invert), depth + 1, room, pieces)?;
    }
    pieces.push(Piece::Text(")"));
    Some(())
}
