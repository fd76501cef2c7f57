//! The gates that triplication adds: cells of the library if there is one, and else one gate for each function.

use crate::design::Kit;
use crate::error::{Error, Result};
use crate::formats::structure::{Body, Connection, Part, Structure, WireId};
use crate::netlist::lut::{A, B, C, VARIABLES, compose, depends_on};
use crate::netlist::{Function, GateKind, Term};

/// A function of up to three signals, and what a user would call it.
#[derive(Clone, Copy)]
pub(super) struct Wanted {
    pub table: u8,
    pub name: &'static str,
}

pub(super) const VOTER: Wanted = Wanted { table: (A & B) | (C & (A | B)), name: "a voter, the majority of three" };
pub(super) const DISSENT: Wanted = Wanted { table: (A ^ B) | (B ^ C), name: "an alarm, the XOR of two copies" };
pub(super) const ANY: Wanted = Wanted { table: A | B | C, name: "an alarm, the OR of several" };

/// A gate that the user's design does not have.
#[derive(Clone)]
pub(super) struct Added {
    pub output: WireId,
    /// Its cell, or else its type.
    pub kind: String,
    pub area: Option<f64>,
}

pub(super) struct Builder<'a> {
    pub structure: Structure,
    pub added: Vec<Added>,
    pub kit: Option<&'a Kit>,
}

/// Where a function goes.
#[derive(Clone, Copy)]
pub(super) struct Target<'a> {
    /// What new wires and instances are named after.
    pub stem: &'a str,
    /// A new wire, unless one is given.
    pub wire: Option<WireId>,
    pub is_copy: bool,
}

impl Builder<'_> {
    /// Returns the wire that has the function. Without a wire in the target, that may be one of the signals.
    pub fn build(&mut self, wanted: Wanted, signals: [WireId; 3], target: Target) -> Result<WireId> {
        let first = |at: usize| VARIABLES[signals.iter().position(|&other| other == signals[at]).unwrap_or(at)];
        let known = |at: usize| {
            self.structure.wires[signals[at]].constant.map_or(first(at), |value| if value { !0 } else { 0 })
        };
        let table = compose(wanted.table, [0, 1, 2].map(known));
        match self.kit {
            _ if matches!(table, 0 | u8::MAX) => Ok(self.structure.add_constant(table != 0)),
            Some(kit) if kit.cost(table).is_infinite() => Err(Error::input(format!(
                "the library cannot build {}: it lacks a NAND or a NOR, or else AND, OR and NOT",
                wanted.name
            ))),
            _ => Ok(self.tree(table, signals, target)),
        }
    }

    fn tree(&mut self, table: u8, signals: [WireId; 3], target: Target) -> WireId {
        if let Some(signal) = VARIABLES.iter().position(|&own| own == table) {
            return signals[signal];
        }
        let output = target.wire.unwrap_or_else(|| self.structure.add_wire(target.stem));
        let (body, kind, area) = match self.kit.and_then(|kit| kit.recipe(table)) {
            Some((cell, arguments)) => {
                let mut connections = vec![Connection { pin: cell.output.clone(), wire: Some(output), drives: true }];
                for (pin, &argument) in cell.inputs.iter().zip(arguments) {
                    let wire = Some(self.tree(argument, signals, Target { wire: None, ..target }));
                    connections.push(Connection { pin: pin.clone(), wire, drives: false });
                }
                let body = Body::Cell { cell: cell.name.clone(), parameters: Vec::new(), connections, is_macro: false };
                (body, cell.name.as_str(), cell.area)
            }
            None => {
                let read: Vec<usize> = (0..3).filter(|&signal| depends_on(table, signal)).collect();
                let function = function_of(table, &read);
                let kind = function.kind().map_or("LUT", GateKind::name);
                (
                    Body::Logic { function, output, pins: read.iter().map(|&signal| signals[signal]).collect() },
                    kind,
                    None,
                )
            }
        };
        let name = self.structure.claim(&format!("{}_cell", target.stem));
        self.structure.parts.push(Part { is_copy: target.is_copy, ..Part::new(name, body) });
        self.added.push(Added { output, kind: kind.to_owned(), area });
        output
    }
}

/// A primitive, or else the sum of all prime implicants: it has no hazards, and outvotes an X.
pub(super) fn function_of(table: u8, read: &[usize]) -> Function {
    let on_rows = |function: &Function| {
        function.evaluate(read.iter().map(|&signal| u64::from(VARIABLES[signal])), &mut Vec::new()) as u8
    };
    let kinds = GateKind::ALL.into_iter().filter(|kind| kind.check_pins(read.len()).is_ok());
    if let Some(primitive) = kinds.map(|kind| Function::primitive(kind, read.len())).find(|own| on_rows(own) == table) {
        return primitive;
    }
    let literals = |code: u32| {
        (0..read.len())
            .filter_map(move |pin| (code / 3_u32.pow(pin as u32) % 3).checked_sub(1).map(|sign| (pin, sign == 1)))
    };
    let rows = |code| {
        literals(code)
            .fold(!0, |rows, (pin, inverted)| rows & crate::netlist::lut::inverted_if(VARIABLES[read[pin]], inverted))
    };
    let implicants: Vec<u32> = (0..3_u32.pow(read.len() as u32)).filter(|&code| rows(code) & !table == 0).collect();
    let is_prime = |&&code: &&u32| implicants.iter().all(|&other| other == code || rows(code) & !rows(other) != 0);
    let mut function = Function::new(read.len());
    let product =
        |&code: &u32| function.and(literals(code).map(|(pin, inverted)| Function::pin(pin).inverted_if(inverted)));
    let products: Vec<Term> = implicants.iter().filter(is_prime).map(product).collect();
    let result = function.or(products);
    function.returning(result)
}
