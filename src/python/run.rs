//! Runs work on threads of its own, while the calling thread waits without the GIL.
//!
//! The caller's thread alone talks to Python. It looks for signals, and has jobs counted in shards.

use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::mpsc::{Sender, channel};
use std::time::Duration;

use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use super::raised;
use crate::error::{Error, Result};
use crate::progress::Progress;
use crate::solve::Counter;
use crate::solve::experiment::Follower;
use crate::solve::experiment::shards::{self, Parcel};
use crate::solve::shard::{self, Total};

const BETWEEN_SIGNALS: Duration = Duration::from_millis(50);

/// Where to run: the number of threads, 0 for all cores, and perhaps a function that counts jobs in shards.
#[derive(FromPyObject)]
pub(super) struct Runner<'py>(pub usize, pub Option<Bound<'py, PyAny>>);

struct Request {
    packed: Vec<u8>,
    name: Vec<u8>,
    range: Range<u64>,
    cost: u64,
    total: Total,
}

enum Message<T> {
    Count(Request, Sender<Total>),
    Follow(Parcel, Sender<Vec<Vec<u8>>>),
    Done(std::thread::Result<Result<T>>),
}

/// For work that needs no choice of threads.
pub(super) fn detached<T: Send + 'static>(
    py: Python,
    work: impl FnOnce() -> Result<T> + Send + 'static,
) -> PyResult<T> {
    Runner(1, None).run(py, |_, _| work())
}

impl Runner<'_> {
    pub fn run<T: Send + 'static>(
        &self,
        py: Python,
        work: impl FnOnce(Progress, Counter) -> Result<T> + Send + 'static,
    ) -> PyResult<T> {
        self.drive(py, asking, work)
    }

    pub fn run_campaign<T: Send + 'static>(
        &self,
        py: Python,
        work: impl FnOnce(Progress, Follower) -> Result<T> + Send + 'static,
    ) -> PyResult<T> {
        self.drive(py, shipping, work)
    }

    /// After an exception, the work is cancelled and left to end on its own, so it owns all that it uses.
    fn drive<T: Send + 'static, Helper: Default + Send + 'static>(
        &self,
        py: Python,
        in_shards: fn(Sender<Message<T>>) -> Helper,
        work: impl FnOnce(Progress, Helper) -> Result<T> + Send + 'static,
    ) -> PyResult<T> {
        let (progress, (sender, mut messages)) = (Progress::new(), channel());
        let helper = if self.1.is_some() { in_shards(sender.clone()) } else { Helper::default() };
        // A pool per call, since a global one would not survive a fork.
        let pool = rayon::ThreadPoolBuilder::new().num_threads(self.0).build();
        let pool = pool.map_err(|cause| raised(Error::limit(format!("cannot start the threads: {cause}"))))?;
        let watched = progress.clone();
        pool.spawn(move || _ = sender.send(Message::Done(catch_unwind(AssertUnwindSafe(|| work(watched, helper))))));
        loop {
            let messages = &mut messages;
            let outcome = match py.detach(move || messages.recv_timeout(BETWEEN_SIGNALS)) {
                Ok(Message::Done(outcome)) => {
                    return outcome.unwrap_or_else(|panic| resume_unwind(panic)).map_err(raised);
                }
                Ok(Message::Count(request, reply)) => self.count(py, request).map(|total| _ = reply.send(total)),
                Ok(Message::Follow(parcel, reply)) => self.follow(parcel).map(|shards| _ = reply.send(shards)),
                Err(_) => py.check_signals(),
            };
            outcome.inspect_err(|_| progress.cancel())?;
        }
    }

    fn follow(&self, Parcel { packed, name, trials, cost }: Parcel) -> PyResult<Vec<Vec<u8>>> {
        let shards = self.1.as_ref().expect("only then are there requests");
        let outcomes = shards.call1((packed, name, 0, trials, cost))?.try_iter()?;
        outcomes.map(|shard| Ok(shard?.extract::<PyBackedBytes>()?.to_vec())).collect()
    }

    fn count(&self, py: Python, Request { packed, name, range, cost, mut total }: Request) -> PyResult<Total> {
        let shards = self.1.as_ref().expect("only then are there requests");
        for counts in shards.call1((packed, name, range.start, range.end, cost))?.try_iter()? {
            let counts: PyBackedBytes = counts?.extract()?;
            py.detach(|| total.add(&counts)).map_err(raised)?;
        }
        Ok(total)
    }
}

fn asking<T: Send + 'static>(caller: Sender<Message<T>>) -> Counter {
    Counter::elsewhere(Box::new(move |job, vectors, range, variant| {
        let (packed, name) = (shard::pack(job, vectors), [shard::name(job, vectors), variant.into()].concat());
        let (request, (reply, answer)) =
            (Request { packed, name, range, cost: shard::cost(job), total: Total::of(job) }, channel());
        _ = caller.send(Message::Count(request, reply));
        answer.recv().map_err(|_| Error::cancelled())?.finish()
    }))
}

fn shipping<T: Send + 'static>(caller: Sender<Message<T>>) -> Follower {
    Follower::in_shards(move |parcel| {
        let (reply, answer) = channel();
        _ = caller.send(Message::Follow(parcel, reply));
        answer.recv().map_err(|_| Error::cancelled())
    })
}

#[pyfunction]
pub(super) fn follow_shard(
    py: Python,
    packed: PyBackedBytes,
    start: usize,
    stop: usize,
    threads: usize,
) -> PyResult<Vec<u8>> {
    Runner(threads, None).run(py, move |progress, _| shards::follow_shard(&packed, start..stop, &progress))
}

#[pyfunction]
pub(super) fn count_shard(
    py: Python,
    packed: PyBackedBytes,
    start: u64,
    stop: u64,
    threads: usize,
) -> PyResult<Vec<u8>> {
    Runner(threads, None).run(py, move |progress, _| shard::count(&packed, start..stop, &progress))
}
