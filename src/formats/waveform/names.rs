//! Which bit of which variable is each port and flip-flop of the design, if a given scope is the design.

use std::cell::LazyCell;

use foldhash::{HashMap, HashSet};

use super::header::{Header, ScopeId, SignalId, Variable};
use crate::design::record::Direction;
use crate::formats::table::inputs::{folded, split_range};
use crate::netlist::{Netlist, NodeId};
use crate::source::limits::MAX_BUS_WIDTH;

/// A wider variable is tried bit by bit only if the netlist knows one of its ends.
const ALWAYS_TRIED: u32 = 64;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    Input,
    /// A clock that is no input, because nothing drives it.
    Clock,
    Output,
    State,
}

/// Something that a waveform may give a value.
pub(super) struct Target<'n> {
    pub name: &'n str,
    pub node: NodeId,
    pub role: Role,
}

/// How well a name fits, the best first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Fit {
    Exact,
    /// An escaped `\b[0]` for `b[0]`, which a bus `b` would fit better.
    Escaped,
    Alias,
    /// In another letter case, or with other separators.
    Loose,
    /// The pin of the cell that drives the net.
    Pin,
}

/// One bit of a variable.
#[derive(Clone, Copy)]
pub(super) struct Bit<'h> {
    pub variable: &'h Variable,
    pub index: Option<i64>,
    pub from_right: usize,
}

impl Bit<'_> {
    pub fn tap(&self) -> (SignalId, usize) {
        (self.variable.signal, self.from_right)
    }
}

pub(super) struct Binding<'h> {
    pub scope: ScopeId,
    /// By the position of the target.
    pub bits: HashMap<usize, Bit<'h>>,
    /// How many bits have the name of some net.
    pub known_names: usize,
    /// Vectors that have the name of a register, but not its width.
    pub recoded: Vec<&'h Variable>,
}

/// The indices of a bus among the targets.
struct Bus {
    lowest: i64,
    highest: i64,
    is_ascending: bool,
}

pub(super) struct Targets<'n> {
    netlist: &'n Netlist,
    /// The primary inputs come first, in their order.
    pub list: Vec<Target<'n>>,
    by_name: HashMap<&'n str, Vec<usize>>,
    by_node: HashMap<NodeId, Vec<usize>>,
    /// None where several names fold to the same.
    by_folded: HashMap<String, Option<&'n str>>,
    buses: HashMap<String, Bus>,
    /// The nets of flip-flops, by the folded paths of the cells' pins on them. A simulator may dump only those.
    by_pin: HashMap<String, Option<NodeId>>,
}

impl<'n> Targets<'n> {
    pub fn new(netlist: &'n Netlist, clocks: impl Iterator<Item = NodeId>) -> Self {
        let of_node = |role| move |node| Target { name: netlist.name_of(node), node, role };
        let mut list: Vec<Target> = netlist.primary_inputs().iter().copied().map(of_node(Role::Input)).collect();
        list.extend(clocks.filter(|&node| netlist.undriven(node).is_some()).map(of_node(Role::Clock)));
        let outputs = netlist.primary_outputs().iter();
        list.extend(outputs.map(|output| Target { name: &output.name, node: output.node, role: Role::Output }));
        let first_state = list.len();
        list.extend(netlist.flip_flops().iter().map(|flip_flop| flip_flop.state).map(of_node(Role::State)));

        let (by_name, by_node, by_folded, buses, by_pin) = Default::default();
        let mut targets = Targets { netlist, list, by_name, by_node, by_folded, buses, by_pin };
        (0..targets.list.len()).for_each(|position| targets.index(position));
        for position in 0..netlist.flip_flops().len() {
            let output = netlist.control(position).output;
            targets.by_node.entry(output).or_default().push(first_state + position);
        }
        targets.index_pins();
        targets
    }

    /// Adds the nets that are the inverse of a flip-flop, as its pin `QN` is. Returns their positions, by flip-flop.
    pub fn add_inverses(&mut self) -> HashMap<NodeId, usize> {
        let (netlist, mut positions) = (self.netlist, HashMap::default());
        for node in netlist.nodes() {
            if let Some((state, true)) = netlist.shown_state(node) {
                let position = *positions.entry(state).or_insert_with(|| {
                    self.list.push(Target { name: netlist.name_of(node), node, role: Role::State });
                    self.list.len() - 1
                });
                self.by_node.entry(node).or_default().push(position);
            }
        }
        self.index_pins();
        positions
    }

