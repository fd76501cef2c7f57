//! Random simulation of 64 runs at a time. It only ever suggests or refutes, so no proof rests on it.

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::aig::{Aig, Edge, Node};

/// An input keeps its bias in a lane for so many cycles.
const CYCLES_OF_A_BIAS: usize = 24;
/// A recording has at most so many words, unless that leaves it fewer than the least cycles.
const RECORDED_WORDS: usize = 1 << 22;
const RECORDED_CYCLES: std::ops::RangeInclusive<usize> = 24..=512;

pub(super) struct Simulator {
    /// By node.
    pub values: Vec<u64>,
    /// The nodes before the first AND, which are all inputs and registers.
    sources: usize,
    /// By input: the lanes in which it is biased, and those in which that is towards 1.
    biases: Vec<[u64; 2]>,
    cycle: usize,
    rng: Xoshiro256PlusPlus,
}

impl Simulator {
    /// It begins with zeros, in the graph of a frame.
    pub fn new(aig: &Aig) -> Self {
        let sources = aig.nodes.iter().take_while(|node| !matches!(node, Node::And(_))).count();
        let (values, biases) = (vec![0; aig.len()], vec![[0; 2]; sources]);
        Simulator { values, sources, biases, cycle: 0, rng: Xoshiro256PlusPlus::seed_from_u64(0) }
    }

    pub fn coins(&mut self) -> u64 {
        self.rng.next_u64()
    }

    /// Biased inputs reach states that fair ones seldom do, such as a counter's that nothing clears for long.
    pub fn draw_inputs(&mut self, aig: &Aig) {
        for (node, kind) in aig.nodes[..self.sources].iter().enumerate() {
            let Node::Input { is_rare } = *kind else { continue };
            if self.cycle.is_multiple_of(CYCLES_OF_A_BIAS) {
                self.biases[node] = [self.coins() | self.coins(), self.coins()];
            }
            let ([is_biased, towards], seldom) =
                (self.biases[node], self.coins() & self.coins() & self.coins() & self.coins());
            self.values[node] = match is_rare {
                true => seldom & self.coins() & self.coins() & !is_biased,
                false => is_biased & (towards ^ seldom) | !is_biased & self.coins(),
            };
        }
        self.cycle += 1;
    }

    pub fn settle(&mut self, aig: &Aig) {
        for (node, kind) in aig.nodes.iter().enumerate().skip(self.sources) {
            if let Node::And(pins) = kind {
                let [one, other] = pins.map(|pin| pin.of(self.values[pin.node()]));
                self.values[node] = one & other;
            }
        }
    }

    pub fn clock(&mut self, aig: &Aig) {
        let next = |(kind, &own): (&Node, &u64)| match *kind {
            Node::Register { next, .. } => next.of(self.values[next.node()]),
            _ => own,
        };
        let nexts = Vec::from_iter(aig.nodes[..self.sources].iter().zip(&self.values).map(next));
        self.values[..self.sources].copy_from_slice(&nexts);
    }
}

/// All values of the fault-free circuit in some consecutive cycles.
pub(super) struct Recording {
    /// By node, and then by cycle.
    words: Vec<u64>,
    pub cycles: usize,
}

impl Recording {
    pub fn new(aig: &Aig) -> Self {
        let cycles = (RECORDED_WORDS / aig.len()).clamp(*RECORDED_CYCLES.start(), *RECORDED_CYCLES.end());
        let (mut simulator, mut words) = (Simulator::new(aig), vec![0; aig.len() * cycles]);
        for (node, kind) in aig.nodes.iter().enumerate() {
            if let Node::Register { is_cleared: false, .. } = kind {
                simulator.values[node] = simulator.coins();
            }
        }
        for cycle in 0..RECORDED_CYCLES.end() + cycles {
            simulator.draw_inputs(aig);
            simulator.settle(aig);
            if let Some(recorded) = cycle.checked_sub(*RECORDED_CYCLES.end()) {
                words
                    .iter_mut()
                    .skip(recorded)
                    .step_by(cycles)
                    .zip(&simulator.values)
                    .for_each(|(to, &from)| *to = from);
            }
            simulator.clock(aig);
        }
        Recording { words, cycles }
    }

    /// Runs the nodes that `aig` has beyond the recorded ones, whose registers start at 0, and whose inputs are coins.
    /// After each cycle, `look` gets the value of any edge, and says whether to go on. Returns the work.
    pub fn extend(&self, aig: &Aig, cycles: usize, mut look: impl FnMut(&dyn Fn(Edge) -> u64) -> bool) -> u64 {
        let (first, mut rng) = (self.words.len() / self.cycles, Xoshiro256PlusPlus::seed_from_u64(0));
        let (added, mut work) = (&aig.nodes[first..], 0);
        let (mut values, mut states) = (vec![0; added.len()], vec![0; added.len()]);
        for cycle in 0..cycles.min(self.cycles) {
            let value = |values: &[u64], edge: Edge| match edge.node().checked_sub(first) {
                Some(node) => edge.of(values[node]),
                None => edge.of(self.words[edge.node() * self.cycles + cycle]),
            };
            for (node, kind) in added.iter().enumerate() {
                values[node] = match *kind {
                    Node::And([one, other]) => value(&values, one) & value(&values, other),
                    Node::Register { .. } => states[node],
                    Node::Input { .. } | Node::False => rng.next_u64(),
                };
            }
            work += added.len() as u64;
            if !look(&|edge| value(&values, edge)) {
                break;
            }
            for (state, kind) in states.iter_mut().zip(added) {
                if let Node::Register { next, .. } = *kind {
                    *state = value(&values, next);
                }
            }
        }
        work / 16
    }
}
