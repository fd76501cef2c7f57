//! Value change dumps, sampled into vectors.
//!
//! The design is the scope that has most of its ports. Samples before all inputs are known are
//! skipped; an X or Z after that is an error. A flip-flop is kept if it is known in every sample.

use std::str::SplitWhitespace;

use foldhash::{HashMap, HashSet};
use nom::Parser;
use nom::character::complete::u32 as decimal;
use nom::combinator::all_consuming;

use crate::error::{Result, did_you_mean};
use crate::formats::table::patterns::{Inputs, split_range};
use crate::source::limits::check_nesting;
use crate::source::{Outcome, Source, refuse};
use crate::workload::Patterns;

pub(crate) const CLOCKS: [&str; 6] = ["clk", "clock", "ck", "clk_i", "i_clk", "sys_clk"];

pub(crate) fn is_vcd(source: &Source) -> bool {
    let first = source.text.split_whitespace().next().unwrap_or_default();
    matches!(first, "$date" | "$version" | "$timescale" | "$comment" | "$scope" | "$var")
}

struct Variable<'a> {
    code: &'a str,
    /// With its index or range, if it has one.
    name: String,
    width: u32,
    scope: usize,
}

struct Header<'a> {
    /// Each scope's name and parent. Scope 0 is the root.
    scopes: Vec<(&'a str, usize)>,
    variables: Vec<Variable<'a>>,
}

/// For each code, which bit from the right goes to which slot. The clock has the slot after the inputs.
type Taps<'a> = HashMap<&'a str, Vec<(usize, usize)>>;

pub(crate) fn read(source: &Source, inputs: &Inputs, clock: Option<&str>) -> Result<Patterns> {
    let located = |refusal: crate::source::Refusal| refusal.located(std::slice::from_ref(source));
    let mut words = source.text.split_whitespace();
    let header = read_header(source, &mut words).map_err(located)?;
    let scope = header.design_scope(inputs);
    let (mut taps, mut given) = (Taps::default(), vec![false; inputs.names.len()]);
    for variable in &header.variables {
        let Some(path) = header.path(variable.scope, scope) else { continue };
        for (bit, position) in matches(variable, &path, inputs) {
            if !std::mem::replace(&mut given[position], true) {
                taps.entry(variable.code).or_default().push((bit, position));
            }
        }
    }
    if let Some(name) = inputs.missing(&given) {
        let hint = did_you_mean(name, header.variables.iter().map(|variable| variable.name.as_str()));
        return Err(source.error_at(0, format!("the waveform has no signal for input `{name}`{hint}")));
    }
    let clock = header.clock(source, scope, inputs, clock).map_err(located)?;
    clock.inspect(|clock| taps.entry(clock.code).or_default().push((0, given.len())));
    let sampler = Sampler { source, inputs, taps, is_clocked: clock.is_some() };

    // The first pass finds the flip-flops that are always known.
    if given[inputs.primary..].contains(&true) {
        let mut keep_known =
            |values: &[Option<bool>]| given.iter_mut().zip(values).for_each(|(given, value)| *given &= value.is_some());
        sampler.run(words.clone(), &mut keep_known).map_err(located)?;
    }
    let (mut collector, mut outcome) = (inputs.collector(&given), Ok(()));
    let mut collect =
        |values: &[Option<bool>]| outcome = outcome.clone().and(collector.push(|at| values[at] == Some(true)));
    sampler.run(words, &mut collect).map_err(located)?;
    outcome?;
    if collector.patterns.is_empty() {
        let when = clock.map_or("at any time".into(), |clock| format!("at a rising edge of `{}`", clock.name));
        return Err(source.error_at(source.end().offset as usize, format!("the inputs are not all known {when}")));
    }
    Ok(collector.patterns)
}

/// The words up to the next `$end`.
fn section<'a>(source: &Source, words: &mut SplitWhitespace<'a>) -> Outcome<Vec<&'a str>> {
    let mut inside = Vec::new();
    loop {
        match words.next() {
            Some("$end") => return Ok(inside),
            Some(word) => inside.push(word),
            None => return refuse(source.end(), "expected `$end`, found the end of the file; is it truncated?"),
        }
    }
}

