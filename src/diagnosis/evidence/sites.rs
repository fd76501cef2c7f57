//! The nets and pins at which `simulation` seeks defects, and the regions in which they lie.
//!
//! A *stem* is a node that is an output or has several readers. All paths from its *region* lead through it, so one
//! flip of the stem tells what any defect in the region does.

use super::Circuit;
use crate::fault::{FaultSite, Pin, Reader, Site as Kind};
use crate::harness::Harness;
use crate::index::{Id, LutId};
use crate::netlist::{Lists, Netlist, NodeId};

#[derive(Clone, Copy)]
pub(crate) struct Site {
    /// The gate, input or flip-flop that a candidate names.
    pub owner: NodeId,
    pub pin: Option<Pin>,
}

/// A node's region, and its position among the members of that.
#[derive(Clone, Copy, Default)]
pub(crate) struct Place {
    pub region: usize,
    pub member: usize,
}

pub(crate) struct Sites<'a> {
    /// With a buffer on each pin.
    pub circuit: Circuit<'a>,
    pub at: Vec<Option<Site>>,
    /// The sites that are no pins.
    pub nets: Vec<LutId>,
    /// By the netlist's node, how many pins it owns.
    pub pins_owned: Vec<u32>,
    /// By region: the stem, and then each member after its reader.
    pub regions: Lists<LutId>,
    pub places: Vec<Place>,
    /// By region, the output nodes that it has a path to.
    pub outputs_reached: Lists<LutId>,
}

impl<'a> Sites<'a> {
    /// `harness` is that of `netlist` for `pins`.
    pub fn new(netlist: &Netlist, harness: &'a Harness, pins: &[Pin]) -> Self {
        let circuit = Circuit::new(&harness.netlist);
        let logic = &circuit.logic;
        let (mut at, mut nets) = (vec![None; logic.len()], Vec::new());
        for owner in netlist.nodes().filter(|&node| Kind::of(netlist, node).is_some()) {
            if let Some(node) = circuit.lowered(owner) {
                at[node] = Some(Site { owner, pin: None });
                nets.push(node);
            }
        }
        let mut pins_owned = vec![0; netlist.node_count()];
        for &pin in pins {
            let owner = match pin.reader {
                Reader::Gate(reader, _) | Reader::FlipFlop(reader) => reader,
                Reader::Output(_) => pin.net,
            };
            if let Some(node) = circuit.lowered(harness.node(FaultSite::Pin(pin))) {
                at[node] = Some(Site { owner, pin: Some(pin) });
                pins_owned[owner.index()] += 1;
            }
        }

        let (mut places, mut stems, mut sizes) = (vec![Place::default(); logic.len()], Vec::new(), Vec::new());
        for node in logic.nodes().rev() {
            let region = match logic.readers(node) {
                &[reader] if !logic.is_output(node) => places[reader].region,
                _ => {
                    stems.push(node);
                    sizes.push(0);
                    stems.len() - 1
                }
            };
            places[node] = Place { region, member: sizes[region] };
            sizes[region] += 1;
        }
        let regions = Lists::grouped(stems.len(), logic.nodes().rev().map(|node| (places[node.index()].region, node)));
        let outputs_reached = logic.outputs_reached(&stems);
        Sites { circuit, at, nets, pins_owned, regions, places, outputs_reached }
    }

    pub fn site(&self, node: LutId) -> Site {
        self.at[node].expect("a defect lies at a site")
    }
}
