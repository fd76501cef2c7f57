//! What the user built, kept beside the netlist that it was lowered to.

#[derive(Clone, Debug, Default)]
pub(crate) struct Design {}
