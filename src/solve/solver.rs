//! The EPPs of faults on nodes, within one cycle, by the engine that suits the method.

use super::sample::Sampled;
use super::{Answer, Answers, Effort, Method, refine, sample};
use crate::error::{ErrorKind, Result};
use crate::fault::{Activation, Effect};
use crate::model::{Model, Rules};
use crate::netlist::{Lists, Netlist, NodeId};
use crate::sim::{self, Profile};
use crate::stats::{Basis, Estimate};
use crate::workload::{Stimulus, Vectors};

/// Vectors times nodes.
const SMALL_WEIGHTED_CIRCUIT: f64 = (1 << 24) as f64;

/// The usual shares of the time under `auto`.
const SAMPLING: u64 = 7000;
const REFINING: u64 = 3000;

/// What stays the same for all faults of a run.
#[derive(Clone, Copy)]
pub(crate) struct Solver<'a> {
    pub netlist: &'a Netlist,
    pub stimulus: &'a Stimulus<'a>,
    pub effect: Effect,
    pub per_output: bool,
    pub effort: &'a Effort,
}

impl Solver<'_> {
    /// The EPPs of each set of faults, by the method of the effort.
    pub(crate) fn answer(&self, faults: &Lists<NodeId>) -> Result<Answers> {
        if let Some(answers) = self.exact_if_small_and_weighted(faults)? {
            return Ok(answers);
        }
        self.check_memory(faults)?;
        let is_refined = self.effort.method == Method::Auto;
        let whole = self.effort.progress.stage(faults.len() as u64);
        let effort = &Effort { progress: whole, ..self.effort.clone() };
        effort.progress.plan(SAMPLING + if is_refined { REFINING } else { 0 });
        let Sampled { mut answers, is_lean } =
            Solver { effort: &effort.portion(SAMPLING), ..*self }.unrefined(faults)?;
        if is_refined {
            refine::refine(&Solver { effort: &effort.portion(REFINING), ..*self }, faults, &mut answers, is_lean)?;
        }
        Ok(answers)
    }

    fn unrefined(&self, faults: &Lists<NodeId>) -> Result<Sampled> {
        match self.effort.method.model() {
            Some(model) => self.modelled(model, faults).map(Sampled::from),
            None if faults.items().len() == faults.len() && faults.items().is_sorted_by(|one, next| one < next) => {
                self.of_one_size(faults)
            }
            None => self.size_by_size(faults),
        }
    }

    /// The injector cannot weigh all vectors as it runs them, so on such a circuit `auto` asks the BDDs instead.
    pub(super) fn is_small_and_weighted(&self) -> bool {
        let work = self.netlist.node_count() as f64 * 2_f64.powi(self.netlist.scan_inputs().len().min(64) as i32);
        self.effort.method == Method::Auto
            && !self.stimulus.probabilities().is_empty()
            && work <= SMALL_WEIGHTED_CIRCUIT
    }

    fn exact_if_small_and_weighted(&self, faults: &Lists<NodeId>) -> Result<Option<Answers>> {
        if !self.is_small_and_weighted() {
            return Ok(None);
        }
        let effort = Effort { method: Method::Exact, ..self.effort.clone() };
        match (Solver { effort: &effort, ..*self }).answer(faults) {
            Err(error) if error.kind() == ErrorKind::Limit => Ok(None),
            answers => answers.map(Some),
        }
    }

    pub(crate) fn rules(&self, model: Model) -> Result<Rules> {
        let uses_signals = self.effect.activation() != Activation::Always;
        Rules::new(self.netlist, model, self.effort.signals, &self.stimulus.signal_probabilities(), uses_signals)
    }

    fn modelled(&self, model: Model, faults: &Lists<NodeId>) -> Result<Answers> {
        let effort = self.effort;
        let basis = match model {
            Model::Deterministic => Basis::Deterministic,
            Model::TruthTable => Basis::TruthTable,
            Model::Topological => Basis::Topological,
            Model::Cop => Basis::Cop,
        };
        effort.progress.plan(faults.len() as u64);
        let errors = self.rules(model)?.errors(faults, self.effect, self.per_output, &effort.progress)?;
        let answers = errors.into_iter().map(|errors| Answer {
            any: Estimate::unbounded(errors.any, basis),
            outputs: errors
                .outputs
                .into_iter()
                .map(|(output, error)| (output, Estimate::unbounded(error, basis)))
                .collect(),
        });
        Ok(Answers { faults: answers.collect(), vectors: 0 })
    }

    /// For distinct sets of equal size.
    fn of_one_size(&self, faults: &Lists<NodeId>) -> Result<Sampled> {
        match faults.iter().next().map(<[NodeId]>::len) {
            None => Ok(Sampled::default()),
            Some(1) => sample::single_faults(self, faults.items()),
            Some(size) => sample::fault_sets(self, faults, size).map(Sampled::from),
        }
    }

    fn size_by_size(&self, faults: &Lists<NodeId>) -> Result<Sampled> {
        let mut distinct: Vec<&[NodeId]> = faults.iter().collect();
        distinct.sort_by_key(|&set| (set.len(), set));
        distinct.dedup();
        self.effort.progress.plan(distinct.len() as u64);
        let (mut all, mut is_lean) = (Answers::default(), false);
        for sets in distinct.chunk_by(|one, other| one.len() == other.len()) {
            let solver = Solver { effort: &self.effort.portion(sets.len() as u64), ..*self };
            let sampled = solver.of_one_size(&sets.iter().map(|set| set.iter().copied()).collect())?;
            all.faults.extend(sampled.answers.faults);
            all.vectors = all.vectors.max(sampled.answers.vectors);
            is_lean |= sampled.is_lean;
        }
        let answer = |set: &[NodeId]| {
            all.faults[distinct.partition_point(|&other| (other.len(), other) < (set.len(), set))].clone()
        };
        Ok(Sampled { answers: Answers { faults: faults.iter().map(answer).collect(), vectors: all.vectors }, is_lean })
    }

    /// Where the error of one fault goes and where it is masked, in the first `count` of these vectors.
    pub fn profile(&self, site: NodeId, vectors: Vectors, count: u64) -> Result<Profile> {
        sim::profile(self.netlist, site, self.effect.activation(), vectors, count, &self.effort.progress)
    }
}
