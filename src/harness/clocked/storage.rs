//! What flip-flops and latches do, round by round.
//!
//! An edge that a step itself brings loads the data from before that step. One that comes in a later round, from a
//! divider or an upset, loads the data that has settled by then: a derived clock is slower than the logic.

use foldhash::{HashMap, HashSet};

use super::frame::{Forced, Forcing, Frame};
use super::gates::Gates;
use super::steps::{Feeds, Phase, TimeStep};
use crate::netlist::memory::WritePort;
use crate::netlist::{Control, Editor, FlipFlop, Netlist, Node, NodeId, Signal};
use crate::workload::Access;

/// Logic that feeds back is followed this often after it was seen to, which makes three rounds at least.
const REPEATS: usize = 2;
/// And up to this often while the netlist stays so small.
const REPEATS_IF_SMALL: usize = 6;
const SMALL_NODES: usize = 2000;

struct Storage {
    control: Control<NodeId>,
    flip_flop: FlipFlop,
    value: NodeId,
    forced: Option<Forced>,
    /// A flip-flop's clock in the round before.
    level: Option<NodeId>,
    /// All that an open latch read when it last acted.
    passed: Vec<NodeId>,
    /// While this is 1, it already has the value that it has when the outputs are read.
    is_dumped: NodeId,
}

/// A write port of the memory at that position.
struct Writer<'a> {
    memory: usize,
    port: &'a WritePort,
    /// Its clock in the round before.
    level: Option<NodeId>,
}

pub(super) struct Storages<'a> {
    netlist: &'a Netlist,
    list: Vec<Storage>,
    writers: Vec<Writer<'a>>,
    /// For each clock net that can change as a cycle begins: the flip-flop that remembers it, and its first level.
    memories: HashMap<NodeId, (FlipFlop, NodeId)>,
    /// A flip-flop or latch that still changed when the rounds were given up.
    pub unsettled: Option<NodeId>,
}

/// Where in the cycle a round lies.
#[derive(Clone, Copy)]
struct Instant {
    phase: Phase,
    is_first_round: bool,
}

struct Round<'r, 'a, 'f> {
    instant: Instant,
    frame: Frame<'a>,
    /// The last frame of the step before, in the first round.
    before: Option<&'r mut Frame<'a>>,
    feeds: &'r mut Feeds<'f>,
    gates: &'r mut Gates,
}

impl<'a> Storages<'a> {
    pub fn new(netlist: &'a Netlist, feeds: &mut Feeds, gates: &mut Gates) -> Self {
        let mut known = HashMap::default();
        let storage = |(position, &flip_flop): (usize, &FlipFlop)| Storage {
            control: netlist.control(position),
            flip_flop,
            value: flip_flop.state,
            forced: None,
            level: None,
            passed: Vec::new(),
            is_dumped: feeds.is_dumped(position, &mut known, gates),
        };
        let list = netlist.flip_flops().iter().enumerate().map(storage).collect();
        let memories = netlist.memories().iter().enumerate();
        let writers = memories
            .flat_map(|(memory, own)| own.write_ports.iter().map(move |port| Writer { memory, port, level: None }));
        Storages { netlist, list, writers: writers.collect(), memories: HashMap::default(), unsettled: None }
    }

