//! Aligned tables and numbers for a terminal.

use std::io::{self, Write};

use unicode_width::UnicodeWidthStr;

use super::{Row, numeric_columns};
use crate::stats::{Check, Notes};

/// Writes rows aligned and rounded. A column that is empty throughout is left out.
pub fn write_table(out: &mut dyn Write, columns: &[&str], rows: &[Row]) -> io::Result<()> {
    let header: Row = columns.iter().map(|&name| name.into()).collect();
    let lines = || std::iter::once(&header).chain(rows);
    let width_of = |column: usize| lines().map(|row| row[column].rounded().width()).max().unwrap_or(0);
    let is_used = |&column: &usize| rows.is_empty() || rows.iter().any(|row| !row[column].rounded().is_empty());
    let shown: Vec<(usize, usize)> =
        (0..columns.len()).filter(is_used).map(|column| (column, width_of(column))).collect();
    let numeric = numeric_columns(columns.len(), rows);
    for row in lines() {
        let mut line = String::new();
        for &(column, width) in &shown {
            let text = row[column].rounded();
            let padding = " ".repeat(width - text.width());
            line.extend(if numeric[column] { [&padding, &*text, "  "] } else { [&*text, &padding, "  "] });
        }
        writeln!(out, "{}", line.trim_end())?;
    }
    Ok(())
}

/// Four significant digits. Only 0 prints as `0`, and only 1 as `1`.
pub(crate) fn significant(value: f64) -> String {
    match value.abs() {
        0.0..1e6 if value.fract() == 0.0 => value.to_string(),
        0.99995..1.0 => {
            (5..=17).map(|places| format!("{value:.places$}")).find(|text| !text.contains("1.")).unwrap_or_default()
        }
        0.1..1.0 => format!("{value:.4}"),
        0.01..0.1 => format!("{value:.5}"),
        0.001..0.01 => format!("{value:.6}"),
        1.0..10.0 => format!("{value:.3}"),
        10.0..100.0 => format!("{value:.2}"),
        100.0..1e6 => format!("{value:.1}"),
        _ => format!("{value:.3e}"),
    }
}

/// As `significant`, but rounded in the direction of a sign, so that a bound stays one.
pub(crate) fn outwards(value: f64, sign: f64) -> String {
    let nearest = significant(value);
    let shown: f64 = nearest.parse().unwrap_or(value);
    if (value - shown) * sign <= 0.0 {
        return nearest;
    }
    let (digits, exponent) = nearest.split_once('e').unwrap_or((&nearest, "0"));
    let places = digits.split_once('.').map_or(0, |(_, fraction)| fraction.len());
    let next = digits.parse::<f64>().unwrap_or(value) + sign * 0.1_f64.powi(places as i32);
    significant(format!("{next:.places$}e{exponent}").parse().unwrap_or(value))
}

/// How many of the values lie in each of `BINS` equal parts of 0 to `top`.
pub(crate) fn histogram<const BINS: usize>(values: impl Iterator<Item = f64>, top: f64) -> [usize; BINS] {
    let mut counts = [0; BINS];
    values.for_each(|value| counts[((value / top * BINS as f64) as usize).min(BINS - 1)] += 1);
    counts
}

/// A histogram in one line. Only an empty bin is blank.
pub(crate) fn sparkline(counts: &[usize]) -> String {
    const BARS: [char; 9] = [' ', '▁', '▂', '▃', '▄', '▅', '▆', '▇', '█'];
    let most = counts.iter().copied().max().unwrap_or(0).max(1);
    counts.iter().map(|count| BARS[(count * 8).div_ceil(most)]).collect()
}

/// `1 gate`, `65,536 vectors`.
pub(crate) fn counted(count: impl TryInto<u64>, noun: &str) -> String {
    let count = count.try_into().unwrap_or(u64::MAX);
    let mut digits = count.to_string();
    (1..digits.len()).rev().skip(2).step_by(3).for_each(|at| digits.insert(at, ','));
    format!("{digits} {noun}{}", if count == 1 { "" } else { "s" })
}

impl Notes {
    /// The lines that say how a waveform was checked, and what was assumed.
    pub fn lines(&self) -> Vec<String> {
        let checked = self.check.map(|Check { compared, different, .. }| match (compared, different) {
            (0, _) => "Not checked: the waveform has no 0 or 1 that the fault-free run computes".to_owned(),
            (_, 0) => format!("Checked: the fault-free run equals the waveform in {}", counted(compared, "value")),
            _ => format!(
                "Check failed: the fault-free run differs from the waveform in {different} of {}",
                counted(compared, "value")
            ),
        });
        let printable = |text: &str| text.replace(char::is_control, " ");
        let assumed = self.assumptions.iter().map(|assumption| format!("Assumed: {}", printable(&assumption.text)));
        checked.into_iter().chain(assumed).collect()
    }
}

/// Spells out the control characters of UTF-8 text, but for line ends and tabs.
pub struct Printable<'a> {
    out: &'a mut dyn Write,
    /// Whether the last byte, which is held back, may begin a control character of two bytes.
    is_holding: bool,
}

impl<'a> Printable<'a> {
    const LEAD: u8 = 0xC2;

    /// One that passes all else on to `out`.
    pub fn new(out: &'a mut dyn Write) -> Self {
        Printable { out, is_holding: false }
    }
}

impl Write for Printable<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let mut shown = Vec::with_capacity(bytes.len());
        for &byte in bytes {
            match (std::mem::replace(&mut self.is_holding, byte == Self::LEAD), byte) {
                (true, 0x80..0xA0) | (_, ..b'\t' | 0x0B..b' ' | 0x7F) => {
                    write!(shown, "{}", char::from(byte).escape_debug())?
                }
                (true, _) => shown.extend([Self::LEAD, byte]),
                (false, Self::LEAD) => {}
                (false, _) => shown.push(byte),
            }
        }
        self.out.write_all(&shown).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    proptest::proptest! {
        #![proptest_config(crate::testing::seeded(5000))]

        #[test]
        fn rounded_ends_still_enclose(digits in 0.0..1.0_f64, power in 0..14, is_near_one: bool) {
            let small = digits * 0.1_f64.powi(power);
            let value = if is_near_one { 1.0 - small } else { small };
            let [lower, upper] = [-1.0, 1.0].map(|sign| outwards(value, sign).parse::<f64>().unwrap());
            proptest::prop_assert!(lower <= value && value <= upper && upper <= 1.0, "{lower} {value} {upper}");
            proptest::prop_assert!(upper - lower <= 1.001e-3 * value, "{lower} {value} {upper}");
        }
    }

    #[test]
    fn rounding_never_hides_a_rare_event() {
        let printed = [0.0, 1.0, 0.25, 0.012345, 3e-9, 1.0 - 3e-9].map(significant);
        assert_eq!(printed, ["0", "1", "0.2500", "0.01235", "3.000e-9", "0.999999997"]);
        assert_eq!(
            [1, 999, 1000, 1_234_567].map(|count| counted(count, "gate")),
            ["1 gate", "999 gates", "1,000 gates", "1,234,567 gates"]
        );
    }
}
