//! The fault-free run against the outputs and flip-flops that its waveform holds.

use std::ops::Range;

use foldhash::HashMap;

use super::bits;
use super::recording::{Recording, Seen};
use crate::error::{Error, Remedy, Result, Warning, listed};
use crate::netlist::{Netlist, NodeId};
use crate::stats::{Assumed, Check, Notes};

impl Recording {
    /// The node of each entry of `seen`.
    pub fn seen_nodes(&self, netlist: &Netlist) -> Result<Vec<NodeId>> {
        let outputs: HashMap<&str, NodeId> =
            netlist.primary_outputs().iter().map(|output| (output.name.as_str(), output.node)).collect();
        let node = |seen: &Seen| {
            let state = || netlist.flip_flop_named(&seen.node_name).map(|position| netlist.control(position).output);
            let found = if seen.is_state { state() } else { outputs.get(seen.node_name.as_str()).copied() };
            found.ok_or_else(|| self.of_another_netlist(&seen.node_name))
        };
        self.seen.iter().map(node).collect()
    }

    pub(super) fn of_another_netlist(&self, name: &str) -> Error {
        Error::input(format!("{} was read for another netlist, which has `{name}`", self.file))
    }

    /// Compares `cycles` with what was simulated for each entry of `seen`. Earlier differences are only noted.
    pub fn check(&self, simulated: &[Vec<u64>], cycles: Range<u64>, is_binding: bool, notes: &mut Notes) -> Result<()> {
        let (mut check, mut mismatches) = (Check { compared: 0, different: 0, first: None }, Vec::new());
        let (mut excused, mut early) = (Vec::new(), 0);
        let counts = bits::from_words(cycles.end, |word| {
            u64::MAX.unbounded_shl(cycles.start.saturating_sub(64 * word as u64).min(64) as u32)
        });
        let has_outputs = self.seen.iter().any(|seen| !seen.is_state);
        for (seen, ours) in self.seen.iter().zip(simulated) {
            let differs = |word: usize| seen.known[word] & (seen.ones[word] ^ ours[word]);
            let known = bits::from_words(cycles.end, |word| seen.known[word] & counts[word]);
            let different = bits::from_words(cycles.end, |word| differs(word) & counts[word]);
            early += bits::count(&bits::from_words(cycles.start, differs));
            if self.is_two_state && has_outputs && seen.is_state && bits::first(&different).is_some() {
                excused.push(&seen.node_name);
                continue;
            }
            check.compared += bits::count(&known);
            check.different += bits::count(&different);
            mismatches.extend(bits::first(&different).map(|cycle| (cycle, seen)));
        }
        check.first = mismatches.iter().map(|&(cycle, _)| cycle).min();
        notes.check = Some(check);
        if early > 0 {
            let text =
                format!("the fault-free run need not equal the waveform before the start, where {early} values differ");
            notes.assumptions.add(Assumed::EarlyDifferences, text);
        }
        if !excused.is_empty() && mismatches.is_empty() {
            let text = format!(
                "the flip-flops {} differ from the waveform only where the RTL assigns X, which Verilator cannot show: all outputs agree",
                listed(excused)
            );
            notes.warnings.push(Warning::new(format!(
                "{}: some flip-flops fail the check; it is assumed that {text}",
                self.file
            )));
            notes.assumptions.add(Assumed::DontCares, text);
        }
        // A wrong flip-flop is nearer to the cause than an output that is wrong with it.
        let Some((cycle, seen)) = mismatches.into_iter().min_by_key(|&(cycle, seen)| (cycle, !seen.is_state)) else {
            return Ok(());
        };
        let theirs = u8::from(bits::get(&seen.ones, cycle));
        let message = format!(
            "{}: at {}, in cycle {cycle}, `{}` is {theirs} in the waveform but {} in the fault-free run \
             ({} of {} values differ). Likely causes: {}",
            self.file,
            self.time_text(cycle as usize),
            seen.signal,
            1 - theirs,
            check.different,
            check.compared,
            self.likely_causes(notes).join("; "),
        );
        if is_binding {
            return Err(Error::input(message).or(Remedy::With("no_check", "run it anyway")));
        }
        notes.warnings.push(Warning::new(message));
        Ok(())
    }

    fn likely_causes(&self, notes: &Notes) -> Vec<&'static str> {
        let assumed = |kind| notes.assumptions.iter().any(|assumption| assumption.kind == kind);
        let causes = [
            (true, "the waveform is of another design, version or scope"),
            (assumed(Assumed::InitialState), "flip-flops that it lacks start in another state"),
            (!self.unknown.is_empty(), "an input at X or Z matters"),
            (assumed(Assumed::SampledControls), "a set or clear acts between two edges"),
            (true, "it has delays, or inputs that change more than once in a cycle"),
        ];
        causes.into_iter().filter_map(|(applies, cause)| applies.then_some(cause)).collect()
    }
}
