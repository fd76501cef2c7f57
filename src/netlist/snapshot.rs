//! A netlist as bytes, whole. Users store these in pickles, so the format has a version.
//!
//! The bytes are [postcard](https://docs.rs/postcard)'s encoding of the version, the name and a record below.
//! The records are the format: a change to them needs a new version, and a reader of the old one.

mod system;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::{
    Cell, Control, Draft, Function, GateType, NetId, Netlist, Node, NodeId, Operator, Place, Signal, Term, TypeId,
};
use crate::design::record::{Design, StoredDesign};
use crate::error::{Error, Result};
use system::SystemRecord;

/// A netlist with nothing but gates, and a fault tree.
pub(crate) const PLAIN: u32 = 1;
/// A netlist, and after it a checksum and `DesignRecord`.
const WITH_DESIGN: u32 = 2;
/// As version 2, and after those records a `SystemRecord`.
const WITH_SYSTEM: u32 = 3;

/// What a netlist has beyond its gates. Nodes go by their positions.
#[derive(Serialize, Deserialize)]
struct DesignRecord {
    controls: Vec<ControlRecord>,
    /// The nets without a driver, and whether each is declared a clock.
    undriven: Vec<(u32, bool)>,
    design: Option<StoredDesign>,
    /// The kind by its spelling, and the text.
    assumptions: Vec<(String, String)>,
}

/// A signal is a node, and whether it is inverted.
#[derive(Serialize, Deserialize)]
struct ControlRecord {
    clock_clear_preset: [Option<(u32, bool)>; 3],
    is_latch: bool,
    data: u32,
    output: u32,
}

/// Nodes and types go by their positions in these lists.
#[derive(Serialize, Deserialize)]
pub(crate) struct NetlistRecord {
    types: Vec<TypeRecord>,
    nodes: Vec<NodeRecord>,
    aliases: Vec<(String, u32)>,
    outputs: Vec<(String, u32)>,
}

/// A term is twice its place, plus 1 if inverted. Place 0 is false, then come the pins, then the steps.
#[derive(Serialize, Deserialize)]
struct TypeRecord {
    pins: u32,
    /// Whether it is an XOR and not an AND, and its terms.
    steps: Vec<(bool, Vec<u32>)>,
    result: u32,
    cell_and_area: Option<(String, Option<f64>)>,
}

#[derive(Serialize, Deserialize)]
struct NodeRecord {
    name: String,
    /// Whether the name finds it, and is not only a label.
    is_listed: bool,
    role: Role,
}

#[derive(Serialize, Deserialize)]
enum Role {
    Input,
    FlipFlop { next: u32, initial: Option<bool>, cell: Option<u32> },
    Gate { gate_type: u32, pins: Vec<u32>, is_site: bool },
}

impl Netlist {
    /// The netlist as bytes that every later version reads. Its reader's warnings are left out.
    pub fn to_bytes(&self) -> Vec<u8> {
        let name = self.name();
        let system = SystemRecord::of(self);
        let has_design = self.design.is_some() || !self.assumptions.is_empty() || system.is_some();
        if self.controls.is_empty() && self.undriven.is_empty() && !has_design {
            return encode(PLAIN, name, &NetlistRecord::of(self));
        }
        // The instances are not checked as the gates are, so damage must show otherwise.
        let mut rest = bytes_of(&(NetlistRecord::of(self), DesignRecord::of(self)));
        rest.extend(system.iter().flat_map(bytes_of));
        encode(if system.is_some() { WITH_SYSTEM } else { WITH_DESIGN }, name, &(checksum(&rest), rest))
    }

    /// What a checkpoint knows its netlist by: the gates alone, as in its first version, and then any memories.
    pub(crate) fn fingerprint(&self) -> Vec<u8> {
        let memories = SystemRecord::of(self).map(|system| system.memories).unwrap_or_default();
        encode(PLAIN, "", &NetlistRecord::of(self)).into_iter().chain(memories.iter().flat_map(bytes_of)).collect()
    }

    /// Reads what [`to_bytes`](Self::to_bytes) wrote.
    pub fn from_bytes(bytes: &[u8]) -> Result<Netlist> {
        let Ok((version @ (WITH_DESIGN | WITH_SYSTEM), _)) = postcard::take_from_bytes::<u32>(bytes) else {
            return decode(PLAIN, bytes, NetlistRecord::build);
        };
        decode(version, bytes, |(sum, rest): (u32, Vec<u8>), name| {
            let ((gates, design), system): ((NetlistRecord, DesignRecord), _) =
                postcard::take_from_bytes(&rest).ok().filter(|_| checksum(&rest) == sum)?;
            let netlist = design.add_to(gates.build(name)?)?;
            match version {
                WITH_DESIGN => system.is_empty().then_some(netlist),
                _ => Some(postcard::from_bytes::<SystemRecord>(system).ok()?.add_to(netlist)),
            }
        })
    }
}

fn bytes_of(record: &impl Serialize) -> Vec<u8> {
    postcard::to_stdvec(record).expect("all lengths are known")
}

