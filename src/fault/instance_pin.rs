//! From the pin of a cell instance, such as `u1/A`, to the fault site that stands for it.

use super::{FaultSite, Pin, Wiring};
use crate::design::record::Direction;
use crate::error::{Error, Result, listed};
use crate::netlist::{InstancePin, Netlist};

/// An output pin is its net with all branches, and an input pin is the one branch that enters there.
pub(super) fn site(netlist: &Netlist, wiring: &Wiring, name: &str, found: &InstancePin) -> Result<FaultSite> {
    if found.pin.direction != Direction::Input {
        return netlist.driver_of_pin(name, found).map(FaultSite::Net);
    }
    let Some(net) = wiring.net(found.pin.node) else {
        return Err(Error::input(format!("`{name}` is tied to a constant or an inverted edge, and is no fault site")));
    };
    let mut branches = Vec::new();
    found.nodes.iter().for_each(|&node| wiring.list_pins_of(node, &mut branches));
    branches.retain(|branch| branch.net == net);
    let on_net = found.pins.iter().filter(|pin| pin.direction == Direction::Input && pin.node == found.pin.node);
    let cause = match (&branches[..], on_net.count()) {
        ([only], 1) => return Ok(FaultSite::Pin(*only)),
        ([], _) => "is read by nothing in its cell, and is no fault site".to_owned(),
        // A cell with several outputs reads a pin once for each. If nothing else reads the net, it stands for them.
        (_, 1) if Pin::all(netlist).iter().filter(|pin| pin.net == net).count() == branches.len() => {
            return Ok(FaultSite::Net(net));
        }
        (_, pins) => {
            let why = if pins == 1 { "feeds several outputs of its cell" } else { "shares its net with another pin" };
            format!("{why}, and is no single site; name {}", listed(branches.iter().map(|pin| pin.name(netlist))))
        }
    };
    Err(Error::input(format!("`{name}` {cause}")))
}
