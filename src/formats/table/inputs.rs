//! The inputs and flip-flops of a netlist, as the headings of a table name them.

use foldhash::{HashMap, HashSet};

use crate::error::Result;
use crate::formats::reach::with_fan_in;
use crate::netlist::Netlist;
use crate::source::limits::MAX_NESTING;
use crate::workload::{Patterns, Ties};

/// A name without its index or range, and the left and right end of that.
pub(crate) fn split_range(name: &str) -> (&str, Option<(i64, i64)>) {
    let split = || {
        let (base, range) = name.strip_suffix(']')?.rsplit_once('[')?;
        let (left, right) = range.split_once(':').unwrap_or((range, range));
        Some((
            base.trim_end(),
            Some((left.trim().parse::<i32>().ok()?.into(), right.trim().parse::<i32>().ok()?.into())),
        ))
    };
    split().unwrap_or((name, None))
}

/// Without letter case and escapes, and with one spelling of hierarchy and indices.
pub(crate) fn folded(name: &str) -> String {
    let plain = name.chars().filter(|&letter| letter != '\\').map(|letter| match letter {
        '/' => '.',
        '(' => '[',
        ')' => ']',
        _ => letter.to_ascii_lowercase(),
    });
    plain.collect::<String>().replace(".[", "[")
}

/// A folded name, and then what is left of it without one scope after another.
fn unscoped(name: &str) -> impl Iterator<Item = &str> {
    std::iter::successors(Some(name), |name| name.split_once('.').map(|(_, inner)| inner)).take(MAX_NESTING)
}

/// Names by their folded form. None where several have the same.
type Folded<'n> = HashMap<String, Option<&'n str>>;

/// The primary inputs and flip-flops of a netlist, by their positions among its scan inputs.
pub(crate) struct Inputs<'n> {
    pub netlist: &'n Netlist,
    pub names: Vec<&'n str>,
    pub primary: usize,
    /// The primary inputs that reach an output or a flip-flop.
    pub is_needed: Vec<bool>,
    /// Those that are tied need no column, and have none in the patterns unless the file has one.
    pub ties: Ties,
    /// The index and position of each bit, the highest index first.
    buses: HashMap<&'n str, Vec<(i64, usize)>>,
    by_name: HashMap<&'n str, usize>,
    /// The outputs, and their buses.
    outputs: HashSet<&'n str>,
    /// All of these names, and the same without some of their scopes.
    whole: Folded<'n>,
    inner: Folded<'n>,
}

impl<'n> Inputs<'n> {
    pub fn of(netlist: &'n Netlist) -> Self {
        let is_live = with_fan_in(netlist, |_| false);
        let (nodes, primary) = (netlist.scan_inputs(), netlist.primary_inputs().len());
        let names: Vec<&str> = nodes.iter().map(|&node| netlist.name_of(node)).collect();
        let mut buses: HashMap<&str, Vec<_>> = HashMap::default();
        for (position, name) in names.iter().enumerate() {
            if let (base, Some((index, _))) = split_range(name) {
                buses.entry(base).or_default().push((index, position));
            }
        }
        buses.values_mut().for_each(|bits| bits.sort_unstable_by(|a, b| b.cmp(a)));
        let is_needed = nodes.iter().enumerate().map(|(at, node)| at < primary && is_live[node.index()]).collect();
        let outputs =
            netlist.scan_outputs().iter().flat_map(|output| [output.name.as_str(), split_range(&output.name).0]);

        let (mut whole, mut inner) = (Folded::default(), Folded::default());
        for name in names.iter().copied().chain(netlist.outputs()).map(|name| split_range(name).0) {
            for (depth, key) in unscoped(&folded(name)).enumerate() {
                let unique =
                    if depth == 0 { &mut whole } else { &mut inner }.entry(key.to_owned()).or_insert(Some(name));
                *unique = unique.filter(|&known| known == name);
            }
        }
        let by_name = names.iter().copied().zip(0..).collect();
        Inputs {
            netlist,
            by_name,
            names,
            primary,
            is_needed,
            ties: Ties::default(),
            buses,
            outputs: outputs.collect(),
            whole,
            inner,
        }
    }

    /// The heading as the netlist spells it: itself, or else the only port or flip-flop that differs from it in
    /// letter case and scope alone.
    pub fn respelled(&self, heading: &str) -> String {
        let base = split_range(heading).0;
        if self.netlist.find(heading).is_some() || self.buses.contains_key(base) || self.is_output(base) {
            return heading.to_owned();
        }
        let key = folded(heading);
        let key_base = split_range(&key).0;
        let found = unscoped(key_base).find_map(|name| self.whole.get(name)).or_else(|| self.inner.get(key_base));
        found.copied().flatten().map_or_else(|| heading.to_owned(), |name| format!("{name}{}", &key[key_base.len()..]))
    }

    pub fn is_output(&self, name: &str) -> bool {
        self.outputs.contains(name)
    }

    /// The inputs that a column of exactly this name holds, from left to right.
    pub fn under(&self, heading: &str) -> Vec<usize> {
        if let Some(&position) = self.by_name.get(heading) {
            return vec![position];
        }
        let (base, range) = split_range(heading);
        let (left, right) = range.unwrap_or((i64::MAX, i64::MIN));
        let bits = self.buses.get(base).into_iter().flatten();
        let bits = bits.filter(|(index, _)| (left.min(right)..=left.max(right)).contains(index));
        let mut positions: Vec<usize> = bits.map(|&(_, position)| position).collect();
        if left < right {
            positions.reverse();
        }
        positions
    }

    /// The first input that is needed, but not `given`.
    pub fn missing(&self, given: &[bool]) -> Option<&'n str> {
        (0..self.primary)
            .find(|&at| self.is_needed[at] && !given[at] && self.ties.get(at).is_none())
            .map(|at| self.names[at])
    }

    /// Takes vectors with a value for every position, and keeps the inputs and the `given` flip-flops.
    pub fn collector(&self, given: &[bool]) -> Collector {
        let is_kept = |&at: &usize| given[at] || (at < self.primary && self.ties.get(at).is_none());
        let kept: Vec<usize> = (0..self.names.len()).filter(is_kept).collect();
        Collector { patterns: Patterns::new(kept.iter().map(|&at| self.names[at])), kept, vector: Vec::new() }
    }
}

pub(crate) struct Collector {
    pub patterns: Patterns,
    kept: Vec<usize>,
    vector: Vec<bool>,
}

impl Collector {
    pub fn push(&mut self, value: impl Fn(usize) -> bool) -> Result<()> {
        self.vector.clear();
        self.vector.extend(self.kept.iter().map(|&at| value(at)));
        self.patterns.push(&self.vector)
    }

    /// Up to 64 vectors, as a word for each input. Only the last call may have fewer.
    pub fn push_words(&mut self, vectors: usize, words: &[u64]) {
        self.patterns.columns.iter_mut().zip(&self.kept).for_each(|((_, column), &at)| column.push(words[at]));
        self.patterns.len += vectors;
    }
}
