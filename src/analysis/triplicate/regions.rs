//! Copies the chosen parts, and places the voters.
//!
//! Each copy of a part reads the same copy of its neighbours, so a fault stays within one third of a region. A voter
//! stands where anything outside reads a net, and behind each flip-flop in a loop, so that an upset heals.

use foldhash::HashMap;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::DiGraph;

use super::gates::{ANY, Added, Builder, DISSENT, Target, VOTER};
use super::refresh::{Holding, Refresh, holding};
use crate::design::{Direction, Kit};
use crate::error::{Error, Result};
use crate::formats::structure::{Body, Part, Structure, WireId};
use crate::index::{Id, ids};
use crate::netlist::{Netlist, Node, NodeId};

/// What stays the same, whichever sites are chosen.
pub(super) struct Blueprint<'a> {
    pub netlist: &'a Netlist,
    pub structure: Structure,
    pub kit: Option<Kit>,
    /// Inner nets that are observed. A region ends there too.
    pub observed: Vec<WireId>,
    /// Whether voters can fail. Those in loops are then triplicated as well.
    pub gates_fail: bool,
    pub alarm: Option<&'a str>,
}

pub(super) struct Redundant {
    pub structure: Structure,
    pub added: Vec<Added>,
    pub voters: usize,
    /// The three wires in place of each that a copied part drove.
    pub copies: HashMap<WireId, [WireId; 3]>,
    /// Whether each of the blueprint's wires is still there.
    pub remains: Vec<bool>,
    /// The flip-flops and latches whose copies keep an upset until they load again.
    pub holding: Vec<NodeId>,
}

/// What becomes of a wire that a copied part drives.
#[derive(Clone, Copy, Default)]
struct Use {
    is_copied: bool,
    is_read_inside: bool,
    is_read_outside: bool,
    is_in_loop: bool,
    is_state: bool,
}

