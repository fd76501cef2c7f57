//! Small random designs, and a simulator for them that shares nothing with errprop.
//!
//! They have what could make a proof false: unknown first values, constants at X, resets, a second clock, both edges,
//! gated and divided clocks, latches and a memory. Twins and idle registers give them invariants for a fault to undo.

use rand::RngExt;
use rand_xoshiro::Xoshiro256PlusPlus;
use serde_json::{Map, Value, json};

/// Nets go by their positions. These come first, and then the storage and the gates.
pub const CLOCKS: [usize; 2] = [0, 1];
pub const RESET: usize = 2;
pub const DATA: [usize; 2] = [3, 4];
/// The constant X.
pub const UNKNOWN: usize = 5;
const FIRST_STORAGE: usize = 6;
const NAMES: [&str; FIRST_STORAGE] = ["clk", "clk2", "rst", "a", "b", "x"];

#[derive(Clone, Debug)]
pub struct Storage {
    pub clock: usize,
    /// The level to which its clock goes as it loads, or at which a latch is open.
    pub level: bool,
    pub is_latch: bool,
    pub data: usize,
    /// What the reset gives it at once.
    pub cleared_to: Option<bool>,
    pub initial: Option<bool>,
}

#[derive(Clone, Debug)]
pub enum Gate {
    Logic(&'static str, [usize; 2]),
    /// The word of the memory at this address.
    Read(usize),
}

/// Two words of one bit, which `clk` writes.
#[derive(Clone, Debug)]
pub struct Memory {
    pub address: usize,
    pub data: usize,
    pub enable: usize,
}

#[derive(Clone, Debug)]
pub struct Design {
    pub storage: Vec<Storage>,
    pub gates: Vec<Gate>,
    pub memory: Option<Memory>,
    pub outputs: [usize; 3],
    pub has_second_clock: bool,
    pub has_unknown: bool,
    /// Whether anything but the rising edge of `clk` matters.
    pub is_intricate: bool,
}

/// A bit for each flip-flop and latch, then for each word, and then for the last level of each one's clock.
pub type State = u32;
const WORDS: usize = 8;
const LEVELS: usize = 16;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fault {
    None,
    Stuck(usize, bool),
    Inverted(usize),
    StuckWord(usize, bool),
}

fn bit(word: u32, at: usize) -> bool {
    word >> at & 1 == 1
}

fn with_bit(word: u32, at: usize, value: bool) -> u32 {
    word & !(1 << at) | u32::from(value) << at
}

impl Design {
    pub fn random(rng: &mut Xoshiro256PlusPlus) -> Design {
        let (count, is_intricate) = (rng.random_range(2..=5), rng.random_ratio(2, 5));
        let (has_memory, has_unknown) = (rng.random_ratio(1, 4), rng.random_ratio(1, 6));
        let has_latch = is_intricate && rng.random_ratio(1, 3);
        let mut nets = Vec::from_iter(DATA.into_iter().chain(has_unknown.then_some(UNKNOWN)));
        nets.extend((FIRST_STORAGE..).take(count - usize::from(has_latch)));
        let any = |nets: &[usize], rng: &mut Xoshiro256PlusPlus| nets[rng.random_range(0..nets.len())];
        let (mut gates, mut before_the_latch) = (Vec::new(), Vec::new());
        let net_of = |gates: &[Gate]| FIRST_STORAGE + count + gates.len() - 1;
        for at in 0..rng.random_range(6..13) {
            if at == 3 {
                before_the_latch = nets.clone();
                nets.extend(has_latch.then_some(FIRST_STORAGE + count - 1));
            }
            let kind = ["AND", "AND", "OR", "OR", "NOR", "ANDNOT", "XOR"][rng.random_range(0..7)];
            let pins = [any(&nets, rng), any(&nets, rng)];
            gates.push(if has_memory && at == 4 { Gate::Read(pins[0]) } else { Gate::Logic(kind, pins) });
            nets.push(net_of(&gates));
        }

        let (mut storage, starts_known) = (Vec::<Storage>::new(), rng.random());
        for at in 0..count {
            let initial = (starts_known || rng.random()).then(|| rng.random_ratio(1, 4));
            let mut own = Storage {
                clock: CLOCKS[0],
                level: true,
                is_latch: false,
                data: any(&nets, rng),
                cleared_to: None,
                initial,
            };
            match rng.random_range(0..8) {
                0 | 1 if at > 0 => own = storage[at - 1].clone(),
                2 | 3 => {
                    gates.push(Gate::Logic("AND", [FIRST_STORAGE + at, own.data]));
                    own.data = net_of(&gates);
                }
                _ => {}
            }
            match rng.random_range(0..5) {
                0 => own.cleared_to = Some(rng.random()),
                1 => {
                    gates.push(Gate::Logic("ANDNOT", [own.data, RESET]));
                    own.data = net_of(&gates);
                }
                _ => {}
            }
            match rng.random_range(0..6) {
                _ if has_latch && at + 1 == count => {
                    let data = any(&before_the_latch, rng);
                    own = Storage {
                        clock: CLOCKS[0],
                        level: rng.random(),
                        is_latch: true,
                        data,
                        cleared_to: None,
                        initial,
                    };
                }
                _ if at == 0 => {}
                0 | 1 if is_intricate => own.clock = CLOCKS[1],
                2 if is_intricate => own.level = false,
                3 if rng.random() => own.clock = FIRST_STORAGE,
                4 => {
                    gates.push(Gate::Logic("AND", [CLOCKS[0], if rng.random() { FIRST_STORAGE } else { DATA[0] }]));
                    own.clock = net_of(&gates);
                }
                _ => {}
            }
            storage.push(own);
        }
        let memory =
            has_memory.then(|| Memory { address: any(&nets, rng), data: any(&nets, rng), enable: any(&nets, rng) });
        let mut outputs = [0; 3];
        for output in &mut outputs {
            gates.push(Gate::Logic("AND", [any(&nets[nets.len() / 2..], rng), any(&nets, rng)]));
            *output = net_of(&gates);
        }
        let has_second_clock = storage.iter().any(|own| own.clock == CLOCKS[1]);
        let is_intricate =
            has_second_clock || storage.iter().any(|own| own.is_latch || (!own.level && own.clock != FIRST_STORAGE));
        Design { storage, gates, memory, outputs, has_second_clock, has_unknown, is_intricate }
    }

