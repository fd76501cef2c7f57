//! The two loops in which a campaign spends its time. They are bound by their number of instructions,
//! so their indices are checked once, when they are built.

#![allow(unsafe_code)]

use super::network::{Gate, Network, ones};
use super::tables::{Terms, change, terms_of_changes};
use crate::index::Id;
use crate::simd::{Bits, Line};

/// The most cycles that a `Stepper` knows at a time. It divides 64.
pub(super) const STRETCH: usize = 32;

/// A byte for each cycle of a stretch.
type Bytes = [u8; STRETCH];

#[repr(C)]
struct Step {
    /// Where the fan-ins' lines start, in bytes.
    fanins: [u32; 3],
    /// Where the eight `Terms` of its table start, in bytes.
    terms: u32,
    /// The fault-free values of the fan-ins, as a row of the table, times eight.
    rows: Bytes,
}

/// Computes where nodes differ from the fault-free run, from where their fan-ins do.
pub(super) struct Stepper {
    steps: Vec<Step>,
    terms: Vec<[Terms; 8]>,
    /// Each node's fault-free values, as 0 or 8.
    good: Vec<Bytes>,
}

impl Stepper {
    /// No network with more nodes can be stepped.
    pub const MOST_NODES: usize = u32::MAX as usize / size_of::<Line>();

    pub fn new(network: &Network) -> Self {
        assert!(network.len() <= Self::MOST_NODES && is_closed(network));
        let (mut terms, mut start_of) = (Vec::new(), [None; 256]);
        let step = |&Gate { fanins, table }: &Gate| Step {
            fanins: fanins.map(|fanin| fanin.0 * size_of::<Line>() as u32),
            terms: *start_of[usize::from(table)].get_or_insert_with(|| {
                terms.push(terms_of_changes(table));
                size_of_val(&terms[1..]) as u32
            }),
            rows: [0; STRETCH],
        };
        let steps = network.gates.iter().map(step).collect();
        Stepper { steps, terms, good: vec![[0; STRETCH]; network.len()] }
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
        for (node, (step, line)) in self.steps.iter_mut().zip(good).enumerate() {
            let bits = (line.0[lane / 64] >> (lane % 64 / STRETCH * STRETCH)).to_le_bytes();
            for (bytes, bits) in self.good[node].chunks_exact_mut(8).zip(bits) {
                bytes.copy_from_slice(&EIGHTS[usize::from(bits)]);
            }
            let [a, b, c] = step.fanins;
            let of = |fanin: u32| self.good[fanin as usize / size_of::<Line>()];
            let (a, b, c) = (of(a), of(b), of(c));
            for cycle in 0..STRETCH {
                step.rows[cycle] = a[cycle] | b[cycle] << 1 | c[cycle] << 2;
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
        assert!(differences.len() == self.steps.len());
        let steps = &self.steps[first..][..64 - mask.leading_zeros() as usize];
        let (lines, terms) = (differences.as_mut_ptr(), self.terms.as_ptr().cast::<Terms>());
        let results = lines.wrapping_add(first);
        for seat in ones(mask) {
            // SAFETY: `steps` ends after the highest seat, and `differences` is as long as all steps. `new` has
            // checked the fan-ins, and has stored eight terms for each step, of which a row picks one.
            unsafe {
                let step = steps.get_unchecked(seat);
                let terms =
                    &*terms.byte_add(step.terms as usize + 8 * usize::from(step.rows[cycle as usize % STRETCH]));
                let a = V::load(&*lines.byte_add(step.fanins[0] as usize));
                let b = V::load(&*lines.byte_add(step.fanins[1] as usize));
                let c = V::load(&*lines.byte_add(step.fanins[2] as usize));
                *results.add(seat) = change(terms, a, b, c).line();
            }
        }
    }
}

fn is_closed(network: &Network) -> bool {
    network.gates.iter().flat_map(|gate| gate.fanins).all(|fanin| fanin.index() < network.len())
}

/// One cycle of the fault-free circuit.
pub(super) struct Ticker {
    /// Those after the inputs.
    gates: Vec<Gate>,
    /// Each node's value, 0 or 1.
    values: Box<[u8]>,
}

impl Ticker {
    pub fn new(network: &Network) -> Self {
        assert!(is_closed(network));
        Ticker { gates: network.gates[network.inputs..].to_vec(), values: vec![0; network.len()].into() }
    }

    pub fn values(&mut self) -> &mut [u8] {
        &mut self.values
    }

    /// Computes all nodes from the inputs.
    pub fn tick(&mut self) {
        let (inputs, values) = (self.values.len() - self.gates.len(), self.values.as_mut_ptr());
        for (index, &Gate { fanins: [a, b, c], table }) in self.gates.iter().enumerate() {
            // SAFETY: `new` has checked the fan-ins, and there is a value for each input and gate.
            unsafe {
                let [a, b, c] = [a, b, c].map(|fanin| u32::from(*values.add(fanin.index())));
                *values.add(inputs + index) = u32::from(table).wrapping_shr(a + 2 * b + 4 * c) as u8 & 1;
            }
        }
    }
}
