//! The time steps within one cycle, and the inputs that are added to give each clock its level in each step.
//!
//! A cycle runs from one active edge of the main clock to the next. The first step follows the edge, and has the new
//! inputs. The last step is the next edge, and the outputs are read in the step before it. With a waveform of several
//! clocks, the steps are those that it recorded. Otherwise there are three, of which the middle one is the clock's
//! other edge. A free clock instead has two inputs, for its levels before and in the last step, so a cycle is then any one
//! change of the inputs and then of the clocks.

use foldhash::HashMap;

use super::gates::Gates;
use crate::netlist::{Netlist, Node, NodeId, Signal};
use crate::workload::{Clock, Drive, Pulse, Script, Trace, bits};

/// Inputs and clocks, each with the node that has its value in a step. One that is not listed has its own value.
type Levels = Vec<(NodeId, NodeId)>;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Phase {
    /// Before the step in which the outputs are read.
    Early,
    /// At its end, the outputs are read.
    Read,
    /// Inputs that change at the time of the main edge, and whose new values the edge sees.
    Late,
    MainEdge,
}

pub(super) struct TimeStep {
    pub phase: Phase,
    pub levels: Levels,
}

/// What drives the harness's inputs: the user's, and those that are added for the clocks.
pub(super) struct Feeds<'a> {
    netlist: &'a Netlist,
    script: &'a Script<'a>,
    /// By input of the harness.
    pub drives: Vec<Drive>,
    /// The inputs that were added, by their column and volatility.
    by_column: HashMap<(Vec<u64>, bool), NodeId>,
    /// Their positions in `drives`.
    positions: HashMap<NodeId, usize>,
}

impl<'a> Feeds<'a> {
    pub fn new(netlist: &'a Netlist, script: &'a Script<'a>) -> Self {
        let mut drives = vec![Drive::Coin; netlist.primary_inputs().len()];
        script.resets.iter().for_each(|&(input, pulse)| drives[input] = Drive::Pulse(pulse));
        if let Some(trace) = &script.trace {
            drives = trace.columns.iter().cloned().map(Drive::Column).collect();
        }
        Feeds { netlist, script, drives, by_column: HashMap::default(), positions: HashMap::default() }
    }

    pub fn steps(&mut self, gates: &mut Gates) -> Vec<TimeStep> {
        let mut levels = self.levels(gates);
        let (main_edge, read) = (levels.pop().unwrap_or_default(), levels.pop().unwrap_or_default());
        let late = self.script.trace.iter().flat_map(|trace| &trace.late);
        let late: Levels = late.map(|(node, column)| (*node, self.column(column.clone(), true, gates))).collect();
        let step = |phase, levels: &Levels, changes: &[_]| TimeStep { phase, levels: [levels, changes].concat() };
        let mut steps: Vec<TimeStep> = levels.iter().map(|levels| step(Phase::Early, levels, &[])).collect();
        steps.push(step(Phase::Read, &read, &[]));
        steps.extend((!late.is_empty()).then(|| step(Phase::Late, &read, &late)));
        steps.push(step(Phase::MainEdge, &main_edge, &late));
        steps
    }

    fn levels(&mut self, gates: &mut Gates) -> Vec<Levels> {
        if let Some(trace) = self.script.trace.as_ref().filter(|trace| !trace.steps.is_empty()) {
            return trace.steps.iter().map(|step| self.recorded(trace, step, gates)).collect();
        }
        let mut steps = vec![Levels::new(); 3];
        for clock in &self.script.clocks.0 {
            let (active, every) = (!clock.is_falling, u64::from(clock.every));
            let [before, after] = [1, 0].map(|first| match clock.every {
                Clock::FREE => self.add(Drive::Coin, false, gates),
                1 => gates.constant(active),
                _ => self.pulse(Pulse::Tick { active, first, every }, gates),
            });
            let between = if clock.every == Clock::FREE { before } else { gates.constant(!active) };
            for (step, level) in steps.iter_mut().zip([before, between, after]) {
                step.push((clock.node, level));
            }
        }
        steps
    }

    fn recorded(&mut self, trace: &Trace, columns: &[(NodeId, Vec<u64>)], gates: &mut Gates) -> Levels {
        let mut step = Levels::new();
        for (node, column) in columns {
            let is_data = self.script.clocks.position(*node).is_none();
            let own = self.netlist.primary_inputs().binary_search(node).ok().map(|input| &trace.columns[input]);
            if !is_data || own != Some(column) {
                step.push((*node, self.column(column.clone(), is_data, gates)));
            }
        }
        step
    }

    /// What is 1 in the first cycle after each start or pause at which the waveform gives the flip-flop's state.
    pub fn is_dumped(&mut self, flip_flop: usize, known: &mut HashMap<Vec<u64>, NodeId>, gates: &mut Gates) -> NodeId {
        let Some(trace) = &self.script.trace else { return gates.constant(false) };
        let dumped = trace.segments.iter().filter(|segment| segment.state[flip_flop].is_some());
        *known.entry(dumped.map(|segment| segment.cycles.start).collect()).or_insert_with_key(|cycles| {
            self.column(bits::from_fn(trace.cycles, |cycle| cycles.binary_search(&cycle).is_ok()), false, gates)
        })
    }

    /// The AND of two signals. For a waveform's clocks that is a column again, and most often a constant one.
    pub fn both(&mut self, signals: [Signal<NodeId>; 2], gates: &mut Gates) -> NodeId {
        let column = |signal: Signal<NodeId>| match &self.drives[*self.positions.get(&signal.net)?] {
            Drive::Column(words) if !gates.any_volatile(&[signal.net]) => {
                Some((words, u64::from(signal.inverted).wrapping_neg()))
            }
            _ => None,
        };
        let (Some(trace), [Some((one, invert_one)), Some((other, invert_other))]) =
            (&self.script.trace, signals.map(column))
        else {
            return gates.and(&signals);
        };
        let words = bits::from_words(trace.cycles, |word| (one[word] ^ invert_one) & (other[word] ^ invert_other));
        self.column(words, false, gates)
    }

    fn pulse(&mut self, pulse: Pulse, gates: &mut Gates) -> NodeId {
        match &self.script.trace {
            Some(trace) => self.column(bits::from_fn(trace.cycles, |cycle| pulse.at(cycle)), false, gates),
            None => self.add(Drive::Pulse(pulse), false, gates),
        }
    }

    /// A clock is not volatile: it enters a cycle as it left the one before.
    fn column(&mut self, words: Vec<u64>, is_volatile: bool, gates: &mut Gates) -> NodeId {
        let ones = bits::count(&words);
        if ones == 0 || self.script.trace.as_ref().is_some_and(|trace| ones == trace.cycles) {
            return gates.constant(ones > 0);
        }
        let key = (words, is_volatile);
        self.by_column.get(&key).copied().unwrap_or_else(|| {
            let node = self.add(Drive::Column(key.0.clone()), is_volatile, gates);
            *self.by_column.entry(key).or_insert(node)
        })
    }

    fn add(&mut self, drive: Drive, is_volatile: bool, gates: &mut Gates) -> NodeId {
        let node = gates.source(Node::Input, is_volatile, NodeId::new(0));
        gates.editor.inputs.push(node);
        self.positions.insert(node, self.drives.len());
        self.drives.push(drive);
        node
    }
}
