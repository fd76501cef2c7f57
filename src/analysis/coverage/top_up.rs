//! Settles the faults that the patterns missed, and makes patterns for them that keep to the user's constraints.

use super::generate::{Finding, Generator, Pattern};
use super::{CoverageOptions, Graded, Status};
use crate::error::{Error, Remedy, Result};
use crate::fault::{Effect, StuckAt};
use crate::fault::{Equivalents, Part};
use crate::index::LutId;
use crate::netlist::{Editor, Function, Logic, Netlist, Node, NodeId, by_input};
use crate::workload::{Patterns, Tie, Vectors, bits};

/// More random patterns than this would make a file too large to read back.
const MAX_BITS: u64 = 1 << 30;

/// The netlist with a node for each site, and the same lowered.
pub(super) struct Settler<'a> {
    pub harness: &'a Netlist,
    pub logic: &'a Logic,
    pub options: &'a CoverageOptions,
}

impl Settler<'_> {
    /// `missed` has positions in `faults`, which keep their status if no pattern at all can show them. The top-up
    /// is appended to `start`.
    pub fn settle(
        &self,
        netlist: &Netlist,
        start: Patterns,
        missed: Vec<(usize, StuckAt)>,
        faults: &mut [Graded],
    ) -> Result<Option<Patterns>> {
        let held = self.held_inputs(netlist)?;
        if !self.options.top_up || held.iter().all(Option::is_none) {
            let (_, generated) =
                self.search(self.harness, self.logic, missed, faults, self.options.top_up, Status::Testable)?;
            return self.options.top_up.then(|| extended(start, self.logic, &held, &generated)).transpose();
        }
        let (constrained, stand_ins) = holding(self.harness, &held);
        let moved = missed.iter().map(|&(index, (node, value))| (index, (stand_ins[node.index()], value))).collect();
        let logic = Logic::whole(&constrained);
        let (untestable, generated) = self.search(&constrained, &logic, moved, faults, true, Status::Testable)?;
        // What the constraints rule out is not redundant for that.
        let rest = missed.into_iter().filter(|(index, _)| untestable.binary_search(index).is_ok()).collect();
        self.search(self.harness, self.logic, rest, faults, false, Status::Constrained)?;
        extended(start, &logic, &held, &generated).map(Some)
    }

    /// By scan input, the value that every pattern must give it: that of a tie or of a released reset, or a probability of 0 or 1.
    fn held_inputs(&self, netlist: &Netlist) -> Result<Vec<Option<bool>>> {
        let probabilities =
            Tie::in_probabilities(&self.options.conditions.ties, netlist, &self.options.input_probabilities)?;
        let certain = probabilities.iter().filter(|(_, value)| [0.0, 1.0].contains(value));
        let released = self.options.conditions.resets.iter().map(|reset| (reset.net.as_str(), !reset.active));
        by_input(netlist, certain.map(|(name, value)| (name.as_str(), *value == 1.0)).chain(released))
    }

    /// Searches once for each class of the faults. Those with a test get the status `testable`. Returns those that have
    /// none, and if the search `tops_up`, patterns for the others.
    fn search(
        &self,
        netlist: &Netlist,
        logic: &Logic,
        missed: Vec<(usize, StuckAt)>,
        faults: &mut [Graded],
        tops_up: bool,
        testable: Status,
    ) -> Result<(Vec<usize>, Vec<Pattern>)> {
        if missed.is_empty() {
            return Ok(Default::default());
        }
        let CoverageOptions { budget, seed, ref progress, .. } = *self.options;
        let node_of = logic.node_map(netlist.node_count());
        let defect =
            |(node, value): StuckAt| -> Option<Part<LutId>> { Some((node_of[node.index()]?, Effect::Stuck(value))) };
        let equivalents = Equivalents::new(logic, logic.outputs().iter().map(|&(_, node)| node));
        let classes = equivalents.distinct(missed.iter().filter_map(|&(_, fault)| defect(fault)));
        let (findings, patterns) = Generator { logic, budget, tops_up, seed, progress }.settle(&classes)?;
        let finding = |defect: Part<LutId>| {
            let key = Equivalents::index(equivalents.of(defect));
            findings[classes.partition_point(|&class| Equivalents::index(class) < key)]
        };
        let mut untestable = Vec::new();
        for (index, fault) in missed {
            match defect(fault).map_or(Finding::Redundant, finding) {
                Finding::Testable => faults[index].status = testable,
                Finding::Open => faults[index].status = Status::Open,
                Finding::Redundant => untestable.push(index),
            }
        }
        Ok((untestable, patterns))
    }
}

/// The netlist with a constant gate in place of each held input, and the node at which each node's faults now act.
fn holding(netlist: &Netlist, held: &[Option<bool>]) -> (Netlist, Vec<NodeId>) {
    let (mut editor, mut stand_ins) = (Editor::new(netlist), Vec::from_iter(netlist.nodes()));
    for (&input, value) in netlist.scan_inputs().iter().zip(held).filter_map(|(input, value)| Some((input, (*value)?)))
    {
        let constant = Node::Gate(editor.type_of(Function::constant(value)));
        stand_ins[input.index()] = editor.add(constant, &[], input);
    }
    let stand_in = |node: &NodeId| stand_ins[node.index()];
    for node in netlist.nodes().filter(|&node| netlist.pins(node).iter().any(|pin| stand_in(pin) != *pin)) {
        editor.rewire(node, netlist.pins(node).iter().map(stand_in).collect());
    }
    editor.outputs = netlist.scan_outputs().to_vec();
    editor.outputs.iter_mut().for_each(|output| output.node = stand_in(&output.node));
    editor.open_flip_flops();
    (editor.finish(), stand_ins)
}

/// The first so many of the vectors, with a column for every input and flip-flop.
pub(super) fn random_patterns(netlist: &Netlist, vectors: Vectors, count: u64) -> Result<Patterns> {
    let inputs = netlist.scan_inputs();
    if count.saturating_mul(inputs.len() as u64) > MAX_BITS {
        let cause =
            format!("{count} random patterns of {} bits are more than the 2^30 bits that are written", inputs.len());
        return Err(Error::limit(cause).or(Remedy::Lower("vectors")));
    }
    let column = |(at, &node)| {
        (netlist.name_of(node).to_owned(), bits::from_words(count, |word| vectors.column_word(at, word as u64)))
    };
    Ok(Patterns {
        len: count as usize,
        columns: inputs.iter().enumerate().map(column).collect(),
        ..Patterns::new([""; 0])
    })
}

/// Appends the generated patterns. In those, inputs that are not held and reach nothing are 0.
fn extended(mut patterns: Patterns, logic: &Logic, held: &[Option<bool>], generated: &[Pattern]) -> Result<Patterns> {
    let mut vector = Vec::from_iter(held.iter().map(|&value| value == Some(true)));
    for pattern in generated {
        logic.inputs().iter().zip(pattern).for_each(|(&(position, _), &value)| vector[position] = value);
        patterns.push(&vector)?;
    }
    Ok(patterns)
}
