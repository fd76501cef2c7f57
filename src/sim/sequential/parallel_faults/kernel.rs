//! The inner loop of a campaign: where do nodes differ from the fault-free run, given where their fan-ins do?
//!
//! All 512 lanes are in the same cycle of one trace, so a fan-in's fault-free value is the same bit in all of them.
//! Those bits pick one of eight functions of the differences, and no faulty value is ever stored. The bits are prepared
//! for a *stretch* of 32 cycles at a time.
//!
//! The loop is bound by its number of instructions. `unsafe` skips its bounds checks, which `new` makes once.

#![allow(unsafe_code)]

use crate::sim::propagate::network::{Gate, Network, ones};
use crate::sim::propagate::tables::{Terms, change, terms_of_changes};
use crate::simd::{Bits, Line};

/// The most cycles that a `DifferenceEvaluator` knows at a time. It divides 64.
pub(super) const STRETCH: usize = 32;

/// A byte for each cycle of a stretch.
type Bytes = [u8; STRETCH];

#[repr(C)]
struct GateEntry {
    /// Where the fan-ins' lines start, in bytes.
    fanins: [u32; 3],
    /// Where the eight `Terms` of its table start, in bytes.
    terms: u32,
    /// The fault-free values of the fan-ins, as a row of the table, times eight.
    rows: Bytes,
}

/// Computes where nodes differ from the fault-free run, from where their fan-ins do.
pub(super) struct DifferenceEvaluator {
    entries: Vec<GateEntry>,
    terms: Vec<[Terms; 8]>,
    /// Each node's fault-free values, as 0 or 8.
    good: Vec<Bytes>,
}

impl DifferenceEvaluator {
    /// No network with more nodes can be stepped.
    pub const MOST_NODES: usize = u32::MAX as usize / size_of::<Line>();

    pub fn new(network: &Network) -> Self {
        assert!(network.len() <= Self::MOST_NODES && network.is_closed());
        let (mut terms, mut start_of) = (Vec::new(), [None; 256]);
        let entry = |&Gate { fanins, table }: &Gate| GateEntry {
            fanins: fanins.map(|fanin| fanin.0 * size_of::<Line>() as u32),
            terms: *start_of[usize::from(table)].get_or_insert_with(|| {
                terms.push(terms_of_changes(table));
                size_of_val(&terms[1..]) as u32
            }),
            rows: [0; STRETCH],
        };
        let entries = network.gates.iter().map(entry).collect();
        DifferenceEvaluator { entries, terms, good: vec![[0; STRETCH]; network.len()] }
    }

    /// Takes the fault-free values of the stretch that holds `lane`.
    #[inline(always)]
    pub fn prepare(&mut self, good: &[Line], lane: usize) {
        static EIGHTS: [[u8; 8]; 256] = {
            let (mut all, mut index) = ([[0; 8]; 256], 0);
            while index < 8 * 256 {
                all[index / 8][index % 8] = 8 * ((index / 8) >> (index % 8) & 1) as u8;
                index += 1;
            }
            all
        };
        for (node, (entry, line)) in self.entries.iter_mut().zip(good).enumerate() {
            let bits = (line.0[lane / 64] >> (lane % 64 / STRETCH * STRETCH)).to_le_bytes();
            for (bytes, bits) in self.good[node].chunks_exact_mut(8).zip(bits) {
                bytes.copy_from_slice(&EIGHTS[usize::from(bits)]);
            }
            let [a, b, c] = entry.fanins;
            let of = |fanin: u32| self.good[fanin as usize / size_of::<Line>()];
            let (a, b, c) = (of(a), of(b), of(c));
            for cycle in 0..STRETCH {
                entry.rows[cycle] = a[cycle] | b[cycle] << 1 | c[cycle] << 2;
            }
        }
    }

    /// A node's fault-free value in a cycle of the stretch.
    #[inline(always)]
    pub fn good(&self, node: usize, cycle: u32) -> bool {
        self.good[node][cycle as usize % STRETCH] != 0
    }

    /// Evaluates node `first + k` for each bit `k` of `mask`.
    #[inline(always)]
    pub fn step<V: Bits>(&self, differences: &mut [Line], first: usize, mask: u64, cycle: u32) {
        assert!(differences.len() == self.entries.len());
        let entries = &self.entries[first..][..64 - mask.leading_zeros() as usize];
        let (lines, terms) = (differences.as_mut_ptr(), self.terms.as_ptr().cast::<Terms>());
        let results = lines.wrapping_add(first);
        for member in ones(mask) {
            // SAFETY: `entries` ends after the highest bit of the mask, and `differences` is as long as all entries.
            // `new` has checked the fan-ins, and has stored eight terms for each entry, of which a row picks one.
            unsafe {
                let entry = entries.get_unchecked(member);
                let terms =
                    &*terms.byte_add(entry.terms as usize + 8 * usize::from(entry.rows[cycle as usize % STRETCH]));
                let a = V::load(&*lines.byte_add(entry.fanins[0] as usize));
                let b = V::load(&*lines.byte_add(entry.fanins[1] as usize));
                let c = V::load(&*lines.byte_add(entry.fanins[2] as usize));
                *results.add(member) = change(terms, a, b, c).line();
            }
        }
    }
}
