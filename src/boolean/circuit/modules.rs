//! Modules: nodes whose cone shares nothing with the rest, and so is independent of it.
//!
//! A depth-first walk dates every visit. A node is a module if all visits of the nodes below it fall
//! between entering and leaving it (Dutuit and Rauzy).

use crate::index::{Id, LutId};
use crate::netlist::Logic;

pub(crate) fn modules(logic: &Logic) -> Vec<bool> {
    let (mut entered, mut left, mut last) = (vec![0; logic.len()], vec![0; logic.len()], vec![0; logic.len()]);
    let mut stack: Vec<(LutId, bool)> = logic.outputs().iter().map(|&(_, node)| (node, false)).collect();
    let mut date = 0_u64;
    while let Some((node, is_done)) = stack.pop() {
        date += 1;
        last[node] = date;
        if is_done {
            left[node] = date;
        } else if entered[node] == 0 {
            entered[node] = date;
            stack.push((node, true));
            stack.extend(logic.lut(node).signals().iter().map(|&signal| (signal, false)));
        }
    }
    // From here on, the first and the last date of a node cover all that is below it.
    let is_module = |node: LutId| {
        let (at, signals) = (node.index(), logic.lut(node).signals());
        let earliest = signals.iter().map(|&signal| entered[signal]).min().unwrap_or(u64::MAX);
        let latest = signals.iter().map(|&signal| last[signal]).max().unwrap_or(0);
        let is_module = entered[at] < earliest && latest < left[at];
        (entered[at], last[at]) = (entered[at].min(earliest), last[at].max(latest));
        is_module
    };
    logic.nodes().map(is_module).collect()
}
