//! Inputs that are constant in the field, such as a scan enable.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::fmt;
use std::ops::Range;
use std::str::FromStr;

use super::{Clocks, Patterns, Trace, Workload, bits, literal};
use crate::error::{Error, Remedy, Result, listed};
use crate::index::{Id, InputId};
use crate::keyword::serde_as_text;
use crate::netlist::{Netlist, NodeId};
use crate::pattern::{select, split_bit, unmatched};
use crate::stats::{Assumed, Notes};

/// An input that is constant in the field. Parse one from `NET=V`, or from `BUS=8'h80`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Tie {
    net: String,
    value: String,
}

impl Tie {
    /// Holds an input, or all that a pattern fits, at one value.
    pub fn new(net: impl Into<String>, value: bool) -> Self {
        Tie { net: net.into(), value: u8::from(value).to_string() }
    }

    /// For the questions that take probabilities and no [`Conditions`](crate::Conditions): those probabilities, with 0
    /// or 1 for the tied inputs.
    pub fn in_probabilities(ties: &[Tie], netlist: &Netlist, given: &[(String, f64)]) -> Result<Vec<(String, f64)>> {
        Ok(Ties::new(netlist, ties)?.in_probabilities(netlist, given))
    }

    /// The inputs that it names, each with its value.
    fn resolved(&self, netlist: &Netlist) -> Result<Vec<(InputId, bool)>> {
        let (Tie { net, value }, inputs) = (self, netlist.primary_inputs());
        let position =
            |node: NodeId| inputs.binary_search(&node).ok().filter(|_| netlist.memory_behind(node).is_none());
        let named = inputs.iter().filter_map(|&node| Some((netlist.name_of(node), position(node)?)));
        let mut found = match netlist.find(net).map(position) {
            Some(Some(input)) => vec![(net.as_str(), input)],
            Some(None) => return Err(Error::input(format!("`{net}` is no input of the design"))),
            None => select(net, named.clone()),
        };
        if found.is_empty() {
            return Err(unmatched(net, "input", named.map(|(name, _)| name)));
        }
        let is_bus = found.len() > 1 && !net.contains(['*', '?']);
        if !is_bus || value == "0" {
            let bit = literal::value(value, 1).and_then(|bits| bits[0]);
            let bit = bit.ok_or_else(|| Error::options("an input is tied to 0 or to 1"))?;
            return Ok(found.into_iter().map(|(_, input)| (InputId::new(input), bit)).collect());
        }
        found.sort_by_key(|&(name, _)| std::cmp::Reverse(split_bit(name).map(|(_, index)| index)));
        // A number that cannot be binary is decimal.
        let is_decimal = value.bytes().all(|digit| digit.is_ascii_digit()) && value.bytes().any(|digit| digit > b'1');
        let (width, number) = (found.len(), if is_decimal { format!("'d{value}") } else { value.clone() });
        let bits = literal::value(&number, width).and_then(|bits| bits.into_iter().collect::<Option<Vec<bool>>>());
        let bits = bits.ok_or_else(|| {
            Error::options(format!(
                "`{net}` takes {width} binary digits, or a number of that size as in 0x1 or {width}'d1"
            ))
        })?;
        Ok(found.into_iter().map(|(_, input)| InputId::new(input)).zip(bits).collect())
    }
}

impl FromStr for Tie {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text.rsplit_once('=').map(|(net, value)| (net.trim(), value.trim())) {
            Some((net, value)) if !net.is_empty() && !value.is_empty() => {
                Ok(Tie { net: net.to_owned(), value: value.to_owned() })
            }
            _ => Err(Error::options(format!("`{text}` is no tie; write NET=0 or NET=1"))),
        }
    }
}

impl fmt::Display for Tie {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}={}", self.net, self.value)
    }
}

serde_as_text!(Tie);

/// The value of each tied input of a netlist.
#[derive(Clone, Default)]
pub(crate) struct Ties(BTreeMap<InputId, bool>);

impl Ties {
    pub fn new(netlist: &Netlist, ties: &[Tie]) -> Result<Self> {
        let mut values = BTreeMap::new();
        for tie in ties {
            let blamed = |error: Error| error.within(format!("the tie {tie}")).or(Remedy::With("tie", "give another"));
            for (input, value) in tie.resolved(netlist).map_err(blamed)? {
                if values.insert(input, value) == Some(!value) {
                    return Err(blamed(Error::options(format!("`{}` is tied to both values", name(netlist, input)))));
                }
            }
        }
        Ok(Ties(values))
    }

    pub fn get(&self, input: usize) -> Option<bool> {
        self.0.get(&InputId::new(input)).copied()
    }

    pub fn has(&self, netlist: &Netlist, node: NodeId) -> bool {
        netlist.primary_inputs().binary_search(&node).is_ok_and(|input| self.get(input).is_some())
    }

    pub fn iter(&self) -> impl Iterator<Item = (InputId, bool)> {
        self.0.iter().map(|(&input, &value)| (input, value))
    }

    /// A tie takes the place of a probability, since a file of those often has every input.
    pub fn in_probabilities(&self, netlist: &Netlist, given: &[(String, f64)]) -> Vec<(String, f64)> {
        let others = given.iter().filter(|(name, _)| !netlist.find(name).is_some_and(|node| self.has(netlist, node)));
        others
            .cloned()
            .chain(self.iter().map(|(input, value)| (name(netlist, input).to_owned(), value.into())))
            .collect()
    }

