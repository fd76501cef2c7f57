//! A SAT problem whose solutions are the sets of at most `k` gates that explain some of the tests.
//!
//! Each test adds a copy of the circuit, with its inputs folded in. The copies share a variable per
//! gate that says whether it is broken, and a totalizer counts those.
//!
//! The method `consistency` uses it for sets of two gates or more, and finds single gates by simulation. It starts with
//! one failing test, simulates each solution on all tests, and adds a test that refutes it. [`encode`] also serves
//! `suggest`, which seeks new tests.

use crate::boolean::sat::{Literal, Sat};
use crate::diagnosis::evidence::Evidence;
use crate::diagnosis::options::Behaviour;
use crate::error::Result;
use crate::fault::{Effect, FaultModel};
use crate::index::{Id, LutId};
use crate::netlist::Logic;
use crate::netlist::lut::{A, B, C, compose, depends_on};
use crate::progress::Progress;
use crate::simd::Line;

/// Between two looks at the budget.
const CONFLICTS: u64 = 2000;

/// Every node's literal, for one literal per scan input. `tamper` may replace a node's.
pub(crate) fn encode(
    sat: &mut Sat,
    logic: &Logic,
    input: impl Fn(usize) -> Literal,
    mut tamper: impl FnMut(&mut Sat, LutId, Literal) -> Literal,
) -> Vec<Literal> {
    let mut given = vec![None; logic.len()];
    logic.inputs().iter().for_each(|&(position, node)| given[node] = Some(input(position.index())));
    let (mut literals, mut pins) = (Vec::with_capacity(logic.len()), Vec::new());
    for node in logic.nodes() {
        pins.clear();
        pins.extend(logic.lut(node).signals().iter().map(|&fanin| literals[fanin]));
        let healthy = given[node].unwrap_or_else(|| sat.gate(logic.lut(node).table, &pins));
        literals.push(tamper(sat, node, healthy));
    }
    literals
}

/// A node of the totalizer: `at_least[i]` is true if more than `i` of its leaves are.
struct Sum {
    leaves: usize,
    halves: Option<[usize; 2]>,
    at_least: Vec<Literal>,
}

struct Suspect {
    node: LutId,
    is_broken: Literal,
    stuck_at: Literal,
}

pub(crate) enum Outcome {
    /// Nodes in rising order, and under a fault model what each does.
    Found(Vec<LutId>, Vec<Behaviour>),
    NoMore,
    OutOfBudget,
}

pub(crate) struct Search<'a> {
    evidence: &'a Evidence<'a>,
    model: Option<FaultModel>,
    sat: Sat,
    suspects: Vec<Suspect>,
    /// Each after its halves.
    sums: Vec<Sum>,
    encoded_nodes: u64,
}

impl<'a> Search<'a> {
    /// `nodes` are in rising order, which keeps the gates of one cone together in the totalizer.
    pub fn new(evidence: &'a Evidence<'a>, nodes: &[LutId], model: Option<FaultModel>) -> Self {
        let mut sat = Sat::new();
        let suspect = |&node: &LutId| Suspect {
            node,
            is_broken: sat.variable(),
            stuck_at: match model {
                Some(FaultModel::Stuck) => sat.variable(),
                other => sat.constant(other == Some(FaultModel::StuckAt1)),
            },
        };
        let suspects: Vec<Suspect> = nodes.iter().map(suspect).collect();
        let leaf = |suspect: &Suspect| Sum { leaves: 1, halves: None, at_least: vec![suspect.is_broken] };
        let mut sums: Vec<Sum> = suspects.iter().map(leaf).collect();
        let mut level: Vec<usize> = (0..sums.len()).collect();
        while level.len() > 1 {
            let join = |pair: &[usize]| {
                let &[left, right] = pair else { return pair[0] };
                let leaves = sums[left].leaves + sums[right].leaves;
                sums.push(Sum { leaves, halves: Some([left, right]), at_least: Vec::new() });
                sums.len() - 1
            };
            level = level.chunks(2).map(join).collect();
        }
        Search { evidence, model, sat, suspects, sums, encoded_nodes: 0 }
    }

    pub fn work(&self) -> u64 {
        // A value that the solver propagates takes about as long as two nodes that are simulated.
        2 * self.sat.work() + self.encoded_nodes
    }

