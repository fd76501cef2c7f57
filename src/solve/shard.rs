//! Jobs and their counts as bytes, for other processes and for checkpoints.
//!
//! A packed job is read only by the same version, so it is the live types as they are. Names and counts are stored in
//! checkpoints, and change only with that format's version: they are plain numbers here, or are in `records`.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::job::{Faults, Job};
use super::records::{self, CountsRecord, bytes_of};
use crate::error::{Error, Result};
use crate::index::LutId;
use crate::netlist::Logic;
use crate::progress::Progress;
use crate::sim::{Cycles, Detections};
use crate::workload::Vectors;

const VERSION: &str = env!("CARGO_PKG_VERSION");

/// The version of the approximation, in the names of its jobs. It must be raised with any change to the windows, the
/// cuts or the lowering.
const APPROXIMATION: u64 = 1;

/// [`Vectors`] that own their data.
#[derive(Serialize, Deserialize)]
enum Source {
    Random { seed: u64, probabilities: Vec<f64> },
    All,
    Given(Vec<Option<Vec<u64>>>),
}

impl Source {
    fn of(vectors: Vectors) -> Self {
        match vectors {
            Vectors::Random { seed, probabilities } => Source::Random { seed, probabilities: probabilities.to_vec() },
            Vectors::All => Source::All,
            Vectors::Given(columns) => {
                Source::Given(columns.iter().map(|column| column.map(<[u64]>::to_vec)).collect())
            }
        }
    }
}

pub(crate) fn pack(job: &Job, vectors: Vectors) -> Vec<u8> {
    bytes_of(&(VERSION, job, Source::of(vectors)))
}

/// Tells a job from the others of the same netlist and settings.
pub(crate) fn name(job: &Job, vectors: Vectors) -> Vec<u8> {
    // Clocks and dumped states are in no checkpoint's manifest, so such a job is its own name.
    if let Job::Inject { logic, faults, effect, per_output } = job
        && let Faults::OverCycles { ref sets, ref owners, polarities, ref timeline, count, timing, is_plain: false } =
            *faults
    {
        let cycles = Cycles { timeline, owners, count, effect: *effect, timing, polarities, per_output: *per_output };
        return records::job_over_cycles(logic, sets, cycles, vectors);
    }
    // Sets can be alike once their dead gates are left out, and still differ in their polarities.
    let (kind, logic, sets, trials_or_seed): (_, &Logic, Vec<&[LutId]>, _) = match job {
        Job::Inject { logic, faults: Faults::Single(sites), .. } => ("faults", logic, sites.chunks(1).collect(), 0),
        Job::Inject { logic, faults: Faults::Approximated(sites, _), .. } => {
            ("guessed", logic, sites.chunks(1).collect(), APPROXIMATION)
        }
        Job::Inject { logic, faults: Faults::Checked(sites, _), .. } => {
            ("checked", logic, sites.chunks(1).collect(), APPROXIMATION)
        }
        Job::Inject {
            logic,
            faults: Faults::Sets(sets, polarities) | Faults::OverCycles { sets, polarities, .. },
            ..
        } => ("sets", logic, sets.iter().map(Vec::as_slice).collect(), polarities.trials()),
        Job::Inject { logic, faults: Faults::Shared(sets), .. } => {
            ("shared", logic, sets.iter().map(Vec::as_slice).collect(), 0)
        }
        Job::Disturb { logic, seed, .. } => ("noise", logic, Vec::new(), *seed),
        Job::Evaluate(..) => return bytes_of(&"event"),
    };
    let in_netlist = |set: &[LutId]| set.iter().filter_map(|&site| Some(logic.origin(site)?.index())).collect();
    let sets: Vec<Vec<usize>> = sets.into_iter().map(in_netlist).collect();
    // The numbering of all vectors depends on which inputs there are.
    let inputs = matches!(vectors, Vectors::All).then(|| Vec::from_iter(logic.inputs().iter().map(|input| input.0)));
    bytes_of(&(kind, sets, inputs, trials_or_seed))
}

