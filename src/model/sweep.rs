//! One pass over the cones of many faults, each in a lane of its own.

use super::rules::Rules;
use super::{Errors, Outputs, Rank};
use crate::index::{Id, OutputId};
use crate::netlist::Queue;
use crate::simd::Level;

pub(super) const LANES: usize = 32;
type Lanes = [f64; LANES];

/// A share of a result that is far below its last digit.
const NEGLIGIBLE: f64 = 1e-24;
/// Whether the errors have faded is checked after this many nodes per entry.
const NODES_PER_CHECK: usize = 16;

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
    amplification: &'a [f64],
    queue: Queue<Rank>,
    /// Each node's entry in `errors`. Entry 0 is all zeros.
    entry_of: Vec<u32>,
    errors: Vec<Aligned>,
    /// Per entry, the lanes whose faults have a path to it.
    reached: Vec<u32>,
    /// Per entry, the node that had it last.
    holders: Vec<Rank>,
    free: Vec<u32>,
    scratch: Vec<Lanes>,
}

impl<'a> Sweep<'a> {
    pub fn new(rules: &'a Rules, amplification: &'a [f64]) -> Self {
        let (queue, entry_of) = (Queue::new(rules.len()), vec![0; rules.len()]);
        Sweep {
            rules,
            amplification,
            holders: vec![Rank(0)],
            queue,
            entry_of,
            errors: vec![Aligned([0.0; LANES])],
            reached: vec![0],
            free: Vec::new(),
            scratch: Vec::new(),
        }
    }

    /// The errors of each lane. `active` is the probability that a lane's faults do anything at all.
    pub fn run(&mut self, planted: &mut [Planted], active: &[f64], outputs: Outputs) -> Vec<Errors> {
        planted.sort_by_key(|fault| fault.place);
        planted.iter().for_each(|fault| self.queue.push(fault.place));
        let divisor: Lanes = std::array::from_fn(|lane| active.get(lane).copied().filter(|&a| a > 0.0).unwrap_or(1.0));
        let mut results = vec![Errors::default(); active.len()];
        let mut planted = &*planted;
        let shown = Level::best().run(
            #[inline(always)]
            || {
                let (mut shown, mut unchecked) = ([0.0; LANES], 0);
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
                        match outputs {
                            Outputs::None => {}
                            Outputs::Notable => {
                                let notable =
                                    (0..LANES).fold(0, |all, lane| all | u32::from(error[lane] > NEGLIGIBLE) << lane);
                                record(&mut results, output, error, reached & notable);
                            }
                            Outputs::All => record(&mut results, output, error, reached),
                        }
                    }
                    self.pass_on(place, error, reached);
                    unchecked += 1;
                    if outputs != Outputs::All && planted.is_empty() && unchecked > NODES_PER_CHECK * self.errors.len()
                    {
                        unchecked = 0;
                        if self.has_faded(&shown, &divisor, outputs) {
                            self.abandon();
                        }
                    }
                }
                shown
            },
        );
        for ((result, shown), active) in results.iter_mut().zip(shown).zip(active) {
            result.any = (active * shown).clamp(0.0, 1.0);
            if outputs == Outputs::All {
                result.outputs.sort_unstable_by_key(|&(output, _)| output);
            }
        }
        results
    }

    /// The nodes whose errors are still to be read, with their entries.
    fn held(&self) -> impl Iterator<Item = (Rank, usize)> {
        let all = self.holders.iter().copied().zip(0..).skip(1);
        all.filter(|&(place, entry)| self.entry_of[place] as usize == entry)
    }

    /// Whether no output to come can change a digit of any lane's result. Down a carry chain, that is soon.
    fn has_faded(&self, shown: &Lanes, divisor: &Lanes, outputs: Outputs) -> bool {
        let mut to_come = [0.0; LANES];
        for (place, entry) in self.held() {
            for (sum, error) in to_come.iter_mut().zip(self.errors[entry].0) {
                *sum += error.abs() * self.amplification[place];
            }
        }
        (0..LANES).all(|lane| {
            (shown[lane] == 1.0 && outputs == Outputs::None)
                || to_come[lane] <= NEGLIGIBLE * shown[lane] * divisor[lane]
        })
    }

    fn abandon(&mut self) {
        while self.queue.pop().is_some() {}
        for (place, entry) in self.held().collect::<Vec<_>>() {
            self.entry_of[place] = 0;
            self.free.push(entry as u32);
        }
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
            self.holders.push(place);
            self.reached.len() as u32 - 1
        });
        (self.errors[entry as usize].0, self.reached[entry as usize]) = (error, reached);
        self.entry_of[place] = entry;
        self.holders[entry as usize] = place;
        readers.iter().for_each(|&reader| self.queue.push(reader));
    }
}

#[inline(never)]
fn record(results: &mut [Errors], output: OutputId, error: Lanes, mut lanes: u32) {
    while lanes != 0 {
        let lane = lanes.trailing_zeros() as usize;
        results[lane].outputs.push((output, error[lane].clamp(0.0, 1.0)));
        lanes &= lanes - 1;
    }
}
