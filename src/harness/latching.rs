//! Puts a buffer before the data input of each flip-flop, at which a latched glitch is injected.
//!
//! Inverting that buffer makes the flip-flop load a wrong value only if its clock and enable let it load at all.

use crate::netlist::{Editor, Function, GateKind, Netlist, Node, NodeId};

/// The netlist with a buffer on what each flip-flop loads, and those buffers. The user's nodes keep their numbers.
pub(crate) fn with_data_taps(netlist: &Netlist) -> (Netlist, Vec<NodeId>) {
    let mut editor = Editor::new(netlist);
    let buffer = Node::Gate(editor.type_of(Function::primitive(GateKind::Buf, 1)));
    let mut taps = Vec::new();
    for (position, flip_flop) in netlist.flip_flops().iter().enumerate() {
        let control = netlist.control(position);
        let tap = editor.add(buffer, &[control.data], flip_flop.state);
        let mut data = tap;
        // A latch that is closed reads its own output, which no glitch reaches.
        if let Some(enable) = control.clock.filter(|_| control.is_latch) {
            let (mut choice, open) = (Function::new(3), Function::pin(0).inverted_if(enable.inverted));
            let either = [choice.and([open, Function::pin(1)]), choice.and([!open, Function::pin(2)])];
            let result = choice.or(either);
            let kind = Node::Glue(editor.type_of(choice.returning(result)));
            data = editor.add(kind, &[enable.net, tap, control.data], flip_flop.state);
        }
        editor.controls.get_mut(position).into_iter().for_each(|control| control.data = data);
        if flip_flop.next == control.data {
            editor.flip_flops[position].next = data;
        } else if let Some(at) = netlist.pins(flip_flop.next).iter().position(|&pin| pin == control.data) {
            // The glue that applies its set and clear.
            let mut pins = netlist.pins(flip_flop.next).to_vec();
            pins[at] = data;
            editor.flip_flops[position].next = editor.add(netlist.node(flip_flop.next), &pins, flip_flop.state);
        }
        taps.push(tap);
    }
    (editor.finish(), taps)
}
