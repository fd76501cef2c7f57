//! The circuit with some defects beside the log: which bits still mismatch, and what a flip of each node would mend.

use std::sync::OnceLock;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use super::counter::{Change, Counter};
use crate::diagnosis::evidence::Evidence;
use crate::diagnosis::evidence::sites::Sites;
use crate::error::Result;
use crate::index::LutId;
use crate::sim::{Board, Force, Ripple, Spreading};
use crate::simd::{Bits, Level, Line};

/// What all contexts of one diagnosis share.
pub(crate) struct Bench<'a> {
    pub evidence: &'a Evidence<'a>,
    pub sites: &'a Sites<'a>,
    pub lines: usize,
    /// By output, its logged value. In a go/no-go log, its healthy one.
    logged: Vec<Vec<Line>>,
    work: AtomicU64,
}

impl<'a> Bench<'a> {
    pub fn new(evidence: &'a Evidence<'a>, sites: &'a Sites<'a>) -> Self {
        let (rig, mut logged) = (evidence.rig.as_ref().expect("the log has inputs"), evidence.wrong.clone());
        for &(output, node) in evidence.circuit.logic.outputs() {
            logged[output].iter_mut().enumerate().for_each(|(line, value)| *value = *value ^ rig.value(node, line));
        }
        Bench { evidence, sites, lines: evidence.layout.lines, logged, work: AtomicU64::new(0) }
    }

    /// In nodes visited; a long log counts as several.
    pub fn work(&self) -> u64 {
        self.work.load(Relaxed)
    }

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
    pub bench: &'a Bench<'a>,
    pub board: Board<'a>,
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
    pub fn new(bench: &'a Bench<'a>, forces: Vec<Force>) -> Result<Self> {
        let (evidence, logic) = (bench.evidence, &bench.sites.circuit.logic);
        let board = Board::new(logic, bench.lines, &evidence.inputs, forces)?;
        bench.spend(logic.len());
        let first_copy =
            |known: &Vec<Line>| known.iter().zip(&evidence.all).map(|(&known, &all)| known & all).collect();
        let (mut known, mut hidden): (Vec<Vec<Line>>, _) = (evidence.known.iter().map(first_copy).collect(), 0);
        if let Some(inputs) = &evidence.unknown_inputs {
            bench.spend(4 * logic.len());
            for (&(output, _), unknown) in logic.outputs().iter().zip(board.unknown_outputs(inputs, Spreading::ByValue))
            {
                for (known, unknown) in known[output].iter_mut().zip(unknown) {
                    hidden += (*known & unknown).count();
                    *known = *known & !unknown;
                }
            }
        }
        let (mut differing, mut differing_at) = (Counter::new(bench.lines, known.len()), vec![0; logic.len()]);
        for &(output, node) in logic.outputs() {
            for (line, &value) in board.value(node).iter().enumerate() {
                let differs = (value ^ bench.logged[output][line]) & known[output][line];
                differing.step(line, differs, Line::ZERO);
                differing_at[node] += differs.count();
            }
        }
        let mismatches = judged(evidence, differing.clone());
        let regions = (0..bench.sites.regions.len()).map(|_| OnceLock::new()).collect();
        Ok(Context { bench, board, known, hidden, differing, differing_at, mismatches, regions })
    }

    /// Each test's mismatches after a ripple on this board.
    pub fn mismatches_after(&self, ripple: &Ripple) -> Counter {
        let (bench, mut differing) = (self.bench, self.differing.clone());
        Level::best().run(
            #[inline(always)]
            || {
                for &node in ripple.changed() {
                    for &output in &bench.sites.circuit.outputs_at[node] {
                        let (before, after) = (self.board.value(node), ripple.value(&self.board, node));
                        let (known, logged) = (&self.known[output], &bench.logged[output]);
                        for line in 0..bench.lines {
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
        judged(bench.evidence, differing)
    }

    /// By region, a bound on the mismatches that a defect in it can mend.
    pub fn reach(&self) -> Vec<usize> {
        let (reached, total) = (&self.bench.sites.outputs_reached, self.mismatches.total());
        match self.bench.evidence.is_go_no_go() {
            true => vec![total; reached.len()],
            false => reached.iter().map(|outputs| outputs.iter().map(|&node| self.differing_at[node]).sum()).collect(),
        }
    }

    pub fn flip(&self, node: LutId, ripple: &mut Ripple) -> Flip<'_> {
        let (place, lines) = (self.bench.sites.places[node], self.bench.lines);
        let region = self.regions[place.region].get_or_init(|| self.simulate(place.region, ripple));
        Flip { change: &region.change, shows: &region.reaches_stem[place.member * lines..][..lines] }
    }

    fn simulate(&self, region: usize, ripple: &mut Ripple) -> Region {
        let (sites, lines) = (self.bench.sites, self.bench.lines);
        let members = &sites.regions[region];
        let visited = ripple.run(&self.board, &[Force::new(members[0], lines, |_, value| !value)]);
        self.bench.spend(visited + 4 * members.len());
        let change = Change::between(&self.mismatches, &self.mismatches_after(ripple));
        let mut reaches_stem = Vec::with_capacity(members.len() * lines);
        reaches_stem.extend_from_slice(&change.matters);
        for &member in &members[1..] {
            let reader = sites.circuit.logic.readers(member)[0];
            let of_reader = sites.places[reader].member * lines;
            for (line, passes) in self.board.sensitivity(member, reader).into_iter().enumerate() {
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
    /// The mismatches that it mends at best, by acting wherever that helps.
    pub fn best_gain(self) -> isize {
        match self.shows.iter().zip(&self.change.helps).any(|(&shows, &helps)| (shows & helps).any()) {
            true => self.change.gain(|line| self.shows[line] & self.change.helps[line]),
            false => 0,
        }
    }
}
