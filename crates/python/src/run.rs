//! Runs work on threads of its own, while the calling thread waits without the GIL.
//!
//! The caller's thread alone talks to Python. It looks for signals, and hands shards to Dask.

use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::mpsc::{Sender, SyncSender, channel, sync_channel};
use std::time::Duration;

use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use super::raised;
use super::table::Table;
use errprop::{Cluster, Error, Execution, Progress, Result, TakeShard};

const BETWEEN_SIGNALS: Duration = Duration::from_millis(50);

/// Where to run, as `_execution.py` makes it.
#[derive(Default, FromPyObject)]
pub(super) struct Runner<'py> {
    /// 0 for all cores.
    threads: usize,
    checkpoint: Option<PathBuf>,
    shard_size: Option<u64>,
    /// A function that has a job's shards done and yields them, and how many it does at a time.
    cluster: Option<(Bound<'py, PyAny>, usize)>,
}

/// Asks the caller's thread to have shards done.
struct Request {
    job: Vec<u8>,
    shards: Vec<(u64, u64)>,
    /// It ends with `None` once all are done. If it hangs up before, Python has raised an exception.
    results: SyncSender<Option<(Range<u64>, Vec<u8>)>>,
}

enum Message<T> {
    Run(Request),
    Done(std::thread::Result<Result<T>>),
}

struct Dask<T> {
    caller: Sender<Message<T>>,
    threads: usize,
}

impl<T: Send> Cluster for Dask<T> {
    fn threads(&self) -> usize {
        self.threads
    }

    fn run(&self, job: &[u8], shards: &[Range<u64>], take: &mut TakeShard) -> Result<()> {
        let (results, arriving) = sync_channel(0);
        let shards = shards.iter().map(|shard| (shard.start, shard.end)).collect();
        _ = self.caller.send(Message::Run(Request { job: job.to_vec(), shards, results }));
        while let Some((shard, result)) = arriving.recv().map_err(|_| Error::cancelled())? {
            take(shard, &result)?;
        }
        Ok(())
    }
}

/// For work that needs no choice of threads.
pub(super) fn detached<T: Send + 'static>(
    py: Python,
    work: impl FnOnce() -> Result<T> + Send + 'static,
) -> PyResult<T> {
    Runner { threads: 1, ..Runner::default() }.run(py, |_, _| work())
}

impl Runner<'_> {
    /// After an exception, the work is cancelled and left to end on its own, so it owns all that it uses.
    pub fn run<T: Send + 'static>(
        &self,
        py: Python,
        work: impl FnOnce(Progress, Execution) -> Result<T> + Send + 'static,
    ) -> PyResult<T> {
        let (progress, (sender, mut messages), mut execution) = (Progress::new(), channel(), Execution::default());
        (execution.checkpoint, execution.shard_size) = (self.checkpoint.clone(), self.shard_size);
        execution.cluster =
            self.cluster.as_ref().map(|&(_, threads)| Arc::new(Dask { caller: sender.clone(), threads }) as _);
        // A pool per call, since a global one would not survive a fork.
        let pool = rayon::ThreadPoolBuilder::new().num_threads(self.threads).build();
        let pool = pool.map_err(|cause| raised(Error::limit(format!("cannot start the threads: {cause}"))))?;
        let watched = progress.clone();
        pool.spawn(move || _ = sender.send(Message::Done(catch_unwind(AssertUnwindSafe(|| work(watched, execution))))));
        loop {
            let messages = &mut messages;
            let outcome = match py.detach(move || messages.recv_timeout(BETWEEN_SIGNALS)) {
                Ok(Message::Done(outcome)) => {
                    return outcome.unwrap_or_else(|panic| resume_unwind(panic)).map_err(raised);
                }
                Ok(Message::Run(request)) => self.hand_out(py, request),
                Err(_) => py.check_signals(),
            };
            outcome.inspect_err(|_| progress.cancel())?;
        }
    }

    /// The same for a table, whose `attrs` then tell of the shards.
    pub fn tabulate(
        &self,
        py: Python,
        work: impl FnOnce(Progress, Execution) -> Result<Table> + Send + 'static,
    ) -> PyResult<Table> {
        self.run(py, |progress, execution| Ok(work(progress, execution.clone())?.with_shards(&execution)))
    }

    fn hand_out(&self, py: Python, Request { job, shards, results }: Request) -> PyResult<()> {
        let (cluster, _) = self.cluster.as_ref().expect("only then are there requests");
        for done in cluster.call1((job, shards))?.try_iter()? {
            let ((start, stop), result): ((u64, u64), PyBackedBytes) = done?.extract()?;
            // The work no longer listens once it has failed.
            if py.detach(|| results.send(Some((start..stop, result.to_vec())))).is_err() {
                return Ok(());
            }
        }
        py.detach(|| _ = results.send(None));
        Ok(())
    }
}

#[pyfunction]
pub(super) fn run_shard(py: Python, job: PyBackedBytes, start: u64, stop: u64) -> PyResult<Vec<u8>> {
    Runner { threads: 1, ..Runner::default() }
        .run(py, move |progress, _| errprop::run_shard(&job, start..stop, &progress))
}
