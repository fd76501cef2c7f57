//! The circuit with the defects assumed so far, compared with the log.
//!
//! A *mismatch* is an observed bit at which the simulation and the log disagree. A [`Context`] counts those in each
//! test, and tells for any node how a flip there would change the counts. In one test, any further defect either flips
//! its node or does nothing, so that one answer serves all kinds of defect. Only the stem of each fan-out-free region
//! is simulated, when it is first asked for.

use std::sync::OnceLock;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use super::counter::{Change, Counter};
use crate::diagnosis::evidence::Evidence;
use crate::diagnosis::evidence::sites::Sites;
use crate::error::Result;
use crate::index::LutId;
use crate::sim::{Baseline, Force, Propagator, Spreading};
use crate::simd::{Bits, Level, Line};

/// What all contexts of one diagnosis share.
pub(crate) struct Problem<'a> {
    pub evidence: &'a Evidence<'a>,
    pub sites: &'a Sites<'a>,
    pub lines: usize,
    /// By output, its logged value. In a go/no-go log, its healthy one.
    logged: Vec<Vec<Line>>,
    work: AtomicU64,
}

impl<'a> Problem<'a> {
    pub fn new(evidence: &'a Evidence<'a>, sites: &'a Sites<'a>) -> Self {
        let (fault_free, mut logged) =
            (evidence.fault_free.as_ref().expect("the log has inputs"), evidence.wrong.clone());
        for &(output, node) in evidence.circuit.logic.outputs() {
            logged[output]
                .iter_mut()
                .enumerate()
                .for_each(|(line, value)| *value = *value ^ fault_free.value(node)[line]);
        }
        Problem { evidence, sites, lines: evidence.layout.lines, logged, work: AtomicU64::new(0) }
    }

    /// The work so far, in nodes visited. With a long log, a visit counts as several.
    pub fn work(&self) -> u64 {
        self.work.load(Relaxed)
    }

    /// Counts so many visited nodes against the budget.
    pub fn spend(&self, nodes: usize) {
        self.work.fetch_add((nodes * (1 + self.lines / 4)) as u64, Relaxed);
    }
}

/// What a flip of a region's stem changes, and for each member the tests in which its flip gets there.
struct Region {
    change: Change,
    reaches_stem: Vec<Line>,
}

/// What a flip of one node does: `change`, in the tests of `shows`.
#[derive(Clone, Copy)]
pub(crate) struct Flip<'a> {
    pub change: &'a Change,
    pub shows: &'a [Line],
}

pub(crate) struct Context<'a> {
    pub problem: &'a Problem<'a>,
    pub baseline: Baseline<'a>,
    /// By output, the tests in which it is compared.
    known: Vec<Vec<Line>>,
    /// How many observed bits depend on an `x` input only because of the defects.
    pub hidden: usize,
    /// In each test, the outputs that are not as `logged`.
    differing: Counter,
    /// By node, in how many tests its outputs are not.
    differing_at: Vec<usize>,
    pub mismatches: Counter,
    regions: Vec<OnceLock<Region>>,
}

impl<'a> Context<'a> {
    pub fn new(problem: &'a Problem<'a>, forces: Vec<Force>) -> Result<Self> {
        let (evidence, logic) = (problem.evidence, &problem.sites.circuit.logic);
        let baseline = Baseline::new(logic, problem.lines, &evidence.inputs, forces)?;
        problem.spend(logic.len());
        // A short log is repeated to fill its line (see `evidence/layout.rs`), and each test must count only once.
        let first_copy =
            |known: &Vec<Line>| known.iter().zip(&evidence.all).map(|(&known, &all)| known & all).collect();
        let (mut known, mut hidden): (Vec<Vec<Line>>, _) = (evidence.known.iter().map(first_copy).collect(), 0);
        if let Some(inputs) = &evidence.unknown_inputs {
            problem.spend(4 * logic.len());
            for (&(output, _), unknown) in
                logic.outputs().iter().zip(baseline.unknown_outputs(inputs, Spreading::ByValue))
            {
                for (known, unknown) in known[output].iter_mut().zip(unknown) {
                    hidden += (*known & unknown).count();
                    *known = *known & !unknown;
                }
            }
        }
        let (mut differing, mut differing_at) = (Counter::new(problem.lines, known.len()), vec![0; logic.len()]);
        for &(output, node) in logic.outputs() {
            for (line, &value) in baseline.value(node).iter().enumerate() {
                let differs = (value ^ problem.logged[output][line]) & known[output][line];
                differing.step(line, differs, Line::ZERO);
                differing_at[node] += differs.count();
            }
        }
        let mismatches = judged(evidence, differing.clone());
        let regions = (0..problem.sites.regions.len()).map(|_| OnceLock::new()).collect();
        Ok(Context { problem, baseline, known, hidden, differing, differing_at, mismatches, regions })
    }

