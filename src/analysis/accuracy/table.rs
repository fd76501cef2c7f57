//! The rows of one circuit for one number of faults.

use std::borrow::Cow;

use super::measures::Tallies;
use super::{AccuracyOptions, AccuracyRow, ErrorMeasure, OR_MODEL};
use crate::analysis::combinations;
use crate::error::Result;
use crate::formats::table::model::Predicted;
use crate::index::{Id, OutputId};
use crate::model::{Outputs, Rules};
use crate::netlist::{Lists, NodeId};
use crate::solve::{Answer, ShareCounter, Shares, Solver};
use crate::stats::{Basis, Estimate, Tally};

/// Sets of several faults whose values are in memory at once.
const SETS_AT_ONCE: usize = 4096;

/// The true EPPs of single gates: held for all tables if they fit, and else found when they are needed.
pub(super) struct Singles<'a> {
    pub gates: &'a [NodeId],
    pub held: Option<Vec<Answer>>,
}

impl Singles<'_> {
    /// Of the gates of these sets, in a row.
    fn of(&self, solver: &Solver, sets: &[Vec<usize>]) -> Result<Vec<Cow<'_, Answer>>> {
        let members = sets.iter().flatten();
        Ok(match &self.held {
            Some(held) => members.map(|&gate| Cow::Borrowed(&held[gate])).collect(),
            None => {
                let faults = members.map(|&gate| [self.gates[gate]]).collect();
                solver.answer(&faults)?.faults.into_iter().map(Cow::Owned).collect()
            }
        })
    }

    /// The true values of each set, those of each gate of a set of several, and whether the former are all exact.
    fn answers(&self, solver: &Solver, sets: &[Vec<usize>], any: Option<OutputId>) -> Result<([Shares; 2], bool)> {
        let has_several = sets.iter().any(|set| set.len() > 1);
        solver.effort.progress.plan((1 + u64::from(has_several)) * sets.len() as u64);
        let stage = || solver.effort.portion(sets.len() as u64);
        let mut truths = self.of(&Solver { effort: &stage(), ..*solver }, sets)?;
        let mut alone = Vec::new();
        if has_several {
            let together = Solver { effort: &stage(), ..*solver }.answer(&self.faults(sets))?;
            alone = std::mem::replace(&mut truths, together.faults.into_iter().map(Cow::Owned).collect());
        }
        let is_exact =
            truths.iter().flat_map(|truth| estimates(truth, any)).all(|(_, epp)| epp.basis() == Basis::Exact);
        let values = |answers: Vec<Cow<Answer>>| {
            answers.iter().map(|own| estimates(own, any).map(|(output, epp)| (output, epp.value()))).collect()
        };
        Ok(([truths, alone].map(values), is_exact))
    }

    fn faults(&self, sets: &[Vec<usize>]) -> Lists<NodeId> {
        sets.iter().map(|set| set.iter().map(|&gate| self.gates[gate])).collect()
    }
}

/// Where a model's values come from.
pub(super) enum Source {
    Rules(Box<Rules>),
    /// The user's, by gate. The gates of a set are taken to show independently.
    Own(Vec<Predicted>),
    /// The same, with the true values of the gates.
    Or,
}

pub(super) struct Judged {
    pub name: Cow<'static, str>,
    pub source: Source,
}

impl Judged {
    /// Whether it is the user's, and gives some gate a larger EPP.
    pub fn exceeds(&self, most: f64) -> bool {
        let exceeds = |gate: &Predicted| gate.outputs.iter().map(|own| own.1).chain(gate.any).any(|epp| epp > most);
        matches!(&self.source, Source::Own(gates) if gates.iter().any(exceeds))
    }

    pub fn has_outputs(&self) -> bool {
        !matches!(&self.source, Source::Own(gates) if gates.iter().all(|gate| gate.outputs.is_empty()))
    }

    fn has_any(&self) -> bool {
        !matches!(&self.source, Source::Own(gates) if gates.iter().any(|gate| gate.any.is_none()))
    }
}

