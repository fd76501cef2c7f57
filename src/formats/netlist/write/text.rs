//! `.bench` and BLIF. Neither has aliases, so an output with another name than its gate gets a buffer.

use std::io::{Result, Write};

use super::clocking::{controls, undriven_clocks};
use super::plan::{Gates, Signals, needed, needed_with_clocks, without};
use crate::design::cover::{Cover, MAX_TABLE_PINS, table_of};
use crate::netlist::{Function, GateKind, Netlist, Operator, Term};

pub(super) fn bench(netlist: &Netlist, out: &mut dyn Write) -> Result<()> {
    let mut signals = Signals::new(netlist, true, |name| without(name, "(),=#"));
    let gates = Gates::new(netlist, &needed(netlist), &mut signals, bench_type);
    let names = &signals.names;
    writeln!(out, "# {}", without(netlist.name(), ""))?;
    netlist.primary_inputs().iter().try_for_each(|&input| writeln!(out, "INPUT({})", signals.of(input)))?;
    signals.outputs.iter().try_for_each(|&(output, _)| writeln!(out, "OUTPUT({})", names[output]))?;
    for flip_flop in netlist.flip_flops() {
        // A plain DFF starts at 0, and more tools know it than ABC's DFF0.
        let kind = if flip_flop.initial == Some(true) { "DFF1" } else { "DFF" };
        writeln!(out, "{} = {kind}({})", signals.of(flip_flop.state), signals.of(flip_flop.next))?;
    }
    for (signal, kind, pins) in gates.iter() {
        write!(out, "{} = {kind}", names[signal])?;
        pins.iter()
            .enumerate()
            .try_for_each(|(at, &pin)| write!(out, "{}{}", if at == 0 { "(" } else { ", " }, names[pin]))?;
        writeln!(out, "{}", if pins.is_empty() { "" } else { ")" })?;
    }
    let mut copies = signals.outputs.iter().filter_map(|&(output, node)| Some((output, node?)));
    copies.try_for_each(|(output, node)| writeln!(out, "{} = BUFF({})", names[output], signals.of(node)))
}

fn bench_type(function: &Function) -> Option<String> {
    let pins = function.pin_count();
    match function.kind() {
        _ if pins == 0 => return Some(if function.result().is_inverted() { "vdd" } else { "gnd" }.into()),
        Some(GateKind::Buf) => return Some("BUFF".into()),
        // ABC reads an XOR of two pins only.
        Some(GateKind::Xor | GateKind::Xnor) if pins > 2 => {}
        Some(kind) => return Some(kind.name().into()),
        None => {}
    }
    let table = (pins <= MAX_TABLE_PINS).then(|| table_of(function))?;
    let digit = |bits: &[bool]| format!("{:x}", bits.iter().rev().fold(0, |digit, &bit| digit << 1 | u8::from(bit)));
    Some(format!("LUT 0x{} ", table.chunks(4).rev().map(digit).collect::<String>()))
}

pub(super) fn blif(netlist: &Netlist, out: &mut dyn Write) -> Result<()> {
    let mut signals = Signals::new(netlist, true, |name| without(name, "#\\"));
    let gates = Gates::new(netlist, &needed_with_clocks(netlist), &mut signals, rows);
    let names = &signals.names;
    writeln!(out, ".model {}", if netlist.name().is_empty() { "top".into() } else { without(netlist.name(), "#\\") })?;
    let inputs: Vec<&str> = netlist.primary_inputs().iter().map(|&input| signals.of(input)).collect();
    let outputs: Vec<&str> = signals.outputs.iter().map(|&(output, _)| names[output].as_str()).collect();
    let clocks: Vec<&str> = undriven_clocks(netlist).into_iter().map(|clock| signals.of(clock)).collect();
    for (command, ports) in [(".inputs", inputs), (".outputs", outputs), (".clock", clocks)] {
        ports.chunks(8).try_for_each(|line| writeln!(out, "{command} {}", line.join(" ")))?;
    }
    for (flip_flop, control) in netlist.flip_flops().iter().zip(controls(netlist)) {
        write!(out, ".latch {} {}", signals.of(flip_flop.next), signals.of(flip_flop.state))?;
        if let Some(clock) = control.clock {
            let kind = [["re", "fe"], ["ah", "al"]][usize::from(control.is_latch)][usize::from(clock.inverted)];
            write!(out, " {kind} {}", signals.of(clock.net))?;
        }
        writeln!(out, " {}", flip_flop.initial.map_or(2, u8::from))?;
    }
    for (signal, rows, pins) in gates.iter() {
        write!(out, ".names")?;
        pins.iter().try_for_each(|&pin| write!(out, " {}", names[pin]))?;
        write!(out, " {}\n{rows}", names[signal])?;
    }
    for &(output, node) in &signals.outputs {
        node.map_or(Ok(()), |node| writeln!(out, ".names {} {}\n1 1", signals.of(node), names[output]))?;
    }
    writeln!(out, ".end")
}

fn rows(function: &Function) -> Option<String> {
    let pins = function.pin_count();
    if pins == 0 {
        return Some(if function.result().is_inverted() { "1\n" } else { "" }.into());
    }
    let cover =
        two_levels(function).or_else(|| (pins <= MAX_TABLE_PINS).then(|| Cover::of_table(&table_of(function))))?;
    let row = |row| format!("{} {}\n", String::from_utf8_lossy(row), u8::from(cover.value));
    Some(cover.rows.chunks(pins).map(row).collect())
}

/// The cover of a product, or of a sum of products, of any width.
fn two_levels(function: &Function) -> Option<Cover> {
    let (pins, result) = (function.pin_count(), function.result());
    let factors = |term: Term| {
        let step = &function.steps()[term.index().checked_sub(pins + 1)?];
        (step.operator == Operator::And).then_some(&step.arguments)
    };
    let row = |literals: &[Term]| {
        let mut row = vec![b'-'; pins];
        for literal in literals {
            let symbol = row.get_mut(literal.index().checked_sub(1)?).filter(|symbol| **symbol == b'-')?;
            *symbol = if literal.is_inverted() { b'0' } else { b'1' };
        }
        Some(row)
    };
    let top = factors(result)?;
    if let Some(rows) = row(top) {
        return Some(Cover { pins, rows, value: !result.is_inverted() });
    }
    let product = |&term: &Term| row(&[!term]).or_else(|| row(factors(term).filter(|_| term.is_inverted())?));
    let rows = top.iter().map(product).collect::<Option<Vec<_>>>()?.concat();
    Some(Cover { pins, rows, value: result.is_inverted() })
}