    fn index_pins(&mut self) {
        let Some(design) = self.netlist.design().filter(|_| !self.netlist.flip_flops().is_empty()) else { return };
        let is_state =
            |node| self.by_node.get(&node).is_some_and(|all| all.iter().any(|&at| self.list[at].role == Role::State));
        for leaf in design.leaves() {
            for pin in design.pins_of(leaf).filter(|pin| pin.direction == Direction::Output && is_state(pin.node)) {
                let path = folded(&format!("{}/{}", design.path_of(leaf), pin.name));
                let unique = self.by_pin.entry(path).or_insert(Some(pin.node));
                *unique = unique.filter(|&known| known == pin.node);
            }
        }
    }

    fn index(&mut self, position: usize) {
        let Target { name, node, role } = self.list[position];
        self.by_name.entry(name).or_default().push(position);
        // Nets that were optimised away share a constant, and say nothing about an output that is tied to it.
        let is_constant = self.netlist.function(node).is_some() && self.netlist.pins(node).is_empty();
        if role != Role::Output || !is_constant {
            self.by_node.entry(node).or_default().push(position);
        }
        let unique = self.by_folded.entry(folded(name)).or_insert(Some(name));
        *unique = unique.filter(|&known| known == name);
        if let (base, Some((index, _))) = split_range(name) {
            let bus =
                self.buses.entry(folded(base)).or_insert(Bus { lowest: index, highest: index, is_ascending: false });
            // Only ports keep the order of their declaration.
            bus.is_ascending |= role != Role::State && index > bus.highest;
            (bus.lowest, bus.highest) = (bus.lowest.min(index), bus.highest.max(index));
        }
    }

    /// How many scopes below the design's an input can lie.
    pub fn depth_of_inputs(&self) -> usize {
        self.netlist.inputs().map(|name| name.matches(['/', '.', '[']).count()).max().unwrap_or(0)
    }

