//! Reads a cell's Verilog model as a library would describe the cell: the function of each output, and its flip-flops.
//!
//! The gates of a model are not in the silicon, so they must not become fault sites. The model is expanded once, apart
//! from the design, and what its outputs depend on is written as formulas. Logic that only timing checks read drops out.

use std::rc::Rc;

use foldhash::HashMap;

use super::cell::CellType;
use super::flat::FlatDriver;
use super::formulas::Formulas;
use super::shared::Presence;
use super::storage::Origins;
use super::{Flattener, Scope};
use crate::design::cells::Tie;
use crate::design::{CellSpec, Direction, ModuleId, PinSpec, Signal};
use crate::netlist::{NetId, Place};
use crate::source::{Outcome, Refusal};
use crate::stats::Assumed;

impl Flattener<'_, '_> {
    /// The cell that a module is the model of, if it is one.
    pub(super) fn model(&mut self, id: ModuleId, place: Place) -> Outcome<Option<Rc<CellType>>> {
        let module = &self.design[id];
        if self.is_inside_models || !module.is_model() {
            return Ok(None);
        } else if let Some(known) = self.models.get(&id) {
            return Ok(known.clone());
        }
        let reader = self.model_reader.get_or_insert_with(|| {
            Box::new(Flattener { is_inside_models: true, ..Flattener::new(self.design, self.library, self.budget) })
        });
        let unusable = |cause: Refusal| cause.within(format!("cell `{}` cannot be used", module.name));
        let spec = reader.describe_model(id).map_err(unusable)?;
        // A pin that lets go is noted where it meets its net in the design.
        let lets_go =
            spec.iter().flat_map(|spec| &spec.pins).any(|pin| pin.three_state.is_some() || pin.never_drives.is_some());
        self.flat.notes.absorb(std::mem::take(&mut reader.flat.notes), |kind| !lets_go || kind != Assumed::TriState);
        reader.flat.draft.take_warnings().iter().for_each(|warning| self.warn_once(warning.place, &warning.message));
        if let Some(spec) = spec.as_ref().filter(|spec| spec.parameters.is_empty()) {
            self.modelled.add(module.name, spec.clone());
        }
        let cell = spec.map(|spec| CellType::new(module.name, spec, &mut self.flat, place)).transpose()?;
        Ok(self.models.entry(id).or_insert(cell.map(Rc::new)).clone())
    }

    /// None if the module holds a macro, so that it is no single cell.
    fn describe_model(&mut self, id: ModuleId) -> Outcome<Option<CellSpec>> {
        let (module, size) = (&self.design[id], self.measure(id)?);
        self.afford(size, module.place)?;
        let (prefix, nets) = (format!("{}/", module.name), vec![None; module.wire_of.len()]);
        let mut scope = Scope { module, id: self.flat.record.add_scope("", module.name, None), prefix, nets };
        let mut spec = CellSpec { is_macro: false, parameters: module.parameters.clone(), ..module.outline() };
        let bits = module.ports.iter().flat_map(|port| port.bits.of(&module.bits).iter().map(move |&bit| (port, bit)));
        let mut nets = Vec::new();
        for (pin, (port, bit)) in spec.pins.iter_mut().zip(bits) {
            let net = self.net(&mut scope, bit);
            match port.direction {
                // The output of a tie cell may be named like a supply.
                Direction::Output => (pin.direction, pin.supply) = (Some(Direction::Output), None),
                Direction::Input if self.flat.driver(net).is_none() => {
                    self.flat.drive(net, FlatDriver::Input, port.place)
                }
                _ => {}
            }
            nets.push(net);
        }
        self.expand(&mut scope)?;
        let holds_a_macro = !self.boundary.macro_pins.is_empty();
        let supplies = self.find_supplies(&mut HashMap::default());
        let tied = std::mem::take(&mut self.boundary).tied;
        if holds_a_macro {
            self.flat.shared = Default::default();
            return Ok(None);
        }
        let mut supplies = supplies?;
        supplies.extend(spec.pins.iter().zip(&nets).filter_map(|(pin, &net)| Some((net, pin.supply?))));

        let (flat, mut presence) = (&mut self.flat, Presence::new());
        flat.drop_echoes();
        let mut drives = Vec::new();
        for (pin, &net) in spec.pins.iter_mut().zip(&nets) {
            pin.pull = flat.pull_on(net).filter(|_| pin.supply.is_none());
            let may_drive = matches!(pin.direction, Some(Direction::Output | Direction::Inout));
            drives.push(may_drive.then(|| flat.drive_of_pin(net, &mut presence)).flatten());
        }
        flat.resolve_shared_nets(presence)?;
        flat.settle_initial_values();

        let mut known = Origins::default();
        for pin in &tied {
            let origin = flat.origin(Signal { net: pin.net, inverted: false }, &mut known);
            let is_source =
                |own: &PinSpec, net: NetId| own.direction == Some(Direction::Input) && origin.net == Some(net);
            match (spec.pins.iter_mut().zip(&nets).find(|(own, net)| is_source(own, **net)), pin.tie) {
                (Some((own, _)), Tie::Level(level)) => own.tie = Some(Tie::Level(level ^ origin.inverted)),
                (Some((own, _)), Tie::Still) => own.tie = own.tie.or(Some(Tie::Still)),
                (None, _) => flat.check_tie(pin, &supplies, &mut known)?,
            }
        }
        Formulas::describe(flat, spec, &nets, drives, &supplies).map(Some)
    }
}
