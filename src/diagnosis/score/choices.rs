//! Replays a log with a set of gates broken: whether that can give the log, and how likely it is to.
//!
//! In one test each broken gate is either right or inverted, so `k` gates have `2^k` *choices*. They
//! are spread over the copies of the tests and over as many rounds as it takes.

use foldhash::HashMap;

use crate::diagnosis::evidence::Evidence;
use crate::diagnosis::options::Behaviour;
use crate::index::{Id, LutId};
use crate::sim::{Baseline, Propagator};
use crate::simd::{Bits, Line};

/// The most lines that the choices of one candidate may fill.
const MAX_LINES: usize = 1 << 14;

pub(crate) struct ChoiceSimulator<'a> {
    evidence: &'a Evidence<'a>,
    fault_free: &'a Baseline<'a>,
    propagator: Propagator,
    /// In nodes visited.
    work: u64,
    /// The lanes whose copy's number has each bit.
    copy_bits: Vec<Line>,
    /// The last run in which each output differed.
    differed_in: Vec<u64>,
    runs: u64,
}

/// Behaviours for the first gates of a set. `alive` has the choices that agree with those and give the logged outputs.
/// Of several lists of behaviours that leave the same choices, the likeliest is kept.
struct Branch {
    alive: Vec<Line>,
    weight: f64,
    behaviours: Vec<Behaviour>,
}

impl<'a> ChoiceSimulator<'a> {
    pub fn new(evidence: &'a Evidence<'a>, fault_free: &'a Baseline<'a>) -> Self {
        let layout = evidence.layout;
        let copy_bit = |bit| Line::from_lanes(|lane| (lane / layout.period) >> bit & 1 == 1);
        let copy_bits = (0..layout.copies().ilog2()).map(copy_bit).collect();
        let (propagator, differed_in) = (Propagator::new(&evidence.circuit.logic), vec![0; evidence.known.len()]);
        ChoiceSimulator { evidence, fault_free, propagator, work: 0, copy_bits, differed_in, runs: 0 }
    }

    pub fn work(&self) -> u64 {
        self.work
    }

    /// The rounds that try all choices of that many gates, unless they are too many.
    pub fn rounds(&self, gates: usize) -> Option<usize> {
        let rounds = 1_usize.checked_shl(gates.saturating_sub(self.copy_bits.len()) as u32)?;
        (gates <= 2 || rounds.saturating_mul(self.evidence.layout.lines) <= MAX_LINES).then_some(rounds)
    }

    /// The lanes in which a round inverts the gate at that position.
    fn inverted(copy_bits: &[Line], round: usize, position: usize) -> Line {
        copy_bits.get(position).copied().unwrap_or_else(|| Line::filled(round >> (position - copy_bits.len()) & 1 == 1))
    }

    /// The lanes of a line in which the outputs are as logged. It stops early once one of `needed` is not.
    fn matches(&mut self, line: usize, gates: &[LutId], needed: Line, force: impl FnMut(usize, Line) -> Line) -> Line {
        let ChoiceSimulator { evidence, fault_free, propagator, work, differed_in, runs, .. } = self;
        *runs += 1;
        let mut mismatch = Line::ZERO;
        let compare = |node: LutId, difference: Line| {
            for output in evidence.circuit.outputs_at[node].iter().map(|&output| output.index()) {
                mismatch = mismatch | ((difference ^ evidence.wrong[output][line]) & evidence.known[output][line]);
                differed_in[output] = *runs;
            }
            !(mismatch & needed).any()
        };
        let propagated = propagator.run_line(fault_free, line, gates, force, compare);
        *work += propagated.visited as u64;
        if propagated.is_complete {
            let missed = evidence.failed_outputs.iter().filter(|&&(output, _)| differed_in[output] != *runs);
            mismatch = missed.fold(mismatch, |all, &(output, _)| all | evidence.wrong[output][line]);
        }
        !mismatch
    }

    /// A test that no choice of `gates` explains. No smaller set may explain the log, and `rounds` must allow
    /// this one if several tests fail.
    pub fn unexplained(&mut self, gates: &[LutId]) -> Option<usize> {
        let (evidence, copy_bits) = (self.evidence, self.copy_bits.clone());
        for (line, mut open) in evidence.failing.iter().copied().enumerate().filter(|(_, open)| open.any()) {
            // A gate that a lone failing test does not invert could be left out.
            if gates.len() == 1 || evidence.failures == 1 {
                open = open & !self.matches(line, gates, open, |_, healthy| !healthy);
            } else {
                for round in 0..self.rounds(gates.len()).expect("the caller checked the size") {
                    let force = |position, healthy| healthy ^ Self::inverted(&copy_bits, round, position);
                    open = open & !evidence.layout.fold(self.matches(line, gates, Line::ZERO, force));
                    if !open.any() {
                        break;
                    }
                }
            }
            if let Some(lane) = open.lanes().next() {
                return Some(line * Line::LANES + lane);
            }
        }
        None
    }

    /// A test whose outputs are not those of `gates` with these behaviours.
    pub fn contradicting(&mut self, gates: &[LutId], behaviours: &[Behaviour]) -> Option<usize> {
        self.evidence.all.iter().enumerate().find_map(|(line, &all)| {
            let matching = self.matches(line, gates, all, |position, healthy| behaviours[position].apply(healthy));
            (all & !matching).lanes().next().map(|lane| line * Line::LANES + lane)
        })
    }

