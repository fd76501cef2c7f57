//! Satisfiability of truth tables over literals, with a limit on the search.
//!
//! The solver is batsat, a MiniSat in Rust. It uses no clock and no random source, so the same
//! calls give the same answers and the same models everywhere.

use std::cell::Cell;

use batsat::{Callbacks, SolverInterface, SolverOpts, lbool};
use foldhash::HashMap;

use crate::netlist::lut::{Lut, VARIABLES};

pub(crate) type Literal = batsat::Lit;

/// Stops the search after a number of conflicts.
struct Countdown(Cell<u64>);

impl Callbacks for Countdown {
    fn on_new_clause(&mut self, _: &[Literal], kind: batsat::ClauseKind) {
        self.0.set(self.0.get().saturating_sub(u64::from(kind == batsat::ClauseKind::Learnt)));
    }

    fn stop(&self) -> bool {
        self.0.get() == 0
    }
}

pub(crate) struct Sat {
    solver: batsat::Solver<Countdown>,
    truth: Literal,
    gates: HashMap<(u8, [Literal; 3]), Literal>,
    clauses_of_tables: HashMap<u8, Vec<Cube>>,
    clause: Vec<Literal>,
}

impl Sat {
    pub fn new() -> Sat {
        let mut solver = batsat::Solver::new(SolverOpts::default(), Countdown(Cell::new(0)));
        let truth = Literal::new(solver.new_var_default(), true);
        solver.add_clause_reuse(&mut vec![truth]);
        Sat { solver, truth, gates: HashMap::default(), clauses_of_tables: HashMap::default(), clause: Vec::new() }
    }

    pub fn constant(&self, value: bool) -> Literal {
        self.truth ^ !value
    }

    pub fn variable(&mut self) -> Literal {
        Literal::new(self.solver.new_var_default(), true)
    }

    /// One that the search never decides. The clauses must imply its value once all others have theirs.
    pub fn implied_variable(&mut self) -> Literal {
        Literal::new(self.solver.new_var(lbool::UNDEF, false), true)
    }

    /// Requires one of the literals to be true.
    pub fn require(&mut self, literals: impl IntoIterator<Item = Literal>) {
        self.clause.clear();
        self.clause.extend(literals);
        self.solver.add_clause_reuse(&mut self.clause);
    }

    /// A literal for a truth table of up to three others. Constants are folded, and equal gates shared.
    pub fn gate(&mut self, table: u8, pins: &[Literal]) -> Literal {
        let mut operands = [Lut::<u32>::FALSE; 3];
        for (operand, pin) in operands.iter_mut().zip(pins) {
            let variable = if pin.var() == self.truth.var() { Lut::TRUE } else { Lut::of(pin.var().idx()) };
            *operand = variable.inverted_if(!pin.sign());
        }
        let lut = Lut::merge(table, &operands).expect("three pins are at most three signals").trimmed();
        let inverted = lut.table & 1 == 1;
        let mut pins = [self.constant(false); 3];
        for (pin, &signal) in pins.iter_mut().zip(lut.signals()) {
            *pin = Literal::new(self.solver.var_of_int(signal), true);
        }
        if lut.arity() < 2 {
            return pins[0] ^ inverted;
        }
        let table = lut.inverted_if(inverted).table;
        if let Some(&known) = self.gates.get(&(table, pins)) {
            return known ^ inverted;
        }
        let output = self.variable();
        for cube in self.clauses_of_tables.entry(table).or_insert_with(|| prime_cubes(table)).iter() {
            self.clause.clear();
            self.clause.extend(pins.iter().zip(cube.pins).filter_map(|(&pin, value)| Some(pin ^ value?)));
            self.clause.push(output ^ !cube.value);
            self.solver.add_clause_reuse(&mut self.clause);
        }
        self.gates.insert((table, pins), output);
        output ^ inverted
    }

    /// Whether the assumptions can hold, or `None` if that many conflicts did not tell.
    pub fn solve(&mut self, assumptions: &[Literal], conflicts: u64) -> Option<bool> {
        self.solver.cb().0.set(conflicts);
        let outcome = self.solver.solve_limited(assumptions);
        (outcome != lbool::UNDEF).then(|| outcome == lbool::TRUE)
    }

    /// A literal's value in the model of the last `solve`, which must have found one.
    pub fn value(&self, literal: Literal) -> bool {
        self.solver.value_lit(literal) == lbool::TRUE
    }

    /// Whether the last `solve`, which must have found no model, may have needed this assumption for that.
    pub fn was_needed(&self, assumption: Literal) -> bool {
        self.solver.unsat_core_contains_var(assumption.var())
    }

    /// The clauses added and the values propagated so far: a measure of time that every machine agrees on.
    pub fn work(&self) -> u64 {
        self.solver.num_propagations() + 16 * self.gates.len() as u64
    }
}

/// Values of some pins that decide a truth table.
struct Cube {
    pins: [Option<bool>; 3],
    value: bool,
}

/// All prime implicants of a table and of its inverse. As clauses, they propagate all that can be known.
fn prime_cubes(table: u8) -> Vec<Cube> {
    let rows = |pins: &[Option<bool>; 3]| {
        let literal =
            |(pin, variable): (&Option<bool>, u8)| pin.map_or(!0, |one| if one { variable } else { !variable });
        pins.iter().zip(VARIABLES).map(literal).fold(!0, |rows, literal| rows & literal)
    };
    let all = (0..27).map(|code| [code % 3, code / 3 % 3, code / 9].map(|digit| (digit > 0).then_some(digit == 2)));
    let deciding: Vec<_> = all.filter(|pins| [0, rows(pins)].contains(&(rows(pins) & table))).collect();
    let is_prime = |pins: &&[Option<bool>; 3]| {
        !deciding.iter().any(|other| other != *pins && rows(other) & rows(pins) == rows(pins))
    };
    deciding.iter().filter(is_prime).map(|&pins| Cube { pins, value: rows(&pins) & table != 0 }).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_table_is_encoded_on_plain_repeated_and_constant_pins() {
        let mut sat = Sat::new();
        let [a, b, c] = [(); 3].map(|()| sat.variable());
        for pins in [[a, b, c], [!c, a, !b], [a, !a, b], [sat.constant(true), b, sat.constant(false)]] {
            for table in 0..=255 {
                let output = sat.gate(table, &pins);
                for row in 0..8 {
                    let inputs = [a ^ (row & 1 == 0), b ^ (row & 2 == 0), c ^ (row & 4 == 0)];
                    assert_eq!(sat.solve(&inputs, 100), Some(true));
                    let index: u32 = pins.iter().zip(0..).map(|(&pin, bit)| u32::from(sat.value(pin)) << bit).sum();
                    let wrong = output ^ (table >> index & 1 == 1);
                    assert_eq!(sat.solve(&[&inputs[..], &[wrong]].concat(), 100), Some(false));
                }
            }
        }
    }

    #[test]
    fn a_hard_problem_stops_at_the_limit_and_can_go_on() {
        let mut sat = Sat::new();
        let pigeons: Vec<Vec<Literal>> = (0..7).map(|_| (0..6).map(|_| sat.variable()).collect()).collect();
        for (index, holes) in pigeons.iter().enumerate() {
            sat.require(holes.iter().copied());
            for (&one, &other) in pigeons[..index].iter().flat_map(|earlier| earlier.iter().zip(holes)) {
                sat.require([!one, !other]);
            }
        }
        assert_eq!((sat.solve(&[], 10), sat.solve(&[], 1_000_000)), (None, Some(false)));
    }
}