fn checksum(bytes: &[u8]) -> u32 {
    let mut crc = flate2::Crc::new();
    crc.update(bytes);
    crc.sum()
}

pub(crate) fn encode(version: u32, name: &str, record: &impl Serialize) -> Vec<u8> {
    bytes_of(&(version, name, record))
}

pub(crate) fn decode<Record: DeserializeOwned, T>(
    wanted: u32,
    bytes: &[u8],
    build: impl Fn(Record, &str) -> Option<T>,
) -> Result<T> {
    let built = match postcard::take_from_bytes::<u32>(bytes) {
        Ok((version, rest)) if version == wanted => {
            postcard::from_bytes(rest).ok().and_then(|(name, record)| build(record, name))
        }
        Ok((version, _)) if version > wanted.max(WITH_DESIGN) => {
            return Err(Error::input(format!("this was stored in format {version}, which needs a newer errprop")));
        }
        _ => None,
    };
    built.ok_or_else(|| Error::input("the stored netlist is damaged"))
}

impl NetlistRecord {
    pub fn of(netlist: &Netlist) -> Self {
        let is_listed = |net: NetId| netlist.names.find(netlist.names.get(net)) == Some(net);
        let node_record = |node| {
            let role = match netlist.node(node) {
                Node::Input => Role::Input,
                Node::FlipFlop(cell) => {
                    let flip_flop = netlist.flip_flops[netlist.flip_flops.partition_point(|other| other.state < node)];
                    let (next, initial) = (flip_flop.next.index() as u32, flip_flop.initial);
                    Role::FlipFlop { next, initial, cell: cell.map(|id| id.0) }
                }
                kind @ (Node::Gate(id) | Node::Glue(id)) => {
                    let pins = netlist.pins(node).iter().map(|pin| pin.index() as u32).collect();
                    Role::Gate { gate_type: id.0, pins, is_site: matches!(kind, Node::Gate(_)) }
                }
            };
            let name = netlist.name_of(node).to_owned();
            NodeRecord { name, is_listed: is_listed(netlist.net_of[node.index()]), role }
        };
        let aliases = netlist.names.nets().filter_map(|net| {
            let node = netlist.node_of[net.index()].index();
            (netlist.net_of[node] != net && is_listed(net)).then(|| (netlist.names.get(net).to_owned(), node as u32))
        });
        let outputs = netlist.primary_outputs().iter().map(|output| (output.name.clone(), output.node.index() as u32));
        NetlistRecord {
            types: netlist.types.iter().map(TypeRecord::of).collect(),
            nodes: netlist.nodes().map(node_record).collect(),
            aliases: aliases.collect(),
            outputs: outputs.collect(),
        }
    }

    /// Goes through a draft, so that it is checked as any file is.
    pub fn build(self, name: &str) -> Option<Netlist> {
        let (mut draft, place) = (Draft::default(), Place::default());
        draft.types = self.types.into_iter().map(TypeRecord::build).collect::<Option<_>>()?;
        let named = |node: &NodeRecord| match node.is_listed {
            true => draft.net(&node.name, place),
            false => draft.hidden_net(&node.name, place),
        };
        let nets: Vec<NetId> = self.nodes.iter().map(named).collect();
        let net = |node: u32| nets.get(node as usize).copied();
        for (node, &own) in self.nodes.into_iter().zip(&nets) {
            let outcome = match node.role {
                Role::Input => draft.input(own, place),
                Role::FlipFlop { next, initial, cell } => {
                    cell.map_or(Some(()), |id| draft.types.get(id as usize).map(drop))?;
                    draft.flip_flop(own, net(next)?, initial, cell.map(TypeId), place)
                }
                Role::Gate { gate_type, pins, is_site } => {
                    draft.types.get(gate_type as usize).filter(|known| known.function.pin_count() == pins.len())?;
                    let pins: Vec<NetId> = pins.into_iter().map(net).collect::<Option<_>>()?;
                    let add = if is_site { Draft::gate } else { Draft::glue };
                    add(&mut draft, own, TypeId(gate_type), &pins, place)
                }
            };
            outcome.ok()?;
        }
        for (name, node) in self.aliases {
            let alias = draft.net(&name, place);
            draft.alias(alias, net(node)?, place).ok()?;
        }
        for (name, node) in self.outputs {
            let port = draft.hidden_net(&name, place);
            draft.alias(port, net(node)?, place).ok()?;
            draft.output(port, place);
        }
        Some(draft.finish(name).ok()?.0)
    }
}

impl DesignRecord {
    fn of(netlist: &Netlist) -> Self {
        let control = |control: &Control<NodeId>| {
            let Control { clock, is_latch, data, clear, preset, output } = control.map(|node| node.index() as u32);
            let clock_clear_preset = [clock, clear, preset].map(|signal| signal.map(|own| (own.net, own.inverted)));
            ControlRecord { clock_clear_preset, is_latch, data, output }
        };
        DesignRecord {
            controls: netlist.controls.iter().map(control).collect(),
            undriven: netlist.undriven.iter().map(|&(node, is_clock)| (node.index() as u32, is_clock)).collect(),
            design: netlist.design().map(StoredDesign::from),
            assumptions: netlist.assumptions.iter().map(|own| (own.kind.name().to_owned(), own.text.clone())).collect(),
        }
    }

