//! Puts the question that was asked of the original to the hardened netlist.

use std::borrow::Cow;
use std::sync::Arc;

use super::gates::VOTER;
use super::twin::Twin;
use crate::analysis::ser::latched;
use crate::analysis::{Glitches, PredictOptions};
use crate::error::Result;
use crate::fault::{FaultList, FaultSite};
use crate::index::{Id, OutputId};
use crate::netlist::{Editor, Function, GateKind, Netlist, Node, NodeId};
use crate::solve::{Effort, Method, Question, solve};
use crate::stats::{Estimate, Notes};
use crate::timing::Delays;
use crate::workload::recording::{Recording, Seen};
use crate::workload::{Observer, Point, Strobe, Watched};

pub(super) struct Trial<'a> {
    netlist: Cow<'a, Netlist>,
    /// Where a fault of each node of the hardened netlist acts.
    acts_at: Vec<NodeId>,
    /// With the hardened netlist's names.
    options: PredictOptions,
    observer: Observer<'a>,
    timed: Option<(&'a Glitches, Delays)>,
}

impl<'a> Trial<'a> {
    pub fn new(
        original: &'a Netlist,
        twin: &'a Twin,
        options: &PredictOptions,
        timed: Option<(&'a Glitches, Delays)>,
    ) -> Result<Self> {
        let mut acts_at: Vec<NodeId> = twin.netlist.nodes().collect();
        let netlist = if options.cycles.is_some() {
            Cow::Borrowed(&twin.netlist)
        } else {
            Cow::Owned(tied(original, twin, &mut acts_at))
        };
        let net =
            |node| twin.net(original, node).map(|net| acts_at[net.index()]).expect("what is observed was written");
        let point = |point: Point| match point {
            Point::Net(node) => Point::Net(net(node)),
            Point::Output(output) => match output.index().checked_sub(twin.outputs.len()) {
                None => match twin.outputs[output] {
                    Point::Net(node) => Point::Net(acts_at[node.index()]),
                    port => port,
                },
                Some(position) => {
                    let first = twin.sites[original.flip_flops()[position].state.index()][0];
                    Point::Output(OutputId::new(netlist.primary_outputs().len() + netlist.flip_flop_position(first)))
                }
            },
        };
        let moved = |own: Watched<'a>| Watched {
            point: point(own.point),
            strobe: own.strobe.map(|strobe| moved(&strobe, &net)),
            ..own
        };
        let mut observer = options.observer(original)?;
        (observer.is_plain, observer.per_output) = (false, false);
        observer.watched = observer.watched.into_iter().map(moved).collect();
        Ok(Trial { options: renamed(options, original, twin), netlist, acts_at, observer, timed })
    }

    /// The probability that a fault at each of these nodes of the hardened netlist shows.
    pub fn inject(&self, sites: &[NodeId], seed: u64, notes: &mut Notes) -> Result<Vec<Estimate>> {
        let mut nodes: Vec<NodeId> = sites.iter().map(|site| self.acts_at[site.index()]).collect();
        nodes.sort_unstable();
        nodes.dedup();
        let (options, netlist) = (&self.options, &*self.netlist);
        let faults = FaultList::new(options.fault_model, nodes.iter().map(|&node| [FaultSite::Net(node)]));
        let method = if options.method.model().is_some() { Method::Auto } else { options.method };
        let (effort, span) = (Effort { method, seed, ..options.effort()? }, options.span()?);
        let question = Question {
            netlist,
            workload: options.workload(),
            observer: &self.observer,
            span,
            faults: &faults,
            effort: &effort,
        };
        let mut answers = solve(&question, notes)?;
        if let Some((glitches, delays)) = &self.timed {
            answers = latched(&question, &glitches.timing(delays), &answers, &mut Notes::default())?;
        }
        Ok(sites
            .iter()
            .map(|site| answers.faults[nodes.partition_point(|&node| node < self.acts_at[site.index()])].any)
            .collect())
    }
}

