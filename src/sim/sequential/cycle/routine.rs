//! Gates that run one after another, as machine code where the CPU allows it and else in an interpreter.

use super::interpreter::Runs;
#[cfg(target_arch = "x86_64")]
use super::native::Code;
use crate::netlist::lut::Lut;
use crate::sim::program::block::Slot;
use crate::simd::{Level, Line};

#[derive(Clone, Copy, Debug)]
pub(super) struct Instruction {
    pub function: Lut<Slot>,
    pub target: Slot,
}

pub(crate) struct Routine(Form);

enum Form {
    Interpreted(Runs),
    #[cfg(target_arch = "x86_64")]
    Native(Code),
}

impl Routine {
    /// `is_needed` tells by slot whether it is read after the routine. Any other may be left with any value.
    #[cfg_attr(not(target_arch = "x86_64"), expect(unused_variables))]
    pub(super) fn new(instructions: &[Instruction], is_needed: &[bool], level: Level) -> Routine {
        #[cfg(target_arch = "x86_64")]
        if let Some(code) = Code::new(instructions, is_needed, level) {
            return Routine(Form::Native(code));
        }
        Routine(Form::Interpreted(Runs::new(instructions, level)))
    }

    #[inline]
    pub fn run(&self, lines: &mut [Line]) {
        match &self.0 {
            Form::Interpreted(runs) => runs.run(lines),
            #[cfg(target_arch = "x86_64")]
            Form::Native(code) => code.run(lines),
        }
    }
}
