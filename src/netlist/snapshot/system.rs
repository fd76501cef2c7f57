//! What version 3 adds to a stored netlist: its memories, and the lines of its RTL. Nodes go by their positions.

use serde::{Deserialize, Serialize};

use crate::netlist::memory::{Limb, Memory, ReadPort, WritePort};
use crate::netlist::{Netlist, NodeId, Signal, SourceLines};

#[derive(Serialize, Deserialize)]
pub(super) struct SystemRecord {
    pub memories: Vec<MemoryRecord>,
    files: Vec<String>,
    /// A position in `files` and a line for each node, and for each memory. Line 0 is none.
    lines: [Vec<(u32, u32)>; 2],
}

#[derive(Serialize, Deserialize)]
pub(super) struct MemoryRecord {
    name: String,
    first_address: u64,
    words: u64,
    bit_range: (i32, i32),
    /// The word's offset, which 64 bits of it, their values, and which of them are known.
    initial: Vec<(u64, u32, u64, u64)>,
    /// The address and the data.
    read_ports: Vec<[Vec<u32>; 2]>,
    /// The clock, whether it is inverted, and the address, the data and the enables.
    write_ports: Vec<(u32, bool, [Vec<u32>; 3])>,
    /// The first of its outputs, and the one after its last.
    outputs: (usize, usize),
}

impl SystemRecord {
    /// None if the netlist needs no version 3.
    pub fn of(netlist: &Netlist) -> Option<Self> {
        let SourceLines { files, nodes, memories, are_of_rtl, .. } = &*netlist.source_lines;
        (*are_of_rtl || !netlist.memories.is_empty()).then(|| SystemRecord {
            memories: netlist.memories.iter().map(MemoryRecord::of).collect(),
            files: files.clone(),
            lines: [nodes.clone(), memories.clone()],
        })
    }

    pub fn add_to(self, mut netlist: Netlist) -> Netlist {
        netlist.memories = self.memories.into_iter().map(MemoryRecord::build).collect();
        let [nodes, memories] = self.lines;
        netlist.with_source_lines(SourceLines {
            files: self.files,
            nodes,
            memories,
            are_of_rtl: true,
            ..SourceLines::default()
        })
    }
}

impl MemoryRecord {
    fn of(memory: &Memory) -> Self {
        let Memory { name, first_address, words, bit_range, initial, read_ports, write_ports, outputs } =
            memory.clone().map(|node| node.index() as u32);
        let write = |WritePort { clock, address, data, enable }| {
            let Signal { net, inverted } = clock;
            (net, inverted, [address, data, enable])
        };
        MemoryRecord {
            name,
            first_address,
            words,
            bit_range,
            initial: initial.limbs().map(|(offset, number, limb)| (offset, number, limb.value, limb.known)).collect(),
            read_ports: read_ports.into_iter().map(|port| [port.address, port.data]).collect(),
            write_ports: write_ports.into_iter().map(write).collect(),
            outputs: (outputs.start, outputs.end),
        }
    }

    fn build(self) -> Memory {
        let MemoryRecord { name, first_address, words, bit_range, initial, read_ports, write_ports, outputs } = self;
        let write = |(net, inverted, [address, data, enable]): (u32, bool, [Vec<u32>; 3])| WritePort {
            clock: Signal { net, inverted },
            address,
            data,
            enable,
        };
        let memory = Memory {
            name,
            first_address,
            words,
            bit_range,
            initial: initial
                .into_iter()
                .map(|(offset, number, value, known)| (offset, number, Limb { value, known }))
                .collect(),
            read_ports: read_ports.into_iter().map(|[address, data]| ReadPort { address, data }).collect(),
            write_ports: write_ports.into_iter().map(write).collect(),
            outputs: outputs.0..outputs.1,
        };
        memory.map(NodeId::from)
    }
}
