//! Values that nobody gave: inputs at X or Z, constant X, and state that neither the design nor a waveform sets.
//!
//! The engines know only 0 and 1. So a result is computed with zeros for these values, and again with other *fills*.
//! A result that changes from fill to fill certainly depends on them. One that does not is taken not to.

use std::borrow::Cow;

use super::{Fill, Vectors, Workload, substream};
use crate::netlist::{Editor, Netlist, NodeId};
use crate::stats::{Assumed, Notes};

/// A run is so quick that more fills cost less than starting the program if it has at most so many nodes,
const SMALL_NODES: usize = 200;
/// and evaluates at most so many words,
const SMALL_WORK: f64 = (1 << 22) as f64;
/// and has at most so many sources of unknown values.
const FEW_SOURCES: usize = 8;
/// The stream of a seed that draws the values of constants.
const CONSTANTS_STREAM: u64 = u64::MAX - 4;

/// The inputs, flip-flops and constants that have ones for their unknown values, in rising order.
pub(crate) struct Ones(Vec<NodeId>);

impl Ones {
    pub fn has(&self, source: NodeId) -> bool {
        self.0.binary_search(&source).is_ok()
    }

    /// Tells this fill from all others.
    pub fn name(&self) -> String {
        format!("ones {:?}", Vec::from_iter(self.0.iter().map(|source| source.index())))
    }

    /// The netlist with its constants filled in.
    pub fn netlist<'a>(&self, netlist: &'a Netlist) -> Cow<'a, Netlist> {
        let mut ones = constants(netlist).into_iter().filter(|&constant| self.has(constant)).peekable();
        if ones.peek().is_none() {
            return Cow::Borrowed(netlist);
        }
        let mut editor = Editor::new(netlist);
        ones.for_each(|constant| editor.set_constant(constant, true));
        Cow::Owned(editor.finish())
    }
}

/// The fills to try after the zeros. `work` is the number of times that a run evaluates each node on a word.
///
/// The first is all ones. A small run also gets two for each bit of the sources' numbers, so that any two sources
/// take all four pairs of values.
pub(crate) fn further_fills(mut sources: Vec<NodeId>, netlist: &Netlist, work: f64) -> Vec<Ones> {
    sources.sort_unstable();
    sources.dedup();
    let nodes = netlist.node_count();
    let is_small = nodes <= SMALL_NODES && work * nodes as f64 <= SMALL_WORK && sources.len() <= FEW_SOURCES;
    let bits = if is_small { sources.len().next_power_of_two().ilog2() } else { 0 };
    let half = |bit: u32, value: usize| {
        Ones(sources.iter().enumerate().filter(|(at, _)| at >> bit & 1 == value).map(|(_, &source)| source).collect())
    };
    let halves = (0..bits).flat_map(|bit| [half(bit, 0), half(bit, 1)]);
    (!sources.is_empty()).then(|| Ones(sources.clone())).into_iter().chain(halves).collect()
}

/// The constants that stand for X, and that something depends on.
fn constants(netlist: &Netlist) -> Vec<NodeId> {
    let is_live = std::cell::LazyCell::new(|| netlist.live_in_time());
    netlist.unknown_constants().filter(|constant| is_live[constant.index()]).collect()
}

impl Workload<'_> {
    /// The constants whose value is open.
    pub fn open_constants(&self, netlist: &Netlist) -> Vec<NodeId> {
        if self.conditions.unknown == Fill::Open { constants(netlist) } else { Vec::new() }
    }

    /// The netlist with the values that the user chose for its constants at X.
    pub fn with_constants<'n>(&self, netlist: &'n Netlist, notes: &mut Notes) -> Cow<'n, Netlist> {
        let (mut constants, fill) = (constants(netlist), self.conditions.unknown);
        if !constants.is_empty() {
            notes
                .assumptions
                .add(Assumed::UnknownInputs, format!("constants at X {}: {}", fill.in_words(), constants.len()));
        }
        let drawn = |node: NodeId| substream(substream(self.seed, CONSTANTS_STREAM), node.index() as u64) & 1 == 1;
        constants.retain(|&constant| fill.value().unwrap_or_else(|| drawn(constant)));
        constants.sort_unstable();
        Ones(constants).netlist(netlist)
    }
}

impl Fill {
    /// A word of the values that it puts into a column.
    pub(super) fn word(self, seed: u64, column: usize, word: usize) -> u64 {
        match self.value() {
            Some(value) => u64::from(value).wrapping_neg(),
            None => Vectors::Random { seed, probabilities: &[] }.column_word(column, word as u64),
        }
    }

    /// The predicate of an assumption.
    pub(crate) fn in_words(self) -> String {
        if self == Fill::Open { "are unknown".to_owned() } else { format!("are taken as {self}") }
    }
}