/// The work of one vector, very roughly, in nodes of a single-fault injection.
pub(crate) fn cost(job: &Job) -> u64 {
    let (nodes, passes) = match job {
        Job::Inject { logic, faults: Faults::Single(_), per_output, .. } => (logic.len(), 1 + u64::from(*per_output)),
        Job::Inject { logic, faults: Faults::Approximated(..), .. } => (logic.len(), 1),
        Job::Inject { logic, faults: Faults::Checked(..), .. } => (logic.len(), 16),
        Job::Inject { logic, faults: Faults::Sets(sets, polarities), .. } => {
            (logic.len(), 1 + sets.len() as u64 * polarities.trials() / 64)
        }
        Job::Inject { logic, faults: Faults::OverCycles { sets, polarities, count, .. }, .. } => {
            (logic.len(), (1 + sets.len() as u64 * polarities.trials() / 64).saturating_mul(u64::from(*count)))
        }
        Job::Inject { logic, faults: Faults::Shared(sets), .. } => (logic.len(), 1 + sets.len() as u64 / 64),
        Job::Disturb { logic, .. } => (logic.len() + 1000, 1),
        Job::Evaluate(formula, _) => (formula.nodes(), 32),
    };
    passes.saturating_mul(nodes as u64).max(1)
}

/// The counts of a packed job on a range of its vectors, which starts at a multiple of 64.
pub(crate) fn count(packed: &[u8], range: Range<u64>, progress: &Progress) -> Result<Vec<u8>> {
    let other_build =
        |_| Error::input("this job comes from another build of errprop; install the same on all machines");
    let (version, rest): (&str, _) = postcard::take_from_bytes(packed).map_err(other_build)?;
    if version != VERSION {
        return Err(Error::input(format!("a worker has errprop {VERSION}, and the client {version}; they must agree")));
    }
    if range.is_empty() || !range.start.is_multiple_of(64) {
        return Err(Error::options("a shard has at least one vector, and starts at a multiple of 64"));
    }
    let (job, source): (Job, Source) = postcard::from_bytes(rest).map_err(other_build)?;
    let columns: Vec<Option<&[u64]>>;
    let vectors = match &source {
        Source::Random { seed, probabilities } => Vectors::Random { seed: *seed, probabilities },
        Source::All => Vectors::All,
        Source::Given(owned) => {
            columns = owned.iter().map(Option::as_deref).collect();
            Vectors::Given(&columns)
        }
    };
    Ok(bytes_of(&Vec::from_iter(job.count(vectors, range, progress)?.into_iter().map(CountsRecord::from))))
}

/// The sum of a job's shards so far.
pub(crate) struct Total {
    faults: usize,
    sums: Option<Vec<Detections>>,
}

impl Total {
    pub fn of(job: &Job) -> Self {
        Total { faults: job.len(), sums: None }
    }

    pub fn add(&mut self, shard: &[u8]) -> Result<()> {
        let same_outputs = |(one, other): (&Detections, &Detections)| {
            one.outputs.iter().map(|output| output.0).eq(other.outputs.iter().map(|output| output.0))
        };
        let fits = |counts: &Vec<Detections>| {
            counts.len() == self.faults && self.sums.iter().flatten().zip(counts).all(same_outputs)
        };
        let records = postcard::from_bytes::<Vec<CountsRecord>>(shard).ok();
        let counts = records.map(|records| records.into_iter().map(Detections::from).collect()).filter(fits);
        let counts: Vec<Detections> = counts.ok_or_else(|| Error::input("a shard holds the counts of another job"))?;
        match &mut self.sums {
            Some(sums) => sums.iter_mut().zip(&counts).for_each(|(sum, count)| sum.add(count)),
            None => self.sums = Some(counts),
        }
        Ok(())
    }

    pub fn finish(self) -> Result<Vec<Detections>> {
        self.sums.ok_or_else(|| Error::input("no shard was counted"))
    }
}

#[cfg(test)]
mod tests {
    use std::sync::{Arc, Mutex};

    use proptest::prelude::*;

    use super::*;
    use crate::netlist::generate;
    use crate::solve::Counter;
    use crate::testing::{FAULT_MODELS, seeded};
    use crate::tree::{FaultTree, ProbabilityMethod, ProbabilityOptions, probability};
    use crate::{Method, Patterns, PredictOptions, ReliabilityOptions, predict, reliability};

    /// Counts the packed job in shards of that many words, the last first.
    fn in_shards(words: usize) -> Counter {
        Counter::elsewhere(Box::new(move |job, vectors, range, _, _| {
            let (packed, mut total) = (pack(job, vectors), Total::of(job));
            for start in Vec::from_iter(range.clone().step_by(64 * words)).into_iter().rev() {
                total.add(&count(&packed, start..range.end.min(start + 64 * words as u64), &Progress::new())?)?;
            }
            total.finish()
        }))
    }

