//! Grades scan patterns as a tester runs them. A fault is detected where a compared bit is surely wrong, whatever the
//! inputs at `N` and the flip-flops outside the chains hold.
//!
//! Most faults leave shifting alone, so each pattern starts from its load (`capture`). The others (`chains`) are
//! simulated through every shift (`serial`), unless a stuck or frozen cell already implies the result.

mod capture;
mod chains;
mod deviation;
mod serial;

use std::ops::Range;

use deviation::Fanout;

use crate::error::{Error, Remedy, Result, Warning};
use crate::fault::StuckAt;
use crate::netlist::Netlist;
use crate::progress::Progress;
use crate::stats::Notes;
use crate::workload::scan::{Circuit, ScanTest};
use crate::workload::{Observer, Point};

pub(super) struct Grader<'a> {
    /// With only the comparisons that count.
    test: ScanTest,
    fanout: Fanout<'a>,
    /// The patterns up to the last that counts.
    count: usize,
    /// The vectors with the flip-flops cut, by scan input.
    columns: &'a [Option<&'a [u64]>],
    progress: &'a Progress,
}

impl<'a> Grader<'a> {
    /// `netlist` has a node for each site. Only the patterns of `window` count, at the outputs that are observed.
    pub fn new(
        netlist: &'a Netlist,
        (test, columns): (&ScanTest, &'a [Option<&'a [u64]>]),
        window: Range<u64>,
        observer: &Observer,
        progress: &'a Progress,
    ) -> Result<Self> {
        let mut is_observed = vec![false; netlist.scan_outputs().len()];
        for watched in &observer.watched {
            let (Point::Output(output), None) = (watched.point, &watched.strobe) else {
                let cause = format!("{} says when outputs are compared, and sees no inner net", test.file);
                return Err(Error::options(format!("`{}` cannot be observed so: {cause}", watched.name))
                    .or(Remedy::With("observe", "name only outputs")));
            };
            is_observed[output] = true;
        }
        let mut test = test.clone();
        test.blocks.truncate(window.end.div_ceil(64) as usize);
        for (block, first) in test.blocks.iter_mut().zip((0..).step_by(64)) {
            let lanes =
                (0..64).filter(|lane| window.contains(&(first + lane))).fold(0, |lanes, lane| lanes | 1 << lane);
            for ((expected, compared), &counts) in block.expected.iter_mut().zip(&mut block.compared).zip(&is_observed)
            {
                *expected = expected.within(if counts { lanes } else { 0 });
                *compared &= expected.known();
            }
        }
        if test.blocks.iter().flat_map(|block| &block.expected).all(|expected| expected.known() == 0) {
            return Err(Error::input(format!("{} compares none of the observed outputs in these patterns", test.file)));
        }
        Ok(Grader { test, fanout: Fanout::new(Circuit::whole(netlist)), count: window.end as usize, columns, progress })
    }

    fn netlist(&self) -> &'a Netlist {
        self.fanout.circuit.netlist
    }

    /// For each fault, the position of the first pattern that surely shows it.
    pub fn first_detections(&self, faults: &[StuckAt], budget: u64, notes: &mut Notes) -> Result<Vec<Option<u64>>> {
        let mut firsts = vec![None; faults.len()];
        let shifter = chains::Shifter::new(self);
        if shifter.is_none() && self.test.shift.is_some() {
            let (file, name) = (&self.test.file, self.netlist().name());
            let cause = format!("the cycles of {file} cannot be shown to shift the chains of {name}");
            notes.warnings.push(Warning::new(format!(
                "{cause}, so loads are taken as they are meant, and shifting detects nothing"
            )));
        }
        let mut broken = shifter.as_ref().map_or(Ok(Vec::new()), |shifter| shifter.breaks(faults))?;
        let mut is_intact = vec![true; faults.len()];
        broken.iter().for_each(|broken| is_intact[broken.index] = false);
        self.grade_captures(faults, (0..faults.len()).filter(|&fault| is_intact[fault]), &mut firsts)?;
        if let Some(shifter) = shifter
            && let left @ 1.. = shifter.simulate(&mut broken, budget)?
        {
            let cause = format!("{left} undetected faults disturb shifting, and were not simulated on all patterns");
            notes.warnings.push(Warning::new(cause).or(Remedy::Raise("budget")));
        }
        broken.into_iter().for_each(|broken| firsts[broken.index] = broken.first.map(|first| first as u64));
        Ok(firsts)
    }
}
