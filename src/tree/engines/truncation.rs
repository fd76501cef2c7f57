//! The destructive truth table with truncation: bounds from one table of the signals still needed.
//!
//! Proof of the bound. A row stands for a set of assignments of the events met so far, all of which
//! give its columns the row's values; its mass is their probability. These sets and the dropped ones
//! are disjoint and cover everything. Expanding by a new event splits a set, by independence in the
//! ratio of that event. A new column is a function of old ones. Merging rows joins sets that differ
//! only in columns which no later gate reads (the collapse rule), so they have the same future. In
//! the end the true rows lie within the top event and the false ones outside it, which gives
//! `Ptop <= P <= Ptop + Delta`. A module enters as an event whose undecided mass is dropped.

use std::hash::BuildHasher;

use foldhash::fast::FixedState;
use hashbrown::HashTable;

use super::simplify::{Leaf, normalize, split};
use crate::boolean::formula::{Connective, Formula, Literal};
use crate::error::Result;
use crate::progress::Progress;

/// The mass known to give 0 and 1, and the rest.
#[derive(Clone, Copy)]
struct Masses {
    known: [f64; 2],
    delta: f64,
}

struct Table {
    words: usize,
    keys: Vec<u64>,
    masses: Vec<f64>,
    delta: f64,
    /// Bounds the roundings that any mass has been through.
    roundings: usize,
}

/// One step `column = first ∘ second`. Each argument is a column and whether it is negated.
struct ColumnStep {
    connective: Connective,
    arguments: [(usize, bool); 2],
    /// The leaves that enter, and their columns.
    entering: Vec<(usize, usize)>,
    leaving: Vec<usize>,
    column: usize,
}

/// `Ptop`, and bounds that allow for rounding. Where the table would outgrow `work` rows in all
/// steps together, or `rows` in one, the least likely rows are dropped as well.
pub(crate) fn bounds(
    formula: &Formula,
    probabilities: &[f64],
    cutoff: f64,
    (rows, mut work): (usize, u64),
    progress: &Progress,
) -> Result<(f64, (f64, f64))> {
    let modules = split(&normalize(formula));
    let mut steps_left: u64 = modules.iter().map(|module| module.formula.edges() as u64 + 1).sum();
    progress.plan(steps_left);
    let (mut solved, mut roundings) = (Vec::<Masses>::new(), 0);
    for module in &modules {
        let leaf = |leaf: usize| match module.leaves[leaf] {
            Leaf::Event(event) => Masses { known: [1.0 - probabilities[event], probabilities[event]], delta: 0.0 },
            Leaf::Module(below) => solved[below],
        };
        let (steps, columns) = plan(&module.formula);
        let words = columns.div_ceil(64);
        let mut table = Table { words, keys: vec![0; words], masses: vec![1.0], delta: 0.0, roundings: 0 };
        for step in &steps {
            step.entering.iter().for_each(|&(entering, column)| table.expand(column, leaf(entering), cutoff));
            table.apply(step);
            table.limit(((work / steps_left) as usize).min(rows / words).max(1));
            (work, steps_left) = (work.saturating_sub(table.masses.len() as u64), steps_left - 1);
            progress.advance(1)?;
        }
        let mut known = [0.0; 2];
        let top = steps.last().map_or(0, |step| step.column);
        table.rows().for_each(|(key, mass)| known[usize::from(bit(key, top))] += mass);
        roundings += table.roundings;
        solved.push(Masses { known, delta: table.delta });
    }
    let Masses { known: [_, top], delta } = solved[solved.len() - 1];
    // Delta is a far longer sum than any row's mass, and products may have underflowed.
    let (margin, delta) = (roundings as f64 * f64::EPSILON, delta * (1.0 + 1e-6));
    let underflow = f64::MIN_POSITIVE * f64::from(formula.top != Literal::FALSE);
    let upper = ((top + delta) * (1.0 + margin) + underflow).min(1.0);
    Ok((top.min(1.0), ((top * (1.0 - margin) - underflow).clamp(0.0, 1.0), upper)))
}

