//! Truth tables of up to three variables, in one byte: bit `a + 2b + 4c` holds `f(a, b, c)`.

use crate::index::LutId;

/// The tables of the three variables themselves.
pub(crate) const VARIABLES: [u8; 3] = [0xAA, 0xCC, 0xF0];
pub(crate) const A: u8 = VARIABLES[0];
pub(crate) const B: u8 = VARIABLES[1];
pub(crate) const C: u8 = VARIABLES[2];

/// `table`, or its inverse.
pub(crate) const fn inverted_if(table: u8, invert: bool) -> u8 {
    if invert { !table } else { table }
}

/// The table of `table` applied to three functions.
pub(crate) const fn compose(table: u8, [a, b, c]: [u8; 3]) -> u8 {
    const fn choose(select: u8, low: u8, high: u8) -> u8 {
        low ^ (select & (low ^ high))
    }
    const fn pair(rows: u8, a: u8) -> u8 {
        choose(a, (rows & 1).wrapping_neg(), (rows >> 1 & 1).wrapping_neg())
    }
    let low = choose(b, pair(table, a), pair(table >> 2, a));
    let high = choose(b, pair(table >> 4, a), pair(table >> 6, a));
    choose(c, low, high)
}

/// Where a change of `variable` changes the function: its Boolean difference.
pub(crate) const fn sensitivity(table: u8, variable: usize) -> u8 {
    let shift = 1 << variable;
    let where_low = (table ^ (table >> shift)) & !VARIABLES[variable];
    where_low | where_low << shift
}

pub(crate) const fn depends_on(table: u8, variable: usize) -> bool {
    sensitivity(table, variable) != 0
}

/// A function of up to three distinct signals. The table does not depend on the unused variables.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
pub(crate) struct Lut<Signal = LutId> {
    signals: [Signal; 3],
    arity: u8,
    pub table: u8,
}

/// What a [`Lut`] can read.
pub(crate) trait Operand: Copy + Eq {
    /// Fills the places of the variables that are not used.
    const UNUSED: Self;
}

impl Operand for LutId {
    const UNUSED: Self = LutId(0);
}

impl Operand for u32 {
    const UNUSED: Self = 0;
}

impl<Signal: Operand> Lut<Signal> {
    pub const FALSE: Self = Self { signals: [Signal::UNUSED; 3], arity: 0, table: 0 };
    pub const TRUE: Self = Self { table: !0, ..Self::FALSE };

    pub fn of(signal: Signal) -> Self {
        Self { signals: [signal, Signal::UNUSED, Signal::UNUSED], arity: 1, table: A }
    }

    pub fn signals(&self) -> &[Signal] {
        &self.signals[..usize::from(self.arity)]
    }

    pub fn arity(&self) -> usize {
        usize::from(self.arity)
    }

    pub fn inverted_if(self, invert: bool) -> Self {
        Self { table: inverted_if(self.table, invert), ..self }
    }

    /// The same function of other signals, which must be distinct too.
    pub fn map<Other: Operand>(self, rename: impl Fn(Signal) -> Other) -> Lut<Other> {
        let signals = std::array::from_fn(|pin| self.signals().get(pin).map_or(Other::UNUSED, |&own| rename(own)));
        Lut { signals, arity: self.arity, table: self.table }
    }

    /// `table` applied to up to three operands, if they have at most three signals between them.
    #[inline]
    pub fn merge(table: u8, operands: &[Self]) -> Option<Self> {
        let mut merged = Self::FALSE;
        let mut tables = [0; 3];
        for (operand, renamed) in operands.iter().zip(&mut tables) {
            let mut variables = [0; 3];
            for (&signal, variable) in operand.signals().iter().zip(&mut variables) {
                *variable = merged.variable_for(signal)?;
            }
            *renamed = compose(operand.table, variables);
        }
        Some(Self { table: compose(table, tables), ..merged })
    }

    /// As `merge`, but has `make_signal` replace the widest operands until the rest fit.
    #[inline]
    pub fn fit(table: u8, operands: &mut [Self], mut make_signal: impl FnMut(Self) -> Self) -> Self {
        loop {
            if let Some(merged) = Self::merge(table, operands) {
                return merged;
            }
            let widest = operands.iter_mut().max_by_key(|operand| operand.arity).expect("no operands always fit");
            *widest = make_signal(*widest);
        }
    }

    #[inline]
    fn variable_for(&mut self, signal: Signal) -> Option<u8> {
        let position = self.signals().iter().position(|&known| known == signal).unwrap_or(self.arity());
        if position == self.arity() {
            *self.signals.get_mut(position)? = signal;
            self.arity += 1;
        }
        Some(VARIABLES[position])
    }

    /// The same function without the signals that it does not depend on.
    #[inline]
    pub fn trimmed(self) -> Self {
        if (0..self.arity()).all(|variable| depends_on(self.table, variable)) {
            return self;
        }
        let mut trimmed = Self::FALSE;
        let mut variables = [0; 3];
        for variable in (0..self.arity()).filter(|&variable| depends_on(self.table, variable)) {
            variables[variable] = VARIABLES[trimmed.arity()];
            trimmed.signals[trimmed.arity()] = self.signals[variable];
            trimmed.arity += 1;
        }
        Self { table: compose(self.table, variables), ..trimmed }
    }

    /// Whether it is a buffer or an inverter.
    pub fn is_wire(&self) -> bool {
        self.arity == 1 && depends_on(self.table, 0)
    }
}

impl<Signal: Operand> std::ops::Not for Lut<Signal> {
    type Output = Self;

    fn not(self) -> Self {
        self.inverted_if(true)
    }
}