    pub fn name(&self, net: usize) -> String {
        NAMES.get(net).map_or_else(|| format!("n{net}"), |name| name.to_string())
    }

    pub fn net(&self, name: &str) -> usize {
        NAMES.iter().position(|own| *own == name).unwrap_or_else(|| name[1..].parse().unwrap())
    }

    /// The position in a state of what the net of a flip-flop or latch shows.
    pub fn stored(&self, net: usize) -> Option<usize> {
        net.checked_sub(FIRST_STORAGE).filter(|&at| at < self.storage.len())
    }

    pub fn word(word: usize) -> usize {
        WORDS + word
    }

    /// As Yosys writes a netlist.
    pub fn json(&self) -> String {
        let bits = |net: usize| if net == UNKNOWN { json!(["x"]) } else { json!([net + 2]) };
        let (mut ports, mut names, mut cells) = (Map::new(), Map::new(), Map::new());
        let inputs = (0..UNKNOWN).filter(|&net| net != CLOCKS[1] || self.has_second_clock).map(|net| (net, "input"));
        for (net, direction) in inputs.chain(self.outputs.map(|net| (net, "output"))) {
            ports.insert(self.name(net), json!({"direction": direction, "bits": bits(net)}));
            names.insert(self.name(net), json!({"bits": bits(net)}));
        }
        let mut cell = |kind: String, parameters: Value, pins: Value| {
            cells.insert(
                format!("$cell{}", cells.len()),
                json!({"type": kind, "parameters": parameters, "connections": pins}),
            );
        };
        for (own, net) in self.storage.iter().zip(FIRST_STORAGE..) {
            let attributes = own.initial.map_or(json!({}), |value| json!({"init": u8::from(value).to_string()}));
            names.insert(self.name(net), json!({"bits": bits(net), "attributes": attributes}));
            let (level, mut pins) = (if own.level { 'P' } else { 'N' }, json!({"D": bits(own.data), "Q": bits(net)}));
            pins[if own.is_latch { "E" } else { "C" }] = bits(own.clock);
            own.cleared_to.inspect(|_| pins["R"] = bits(RESET));
            let reset = own.cleared_to.map_or(String::new(), |value| format!("P{}", u8::from(value)));
            cell(format!("$_{}_{level}{reset}_", if own.is_latch { "DLATCH" } else { "DFF" }), json!({}), pins);
        }
        let port = |is_clocked: u8| json!({"MEMID": "\\ram", "ABITS": 1, "WIDTH": 1, "CLK_ENABLE": is_clocked, "CLK_POLARITY": 1, "PORTID": 0});
        for (gate, net) in self.gates.iter().zip(FIRST_STORAGE + self.storage.len()..) {
            names.insert(self.name(net), json!({"bits": bits(net)}));
            match *gate {
                Gate::Logic(kind, [a, b]) => {
                    cell(format!("$_{kind}_"), json!({}), json!({"A": bits(a), "B": bits(b), "Y": bits(net)}))
                }
                Gate::Read(address) => cell(
                    "$memrd".into(),
                    port(0),
                    json!({"ADDR": bits(address), "DATA": bits(net), "EN": ["1"], "CLK": ["x"]}),
                ),
            }
        }
        let mut memories = json!({});
        if let Some(Memory { address, data, enable }) = self.memory {
            let pins = json!({"ADDR": bits(address), "DATA": bits(data), "EN": bits(enable), "CLK": bits(CLOCKS[0])});
            cell("$memwr_v2".into(), port(1), pins);
            memories["ram"] = json!({"width": 1, "start_offset": 0, "size": 2});
        }
        json!({"modules": {"top": {"ports": ports, "cells": cells, "netnames": names, "memories": memories}}})
            .to_string()
    }

