//! Nets whose drivers can let go, or have strengths. Each becomes one gate.
//!
//! The net is 1 where a driver drives 1 and no stronger one drives 0. So drivers of one strength give the OR of
//! the enabled ones, a pull counts while none is enabled, and a floating net is 0.

use std::collections::BTreeMap;

use foldhash::HashMap;

use super::flat::{Driven, Flat, FlatDriver, FlatType, NetLogic, Transfer};
use crate::design::cover::simplified;
use crate::design::record::Owner;
use crate::design::{BitValue, Drive, Level, STRONG, Signal, Strength, Wiring};
use crate::netlist::{Cell, NetId, Place, Problem};
use crate::source::{Outcome, Refusal};
use crate::stats::Assumed;

const TRI_STATE: &str = "is a tri-state net: the OR of its enabled drivers, and with none enabled its pull, else 0";

/// One driver of a shared net.
#[derive(Clone)]
pub(super) struct Contender {
    pub drive: Drive<NetId>,
    pub cell: Option<Cell>,
    pub owner: Owner,
    pub place: Place,
}

impl Contender {
    /// Its level, if it is a pull.
    fn pull(&self) -> Option<bool> {
        let is_weak = self.drive.strengths.iter().all(|&own| own < Strength::Strong);
        match (self.drive.data, self.drive.enable) {
            (Level::Constant(level), Level::Constant(true)) if is_weak => Some(level),
            _ => None,
        }
    }
}

#[derive(Default)]
struct Group {
    contenders: Vec<Contender>,
    /// Ordinary drivers after the first.
    rivals: Vec<Driven>,
    /// The instance of the first rival, for messages.
    culprit: Option<String>,
}

#[derive(Default)]
pub(super) struct Shared {
    groups: BTreeMap<NetId, Group>,
    pub wirings: HashMap<NetId, Wiring>,
    /// The nets that got their first rival since `blame`.
    contested: Vec<NetId>,
}

impl Shared {
    pub fn add(&mut self, contender: Contender) {
        self.groups.entry(contender.drive.net).or_default().contenders.push(contender);
    }

    pub fn add_rival(&mut self, rival: Driven) {
        let rivals = &mut self.groups.entry(rival.net).or_default().rivals;
        self.contested.extend(rivals.is_empty().then_some(rival.net));
        rivals.push(rival);
    }

    /// Says what the latest rivals belong to.
    pub fn blame(&mut self, culprit: impl Fn() -> Option<String>) {
        while let Some(net) = self.contested.pop() {
            self.groups.entry(net).or_default().culprit = culprit();
        }
    }

    pub fn has(&self, net: NetId) -> bool {
        self.groups.contains_key(&net)
    }

    /// Whether more than a pull drives the net.
    pub fn drives(&self, net: NetId) -> bool {
        let is_pull = |Contender { drive, .. }: &Contender| {
            drive.data.net().or(drive.enable.net()).is_none()
                && drive.strengths.iter().all(|&own| own < Strength::Strong)
        };
        self.groups.get(&net).is_some_and(|group| !group.contenders.iter().all(is_pull))
    }

    pub fn nets_read(&self) -> impl Iterator<Item = NetId> {
        let drives = self.groups.values().flat_map(|group| &group.contenders).map(|contender| contender.drive);
        let rivals = self.groups.values().flat_map(|group| &group.rivals);
        let targets =
            rivals.filter_map(|rival| if let FlatDriver::Alias(net) = rival.driver { Some(net) } else { None });
        drives.flat_map(|drive| [drive.data.net(), drive.enable.net()]).flatten().chain(targets)
    }
}

/// For the shared nets that a switch or an `assign` passes on, a net that is 1 while they are driven.
pub(super) type Presence = BTreeMap<NetId, NetId>;

/// How a cell's model drives one of its pins.
pub(super) struct PinDrive {
    pub data: Level<NetId>,
    pub enable: Level<NetId>,
    /// The level that it only lets go of.
    pub never_drives: Option<bool>,
}

/// The pins of cell models, before their nets are resolved.
impl Flat {
    /// Drops each second driver that only copies its own net, as Nangate's models have them to mask an X on an input.
    pub(super) fn drop_echoes(&mut self) {
        let mut groups = std::mem::take(&mut self.shared.groups);
        groups.retain(|&net, group| {
            group.rivals.retain(|rival| {
                let FlatDriver::Logic { kind, pins, .. } = rival.driver else { return true };
                let Transfer::Wire { inverted } = kind.transfer else { return true };
                let origin = |net, inverted| self.origin(Signal { net, inverted }, &mut Default::default());
                origin(pins.of(&self.pins)[0], inverted) != origin(net, false)
            });
            !group.rivals.is_empty() || !group.contenders.is_empty()
        });
        self.shared.groups = groups;
    }

    pub(super) fn pull_on(&self, net: NetId) -> Option<bool> {
        let group = self.shared.groups.get(&self.root(net, &mut HashMap::default()))?;
        group.contenders.iter().find_map(Contender::pull)
    }

