//! Copies of a model's gates under different settings of house events, all in one formula.

use std::collections::BTreeMap;
use std::rc::Rc;

use foldhash::{HashMap, HashSet};

use super::WalkBudget;
use crate::boolean::formula::{Connective, Formula, Literal};
use crate::error::Result;
use crate::index::{Id, index_type};
use crate::netlist::NodeId;
use crate::tree::FaultTree;

index_type! {
    /// The gates and house events that instructions have replaced, and by what. By default there are none.
    SettingId
}

type Setting = BTreeMap<NodeId, Literal>;

pub(super) struct Gates<'a> {
    tree: &'a FaultTree,
    pub formula: Formula,
    settings: Vec<Rc<Setting>>,
    setting_ids: HashMap<Rc<Setting>, SettingId>,
    copies: HashMap<(SettingId, NodeId), Literal>,
    products: HashMap<[Literal; 2], Literal>,
}

impl<'a> Gates<'a> {
    pub fn new(tree: &'a FaultTree) -> Gates<'a> {
        Gates {
            tree,
            formula: Formula::new(tree.netlist.scan_inputs().len()),
            settings: vec![Rc::default()],
            setting_ids: HashMap::default(),
            copies: HashMap::default(),
            products: HashMap::default(),
        }
    }

    /// A setting that differs from `before` in one gate.
    pub fn set(
        &mut self,
        before: SettingId,
        gate: NodeId,
        meaning: Literal,
        work: &mut WalkBudget,
    ) -> Result<SettingId> {
        let mut setting = Setting::clone(&self.settings[before]);
        work.spend(setting.len())?;
        setting.insert(gate, meaning);
        Ok(*self.setting_ids.entry(Rc::new(setting)).or_insert_with_key(|setting| {
            self.settings.push(setting.clone());
            SettingId::new(self.settings.len() - 1)
        }))
    }

    fn known(&self, node: NodeId, setting: SettingId) -> Option<Literal> {
        let gate = self.settings[setting].get(&node).or_else(|| self.copies.get(&(setting, node)));
        gate.copied().or_else(|| self.tree.event_at(node).map(Literal::event))
    }

    /// What `root` means under a setting.
    pub fn copy(&mut self, root: NodeId, setting: SettingId, work: &mut WalkBudget) -> Result<Literal> {
        let (tree, mut stack) = (self.tree, vec![root]);
        while let Some(&node) = stack.last() {
            if self.known(node, setting).is_some() {
                stack.pop();
                continue;
            }
            let pins = tree.netlist.pins(node).iter().copied();
            match pins.clone().map(|pin| self.known(pin, setting)).collect::<Option<Vec<Literal>>>() {
                Some(arguments) => {
                    work.spend(1 + arguments.len() / 8)?;
                    self.copies.insert((setting, node), self.formula.add_node(tree, node, arguments));
                }
                None => stack.extend(pins.rev()),
            }
        }
        Ok(self.known(root, setting).expect("the root was the last on the stack"))
    }

    /// The same arguments give the same gate, so two paths that collect the same formulas get the same literal.
    pub fn and(&mut self, one: Literal, other: Literal) -> Literal {
        match (one, other) {
            (Literal::TRUE, only) | (only, Literal::TRUE) => only,
            _ => *self
                .products
                .entry([one, other])
                .or_insert_with(|| self.formula.add(Connective::And, vec![one, other])),
        }
    }

    /// The events and gates that `top` needs, in order.
    fn below(&self, top: Literal, work: &mut WalkBudget) -> Result<Vec<usize>> {
        let (mut seen, mut stack) = (HashSet::default(), vec![top.node()]);
        while let Some(node) = stack.pop() {
            if node > 0 && seen.insert(node) {
                stack.extend(self.formula.arguments(node).iter().map(|argument| argument.node()));
            }
        }
        work.spend(seen.len() / 8)?;
        let mut nodes: Vec<usize> = seen.into_iter().collect();
        nodes.sort_unstable();
        Ok(nodes)
    }

    pub fn events_of(&self, top: Literal, work: &mut WalkBudget) -> Result<Vec<usize>> {
        let events = self.below(top, work)?.into_iter().take_while(|&node| node <= self.formula.events);
        Ok(events.map(|node| node - 1).collect())
    }

    /// A formula of its own for `top`.
    pub fn extract(&self, top: Literal, work: &mut WalkBudget) -> Result<Formula> {
        let (first, mut nodes) = (self.formula.first_gate(), self.below(top, work)?);
        nodes.retain(|&node| node >= first);
        let moved = |literal: &Literal| match nodes.binary_search(&literal.node()) {
            Ok(at) => Literal::of(first + at).negated_if(literal.is_negated()),
            Err(_) => *literal,
        };
        let mut part = Formula::new(self.formula.events);
        for gate in nodes.iter().filter_map(|&node| self.formula.gate(node)) {
            part.add(gate.connective, gate.arguments.iter().map(moved).collect());
        }
        part.top = moved(&top);
        Ok(part)
    }
}
