//! One pass over the cones of many faults, each in a lane of its own.

use super::rules::Rules;
use super::{Errors, Rank};
use crate::index::{Id, OutputId};
use crate::netlist::Queue;
use crate::simd::Level;

pub(super) const LANES: usize = 32;
type Lanes = [f64; LANES];

/// What a fault does to a node's error in one lane.
#[derive(Clone, Copy)]
pub(super) struct Planted {
    pub place: Rank,
    pub lane: usize,
    /// The error from here on. Without one, the node's error `e` becomes `1 - e`.
    pub error: Option<f64>,
}

#[derive(Clone, Copy)]
#[repr(align(64))]
struct Aligned(Lanes);

pub(super) struct Sweep<'a> {
    rules: &'a Rules,
    queue: Queue<Rank>,
    /// Each node's entry in `errors`. Entry 0 is all zeros.
    entry_of: Vec<u32>,
    errors: Vec<Aligned>,
    /// Per entry, the lanes whose faults have a path to it.
    reached: Vec<u32>,
    free: Vec<u32>,
    scratch: Vec<Lanes>,
}

impl<'a> Sweep<'a> {
    pub fn new(rules: &'a Rules) -> Self {
        let (queue, entry_of) = (Queue::new(rules.len()), vec![0; rules.len()]);
        Sweep {
            rules,
            queue,
            entry_of,
            errors: vec![Aligned([0.0; LANES])],
            reached: vec![0],
            free: Vec::new(),
            scratch: Vec::new(),
        }
    }

    /// The errors of each lane. `active` is the probability that a lane's faults do anything at all.
    pub fn run(&mut self, planted: &mut [Planted], active: &[f64], per_output: bool) -> Vec<Errors> {
        planted.sort_by_key(|fault| fault.place);
        planted.iter().for_each(|fault| self.queue.push(fault.place));
        let divisor: Lanes = std::array::from_fn(|lane| active.get(lane).copied().filter(|&a| a > 0.0).unwrap_or(1.0));
        let mut results = vec![Errors::default(); active.len()];
        let mut planted = &*planted;
        let shown = Level::best().run(
            #[inline(always)]
            || {
                let mut shown = [0.0; LANES];
                while let Some(place) = self.queue.pop() {
                    let (mut error, mut reached) = self.gate(place);
                    while let Some(fault) = planted.first().filter(|fault| fault.place == place) {
                        let own = |lane: usize| fault.error.unwrap_or(1.0 - error[lane]);
                        error = std::array::from_fn(|lane| if lane == fault.lane { own(lane) } else { error[lane] });
                        (reached, planted) = (reached | 1 << fault.lane, &planted[1..]);
                    }
                    for &output in &self.rules.outputs[place] {
                        for lane in 0..LANES {
                            let share = error[lane] / divisor[lane];
                            shown[lane] += (1.0 - shown[lane]) * if share < 1.0 { share } else { 1.0 };
                        }
                        if per_output {
                            record(&mut results, output, error, reached);
                        }
                    }
                    self.pass_on(place, error, reached);
                }
                shown
            },
        );
        for ((result, shown), active) in results.iter_mut().zip(shown).zip(active) {
            result.any = (active * shown).clamp(0.0, 1.0);
            result.outputs.sort_unstable_by_key(|&(output, _)| output);
        }
        results
    }

    #[inline(always)]
    fn gate(&mut self, place: Rank) -> (Lanes, u32) {
        let pins = &self.rules.pins[place];
        let (mut error, mut reached) = ([0.0; LANES], 0);
        for pin in pins {
            let entry = self.entry_of[pin.driver] as usize;
            let incoming = &self.errors[entry].0;
            reached |= self.reached[entry];
            for lane in 0..LANES {
                error[lane] = pin.step(error[lane], incoming[lane]);
            }
        }
        if let Some(diagram) = self.rules.diagram(place) {
            let driver = |pin: usize| pins[pin].driver.index();
            let pin = |pin| (self.rules.signals[driver(pin)], self.errors[self.entry_of[driver(pin)] as usize].0);
            error = diagram.error(pin, &mut self.scratch);
        }
        for pin in pins {
            let driver = pin.driver.index();
            if self.entry_of[driver] != 0 && self.rules.readers[driver].last() == Some(&place) {
                self.free.push(std::mem::take(&mut self.entry_of[driver]));
            }
        }
        (error, reached)
    }

    #[inline(always)]
    fn pass_on(&mut self, place: Rank, error: Lanes, reached: u32) {
        let readers = &self.rules.readers[place];
        if readers.is_empty() {
            return;
        }
        let entry = self.free.pop().unwrap_or_else(|| {
            self.errors.push(self.errors[0]);
            self.reached.push(0);
            self.reached.len() as u32 - 1
        });
        (self.errors[entry as usize].0, self.reached[entry as usize]) = (error, reached);
        self.entry_of[place] = entry;
        readers.iter().for_each(|&reader| self.queue.push(reader));
    }
}

#[inline(never)]
fn record(results: &mut [Errors], output: OutputId, error: Lanes, reached: u32) {
    for (lane, result) in results.iter_mut().enumerate().filter(|(lane, _)| reached >> lane & 1 == 1) {
        result.outputs.push((output, error[lane].clamp(0.0, 1.0)));
    }
}
