//! What counts as wrong.

#[derive(Clone, Debug, Default)]
pub(crate) struct Observer {
    /// Whether each output is also counted by itself.
    pub per_output: bool,
}
