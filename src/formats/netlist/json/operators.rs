//! Yosys's word-level cells as gates, with the widths and signs that its `simlib.v` gives them.
//!
//! Each takes the fewest gates, whatever their depth, since a simulator's time goes by their number.

use super::document::JsonCell;
use super::gates::{Gates, Literal};

type Word = Vec<Literal>;

const OPERATORS: &str = "$pos $buf $not $neg $and $or $xor $xnor $reduce_and $reduce_or $reduce_bool $reduce_xor \
    $reduce_xnor $logic_not $logic_and $logic_or $eq $ne $eqx $nex $lt $le $gt $ge $add $sub $mul $shl $sshl $shr $sshr \
    $shift $shiftx $mux $bwmux $pmux $bmux $demux $anyseq $anyconst";

pub(super) fn is_operator(kind: &str) -> bool {
    OPERATORS.split(' ').any(|known| known == kind)
}

/// About the most gates that the cell takes, or `None` if the widths of its pins contradict each other.
pub(super) fn cost(cell: &JsonCell) -> Option<u64> {
    let [a, b, s, y] = ["A", "B", "S", "Y"].map(|pin| cell.pin(pin).len() as u64);
    let fits = match cell.kind.as_str() {
        "$mux" => a == y && b == y && s == 1,
        "$bwmux" => a == y && b == y && s == y,
        "$pmux" => a == y && b == y * s,
        "$bmux" => s < 32 && a == y << s,
        "$demux" => s < 32 && y == a << s,
        _ => true,
    };
    let is_shift = cell.kind.contains("sh");
    fits.then(|| {
        a + b + y + if cell.kind == "$mul" { y * a.min(b) } else { u64::from(is_shift) * a.max(y) * b.min(20) }
    })
}

fn extended(word: &[Literal], width: usize, is_signed: bool) -> Word {
    let fill = word.last().copied().filter(|_| is_signed).unwrap_or(Literal::FALSE);
    word.iter().copied().chain(std::iter::repeat(fill)).take(width).collect()
}

fn inverted(word: &[Literal]) -> Word {
    word.iter().map(|&bit| !bit).collect()
}

impl Gates {
    /// The value of the pin `Y`, given those of `A`, `B` and `S`.
    pub fn operator(&mut self, cell: &JsonCell, [a, b, s]: [Word; 3]) -> Word {
        let (kind, width) = (&cell.kind[1..], cell.pin("Y").len());
        let [a_is_signed, b_is_signed] = ["A_SIGNED", "B_SIGNED"].map(|name| cell.parameters.is_set(name));
        let is_signed = a_is_signed && (b_is_signed || b.is_empty());
        let at_width = |width| (extended(&a, width, is_signed), extended(&b, width, is_signed));
        let ((left, right), widest) = (at_width(width), a.len().max(b.len()));
        let result = match kind {
            "pos" | "buf" => left,
            "not" => inverted(&left),
            "neg" => self.add_words(&right, &inverted(&left), Literal::TRUE),
            "add" => self.add_words(&left, &right, Literal::FALSE),
            "sub" => self.add_words(&left, &inverted(&right), Literal::TRUE),
            "mul" => self.multiply(&left, &right),
            "and" => self.zip(&left, &right, |gates, a, b| gates.and([a, b])),
            "or" => self.zip(&left, &right, |gates, a, b| gates.or([a, b])),
            "xor" | "xnor" => self.zip(&left, &right, |gates, a, b| gates.xor(a, b).inverted_if(kind == "xnor")),
            "reduce_and" => vec![self.and(a)],
            "reduce_or" | "reduce_bool" => vec![self.or(a)],
            "logic_not" => vec![!self.or(a)],
            "reduce_xor" | "reduce_xnor" => {
                vec![a.iter().fold(Literal::of(kind == "reduce_xnor"), |parity, &bit| self.xor(parity, bit))]
            }
            "logic_and" | "logic_or" => {
                let sides = [self.or(a), self.or(b)];
                vec![if kind == "logic_and" { self.and(sides) } else { self.or(sides) }]
            }
            "eq" | "ne" | "eqx" | "nex" => {
                let (left, right) = at_width(widest);
                // To `===` an X is a value of its own, which no net has.
                let differences =
                    self.zip(&left, &right, |gates, a, b| match (gates.is_unknown(a), gates.is_unknown(b)) {
                        (one, other) if kind.ends_with('x') && (one || other) => Literal::of(one != other),
                        _ => gates.xor(a, b),
                    });
                vec![self.or(differences).inverted_if(kind.starts_with("eq"))]
            }
            "lt" | "ge" | "gt" | "le" => {
                let (left, right) = at_width(widest);
                let (left, right) = if matches!(kind, "lt" | "ge") { (left, right) } else { (right, left) };
                vec![self.is_less(&left, &right, is_signed).inverted_if(kind.ends_with('e'))]
            }
            "shl" | "sshl" => self.shift_left(extended(&a, width, a_is_signed), &b, Literal::FALSE),
            "shr" | "sshr" => {
                let fill = a.last().copied().filter(|_| kind == "sshr" && a_is_signed).unwrap_or(Literal::FALSE);
                self.shift_right(extended(&a, width.max(a.len()), a_is_signed), &b, fill)
            }
            "shift" => self.shift(extended(&a, width.max(a.len()), a_is_signed), &b, b_is_signed, Literal::FALSE),
            "shiftx" => {
                let (mut word, fill) = (a, self.unknown());
                word.resize(width.max(word.len()), fill);
                self.shift(word, &b, b_is_signed, fill)
            }
            "mux" => self.choose(s[0], &a, &b),
            "bwmux" => (0..width).map(|at| self.mux(s[at], a[at], b[at])).collect(),
            "pmux" => (0..width)
                .map(|at| self.one_of(a[at], s.iter().copied().zip(b.iter().copied().skip(at).step_by(width))))
                .collect(),
            "bmux" => s
                .iter()
                .rev()
                .fold(a, |word, &select| self.choose(select, &word[..word.len() / 2], &word[word.len() / 2..])),
            "demux" => s.iter().fold(a, |word, &select| {
                [!select, select]
                    .iter()
                    .flat_map(|&side| word.iter().map(move |&bit| [side, bit]))
                    .map(|pins| self.and(pins))
                    .collect()
            }),
            _ => (0..width).map(|_| self.unknown()).collect(),
        };
        extended(&result, width, false)
    }

