//! The accesses that one cycle makes to the memories.
//!
//! A write port acts at the edges of its clock, as a flip-flop does. A read port is logic: each round may need a copy
//! of it, with inputs of its own for the data, unless the address is the same and nothing was written in between.

use foldhash::HashMap;

use super::gates::Gates;
use crate::netlist::{Netlist, NodeId};
use crate::workload::Access;

/// One bit of a read port's data.
#[derive(Clone, Copy)]
pub(super) struct ReadBit {
    pub memory: usize,
    pub port: usize,
    position: usize,
}

#[derive(Default)]
pub(super) struct Accesses {
    /// By the user's input that takes it.
    pub read_bits: HashMap<NodeId, ReadBit>,
    /// Each after the number of writes that come before it.
    list: Vec<(usize, Access)>,
    /// The memory of each write so far.
    written: Vec<usize>,
    /// By memory, port, address and the writes to that memory before: the position in `list`.
    reads: HashMap<(usize, usize, Vec<NodeId>, usize), usize>,
}

impl Accesses {
    pub fn new(netlist: &Netlist) -> Self {
        let mut accesses = Accesses::default();
        for (memory, own) in netlist.memories().iter().enumerate() {
            for (port, own) in own.read_ports.iter().enumerate() {
                let bits =
                    own.data.iter().enumerate().map(|(position, &node)| (node, ReadBit { memory, port, position }));
                accesses.read_bits.extend(bits);
            }
        }
        accesses
    }

    pub fn writes(&self) -> usize {
        self.written.len()
    }

    pub fn write(&mut self, access: Access) {
        self.written.push(access.memory);
        self.list.push((self.written.len() - 1, access));
    }

    /// In the order in which a cycle makes them. Each comes after the reads that its pins depend on.
    pub fn in_order(mut self) -> Vec<Access> {
        self.list.sort_by_key(|(writes, access)| (*writes, access.enable.is_some()));
        self.list.into_iter().map(|(_, access)| access).collect()
    }
}

impl Gates {
    /// The input that has this bit of the word at `address`, after the first so many writes of the cycle.
    pub fn read(&mut self, netlist: &Netlist, bit: ReadBit, address: Vec<NodeId>, writes: usize) -> NodeId {
        let ReadBit { memory, port, position } = bit;
        let own_writes = self.accesses.written[..writes].iter().filter(|&&written| written == memory).count();
        let key = (memory, port, address, own_writes);
        let at = self.accesses.reads.get(&key).copied().unwrap_or(self.accesses.list.len());
        if at == self.accesses.list.len() {
            let own = &netlist.memories()[memory].read_ports[port];
            let mut data = own.data.clone();
            if own_writes > 0 || key.2 != own.address {
                data.iter_mut().for_each(|node| *node = self.copy_of_input(*node));
                self.read_inputs.extend(&data);
            }
            self.accesses.list.push((writes, Access { memory, address: key.2.clone(), data, enable: None }));
            self.accesses.reads.insert(key, at);
        }
        let (before, access) = &mut self.accesses.list[at];
        *before = writes.min(*before);
        access.data[position]
    }
}
