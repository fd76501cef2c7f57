//! Running statistics of a stream of numbers, by Chan's stable update.

#[derive(Clone, Copy, Debug)]
pub(crate) struct Tally {
    count: u64,
    mean: f64,
    squared_deviations: f64,
    min: f64,
    max: f64,
}

impl Tally {
    pub const EMPTY: Tally =
        Tally { count: 0, mean: 0.0, squared_deviations: 0.0, min: f64::INFINITY, max: f64::NEG_INFINITY };

    pub fn add(&mut self, value: f64, times: u64) {
        *self = self.merged(&Tally { count: times, mean: value, squared_deviations: 0.0, min: value, max: value });
    }

    pub fn merged(self, other: &Tally) -> Tally {
        if other.count == 0 {
            return self;
        }
        let (count, gap) = (self.count + other.count, other.mean - self.mean);
        let share = other.count as f64 / count as f64;
        Tally {
            count,
            mean: self.mean + gap * share,
            squared_deviations: self.squared_deviations
                + other.squared_deviations
                + gap * gap * self.count as f64 * share,
            min: self.min.min(other.min),
            max: self.max.max(other.max),
        }
    }

    pub fn count(&self) -> u64 {
        self.count
    }

    /// The mean, population standard deviation, minimum and maximum; NaN of no numbers.
    pub fn statistics(&self) -> [f64; 4] {
        match self.count {
            0 => [f64::NAN; 4],
            count => [self.mean, (self.squared_deviations / count as f64).sqrt(), self.min, self.max],
        }
    }
}
