//! What drives a circuit, and what is watched: random coins, the user's vectors, testers' logs.

pub(crate) mod bits;
mod check;
mod conditions;
mod cut;
pub(crate) mod literal;
pub(crate) mod log;
mod observer;
mod patterns;
pub(crate) mod recording;
mod resets;
pub(crate) mod scan;
mod stimulus;
mod strobe;
mod ties;
mod time;
pub(crate) mod unknown;
pub(crate) mod vectors;

pub use conditions::{Conditions, Fill, Moment, Reset};
pub(crate) use cut::Cut;
pub(crate) use observer::{Observer, Point, Watched};
pub use patterns::Patterns;
pub(crate) use stimulus::Stimulus;
pub(crate) use strobe::Strobe;
pub use ties::Tie;
pub(crate) use ties::Ties;
pub use time::clocks::NamedClock;
pub(crate) use time::clocks::{Clock, Clocks};
pub(crate) use time::field::{BringUp, Field};
pub(crate) use time::schedule::{Access, Drive, Pulse, Schedule, Start};
pub(crate) use time::script::{OpenValues, Script, WarmUp};
pub(crate) use time::starts::Starts;
pub(crate) use time::trace::{Segment, Trace};
pub(crate) use vectors::{Vectors, substream};

use crate::netlist::Netlist;
use crate::stats::Notes;

/// What the user said of a run's inputs. `cut` and `script` check it against a netlist.
#[derive(Clone, Copy)]
pub(crate) struct Workload<'a> {
    pub probabilities: &'a [(String, f64)],
    pub patterns: Option<&'a Patterns>,
    pub conditions: &'a Conditions,
    pub seed: u64,
}

impl Workload<'_> {
    /// A result carries what the readers of its netlist and its waveform had to remark.
    fn note_files(&self, netlist: &Netlist, notes: &mut Notes) {
        let warnings = netlist.warnings().iter().chain(self.patterns.iter().flat_map(|patterns| patterns.warnings()));
        notes.file_warnings = warnings.cloned().collect();
    }
}
