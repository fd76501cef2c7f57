//! How often sites are 1 without a fault, under the workload of a prediction.

use super::PredictOptions;
use crate::error::Result;
use crate::fault::{FaultList, FaultModel, FaultSite};
use crate::netlist::{Editor, Function, GateKind, Netlist, Node, Output};
use crate::solve::{Counter, Effort, Method, Question, Span, solve};
use crate::stats::Notes;
use crate::workload::{Conditions, Observer, Workload};

/// For each fault that has one site.
///
/// Each site gets a buffer that is a new output. Stuck at 0, that shows just where the site is 1, so the engines that
/// find EPPs measure it, on any workload and exactly where they can.
pub(super) fn signal_probabilities(
    netlist: &Netlist,
    faults: &FaultList,
    options: &PredictOptions,
) -> Result<Vec<Option<f64>>> {
    let mut editor = Editor::new(netlist);
    let buffer = Node::Gate(editor.type_of(Function::primitive(GateKind::Buf, 1)));
    let sites = faults.sets().filter(|set| set.len() == 1).map(|set| set[0].net());
    let probes = Vec::from_iter(sites.map(|net| editor.add(buffer, &[net], net)));
    editor.outputs.extend(probes.iter().map(|&node| Output { name: String::new(), node }));
    let (netlist, effort) = (&editor.finish(), options.effort()?);

    let conditions =
        &Conditions { observe: Vec::new(), ignore: Vec::new(), check: false, ..options.conditions.clone() };
    let method = if effort.method.model().is_some() { Method::Auto } else { effort.method };
    let question = Question {
        netlist,
        workload: Workload { conditions, ..options.workload() },
        observer: &Observer { per_output: false, ..Observer::new(netlist, conditions, options.cycles.is_none())? },
        span: options.span()?.map(|span| Span { observed: 1, ..span }),
        faults: &FaultList::new(FaultModel::StuckAt0, probes.iter().map(|&probe| [FaultSite::Net(probe)])),
        effort: &Effort { method, counter: Counter::default(), ..effort },
    };
    // The prediction itself has told what this run would.
    let mut answers = solve(&question, &mut Notes::default())?.faults.into_iter();
    Ok(faults
        .sets()
        .map(|set| (set.len() == 1).then(|| answers.next()).flatten().map(|answer| answer.any.value()))
        .collect())
}
