//! A memory, from its declaration and the cells that read, write and fill it.

use super::ModuleReader;
use super::document::{BIT_RANGE, JsonBit, JsonCell, JsonMemory};
use super::gates::Literal;
use crate::design::Bit;
use crate::netlist::memory::{InitialWords, Memory, ReadPort, WritePort};
use crate::source::limits::check_width;
use crate::source::{Outcome, Refusal, refuse};

/// Whether the cell is one that a [`Memory`] can hold as it is: no read port with a register, and one word at a time.
pub(super) fn is_plain_port(cell: &JsonCell, memory: Option<&JsonMemory>) -> bool {
    let has_one_word = memory.is_some_and(|memory| cell.pin("DATA").len() == memory.width as usize);
    match cell.kind.trim_end_matches("_v2") {
        "$memrd" => has_one_word && !cell.parameters.is_set("CLK_ENABLE"),
        "$memwr" => has_one_word,
        "$meminit" => memory.is_some(),
        _ => false,
    }
}

impl ModuleReader<'_, '_> {
    pub fn memory(&mut self, name: &str, json: &JsonMemory, mut cells: Vec<&JsonCell>) -> Outcome<()> {
        let place = self.place(&json.attributes);
        let width = check_width(json.width.into(), place)?;
        // Yosys cuts indices to 32 bits, so `[0:2**32-1]` arrives as `[0:-1]`.
        if json.size <= 0 || (json.start_offset, json.size) == (-1, 2) || width == 0 {
            let cause =
                format!("the memory `{name}` is empty, or has more than the 2^31 - 1 words that Yosys can count");
            return Err(Refusal::limit(place, cause));
        }
        let Ok(first_address) = u64::try_from(json.start_offset) else {
            return refuse(place, format!("the memory `{name}` has negative indices, which are not modelled"));
        };
        let declared = json.attributes.text(BIT_RANGE).and_then(|range| {
            let (left, right) = range.split_once(':')?;
            Some((left.parse::<i32>().ok()?, right.parse().ok()?))
        });
        let declared = declared.filter(|&(left, right)| left.abs_diff(right) as usize + 1 == width);
        let mut memory = Memory {
            name: name.to_owned(),
            first_address,
            words: json.size as u64,
            bit_range: declared.unwrap_or((width as i32 - 1, 0)),
            initial: InitialWords::default(),
            read_ports: Vec::new(),
            write_ports: Vec::new(),
            outputs: 0..0,
        };
        // Of two cells that write or fill one bit, that with the higher number wins.
        cells.sort_by_key(|cell| cell.parameters.number("PORTID").max(cell.parameters.number("PRIORITY")));
        for cell in cells {
            self.gates.place = self.place(&cell.attributes);
            if cell.kind.starts_with("$meminit") {
                fill(&mut memory, cell)
                    .map_or_else(|| self.refuse_port(name, "is filled at an address that is not constant"), Ok)?;
                continue;
            }
            let address = self.address(name, cell)?;
            if cell.kind.starts_with("$memrd") {
                let data = cell.pin("DATA").iter().map(|bit| match bit.net() {
                    Some(net) => self.own_bit(net),
                    None => self.hidden_bit("unread", place),
                });
                memory.read_ports.push(ReadPort { address, data: data.collect() });
                continue;
            }
            let clock = self
                .active(cell, "CLK", 0)
                .filter(|&clock| cell.parameters.is_set("CLK_ENABLE") && !self.gates.is_unknown(clock));
            let (Some(clock), true) = (clock, cell.pin("EN").len() == width) else {
                return self.refuse_port(name, "is written without a clock or an enable, which is not modelled");
            };
            let enable = cell.pin("EN").iter().map(|&bit| self.read(bit)).collect();
            // What a port never writes is X in the file, and would count as an unknown value of the design.
            let written = cell.pin("DATA").iter().zip(cell.pin("EN"));
            let data = written
                .map(|(&data, &enable)| self.read(if enable.value() == Some(false) { enable } else { data }))
                .collect();
            memory.write_ports.push(WritePort { clock: self.signal_for(clock), address, data, enable });
        }
        // The data of the first read port stand for the memory wherever sites are chosen.
        if memory.read_ports.is_empty() {
            let data = (0..width).map(|_| self.hidden_bit("unread", place)).collect();
            memory.read_ports.push(ReadPort { address: Vec::new(), data });
        }
        self.module.add_memory(memory, place);
        Ok(())
    }

    /// Without the zeros by which Verilog widens an index.
    fn address(&mut self, name: &str, cell: &JsonCell) -> Outcome<Vec<Bit>> {
        let mut address: Vec<Literal> = cell.pin("ADDR").iter().map(|&bit| self.value(bit)).collect();
        while address.pop_if(|bit| *bit == Literal::FALSE).is_some() {}
        if address.len() > 64 {
            return self.refuse_port(name, "has an address of more than 64 bits");
        }
        Ok(address.into_iter().map(|bit| self.bit_for(bit)).collect())
    }

    fn refuse_port<T>(&self, memory: &str, cause: &str) -> Outcome<T> {
        refuse(self.gates.place, format!("the memory `{memory}` {cause}"))
    }
}

/// Fails if the address is not constant. As in a simulator, words beyond the memory are lost.
fn fill(memory: &mut Memory<Bit>, cell: &JsonCell) -> Option<()> {
    let push = |number: u64, bit: &JsonBit| Some(number.saturating_mul(2) | u64::from(bit.value()?));
    let first = cell.pin("ADDR").iter().rev().try_fold(0, push)?;
    let is_set = |position: usize| cell.pin("EN").get(position).is_none_or(|enable| enable.value() == Some(true));
    for (address, word) in (first..u64::MAX).zip(cell.pin("DATA").chunks(memory.width())) {
        let Some(offset) = address.checked_sub(memory.first_address).filter(|&offset| offset < memory.words) else {
            continue;
        };
        for (position, bit) in word.iter().enumerate().filter(|&(position, _)| is_set(position)) {
            memory.initial.set(offset, position, bit.value());
        }
    }
    Some(())
}
