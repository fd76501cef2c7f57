//! Puts a buffer (a *tap*) on each pin that can fail, so that a fault at the pin is a fault at a node.
//!
//! Glue between the pin and its reader, such as a flip-flop's enable, is copied, as other readers may share it and must
//! not see the fault.

use foldhash::HashMap;

use crate::fault::{Pin, Reader, Wiring};
use crate::netlist::{Editor, Function, GateKind, Netlist, Node, NodeId, TypeId};

/// The netlist with the buffers, and the buffer of each pin.
pub(super) fn insert(netlist: &Netlist, mut pins: Vec<Pin>) -> (Netlist, HashMap<Pin, NodeId>) {
    pins.sort_unstable_by_key(|pin| (pin.reader, pin.net));
    pins.dedup();
    let (wiring, mut editor, mut taps) = (Wiring::new(netlist), Editor::new(netlist), HashMap::default());
    let buffer = editor.type_of(Function::primitive(GateKind::Buf, 1));
    for own in pins.chunk_by(|one, other| one.reader == other.reader) {
        let mut path = Path {
            editor: &mut editor,
            wiring: &wiring,
            pins: own,
            buffer,
            copies: HashMap::default(),
            taps: &mut taps,
        };
        match own[0].reader {
            Reader::Gate(gate, pin) => {
                let mut read = path.editor.pins(gate).to_vec();
                read[pin as usize] = path.copy(read[pin as usize]);
                editor.rewire(gate, read);
            }
            Reader::Output(output) => {
                let tapped = path.copy(netlist.scan_outputs()[output].node);
                editor.set_output(output.0 as usize, tapped);
            }
            Reader::FlipFlop(state) => path.tap_flip_flop(netlist, netlist.flip_flop_position(state)),
        }
    }
    (editor.finish(), taps)
}

/// The way from some pins into their one reader.
struct Path<'a> {
    editor: &'a mut Editor,
    wiring: &'a Wiring<'a>,
    pins: &'a [Pin],
    buffer: TypeId,
    /// What the reader reads in place of each node.
    copies: HashMap<NodeId, NodeId>,
    taps: &'a mut HashMap<Pin, NodeId>,
}

impl Path<'_> {
    fn copy(&mut self, top: NodeId) -> NodeId {
        let mut open = vec![top];
        while let Some(&node) = open.last() {
            let copy = match self.wiring.net(node) {
                _ if self.copies.contains_key(&node) => self.copies[&node],
                Some(net) => self.tap(net, node),
                None => {
                    let read = self.editor.pins(node).to_vec();
                    if let Some(&missing) = read.iter().find(|pin| !self.copies.contains_key(pin)) {
                        open.push(missing);
                        continue;
                    }
                    let copied: Vec<NodeId> = read.iter().map(|pin| self.copies[pin]).collect();
                    if copied == read { node } else { self.editor.add(self.editor.node(node), &copied, node) }
                }
            };
            self.copies.insert(node, copy);
            open.pop();
        }
        self.copies[&top]
    }

    fn tap(&mut self, net: NodeId, node: NodeId) -> NodeId {
        let Some(&pin) = self.pins.iter().find(|pin| pin.net == net) else { return node };
        *self.taps.entry(pin).or_insert_with(|| self.editor.add(Node::Gate(self.buffer), &[node], node))
    }

    fn tap_flip_flop(&mut self, netlist: &Netlist, position: usize) {
        let (flip_flop, control) = (netlist.flip_flops()[position], netlist.control(position));
        self.editor.flip_flops[position].next = self.copy(flip_flop.next);
        let mut tapped = control.map(|node| self.copy(node));
        tapped.output = control.output;
        self.editor.controls.get_mut(position).into_iter().for_each(|control| *control = tapped);
        if control.output != flip_flop.state {
            let read = netlist.pins(control.output).iter();
            let read = read.map(|&node| if node == flip_flop.state { node } else { self.copy(node) }).collect();
            self.editor.rewire(control.output, read);
        }
    }
}