fn moved(strobe: &Strobe, net: &impl Fn(NodeId) -> NodeId) -> Strobe {
    let all = |parts: &[Strobe]| parts.iter().map(|part| moved(part, net)).collect();
    match strobe {
        Strobe::Net(node) => Strobe::Net(net(*node)),
        Strobe::Not(inner) => Strobe::Not(Box::new(moved(inner, net))),
        Strobe::All(parts) => Strobe::All(all(parts)),
        Strobe::Odd(parts) => Strobe::Odd(all(parts)),
        Strobe::Any(parts) => Strobe::Any(all(parts)),
    }
}

/// For cut flip-flops: three copies are buffers of one state, and are wrong after the edge only if two of them are.
fn tied(original: &Netlist, twin: &Twin, acts_at: &mut [NodeId]) -> Netlist {
    let (hardened, mut editor) = (&twin.netlist, Editor::new(&twin.netlist));
    let buffer = Node::Gate(editor.type_of(Function::primitive(GateKind::Buf, 1)));
    let majority = Node::Glue(editor.type_of(super::gates::function_of(VOTER.table, &[0, 1, 2])));
    let triples =
        original.flip_flops().iter().map(|own| &twin.sites[own.state.index()]).filter(|copies| copies.len() == 3);
    for copies in triples.clone() {
        copies.iter().for_each(|copy| acts_at[copy.index()] = editor.add(buffer, &copies[..1], *copy));
    }
    let seen = |node: &NodeId| acts_at[node.index()];
    for node in hardened.nodes().filter(|&node| hardened.pins(node).iter().any(|pin| seen(pin) != *pin)) {
        editor.rewire(node, hardened.pins(node).iter().map(seen).collect());
    }
    editor.flip_flops.iter_mut().for_each(|own| own.next = seen(&own.next));
    let mut is_kept = vec![true; hardened.flip_flops().len()];
    for copies in triples {
        let positions = [0, 1, 2].map(|copy| hardened.flip_flop_position(copies[copy]));
        editor.flip_flops[positions[0]].next =
            editor.add(majority, &positions.map(|at| editor.flip_flops[at].next), copies[0]);
        (is_kept[positions[1]], is_kept[positions[2]]) = (false, false);
    }
    editor.flip_flops =
        editor.flip_flops.iter().zip(&is_kept).filter_map(|(&own, is_kept)| is_kept.then_some(own)).collect();
    editor.controls =
        editor.controls.iter().zip(&is_kept).filter_map(|(&own, is_kept)| is_kept.then_some(own)).collect();
    editor.finish()
}

/// Over cycles, a waveform's flip-flop starts and checks all three copies.
fn renamed(options: &PredictOptions, original: &Netlist, twin: &Twin) -> PredictOptions {
    let names = |name: &str| -> Vec<String> {
        let copies = original.find(name).map_or(&[][..], |node| &twin.sites[node.index()]);
        copies.iter().map(|&copy| twin.netlist.name_of(copy).to_owned()).collect()
    };
    let rename = |name: &mut String| names(name).into_iter().take(1).for_each(|own| *name = own);
    let mut options = options.clone();
    options.input_probabilities.iter_mut().for_each(|(name, _)| rename(name));
    options.conditions.resets.iter_mut().for_each(|reset| rename(&mut reset.net));
    options.conditions.clocks.iter_mut().for_each(|clock| rename(&mut clock.net));
    let Some(patterns) = &mut options.patterns else { return options };
    patterns.columns.iter_mut().for_each(|(name, _)| rename(name));
    let Some(recording) = patterns.recording.as_mut().map(Arc::<Recording>::make_mut) else { return options };
    recording.unknown.iter_mut().chain(recording.steps.iter_mut().flatten()).for_each(|(name, _)| rename(name));
    let ports: foldhash::HashMap<&str, &Point> = original.outputs().zip(&twin.outputs).collect();
    let copies = |seen: Seen| {
        let own = match ports.get(&*seen.node_name) {
            _ if seen.is_state => names(&seen.node_name),
            Some(&&Point::Output(output)) => vec![twin.netlist.primary_outputs()[output].name.clone()],
            _ => Vec::new(),
        };
        own.into_iter()
            .take(if options.cycles.is_some() { 3 } else { 1 })
            .map(move |node_name| Seen { node_name, ..seen.clone() })
    };
    recording.seen = std::mem::take(&mut recording.seen).into_iter().flat_map(copies).collect();
    options
}
