//! Times are whole femtoseconds, so that two paths of equal length tie and sums do not depend on their order.

use std::fmt;
use std::str::FromStr;

use crate::error::{Error, Result};
use crate::workload::recording::TIME_UNITS;

/// Signed, as a hold time may be negative.
pub(crate) type Femtoseconds = i64;

const PICOSECOND: f64 = 1e3;
/// One second.
pub(crate) const LONGEST: Femtoseconds = 1_000_000_000_000_000;

/// A length of time, from 0 to one second, in whole femtoseconds.
///
/// ```
/// use errprop::Time;
///
/// assert_eq!("1.2ns".parse::<Time>()?, Time::from_picoseconds(1200.0)?);
/// assert_eq!("80".parse::<Time>()?.to_string(), "80 ps");
/// # Ok::<(), errprop::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Time(pub(crate) Femtoseconds);

impl Time {
    /// The nearest time to so many picoseconds.
    pub fn from_picoseconds(picoseconds: f64) -> Result<Time> {
        Time::checked(picoseconds * PICOSECOND, &format!("{picoseconds} ps"))
    }

    /// Its length in picoseconds.
    pub fn picoseconds(self) -> f64 {
        self.0 as f64 / PICOSECOND
    }

    fn checked(femtoseconds: f64, text: &str) -> Result<Time> {
        match in_femtoseconds(femtoseconds) {
            _ if femtoseconds < 0.0 => Err(Error::options(format!("the time `{text}` is negative"))),
            Some(time) => Ok(Time(time)),
            None => Err(Error::options(format!("the time `{text}` is not between 0 and one second"))),
        }
    }

    /// Reads a number with a unit. Without one, it counts in `bare` femtoseconds.
    pub(crate) fn parse(text: &str, bare: f64) -> Result<Time> {
        let text = text.trim();
        let (amount, name) = text.split_at(text.trim_end_matches(char::is_alphabetic).len());
        let Ok(amount) = amount.trim().parse::<f64>() else {
            return Err(Error::options(format!("`{text}` is no time such as 80ps or 1.2ns")));
        };
        let known = TIME_UNITS.join(", ");
        let unknown = || Error::options(format!("unknown unit of time `{name}` in `{text}`; use one of {known}"));
        Time::checked(amount * if name.is_empty() { bare } else { unit(name).ok_or_else(unknown)? }, text)
    }
}

/// The femtoseconds in the unit of that name.
pub(crate) fn unit(name: &str) -> Option<f64> {
    let name = name.replace(['µ', 'μ'], "u");
    let position = TIME_UNITS.iter().position(|known| known.eq_ignore_ascii_case(&name))?;
    Some(1000_u64.pow(position as u32) as f64)
}

/// Rounded, if it is at most a second either way.
pub(crate) fn in_femtoseconds(time: f64) -> Option<Femtoseconds> {
    (time.abs() <= LONGEST as f64).then(|| time.round() as Femtoseconds)
}

impl FromStr for Time {
    type Err = Error;

    /// Reads `80ps` or `1.2 ns`. A bare number is picoseconds.
    fn from_str(text: &str) -> Result<Time> {
        Time::parse(text, PICOSECOND)
    }
}

impl fmt::Display for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let position = (self.0.checked_ilog10().unwrap_or(0) / 3).clamp(1, TIME_UNITS.len() as u32 - 1);
        write!(f, "{} {}", self.0 as f64 / 1000_u64.pow(position) as f64, TIME_UNITS[position as usize])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_units_and_says_what_is_wrong() {
        for (text, femtoseconds) in [("80", 80_000), ("0.07 NS", 70_000), ("1e-9s", 1_000_000), ("2µs", 2_000_000_000)]
        {
            assert_eq!(text.parse::<Time>().unwrap(), Time(femtoseconds));
        }
        for (text, cause) in [("-5ps", "negative"), ("5 parsec", "`parsec`"), ("nan", "no time"), ("2s", "one second")]
        {
            assert!(text.parse::<Time>().unwrap_err().message().contains(cause), "{text}");
        }
        assert_eq!([0, 500, 1_250_000].map(|time| Time(time).to_string()), ["0 ps", "0.5 ps", "1.25 ns"]);
    }
}
