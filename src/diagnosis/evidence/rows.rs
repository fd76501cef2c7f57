//! A log as a spectrum, for the methods that simulate no candidates: rows that pass or fail, each involving some gates.
//!
//! A spectrum from a file has a row for each test. For a circuit, an output involves the gates that have a path to it,
//! in every test. So each output is one row, with counts of its passes and failures. A go/no-go log is a single such
//! row. A *suspect* is a gate that some failed row involves.

use fixedbitset::{Block, FixedBitSet};

use super::Evidence;
use crate::diagnosis::GateId;
use crate::diagnosis::options::Ranking;
use crate::diagnosis::ranked::{Candidate, Found};
use crate::index::{Id, LutId, ids};
use crate::workload::log::Spectrum;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Counts {
    pub passes: f64,
    pub fails: f64,
}

pub(crate) struct Rows {
    pub gates: usize,
    /// The gates that some failed row involves, in rising order, and the set of rows of each.
    pub suspects: Vec<GateId>,
    pub involved: Vec<FixedBitSet>,
    pub counts: Vec<Counts>,
    /// The set of rows with a failure.
    pub failed: FixedBitSet,
    /// Whether every row is one test.
    are_single: bool,
}

impl Rows {
    pub fn of_spectrum(spectrum: &Spectrum) -> Rows {
        let set = |words: &[u64]| {
            let parts = words
                .iter()
                .flat_map(|&word| (0..64 / Block::BITS).map(move |at| (word >> (at * Block::BITS)) as Block));
            FixedBitSet::with_capacity_and_blocks(spectrum.tests, parts)
        };
        let (gates, failed) = (spectrum.components.len(), set(&spectrum.failed));
        let components = ids::<GateId>(gates).zip(spectrum.components.iter().map(|column| set(&column.ones)));
        let (suspects, involved) = components.filter(|(_, tests)| !tests.is_disjoint(&failed)).unzip();
        let fails = (0..spectrum.tests).map(|test| f64::from(failed[test]));
        let counts = fails.map(|fails| Counts { passes: 1.0 - fails, fails }).collect();

        Rows { gates, suspects, involved, counts, failed, are_single: true }
    }

    fn of_verdicts(evidence: &Evidence) -> Rows {
        let (gates, fails) = (&evidence.circuit.node_of, evidence.failures as f64);
        let suspects: Vec<GateId> = ids::<GateId>(gates.len()).filter(|&gate| gates[gate].is_some()).collect();
        let only = FixedBitSet::with_capacity_and_blocks(1, [1]);
        let counts = vec![Counts { passes: evidence.bits() as f64 - fails, fails }];
        let involved = vec![only.clone(); suspects.len()];
        Rows { gates: gates.len(), suspects, involved, counts, failed: only, are_single: false }
    }

    pub fn of_circuit(evidence: &Evidence) -> Rows {
        if evidence.is_go_no_go() {
            return Rows::of_verdicts(evidence);
        }
        let (circuit, logic) = (evidence.circuit, &evidence.circuit.logic);
        let counts = evidence.known.iter().zip(&evidence.wrong).map(|(known, wrong)| {
            let (known, wrong) = (evidence.count(known) as f64, evidence.count(wrong) as f64);
            Counts { passes: known - wrong, fails: wrong }
        });
        let counts: Vec<Counts> = counts.collect();
        let (mut failed, mut is_suspect) = (FixedBitSet::with_capacity(counts.len()), vec![false; logic.len()]);
        for &(output, node) in &evidence.failed_outputs {
            failed.insert(output.index());
            is_suspect[node] = true;
        }
        for node in logic.nodes().rev() {
            logic.lut(node).signals().iter().for_each(|&pin| is_suspect[pin] |= is_suspect[node]);
        }
        let is_suspect = |&gate: &GateId| circuit.node_of[gate].is_some_and(|node| is_suspect[node]);
        let suspects: Vec<GateId> = ids(circuit.node_of.len()).filter(is_suspect).collect();
        let rows_of = |reached: &[LutId]| {
            let mut rows = FixedBitSet::with_capacity(failed.len());
            let outputs = reached.iter().flat_map(|&node| &circuit.outputs_at[node]);
            outputs.for_each(|&output| rows.insert(output.index()));
            rows
        };
        let involved = logic.outputs_reached(&circuit.nodes(&suspects)).iter().map(rows_of).collect();
        Rows { gates: circuit.node_of.len(), suspects, involved, counts, failed, are_single: false }
    }

    /// The passes and failures in a set of rows.
    pub fn total(&self, rows: &FixedBitSet) -> Counts {
        if self.are_single {
            let fails = rows.intersection_count(&self.failed);
            return Counts { passes: (rows.count_ones(..) - fails) as f64, fails: fails as f64 };
        }
        let counts = rows.ones().map(|row| self.counts[row]);
        counts.fold(Counts::default(), |sum, row| Counts {
            passes: sum.passes + row.passes,
            fails: sum.fails + row.fails,
        })
    }

    /// Each suspect's Ochiai or Tarantula coefficient.
    pub fn similarities(&self, method: Ranking) -> Vec<f64> {
        let (all_passes, all_fails) =
            self.counts.iter().fold((0.0, 0.0), |(p, f), row| (p + row.passes, f + row.fails));
        let coefficient = |Counts { passes, fails }| match method {
            Ranking::Tarantula => fails / all_fails / (fails / all_fails + passes / f64::max(all_passes, 1.0)),
            _ => fails / (all_fails * (fails + passes)).sqrt(),
        };
        self.involved.iter().map(|rows| coefficient(self.total(rows))).collect()
    }

    /// Every gate with its coefficient.
    pub fn coefficients(&self, method: Ranking) -> Found {
        let single = |gate| Candidate::new(vec![gate], Vec::new(), 0.0);
        let mut candidates: Vec<Candidate> = ids(self.gates).map(single).collect();
        for (&gate, coefficient) in self.suspects.iter().zip(self.similarities(method)) {
            candidates[gate].weight = coefficient;
        }
        Found { candidates, ..Found::default() }
    }
}