impl Blueprint<'_> {
    pub fn triplicated(&self, chosen: &[NodeId]) -> Result<Redundant> {
        let (netlist, parts) = (self.netlist, &self.structure.parts);
        let is_copied = self.copied_parts(chosen);
        let (mut refreshes, mut held): (HashMap<usize, Vec<Refresh>>, _) = (HashMap::default(), Vec::new());
        for at in (0..parts.len()).filter(|&at| is_copied[at]) {
            for &state in parts[at].sites.iter().filter(|&&site| matches!(netlist.node(site), Node::FlipFlop(_))) {
                match holding(netlist, &self.structure, &parts[at], state) {
                    Holding::Never => {}
                    Holding::Refreshed(refresh) => refreshes.entry(at).or_default().push(refresh),
                    Holding::UntilLoaded => held.push(state),
                }
            }
        }
        let uses = self.uses(&is_copied, refreshes.values().flatten().map(|refresh| refresh.state));

        let structure = Structure::clone(&self.structure);
        let mut builder = Builder { structure, added: Vec::new(), kit: self.kit.as_ref() };
        let kept = std::mem::take(&mut builder.structure.parts).into_iter().zip(&is_copied);
        builder.structure.parts = kept.filter(|&(_, &is_copied)| !is_copied).map(|(part, _)| part).collect();
        let (mut copies, mut read_as, mut voted) = (HashMap::default(), HashMap::default(), Vec::new());
        for wire in ids::<WireId>(uses.len()).filter(|&wire| uses[wire].is_copied) {
            let three = copy_wire(&mut builder.structure, wire);
            copies.insert(wire, three);
            read_as.insert(wire, self.vote(&mut builder, wire, three, uses[wire])?);
            voted.extend(uses[wire].has_voter().then_some(three));
        }
        for (at, copy) in (0..parts.len()).filter(|&at| is_copied[at]).flat_map(|at| [0, 1, 2].map(|copy| (at, copy))) {
            let mut part = Part { is_copy: true, ..parts[at].clone() };
            let stem = part.wires().into_iter().find(|&(_, drives)| drives && part.name.is_empty());
            let stem = stem.map_or(part.name.clone(), |(wire, _)| format!("{}_cell", self.structure.wires[wire].name));
            part.name = builder.structure.claim(&format!("{stem}_tmr{copy}"));
            part.body.rewire(|wire, drives| {
                if drives { &copies } else { &read_as }.get(&wire).map_or(wire, |three| three[copy])
            });
            let wired = part.body.clone();
            for refresh in refreshes.get(&at).into_iter().flatten() {
                refresh.apply(&mut builder, &wired, &mut part, read_as[&refresh.state][copy])?;
            }
            builder.structure.parts.push(part);
        }
        self.alarm.map_or(Ok(()), |name| add_alarm(&mut builder, name, &voted))?;

        let remains: Vec<bool> = uses.iter().map(|own| !own.is_copied || own.has_voter()).collect();
        builder.structure.aliases.retain(|&(_, wire)| remains[wire]);
        Ok(Redundant {
            structure: builder.structure,
            added: builder.added,
            voters: voted.len(),
            copies,
            remains,
            holding: held,
        })
    }

    /// Those with a chosen site, and the glue between them.
    fn copied_parts(&self, chosen: &[NodeId]) -> Vec<bool> {
        let (parts, wires) = (&self.structure.parts, self.structure.wires.len());
        let mut is_chosen = vec![false; wires];
        chosen.iter().for_each(|site| is_chosen[site.index()] = true);
        let mut is_copied: Vec<bool> =
            parts.iter().map(|part| part.sites.iter().any(|site| is_chosen[site.index()])).collect();

        let glue_of = |(at, part): (usize, &Part)| match part.body {
            Body::Logic { output, .. } if part.sites.is_empty() => Some((output.index(), at)),
            _ => None,
        };
        let glue: HashMap<usize, usize> = parts.iter().enumerate().filter_map(glue_of).collect();
        let glue: Vec<(usize, usize)> =
            self.netlist.order().iter().filter_map(|node| Some((node.index(), *glue.get(&node.index())?))).collect();
        // Glue joins a region if it lies on a path from a copied part to another.
        let (mut is_after, mut is_before) = (vec![false; wires], vec![false; wires]);
        for (wire, drives) in
            parts.iter().zip(&is_copied).filter(|&(_, &is_copied)| is_copied).flat_map(|(part, _)| part.wires())
        {
            *if drives { &mut is_after[wire] } else { &mut is_before[wire] } = true;
        }
        for &(output, at) in &glue {
            is_after[output] = parts[at].wires().into_iter().any(|(wire, _)| is_after[wire]);
        }
        for &(output, at) in glue.iter().rev() {
            is_copied[at] = is_after[output] && is_before[output];
            parts[at].wires().into_iter().for_each(|(wire, _)| is_before[wire] |= is_copied[at]);
        }
        is_copied
    }

    fn uses(&self, is_copied: &[bool], refreshed: impl Iterator<Item = WireId>) -> Vec<Use> {
        let (parts, mut uses) = (&self.structure.parts, vec![Use::default(); self.structure.wires.len()]);
        // Its nodes are the wires, and then the parts.
        let mut graph = DiGraph::<(), ()>::new();
        (0..uses.len() + parts.len()).for_each(|_| _ = graph.add_node(()));
        for (at, part) in parts.iter().enumerate() {
            for (wire, drives) in part.wires() {
                let (ends, own) = ([wire.index(), uses.len() + at].map(NodeId::new), &mut uses[wire]);
                match (is_copied[at], drives) {
                    (true, true) => (own.is_copied, own.is_state) = (true, part.has_state),
                    (true, false) => own.is_read_inside = true,
                    (false, _) => own.is_read_outside = true,
                }
                if is_copied[at] {
                    graph.add_edge(ends[usize::from(drives)], ends[usize::from(!drives)], ());
                }
            }
        }
        let outputs = self.structure.outputs.iter().flatten().map(|&(_, wire)| wire);
        outputs.chain(self.observed.iter().copied()).for_each(|wire| uses[wire].is_read_outside = true);
        let in_loops = kosaraju_scc(&graph).into_iter().filter(|members| members.len() > 1).flatten();
        in_loops.for_each(|node| uses.get_mut(node.index()).into_iter().for_each(|own| own.is_in_loop = own.is_state));
        refreshed.for_each(|wire| uses[wire].is_in_loop = true);
        uses
    }

    /// Adds the wire's voters, and returns what each third of the region reads of it.
    fn vote(&self, builder: &mut Builder, wire: WireId, three: [WireId; 3], own: Use) -> Result<[WireId; 3]> {
        if !own.has_voter() {
            return Ok(three);
        }
        let stem = format!("{}_vote", self.structure.wires[wire].name);
        let target = Target { stem: &stem, wire: Some(wire), is_copy: own.is_in_loop && self.gates_fail };
        builder.build(VOTER, three, target)?;
        if target.is_copy {
            let mut further = || builder.build(VOTER, three, Target { wire: None, ..target });
            return Ok([wire, further()?, further()?]);
        }
        Ok(if own.is_state && !self.gates_fail { [wire; 3] } else { three })
    }
}

impl Use {
    fn has_voter(self) -> bool {
        self.is_read_outside || self.is_in_loop
    }
}

fn copy_wire(structure: &mut Structure, wire: WireId) -> [WireId; 3] {
    let (name, initial) = (structure.wires[wire].name.clone(), structure.wires[wire].initial.take());
    [0, 1, 2].map(|copy| {
        let own = structure.add_wire(&format!("{name}_tmr{copy}"));
        structure.wires[own].initial = initial;
        own
    })
}

/// An output that is 1 while the copies at any voter disagree.
fn add_alarm(builder: &mut Builder, name: &str, voted: &[[WireId; 3]]) -> Result<()> {
    if builder.structure.add_port(name, Direction::Output) != name {
        return Err(Error::options(format!(
            "the alarm cannot be called `{name}`: that name is taken, or is none in Verilog"
        )));
    }
    let mut level = Vec::new();
    for &three in voted {
        let stem = format!("{}_dissent", builder.structure.wires[three[0]].name);
        level.push(builder.build(DISSENT, three, Target { stem: &stem, wire: None, is_copy: false })?);
    }
    while level.len() > 1 {
        let any = |some: &[WireId]| {
            let stem = format!("{name}_{}", builder.added.len());
            builder.build(
                ANY,
                [0, 1, 2].map(|at| some[at % some.len()]),
                Target { stem: &stem, wire: None, is_copy: false },
            )
        };
        level = level.chunks(3).map(any).collect::<Result<_>>()?;
    }
    let wire = level.pop().unwrap_or_else(|| builder.structure.add_constant(false));
    builder.structure.outputs.push(Some((name.to_owned(), wire)));
    Ok(())
}
