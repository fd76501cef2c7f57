use proptest::prelude::*;

use super::*;
use crate::fault::FaultModel;
use crate::netlist::generate;
use crate::testing::{corrupted, outputs_with, seeded};
use crate::workload::Vectors;

/// For each word of 64 patterns, the outputs with that fault.
fn responses(netlist: &Netlist, words: &[Vec<u64>], fault: Option<&CoverageRow>) -> Vec<Vec<u64>> {
    let (sites, model) = (Vec::from_iter(fault.map(|row| &*row.site)), fault.map_or(FaultModel::Flip, |row| row.fault));
    words.iter().map(|inputs| outputs_with(netlist, inputs, &sites, |_, value| corrupted(model, 0, value))).collect()
}

fn first_shown(netlist: &Netlist, words: &[Vec<u64>], row: &CoverageRow) -> Option<u64> {
    let pairs = responses(netlist, words, None).into_iter().zip(responses(netlist, words, Some(row)));
    let shown =
        pairs.map(|(good, faulty)| good.iter().zip(faulty).fold(0, |any, (good, faulty)| any | (good ^ faulty)));
    shown.zip(0..).find(|&(bits, _)| bits != 0).map(|(bits, word)| 64 * word + u64::from(bits.trailing_zeros()))
}

fn words(netlist: &Netlist, vectors: Vectors, count: u64) -> Vec<Vec<u64>> {
    let inputs = netlist.scan_inputs().len();
    (0..count).map(|word| (0..inputs).map(|input| vectors.column_word(input, word)).collect()).collect()
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn classes_and_top_ups_agree_with_all_vectors(seed: u64, vectors in 1..64_u64, gates in 1..50_usize) {
        let netlist = generate::random(seed, 6, 2, gates);
        let (some, all) = (words(&netlist, Vectors::Random { seed, probabilities: &[] }, 1), words(&netlist, Vectors::All, 4));
        let graded = coverage(&netlist, &CoverageOptions { vectors, seed, top_up: true, ..Default::default() }).unwrap();
        for row in graded.rows() {
            prop_assert_eq!(row.first_pattern, first_shown(&netlist, &some, &row).filter(|&first| first < vectors), "{:?}", row);
            prop_assert_eq!(row.class == CoverageClass::Redundant, first_shown(&netlist, &all, &row).is_none(), "{:?}", row);
        }
        let patterns = graded.top_up().filter(|patterns| !patterns.is_empty()).cloned();
        prop_assert_eq!(patterns.is_some(), graded.count(CoverageClass::Undetected) > 0);
        let topped = coverage(&netlist, &CoverageOptions { patterns, ..Default::default() }).unwrap();
        for (_, row) in graded.rows().zip(topped.rows()).filter(|(before, _)| before.class == CoverageClass::Undetected) {
            prop_assert_eq!(row.class, CoverageClass::Detected, "{:?}", row);
        }
    }

    #[test]
    fn every_fault_has_a_collapsed_one_with_the_same_responses(seed: u64, gates in 1..40_usize) {
        let netlist = generate::random(seed, 5, 2, gates);
        let all = words(&netlist, Vectors::All, 2);
        let [whole, collapsed] = [false, true].map(|collapse| {
            let graded = coverage(&netlist, &CoverageOptions { vectors: 1, collapse, ..Default::default() }).unwrap();
            std::collections::BTreeSet::from_iter(graded.rows().map(|row| responses(&netlist, &all, Some(&row))))
        });
        prop_assert_eq!(whole, collapsed);
    }
}

#[test]
fn without_a_budget_only_dead_logic_is_proved_redundant() {
    let text = "INPUT(a)\nINPUT(b)\nOUTPUT(y)\nn = AND(a, b)\ny = OR(a, n)\ndead = NOT(y)";
    let netlist = crate::parse("a.bench", text).unwrap();
    let options = CoverageOptions { budget: 0, sites: vec![Site::Gates], ..Default::default() };
    let graded = coverage(&netlist, &options).unwrap();
    assert_eq!((graded.count(CoverageClass::Redundant), graded.unresolved()), (2, 1));
    assert_eq!((graded.test_coverage(), graded.test_coverage_upper()), (Some(0.75), Some(1.0)));
}
