//! The probability that faults show at some output, from BDDs.
//!
//! A node's observability is the function "flipping it changes an output". Nodes are taken from the
//! outputs backwards: a flip is followed to its exits ([`Spread`]), whose observabilities are known
//! by then. With one reader that is a single AND. A set of faults is followed to the outputs, with a
//! coin for the polarity of each stuck gate.

use foldhash::HashMap;

use super::spread::{Spread, Visit};
use super::symbolic::{Symbolic, with_table};
use crate::boolean::bdd::{Bdd, Bounded, product};
use crate::fault::{Activation, Effect};
use crate::index::LutId;
use crate::netlist::lut::sensitivity;

/// Calls `found` with the EPP of each of `sites`, until the budget ends.
pub(crate) fn single_faults(
    circuit: &mut Symbolic,
    sites: &[LutId],
    effect: Effect,
    mut found: impl FnMut(LutId, f64),
) -> Bounded<()> {
    let logic = circuit.logic;
    let mut spread = Spread::new(logic);
    let mut is_site = vec![false; logic.len()];
    sites.iter().for_each(|&site| is_site[site] = true);
    let Schedule { needed, mut uses, mut last_reads } = Schedule::new(circuit, &mut spread, &is_site)?;

    // Within a module, observabilities end at its top. Its own is a factor of their probabilities.
    let (mut known, mut factors) = (HashMap::<LutId, Bdd>::default(), vec![1.0; logic.len()]);
    for &node in needed.iter().rev() {
        while let Some((_, unread)) = last_reads.pop_if(|&mut (last, _)| last > node) {
            circuit.forget(unread);
        }
        let visits = spread.up_to_exits(node);
        let observed = match *logic.readers(node) {
            _ if logic.is_output(node) => circuit.manager.constant(true),
            [reader] => {
                let lut = logic.lut(reader);
                let pin = lut.signals().iter().position(|&signal| signal == node).expect("a reader reads it");
                let passes = circuit.apply(&with_table(lut, sensitivity(lut.table, pin)), |_| None)?;
                circuit.manager.and(&passes, &known[&reader])?
            }
            _ => follow(circuit, &visits, &known, |_, visited, value| Ok(value.inverted_if(visited == node)))?,
        };
        for exit in visits.iter().filter(|visit| visit.is_exit) {
            factors[node] = factors[exit.node];
            uses[exit.node] -= 1;
            if uses[exit.node] == 0 {
                known.remove(&exit.node);
            }
        }
        if is_site[node] {
            found(node, product(factors[node], detection(circuit, node, &observed, effect)?));
        }
        if uses[node] > 0 && circuit.is_cut(node) {
            factors[node] = product(factors[node], circuit.manager.probability(&observed));
            known.insert(node, circuit.manager.constant(true));
        } else if uses[node] > 0 {
            known.insert(node, observed);
        }
    }
    Ok(())
}

/// What has to be computed for some sites, and how long it has to be kept.
struct Schedule {
    /// The sites, their exits and so on, in rising order.
    needed: Vec<LutId>,
    /// How many of those have each node as an exit.
    uses: Vec<u32>,
    /// The last of them to need a node's good function, and that node; sorted.
    last_reads: Vec<(LutId, LutId)>,
}

impl Schedule {
    fn new(circuit: &mut Symbolic, spread: &mut Spread, is_site: &[bool]) -> Bounded<Schedule> {
        let logic = circuit.logic;
        let (mut needed, mut uses) = (Vec::new(), vec![0; logic.len()]);
        // The work goes downwards, so the first to read a node has the highest number.
        let (mut first, mut last) = (vec![LutId(0); logic.len()], vec![LutId::NONE; logic.len()]);
        for node in logic.nodes() {
            if !is_site[node] && uses[node] == 0 {
                continue;
            }
            needed.push(node);
            let visits = spread.up_to_exits(node);
            circuit.manager.charge(1 + visits.len() as u64)?;
            for visit in visits {
                uses[visit.node] += u32::from(visit.is_exit);
                for &read in logic.lut(visit.node).signals().iter().chain([&visit.node]) {
                    (first[read], last[read]) = (node, last[read].min(node));
                }
            }
        }
        // A good function is built when it is first read, from those of its signals.
        for node in logic.nodes().rev() {
            let built = first[node];
            for signal in logic.lut(node).signals().iter().copied() {
                if last[node] != LutId::NONE {
                    (first[signal], last[signal]) = (first[signal].max(built), last[signal].min(built));
                }
            }
        }
        let mut last_reads: Vec<(LutId, LutId)> = last.into_iter().zip(logic.nodes()).collect();
        last_reads.sort_unstable();
        Ok(Schedule { needed, uses, last_reads })
    }
}

