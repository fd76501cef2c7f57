//! Verilog's own primitives: gates, tri-state gates, switches and pulls, with their strengths.

use super::Parser;
use crate::design::{
    Bit, Direction, Drive, Instance, Item, Label, Level, STRONG, Signal, Storage, Strength, Strengths,
};
use crate::netlist::GateKind;
use crate::source::{Outcome, refuse};
use crate::stats::Assumed;

#[derive(Clone, Copy)]
pub(super) enum Primitive {
    Gate(GateKind),
    TriState {
        inverts: bool,
        is_on_at: bool,
    },
    /// A `cmos` has two gates, on at 1 and at 0.
    Switch {
        is_on_at: &'static [bool],
        is_resistive: bool,
    },
    Pull(bool),
}

impl Primitive {
    pub fn named(word: &str) -> Option<Primitive> {
        let switch = |is_on_at| Primitive::Switch { is_on_at, is_resistive: word.starts_with('r') };
        Some(match word {
            "and" => Primitive::Gate(GateKind::And),
            "nand" => Primitive::Gate(GateKind::Nand),
            "or" => Primitive::Gate(GateKind::Or),
            "nor" => Primitive::Gate(GateKind::Nor),
            "xor" => Primitive::Gate(GateKind::Xor),
            "xnor" => Primitive::Gate(GateKind::Xnor),
            "not" => Primitive::Gate(GateKind::Not),
            "buf" => Primitive::Gate(GateKind::Buf),
            "bufif0" | "bufif1" | "notif0" | "notif1" => {
                Primitive::TriState { inverts: word.starts_with('n'), is_on_at: word.ends_with('1') }
            }
            "nmos" | "rnmos" => switch(&[true]),
            "pmos" | "rpmos" => switch(&[false]),
            "cmos" | "rcmos" => switch(&[true, false]),
            "pullup" | "pulldown" => Primitive::Pull(word == "pullup"),
            _ => return None,
        })
    }

    /// The fewest and the most terminals, and what they are.
    fn terminals(self) -> (usize, usize, &'static str) {
        match self {
            Primitive::Gate(_) => (2, usize::MAX, "an output and an input"),
            Primitive::Switch { is_on_at: [_, _], .. } => (4, 4, "an output, an input and two controls"),
            Primitive::TriState { .. } | Primitive::Switch { .. } => (3, 3, "an output, an input and a control"),
            Primitive::Pull(_) => (1, usize::MAX, "a net"),
        }
    }
}

/// As in `weak1`: the level, and the strength with which it is driven.
fn strength(word: &str) -> Option<(usize, Strength)> {
    let strength = match word.strip_suffix(['0', '1'])? {
        "supply" => Strength::Supply,
        "strong" => Strength::Strong,
        "pull" => Strength::Pull,
        "weak" => Strength::Weak,
        "highz" => Strength::HighImpedance,
        _ => return None,
    };
    Some((usize::from(word.ends_with('1')), strength))
}

