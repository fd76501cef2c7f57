//! A first order of the variables for a BDD, from the structure alone.
//!
//! A depth-first walk from the deepest output, shallow pins first, puts inputs that meet early side
//! by side. A new variable goes right after the one that the walk met last, so the operands of later
//! outputs interleave with those of earlier ones (Fujii, Ootomo and Hori).
//!
//! Sifting repairs what that gets wrong, but takes long on thousands of variables. Such *wide* logic is mostly storage
//! and multiplexers, whose diagrams are small only if addresses come before data, and each bit's data lie together. So
//! there the few inputs that steer much of the logic go to the top, and pins of equal depth are taken by their [`Role`].

use std::cmp::Reverse;

use crate::index::{Id, LutId};
use crate::netlist::Logic;
use crate::workload::substream;

const NONE: u32 = u32::MAX;
/// An input *steers* the logic if it reaches one gate in so many, as judged on that many words of gates.
const GATES_PER_STEERED: usize = 5;
const SAMPLED_WORDS: usize = 8;
/// If more inputs reach that far, they are the operands of arithmetic.
const MOST_STEERING: usize = 32;
/// A select signal has at least this many readers below one output.
const READS_OF_A_SELECT: u32 = 4;

/// What a pin is to the output that the walk has come to.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Role {
    /// A new variable that many of its gates read.
    Select,
    /// Its variables have their places. New ones that come after it lie next to them.
    Placed,
    Data,
}

/// For each node, whether it depends on nothing but inputs that steer the logic.
fn steering(logic: &Logic) -> Vec<bool> {
    let gates = Vec::from_iter(logic.nodes().filter(|&node| logic.lut(node).arity() > 1));
    let mut reached = vec![[0_u64; SAMPLED_WORDS]; logic.len()];
    for bit in (0..64 * SAMPLED_WORDS).filter(|_| !gates.is_empty()) {
        reached[gates[substream(0, bit as u64) as usize % gates.len()]][bit / 64] |= 1 << (bit % 64);
    }
    for node in logic.nodes().rev() {
        for &signal in logic.lut(node).signals() {
            reached[signal] = std::array::from_fn(|word| reached[signal][word] | reached[node][word]);
        }
    }
    let count = |node: LutId| reached[node].iter().map(|word| word.count_ones() as usize).sum::<usize>();
    let inputs = logic.inputs().iter().map(|&(_, node)| node);
    let inputs = Vec::from_iter(inputs.filter(|&node| count(node) * GATES_PER_STEERED >= 64 * SAMPLED_WORDS));
    let mut is_steering = vec![false; logic.len()];
    if inputs.len() <= MOST_STEERING {
        inputs.into_iter().for_each(|node| is_steering[node] = true);
        for node in logic.nodes().filter(|&node| logic.lut(node).arity() > 0) {
            is_steering[node] = logic.lut(node).signals().iter().all(|&signal| is_steering[signal]);
        }
    }
    is_steering
}

/// Gives the nodes below `top` that have no role yet theirs, and returns them.
fn assign_roles(
    logic: &Logic,
    top: LutId,
    (is_steering, sources): (&[bool], &[LutId]),
    roles: &mut [Option<Role>],
) -> Vec<LutId> {
    let (mut reads, mut stack) = (foldhash::HashMap::<LutId, u32>::default(), vec![top]);
    while let Some(node) = stack.pop() {
        if roles[node].is_none() && *reads.entry(node).and_modify(|reads| *reads += 1).or_insert(1) == 1 {
            stack.extend(logic.lut(node).signals().iter().map(|&signal| sources[signal]));
        }
    }
    let mut nodes = Vec::from_iter(reads.keys().copied());
    nodes.sort_unstable();
    for &node in &nodes {
        let signals = logic.lut(node).signals();
        let is_placed =
            !signals.is_empty() && signals.iter().all(|&signal| roles[sources[signal]] == Some(Role::Placed));
        roles[node] = Some(match () {
            _ if is_placed || is_steering[node] => Role::Placed,
            _ if signals.is_empty() && reads[&node] >= READS_OF_A_SELECT => Role::Select,
            _ => Role::Data,
        });
    }
    nodes
}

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
pub(crate) fn structural_order(logic: &Logic, depths: &[u32], variable_of: &[Option<u32>], is_wide: bool) -> Vec<u32> {
    // The order is a linked list, whose head comes after all variables.
    let head = variable_of.iter().flatten().count() as u32;
    let mut next = vec![NONE; head as usize + 1];
    let mut tops: Vec<LutId> = logic.outputs().iter().map(|&(_, node)| node).collect();
    tops.sort_by_key(|&node| Reverse(depths[node]));
    let (mut last_below, mut seen_by, mut stack) =
        (vec![NONE; logic.len()], vec![LutId::NONE; logic.len()], Vec::new());
    let is_steering = if is_wide { steering(logic) } else { vec![false; logic.len()] };
    // A select and its inverse are one signal. Met as two, the second would put data above the selects that follow it.
    let mut sources = Vec::from_iter(logic.nodes());
    for node in logic.nodes().filter(|_| is_wide) {
        if let &[signal] = logic.lut(node).signals() {
            sources[node] = sources[signal];
        }
    }
    let (mut roles, mut first_ones) = (vec![None; logic.len()], Vec::new());
    for top in tops {
        let new_nodes =
            if is_wide { assign_roles(logic, top, (&is_steering, &sources), &mut roles) } else { Vec::new() };
        let mut last = head;
        stack.push((top, false));
        while let Some((node, is_done)) = stack.pop() {
            let at = node.index();
            if is_done {
                if is_steering[at] {
                    first_ones.extend(variable_of[at]);
                } else if let Some(variable) = variable_of[at] {
                    next[variable as usize] = std::mem::replace(&mut next[last as usize], variable);
                    last = variable;
                }
                last_below[at] = last;
            } else if last_below[at] == NONE {
                stack.push((node, true));
                let first = stack.len();
                stack.extend(logic.lut(node).signals().iter().rev().map(|&signal| (sources[signal], false)));
                stack[first..].sort_by_key(|&(signal, _)| Reverse((depths[signal], roles[signal])));
            } else if seen_by[at] != top && !is_steering[at] {
                last = last_below[at];
            }
            seen_by[at] = top;
        }
        new_nodes.into_iter().for_each(|node| roles[node] = Some(Role::Placed));
    }
    let follow = |&variable: &u32| Some(next[variable as usize]).filter(|&next| next != NONE);
    first_ones.into_iter().chain(std::iter::successors(Some(head), follow).skip(1)).collect()
}
