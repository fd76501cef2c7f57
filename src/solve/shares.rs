//! Plain shares of the vectors at each output, for a caller that sums up millions of them and needs no intervals.
//!
//! A gate that is stuck at a coin is right or flipped, each half of the time. So a set of such gates shows as often as
//! the mean over its subsets of their flips. At an output, only the gates with a path to it count. Most outputs have at
//! most one, and the counts of single flips give those. A larger subset is injected only if its gates share an output.

use std::borrow::Cow;

use foldhash::HashMap;

use super::job::{Faults, Job};
use super::{Detections, Method, Solver, exact};
use crate::error::Result;
use crate::fault::Effect;
use crate::index::{LutId, OutputId};
use crate::netlist::{Lists, Logic, NodeId};
use crate::progress::Progress;

/// A larger set has too many subsets.
const LARGEST_SET: usize = 4;
/// The counts of single flips are kept for later sets, up to this many pairs of a gate and an output.
const KEPT_PAIRS: usize = 1 << 22;

/// For each set of faults, its EPP at the outputs at which that is not 0.
pub(crate) type Shares = Lists<(OutputId, f64)>;

/// Counts sets of one size of gates that are stuck at a coin.
pub(crate) struct ShareCounter<'a> {
    solver: Solver<'a>,
    size: usize,
    /// Single faults have the parts of the netlist, and sets the whole.
    logics: Vec<Logic>,
    /// By node of the netlist: its logic and its node there, if it reaches an output.
    places: Vec<Option<(usize, LutId)>>,
    /// By node of the netlist: where its flip shows, and in how many vectors in all.
    flips: HashMap<NodeId, (Detections, u64)>,
    /// Whether all counts so far were of all vectors.
    pub is_exact: bool,
}

impl<'a> ShareCounter<'a> {
    /// Whether the solver would answer such sets by running vectors, and this is the faster way.
    pub fn suits(solver: &Solver, size: usize) -> bool {
        let is_sampled = solver.effort.method != Method::Exact && !solver.is_small_and_weighted();
        solver.effect == Effect::StuckAtCoin && size <= LARGEST_SET && is_sampled
    }

    pub fn new(solver: Solver<'a>, size: usize) -> Self {
        let netlist = solver.netlist;
        let logics = if size == 1 { Logic::parts(netlist, false) } else { vec![Logic::whole(netlist)] };
        let mut places = vec![None; netlist.node_count()];
        for (part, logic) in logics.iter().enumerate() {
            for (node, origin) in logic.nodes().filter_map(|node| Some((node, logic.origin(node)?))) {
                places[origin.index()] = Some((part, node));
            }
        }
        let is_exact = solver.effort.method != Method::MonteCarlo;
        ShareCounter { solver, size, logics, places, flips: HashMap::default(), is_exact }
    }

    /// The shares of each set, and those of each of their gates alone, on the same vectors.
    pub fn count(&mut self, sets: &Lists<NodeId>, progress: &Progress) -> Result<[Shares; 2]> {
        progress.plan(2 * self.size as u64 - 1);
        self.count_flips(sets.items(), &progress.portion(1))?;
        let of_gate = |gate: &NodeId| {
            let shown = self.flips.get(gate).into_iter().flat_map(|(counts, vectors)| {
                counts.outputs.iter().map(move |&(output, count)| (output, count, *vectors))
            });
            shown.filter(|own| own.1 > 0).map(|(output, count, vectors)| (output, count as f64 / (2 * vectors) as f64))
        };
        let alone = sets.items().iter().map(of_gate).collect();
        match self.size {
            1 => Ok([alone, Shares::default()]),
            size => Ok([self.together(sets, &progress.portion(2 * size as u64 - 2))?, alone]),
        }
    }

    /// The counts, the number of vectors, and whether those are all that there are.
    fn run(&self, logic: &Logic, faults: Faults, progress: &Progress) -> Result<(Vec<Detections>, u64, bool)> {
        let plan = self.solver.plan(
            logic.inputs().len(),
            logic.len(),
            self.solver.effect.coins(self.size) * usize::from(self.size > 1),
        )?;
        let job = Job::Inject { logic: Cow::Borrowed(logic), faults, effect: Effect::Flip, per_output: true };
        let counts = match job.len() {
            0 => Vec::new(),
            _ => self.solver.effort.counter.count(&job, plan.vectors, 0..plan.count, progress)?,
        };
        Ok((counts, plan.count, plan.is_exact))
    }