    /// Each test's mismatches with the further faults that the propagator has just run on this context's baseline.
    pub fn mismatches_after(&self, propagator: &Propagator) -> Counter {
        let (problem, mut differing) = (self.problem, self.differing.clone());
        Level::best().run(
            #[inline(always)]
            || {
                for &node in propagator.changed() {
                    for &output in &problem.sites.circuit.outputs_at[node] {
                        let (before, after) = (self.baseline.value(node), propagator.value(&self.baseline, node));
                        let (known, logged) = (&self.known[output], &problem.logged[output]);
                        for line in 0..problem.lines {
                            differing.step(
                                line,
                                (before[line] ^ after[line]) & known[line],
                                before[line] ^ logged[line],
                            );
                        }
                    }
                }
            },
        );
        judged(problem.evidence, differing)
    }

    /// By region, an upper bound on the mismatches that a defect in it can remove.
    pub fn reach(&self) -> Vec<usize> {
        let (reached, total) = (&self.problem.sites.outputs_reached, self.mismatches.total());
        match self.problem.evidence.is_go_no_go() {
            true => vec![total; reached.len()],
            false => reached.iter().map(|outputs| outputs.iter().map(|&node| self.differing_at[node]).sum()).collect(),
        }
    }

    pub fn flip(&self, node: LutId, propagator: &mut Propagator) -> Flip<'_> {
        let (place, lines) = (self.problem.sites.places[node], self.problem.lines);
        let region = self.regions[place.region].get_or_init(|| self.simulate(place.region, propagator));
        Flip { change: &region.change, shows: &region.reaches_stem[place.member * lines..][..lines] }
    }

    fn simulate(&self, region: usize, propagator: &mut Propagator) -> Region {
        let (sites, lines) = (self.problem.sites, self.problem.lines);
        let members = &sites.regions[region];
        let visited = propagator.run(&self.baseline, &[Force::new(members[0], lines, |_, value| !value)]);
        self.problem.spend(visited + 4 * members.len());
        let change = Change::between(&self.mismatches, &self.mismatches_after(propagator));
        let mut reaches_stem = Vec::with_capacity(members.len() * lines);
        reaches_stem.extend_from_slice(&change.matters);
        for &member in &members[1..] {
            let reader = sites.circuit.logic.readers(member)[0];
            let of_reader = sites.places[reader].member * lines;
            for (line, passes) in self.baseline.sensitivity(member, reader).into_iter().enumerate() {
                reaches_stem.push(reaches_stem[of_reader + line] & passes);
            }
        }
        Region { change, reaches_stem }
    }
}

/// A go/no-go log has one bit for each test: whether any output differs.
fn judged(evidence: &Evidence, differing: Counter) -> Counter {
    if !evidence.is_go_no_go() {
        return differing;
    }
    let mismatch = |(line, fails): (usize, Line)| (fails ^ evidence.failing[line]) & evidence.all[line];
    Counter::of(differing.nonzero().enumerate().map(mismatch).collect())
}

impl Flip<'_> {
    /// The most mismatches that a defect at the node can remove: it flips the node in just the tests in which that
    /// helps.
    pub fn best_gain(self) -> isize {
        match self.shows.iter().zip(&self.change.helps).any(|(&shows, &helps)| (shows & helps).any()) {
            true => self.change.gain(|line| self.shows[line] & self.change.helps[line]),
            false => 0,
        }
    }
}
