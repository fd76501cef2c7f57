//! Yosys's gate-level cells, `$_AND_` to `$_DFFSRE_PPPP_`, described as a library would describe them.

use super::{CellSpec, Direction, PinSpec, StorageSpec};

pub(crate) fn cell(name: &str) -> Option<CellSpec> {
    let name = name.strip_prefix("$_")?.strip_suffix('_')?;
    let Some((family, letters)) = name.split_once('_').or((name == "FF").then_some((name, ""))) else {
        let function = gate(name)?;
        let three_state = (name == "TBUF").then(|| "!E".to_owned());
        let mut cell = with_pins(&Vec::from_iter(three_state.iter().chain([&function])), "Y", &function);
        cell.pins[0].three_state = three_state;
        return Some(cell);
    };
    let storage = storage(family, letters.as_bytes())?;
    let formulas: Vec<_> =
        [&storage.next, &storage.clock, &storage.clear, &storage.preset].into_iter().flatten().collect();
    let cell = with_pins(&formulas, "Q", "q");
    Some(CellSpec { storages: vec![storage], ..cell })
}

/// A cell with one output, and an input for each upper-case name in `formulas`.
fn with_pins(formulas: &[&String], output: &str, function: &str) -> CellSpec {
    let words = formulas.iter().flat_map(|text| text.split(|c: char| !c.is_ascii_uppercase()));
    let inputs: std::collections::BTreeSet<&str> = words.filter(|word| !word.is_empty()).collect();
    let pin = |name: &str, direction| PinSpec { name: name.into(), direction: Some(direction), ..PinSpec::default() };
    let mut pins = vec![PinSpec { function: Some(function.into()), ..pin(output, Direction::Output) }];
    pins.extend(inputs.into_iter().map(|name| pin(name, Direction::Input)));
    CellSpec { pins, ..CellSpec::default() }
}

fn gate(name: &str) -> Option<String> {
    let fixed = match name {
        "BUF" | "TBUF" => "A",
        "NOT" => "!A",
        "AND" => "A B",
        "NAND" => "!(A B)",
        "OR" => "A + B",
        "NOR" => "!(A + B)",
        "XOR" => "A ^ B",
        "XNOR" => "!(A ^ B)",
        "ANDNOT" => "A !B",
        "ORNOT" => "A + !B",
        "AOI3" => "!(A B + C)",
        "OAI3" => "!((A + B) C)",
        "AOI4" => "!(A B + C D)",
        "OAI4" => "!((A + B) (C + D))",
        "NMUX" => "!(!S A + S B)",
        _ => {
            let selects = 1 + ["MUX", "MUX4", "MUX8", "MUX16"].iter().position(|&known| known == name)?;
            let product = |data: u8| {
                let select = |at| format!("{}{} ", if data >> at & 1 == 1 { "" } else { "!" }, char::from(b'S' + at));
                format!("{}{}", (0..selects as u8).map(select).collect::<String>(), char::from(b'A' + data))
            };
            return Some((0..1 << selects).map(product).collect::<Vec<_>>().join(" + "));
        }
    };
    Some(fixed.into())
}

/// The letters give each control pin's polarity, `P` or `N`, and a reset's value, `0` or `1`.
fn storage(family: &str, letters: &[u8]) -> Option<StorageSpec> {
    // What each letter is about; V is the reset's value.
    let roles = match (family, letters.len()) {
        ("FF", 0) => "",
        ("DFF", 1) => "C",
        ("DFFE", 2) => "CE",
        ("DFF" | "SDFF", 3) => "CRV",
        ("DFFE" | "SDFFE" | "SDFFCE", 4) => "CRVE",
        ("DFFSR", 3) => "CSR",
        ("DFFSRE", 4) => "CSRE",
        ("ALDFF", 2) => "CL",
        ("ALDFFE", 3) => "CLE",
        ("DLATCH", 1) => "E",
        ("DLATCH", 3) => "ERV",
        ("DLATCHSR", 3) => "ESR",
        ("SR", 2) => "SR",
        _ => return None,
    };
    if !roles.bytes().zip(letters).all(|(role, letter)| if role == b'V' { b"01" } else { b"NP" }.contains(letter)) {
        return None;
    }
    let letter = |role: char| roles.find(role).map(|at| char::from(letters[at]));
    let active = |role: char| letter(role).map(|polarity| format!("{}{role}", if polarity == 'N' { "!" } else { "" }));
    let enabled = |data: String| active('E').map_or(data.clone(), |enable| format!("{enable} ({data}) + !{enable} q"));
    let reset = |data: String| match (active('R'), letter('V')) {
        (Some(reset), Some('1')) => format!("{reset} + {data}"),
        (reset, _) => format!("!{} ({data})", reset.unwrap_or_default()),
    };
    let is_latch = letter('C').is_none() && family != "FF";
    let next = match family {
        "SR" => None,
        "DLATCH" | "DLATCHSR" => Some("D".into()),
        "SDFF" | "SDFFE" => Some(reset(enabled("D".into()))),
        "SDFFCE" => Some(enabled(reset("D".into()))),
        _ => Some(enabled("D".into())),
    };
    let (clear, preset) = match (active('L'), letter('V')) {
        _ if family.starts_with("SDFF") => (None, None),
        (Some(load), _) => (Some(format!("{load} !AD")), Some(format!("{load} AD"))),
        (_, Some('1')) => (None, active('R')),
        _ => (active('R'), active('S')),
    };
    let variables = ["q".into(), "qn".into()];
    let clock = active(if is_latch { 'E' } else { 'C' });
    Some(StorageSpec { variables, next, clock, clear, preset, is_latch, ..StorageSpec::default() })
}
