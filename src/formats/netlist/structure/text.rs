//! A structure as one Verilog-2001 module.
//!
//! Logic optimisers merge equal gates whatever their attributes say, unless they are library cells. So a copy of any
//! other gate stands in a small module that is kept.

use std::fmt::Write;

use foldhash::{HashMap, HashSet};

use super::{Body, Connection, Part, Structure, WireId};
use crate::design::Direction;
use crate::formats::netlist::write::plan::split;
use crate::formats::netlist::write::verilog::{KEYWORDS, Piece, Spelling, spell};
use crate::index::{Id, ids};
use crate::netlist::{Control, Function, Signal};
use crate::pattern::split_bit;

/// As Yosys, Vivado, Synplify and Quartus spell it.
const KEEP: &str = r#"(* keep, dont_touch = "true", syn_preserve = 1, preserve *)"#;
const KEEP_MODULE: &str = r#"(* keep_hierarchy = "yes", syn_hier = "hard" *)"#;

struct Writer {
    structure: Structure,
    keywords: HashSet<&'static str>,
    /// How the bits of the ports are written, by their names.
    port_bits: HashMap<String, String>,
    declarations: String,
    statements: String,
    /// The small modules, by their ports and body, each with its number.
    shells: HashMap<String, usize>,
}

impl Structure {
    pub fn verilog(&self) -> String {
        let (port_bits, declarations, statements, shells) = Default::default();
        let keywords = KEYWORDS.split(' ').collect();
        let mut writer = Writer { structure: self.clone(), keywords, port_bits, declarations, statements, shells };
        writer.declare();
        self.parts.iter().for_each(|part| writer.part(part));
        for (name, wire) in
            self.outputs.iter().flatten().chain(&self.aliases).filter(|(name, wire)| *name != self.wires[*wire].name)
        {
            let (target, source) = (writer.named(name), writer.wire(*wire));
            _ = writeln!(writer.statements, "  assign {target} = {source};");
        }

        let ports: Vec<String> = self.ports.iter().map(|port| writer.escaped(&port.name)).collect();
        let ports = Vec::from_iter(ports.chunks(8).map(|line| line.join(", "))).join(",\n  ");
        let Writer { declarations, statements, .. } = &writer;
        let mut text =
            format!("module {} (\n  {ports}\n);\n{declarations}{statements}endmodule\n", writer.escaped(&self.module));
        let mut shells = Vec::from_iter(&writer.shells);
        shells.sort_by_key(|&(_, number)| number);
        for (shell, &number) in shells {
            _ = writeln!(text, "\n{KEEP_MODULE}\nmodule {} {shell}endmodule", writer.shell_name(number));
        }
        text
    }
}

impl Writer {
    fn escaped(&self, name: &str) -> String {
        let is_word = name.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_');
        let is_plain =
            is_word && !name.starts_with(|first: char| first.is_ascii_digit()) && !self.keywords.contains(name);
        if is_plain { name.to_owned() } else { format!("\\{name} ") }
    }

    fn named(&self, name: &str) -> String {
        self.port_bits.get(name).cloned().unwrap_or_else(|| self.escaped(name))
    }

    fn wire(&self, wire: WireId) -> String {
        let own = &self.structure.wires[wire];
        own.constant.map_or_else(|| self.named(&own.name), |value| format!("1'b{}", u8::from(value)))
    }

    fn shell_name(&self, number: usize) -> String {
        self.escaped(&format!("{}_copy{number}", self.structure.module))
    }

