//! The logic cells of Gowin's FPGAs. Their ports have the order of Yosys's models.

use super::{Parameters, choice, flip_flop, look_up, with_ports};
use crate::design::expression::Digit;
use crate::design::{CellSpec, Direction, PinSpec, StorageSpec};
use crate::source::{Outcome, refuse};

/// For each `ALU_MODE`: when the carry passes, and the carry where it does not.
const ALU_MODES: [(&str, &str); 10] = [
    ("I0 ^ I1", "I0"),
    ("I0 ^ !I1", "I0"),
    ("I0 ^ I1 ^ !I3", "I0"),
    ("I0 ^ !I1", "1"),
    ("I0 ^ !I1", "I0"),
    ("I0 ^ !I1", "I1"),
    ("I0", "0"),
    ("!I0", "1"),
    ("I0 ^ !I3", "I0"),
    ("I0 I1", "I0 I1"),
];

pub(super) fn cell(name: &str, parameters: &mut dyn Parameters) -> Outcome<Option<CellSpec>> {
    let gate = |output, function: &str, inputs| with_ports([PinSpec::output(output, function)], inputs);
    let driver = |name| PinSpec { three_state: Some("OEN".into()), ..PinSpec::output(name, "I") };
    Ok(Some(match name {
        "VCC" => gate("V", "1", ""),
        "LUT1" | "LUT2" | "LUT3" | "LUT4" => {
            let pins = usize::from(name.as_bytes()[3] - b'0');
            with_ports([look_up("F", &parameters.table("INIT", 1 << pins)?)], &"I0 I1 I2 I3"[..3 * pins - 1])
        }
        "MUX2" | "MUX2_LUT5" | "MUX2_LUT6" | "MUX2_LUT7" | "MUX2_LUT8" => {
            gate("O", &choice("S0", "I1", "I0"), "I0 I1 S0")
        }
        "TBUF" => with_ports([driver("O")], "I OEN"),
        "IOBUF" => {
            let pad = PinSpec { direction: Some(Direction::Inout), ..driver("IO") };
            with_ports([PinSpec::output("O", "IO"), pad], "I OEN")
        }
        "TLVDS_OBUF" => {
            let mut cell = with_ports([PinSpec::output("O", "I"), PinSpec::output("OB", "!I")], "I");
            cell.order.rotate_right(1);
            cell
        }
        "ALU" => arithmetic(parameters)?,
        _ => return name.strip_prefix("DFF").map_or(Ok(None), |letters| register(letters, parameters)),
    }))
}

fn arithmetic(parameters: &mut dyn Parameters) -> Outcome<CellSpec> {
    let mode = parameters.table("ALU_MODE", 32)?.iter().rev().fold(0, |mode, &bit| mode << 1 | usize::from(bit));
    let Some(&(passes, generated)) = ALU_MODES.get(mode) else {
        return refuse(parameters.place("ALU_MODE"), "`ALU_MODE` must be one of 0 to 9");
    };
    let passes = format!("({passes})");
    let sum = PinSpec::output("SUM", format!("{passes} ^ CIN"));
    Ok(with_ports([sum, PinSpec::output("COUT", choice(&passes, "CIN", generated))], "I0 I1 I3 CIN"))
}

/// `N` for the falling edge; `S` or `R` to set or reset at the clock, `P` or `C` at once; `E` for an enable.
fn register(letters: &str, parameters: &mut dyn Parameters) -> Outcome<Option<CellSpec>> {
    let (clock, letters) = letters.strip_prefix('N').map_or(("CLK", letters), |rest| ("!CLK", rest));
    let (enable, letters) = letters.strip_suffix('E').map_or(("", letters), |rest| ("CE", rest));
    let data = if enable.is_empty() { "D".to_owned() } else { choice(enable, "D", "q") };
    let (reset, next) = match letters {
        "" => ("", data),
        "S" => ("SET", format!("SET + {data}")),
        "R" => ("RESET", format!("!RESET {data}")),
        "P" => ("PRESET", data),
        "C" => ("CLEAR", data),
        _ => return Ok(None),
    };
    let initial = match parameters.bits("INIT", 1)?.as_deref() {
        None => Some(matches!(letters, "S" | "P")),
        Some([Digit::Unknown | Digit::Floating]) => None,
        Some(digits) => Some(digits == [Digit::One]),
    };
    let [clear, preset] = ["CLEAR", "PRESET"].map(|pin| (reset == pin).then(|| pin.to_owned()));
    let storage = StorageSpec { clear, preset, ..flip_flop(clock.into(), next, initial) };
    let cell = with_ports([PinSpec::output("Q", "q")], &format!("D CLK {enable} {reset}"));
    Ok(Some(CellSpec { storages: vec![storage], ..cell }))
}
