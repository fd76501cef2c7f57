//! The observability of nodes in 512 vectors, computed only for the nodes and vectors that the caller asks about.
//!
//! A node is observable in a vector if its flip reaches an *end*, such as an output. Use it in this order: `simulate`,
//! `ask` for each fault, `answer`, and `may_show`. As faults are dropped, fewer vectors are asked about, and the work
//! falls.
//!
//! A node with one reader is observable where that reader is observable and is sensitive to it. So questions move
//! forwards to the stems, and answers move back. The flip of a stem is followed until it has died, has reached an end,
//! or has narrowed to one node whose answer is known.

use super::network::{Gate, Members, Network, NetworkId};
use super::rank_queue::RankQueue;
use crate::fault::{Activation, Effect};
use crate::index::{Id, ids};
use crate::netlist::lut::sensitivity;
use crate::simd::{Bits, Line};

#[derive(Clone, Copy)]
enum Role {
    End,
    Stem,
    /// Its only reader, and the table that tells where that is sensitive to it.
    Feeds(NetworkId, u8),
}

pub(crate) struct Observability<'a> {
    network: &'a Network,
    roles: Vec<Role>,
    /// The ends in each rank.
    ends: Vec<u64>,
    queue: RankQueue,
    good: Vec<Line>,
    /// Equal to `good`, except while a flip is followed.
    faulty: Vec<Line>,
    changed: Vec<NetworkId>,
    /// By node: the vectors for which its observability is wanted.
    asked: Vec<Line>,
    /// By node: the vectors in which its flip reaches an end. That is exact in the vectors of `asked`. In the others a
    /// bit may be missing, but a bit that is set is right.
    shows: Vec<Line>,
}

impl<'a> Observability<'a> {
    /// About how much memory one takes.
    pub fn bytes(network: &Network) -> usize {
        4 * size_of::<Line>() * network.len().max(1)
    }

    pub fn new(network: &'a Network, ends: impl Iterator<Item = NetworkId> + Clone) -> Self {
        let role = |node: NetworkId| match network.readers[node] {
            [only] if only.mask.is_power_of_two() => {
                let (reader, _) = network.nodes(only).next().expect("the mask has a bit");
                let Gate { fanins, table } = network.gates[reader];
                let pin = fanins.iter().position(|&fanin| fanin == node).expect("a reader reads it");
                Role::Feeds(reader, sensitivity(table, pin))
            }
            _ => Role::Stem,
        };
        let mut roles: Vec<Role> = ids(network.len()).map(role).collect();
        ends.clone().for_each(|end| roles[end] = Role::End);
        let [good, faulty, asked, shows] = [(); 4].map(|()| vec![Line::ZERO; network.len()]);
        let (ends, queue) = (network.masks(ends), RankQueue::new(network));
        Observability { network, roles, ends, queue, good, faulty, changed: Vec::new(), asked, shows }
    }

    /// Takes new vectors, a line for each of the logic's inputs, and forgets all questions.
    #[inline(always)]
    pub fn simulate<V: Bits>(&mut self, inputs: &[Line]) {
        self.good[..inputs.len()].copy_from_slice(inputs);
        for (node, gate) in self.network.gates.iter().enumerate() {
            let value = gate.evaluate::<V>(&self.good).line();
            (self.good[node], self.faulty[node], self.asked[node]) = (value, value, Line::ZERO);
        }
    }

    /// Each node's fault-free values.
    pub fn good(&self) -> &[Line] {
        &self.good
    }

    /// The vectors in which a lone fault changes its node.
    #[inline(always)]
    pub fn activating<V: Bits>(&self, node: NetworkId, effect: Effect) -> V {
        match effect.activation() {
            Activation::Always => V::filled(true),
            Activation::When(value) => V::load(&self.good[node]) ^ V::filled(!value),
        }
    }

    #[inline(always)]
    pub fn ask<V: Bits>(&mut self, node: NetworkId, vectors: V) {
        self.asked[node] = (V::load(&self.asked[node]) | vectors).line();
    }

    /// After `answer`: the vectors in which the node's flip shows, or in which that is not known.
    #[inline(always)]
    pub fn may_show<V: Bits>(&self, node: NetworkId) -> V {
        V::load(&self.shows[node]) | !V::load(&self.asked[node])
    }

    #[inline(always)]
    pub fn answer<V: Bits>(&mut self) {
        for node in ids::<NetworkId>(self.roles.len()) {
            match self.roles[node] {
                Role::Feeds(reader, table) => {
                    let passes = Gate { table, ..self.network.gates[reader] }.evaluate::<V>(&self.good);
                    self.shows[node] = passes.line();
                    self.ask(reader, V::load(&self.asked[node]) & passes);
                }
                Role::End => (self.asked[node], self.shows[node]) = (!Line::ZERO, !Line::ZERO),
                Role::Stem => self.shows[node] = Line::ZERO,
            }
        }
        for node in ids::<NetworkId>(self.roles.len()).rev() {
            match self.roles[node] {
                Role::Feeds(reader, _) => {
                    self.shows[node] = (V::load(&self.shows[node]) & V::load(&self.shows[reader])).line()
                }
                Role::Stem if V::load(&self.asked[node]).any() => self.shows[node] = self.follow::<V>(node).line(),
                Role::Stem | Role::End => {}
            }
        }
    }

    #[inline(always)]
    fn follow<V: Bits>(&mut self, stem: NetworkId) -> V {
        let Observability { network, ends, queue, good, faulty, changed, asked, shows, .. } = self;
        let (mut open, mut shown) = (V::load(&asked[stem]), V::splat(0));
        faulty[stem] = (V::load(&good[stem]) ^ open).line();
        changed.push(stem);
        queue.add_readers(network, stem);
        while let Some(pending) = queue.next() {
            let mut differing = 0;
            for (node, bit) in network.nodes(pending) {
                let right = V::load(&good[node]);
                let difference = (network.gates[node].evaluate::<V>(faulty) ^ right) & open;
                faulty[node] = (right ^ difference).line();
                differing |= if difference.any() { bit } else { 0 };
            }
            let is_alone = differing.is_power_of_two() && queue.ends_with(pending.rank);
            let deciding = if is_alone { differing } else { differing & ends[pending.rank.index()] };
            for (node, _) in network.nodes(Members { mask: deciding, ..pending }) {
                let difference = (V::load(&faulty[node]) ^ V::load(&good[node])) & open;
                shown = shown | (difference & V::load(&shows[node]));
                open = open & !(difference & V::load(&asked[node]));
                if !(difference & open).any() {
                    faulty[node] = good[node];
                    differing &= !network.rank_bits[node].mask;
                }
            }
            for (node, _) in network.nodes(Members { mask: differing, ..pending }) {
                changed.push(node);
                queue.add_readers(network, node);
            }
        }
        changed.drain(..).for_each(|node| faulty[node] = good[node]);
        shown
    }
}
