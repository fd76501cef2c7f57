//! Connects one instance, of a module or of a library cell, to the nets around it.

use std::borrow::Cow;
use std::fmt;

use foldhash::HashMap;

use super::flat::{Flat, FlatDriver, FlatFlipFlop, FlatType};
use super::{Flattener, Scope, Target};
use crate::design::cells::{CellSpec, Compiled, Formula};
use crate::design::record::CellId;
use crate::design::{Bit, Connection, Direction, Instance, Signal, Storage};
use crate::error::did_you_mean;
use crate::netlist::{Cell, Function, NetId, Place, TypeId};
use crate::source::{Outcome, refuse};

/// Supply pins, which netlists connect and libraries often leave out.
const POWER_PINS: [&str; 10] = ["VDD", "VSS", "VCC", "GND", "VPWR", "VGND", "VPB", "VNB", "VNW", "VPW"];

/// A library cell with its gate types.
pub(super) struct CellType {
    spec: CellSpec,
    compiled: Compiled,
    positions: HashMap<String, usize>,
    /// For each output that is a gate, its type.
    gates: Vec<Option<FlatType>>,
    flip_flop: Option<TypeId>,
    recorded: CellId,
    pub cost: u64,
}

impl CellType {
    pub fn new(name: &str, spec: CellSpec, flat: &mut Flat, place: Place) -> Outcome<CellType> {
        let compiled = spec.compile().or_else(|cause| {
            let origin = if spec.place.is_some() { "library cell" } else { "cell" };
            refuse(place, format!("{origin} `{name}` cannot be used: {cause}"))
        })?;
        let parts = if spec.storages.is_empty() { compiled.outputs.len() } else { spec.storages.len() };
        let cell = Cell { name: name.to_owned(), area: spec.area.map(|area| area / parts.max(1) as f64) };
        let mut register = |function| flat.draft.cell(function, cell.clone());
        let gate = |(_, formula): &(usize, Option<Formula>)| {
            let formula =
                formula.as_ref().filter(|formula| spec.storages.is_empty() && !formula.terminals.is_empty())?;
            Some(FlatType::new(&formula.function, &mut register))
        };
        let gates = compiled.outputs.iter().map(gate).collect();
        let flip_flop = (!spec.storages.is_empty()).then(|| register(Function::constant(false)));
        let controls = compiled.storages.iter().flat_map(|storage| [&storage.clock, &storage.clear, &storage.preset]);
        let formulas = compiled.outputs.iter().map(|(_, formula)| formula).chain(controls).flatten();
        let formulas = formulas.chain(compiled.storages.iter().map(|storage| &storage.next));
        let cost = spec.pins.len() + formulas.map(|formula| 2 + formula.terminals.len()).sum::<usize>() + 1;
        let positions = spec.pins.iter().enumerate().map(|(at, pin)| (pin.name.clone(), at)).collect();
        let signal_pins = spec.pins.iter().filter_map(|pin| Some((pin.name.clone(), pin.direction?)));
        let recorded = flat.record.add_cell(name, signal_pins);
        Ok(CellType { recorded, spec, compiled, positions, gates, flip_flop, cost: cost as u64 })
    }

    /// The most nets that an instance adds.
    pub fn own_nets(&self) -> u64 {
        6 * self.spec.storages.len() as u64
    }
}

/// One instance, or one of an array of them. It prints as its path.
#[derive(Clone, Copy)]
struct Use<'i> {
    prefix: &'i str,
    instance: &'i Instance<'i>,
    /// Counts the unnamed instances of one module.
    number: Option<usize>,
    copy: u32,
    place: Place,
}

impl fmt::Display for Use<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.number {
            Some(number) => write!(f, "{}{}_{number}", self.prefix, self.instance.of)?,
            None => write!(f, "{}{}", self.prefix, self.instance.name)?,
        }
        self.instance.index_of(self.copy).map_or(Ok(()), |index| write!(f, "[{index}]"))
    }
}

