//! Random netlists, with any functions and hostile names, are written and read again.

use std::ops::RangeInclusive;

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::write;
use crate::formats::{Format, parse};
use crate::netlist::{Draft, Function, NetId, Netlist, Place};

const INPUTS: usize = 4;
const FLIP_FLOPS: usize = 3;
const GATES: usize = 10;
const NAMES: usize = INPUTS + FLIP_FLOPS + GATES + 1;

/// A gate's pins, its steps as (is XOR, arguments), and whether it is inverted. Numbers wrap around.
type Gate = (Vec<usize>, Vec<(bool, Vec<(usize, bool)>)>, bool);

fn gates(pins: RangeInclusive<usize>) -> impl Strategy<Value = Vec<Gate>> {
    let step = (any::<bool>(), vec((0..99_usize, any::<bool>()), 1..=*pins.end()));
    vec((vec(0..99_usize, pins), vec(step, 0..4), any::<bool>()), GATES)
}

fn distinct(mut names: Vec<String>) -> Vec<String> {
    for at in 0..names.len() {
        while names[..at].contains(&names[at]) {
            names[at].push('_');
        }
    }
    names
}

fn build(names: &[String], gates: &[Gate]) -> Netlist {
    let (mut draft, at) = (Draft::default(), Place::default());
    let nets: Vec<NetId> = names.iter().map(|name| draft.net(name, at)).collect();
    nets[..INPUTS].iter().for_each(|&net| draft.input(net, at).unwrap());
    for (k, initial) in [Some(true), Some(false), None].into_iter().enumerate() {
        draft.flip_flop(nets[INPUTS + k], nets[NAMES - 1 - 2 * k], initial, None, at).unwrap();
    }
    for (own, (pins, steps, invert)) in (INPUTS + FLIP_FLOPS..).zip(gates) {
        let mut function = Function::new(pins.len());
        let mut terms: Vec<_> = (0..pins.len()).map(Function::pin).collect();
        for (is_xor, arguments) in steps {
            let arguments: Vec<_> = arguments.iter().map(|&(k, not)| terms[k % terms.len()].inverted_if(not)).collect();
            terms.push(if *is_xor { function.xor(arguments) } else { function.and(arguments) });
        }
        let gate_type = draft.function(function.returning(terms[terms.len() - 1].inverted_if(*invert)));
        draft.gate(nets[own], gate_type, &pins.iter().map(|pin| nets[pin % own]).collect::<Vec<_>>(), at).unwrap();
    }
    draft.alias(nets[NAMES - 1], nets[NAMES - 2], at).unwrap();
    [0, INPUTS].iter().map(|&k| nets[k]).chain(nets[NAMES - 5..].iter().copied()).for_each(|net| draft.output(net, at));
    draft.finish("random").unwrap().0
}

/// The outputs and next states for all vectors.
fn behaviour(netlist: &Netlist) -> Vec<u64> {
    let mut words = Vec::new();
    for block in 0..2 {
        let column = |input: usize| (0..64).fold(0, |word, bit| word | ((64 * block + bit) >> input & 1) << bit);
        let mut inputs: Vec<u64> = (0..INPUTS).map(column).collect();
        // Verilog adds a clock.
        inputs.resize(netlist.primary_inputs().len(), 0);
        inputs.extend((INPUTS..INPUTS + FLIP_FLOPS).map(column));
        let values = netlist.evaluate(&inputs, |_, value| value);
        words.extend(netlist.scan_outputs().iter().map(|output| values[output.node.index()]));
    }
    words
}

fn written_and_read(netlist: &Netlist, format: Format) -> Netlist {
    let mut bytes = Vec::new();
    write(netlist, format, &mut bytes).unwrap();
    parse("no_extension", bytes.clone()).unwrap_or_else(|error| panic!("{error}\n{}", String::from_utf8_lossy(&bytes)))
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 64, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn function_and_initial_values_survive(
        names in vec("[a_1 #(),=\\\\`\"/*.$é\n\\[\\]]{0,3}|wire|vdd|clock|INPUT|a_1", NAMES).prop_map(distinct),
        gates in prop_oneof![gates(1..=9), gates(16..=24)],
    ) {
        let netlist = build(&names, &gates);
        for format in [Format::Bench, Format::Blif, Format::Verilog, Format::Aiger] {
            let again = written_and_read(&netlist, format);
            prop_assert_eq!(behaviour(&again), behaviour(&netlist), "{}", format);
            let initial: Vec<_> = again.flip_flops().iter().map(|flip_flop| flip_flop.initial).collect();
            prop_assert_eq!(initial, [Some(true), (format != Format::Bench).then_some(false), None]);
        }
    }

    #[test]
    fn a_gate_stays_one_site_of_the_same_name(gates in gates(1..=6)) {
        let names: Vec<String> = (0..NAMES).map(|k| format!("u/n[{k}]")).collect();
        let netlist = build(&names, &gates);
        for format in [Format::Bench, Format::Blif] {
            // The output that is an alias gets a buffer.
            let expected: Vec<&str> = netlist.gates().chain([names[NAMES - 1].as_str()]).collect();
            let again = written_and_read(&netlist, format);
            prop_assert_eq!(again.gates().collect::<Vec<_>>(), expected);
        }
        let again = written_and_read(&netlist, Format::Verilog);
        prop_assert_eq!(again.gates().collect::<Vec<_>>(), netlist.gates().collect::<Vec<_>>());
    }
}
