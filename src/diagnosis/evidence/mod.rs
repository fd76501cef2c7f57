//! A log compared with the fault-free circuit: in which tests each output was observed, and in which it was wrong.
//!
//! Every method of diagnosis starts from this. Sets of tests are bit sets in lines, as [`layout`] places them. An
//! output that may depend on an `x` input counts as not observed in that test. A *go/no-go* log tells only which tests
//! failed, and not at which outputs.

mod circuit;
mod layout;
pub(super) mod rows;
pub(super) mod sites;

pub(super) use circuit::Circuit;
use layout::Layout;

use crate::error::{Error, Result};
use crate::index::{LutId, OutputId};
use crate::sim::{Baseline, Spreading};
use crate::simd::{Bits, Line};
use crate::workload::log::{Column, Log};

pub(crate) struct Evidence<'a> {
    pub circuit: &'a Circuit<'a>,
    pub log: &'a Log,
    pub layout: Layout,
    /// By scan input, with 0 for `x`. Empty if the log has none.
    pub inputs: Vec<Vec<Line>>,
    /// The same for where they are `x`, if any that matters ever is.
    pub unknown_inputs: Option<Vec<Vec<Line>>>,
    /// The good circuit in the log's tests, if it has their inputs.
    pub fault_free: Option<Baseline<'a>>,
    /// By output, in all copies. A go/no-go log has no wrong ones, only failing tests.
    pub known: Vec<Vec<Line>>,
    pub wrong: Vec<Vec<Line>>,
    /// The outputs that were ever wrong: position and node.
    pub failed_outputs: Vec<(OutputId, LutId)>,
    /// All tests, in all copies.
    pub lanes: Vec<Line>,
    /// All tests, those with an observed output, and those that failed, in the first copy.
    pub all: Vec<Line>,
    pub observed: Vec<Line>,
    pub failing: Vec<Line>,
    pub failures: usize,
    /// The logged failures that an `x` input may have caused.
    pub excused: usize,
}

/// The tests that are set for any output, in the first copy.
fn at_any_output(layout: Layout, columns: &[Vec<Line>]) -> Vec<Line> {
    let in_line = |line: usize| columns.iter().fold(Line::ZERO, |any, column| any | column[line]);
    (0..layout.lines).map(|line| layout.fold(in_line(line))).collect()
}

impl<'a> Evidence<'a> {
    /// `spreading` says which outputs an `x` input leaves unobserved.
    pub fn new(circuit: &'a Circuit<'a>, log: &'a Log, spreading: Spreading) -> Result<Self> {
        check_columns(circuit, log)?;
        let (logic, layout) = (&circuit.logic, Layout::new(log.tests));
        let lanes = layout.spread(&Column::full("", Vec::new(), log.tests).known);
        let inputs: Vec<Vec<Line>> = log.inputs.iter().flatten().map(|column| layout.spread(&column.ones)).collect();
        let fault_free =
            log.inputs.is_some().then(|| Baseline::new(logic, layout.lines, &inputs, Vec::new())).transpose()?;

        let mut known: Vec<Vec<Line>> = log.outputs.iter().map(|column| layout.spread(&column.known)).collect();
        let mut wrong: Vec<Vec<Line>> = log.outputs.iter().map(|column| layout.spread(&column.ones)).collect();
        let (unknown_inputs, mut excused) = (unknown_inputs(circuit, log, layout, &lanes), 0);
        if let Some((unknown, fault_free)) = unknown_inputs.as_ref().zip(fault_free.as_ref()) {
            let reached = fault_free.unknown_outputs(unknown, spreading);
            for (&(output, _), reached) in logic.outputs().iter().zip(reached) {
                for (line, reached) in reached.into_iter().enumerate() {
                    known[output][line] = known[output][line] & !reached;
                    excused += if log.is_pass_fail { layout.fold(wrong[output][line] & reached).count() } else { 0 };
                }
            }
        }
        let mut failed_outputs = Vec::new();
        for &(output, node) in logic.outputs() {
            for (line, wrong) in wrong[output].iter_mut().enumerate() {
                let good = fault_free
                    .as_ref()
                    .filter(|_| !log.is_pass_fail)
                    .map_or(Line::ZERO, |fault_free| fault_free.value(node)[line]);
                *wrong = (*wrong ^ good) & known[output][line];
            }
            failed_outputs.extend(wrong[output].iter().any(|line| line.any()).then_some((output, node)));
        }

        let observed = at_any_output(layout, &known);
        let failing = match &log.verdicts {
            None => at_any_output(layout, &wrong),
            Some(verdicts) => layout.spread(&verdicts.ones).into_iter().zip(&observed).map(|(a, &b)| a & b).collect(),
        };
        Ok(Evidence {
            all: lanes.iter().map(|&line| layout.fold(line)).collect(),
            failures: Line::count_of(&failing),
            circuit,
            log,
            layout,
            inputs,
            unknown_inputs,
            fault_free,
            known,
            wrong,
            failed_outputs,
            lanes,
            observed,
            failing,
            excused,
        })
    }

    pub fn is_go_no_go(&self) -> bool {
        self.log.verdicts.is_some()
    }

    /// How many bits were observed.
    pub fn bits(&self) -> usize {
        match self.is_go_no_go() {
            true => Line::count_of(&self.observed),
            false => self.known.iter().map(|known| self.count(known)).sum(),
        }
    }

    /// Whether an output was wrong in a test, if it was observed.
    pub fn is_wrong(&self, output: OutputId, test: usize) -> Option<bool> {
        let bit = |lines: &[Line]| lines[test / Line::LANES].lane(test % Line::LANES);
        bit(&self.known[output]).then(|| bit(&self.wrong[output]))
    }

    /// How many tests a column of `known` or `wrong` holds.
    pub fn count(&self, column: &[Line]) -> usize {
        Line::count_of(column) / self.layout.copies()
    }

    /// For each node, the failed outputs that it reaches, as a set of positions in `failed_outputs`.
    /// Only the first 64 of those count.
    pub fn failures_reached(&self) -> Vec<u64> {
        let logic = &self.circuit.logic;
        let mut reached = vec![0; logic.len()];
        self.failed_outputs.iter().zip(0..64).for_each(|(&(_, node), bit)| reached[node] |= 1 << bit);
        for node in logic.nodes().rev() {
            logic.lut(node).signals().iter().for_each(|&fanin| reached[fanin] |= reached[node]);
        }
        reached
    }
}

fn check_columns(circuit: &Circuit, log: &Log) -> Result<()> {
    let netlist = circuit.netlist;
    let inputs = netlist.scan_inputs().iter().map(|&node| netlist.name_of(node)).filter(|_| log.inputs.is_some());
    let ports = inputs.chain(netlist.scan_outputs().iter().map(|output| output.name.as_str()));
    match log.inputs.iter().flatten().chain(&log.outputs).map(|column| column.name.as_str()).eq(ports) {
        true => Ok(()),
        false => Err(Error::input(format!("the log is of another circuit than {}", netlist.name()))),
    }
}

fn unknown_inputs(circuit: &Circuit, log: &Log, layout: Layout, lanes: &[Line]) -> Option<Vec<Vec<Line>>> {
    let unknown_in = |column: &Column| {
        layout.spread(&column.known).into_iter().zip(lanes).map(|(known, &all)| all & !known).collect()
    };
    let unknown: Vec<Vec<Line>> = log.inputs.as_ref()?.iter().map(unknown_in).collect();
    let matters = circuit.logic.inputs().iter().any(|&(input, _)| unknown[input].iter().any(|line| line.any()));
    matters.then_some(unknown)
}
