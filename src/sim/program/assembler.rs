//! Writes [`Program`]s from expressions.
//!
//! An expression is a [`Lut`] over registers, and costs nothing until it is stored. So constants,
//! buffers and inverters vanish, and steps fuse while they have at most three operands. A *kept*
//! register has a slot for good. The *temporary* ones share slots, the most recently freed first,
//! which keeps them in the nearest cache.

use std::hash::BuildHasher;
use std::ops::Range;

use foldhash::fast::FixedState;

use super::block::{Slot, Stored, VALID_SLOT, ZERO_SLOT};
use super::instructions::{Instruction, Program, code};
use super::shape::Shape;
use crate::error::{Error, Result};
use crate::index::LutId;
use crate::netlist::Lists;
use crate::netlist::lut::{A, B, Lut};

pub(crate) type Expression = Lut<Slot>;

const RECENT: usize = 1 << 12;
/// Reusing an older result than this would keep too many temporaries alive.
const REUSE_DISTANCE: u32 = 2000;
const TEMPORARY: u32 = 1 << 31;
const MAX_COUNTERS: usize = 1 << 28;

impl From<Stored> for Expression {
    fn from(value: Stored) -> Expression {
        if value.slot == ZERO_SLOT { Expression::FALSE } else { Expression::of(value.slot) }.inverted_if(value.inverted)
    }
}

/// Where the registers of an appended assembler went.
#[derive(Clone, Copy)]
pub(crate) struct Relocation {
    /// The slots below this one stay.
    shared: u32,
    kept: u32,
    temporaries: u32,
}

impl Relocation {
    fn slot(self, Slot(register): Slot) -> Slot {
        match register {
            TEMPORARY.. => Slot(register + self.temporaries),
            _ if register >= self.shared => Slot(register + self.kept),
            _ => Slot(register),
        }
    }

    pub fn stored(self, value: Stored) -> Stored {
        Stored { slot: self.slot(value.slot), ..value }
    }

    /// For an expression of at most one register.
    pub fn expression(self, stored: Expression) -> Expression {
        let moved = |&register| Expression::of(self.slot(register)).inverted_if(stored.table & 1 == 1);
        stored.trimmed().signals().first().map_or(stored.trimmed(), moved)
    }
}

pub(crate) struct Assembler {
    instructions: Vec<Instruction>,
    lists: Lists<Stored>,
    /// Expressions that are in a temporary already. Neighbouring faults compute much the same.
    recent: Vec<(Expression, u32)>,
    kept: u32,
    temporaries: u32,
    counters: u32,
}

impl Assembler {
    /// An assembler that leaves the first `kept` slots to other programs.
    pub fn after(kept: usize) -> Self {
        let kept = (kept as u32).max(VALID_SLOT.0 + 1);
        Assembler {
            instructions: Vec::new(),
            lists: Lists::default(),
            recent: Vec::new(),
            kept,
            temporaries: 0,
            counters: 0,
        }
    }

    pub fn len(&self) -> usize {
        self.instructions.len()
    }

    pub fn counters(&self) -> usize {
        self.counters as usize
    }

    pub fn reads_only_kept(expression: &Expression) -> bool {
        expression.signals().iter().all(|&register| register.0 < TEMPORARY)
    }

    /// `table` applied to up to three expressions.
    #[inline]
    pub fn apply<const N: usize>(&mut self, table: u8, mut operands: [Expression; N]) -> Expression {
        Expression::fit(table, &mut operands, |operand| self.store(operand)).trimmed()
    }

    /// `lut` with an expression for each of its signals.
    #[inline]
    pub fn substitute(&mut self, lut: &Lut, value_of: impl Fn(LutId) -> Expression) -> Expression {
        let mut operands = [Expression::FALSE; 3];
        operands.iter_mut().zip(lut.signals()).for_each(|(operand, &signal)| *operand = value_of(signal));
        self.apply(lut.table, operands)
    }

