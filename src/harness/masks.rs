//! Lets each vector say which outputs it compares, as STIL's `X` does.

use crate::netlist::{Editor, Function, GateKind, Netlist, Node};

/// The netlist with its flip-flops cut, and with `count` further inputs. A scan output to which `masks` gives one of
/// these is 0 unless that is 1.
pub(crate) fn with_masks(netlist: &Netlist, count: usize, masks: impl Iterator<Item = Option<usize>>) -> Netlist {
    let (mut editor, outputs) = (Editor::new(netlist), netlist.scan_outputs());
    editor.open_flip_flops();
    editor.outputs = outputs.to_vec();
    let inputs = Vec::from_iter((0..count).map(|_| editor.add(Node::Input, &[], outputs[0].node)));
    editor.inputs.extend(&inputs);
    let and = Node::Glue(editor.type_of(Function::primitive(GateKind::And, 2)));
    for (at, mask) in masks.enumerate().filter_map(|(at, mask)| Some((at, mask?))) {
        editor.outputs[at].node = editor.add(and, &[outputs[at].node, inputs[mask]], outputs[at].node);
    }
    editor.finish()
}
