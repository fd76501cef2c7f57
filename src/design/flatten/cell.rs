//! Expands one instance of a library cell, a built-in primitive, a table or a macro.

use foldhash::HashMap;

use super::boundary::{MacroPin, TiedPin};
use super::flat::{Flat, FlatType};
use super::instance::{Socket, Use};
use super::shared::Contender;
use super::size::{BYTES_PER_FLIP_FLOP, BYTES_PER_UNIT, Size};
use super::{Flattener, Scope};
use crate::design::cells::{CellSpec, Compiled, CompiledOutput, Formula, Inner, Tie};
use crate::design::record::CellId;
use crate::design::{Drive, Level, PinSpec, STRONG, Signal, Storage, Strength, supply};
use crate::error::{Remedy, did_you_mean};
use crate::netlist::{Cell, Function, NetId, Place, Problem, TypeId};
use crate::source::Outcome;

const CUT: Remedy = Remedy::With("black_box", "cut it at its pins");
pub(super) const MACRO: &str =
    "is a macro, cut at its pins: what it drives is an input, and what it reads is an output";

/// A cell with its gate types.
pub(super) struct CellType {
    spec: CellSpec,
    compiled: Compiled,
    positions: HashMap<String, usize>,
    /// With the share of its area that each gate or flip-flop has.
    cell: Cell,
    /// For each output that is a gate, its type.
    gates: Vec<Option<FlatType>>,
    flip_flop: Option<TypeId>,
    recorded: CellId,
    is_physical: bool,
    pub size: Size,
}

impl CellType {
    pub fn new(name: &str, mut spec: CellSpec, flat: &mut Flat, place: Place) -> Outcome<CellType> {
        let compiled = if spec.is_macro {
            Compiled { outputs: Vec::new(), storages: Vec::new() }
        } else {
            let compiled = spec.read_state_table().and_then(|()| spec.compile());
            spec.assumptions.iter().for_each(|(kind, text)| flat.notes.add(*kind, name, text));
            compiled.map_err(|cause| Problem::new(place, format!("cell `{name}` cannot be used: {cause}")).or(CUT))?
        };
        let gates = compiled.outputs.iter().filter(|output| output.is_gate).count();
        let parts = if spec.storages.is_empty() { compiled.outputs.len() } else { spec.storages.len() + gates };
        let cell = Cell { name: name.to_owned(), area: spec.area.map(|area| area / parts.max(1) as f64) };
        let mut register = |function| flat.draft.cell(function, cell.clone());
        let gate = |output: &CompiledOutput| {
            Some(FlatType::new(&output.formula.as_ref().filter(|_| output.is_gate)?.function, &mut register))
        };
        let gates = compiled.outputs.iter().map(gate).collect();
        let flip_flop = (!compiled.storages.is_empty()).then(|| register(Function::constant(false)));

        let controls = compiled.storages.iter().flat_map(|storage| [&storage.clock, &storage.clear, &storage.preset]);
        let formulas =
            compiled.outputs.iter().flat_map(|output| [&output.formula, &output.three_state]).chain(controls);
        let formulas = formulas.flatten().chain(compiled.storages.iter().map(|storage| &storage.next));
        let cost = spec.pins.len() + formulas.map(|formula| 2 + formula.terminals.len()).sum::<usize>();
        let nets = 6 * compiled.storages.len() + if spec.is_macro { spec.pins.len() } else { 0 };
        let bytes = (cost + nets) as u64 * BYTES_PER_UNIT + compiled.storages.len() as u64 * BYTES_PER_FLIP_FLOP;
        let size = Size { bytes, nets: nets as u64, cost: (cost + nets) as u64, depth: 0 };

        let positions = spec.pins.iter().enumerate().map(|(at, pin)| (pin.name.clone(), at)).collect();
        let signal_pins = spec.pins.iter().filter_map(|pin| Some((pin.name.clone(), pin.direction?)));
        let (recorded, is_physical) = (flat.record.add_cell(name, signal_pins), spec.is_physical());
        flat.record.set_parameters(&spec.parameters);
        Ok(CellType { spec, compiled, positions, cell, gates, flip_flop, recorded, is_physical, size })
    }
}

