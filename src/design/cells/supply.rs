//! The usual names of supplies, and of cells that have no logic.

const HIGH: [&str; 6] = ["vdd", "vcc", "vpwr", "vpb", "vnw", "kapwr"];
const LOW: [&str; 5] = ["vss", "gnd", "vgnd", "vnb", "vpw"];
/// Domains. Other endings, as in `vdd_ok`, make a signal.
const ENDINGS: [&str; 15] = ["", "a", "b", "c", "d", "e", "g", "p", "q", "ce", "pe", "io", "in", "pst", "core"];
const PHYSICAL: [&str; 6] = ["ant", "diode", "fill", "tap", "cap", "load"];

/// Whether a name such as `VPWR`, `vssd1` or `AVDD` is that of a high supply, if it is that of a supply.
pub(crate) fn level_by_name(name: &str) -> Option<bool> {
    if !name.starts_with(['a', 'd', 'g', 'k', 'v', 'A', 'D', 'G', 'K', 'V']) {
        return None;
    }
    let name = name.trim_end_matches(|letter: char| letter.is_ascii_digit() || letter == '!').to_ascii_lowercase();
    let name = name.strip_prefix(['a', 'd']).unwrap_or(&name);
    let is_of = |stem: &&str| name.strip_prefix(stem).is_some_and(|end| ENDINGS.contains(&end.trim_matches('_')));
    if HIGH.iter().any(is_of) { Some(true) } else { LOW.iter().any(is_of).then_some(false) }
}

pub(crate) fn is_physical_by_name(name: &str) -> bool {
    let name = name.to_ascii_lowercase();
    name.split('_').any(|word| PHYSICAL.iter().any(|known| word.trim_start_matches("de").starts_with(known)))
}