    fn add_to(self, mut netlist: Netlist) -> Option<Netlist> {
        let control = |ControlRecord { clock_clear_preset, is_latch, data, output }| {
            let [clock, clear, preset] =
                clock_clear_preset.map(|signal| signal.map(|(net, inverted)| Signal { net, inverted }));
            Control { clock, is_latch, data, clear, preset, output }.map(NodeId::from)
        };
        netlist.controls = self.controls.into_iter().map(control).collect();
        netlist.undriven = self.undriven.into_iter().map(|(node, is_clock)| (node.into(), is_clock)).collect();
        netlist.design = self.design.map(|design| Design::from(design).into());
        for (kind, text) in self.assumptions {
            netlist.assumptions.add(kind.parse().ok()?, text);
        }
        Some(netlist)
    }
}

impl TypeRecord {
    fn of(GateType { function, cell }: &GateType) -> Self {
        let code = |term: &Term| 2 * term.index() as u32 + u32::from(term.is_inverted());
        let steps = function.steps().iter();
        TypeRecord {
            pins: function.pin_count() as u32,
            steps: steps
                .map(|step| (step.operator == Operator::Xor, step.arguments.iter().map(code).collect()))
                .collect(),
            result: code(&function.result()),
            cell_and_area: cell.as_ref().map(|cell| (cell.name.clone(), cell.area)),
        }
    }

    fn build(self) -> Option<GateType> {
        let (pins, mut steps) = (self.pins as usize, Vec::new());
        let mut function = Function::new(pins);
        let term = |steps: &[Term], code: u32| {
            let plain = match code as usize / 2 {
                0 => Term::FALSE,
                place if place <= pins => Function::pin(place - 1),
                place => *steps.get(place - pins - 1)?,
            };
            Some(plain.inverted_if(code & 1 == 1))
        };
        for (is_xor, codes) in self.steps {
            let terms: Vec<Term> = codes.into_iter().map(|code| term(&steps, code)).collect::<Option<_>>()?;
            steps.push(if is_xor { function.xor(terms) } else { function.and(terms) });
        }
        let cell = self.cell_and_area.map(|(name, area)| Cell { name, area });
        Some(GateType { function: function.returning(term(&steps, self.result)?), cell })
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::netlist::generate;
    use crate::testing::seeded;

    proptest! {
        #![proptest_config(seeded(300))]

        #[test]
        fn a_snapshot_restores_the_circuit_and_damage_is_no_panic(seed: u64, inputs: [u64; 8], at: usize, byte: u8) {
            let netlist = generate::random(seed, 5, 3, 20);
            let mut bytes = netlist.to_bytes();
            let restored = Netlist::from_bytes(&bytes).unwrap();
            prop_assert_eq!(restored.evaluate(&inputs, |_, value| value), netlist.evaluate(&inputs, |_, value| value));
            prop_assert_eq!(&restored.to_bytes(), &bytes);

            let at = at % bytes.len();
            prop_assert!(Netlist::from_bytes(&bytes[..at]).is_err());
            bytes[at] = byte;
            // Version 1 has no checksum, so damage may give another circuit. That must be as sound as one from a file.
            if let Ok(damaged) = Netlist::from_bytes(&bytes) {
                let mut is_computed = vec![false; damaged.node_count()];
                for &node in damaged.order() {
                    prop_assert!(damaged.pins(node).iter().all(|pin| is_computed[pin.index()]));
                    prop_assert_eq!(damaged.function(node).map_or(0, Function::pin_count), damaged.pins(node).len());
                    is_computed[node.index()] = true;
                }
                prop_assert!(damaged.scan_outputs().iter().all(|output| is_computed[output.node.index()]));
            }
        }
    }

    #[test]
    fn a_design_keeps_its_bytes_and_any_damage_to_them_is_refused() {
        let source =
            "module half(input clk, d, output reg q); wire n; not g (n, d); always @(negedge clk) q <= n; endmodule
            module top(input clk, d, output y); wire q; half u (clk, d, q); and h (y, q, d); endmodule";
        let bytes = Netlist { name: String::new(), ..crate::parse("top.v", source).unwrap() }.to_bytes();
        assert_eq!((bytes[0], checksum(&bytes)), (2, 787_442_513), "pickles of version 2 must keep these bytes");
        assert_eq!(Netlist::from_bytes(&bytes).unwrap().to_bytes(), bytes);
        for at in 0..bytes.len() {
            let mut damaged = bytes.clone();
            damaged[at] ^= 1;
            assert!(Netlist::from_bytes(&damaged).is_err(), "byte {at}");
        }
    }
}
