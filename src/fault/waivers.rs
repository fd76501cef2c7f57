//! Faults that the user declares safe, each with a reason.

use std::sync::Arc;

use super::FaultModel;
use crate::error::Error;
use crate::pattern::matches;
use crate::source::Source;

/// Faults that a [`campaign`](crate::campaign) is to count as safe on your word. Make a list, or
/// [read](crate::read_waivers) one.
#[derive(Clone, Default)]
pub struct Waivers {
    pub(crate) entries: Vec<Waiver>,
    pub(crate) source: Option<Arc<Source>>,
}

#[derive(Clone, Debug)]
pub(crate) struct Waiver {
    pub site: String,
    pub fault: String,
    pub reason: String,
    /// Where it stands in the source, if it comes from there.
    pub offset: Option<usize>,
}

impl std::fmt::Debug for Waivers {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_list().entries(&self.entries).finish()
    }
}

impl Waivers {
    /// An empty list.
    pub fn new() -> Self {
        Self::default()
    }

    /// Appends one. `site` is a net, pin, bus, memory, word, instance or module, or a pattern of those. `fault` is `sa0`,
    /// `sa1`, `stuck` for both, `flip`, or a pattern such as `*`.
    pub fn push(&mut self, site: impl Into<String>, fault: impl Into<String>, reason: impl Into<String>) {
        self.entries.push(Waiver { site: site.into(), fault: fault.into(), reason: reason.into(), offset: None });
    }

    /// An error at the waiver in that position.
    pub(crate) fn error(&self, index: usize, cause: &str) -> Error {
        match self.entries[index].offset.zip(self.source.as_ref()) {
            Some((offset, source)) => source.error_at(offset, cause),
            None => Error::input(format!("waiver {index} of the list, counted from 0: {cause}")),
        }
    }
}

impl Waiver {
    /// Those of `sa0`, `sa1` and `flip` that it is for.
    pub fn models(&self) -> impl Iterator<Item = FaultModel> {
        let plain = self.fault.to_ascii_lowercase().replace(['-', '_', ' '], "").replace("stuckat", "sa");
        let pattern = if plain == "stuck" { "sa?".to_owned() } else { plain };
        let all = [FaultModel::StuckAt0, FaultModel::StuckAt1, FaultModel::Flip];
        all.into_iter().filter(move |model| matches(&pattern, model.name()))
    }
}
