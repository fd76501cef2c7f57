//! What to take from a waveform, settled from its declarations before any value is read.

use std::collections::BTreeSet;

use foldhash::HashMap;

use super::clock::{Clocking, MainClock};
use super::header::{Header, SignalId, Variable};
use super::names::{Binding, Bit, Role, Targets};
use super::{Purpose, Request, scope};
use crate::error::{Result, Warning};
use crate::formats::{listed, reach};

/// A bit whose values are kept.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Slot(pub usize);

#[derive(Clone, Copy)]
pub(super) struct Tap {
    pub from_right: usize,
    pub slot: Slot,
}

/// A port or flip-flop of the design, and where the waveform has it.
pub(super) struct Column {
    pub name: String,
    pub role: Role,
    pub is_needed: bool,
    pub is_clock: bool,
    pub slot: Option<Slot>,
    /// Its full name in the waveform.
    pub signal: String,
}

pub(super) struct Edge {
    pub slot: Slot,
    pub is_falling: bool,
    pub signal: String,
}

/// A scope that matches as well as the chosen one, which is harmless as long as their values agree.
pub(super) struct Rival {
    pub scope: String,
    pub pairs: Vec<(Slot, Slot)>,
    pub clock: Option<Slot>,
}

#[derive(Default)]
pub(super) struct Plan {
    pub scope: String,
    pub timescale: Option<u64>,
    pub is_trace: bool,
    pub columns: Vec<Column>,
    pub edge: Option<Edge>,
    pub has_several_clocks: bool,
    pub rivals: Vec<Rival>,
    pub warnings: Vec<Warning>,
    /// By signal.
    pub taps: Vec<Vec<Tap>>,
    slots: HashMap<(SignalId, usize), Slot>,
}

impl Plan {
    pub fn new(header: &Header, request: &Request) -> Result<Plan> {
        let netlist = request.netlist;
        let clocking = Clocking::new(request)?;
        let clocks = &clocking.of_design;
        let targets = Targets::new(netlist, clocks.0.iter().map(|clock| clock.node));
        let by_input = |reached: Vec<bool>| -> Vec<bool> {
            let inputs = netlist.primary_inputs().iter();
            inputs.map(|&node| reached[node.index()] && clocks.main().is_none_or(|main| main.node != node)).collect()
        };
        let is_data = by_input(reach::with_fan_in(netlist, |_| false));
        let (binding, rivals) = scope::best(header, &targets, &is_data, request)?;

        let lacks_state = |at: usize| targets.list[at].role == Role::State && !binding.bits.contains_key(&at);
        let is_trace = match request.purpose {
            Purpose::Unstated => (0..targets.list.len()).any(lacks_state),
            purpose => purpose == Purpose::Trace,
        };
        let is_needed =
            if request.purpose == Purpose::Trace { by_input(netlist.live_in_time()) } else { is_data.clone() };
        let (scope, timescale) = (header.path(binding.scope), header.timescale);
        let mut plan = Plan { scope, timescale, is_trace, has_several_clocks: clocks.0.len() > 1, ..Plan::default() };
        for (position, target) in targets.list.iter().enumerate() {
            let bit = binding.bits.get(&position);
            let column = Column {
                name: target.name.to_owned(),
                role: target.role,
                is_needed: is_needed.get(position) == Some(&true),
                is_clock: clocks.position(target.node).is_some(),
                slot: bit.map(|bit| plan.slot(bit)),
                signal: bit.map(|bit| header.full_name(bit.variable, bit.index)).unwrap_or_default(),
            };
            plan.columns.push(column);
        }
        plan.check_inputs(header, &binding, request)?;
        plan.warn_of_widths(header, &binding);

        let main_clock = |binding| clocking.main(header, &targets, binding, &is_data, request);
        if let Some(MainClock { bit, is_falling }) = main_clock(&binding)? {
            let edge = Edge { slot: plan.slot(&bit), is_falling, signal: header.full_name(bit.variable, bit.index) };
            let own = clocks.main().and_then(|main| targets.list.iter().position(|target| target.node == main.node));
            if let Some(column) = own.map(|at| &mut plan.columns[at]).filter(|column| column.slot.is_none()) {
                column.slot = Some(edge.slot);
                plan.warnings.push(Warning::new(format!("`{}` is taken for the clock `{}`", edge.signal, column.name)));
            }
            plan.edge = Some(edge);
        } else if !netlist.flip_flops().is_empty() {
            plan.warnings.push(Warning::new("no clock is evident, so each time step is a cycle"));
        }
        for rival in &rivals {
            let shared = rival.bits.iter().filter_map(|(position, bit)| Some((binding.bits.get(position)?, bit)));
            let pairs = shared.map(|(own, other)| (plan.slot(own), plan.slot(other))).collect();
            let clock = main_clock(rival).ok().flatten().map(|clock| plan.slot(&clock.bit));
            plan.rivals.push(Rival { scope: header.path(rival.scope), pairs, clock });
        }
        Ok(plan)
    }

    pub fn slot_count(&self) -> usize {
        self.slots.len()
    }

    fn slot(&mut self, bit: &Bit) -> Slot {
        let (next, (SignalId(signal), from_right)) = (Slot(self.slots.len()), bit.tap());
        *self.slots.entry(bit.tap()).or_insert_with(|| {
            self.taps.resize_with(self.taps.len().max(signal + 1), Vec::new);
            self.taps[signal].push(Tap { from_right, slot: next });
            next
        })
    }

    fn check_inputs(&self, header: &Header, binding: &Binding, request: &Request) -> Result<()> {
        let missing = self.columns.iter().filter(|column| column.is_needed && column.slot.is_none());
        match &missing.map(|column| column.name.as_str()).collect::<Vec<_>>()[..] {
            [] => Ok(()),
            missing => Err(scope::lack(header, binding, missing, request)),
        }
    }

    fn warn_of_widths(&mut self, header: &Header, binding: &Binding) {
        let mut warn = |variables: &mut dyn Iterator<Item = &Variable>, cause: &str| {
            let names: BTreeSet<String> = variables.map(|variable| header.full_name(variable, None)).collect();
            self.warnings.extend((!names.is_empty()).then(|| Warning::new(format!("{}: {cause}", listed(names)))));
        };
        let mut odd = binding.bits.values().map(|bit| bit.variable).filter(|variable| variable.width_disagrees());
        warn(&mut odd, "the width disagrees with the range; bits are counted from the right");
        let runs_upwards = |bit: &&Bit| {
            let lower = |other: &Bit| std::ptr::eq(other.variable, bit.variable) && other.index < bit.index;
            bit.variable.range.is_none()
                && bit.from_right == 0
                && bit.variable.width > 1
                && binding.bits.values().any(lower)
        };
        let mut ascending = binding.bits.values().filter(runs_upwards).map(|bit| bit.variable);
        warn(&mut ascending, "dumped without a range; the lowest index is on the left, as the netlist lists it first");
        let recoded = "not used, as the netlist's register has another width; synthesis may have encoded it anew";
        warn(&mut binding.recoded.iter().copied(), recoded);
    }
}
