//! A [`Logic`] made smaller and sorted by level, for the engines that work on a single line of 512 bits.
//!
//! Nodes that are neither fault sites nor read by the caller are folded into their readers where they fit. Up to 64
//! nodes of one level form a *rank*. They do not read each other, so the CPU overlaps their evaluations, and one word
//! says which of them are pending. Nodes get new numbers, in which the inputs come first.

use super::tables;
use crate::index::{Id, LutId, ids, index_type};
use crate::netlist::lut::A;
use crate::netlist::{Folded, Lists, Logic};
use crate::simd::{Bits, Line};

index_type! {
    /// A node of a `Network`.
    NetworkId
}

index_type! {
    /// Up to 64 consecutive nodes of one level.
    RankId
}

/// Some nodes of one rank.
#[derive(Clone, Copy, Default)]
pub(crate) struct Members {
    pub rank: RankId,
    pub mask: u64,
}

/// An input is a copy of itself, and a table ignores the fan-ins that it does not need.
#[derive(Clone, Copy)]
pub(crate) struct Gate {
    pub fanins: [NetworkId; 3],
    pub table: u8,
}

impl Gate {
    #[inline(always)]
    pub fn evaluate<V: Bits>(self, values: &[Line]) -> V {
        let [a, b, c] = self.fanins;
        tables::apply(self.table, V::load(&values[a]), V::load(&values[b]), V::load(&values[c]))
    }
}

pub(crate) struct Network {
    pub gates: Vec<Gate>,
    /// By node: its rank, and its bit in the masks of that rank.
    pub rank_bits: Vec<Members>,
    /// Each node's readers, by rising rank.
    pub readers: Lists<Members>,
    /// The first node of each rank.
    pub firsts: Vec<NetworkId>,
    /// The number of inputs. They are the first nodes, in the logic's order, and have their ranks to themselves.
    pub inputs: usize,
    network_ids: Vec<NetworkId>,
}

impl Network {
    /// The nodes of `kept` get nodes of their own with the same values. Those of `ends` get nodes with the same or the
    /// inverse values, which is enough to see where they differ.
    pub fn new(logic: &Logic, kept: impl Iterator<Item = LutId>, ends: impl Iterator<Item = LutId>) -> Network {
        let Folded { luts, signals } = Folded::new(logic, kept, ends);
        let (inputs, mut levels) = (logic.inputs().len(), vec![0; luts.len()]);
        for (node, lut) in luts.iter().enumerate().skip(inputs) {
            levels[node] = 1 + lut.signals().iter().map(|&signal| levels[signal as usize]).max().unwrap_or(0);
        }
        let depth = levels.iter().max().map_or(0, |deepest| deepest + 1);
        let by_level = Lists::grouped(depth, levels.iter().copied().zip(0_u32..));
        let mut id_of_lut = vec![NetworkId(0); luts.len()];
        let (mut firsts, mut rank_bits) = (Vec::new(), Vec::with_capacity(luts.len()));
        for nodes in by_level.iter().flat_map(|level| level.chunks(64)) {
            let rank = RankId::new(firsts.len());
            firsts.push(NetworkId::new(rank_bits.len()));
            for (bit, &node) in nodes.iter().enumerate() {
                id_of_lut[node as usize] = NetworkId::new(rank_bits.len());
                rank_bits.push(Members { rank, mask: 1 << bit });
            }
        }

        let gate = |(&node, own): (&u32, NetworkId)| {
            let lut = &luts[node as usize];
            let fanin = |pin: usize| lut.signals().get(pin).map_or(own, |&signal| id_of_lut[signal as usize]);
            Gate { fanins: [fanin(0), fanin(1), fanin(2)], table: lut.table }
        };
        let mut gates: Vec<Gate> = by_level.items().iter().zip(ids(luts.len())).map(gate).collect();
        let network_ids: Vec<NetworkId> = signals
            .iter()
            .map(|&signal| id_of_lut.get(signal as usize).copied().unwrap_or(NetworkId(u32::MAX)))
            .collect();
        gates[..inputs].iter_mut().for_each(|input| input.table = A);
        Network { readers: readers_by_rank(&gates, &rank_bits), gates, rank_bits, firsts, inputs, network_ids }
    }

    pub fn len(&self) -> usize {
        self.gates.len()
    }

    /// Whether every fan-in is one of its nodes, which loops without bounds checks rely on.
    pub fn is_closed(&self) -> bool {
        self.gates.iter().flat_map(|gate| gate.fanins).all(|fanin| fanin.index() < self.len())
    }

    /// Where an input, a kept node or an end lies.
    pub fn id_of(&self, node: LutId) -> NetworkId {
        self.network_ids[node]
    }

    /// For each rank, which of its nodes are among `network_ids`.
    pub fn masks(&self, network_ids: impl Iterator<Item = NetworkId>) -> Vec<u64> {
        let mut masks = vec![0; self.firsts.len()];
        network_ids.for_each(|id| masks[self.rank_bits[id].rank] |= self.rank_bits[id].mask);
        masks
    }

    #[inline(always)]
    pub fn nodes(&self, Members { rank, mask }: Members) -> impl Iterator<Item = (NetworkId, u64)> + use<> {
        let first = self.firsts[rank].0;
        ones(mask).map(move |bit| (NetworkId(first + bit as u32), 1 << bit))
    }
}

/// The positions of a word's ones.
#[inline(always)]
pub(crate) fn ones(mut word: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let bit = (word != 0).then(|| word.trailing_zeros() as usize)?;
        word &= word - 1;
        Some(bit)
    })
}

fn readers_by_rank(gates: &[Gate], rank_bits: &[Members]) -> Lists<Members> {
    let reads = gates.iter().zip(ids::<NetworkId>(gates.len())).flat_map(|(gate, reader)| {
        gate.fanins.into_iter().filter(move |&fanin| fanin != reader).map(move |fanin| (fanin.index(), reader))
    });
    let (one_by_one, mut readers) = (Lists::grouped(gates.len(), reads), Lists::default());
    for list in one_by_one.iter() {
        readers.push(list.chunk_by(|&one, &next| rank_bits[one].rank == rank_bits[next].rank).map(|alike| Members {
            rank: rank_bits[alike[0]].rank,
            mask: alike.iter().fold(0, |mask, &reader| mask | rank_bits[reader].mask),
        }));
    }
    readers
}
