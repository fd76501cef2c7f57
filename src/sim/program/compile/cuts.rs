//! For each node, the largest piece of logic before it that has at most three inputs.
//!
//! A fault's cone needs only the values that lead to an output, so it can take such a piece in one
//! instruction: an XOR of four NANDs, or either output of a nine-gate full adder.

use crate::index::LutId;
use crate::netlist::Logic;
use crate::netlist::lut::Lut;

const CANDIDATES: usize = 4;
/// Keeps the set of nodes inside a cut sparse enough for its 64-bit signature.
const MAX_VOLUME: u8 = 48;

#[derive(Clone, Copy)]
struct Cut {
    lut: Lut,
    /// The nodes inside, counted once per path.
    volume: u8,
    /// No node inside is earlier than this.
    earliest: LutId,
    /// Has bit `node % 64` for every node inside. A false alarm only costs speed.
    inside: u64,
}

pub(crate) struct Cuts(Vec<Cut>);

impl Cuts {
    pub fn new(logic: &Logic) -> Self {
        let leaf = |node| Cut { lut: Lut::of(node), volume: 0, earliest: LutId::NONE, inside: 0 };
        // Per node, the choices that its readers have: the narrowest first, the largest second.
        let mut choices: Vec<[Cut; CANDIDATES]> = Vec::with_capacity(logic.len());
        let mut counts: Vec<u8> = Vec::with_capacity(logic.len());
        let (mut best, mut found) = (Vec::with_capacity(logic.len()), Vec::new());
        let absent = [Cut { lut: Lut::FALSE, ..leaf(LutId(0)) }];
        for node in logic.nodes() {
            let lut = logic.lut(node);
            let of = |pin: usize| match lut.signals().get(pin) {
                Some(&fanin) => &choices[fanin][..usize::from(counts[fanin])],
                None => &absent,
            };
            found.clear();
            for a in of(0) {
                for b in of(1).iter().filter(|b| fit_together(&a.lut, &b.lut)) {
                    for c in of(2) {
                        let volume = a.volume + b.volume + c.volume + 1;
                        let earliest = node.min(a.earliest).min(b.earliest).min(c.earliest);
                        let inside = 1 << (node.0 % 64) | a.inside | b.inside | c.inside;
                        let merged = Lut::merge(lut.table, &[a.lut, b.lut, c.lut]).filter(|_| volume <= MAX_VOLUME);
                        found.extend(merged.map(|lut| Cut { lut, volume, earliest, inside }));
                    }
                }
            }
            // Readers see through a wire, so its narrowest choice is that of its driver.
            let narrowest = found.first().copied().filter(|cut| lut.is_wire() && cut.lut.arity() == 1);
            found.sort_by_key(|cut| (std::cmp::Reverse(cut.volume), cut.lut.arity()));
            best.push(found.first().copied().unwrap_or(Cut { lut: *lut, ..leaf(node) }));

            let mut own = [narrowest.unwrap_or(leaf(node)); CANDIDATES];
            let mut count = 1;
            for cut in found.iter().filter(|cut| cut.lut.arity() > 1) {
                let same_leaves = |known: &Cut| known.lut.signals().iter().all(|leaf| cut.lut.signals().contains(leaf));
                if count < CANDIDATES && !own[1..count].iter().any(same_leaves) {
                    own[count] = *cut;
                    count += 1;
                }
            }
            choices.push(own);
            counts.push(count as u8);
        }
        Cuts(best)
    }

    /// The node's function of as early nodes as possible, with none of `sites` hidden inside it.
    #[inline]
    pub fn avoiding<'a>(&'a self, logic: &'a Logic, node: LutId, sites: &[LutId]) -> &'a Lut {
        let cut = &self.0[node];
        let hidden = |&site: &LutId| site >= cut.earliest && site < node && cut.inside >> (site.0 % 64) & 1 == 1;
        if sites.iter().any(hidden) { logic.lut(node) } else { &cut.lut }
    }
}

fn fit_together(one: &Lut, other: &Lut) -> bool {
    one.arity() + other.signals().iter().filter(|signal| !one.signals().contains(signal)).count() <= 3
}
