//! Watching and stopping a run from another thread.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};

use crate::error::{Error, Result};

/// A handle on a running analysis. Give the analysis a clone, and poll or cancel from elsewhere.
#[derive(Clone, Debug, Default)]
pub struct Progress(Arc<Shared>);

#[derive(Debug, Default)]
struct Shared {
    done: AtomicU64,
    planned: AtomicU64,
    cancelled: AtomicBool,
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

    pub(crate) fn plan(&self, work: u64) {
        self.0.planned.fetch_add(work, Relaxed);
    }

    pub(crate) fn advance(&self, work: u64) -> Result<()> {
        self.0.done.fetch_add(work, Relaxed);
        self.check()
    }

    pub(crate) fn check(&self) -> Result<()> {
        match self.0.cancelled.load(Relaxed) {
            true => Err(Error::cancelled()),
            false => Ok(()),
        }
    }
}
