//! The bits of memories as fault sites, such as `ram[17][3]`.

use crate::error::{Error, Result};
use crate::netlist::{Netlist, NodeId};
use crate::pattern::split_bit;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct MemoryBit {
    pub memory: u16,
    /// Counted from the memory's first word.
    pub word: u32,
    /// Counted from the least significant bit.
    pub position: u16,
    /// Where the first read port puts it out. That node stands for the memory wherever sites are chosen or rated.
    pub net: NodeId,
}

impl MemoryBit {
    /// Refuses memories whose bits this type cannot tell apart.
    pub fn check(netlist: &Netlist) -> Result<()> {
        for (index, memory) in netlist.memories().iter().enumerate() {
            let cause = match memory {
                _ if memory.first_address.saturating_add(memory.words) > u32::MAX.into() => {
                    "addresses of 2^32 - 1 or more"
                }
                _ if memory.width() > u16::MAX.into() => "words of 2^16 bits or more",
                _ if index > u16::MAX.into() => "2^16 others before it",
                _ if memory.read_ports.is_empty() => "no read port",
                _ => continue,
            };
            return Err(Error::limit(format!(
                "a campaign cannot take the memory `{}`, which has {cause}",
                memory.name
            )));
        }
        Ok(())
    }

    /// The bits of each memory's first word. The netlist has passed `check`.
    pub fn of_first_words(netlist: &Netlist) -> impl Iterator<Item = MemoryBit> {
        netlist.memories().iter().zip(0..=u16::MAX).flat_map(|(own, memory)| {
            own.read_ports[0].data.iter().zip(0..).map(move |(&net, position)| MemoryBit {
                memory,
                word: 0,
                position,
                net,
            })
        })
    }

    /// How many words its memory has.
    pub fn words(self, netlist: &Netlist) -> u32 {
        netlist.memories()[usize::from(self.memory)].words as u32
    }

    /// The bit of that name, by the declared indices. None if the name is not one of a memory or its parts.
    pub fn find(netlist: &Netlist, name: &str) -> Option<Result<MemoryBit>> {
        let mut prefixes = std::iter::successors(Some(name), |name| Some(split_bit(name)?.0));
        let memory = prefixes.find_map(|prefix| netlist.memories().iter().position(|own| own.name == prefix))?;
        let own = &netlist.memories()[memory];
        let bit = || {
            let (word, index) = split_bit(name)?;
            let address = split_bit(word).filter(|&(whole, _)| whole == own.name)?.1;
            let word = u64::try_from(address).ok()?.checked_sub(own.first_address).filter(|&word| word < own.words)?;
            let position = (0..own.width()).find(|&position| i64::from(own.bit_index(position)) == index)?;
            let net = own.read_ports[0].data[position];
            Some(MemoryBit { memory: memory as u16, word: word as u32, position: position as u16, net })
        };
        Some(bit().ok_or_else(|| {
            let (whole, first, last) = (&own.name, own.first_address, own.first_address + own.words - 1);
            let (high, low) = own.bit_range;
            Error::input(format!(
                "`{name}` is no bit of the memory `{whole}`; those run from {whole}[{first}][{low}] to {whole}[{last}][{high}]"
            ))
        }))
    }

    pub fn word_name(self, netlist: &Netlist) -> String {
        let memory = &netlist.memories()[usize::from(self.memory)];
        format!("{}[{}]", memory.name, memory.first_address + u64::from(self.word))
    }

    pub fn name(self, netlist: &Netlist) -> String {
        let index = netlist.memories()[usize::from(self.memory)].bit_index(self.position.into());
        format!("{}[{index}]", self.word_name(netlist))
    }
}
