//! Averages over the mission of a top event's probability and failure frequency.
//!
//! Both jump at each periodic test, and a Weibull rate may be infinite where it starts. So the mission is cut at those
//! times, and each piece is integrated by Simpson's rule and halved until two rules agree.

use super::subject::Subject;
use crate::error::{Error, Remedy, Result};
use crate::tree::model::{Operator, ValueId};

/// The number of pieces that a mission starts with if it has no periodic test.
const PIECES: f64 = 256.0;
/// The share of the mission that is left out on either side of a cut, so that rounding cannot put a time beyond it.
const GAP: f64 = 1e-12;
/// The share of an integral by which the two rules may differ.
const TOLERANCE: f64 = 1e-7;
/// Halving a piece does not reduce the rounding error of the function. So once there are this many times as many pieces as at first,
/// it is enough that both rules agree on their sum, to within the share `NOISE`.
const CROWD: usize = 16;
const NOISE: f64 = 1e-4;
/// A piece takes about as much memory as this many nodes of a diagram.
const NODES_PER_PIECE: u64 = 8;

/// Replaces each time by the value of a function at it.
pub(super) type Function<'a> = &'a dyn Fn(&mut [f64]) -> Result<()>;

/// The stretches of a mission on which its laws are smooth, in their order.
pub(super) struct Mission {
    stretches: Vec<[f64; 2]>,
    hours: f64,
    most_pieces: usize,
}

/// Simpson's rule has the values at both ends and in the middle.
struct Piece {
    ends: [f64; 2],
    values: [f64; 3],
}

impl Piece {
    fn width(&self) -> f64 {
        self.ends[1] - self.ends[0]
    }

    fn area_above(&self, level: f64) -> f64 {
        let [start, middle, end] = self.values.map(|value| value - level);
        self.width() * (start + 4.0 * middle + end) / 6.0
    }

    fn at(&self, share: f64) -> f64 {
        self.ends[0] + share * self.width()
    }
}

fn too_many(most: usize) -> Error {
    Error::limit(format!("the averages need more than the {most} pieces of the mission that the budget allows"))
        .or(Remedy::Raise("budget"))
        .or(Remedy::Lower("mission_time"))
}

/// The time of each law's first cut and the hours between its cuts, which are infinite if it has only one.
fn schedules(subject: &Subject) -> Vec<[f64; 2]> {
    let (expressions, roots) = (&subject.expressions, Vec::<ValueId>::from_iter(subject.values()));
    let mut found = Vec::new();
    for id in expressions.below(&roots, |node| node.depends.on_time) {
        let node = &expressions[id];
        let Some(clock) = node.arguments.last().map(|&last| &expressions[last]).filter(|last| last.depends.on_time)
        else {
            continue;
        };
        // A law may count its time in another unit.
        let is_scaled = matches!(clock.operator, Operator::Mul | Operator::Div);
        let hours = |at: usize| {
            expressions[node.arguments[at]].value * if is_scaled { expressions.hours() / clock.value } else { 1.0 }
        };
        match (node.operator, node.arguments.len()) {
            (Operator::Weibull, _) => found.push([hours(2), f64::INFINITY]),
            (Operator::SinceTest, _) => found.push([hours(1), hours(0)]),
            (Operator::PeriodicTest, 5) => found.push([hours(3), hours(2)]),
            (Operator::PeriodicTest, _) => found.extend([[hours(4), hours(3)], [hours(4) + hours(6), hours(3)]]),
            _ => {}
        }
    }
    found.retain(|&[first, period]| (0.0..expressions.hours()).contains(&first) && period > 0.0);
    found.sort_by(|one, other| one[0].total_cmp(&other[0]).then(one[1].total_cmp(&other[1])));
    found.dedup();
    found
}

