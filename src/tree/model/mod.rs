//! A fault tree: a netlist whose inputs are basic events with probabilities, and whose outputs are top events.

mod expression;
mod formula;
mod laws;
mod lookup;
mod of_fault;
mod operator;
pub(crate) mod risk;

use std::path::PathBuf;
use std::sync::Arc;

use foldhash::HashMap;

use crate::error::{Error, Result, Warning, did_you_mean};
use crate::netlist::{NetId, Netlist, NodeId, Place, TypeId};
pub(crate) use expression::{Expression, Expressions, Origin, ValueId};
pub(crate) use operator::Operator;
use risk::Model;

/// Gates over independent basic events. Get one from [`read`](crate::tree::read) or [`FaultTree::of_fault`].
#[derive(Clone, Debug)]
pub struct FaultTree {
    pub(crate) netlist: Netlist,
    /// By position among the netlist's inputs; NaN where there is none.
    pub(crate) probabilities: Vec<f64>,
    /// The gate types that mean "at least this many pins", which their functions only spell out.
    pub(crate) thresholds: HashMap<TypeId, u32>,
    pub(crate) model: Arc<Model>,
    pub(crate) lookup: Arc<lookup::Lookup>,
}

impl FaultTree {
    /// A tree of which only the numbers are known, and not the laws behind them.
    pub(crate) fn fixed(netlist: Netlist, probabilities: Vec<f64>, thresholds: HashMap<TypeId, u32>) -> FaultTree {
        let mut model = Model::new(0.0);
        let laws = probabilities.iter().map(|&value| model.expressions_mut().number(value, Place::default()));
        model.laws = Arc::new(laws.collect());
        FaultTree { netlist, probabilities, thresholds, model: Arc::new(model), lookup: Arc::default() }
    }

    /// A copy in which these basic events have fixed probabilities, in the place of their laws.
    pub fn with_probabilities(&self, changes: &[(String, f64)]) -> Result<FaultTree> {
        let events: HashMap<&str, usize> = self.netlist.inputs().zip(0..).collect();
        let change = |(name, value): &(String, f64)| match events.get(name.as_str()) {
            None => Err(Error::input(format!("{} has no basic event `{name}`", self.name()))),
            Some(&event) if (0.0..=1.0).contains(value) => Ok((event, *value)),
            Some(_) => Err(Error::input(format!("the probability {value:?} of `{name}` is not between 0 and 1"))),
        };
        Ok(self.changed(changes.iter().map(change).collect::<Result<Vec<_>>>()?))
    }

    /// The same, for events by their positions.
    fn changed(&self, changes: impl IntoIterator<Item = (usize, f64)>) -> FaultTree {
        let mut tree = FaultTree { lookup: Arc::default(), ..self.clone() };
        let model = Arc::make_mut(&mut tree.model);
        for (event, value) in changes {
            tree.probabilities[event] = value;
            Arc::make_mut(&mut model.expressions).fix(model.laws[event], value);
            model.changes.insert(event, value);
        }
        tree
    }

    /// The stem of its file, or the name of its circuit.
    pub fn name(&self) -> &str {
        self.netlist.name()
    }

    /// The files that its own files included, which an output must not replace.
    pub fn further_files(&self) -> &[PathBuf] {
        self.netlist.further_files()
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
        self.find_top(name).ok_or_else(|| {
            let hint = did_you_mean(name, self.tops().chain(self.netlist.gates()));
            Error::input(format!("{} has no gate `{name}`{hint}", self.netlist.name()))
        })
    }
}
