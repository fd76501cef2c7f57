//! A fault tree under construction, with the checks that all of its formats share.

use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use crate::error::{Error, Result, did_you_mean};
use crate::netlist::{Draft, Function, GateKind, NetId, Place, Term, TypeId};
use crate::source;
use crate::source::limits::Budget;
use crate::source::{Outcome, Source, refuse, refuse_second};
use crate::tree::FaultTree;
use crate::tree::model::risk::{File, Model, Text};
use crate::tree::model::{Operator, Origin, ValueId};

pub(super) struct TreeBuilder {
    pub draft: Draft,
    pub budget: Budget,
    pub model: Model,
    /// Not so where there are event trees and the like.
    pub needs_a_gate: bool,
    defined: HashMap<NetId, Place>,
    used: HashSet<NetId>,
    /// Each name that a gate uses, where it first does.
    first_uses: Vec<(NetId, Place)>,
    /// Those that no gate uses become the top events, unless the file names its own.
    gates: Vec<(NetId, Place)>,

    thresholds: HashMap<TypeId, u32>,
}

/// A number as people write it. Words such as `inf` and `nan` are none.
pub(super) fn number(text: &str, place: Place) -> Outcome<f64> {
    match text.trim().parse::<f64>() {
        Ok(value) if value.is_finite() => Ok(value),
        _ => refuse(place, format!("`{text}` is not a number such as 0.01 or 1e-6")),
    }
}

pub(super) fn check_probability(value: f64, of: &str, place: Place) -> Outcome<f64> {
    match (0.0..=1.0).contains(&value) {
        true => Ok(value.abs()),
        false => refuse(place, format!("the probability of `{of}` is {value}, outside [0, 1]")),
    }
}

impl TreeBuilder {
    pub fn new(bytes: usize, hours: f64) -> TreeBuilder {
        TreeBuilder {
            draft: Draft::default(),
            budget: Budget::for_bytes(bytes),
            defined: HashMap::default(),
            used: HashSet::default(),
            first_uses: Vec::new(),
            gates: Vec::new(),
            model: Model::new(hours),
            needs_a_gate: true,
            thresholds: HashMap::default(),
        }
    }

    pub fn refer(&mut self, name: &str, place: Place) -> NetId {
        let net = self.draft.net(name, place);
        if self.used.insert(net) {
            self.first_uses.push((net, place));
        }
        net
    }

    pub fn define(&mut self, name: &str, place: Place) -> Outcome<NetId> {
        let net = self.draft.net(name, place);
        match self.defined.insert(net, place) {
            Some(first) => refuse_second(place, first, format!("`{name}` is defined twice")),
            None => Ok(net),
        }
    }

    /// The names that are used and not yet defined.
    pub fn undefined(&self) -> Vec<(String, Place)> {
        let missing = self.first_uses.iter().filter(|(net, _)| !self.defined.contains_key(net));
        missing.map(|&(net, place)| (self.draft.name(net).to_owned(), place)).collect()
    }

    pub fn event(&mut self, name: &str, probability: f64, place: Place) -> Outcome<NetId> {
        let law = self.model.expressions_mut().number(check_probability(probability, name, place)?, place);
        self.input(name, law, place)
    }

    /// An event whose probability is `law`, a node that nothing else uses.
    pub fn event_by_law(&mut self, name: &str, law: ValueId, place: Place) -> Outcome<NetId> {
        self.check(law, &format!("the probability of `{name}`"))?;
        self.input(name, law, place)
    }

    /// An event without a probability. A question that needs one ends with the complaint.
    pub fn blank_event(&mut self, name: &str, complaint: String, place: Place) -> Outcome<ValueId> {
        let law = self.model.expressions_mut().add(Operator::Unknown, &[], Origin { tag: "", place });
        self.model.no_probability.insert(self.model.laws.len(), complaint);
        self.input(name, law, place).map(|_| law)
    }

    fn input(&mut self, name: &str, law: ValueId, place: Place) -> Outcome<NetId> {
        let net = self.define(name, place)?;
        Arc::make_mut(&mut self.model.laws).push(law);
        self.draft.input(net, place)?;
        Ok(net)
    }

    /// Refuses an expression without a value, unless it may get one within an event tree.
    pub fn check(&self, id: ValueId, what: &str) -> Outcome<()> {
        let expressions = &self.model.expressions;
        if !expressions[id].value.is_nan() || expressions[id].depends.on_path {
            return Ok(());
        }
        let (place, cause) = expressions.fault(id, what, |id| expressions[id].value);
        refuse(place, cause)
    }