impl Mission {
    pub fn new(subject: &Subject, budget: u64) -> Result<Mission> {
        let hours = subject.expressions.hours();
        let most_pieces = usize::try_from(budget / NODES_PER_PIECE).unwrap_or(usize::MAX).max(64 * PIECES as usize);
        let mut cuts = vec![0.0, hours];
        for [first, period] in schedules(subject) {
            let repeats = ((hours - first) / period) as usize;
            if repeats.saturating_add(cuts.len()) > most_pieces {
                return Err(too_many(most_pieces));
            }
            cuts.push(first);
            cuts.extend((1..=repeats).map(|test| first + test as f64 * period));
        }
        cuts.sort_by(f64::total_cmp);
        let inner = cuts.windows(2).map(|ends| [ends[0] + GAP * hours, ends[1] - GAP * hours]);
        Ok(Mission { stretches: inner.filter(|[start, end]| start < end).collect(), hours, most_pieces })
    }

    /// A constant is its own average exactly, which matters at the edge of a band.
    pub fn average(&self, function: Function) -> Result<f64> {
        let mut pieces = self.first_pieces(function)?;
        let (level, length) = (pieces[0].values[1], pieces.iter().map(Piece::width).sum::<f64>());
        let (mut area, mut settled, crowd) = (0.0, 0.0, CROWD * pieces.len());
        while !pieces.is_empty() {
            // The ends do not count here, as a rate may be all but infinite at its start.
            let scale = settled + pieces.iter().map(|piece| piece.width() * piece.values[1].abs()).sum::<f64>();
            let mut open_error = 0.0;
            let mut quarters = Vec::from_iter(pieces.iter().flat_map(|piece| [piece.at(0.25), piece.at(0.75)]));
            function(&mut quarters)?;
            let mut unsettled = Vec::new();
            for (piece, &[left, right]) in pieces.iter().zip(quarters.as_chunks().0) {
                let ([start, middle, end], half) = (piece.values, piece.at(0.5));
                let halves = [
                    Piece { ends: [piece.ends[0], half], values: [start, left, middle] },
                    Piece { ends: [half, piece.ends[1]], values: [middle, right, end] },
                ];
                let fine: f64 = halves.iter().map(|half| half.area_above(level)).sum();
                let allowed = TOLERANCE * (fine + level * piece.width()).abs().max(scale * piece.width() / length);
                let error = fine - piece.area_above(level);
                match error.abs() > allowed + level.abs() * piece.width() * f64::EPSILON
                    && piece.width() > GAP * self.hours / 4.0
                {
                    true => {
                        unsettled.extend(halves);
                        open_error += error;
                    }
                    // Richardson's extrapolation.
                    false => {
                        (area, settled) = (area + fine + error / 15.0, settled + (fine + level * piece.width()).abs())
                    }
                }
            }
            if unsettled.len() > crowd && open_error.abs() <= NOISE * scale {
                area += unsettled.iter().map(|piece| piece.area_above(level)).sum::<f64>();
                break;
            } else if unsettled.len() > self.most_pieces {
                return Err(too_many(self.most_pieces));
            }
            pieces = unsettled;
        }
        Ok(level + area / length)
    }

    fn first_pieces(&self, function: Function) -> Result<Vec<Piece>> {
        let mut times = Vec::new();
        for &[start, end] in &self.stretches {
            let count = (PIECES * (end - start) / self.hours).ceil();
            let at = |piece: f64| start + (end - start) * piece / count;
            times.extend((0..count as usize).map(|piece| [0.0, 0.5, 1.0].map(|share| at(piece as f64 + share))));
        }
        let mut values = times.clone();
        function(values.as_flattened_mut())?;
        Ok(times
            .into_iter()
            .zip(values)
            .map(|([start, _, end], values)| Piece { ends: [start, end], values })
            .collect())
    }

    /// By how much a probability rises in the gaps before the stretches, in all.
    ///
    /// Those are failures that `average` misses. A Weibull law of a small shape has many in its first instant.
    pub fn rise_in_gaps(&self, probability: Function) -> Result<f64> {
        let mut values = Vec::from_iter([0.0].into_iter().chain(self.stretches.iter().flatten().copied()));
        probability(&mut values)?;
        Ok(values.as_chunks().0.iter().map(|[before, after]| (after - before).max(0.0)).sum())
    }
}
