//! A netlist under construction: readers name nets and attach drivers in any order.
//!
//! Each step carries the [`Place`] in the file that asked for it, so that a check can point there.

use foldhash::HashMap;

use super::Control;
use super::memory::Memory;
use super::names::{Names, NetId};
use super::{Cell, Function, GateKind, GateType, Lists, Node, TypeId};
use crate::design::record::Design;
use crate::error::{Location, Remedy, Warning};
use crate::keyword::keywords;
use crate::stats::{Assumed, Assumptions};

keywords! {
    /// What a net without a driver is, where it reaches an output or a flip-flop.
    pub enum Undriven("value of undriven nets") {
        /// The constant 0.
        Zero = "0",
        /// The constant 1.
        One = "1",
        /// One more primary input.
        Input = "input",
    }
}

/// A byte offset in one of the files that a reader has open.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Place {
    pub file: u32,
    pub offset: u32,
}

/// An error or warning whose places are not yet turned into lines and columns.
#[derive(Clone, Debug)]
pub(crate) struct Problem {
    pub message: String,
    pub place: Place,
    /// The first of two statements that contradict each other.
    pub earlier: Option<Place>,
    pub remedies: Vec<Remedy>,
}

impl Problem {
    pub fn new(place: Place, message: impl Into<String>) -> Self {
        Problem { message: message.into(), place, earlier: None, remedies: Vec::new() }
    }

    /// With one more way out.
    pub fn or(mut self, remedy: Remedy) -> Self {
        self.remedies.push(remedy);
        self
    }

    pub fn into_warning(self, location: Option<Location>) -> Warning {
        Warning { message: self.message, location, remedies: self.remedies }
    }
}

#[derive(Clone, Copy)]
pub(super) enum Driver {
    None,
    Node(u32),
    Alias(NetId),
}

pub(super) struct Net {
    pub driver: Driver,
    /// Where it is driven, or until then where it was first named.
    pub place: Place,
}

pub(super) struct DraftFlipFlop {
    pub state: NetId,
    pub next: NetId,
    pub initial: Option<bool>,
}

#[derive(Default)]
pub(crate) struct Draft {
    pub(super) names: Names,
    pub(super) nets: Vec<Net>,
    pub(super) nodes: Vec<(Node, NetId)>,
    pub(super) pins: Lists<NetId>,
    pub(super) types: Vec<GateType>,
    pub(super) outputs: Vec<(NetId, Place)>,
    pub(super) flip_flops: Vec<DraftFlipFlop>,
    pub(super) controls: Vec<Control<NetId>>,
    pub(super) memories: Vec<(Memory<NetId>, Place)>,
    pub(super) declared_clocks: Vec<NetId>,
    /// Without it, such nets are refused.
    pub(super) undriven: Option<Undriven>,
    pub(super) may_choose_undriven: bool,
    pub(super) requires_driven_clocks: bool,
    pub(super) why_undriven: HashMap<NetId, String>,
    pub(super) design: Option<Design>,
    pub(super) assumptions: Assumptions,
    pub(super) warnings: Vec<Problem>,
    functions: HashMap<Function, TypeId>,
    primitives: HashMap<(GateKind, usize), TypeId>,
}

impl Draft {
    /// The net of that name, which is created if it is new.
    pub fn net(&mut self, name: &str, place: Place) -> NetId {
        let net = self.names.intern(name);
        if net.index() == self.nets.len() {
            self.nets.push(Net { driver: Driver::None, place });
        }
        net
    }

    /// A new net that no name refers to. `label` is for messages only.
    pub fn hidden_net(&mut self, label: &str, place: Place) -> NetId {
        self.nets.push(Net { driver: Driver::None, place });
        self.names.unlisted(label)
    }

    pub fn name(&self, net: NetId) -> &str {
        self.names.get(net)
    }

    pub fn nets(&self) -> impl Iterator<Item = NetId> + use<> {
        self.names.nets()
    }

    /// Where the net is driven, or else where it was first named.
    pub fn place(&self, net: NetId) -> Place {
        self.nets[net.index()].place
    }

    pub fn set_undriven(&mut self, undriven: Option<Undriven>) {
        (self.undriven, self.may_choose_undriven) = (undriven, true);
    }

    /// Refuses a net without a driver on a clock pin too. BLIF may name a clock that it does not declare.
    pub fn require_driven_clocks(&mut self) {
        self.requires_driven_clocks = true;
    }

    /// Gives the cause to name, should the net need a driver.
    pub fn explain_undriven(&mut self, net: NetId, cause: String) {
        self.why_undriven.insert(net, cause);
    }

    /// The type of a primitive gate with that many pins.
    pub fn primitive(&mut self, kind: GateKind, pins: usize, place: Place) -> Result<TypeId, Problem> {
        if let Some(&known) = self.primitives.get(&(kind, pins)) {
            return Ok(known);
        }
        kind.check_pins(pins).map_err(|cause| Problem::new(place, cause))?;
        let id = self.function(Function::primitive(kind, pins));
        self.primitives.insert((kind, pins), id);
        Ok(id)
    }

