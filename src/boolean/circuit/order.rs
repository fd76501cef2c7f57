//! A first order of the variables for a BDD, from the structure alone.
//!
//! A depth-first walk from the deepest output, shallow pins first, puts inputs that meet early side
//! by side. A new variable goes right after the one that the walk met last, so the operands of later
//! outputs interleave with those of earlier ones (Fujii, Ootomo and Hori).

use std::cmp::Reverse;

use crate::index::{Id, LutId};
use crate::netlist::Logic;

const NONE: u32 = u32::MAX;

/// The longest path from an input to each node, without buffers and inverters.
pub(crate) fn depths(logic: &Logic) -> Vec<u32> {
    let mut depths = vec![0_u32; logic.len()];
    for node in logic.nodes() {
        let lut = logic.lut(node);
        let deepest = lut.signals().iter().map(|&signal| depths[signal]).max().unwrap_or(0);
        depths[node] = deepest + u32::from(lut.arity() > 1);
    }
    depths
}

/// The variables that stand for nodes, from the top. They are numbered from 0 without gaps.
pub(crate) fn structural_order(logic: &Logic, depths: &[u32], variable_of: &[Option<u32>]) -> Vec<u32> {
    // The order is a linked list, whose head comes after all variables.
    let head = variable_of.iter().flatten().count() as u32;
    let mut next = vec![NONE; head as usize + 1];
    let mut tops: Vec<LutId> = logic.outputs().iter().map(|&(_, node)| node).collect();
    tops.sort_by_key(|&node| Reverse(depths[node]));
    let (mut last_below, mut seen_by, mut stack) =
        (vec![NONE; logic.len()], vec![LutId::NONE; logic.len()], Vec::new());
    for top in tops {
        let mut last = head;
        stack.push((top, false));
        while let Some((node, is_done)) = stack.pop() {
            let at = node.index();
            if is_done {
                if let Some(variable) = variable_of[at] {
                    next[variable as usize] = std::mem::replace(&mut next[last as usize], variable);
                    last = variable;
                }
                last_below[at] = last;
            } else if last_below[at] == NONE {
                stack.push((node, true));
                let first = stack.len();
                stack.extend(logic.lut(node).signals().iter().rev().map(|&signal| (signal, false)));
                stack[first..].sort_by_key(|&(signal, _)| Reverse(depths[signal]));
            } else if seen_by[at] != top {
                last = last_below[at];
            }
            seen_by[at] = top;
        }
    }
    let follow = |&variable: &u32| Some(next[variable as usize]).filter(|&next| next != NONE);
    std::iter::successors(Some(head), follow).skip(1).collect()
}
