//! Connects one instance to the nets around it. A port of another width is filled or cut.
//!
//! An expression on a port keeps its own width until then, as in Icarus Verilog 11 and Yosys.

use std::borrow::Cow;
use std::fmt;

use super::boundary::Stranger;
use super::cell::{CellType, MACRO};
use super::flat::FlatDriver;
use super::{Flattener, Scope};
use crate::design::hierarchy::Binding;
use crate::design::{CellSpec, Connection, Direction, Instance, ModuleId, supply};
use crate::error::did_you_mean;
use crate::netlist::{NetId, Place};
use crate::source::{Outcome, refuse};
use crate::stats::Assumed;

/// One instance, or one of an array of them. It prints as its path.
#[derive(Clone, Copy)]
pub(super) struct Use<'i> {
    prefix: &'i str,
    instance: &'i Instance<'i>,
    /// Counts the unnamed instances of one module.
    number: Option<usize>,
    copy: u32,
    pub place: Place,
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
    pub fn own_name(&self) -> Cow<'_, str> {
        match (self.number, self.instance.array) {
            (None, None) => self.instance.name.into(),
            _ => Use { prefix: "", ..*self }.to_string().into(),
        }
    }

    pub fn describe(&self) -> String {
        format!("instance `{self}` of `{}`", self.instance.of)
    }

    pub fn refuse<T>(&self, cause: String) -> Outcome<T> {
        refuse(self.place, format!("{}: {cause}", self.describe()))
    }

    pub fn connections<'m, 'a>(&self, scope: &Scope<'m, 'a>) -> &'m [Connection<'a>] {
        self.instance.connections.of(&scope.module.connections)
    }
}

/// A port of a module, or a pin or bus of a cell.
#[derive(Clone, Copy)]
pub(super) struct Socket<'s> {
    pub name: &'s str,
    pub width: usize,
    pub direction: Option<Direction>,
    pub is_signed: bool,
}

impl<'d, 'a> Flattener<'d, 'a> {
    pub fn instantiate(
        &mut self,
        scope: &mut Scope<'d, 'a>,
        instance: &'d Instance<'a>,
        number: Option<usize>,
        copy: u32,
    ) -> Outcome<()> {
        let prefix = scope.prefix.clone();
        let this = Use { prefix: &prefix, instance, number, copy, place: instance.place };
        if let Some(cell) = self.black_box(scope, this)? {
            return self.cell(scope, this, &cell);
        }
        match instance.binding {
            Binding::Module(id) => {
                let Some(cell) = self.models.get(&id).cloned().flatten() else { return self.module(scope, this, id) };
                self.cell(scope, this, &cell)?;
                self.flat.shared.blame(|| Some(this.describe()));
            }
            Binding::Cell(id) => {
                let cell = self.cells[id.index()].clone().expect("each cell was measured");
                self.cell(scope, this, &cell)?;
                self.flat.shared.blame(|| Some(this.describe()));
            }
            Binding::Unknown if copy == 0 => {
                let within = scope.module;
                for &bit in this.connections(scope).iter().flat_map(|connection| connection.bits.of(&within.bits)) {
                    let net = self.net(scope, bit);
                    if self.boundary.has_stranger.insert(net) {
                        self.boundary.strangers.push(Stranger { net, instance, within });
                    }
                }
            }
            Binding::Unknown | Binding::Ignored => {}
        }
        Ok(())
    }

    /// The instance as a macro, if its path is among those to cut.
    fn black_box(&mut self, scope: &Scope, this: Use) -> Outcome<Option<CellType>> {
        let mut is_cut = false;
        for (pattern, has_matched) in &mut self.black_boxes {
            let matches = crate::pattern::matches(pattern, &this.to_string());
            (is_cut, *has_matched) = (is_cut | matches, *has_matched | matches);
        }
        let outline = match this.instance.binding {
            _ if !is_cut => return Ok(None),
            Binding::Module(id) => self.design[id].outline(),
            Binding::Cell(id) => CellSpec { is_macro: true, ..self.design.cells[id.index()].1.clone() },
            Binding::Unknown | Binding::Ignored => scope.module.outline_of(this.instance),
        };
        self.budget.spend(outline.pins.len() as u64 * 8, this.place)?;
        self.flat.notes.add(Assumed::Macros, &this.to_string(), MACRO);
        CellType::new(this.instance.of, outline, &mut self.flat, this.place).map(Some)
    }

