//! What is known of a chip's timing, and of the pulses that particles cause in it.

use crate::error::{Error, Result};
use crate::formats::DelaySources;
use crate::solve::timed::{GlitchSetup, Width};
use crate::timing::{Delays, Time};

/// The shares of a mixture may miss 1 by this much, as `0.33,0.33,0.33` does.
const SLACK: f64 = 0.011;

/// One width of glitch in a mixture.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Pulse {
    /// For how long the gate's output is inverted.
    pub width: Time,
    /// The share of the strikes that have this width.
    pub share: f64,
}

impl Pulse {
    /// A width that this share of the strikes have.
    pub fn new(width: Time, share: f64) -> Pulse {
        Pulse { width, share }
    }

    /// Reads `80ps`, or a mixture such as `50ps:0.7,200ps:30%`.
    pub fn mixture(text: &str) -> Result<Vec<Pulse>> {
        let pulse = |part: &str| {
            let Some((width, share)) = part.split_once(':') else {
                if text.contains(',') {
                    return Err(Error::options(format!(
                        "`{part}` has no share; write a mixture as 50ps:0.7,200ps:0.3"
                    )));
                }
                return Ok(Pulse::new(part.parse()?, 1.0));
            };
            let number = share.trim().replace('%', "e-2").parse();
            Ok(Pulse::new(
                width.parse()?,
                number.map_err(|_| Error::options(format!("`{share}` is no share such as 0.7")))?,
            ))
        };
        text.split(',').map(pulse).collect()
    }
}

/// The clock, the glitches and the delays. Make one with [`Glitches::new`] and change fields.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Glitches {
    /// The time between two clock edges.
    pub period: Time,
    /// Their shares add up to 1.
    pub pulses: Vec<Pulse>,
    /// The setup plus hold time of every flip-flop and output. By default it is that of the SDF or library, else 0.
    pub window: Option<Time>,
    /// Where the delays come from.
    pub delays: DelaySources,
}

impl Glitches {
    /// Glitches of one width.
    pub fn new(period: Time, width: Time, delays: DelaySources) -> Glitches {
        Glitches { period, pulses: vec![Pulse::new(width, 1.0)], window: None, delays }
    }

    pub(crate) fn check(&self) -> Result<()> {
        let whole: f64 = self.pulses.iter().map(|pulse| pulse.share).sum();
        let cause = if self.period.0 == 0 {
            "the period must be longer than 0".to_owned()
        } else if self.pulses.iter().any(|pulse| pulse.width.0 == 0) {
            "a pulse must be longer than 0".to_owned()
        } else if let Some(Pulse { width, share }) =
            self.pulses.iter().find(|pulse| !(0.0..=1.0).contains(&pulse.share))
        {
            format!("the share {share} of the pulse of {width} is not between 0 and 1")
        } else if (whole - 1.0).abs() > SLACK {
            format!("the shares of the pulses add up to {}, not to 1", whole as f32)
        } else {
            return Ok(());
        };
        Err(Error::options(cause))
    }

    pub(crate) fn timing<'a>(&self, delays: &'a Delays) -> GlitchSetup<'a> {
        let whole: f64 = self.pulses.iter().map(|pulse| pulse.share).sum();
        let widths =
            self.pulses.iter().map(|pulse| Width { time: pulse.width.0, share: pulse.share / whole }).collect();
        GlitchSetup { delays, period: self.period.0, widths, window: self.window.map(|window| window.0) }
    }
}
