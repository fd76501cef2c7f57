//! Every site's single fault at once: how many vectors show it at some output.
//!
//! There are three ways to the same counts. A few sites have their own cones compiled, and nothing else. Many small
//! cones are compiled from traces. Large ones are not worth a program, and are followed event by event.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use super::sets::{count_alone, is_few};
use super::stems::{Needs, Stems};
use super::work::Work;
use crate::error::Result;
use crate::fault::Activation;
use crate::index::LutId;
use crate::netlist::Logic;
use crate::netlist::lut::{A, B};
use crate::sim::Run;
use crate::sim::program::assembler::{Assembler, Expression};
use crate::sim::program::compile::PilotBlock;
use crate::sim::program::compile::segments::{Question, observe_all};
use crate::sim::program::good::Good;
use crate::sim::propagate::events::Events;

const NODES_WORTH_SETTLING: usize = 4000;
/// What settling a stem without the answers behind it costs, over a stem of a program and one of a short run.
const PRICE_OVER_PROGRAM: u64 = 32;
const PRICE_OVER_EVENTS: u64 = 8;

/// The detections of each of `sites`.
pub(crate) fn count_any(logic: &Logic, sites: &[LutId], activation: Activation, run: &Run) -> Result<Vec<u64>> {
    if is_few(sites, run) {
        return Ok(count_alone(logic, sites, activation, run)?.into_iter().map(|detections| detections.any).collect());
    }
    let good = Good::new(logic);
    if run.tuning.settle.unwrap_or_else(|| is_worth_settling(logic, sites, run)) {
        by_events(&good, sites, activation, run)
    } else {
        by_traces(&good, sites, activation, run)
    }
}

/// Settling costs several times as much per stem and vector as a program, but has no set-up, and can leave out
/// the stems behind the sites' own.
fn is_worth_settling(logic: &Logic, sites: &[LutId], run: &Run) -> bool {
    if logic.len() < NODES_WORTH_SETTLING {
        return false;
    }
    let (work, is_behind) = (Work::of(logic, sites), logic.behind(sites, |node| logic.is_output(node)));
    let all_stems = logic.nodes().filter(|&node| is_behind[node] && logic.readers(node).len() > 1).count() as u64;
    let price = if PilotBlock::is_repaid(run) { PRICE_OVER_PROGRAM } else { PRICE_OVER_EVENTS };
    work.is_deep() || work.stems * price <= all_stems
}

fn by_events(good: &Good, sites: &[LutId], activation: Activation, run: &Run) -> Result<Vec<u64>> {
    let stems = Stems::new(good, sites);
    let tally = stems.tally(good, sites, activation);
    let needs = Needs { slots: tally.slots(), counters: good.logic.len(), faults: sites.len() };
    let counts = stems.add_up(good, run, needs, |block, counters| tally.run(run.tuning.level, block, counters))?;
    Ok(sites.iter().map(|&site| counts[site]).collect())
}

fn by_traces(good: &Good, sites: &[LutId], activation: Activation, run: &Run) -> Result<Vec<u64>> {
    let logic = good.logic;
    let counter_of: Vec<AtomicU32> = logic.nodes().map(|node| AtomicU32::new(node.0)).collect();
    let new_visitor = || {
        // A gate and the inverters after it come in a row, and show in the same vectors.
        let (counter_of, mut latest) = (&counter_of, None::<(Expression, u32)>);
        move |assembler: &mut Assembler, site: LutId, observed| {
            let detected = assembler.apply(A & B, [observed, activation.of(good, site)]);
            match latest {
                Some((counted, counter)) if counted == detected => counter_of[site].store(counter, Relaxed),
                _ => {
                    assembler.count_into(detected, site.0);
                    latest = Some((detected, site.0));
                }
            }
        }
    };
    let [compiling, counting] = run.stages(sites.len());
    let compiled = {
        let (run, pilot_block) = (&run.watched_by(&compiling), PilotBlock::new(good, run));
        let question =
            Question { good, pilot_block: pilot_block.as_ref(), run, sites, first_slot: good.program.slots() };
        observe_all(question, new_visitor)?.finish()
    };
    drop(compiling);

    let level = run.tuning.level;
    let counts = run.watched_by(&counting).add_up(good, compiled.program.slots(), logic.len(), sites.len(), || {
        let (compiled, mut events) = (&compiled, Events::new(good, level));
        move |block, _, counters| {
            compiled.program.run_with(level, block, counters, |stem, escaped, block, _| {
                compiled.redo_stem(good, &mut events, block, LutId(stem), escaped);
            });
        }
    })?;
    Ok(sites.iter().map(|&site| counts[counter_of[site].load(Relaxed) as usize]).collect())
}
