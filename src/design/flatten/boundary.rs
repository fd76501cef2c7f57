//! What only the whole design tells: which nets are supplies, and which way an `inout` goes.

use foldhash::{HashMap, HashSet};

use super::Flattener;
use super::flat::{Flat, FlatDriver, Transfer};
use super::storage::Origins;
use crate::design::cells::Tie;
use crate::design::record::Owner;
use crate::design::{Direction, Instance, Module, Signal, supply};
use crate::error::{Remedy, did_you_mean};
use crate::netlist::{NetId, Place, Problem};
use crate::source::{Outcome, Refusal, refuse};
use crate::stats::Assumed;

pub(super) struct TopPort {
    pub net: NetId,
    pub direction: Direction,
    pub place: Place,
}

pub(super) struct MacroPin {
    /// As in `u_ram/Q[3]`.
    pub name: String,
    pub net: NetId,
    pub direction: Direction,
    pub owner: Owner,
    pub place: Place,
}

/// A pin of a table that must not change.
pub(super) struct TiedPin {
    pub net: NetId,
    pub tie: Tie,
    pub description: String,
    pub place: Place,
}

/// The first instance of an unknown cell on a net.
pub(super) struct Stranger<'d, 'a> {
    pub net: NetId,
    pub instance: &'d Instance<'a>,
    pub within: &'d Module<'a>,
}

#[derive(Default)]
pub(super) struct Boundary<'d, 'a> {
    pub ports: Vec<TopPort>,
    pub macro_pins: Vec<MacroPin>,
    /// The nets on power pins, and those declared as supplies.
    pub supplies: HashMap<NetId, bool>,
    pub tied: Vec<TiedPin>,
    pub is_tied: HashSet<(NetId, Tie)>,
    pub strangers: Vec<Stranger<'d, 'a>>,
    pub has_stranger: HashSet<NetId>,
}

impl Flat {
    pub(super) fn level_by_name(&self, net: NetId) -> Option<bool> {
        // A model that is read with several sets of parameters repeats its names, which then end in `~2` and so on.
        self.draft.name(net).rsplit('/').next()?.split('~').next().and_then(supply::level_by_name)
    }

    fn is_constant(&self, net: NetId) -> bool {
        matches!(self.driver(net), Some(FlatDriver::Logic { kind, .. }) if matches!(kind.transfer, Transfer::Constant(_) | Transfer::Unknown))
    }

    pub(super) fn check_tie(&self, pin: &TiedPin, supplies: &HashMap<NetId, bool>, known: &mut Origins) -> Outcome<()> {
        let origin = self.origin(Signal { net: pin.net, inverted: false }, known);
        let level = match origin.net {
            None => Some(origin.inverted),
            Some(net) => supplies.get(&net).copied().or(self.level_by_name(net)).map(|level| level ^ origin.inverted),
        };
        let may_change = origin.net.is_some_and(|net| self.driver(net).is_some() && !self.is_constant(net));
        let cause = match pin.tie {
            Tie::Level(wanted) if level != Some(wanted) => format!("is not tied to {}", u8::from(wanted)),
            Tie::Still if level.is_none() && may_change => "changes".into(),
            _ => return Ok(()),
        };
        refuse(pin.place, format!("{} {cause}, so its table gives X", pin.description))
    }

    fn is_driven(&self, net: NetId) -> bool {
        self.driver(net).is_some() || self.shared.drives(net)
    }
}

impl Flattener<'_, '_> {
    pub(super) fn settle_boundary(&mut self) -> Outcome<()> {
        self.drive_macro_outputs()?;
        let mut roots = HashMap::default();
        let supplies = self.find_supplies(&mut roots)?;
        let is_open = |&net: &NetId| self.flat.driver(net).is_none() && self.flat.level_by_name(net).is_some();
        let has_inouts = self.boundary.ports.iter().any(|port| port.direction == Direction::Inout);
        let named: Vec<NetId> = self.flat.draft.nets().filter(is_open).collect();
        let is_needed = has_inouts || !supplies.is_empty() || !named.is_empty();
        let read = if is_needed { self.nets_read(&mut roots) } else { HashSet::default() };
        let supplies = self.drive_supplies(supplies, &named, &read);

        let (pins, mut sinks) = (std::mem::take(&mut self.boundary.macro_pins), Vec::new());
        for MacroPin { name, net, direction, owner, place } in pins {
            let root = self.flat.root(net, &mut roots);
            if direction == Direction::Inout && supplies.contains_key(&root) {
                continue;
            }
            let pin = self.flat.fresh(&name, place);
            self.flat.owner = owner;
            if direction == Direction::Inout && !self.flat.is_driven(root) {
                self.flat.drive(pin, FlatDriver::Input, place);
                self.flat.drive(root, FlatDriver::Alias(pin), place);
            } else {
                self.flat.drive(pin, FlatDriver::Alias(net), place);
                sinks.push((pin, place));
            }
        }
        // An inout is an output if the design drives it and an input if it reads it. Supplies are neither.
        self.flat.owner = Owner::default();
        for &TopPort { net, direction, place } in &self.boundary.ports {
            match direction {
                Direction::Input => {}
                Direction::Inout if supplies.contains_key(&self.flat.root(net, &mut roots)) => {}
                _ if direction == Direction::Output || self.flat.is_driven(net) => self.flat.outputs.push((net, place)),
                _ if read.contains(&net) => self.flat.drive(net, FlatDriver::Input, place),
                _ => {}
            }
        }
        self.flat.outputs.extend(sinks);
        self.flat.resolve_shared_nets(Default::default())?;
        let mut known = Origins::default();
        self.boundary.tied.iter().try_for_each(|pin| self.flat.check_tie(pin, &supplies, &mut known))
    }

