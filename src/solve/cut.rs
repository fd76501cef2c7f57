//! EPPs with the flip-flops cut, and what the cut cannot see.

use super::{Answers, Effort, Method, Question, Solver, variant};
use crate::error::{Error, Remedy, Result, Warning};
use crate::fault::{Effect, FaultSite, Pin, Reader};
use crate::harness::Harness;
use crate::index::{Id, OutputId};
use crate::netlist::{Editor, Lists, Netlist, Node, NodeId, Output};
use crate::stats::{Basis, Notes};
use crate::workload::unknown::further_fills;
use crate::workload::{Cut, Observer, Stimulus};

pub(super) fn answer(question: &Question, notes: &mut Notes) -> Result<Answers> {
    let Question { netlist, workload, observer, faults, effort, .. } = *question;
    if let Some(model) = effort.method.model().filter(|_| observer.has_strobes()) {
        let cause = format!("the {model} model cannot honour a condition on what is observed");
        return Err(Error::options(cause).or(Remedy::Use("method", "auto")));
    }
    let cut = workload.cut(netlist, notes)?;
    let stimulus = cut.stimulus(netlist)?;
    check_strobes(netlist, &stimulus, observer, effort.seed)?;
    let run = |netlist: &Netlist, cut: &Cut, effort: &Effort| {
        let harness = Harness::compared(netlist, faults.sites(), observer, &stimulus);
        let nodes: Lists<NodeId> = faults.sets().map(|set| set.iter().map(|&site| harness.node(site))).collect();
        let (stimulus, per_output) = (&cut.stimulus(netlist)?, observer.per_output);
        Solver { netlist: &harness.netlist, stimulus, effect: faults.effect, per_output, effort }.answer(&nodes)
    };
    let words = stimulus.count().unwrap_or(effort.vectors).div_ceil(64);
    let fills = further_fills(cut.open_sources(), netlist, words as f64 * faults.len() as f64);
    effort.progress.plan_runs(1 + fills.len());
    let effort_of = |run: &str| {
        Effort { progress: effort.progress.next_run(), ..effort.clone() }.for_variant(variant(
            cut.has_found_resets,
            observer,
            run,
        ))
    };
    let mut answers = run(netlist, &cut, &effort_of(""))?;
    for ones in &fills {
        answers.span(&run(&ones.netlist(netlist), &cut.filled(ones), &effort_of(&ones.name()))?);
    }
    answers.note_unknown(notes);

    let exits = Exits::new(netlist, observer);
    let escaping =
        faults.sets().zip(&mut answers.faults).filter(|(sites, _)| sites.iter().any(|&site| exits.has(site)));
    let mut unknown = 0;
    for (_, answer) in escaping {
        answer.any = answer.any.with_unseen(1.0);
        unknown += usize::from(answer.any.basis() == Basis::Unknown);
    }
    exits.warn(unknown, notes);
    Ok(answers)
}

/// The ways on which an error leaves the cut model unseen: clock pins, and next states and pins of macros that are
/// not observed.
pub(crate) struct Exits<'a> {
    netlist: &'a Netlist,
    /// By node: whether it has a path to a flip-flop's clock pin. A latch's enable is part of its next state.
    to_clocks: Vec<bool>,
    /// By scan output: whether it is such a way.
    is_exit: Vec<bool>,
    /// By node: whether it has a path to one of those.
    to_outputs: Vec<bool>,
}

impl<'a> Exits<'a> {
    pub fn new(netlist: &'a Netlist, observer: &Observer<'a>) -> Self {
        let controls = (0..netlist.flip_flops().len()).map(|position| netlist.control(position));
        let to_clocks = netlist.fan_in(controls.filter(|own| !own.is_latch).filter_map(|own| Some(own.clock?.net)));
        let mut is_seen = vec![false; netlist.node_count()];
        let always_watched = observer.watched.iter().filter(|watched| watched.strobe.is_none());
        always_watched.for_each(|watched| is_seen[watched.point.node(netlist).index()] = true);
        let (outputs, first_state) = (netlist.scan_outputs(), netlist.primary_outputs().len());
        let mut is_exit: Vec<bool> =
            (0..outputs.len()).map(|at| at >= first_state && !is_seen[outputs[at].node.index()]).collect();
        for pin in observer.unwatched_macro_pins(netlist) {
            pin.point.output().into_iter().for_each(|output| is_exit[output] = true);
        }
        let to_outputs =
            netlist.fan_in(outputs.iter().zip(&is_exit).filter(|(_, is_exit)| **is_exit).map(|(own, _)| own.node));
        Exits { netlist, to_clocks, is_exit, to_outputs }
    }

    /// Whether an error at the site can take one.
    pub fn has(&self, site: FaultSite) -> bool {
        let output = match site {
            FaultSite::Pin(Pin { reader: Reader::Output(output), .. }) => output,
            FaultSite::Pin(Pin { reader: Reader::FlipFlop(state), .. }) => {
                OutputId::new(self.netlist.primary_outputs().len() + self.netlist.flip_flop_position(state))
            }
            _ => return site.is_in(&self.to_clocks) || site.is_in(&self.to_outputs),
        };
        site.is_in(&self.to_clocks) || self.is_exit[output]
    }

    /// Tells of so many results that are unknown for this reason.
    pub fn warn(&self, results: usize, notes: &mut Notes) {
        if results > 0 {
            let cause = format!(
                "with the flip-flops cut, errors leave unseen through clock pins or through what is not observed, so the method is `unknown` in {results} of the rows"
            );
            notes.warn(Warning::new(cause).or(Remedy::With("cycles", "let predict follow them")));
        }
    }
}

/// Refuses a condition that no vector makes true.
///
/// A net that is stuck at 0 shows just where it should be 1, so the solver tells, and proves a zero where it can.
pub(crate) fn check_strobes(netlist: &Netlist, stimulus: &Stimulus, observer: &Observer, seed: u64) -> Result<()> {
    if !observer.has_strobes() {
        return Ok(());
    }
    let (mut editor, mut gates, mut known) = (Editor::new(netlist), Vec::new(), foldhash::HashSet::default());
    for (position, watched) in observer.watched.iter().enumerate() {
        if let Some((function, pins)) =
            watched.strobe.as_ref().filter(|&own| known.insert(own)).map(|own| own.as_gate())
        {
            let kind = Node::Gate(editor.type_of(function));
            gates.push((position, editor.add(kind, &pins, pins[0])));
        }
    }
    editor.outputs = gates.iter().map(|&(_, node)| Output { name: String::new(), node }).collect();
    editor.open_flip_flops();
    let effort = Effort { method: Method::Auto, vectors: 4096, seed, ..Effort::default() };
    let solver = Solver {
        netlist: &editor.finish(),
        stimulus,
        effect: Effect::Stuck(false),
        per_output: false,
        effort: &effort,
    };
    let answers = solver.answer(&gates.iter().map(|&(_, node)| [node]).collect())?.faults;
    let when = if stimulus.count().is_some() { "in the patterns" } else { "on the random inputs" };
    let silent = gates.iter().zip(answers).find(|(_, answer)| answer.any.value() == 0.0);
    silent.map_or(Ok(()), |(&(watched, _), _)| Err(observer.never_true(netlist, watched, when)))
}