    fn count_flips(&mut self, gates: &[NodeId], progress: &Progress) -> Result<()> {
        if self.size == 1 || self.flips.values().map(|(own, _)| own.outputs.len()).sum::<usize>() > KEPT_PAIRS {
            self.flips.clear();
        }
        let place = |&gate: &NodeId| Some((self.places[gate.index()]?, gate));
        let mut missing = Vec::from_iter(gates.iter().filter(|gate| !self.flips.contains_key(gate)).filter_map(place));
        missing.sort_unstable();
        missing.dedup();
        progress.plan(missing.len() as u64);
        let by_part = Vec::from_iter(missing.chunk_by(|one, next| one.0.0 == next.0.0));
        let counted = exact::try_each(&by_part, |gates| {
            let sites = Faults::Single(gates.iter().map(|&((_, node), _)| node).collect());
            self.run(&self.logics[gates[0].0.0], sites, &progress.portion(gates.len() as u64))
        })?;
        for (gates, (counts, vectors, is_exact)) in by_part.into_iter().zip(counted) {
            self.flips.extend(gates.iter().zip(counts).map(|(&(_, gate), counts)| (gate, (counts, vectors))));
            self.is_exact &= is_exact;
        }
        Ok(())
    }

    fn together(&self, sets: &Lists<NodeId>, progress: &Progress) -> Result<Shares> {
        let mut at_outputs = AtOutputs::new(self.solver.netlist.scan_outputs().len());
        let flips = |set| self.flips_of(set);
        let (mut numbers, mut subsets, mut subsets_of) = (HashMap::default(), Vec::new(), Lists::default());
        for set in sets.iter() {
            at_outputs.add_gates(flips(set));
            let shared = at_outputs.drain().fold(0_u32, |shared, (_, gates, _)| shared | 1 << gates);
            let is_shared =
                |&subset: &u32| (subset..1 << set.len()).any(|all| all & subset == subset && shared >> all & 1 == 1);
            subsets_of.push((3..1 << set.len()).filter(|subset: &u32| subset.count_ones() > 1).filter(is_shared).map(
                |subset| {
                    let gates = set.iter().enumerate().filter(|(at, _)| subset >> at & 1 == 1);
                    let sites: Vec<LutId> = gates.filter_map(|(_, gate)| Some(self.places[gate.index()]?.1)).collect();
                    *numbers.entry(sites).or_insert_with_key(|sites| {
                        subsets.push(sites.clone());
                        subsets.len() - 1
                    })
                },
            ));
        }
        let (counts, vectors, _) = self.run(&self.logics[0], Faults::Shared(subsets.into()), progress)?;
        let mut shares = Shares::default();
        for (set, subsets) in sets.iter().zip(subsets_of.iter()) {
            at_outputs.add_gates(flips(set));
            for &(output, count) in subsets.iter().flat_map(|&subset| &counts[subset].outputs) {
                at_outputs.sums[output].1 += count;
            }
            let shown = at_outputs.drain().filter(|&(_, _, sum)| sum > 0);
            shares
                .push(shown.map(|(output, gates, sum)| (output, sum as f64 / (vectors << gates.count_ones()) as f64)));
        }
        Ok(shares)
    }

    fn flips_of<'s>(&'s self, set: &'s [NodeId]) -> impl Iterator<Item = &'s [(OutputId, u64)]> {
        set.iter().map(|gate| self.flips.get(gate).map_or(&[][..], |(counts, _)| &counts.outputs))
    }
}

/// What one set adds up to at each output.
struct AtOutputs {
    /// By output: a bit for each gate of the set that has a path to it, and the sum of the counts.
    sums: Vec<(u32, u64)>,
    touched: Vec<OutputId>,
}

impl AtOutputs {
    fn new(outputs: usize) -> Self {
        AtOutputs { sums: vec![(0, 0); outputs], touched: Vec::new() }
    }

    fn add_gates<'a>(&mut self, flips: impl Iterator<Item = &'a [(OutputId, u64)]>) {
        for (gate, counts) in flips.enumerate() {
            for &(output, count) in counts {
                let (gates, sum) = self.sums[output];
                self.touched.extend((gates == 0).then_some(output));
                self.sums[output] = (gates | 1 << gate, sum + count);
            }
        }
    }

    fn drain(&mut self) -> impl Iterator<Item = (OutputId, u32, u64)> {
        self.touched.drain(..).map(|output| {
            let (gates, sum) = std::mem::take(&mut self.sums[output]);
            (output, gates, sum)
        })
    }
}