impl<'a> Parser<'a, '_> {
    /// A bracket of strengths, if one follows.
    pub fn strengths(&mut self, mut strengths: Strengths) -> Outcome<Strengths> {
        let may_follow = |rest: &str| rest.trim_start().starts_with(['s', 'p', 'w', 'h', '`', '/']);
        if self.token.text == "("
            && may_follow(self.lexer.rest)
            && strength(self.lexer.clone().next(self.macros)?.text).is_some()
        {
            self.advance()?;
            self.list(")", |parser| {
                let Some((level, own)) = strength(parser.token.text) else { return parser.expected("a strength") };
                strengths[level] = own;
                parser.advance()
            })?;
        }
        Ok(strengths)
    }

    pub fn primitives(&mut self, primitive: Primitive) -> Outcome<()> {
        let of = self.token.text;
        self.advance()?;
        let is_weak = matches!(primitive, Primitive::Pull(_) | Primitive::Switch { is_resistive: true, .. });
        let strengths = self.strengths(if is_weak { [Strength::Pull; 2] } else { STRONG })?;
        self.delay()?;
        self.list(";", |parser| {
            let instance = parser.instance(of, true)?;
            let added = parser.add_primitive(primitive, strengths, &instance);
            parser.module.connections.truncate(instance.connections.start as usize);
            added.map_err(|cause| cause.within(format_args!("{of} `{}`", instance.name)))
        })
    }

    fn add_primitive(&mut self, primitive: Primitive, strengths: Strengths, instance: &Instance<'a>) -> Outcome<()> {
        let (count, copies, place) = (instance.connections.len as usize, instance.copies() as usize, instance.place);
        let (fewest, most, needed) = primitive.terminals();
        if !(fewest..=most).contains(&count) {
            return refuse(place, format!("it needs {needed}"));
        }
        let cost = if matches!(primitive, Primitive::Gate(_)) && strengths == STRONG { 1 } else { 8 };
        self.design.budget.spend((cost * count * copies) as u64, place)?;
        let mut terminals = std::mem::take(&mut self.terminals);
        for copy in 0..copies {
            terminals.clear();
            for (at, connection) in instance.connections.of(&self.module.connections).iter().enumerate() {
                match connection.bits.of(&self.module.bits) {
                    [] => return refuse(place, format!("terminal {} is unconnected", at + 1)),
                    bits if bits.len() == copies => terminals.push(bits[copy]),
                    [bit, rest @ ..] if rest.is_empty() || connection.is_constant => terminals.push(*bit),
                    bits => return refuse(place, format!("terminal {} has {} bits, not {copies}", at + 1, bits.len())),
                }
            }
            let switched = |control: Bit, is_on_at: bool| Drive {
                enable: Level::of(control, !is_on_at),
                ..Drive::steady(terminals[0], Level::of(terminals[1], false), strengths)
            };
            match primitive {
                Primitive::Gate(kind) => self.add_gate(kind, &terminals, strengths, instance, copy as u32),
                Primitive::TriState { inverts, is_on_at } => {
                    let drive = switched(terminals[2], is_on_at);
                    self.module.add_drive(Drive { data: drive.data.inverted_if(inverts), ..drive }, place);
                }
                Primitive::Switch { is_on_at, .. } => {
                    for (&control, &is_on_at) in terminals[2..].iter().zip(is_on_at) {
                        self.module.add_drive(Drive { passes_floating: true, ..switched(control, is_on_at) }, place);
                    }
                }
                Primitive::Pull(level) => {
                    let pull = |net| Drive::steady(net, Level::Constant(level), [strengths[usize::from(level)]; 2]);
                    terminals.iter().for_each(|&net| self.module.add_drive(pull(net), place));
                }
            }
        }
        self.terminals = terminals;
        Ok(())
    }

    fn add_gate(
        &mut self,
        kind: GateKind,
        terminals: &[Bit],
        strengths: Strengths,
        instance: &Instance<'a>,
        copy: u32,
    ) {
        // `buf` and `not` have one input and any number of outputs.
        let outputs = if matches!(kind, GateKind::Buf | GateKind::Not) { terminals.len() - 1 } else { 1 };
        let ((outputs, pins), place) = (terminals.split_at(outputs), instance.place);
        let function = self.design.functions.primitive(kind, pins.len());
        for &net in outputs {
            if strengths != STRONG {
                let inner = self.module.add_wire(instance.of, None, true, place).first;
                self.module.add_logic(inner, function, pins, false, place);
                self.module.add_drive(Drive::steady(net, Level::of(inner, false), strengths), place);
                continue;
            }
            self.module.add_logic(net, function, pins, true, place);
            if !instance.name.is_empty() {
                self.module.label_last(Label { of: instance.of, name: instance.name, index: instance.index_of(copy) });
            }
        }
    }

    /// A module that stores charge is a flip-flop if it is drawn as in the ISCAS-89 files, and is refused otherwise.
    pub fn replace_charge(&mut self) -> Outcome<()> {
        let Some(place) = self.charge else { return Ok(()) };
        let Some(storage) = self.switch_flip_flop() else {
            return refuse(
                place,
                "a `trireg` stores charge, which is modelled only in the `dff` of the ISCAS-89 files",
            );
        };
        self.module.items.clear();
        self.module.drives.clear();
        self.module.add_storage(storage, place);
        self.module.assume(Assumed::Storage, "is drawn with switches, and is taken for a flip-flop");
        Ok(())
    }

    /// A switch and an inverter, twice, with a third inverter between the switches' controls.
    fn switch_flip_flop(&mut self) -> Option<Storage<Bit>> {
        let (inverter, module) = (self.design.functions.primitive(GateKind::Not, 1), &self.module);
        let source = |output: Bit| {
            module.items.iter().find_map(|(item, _)| match *item {
                Item::Logic { net, function, pins, .. } if net == output && function == inverter => {
                    Some(pins.of(&module.bits)[0])
                }
                _ => None,
            })
        };
        // The switch before the inverter that drives a net: its input, and its control past an inverter.
        let stage = |output: Bit| {
            let drive =
                module.drives.iter().find(|drive| drive.passes_floating && Some(drive.net) == source(output))?;
            let Level::Net(on) = drive.enable else { return None };
            Some((drive.data.net()?, source(on.net).map_or(on, |net| Signal { net, inverted: !on.inverted })))
        };
        let port = |direction| {
            module
                .ports
                .iter()
                .filter(move |port| port.direction == direction)
                .flat_map(|port| port.bits.of(&module.bits))
        };
        let state = *port(Direction::Output).next().filter(|_| module.items.len() == 5)?;
        let (middle, clock) = stage(state)?;
        let (next, first) = stage(middle)?;
        let are_inputs = [next, clock.net].iter().all(|net| port(Direction::Input).any(|bit| bit == net));
        let fits = are_inputs && first == Signal { inverted: !clock.inverted, ..clock } && module.drives.len() == 2;
        let is_whole = port(Direction::Output).count() == 1 && port(Direction::Inout).count() == 0;
        (fits && is_whole).then_some(Storage {
            state,
            next,
            cut: None,
            clock: Some(clock),
            clear: None,
            preset: None,
            is_latch: false,
        })
    }
}