    fn declare(&mut self) {
        for port in self.structure.ports.clone() {
            let direction = match port.direction {
                Direction::Input => "input",
                Direction::Output => "output",
                Direction::Inout => "inout",
            };
            let (name, sign) = (self.escaped(&port.name), if port.is_signed { " signed" } else { "" });
            let range = port.range.map_or(String::new(), |(left, right)| format!(" [{left}:{right}]"));
            _ = writeln!(self.declarations, "  {direction}{sign}{range} {name};");
            for (net, offset) in port.nets.into_iter().zip(0..) {
                let index = port.range.map(|(left, right)| if left >= right { left - offset } else { left + offset });
                self.port_bits.insert(net, index.map_or(name.clone(), |index| format!("{name}[{index}]")));
            }
        }
        // By wire: whether it is a register, if it is written at all.
        let mut is_register = vec![None; self.structure.wires.len()];
        for part in &self.structure.parts {
            for (wire, drives) in part.wires() {
                *is_register[wire].get_or_insert(false) |= drives && matches!(part.body, Body::Storage { .. });
            }
        }
        for (wire, is_register) in ids::<WireId>(is_register.len()).zip(is_register) {
            let own = self.structure.wires[wire].clone();
            let Some(is_register) = is_register.filter(|_| own.constant.is_none()) else { continue };
            let initial = own.initial.map_or(String::new(), |value| format!("(* init = 1'b{} *) ", u8::from(value)));
            let mut name = self.escaped(&own.name);
            if let Some(bit) = self.port_bits.get(&own.name).cloned() {
                if !is_register && own.initial.is_none() {
                    continue;
                }
                // A bit of a bus cannot be declared by itself.
                if bit != name {
                    self.structure.wires[wire].name = self.structure.claim(&format!("{}_reg", own.name));
                    name = self.wire(wire);
                    _ = writeln!(self.statements, "  assign {bit} = {name};");
                }
            }
            _ = writeln!(self.declarations, "  {initial}{} {name};", if is_register { "reg" } else { "wire" });
        }
        for (name, _) in &self.structure.aliases {
            _ = writeln!(self.declarations, "  wire {};", self.escaped(name));
        }
    }

    fn part(&mut self, part: &Part) {
        let is_soft = match &part.body {
            Body::Cell { cell, .. } => cell.starts_with('$') && !part.has_state,
            body => matches!(body, Body::Logic { .. }),
        };
        let text = match part.is_copy {
            true if is_soft => self.in_shell(part),
            true => {
                format!("  {KEEP}\n{}", self.body(&part.name, &part.body, &|writer, wire| writer.wire(wire), false))
            }
            false => self.body(&part.name, &part.body, &|writer, wire| writer.wire(wire), false),
        };
        self.statements += &text;
    }

    fn in_shell(&mut self, part: &Part) -> String {
        let (mut body, wires) = (part.body.clone(), part.wires());
        let mut ports = ids(wires.len());
        body.rewire(|_, _| ports.next().expect("each pin is a port"));
        let port = |(position, &(_, drives)): (usize, &(WireId, bool))| {
            format!("{} p{position}", if drives { "output" } else { "input" })
        };
        let ports = Vec::from_iter(wires.iter().enumerate().map(port)).join(", ");
        let shell = format!("({ports});\n{}", self.body("gate", &body, &|_, wire| format!("p{}", wire.index()), true));
        let count = self.shells.len();
        let number = *self.shells.entry(shell).or_insert(count);
        let connected =
            wires.iter().enumerate().map(|(position, &(wire, _))| format!(".p{position}({})", self.wire(wire)));
        let connected = Vec::from_iter(connected).join(", ");
        format!("  {KEEP}\n  {} {} ({connected});\n", self.shell_name(number), self.escaped(&part.name))
    }

    fn body(&mut self, name: &str, body: &Body, wire: &dyn Fn(&Writer, WireId) -> String, is_in_shell: bool) -> String {
        match body {
            Body::Cell { cell, parameters, connections, .. } => {
                let set =
                    parameters.iter().map(|own| match (own.name.as_str(), own.value.as_deref().unwrap_or_default()) {
                        ("", value) => value.to_owned(),
                        (name, value) => format!(".{}({value})", self.escaped(name)),
                    });
                let set = if parameters.is_empty() {
                    String::new()
                } else {
                    format!("#({}) ", Vec::from_iter(set).join(", "))
                };
                let bus = |own: &Connection| split_bit(&own.pin).map(|(bus, _)| bus.to_owned());
                let ports = connections.chunk_by(|one, next| bus(one).is_some() && bus(one) == bus(next));
                let ports: Vec<String> = ports.filter_map(|port| self.port(port, wire)).collect();
                format!("  {} {set}{} ({});\n", self.escaped(cell), self.escaped(name), ports.join(", "))
            }
            Body::Logic { function, output, pins } => {
                let pins = pins.iter().map(|&pin| wire(self, pin)).collect();
                self.logic(name, function, wire(self, *output), pins, is_in_shell)
            }
            Body::Storage { control, initial } => {
                let start = |value| format!("  initial {} = 1'b{};\n", self.wire(control.output), u8::from(value));
                self.process(control) + &initial.map_or(String::new(), start)
            }
        }
    }

