//! Runs the patterns on the fault-free netlist, and holds the file's expected values to the result.

use crate::error::{Error, Result};
use crate::netlist::Netlist;
use crate::workload::log::Column;
use crate::workload::scan::{Circuit, Response, ScanTest};

/// If more of the expected values than this differ from the netlist's, the two do not belong together.
const MAX_DISAGREEMENT: f64 = 0.1;

/// Expected values that the netlist does not confirm.
#[derive(Default)]
struct Tally {
    bits: u64,
    /// The first one's scan output and pattern.
    first: Option<(usize, usize)>,
}

impl Tally {
    fn add(&mut self, output: usize, word: usize, lanes: u64) {
        self.bits += u64::from(lanes.count_ones());
        self.first = self.first.or((lanes != 0).then(|| (output, 64 * word + lanes.trailing_zeros() as usize)));
    }
}

/// Fills in what the blocks compare with the flip-flops cut, and returns each scan input's column for that.
///
/// Bits whose expected values are not the netlist's are left uncompared. Those of `excused` outputs go untold.
pub(super) fn simulate(
    scan: &mut ScanTest,
    netlist: &Netlist,
    count: usize,
    excused: &[usize],
    number: &dyn Fn(usize) -> u64,
) -> Result<(Vec<Column>, Vec<String>)> {
    let circuit = Circuit::whole(netlist);
    let mut inputs =
        Vec::from_iter(netlist.scan_inputs().iter().map(|&node| Column::unknown(netlist.name_of(node), count)));
    let (mut bits, mut wrong, mut unknown) = (0, Tally::default(), Tally::default());
    for (word, block) in scan.blocks.iter_mut().enumerate() {
        let response = Response::new(&circuit, &block.cycle, &block.loaded);
        // An open latch has the value that it passes on.
        for (column, &node) in inputs.iter_mut().zip(netlist.scan_inputs()) {
            let value =
                response.settled(0)[circuit.number(node) as usize].within(!0 >> (64 - (count - 64 * word).min(64)));
            (column.ones[word], column.known[word]) = (value.ones, value.known());
        }
        for (output, (expected, value)) in block.expected.iter_mut().zip(response.observed()).enumerate() {
            bits += u64::from(expected.known().count_ones());
            if !excused.contains(&output) {
                wrong.add(output, word, expected.contradicts(value));
                unknown.add(output, word, expected.known() & !value.known());
            }
            *expected = expected.common(value);
        }
        let captures = response.captures();
        let seen = std::iter::repeat_n(!0, netlist.primary_outputs().len()).chain(captures.lanes);
        block.compared = block.expected.iter().zip(seen).map(|(expected, lanes)| expected.known() & lanes).collect();
        (block.is_staggered, block.has_late_captures) = (captures.is_staggered, captures.is_late);
    }

    let (file, name) = (&scan.file, netlist.name());
    if bits == 0 {
        return Err(Error::input(format!("{file}: the patterns compare no output of {name}")));
    }
    let cells: usize = scan.chains.iter().map(|chain| chain.cells.len()).sum();
    let flip_flops = (0..netlist.flip_flops().len()).filter(|&at| !netlist.control(at).is_latch).count();
    let findings = [
        (wrong, format!("are not those of {name}"), Some("are the patterns for this netlist?")),
        (
            unknown,
            "depend on inputs or states that the patterns leave open".to_owned(),
            (flip_flops > cells).then_some("flip-flops outside the chains are unknown, whatever sets them up"),
        ),
    ];
    let mut warnings = Vec::new();
    for (tally, finding, refusal) in findings {
        let Some((output, pattern)) = tally.first else { continue };
        let place = format!("as at `{}` in pattern {}", netlist.scan_outputs()[output].name, number(pattern));
        let fact = format!("{file}: {} of {bits} expected values {finding}, {place}", tally.bits);
        if let Some(refusal) = refusal.filter(|_| tally.bits as f64 > MAX_DISAGREEMENT * bits as f64) {
            return Err(Error::input(format!("{fact}; {refusal}")));
        }
        warnings.push(format!("{fact}; they are left out"));
    }
    Ok((inputs, warnings))
}
