//! What to take from a waveform, settled from its declarations before any value is read.

use foldhash::{HashMap, HashSet};

use super::clock::{Clocking, MainClock};
use super::header::{Header, SignalId};
use super::names::{Binding, Bit, Role, Targets};
use super::{Purpose, Request, listed, scope};
use crate::error::{Error, Result, Warning, did_you_mean};
use crate::formats::reach;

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
        let mut rivals = scope::best(header, &targets, &is_data, request)?;
        // Of equals the last, which lies inside its test bench.
        let binding = rivals.pop().ok_or_else(|| request.error("the waveform has no scope"))?;

        let lacks_state = |at: usize| targets.list[at].role == Role::State && !binding.bits.contains_key(&at);
        let is_trace = match request.purpose {
            Purpose::Unstated => (0..targets.list.len()).any(lacks_state),
            purpose => purpose == Purpose::Trace,
        };
        let is_needed =
            if request.purpose == Purpose::Trace { by_input(reach::in_time(netlist)) } else { is_data.clone() };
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
            missing => Err(self.lack(missing, header, binding, request)),
        }
    }

    fn lack(&self, missing: &[&str], header: &Header, binding: &Binding, request: &Request) -> Error {
        let place = if self.scope.is_empty() { "the waveform".into() } else { format!("scope `{}`", self.scope) };
        if !self.columns.iter().any(|column| column.is_needed && column.slot.is_some()) {
            let mut offered = header.variables(binding.scope).iter().peekable();
            let (place, found) = match offered.peek().and(request.scope) {
                Some(_) => (place, listed(offered.map(|variable| &variable.name))),
                None if request.scope.is_some() => (place, String::new()),
                None => ("the waveform".into(), listed(header.all_variables().map(|it| header.full_name(it, None)))),
            };
            let found = if found.is_empty() { "no signals" } else { &found };
            let (design, wanted) = (request.netlist.name(), listed(missing));
            return request.error(format!("{place} has no input of {design}: wanted {wanted}, found {found}"));
        }
        let used: HashSet<&str> = binding.bits.values().map(|bit| bit.variable.name.as_str()).collect();
        let offered = header.variables(binding.scope).iter().map(|variable| variable.name.as_str());
        let hint = did_you_mean(missing[0], offered.filter(|name| !used.contains(name)));
        let plural = if missing.len() == 1 { "" } else { "s" };
        request.error(format!("{place} has no signal for input{plural} {}{hint}", listed(missing)))
    }

    fn warn_of_widths(&mut self, header: &Header, binding: &Binding) {
        let odd = binding.bits.values().map(|bit| bit.variable).filter(|variable| variable.width_disagrees());
        let mut names: Vec<String> = odd.map(|variable| header.full_name(variable, None)).collect();
        names.sort_unstable();
        names.dedup();
        if !names.is_empty() {
            let cause =
                format!("the width of {} disagrees with its range; bits are counted from the right", listed(names));
            self.warnings.push(Warning::new(cause));
        }
    }
}
