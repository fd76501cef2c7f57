//! Watching and stopping a run from another thread.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};

use crate::error::{Error, Result};

/// A portion reports whole units only, so a run needs many of them to show its progress.
const STEPS_OF_A_RUN: u64 = 1 << 20;

/// A handle on a running analysis. Give the analysis a clone, and poll or cancel from elsewhere.
#[derive(Clone, Debug, Default)]
pub struct Progress(Arc<Shared>);

#[derive(Debug, Default)]
struct Shared {
    done: AtomicU64,
    planned: AtomicU64,
    cancelled: AtomicBool,
    whole: Option<Portion>,
}

/// The work of another handle that this one stands for.
#[derive(Debug)]
struct Portion {
    of: Progress,
    work: u64,
    reported: AtomicU64,
}

impl Portion {
    fn due(&self, fraction: f64) -> u64 {
        if fraction < 1.0 { (fraction * self.work as f64) as u64 } else { self.work }
    }

    fn report(&self, fraction: f64) -> Result<()> {
        let due = self.due(fraction);
        self.of.advance(due.saturating_sub(self.reported.fetch_max(due, Relaxed)))
    }
}

impl Drop for Portion {
    fn drop(&mut self) {
        _ = self.report(1.0);
    }
}

impl Progress {
    /// A handle on nothing yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// The share of the work planned so far that is done. It falls when a run plans more.
    pub fn fraction(&self) -> f64 {
        (self.0.done.load(Relaxed) as f64 / self.0.planned.load(Relaxed).max(1) as f64).min(1.0)
    }

    /// Makes the analysis return an error of kind [`ErrorKind::Cancelled`](crate::ErrorKind::Cancelled) soon.
    pub fn cancel(&self) {
        self.0.cancelled.store(true, Relaxed);
    }

    /// Whether the run was cancelled, so that whoever reads its result can stop too.
    pub fn is_cancelled(&self) -> bool {
        self.check().is_err()
    }

    /// A handle for a stage that plans in units of its own, and stands for that much of the work planned here.
    /// Dropping it completes that work.
    pub(crate) fn portion(&self, work: u64) -> Progress {
        let whole = Some(Portion { of: self.clone(), work, reported: AtomicU64::new(0) });
        Progress(Arc::new(Shared { whole, ..Shared::default() }))
    }

    /// Plans that much more work, and returns a `portion` for it.
    pub(crate) fn stage(&self, work: u64) -> Progress {
        self.plan(work);
        self.portion(work)
    }

    /// Plans so many runs of equal length, each of which then takes a `next_run`.
    pub(crate) fn plan_runs(&self, runs: usize) {
        self.plan(runs as u64 * STEPS_OF_A_RUN);
    }

    pub(crate) fn next_run(&self) -> Progress {
        self.portion(STEPS_OF_A_RUN)
    }

    pub(crate) fn plan(&self, work: u64) {
        self.0.planned.fetch_add(work, Relaxed);
        self.take_back();
    }

    /// Takes back what a portion has reported beyond its fraction, which has fallen.
    fn take_back(&self) {
        let Some(whole) = &self.0.whole else { return };
        let due = whole.due(self.fraction());
        let excess = whole.reported.fetch_min(due, Relaxed).saturating_sub(due);
        if excess > 0 {
            _ = whole.of.0.done.fetch_update(Relaxed, Relaxed, |done| Some(done.saturating_sub(excess)));
            whole.of.take_back();
        }
    }

    pub(crate) fn advance(&self, work: u64) -> Result<()> {
        self.0.done.fetch_add(work, Relaxed);
        self.0.whole.as_ref().map_or_else(|| self.check(), |whole| whole.report(self.fraction()))
    }

    pub(crate) fn check(&self) -> Result<()> {
        match self.0.cancelled.load(Relaxed) {
            true => Err(Error::cancelled()),
            false => self.0.whole.as_ref().map_or(Ok(()), |whole| whole.of.check()),
        }
    }
}
