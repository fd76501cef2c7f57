//! Cuts combinational loops, such as ring oscillators and latches made of gates, where the user asks for it.

use foldhash::HashMap;

use super::flat::{Driven, Flat, FlatDriver};
use crate::netlist::NetId;
use crate::stats::Assumed;

const CUT: &str = "closes a loop, which is cut there: its `/in` is an input, and its `/out` an output";

#[derive(Clone, Copy, PartialEq, Eq)]
enum Visit {
    Waiting,
    Open,
    Done,
}

impl Flat {
    /// Walks back from each gate in turn. A pin that reads a gate on the way there reads a new input instead.
    pub(super) fn cut_loops(&mut self) {
        let (mut visits, mut roots) = (vec![Visit::Waiting; self.drivers.len()], HashMap::default());
        let mut inputs: HashMap<usize, NetId> = HashMap::default();
        for first in 0..visits.len() {
            // Each gate on the way, and how many of its pins were followed.
            let mut way = Vec::from_iter((visits[first] == Visit::Waiting).then_some((first, 0)));
            while let Some((at, followed)) = way.pop() {
                let pin = match self.drivers[at].driver {
                    FlatDriver::Logic { pins, .. } if followed < pins.len => (pins.start + followed) as usize,
                    _ => {
                        visits[at] = Visit::Done;
                        continue;
                    }
                };
                visits[at] = Visit::Open;
                way.push((at, followed + 1));
                let source = self.position_of_driver(self.root(self.pins[pin], &mut roots));
                match source.and_then(|source| Some((source, *visits.get(source)?))) {
                    Some((source, Visit::Waiting)) => way.push((source, 0)),
                    Some((source, Visit::Open)) => {
                        self.pins[pin] = *inputs.entry(source).or_insert_with(|| self.cut_at(source))
                    }
                    _ => {}
                }
            }
        }
    }

    /// Returns the new input.
    fn cut_at(&mut self, position: usize) -> NetId {
        let Driven { net, owner, place, .. } = self.drivers[position];
        let name = self.draft.name(net).to_owned();
        let [input, output] = ["in", "out"].map(|side| self.fresh(&format!("{name}/{side}"), place));
        self.owner = owner;
        self.drive(input, FlatDriver::Input, place);
        self.drive(output, FlatDriver::Alias(net), place);
        self.outputs.push((output, place));
        self.notes.add(Assumed::Macros, &name, CUT);
        input
    }
}