    /// A pin or a bus, unless all of it is open.
    fn port(&mut self, bits: &[Connection], wire: &dyn Fn(&Writer, WireId) -> String) -> Option<String> {
        bits.iter().find(|bit| bit.wire.is_some())?;
        let mut nets = Vec::new();
        for bit in bits.iter().rev() {
            let own = bit.wire.map(|own| wire(self, own)).unwrap_or_else(|| {
                let open = self.structure.claim(&format!("open{}", self.declarations.len()));
                _ = writeln!(self.declarations, "  wire {open};");
                open
            });
            nets.push(own);
        }
        let name = split_bit(&bits[0].pin).map_or(&*bits[0].pin, |(bus, _)| bus);
        let nets = if nets.len() > 1 { format!("{{{}}}", nets.join(", ")) } else { nets.concat() };
        // The pins of a macro that nothing declares may go by their positions.
        Some(if name.parse::<usize>().is_ok() { nets } else { format!(".{}({nets})", self.escaped(name)) })
    }

    /// One statement, or several if the function is too deep for one.
    fn logic(
        &mut self,
        name: &str,
        function: &Function,
        output: String,
        mut pins: Vec<String>,
        is_in_shell: bool,
    ) -> String {
        match spell(function) {
            Some(Spelling::Primitive(keyword)) => {
                let name = if name.is_empty() { String::new() } else { self.escaped(name) + " " };
                format!("  {keyword} {name}({output}, {});\n", pins.join(", "))
            }
            Some(Spelling::Expression(pieces)) => {
                let spelled = pieces.iter().map(|piece| match *piece {
                    Piece::Text(text) => text,
                    Piece::Pin(pin) => &pins[pin],
                });
                format!("  assign {output} = {};\n", String::from_iter(spelled))
            }
            None => {
                let (pieces, mut text) = (split(function), String::new());
                for (position, (piece, read)) in pieces.iter().enumerate() {
                    let mut own = output.clone();
                    if position + 1 < pieces.len() {
                        let wanted = format!("piece{}_{position}", self.statements.len());
                        own = if is_in_shell { format!("piece{position}") } else { self.structure.claim(&wanted) };
                        _ = writeln!(text, "  wire {own};");
                    }
                    text += &self.logic(
                        "",
                        piece,
                        own.clone(),
                        read.iter().map(|&pin| pins[pin].clone()).collect(),
                        is_in_shell,
                    );
                    pins.push(own);
                }
                text
            }
        }
    }

    fn process(&self, control: &Control<WireId>) -> String {
        let (state, data) = (self.wire(control.output), self.wire(control.data));
        let spelled = |signal: Signal<WireId>, prefixes: [&str; 2]| {
            prefixes[usize::from(signal.inverted)].to_owned() + &self.wire(signal.net)
        };
        let forced = |(signal, value): (Option<_>, u8)| {
            Some(format!("if ({}) {state} <= 1'b{value}; else ", spelled(signal?, ["", "!"])))
        };
        let forced: String = [(control.clear, 0), (control.preset, 1)].into_iter().filter_map(forced).collect();
        if let Some(enable) = control.clock.filter(|_| control.is_latch) {
            return format!("  always @* {forced}if ({}) {state} <= {data};\n", spelled(enable, ["", "!"]));
        }
        let edges = [control.clock, control.clear, control.preset].into_iter().flatten();
        let edges = Vec::from_iter(edges.map(|signal| spelled(signal, ["posedge ", "negedge "])));
        format!("  always @({}) {forced}{state} <= {data};\n", edges.join(" or "))
    }
}
