//! Xilinx's primitives. Their ports have the order of the vendor's models: outputs, then inputs, each by name.

use super::{Parameters, choice, flip_flop, look_up, with_ports};
use crate::design::expression::Digit;
use crate::design::{CellSpec, Direction, PinSpec, StorageSpec};
use crate::source::Outcome;
use crate::stats::Assumed;

const LUT_PINS: &str = "I0 I1 I2 I3 I4 I5";

pub(super) fn cell(name: &str, parameters: &mut dyn Parameters) -> Outcome<Option<CellSpec>> {
    let gate = |output, function: &str, inputs| with_ports([PinSpec::output(output, function)], inputs);
    let driver = |name| PinSpec { three_state: Some("T".into()), ..PinSpec::output(name, "I") };
    Ok(Some(match name {
        "GND" => gate("G", "0", ""),
        "VCC" => gate("P", "1", ""),
        "BUF" | "BUFG" | "BUFGP" | "BUFH" | "BUFIO" | "IBUF" | "IBUFG" | "OBUF" => gate("O", "I", "I"),
        "INV" => gate("O", "!I", "I"),
        "IBUFDS" | "IBUFGDS" => {
            let assumption = (Assumed::Macros, "follows its pin I, as IB is taken to be its inverse".into());
            CellSpec { assumptions: vec![assumption], ..gate("O", "I", "I IB") }
        }
        "OBUFDS" => with_ports([PinSpec::output("O", "I"), PinSpec::output("OB", "!I")], "I"),
        "OBUFT" => with_ports([driver("O")], "I T"),
        "IOBUF" => {
            let pad = PinSpec { direction: Some(Direction::Inout), ..driver("IO") };
            with_ports([PinSpec::output("O", "IO"), pad], "I T")
        }
        "PULLUP" | "PULLDOWN" => {
            with_ports([PinSpec { pull: Some(name == "PULLUP"), ..PinSpec::new("O", Direction::Inout) }], "")
        }
        "BUFGCE" => clock_gate(parameters)?,
        "MUXF5" | "MUXF6" | "MUXF7" | "MUXF8" | "MUXF9" => gate("O", &choice("S", "I1", "I0"), "I0 I1 S"),
        "MUXCY" => gate("O", &choice("S", "CI", "DI"), "CI DI S"),
        "MUXCY_L" => gate("LO", &choice("S", "CI", "DI"), "CI DI S"),
        "XORCY" => gate("O", "CI ^ LI", "CI LI"),
        "MULT_AND" => gate("LO", "I0 I1", "I0 I1"),
        "AND2B1L" => gate("O", &format!("DI !{}", sensed("SRI", parameters)?), "DI SRI"),
        "OR2L" => gate("O", &format!("DI + {}", sensed("SRI", parameters)?), "DI SRI"),
        "CARRY4" => carry_chain(&["(CI + CYINIT)", "", "", ""], "CI CYINIT"),
        "CARRY8" => {
            let upper = ["", "CI_TOP"][parameters.word("CARRY_TYPE", &["SINGLE_CY8", "DUAL_CY4"])?];
            carry_chain(&["CI", "", "", "", upper, "", "", ""], "CI CI_TOP")
        }
        "LUT6_2" => {
            let table = parameters.table("INIT", 64)?;
            with_ports([look_up("O5", &table[..32]), look_up("O6", &table)], LUT_PINS)
        }
        "SRL16" | "SRL16E" | "SRLC16E" | "SRLC32E" => shift_register(name, parameters)?,
        _ => match name.as_bytes() {
            [b'L', b'U', b'T', size @ b'1'..=b'6', rest @ ..] if matches!(rest, b"" | b"_L") => {
                let (pins, output) = (usize::from(size - b'0'), if rest.is_empty() { "O" } else { "LO" });
                with_ports([look_up(output, &parameters.table("INIT", 1 << pins)?)], &LUT_PINS[..3 * pins - 1])
            }
            [b'F' | b'L', b'D', ..] => return register(name, parameters),
            _ => return Ok(None),
        },
    }))
}

/// A pin, inverted if its parameter says so.
fn sensed(pin: &str, parameters: &mut dyn Parameters) -> Outcome<String> {
    let is_inverted = parameters.table(&format!("IS_{pin}_INVERTED"), 1)?[0];
    Ok(format!("{}{pin}", if is_inverted { "!" } else { "" }))
}

