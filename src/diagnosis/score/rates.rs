//! For the method `bayes`: the probability that each suspect's fault shows, at any output and at each.
//!
//! These EPPs are one minus the false-negative rates. They come from fault injection on the log's own tests or on
//! random vectors, or from an analytic model. Each source comes with a [`Spread`], which says how far its rates may be
//! off.

use super::spread::Spread;
use crate::analysis::{PredictOptions, predict};
use crate::diagnosis::GateId;
use crate::diagnosis::evidence::Evidence;
use crate::diagnosis::evidence::rows::Rows;
use crate::diagnosis::options::{Behaviour, DiagnoseOptions};
use crate::error::{Result, Warning};
use crate::fault::FaultModel;
use crate::index::OutputId;
use crate::sim::{Detections, Run, count_each};
use crate::solve::Method;
use crate::workload::{Vectors, substream};

/// Keeps the sample apart from the tests that `inject` makes of the same seed.
const SAMPLE_STREAM: u64 = 2;

/// One suspect with one behaviour.
#[derive(Clone)]
pub(super) struct Epps {
    pub any: f64,
    /// At each output that it has a path to, in their order.
    pub outputs: Vec<(OutputId, f64)>,
}

pub(super) struct Rates {
    pub behaviours: Vec<Behaviour>,
    /// By suspect and then by behaviour.
    pub epps: Vec<Vec<Epps>>,
    pub spread: Spread,
    pub warnings: Vec<Warning>,
}

impl Rates {
    pub fn new(rows: &Rows, behaviours: &[Behaviour], spread: Spread) -> Self {
        Rates {
            behaviours: behaviours.to_vec(),
            epps: vec![Vec::new(); rows.suspects.len()],
            spread,
            warnings: Vec::new(),
        }
    }
}

/// The spread of an analytic model.
pub(super) fn spread_of(method: Method) -> Spread {
    if matches!(method, Method::Deterministic | Method::Cop) { Spread::MODELLED } else { Spread::ROUGH }
}

/// Injected on the log's own tests if it has their inputs, and else on random ones.
pub(super) fn on_own_tests(
    evidence: &Evidence,
    rows: &Rows,
    behaviours: &[Behaviour],
    options: &DiagnoseOptions,
) -> Result<Rates> {
    let Some(inputs) = &evidence.log.inputs else {
        return predicted(evidence, rows, Method::MonteCarlo, behaviours, options);
    };
    let columns: Vec<Option<&[u64]>> = inputs.iter().map(|input| Some(&input.ones[..])).collect();
    let run = Run::new(Vectors::Given(&columns), 0..evidence.log.tests as u64, &options.progress);
    injected(evidence, rows, &run, evidence.log.tests as u64, behaviours, options)
}

/// By an analytic model, or else injected on random vectors.
pub(super) fn predicted(
    evidence: &Evidence,
    rows: &Rows,
    method: Method,
    behaviours: &[Behaviour],
    options: &DiagnoseOptions,
) -> Result<Rates> {
    if method.model().is_none() {
        let random = Vectors::Random { seed: substream(options.seed, SAMPLE_STREAM), probabilities: &[] };
        let run = Run::new(random, 0..options.vectors, &options.progress);
        return injected(evidence, rows, &run, options.vectors, behaviours, options);
    }
    let mut rates = Rates::new(rows, behaviours, spread_of(method));
    for behaviour in behaviours {
        let epps = modelled(evidence, rows, method, behaviour.fault_model(), options)?;
        rates.epps.iter_mut().zip(epps).for_each(|(all, own)| all.push(own));
    }
    Ok(rates)
}

/// By suspect.
pub(super) fn modelled(
    evidence: &Evidence,
    rows: &Rows,
    method: Method,
    fault_model: FaultModel,
    options: &DiagnoseOptions,
) -> Result<Vec<Epps>> {
    let progress = options.progress.clone();
    let asked = PredictOptions { method, fault_model, per_output: true, progress, ..Default::default() };
    let answers = predict(evidence.circuit.netlist, &asked)?.answers.faults;
    let of_suspect = |&gate: &GateId| {
        let outputs = answers[gate].outputs.iter().map(|(output, epp)| (*output, epp.value())).collect();
        Epps { any: answers[gate].any.value(), outputs }
    };
    Ok(rows.suspects.iter().map(of_suspect).collect())
}

fn injected(
    evidence: &Evidence,
    rows: &Rows,
    run: &Run,
    vectors: u64,
    behaviours: &[Behaviour],
    options: &DiagnoseOptions,
) -> Result<Rates> {
    let sites = evidence.circuit.nodes(&rows.suspects);
    let mut rates = Rates::new(rows, behaviours, Spread::of_sample(vectors as f64));
    options.progress.plan(vectors.saturating_mul((sites.len() * behaviours.len()) as u64));
    let share = |hits: u64| hits as f64 / vectors as f64;
    for behaviour in behaviours {
        let detections = count_each(&evidence.circuit.logic, &sites, behaviour.effect().activation(), run)?;
        for (epps, Detections { any, outputs }) in rates.epps.iter_mut().zip(detections) {
            let outputs = outputs.into_iter().map(|(output, hits)| (output, share(hits))).collect();
            epps.push(Epps { any: share(any), outputs });
        }
    }
    Ok(rates)
}