    pub fn add_test(&mut self, test: usize) {
        let Search { evidence, model, sat, suspects, .. } = self;
        let (logic, fault_free) = (&evidence.circuit.logic, evidence.fault_free.as_ref().expect("the log has inputs"));
        let (zero, columns) = (sat.constant(false), evidence.log.inputs.as_deref().unwrap_or_default());
        let mut upcoming = suspects.iter().peekable();
        let tamper = |sat: &mut Sat, node: LutId, healthy: Literal| {
            let Some(&Suspect { is_broken, stuck_at, .. }) = upcoming.next_if(|suspect| suspect.node == node) else {
                return healthy;
            };
            match model {
                None if evidence.failures > 1 => {
                    let inverts = sat.variable();
                    sat.require([!inverts, is_broken]);
                    sat.gate(A ^ B, &[healthy, inverts])
                }
                _ => {
                    let faulty = model.map_or(Effect::Flip, Effect::from).table();
                    // A flip needs no coin, and the order of the pins decides which of equal solutions comes first.
                    let (pins, table) = match depends_on(faulty, 0) {
                        true => (vec![healthy, is_broken], (B & faulty) | (!B & A)),
                        false => (vec![is_broken, stuck_at, healthy], (A & compose(faulty, [C, B, 0])) | (!A & C)),
                    };
                    sat.gate(table, &pins)
                }
            }
        };
        let literals = encode(sat, logic, |input| zero ^ (columns[input].get(test) == Some(true)), tamper);
        for &(output, node) in logic.outputs() {
            if let Some(is_wrong) = evidence.is_wrong(output, test) {
                let good = fault_free.value(node)[test / Line::LANES].lane(test % Line::LANES);
                sat.require([literals[node] ^ (good == is_wrong)]);
            }
        }
        self.encoded_nodes += 4 * logic.len() as u64;
    }

    /// Rules out a set and all that contain it.
    pub fn exclude(&mut self, nodes: &[LutId]) {
        let suspect = |&node: &LutId| &self.suspects[self.suspects.partition_point(|suspect| suspect.node < node)];
        self.sat.require(nodes.iter().map(|node| !suspect(node).is_broken));
    }

    /// A literal that is true if more than `size` gates are broken.
    fn more_than(&mut self, size: usize) -> Literal {
        for index in 0..self.sums.len() {
            let (below, [sum, ..]) = self.sums.split_at_mut(index) else { continue };
            let Some(halves) = sum.halves.map(|halves| halves.map(|half| &below[half].at_least)) else { continue };
            for total in sum.at_least.len() + 1..=sum.leaves.min(size + 1) {
                let reached = self.sat.variable();
                for left in total.saturating_sub(halves[1].len())..=total.min(halves[0].len()) {
                    let parts = halves.iter().zip([left, total - left]);
                    let fewer = parts.filter_map(|(half, count)| Some(!half[count.checked_sub(1)?]));
                    self.sat.require(fewer.chain([reached]));
                }
                sum.at_least.push(reached);
            }
        }
        self.sums.last().and_then(|all| all.at_least.get(size).copied()).unwrap_or(self.sat.constant(false))
    }

    /// A set of at most `size` gates, sought until `work` reaches `limit`.
    pub fn next(&mut self, size: usize, limit: u64, progress: &Progress) -> Result<Outcome> {
        let too_many = self.more_than(size);
        while self.work() < limit {
            progress.check()?;
            match self.sat.solve(&[!too_many], CONFLICTS) {
                None => {}
                Some(false) => return Ok(Outcome::NoMore),
                Some(true) => {
                    let behaviour = |suspect: &Suspect| match (self.model, self.sat.value(suspect.stuck_at)) {
                        (None | Some(FaultModel::Flip), _) => Behaviour::Flip,
                        (_, false) => Behaviour::StuckAt0,
                        (_, true) => Behaviour::StuckAt1,
                    };
                    let broken = self.suspects.iter().filter(|suspect| self.sat.value(suspect.is_broken));
                    let (nodes, behaviours) = broken.map(|suspect| (suspect.node, behaviour(suspect))).unzip();
                    return Ok(Outcome::Found(nodes, behaviours));
                }
            }
        }
        Ok(Outcome::OutOfBudget)
    }

    /// Whether it is quickly proved that no set of any size explains the tests so far.
    pub fn is_hopeless(&mut self) -> bool {
        self.sat.solve(&[], CONFLICTS) == Some(false)
    }
}
