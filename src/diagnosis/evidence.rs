//! A log beside the good circuit: in which tests each output was wrong.
//!
//! Tests lie in the lanes of lines. A short log is repeated to fill its one line, so that one run
//! can try other fault values in each copy.

use super::GateId;
use crate::error::{Error, Result};
use crate::index::{LutId, OutputId, ids};
use crate::netlist::{Lists, Logic, Netlist};
use crate::sim::Rig;
use crate::simd::{Bits, Line};
use crate::workload::Vectors;
use crate::workload::log::{Column, Log};

pub(super) struct Circuit<'a> {
    pub netlist: &'a Netlist,
    pub logic: Logic,
    /// The node of each of the netlist's gates, if it reaches an output.
    pub node_of: Vec<Option<LutId>>,
    pub gate_at: Vec<Option<GateId>>,
    pub outputs_at: Lists<OutputId>,
}

impl<'a> Circuit<'a> {
    pub fn new(netlist: &'a Netlist) -> Self {
        let logic = Logic::whole(netlist);
        let nodes = logic.node_map(netlist.node_count());
        let node_of: Vec<Option<LutId>> = netlist.gate_nodes().map(|gate| nodes[gate.index()]).collect();
        let mut gate_at = vec![None; logic.len()];
        for (node, gate) in node_of.iter().zip(ids(node_of.len())) {
            node.iter().for_each(|&node| gate_at[node] = Some(gate));
        }
        Circuit { netlist, outputs_at: logic.outputs_by_node(), logic, node_of, gate_at }
    }

    /// The nodes of gates that reach an output.
    pub fn nodes(&self, gates: &[GateId]) -> Vec<LutId> {
        gates.iter().map(|&gate| self.node_of[gate].expect("a suspect reaches an output")).collect()
    }
}

/// How tests lie in lanes: test `t` is in lane `t + period * copy` of one line, or lane `t` of many.
#[derive(Clone, Copy)]
pub(super) struct Layout {
    pub tests: usize,
    pub period: usize,
    pub lines: usize,
}

impl Layout {
    fn new(tests: usize) -> Self {
        Layout { tests, period: tests.next_power_of_two().min(Line::LANES), lines: tests.div_ceil(Line::LANES).max(1) }
    }

    pub fn copies(self) -> usize {
        Line::LANES / self.period
    }

    fn spread(self, column: &[u64]) -> Vec<Line> {
        let word = |index: usize| column.get(index).copied().unwrap_or(0);
        let repeated = |index: usize| match self.period {
            Line::LANES => word(index),
            64.. => word(index % (self.period / 64)),
            short => word(0).wrapping_mul(u64::MAX / ((1 << short) - 1)),
        };
        (0..self.lines).map(|line| Line(std::array::from_fn(|at| repeated(line * Line::WORDS + at)))).collect()
    }

    /// The tests that are set in any copy, in the lanes of the first.
    pub fn fold(self, line: Line) -> Line {
        let (mut folded, words) = (Line::ZERO, self.period.div_ceil(64));
        line.0.iter().enumerate().for_each(|(at, word)| folded.0[at & (words - 1)] |= word);
        for half in [32, 16, 8, 4, 2, 1].into_iter().take_while(|&half| half >= self.period) {
            folded.0[0] = (folded.0[0] | folded.0[0] >> half) & ((1 << half) - 1);
        }
        folded
    }
}

pub(super) struct Evidence<'a> {
    pub circuit: &'a Circuit<'a>,
    pub log: &'a Log,
    pub layout: Layout,
    /// The good circuit in the log's tests, if it has their inputs.
    pub rig: Option<Rig<'a>>,
    /// By output, in all copies.
    pub known: Vec<Vec<Line>>,
    pub wrong: Vec<Vec<Line>>,
    /// The outputs that were ever wrong: position and node.
    pub failed_outputs: Vec<(OutputId, LutId)>,
    /// All tests, in all copies.
    pub lanes: Vec<Line>,
    /// All tests, and those that failed, in the first copy.
    pub all: Vec<Line>,
    pub failing: Vec<Line>,
    pub failures: usize,
}

impl<'a> Evidence<'a> {
    pub fn new(circuit: &'a Circuit<'a>, log: &'a Log) -> Result<Self> {
        let (netlist, layout) = (circuit.netlist, Layout::new(log.tests));
        let inputs = netlist.scan_inputs().iter().map(|&node| netlist.name_of(node)).filter(|_| log.inputs.is_some());
        if !log.columns().eq(inputs.chain(netlist.scan_outputs().iter().map(|output| output.name.as_str()))) {
            return Err(Error::input(format!("the log is of another circuit than {}", netlist.name())));
        }
        let simulate = |inputs: &Vec<Column>| {
            let spread: Vec<Vec<u64>> = inputs
                .iter()
                .map(|column| layout.spread(&column.ones).iter().flat_map(|line| line.0).collect())
                .collect();
            let columns: Vec<Option<&[u64]>> = spread.iter().map(|words| Some(&words[..])).collect();
            Rig::new(&circuit.logic, Vectors::Given(&columns), (layout.lines * Line::LANES) as u64)
        };
        let rig = log.inputs.as_ref().map(simulate).transpose()?;

        let known: Vec<Vec<Line>> = log.outputs.iter().map(|column| layout.spread(&column.known)).collect();
        let mut wrong: Vec<Vec<Line>> = log.outputs.iter().map(|column| layout.spread(&column.ones)).collect();
        let (mut failing, mut failed_outputs) = (vec![Line::ZERO; layout.lines], Vec::new());
        for &(output, node) in circuit.logic.outputs() {
            let wrong = &mut wrong[output];
            for (line, wrong) in wrong.iter_mut().enumerate() {
                let good = rig.as_ref().filter(|_| !log.is_pass_fail).map_or(Line::ZERO, |rig| rig.value(node, line));
                *wrong = (*wrong ^ good) & known[output][line];
                failing[line] = failing[line] | *wrong;
            }
            failed_outputs.extend(wrong.iter().any(|line| line.any()).then_some((output, node)));
        }
        failing.iter_mut().for_each(|line| *line = layout.fold(*line));
        let lanes = layout.spread(&Column::full("", Vec::new(), log.tests).known);
        let all = lanes.iter().map(|&line| layout.fold(line)).collect();
        let failures = Line::count_of(&failing);
        Ok(Evidence { circuit, log, layout, rig, known, wrong, failed_outputs, lanes, all, failing, failures })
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