pub(super) fn table<'a>(
    solver: &Solver<'_>,
    netlist: &'a crate::netlist::Netlist,
    options: &AccuracyOptions,
    (singles, mut shares, models): (&Singles, Option<ShareCounter>, &[Judged]),
    size: usize,
) -> Result<Vec<AccuracyRow<'a>>> {
    let sets = combinations::choose(singles.gates.len(), size, options.sets, options.seed);
    let or = (size > 1).then(|| Judged { name: OR_MODEL.into(), source: Source::Or });
    let models = Vec::from_iter(models.iter().chain(&or));
    // `*` is judged as one more output, for the sake of a model that has nothing else.
    let outputs = netlist.scan_outputs();
    let any = models.iter().any(|model| !model.has_outputs()).then(|| OutputId::new(outputs.len()));
    let mut tallies = vec![Tallies::new(outputs.len() + 1, options.error); models.len()];
    let (mut is_exact, wanted) = (true, if shares.is_some() { Outputs::Notable } else { Outputs::All });
    // Each set is modelled, injected gate by gate, and if it has several, injected as a whole.
    solver.effort.progress.plan(((options.models.len() + size.min(2)) * sets.len()) as u64);
    let batches = sets
        .chunks(SETS_AT_ONCE)
        .flat_map(|sets| solver.batches(&singles.faults(sets)).into_iter().map(move |batch| &sets[batch]));
    for sets in batches {
        let faults = singles.faults(sets);
        let effort = &solver.effort.portion((size.min(2) * sets.len()) as u64);
        let ([truths, alone], are_exact) = match &mut shares {
            Some(shares) => (shares.count(&faults, &effort.progress)?, shares.is_exact),
            None => singles.answers(&Solver { effort, ..*solver }, sets, any)?,
        };
        is_exact &= are_exact;
        for (model, tallies) in models.iter().zip(&mut tallies) {
            let truths = truths.iter().map(|truth| truth.iter().copied());
            match &model.source {
                Source::Rules(rules) => {
                    for (own, truth) in rules
                        .errors_at(&faults, solver.effect, wanted, &solver.effort.progress)?
                        .into_iter()
                        .zip(truths)
                    {
                        tallies.add(own.outputs.into_iter().chain(any.zip(Some(own.any))), truth);
                    }
                }
                Source::Own(gates) => {
                    let of_gate = |&gate: &usize| gates[gate].outputs.iter().copied().chain(any.zip(gates[gate].any));
                    sets.iter().zip(truths).for_each(|(set, truth)| tallies.add(set.iter().flat_map(of_gate), truth));
                }
                Source::Or => {
                    for (first, truth) in (0..).step_by(size).zip(truths) {
                        tallies.add((first..first + size).flat_map(|member| alone[member].iter().copied()), truth);
                    }
                }
            }
        }
    }

    let all_sets = sets.len() as f64 == combinations::total(singles.gates.len(), size);
    let reference = if is_exact { Basis::Exact } else { Basis::MonteCarlo };
    let row = |output: Option<&'a str>, model: &Judged, (tally, samples): (Tally, u64)| {
        let [mean, std, min, max] = match tally.statistics() {
            // At one output, a correlation is one number.
            [mean, ..] if options.error == ErrorMeasure::Rank && output.is_some() => {
                [mean, f64::NAN, f64::NAN, f64::NAN]
            }
            statistics => statistics,
        };
        let (circuit, model, sets) = (netlist.name(), model.name.clone(), sets.len());
        AccuracyRow { circuit, output, faults: size, model, mean, std, min, max, samples, sets, all_sets, reference }
    };
    let (mut rows, mut pooled, mut at_any) = (Vec::new(), Vec::new(), Vec::new());
    for (model, tallies) in models.into_iter().zip(tallies) {
        let mut tallies = tallies.finish();
        at_any.extend(tallies.pop().filter(|_| any.is_some() && model.has_any()).map(|own| row(Some("*"), model, own)));
        if model.has_outputs() {
            let all = tallies.iter().fold(Tally::EMPTY, |all, (own, _)| all.merged(own));
            pooled.push(row(None, model, (all, all.count())));
            rows.extend(outputs.iter().zip(tallies).map(|(output, own)| row(Some(&output.name), model, own)));
        }
    }
    Ok([rows, pooled, at_any].concat())
}

/// With that at `*`, if `any` gives it a position.
fn estimates(answer: &Answer, any: Option<OutputId>) -> impl Iterator<Item = (OutputId, Estimate)> {
    answer.outputs.iter().copied().chain(any.zip(Some(answer.any)))
}
