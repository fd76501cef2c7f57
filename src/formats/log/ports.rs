//! The inputs and outputs of a netlist, as a log names them.

use std::cell::OnceCell;

use foldhash::HashMap;

use crate::error::did_you_mean;
use crate::formats::table::columns::Columns;
use crate::formats::table::inputs::{folded, split_range};
use crate::netlist::Netlist;
use crate::workload::log::{Column, Log};

/// A netlist's scan inputs and outputs, numbered in a row.
pub(super) struct Ports<'n> {
    pub netlist: &'n Netlist,
    pub names: Vec<&'n str>,
    pub inputs: usize,
    by_name: HashMap<&'n str, Vec<usize>>,
    /// The names of ports and buses by their folded form. None where several have the same.
    by_folded_name: OnceCell<HashMap<String, Option<&'n str>>>,
    /// The index and name of each bit, the highest index first.
    buses: OnceCell<HashMap<&'n str, Vec<(i64, &'n str)>>>,
}

impl<'n> Ports<'n> {
    pub fn of(netlist: &'n Netlist) -> Self {
        let inputs = netlist.scan_inputs().iter().map(|&node| netlist.name_of(node));
        let names: Vec<&str> = inputs.chain(netlist.scan_outputs().iter().map(|output| output.name.as_str())).collect();
        let mut by_name: HashMap<&str, Vec<usize>> = HashMap::default();
        names.iter().enumerate().for_each(|(port, name)| by_name.entry(name).or_default().push(port));
        Ports {
            netlist,
            names,
            inputs: netlist.scan_inputs().len(),
            by_name,
            by_folded_name: OnceCell::new(),
            buses: OnceCell::new(),
        }
    }

    /// A name as the netlist spells it: itself, or else the only port or bus that differs from it in letter case alone.
    pub fn spelled<'a>(&'a self, name: &'a str) -> &'a str {
        if self.has(name) || self.netlist.find(name).is_some() || self.buses().contains_key(name) {
            return name;
        }
        let by_folded_name = self.by_folded_name.get_or_init(|| {
            let mut unique = HashMap::default();
            for &own in self.by_name.keys().chain(self.buses().keys()) {
                let known = unique.entry(folded(own)).or_insert(Some(own));
                *known = known.filter(|&known| known == own);
            }
            unique
        });
        by_folded_name.get(&folded(name)).copied().flatten().unwrap_or(name)
    }

    fn buses(&self) -> &HashMap<&'n str, Vec<(i64, &'n str)>> {
        self.buses.get_or_init(|| {
            let mut buses: HashMap<&str, Vec<_>> = HashMap::default();
            for &name in self.by_name.keys() {
                if let (base, Some((index, _))) = split_range(name) {
                    buses.entry(base).or_default().push((index, name));
                }
            }
            buses.values_mut().for_each(|bits| bits.sort_unstable_by(|one, other| other.cmp(one)));
            buses
        })
    }

    /// The names of the ports that a column holds, from left to right: one, or the bits of a bus or of its range.
    pub fn under<'a>(&'a self, heading: &'a str) -> Vec<&'a str> {
        let (name, (base, range)) = (self.spelled(heading), split_range(heading));
        if self.has(name) {
            return vec![name];
        }
        let (left, right) = range.unwrap_or((i64::MAX, i64::MIN));
        let bits = self.buses().get(self.spelled(base)).into_iter().flatten();
        let bits = bits.filter(|(index, _)| (left.min(right)..=left.max(right)).contains(index)).map(|&(_, name)| name);
        if left < right { bits.rev().collect() } else { bits.collect() }
    }

    pub fn len(&self) -> usize {
        self.names.len()
    }

    /// The ports of that name. A net can be an input and an output.
    pub fn named(&self, name: &str) -> &[usize] {
        self.by_name.get(name).map_or(&[], Vec::as_slice)
    }

    pub fn outputs_named(&self, name: &str) -> &[usize] {
        let ports = self.named(name);
        &ports[ports.partition_point(|&port| port < self.inputs)..]
    }

    pub fn has(&self, name: &str) -> bool {
        !self.named(name).is_empty()
    }

    pub fn unknown(&self, name: &str) -> String {
        let hint = did_you_mean(name, self.names.iter().copied());
        match self.netlist.find(name) {
            Some(_) => format!("`{name}` is a net of {}, but not one of its inputs or outputs", self.netlist.name()),
            None => format!("{} has no input or output `{name:.60}`{hint}", self.netlist.name()),
        }
    }

    /// The first input that reaches an output and is not given.
    pub fn missing(&self, is_given: impl Fn(usize) -> bool) -> Option<&'n str> {
        let mut absent = (0..self.inputs).filter(|&port| !is_given(port)).peekable();
        let is_live = absent.peek().map(|_| self.netlist.live_nodes())?;
        absent.find(|&port| is_live[self.netlist.scan_inputs()[port].index()]).map(|port| self.names[port])
    }

    /// The log whose `columns` belong to the ports in `port_of`.
    pub fn log(&self, columns: Columns, port_of: &[Option<usize>], is_pass_fail: bool, has_inputs: bool) -> Log {
        let tests = columns.rows();
        let mut by_port: Vec<Option<Column>> = vec![None; self.len()];
        for (column, &port) in columns.finish().into_iter().zip(port_of) {
            port.into_iter().zip([column]).for_each(|(port, column)| by_port[port] = Some(column));
        }

        let named = |(column, &name): (Option<Column>, &&str)| match column {
            Some(column) => Column { name: name.to_owned(), ..column },
            None => Column::unknown(name, tests),
        };
        let mut inputs: Vec<Column> = by_port.into_iter().zip(&self.names).map(named).collect();
        let outputs = inputs.split_off(self.inputs);
        Log { tests, is_pass_fail, inputs: has_inputs.then_some(inputs), outputs, ..Log::default() }
    }
}