    /// Looks at the variables of `scope`, and of those at most `depth` below it.
    pub fn bind<'h>(&self, header: &'h Header, scope: ScopeId, depth: usize) -> Binding<'h> {
        let mut best = HashMap::<usize, (Fit, Bit)>::default();
        let (mut ambiguous, mut known) = (HashSet::default(), HashSet::default());
        let mut doubted = Vec::new();
        for (inner, path) in header.below(scope, depth) {
            for variable in header.variables(inner) {
                let spellings = spellings(&path, &variable.name);
                let bits = self.bits_of(variable, &spellings);
                let is_recoded = LazyCell::new(|| self.has_another_width(&bits, &spellings));
                for &bit in &bits {
                    let Some(fits) = self.fits(&spellings, bit) else { continue };
                    known.insert((inner, &variable.name, bit.index));
                    for (position, fit) in fits {
                        if (self.list[position].role == Role::State || fit == Fit::Alias)
                            && fit != Fit::Pin
                            && *is_recoded
                        {
                            doubted.push((position, variable));
                            continue;
                        }
                        let entry = best.entry(position).or_insert((fit, bit));
                        if fit < entry.0 {
                            *entry = (fit, bit);
                        } else if fit == Fit::Loose && entry.1.tap() != bit.tap() {
                            ambiguous.insert(position);
                        }
                    }
                }
            }
        }
        best.retain(|position, (fit, _)| *fit != Fit::Loose || !ambiguous.contains(position));
        doubted.retain(|(position, _)| self.list[*position].role == Role::State && !best.contains_key(position));
        let recoded = doubted.into_iter().map(|(_, variable)| variable).collect();
        let bits = best.into_iter().map(|(position, (_, bit))| (position, bit)).collect();
        Binding { scope, bits, known_names: known.len(), recoded }
    }

    /// Whether the netlist's bus ends at another index. Yosys keeps the name of a state machine's register when it
    /// makes it one-hot, and its bits then mean something else.
    fn has_another_width(&self, bits: &[Bit], spellings: &[String]) -> bool {
        let Some(top) = bits.iter().filter_map(|bit| bit.index).max().filter(|_| bits.len() > 1) else { return false };
        let has = |index| {
            let loosely = || self.by_folded.contains_key(&folded(&format!("{}[{index}]", spellings[0])));
            self.find_bit(spellings, index).is_some() || loosely()
        };
        !has(top) || has(top + 1)
    }

    fn find_bit(&self, spellings: &[String], index: i64) -> Option<NodeId> {
        spellings.iter().find_map(|base| self.netlist.find(&format!("{base}[{index}]")))
    }

    fn bits_of<'h>(&self, variable: &'h Variable, spellings: &[String]) -> Vec<Bit<'h>> {
        let (width, bus) = (i64::from(variable.width), self.buses.get(&folded(&spellings[0])));
        let (left, right) = match (variable.range, bus) {
            (Some(range), _) => range,
            (None, Some(bus)) if width == 1 && bus.lowest == bus.highest => (bus.lowest, bus.lowest),
            (None, _) if width == 1 => return vec![Bit { variable, index: None, from_right: 0 }],
            (None, Some(bus)) if bus.is_ascending => (bus.highest + 1 - width, bus.highest),
            (None, Some(bus)) if bus.highest >= width && bus.highest - bus.lowest < width => {
                (bus.lowest + width - 1, bus.lowest)
            }
            (None, _) => (width - 1, 0),
        };
        let is_known = || bus.is_some() || [left, right].iter().any(|&end| self.find_bit(spellings, end).is_some());
        if variable.width > ALWAYS_TRIED && (variable.width as usize > MAX_BUS_WIDTH || !is_known()) {
            return Vec::new();
        }
        let step = (left - right).signum();
        let bit =
            |from_right: i64| Bit { variable, index: Some(right + step * from_right), from_right: from_right as usize };
        (0..width.min((left - right).abs() + 1)).map(bit).collect()
    }

    /// The targets that a bit may be, if it has the name of any net.
    fn fits(&self, spellings: &[String], bit: Bit) -> Option<Vec<(usize, Fit)>> {
        let Bit { variable, index, .. } = bit;
        let mut names: Vec<String> = match index {
            Some(index) => spellings.iter().map(|base| format!("{base}[{index}]")).collect(),
            None => spellings.to_vec(),
        };
        // A bus of one bit may be a plain net in the netlist.
        if variable.width == 1 && index.is_some() && variable.range.is_none_or(|range| range == (0, 0)) {
            names.extend_from_slice(spellings);
        }
        let looks_like_a_bit = variable.is_escaped && index.is_none() && variable.name.ends_with(']');
        for name in names.iter_mut().filter(|name| name.ends_with(']')) {
            let twin = format!("{name}~2");
            if self.netlist.find(&twin).is_some() && self.is_bit_of_bus(name, &twin) == looks_like_a_bit {
                *name = twin;
            }
        }
        let own_fit = if looks_like_a_bit { Fit::Escaped } else { Fit::Exact };
        let loose =
            || names.iter().find_map(|name| self.fits_of_name((*self.by_folded.get(&folded(name))?)?, Fit::Loose));
        let of_pin = || {
            let net = (*self.by_pin.get(&folded(names.first().filter(|_| !self.by_pin.is_empty())?))?)?;
            Some(self.by_node[&net].iter().map(|&position| (position, Fit::Pin)).collect())
        };
        names.iter().find_map(|name| self.fits_of_name(name, own_fit)).or_else(loose).or_else(of_pin)
    }

    /// Of `\b[0]` and bit 0 of a bus `b`, the netlist calls the later one `b[0]~2`. Whether `name` is the bit: the
    /// one that stands beside the bus's next bit among the ports is, and if both do, the one that makes it descend.
    fn is_bit_of_bus(&self, name: &str, twin: &str) -> bool {
        let (base, Some((index, _))) = split_range(name) else { return true };
        let position = |name: &str| self.by_name.get(name).map(|positions| positions[0] as i64);
        let neighbour = |step: i64| format!("{base}[{}]", index + step);
        let is_beside = |name, direction: i64| {
            position(name).is_some_and(|own| {
                [-1, 1].iter().any(|&step| position(&neighbour(step)) == Some(own + direction * step))
            })
        };
        let orders = [(name, -1), (twin, -1), (name, 1), (twin, 1)];
        if let Some((bit, _)) = orders.into_iter().find(|&(name, direction)| is_beside(name, direction)) {
            return bit == name;
        }
        // A port is no bit of an inner bus.
        position(name).is_none() || [-1, 1].iter().all(|&step| self.netlist.find(&neighbour(step)).is_none())
    }

    fn fits_of_name(&self, name: &str, fit: Fit) -> Option<Vec<(usize, Fit)>> {
        let (named, node) = (self.by_name.get(name), self.netlist.find(name));
        if named.is_none() && node.is_none() {
            return None;
        }
        let aliased = node.and_then(|node| self.by_node.get(&node)).into_iter().flatten();
        let own = named.into_iter().flatten().map(|&position| (position, fit));
        Some(own.chain(aliased.map(|&position| (position, fit.max(Fit::Alias)))).collect())
    }
}

/// A name below some scopes, as a hierarchy has it and as Yosys flattens it.
fn spellings(path: &[&str], name: &str) -> Vec<String> {
    let path: Vec<&str> = path.iter().copied().chain([name]).collect();
    let separators: &[&str] = if path.len() == 1 { &[""] } else { &["/", "."] };
    separators.iter().map(|separator| path.join(separator)).collect()
}
