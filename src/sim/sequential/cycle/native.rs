//! Instructions as AVX-512 machine code, in which any function of three inputs is one `vpternlogq`.
//!
//! An interpreter loads four slot numbers and three values for each gate, and stores one. Here the slots are part of the
//! code, and most values never leave the 32 registers, which is about four times as fast.
//!
//! `unsafe` is the call of that code. It touches only the lines of its slots, and registers that a caller saves.

#![allow(unsafe_code)]

use memmap2::{Mmap, MmapMut};

use super::routine::Instruction;
use crate::index::Id;
use crate::netlist::lut::{A, B, C, compose};
use crate::simd::{Level, Line};

const REGISTERS: usize = 32;
/// The next use of a value that the routine does not read again.
const NEVER: u32 = u32::MAX;
/// A value that is in memory is worth a register if it is read again within so many instructions.
const SOON: u32 = 24;
/// The general registers that point into the lines. Each reaches 256 of them with a displacement of one byte. The
/// last, `rdi`, has the function's argument, and so is set last.
const BASES: [u8; 9] = [0, 1, 2, 6, 8, 9, 10, 11, 7];
/// Beyond so many slots, a displacement does not fit 32 bits.
const MOST_SLOTS: usize = 1 << 24;

pub(super) struct Code {
    pages: Mmap,
    lines: usize,
}

impl Code {
    /// There is none without AVX-512, or where the system forbids running code that a program has written.
    pub fn new(instructions: &[Instruction], is_needed: &[bool], level: Level) -> Option<Code> {
        let lines = is_needed.len();
        if !level.has_avx512() || instructions.is_empty() || lines > MOST_SLOTS {
            return None;
        }
        // Going backwards finds when each value is read next. It also checks each slot against `lines`.
        let (mut next_use, mut is_kept) = (vec![NEVER; lines], is_needed.to_vec());
        let mut futures = Vec::with_capacity(instructions.len());
        for (at, Instruction { function, target }) in instructions.iter().enumerate().rev() {
            let result = std::mem::replace(&mut next_use[target.index()], NEVER);
            let (is_kept, mut operands) = (std::mem::take(&mut is_kept[target.index()]), [NEVER; 3]);
            for (next, slot) in operands.iter_mut().zip(function.signals()) {
                *next = std::mem::replace(&mut next_use[slot.index()], at as u32);
            }
            futures.push(Future { operands, result, is_kept });
        }

        let mut allocator =
            Allocator { writer: Writer::new(), held: [Held::NOTHING; REGISTERS], register_of: vec![None; lines] };
        for (at, (instruction, future)) in instructions.iter().zip(futures.into_iter().rev()).enumerate() {
            allocator.translate(instruction, future, at as u32);
        }
        let bytes = allocator.writer.finish();
        let mut pages = MmapMut::map_anon(bytes.len()).ok()?;
        pages.copy_from_slice(&bytes);
        Some(Code { pages: pages.make_exec().ok()?, lines })
    }

    #[inline]
    pub fn run(&self, lines: &mut [Line]) {
        let lines = lines[..self.lines].as_mut_ptr();
        // SAFETY: the pages hold a whole function with this convention, the CPU has AVX-512, and each slot has a line.
        unsafe { std::mem::transmute::<*const u8, extern "sysv64" fn(*mut Line)>(self.pages.as_ptr())(lines) }
    }
}

/// The instructions that next read the values of one, and whether its result outlasts the routine.
struct Future {
    operands: [u32; 3],
    result: u32,
    is_kept: bool,
}

/// What a register holds. It is free if that is never used.
#[derive(Clone, Copy)]
struct Held {
    slot: usize,
    next_use: u32,
    /// Whether the slot has the value too.
    is_stored: bool,
}

impl Held {
    const NOTHING: Held = Held { slot: 0, next_use: NEVER, is_stored: true };
}

/// Gives values registers. When none is free, the value that is needed last gives way.
struct Allocator {
    writer: Writer,
    held: [Held; REGISTERS],
    register_of: Vec<Option<u8>>,
}