    /// Returns the frame in which the outputs are read.
    pub fn run_cycle(&mut self, steps: &[TimeStep], feeds: &mut Feeds, gates: &mut Gates) -> Frame<'a> {
        let mut last = self.frame(&steps[0], gates);
        self.recall_levels(&mut last, gates);
        let mut read = None;
        for (done, step) in steps.iter().enumerate() {
            last = self.settle(step, (done > 0).then_some(&mut last), feeds, gates);
            if step.phase == Phase::Read {
                read = Some(last.clone());
            }
        }
        let mut nets: Vec<NodeId> = self.memories.keys().copied().collect();
        nets.sort_unstable();
        for net in nets {
            let level = last.value(net, gates);
            self.memories.entry(net).and_modify(|(memory, _)| memory.next = level);
        }
        read.expect("a cycle has a step before its main edge")
    }

    /// Tells each flip-flop what its clock was when the last cycle ended.
    fn recall_levels(&mut self, first: &mut Frame, gates: &mut Gates) {
        let flip_flops = self.list.iter_mut().filter(|storage| !storage.control.is_latch);
        let flip_flops = flip_flops.filter_map(|storage| Some((storage.control.clock?, &mut storage.level)));
        let writers = self.writers.iter_mut().map(|writer| (writer.port.clock, &mut writer.level));
        for (Signal { net, .. }, recalled) in flip_flops.chain(writers) {
            let mut level = first.value(net, gates);
            if gates.any_volatile(&[level]) {
                let memory = self.memories.entry(net).or_insert_with(|| {
                    let state = gates.source(Node::FlipFlop(None), false, net);
                    (FlipFlop { state, next: state, initial: None }, level)
                });
                level = memory.0.state;
            }
            *recalled = Some(level);
        }
    }

    fn frame(&self, step: &TimeStep, gates: &mut Gates) -> Frame<'a> {
        let mut frame = Frame::new(self.netlist, gates.accesses.writes());
        let inputs = self.netlist.primary_inputs().iter().map(|&input| (input, input));
        for (source, value) in inputs.chain(step.levels.iter().copied()) {
            if !gates.accesses.read_bits.contains_key(&source) {
                frame.set(source, value, gates);
            }
        }
        for Storage { control, flip_flop: FlipFlop { state, .. }, value, forced, .. } in &self.list {
            frame.set(*state, *value, gates);
            if let Some(forced) = forced.filter(|_| control.output != *state) {
                let forcing = Forcing { state: *state, controls: [control.clear, control.preset], forced };
                frame.forcings.insert(control.output, forcing);
            }
        }
        frame
    }

    /// Runs the rounds of a step until nothing changes, and returns the last frame.
    fn settle(
        &mut self,
        step: &TimeStep,
        mut before: Option<&mut Frame<'a>>,
        feeds: &mut Feeds,
        gates: &mut Gates,
    ) -> Frame<'a> {
        let (mut seen, mut repeats) = (HashSet::default(), 0);
        loop {
            let instant = Instant { phase: step.phase, is_first_round: seen.is_empty() };
            let mut round = Round { instant, frame: self.frame(step, gates), before: before.take(), feeds, gates };
            let changed =
                self.list.iter_mut().filter_map(|own| own.act(self.netlist, &mut round).then_some(own.flip_flop.state));
            let mut changed: Vec<NodeId> = changed.collect();
            changed.extend(self.writers.iter_mut().filter_map(|own| own.act(&mut round).then_some(own.port.clock.net)));
            let Some(&first) = changed.first() else { return round.frame };
            // Without feedback, no set of changes comes twice.
            repeats += usize::from(!seen.insert(changed));
            if repeats >= if gates.editor.node_count() < SMALL_NODES { REPEATS_IF_SMALL } else { REPEATS } {
                self.unsettled.get_or_insert(first);
                return self.frame(step, gates);
            }
        }
    }

    /// Whether each loads its own next state, once in a cycle.
    pub fn are_plain(&self, netlist: &Netlist) -> bool {
        self.list.iter().zip(netlist.flip_flops()).all(|(storage, flip_flop)| storage.value == flip_flop.next)
    }

    /// Sets the next states, and returns the first level of each flip-flop that is added.
    pub fn finish(self, editor: &mut Editor) -> impl Iterator<Item = NodeId> + use<> {
        let mut memories: Vec<(FlipFlop, NodeId)> = self.memories.into_values().collect();
        memories.sort_unstable_by_key(|(memory, _)| memory.state);
        let own = self.list.iter().map(|storage| FlipFlop { next: storage.value, ..storage.flip_flop });
        editor.flip_flops = own.chain(memories.iter().map(|&(memory, _)| memory)).collect();
        editor.controls.clear();
        memories.into_iter().map(|(_, level)| level)
    }
}

fn high(net: NodeId) -> Signal<NodeId> {
    Signal { net, inverted: false }
}

fn low(net: NodeId) -> Signal<NodeId> {
    Signal { net, inverted: true }
}

impl Round<'_, '_, '_> {
    /// What is 1 if the clock has risen since the round before, in which it had `level`. That becomes its level now.
    fn edge(&mut self, Signal { net, inverted }: Signal<NodeId>, level: &mut Option<NodeId>) -> NodeId {
        let now = self.frame.value(net, self.gates);
        let Some(earlier) = level.replace(now).filter(|&earlier| earlier != now) else {
            return self.gates.constant(false);
        };
        self.feeds.both([Signal { net: now, inverted }, Signal { net: earlier, inverted: !inverted }], self.gates)
    }
}

