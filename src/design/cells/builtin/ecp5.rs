//! The logic cells of Lattice's ECP5. Their ports have the order of Yosys's models: inputs, then outputs.

use super::super::table::sum_of_products;
use super::{Parameters, choice, flip_flop, with_ports};
use crate::design::{CellSpec, Direction, PinSpec};
use crate::source::Outcome;

pub(super) fn cell(name: &str, parameters: &mut dyn Parameters) -> Outcome<Option<CellSpec>> {
    let gate = |function: &str, inputs| with_inputs_first([PinSpec::output("Z", function)], inputs);
    Ok(Some(match name {
        "VLO" => gate("0", ""),
        "VHI" => gate("1", ""),
        "INV" => gate("!A", "A"),
        "LUT2" => gate(&look_up(&parameters.table("INIT", 4)?, ""), "A B"),
        "LUT4" => gate(&look_up(&parameters.table("INIT", 16)?, ""), "A B C D"),
        "PFUMX" => gate(&choice("C0", "ALUT", "BLUT"), "ALUT BLUT C0"),
        "L6MUX21" => gate(&choice("SD", "D1", "D0"), "D0 D1 SD"),
        "CCU2C" => carry_pair(parameters)?,
        "TRELLIS_FF" => register(parameters)?,
        "TRELLIS_IO" => pad(parameters)?,
        _ => return Ok(None),
    }))
}

fn with_inputs_first<const OUTPUTS: usize>(outputs: [PinSpec; OUTPUTS], inputs: &str) -> CellSpec {
    let mut cell = with_ports(outputs, inputs);
    cell.order.rotate_left(OUTPUTS);
    cell
}

/// A table over the pins `A` to `D`, each with `suffix` after it.
fn look_up(table: &[bool], suffix: &str) -> String {
    let names = ["A", "B", "C", "D"].map(|pin| format!("{pin}{suffix}"));
    sum_of_products(table, &names[..table.len().ilog2() as usize])
}

/// Two stages of a carry chain. A table of four pins says whether the carry passes, and its first quarter gives the
/// carry where it does not. `INJECT1` takes that quarter away, and keeps the carry from the sum.
fn carry_pair(parameters: &mut dyn Parameters) -> Outcome<CellSpec> {
    let outputs = ["S0", "S1", "COUT"].map(|name| PinSpec::new(name, Direction::Output));
    let (mut cell, mut carry) = (with_inputs_first(outputs, "CIN A0 B0 C0 D0 A1 B1 C1 D1"), "CIN".to_owned());
    for (at, stage) in ["0", "1"].into_iter().enumerate() {
        let table = parameters.table(&format!("INIT{stage}"), 16)?;
        let injects = parameters.word(&format!("INJECT1_{stage}"), &["YES", "NO"])? == 0;
        let passes = cell.add_term(look_up(&table, stage));
        let generated = if injects { "0".to_owned() } else { cell.add_term(look_up(&table[..4], stage)) };
        cell.pins[at].function = Some(if injects { passes.clone() } else { format!("{passes} ^ {carry}") });
        carry = cell.add_term(choice(&passes, &carry, &generated));
    }
    cell.pins[2].function = Some(carry);
    Ok(cell)
}

fn register(parameters: &mut dyn Parameters) -> Outcome<CellSpec> {
    // The global reset acts only through a `GSR` cell, which is not built in.
    parameters.word("GSR", &["ENABLED", "DISABLED", "AUTO"])?;
    // Yosys puts a blank after a string that would else read as a number.
    let enable = ["1", "1", "0", "0", "CE", "!CE"][parameters.word("CEMUX", &["1", "1 ", "0", "0 ", "CE", "INV"])?];
    let clock = ["CLK", "!CLK"][parameters.word("CLKMUX", &["CLK", "INV"])?];
    let reset = ["LSR", "!LSR"][parameters.word("LSRMUX", &["LSR", "INV"])?];
    let is_asynchronous = parameters.word("SRMODE", &["LSR_OVER_CE", "ASYNC"])? == 1;
    let sets = parameters.word("REGSET", &["RESET", "SET"])? == 1;
    let loads = parameters.word("LSRMODE", &["LSR", "PRLD"])? == 1;
    let value = if loads { "M" } else { ["0", "1"][usize::from(sets)] };

    let mut storage = flip_flop(clock.into(), choice(enable, "DI", "q"), (!loads).then_some(sets));
    if is_asynchronous {
        storage.clear = (loads || !sets).then(|| format!("{reset} !{value}"));
        storage.preset = (loads || sets).then(|| format!("{reset} {value}"));
    } else {
        storage.next = storage.next.map(|next| choice(reset, value, &next));
    }
    let cell = with_inputs_first([PinSpec::output("Q", "q")], "CLK LSR CE DI M").with_defaults("LSR", reset != "LSR");
    Ok(CellSpec { storages: vec![storage], ..cell })
}

fn pad(parameters: &mut dyn Parameters) -> Outcome<CellSpec> {
    let mut pad = PinSpec::new("B", Direction::Inout);
    if parameters.word("DIR", &["INPUT", "OUTPUT", "BIDIR"])? > 0 {
        (pad.function, pad.three_state) = (Some("I".into()), Some("T".into()));
    }
    let mut cell = with_ports([PinSpec::output("O", "B"), pad], "I T").with_defaults("T", false);
    cell.order.rotate_left(1);
    Ok(cell)
}
