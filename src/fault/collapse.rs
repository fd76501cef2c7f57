//! Structural equivalence of stuck-at faults, as test engineers count it.
//!
//! A net with one reader, stuck at a value that decides that reader, is the same fault as the reader stuck at
//! the result. Pins take part where they are buffers. Unlike the engines' own shortcuts, this looks at the
//! netlist as it was drawn, so the number of classes is the one that other tools report.

use foldhash::HashMap;

use crate::netlist::{Function, GateKind, Netlist, NodeId};

/// Functions that are no primitive gates are looked into if they have at most so many pins.
const PINS_OF_A_WORD: usize = 6;

/// A node, and the value that it is stuck at.
pub(crate) type StuckAt = (NodeId, bool);

/// For each of `faults`, whether it stands for its class: of all that are given, it is the nearest to the outputs.
pub(crate) fn representatives(netlist: &Netlist, faults: &[StuckAt]) -> Vec<bool> {
    let mut uses = vec![0_u32; netlist.node_count()];
    let outputs = netlist.scan_outputs().iter().map(|output| &output.node);
    netlist.nodes().flat_map(|node| netlist.pins(node)).chain(outputs).for_each(|node| uses[node.index()] += 1);
    let decided: Vec<_> = netlist.types().iter().map(|gate_type| decided_by_pins(&gate_type.function)).collect();

    // The last fault of each one's class, and the gates between them.
    let mut lasts: Vec<[(StuckAt, u32); 2]> =
        netlist.nodes().map(|node| [false, true].map(|value| ((node, value), 0))).collect();
    for &gate in netlist.order().iter().rev() {
        let Some(gate_type) = netlist.type_of(gate) else { continue };
        let pins = netlist.pins(gate).iter().zip(&decided[gate_type.index()]);
        for (net, results) in pins.filter(|(net, _)| uses[net.index()] == 1) {
            for (value, result) in results.iter().enumerate() {
                let Some(result) = *result else { continue };
                let (last, distance) = lasts[gate.index()][usize::from(result)];
                lasts[net.index()][value] = (last, distance + 1);
            }
        }
    }

    let mut nearest: HashMap<StuckAt, (u32, usize)> = HashMap::default();
    for (index, &(node, value)) in faults.iter().enumerate() {
        let (last, distance) = lasts[node.index()][usize::from(value)];
        let best = nearest.entry(last).or_insert((distance, index));
        *best = (distance, index).min(*best);
    }
    let mut is_chosen = vec![false; faults.len()];
    nearest.into_values().for_each(|(_, index)| is_chosen[index] = true);
    is_chosen
}

/// For each pin, the function's value if a 0 there decides it, and if a 1 does.
fn decided_by_pins(function: &Function) -> Vec<[Option<bool>; 2]> {
    let pins = function.pin_count();
    if pins > PINS_OF_A_WORD {
        let alike = match function.kind() {
            Some(kind @ (GateKind::And | GateKind::Nand)) => [Some(kind == GateKind::Nand), None],
            Some(kind @ (GateKind::Or | GateKind::Nor)) => [None, Some(kind == GateKind::Or)],
            _ => [None; 2],
        };
        return vec![alike; pins];
    }
    let decided = |pin: usize, word: u64| {
        let column = |other: usize| if other == pin { word } else { u64::MAX / ((1 << (1 << other)) + 1) };
        let results = function.evaluate((0..pins).map(column), &mut Vec::new());
        [0, u64::MAX].contains(&results).then_some(results != 0)
    };
    (0..pins).map(|pin| [decided(pin, 0), decided(pin, u64::MAX)]).collect()
}
