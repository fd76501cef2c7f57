//! What the names of tops mean: `gate`, `initiator/sequence`, and either with `@phase`.

use super::reach::Reachable;
use super::walk::Walker;
use super::{Limits, Sequences, Subject};
use crate::error::{Error, ErrorKind, Remedy, Result, did_you_mean};
use crate::index::ids;
use crate::progress::Progress;
use crate::tree::FaultTree;
use crate::tree::model::risk::{Initiator, Model, Phase};

/// Each phase with its name, which follows that of its alignment where two are called alike.
fn named_phases(model: &Model) -> Vec<(String, usize, &Phase)> {
    let all = model.alignments.iter().enumerate().flat_map(|(at, of)| of.phases.iter().map(move |phase| (at, phase)));
    let mut counts = foldhash::HashMap::<&str, usize>::default();
    all.clone().for_each(|(_, phase)| *counts.entry(&phase.name).or_default() += 1);
    let name = |(at, phase): (usize, &Phase)| match counts[phase.name.as_str()] {
        1 => phase.name.clone(),
        _ => format!("{}.{}", model.alignments[at].name, phase.name),
    };
    all.map(|(at, phase)| (name((at, phase)), at, phase)).collect()
}

fn check_alignments(model: &Model) -> Result<()> {
    model.alignments.iter().find_map(|alignment| alignment.fault.clone()).map_or(Ok(()), Err)
}

/// The names of the phases of all alignments. Each can follow the name of a top event, as in `top@phase`.
pub fn phases(tree: &FaultTree) -> Result<Vec<String>> {
    check_alignments(&tree.model)?;
    Ok(named_phases(&tree.model).into_iter().map(|(name, ..)| name).collect())
}

pub(crate) fn phase<'a>(tree: &'a FaultTree, name: &str) -> Result<&'a Phase> {
    let (model, all) = (&tree.model, named_phases(&tree.model));
    let in_full = |at: usize, phase: &Phase| format!("{}.{}", model.alignments[at].name, phase.name);
    if let Some(&(_, at, phase)) = all.iter().find(|(own, at, phase)| own == name || in_full(*at, phase) == name) {
        return model.alignments[at].fault.clone().map_or(Ok(phase), Err);
    }
    check_alignments(model)?;
    let hint = did_you_mean(name, all.iter().map(|(name, ..)| name.as_str()));
    Err(Error::input(format!("{} has no phase `{name}`{hint}", tree.netlist.name())))
}

/// The phases that get a row: the wanted one, or all. `None` stands for a model without any.
pub(crate) fn phases_shown(tree: &FaultTree, wanted: Option<&str>) -> Result<Vec<Option<String>>> {
    let names = match wanted {
        Some(name) => phase(tree, name).map(|_| vec![name.to_owned()])?,
        None => phases(tree)?,
    };
    Ok(if names.is_empty() { vec![None] } else { names.into_iter().map(Some).collect() })
}

pub(crate) fn in_phase(name: &str, phase: Option<&str>) -> String {
    phase.map_or_else(|| name.to_owned(), |phase| format!("{name}@{phase}"))
}

/// A name and its phase.
fn split<'n>(tree: &FaultTree, name: &'n str) -> (&'n str, Option<&'n str>) {
    let parts = name.rsplit_once('@').filter(|_| !tree.model.alignments.is_empty() && tree.find_top(name).is_none());
    parts.map_or((name, None), |(top, phase)| (top, Some(phase)))
}

/// Whether `name` stands for this sequence: by itself, after its initiating event, or as all of that event's.
pub(crate) fn is_meant(name: &str, initiator: &Initiator, sequence: &str) -> bool {
    name == sequence || name == initiator.name || name.split_once('/') == Some((&initiator.name, sequence))
}

/// The initiating events that can lead to a sequence that `name` stands for. There is at least one.
pub(crate) fn initiators_of<'a>(tree: &'a FaultTree, name: &str) -> Result<Vec<&'a Initiator>> {
    let model = &tree.model;
    let (mut found, mut known, mut fault) = (Vec::new(), Vec::new(), None);
    for initiator in model.initiators.as_ref().map_err(Clone::clone)? {
        if name.split_once('/').is_some_and(|(own, _)| own != initiator.name) {
            known.push(initiator.name.clone());
            continue;
        }
        match Reachable::of(model, [initiator.start]) {
            Ok(reach) => {
                let names: Vec<String> = reach.names(model).into_iter().map(|(_, name)| name).collect();
                found.extend(names.iter().any(|sequence| is_meant(name, initiator, sequence)).then_some(initiator));
                known.extend(names);
            }
            Err(error) => fault = fault.or(Some(error)),
        }
    }
    match (&found[..], fault) {
        ([], Some(error)) => Err(error),
        ([], None) if known.is_empty() => Err(tree.top(name).err().unwrap_or_else(|| no_initiator(tree))),
        ([], None) => {
            let hint = did_you_mean(name, known.iter().map(String::as_str).chain(tree.netlist.gates()));
            let what = if tree.find_top(name).is_some() { "sequence" } else { "gate or sequence" };
            Err(Error::input(format!("{} has no {what} `{name}`{hint}", tree.netlist.name())))
        }
        _ => Ok(found),
    }
}

/// The error for a model without an initiating event. A mistake in its event trees may be the cause, and is told first.
pub(crate) fn no_initiator(tree: &FaultTree) -> Error {
    let fault = Reachable::of(&tree.model, ids(tree.model.routines.len())).err();
    fault.unwrap_or_else(|| Error::input(format!("{} has no initiating event with an event tree", tree.netlist.name())))
}

pub(crate) fn no_path(name: &str) -> Error {
    Error::input(format!("no path ends in `{name}`: it links to another event tree, or a condition keeps all from it"))
}

