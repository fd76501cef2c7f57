//! One gate at one instant: what it computes, and which delay a change of its output takes.
//!
//! The caller loads a gate with its fault-free inputs, and toggles them as their waveforms change. Each bit of a word
//! is a vector. A delay can depend on the direction of the edge and on the other inputs, so one change may take
//! different times in different vectors.

use super::circuit::{Circuit, Delay, StageId};
use super::words::{Terms, Wide, Word};
use crate::timing::Femtoseconds;

/// The fault-free values of the vectors that a word holds.
#[derive(Clone, Copy)]
pub(super) struct Settled<'a> {
    pub values: &'a [Wide],
    /// Where that word starts in the block.
    pub word: usize,
}

impl Settled<'_> {
    #[inline(always)]
    pub fn of<W: Word>(self, stage: StageId) -> W {
        W::of(&self.values[stage], self.word)
    }
}

pub(super) struct Gate<'a, W> {
    circuit: &'a Circuit,
    stage: StageId,
    terms: Terms<W>,
    of_condition: Terms<W>,
}

impl<'a, W: Word> Gate<'a, W> {
    pub fn new(circuit: &'a Circuit) -> Self {
        Gate { circuit, stage: StageId::default(), terms: circuit.terms(), of_condition: circuit.terms() }
    }

    /// Becomes that gate, with its pins settled.
    #[inline(always)]
    pub fn load(&mut self, stage: StageId, settled: Settled) {
        self.stage = stage;
        for (position, pin) in self.circuit.pins[stage].iter().enumerate() {
            *self.terms.pin(position) = settled.of(pin.driver);
        }
    }

    #[inline(always)]
    pub fn toggle(&mut self, pin: usize, lanes: W) {
        let value = self.terms.pin(pin);
        *value = *value ^ lanes;
    }

    #[inline(always)]
    pub fn evaluate(&mut self) -> W {
        self.terms.evaluate(self.circuit.function(self.stage))
    }

    /// Divides the `lanes` in which `pin` has just changed the function to `value`, by their delay. Parts may be empty.
    #[inline(always)]
    pub fn split(&mut self, pin: usize, lanes: W, value: W, mut part: impl FnMut(Femtoseconds, W)) {
        let circuit = self.circuit;
        match &circuit.pins[self.stage][pin].delay {
            &Delay::Even(delay) => part(delay, lanes),
            &Delay::Edges([fall, rise]) => {
                part(fall, lanes & !value);
                part(rise, lanes & value);
            }
            Delay::Cases(arcs) => {
                let mut rest = lanes;
                for arc in &circuit.arcs[arcs.start as usize..arcs.end as usize] {
                    let mut taken = rest & value.inverted_if(!arc.to);
                    if let Some(edge) = arc.edge {
                        taken = taken & self.terms.pin(pin).inverted_if(!edge);
                    }
                    if !taken.any() {
                        continue;
                    }
                    if let Some(condition) = arc.when.map(|at| &circuit.conditions[at as usize]) {
                        for (position, &read) in condition.pins.iter().enumerate() {
                            *self.of_condition.pin(position) = *self.terms.pin(read as usize);
                        }
                        taken = taken & self.of_condition.evaluate(&condition.function);
                    }
                    rest = rest ^ taken;
                    part(arc.delay, taken);
                }
            }
        }
    }
}
