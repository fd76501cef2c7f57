//! STIL (IEEE 1450) as pattern generators write it for full scan, bound to a netlist.
//!
//! The values that it expects are checked against the netlist. That catches a wrong cell, order or inversion.

mod binding;
mod blocks;
mod bursts;
mod check;
mod program;
mod run;
mod size;
mod syntax;
mod time;
mod timing;
mod vector;

use std::sync::Arc;

use foldhash::HashMap;

use super::Ports;
use crate::error::{Result, Warning};
use crate::netlist::Netlist;
use crate::source::Source;
use crate::workload::Patterns;
use crate::workload::log::{Column, Tests};
use crate::workload::recording::Recording;
use crate::workload::scan::ScanTest;
use binding::Binding;
use blocks::Packer;
use program::Program;

pub(crate) fn is_stil(source: &Source) -> bool {
    let version = syntax::skip_blanks(&source.text).strip_prefix("STIL ");
    version.is_some_and(|version| version.trim_start().starts_with(|c: char| c.is_ascii_digit()))
}

/// The patterns as they are with the flip-flops cut.
pub(crate) fn read(source: &Source, netlist: &Netlist) -> Result<Tests> {
    Ok(interpret(source, netlist)?.0)
}

/// The same as vectors, with 0 for what they leave open. Their recording has all else.
pub(crate) fn patterns(source: &Source, netlist: &Netlist) -> Result<Patterns> {
    let (Tests { file, count, numbers, inputs, warnings, .. }, scan) = interpret(source, netlist)?;
    let open = |column: &Column| {
        let words = Column::full("", column.known.iter().map(|known| !known).collect(), count).ones;
        words.iter().any(|&word| word != 0).then(|| (column.name.clone(), words))
    };
    let recording = Recording {
        file,
        times: (0..count as u64).collect(),
        unknown: inputs.iter().filter_map(open).collect(),
        warnings: warnings.into_iter().map(Warning::new).collect(),
        scan: Some(scan),
        ..Recording::default()
    };
    let columns = inputs.into_iter().map(|column| (column.name, column.ones)).collect();
    Ok(Patterns { len: count, columns, numbers, recording: Some(Arc::new(recording)) })
}

/// The patterns with the flip-flops cut, and as the tester applies them.
fn interpret(source: &Source, netlist: &Netlist) -> Result<(Tests, ScanTest)> {
    let (statements, ports) = (syntax::parse(source)?, Ports::of(netlist));
    let program = Program::new(source, &statements)?;
    let (binding, (tests, shift)) = (Binding::new(&program, &ports)?, run::tests(&program)?);
    if tests.is_empty() {
        return Err(source.error_at(source.end().offset as usize, "the file has no patterns"));
    }
    let packer = Packer::new(&program, &binding, netlist, &tests, shift.as_ref());
    let mut scan = ScanTest {
        file: source.name.clone(),
        ports: ports.names.iter().map(|&name| name.to_owned()).collect(),
        blocks: tests.chunks(64).map(|tests| packer.block(tests)).collect(),
        chains: packer.chains(),
        shift: shift.and_then(|shift| packer.shift(&shift)),
    };
    let (numbers, count) = (numbers(&tests), tests.len());
    // Some generators expect a constant at the scan pins while they capture.
    let scan_pins: Vec<usize> = program.chains.iter().filter_map(|chain| binding.outputs[chain.output?]).collect();
    let number = |position: usize| numbers.as_ref().map_or(position as u64, |numbers| numbers[position]);
    let (inputs, warnings) = check::simulate(&mut scan, netlist, count, &scan_pins, &number)?;

    let compared = |(at, name): (usize, &&str)| {
        let known = Vec::from_iter(scan.blocks.iter().map(|block| block.compared[at]));
        let ones = scan.blocks.iter().map(|block| block.expected[at].ones & block.compared[at]).collect();
        Column { name: (*name).to_owned(), ones, known }
    };
    let compared = ports.names[ports.inputs..].iter().enumerate().map(compared).collect();
    let first_next = netlist.primary_outputs().len();
    let cells = program.chains.iter().flat_map(|chain| &chain.cells).zip(binding.cells.iter().flatten());
    let aliases: HashMap<String, usize> = cells.map(|(cell, at)| (cell.name.to_owned(), first_next + at)).collect();
    Ok((Tests { file: source.name.clone(), count, numbers, inputs, compared, aliases, warnings }, scan))
}

/// The numbers of the labels, if there are any. A test without a label of its own has that of the one before.
fn numbers(tests: &[vector::Test]) -> Option<Vec<u64>> {
    let mut last = None;
    let number = |test: &vector::Test| {
        last = test.number.or(last);
        last
    };
    tests.iter().map(number).collect()
}