    /// Computes an expression once, for all who use the result.
    #[inline]
    pub fn store(&mut self, expression: Expression) -> Expression {
        if expression.arity() <= 1 {
            return expression;
        }
        let inverted = expression.table & 1 == 1;
        let plain = expression.inverted_if(inverted);
        let entry = FixedState::default().hash_one(plain) as usize % RECENT;
        if self.recent.is_empty() {
            self.recent = vec![(Expression::FALSE, 0); RECENT];
        }
        if self.recent[entry].0 != plain || self.temporaries - (self.recent[entry].1 - TEMPORARY) > REUSE_DISTANCE {
            self.recent[entry] = (plain, TEMPORARY | self.temporaries);
            self.write(plain, TEMPORARY | self.temporaries);
            self.temporaries += 1;
        }
        Expression::of(Slot(self.recent[entry].1)).inverted_if(inverted)
    }

    /// A slot for the caller to fill.
    pub fn reserve(&mut self) -> Stored {
        self.kept += 1;
        Stored { slot: Slot(self.kept - 1), inverted: false }
    }

    /// Computes an expression into a slot that outlives the program, unless it is in one already.
    pub fn keep(&mut self, expression: Expression) -> Stored {
        match expression.signals() {
            [] | [Slot(..TEMPORARY)] => self.operand(expression),
            _ => self.keep_apart(expression),
        }
    }

    /// Computes an expression into a new slot, which the caller may change afterwards.
    pub fn keep_apart(&mut self, expression: Expression) -> Stored {
        let place = self.reserve();
        self.overwrite(expression, place)
    }

    /// Computes an expression into a slot from `reserve`.
    pub fn overwrite(&mut self, expression: Expression, place: Stored) -> Stored {
        self.write(expression, place.slot.0)
    }

    #[inline]
    fn write(&mut self, expression: Expression, target: u32) -> Stored {
        let shape = Shape::of(expression.table);
        let operands = shape.operands(expression.signals(), ZERO_SLOT);
        self.instructions.push(Instruction { code: shape.table, invert: false, target, operands });
        Stored { slot: Slot(target), inverted: shape.inverted }
    }

    fn operand(&mut self, expression: Expression) -> Stored {
        let stored = self.store(expression);
        Stored { slot: stored.signals().first().copied().unwrap_or(ZERO_SLOT), inverted: stored.table & 1 == 1 }
    }

    fn consume(&mut self, code: u8, target: u32, expression: Expression, list: u32) {
        let Stored { slot, inverted } = self.operand(expression);
        self.instructions.push(Instruction { code, invert: inverted, target, operands: [slot, Slot(list), ZERO_SLOT] });
    }

    /// The first of `count` new counters.
    pub fn new_counters(&mut self, count: usize) -> Result<u32> {
        if self.counters() + count > MAX_COUNTERS {
            return Err(Error::limit(format!("there are over {MAX_COUNTERS} pairs of a gate and an output to count")));
        }
        self.counters += count as u32;
        Ok(self.counters - count as u32)
    }

    /// Counts an expression's ones, and returns the counter.
    pub fn count(&mut self, expression: Expression) -> u32 {
        let counter = self.counters;
        self.counters += 1;
        self.count_into(expression, counter);
        counter
    }

    /// Counts an expression's ones in a counter that the caller has laid out.
    pub fn count_into(&mut self, expression: Expression, counter: u32) {
        if expression != Expression::FALSE {
            self.consume(code::COUNT, counter, expression, 0);
        }
    }

    /// Registers kept values for `count_list`.
    pub fn list(&mut self, values: impl IntoIterator<Item = Stored>) -> u32 {
        self.lists.push(values) as u32
    }

    /// Counts the ones that an expression shares with each value of a list.
    pub fn count_list(&mut self, expression: Expression, list: u32, first_counter: u32) {
        if expression != Expression::FALSE {
            self.consume(code::COUNT_LIST, first_counter, expression, list);
        }
    }

    /// Hands the vectors for which `expression` is 1 to the caller of the program, with `job`.
    pub fn escape(&mut self, expression: Expression, job: u32) {
        if expression != Expression::FALSE {
            self.consume(code::ESCAPE, job, expression, 0);
        }
    }

    /// A register for a value that is only known when this assembler is appended to another.
    pub fn import(&mut self) -> Slot {
        self.temporaries += 1;
        Slot(TEMPORARY | (self.temporaries - 1))
    }