    /// The states at power-up, with the clocks at these levels.
    pub fn first_states(&self, inputs: u32) -> Vec<State> {
        let words = if self.memory.is_some() { 4 } else { 1 };
        let states = (0..1 << self.storage.len()).flat_map(|own| (0..words).map(move |words| own | words << WORDS));
        let is_first = |&state: &State| {
            self.storage.iter().enumerate().all(|(at, own)| own.initial.is_none_or(|value| value == bit(state, at)))
        };
        states.filter(is_first).map(|state| self.with_levels(state, self.values(state, inputs, Fault::None))).collect()
    }

    fn with_levels(&self, state: State, values: u64) -> State {
        let clocks = self.storage.iter().map(|own| own.clock).chain([CLOCKS[0]]);
        clocks.zip(LEVELS..).fold(state, |state, (clock, at)| with_bit(state, at, values >> clock & 1 == 1))
    }

    /// A bit for each net. `inputs` has one for each of the first.
    pub fn values(&self, state: State, inputs: u32, fault: Fault) -> u64 {
        let mut values = 0_u64;
        for net in 0..FIRST_STORAGE + self.storage.len() + self.gates.len() {
            let of = |net: usize| values >> net & 1 == 1;
            let healthy = match self.stored(net) {
                _ if net < FIRST_STORAGE => bit(inputs, net),
                Some(at) => self.storage[at].cleared_to.filter(|_| of(RESET)).unwrap_or(bit(state, at)),
                None => match self.gates[net - FIRST_STORAGE - self.storage.len()] {
                    Gate::Logic("AND", [a, b]) => of(a) & of(b),
                    Gate::Logic("OR", [a, b]) => of(a) | of(b),
                    Gate::Logic("NOR", [a, b]) => !(of(a) | of(b)),
                    Gate::Logic("ANDNOT", [a, b]) => of(a) & !of(b),
                    Gate::Logic(_, [a, b]) => of(a) ^ of(b),
                    Gate::Read(address) => match fault {
                        Fault::StuckWord(word, value) if word == usize::from(of(address)) => value,
                        _ => bit(state, WORDS + usize::from(of(address))),
                    },
                },
            };
            let value = match fault {
                Fault::Stuck(site, value) if site == net => value,
                _ => healthy ^ (fault == Fault::Inverted(net)),
            };
            values |= u64::from(value) << net;
        }
        values
    }

    /// Runs delta cycles until nothing changes. No clock is data here, so an edge always loads what has settled.
    pub fn settled(&self, mut state: State, inputs: u32, fault: Fault) -> State {
        loop {
            let values = self.values(state, inputs, fault);
            let (of, mut next) = (|net: usize| values >> net & 1 == 1, self.with_levels(state, values));
            for (at, own) in self.storage.iter().enumerate() {
                let loads = of(own.clock) == own.level && (own.is_latch || bit(state, LEVELS + at) != own.level);
                let value = own.cleared_to.filter(|_| of(RESET)).or(loads.then(|| of(own.data)));
                next = value.map_or(next, |value| with_bit(next, at, value));
            }
            let has_risen = of(CLOCKS[0]) && !bit(state, LEVELS + self.storage.len());
            if let Some(write) = self.memory.as_ref().filter(|own| has_risen && of(own.enable)) {
                next = with_bit(next, WORDS + usize::from(of(write.address)), of(write.data));
            }
            if std::mem::replace(&mut state, next) == next {
                return state;
            }
        }
    }
}