    /// Each is an input, unless its net is one already, as where several macros share a bus.
    fn drive_macro_outputs(&mut self) -> Outcome<()> {
        let mut warned = None;
        for MacroPin { name, net, owner, place, .. } in
            self.boundary.macro_pins.extract_if(.., |pin| pin.direction == Direction::Output)
        {
            if self.flat.driver(net).is_none() {
                let input = self.flat.fresh(&name, place);
                self.flat.owner = owner;
                self.flat.drive(input, FlatDriver::Input, place);
                self.flat.drive(net, FlatDriver::Alias(input), place);
            } else if let Some(FlatDriver::Logic { is_site: true, .. } | FlatDriver::FlipFlop(_)) =
                self.flat.driver(self.flat.root(net, &mut HashMap::default()))
            {
                return refuse(
                    place,
                    format!("net `{}` has two drivers, and one is `{name}`", self.flat.draft.name(net)),
                );
            } else if warned.replace(owner) != Some(owner) {
                let message = format!(
                    "the macro's output `{name}` is taken to float, as `{}` has another driver",
                    self.flat.draft.name(net)
                );
                self.flat.draft.warn(place, message);
                self.flat.notes.add(Assumed::Macros, &name, "is taken to float, as its net has another driver");
            }
        }
        Ok(())
    }

    /// The roots of the nets that power pins or unknown cells show to be supplies. Other unknown cells are refused.
    pub(super) fn find_supplies(&self, roots: &mut HashMap<NetId, NetId>) -> Outcome<HashMap<NetId, bool>> {
        let mut marked: Vec<_> = self.boundary.supplies.iter().collect();
        marked.sort_unstable();
        let mut supplies = HashMap::default();
        for (&net, &level) in marked {
            supplies.entry(self.flat.root(net, roots)).or_insert(level);
        }
        for stranger in &self.boundary.strangers {
            let root = self.flat.root(stranger.net, roots);
            match self.flat.level_by_name(stranger.net).or_else(|| self.flat.level_by_name(root)) {
                Some(level) => _ = supplies.entry(root).or_insert(level),
                None if supplies.contains_key(&root) || self.flat.is_constant(root) => {}
                None => return Err(self.unknown_cell(stranger)),
            }
        }
        Ok(supplies)
    }

    fn unknown_cell(&self, Stranger { instance, within, .. }: &Stranger) -> Refusal {
        let (of, cells) = (instance.of, self.library.names());
        let problem = |hint: &str| {
            Problem::new(
                instance.place,
                format!("{}: unknown cell or module `{of}`{hint}", instance.describe(within.name)),
            )
        };
        let cut = Remedy::With("black_box", "cut it at its pins");
        Refusal::from(if of.starts_with('$') {
            problem("; run Yosys's `synth` to lower it to gates")
        } else if cells.is_empty() {
            let problem = problem("").or(Remedy::With("liberty", "give its cell library"));
            problem.or(Remedy::With("include", "give the file that defines it")).or(cut)
        } else {
            let modules = self.design.modules.iter().map(|module| module.name);
            let hint = did_you_mean(of, cells.into_iter().chain(modules));
            problem(&hint).or(Remedy::With("liberty", "give its cell library")).or(cut)
        })
    }

    /// The roots of the nets whose values matter to something.
    fn nets_read(&self, roots: &mut HashMap<NetId, NetId>) -> HashSet<NetId> {
        let flat = &self.flat;
        let storages = flat.flip_flops.iter().flat_map(|flip_flop| {
            let controls = [flip_flop.storage.clock, flip_flop.storage.clear, flip_flop.storage.preset];
            controls.into_iter().flatten().map(|signal| signal.net).chain([flip_flop.storage.next])
        });
        let ports = self.boundary.ports.iter().filter(|port| port.direction != Direction::Input);
        let outputs = ports.filter(|port| port.direction == Direction::Output || flat.driver(port.net).is_some());
        let pins = self.boundary.macro_pins.iter().filter(|pin| pin.direction == Direction::Input);
        let sinks = outputs.map(|port| port.net).chain(pins.map(|pin| pin.net));
        let read = flat.pins.iter().copied().chain(storages).chain(flat.shared.nets_read()).chain(sinks);
        let is_source = |&net: &NetId| matches!(flat.driver(net), None | Some(FlatDriver::Input));
        read.map(|net| flat.root(net, roots)).filter(is_source).collect()
    }

    /// Makes constants of the supplies that logic reads. `named` have no driver, and the name of a supply.
    fn drive_supplies(
        &mut self,
        mut supplies: HashMap<NetId, bool>,
        named: &[NetId],
        read: &HashSet<NetId>,
    ) -> HashMap<NetId, bool> {
        for &net in named.iter().filter(|&&net| !self.flat.shared.has(net)) {
            let (name, level) = (self.flat.draft.name(net), self.flat.level_by_name(net) == Some(true));
            if !supplies.contains_key(&net) && read.contains(&net) {
                let text = format!("is {}, as it has no driver and the name of a supply", u8::from(level));
                self.flat.notes.add(Assumed::Undriven, name, &text);
            }
            supplies.entry(net).or_insert(level);
        }
        let is_open = |net: &NetId| read.contains(net) && !self.flat.shared.drives(*net);
        let mut open: Vec<_> =
            supplies.iter().filter(|(net, _)| is_open(net)).map(|(&net, &level)| (net, level)).collect();
        open.sort_unstable();
        self.flat.owner = Owner::default();
        for (net, level) in open {
            let driver = self.flat.constant_driver(level);
            self.flat.redrive(net, driver, self.flat.draft.place(net));
        }
        supplies
    }
}
