//! Where a run's jobs are done: here or on a cluster, and with or without a checkpoint.
//!
//! The question itself runs in the caller's process, and asks for counts as it goes. A job is cut into *shards*, which
//! are ranges of its vectors or of its faults. Counts are integers, a vector's bits depend on its number alone, and no
//! fault's outcome depends on the others. So no way of cutting can change a result.

mod checkpoint;
mod json;

use std::fmt;
use std::ops::Range;
use std::panic::RefUnwindSafe;
use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};

use checkpoint::Checkpoint;
pub(crate) use checkpoint::Manifest;

use super::Counter;
use super::experiment::{Follower, shards};
use super::shard::{self, Total};
use crate::error::{Error, Result};
pub(crate) use crate::files::digest;
use crate::progress::Progress;

/// Nodes times vectors that take a second or so.
const SHARD_WORK: u64 = 1 << 36;
/// What a client and a scheduler keep busy with such shards, at ease. More threads get longer shards.
const THREADS_FED: u64 = 20;
/// A job of less work is done at once, and not stored.
const TRIVIAL_WORK: u64 = 1 << 26;
const SHARDS_PER_THREAD: u64 = 4;
const MOST_SHARDS: u64 = 100_000;

/// Receives a finished shard and its result.
pub type TakeShard<'a> = dyn FnMut(Range<u64>, &[u8]) -> Result<()> + 'a;

/// Other processes that do shards, as Dask's workers do for the Python package.
pub trait Cluster: Send + Sync + RefUnwindSafe {
    /// How many shards it does at a time.
    fn threads(&self) -> usize;

    /// Has [`run_shard`] called with `job` and each of `shards`, and hands each result to `take`, in any order.
    fn run(&self, job: &[u8], shards: &[Range<u64>], take: &mut TakeShard) -> Result<()>;
}

/// Where a run is done. By default it is done whole, on the current thread pool. Start from that and change fields.
///
/// ```
/// let netlist = errprop::read("circuits/74181.bench")?;
/// let folder = tempfile::tempdir().unwrap();
/// let mut options = errprop::PredictOptions::default();
/// (options.execution.checkpoint, options.execution.shard_size) = (Some(folder.path().into()), Some(4096));
///
/// errprop::predict(&netlist, &options)?;
/// errprop::predict(&netlist, &options)?;
/// assert_eq!((options.execution.shards_counted(), options.execution.shards_resumed()), (4, 4));
/// # Ok::<(), errprop::Error>(())
/// ```
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct Execution {
    /// A folder that keeps finished shards, so that the same call resumes where it was stopped.
    pub checkpoint: Option<PathBuf>,
    /// Who does the shards.
    pub cluster: Option<Arc<dyn Cluster>>,
    /// The vectors, or for a campaign the faults, in a shard. By default, a second's worth or so.
    pub shard_size: Option<u64>,
    /// The shards that were counted, and those that were resumed. Clones share them.
    shards: Arc<[AtomicU64; 2]>,
}

impl fmt::Debug for Execution {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Execution").field("checkpoint", &self.checkpoint).finish_non_exhaustive()
    }
}

impl Execution {
    /// Whether jobs are cut into shards at all.
    pub fn is_sharded(&self) -> bool {
        self.checkpoint.is_some() || self.cluster.is_some()
    }

    /// How many shards the runs with this, or a clone of it, have done.
    pub fn shards_counted(&self) -> u64 {
        self.shards[0].load(Relaxed)
    }

    /// How many they have taken from the checkpoint.
    pub fn shards_resumed(&self) -> u64 {
        self.shards[1].load(Relaxed)
    }

    /// For work that has no shards. `what` ends in a verb, as in "glitches are".
    pub(crate) fn check_is_local(&self, what: &str) -> Result<()> {
        let refusal =
            || Error::options(format!("{what} worked out on this machine: leave out the client and the checkpoint"));
        (!self.is_sharded()).then_some(()).ok_or_else(refusal)
    }

    /// Opens the checkpoint for one call, which `manifest` describes.
    pub(crate) fn begin(&self, manifest: impl FnOnce() -> Manifest) -> Result<Session> {
        match self.shard_size {
            Some(0) => return Err(Error::options("a shard has at least one vector or fault")),
            Some(_) if !self.is_sharded() => {
                return Err(Error::options("a size of shards needs a client or a checkpoint"));
            }
            _ => {}
        }
        let checkpoint = self.checkpoint.as_deref().map(|folder| Checkpoint::open(folder, manifest())).transpose()?;
        Ok(Session(Arc::new((self.clone(), checkpoint.map(Mutex::new)))))
    }
}

/// What a job's shards are ranges of. It is the first byte of the job.
#[derive(Clone, Copy)]
enum Unit {
    Vectors,
    Faults,
}

impl Unit {
    /// What every shard is a multiple of, and what one of the default size is.
    fn steps(self) -> (u64, u64) {
        match self {
            // A word, and the injector's widest block.
            Unit::Vectors => (64, 1 << 14),
            // A shard pays for the fault-free run, which takes about as long as a few hundred faults.
            Unit::Faults => (1, 1 << 12),
        }
    }
}

