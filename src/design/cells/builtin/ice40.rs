//! Lattice's iCE40 primitives, by their names after `SB_`.

use super::{Parameters, choice, flip_flop, look_up, with_ports};
use crate::design::{CellSpec, PinSpec};
use crate::source::Outcome;

pub(super) fn cell(name: &str, parameters: &mut dyn Parameters) -> Outcome<Option<CellSpec>> {
    Ok(match name {
        "LUT4" => {
            let output = look_up("O", &parameters.table("LUT_INIT", 16)?);
            Some(with_ports([output], "I0 I1 I2 I3").with_defaults("I0 I1 I2 I3", false))
        }
        "CARRY" => Some(with_ports([PinSpec::output("CO", "I0 I1 + (I0 + I1) CI")], "I0 I1 CI")),
        "GB" => {
            let input = "USER_SIGNAL_TO_GLOBAL_BUFFER";
            let mut cell = with_ports([PinSpec::output("GLOBAL_BUFFER_OUTPUT", input)], input);
            cell.order.reverse();
            Some(cell)
        }
        _ => name.strip_prefix("DFF").and_then(register),
    })
}

/// The letters are `N` for the falling edge, `E` for an enable, and `R` or `S`, after an `S` if they wait for the clock.
fn register(letters: &str) -> Option<CellSpec> {
    let (clock, letters) = letters.strip_prefix('N').map_or(("C", letters), |rest| ("!C", rest));
    let (enable, letters) = letters.strip_prefix('E').map_or(("", letters), |rest| ("E", rest));
    let (data, reset) = match letters {
        "" | "R" | "S" => ("D", letters),
        "SR" => ("(!R D)", "R"),
        "SS" => ("(S + D)", "S"),
        _ => return None,
    };
    let next = if enable.is_empty() { data.to_owned() } else { choice(enable, data, "q") };
    let mut storage = flip_flop(clock.into(), next, Some(false));
    storage.clear = (letters == "R").then(|| "R".into());
    storage.preset = (letters == "S").then(|| "S".into());
    let cell = with_ports([PinSpec::output("Q", "q")], &format!("C {enable} {reset} D")).with_defaults("E", true);
    Some(CellSpec { storages: vec![storage], ..cell })
}