    /// Fills `pins` with the nets on a socket, the lowest first. Those of its bits that get none are left out.
    pub(super) fn plug(
        &mut self,
        scope: &mut Scope,
        this: Use,
        connection: &Connection,
        socket: Socket,
    ) -> Outcome<()> {
        let (all, Socket { name, width, .. }) = (connection.bits.of(&scope.module.bits), socket);
        let is_spread = all.len() == width * this.instance.copies() as usize;
        let bits = if is_spread { &all[width * this.copy as usize..][..width] } else { all };
        self.pins.clear();
        for &bit in &bits[..width.min(bits.len())] {
            let net = self.net(scope, bit);
            self.pins.push(net);
        }
        let Some(&highest) = self.pins.last().filter(|_| bits.len() != width) else { return Ok(()) };
        if !connection.is_constant {
            let cause = format!("pin {name} is {width} bits wide, but is connected to {}", bits.len());
            if this.instance.array.is_some() {
                return this.refuse(cause);
            } else if bits.len() < width && socket.direction == Some(Direction::Output) {
                return Ok(());
            } else if self.remarked.insert((this.place.file, this.place.offset, name.to_owned())) {
                self.flat.draft.warn(this.place, format!("{}: {cause}", this.describe()));
            }
        }
        match socket.direction {
            Some(Direction::Input) if bits.len() < width => {
                let fill = self.fill(highest, connection.is_signed, this.place);
                self.pins.resize(width, fill);
            }
            Some(Direction::Output) => {
                for &bit in bits.iter().skip(width) {
                    let (net, fill) = (self.net(scope, bit), self.fill(highest, socket.is_signed, this.place));
                    self.flat.drive(net, FlatDriver::Alias(fill), this.place);
                }
            }
            _ => {}
        }
        Ok(())
    }

    fn fill(&mut self, highest: NetId, is_signed: bool, place: Place) -> NetId {
        if is_signed { highest } else { self.flat.constant(false, place) }
    }

    /// Notes the nets on a power pin.
    pub(super) fn power(&mut self, scope: &mut Scope, connection: &Connection, level: bool) {
        if let [bit] = *connection.bits.of(&scope.module.bits) {
            let net = self.net(scope, bit);
            self.boundary.supplies.entry(net).or_insert(level);
        }
    }

    fn module(&mut self, outer: &mut Scope<'d, 'a>, this: Use, id: ModuleId) -> Outcome<()> {
        let (module, path) = (&self.design[id], this.to_string());
        let scope = self.flat.record.add_scope(&path, module.name, Some(outer.id));
        let mut inner = Scope { module, id: scope, prefix: path + "/", nets: vec![None; module.wire_of.len()] };
        let mut connected = vec![false; module.ports.len()];
        for (position, connection) in this.connections(outer).iter().enumerate() {
            let at = match (connection.port, self.ports[id.index()].get(connection.port)) {
                ("", _) if position < module.ports.len() => position,
                ("", _) => {
                    return this.refuse(format!("it has more connections than the {} ports", module.ports.len()));
                }
                (_, Some(&at)) => at,
                (name, None) => {
                    // Cell models come with and without power pins.
                    let Some(level) = supply::level_by_name(name) else {
                        let hint = did_you_mean(name, module.ports.iter().map(|port| port.name));
                        return this.refuse(format!("there is no port `{name}`{hint}"));
                    };
                    self.power(outer, connection, level);
                    continue;
                }
            };
            let port = &module.ports[at];
            if std::mem::replace(&mut connected[at], true) {
                return this.refuse(format!("port {} is connected twice", port.name));
            } else if module.is_cell && port.direction != Direction::Output {
                supply::level_by_name(port.name).inspect(|&level| self.power(outer, connection, level));
            }
            let (width, direction) = (port.bits.len as usize, Some(port.direction));
            self.plug(
                outer,
                this,
                connection,
                Socket { name: port.name, width, direction, is_signed: port.is_signed },
            )?;
            for (lane, &own) in port.bits.of(&module.bits).iter().enumerate().take(self.pins.len()) {
                let net = self.pins[lane];
                let (name, target) = match inner.nets[own as usize] {
                    // One net on two ports, as BLIF may have it: it passes through.
                    Some(first) if port.direction == Direction::Input => (first, net),
                    Some(first) => (net, first),
                    None => (self.create(&inner, own), *inner.nets[own as usize].insert(net)),
                };
                if name != target {
                    self.flat.drive(name, FlatDriver::Alias(target), this.place);
                }
            }
        }
        self.flat.shared.blame(|| Some(this.describe()));
        self.expand(&mut inner)
    }
}
