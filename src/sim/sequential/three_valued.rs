//! Whether an unknown value outlives the warm-up, by simulation with X.
//!
//! The answer errs on one side only. X is pessimistic where paths reconverge, so it may seem to last when it does not.
//! But if no X is left at the start, then no run from there on depends on the unknown values.

use super::circuit::{Circuit, Initial};
use super::trace::{Algebra, TraceSimulator};
use crate::index::Id;
use crate::netlist::{Logic, Netlist};
use crate::workload::{Drive, OpenValues, Schedule, bits};

/// Beside 0 and 1: a value that follows from random inputs alone, so that each run knows it.
const RANDOM: u8 = 2;
const X: u8 = 3;

/// The values 0, 1, `RANDOM` and `X`, with each of the 256 truth tables extended to them.
struct WithUnknowns(Vec<[u8; 64]>);

impl Algebra for WithUnknowns {
    fn apply(&self, table: u8, [a, b, c]: [u8; 3]) -> u8 {
        self.0[usize::from(table)][usize::from(a | b << 2 | c << 4)]
    }
}

/// A truth table of three variables, extended to the four values. Each variable takes two bits of the index.
fn extended(table: u8) -> [u8; 64] {
    std::array::from_fn(|index| {
        let mask =
            |value: u8| (0..3).filter(|pin| (index >> (2 * pin)) as u8 & 3 == value).map(|pin| 1_u8 << pin).sum::<u8>();
        let (ones, random, unknown) = (mask(1), mask(RANDOM), mask(X));
        let rows = (0..8_u8).filter(|row| row & !(random | unknown) == ones);
        let at = |row: u8| table >> row & 1;
        if rows.clone().any(|row| at(row) != at(row & !unknown)) {
            X
        } else if rows.into_iter().any(|row| at(row) != at(ones)) {
            RANDOM
        } else {
            at(ones)
        }
    })
}

/// Whether a flip-flop may still be unknown as cycle `start` begins. `logic` is the whole of a netlist with one clock.
pub(crate) fn state_stays_unknown(
    netlist: &Netlist,
    logic: &Logic,
    schedule: &Schedule,
    open: &OpenValues,
    start: u64,
) -> bool {
    let (circuit, algebra) = (Circuit::new(netlist, logic, schedule), (0..=u8::MAX).map(extended).collect());
    // Folding gates together would change how far X spreads, so every node is kept.
    let mut simulator = TraceSimulator::new(WithUnknowns(algebra), logic, &circuit, logic.nodes());
    let dumped = schedule.segments.first().map_or(&[][..], |segment| &segment.state);
    for (position, (value, register)) in simulator.state.iter_mut().zip(&circuit.registers).enumerate() {
        *value = match (dumped.get(position).copied().flatten(), register.initial) {
            (_, Initial::ClockLevel(None)) => 0,
            (Some(value), _) | (None, Initial::Value(value)) => value.into(),
            (None, Initial::Random | Initial::ClockLevel(_)) => RANDOM,
        };
    }
    open.states.iter().for_each(|&position| simulator.state[position] = X);

    let mut unknown_in = vec![&[][..]; schedule.drives.len()];
    open.inputs.iter().for_each(|(input, cycles)| unknown_in[*input] = cycles);
    let last_unknown_input = open.inputs.iter().filter_map(|(_, cycles)| bits::last(cycles)).max();
    let set_inputs = |values: &mut [u8], cycle: u64| {
        for (value, &(position, _)) in values.iter_mut().zip(logic.inputs()) {
            *value = match schedule.drives.get(position.index()) {
                // The states come after the primary inputs.
                None => break,
                Some(_) if bits::get(unknown_in[position], cycle) => X,
                Some(Drive::Coin) => RANDOM,
                Some(Drive::Pulse(pulse)) => pulse.at(cycle).into(),
                Some(Drive::Column(words)) => bits::get(words, cycle).into(),
            };
        }
    };
    set_inputs(simulator.inputs(), 0);
    simulator.load(&[]);
    for cycle in 0..start {
        if !simulator.state.contains(&X) && last_unknown_input < Some(cycle) {
            return false;
        }
        set_inputs(simulator.inputs(), cycle);
        simulator.settle();
        simulator.clock();
    }
    simulator.state.contains(&X)
}
