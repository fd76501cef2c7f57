//! Every gate flips on its own, each with its probability.
//!
//! A run without a fault is never wrong, so each vector draws its faults *given that there is at
//! least one*. The caller multiplies by the probability of that, and the cost of a given precision
//! does not grow as faults get rare.

use rand::RngExt;
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::error::Result;
use crate::index::LutId;
use crate::netlist::Logic;
use crate::netlist::lut::{A, B};
use crate::sim::program::assembler::{Assembler, Expression};
use crate::sim::program::block::Block;
use crate::sim::program::good::Good;
use crate::sim::{Detections, Run};
use crate::simd::Line;
use crate::stats::either;
use crate::workload::vectors::generator;

/// Gates in a row, with the probability of a fault up to each. The row ends once that passes one
/// half, so that the probability of no fault keeps its digits.
struct Segment {
    first: usize,
    some_fault: Vec<f64>,
    /// Where to start looking for a level, for equal steps of it.
    guide: Vec<usize>,
}

impl Segment {
    fn total(&self) -> f64 {
        self.some_fault[self.some_fault.len() - 1]
    }

    /// Reports the gate at which the probability of a fault passes `level`, and draws those after it.
    fn draw_from(&self, mut level: f64, rng: &mut Xoshiro256PlusPlus, flip: &mut impl FnMut(usize)) {
        let mut next = 0;
        while level < self.total() {
            let step = (level / self.total() * self.guide.len() as f64) as usize;
            next = next.max(self.guide[step.min(self.guide.len() - 1)]);
            while self.some_fault[next] <= level {
                next += 1;
            }
            flip(self.first + next);
            level = self.some_fault[next] + rng.random::<f64>() * (1.0 - self.some_fault[next]);
        }
    }
}

pub(crate) struct Noise {
    sites: Vec<LutId>,
    segments: Vec<Segment>,
    /// The probability of a fault up to the end of each segment.
    some_fault: Vec<f64>,
}

impl Noise {
    /// The sites and their probabilities.
    pub fn new(mut rates: Vec<(LutId, f64)>) -> Noise {
        rates.retain(|&(_, rate)| rate > 0.0);
        // Small ones first, or rounding would swallow them.
        rates.sort_by(|one, other| one.1.total_cmp(&other.1));
        let mut segments: Vec<Segment> = Vec::new();
        for (index, &(_, rate)) in rates.iter().enumerate() {
            match segments.last_mut().filter(|segment| segment.total() < 0.5) {
                Some(segment) => segment.some_fault.push(either(segment.total(), rate)),
                None => segments.push(Segment { first: index, some_fault: vec![rate], guide: Vec::new() }),
            }
        }
        for segment in &mut segments {
            let (steps, total) = (4 * segment.some_fault.len(), segment.total());
            let start =
                |step: usize| segment.some_fault.partition_point(|&so_far| so_far < total * step as f64 / steps as f64);
            segment.guide = (0..steps).map(start).collect();
        }
        let some_fault = segments.iter().scan(0.0, |so_far, segment| {
            *so_far = either(*so_far, segment.total());
            Some(*so_far)
        });
        Noise { sites: rates.iter().map(|&(site, _)| site).collect(), some_fault: some_fault.collect(), segments }
    }

    /// The probability of at least one fault.
    pub fn some_fault(&self) -> f64 {
        self.some_fault.last().copied().unwrap_or(0.0)
    }

    /// Draws a set of faults that is not empty.
    fn draw(&self, rng: &mut Xoshiro256PlusPlus, mut flip: impl FnMut(usize)) {
        let level = rng.random::<f64>() * self.some_fault();
        let first = self.some_fault.partition_point(|&so_far| so_far <= level).min(self.segments.len() - 1);
        self.segments[first].draw_from(rng.random::<f64>() * self.segments[first].total(), rng, &mut flip);
        self.segments[first + 1..].iter().for_each(|segment| segment.draw_from(rng.random(), rng, &mut flip));
    }
}

/// How many vectors are wrong, each under its own faults. Some fault must be possible.
pub(crate) fn count_noisy(logic: &Logic, noise: &Noise, seed: u64, run: &Run) -> Result<Detections> {
    let good = Good::new(logic);
    let mut assembler = Assembler::after(good.program.slots());
    let flips: Vec<_> = noise.sites.iter().map(|_| assembler.reserve()).collect();
    let mut faulty = vec![Expression::FALSE; logic.len()];
    noise.sites.iter().zip(&flips).for_each(|(&site, &flip)| faulty[site] = flip.into());
    let (mut any, mut counters) = (Expression::FALSE, Vec::new());
    for node in logic.nodes() {
        let (lut, right) = (logic.lut(node), Expression::from(good.value(node)));
        let computed = if lut.arity() == 0 { right } else { assembler.substitute(lut, |fanin| faulty[fanin]) };
        let flipped = assembler.apply(A ^ B, [computed, faulty[node]]);
        faulty[node] = assembler.store(flipped);
        if logic.is_output(node) {
            let wrong = assembler.apply(A ^ B, [faulty[node], right]);
            counters.push((node, assembler.count(wrong)));
            any = assembler.apply(A | B, [any, wrong]);
        }
    }
    let any = assembler.count(any);
    let (counter_count, program) = (assembler.counters(), assembler.finish());

    let counts = run.add_up(&good, program.slots(), counter_count, 1, || {
        |block: &mut Block, first: u64, counts: &mut [u64]| {
            flips.iter().for_each(|flip| block.slot_mut(flip.slot).fill(Line::ZERO));
            for word in 0..(block.lines() * Line::WORDS).min((run.range.end - first).div_ceil(64) as usize) {
                let mut rng = generator(!seed, 0, first / 64 + word as u64);
                for bit in 0..64 {
                    noise.draw(&mut rng, |site| {
                        block.slot_mut(flips[site].slot)[word / Line::WORDS].0[word % Line::WORDS] |= 1 << bit
                    });
                }
            }
            program.run(run.tuning.level, block, counts);
        }
    })?;
    let mut detections = Detections { any: counts[any as usize], outputs: Vec::new() };
    detections.set_outputs(
        &logic.outputs_by_node(),
        counters.into_iter().map(|(node, counter)| (node, counts[counter as usize])),
    );
    Ok(detections)
}
