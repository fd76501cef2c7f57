//! One followed fault: as sections of small tables, and as a waveform of the good and the faulty run.

use std::collections::BTreeMap;
use std::io::{self, Write};

use super::explanation::Section;
use crate::analysis::upset::Upset;
use crate::error::listed;
use crate::fault::Effect;
use crate::harness::Twins;
use crate::pattern::split_bit;
use crate::table::text::counted;
use crate::table::{Cell, Row};
use crate::workload::bits;
use crate::workload::recording::time_text;

/// The waveform begins so many cycles before the fault.
const LEAD_IN: u64 = 4;
/// A cycle's length in nanoseconds, where no waveform tells.
const PERIOD: u64 = 10;

/// A net that was wrong.
struct Reached<'a> {
    name: &'a str,
    first: u64,
    last: u64,
    count: usize,
}

/// In the order in which the error came to them.
fn reached<'a>(upset: &Upset, nets: &[(&'a str, Twins)]) -> Vec<Reached<'a>> {
    let of_net = |&(name, ref twins): &(&'a str, Twins)| {
        let (wrong, start) = (bits::slice(&twins.wrong, upset.cycles.clone()), upset.cycles.start);
        let (first, last) = (start + bits::first(&wrong)?, start + bits::last(&wrong)?);
        Some(Reached { name, first, last, count: bits::count(&wrong) as usize })
    };
    let mut reached: Vec<Reached> = nets.iter().filter_map(of_net).collect();
    reached.sort_by_key(|net| net.first);
    reached
}

pub(crate) fn sections<'a>(upset: &Upset<'a>) -> Vec<Section<'a>> {
    let (flip_flops, outputs) = (reached(upset, &upset.flip_flops), reached(upset, &upset.outputs));
    let row = |net: &Reached<'a>| -> Row<'a> {
        vec![net.name.into(), Cell::Count(net.first), Cell::Count(net.last), net.count.into()]
    };
    let section = |key, kind: &'static str, nets: &[Reached<'a>]| Section {
        key,
        title: format!("The error reached {}", counted(nets.len(), kind)),
        columns: vec![kind, "first", "last", "cycles"],
        rows: nets.iter().map(row).collect(),
    };
    let title = format!("{}\n{}", opening(upset, &outputs), fate(upset, &flip_flops));
    let verdict = Section { key: "verdict", title, columns: Vec::new(), rows: Vec::new() };
    vec![verdict, section("flip-flops", "flip-flop", &flip_flops), section("outputs", "output", &outputs)]
}

/// What the site does, as it stands before a cycle.
pub(super) fn verb(upset: &Upset) -> String {
    match upset.effect {
        Effect::Stuck(value) => format!("is stuck at {} from", u8::from(value)),
        _ => "flips in".to_owned(),
    }
}

fn opening(upset: &Upset, outputs: &[Reached]) -> String {
    let when = |cycle: u64| match upset.recording {
        Some(recording) => format!("cycle {cycle} (which ends at {})", recording.time_text(cycle as usize)),
        None => format!("cycle {cycle}"),
    };
    let fault = verb(upset);
    let outcome = match outputs.first() {
        Some(output) => {
            format!("`{}` is the first wrong output, in {}", output.name.escape_debug(), when(output.first))
        }
        None => format!("no output is wrong up to {}", when(upset.cycles.end - 1)),
    };
    let doubt =
        if upset.is_unknown { "the outcome is unknown; with zeros for the values that nobody gave, " } else { "" };
    format!("{} {fault} {}: {doubt}{outcome}", upset.site.escape_debug(), when(upset.cycles.start))
}

fn fate(upset: &Upset, flip_flops: &[Reached]) -> String {
    let (end, last) = (upset.cycles.end - 1, flip_flops.iter().map(|net| net.last).max());
    let names = listed(flip_flops.iter().filter(|net| Some(net.last) == last).map(|net| net.name.escape_debug()));
    match last {
        Some(last) if last == end => format!("In cycle {end} it is still in {names}"),
        Some(last) if !upset.timing.is_transient() => format!("The state was last wrong in cycle {last}, in {names}"),
        Some(last) => format!("It died at the end of cycle {last}, in {names}"),
        None if !upset.timing.is_transient() || end == upset.cycles.start => {
            format!("No flip-flop is wrong up to cycle {end}")
        }
        None => format!("It died within cycle {}: no flip-flop took it", upset.cycles.start),
    }
}