impl<'a> Subject<'a> {
    pub fn named(tree: &'a FaultTree, name: &str, limits: Limits) -> Result<Subject<'a>> {
        // The limits are needed only while it is found, so the subject may outlive them.
        let Subject { expressions, events, terms, is_rewritten, .. } = Subject::found(tree, name, limits)?;
        Ok(Subject { tree, expressions, events, terms, is_rewritten })
    }

    fn found(tree: &'a FaultTree, name: &str, limits: Limits<'a>) -> Result<Subject<'a>> {
        let (name, in_phase) = split(tree, name);
        let phase = in_phase.map(|name| phase(tree, name)).transpose()?;
        if let Some(gate) = tree.find_top(name) {
            if phase.is_none() && tree.model.substitutions.is_empty() {
                return Ok(Subject::of_gate(tree, gate));
            }
            let mut walker = Walker::new(tree, phase, limits)?;
            let path = walker.gate(gate)?;
            return walker.subject(&[path]);
        }
        let several = || Error::input(format!("`{name}` stands for several sequences; name one as initiator/sequence"));
        let [initiator] = initiators_of(tree, name)?[..] else { return Err(several()) };
        let mut sequences = Sequences::of(tree, initiator, phase, limits)?;
        let names = sequences.names();
        let meant: Vec<usize> = (0..names.len()).filter(|&at| is_meant(name, initiator, &names[at])).collect();
        match meant[..] {
            [] => Err(no_path(name)),
            [only] => sequences.subject(only),
            _ => Err(several()),
        }
    }
}

/// The top event of a question: a gate or a sequence, perhaps in a phase. Make it from its name, or by a [`Selection`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Top {
    label: String,
    name: String,
}

impl<Name: AsRef<str> + ?Sized> From<&Name> for Top {
    fn from(name: &Name) -> Top {
        Top { label: name.as_ref().to_owned(), name: name.as_ref().to_owned() }
    }
}

impl Top {
    /// The same top, under another name in the rows of a result.
    pub fn labelled(self, label: impl Into<String>) -> Top {
        Top { label: label.into(), ..self }
    }

    /// Its full name, with its phase.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its name in the rows of a result. That leaves out the phase if the selection chose one for all tops.
    pub fn label(&self) -> &str {
        &self.label
    }

    /// Runs `solve` on its subject. If a limit is reached, the error says at which top.
    pub(crate) fn solve<'a, T>(
        &self,
        tree: &'a FaultTree,
        limits: Limits,
        solve: impl FnOnce(&Subject<'a>) -> Result<T>,
    ) -> Result<T> {
        let named = |error: Error| if error.kind() == ErrorKind::Limit { error.within(&self.label) } else { error };
        Subject::named(tree, &self.name, limits).and_then(|subject| solve(&subject)).map_err(named)
    }
}

/// Which top events to analyse. The default is all of them, each in every phase.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Selection {
    /// Gates, sequences as `[initiating_event/]sequence`, or initiating events for all their sequences.
    pub names: Vec<String>,
    /// The only phase to apply.
    pub phase: Option<String>,
}

/// All top events, in that phase or else in each.
impl From<Option<&str>> for Selection {
    fn from(phase: Option<&str>) -> Selection {
        Selection::new(Vec::new(), phase.map(String::from))
    }
}

impl Selection {
    /// The tops of these names or else all, in this phase or else in each.
    pub fn new(names: Vec<String>, phase: Option<String>) -> Selection {
        Selection { names, phase }
    }

    /// The top events that it stands for. There is at least one. `budget` limits the search of the event trees, as
    /// that of a question does.
    pub fn tops(&self, tree: &FaultTree, budget: u64, progress: &Progress) -> Result<Vec<Top>> {
        choose(tree, &self.names, self.phase.as_deref(), Limits { budget, progress })
    }
}

fn choose(tree: &FaultTree, tops: &[String], wanted: Option<&str>, limits: Limits) -> Result<Vec<Top>> {
    let names: Vec<&str> = tree.tops().filter(|_| tops.is_empty()).chain(tops.iter().map(String::as_str)).collect();
    if names.is_empty() {
        check_alignments(&tree.model)?;
        let cause =
            format!("{} has no gate, and so no top event; `tree sequences` is for event trees", tree.netlist.name());
        return Err(Error::input(cause).or(Remedy::With("top", "name a sequence")));
    }
    let mut chosen = Vec::new();
    for name in names {
        let ((name, own), before) = (split(tree, name), chosen.len());
        if own.is_some() && wanted.is_some() {
            return Err(Error::options(format!("`{name}` is given two phases")).or(Remedy::LeaveOut("phase")));
        }
        for shown in phases_shown(tree, own.or(wanted))? {
            for top in expanded(tree, name, shown.as_deref(), limits)? {
                let name = in_phase(&top, shown.as_deref());
                chosen.push(Top { label: if wanted.is_some() { top } else { name.clone() }, name });
            }
        }
        if chosen.len() == before {
            return Err(no_path(name));
        }
    }
    Ok(chosen)
}

/// The gate, or the full name of each sequence, that `name` stands for.
fn expanded(tree: &FaultTree, name: &str, in_phase: Option<&str>, limits: Limits) -> Result<Vec<String>> {
    if tree.find_top(name).is_some() {
        return Ok(vec![name.to_owned()]);
    }
    let (phase, mut found) = (in_phase.map(|name| phase(tree, name)).transpose()?, Vec::new());
    for initiator in initiators_of(tree, name)? {
        let names = Sequences::of(tree, initiator, phase, limits)?.names();
        let meant = names.iter().filter(|sequence| is_meant(name, initiator, sequence));
        found.extend(meant.map(|sequence| format!("{}/{sequence}", initiator.name)));
    }
    Ok(found)
}