    /// The logarithm of the log's probability under the likeliest of the `allowed` behaviours, and those.
    /// None if that is too much work, or takes `work` beyond `limit`.
    ///
    /// A mean over the behaviours would put a gate that fits both as stuck and as flipped above the stuck one.
    pub fn likelihood(&mut self, gates: &[LutId], allowed: &[Behaviour], limit: u64) -> Option<(f64, Vec<Behaviour>)> {
        let (layout, copy_bits) = (self.evidence.layout, self.copy_bits.clone());
        let rounds = self.rounds(gates.len())?;
        let distinct = copy_bits.iter().skip(gates.len()).fold(!Line::ZERO, |lanes, &repeats| lanes & !repeats);
        // The lines in which some choice gives the logged outputs, and what each gate puts out there.
        let (mut places, mut alive, mut values) = (Vec::new(), Vec::new(), vec![Vec::new(); gates.len()]);
        for (round, line) in (0..rounds).flat_map(|round| (0..layout.lines).map(move |line| (round, line))) {
            let mut put_out = vec![Line::ZERO; gates.len()];
            let matching = self.matches(line, gates, Line::ZERO, |position, healthy| {
                put_out[position] = healthy ^ Self::inverted(&copy_bits, round, position);
                put_out[position]
            });
            if (matching & distinct).any() {
                places.push((round, line));
                alive.push(matching & distinct & self.evidence.lanes[line]);
                values.iter_mut().zip(put_out).for_each(|(values, lanes)| values.push(lanes));
            }
        }

        let mut branches = vec![Branch { alive, weight: 0.0, behaviours: Vec::new() }];
        for (position, values) in values.iter().enumerate() {
            let (mut next, mut index_of) = (Vec::<Branch>::new(), HashMap::default());
            for (branch, &behaviour) in branches.iter().flat_map(|branch| allowed.iter().map(move |one| (branch, one)))
            {
                self.work += 4 + places.len() as u64;
                if self.work() > limit {
                    return None;
                }
                let kept = |at: usize| match behaviour {
                    Behaviour::StuckAt0 => !values[at],
                    Behaviour::StuckAt1 => values[at],
                    Behaviour::Flip => Self::inverted(&copy_bits, places[at].0, position),
                    Behaviour::Random => !Line::ZERO,
                };
                let alive: Vec<Line> = branch.alive.iter().enumerate().map(|(at, &lanes)| lanes & kept(at)).collect();
                if !self.covers_all_tests(&places, &alive) {
                    continue;
                }
                let coins = if behaviour == Behaviour::Random { layout.tests as f64 * 0.5_f64.ln() } else { 0.0 };
                let weight = branch.weight + coins;
                let behaviours = [&branch.behaviours[..], &[behaviour]].concat();
                let index = *index_of.entry(Vec::from_iter(alive.iter().map(|line| line.0))).or_insert(next.len());
                match next.get_mut(index) {
                    None => next.push(Branch { alive, weight, behaviours }),
                    Some(same) => same.offer(weight, behaviours),
                }
            }
            branches = next;
        }

        let mut best = Branch { alive: Vec::new(), weight: f64::NEG_INFINITY, behaviours: Vec::new() };
        for branch in branches {
            best.offer(branch.weight + self.ln_choices(&places, &branch.alive), branch.behaviours);
        }
        Some((best.weight, best.behaviours))
    }

    fn covers_all_tests(&self, places: &[(usize, usize)], alive: &[Line]) -> bool {
        let mut covered = vec![Line::ZERO; self.evidence.layout.lines];
        places.iter().zip(alive).for_each(|(&(_, line), &lanes)| covered[line] = covered[line] | lanes);
        covered.into_iter().map(|lanes| self.evidence.layout.fold(lanes)).eq(self.evidence.all.iter().copied())
    }

    /// The logarithm of the product, over the tests, of the number of their choices.
    fn ln_choices(&mut self, places: &[(usize, usize)], alive: &[Line]) -> f64 {
        let (layout, lanes) = (self.evidence.layout, Line::count_of(alive));
        if lanes == layout.tests {
            return 0.0;
        }
        self.work += lanes as u64 / 8;
        let mut choices = vec![0_usize; layout.tests];
        for (&(_, line), lanes) in places.iter().zip(alive) {
            lanes.lanes().for_each(|lane| choices[line * Line::LANES + (lane & (layout.period - 1))] += 1);
        }
        let mut tests_with = vec![0_u32; choices.iter().max().map_or(0, |most| most + 1)];
        choices.into_iter().for_each(|count| tests_with[count] += 1);
        let terms = tests_with.into_iter().enumerate().filter(|&(_, tests)| tests > 0);
        terms.map(|(count, tests)| f64::from(tests) * (count as f64).ln()).sum()
    }
}

impl Branch {
    fn offer(&mut self, weight: f64, behaviours: Vec<Behaviour>) {
        if weight > self.weight {
            (self.weight, self.behaviours) = (weight, behaviours);
        }
    }
}
