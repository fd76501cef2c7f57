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
    /// The run that this is a part of, and how much of its work.
    whole: Option<(Progress, u64)>,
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

    /// A handle for a step that plans in units of its own, once, and that is so much of the work planned here.
    pub(crate) fn part(&self, work: u64) -> Progress {
        Progress(Arc::new(Shared { whole: Some((self.clone(), work)), ..Shared::default() }))
    }

    pub(crate) fn plan(&self, work: u64) {
        self.0.planned.fetch_add(work, Relaxed);
    }

    pub(crate) fn advance(&self, work: u64) -> Result<()> {
        let before = self.0.done.fetch_add(work, Relaxed);
        let Some((whole, share)) = &self.0.whole else { return self.check() };
        let planned = u128::from(self.0.planned.load(Relaxed).max(1));
        let scaled = |done: u64| (u128::from(done) * u128::from(*share) / planned) as u64;
        whole.advance(scaled(before + work) - scaled(before))
    }

    pub(crate) fn check(&self) -> Result<()> {
        match &self.0.whole {
            Some((whole, _)) => whole.check(),
            None if self.0.cancelled.load(Relaxed) => Err(Error::cancelled()),
            None => Ok(()),
        }
    }
}