    /// The slots that are kept so far.
    pub fn kept(&self) -> usize {
        self.kept as usize
    }

    /// Continues with the instructions of an assembler that was made `after(shared)`, and uses this one's counters
    /// and lists. Each of its imports gets a stored expression of this one.
    pub fn append(
        &mut self,
        later: Assembler,
        shared: usize,
        imports: impl Iterator<Item = (Slot, Expression)>,
    ) -> Relocation {
        let shared = Assembler::after(shared).kept;
        let moved = Relocation { shared, kept: self.kept - shared, temporaries: self.temporaries };
        self.kept += later.kept - shared;
        self.temporaries += later.temporaries;
        for (register, value) in imports {
            // No instruction inverts. But in the vectors that count, this is the same value.
            let valid = Expression::merge(A & B, &[value, Expression::of(VALID_SLOT)]).expect("it is stored");
            self.write(valid.trimmed(), moved.slot(register).0);
        }
        self.instructions.extend(later.instructions.into_iter().map(|mut instruction| {
            let reads = instruction.reads();
            instruction.operands[..reads].iter_mut().for_each(|operand| *operand = moved.slot(*operand));
            if instruction.is_table() {
                instruction.target = moved.slot(Slot(instruction.target)).0;
            }
            instruction
        }));
        moved
    }

    /// A copy without the counts whose counters are not wanted. `finish` then drops what only those read.
    /// The vectors of a counter that `escapes` are also handed to the caller, with the counter as the job.
    pub fn only_counting(&self, is_wanted: &[bool], escapes: impl Fn(usize) -> bool) -> Assembler {
        let mut instructions = Vec::with_capacity(self.instructions.len());
        for &instruction in &self.instructions {
            let counter = (instruction.code == code::COUNT).then_some(instruction.target as usize);
            if counter.is_none_or(|counter| is_wanted[counter]) {
                instructions.push(instruction);
                if counter.is_some_and(&escapes) {
                    instructions.push(Instruction { code: code::ESCAPE, ..instruction });
                }
            }
        }
        Assembler { instructions, lists: self.lists.clone(), recent: Vec::new(), ..*self }
    }

    /// Closes the gap of kept slots that nothing counted depends on, so that blocks need no room for them.
    pub fn leave_out(&mut self, unread: Range<usize>) {
        let (start, end) = (unread.start as u32, unread.end as u32);
        let moved = |register: u32| match register {
            _ if register < start || register >= TEMPORARY => register,
            _ if register < end => ZERO_SLOT.0,
            _ => register - (end - start),
        };
        for instruction in &mut self.instructions {
            let reads = instruction.reads();
            instruction.operands[..reads].iter_mut().for_each(|operand| operand.0 = moved(operand.0));
            if instruction.is_table() {
                instruction.target = moved(instruction.target);
            }
        }
        self.kept -= end - start;
    }

    /// Gives the temporaries their slots, and drops those that nothing reads.
    pub fn finish(mut self) -> Program {
        const UNREAD: u32 = u32::MAX;
        let mut slot_of = vec![UNREAD; self.temporaries as usize];
        let (mut free, mut slots) = (Vec::new(), self.kept);
        let mut first_live = self.instructions.len();
        for index in (0..self.instructions.len()).rev() {
            let mut instruction = self.instructions[index];
            if instruction.is_table() && instruction.target >= TEMPORARY {
                instruction.target = slot_of[(instruction.target - TEMPORARY) as usize];
                if instruction.target == UNREAD {
                    continue;
                }
                free.push(instruction.target);
            }
            let reads = instruction.reads();
            for operand in instruction.operands[..reads].iter_mut().filter(|operand| operand.0 >= TEMPORARY) {
                let slot = &mut slot_of[(operand.0 - TEMPORARY) as usize];
                if *slot == UNREAD {
                    *slot = free.pop().unwrap_or(slots);
                    slots = slots.max(*slot + 1);
                }
                *operand = Slot(*slot);
            }
            first_live -= 1;
            self.instructions[first_live] = instruction;
        }
        self.instructions.drain(..first_live);
        Program::new(self.instructions, self.lists, slots as usize)
    }
}
