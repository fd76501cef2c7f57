//! Why one site's EPP is what it is.

use std::borrow::Cow;

use super::{PredictOptions, predict};
use crate::boolean::{Exposer, Exposure};
use crate::error::{Error, ErrorKind, Result};
use crate::fault::{Effect, FaultSite};
use crate::harness::Harness;
use crate::index::Id;
use crate::model::Model;
use crate::netlist::{Logic, Netlist, NodeId};
use crate::solve::{Answer, Method, Profile, Solver};
use crate::stats::Notes;
use crate::workload::Vectors;

const SAT_CONFLICTS: u64 = 200_000;
/// A model that is off by less than this at a gate is not worth a mention.
const NOTABLE_GAP: f64 = 0.01;

pub(crate) struct Propagation<'a> {
    /// With what is observed as its outputs.
    pub netlist: Cow<'a, Netlist>,
    pub notes: Notes,
    pub site: NodeId,
    /// The name of the pin that `site` stands for, if it does.
    pub pin: Option<String>,
    /// The method of the options first, then the others that can answer.
    pub answers: Vec<(Method, Answer)>,
    /// The vectors that the rest was measured on, and whether those are all that there are.
    pub vectors: (u64, bool),
    /// The site and what it reaches, each with the probability that it is wrong while the fault is active.
    pub cone: Vec<(NodeId, f64)>,
    /// The gates at which an active fault ends, with the probability of that; the largest first.
    pub masking: Vec<(NodeId, f64)>,
    pub misleading: Vec<Misleading>,
    /// `By` has the values of scan inputs, by position.
    pub exposure: Exposure,
}

/// A gate at which the deterministic model goes wrong even with the true errors on its pins.
pub(crate) struct Misleading {
    pub gate: NodeId,
    pub modelled: f64,
    pub measured: f64,
    /// Its pins that the fault reaches. With one, it is the values of the others that depend on the error.
    pub wrong_pins: usize,
}

pub(crate) fn explain<'a>(netlist: &'a Netlist, name: &str, options: &PredictOptions) -> Result<Propagation<'a>> {
    if !options.conditions.only.is_empty() || !options.conditions.exclude.is_empty() {
        return Err(Error::options("one site is explained, so there are none to select or exclude"));
    }
    let (effort, observer, mut notes) =
        (options.effort()?, options.observer(netlist)?, Notes::assuming(netlist.assumptions()));
    let cut = options.workload().cut(netlist, &mut notes)?;
    let stimulus = cut.stimulus(netlist)?;
    observer.note_macros(netlist, &mut notes);
    let (site, effect) = (FaultSite::find(netlist, name)?, Effect::from(options.fault_model));
    let pin = matches!(site, FaultSite::Pin(_)).then(|| site.name(netlist).into_owned());
    let harness = Harness::compared(netlist, &[site], &observer, &stimulus);
    let (original, site, netlist) = (netlist, harness.node(site), &*harness.netlist);
    let solver = Solver { netlist, stimulus: &stimulus, effect, per_output: true, effort: &effort };
    let mut answers: Vec<(Method, Answer)> = Vec::new();
    for method in [options.method, Method::Auto, Method::MonteCarlo].into_iter().chain(Method::MODELS) {
        if answers.iter().all(|&(known, _)| known != method) {
            match predict(
                original,
                &PredictOptions {
                    method,
                    fault_sets: vec![vec![name.to_owned()]],
                    per_output: true,
                    ..options.clone()
                },
            ) {
                Ok(mut prediction) => answers.push((method, prediction.answers.faults.remove(0))),
                Err(error) if matches!(error.kind(), ErrorKind::Limit | ErrorKind::Options) && !answers.is_empty() => {}
                Err(error) => return Err(error),
            }
        }
    }

    let all = 1_u64
        .checked_shl(netlist.scan_inputs().len() as u32)
        .filter(|&all| all <= options.vectors && stimulus.probabilities().is_empty());
    let (vectors, count) = match (stimulus.count(), all) {
        (None, Some(all)) => (Vectors::All, all),
        (given, _) => (stimulus.vectors(options.seed), given.unwrap_or(options.vectors)),
    };
    let profile = solver.profile(site, vectors, count)?;
    let share = |counts: &[u64], node: NodeId| counts[node.index()] as f64 / profile.wrong[site.index()].max(1) as f64;
    let mut masking: Vec<(NodeId, f64)> =
        profile.cone.iter().map(|&node| (node, share(&profile.masked, node))).collect();
    masking.retain(|&(_, share)| share > 0.0);
    masking.sort_by(|one, other| other.1.total_cmp(&one.1));
    Ok(Propagation {
        site,
        pin,
        notes,
        answers,
        vectors: (count, !matches!(vectors, Vectors::Random { .. })),
        cone: profile.cone.iter().map(|&node| (node, share(&profile.wrong, node))).collect(),
        masking,
        misleading: misleading(&solver, &profile, |node| share(&profile.wrong, node)),
        exposure: match &profile.exposed_by {
            Some(vector) => Exposure::By(vector.iter().copied().enumerate().collect()),
            None => search(netlist, site, effect),
        },
        netlist: harness.netlist,
    })
}

fn misleading(solver: &Solver, profile: &Profile, error_at: impl Fn(NodeId) -> f64) -> Vec<Misleading> {
    let Ok(rules) = solver.rules(Model::Deterministic) else {
        return Vec::new();
    };
    let at_gate = |&gate: &NodeId| {
        let errors: Vec<f64> = solver.netlist.pins(gate).iter().map(|&pin| error_at(pin)).collect();
        let wrong_pins = errors.iter().filter(|&&error| error > 0.0).count();
        Misleading { gate, modelled: rules.gate_error(gate, &errors), measured: error_at(gate), wrong_pins }
    };
    let gap = |gate: &Misleading| (gate.modelled - gate.measured).abs();
    let mut gates: Vec<Misleading> =
        profile.cone[1..].iter().map(at_gate).filter(|gate| gap(gate) >= NOTABLE_GAP).collect();
    gates.sort_by(|one, other| gap(other).total_cmp(&gap(one)));
    gates
}

/// Asks a SAT solver about all inputs, whatever the workload.
fn search(netlist: &Netlist, site: NodeId, effect: Effect) -> Exposure {
    let logic = Logic::whole(netlist);
    let Some(node) = logic.node_map(netlist.node_count())[site.index()] else {
        return Exposure::Never;
    };
    match Exposer::new(&logic, &vec![0.5; logic.inputs().len()]).expose(&[node], effect, SAT_CONFLICTS).0 {
        Exposure::By(values) => {
            Exposure::By(values.into_iter().map(|(index, value)| (logic.inputs()[index].0.index(), value)).collect())
        }
        other => other,
    }
}
