//! The method `bayes` on a circuit: candidates ranked by how well their false-negative rates fit the log.
//!
//! It needs no inputs in the log. A gate's false-negative rate (FNR) is the probability that its fault does not show in
//! a test. The candidates are the minimal sets of gates that reach every failed output, and larger sets that fit
//! better. A stuck gate keeps its value for the whole log, so the likelihood is computed for each stuck value and then
//! averaged.

use foldhash::HashMap;
use rayon::prelude::*;

use super::fit::{Counted, Profile};
use super::prior::ln_site;
use super::{barinel, rates, spread, table};
use crate::diagnosis::SuspectId;
use crate::diagnosis::candidates::hitting;
use crate::diagnosis::candidates::supersets::{self, Member};
use crate::diagnosis::evidence::Evidence;
use crate::diagnosis::evidence::rows::Rows;
use crate::diagnosis::options::{Behaviour, DiagnoseOptions, Fnrs};
use crate::diagnosis::ranked::{Candidate, Found, ln_sum};
use crate::error::Result;
use crate::index::LutId;

/// A set of suspects in rising order, and the logarithm of its weight.
pub(crate) struct Weighed {
    pub set: Vec<SuspectId>,
    pub weight: f64,
    /// The position of each one's likeliest behaviour, if they have any.
    likeliest: Vec<usize>,
}

impl Weighed {
    pub fn new(set: &[SuspectId], weight: f64) -> Self {
        Weighed { set: set.to_vec(), weight, likeliest: Vec::new() }
    }

    pub fn members(&self) -> Vec<Member> {
        self.set.iter().zip(&self.likeliest).map(|(&suspect, &behaviour)| Member { suspect, behaviour }).collect()
    }

    pub fn candidate(self, rows: &Rows, behaviours: &[Behaviour]) -> Candidate {
        let gates = self.set.iter().map(|&suspect| rows.suspects[suspect]).collect();
        Candidate::new(gates, self.likeliest.iter().map(|&at| behaviours[at]).collect(), self.weight)
    }
}

pub(super) fn weigh_all(
    sets: &[Vec<SuspectId>],
    options: &DiagnoseOptions,
    weigh: impl Fn(&[SuspectId]) -> Weighed + Sync,
) -> Result<Vec<Weighed>> {
    options.progress.plan(sets.len() as u64);
    sets.par_iter().map(|set| options.progress.advance(1).map(|()| weigh(set))).collect()
}

/// The one likelihood and prior of all candidates.
pub(crate) struct Scorer {
    pub counted: Counted,
    /// By suspect and then by behaviour.
    pub profiles: Vec<Vec<Profile>>,
    pub ln_site: f64,
}

impl Scorer {
    pub fn profile(&self, member: Member) -> &Profile {
        &self.profiles[member.suspect][member.behaviour]
    }

    /// Averages the likelihood over all ways to give each suspect a behaviour.
    fn weigh(&self, set: &[SuspectId]) -> Weighed {
        let behaviours = self.profiles[0].len();
        let (mut choice, mut likeliest) = (vec![0; set.len()], Vec::new());
        let (mut total, mut best) = (f64::NEG_INFINITY, f64::NEG_INFINITY);
        loop {
            let mut chosen = set.iter().zip(&choice).map(|(&suspect, &at)| &self.profiles[suspect][at]);
            let last = chosen.next_back().expect("a candidate is not empty");
            let misfit = self.counted.misfit(&self.counted.joined(chosen), last, f64::INFINITY);
            let ln_likelihood = self.counted.ln_likelihood(misfit);
            total = ln_sum(total, ln_likelihood);
            if ln_likelihood > best {
                (best, likeliest) = (ln_likelihood, choice.clone());
            }
            let Some(next) = choice.iter().rposition(|&at| at + 1 < behaviours) else { break };
            choice[next] += 1;
            choice[next + 1..].fill(0);
        }
        let weight = total + set.len() as f64 * (self.ln_site - (behaviours as f64).ln());
        Weighed { set: set.to_vec(), weight, likeliest }
    }
}

pub(crate) fn of_circuit(evidence: &Evidence, rows: &Rows, options: &DiagnoseOptions) -> Result<Found> {
    let behaviours = Behaviour::of(Some(options.fault_model.unwrap_or_default()));
    let rates = match &options.fnrs {
        Fnrs::Estimate => return barinel::of_circuit(rows, options),
        Fnrs::Table(given) => table::completed(evidence, rows, given, options)?,
        Fnrs::Predicted(method) => rates::predicted(evidence, rows, *method, behaviours, options)?,
        Fnrs::Auto => rates::on_own_tests(evidence, rows, behaviours, options)?,
    };
    let counted = Counted::new(evidence, rates.spread);
    let (ln_paths, nodes) = (spread::ln_paths(&evidence.circuit.logic), evidence.circuit.nodes(&rows.suspects));
    let of_suspect =
        |(epps, &node): (&Vec<_>, &LutId)| epps.iter().map(|epps| counted.profile(epps, ln_paths[node])).collect();
    let profiles = rates.epps.par_iter().zip(&nodes).map(of_suspect).collect();
    let scorer = Scorer { counted, profiles, ln_site: ln_site(rows.gates, options) };

    let promises = supersets::promises(&scorer);
    let minimal = hitting::minimal_sets(rows, &promises, options)?;
    let mut weighed = weigh_all(&minimal.sets, options, |set| scorer.weigh(set))?;
    let mut further = supersets::search(&scorer, rows, &weighed, options)?;
    let mut weights: HashMap<Vec<SuspectId>, f64> = HashMap::default();
    if !further.is_empty() {
        let listed: foldhash::HashSet<_> = minimal.sets.iter().collect();
        further.retain(|set| !listed.contains(set));
    }
    // A gate whose fault hardly ever shows could join any set without harming its fit. So a larger set is kept only if
    // it outweighs each of its subsets with one gate less.
    for larger in weigh_all(&further, options, |set| scorer.weigh(set))? {
        let parts = (0..larger.set.len()).map(|at| [&larger.set[..at], &larger.set[at + 1..]].concat());
        let mut weight_of = |part| *weights.entry(part).or_insert_with_key(|part| scorer.weigh(part).weight);
        if parts.filter(|part| hitting::hits_all(rows, part)).all(|part| weight_of(part) < larger.weight) {
            weighed.push(larger);
        }
    }
    let mut found = minimal.found(weighed.into_iter().map(|one| one.candidate(rows, &rates.behaviours)).collect());
    found.warnings.extend(rates.warnings);
    Ok(found)
}