/// `FD` or `LD`, then `R`, `S`, `C` or `P` for a reset, `E` for an enable, and `_1` for the other edge.
fn register(name: &str, parameters: &mut dyn Parameters) -> Outcome<Option<CellSpec>> {
    let (is_latch, letters) = (name.starts_with('L'), &name[2..]);
    let (edge, letters) = letters.strip_suffix("_1").map_or(("", letters), |rest| ("!", rest));
    let (has_enable, letters) = letters.strip_suffix('E').map_or((false, letters), |rest| (true, rest));
    let resets: &[&str] = match (letters, is_latch) {
        ("", _) => &[],
        ("C", _) => &["CLR"],
        ("P", _) => &["PRE"],
        ("CP", _) => &["CLR", "PRE"],
        ("R", false) => &["R"],
        ("S", false) => &["S"],
        ("RS", false) => &["R", "S"],
        _ => return Ok(None),
    };
    let (clock, enable) = if is_latch { ("G", "GE") } else { ("C", "CE") };
    let initial = match parameters.bits("INIT", 1)?.as_deref() {
        None => Some(matches!(letters, "S" | "P")),
        Some([Digit::Unknown | Digit::Floating]) => None,
        Some(digits) => Some(digits == [Digit::One]),
    };
    let (mut active, mut next) = (format!("{edge}{}", sensed(clock, parameters)?), sensed("D", parameters)?);
    match (has_enable, is_latch) {
        (true, true) => active = format!("{active} {}", sensed(enable, parameters)?),
        (true, false) => next = choice(&sensed(enable, parameters)?, &next, "q"),
        _ => {}
    }
    let (mut clear, mut preset) = (None, None);
    for &pin in resets.iter().rev() {
        let reset = sensed(pin, parameters)?;
        match pin {
            "R" => next = format!("(!{reset} {next})"),
            "S" => next = format!("({reset} + {next})"),
            "CLR" => clear = Some(reset),
            _ => preset = Some(reset),
        }
    }
    let mut inputs = [&[clock, "D"], resets].concat();
    inputs.extend(has_enable.then_some(enable));
    inputs.sort_unstable();
    let mut cell = with_ports([PinSpec::output("Q", "q")], &inputs.join(" "));
    let storage = StorageSpec { clear, preset, is_latch, ..flip_flop(active, next, initial) };
    // An open enable is active and an open reset is not, whether or not they are inverted.
    for &pin in resets.iter().chain(has_enable.then_some(&enable)) {
        cell = cell.with_defaults(pin, (pin == enable) != sensed(pin, parameters)?.starts_with('!'));
    }
    Ok(Some(CellSpec { storages: vec![storage], ..cell }))
}

fn clock_gate(parameters: &mut dyn Parameters) -> Outcome<CellSpec> {
    let (clock, enable) = (sensed("I", parameters)?, sensed("CE", parameters)?);
    if parameters.word("CE_TYPE", &["SYNC", "ASYNC"])? == 1 {
        return Ok(with_ports([PinSpec::output("O", format!("{clock} {enable}"))], "CE I"));
    }
    let latch = StorageSpec { is_latch: true, ..flip_flop(format!("!{clock}"), enable, None) };
    Ok(CellSpec { storages: vec![latch], ..with_ports([PinSpec::output("O", format!("{clock} q"))], "CE I") })
}

/// `carries` has the carry into each stage, or nothing where the stage before gives it.
fn carry_chain(carries: &[&str], inputs: &str) -> CellSpec {
    let (mut cell, stages) = (CellSpec::default(), carries.len());
    let mut add_bus = |name, direction| cell.add_port(PinSpec::new(name, direction), (0..stages as i32).map(Some));
    ["CO", "O"].into_iter().for_each(|name| add_bus(name, Direction::Output));
    inputs.split(' ').for_each(|name| cell.add_port(PinSpec::new(name, Direction::Input), [None].into_iter()));
    for name in ["DI", "S"] {
        cell.add_port(PinSpec::new(name, Direction::Input), (0..stages as i32).map(Some));
    }
    for (stage, &carry) in carries.iter().enumerate() {
        let carry = if carry.is_empty() { format!("CO[{}]", stage - 1) } else { carry.to_owned() };
        cell.pins[stage].function = Some(choice(&format!("S[{stage}]"), &carry, &format!("DI[{stage}]")));
        cell.pins[stages + stage].function = Some(format!("S[{stage}] ^ {carry}"));
    }
    cell.with_defaults(inputs, false)
}

fn shift_register(name: &str, parameters: &mut dyn Parameters) -> Outcome<CellSpec> {
    let (length, has_enable) = (if name == "SRLC32E" { 32_usize } else { 16 }, name.ends_with('E'));
    let address = |bit: usize| if length == 32 { format!("A[{bit}]") } else { format!("A{bit}") };
    let stages: Vec<String> = (0..length).map(|stage| format!("r[{stage}]")).collect();
    let mut taps = stages.clone();
    for bit in 0..length.ilog2() as usize {
        taps = taps.chunks(2).map(|pair| choice(&address(bit), &pair[1], &pair[0])).collect();
    }
    let mut outputs = vec![PinSpec { is_gate: true, ..PinSpec::output("Q", taps.remove(0)) }];
    outputs.extend(name.starts_with("SRLC").then(|| PinSpec::output(&format!("Q{}", length - 1), &stages[length - 1])));
    let mut cell = with_ports(outputs, if length == 32 { "" } else { "A0 A1 A2 A3" });
    if length == 32 {
        cell.add_port(PinSpec::new("A", Direction::Input), (0..5).map(Some));
    }
    for name in ["CE", "CLK", "D"].into_iter().skip(usize::from(!has_enable)) {
        cell.add_port(PinSpec::new(name, Direction::Input), [None].into_iter());
    }
    let (clock, initial) = (sensed("CLK", parameters)?, parameters.table("INIT", length)?);
    for (at, state) in stages.iter().enumerate() {
        let before = at.checked_sub(1).map_or("D", |before| &stages[before]);
        let next = if has_enable { choice("CE", before, state) } else { before.to_owned() };
        let (variables, name) = ([state.clone(), String::new()], Some(state.clone()));
        cell.storages.push(StorageSpec { variables, name, ..flip_flop(clock.clone(), next, Some(initial[at])) });
    }
    Ok(cell)
}
