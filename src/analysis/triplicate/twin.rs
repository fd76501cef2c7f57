//! The hardened netlist as it is read back from its text, and which of its nodes stand for which of the original.

use foldhash::HashMap;

use super::regions::Redundant;
use crate::error::{Error, Result};
use crate::formats::Reader;
use crate::formats::structure::{Body, Part, WireId};
use crate::index::{OutputId, ids};
use crate::netlist::{Netlist, Node, NodeId};
use crate::workload::Point;

pub(super) struct Twin {
    pub netlist: Netlist,
    /// For each gate, flip-flop and input of the original: itself, or its three copies.
    pub sites: Vec<Vec<NodeId>>,
    /// For each node of the original that is written: a node that has its value, voted if there is a voter.
    pub nets: Vec<Option<NodeId>>,
    /// For each primary output of the original.
    pub outputs: Vec<Point>,
    pub alarm: Option<NodeId>,
    /// The node of each added gate.
    pub added: Vec<NodeId>,
}

fn lost(name: &str) -> Error {
    Error::input(format!("`{name}` is not in it"))
}

impl Twin {
    /// `reader` has the libraries.
    pub fn read(original: &Netlist, redundant: &Redundant, text: &str, mut reader: Reader) -> Result<Twin> {
        let structure = &redundant.structure;
        for part in &structure.parts {
            if let Body::Cell { cell, is_macro: true, .. } = &part.body {
                let is_only_use =
                    |other: &Part| !matches!(&other.body, Body::Cell { cell: own, is_macro: false, .. } if own == cell);
                reader = reader.black_box(if structure.parts.iter().all(is_only_use) { cell } else { &part.name });
            }
        }
        let netlist = reader.module(&structure.module).parse(&format!("{} (hardened).v", original.name()), text)?;
        let node = |wire: WireId| {
            let name = &structure.wires[wire].name;
            netlist.find(name).ok_or_else(|| lost(name))
        };

        let net = |wire: WireId| node(if redundant.remains[wire] { wire } else { redundant.copies[&wire][0] }).ok();
        let nets: Vec<Option<NodeId>> = ids(original.node_count()).map(net).collect();
        let mut sites = vec![Vec::new(); original.node_count()];
        for input in
            original.nodes().filter(|&node| original.node(node) == Node::Input || original.undriven(node).is_some())
        {
            sites[input.index()].extend(nets[input.index()].filter(|&own| netlist.node(own) == Node::Input));
        }
        for part in &structure.parts {
            let own: Vec<NodeId> = match part.body {
                Body::Cell { .. } if part.sites.is_empty() => continue,
                Body::Cell { .. } if part.has_state => {
                    let members =
                        netlist.design().map(|design| design.nodes_of_instance(&part.name)).unwrap_or_default();
                    members.into_iter().filter(|&member| !matches!(netlist.node(member), Node::Glue(_))).collect()
                }
                _ => {
                    let driven = part.wires().into_iter().filter(|&(_, drives)| drives);
                    driven.map(|(wire, _)| node(wire)).collect::<Result<_>>()?
                }
            };
            let is_site = |own: &NodeId| part.sites.len() == 1 || !matches!(netlist.node(*own), Node::Glue(_));
            for (site, own) in part.sites.iter().zip(own.into_iter().filter(is_site)) {
                if !sites[site.index()].contains(&own) {
                    sites[site.index()].push(own);
                }
            }
        }

        let ports: HashMap<&str, OutputId> = netlist.outputs().zip(ids(netlist.primary_outputs().len())).collect();
        let port = |name: &str| ports.get(name).copied().ok_or_else(|| lost(name));
        let of_macros = pins_of_macros(original, &netlist, &structure.parts);
        let output = |(name, link): (&str, &Option<(String, WireId)>)| match link {
            Some((name, _)) => port(name).map(Point::Output),
            None => of_macros.get(name).copied().map(Point::Net).ok_or_else(|| lost(name)),
        };
        let outputs = original.outputs().zip(&structure.outputs).map(output).collect::<Result<Vec<_>>>()?;
        let alarm = structure
            .outputs
            .get(outputs.len())
            .into_iter()
            .flatten()
            .next()
            .map(|(name, _)| port(name))
            .transpose()?;
        let alarm = alarm.map(|alarm| netlist.primary_outputs()[alarm].node);
        let added = redundant.added.iter().map(|added| node(added.output)).collect::<Result<_>>()?;
        Ok(Twin { netlist, sites, nets, outputs, alarm, added })
    }

    /// The node that readers see in place of one of the original.
    pub fn net(&self, original: &Netlist, node: NodeId) -> Option<NodeId> {
        let own = original
            .shown_state(node)
            .filter(|&(state, _)| original.visible(state) == node)
            .map_or(node, |(state, _)| state);
        self.nets[own.index()].map(|net| self.netlist.visible(net))
    }

    /// For each of its nodes, the site of the original that it is or copies.
    pub fn origins(&self) -> Vec<Option<NodeId>> {
        let mut origins = vec![None; self.netlist.node_count()];
        for (site, copies) in self.sites.iter().enumerate() {
            copies.iter().for_each(|copy| origins[copy.index()] = Some(NodeId::new(site)));
        }
        origins
    }
}

/// The hardened node on each pin of a macro, by the name that the original has for that pin.
fn pins_of_macros(original: &Netlist, hardened: &Netlist, parts: &[Part]) -> HashMap<String, NodeId> {
    let mut nodes = HashMap::default();
    let Some((before, after)) = original.design().zip(hardened.design()) else { return nodes };
    let macros: HashMap<&str, _> = parts
        .iter()
        .filter(|part| matches!(part.body, Body::Cell { is_macro: true, .. }))
        .filter_map(|part| Some((&*part.name, part.leaf?)))
        .collect();
    for own in after.leaves().filter(|_| !macros.is_empty()) {
        let Some(&leaf) = macros.get(&*after.path_of(own)) else { continue };
        let pins = before.pins_of(leaf).zip(after.pins_of(own));
        nodes.extend(
            pins.map(|(pin, own)| (format!("{}/{}", before.path_of(leaf), pin.name), hardened.visible(own.node))),
        );
    }
    nodes
}
