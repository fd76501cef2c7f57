//! Follows the flip of one stem, and settles each vector as soon as its answer is known.
//!
//! That is when an output differs, or when the whole difference lies on one later stem that no gate has read yet:
//! from there on, the vector is that stem's own flip. On deep logic this ends a flip after a few hundred gates,
//! where its cone is most of the circuit.

use super::wiring::{Wired, Wiring};
use crate::index::LutId;
use crate::netlist::Queue;
use crate::sim::program::block::{Slot, Width, Window, ZERO_SLOT};
use crate::sim::program::shape::match_shape;
use crate::simd::{Bits, Kernel, Level, Line};

pub(crate) type Lines = [Line; Width::STEP];

/// The entry of every node that does not differ. It is all zeros.
const SAME: u32 = 0;
/// Settling visits every difference that is held, so it waits for one new answer among so many.
const HELD_PER_ANSWER: usize = 3;

/// The stems whose *answers* a block holds. An answer is the set of vectors in which the flip of a stem reaches an
/// output.
#[derive(Clone, Copy)]
pub(crate) struct Known<'a> {
    /// By node: the slot of the vectors in which the node's flip shows, or `ZERO_SLOT` for none.
    pub answers: &'a [Slot],
    /// Only the answers after this node are filled in.
    pub after: LutId,
}

/// Whose difference an entry holds.
#[derive(Clone, Copy)]
struct Holder {
    node: LutId,
    /// The node's first reader. Until that is evaluated, a vector that differs only here is exactly this node's own
    /// flip, and so has its answer. It is 0 if the node has no answer.
    unread_until: LutId,
}

const VACANT: Holder = Holder { node: LutId::NONE, unread_until: LutId(0) };

pub(crate) struct Settler<'a> {
    wiring: &'a Wiring<'a>,
    level: Level,
    queue: Queue,
    entry_of: Vec<u32>,
    differences: Vec<Lines>,
    /// Of the entries that the current flip has used.
    holders: Vec<Holder>,
    free: Vec<u32>,
    /// The nodes evaluated so far.
    pub work: u64,
}

impl<'a> Settler<'a> {
    pub fn new(wiring: &'a Wiring<'a>, level: Level) -> Self {
        Settler {
            wiring,
            level,
            queue: Queue::new(wiring.nodes.len()),
            entry_of: vec![SAME; wiring.nodes.len() + 1],
            differences: vec![[Line::ZERO; Width::STEP]],
            holders: vec![VACANT],
            free: Vec::new(),
            work: 0,
        }
    }

    /// The vectors of the window in which a flip of `stem`, which is no output, shows.
    pub fn follow(&mut self, window: Window, stem: LutId, known: Known) -> Lines {
        let shown = self.level.run(Follow { settler: self, window, stem, known });
        while self.queue.pop().is_some() {}
        for holder in self.holders.drain(1..).filter(|holder| holder.node != VACANT.node) {
            self.entry_of[holder.node] = SAME;
        }
        self.free.clear();
        shown
    }

    /// Keeps a node's difference for its readers, and schedules them.
    #[inline(always)]
    fn spread<V: Bits>(&mut self, node: LutId, difference: [V; Width::STEP], has_answer: bool) {
        let readers = self.wiring.logic.readers(node);
        let entry = self.free.pop().unwrap_or_else(|| self.new_entry());
        let unread_until = readers.first().copied().filter(|_| has_answer).unwrap_or(LutId(0));
        self.holders[entry as usize] = Holder { node, unread_until };
        let lines = &mut self.differences[entry as usize];
        for line in 0..Width::STEP {
            lines[line] = difference[line].line();
        }
        self.entry_of[node] = entry;
        for &reader in readers {
            self.queue.push(reader);
        }
    }

    #[inline]
    fn new_entry(&mut self) -> u32 {
        self.holders.push(VACANT);
        if self.differences.len() < self.holders.len() {
            self.differences.push([Line::ZERO; Width::STEP]);
        }
        self.holders.len() as u32 - 1
    }