    /// None if no more than a pull drives the net. `presence` gains the nets that resolving must then drive.
    pub(super) fn drive_of_pin(&mut self, net: NetId, presence: &mut Presence) -> Option<PinDrive> {
        let mut roots = HashMap::default();
        let (root, data) = (self.root(net, &mut roots), Level::of(net, false));
        let Some(group) = self.shared.groups.get(&root) else {
            return self.driver(net).map(|_| PinDrive { data, enable: Level::Constant(true), never_drives: None });
        };
        let active: Vec<_> = group.contenders.iter().filter(|own| own.pull().is_none()).map(|own| own.drive).collect();
        let mut may_float = |source: NetId| self.shared.has(self.root(source, &mut roots));
        match (self.driver(root), &active[..]) {
            (None, []) => None,
            (None, [only]) if !(only.passes_floating && only.data.net().is_some_and(&mut may_float)) => {
                let never_drives = only.strengths.iter().position(|&own| own == Strength::HighImpedance);
                Some(PinDrive { data: only.data, enable: only.enable, never_drives: never_drives.map(|at| at == 1) })
            }
            _ => {
                let is_driven = *presence.entry(root).or_insert_with(|| self.hidden("driven", Place::default()));
                Some(PinDrive { data, enable: Level::of(is_driven, false), never_drives: None })
            }
        }
    }
}

impl Flat {
    pub(super) fn resolve_shared_nets(&mut self, mut presence: Presence) -> Outcome<()> {
        let (mut roots, mut resolved) = (HashMap::default(), Vec::new());
        for net in Vec::from_iter(self.shared.groups.keys().copied()) {
            let group = self.shared.groups.get_mut(&net).map(std::mem::take).unwrap_or_default();
            let (contenders, culprit) = self.enlist(net, group, &mut roots)?;
            let mut is_on = Vec::new();
            for Contender { drive, place, .. } in &contenders {
                let source = drive.data.net().filter(|_| drive.passes_floating).map(|net| self.root(net, &mut roots));
                is_on.push(match source {
                    Some(source) if self.shared.has(source) => {
                        let known = presence.get(&source).copied();
                        let present = known.unwrap_or_else(|| self.hidden("driven", *place));
                        Level::of(*presence.entry(source).or_insert(present), false)
                    }
                    Some(source) => Level::Constant(contenders.len() == 1 || self.driver(source).is_some()),
                    None => Level::Constant(true),
                });
            }
            self.check_contention(net, &contenders, &is_on, culprit)?;
            resolved.push((net, contenders, is_on));
        }
        for (net, contenders, is_on) in resolved {
            self.resolve(net, &contenders, &is_on, presence.get(&net).copied());
        }
        self.shared = Shared::default();
        Ok(())
    }

    /// All drivers of the net, the ordinary ones too. None if the net stays as it is.
    fn enlist(
        &mut self,
        net: NetId,
        group: Group,
        roots: &mut HashMap<NetId, NetId>,
    ) -> Outcome<(Vec<Contender>, Option<String>)> {
        let Group { mut contenders, rivals, culprit } = group;
        let Some(first) = self.position_of_driver(net).map(|at| self.drivers[at]) else {
            return Ok((contenders, culprit));
        };
        let may_float = matches!(first.driver, FlatDriver::Alias(target) if self.shared.has(self.root(target, roots)));
        let is_weak = |contender: &Contender| contender.drive.strengths.iter().all(|&own| own < Strength::Strong);
        if rivals.is_empty() && !may_float && contenders.iter().all(is_weak) {
            return Ok((Vec::new(), None));
        }
        let second = rivals.first().map_or_else(|| contenders[0].place, |rival| rival.place);
        let is_supply = contenders.iter().any(|contender| contender.drive.strengths == [Strength::Supply; 2]);
        for Driven { driver, owner, place, .. } in [first].into_iter().chain(rivals) {
            let (source, passes_floating) = match driver {
                FlatDriver::Alias(target) => (target, true),
                FlatDriver::Logic { is_site, .. } => {
                    let name = self.draft.name(net).to_owned();
                    let own = if is_site { self.fresh(&name, place) } else { self.hidden(&name, place) };
                    self.owner = owner;
                    self.drive(own, driver, place);
                    (own, false)
                }
                FlatDriver::Input if is_supply => continue,
                _ => return Err(self.two_drivers(net, first.place, second, culprit)),
            };
            let drive = Drive { passes_floating, ..Drive::steady(net, Level::of(source, false), STRONG) };
            contenders.push(Contender { drive, cell: None, owner, place });
        }
        Ok((contenders, culprit))
    }