    /// The type of the gates that compute `function`.
    pub fn function(&mut self, function: Function) -> TypeId {
        let types = &mut self.types;
        *self.functions.entry(function).or_insert_with_key(|function| {
            types.push(GateType { function: function.clone(), cell: None });
            TypeId(types.len() as u32 - 1)
        })
    }

    pub fn function_of(&self, id: TypeId) -> &Function {
        &self.types[id.index()].function
    }

    /// A new type for one output of a library cell.
    pub fn cell(&mut self, function: Function, cell: Cell) -> TypeId {
        self.types.push(GateType { function, cell: Some(cell) });
        TypeId(self.types.len() as u32 - 1)
    }

    pub fn input(&mut self, net: NetId, place: Place) -> Result<(), Problem> {
        self.node(net, Node::Input, &[], place)
    }

    pub fn output(&mut self, net: NetId, place: Place) {
        self.outputs.push((net, place));
    }

    /// A gate: a fault site.
    pub fn gate(&mut self, net: NetId, gate_type: TypeId, pins: &[NetId], place: Place) -> Result<(), Problem> {
        assert_eq!(pins.len(), self.types[gate_type.index()].function.pin_count());
        self.node(net, Node::Gate(gate_type), pins, place)
    }

    /// Logic that is no fault site: an inverted edge, the inside of a flip-flop.
    pub fn glue(&mut self, net: NetId, gate_type: TypeId, pins: &[NetId], place: Place) -> Result<(), Problem> {
        assert_eq!(pins.len(), self.types[gate_type.index()].function.pin_count());
        self.node(net, Node::Glue(gate_type), pins, place)
    }

    pub fn constant(&mut self, net: NetId, value: bool, place: Place) -> Result<(), Problem> {
        let gate_type = self.function(Function::constant(value));
        self.glue(net, gate_type, &[], place)
    }

    /// A flip-flop that drives `state` and takes `next` at the clock.
    pub fn flip_flop(
        &mut self,
        state: NetId,
        next: NetId,
        initial: Option<bool>,
        cell: Option<TypeId>,
        place: Place,
    ) -> Result<(), Problem> {
        self.node(state, Node::FlipFlop(cell), &[], place)?;
        self.flip_flops.push(DraftFlipFlop { state, next, initial });
        Ok(())
    }

    /// Says when the latest flip-flop loads. All flip-flops of a draft are told, or none.
    pub fn control(&mut self, control: Control<NetId>) {
        self.controls.push(control);
        assert_eq!(self.controls.len(), self.flip_flops.len());
    }

    /// Its read data are inputs already, and its other pins are outputs.
    pub fn memory(&mut self, memory: Memory<NetId>, place: Place) {
        self.memories.push((memory, place));
    }

    pub fn node_places(&self) -> impl Iterator<Item = Place> {
        self.nodes.iter().map(|&(_, net)| self.place(net))
    }

    pub fn memory_places(&self) -> impl Iterator<Item = Place> {
        self.memories.iter().map(|&(_, place)| place)
    }

    /// Says that a net which has no driver and is no input is a clock, as BLIF's `.clock` does.
    pub fn declare_clock(&mut self, net: NetId) {
        self.declared_clocks.push(net);
    }

    /// Keeps the instances that the nodes come from. Their pins are on nets, until `finish`.
    pub fn keep_design(&mut self, design: Design) {
        self.design = Some(design);
    }

    pub fn assume(&mut self, kind: Assumed, text: impl Into<String>) {
        self.assumptions.add(kind, text);
    }

    /// Makes `net` another name of `target`.
    pub fn alias(&mut self, net: NetId, target: NetId, place: Place) -> Result<(), Problem> {
        self.drive(net, Driver::Alias(target), place)
    }

    pub fn warn(&mut self, place: Place, message: impl Into<String>) {
        self.warnings.push(Problem::new(place, message));
    }

    pub fn take_warnings(&mut self) -> Vec<Problem> {
        std::mem::take(&mut self.warnings)
    }

    pub fn has_outputs(&self) -> bool {
        !self.outputs.is_empty() || !self.flip_flops.is_empty()
    }

    pub(super) fn node(&mut self, net: NetId, node: Node, pins: &[NetId], place: Place) -> Result<(), Problem> {
        self.drive(net, Driver::Node(self.nodes.len() as u32), place)?;
        self.nodes.push((node, net));
        self.pins.push(pins.iter().copied());
        Ok(())
    }

    fn drive(&mut self, net: NetId, driver: Driver, place: Place) -> Result<(), Problem> {
        let known = &mut self.nets[net.index()];
        if !matches!(known.driver, Driver::None) {
            let earlier = Some(known.place);
            return Err(Problem {
                earlier,
                ..Problem::new(place, format!("net `{}` has two drivers", self.name(net)))
            });
        }
        *known = Net { driver, place };
        Ok(())
    }
}