impl Flattener<'_, '_> {
    /// Fills `terminals` with the net on each pin.
    fn connect(&mut self, scope: &mut Scope, this: Use, cell: &CellType) -> Outcome<()> {
        let spec = &cell.spec;
        self.terminals.clear();
        self.terminals.resize(spec.pins.len(), None);
        for (position, connection) in this.connections(scope).iter().enumerate() {
            let name = match (connection.port, spec.order.get(position)) {
                ("", Some(name)) => name.as_str(),
                ("", None) if spec.order.is_empty() => {
                    return this
                        .refuse("connect its pins by name, as in .A(net): a library gives them no order".into());
                }
                ("", None) => {
                    return this.refuse(format!("it has more connections than the {} pins", spec.order.len()));
                }
                (name, _) => name,
            };
            let only = cell.positions.get(name);
            let members = if only.is_some() { None } else { spec.bundles.get(name) };
            let pin_at = |lane: usize| only.or_else(|| cell.positions.get(members?.get(lane)?)).copied();
            let Some(first) = pin_at(0).map(|at| &spec.pins[at]) else {
                // Netlists connect supply pins that libraries often leave out.
                let wire = connection.bits.of(&scope.module.bits).first().map(|&bit| scope.module.wire(bit).name);
                match supply::level_by_name(name).or_else(|| supply::level_by_name(wire?)) {
                    Some(level) => self.power(scope, connection, level),
                    None if members.is_some() => {}
                    None => {
                        let hint = did_you_mean(name, spec.pins.iter().map(|pin| pin.name.as_str()));
                        return this.refuse(format!("there is no pin `{name}`{hint}"));
                    }
                }
                continue;
            };
            if let Some(level) = first.supply {
                self.power(scope, connection, level);
                continue;
            }
            let (width, direction) = (members.map_or(1, Vec::len), first.direction);
            self.plug(scope, this, connection, Socket { name, width, direction, is_signed: first.is_signed })?;
            for (lane, &net) in self.pins.iter().enumerate() {
                if pin_at(lane).and_then(|at| self.terminals[at].replace(net)).is_some() {
                    return this.refuse(format!("pin {name} is connected twice"));
                }
            }
        }
        Ok(())
    }

    pub(super) fn cell(&mut self, scope: &mut Scope, this: Use, cell: &CellType) -> Outcome<()> {
        self.connect(scope, this, cell)?;
        if cell.is_physical {
            return Ok(());
        }
        let signal_pins = cell.spec.pins.iter().zip(&self.terminals).filter(|(pin, _)| pin.direction.is_some());
        let nets = signal_pins.map(|(_, net)| net.map(NetId::index));
        self.flat.owner = self.flat.record.add_leaf(&this.own_name(), scope.id, cell.recorded, nets);
        if cell.spec.is_macro {
            self.cut(this, &cell.spec);
            return Ok(());
        }
        for (at, pin) in cell.spec.pins.iter().enumerate().filter(|(_, pin)| pin.pull.is_some() || pin.tie.is_some()) {
            self.special_pin(this, pin, self.terminals[at]);
        }
        let Compiled { outputs, storages } = &cell.compiled;
        for (state, storage) in (cell.spec.pins.len()..).zip(&cell.spec.storages) {
            let shows_state = |output: &&CompiledOutput| {
                output.formula.as_ref().and_then(Formula::as_terminal) == Some((state, false)) && !lets_go(cell, output)
            };
            // The net on Q is the state itself. Without one, the instance names the state.
            let net = outputs.iter().filter(shows_state).find_map(|output| self.terminals[output.pin].take());
            let name = || storage.name.as_ref().map_or(this.to_string(), |name| format!("{this}/{name}"));
            let net = net.unwrap_or_else(|| self.flat.fresh(&name(), this.place));
            self.terminals.push(Some(net));
        }
        for (output, &gate) in outputs.iter().zip(&cell.gates) {
            self.output(this, cell, output, gate)?;
        }
        for (at, (storage, spec)) in storages.iter().zip(&cell.spec.storages).enumerate() {
            let mut control = |formula: &Option<Formula>, role| Some(self.signal(this, cell, formula.as_ref()?, role));
            let (clock, clear) = (control(&storage.clock, "clock"), control(&storage.clear, "clear"));
            let preset = control(&storage.preset, "preset");
            let next = match storage.next.as_terminal() {
                Some((_, false)) => self.signal(this, cell, &storage.next, "next").net,
                _ => self.glue(this, cell, &storage.next, "next"),
            };
            let state = self.terminals[cell.spec.pins.len() + at].expect("every state was given a net");
            let storage = Storage { state, next, cut: None, clock, clear, preset, is_latch: spec.is_latch };
            self.flat.flip_flop(storage, cell.flip_flop, spec.initial, this.place);
        }
        Ok(())
    }