fn read_header<'a>(source: &Source, words: &mut SplitWhitespace<'a>) -> Outcome<Header<'a>> {
    let (mut header, mut open) = (Header { scopes: vec![("", 0)], variables: Vec::new() }, Vec::new());
    // Simulators reopen a scope for each `$dumpvars`.
    let mut known_scopes = HashMap::default();
    while let Some(keyword) = words.next() {
        let (place, scope) = (source.place(keyword), open.last().copied().unwrap_or(0));
        if !keyword.starts_with('$') {
            return refuse(place, format!("expected a keyword such as $var, found `{keyword:.60}`"));
        }
        match (keyword, &section(source, words)?[..]) {
            ("$enddefinitions", _) => return Ok(header),
            ("$scope", inside) => {
                let entry = (inside.last().map_or("", |name| name.trim_start_matches('\\')), scope);
                open.push(*known_scopes.entry(entry).or_insert_with(|| {
                    header.scopes.push(entry);
                    header.scopes.len() - 1
                }));
                check_nesting(open.len(), "scopes are", place)?;
            }
            ("$upscope", _) => _ = open.pop(),
            ("$var", ["real" | "realtime" | "string" | "event", ..]) => {}
            ("$var", [_, width, code, name @ ..]) if !name.is_empty() => {
                let Ok((_, width @ 1..)) = all_consuming(decimal::<_, ()>).parse(*width) else {
                    return refuse(source.place(width), format!("expected a width, found `{width:.60}`"));
                };
                header.variables.push(Variable {
                    code,
                    name: name.concat().trim_start_matches('\\').to_owned(),
                    width,
                    scope,
                });
            }
            ("$var", _) => return refuse(place, "expected `$var type width code name $end`"),
            _ => {}
        }
    }
    refuse(source.end(), "expected $enddefinitions, found the end of the file; is it truncated?")
}

/// Each bit of `variable` that is an input, counted from the right, and that input's position.
fn matches(variable: &Variable, path: &str, inputs: &Inputs) -> Vec<(usize, usize)> {
    let name = format!("{path}{}", variable.name);
    let (base, range) = split_range(&name);
    let scalar =
        inputs.by_name.get(name.as_str()).or_else(|| inputs.by_name.get(base).filter(|_| range == Some((0, 0))));
    if let Some(&position) = scalar.filter(|_| variable.width == 1) {
        return vec![(0, position)];
    }
    let bits = inputs.buses.get(base).map_or(&[][..], Vec::as_slice);
    let lowest = bits.last().map_or(0, |&(index, _)| index);
    let (left, right) = range.unwrap_or((lowest + i64::from(variable.width) - 1, lowest));
    let inside = bits.iter().filter(|(index, _)| (left.min(right)..=left.max(right)).contains(index));
    inside.map(|&(index, position)| (index.abs_diff(right) as usize, position)).collect()
}

impl<'a> Header<'a> {
    /// The way down from `outer` to `scope`, as in `u1/u2/`.
    fn path(&self, mut scope: usize, outer: usize) -> Option<String> {
        let mut names = Vec::new();
        while scope != outer {
            let (name, parent) = self.scopes.get(scope).filter(|_| scope != 0)?;
            names.extend(["/", name]);
            scope = *parent;
        }
        Some(names.into_iter().rev().collect())
    }

    /// The scope with most needed inputs, then most other ports; of equals the last, which lies inside its test bench.
    fn design_scope(&self, inputs: &Inputs) -> usize {
        let outputs: HashSet<&str> = inputs.netlist.outputs().map(|name| split_range(name).0).collect();
        let mut scores = vec![(0, 0); self.scopes.len()];
        for variable in &self.variables {
            let (needed, other) = &mut scores[variable.scope];
            let found = matches(variable, "", inputs);
            *needed += found.iter().filter(|&&(_, position)| inputs.is_needed[position]).count();
            *other += found.len() + usize::from(outputs.contains(split_range(&variable.name).0));
        }
        (0..scores.len()).max_by_key(|&scope| scores[scope]).unwrap_or(0)
    }

