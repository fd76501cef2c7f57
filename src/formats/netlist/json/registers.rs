//! Yosys's word-level flip-flops and latches. Their pins tell which of its dozen kinds each is.

use foldhash::{HashMap, HashSet};

use super::ModuleReader;
use super::document::{JsonBit, JsonCell, JsonModule, VARIABLE};
use super::gates::Literal;
use crate::design::Storage;
use crate::design::cover::multiplexer;
use crate::source::{Outcome, refuse};

const REGISTERS: &str =
    "$ff $dff $dffe $adff $adffe $sdff $sdffe $sdffce $aldff $aldffe $dffsr $dffsre $dlatch $adlatch $dlatchsr $sr";

pub(crate) fn is_register(kind: &str) -> bool {
    REGISTERS.split(' ').any(|known| known == kind)
}

/// The nets of variables whose old values nothing needs, and all that is computed from them.
///
/// Yosys gives a flip-flop to whatever a clocked block assigns, be it a loop's counter or an intermediate result.
pub(super) fn idle_variables(json: &JsonModule) -> HashSet<u32> {
    let nets = |bits: &[JsonBit]| Vec::from_iter(bits.iter().filter_map(|bit| bit.net()));
    let is_variable = |cell: &JsonCell| cell.attributes.is_set(VARIABLE);
    let is_passive = |cell: &JsonCell| is_variable(cell) || super::operators::is_operator(&cell.kind);
    let outputs = |cell: &JsonCell| nets(cell.pin(if is_variable(cell) { "Q" } else { "Y" }));
    let pins = |cell: &JsonCell| Vec::from_iter(cell.connections.values().flat_map(|bits| nets(bits)));
    if !json.cells.values().any(is_variable) {
        return HashSet::default();
    }
    let (passive, others): (Vec<&JsonCell>, Vec<_>) = json.cells.values().partition(|cell| is_passive(cell));
    let mut touching: HashMap<u32, Vec<usize>> = HashMap::default();
    let mut drivers = HashMap::default();
    for (at, cell) in passive.iter().enumerate() {
        drivers.extend(outputs(cell).into_iter().map(|net| (net, at)));
        pins(cell).into_iter().for_each(|net| touching.entry(net).or_default().push(at));
    }

    let mut open: Vec<u32> =
        others.into_iter().flat_map(pins).chain(json.ports.values().flat_map(|port| nets(&port.bits))).collect();
    let mut is_needed = vec![false; passive.len()];
    while let Some(net) = open.pop() {
        if let Some(&at) = drivers.get(&net).filter(|&&at| !std::mem::replace(&mut is_needed[at], true)) {
            open.extend(pins(passive[at]));
        }
    }

    let mut open: Vec<usize> = (0..passive.len()).filter(|&at| !is_needed[at] && is_variable(passive[at])).collect();
    let mut idle = HashSet::default();
    while let Some(at) = open.pop() {
        for net in outputs(passive[at]).into_iter().filter(|&net| idle.insert(net)) {
            open.extend(&touching[&net]);
        }
    }
    idle
}

impl ModuleReader<'_, '_> {
    /// Adds the bits of a register, but for those that `is_left_out`, given their net and what they load.
    pub fn register(&mut self, name: &str, cell: &JsonCell, is_left_out: impl Fn(u32, JsonBit) -> bool) -> Outcome<()> {
        let width = cell.pin("Q").len();
        let fits = |(pin, bits): (&str, &Vec<JsonBit>)| {
            bits.len() == if matches!(pin, "D" | "Q" | "AD" | "SET" | "CLR") { width } else { 1 }
        };
        if !cell.connections.iter().all(fits) {
            return refuse(self.gates.place, format!("the pins of the register `{name}` differ in width"));
        }
        let is_latch = cell.pin("CLK").is_empty() && cell.kind != "$ff";
        let [reset_to, forced_to] = ["SRST_VALUE", "ARST_VALUE"].map(|name| cell.parameters.bits(name));
        let (place, [clock, enable, reset, forces, loads]) =
            (self.gates.place, ["CLK", "EN", "SRST", "ARST", "ALOAD"].map(|pin| self.active(cell, pin, 0)));
        if clock.is_some_and(|clock| self.gates.is_unknown(clock)) {
            let named = cell.pin("Q").first().and_then(|bit| self.name_of(bit.net()?)).map_or(name, |(name, _)| name);
            return refuse(place, format!("nothing drives the clock of `{named}`"));
        }
        for (at, &state) in cell.pin("Q").iter().enumerate() {
            let data = cell.pin("D").get(at).copied().unwrap_or(state);
            let Some(net) = state.net().filter(|&net| !is_left_out(net, data)) else { continue };
            let (held, mut next) = (self.gates.net(net), self.value(data));
            let mut constant = |bits: &[Option<bool>]| self.value(JsonBit::of(bits.get(at).copied().flatten()));
            let (reset, forced) =
                (reset.map(|on| (on, constant(&reset_to))), forces.map(|on| (on, constant(&forced_to))));
            let forced = forced.or_else(|| Some((loads?, self.value(*cell.pin("AD").get(at)?))));

            // The later of the two wins. Only `$sdffce` needs its enable for a reset.
            let mut choices = [enable.filter(|_| !is_latch).map(|on| (!on, held)), reset];
            choices.rotate_left(usize::from(cell.kind == "$sdffce"));
            choices.into_iter().flatten().for_each(|(select, value)| next = self.gates.mux(select, next, value));
            let [clear, preset] = match forced {
                Some((on, value)) => [!value, value].map(|level| Some(self.gates.and([on, level]))),
                None => ["CLR", "SET"].map(|pin| self.active(cell, pin, at)),
            }
            .map(|control| control.filter(|&on| on != Literal::FALSE).map(|on| self.signal_for(on)));

            let clock = if is_latch { Some(enable.unwrap_or(Literal::FALSE)) } else { clock };
            let (clock, state, mut next) = (clock.map(|on| self.signal_for(on)), self.own_bit(net), self.bit_for(next));
            if let Some(open) = clock.filter(|_| is_latch) {
                let pins = if open.inverted { [open.net, next, state] } else { [open.net, state, next] };
                next = self.hidden_bit("next", place);
                self.module.add_logic(next, self.design.functions.id(multiplexer()), &pins, false, place);
            }
            let declared = self.name_of(net).map_or(place, |(_, place)| place);
            self.module.add_storage(Storage { state, next, cut: None, clock, clear, preset, is_latch }, declared);
        }
        Ok(())
    }

    /// Whether a bit of a control pin is at its active level, if the cell has that pin.
    pub fn active(&mut self, cell: &JsonCell, pin: &str, at: usize) -> Option<Literal> {
        let level = self.value(*cell.pin(pin).get(at)?);
        Some(level.inverted_if(!cell.parameters.is_set(&format!("{pin}_POLARITY"))))
    }
}