    /// A clock that is tied, as that of a test port is in the field, is a clock no longer.
    pub(super) fn stop_clocks(&self, netlist: &Netlist, clocks: &mut Clocks) -> Result<()> {
        let Some(main) = clocks.main() else { return Ok(()) };
        clocks.0.retain(|clock| !self.has(netlist, clock.node));
        let cause = || format!("`{}` is tied, and is the clock without which nothing runs", netlist.name_of(main.node));
        clocks.main().map(|_| ()).ok_or_else(|| Error::options(cause()).or(Remedy::LeaveOut("tie")))
    }

    /// The patterns with a constant column for each tied input. Those in the `window` must not contradict it.
    pub(super) fn in_patterns<'p>(
        &self,
        netlist: &Netlist,
        patterns: &'p Patterns,
        window: &Range<u64>,
    ) -> Result<Cow<'p, Patterns>> {
        let (mut tied, length) = (Cow::Borrowed(patterns), patterns.len() as u64);
        for (input, value) in self.iter() {
            let is_own = |(own, _): &(String, _)| netlist.find(own) == Some(netlist.primary_inputs()[input]);
            let (constant, at) = (bits::from_fn(length, |_| value), patterns.columns.iter().position(is_own));
            let Some(at) = at else {
                tied.to_mut().columns.push((name(netlist, input).to_owned(), constant));
                continue;
            };
            let unknown = patterns.recording.iter().flat_map(|recording| &recording.unknown).find(|own| is_own(own));
            let wrong = contradictions(&patterns.columns[at].1, value, unknown.map(|own| &own.1[..]), length);
            refuse(netlist, (input, value), &wrong, window.clone(), "pattern")?;
            let tied = tied.to_mut();
            tied.columns[at].1 = constant;
            if let Some(recording) = tied.recording.as_mut().filter(|_| unknown.is_some()) {
                std::sync::Arc::make_mut(recording).unknown.retain(|own| !is_own(own));
            }
        }
        Ok(tied)
    }

    /// Gives the tied inputs their values wherever the patterns give none. From the cycle `start` on, the patterns must
    /// not contradict them. Returns the first cycle from which they never do.
    pub(super) fn in_trace(
        &self,
        netlist: &Netlist,
        trace: &mut Trace,
        patterns: &Patterns,
        start: u64,
    ) -> Result<u64> {
        let (given, unknown, mut kept_from) = (patterns.columns_for(netlist)?, trace.unknown_inputs(netlist), 0);
        for (input, value) in self.iter() {
            let is_open = match given[input] {
                Some(_) => unknown.iter().find(|own| own.0 == input.index()).map(|own| own.1.clone()),
                None => Some(bits::from_fn(trace.cycles, |_| true)),
            };
            let in_steps = trace.steps.iter().flatten().filter(|(node, _)| *node == netlist.primary_inputs()[input]);
            for column in in_steps.map(|(_, column)| column).chain([&trace.columns[input]]) {
                let wrong = contradictions(column, value, is_open.as_deref(), trace.cycles);
                refuse(netlist, (input, value), &wrong, start..trace.cycles, "cycle")?;
                kept_from = kept_from.max(bits::last(&wrong).map_or(0, |last| last + 1));
            }
            if let Some(is_open) = is_open {
                let filled =
                    |word: usize, known: u64| if value { known | is_open[word] } else { known & !is_open[word] };
                trace.change(netlist, input.index(), filled);
            }
        }
        Ok(kept_from)
    }
}

fn name(netlist: &Netlist, input: InputId) -> &str {
    netlist.name_of(netlist.primary_inputs()[input])
}

/// The rows in which a column is known, and does not have that value.
fn contradictions(column: &[u64], value: bool, unknown: Option<&[u64]>, rows: u64) -> Vec<u64> {
    let is_unknown = |word: usize| unknown.and_then(|own| own.get(word)).copied().unwrap_or(0);
    bits::from_words(rows, |word| (column[word] ^ u64::from(value).wrapping_neg()) & !is_unknown(word))
}

fn refuse(
    netlist: &Netlist,
    (input, value): (InputId, bool),
    wrong: &[u64],
    rows: Range<u64>,
    row: &str,
) -> Result<()> {
    let Some(first) = bits::first(&bits::slice(wrong, rows.clone())).map(|at| rows.start + at) else { return Ok(()) };
    let (name, tied, found) = (name(netlist, input), u8::from(value), u8::from(!value));
    let cause = format!("the patterns contradict the tie {name}={tied}, with a {found} in {row} {first}");
    Err(Error::input(cause).or(Remedy::With("start", "begin after a set-up")).or(Remedy::LeaveOut("tie")))
}

impl Workload<'_> {
    /// The user's ties, which become an assumption of the result.
    pub(super) fn ties(&self, netlist: &Netlist, notes: &mut Notes) -> Result<Ties> {
        let (conditions, ties) = (self.conditions, Ties::new(netlist, &self.conditions.ties)?);
        let resets = conditions.resets.iter().map(|reset| (&reset.net, "reset"));
        for (net, role) in resets.chain(conditions.clocks.iter().map(|clock| (&clock.net, "clock"))) {
            if netlist.find(net).is_some_and(|node| ties.has(netlist, node)) {
                return Err(
                    Error::options(format!("`{net}` is tied, and also named as a {role}")).or(Remedy::LeaveOut("tie"))
                );
            }
        }
        if !conditions.ties.is_empty() {
            notes
                .assumptions
                .add(Assumed::Ties, format!("inputs are constant in the field: {}", listed(&conditions.ties)));
        }
        Ok(ties)
    }
}
