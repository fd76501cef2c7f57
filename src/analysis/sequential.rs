//! EPPs over several clock cycles, with flip-flops that keep their state.

use super::Answers;
use super::options::Setup;
use crate::error::{Error, Result};
use crate::netlist::{Lists, NodeId};

pub(super) fn answer(_: &Setup, _: &Lists<NodeId>, _: u32) -> Result<Answers> {
    Err(Error::options("cycles cannot be simulated"))
}