    fn cut(&mut self, this: Use, spec: &CellSpec) {
        let (owner, place) = (self.flat.owner, this.place);
        // Each bus from left to right, as the ports of the top are.
        let bus = |pin: &PinSpec| pin.name.rsplit_once('[').map(|(bus, _)| bus.to_owned());
        let connected: Vec<_> = spec.pins.iter().zip(self.terminals.clone()).collect();
        let buses = connected.chunk_by(|(one, _), (next, _)| bus(one).is_some() && bus(one) == bus(next));
        for &(pin, net) in buses.flat_map(|bus| bus.iter().rev()) {
            let (Some(net), Some(direction)) = (net, pin.direction) else { continue };
            let name = format!("{this}/{}", pin.name);
            self.boundary.macro_pins.push(MacroPin { name, net, direction, owner, place });
        }
    }

    fn special_pin(&mut self, this: Use, pin: &PinSpec, net: Option<NetId>) {
        let (Some(net), place) = (net, this.place) else { return };
        if let Some(level) = pin.pull {
            let drive = Drive::steady(net, Level::Constant(level), [Strength::Pull; 2]);
            self.flat.shared.add(Contender { drive, cell: None, owner: self.flat.owner, place });
        }
        if let Some(tie) = pin.tie.filter(|&tie| self.boundary.is_tied.insert((net, tie))) {
            if let Some(level) = supply::level_by_name(&pin.name).filter(|&level| tie == Tie::Level(level)) {
                self.boundary.supplies.entry(net).or_insert(level);
            }
            let description = format!("{}: pin {}", this.describe(), pin.name);
            self.boundary.tied.push(TiedPin { net, tie, description, place });
        }
    }

    fn output(&mut self, this: Use, cell: &CellType, output: &CompiledOutput, gate: Option<FlatType>) -> Outcome<()> {
        let (pin, place) = (&cell.spec.pins[output.pin], this.place);
        let Some(net) = self.terminals[output.pin] else { return Ok(()) };
        let formula = match &output.formula {
            Some(formula) => formula,
            None if pin.pull.is_some() => return Ok(()),
            None => {
                let refusal = this.refuse(format!("the library gives no function for pin {}", pin.name));
                return refusal.map_err(|cause| cause.or(CUT));
            }
        };
        if !lets_go(cell, output) {
            self.gather(this, cell, formula);
            let kind = gate.unwrap_or_else(|| self.flat.kind(&formula.function));
            self.flat.logic(net, kind, &self.pins, gate.is_some(), place);
            return Ok(());
        }
        let mut drive = Drive::steady(net, Level::Net(self.signal(this, cell, formula, "data")), STRONG);
        if let Some(floats) = &output.three_state {
            drive.enable = Level::Net(self.signal(this, cell, floats, "floats")).inverted_if(true);
        }
        if let Some(level) = pin.never_drives {
            drive.strengths[usize::from(level)] = Strength::HighImpedance;
        }
        self.flat.shared.add(Contender { drive, cell: Some(cell.cell.clone()), owner: self.flat.owner, place });
        Ok(())
    }

    /// Fills `pins` with the nets that `formula` reads. An open pin gets a net without a driver.
    fn gather(&mut self, this: Use, cell: &CellType, formula: &Formula) {
        self.pins.clear();
        for &terminal in &formula.terminals {
            let net = self.terminals[terminal as usize].get_or_insert_with(|| {
                let pin = &cell.spec.pins[terminal as usize];
                if pin.inner == Some(Inner::Unknown) {
                    return self.flat.unknown(this.place);
                } else if let Some(level) = pin.default.or(pin.pull) {
                    return self.flat.constant(level, this.place);
                }
                let net = self.flat.fresh(&format!("{this}/{}", pin.name), this.place);
                let cause = match pin.inner {
                    Some(_) => format!("a net of its model {} has no driver", pin.name),
                    None => format!("pin {} is unconnected", pin.name),
                };
                self.flat.draft.explain_undriven(net, format!("{}: {cause}", this.describe()));
                net
            });
            self.pins.push(*net);
        }
    }

    fn signal(&mut self, this: Use, cell: &CellType, formula: &Formula, role: &str) -> Signal<NetId> {
        match formula.as_terminal() {
            Some((_, inverted)) => {
                self.gather(this, cell, formula);
                Signal { net: self.pins[0], inverted }
            }
            None => Signal { net: self.glue(this, cell, formula, role), inverted: false },
        }
    }

    fn glue(&mut self, this: Use, cell: &CellType, formula: &Formula, role: &str) -> NetId {
        self.gather(this, cell, formula);
        let (net, kind) = (self.flat.hidden(&format!("{this}/{role}"), this.place), self.flat.kind(&formula.function));
        self.flat.logic(net, kind, &self.pins, false, this.place);
        net
    }
}

fn lets_go(cell: &CellType, output: &CompiledOutput) -> bool {
    output.three_state.is_some() || cell.spec.pins[output.pin].never_drives.is_some()
}