    /// The open vectors in which a node differs. It frees the differences that no later node reads.
    #[inline(always)]
    fn evaluate<V: Bits>(&mut self, window: Window, wired: &Wired, open: &[V; Width::STEP]) -> [V; Width::STEP] {
        let entries = [self.entry_of[wired.fanins[0]], self.entry_of[wired.fanins[1]], self.entry_of[wired.fanins[2]]];
        let mut operands = [*open; 3];
        for pin in 0..3 {
            let (good, difference) = (window.slot(wired.operands[pin]), &self.differences[entries[pin] as usize]);
            for line in 0..Width::STEP {
                operands[pin][line] = V::load(&good[line]) ^ V::load(&difference[line]);
            }
        }
        let ([a, b, c], good, mut difference) = (operands, window.slot(wired.value), *open);
        match_shape!(wired.table,
            T => for line in 0..Width::STEP {
                difference[line] = (V::lut::<T>(a[line], b[line], c[line]) ^ V::load(&good[line])) & open[line];
            },
            _ => unreachable!("gates have shapes as tables"),
        );
        for (pin, &entry) in entries.iter().enumerate() {
            if (wired.last_reads >> pin & 1 == 1) & (entry != SAME) {
                self.entry_of[wired.fanins[pin]] = SAME;
                self.holders[entry as usize] = VACANT;
                self.free.push(entry);
            }
        }
        difference
    }

    /// Closes the vectors with no difference left, or with a single one whose answer applies when `next` is due.
    #[inline(always)]
    fn settle<V: Bits>(&self, window: Window, known: Known, next: LutId, verdicts: &mut Verdicts<V>) {
        let zeros = [V::splat(0); Width::STEP];
        let (mut differing, mut unsettled, mut shown) = (zeros, zeros, zeros);
        for (holder, difference) in self.holders.iter().zip(&self.differences) {
            if holder.unread_until >= next {
                let answer = window.slot(known.answers[holder.node]);
                for line in 0..Width::STEP {
                    let difference = V::load(&difference[line]);
                    unsettled[line] = unsettled[line] | (differing[line] & difference);
                    differing[line] = differing[line] | difference;
                    shown[line] = shown[line] | (difference & V::load(&answer[line]));
                }
            } else if holder.node != VACANT.node {
                for line in 0..Width::STEP {
                    unsettled[line] = unsettled[line] | V::load(&difference[line]);
                }
            }
        }
        for line in 0..Width::STEP {
            verdicts.shown[line] = verdicts.shown[line] | (shown[line] & verdicts.open[line] & !unsettled[line]);
            verdicts.open[line] = verdicts.open[line] & unsettled[line];
        }
    }
}

struct Verdicts<V> {
    open: [V; Width::STEP],
    shown: [V; Width::STEP],
}

#[inline(always)]
fn any<V: Bits>([a, b, c, d]: [V; Width::STEP]) -> bool {
    (a | b | c | d).any()
}

struct Follow<'a, 'b> {
    settler: &'a mut Settler<'b>,
    window: Window<'a>,
    stem: LutId,
    known: Known<'a>,
}

impl Kernel for Follow<'_, '_> {
    type Output = Lines;

    #[inline(always)]
    fn run<V: Bits>(self) -> Lines {
        let Follow { settler, window, stem, known } = self;
        let wiring = settler.wiring;
        let mut verdicts = Verdicts { open: [V::filled(true); Width::STEP], shown: [V::splat(0); Width::STEP] };
        settler.spread(stem, verdicts.open, false);
        let mut new_answers = 0;

        while let Some(node) = settler.queue.pop() {
            let wired = &wiring.nodes[node];
            let is_due = new_answers * HELD_PER_ANSWER >= settler.holders.len() - settler.free.len();
            // The stem itself differs in all vectors, until its last reader is done.
            if is_due && settler.entry_of[stem] == SAME {
                settler.settle(window, known, node, &mut verdicts);
                new_answers = 0;
                if !any(verdicts.open) {
                    break;
                }
            }

            settler.work += 1;
            let difference = settler.evaluate(window, wired, &verdicts.open);
            if !any(difference) {
                continue;
            }
            if wired.is_output {
                for (line, &difference) in difference.iter().enumerate() {
                    verdicts.shown[line] = verdicts.shown[line] | difference;
                    verdicts.open[line] = verdicts.open[line] & !difference;
                }
                if !any(verdicts.open) {
                    break;
                }
            } else {
                let has_answer = node > known.after && known.answers[node] != ZERO_SLOT;
                new_answers += usize::from(has_answer);
                settler.spread(node, difference, has_answer);
            }
        }
        let [a, b, c, d] = verdicts.shown;
        [a.line(), b.line(), c.line(), d.line()]
    }
}
