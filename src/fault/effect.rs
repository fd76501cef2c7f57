//! What a fault does to a value. This is said here alone: words, diagrams, clauses and models derive from it.

use std::ops::{BitAnd, BitXor, Not};

use super::Bridge;
use crate::keyword::keywords;
use crate::netlist::lut::{A, B, compose, depends_on};

keywords! {
    /// What a faulty gate puts out.
    #[derive(Default)]
    pub enum FaultModel("fault model") {
        /// Stuck at 0 or at 1, equally likely, independently for each gate.
        #[default]
        Stuck = "stuck",
        /// The inverse of what it should.
        Flip = "flip",
        /// Always 0.
        StuckAt0 = "sa0",
        /// Always 1.
        StuckAt1 = "sa1",
    }
}

/// What a faulty site puts out: a function of its healthy value and of a fair coin of its own, or of another net.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
pub(crate) enum Effect {
    Flip,
    Stuck(bool),
    /// Stuck at the value of the coin.
    StuckAtCoin,
    /// The other net takes the place of the coin.
    Bridged(Bridge),
}

impl From<FaultModel> for Effect {
    fn from(model: FaultModel) -> Self {
        match model {
            FaultModel::Flip => Effect::Flip,
            FaultModel::StuckAt0 => Effect::Stuck(false),
            FaultModel::StuckAt1 => Effect::Stuck(true),
            FaultModel::Stuck => Effect::StuckAtCoin,
        }
    }
}

/// The vectors in which a lone fault can change its site. One flip thus serves all effects.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Activation {
    /// With a coin, that is for exactly one of its two sides.
    Always,
    /// Where the site should have this value.
    When(bool),
}

impl Effect {
    /// For programs, diagrams and clauses: a truth table of the healthy value `A` and the coin `B`.
    pub fn table(self) -> u8 {
        match self {
            Effect::Flip => !A,
            Effect::Stuck(false) => 0,
            Effect::Stuck(true) => !0,
            Effect::StuckAtCoin => B,
            Effect::Bridged(kind) => kind.table(),
        }
    }

    /// The faulty value in each bit of a word.
    #[inline(always)]
    pub fn on_words<Word>(self, healthy: Word, coin: Word) -> Word
    where
        Word: Copy + Not<Output = Word> + BitAnd<Output = Word> + BitXor<Output = Word>,
    {
        let row = |row: u8| if self.table() >> row & 1 == 1 { healthy ^ !healthy } else { healthy & !healthy };
        let choose = |select: Word, low: Word, high: Word| low ^ (select & (low ^ high));
        choose(coin, choose(healthy, row(0), row(1)), choose(healthy, row(2), row(3)))
    }

    /// Whether what the site computes still matters.
    pub fn reads_healthy(self) -> bool {
        depends_on(self.table(), 0)
    }

    pub fn has_coin(self) -> bool {
        self == Effect::StuckAtCoin
    }

    /// At a flip-flop: whether it changes the stored value, and not the output net.
    pub fn acts_on_storage(self) -> bool {
        self == Effect::Flip
    }

    /// The coins of a set of so many faults.
    pub fn coins(self, faults: usize) -> usize {
        if self.has_coin() { faults } else { 0 }
    }

    pub fn activation(self) -> Activation {
        let changes = |healthy: u8| compose(self.table() ^ A, [healthy, B, 0]) != 0;
        match (changes(0), changes(!0)) {
            (true, true) => Activation::Always,
            (_, changes_a_one) => Activation::When(changes_a_one),
        }
    }

    /// The probability that a lone fault changes its site in a vector that activates it.
    pub fn chance(self) -> f64 {
        if self.has_coin() { 0.5 } else { 1.0 }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_model_does_what_its_name_says() {
        let (healthy, coin) = (0b1010_u8, 0b1100);
        for (model, faulty, activation) in [
            (FaultModel::Flip, 0b0101, Activation::Always),
            (FaultModel::StuckAt0, 0b0000, Activation::When(true)),
            (FaultModel::StuckAt1, 0b1111, Activation::When(false)),
            (FaultModel::Stuck, 0b1100, Activation::Always),
        ] {
            let effect = Effect::from(model);
            assert_eq!((effect.on_words(healthy, coin) & 15, effect.activation()), (faulty, activation));
        }
    }
}
