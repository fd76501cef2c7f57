//! The faulty circuit beside the fault-free one, under the hypothesis that only some links ever differ.
//!
//! Every other register is shared by both. That is right up to the first cycle in which the hypothesis fails, and that
//! cycle is then seen as a *doubt* which holds. So if no doubt can ever hold, the fault never shows.

use fixedbitset::FixedBitSet;
use foldhash::HashMap;

use super::aig::{Aig, Edge};
use super::paths::Paths;
use super::prover::Model;
use crate::index::{Id, LutId};

/// How the faulty circuit gets the values of the registers that may differ.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Unshared {
    /// They have any values, and the fault acts.
    Arbitrary,
    /// It has registers of its own. The fault begins in the first cycle, when they equal the fault-free ones.
    FromTheStart,
    /// The same, but it begins in any cycle.
    FromAnyCycle,
}

/// An edge that is 1 where a link differs, which the hypothesis says it never does.
#[derive(Clone, Copy)]
pub(super) struct Doubt {
    pub link: usize,
    pub holds: Edge,
}

/// One fault, and the links that it is taken to change.
#[derive(Clone)]
pub(super) struct Hypothesis<'h> {
    pub sites: &'h [(Vec<LutId>, Option<bool>)],
    pub paths: &'h Paths,
    pub differing: Vec<usize>,
}

impl Hypothesis<'_> {
    /// Adds the faulty circuit to the graph of the fault-free one. The doubts about what is observed come first.
    pub fn miter(&self, model: &Model, aig: &mut Aig, unshared: Unshared) -> Vec<Doubt> {
        let (logic, links, good) = (model.machine.logic, &model.links, &model.frame.values);
        aig.truncate(model.frame.aig.len());
        let has_state = unshared != Unshared::Arbitrary && !self.differing.is_empty();
        let (mut has_begun, mut acts) = (Edge::FALSE, Edge::TRUE);
        if has_state {
            has_begun = aig.register(true);
            let begins = if unshared == Unshared::FromAnyCycle { aig.input(false) } else { Edge::TRUE };
            acts = aig.or(has_begun, begins);
            aig.connect(has_begun, acts);
        }

        let (mut faulty, mut registers) = (HashMap::<LutId, Edge>::default(), Vec::new());
        let (mut pending, mut is_differing) =
            (FixedBitSet::with_capacity(logic.len()), FixedBitSet::with_capacity(links.all.len()));
        for &link in &self.differing {
            is_differing.insert(link);
            for &source in links.all[link].sources.iter().filter(|&&source| self.paths.has_node[source]) {
                let value = if has_state && link >= links.first_register {
                    let own = aig.register(false);
                    registers.push((own, links.all[link].checks[0].node));
                    aig.choose(has_begun, own, good[source])
                } else {
                    aig.input(false)
                };
                faulty.insert(source, value);
                pending.insert(source.index());
            }
        }
        // A stuck node gets a constant. The nodes of a site that flips share an input, which tells when they do.
        let mut effects = HashMap::default();
        for (nodes, stuck) in self.sites {
            let effect = stuck.map_or_else(|| aig.input(false), |value| Edge::FALSE ^ value);
            effects.extend(nodes.iter().map(|&node| (node, effect)));
            pending.extend(nodes.iter().filter(|&&node| self.paths.has_node[node]).map(|node| node.index()));
        }

        let (mut doubts, mut from) = (Vec::new(), 0);
        while let Some(node) = first_one(&pending, from).map(LutId::new) {
            from = node.index() + 1;
            let (lut, value) = (logic.lut(node), |pin: LutId| faulty.get(&pin).copied().unwrap_or(good[pin]));
            let computed = |aig: &mut Aig| match model.machine.sources[node] {
                Some(_) => value(node),
                None => aig.lut(lut.table, lut.signals().iter().map(|&pin| value(pin))),
            };
            let own = match effects.get(&node) {
                Some(&stuck) if stuck.constant().is_some() => stuck,
                effect => {
                    let healthy = computed(aig);
                    effect.map_or(healthy, |&flips| aig.xor(healthy, flips))
                }
            };
            faulty.insert(node, own);
            if own == good[node] {
                continue;
            }
            pending.extend(
                logic.readers(node).iter().filter(|&&reader| self.paths.has_node[reader]).map(|own| own.index()),
            );
            let checks = links.of_nodes[node].iter();
            for &(link, when) in checks.filter(|&&(link, _)| self.paths.has_link[link] && !is_differing[link]) {
                let (differs, counts) =
                    (aig.xor(own, good[node]), aig.and(acts, when.map_or(Edge::TRUE, |when| good[when])));
                doubts.push(Doubt { link, holds: aig.and(differs, counts) });
            }
        }
        registers
            .into_iter()
            .for_each(|(own, next)| aig.connect(own, faulty.get(&next).copied().unwrap_or(good[next])));
        doubts.retain(|doubt| doubt.holds != Edge::FALSE);
        doubts.sort_by_key(|doubt| doubt.link != links.observed());
        doubts
    }
}

/// The first member from a position on.
fn first_one(set: &FixedBitSet, from: usize) -> Option<usize> {
    const BITS: usize = fixedbitset::Block::BITS as usize;
    let (first, blocks) = (from / BITS, set.as_slice());
    let masked = |at: usize| if at == first { blocks[at] >> (from % BITS) << (from % BITS) } else { blocks[at] };
    (first..blocks.len()).find(|&at| masked(at) != 0).map(|at| at * BITS + masked(at).trailing_zeros() as usize)
}