    proptest! {
        #![proptest_config(seeded(64))]

        #[test]
        fn shards_add_up_to_the_whole(
            seed: u64, words in 1..9_usize, vectors in 1..1500_u64, per_output: bool, set_size in 0..9_usize,
            fault_model in proptest::sample::select(&FAULT_MODELS[..]),
            method in proptest::sample::select(vec![Method::Auto, Method::MonteCarlo]),
            cycles in proptest::option::of(2..4_u32), workload in 0..3,
        ) {
            let netlist = generate::random(seed, 6, 3, 30);
            let gates: Vec<String> = netlist.gates().map(String::from).collect();
            let fault_sets = gates.chunks(set_size.max(1)).take(set_size.min(3)).map(<[String]>::to_vec).collect();
            let mut patterns = Patterns::new(netlist.scan_inputs().iter().map(|&node| netlist.name_of(node)));
            for vector in 0..300 {
                patterns.push(&Vec::from_iter((0..9).map(|bit| crate::workload::substream(seed, vector) >> bit & 1 == 1))).unwrap();
            }
            let patterns = (workload == 1).then_some(patterns);
            let input_probabilities = Vec::from_iter((workload == 2).then(|| ("a0".to_owned(), 0.2)));

            let here = PredictOptions {
                method, fault_model, fault_sets, per_output, vectors, cycles, seed, warm_up: 3,
                patterns: patterns.clone(), input_probabilities: input_probabilities.clone(), ..Default::default()
            };
            let rows = |options| Vec::from_iter(predict(&netlist, &options).unwrap().rows());
            prop_assert_eq!(rows(PredictOptions { counter: in_shards(words), ..here.clone() }), rows(here));

            let (method, gate_error) = (Method::MonteCarlo, 0.01);
            let here = ReliabilityOptions {
                method, gate_error, vectors: Some(vectors), seed, patterns, input_probabilities, ..Default::default()
            };
            let rows = |options| reliability(&netlist, &options).unwrap().rows;
            prop_assert_eq!(rows(ReliabilityOptions { counter: in_shards(words), ..here.clone() }), rows(here));

            let tree = FaultTree::of_fault(&netlist, &gates[20], None, &[]).unwrap();
            let here = ProbabilityOptions { method: ProbabilityMethod::MonteCarlo, vectors, seed, ..Default::default() };
            let value = |options| probability(&tree, tree.tops().next().unwrap(), &options).unwrap();
            prop_assert_eq!(value(ProbabilityOptions { counter: in_shards(words), ..here.clone() }), value(here));
        }
    }

    /// Checkpoints find their shards by these bytes. If they change, stored checkpoints count everything again.
    #[test]
    fn a_job_on_a_clocked_design_keeps_its_name_and_the_bytes_of_its_counts() {
        let design = "module m(input clk, en, d, output y); reg a = 0, b = 1; wire gated, x;
            and (gated, clk, en); always @(posedge clk) a <= d; always @(posedge gated) b <= x;
            xor (x, a, b); not (y, x); endmodule";
        let (checksum, netlist) = (Arc::new(Mutex::new(flate2::Crc::new())), crate::parse("m.v", design).unwrap());
        let seen = checksum.clone();
        let counter = Counter::elsewhere(Box::new(move |job, vectors, range, _, _| {
            assert!(matches!(job, Job::Inject { faults: Faults::OverCycles { is_plain: false, .. }, .. }));
            let (counts, mut total) = (count(&pack(job, vectors), range, &Progress::new())?, Total::of(job));
            seen.lock().unwrap().update(&[&name(job, vectors)[..], &counts].concat());
            total.add(&counts)?;
            total.finish()
        }));
        let (method, cycles) = (Method::MonteCarlo, Some(3));
        let options = PredictOptions {
            method,
            cycles,
            warm_up: 2,
            vectors: 100,
            per_output: true,
            counter,
            ..Default::default()
        };
        predict(&netlist, &options).unwrap();
        assert_eq!(checksum.lock().unwrap().sum(), 3_420_769_794);
    }

    #[test]
    fn a_job_of_another_version_is_refused() {
        let refusal = count(&bytes_of(&"0.0.1"), 0..64, &Progress::new()).unwrap_err();
        assert!(refusal.message().contains("the client 0.0.1"), "{refusal}");
    }
}
