//! What is worked out once for a whole tree, so that each of many top events costs only what lies below it.

use std::sync::{Arc, Mutex, OnceLock};

use foldhash::HashMap;

use super::{Expressions, FaultTree};
use crate::netlist::NodeId;

#[derive(Debug, Default)]
pub(crate) struct Lookup {
    tops: OnceLock<HashMap<String, NodeId>>,
    /// By node: its position, if it is a basic event.
    events: OnceLock<Vec<Option<u32>>>,
    /// The expressions for missions of other lengths, by the bits of their hours.
    shorter_missions: Mutex<HashMap<u64, Arc<Expressions>>>,
}

impl FaultTree {
    /// As `top`, without the search for a similar name that its error takes.
    pub(crate) fn find_top(&self, name: &str) -> Option<NodeId> {
        let outputs = self.netlist.scan_outputs().iter().rev();
        let tops = self.lookup.tops.get_or_init(|| outputs.map(|output| (output.name.clone(), output.node)).collect());
        tops.get(name).copied().or_else(|| self.netlist.find(name))
    }

    /// The position of a basic event, or none for a gate.
    pub(crate) fn event_at(&self, node: NodeId) -> Option<usize> {
        let events = self.lookup.events.get_or_init(|| {
            let mut events = vec![None; self.netlist.node_count()];
            self.netlist.scan_inputs().iter().zip(0..).for_each(|(node, event)| events[node.index()] = Some(event));
            events
        });
        events[node.index()].map(|event| event as usize)
    }

    /// The expressions with their values at the end of that share of the mission.
    pub(crate) fn expressions_after(&self, share: f64) -> Arc<Expressions> {
        let hours = share * self.model.expressions.hours();
        let shortened = || {
            let mut expressions = Expressions::clone(&self.model.expressions);
            expressions.set_hours(hours);
            Arc::new(expressions)
        };
        let mut known = self.lookup.shorter_missions.lock().expect("no thread panics");
        known.entry(hours.to_bits()).or_insert_with(shortened).clone()
    }
}
