//! Keeps `read_verilog` from making something else of an array than a simulator does.
//!
//! Without a word of warning it cuts bounds to 32 bits, drops an array that nothing reads, and turns some arrays into
//! registers: those get further words below their first, and words that are never written become constants. So each
//! declaration is followed by a *marker*, a register whose range tells the array's bounds. The markers show which
//! arrays have suffered, and Yosys then runs again with a repair for each.

use std::collections::BTreeSet;

use foldhash::{HashMap, HashSet};

use super::declarations::{self, Declaration};
use super::prepare::Edit;
use super::scan::offset_in;
use crate::error::{Error, Result};
use crate::formats::netlist::json::document::{Document, JsonBit, JsonModule, JsonWire, OWN_NAME};
use crate::formats::netlist::json::is_register;
use crate::pattern::split_bit;
use crate::source::{Refusal, Source};

const MARKER: &str = "errprop_array_";
const READER: &str = "errprop_reader_";
/// Yosys counts in signed numbers of 32 bits.
const LARGEST: &str = "64'sd2147483647";

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Repair {
    /// Yosys is told not to make registers of it. That is right unless a read follows a blocking write.
    StaysMemory,
    /// It gets a read port that leads nowhere.
    Reader,
}

/// The arrays of some sources.
#[derive(Default)]
pub(super) struct Arrays<'a> {
    /// Each with its source, and the position of that. Its own position is in the name of its marker.
    all: Vec<(&'a Source, usize, Declaration<'a>)>,
    repairs: BTreeSet<(usize, Repair)>,
    /// Whether all are cut down to one word, for a run that is only to tell which of them is too large.
    pub are_shrunk: bool,
}

/// A constant expression that is 1 if Yosys cannot count the words. It has 64 bits, so `2**32` is not 0 in it.
fn is_too_large(array: &Declaration) -> String {
    // More bits would change the value of an inversion.
    let wide = |bound: &String| {
        if bound.contains('~') { format!("({{{bound}}} + 64'sd0)") } else { format!("$signed({bound} + 64'sd0)") }
    };
    let bounds = Vec::from_iter(array.bounds.iter().map(|pair| pair.each_ref().map(wide)));
    let size =
        |[left, right]: &[String; 2]| format!("({left} > {right} ? {left} - {right} + 1 : {right} - {left} + 1)");
    let words = Vec::from_iter(bounds.iter().map(size)).join(" * ");
    Vec::from_iter(bounds.iter().flatten().chain([&words]).map(|number| format!("{number} > {LARGEST}"))).join(" || ")
}

