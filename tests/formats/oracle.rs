//! A slow simulator of flat BLIF text, 64 vectors at a time. It shares no code with the crate.

use std::collections::HashMap;

use errprop::{Format, Netlist};
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

pub type Values = HashMap<String, u64>;

#[derive(Default)]
pub struct Oracle {
    pub inputs: Vec<String>,
    pub outputs: Vec<String>,
    /// Next state, state and initial value.
    pub latches: Vec<(String, String, bool)>,
    /// Each net's pins and rows.
    covers: HashMap<String, (Vec<String>, Vec<String>)>,
}

pub fn text(netlist: &Netlist, format: Format) -> String {
    let mut bytes = Vec::new();
    errprop::write(netlist, format, &mut bytes).unwrap();
    String::from_utf8(bytes).unwrap()
}

pub fn random_words(seed: u64) -> impl Iterator<Item = u64> {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
    std::iter::repeat_with(move || random.next_u64())
}

/// Word `k` is bit `k` of the numbers 0 to 63.
pub fn all_vectors() -> impl Iterator<Item = u64> {
    (0..6).map(|k| (0..64).fold(0, |word, bit| word | (bit >> k & 1) << bit))
}

impl Oracle {
    pub fn of(netlist: &Netlist) -> Self {
        Self::parse(&text(netlist, Format::Blif))
    }

    pub fn parse(blif: &str) -> Self {
        let (mut oracle, mut net) = (Oracle::default(), String::new());
        for line in blif.lines().filter(|line| !line.is_empty() && !line.starts_with('#')) {
            let mut words: Vec<String> = line.split_whitespace().map(String::from).collect();
            match words.remove(0).as_str() {
                ".inputs" => oracle.inputs.extend(words),
                ".outputs" => oracle.outputs.extend(words),
                ".latch" => oracle.latches.push((words[0].clone(), words[1].clone(), line.ends_with(" 1"))),
                ".names" => {
                    net = words.pop().unwrap();
                    oracle.covers.insert(net.clone(), (words, Vec::new()));
                }
                ".model" | ".end" | ".clock" => {}
                _ => oracle.covers.get_mut(&net).unwrap().1.push(line.into()),
            }
        }
        oracle
    }

    fn value(&self, net: &str, known: &mut Values, flipped: &str) -> u64 {
        if !known.contains_key(net) {
            let (pins, rows) = &self.covers[net];
            let pins: Vec<u64> = pins.iter().map(|pin| self.value(pin, known, flipped)).collect();
            let literal = |(symbol, pin): (char, &u64)| {
                if symbol == '-' {
                    !0
                } else if symbol == '1' {
                    *pin
                } else {
                    !pin
                }
            };
            let sum = rows.iter().fold(0, |sum, row| sum | row.chars().zip(&pins).map(literal).fold(!0, |a, b| a & b));
            known.insert(net.into(), if rows.iter().any(|row| row.ends_with('0')) { !sum } else { sum });
        }
        if net == flipped { !known[net] } else { known[net] }
    }

    /// The outputs, then the next states, for words on the inputs, then the states.
    pub fn scan(&self, words: impl IntoIterator<Item = u64>, flipped: &str) -> Vec<u64> {
        let sources = self.inputs.iter().chain(self.latches.iter().map(|latch| &latch.1));
        let mut known: Values = sources.cloned().zip(words).collect();
        let sinks = self.outputs.iter().chain(self.latches.iter().map(|latch| &latch.0));
        sinks.map(|net| self.value(net, &mut known, flipped)).collect()
    }

    /// The vectors in which flipping a net shows.
    pub fn exposing(&self, words: &[u64], net: &str) -> u64 {
        let (good, bad) = (self.scan(words.iter().copied(), ""), self.scan(words.iter().copied(), net));
        good.iter().zip(bad).fold(0, |differ, (good, bad)| differ | good ^ bad)
    }

    /// The outputs in each cycle, from the initial state.
    pub fn run(&self, cycles: usize, input: impl Fn(usize, &str) -> u64) -> Vec<Values> {
        let mut state: Vec<u64> = self.latches.iter().map(|latch| if latch.2 { !0 } else { 0 }).collect();
        let cycle = |cycle| {
            let mut outputs = self.scan(self.inputs.iter().map(|name| input(cycle, name)).chain(state.clone()), "");
            state = outputs.split_off(self.outputs.len());
            self.outputs.iter().cloned().zip(outputs).collect()
        };
        (0..cycles).map(cycle).collect()
    }
}

/// A random word that depends on the cycle and the name alone.
pub fn noise(cycle: usize, name: &str) -> u64 {
    let seed = name.bytes().fold(cycle as u64, |seed, byte| seed.wrapping_mul(1009).wrapping_add(byte.into()));
    random_words(seed).next().unwrap()
}
