//! How many values a STIL program unfolds to. That is counted from its text, so that a refusal takes no time.

use foldhash::HashMap;

use super::program::Program;
use super::syntax::{Statement, error, repeats};
use crate::error::Result;
use crate::source::limits::MAX_NESTING;

/// The most signal values that loops, repeats and calls may unfold to.
const MAX_VALUES: u64 = 1 << 30;
/// To run a statement costs about as much as so many values.
const STATEMENT: u64 = 64;

struct Counter<'a> {
    program: &'a Program<'a>,
    /// The pattern's statement that is being counted.
    place: &'a str,
    /// By the address of its statement, the size of a procedure or macro.
    routines: HashMap<*const Statement<'a>, u64>,
}

pub(super) fn check(program: &Program) -> Result<()> {
    let (mut counter, mut values) = (Counter { program, place: "", routines: HashMap::default() }, 0_u64);
    for statement in program.patterns.iter().flat_map(|pattern| &pattern.body) {
        counter.place = statement.keyword();
        values = values.saturating_add(counter.size(std::slice::from_ref(statement), 0)?);
        if values > MAX_VALUES {
            let cause = format!("here the patterns unfold to {:.1e} values, and the limit is 2^30", values as f64);
            return Err(error(program.source, counter.place, format!("{cause}; shorten the loops, or split the file")));
        }
    }
    Ok(())
}

impl<'a> Counter<'a> {
    fn size(&mut self, statements: &'a [Statement], depth: usize) -> Result<u64> {
        let (program, source) = (self.program, self.program.source);
        if depth >= MAX_NESTING {
            return Err(error(source, self.place, format!("calls are nested more than {MAX_NESTING} deep")));
        }
        let mut size = STATEMENT;
        for statement in statements {
            let mut own = STATEMENT + program.signals.len() as u64;
            for assignment in statement.body.iter().filter(|assignment| assignment.value.is_some()) {
                let length = |(text, times): (&str, usize)| (text.len() as u64).saturating_mul(times as u64);
                own = repeats(source, assignment)?.into_iter().map(length).fold(own, u64::saturating_add);
            }
            let inner = match statement.keyword() {
                "Loop" => self.size(&statement.body, depth + 1)?.saturating_mul(statement.times(source)?),
                "Shift" => self.size(&statement.body, depth + 1)?,
                "Call" | "Macro" => {
                    let routine = program.routine(statement)?;
                    let known = self.routines.get(&std::ptr::from_ref(routine)).copied();
                    let size = known.map_or_else(|| self.size(&routine.body, depth + 1), Ok)?;
                    *self.routines.entry(routine).or_insert(size)
                }
                _ => 0,
            };
            size = size.saturating_add(own).saturating_add(inner);
        }
        Ok(size)
    }
}
