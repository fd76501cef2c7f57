//! From the expanded model of a cell to the formulas of its outputs and flip-flops.

use foldhash::{HashMap, HashSet};

use super::flat::{Flat, FlatDriver, FlipFlopId, Transfer};
use super::shared::PinDrive;
use crate::design::cells::Inner;
use crate::design::{CellSpec, Direction, Level, Signal, StorageSpec};
use crate::error::Remedy;
use crate::netlist::{NetId, Operator, Problem, Term};
use crate::source::Outcome;

/// Writes the logic behind nets as formulas of a cell.
pub(super) struct Formulas<'f> {
    flat: &'f Flat,
    spec: CellSpec,
    /// The name or number that stands for each net that was visited.
    names: HashMap<NetId, String>,
    /// Those that an output depends on, in the order of the cell's storages.
    flip_flops: Vec<(FlipFlopId, NetId)>,
}

impl Formulas<'_> {
    /// `nets` and `drives` have an entry for each pin of `spec`.
    pub fn describe(
        flat: &mut Flat,
        spec: CellSpec,
        nets: &[NetId],
        mut drives: Vec<Option<PinDrive>>,
        supplies: &HashMap<NetId, bool>,
    ) -> Outcome<CellSpec> {
        let is_supplied = |net: NetId| matches!(flat.driver(net), None | Some(FlatDriver::Input));
        let supplied = supplies.iter().filter(|&(&net, _)| is_supplied(net));
        let mut names: HashMap<_, _> = supplied.map(|(&net, &level)| (net, u8::from(level).to_string())).collect();
        for (at, (pin, &net)) in spec.pins.iter().zip(nets).enumerate() {
            if matches!(pin.direction, Some(Direction::Input | Direction::Inout)) {
                names.entry(net).or_insert(format!("${at}"));
            }
            // The model reads an `inout` from outside, so what it drives there needs a net of its own.
            let own = drives[at].as_mut().filter(|drive| drive.data == Level::of(net, false));
            if let (Some(drive), Some(driver), Some(Direction::Inout)) = (own, flat.driver(net), pin.direction) {
                let (place, inside) = (flat.draft.place(net), flat.hidden(&pin.name, flat.draft.place(net)));
                flat.drive(inside, driver, place);
                drive.data = Level::of(inside, false);
            }
        }
        let mut formulas = Formulas { flat, spec, names, flip_flops: Vec::new() };
        for (at, drive) in drives.into_iter().enumerate() {
            let Some(PinDrive { data, enable, never_drives }) = drive else { continue };
            let function = Some(formulas.of(data)?);
            let three_state = (enable != Level::Constant(true)).then(|| formulas.of(enable.inverted_if(true)));
            let pin = &mut formulas.spec.pins[at];
            (pin.function, pin.three_state, pin.never_drives) = (function, three_state.transpose()?, never_drives);
        }
        while let Some(&(id, net)) = formulas.flip_flops.get(formulas.spec.storages.len()) {
            let storage = formulas.storage(id, net)?;
            formulas.spec.storages.push(storage);
        }
        if let [only] = &mut formulas.spec.storages[..] {
            only.name = None;
        }
        Ok(formulas.spec)
    }

    fn storage(&mut self, id: FlipFlopId, net: NetId) -> Outcome<StorageSpec> {
        let flip_flop = &self.flat.flip_flops[id.index()];
        let (storage, initial) = (flip_flop.storage, flip_flop.initial);
        let mut control = |signal: Option<Signal<NetId>>| signal.map(|signal| self.of(Level::Net(signal))).transpose();
        Ok(StorageSpec {
            clock: control(storage.clock)?,
            clear: control(storage.clear)?,
            preset: control(storage.preset)?,
            next: Some(self.of(Level::of(storage.next, false))?),
            variables: [self.names[&net].clone(), String::new()],
            is_latch: storage.is_latch,
            next_holds: true,
            initial,
            name: Some(self.name_inside(net)),
            ..StorageSpec::default()
        })
    }

    /// Without the name of the model before it.
    fn name_inside(&self, net: NetId) -> String {
        let name = self.flat.draft.name(net);
        name.split_once('/').map_or(name, |(_, own)| own).to_owned()
    }

    fn of(&mut self, level: Level<NetId>) -> Outcome<String> {
        let signal = match level {
            Level::Constant(value) => return Ok(u8::from(value).to_string()),
            Level::Net(signal) => signal,
        };
        let (mut waiting, mut entered) = (vec![signal.net], HashSet::default());
        while let Some(&net) = waiting.last() {
            if self.names.contains_key(&net) {
                waiting.pop();
                continue;
            }
            let driver = self.flat.driver(net);
            let sources = match &driver {
                Some(FlatDriver::Alias(target)) => std::slice::from_ref(target),
                Some(FlatDriver::Logic { pins, .. }) => pins.of(&self.flat.pins),
                _ => &[],
            };
            let before = waiting.len();
            waiting.extend(sources.iter().filter(|source| !self.names.contains_key(source)));
            if waiting.len() == before {
                let name = self.define(net, driver, sources);
                self.names.insert(net, name);
            } else if !entered.insert(net) {
                let cause = format!("its model has a combinational loop through `{}`", self.name_inside(net));
                let cut = Remedy::With("black_box", "cut it at its pins");
                return Err(Problem::new(self.flat.draft.place(net), cause).or(cut).into());
            }
        }
        Ok(format!("{}{}", if signal.inverted { "!" } else { "" }, self.names[&signal.net]))
    }

    /// What stands for a net whose sources all have names.
    fn define(&mut self, net: NetId, driver: Option<FlatDriver>, sources: &[NetId]) -> String {
        let inner = match driver {
            Some(FlatDriver::Alias(target)) => return self.names[&target].clone(),
            Some(FlatDriver::FlipFlop(id)) => {
                self.flip_flops.push((id, net));
                return format!("$state{}", self.flip_flops.len());
            }
            Some(FlatDriver::Logic { kind, .. }) if matches!(kind.transfer, Transfer::Unknown) => Inner::Unknown,
            Some(FlatDriver::Logic { kind, .. }) => {
                let function = self.flat.draft.function_of(kind.id);
                let mut values = vec!["0".to_owned()];
                values.extend(sources.iter().map(|source| self.names[source].clone()));
                let spelled = |values: &[String], term: Term| {
                    format!("{}{}", if term.is_inverted() { "!" } else { "" }, values[term.index()])
                };
                for step in function.steps() {
                    let arguments: Vec<String> = step.arguments.iter().map(|&term| spelled(&values, term)).collect();
                    values.push(self.spec.add_term(arguments.join(if step.operator == Operator::And {
                        "&"
                    } else {
                        "^"
                    })));
                }
                return self.spec.add_term(spelled(&values, function.result()));
            }
            Some(FlatDriver::Input) | None => match self.flat.level_by_name(net) {
                Some(level) => return u8::from(level).to_string(),
                None => Inner::Undriven,
            },
        };
        let name = if inner == Inner::Undriven { format!("({})", self.name_inside(net)) } else { String::new() };
        self.spec.add_inner(name, inner)
    }
}