impl Use<'_> {
    /// Its name within its module.
    fn own_name(&self) -> Cow<'_, str> {
        match (self.number, self.instance.array) {
            (None, None) => self.instance.name.into(),
            _ => Use { prefix: "", ..*self }.to_string().into(),
        }
    }

    fn refuse<T>(&self, cause: String) -> Outcome<T> {
        refuse(self.place, format!("instance `{self}` of `{}`: {cause}", self.instance.of))
    }

    fn blame(&self, outcome: Outcome<()>) -> Outcome<()> {
        outcome.map_err(|cause| cause.within(format_args!("instance `{self}` of `{}`", self.instance.of)))
    }

    /// The bits of `connection` that go to a port of that width.
    fn share<'b>(&self, connection: &Connection, pool: &'b [Bit], port: &str, width: usize) -> Outcome<&'b [Bit]> {
        let bits = connection.bits.of(pool);
        if bits.len() == width * self.instance.copies() as usize {
            Ok(&bits[width * self.copy as usize..][..width])
        } else if bits.len() == width || (connection.is_constant && bits.len() > width) {
            Ok(&bits[..width])
        } else if bits.is_empty() {
            Ok(bits)
        } else {
            self.refuse(format!("pin {port} is {width} bits wide, but is connected to {}", bits.len()))
        }
    }
}

impl<'d, 'a> Flattener<'d, 'a> {
    pub fn instantiate(
        &mut self,
        scope: &mut Scope<'d, 'a>,
        instance: &Instance<'a>,
        target: &Target,
        (number, copy): (Option<usize>, u32),
        place: Place,
    ) -> Outcome<()> {
        let prefix = scope.prefix.clone();
        let this = Use { prefix: &prefix, instance, number, copy, place };
        match target {
            Target::Module(index) => self.module(scope, this, *index),
            Target::Cell(cell) => self.cell(scope, this, cell),
            Target::Nothing => Ok(()),
        }
    }

    fn module(&mut self, outer: &mut Scope<'d, 'a>, this: Use, index: usize) -> Outcome<()> {
        let module = &self.design.modules[index];
        let path = this.to_string();
        let id = self.flat.record.add_scope(&path, module.name, Some(outer.id));
        let mut inner = Scope { module, id, prefix: path + "/", nets: vec![None; module.wire_of.len()] };
        let mut connected = vec![false; module.ports.len()];
        for (position, connection) in this.instance.connections.of(&outer.module.connections).iter().enumerate() {
            let at = match (connection.port, self.ports[index].get(connection.port)) {
                ("", _) if position < module.ports.len() => position,
                ("", _) => {
                    return this.refuse(format!("it has more connections than the {} ports", module.ports.len()));
                }
                (_, Some(&at)) => at,
                (name, None) => {
                    let hint = did_you_mean(name, module.ports.iter().map(|port| port.name));
                    return this.refuse(format!("there is no port `{name}`{hint}"));
                }
            };
            let port = &module.ports[at];
            if std::mem::replace(&mut connected[at], true) {
                return this.refuse(format!("port {} is connected twice", port.name));
            }
            let bits = this.share(connection, &outer.module.bits, port.name, port.bits.len as usize)?;
            for (&own, &bit) in port.bits.of(&module.bits).iter().zip(bits) {
                let net = self.net(outer, bit);
                let (name, target) = match inner.nets[own as usize] {
                    // One net on two ports, as BLIF may have it: it passes through.
                    Some(first) if port.direction == Direction::Input => (first, net),
                    Some(first) => (net, first),
                    None => (self.create(&inner, own), *inner.nets[own as usize].insert(net)),
                };
                if name != target {
                    this.blame(self.flat.drive(name, FlatDriver::Alias(target), this.place))?;
                }
            }
        }
        self.expand(&mut inner)
    }

    /// Fills `terminals` with the net on each pin.
    fn connect(&mut self, scope: &mut Scope, this: Use, cell: &CellType) -> Outcome<()> {
        self.terminals.clear();
        self.terminals.resize(cell.spec.pins.len(), None);
        for connection in this.instance.connections.of(&scope.module.connections) {
            let port = connection.port;
            if port.is_empty() {
                return this.refuse("connect its pins by name, as in .A(net): a library gives them no order".into());
            }
            let (pin, lanes) = (cell.positions.get(port), cell.spec.bundles.get(port));
            let Some(width) = pin.map(|_| 1).or(lanes.map(Vec::len)) else {
                if POWER_PINS.iter().any(|power| power.eq_ignore_ascii_case(port)) {
                    continue;
                }
                let hint = did_you_mean(port, cell.spec.pins.iter().map(|pin| pin.name.as_str()));
                return this.refuse(format!("there is no pin `{port}`{hint}"));
            };
            for (lane, &bit) in this.share(connection, &scope.module.bits, port, width)?.iter().enumerate() {
                let Some(&at) = pin.or_else(|| cell.positions.get(&lanes?[lane])) else { continue };
                let net = self.net(scope, bit);
                if self.terminals[at].replace(net).is_some() {
                    return this.refuse(format!("pin {port} is connected twice"));
                }
            }
        }
        Ok(())
    }

