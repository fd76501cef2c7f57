//! Every site's single fault at once: how many vectors show it at some output.

use crate::error::Result;
use crate::fault::Activation;
use crate::index::LutId;
use crate::netlist::Logic;
use crate::netlist::lut::{A, B};
use crate::sim::Run;
use crate::sim::compile::{Compiler, Rehearsal};
use crate::sim::events::Events;
use crate::sim::machine::assembler::{Assembler, Expression};
use crate::sim::machine::good::Good;

/// The detections of each of `sites`.
pub(crate) fn count_any(logic: &Logic, sites: &[LutId], activation: Activation, run: &Run) -> Result<Vec<u64>> {
    let good = Good::new(logic);
    let mut counter_of = vec![0; logic.len()];
    let compiled = {
        let rehearsal = Rehearsal::new(&good, run);
        let mut compiler = Compiler::new(&good, rehearsal.as_ref(), run);
        // A gate and the inverters after it come in a row, and show in the same vectors.
        let mut latest: Option<(Expression, u32)> = None;
        let count = |assembler: &mut Assembler, site: LutId, observed| {
            let detected = assembler.apply(A & B, [observed, activation.of(&good, site)]);
            let counter = match latest {
                Some((counted, counter)) if counted == detected => counter,
                _ => assembler.count(detected),
            };
            latest = Some((detected, counter));
            counter_of[site] = counter;
        };
        compiler.observe(sites, |node| logic.is_output(node), false, count)?;
        compiler.finish()
    };
    let level = run.tuning.level;
    let counts = run.add_up(&good, compiled.program.slots(), compiled.counters, sites.len(), || {
        let (good, compiled, mut events) = (&good, &compiled, Events::new(&good, level));
        move |block, _, counters| {
            compiled.program.run_with(level, block, counters, |stem, escaped, block, _| {
                compiled.redo_stem(good, &mut events, block, LutId(stem), escaped);
            });
        }
    })?;
    Ok(sites.iter().map(|&site| counts[counter_of[site] as usize]).collect())
}