    /// Gives a formula a name, which makes it a gate.
    pub fn gate(&mut self, name: &str, formula: NetId, place: Place) -> Outcome<NetId> {
        let net = self.synonym(name, formula, place)?;
        self.gates.push((net, place));
        Ok(net)
    }

    /// As `gate`, for what is never a top event.
    pub fn synonym(&mut self, name: &str, formula: NetId, place: Place) -> Outcome<NetId> {
        let (net, buffer) = (self.define(name, place)?, self.draft.primitive(GateKind::Buf, 1, place)?);
        self.draft.gate(net, buffer, &[formula], place)?;
        Ok(net)
    }

    fn formula(&mut self, gate_type: TypeId, arguments: &[NetId], place: Place) -> Outcome<NetId> {
        self.budget.spend(arguments.len() as u64 + 1, place)?;
        let net = self.draft.hidden_net("", place);
        self.draft.glue(net, gate_type, arguments, place)?;
        Ok(net)
    }

    pub fn constant(&mut self, value: bool, place: Place) -> Outcome<NetId> {
        let gate_type = self.draft.function(Function::constant(value));
        self.formula(gate_type, &[], place)
    }

    pub fn connect(&mut self, kind: GateKind, arguments: &[NetId], place: Place) -> Outcome<NetId> {
        let gate_type = self.draft.primitive(kind, arguments.len(), place)?;
        self.formula(gate_type, arguments, place)
    }

    pub fn at_least(&mut self, least: usize, arguments: &[NetId], place: Place) -> Outcome<NetId> {
        let count = arguments.len();
        if least > count {
            return refuse(place, format!("at least {least} of {count} arguments can never hold"));
        }
        if least == 0 {
            return self.constant(true, place);
        }
        self.budget.spend(4 * least as u64 * count as u64, place)?;
        let (mut function, mut reached) = (Function::new(count), vec![Term::FALSE; least + 1]);
        reached[0] = Term::TRUE;
        for pin in 0..count {
            for so_far in (1..=least).rev() {
                let with = function.and([Function::pin(pin), reached[so_far - 1]]);
                reached[so_far] = function.or([with, reached[so_far]]);
            }
        }
        let gate_type = self.draft.function(function.returning(reached[least]));
        self.thresholds.insert(gate_type, least as u32);
        self.formula(gate_type, arguments, place)
    }

    /// `text` gets the sources as its files.
    pub fn finish(mut self, sources: Vec<Source>, text: Text) -> Result<FaultTree> {
        self.choose_tops(&sources).map_err(|refusal| refusal.located(&sources))?;
        let netlist = source::finish(&sources, self.draft).map_err(in_terms_of_gates)?;
        let files = sources.into_iter().map(|source| File { name: source.name, contents: source.text }).collect();
        let model = Model { text: Arc::new(Text { files, ..text }), ..self.model };
        let probabilities = model.laws.iter().map(|&law| model.expressions[law].value).collect();
        Ok(FaultTree {
            netlist,
            probabilities,
            thresholds: self.thresholds,
            model: Arc::new(model),
            lookup: Arc::default(),
        })
    }

    fn choose_tops(&mut self, sources: &[Source]) -> Outcome<()> {
        if let Some((name, place)) = self.undefined().into_iter().next() {
            let mut known: Vec<&str> = self.defined.keys().map(|&net| self.draft.name(net)).collect();
            known.sort_unstable();
            return refuse(place, format!("`{name}` is not defined{}", did_you_mean(&name, known)));
        }
        if !self.draft.has_outputs() {
            if self.gates.is_empty() && self.needs_a_gate {
                return refuse(sources[0].end(), "there is no gate, and so no top event");
            }
            let tops = self.gates.iter().filter(|(net, _)| !self.used.contains(net));
            tops.for_each(|&(net, place)| self.draft.output(net, place));
        }
        Ok(())
    }
}

/// A netlist's loop runs against a tree's references, and through its unnamed formulas.
fn in_terms_of_gates(error: Error) -> Error {
    let (Some(path), Some(location)) = (error.message().strip_prefix("combinational loop: "), error.location()) else {
        return error;
    };
    let mut names: Vec<&str> = path.rsplit(" -> ").filter(|name| !name.is_empty()).collect();
    if path.starts_with(" -> ") {
        names.extend(names.first().copied());
    }
    Error::input(format!("the gates form a cycle: {}", names.join(" -> "))).at(location.clone())
}
