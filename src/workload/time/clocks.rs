//! Which inputs of a design are clocks, and which edge ends a cycle.
//!
//! A clock is what reaches a flip-flop's clock pin through wires alone. Behind gates, the other clocks, the
//! names and the lack of any other use tell it from an enable; where they do not, the user must.

use foldhash::{HashMap, HashSet};

use crate::error::{Error, Remedy, Result, did_you_mean};
use crate::netlist::{Control, FlipFlop, Function, Netlist, Node, NodeId, Operator, Signal, Term};

/// An input that the user says is a clock.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct NamedClock {
    /// The input.
    pub net: String,
    /// Without a waveform, it has an edge at the end of cycle 0 and then of every so many cycles.
    pub every: u32,
}

impl NamedClock {
    /// A clock with an edge in every cycle.
    pub fn new(net: impl Into<String>) -> Self {
        NamedClock { net: net.into(), every: 1 }
    }
}

impl std::fmt::Display for NamedClock {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        if self.every == 1 { f.write_str(&self.net) } else { write!(f, "{}={}", self.net, self.every) }
    }
}

impl std::str::FromStr for NamedClock {
    type Err = Error;

    /// Reads `NET` or `NET=N`.
    fn from_str(text: &str) -> Result<Self> {
        let Some((net, every)) = text.rsplit_once('=') else { return Ok(NamedClock::new(text)) };
        match every.trim().parse() {
            Ok(every @ 1..) => Ok(NamedClock { net: net.trim().to_owned(), every }),
            _ => Err(Error::options(format!("`{text}` is no clock; write NET, or NET=N with a whole N of at least 1"))),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Clock {
    /// An input, or the constant that stands for a net without a driver.
    pub node: NodeId,
    /// Whether most of its flip-flops load when it falls.
    pub is_falling: bool,
    pub every: u32,
}

impl Clock {
    /// In place of a period: it may have an edge at any time, whatever the other clocks do. That is for proofs.
    pub const FREE: u32 = 0;
}

/// The clocks of a design, the main one first. There is none if its file knows no clocks.
#[derive(Clone, Debug, Default)]
pub(crate) struct Clocks(pub Vec<Clock>);

impl Clocks {
    pub fn find(netlist: &Netlist, named: &[NamedClock]) -> Result<Clocks> {
        let mut finder = Finder::new(netlist);
        let mut periods = Vec::new();
        for NamedClock { net, every } in named {
            let node = finder.source_named(net)?;
            if *every == 0 || !finder.found.insert(node) {
                return Err(Error::options(format!("clock `{net}` must be named once, with a period of at least 1")));
            }
            periods.push((node, *every));
        }
        finder.find_all()?;

        let mut clocks: Vec<(Clock, usize)> = finder.found.iter().map(|&node| finder.clock(node, &periods)).collect();
        let rank_of_name = |node| periods.iter().position(|&(named, _)| named == node).unwrap_or(usize::MAX);
        clocks.sort_by_key(|&(clock, loads)| {
            (clock.every > 1, rank_of_name(clock.node), std::cmp::Reverse(loads), clock.node)
        });
        Ok(Clocks(clocks.into_iter().map(|(clock, _)| clock).collect()))
    }

    pub fn main(&self) -> Option<Clock> {
        self.0.first().copied()
    }

    pub fn position(&self, node: NodeId) -> Option<usize> {
        self.0.iter().position(|clock| clock.node == node)
    }
}

/// The ways in which a change of one net can reach another.
#[derive(Clone, Copy, Default)]
struct Senses {
    same: bool,
    inverse: bool,
}

impl Senses {
    const SAME: Senses = Senses { same: true, inverse: false };

    fn then(self, next: Senses) -> Senses {
        Senses {
            same: (self.same && next.same) || (self.inverse && next.inverse),
            inverse: (self.same && next.inverse) || (self.inverse && next.same),
        }
    }

    fn or(self, other: Senses) -> Senses {
        Senses { same: self.same || other.same, inverse: self.inverse || other.inverse }
    }

    fn inverted_if(self, invert: bool) -> Senses {
        if invert { Senses { same: self.inverse, inverse: self.same } } else { self }
    }

    /// How each pin of a function reaches its result.
    fn of_pins(function: &Function) -> Vec<Senses> {
        let first_step = 1 + function.pin_count();
        let mut senses = vec![Senses::default(); first_step + function.steps().len()];
        let reach = |senses: &mut [Senses], term: Term, how: Senses| {
            senses[term.index()] = senses[term.index()].or(how.inverted_if(term.is_inverted()));
        };
        reach(&mut senses, function.result(), Senses::SAME);
        for (index, step) in function.steps().iter().enumerate().rev() {
            let own = senses[first_step + index];
            let passed = own.then(Senses { same: true, inverse: step.operator == Operator::Xor });
            step.arguments.iter().for_each(|&term| reach(&mut senses, term, passed));
        }
        senses[1..first_step].to_vec()
    }
}

/// What a clock pin depends on within one instant.
#[derive(Default)]
struct PinCone {
    /// Inputs and nets without a driver.
    sources: Vec<(NodeId, Senses)>,
    has_flip_flop: bool,
    has_latch: bool,
}

/// The flip-flops, or the latches, that share a clock pin's signal.
struct Group {
    cone: PinCone,
    is_latch: bool,
    first: NodeId,
    members: usize,
}

struct Finder<'a> {
    netlist: &'a Netlist,
    groups: Vec<Group>,
    found: HashSet<NodeId>,
}

impl<'a> Finder<'a> {
    fn new(netlist: &'a Netlist) -> Self {
        let controls = || (0..netlist.flip_flops().len()).map(|position| netlist.control(position));
        let is_latch = storage_outputs(netlist);
        let (mut groups, mut group_of) = (Vec::new(), HashMap::default());
        let of_flip_flops = controls().zip(netlist.flip_flops());
        let of_flip_flops =
            of_flip_flops.filter_map(|(Control { clock, is_latch, .. }, own)| Some((clock?, is_latch, own.state)));
        let ports = netlist.memories().iter().flat_map(|memory| &memory.write_ports);
        let late_reads = late_reads(netlist);
        for (clock, own, first) in of_flip_flops.chain(ports.map(|port| (port.clock, false, port.data[0]))) {
            let group = *group_of.entry((clock.net, clock.inverted, own)).or_insert_with(|| {
                let cone = cone_of(netlist, clock, &is_latch);
                groups.push(Group { cone, is_latch: own, first, members: 0 });
                groups.len() - 1
            });
            groups[group].members += usize::from(!late_reads.contains(&first));
        }
        Finder { netlist, groups, found: HashSet::default() }
    }

    fn source_named(&self, name: &str) -> Result<NodeId> {
        let netlist = self.netlist;
        match netlist.find(name) {
            Some(node) if is_source(netlist, node) => Ok(node),
            Some(_) => {
                Err(Error::input(format!("the clock `{name}` is driven by the design; name the input behind it")))
            }
            None => {
                let hint = did_you_mean(name, netlist.inputs());
                Err(Error::input(format!("{} has no input `{name}` to be a clock{hint}", netlist.name())))
            }
        }
    }

    fn find_all(&mut self) -> Result<()> {
        let netlist = self.netlist;
        for Group { cone, is_latch, first, .. } in &self.groups {
            let is_direct = cone.sources.len() == 1 && !cone.has_flip_flop && !cone.has_latch && !is_latch;
            for &(source, _) in &cone.sources {
                match netlist.undriven(source) {
                    Some(false) if !self.found.contains(&source) => return Err(undriven(netlist, source, *first)),
                    Some(_) => _ = self.found.insert(source),
                    None if is_direct || is_named_like_a_clock(netlist.name_of(source)) => {
                        _ = self.found.insert(source)
                    }
                    None => {}
                }
            }
        }
        let is_data = std::cell::LazyCell::new(|| netlist.live_nodes());
        for Group { cone, first, .. } in self.groups.iter().filter(|group| !group.is_latch) {
            let sources: Vec<NodeId> = cone.sources.iter().map(|&(source, _)| source).collect();
            let is_derived = cone.has_flip_flop && !self.found.is_empty();
            if sources.is_empty() || is_derived || sources.iter().any(|source| self.found.contains(source)) {
                continue;
            }
            let unread: Vec<NodeId> = sources.iter().copied().filter(|source| !is_data[source.index()]).collect();
            match (&sources[..], &unread[..]) {
                (&[only], _) | (_, &[only]) => _ = self.found.insert(only),
                _ => return Err(ambiguous(netlist, &sources, *first)),
            }
        }
        if self.found.is_empty() {
            self.found.extend(self.two_phase_input());
        }
        Ok(())
    }

    /// The input that opens some latches when it is 1 and others when it is 0.
    fn two_phase_input(&self) -> Option<NodeId> {
        let direct = self.groups.iter().filter_map(|group| <[_; 1]>::try_from(&group.cone.sources[..]).ok());
        let opens_when_low = |node| direct.clone().any(|[(source, senses)]| source == node && senses.inverse);
        direct.clone().find(|&[(source, senses)]| senses.same && opens_when_low(source)).map(|[(source, _)]| source)
    }

    /// Also returns how many flip-flops load on its main edge.
    fn clock(&self, node: NodeId, periods: &[(NodeId, u32)]) -> (Clock, usize) {
        let (mut rising, mut falling) = (0, 0);
        for group in self.groups.iter().filter(|group| !group.is_latch) {
            match group.cone.sources.iter().find(|&&(source, _)| source == node) {
                Some((_, senses)) if senses.same => rising += group.members,
                Some(_) => falling += group.members,
                None => {}
            }
        }
        let every = periods.iter().find(|&&(named, _)| named == node).map_or(1, |&(_, every)| every);
        (Clock { node, is_falling: falling > rising, every }, rising.max(falling))
    }
}

/// The flip-flops that take a word at the falling edge, inside the module of its memory. OpenRAM's model of a macro that
/// works on the rising edge has many of them, and they must not decide which edge ends a cycle.
fn late_reads(netlist: &Netlist) -> HashSet<NodeId> {
    let mut modules = HashMap::default();
    for &node in netlist.order().iter().filter(|_| !netlist.memories().is_empty()) {
        let own = netlist.memory_behind(node).map(|_| netlist.module_of(node)).filter(|path| !path.is_empty());
        modules.extend(
            own.or_else(|| netlist.pins(node).iter().find_map(|pin| modules.get(pin).copied())).map(|own| (node, own)),
        );
    }
    let is_late = |&(at, own): &(usize, &FlipFlop)| {
        netlist.control(at).clock.is_some_and(|clock| clock.inverted)
            && modules.get(&own.next).is_some_and(|&module| module == netlist.module_of(own.state))
    };
    netlist.flip_flops().iter().enumerate().filter(is_late).map(|(_, own)| own.state).collect()
}

fn is_source(netlist: &Netlist, node: NodeId) -> bool {
    netlist.node(node) == Node::Input || netlist.undriven(node).is_some()
}

/// The output of each flip-flop and latch, and whether it is a latch's.
fn storage_outputs(netlist: &Netlist) -> HashMap<NodeId, bool> {
    let controls = (0..netlist.flip_flops().len()).map(|position| netlist.control(position));
    controls.map(|control| (control.output, control.is_latch)).collect()
}

/// True if a rise of `input` can only raise these signals, and false if it can only lower them.
pub(crate) fn only_sense(
    netlist: &Netlist,
    input: NodeId,
    signals: impl Iterator<Item = Signal<NodeId>>,
) -> Option<bool> {
    let is_latch = storage_outputs(netlist);
    let sources = signals.flat_map(|signal| cone_of(netlist, signal, &is_latch).sources);
    let all = sources.filter(|&(source, _)| source == input).fold(Senses::default(), |all, (_, own)| all.or(own));
    (all.same != all.inverse).then_some(all.same)
}

/// `is_latch` has the output of each flip-flop and latch, where the walk ends.
fn cone_of(netlist: &Netlist, clock: Signal<NodeId>, is_latch: &HashMap<NodeId, bool>) -> PinCone {
    let (mut cone, mut reached) = (PinCone::default(), HashMap::<NodeId, Senses>::default());
    let mut open = vec![(clock.net, Senses::SAME.inverted_if(clock.inverted))];
    while let Some((node, senses)) = open.pop() {
        let known = reached.entry(node).or_default();
        let is_new = (senses.same && !known.same) || (senses.inverse && !known.inverse);
        *known = known.or(senses);
        match (is_latch.get(&node), netlist.function(node)) {
            (Some(true), _) => cone.has_latch = true,
            (Some(false), _) => cone.has_flip_flop = true,
            (None, Some(function)) if is_new => {
                let through = Senses::of_pins(function).into_iter().map(|own| own.then(senses));
                open.extend(netlist.pins(node).iter().copied().zip(through));
            }
            _ => {}
        }
    }
    cone.sources = reached.into_iter().filter(|&(node, _)| is_source(netlist, node)).collect();
    cone.sources.sort_unstable_by_key(|&(node, _)| node);
    cone
}

fn is_named_like_a_clock(name: &str) -> bool {
    const CONTROLS: [&str; 12] =
        ["en", "ena", "enable", "sel", "select", "gate", "mode", "req", "stop", "disable", "bypass", "div"];
    let name = name.to_ascii_lowercase();
    let mut words = name.split(|letter: char| !letter.is_ascii_alphabetic());
    let is_clock = |word: &str| word.contains("clk") || word.contains("clock") || ["ck", "tck", "phi"].contains(&word);
    words.clone().any(is_clock) && !words.any(|word| CONTROLS.iter().any(|control| word.ends_with(control)))
}

fn undriven(netlist: &Netlist, clock: NodeId, flip_flop: NodeId) -> Error {
    let (clock, name) = (netlist.name_of(clock), netlist.name_of(flip_flop));
    let error = Error::input(format!("nothing drives `{clock}`, the clock of `{name}`"));
    error.or(Remedy::With("clock", "make it a clock"))
}

fn ambiguous(netlist: &Netlist, sources: &[NodeId], flip_flop: NodeId) -> Error {
    let names: Vec<String> = sources.iter().take(8).map(|&node| format!("`{}`", netlist.name_of(node))).collect();
    let cause = format!("any of {} could be the clock of `{}`", names.join(", "), netlist.name_of(flip_flop));
    Error::input(cause).or(Remedy::With("clock", "name it"))
}
