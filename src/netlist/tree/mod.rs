//! A fault tree: a netlist whose inputs are basic events with probabilities, and whose outputs are top events.

mod expression;
mod laws;
pub(crate) mod model;
mod operator;

use std::sync::Arc;

use foldhash::HashMap;

use super::{Draft, Function, GateKind, NetId, Netlist, NodeId, Place, Problem, TypeId, by_input};
use crate::error::{Error, Result, Warning, did_you_mean};
pub(crate) use expression::{Expression, Expressions, Origin, ValueId};
use model::Model;
pub(crate) use operator::Operator;

/// Gates over independent basic events. Get one from [`read`](crate::tree::read) or [`FaultTree::of_fault`].
#[derive(Clone, Debug)]
pub struct FaultTree {
    pub(crate) netlist: Netlist,
    /// By position among the netlist's inputs; NaN where there is none.
    pub(crate) probabilities: Vec<f64>,
    /// The gate types that mean "at least this many pins", which their functions only spell out.
    pub(crate) thresholds: HashMap<TypeId, u32>,
    pub(crate) model: Arc<Model>,
}

impl FaultTree {
    /// A tree of which only the numbers are known, and not the laws behind them.
    pub(crate) fn fixed(netlist: Netlist, probabilities: Vec<f64>, thresholds: HashMap<TypeId, u32>) -> FaultTree {
        let mut model = Model::new(0.0);
        let laws = probabilities.iter().map(|&value| model.expressions_mut().number(value, Place::default()));
        model.laws = Arc::new(laws.collect());
        FaultTree { netlist, probabilities, thresholds, model: Arc::new(model) }
    }

    /// A copy in which these events have a fixed probability.
    #[cfg(feature = "python")]
    pub(crate) fn changed(&self, changes: impl IntoIterator<Item = (usize, f64)>) -> FaultTree {
        let mut tree = self.clone();
        let model = Arc::make_mut(&mut tree.model);
        for (event, value) in changes {
            tree.probabilities[event] = value;
            Arc::make_mut(&mut model.expressions).fix(model.laws[event], value);
            model.changes.insert(event, value);
        }
        tree
    }

    /// The tree of one top event: flipping `gate` shows at `output`, or else at any output.
    ///
    /// Its basic events are the inputs and flip-flops being 1, with probability one half unless listed.
    pub fn of_fault(
        netlist: &Netlist,
        gate: &str,
        output: Option<&str>,
        input_probabilities: &[(String, f64)],
    ) -> Result<FaultTree> {
        let site = netlist.site(gate)?;
        let outputs = netlist.scan_outputs().iter();
        let watched = outputs.clone().filter(|known| output.is_none_or(|name| name == known.name));
        let watched: Vec<NodeId> = watched.map(|output| output.node).collect();
        if let (Some(name), []) = (output, &watched[..]) {
            let hint = did_you_mean(name, outputs.map(|output| output.name.as_str()));
            return Err(Error::input(format!("{} has no output `{name}`{hint}", netlist.name())));
        }
        if let Some((name, value)) = input_probabilities.iter().find(|(_, value)| !(0.0..=1.0).contains(value)) {
            return Err(Error::options(format!("the probability of `{name}` is {value}, outside [0, 1]")));
        }
        let given = by_input(netlist, input_probabilities.iter().map(|(name, value)| (name.as_str(), *value)))?;
        let top = format!("{gate}@{}", output.unwrap_or("*"));
        let miter = miter(netlist, site, &watched, &top).and_then(|draft| draft.finish(netlist.name()));
        let probabilities = given.into_iter().map(|given| given.unwrap_or(0.5)).collect();
        let miter = miter.map_err(|problem| Error::input(problem.message))?.0;
        Ok(FaultTree::fixed(miter, probabilities, HashMap::default()))
    }

    /// The names of the top events: the gates that no other gate uses.
    pub fn tops(&self) -> impl Iterator<Item = &str> {
        self.netlist.outputs()
    }

    /// The names and probabilities of the basic events, with NaN for one that was given none.
    pub fn events(&self) -> impl Iterator<Item = (&str, f64)> {
        self.netlist.inputs().zip(self.probabilities.iter().copied())
    }

    /// What its reader had to remark.
    pub fn warnings(&self) -> &[Warning] {
        self.netlist.warnings()
    }

    pub(crate) fn event_name(&self, event: usize) -> &str {
        self.netlist.name_of(self.netlist.scan_inputs()[event])
    }

    pub(crate) fn node_of(&self, net: NetId) -> NodeId {
        self.netlist.node_of[net.index()]
    }

    /// Any named gate can serve as a top event.
    pub(crate) fn top(&self, name: &str) -> Result<NodeId> {
        let output = self.netlist.scan_outputs().iter().find(|output| output.name == name);
        output.map(|output| output.node).or_else(|| self.netlist.find(name)).ok_or_else(|| {
            let hint = did_you_mean(name, self.tops().chain(self.netlist.gates()));
            Error::input(format!("{} has no gate `{name}`{hint}", self.netlist.name()))
        })
    }
}

/// The circuit, a copy of the flipped site's cone, and a comparison of the two.
fn miter(netlist: &Netlist, site: NodeId, watched: &[NodeId], top: &str) -> std::result::Result<Draft, Problem> {
    let (mut draft, place) = (Draft::default(), Place::default());
    let add = |draft: &mut Draft, label: &str, function: Function, pins: &[NetId]| {
        let (net, gate_type) = (draft.hidden_net(label, place), draft.function(function));
        draft.glue(net, gate_type, pins, place).map(|()| net)
    };
    netlist.assumptions().iter().for_each(|assumption| draft.assume(assumption.kind, &assumption.text));
    let mut good = vec![None; netlist.node_count()];
    for &input in netlist.scan_inputs() {
        let net = draft.hidden_net(netlist.name_of(input), place);
        draft.input(net, place)?;
        good[input.index()] = Some(net);
    }
    let mut faulty: Vec<Option<NetId>> = vec![None; netlist.node_count()];
    for &node in netlist.order() {
        let pins = netlist.pins(node).iter().map(|pin| pin.index());
        if let Some(function) = netlist.function(node) {
            let nets: Vec<NetId> = pins.clone().filter_map(|pin| good[pin]).collect();
            good[node.index()] = Some(add(&mut draft, "", function.clone(), &nets)?);
            if pins.clone().any(|pin| faulty[pin].is_some()) {
                let nets: Vec<NetId> = pins.filter_map(|pin| faulty[pin].or(good[pin])).collect();
                faulty[node.index()] = Some(add(&mut draft, "", function.clone(), &nets)?);
            }
        }
        if node == site {
            let inverter = Function::primitive(GateKind::Not, 1);
            faulty[node.index()] = Some(add(&mut draft, "", inverter, good[node.index()].as_slice())?);
        }
    }
    let pairs = watched.iter().filter_map(|node| good[node.index()].zip(faulty[node.index()]));
    let differences = pairs.map(|(good, bad)| add(&mut draft, "", Function::primitive(GateKind::Xor, 2), &[good, bad]));
    let differences = differences.collect::<std::result::Result<Vec<_>, _>>()?;
    let any = add(&mut draft, top, Function::primitive(GateKind::Or, differences.len()), &differences)?;
    draft.output(any, place);
    Ok(draft)
}