impl Allocator {
    fn translate(&mut self, Instruction { function, target }: &Instruction, future: Future, now: u32) {
        let (pins, slot) = (0..function.arity(), |pin: usize| function.signals()[pin].index());
        let is_late = |pin: &usize| future.operands[*pin] > now + SOON;
        let in_memory = pins.clone().filter(|&pin| self.register_of[slot(pin)].is_none());
        let in_memory = in_memory.max_by_key(|&pin| future.operands[pin]).filter(is_late);
        let (mut registers, in_registers) = ([0; 3], pins.filter(|&pin| Some(pin) != in_memory));
        for pin in in_registers.clone() {
            registers[pin] = self.register_of[slot(pin)].unwrap_or_else(|| {
                let register = self.vacate();
                self.writer.load(register, Operand::Slot(slot(pin)));
                self.hold(register, Held { slot: slot(pin), next_use: now, is_stored: true });
                register
            });
        }

        // The instruction overwrites one of its operands, so that had best be one which is not missed.
        let is_spare = |pin: &usize| {
            future.operands[*pin] == NEVER || (is_late(pin) && self.held[usize::from(registers[*pin])].is_stored)
        };
        let mut overwritten = in_registers.clone().filter(is_spare).max_by_key(|&pin| future.operands[pin]);
        let result = overwritten.map_or_else(|| self.vacate(), |pin| registers[pin]);
        if overwritten.is_none() && function.arity() == 3 {
            overwritten = in_registers.clone().next();
            self.writer.load(result, Operand::Register(registers[overwritten.expect("two are in registers")]));
        }
        let (mut variables, mut others) = ([C; 3], in_registers.clone().filter(|&pin| Some(pin) != overwritten));
        let mut other = |variable: u8| {
            others.next().map_or(result, |pin| {
                variables[pin] = variable;
                registers[pin]
            })
        };
        let (second, mut third) = (other(B), Operand::Register(other(A)));
        if let Some(pin) = in_memory {
            (variables[pin], third) = (A, Operand::Slot(slot(pin)));
        }
        self.writer.ternary(compose(function.table, variables), result, second, third);

        for pin in in_registers {
            let next_use = if registers[pin] == result { NEVER } else { future.operands[pin] };
            self.hold(registers[pin], Held { next_use, ..self.held[usize::from(registers[pin])] });
        }
        if future.is_kept {
            self.writer.store(result, target.index());
        }
        self.hold(result, Held { slot: target.index(), next_use: future.result, is_stored: future.is_kept });
    }

    fn hold(&mut self, register: u8, held: Held) {
        self.register_of[held.slot] = (held.next_use != NEVER).then_some(register);
        self.held[usize::from(register)] = held;
    }

    /// A free register. It is never an operand of the current instruction, as those are needed first.
    fn vacate(&mut self) -> u8 {
        let register = (0..REGISTERS).max_by_key(|&register| self.held[register].next_use).unwrap_or(0);
        let held = std::mem::replace(&mut self.held[register], Held::NOTHING);
        if held.next_use != NEVER {
            self.register_of[held.slot] = None;
            if !held.is_stored {
                self.writer.store(register as u8, held.slot);
            }
        }
        register as u8
    }
}

#[derive(Clone, Copy)]
enum Operand {
    Register(u8),
    Slot(usize),
}

/// Encodes a function whose one argument is the address of the lines.
struct Writer(Vec<u8>);

impl Writer {
    fn new() -> Writer {
        let mut bytes = Vec::new();
        for (base, middle) in BASES.into_iter().zip((128_i32..).step_by(256)) {
            // lea base, [rdi + 64 * middle]
            bytes.extend([0x48 | base >> 3 << 2, 0x8D, 0x87 | (base & 7) << 3]);
            bytes.extend((64 * middle).to_le_bytes());
        }
        Writer(bytes)
    }

    /// vmovdqa64 register, from
    fn load(&mut self, register: u8, from: Operand) {
        self.evex([1, 0x6F], register, 0, from);
    }

    /// vmovdqa64 slot, register
    fn store(&mut self, register: u8, slot: usize) {
        self.evex([1, 0x7F], register, 0, Operand::Slot(slot));
    }

    /// vpternlogq c, b, a, table
    fn ternary(&mut self, table: u8, c: u8, b: u8, a: Operand) {
        if table != C {
            self.evex([3, 0x25], c, b, a);
            self.0.push(table);
        }
    }

    /// An instruction of the form EVEX.512.66.W1 without a mask, given its opcode map and its opcode.
    fn evex(&mut self, [map, opcode]: [u8; 2], first: u8, second: u8, third: Operand) {
        let (mode, last, displacement) = match third {
            Operand::Register(register) => (3, register, 0),
            Operand::Slot(slot) if slot < 256 * BASES.len() => (1, BASES[slot / 256], slot as i32 % 256 - 128),
            Operand::Slot(slot) => (2, BASES[0], 64 * (slot as i32 - 128)),
        };
        // The prefix has the high bits of the registers' numbers, inverted.
        let high = |register: u8, bit: u8| !register >> bit & 1;
        self.0.extend([
            0x62,
            high(first, 3) << 7 | high(last, 4) << 6 | high(last, 3) << 5 | high(first, 4) << 4 | map,
            0x85 | (!second & 15) << 3,
            0x40 | high(second, 4) << 3,
            opcode,
            mode << 6 | (first & 7) << 3 | last & 7,
        ]);
        self.0.extend(&displacement.to_le_bytes()[..[0, 1, 4, 0][usize::from(mode)]]);
    }

    /// vzeroupper, ret
    fn finish(mut self) -> Vec<u8> {
        self.0.extend([0xC5, 0xF8, 0x77, 0xC3]);
        self.0
    }
}
