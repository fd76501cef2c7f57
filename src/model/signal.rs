//! A net's probability of being 1.

/// It carries both probabilities, since either may be too small to get from the other.
#[derive(Clone, Copy, Debug)]
pub(super) struct Signal {
    pub one: f64,
    pub zero: f64,
}

impl Signal {
    pub const HALF: Signal = Signal { one: 0.5, zero: 0.5 };

    pub fn new(one: f64) -> Signal {
        Signal { one, zero: 1.0 - one }
    }

    pub fn inverted_if(self, invert: bool) -> Signal {
        if invert { Signal { one: self.zero, zero: self.one } } else { self }
    }

    pub fn and(self, other: Signal) -> Signal {
        Signal { one: self.one * other.one, zero: self.zero + self.one * other.zero }
    }

    pub fn xor(self, other: Signal) -> Signal {
        self.choose(other, other.inverted_if(true))
    }

    /// `high` where this signal is 1, else `low`.
    pub fn choose(self, low: Signal, high: Signal) -> Signal {
        Signal { one: self.zero * low.one + self.one * high.one, zero: self.zero * low.zero + self.one * high.zero }
    }
}