    fn zip(
        &mut self,
        a: &[Literal],
        b: &[Literal],
        mut gate: impl FnMut(&mut Self, Literal, Literal) -> Literal,
    ) -> Word {
        a.iter().zip(b).map(|(&a, &b)| gate(self, a, b)).collect()
    }

    fn choose(&mut self, select: Literal, low: &[Literal], high: &[Literal]) -> Word {
        self.zip(low, high, |gates, low, high| gates.mux(select, low, high))
    }

    /// The value of the case whose select is 1. At most one is.
    fn one_of(&mut self, default: Literal, cases: impl Iterator<Item = (Literal, Literal)>) -> Literal {
        let mut cases: Vec<_> = cases.filter(|&(_, value)| !self.are_alike(value, default)).collect();
        cases.sort_by_key(|&(_, value)| value);
        cases.chunk_by(|one, next| one.1 == next.1).fold(default, |otherwise, alike| {
            let select = self.or(alike.iter().map(|&(select, _)| select));
            self.mux(select, otherwise, alike[0].1)
        })
    }

    fn add_words(&mut self, a: &[Literal], b: &[Literal], mut carry: Literal) -> Word {
        self.zip(a, b, |gates, a, b| {
            let differ = gates.xor(a, b);
            let sum = gates.xor(differ, carry);
            carry = gates.mux(differ, a.min(b), carry);
            sum
        })
    }

    fn multiply(&mut self, a: &[Literal], b: &[Literal]) -> Word {
        let mut product = vec![Literal::FALSE; a.len()];
        for (shift, &factor) in b.iter().enumerate().filter(|&(_, &factor)| factor != Literal::FALSE) {
            let row: Word = a[..a.len() - shift].iter().map(|&bit| self.and([bit, factor])).collect();
            let sum = self.add_words(&product[shift..], &row, Literal::FALSE);
            product[shift..].copy_from_slice(&sum);
        }
        product
    }

    /// The highest bit in which the two differ decides.
    fn is_less(&mut self, a: &[Literal], b: &[Literal], is_signed: bool) -> Literal {
        (0..a.len()).fold(Literal::FALSE, |below, at| {
            let differ = self.xor(a[at], b[at]);
            let here = if a[at] < b[at] { !a[at] } else { b[at] };
            self.mux(differ, below, here.inverted_if(is_signed && at + 1 == a.len()))
        })
    }

    /// The long steps come first, so that a narrow result needs few bits of the later ones.
    fn shift_right(&mut self, mut word: Word, amount: &[Literal], fill: Literal) -> Word {
        let (steps, beyond) = amount.split_at(amount.len().min(word.len().next_power_of_two().ilog2() as usize));
        for (power, &select) in steps.iter().enumerate().rev() {
            let moved: Word = (0..word.len()).map(|at| word.get(at + (1 << power)).copied().unwrap_or(fill)).collect();
            word = self.choose(select, &word, &moved);
        }
        let is_beyond = self.or(beyond.iter().copied());
        word.into_iter().map(|bit| self.mux(is_beyond, bit, fill)).collect()
    }

    fn shift_left(&mut self, mut word: Word, amount: &[Literal], fill: Literal) -> Word {
        word.reverse();
        self.shift_right(word, amount, fill).into_iter().rev().collect()
    }

    /// To the right, or to the left by a negative amount.
    fn shift(&mut self, word: Word, amount: &[Literal], is_signed: bool, fill: Literal) -> Word {
        let Some((&sign, rest)) = amount.split_last().filter(|&(&sign, _)| is_signed && sign != Literal::FALSE) else {
            return self.shift_right(word, amount, fill);
        };
        let negated = self.add_words(&vec![Literal::FALSE; amount.len()], &inverted(amount), Literal::TRUE);
        let (right, left) = (self.shift_right(word.clone(), rest, fill), self.shift_left(word, &negated, fill));
        self.choose(sign, &right, &left)
    }
}