/// A variable of the waveform, with a column for each bit from the left.
struct Variable<'a> {
    reference: String,
    columns: Vec<&'a [u64]>,
}

/// The bits of a whole bus make one variable.
fn variables<'a>(nets: impl Iterator<Item = (&'a str, &'a [u64])>) -> Vec<Variable<'a>> {
    let mut buses: BTreeMap<&str, BTreeMap<Option<i64>, &[u64]>> = BTreeMap::new();
    for (name, column) in nets {
        let (bus, index) = split_bit(name).map_or((name, None), |(bus, index)| (bus, Some(index)));
        buses.entry(bus).or_default().insert(index, column);
    }
    let mut variables = Vec::new();
    for (bus, by_index) in buses {
        // A blank would end the name, and a leading `$` make it a keyword.
        let plain = bus.replace(|letter: char| !letter.is_ascii_graphic(), "_");
        let name = if plain.starts_with('$') { format!("\\{plain}") } else { plain };
        let by_index: Vec<_> = by_index.into_iter().rev().collect();
        for run in by_index.chunk_by(|left, right| right.0.is_some_and(|index| left.0 == Some(index + 1))) {
            let reference = match run[0].0.zip(run[run.len() - 1].0) {
                Some((left, right)) if left > right => format!("{name} [{left}:{right}]"),
                Some((only, _)) => format!("{name} [{only}]"),
                None => name.clone(),
            };
            variables.push(Variable { reference, columns: run.iter().map(|&(_, column)| column).collect() });
        }
    }
    variables
}

/// A VCD with the scopes `good` and `faulty`. Each cycle has the values with which its outputs are read.
pub(crate) fn write_vcd(out: &mut dyn Write, upset: &Upset) -> io::Result<()> {
    let nets = || upset.inputs.iter().chain(&upset.flip_flops).chain(&upset.outputs);
    let any_wrong = |nets: &[(&str, Twins)]| {
        bits::from_words(upset.cycles.end, |word| nets.iter().fold(0, |any, (_, twins)| any | twins.wrong[word]))
    };
    let verdicts = [("wrong_output", any_wrong(&upset.outputs)), ("wrong_state", any_wrong(&upset.flip_flops))];
    let scopes = [
        ("upset", variables(verdicts.iter().map(|(name, column)| (*name, &column[..])))),
        ("good", variables(nets().map(|(name, twins)| (*name, &twins.good[..])))),
        ("faulty", variables(nets().map(|(name, twins)| (*name, &twins.faulty[..])))),
    ];
    let timescale = upset.recording.map_or(Some(1_000_000), |recording| recording.timescale);
    timescale.map_or(Ok(()), |_| writeln!(out, "$timescale {} $end", time_text(1, timescale)))?;
    let mut codes = 0..;
    for (scope, variables) in &scopes {
        writeln!(out, "$scope module {scope} $end")?;
        for (Variable { reference, columns }, code) in variables.iter().zip(codes.by_ref()) {
            writeln!(out, "$var wire {} v{code} {reference} $end", columns.len())?;
        }
        writeln!(out, "$upscope $end")?;
    }
    writeln!(out, "$enddefinitions $end")?;

    let begins = |cycle: u64| match upset.recording {
        Some(recording) => cycle.checked_sub(1).map_or(0, |before| recording.times[before as usize]),
        None => cycle * PERIOD,
    };
    let first = upset.cycles.start.saturating_sub(LEAD_IN);
    for cycle in first..upset.cycles.end {
        writeln!(out, "#{}", begins(cycle))?;
        for (code, variable) in scopes.iter().flat_map(|(_, variables)| variables).enumerate() {
            let digits = |cycle| {
                String::from_iter(variable.columns.iter().map(|own| if bits::get(own, cycle) { '1' } else { '0' }))
            };
            if cycle == first || digits(cycle) != digits(cycle - 1) {
                writeln!(out, "b{} v{code}", digits(cycle))?;
            }
        }
    }
    writeln!(out, "#{}", begins(upset.cycles.end))
}
