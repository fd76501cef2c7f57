//! The settings that every question shares: how a run starts, what is watched, and which sites fail.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::recording::TIME_UNITS;
use super::{NamedClock, Tie};
use crate::error::{Error, Result};
use crate::keyword::{keywords, serde_as_text};

/// How a design is run and watched. Start from the default and change fields.
///
/// A name is tried as it stands, then as a bus (`addr`, `addr[7:4]`), then as a pattern with `*` and `?`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Conditions {
    /// The clocks, where the design does not tell. The first is the main one.
    #[serde(rename = "clock")]
    pub clocks: Vec<NamedClock>,
    /// Inputs that are active in the first half of the warm-up, and never after.
    #[serde(rename = "reset")]
    pub resets: Vec<Reset>,
    /// Whether, on random inputs, the resets that are not named are found and treated alike; by default they are.
    /// Without this, every other input is a coin. `coverage` never looks for them.
    pub find_resets: bool,
    /// Inputs that are constant in the field, such as a scan enable. Patterns may contradict them only before `start`.
    #[serde(rename = "tie")]
    pub ties: Vec<Tie>,
    /// The state that the design and the waveform leave open.
    pub initial: Fill,
    /// What a constant X is, and an input where a waveform has X or Z.
    pub unknown: Fill,
    /// The first cycle, or pattern, with faults. Over cycles, it takes the place of the warm-up.
    pub start: Option<Moment>,
    /// The first cycle, or pattern, that is not run.
    pub stop: Option<Moment>,
    /// Whether a fault-free run that differs from its waveform is an error, as by default, or a warning.
    pub check: bool,
    /// The outputs or inner nets that count, each as `NAME` or `NAME when CONDITION`. By default, all outputs.
    pub observe: Vec<String>,
    /// Those that do not count.
    pub ignore: Vec<String>,
    /// The nets, instances or modules whose sites can fail. By default, all.
    pub only: Vec<String>,
    /// Those whose sites cannot.
    pub exclude: Vec<String>,
}

impl Default for Conditions {
    fn default() -> Self {
        Conditions {
            clocks: Vec::new(),
            resets: Vec::new(),
            find_resets: true,
            ties: Vec::new(),
            initial: Fill::Open,
            unknown: Fill::Open,
            start: None,
            stop: None,
            check: true,
            observe: Vec::new(),
            ignore: Vec::new(),
            only: Vec::new(),
            exclude: Vec::new(),
        }
    }
}

keywords! {
    /// What stands in for a value that nothing gives.
    #[derive(Default)]
    pub enum Fill("value") {
        /// Not known. Values are those with zeros, and results that change with other values say so.
        #[default]
        Open = "open",
        /// Always 0.
        Zero = "0",
        /// Always 1.
        One = "1",
        /// Fair coins.
        Random = "random",
    }
}

impl Conditions {
    /// Takes resets as the command spells them: each is `NET=V`, or `none` for "look for no others".
    pub fn set_resets(&mut self, spelled: &[String]) -> Result<()> {
        let (none, named): (Vec<_>, Vec<_>) = spelled.iter().partition(|text| text.trim().eq_ignore_ascii_case("none"));
        self.resets = named.into_iter().map(|text| text.parse()).collect::<Result<_>>()?;
        self.find_resets = none.is_empty();
        Ok(())
    }
}

impl Fill {
    /// That of the first run, unless it is drawn.
    pub(crate) fn value(self) -> Option<bool> {
        (self != Fill::Random).then_some(self == Fill::One)
    }
}

/// An input that resets the design.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Reset {
    /// The input.
    pub net: String,
    /// Its value while it resets.
    pub active: bool,
}

impl Reset {
    /// An input that resets while it has the value `active`.
    pub fn new(net: impl Into<String>, active: bool) -> Self {
        Reset { net: net.into(), active }
    }
}

impl FromStr for Reset {
    type Err = Error;

    /// Reads `NET=0` or `NET=1`.
    fn from_str(text: &str) -> Result<Self> {
        match text.rsplit_once('=').map(|(net, value)| (net.trim(), value.trim())) {
            Some((net, value @ ("0" | "1"))) => Ok(Reset::new(net, value == "1")),
            _ => Err(Error::options(format!(
                "`{text}` is no reset; write NET=1 or NET=0, with its active value, or none"
            ))),
        }
    }
}

impl fmt::Display for Reset {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}={}", self.net, u8::from(self.active))
    }
}

serde_as_text!(Reset);
serde_as_text!(Moment);
serde_as_text!(NamedClock);

/// A point of a trace.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Moment {
    /// A cycle, counted from 0.
    Cycle(u64),
    /// The first cycle of a waveform that ends at this time or later.
    Femtoseconds(u128),
}

impl FromStr for Moment {
    type Err = Error;

    /// Reads `100` or `1.5us`.
    fn from_str(text: &str) -> Result<Self> {
        let plain = text.trim().replace('_', "").replace(['µ', 'μ'], "u");
        let moment = plain.parse().ok().map(Moment::Cycle).or_else(|| femtoseconds(&plain).map(Moment::Femtoseconds));
        moment.ok_or_else(|| Error::options(format!("`{text}` is no cycle such as 100, and no time such as 1.5us")))
    }
}

/// In whole numbers, so that a time which is that of an edge is not rounded past it.
fn femtoseconds(text: &str) -> Option<u128> {
    let (amount, unit) = text.split_at(text.find(char::is_alphabetic)?);
    let unit = 1000_u128.pow(TIME_UNITS.iter().position(|known| known.eq_ignore_ascii_case(unit))? as u32);
    let (whole, fraction) = amount.trim().split_once('.').unwrap_or((amount.trim(), ""));
    let digits: u128 = [whole, fraction].concat().parse().ok()?;
    Some(digits.checked_mul(unit)?.div_ceil(10_u128.checked_pow(fraction.len() as u32)?))
}

impl fmt::Display for Moment {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Moment::Cycle(cycle) => write!(f, "{cycle}"),
            Moment::Femtoseconds(time) => f.write_str(&super::recording::in_largest_unit(time)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_cycles_and_times() {
        assert_eq!("1_000".parse::<Moment>().unwrap(), Moment::Cycle(1000));
        assert_eq!("1.5us".parse::<Moment>().unwrap(), Moment::Femtoseconds(1_500_000_000));
        assert_eq!("0.07 ns".parse::<Moment>().unwrap().to_string(), "70 ps");
        assert!(["", "1.5", "-3", "us", "3 days", "1e3"].iter().all(|text| text.parse::<Moment>().is_err()));
    }
}