fn detection(circuit: &mut Symbolic, site: LutId, observed: &Bdd, effect: Effect) -> Bounded<f64> {
    Ok(match effect.activation() {
        Activation::Always => circuit.manager.probability(observed) * effect.chance(),
        Activation::When(value) => {
            let active = circuit.good(site)?.inverted_if(!value);
            let detected = circuit.manager.and(observed, &active)?;
            circuit.manager.probability(&detected)
        }
    })
}

/// Calls `found` with the index and the EPP of each set, until the budget ends. Each stuck gate needs a coin.
pub(crate) fn fault_sets(
    circuit: &mut Symbolic,
    sets: &[&[LutId]],
    effect: Effect,
    steps_each: u64,
    mut found: impl FnMut(usize, f64),
) -> Bounded<()> {
    let mut spread = Spread::new(circuit.logic);
    for (index, sites) in sets.iter().enumerate() {
        let tamper = |circuit: &mut Symbolic, node, healthy: Bdd| {
            let Some(fault) = sites.iter().position(|&site| site == node) else { return Ok(healthy) };
            let unused = circuit.manager.constant(false);
            let coin = if effect.has_coin() { circuit.coin(fault)? } else { unused.clone() };
            circuit.manager.table(effect.table(), &[healthy, coin, unused])
        };
        let visits = spread.up_to_outputs(sites);
        let detected = circuit.limited(steps_each, |circuit| follow(circuit, &visits, &HashMap::default(), tamper))?;
        found(index, circuit.manager.probability(&detected));
    }
    Ok(())
}

/// Where the changes that `tamper` makes show at an output, or at an exit that is observed.
fn follow(
    circuit: &mut Symbolic,
    visits: &[Visit],
    observed: &HashMap<LutId, Bdd>,
    tamper: impl Fn(&mut Symbolic, LutId, Bdd) -> Bounded<Bdd>,
) -> Bounded<Bdd> {
    let logic = circuit.logic;
    circuit.manager.charge(2 * visits.len() as u64)?;
    let mut changed: HashMap<LutId, Bdd> = HashMap::default();
    let mut detected = circuit.manager.constant(false);
    for &Visit { node, is_exit } in visits {
        let lut = logic.lut(node);
        let good = if is_exit && circuit.is_cut(node) { circuit.apply(lut, |_| None) } else { circuit.good(node) }?;
        let value = match lut.signals().iter().any(|signal| changed.contains_key(signal)) {
            true => circuit.apply(lut, |signal| changed.get(&signal).cloned())?,
            false => good.clone(),
        };
        for signal in lut.signals().iter().filter(|&&signal| logic.readers(signal).last() == Some(&node)) {
            changed.remove(signal);
        }
        let value = tamper(circuit, node, value)?;
        if value == good {
            continue;
        }
        if is_exit || logic.is_output(node) {
            let mut shown = circuit.manager.xor(&value, &good)?;
            if is_exit {
                shown = circuit.manager.and(&shown, &observed[&node])?;
            }
            detected = circuit.manager.or(&detected, &shown)?;
            if detected.is(true) {
                break;
            }
        }
        if !is_exit && !logic.readers(node).is_empty() {
            changed.insert(node, value);
        }
    }
    Ok(detected)
}