impl Writer<'_> {
    /// Returns whether it can write in this round.
    fn act(&mut self, round: &mut Round) -> bool {
        let edge = round.edge(self.port.clock, &mut self.level);
        let Round { frame, before, gates, .. } = round;
        if gates.known(edge) == Some(false) {
            return false;
        }
        let (frame, WritePort { address, data, enable, .. }) = (before.as_deref_mut().unwrap_or(frame), self.port);
        let [address, data, enable] =
            [address, data, enable].map(|pins| Vec::from_iter(pins.iter().map(|&pin| frame.value(pin, gates))));
        let enable = Some(enable.into_iter().map(|bit| gates.and(&[high(edge), high(bit)])).collect());
        gates.accesses.write(Access { memory: self.memory, address, data, enable });
        true
    }
}

impl Storage {
    /// Returns whether its value changed.
    fn act(&mut self, netlist: &Netlist, round: &mut Round) -> bool {
        let (old, controls) = (self.value, self.controls(&mut round.frame, round.gates));
        match self.control.clock {
            Some(enable) if self.control.is_latch => self.pass(enable, controls, netlist, round),
            clock => self.load(clock, controls, round),
        }
        if controls != [None; 2] && self.forced.is_none_or(|forced| forced.by != controls) {
            self.forced = Some(Forced { before: self.value, by: controls });
            let signals = [self.control.preset.zip(controls[1]), self.control.clear.zip(controls[0])];
            for (control, value) in signals.into_iter().zip([true, false]) {
                let Some((signal, level)) = control else { continue };
                let is_active = round.gates.and(&[signal.map(|_| level)]);
                self.value = round.gates.choose(is_active, round.gates.constant(value), self.value);
            }
        }
        self.value != old
    }

    fn controls(&self, frame: &mut Frame, gates: &mut Gates) -> [Option<NodeId>; 2] {
        [self.control.clear, self.control.preset].map(|control| control.map(|signal| frame.value(signal.net, gates)))
    }

    fn load(&mut self, clock: Option<Signal<NodeId>>, controls: [Option<NodeId>; 2], round: &mut Round) {
        let mut edge = match clock {
            None => round.gates.constant(round.instant.phase == Phase::MainEdge && round.instant.is_first_round),
            Some(clock) => round.edge(clock, &mut self.level),
        };
        let Round { instant, frame, before, gates, .. } = round;
        if gates.known(edge) == Some(false) {
            return;
        }
        if instant.phase <= Phase::Read {
            edge = gates.and(&[high(edge), low(self.is_dumped)]);
        }
        if gates.known(edge) == Some(false) {
            return;
        }
        let frame = before.as_deref_mut().unwrap_or(frame);
        let data = frame.value(self.control.data, gates);
        self.forced = None;
        if gates.known(edge).is_none() {
            self.value = gates.choose(edge, data, self.value);
        } else if self.controls(frame, gates) == controls {
            // The user's own next state has the set and the clear in it.
            self.value = frame.value(self.flip_flop.next, gates);
            self.forced = (controls != [None; 2]).then_some(Forced { before: data, by: controls });
        } else {
            self.value = data;
        }
    }

    fn pass(&mut self, enable: Signal<NodeId>, controls: [Option<NodeId>; 2], netlist: &Netlist, round: &mut Round) {
        let Round { instant, frame, gates, .. } = round;
        let enable = enable.map(|net| frame.value(net, gates));
        let is_held = if instant.phase == Phase::Early { self.is_dumped } else { gates.constant(false) };
        let is_open = gates.and(&[enable, low(is_held)]);
        if gates.known(is_open) == Some(false) {
            return self.passed.clear();
        }
        let mut read = vec![is_open];
        read.extend(controls.into_iter().flatten());
        read.extend(self.data_nets(netlist).into_iter().map(|net| frame.value(net, gates)));
        if read != self.passed {
            let data = frame.value(self.control.data, gates);
            (self.value, self.forced, self.passed) = (gates.choose(is_open, data, self.value), None, read);
        }
    }

    /// What enters the glue of a latch's data, but for the path on which it holds its own value.
    fn data_nets(&self, netlist: &Netlist) -> Vec<NodeId> {
        let mut seen = HashSet::from_iter([self.flip_flop.state, self.control.output]);
        let (mut open, mut nets) = (vec![self.control.data], Vec::new());
        while let Some(node) = open.pop() {
            match netlist.node(node) {
                _ if !seen.insert(node) => {}
                Node::Glue(_) if netlist.undriven(node).is_none() => open.extend(netlist.pins(node)),
                _ => nets.push(node),
            }
        }
        nets
    }
}