impl<'a> Arrays<'a> {
    pub fn find(sources: &[&'a Source]) -> Self {
        let own = |(at, &source): (usize, &&'a Source)| {
            declarations::arrays(&source.text).into_iter().map(move |own| (source, at, own))
        };
        Arrays { all: sources.iter().enumerate().flat_map(own).collect(), ..Arrays::default() }
    }

    pub fn is_empty(&self) -> bool {
        self.all.is_empty()
    }

    /// The markers and repairs for the source at that position.
    pub fn edits(&self, source: usize) -> Vec<Edit> {
        let mut edits = Vec::new();
        for (number, (.., array)) in self.all.iter().enumerate().filter(|(_, own)| own.1 == source) {
            let std::ops::Range { start, end } = array.statement;
            if self.repairs.contains(&(number, Repair::StaysMemory)) {
                edits.push((start..start, "(* nomem2reg *) ".to_owned()));
            }
            if self.are_shrunk {
                edits.push((array.dimensions.clone(), " [0:0]".repeat(array.bounds.len())));
            }
            let lowest = match &array.bounds[..] {
                [[left, right]] => format!("({left} < {right} ? {left} : {right})"),
                _ => "0".to_owned(),
            };
            let mut added = format!(" reg [{lowest} + ({} ? 1 : 0) : {lowest}] {MARKER}{number};", is_too_large(array));
            if self.repairs.contains(&(number, Repair::Reader)) {
                let word = String::from_iter(array.bounds.iter().map(|[left, _]| format!("[{left}]")));
                added += &format!(" wire {READER}{number} = {} {word};", array.name);
            }
            edits.push((end..end, added));
        }
        edits
    }

    /// Takes the markers out of a document, and puts right what it can there. Returns whether Yosys has to run again.
    pub fn inspect(&mut self, document: &mut Document) -> Result<bool> {
        let known = self.repairs.clone();
        for (_, module) in &mut document.modules.0 {
            let wires = std::mem::take(&mut module.netnames.0).into_iter().filter(|(name, _)| !name.contains(READER));
            let (markers, wires): (Vec<_>, _) = wires.partition(|(name, _)| name.contains(MARKER));
            module.netnames.0 = wires;
            let (mut registers, mut surplus) = (HashMap::<&str, Vec<_>>::default(), HashSet::default());
            for (name, wire) in module.netnames.iter().filter(|_| !markers.is_empty()) {
                split_bit(name)
                    .inspect(|&(array, index)| registers.entry(array).or_default().push((index, name, wire)));
            }
            for (name, marker) in &markers {
                let Some((scope, number)) = name.split_once(MARKER) else { continue };
                let Some(number) = number.parse().ok().filter(|&number: &usize| number < self.all.len()) else {
                    continue;
                };
                let (source, _, array) = &self.all[number];
                let name = format!("{scope}{}", array.name.trim_start_matches('\\'));
                if marker.bits.len() > 1 {
                    let cause = format!("the array `{name}` is beyond the 2^31 - 1 words that Yosys can count");
                    return Err(Refusal::limit(source.place(array.name), cause).located_in(source));
                }
                let Some(words) = registers.get(name.as_str()) else {
                    let is_dropped = array.is_module_variable && module.memories.iter().all(|(own, _)| own != name);
                    self.repairs.extend(is_dropped.then_some((number, Repair::Reader)));
                    continue;
                };
                let is_declared = |index: i64| index >= marker.offset.into();
                surplus.extend(words.iter().filter(|word| !is_declared(word.0)).map(|word| word.1.to_owned()));
                let mut own = words.iter().filter(|word| is_declared(word.0)).map(|word| word.2);
                let is_stored = |wire: &JsonWire| wire.attributes.is_set(OWN_NAME);
                let is_constant = |wire: &JsonWire| !is_stored(wire) && wire.bits.iter().all(|bit| bit.net().is_none());
                if array.is_filled && own.clone().any(is_stored) && own.any(is_constant) {
                    if array.has_blocking_write || known.contains(&(number, Repair::StaysMemory)) {
                        return Err(self.constant_words(number));
                    }
                    self.repairs.insert((number, Repair::StaysMemory));
                }
            }
            remove_registers(module, &surplus);
        }
        Ok(self.repairs != known)
    }

    fn constant_words(&self, number: usize) -> Error {
        let (source, _, Declaration { name, .. }) = self.all[number];
        let cause = format!(
            "Yosys makes constants of the words of `{name}` that are filled and never written, so they could not fail; \
             write the others with `<=` and without an asynchronous reset, or move them to an array of their own"
        );
        source.error_at(offset_in(&source.text, name), cause)
    }

    /// The error for a run with repairs that Yosys has refused, if an array could not stay a memory.
    pub fn failed_repair(&self) -> Option<Error> {
        self.repairs.iter().find(|repair| repair.1 == Repair::StaysMemory).map(|repair| self.constant_words(repair.0))
    }
}

/// Whatever reads them then reads an X, as it does outside an array.
fn remove_registers(module: &mut JsonModule, names: &HashSet<String>) {
    let removed = module.netnames.0.extract_if(.., |(name, _)| names.contains(name));
    let stored = removed.filter(|(_, wire)| wire.attributes.is_set(OWN_NAME));
    let nets: HashSet<u32> = stored.flat_map(|(_, wire)| wire.bits).filter_map(|bit| bit.net()).collect();
    let is_removed = |state: &[_]| state.iter().any(|&bit| JsonBit::net(bit).is_some_and(|net| nets.contains(&net)));
    module.cells.0.retain(|(_, cell)| !(is_register(&cell.kind) && is_removed(cell.pin("Q"))));
}
