//! What the writers share: legal, unique names, and gates in pieces that a format can spell.

use foldhash::{HashMap, HashSet};

use super::clocking::{controls, undriven_clocks};
use crate::formats::reach::with_fan_in;
use crate::netlist::{Function, Lists, Netlist, Node, NodeId, Operator, Term};

/// The most pins of one piece of a gate that has to be split.
const PIECE_PINS: usize = 8;

/// The name of every signal. The first are the netlist's nodes, in their order.
pub(super) struct Signals {
    pub names: Vec<String>,
    /// The signal of each primary output, and the node that it copies if it is not that node.
    pub outputs: Vec<(usize, Option<NodeId>)>,
    taken: HashSet<String>,
    repeats: HashMap<String, usize>,
}

impl Signals {
    /// `legal` changes a name to fit the format. Without `shares_ports`, an input cannot be an output too.
    pub fn new(netlist: &Netlist, shares_ports: bool, legal: impl Fn(&str) -> String) -> Self {
        let mut wanted: Vec<&str> = netlist.nodes().map(|node| netlist.name_of(node)).collect();
        let (mut outputs, mut is_output) = (Vec::new(), vec![false; wanted.len()]);
        for output in netlist.primary_outputs() {
            let (node, may_share) = (output.node.index(), shares_ports || netlist.node(output.node) != Node::Input);
            if may_share && wanted[node] == output.name && !std::mem::replace(&mut is_output[node], true) {
                outputs.push((node, None));
            } else {
                outputs.push((wanted.len(), Some(output.node)));
                wanted.push(&output.name);
            }
        }
        // Ports have the first claim on a name, then fault sites, and names that are changed come last.
        let rank = |signal: usize| match is_output
            .get(signal)
            .map(|&is_output| (is_output, netlist.node(NodeId::new(signal))))
        {
            Some((_, Node::Input)) => 0,
            None | Some((true, _)) => 1,
            Some((_, Node::Glue(_))) => 3,
            Some(_) => 2,
        };
        let mut order: Vec<usize> = (0..wanted.len()).collect();
        order.sort_by_key(|&signal| rank(signal));
        let names = wanted.iter().map(|name| if name.is_empty() { "_".into() } else { legal(name) }).collect();
        let mut signals = Signals { names, outputs, taken: HashSet::default(), repeats: HashMap::default() };
        order.retain(|&signal| signals.names[signal] != wanted[signal] || !signals.taken.insert(wanted[signal].into()));
        for signal in order {
            signals.names[signal] = signals.unique(signals.names[signal].clone());
        }
        signals
    }

    fn unique(&mut self, stem: String) -> String {
        let mut name = stem.clone();
        while !self.taken.insert(name.clone()) {
            let repeat = self.repeats.entry(stem.clone()).or_default();
            *repeat += 1;
            name = format!("{stem}_{repeat}");
        }
        name
    }

    /// A further signal, named after `stem`.
    pub fn add(&mut self, stem: String) -> usize {
        let name = self.unique(stem);
        self.names.push(name);
        self.names.len() - 1
    }

    pub fn of(&self, node: NodeId) -> &str {
        &self.names[node.index()]
    }
}

/// `name` with `_` for each control character, blank and character in `forbidden`.
pub(super) fn without(name: &str, forbidden: &str) -> String {
    name.replace(|c: char| c.is_whitespace() || c.is_control() || c == '\u{feff}' || forbidden.contains(c), "_")
}

/// Whether each node is written: glue that nothing reads is not.
pub(super) fn needed(netlist: &Netlist) -> Vec<bool> {
    with_fan_in(netlist, |node| !matches!(node, Node::Glue(_)))
}

/// As `needed`, for a format that has clocks. A clock without a driver is no constant.
pub(super) fn needed_with_clocks(netlist: &Netlist) -> Vec<bool> {
    let mut needed = needed(netlist);
    let signals = controls(netlist).flat_map(|control| [control.clock, control.clear, control.preset]);
    let mut open: Vec<NodeId> = signals.flatten().map(|signal| signal.net).collect();
    while let Some(node) = open.pop() {
        if !std::mem::replace(&mut needed[node.index()], true) {
            open.extend(netlist.pins(node));
        }
    }
    undriven_clocks(netlist).into_iter().for_each(|clock| needed[clock.index()] = false);
    needed
}

