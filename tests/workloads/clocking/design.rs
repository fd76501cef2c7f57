//! Random designs with gated and derived clocks, both edges, latches and asynchronous resets.
//!
//! Verilog leaves races open, so these have none. A derived clock has a delay, which errprop does not read; a clock
//! gate's enable feeds nothing else; and only flip-flops on the bare main clock read latches.

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

pub const INPUTS: [&str; 4] = ["a", "b", "c", "arst"];
/// The period of the second clock.
pub const SLOW: usize = 3;

/// When a testbench must begin a fault, beside the inputs, for it to race with nothing.
#[derive(Clone, Copy, PartialEq)]
pub enum Onset {
    Before,
    With,
    After,
}

#[derive(Clone)]
pub enum Part {
    Gate {
        kind: &'static str,
        pins: Vec<String>,
    },
    /// With the net that resets it, and the value that it then takes.
    Register {
        initial: bool,
        reset: Option<(String, bool)>,
    },
}

#[derive(Clone)]
pub struct Site {
    pub name: String,
    pub part: Part,
    pub onset: Onset,
}

pub struct Design {
    pub rng: Xoshiro256PlusPlus,
    pub sites: Vec<Site>,
    pub outputs: Vec<String>,
    pub has_slow_clock: bool,
    statements: Vec<String>,
    /// Registers whose data is chosen at the end: the statement with a gap, and what it may read.
    waiting: Vec<(String, bool)>,
    /// Nets that no latch reaches, and all nets.
    calm: Vec<String>,
    nets: Vec<String>,
    /// Flip-flops without a reset, which may clock or reset later ones.
    plain: Vec<String>,
    falling: usize,
}

impl Design {
    pub fn new(seed: u64) -> Design {
        let (rng, calm) = (
            Xoshiro256PlusPlus::seed_from_u64(seed),
            INPUTS[..3].iter().map(|&name| name.to_owned()).collect::<Vec<_>>(),
        );
        let (sites, outputs, statements, waiting, plain) = Default::default();
        let mut design = Design {
            rng,
            sites,
            outputs,
            has_slow_clock: false,
            statements,
            waiting,
            nets: calm.clone(),
            calm,
            plain,
            falling: 0,
        };
        for _ in 0..design.rng.random_range(3..9) {
            if design.rng.random_bool(0.25) {
                design.add_latch()
            } else {
                design.add_flip_flop(false)
            }
            (0..design.rng.random_range(0..3)).for_each(|_| design.add_logic());
        }
        // The rising edge must stay the main one.
        (0..=design.falling).for_each(|_| design.add_flip_flop(true));
        for (statement, may_read_latches) in std::mem::take(&mut design.waiting) {
            let data = design.any(may_read_latches);
            design.statements.push(statement.replace("DATA", &data));
        }
        design.outputs = design.nets[3..].to_vec();
        design
    }

    pub fn verilog(&self, module: &str) -> String {
        let declared = self.sites.iter().map(|Site { name, part, .. }| match part {
            Part::Gate { .. } => format!("wire {name};"),
            Part::Register { initial, .. } => format!("reg {name} = {};", u8::from(*initial)),
        });
        let body: Vec<String> = declared.chain(self.statements.iter().cloned()).collect();
        let (inputs, last, outputs) = (INPUTS.join(", input "), self.outputs.len() - 1, self.outputs.join(", "));
        let ports = format!("input clk, input slow, input {inputs}, output [0:{last}] y");
        format!("module {module} ({ports});\n{}\nassign y = {{{outputs}}};\nendmodule\n", body.join("\n"))
    }

    fn any(&mut self, may_read_latches: bool) -> String {
        if may_read_latches { &self.nets } else { &self.calm }.choose(&mut self.rng).unwrap().clone()
    }

    fn site(&mut self, part: Part, onset: Onset) -> String {
        let name = format!("n{}", self.sites.len());
        self.sites.push(Site { name: name.clone(), part, onset });
        name
    }