    fn clock(
        &self,
        source: &Source,
        scope: usize,
        inputs: &Inputs,
        wanted: Option<&str>,
    ) -> Outcome<Option<&Variable<'a>>> {
        let mut bits: Vec<&Variable> = self.variables.iter().filter(|variable| variable.width == 1).collect();
        bits.sort_by_key(|variable| variable.scope != scope);
        if let Some(wanted) = wanted {
            let ending = format!("/{}", wanted.replace('.', "/"));
            let full =
                |variable: &Variable| format!("/{}{}", self.path(variable.scope, 0).unwrap_or_default(), variable.name);
            let found = bits.iter().find(|variable| variable.name == wanted || full(variable).ends_with(&ending));
            let hint = || did_you_mean(wanted, bits.iter().map(|variable| variable.name.as_str()));
            let start = source.place(&source.text);
            return found.map_or_else(
                || refuse(start, format!("the waveform has no clock `{wanted}`{}", hint())),
                |&clock| Ok(Some(clock)),
            );
        }
        let position = |variable: &Variable| inputs.by_name.get(variable.name.as_str()).copied();
        bits.retain(|variable| position(variable).is_none_or(|at| at < inputs.primary && !inputs.is_needed[at]));
        let is_named = |variable: &&&Variable| CLOCKS.iter().any(|name| name.eq_ignore_ascii_case(&variable.name));
        let idle: Vec<_> =
            bits.iter().filter(|variable| variable.scope == scope && position(variable).is_some()).collect();
        let evident = idle.iter().copied().find(is_named).or(idle.first().copied().filter(|_| idle.len() == 1));
        match evident.or_else(|| bits.iter().find(is_named)) {
            _ if inputs.netlist.flip_flops().is_empty() => Ok(None),
            None if idle.len() > 1 => {
                let (first, second) = (&idle[0].name, &idle[1].name);
                refuse(source.place(&source.text), format!("`{first}` or `{second}` could be the clock; name it"))
            }
            clock => Ok(clock.copied()),
        }
    }
}

struct Sampler<'a> {
    source: &'a Source,
    inputs: &'a Inputs<'a>,
    taps: Taps<'a>,
    is_clocked: bool,
}

impl Sampler<'_> {
    fn run(&self, mut words: SplitWhitespace, sample: &mut dyn FnMut(&[Option<bool>])) -> Outcome<()> {
        let clock = self.inputs.names.len();
        // `settled` holds the values at the end of the previous time step.
        let (mut values, mut settled) = (vec![None; clock + 1], vec![None; clock + 1]);
        let (mut changed, mut started, mut is_paused) = (Vec::new(), false, false);
        let (mut time, mut has_changes) = ("#0", false);
        loop {
            let word = words.next();
            if word.is_none_or(|word| word.starts_with('#') && word != time) {
                let rises = settled[clock] == Some(false) && values[clock] == Some(true);
                let sampled = if self.is_clocked { &settled } else { &values };
                // A last time stamp with nothing after it only marks the end.
                if !is_paused && if self.is_clocked { rises } else { has_changes || word.is_some() && started } {
                    match (0..self.inputs.primary).find(|&at| self.inputs.is_needed[at] && sampled[at].is_none()) {
                        None => {
                            started = true;
                            sample(sampled);
                        }
                        Some(at) if started => {
                            let name = self.inputs.names[at];
                            return refuse(self.source.place(time), format!("input `{name}` is X or Z at {time}"));
                        }
                        Some(_) => {}
                    }
                }
                changed.drain(..).for_each(|slot: usize| settled[slot] = values[slot]);
                has_changes = false;
            }
            let Some(word) = word else { return Ok(()) };
            let place = self.source.place(word);
            let (digits, code) = match word.as_bytes() {
                [b'#', digits @ ..]
                    if !digits.is_empty() && digits.iter().all(|&byte| byte.is_ascii_digit() || byte == b'.') =>
                {
                    time = word;
                    continue;
                }
                [b'$', ..] => {
                    match word {
                        "$comment" => _ = section(self.source, &mut words)?,
                        "$dumpoff" | "$dumpon" => is_paused = word == "$dumpoff",
                        _ => {}
                    }
                    continue;
                }
                [b'b' | b'B' | b'r' | b'R' | b's' | b'S', digits @ ..] => (digits, words.next().unwrap_or_default()),
                [digit, ..] if b"01xXzZuUwWhHlL-".contains(digit) => (std::slice::from_ref(digit), &word[1..]),
                _ => return refuse(place, format!("expected a time or a value change, found `{word:.60}`")),
            };
            if code.is_empty() {
                return refuse(place, "this value has no signal; is the file truncated?");
            }
            has_changes = true;
            let value = |digit: u8| b"0lL1hH".iter().position(|&known| known == digit).map(|at| at >= 3);
            for &(bit, slot) in self.taps.get(code).into_iter().flatten() {
                // A short value is filled with 0, or with its leading X or Z.
                let fill = || value(*digits.first()?).map(|_| false);
                values[slot] = digits.iter().nth_back(bit).map_or_else(fill, |&digit| value(digit));
                changed.push(slot);
            }
        }
    }
}