/// The netlist's logic in the order of its file, each gate with its spelling `S`.
pub(super) struct Gates<S> {
    spellings: Vec<S>,
    /// The signal that each drives, and its spelling.
    gates: Vec<(usize, usize)>,
    pins: Lists<usize>,
}

impl<S> Gates<S> {
    /// `spell` may decline a function of more than eight pins or of several steps; that gate is split.
    pub fn new(
        netlist: &Netlist,
        needed: &[bool],
        signals: &mut Signals,
        spell: impl Fn(&Function) -> Option<S>,
    ) -> Self {
        let mut all = Gates { spellings: Vec::new(), gates: Vec::new(), pins: Lists::default() };
        let mut pieces: Vec<Vec<(usize, Vec<usize>)>> = vec![Vec::new(); netlist.types().len()];
        let mut values = Vec::new();
        for node in netlist.nodes().filter(|node| needed[node.index()]) {
            let Some(id) = netlist.type_of(node) else { continue };
            let (pieces, function) = (&mut pieces[id.index()], &netlist.types()[id.index()].function);
            if pieces.is_empty() {
                let whole = spell(function).map(|spelling| vec![(spelling, (0..function.pin_count()).collect())]);
                let spell_piece = |(piece, pins)| (spell(&piece).expect("a small single step has a spelling"), pins);
                for (spelling, pins) in whole.unwrap_or_else(|| split(function).into_iter().map(spell_piece).collect())
                {
                    pieces.push((all.spellings.len(), pins));
                    all.spellings.push(spelling);
                }
            }
            values.clear();
            values.extend(netlist.pins(node).iter().map(|pin| pin.index()));
            for (at, (spelling, pins)) in pieces.iter().enumerate() {
                let signal =
                    if at + 1 == pieces.len() { node.index() } else { signals.add(signals.of(node).to_owned()) };
                all.gates.push((signal, *spelling));
                all.pins.push(pins.iter().map(|&pin| values[pin]));
                values.push(signal);
            }
        }
        all
    }

    /// The signal, spelling and pins of each gate.
    pub fn iter(&self) -> impl Iterator<Item = (usize, &S, &[usize])> {
        self.gates
            .iter()
            .enumerate()
            .map(|(at, &(signal, spelling))| (signal, &self.spellings[spelling], &self.pins[at]))
    }
}

/// Small single steps, each over the pins and the pieces before it. The last is the result.
pub(crate) fn split(function: &Function) -> Vec<(Function, Vec<usize>)> {
    let pins = function.pin_count();
    let mut pieces = Vec::new();
    let mut add = |operator: Operator, arguments: &[(usize, bool)], invert: bool| {
        let mut piece = Function::new(arguments.len());
        let terms = arguments.iter().enumerate().map(|(pin, &(_, inverted))| Function::pin(pin).inverted_if(inverted));
        let result = if operator == Operator::And { piece.and(terms) } else { piece.xor(terms) };
        pieces.push((piece.returning(result.inverted_if(invert)), arguments.iter().map(|&(value, _)| value).collect()));
        pins + pieces.len() - 1
    };
    let (result, mut values): (Term, Vec<usize>) = (function.result(), (0..pins).collect());
    for step in function.steps() {
        let mut arguments: Vec<_> =
            step.arguments.iter().map(|term| (values[term.index() - 1], term.is_inverted())).collect();
        while arguments.len() > PIECE_PINS {
            arguments = arguments.chunks(PIECE_PINS).map(|chunk| (add(step.operator, chunk, false), false)).collect();
        }
        let is_result = values.len() + 1 == result.index();
        values.push(add(step.operator, &arguments, is_result && result.is_inverted()));
        if is_result {
            return pieces;
        }
    }
    // The result is a constant or a pin.
    match result.index().checked_sub(1) {
        Some(pin) => vec![(Function::new(1).returning(Function::pin(0).inverted_if(result.is_inverted())), vec![pin])],
        None => vec![(Function::constant(result.is_inverted()), Vec::new())],
    }
}
