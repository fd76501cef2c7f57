//! The pins of cell instances, named as pattern generators and timing tools do: `u_core/u1/Y`.

use super::{Netlist, Node, NodeId};
use crate::design::record::{Direction, LeafPin};
use crate::error::{Error, Result, listed};

/// A connected pin, with what else its instance consists of.
pub(crate) struct InstancePin<'a> {
    pub pin: LeafPin<'a>,
    /// The instance's nodes, glue included, and all of its connected pins.
    pub nodes: Vec<NodeId>,
    pub pins: Vec<LeafPin<'a>>,
}

impl Netlist {
    /// The pin of that name, or None if the name is a net's or starts with no instance.
    ///
    /// A `/`, `.` or `:` stands before the pin. The path may start with a `/` or with the top module.
    pub(crate) fn instance_pin(&self, name: &str) -> Option<Result<InstancePin<'_>>> {
        let design = self.design().filter(|_| self.find(name).is_none())?;
        let (path, pin) = name.rsplit_once(['/', '.', ':'])?;
        let rooted = path.trim_start_matches('/');
        let below_top = rooted.strip_prefix(design.top_module()).and_then(|rest| rest.strip_prefix(['/', '.']));
        let spellings = |path: &str| [path.to_owned(), path.replace('.', "/"), path.replace('/', ".")];
        let mut paths = [path, rooted].into_iter().chain(below_top).flat_map(spellings);
        let nodes = paths.find_map(|path| Some(design.nodes_of_instance(&path)).filter(|nodes| !nodes.is_empty()))?;
        if !design.nodes_of_instance(name).is_empty() {
            return None;
        }
        let pins: Vec<LeafPin> = design.pins_of(design.leaf_of(nodes[0])?).collect();
        Some(match pins.iter().find(|known| known.name == pin) {
            Some(&pin) => Ok(InstancePin { pin, nodes, pins }),
            None => {
                let known = listed(pins.iter().map(|pin| pin.name));
                Err(Error::input(format!("the instance `{path}` has no connected pin `{pin}`, only {known}")))
            }
        })
    }

    /// The gate or flip-flop that drives an output pin. `name` appears in errors.
    pub(crate) fn driver_of_pin(&self, name: &str, found: &InstancePin) -> Result<NodeId> {
        let node = found.pin.node;
        if found.pin.direction == Direction::Input {
            return Err(Error::input(format!("`{name}` is an input pin, and here only a gate or flip-flop is a site")));
        } else if !matches!(self.node(node), Node::Glue(_)) {
            return Ok(node);
        }
        let shows_at_pin = |&state: &NodeId| {
            matches!(self.node(state), Node::FlipFlop(_)) && self.control(self.flip_flop_position(state)).output == node
        };
        let cause = || format!("`{name}` is a constant or an inverted edge, not a fault site");
        found.nodes.iter().copied().find(shows_at_pin).ok_or_else(|| Error::input(cause()))
    }
}
