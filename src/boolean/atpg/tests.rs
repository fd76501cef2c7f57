use proptest::prelude::*;

use super::*;
use crate::boolean::circuit::expose::{Exposer, Exposure};
use crate::fault::Effect;
use crate::netlist::{Logic, Netlist, generate};
use crate::testing::seeded;

/// Each verdict against the general solver's, and each test on 64 fillings of the inputs that it leaves open.
fn check(netlist: &Netlist, every: usize) -> Result<(), TestCaseError> {
    let logic = Logic::whole(netlist);
    let sites = logic.nodes().filter(|&node| logic.origin(node).is_some()).step_by(every);
    let (circuit, weights) = (SearchCircuit::new(&logic, sites.clone()), vec![0.5; logic.inputs().len()]);
    let (mut search, mut general) = (Search::new(&circuit), Exposer::new(&logic, &weights));
    for (site, stuck_at) in sites.flat_map(|site| [(site, false), (site, true)]) {
        match search.expose(site, stuck_at, u32::MAX).0 {
            Exposure::By(cube) => {
                let mut inputs: Vec<u64> =
                    (0..netlist.scan_inputs().len() as u64).map(|input| crate::workload::substream(1, input)).collect();
                for (input, value) in cube {
                    inputs[logic.inputs()[input].0] = u64::from(value).wrapping_neg();
                }
                let stuck = |node, word| {
                    if Some(node) == logic.origin(site) { u64::from(stuck_at).wrapping_neg() } else { word }
                };
                let (good, faulty) = (netlist.evaluate(&inputs, |_, word| word), netlist.evaluate(&inputs, stuck));
                let outputs = netlist.scan_outputs().iter().map(|output| output.node.index());
                prop_assert_eq!(outputs.fold(0, |shown, node| shown | (good[node] ^ faulty[node])), u64::MAX);
            }
            verdict => prop_assert_eq!(verdict, general.expose(&[site], Effect::Stuck(stuck_at), u64::MAX).0),
        }
    }
    Ok(())
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn tests_show_their_faults_and_proofs_hold(seed: u64, inputs in 1..12_usize, gates in 1..150_usize, every in 1..5_usize) {
        check(&generate::random(seed, inputs, seed as usize % 3, gates), every)?;
    }
}

#[test]
fn a_multiplier_takes_many_conflicts() {
    check(&generate::multiplier(7), 1).unwrap();
}