/// The steps, each argument joined to its gate as soon as it is known, and how many columns they need.
fn plan(formula: &Formula) -> (Vec<ColumnStep>, usize) {
    let mut pairs = formula.rebuilt(Literal::event, |copy, connective, mut arguments| {
        arguments.sort_by_key(|argument| argument.node() < copy.first_gate());
        let pair = |one, other| copy.add(connective, vec![one, other]);
        arguments.into_iter().reduce(pair).unwrap_or(Literal::constant(connective == Connective::And))
    });
    pairs.top = pairs.add(Connective::Or, vec![pairs.top, Literal::FALSE]);
    let (mut uses, mut column_of) = (pairs.uses(), vec![None; pairs.nodes()]);
    // Column 0 is the constant, and is never given up.
    (column_of[0], uses[0]) = (Some(0), u32::MAX);
    let (mut free, mut columns) = (Vec::new(), 0..);
    let mut steps = Vec::new();
    for (node, gate) in pairs.numbered() {
        let mut take = || free.pop().or_else(|| columns.next().map(|last| last + 1)).unwrap_or_default();
        let (mut entering, mut leaving) = (Vec::new(), Vec::new());
        let arguments = [gate.arguments[0], gate.arguments[1]].map(|argument| {
            let column = *column_of[argument.node()].get_or_insert_with(|| {
                let column = take();
                entering.push((argument.node() - 1, column));
                column
            });
            uses[argument.node()] -= 1;
            leaving.extend((uses[argument.node()] == 0).then_some(column));
            (column, argument.is_negated())
        });
        let column = *column_of[node].insert(take());
        free.extend(&leaving);
        steps.push(ColumnStep { connective: gate.connective, arguments, entering, leaving, column });
    }
    (steps, columns.start + 1)
}

fn bit(key: &[u64], column: usize) -> bool {
    key[column / 64] >> (column % 64) & 1 == 1
}

impl Table {
    fn rows(&self) -> impl Iterator<Item = (&[u64], f64)> {
        self.keys.chunks(self.words).zip(self.masses.iter().copied())
    }

    fn expand(&mut self, column: usize, leaf: Masses, cutoff: f64) {
        let (mut keys, mut masses) =
            (Vec::with_capacity(2 * self.keys.len()), Vec::with_capacity(2 * self.masses.len()));
        let mut dropped = 0.0;
        for (key, mass) in self.rows() {
            dropped += mass * leaf.delta;
            for (value, mass) in [(0, mass * leaf.known[0]), (1, mass * leaf.known[1])] {
                if mass < cutoff || mass == 0.0 {
                    dropped += mass;
                    continue;
                }
                let start = keys.len();
                keys.extend_from_slice(key);
                keys[start + column / 64] |= value << (column % 64);
                masses.push(mass);
            }
        }
        (self.keys, self.masses) = (keys, masses);
        self.delta += dropped;
        self.roundings += 2;
    }

    fn apply(&mut self, step: &ColumnStep) {
        for key in self.keys.chunks_mut(self.words) {
            let [one, other] = step.arguments.map(|(column, negated)| bit(key, column) ^ negated);
            let value = if step.connective == Connective::And { one && other } else { one || other };
            step.leaving.iter().for_each(|column| key[column / 64] &= !(1 << (column % 64)));
            key[step.column / 64] |= u64::from(value) << (step.column % 64);
        }
        if step.leaving.is_empty() {
            return;
        }
        let (words, hasher) = (self.words, FixedState::default());
        let mut places = HashTable::<usize>::with_capacity(self.masses.len());
        let mut kept = 0;
        for row in 0..self.masses.len() {
            let key = |row: usize| &self.keys[row * words..][..words];
            let hash = hasher.hash_one(key(row));
            if let Some(&same) = places.find(hash, |&other| key(other) == key(row)) {
                self.masses[same] += self.masses[row];
                continue;
            }
            places.insert_unique(hash, kept, |&other| hasher.hash_one(key(other)));
            self.keys.copy_within(row * words..(row + 1) * words, kept * words);
            self.masses[kept] = self.masses[row];
            kept += 1;
        }
        self.keys.truncate(kept * words);
        self.masses.truncate(kept);
        self.roundings += 2;
    }

    fn limit(&mut self, rows: usize) {
        if self.masses.len() <= rows {
            return;
        }
        let mut ranked: Vec<usize> = (0..self.masses.len()).collect();
        ranked.select_nth_unstable_by_key(rows, |&row| (!self.masses[row].to_bits(), row));
        let mut is_kept = vec![false; ranked.len()];
        ranked[..rows].iter().for_each(|&row| is_kept[row] = true);
        let (mut keys, mut masses, mut dropped) = (Vec::new(), Vec::new(), 0.0);
        for ((key, mass), is_kept) in self.rows().zip(is_kept) {
            if is_kept {
                keys.extend_from_slice(key);
                masses.push(mass);
            } else {
                dropped += mass;
            }
        }
        (self.keys, self.masses) = (keys, masses);
        self.delta += dropped;
    }
}
