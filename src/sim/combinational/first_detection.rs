//! Fault grading: the first vector that detects each fault, with the flip-flops cut.
//!
//! Vectors are taken 512 at a time, and a fault is dropped once it is detected. One fault of each equivalence class is
//! simulated. When few are left, the network is built again without the sites of the others. Threads take consecutive
//! ranges of vectors and their findings are joined in order, so the result is the very first vector on any number of
//! threads.

use rand::Rng;
use rayon::prelude::*;

use crate::error::Result;
use crate::fault::{Equivalents, Part};
use crate::index::{InputId, LutId};
use crate::netlist::Logic;
use crate::sim::Run;
use crate::sim::propagate::network::Network;
use crate::sim::propagate::observability::Observability;
use crate::simd::{Bits, Kernel, Line};
use crate::workload::Vectors;
use crate::workload::vectors::{INPUTS_PER_GENERATOR, generator, weight};

/// The most blocks that a thread takes before it learns which faults the others have dropped.
const BLOCKS_PER_TURN: u64 = 64;
/// The bytes that the threads' values may take together, though one thread always runs.
const WORKER_MEMORY: usize = 1 << 30;

/// The values of some inputs in the 512 vectors from `first`, a multiple of 64.
pub(in crate::sim) fn input_lines(vectors: Vectors, inputs: impl Iterator<Item = InputId>, first: u64) -> Vec<Line> {
    let mut drawn: Option<(u32, [Line; INPUTS_PER_GENERATOR as usize])> = None;
    let line = |(rank, input): (usize, InputId)| match vectors {
        // One at a time, each input would run its generator from the start.
        Vectors::Random { seed, probabilities } if weight(probabilities, input).is_none() => {
            let stream = input.0 / INPUTS_PER_GENERATOR;
            drawn.take_if(|(known, _)| *known != stream);
            let (_, lines) = drawn.get_or_insert_with(|| (stream, fair_lines(seed, stream, first)));
            lines[(input.0 % INPUTS_PER_GENERATOR) as usize]
        }
        _ => Line(std::array::from_fn(|word| vectors.word(input, rank, first / 64 + word as u64))),
    };
    inputs.enumerate().map(line).collect()
}

/// Those of all inputs that share a generator.
fn fair_lines(seed: u64, stream: u32, first: u64) -> [Line; INPUTS_PER_GENERATOR as usize] {
    let mut generators: [_; Line::WORDS] =
        std::array::from_fn(|word| generator(seed, stream.into(), first / 64 + word as u64));
    std::array::from_fn(|_| Line(generators.each_mut().map(Rng::next_u64)))
}

/// For each fault alone, the first of the run's vectors that shows it at an output.
///
/// The run's progress advances by its vectors, and is planned here.
pub(crate) fn first_detections(logic: &Logic, faults: &[Part<LutId>], run: &Run) -> Result<Vec<Option<u64>>> {
    let outputs = logic.outputs().iter().map(|&(_, node)| node);
    let equivalents = Equivalents::new(logic, outputs.clone());
    let mut live = equivalents.distinct(faults.iter().copied());

    let (mut firsts, mut next) = (vec![None; equivalents.len()], run.range.start);
    run.progress.plan(run.len());
    while !live.is_empty() && next < run.range.end {
        // With fewer faults, more of the logic folds away.
        let network = Network::new(logic, live.iter().map(|&(node, _)| node), outputs.clone());
        let rebuild_at = if 8 * live.len() > network.len() { live.len() / 3 } else { 0 };
        let threads = rayon::current_num_threads().min(WORKER_MEMORY / Observability::bytes(&network)).max(1);
        let mut workers: Vec<Option<Observability>> = (0..threads).map(|_| None).collect();
        while live.len() > rebuild_at && next < run.range.end {
            let so_far = (next - run.range.start) / Line::BITS;
            let share = (so_far / (4 * threads as u64)).clamp(1, BLOCKS_PER_TURN) * Line::BITS;
            let end = run.range.end.min(next.saturating_add(share * threads as u64));
            let turn = |(thread, observability): (usize, &mut Option<_>)| {
                let start = end.min(next + share * thread as u64);
                if start == end {
                    return Vec::new();
                }
                let ends = outputs.clone().map(|node| network.id_of(node));
                let observability = observability.get_or_insert_with(|| Observability::new(&network, ends));
                let run = Run { range: start..end.min(start + share), ..*run };
                run.tuning.level.run(Turn { logic, network: &network, observability, live: &live, run })
            };
            let found: Vec<Vec<(Part<LutId>, u64)>> = workers.par_iter_mut().enumerate().map(turn).collect();
            for (fault, vector) in found.into_iter().flatten() {
                firsts[Equivalents::index(fault)].get_or_insert(vector);
            }
            live.retain(|&fault| firsts[Equivalents::index(fault)].is_none());
            run.progress.advance(end - std::mem::replace(&mut next, end))?;
        }
    }
    run.progress.advance(run.range.end - next)?;
    Ok(faults.iter().map(|&fault| firsts[Equivalents::index(equivalents.of(fault))]).collect())
}

/// One thread's share of the vectors.
struct Turn<'a, 'n> {
    logic: &'a Logic,
    network: &'a Network,
    observability: &'a mut Observability<'n>,
    live: &'a [Part<LutId>],
    run: Run<'a>,
}

impl Kernel for Turn<'_, '_> {
    type Output = Vec<(Part<LutId>, u64)>;

    #[inline(always)]
    fn run<V: Bits>(self) -> Self::Output {
        let Turn { logic, network, observability, live, run } = self;
        let (mut live, mut found) = (live.to_vec(), Vec::new());
        for first in run.range.clone().step_by(Line::LANES) {
            let valid = V::load(&Line::between(0, (run.range.end - first).min(Line::BITS) as usize));
            observability.simulate::<V>(&input_lines(
                run.vectors,
                logic.inputs().iter().map(|&(input, _)| input),
                first,
            ));
            for &(node, effect) in &live {
                let id = network.id_of(node);
                observability.ask(id, observability.activating::<V>(id, effect) & valid);
            }
            observability.answer::<V>();
            let mut kept = 0;
            for index in 0..live.len() {
                let (node, effect) = live[index];
                let id = network.id_of(node);
                let shown = observability.activating::<V>(id, effect) & observability.may_show::<V>(id) & valid;
                if shown.any() {
                    found.extend(shown.line().lanes().next().map(|lane| (live[index], first + lane as u64)));
                } else {
                    live[kept] = live[index];
                    kept += 1;
                }
            }
            live.truncate(kept);
        }
        found
    }
}