/// Does one shard of a job that a [`Cluster`] was given, on the current thread pool.
pub fn run_shard(job: &[u8], shard: Range<u64>, progress: &Progress) -> Result<Vec<u8>> {
    match job.split_first() {
        Some((&unit, packed)) if unit == Unit::Vectors as u8 => shard::count(packed, shard, progress),
        Some((_, packed)) => shards::follow_shard(packed, shard.start as usize..shard.end as usize, progress),
        None => Err(Error::input("the job is empty")),
    }
}

/// A job on its way to the shards.
struct Parcel {
    unit: Unit,
    packed: Vec<u8>,
    /// Tells it from the other jobs of the same call.
    name: Vec<u8>,
    range: Range<u64>,
    /// The work of one vector or fault, very roughly.
    cost: u64,
}

/// One call's use of an [`Execution`].
#[derive(Clone)]
pub(crate) struct Session(Arc<(Execution, Option<Mutex<Checkpoint>>)>);

impl Session {
    /// For the call's `part`-th netlist, fault model, top event or error rate. None if there are no shards.
    pub fn counter(&self, part: usize) -> Option<Counter> {
        let session = Some(self.clone()).filter(|_| self.0.0.is_sharded())?;
        Some(Counter::elsewhere(Box::new(move |job, vectors, range, variant, progress| {
            let (packed, name) = (shard::pack(job, vectors), [shard::name(job, vectors), variant.into()].concat());
            let (parcel, mut total) =
                (Parcel { unit: Unit::Vectors, packed, name, range, cost: shard::cost(job) }, Total::of(job));
            session.deliver(parcel, part, progress, &mut |counts| total.add(counts))?;
            total.finish()
        })))
    }

    /// The same for a campaign.
    pub fn follower(&self) -> Option<Follower> {
        let session = Some(self.clone()).filter(|_| self.0.0.is_sharded())?;
        Some(Follower::in_shards(move |shards::Parcel { packed, name, trials, cost }, progress| {
            let (parcel, mut outcomes) =
                (Parcel { unit: Unit::Faults, packed, name, range: 0..trials, cost }, Vec::new());
            let mut take = |shard: &[u8]| {
                outcomes.push(shard.to_vec());
                Ok(())
            };
            session.deliver(parcel, 0, progress, &mut take).map(|()| outcomes)
        }))
    }

    /// Gives `take` the results of shards that make up the parcel's range.
    fn deliver(
        &self,
        parcel: Parcel,
        part: usize,
        progress: &Progress,
        take: &mut dyn FnMut(&[u8]) -> Result<()>,
    ) -> Result<()> {
        let (execution, checkpoint) = &*self.0;
        let Parcel { unit, ref range, cost, .. } = parcel;
        let (job, length) = ([&[unit as u8], &parcel.packed[..]].concat(), range.end - range.start);
        if length <= unit.steps().1 && length.saturating_mul(cost) <= TRIVIAL_WORK && execution.shard_size.is_none() {
            return take(&run_shard(&job, range.clone(), progress)?);
        }
        let key = digest(&[format!("{part}\n").as_bytes(), &parcel.name].concat());
        let checkpoint = || checkpoint.iter().map(|own| own.lock().unwrap_or_else(PoisonError::into_inner));
        let mut finished = Vec::new();
        for stored in checkpoint() {
            finished = stored.finished(&key, range);
            finished.iter().try_for_each(|shard| take(&stored.load(&key, shard)?))?;
        }
        execution.shards[1].fetch_add(finished.len() as u64, Relaxed);

        let (size, mut start, mut shards) = (self.size(&parcel), range.start, Vec::new());
        for done in finished.into_iter().chain(std::iter::once(range.end..range.end)) {
            shards.extend((start..done.start).step_by(size as usize).map(|first| first..done.start.min(first + size)));
            start = done.end;
        }
        let mut keep = |shard: Range<u64>, result: &[u8]| {
            checkpoint().try_for_each(|mut stored| stored.store(&key, shard.clone(), result))?;
            execution.shards[0].fetch_add(1, Relaxed);
            take(result)
        };
        progress.plan(shards.len() as u64);
        match &execution.cluster {
            _ if shards.is_empty() => Ok(()),
            Some(cluster) => {
                cluster.run(&job, &shards, &mut |shard, result| keep(shard, result).and_then(|()| progress.advance(1)))
            }
            None => shards
                .into_iter()
                .try_for_each(|shard| keep(shard.clone(), &run_shard(&job, shard, &progress.portion(1))?)),
        }
    }

    fn size(&self, Parcel { unit, range, cost, .. }: &Parcel) -> u64 {
        let (execution, length, (least, block)) = (&self.0.0, range.end - range.start, unit.steps());
        let threads = execution.cluster.as_ref().map_or(1, |cluster| cluster.threads().max(1)) as u64;
        let usual =
            (SHARD_WORK * (threads / THREADS_FED).max(1) / cost.max(&1)).min(length / (SHARDS_PER_THREAD * threads));
        let (size, step) = execution.shard_size.map_or((usual, block), |size| (size.min(length), least));
        size.max(length / MOST_SHARDS + 1).next_multiple_of(step)
    }
}