    /// Two drivers of one strength that never let go would give X.
    fn check_contention(
        &self,
        net: NetId,
        contenders: &[Contender],
        is_on: &[Level<NetId>],
        culprit: Option<String>,
    ) -> Outcome<()> {
        let always = Level::Constant(true);
        let never_lets_go =
            |drive: &Drive<NetId>| drive.enable == always && !drive.strengths.contains(&Strength::HighImpedance);
        let steady =
            contenders.iter().zip(is_on).filter(|&(contender, &on)| on == always && never_lets_go(&contender.drive));
        let steady: Vec<&Contender> = steady.map(|(contender, _)| contender).collect();
        let strength = |contender: &Contender, value: bool| match contender.drive.data == Level::Constant(!value) {
            true => Strength::HighImpedance,
            false => contender.drive.strengths[usize::from(value)],
        };
        let strongest = steady.iter().flat_map(|contender| [false, true].map(|value| strength(contender, value))).max();
        let Some(top) = strongest.filter(|_| !self.shared.wirings.contains_key(&net)) else {
            return Ok(());
        };
        let able = |value| steady.iter().filter(move |contender| strength(contender, value) == top);
        let with_first =
            |value: bool| able(value).take(1).flat_map(move |one| able(!value).map(move |other| [one, other]));
        let mut pairs = with_first(false).chain(with_first(true));
        match pairs.find(|[one, other]| one.drive.data != other.drive.data) {
            Some(mut pair) => {
                pair.sort_by_key(|contender| (contender.place.file, contender.place.offset));
                Err(self.two_drivers(net, pair[0].place, pair[1].place, culprit))
            }
            None => Ok(()),
        }
    }

    fn two_drivers(&self, net: NetId, first: Place, second: Place, culprit: Option<String>) -> Refusal {
        let message = format!("net `{}` has two drivers", self.draft.name(net));
        let refusal = Refusal::from(Problem { earlier: Some(first), ..Problem::new(second, message) });
        culprit.into_iter().fold(refusal, Refusal::within)
    }

    fn resolve(&mut self, net: NetId, contenders: &[Contender], is_on: &[Level<NetId>], presence: Option<NetId>) {
        let (mut logic, mut can_let_go) = (NetLogic::default(), false);
        // By strength, when a driver drives 0, and 1.
        let mut pulls: BTreeMap<Strength, [Vec<BitValue>; 2]> = BTreeMap::new();
        for (Contender { drive, .. }, &on) in contenders.iter().zip(is_on) {
            let [data, enable, on] = [drive.data, drive.enable, on].map(|level| logic.value(level));
            can_let_go |= enable != BitValue::TRUE;
            for (value, strength) in drive.strengths.into_iter().enumerate() {
                let active = logic.pad.and([data.inverted_if(value == 0), enable, on]);
                match strength {
                    Strength::HighImpedance => can_let_go |= active != BitValue::FALSE,
                    _ => pulls.entry(strength).or_default()[value].push(active),
                }
            }
        }
        let (mut value, mut driven) = (BitValue::FALSE, BitValue::of(contenders.is_empty()));
        for active in pulls.into_values() {
            let [low, high] = active.map(|active| logic.pad.or(active));
            driven = logic.pad.or([driven, low, high]);
            value = if self.shared.wirings.get(&net) == Some(&Wiring::And) {
                let raised = logic.pad.or([high, value]);
                logic.pad.and([raised, !low])
            } else {
                let kept = logic.pad.and([value, !low]);
                logic.pad.or([high, kept])
            };
        }
        if let Some(presence) = presence {
            self.glue(presence, &logic, driven, Place::default());
        }
        let Some(main) = contenders.iter().find(|own| own.drive.data.net().is_some()).or(contenders.first()) else {
            return;
        };
        if can_let_go && driven != BitValue::FALSE {
            self.notes.add(Assumed::TriState, self.draft.name(net), TRI_STATE);
        }
        self.owner = main.owner;
        let sole = main
            .drive
            .data
            .net()
            .filter(|&data| contenders.len() == 1 && !can_let_go && main.drive.data == Level::of(data, false));
        let driver = match sole.map(|data| (data, self.driver(data))) {
            _ if driven == BitValue::FALSE => self.unknown_driver(),
            Some((data, _)) if main.drive.passes_floating => FlatDriver::Alias(data),
            // A gate whose strength does not matter.
            Some((_, Some(FlatDriver::Logic { kind, pins, is_site: false }))) => {
                FlatDriver::Logic { kind, pins, is_site: pins.len > 0 }
            }
            _ => {
                let (function, pins) = logic.extract(value);
                let (function, cell) = (simplified(function), together(contenders).filter(|_| !pins.is_empty()));
                let kind = match cell {
                    Some(cell) => FlatType::new(&function, |function| self.draft.cell(function, cell)),
                    None => self.kind(&function),
                };
                self.logic_driver(kind, &pins, !pins.is_empty())
            }
        };
        self.redrive(net, driver, main.place);
    }
}

/// The first of the drivers' cells, with the area of all.
fn together(contenders: &[Contender]) -> Option<Cell> {
    let cells = || contenders.iter().filter_map(|contender| contender.cell.as_ref());
    Some(Cell { name: cells().next()?.name.clone(), area: cells().map(|cell| cell.area).sum() })
}