    fn cell(&mut self, scope: &mut Scope, this: Use, cell: &CellType) -> Outcome<()> {
        self.connect(scope, this, cell)?;
        let signal_pins = cell.spec.pins.iter().zip(&self.terminals).filter(|(pin, _)| pin.direction.is_some());
        let nets = signal_pins.map(|(_, net)| net.map(NetId::index));
        self.flat.owner = self.flat.record.add_leaf(&this.own_name(), scope.id, cell.recorded, nets);
        let Compiled { outputs, storages } = &cell.compiled;
        for state in cell.spec.pins.len()..cell.spec.pins.len() + storages.len() {
            let shows_state = |formula: &Formula| formula.as_terminal() == Some((state, false));
            let pins = outputs.iter().filter(|(_, formula)| formula.as_ref().is_some_and(shows_state));
            // The net on Q is the state itself. Without one, the instance names the state.
            let net = pins.into_iter().find_map(|&(pin, _)| self.terminals[pin].take());
            let net = net.unwrap_or_else(|| self.flat.fresh(&this.to_string(), this.place));
            self.terminals.push(Some(net));
        }
        for ((pin, formula), gate) in outputs.iter().zip(&cell.gates) {
            let Some(net) = self.terminals[*pin] else { continue };
            let Some(formula) = formula else {
                return this.refuse(format!("the library gives no function for pin {}", cell.spec.pins[*pin].name));
            };
            self.gather(this, cell, formula)?;
            let kind = gate.unwrap_or_else(|| self.flat.kind(&formula.function));
            this.blame(self.flat.logic(net, kind, &self.pins, gate.is_some(), this.place))?;
        }
        for (at, storage) in storages.iter().enumerate() {
            let mut control = |formula: &Option<Formula>, role| {
                formula.as_ref().map(|formula| self.signal(this, cell, formula, role)).transpose()
            };
            let (clock, clear) = (control(&storage.clock, "clock")?, control(&storage.clear, "clear")?);
            let preset = control(&storage.preset, "preset")?;
            let next = match storage.next.as_terminal() {
                Some((_, false)) => self.signal(this, cell, &storage.next, "next")?.net,
                _ => self.glue(this, cell, &storage.next, "next")?,
            };
            let state = self.terminals[cell.spec.pins.len() + at].expect("every state was given a net");
            let storage = Storage { state, next, clock, clear, preset, is_latch: storage.is_latch };
            let flip_flop = FlatFlipFlop {
                storage,
                cell: cell.flip_flop,
                initial: None,
                owner: self.flat.owner,
                place: this.place,
            };
            this.blame(self.flat.flip_flop(flip_flop))?;
        }
        Ok(())
    }

    /// Fills `pins` with the nets that `formula` reads.
    fn gather(&mut self, this: Use, cell: &CellType, formula: &Formula) -> Outcome<()> {
        self.pins.clear();
        for &terminal in &formula.terminals {
            match self.terminals[terminal as usize] {
                Some(net) => self.pins.push(net),
                None => return this.refuse(format!("pin {} is unconnected", cell.spec.pins[terminal as usize].name)),
            }
        }
        Ok(())
    }

    fn signal(&mut self, this: Use, cell: &CellType, formula: &Formula, role: &str) -> Outcome<Signal<NetId>> {
        match formula.as_terminal() {
            Some((_, inverted)) => self.gather(this, cell, formula).map(|()| Signal { net: self.pins[0], inverted }),
            None => self.glue(this, cell, formula, role).map(|net| Signal { net, inverted: false }),
        }
    }

    fn glue(&mut self, this: Use, cell: &CellType, formula: &Formula, role: &str) -> Outcome<NetId> {
        self.gather(this, cell, formula)?;
        let (net, kind) = (self.flat.hidden(&format!("{this}/{role}"), this.place), self.flat.kind(&formula.function));
        self.flat.logic(net, kind, &self.pins, false, this.place).map(|()| net)
    }
}
