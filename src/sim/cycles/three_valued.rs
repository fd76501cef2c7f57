//! Whether an unknown value outlives the warm-up, by simulation with X.
//!
//! The answer errs on one side only. X is pessimistic where paths reconverge, so it may seem to last when it does not.
//! But if no X is left at the start, then no run from there on depends on the unknown values.

use crate::index::{Id, LutId};
use crate::netlist::{Logic, Netlist};
use crate::workload::{Drive, OpenValues, Schedule, Start, bits};

/// Beside 0 and 1: a value that follows from random inputs alone, so that each run knows it.
const RANDOM: u8 = 2;
const X: u8 = 3;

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
    let first = |start: &Start| if let Start::Value(value) = *start { u8::from(value) } else { RANDOM };
    let mut state: Vec<u8> = schedule.starts.iter().map(first).collect();
    for (value, dumped) in state.iter_mut().zip(schedule.segments.iter().take(1).flat_map(|segment| &segment.state)) {
        *value = dumped.map_or(*value, u8::from);
    }
    open.states.iter().for_each(|&position| state[position] = X);
    let mut unknown_in = vec![&[][..]; schedule.drives.len()];
    open.inputs.iter().for_each(|(input, cycles)| unknown_in[*input] = cycles);
    let last_unknown_input = open.inputs.iter().filter_map(|(_, cycles)| bits::last(cycles)).max();

    let tables: Vec<[u8; 64]> = (0..=u8::MAX).map(extended).collect();
    let node_of = logic.node_map(netlist.node_count());
    let gates: Vec<LutId> =
        logic.nodes().filter(|&node| logic.origin(node).is_none_or(|own| netlist.type_of(own).is_some())).collect();
    let mut values = vec![0; logic.len()];
    let settle = |values: &mut [u8], state: &[u8], cycle: u64| {
        for &(position, node) in logic.inputs() {
            values[node] = match schedule.drives.get(position.index()) {
                None => state[position.index() - schedule.drives.len()],
                Some(_) if bits::get(unknown_in[position], cycle) => X,
                Some(Drive::Coin) => RANDOM,
                Some(Drive::Pulse(pulse)) => pulse.at(cycle).into(),
                Some(Drive::Column(words)) => bits::get(words, cycle).into(),
            };
        }
        for &node in &gates {
            let lut = logic.lut(node);
            let index = lut.signals().iter().rev().fold(0, |index, &signal| index << 2 | usize::from(values[signal]));
            values[node] = tables[usize::from(lut.table)][index];
        }
    };
    settle(&mut values, &state, 0);
    for (value, start) in state.iter_mut().zip(&schedule.starts) {
        if let Start::Level(node) = start {
            *value = node_of[node.index()].map_or(0, |node| values[node]);
        }
    }
    for cycle in 0..start {
        if !state.contains(&X) && last_unknown_input < Some(cycle) {
            return false;
        }
        settle(&mut values, &state, cycle);
        for (value, flip_flop) in state.iter_mut().zip(netlist.flip_flops()) {
            *value = node_of[flip_flop.next.index()].map_or(0, |next| values[next]);
        }
    }
    state.contains(&X)
}
