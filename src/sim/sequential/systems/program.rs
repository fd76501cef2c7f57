//! From a [`System`] to the program of one cycle.

use super::care;
use super::description::{BANK_BITS, System, Transfer};
use super::kernel::{Port, Program};
use crate::index::LutId;
use crate::netlist::lut::Lut;
use crate::sim::sequential::cycle::{Graph, Literal, STATE, Scheduler};
use crate::simd::Level;

pub(super) struct Builder<'a> {
    system: &'a System,
    registers: &'a [usize],
    pub graph: Graph,
    /// The slots that are not temporary.
    fixed: usize,
    /// By node of the logic.
    pub values: Vec<Literal>,
    /// By access: the sources that stand for what it reads.
    read_data: Vec<Vec<Literal>>,
}

impl<'a> Builder<'a> {
    /// The first of the feeds are the system's inputs. `tamper` is that of [`Graph::lower`].
    pub fn new(
        system: &'a System,
        registers: &'a [usize],
        feeds: usize,
        tamper: impl FnMut(&mut Graph, LutId, Literal) -> Literal,
    ) -> Self {
        let fixed = STATE + registers.len() + feeds;
        let (mut graph, states) = (Graph::new(fixed), registers.iter().map(|&at| system.circuit.registers[at].state));
        let sources = states.chain(system.inputs.iter().map(|&(node, _)| Some(node))).zip(STATE as u32..);
        let mut inputs = Vec::from_iter(sources.filter_map(|(node, slot)| Some((node?, Lut::of(slot)))));
        let mut source = |node: LutId| {
            inputs.push((node, graph.source()));
            inputs[inputs.len() - 1].1
        };
        let read_data = Vec::from_iter(system.accesses.iter().map(|access| match &access.transfer {
            Transfer::Read(data) => data.iter().map(|node| node.map_or(Lut::FALSE, &mut source)).collect(),
            Transfer::Write(_) => Vec::new(),
        }));
        let values = graph.lower(&system.logic, inputs.into_iter(), tamper);
        Builder { system, registers, graph, fixed, values, read_data }
    }

    pub fn finish(mut self, outputs: &[Literal], level: Level) -> Program {
        let registers = self.registers.iter().map(|&position| self.system.circuit.registers[position].next);
        let next = Vec::from_iter(registers.map(|node| self.values[node]));
        let mut ports = self.ports();
        let ends = [&next, outputs, &Vec::from_iter(ports.iter().flat_map(Port::pins))].concat();
        let reads = Vec::from_iter(ports.iter().filter(|port| port.is_read()).map(|port| &port.data[..]));
        let enables = care::enables(&mut self.graph, &reads, &ends);
        ports.iter_mut().filter(|port| port.is_read()).zip(enables).for_each(|(port, enable)| port.enable = enable);
        ports.retain(|port| port.enable != Lut::FALSE);

        let pins = Vec::from_iter(ports.iter().flat_map(Port::pins));
        let mut scheduler = Scheduler::new(&self.graph, self.fixed, [&next, outputs, &pins], level);
        let accesses = Vec::from_iter(ports.iter().map(|port| {
            let gates = scheduler.compute(port.pins());
            port.data.iter().filter(|_| port.is_read()).for_each(|&source| scheduler.receive(source));
            let stored = port.map(|literal| scheduler.stored(literal));
            port.pins().for_each(|pin| scheduler.release(pin));
            (gates, stored)
        }));
        let (rest, outputs, slots) = scheduler.finish();
        Program { accesses, rest, outputs, slots, level }
    }

    fn ports(&mut self) -> Vec<Port<Literal>> {
        let Builder { system, graph, values, read_data, .. } = self;
        let ports = system.accesses.iter().zip(read_data).map(|(access, read_data)| {
            let mut address = Vec::from_iter(access.address.iter().map(|&node| values[node]));
            // No bank has a word at `u32::MAX`, so that stands for every address of more bits.
            let is_high = graph.any(address.split_off(address.len().min(BANK_BITS)));
            let address = address.into_iter().map(|bit| graph.any([bit, is_high])).collect();
            let (enable, data, mask) = match &access.transfer {
                Transfer::Read(_) => (Lut::TRUE, std::mem::take(read_data), Vec::new()),
                Transfer::Write(bits) => {
                    let mask = Vec::from_iter(bits.iter().map(|&[_, enable]| values[enable]));
                    let data = bits
                        .iter()
                        .zip(&mask)
                        .map(|(&[data, _], &on)| if on == Lut::FALSE { on } else { values[data] });
                    (graph.any(mask.iter().copied()), data.collect(), mask)
                }
            };
            Port { bank: access.bank, enable, address, data, mask }
        });
        ports.collect()
    }
}