    fn gate(&mut self, kind: &'static str, pins: &[&str], onset: Onset) -> String {
        let name = self.site(Part::Gate { kind, pins: pins.iter().map(|&pin| pin.to_owned()).collect() }, onset);
        self.statements.push(format!("{kind} ({name}, {});", pins.join(", ")));
        name
    }

    fn register(&mut self, reset: Option<(String, bool)>, onset: Onset) -> String {
        let initial = self.rng.random();
        self.site(Part::Register { initial, reset }, onset)
    }

    fn add_logic(&mut self) {
        let (may_read_latches, kind) =
            (self.rng.random(), *["and", "or", "xor", "nand", "xnor"].choose(&mut self.rng).unwrap());
        let pins = [self.any(may_read_latches), self.any(may_read_latches)];
        let name = self.gate(kind, &[&pins[0], &pins[1]], Onset::With);
        self.calm.extend((!may_read_latches).then(|| name.clone()));
        self.nets.push(name);
    }

    /// The main clock behind a gate whose enable changes only while the clock is low.
    fn gated_clock(&mut self, onset: Onset) -> String {
        let enable = self.register(None, onset);
        let statement = match self.rng.random() {
            true => format!("always @(negedge clk) {enable} <= DATA;"),
            false => format!("always @(clk or DATA or {enable}) if (!clk) {enable} <= DATA;"),
        };
        self.waiting.push((statement, false));
        self.falling += 1;
        self.gate("and", &["clk", &enable], onset)
    }

    fn clock(&mut self) -> String {
        match (self.rng.random_range(0..7), self.plain.choose(&mut self.rng).cloned()) {
            (0, _) => self.gate("buf", &["clk"], Onset::After),
            (1, _) => self.gate("not", &["clk"], Onset::After),
            (2 | 3, _) => self.gated_clock(Onset::After),
            (4, Some(divider)) => self.gate("buf #1", &[&divider], Onset::After),
            (5, _) => {
                self.has_slow_clock = true;
                "slow".to_owned()
            }
            _ => "clk".to_owned(),
        }
    }

    fn add_flip_flop(&mut self, is_plain: bool) {
        let clock = if is_plain { "clk".to_owned() } else { self.clock() };
        let edge = if is_plain || clock == "slow" || self.rng.random_bool(0.7) { "posedge" } else { "negedge" };
        self.falling += usize::from(!is_plain && (edge == "negedge" || clock != "clk"));
        let reset = match (self.rng.random_range(0..6), self.plain.choose(&mut self.rng)) {
            (0, _) => Some(("arst".to_owned(), self.rng.random())),
            (1, Some(source)) => Some((source.clone(), self.rng.random())),
            _ => None,
        };
        let name = self.register(reset.clone(), Onset::With);
        let statement = match reset {
            Some((net, value)) => {
                format!(
                    "always @({edge} {clock} or posedge {net}) if ({net}) {name} <= {}; else {name} <= DATA;",
                    u8::from(value)
                )
            }
            None => {
                self.plain.push(name.clone());
                format!("always @({edge} {clock}) {name} <= DATA;")
            }
        };
        self.waiting.push((statement, is_plain));
        self.calm.push(name.clone());
        self.nets.push(name);
    }

    /// It reads earlier nets only, so that open latches close no loop.
    fn add_latch(&mut self) {
        let enable = match self.rng.random_range(0..4) {
            0 => self.gate("buf", &["clk"], Onset::Before),
            1 => self.gated_clock(Onset::Before),
            _ => "clk".to_owned(),
        };
        let (level, data) = (if self.rng.random() { "" } else { "!" }, self.any(true));
        let name = self.register(None, Onset::With);
        self.statements.push(format!("always @({enable} or {data} or {name}) if ({level}{enable}) {name} <= {data};"));
        self.nets.push(name);
    }
}
