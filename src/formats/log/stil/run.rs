//! Runs a STIL program, and cuts it into tests: a scan load, one measurement, at most one clock pulse, an unload.

use std::collections::VecDeque;

use foldhash::HashMap;

use super::program::{Program, Waveforms};
use super::syntax::{Statement, error, skip_blanks};
use super::timing::Action;
use crate::error::{Error, Result};
use crate::source::limits::MAX_NESTING;

/// The most signal values that loops, repeats and calls may unfold to.
const MAX_VALUES: usize = 1 << 30;

pub(super) type Bits = Vec<Option<bool>>;

#[derive(Default)]
pub(super) struct Test {
    /// By signal. Both are empty if the test only shifts.
    pub driven: Bits,
    pub expected: Bits,
    pub pulsed: Vec<usize>,
    /// By chain and cell: its state before, and after. A chain without data is empty.
    pub loaded: Vec<Bits>,
    pub unloaded: Vec<Bits>,
}

/// By signal, the characters that a call passes for its `#`.
type Arguments = HashMap<usize, VecDeque<u8>>;

struct Runner<'a> {
    program: &'a Program<'a>,
    table: Option<&'a Waveforms>,
    /// By signal, its waveform character so far.
    current: Vec<Option<u8>>,
    tests: Vec<Test>,
    /// The test that has been loaded and not yet unloaded.
    open: Option<Test>,
    /// The statement of the pattern that is running, and how deep its calls and loops are.
    place: &'a str,
    depth: usize,
    values: usize,
}

pub(super) fn tests(program: &Program) -> Result<Vec<Test>> {
    let current = vec![None; program.signals.len()];
    let mut runner =
        Runner { program, table: None, current, tests: Vec::new(), open: None, place: "", depth: 0, values: 0 };
    for statement in program.patterns.iter().flat_map(|pattern| &pattern.body) {
        runner.place = statement.keyword();
        runner.run(std::slice::from_ref(statement), &mut Arguments::default())?;
    }
    runner.tests.extend(runner.open);
    Ok(runner.tests)
}

impl<'a> Runner<'a> {
    fn error(&self, message: impl Into<String>) -> Error {
        error(self.program.source, self.place, message)
    }

    fn spend(&mut self, values: usize) -> Result<()> {
        self.values = self.values.saturating_add(values);
        if self.values > MAX_VALUES { Err(self.error("the patterns unfold to more than 2^30 values")) } else { Ok(()) }
    }

    fn run(&mut self, statements: &'a [Statement], arguments: &mut Arguments) -> Result<()> {
        let (program, source) = (self.program, self.program.source);
        self.depth += 1;
        if self.depth > MAX_NESTING {
            return Err(self.error(format!("calls are nested more than {MAX_NESTING} deep")));
        }
        self.spend(64)?;
        for statement in statements {
            self.spend(64 + self.current.len())?;
            let name = statement.name();
            let undefined = || error(source, name, format!("`{name:.60}` is not defined"));
            match statement.keyword() {
                "W" | "WaveformTable" => self.table = Some(program.tables.get(name).ok_or_else(undefined)?),
                "C" | "Condition" | "F" | "Fixed" => self.assign(statement, arguments)?,
                "V" | "Vector" => {
                    self.assign(statement, arguments)?;
                    self.apply()?;
                }
                "Macro" => self.call(program.macros.get(name).ok_or_else(undefined)?, statement)?,
                "Call" => {
                    let before = (self.table, self.current.clone());
                    self.call(program.procedures.get(name).ok_or_else(undefined)?, statement)?;
                    (self.table, self.current) = before;
                }
                "Loop" => {
                    let count: usize = name.parse().map_err(|_| error(source, name, "expected a number of times"))?;
                    (0..count).try_for_each(|_| self.run(&statement.body, arguments))?;
                }
                "IddqTestPoint" | "IDDQTestPoint" | "BreakPoint" if statement.body.is_empty() => {}
                _ => return Err(statement.unread(source)),
            }
        }
        self.depth -= 1;
        Ok(())
    }

    /// The signals of `name = data`, and its characters with `\r` unfolded.
    fn data(&mut self, assignment: &Statement) -> Result<(Vec<usize>, Vec<u8>)> {
        let source = self.program.source;
        let mut rest = skip_blanks(assignment.value.ok_or_else(|| assignment.unread(source))?);
        let (mut characters, mut times) = (Vec::new(), 1_usize);
        while !rest.is_empty() {
            let end = rest.char_indices().skip(1).find(|&(_, c)| c.is_whitespace() || "\\/".contains(c));
            let (token, after) = rest.split_at(end.map_or(rest.len(), |(at, _)| at));
            if let Some(count) = token.strip_prefix("\\r").and_then(|count| count.parse().ok()) {
                times = times.saturating_mul(count);
            } else if token.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"#%".contains(&byte)) {
                self.spend(times.saturating_mul(token.len()))?;
                characters.extend(token.as_bytes().repeat(std::mem::replace(&mut times, 1)));
            } else {
                return Err(error(
                    source,
                    token,
                    format!("`{token:.20}` is not read; only waveform characters and \\r are"),
                ));
            }
            rest = skip_blanks(after);
        }
        Ok((self.program.signals_of(assignment.keyword())?, characters))
    }

    fn wrong_length(&self, assignment: &Statement, signals: usize, values: usize) -> Error {
        error(self.program.source, assignment.keyword(), format!("there are {values} values for {signals} signals"))
    }

    fn assign(&mut self, vector: &Statement, arguments: &mut Arguments) -> Result<()> {
        for assignment in &vector.body {
            let (signals, mut characters) = self.data(assignment)?;
            if characters == b"#" || characters == b"%" {
                characters.resize(signals.len(), characters[0]);
            }
            if characters.len() != signals.len() {
                return Err(self.wrong_length(assignment, signals.len(), characters.len()));
            }
            for (signal, character) in signals.into_iter().zip(characters) {
                let given = match character {
                    b'#' => arguments.get_mut(&signal).and_then(VecDeque::pop_front),
                    b'%' => arguments.get(&signal).and_then(|queue| queue.front().copied()),
                    _ => Some(character),
                };
                self.current[signal] = given.or(self.current[signal]);
            }
        }
        Ok(())
    }

    fn call(&mut self, routine: &'a Statement, call: &Statement) -> Result<()> {
        let mut arguments = Arguments::default();
        for assignment in &call.body {
            let (signals, characters) = self.data(assignment)?;
            if !characters.len().is_multiple_of(signals.len()) {
                return Err(self.wrong_length(assignment, signals.len(), characters.len()));
            }
            for (&signal, character) in signals.iter().cycle().zip(characters) {
                arguments.entry(signal).or_default().push_back(character);
            }
        }
        let Some(shift) = routine.body.iter().position(|statement| statement.keyword() == "Shift") else {
            return self.run(&routine.body, &mut arguments);
        };
        // The vectors around the shift only set up the scan mode, so they make no test.
        for statement in routine.body.iter().chain(&routine.body[shift].body) {
            match statement.keyword() {
                "Shift" if std::ptr::eq(statement, &routine.body[shift]) => {}
                "ScanChain" | "ActiveScanChains" | "V" | "Vector" => {}
                "W" | "WaveformTable" | "C" | "Condition" | "F" | "Fixed" => {
                    self.run(std::slice::from_ref(statement), &mut Arguments::default())?
                }
                _ => return Err(statement.unread(self.program.source)),
            }
        }
        for vector in routine.body.iter().filter(|statement| matches!(statement.keyword(), "V" | "Vector")) {
            self.assign(vector, &mut Arguments::default())?;
            if self.actions()?.iter().any(|action| matches!(action, Action::Pulse { .. })) {
                return Err(error(self.program.source, vector.keyword(), "a clock pulse beside a Shift is not read"));
            }
        }
        self.shift(&arguments)
    }

    fn action(&self, signal: usize, character: u8) -> Result<Action> {
        let table = self.table.ok_or_else(|| self.error("no WaveformTable has been chosen for this"))?;
        let (name, shown) = (&self.program.signals[signal].name, char::from(character));
        match table.get(&(signal, character)) {
            None => Err(self.error(format!("the WaveformTable has no `{shown}` for `{name}`"))),
            Some(Action::Unread) => Err(self.error(format!("the waveform `{shown}` of `{name}` is not read"))),
            Some(&action) => Ok(action),
        }
    }

    fn actions(&self) -> Result<Vec<Action>> {
        let action = |(signal, &character): (usize, &Option<u8>)| {
            character.map_or(Ok(Action::Drive(None)), |character| self.action(signal, character))
        };
        self.current.iter().enumerate().map(action).collect()
    }

    /// The bits that pass a chain's pin, in their order.
    fn stream(&self, pin: Option<usize>, arguments: &Arguments, cells: usize) -> Result<Bits> {
        let Some((&pin, characters)) = pin.and_then(|pin| arguments.get_key_value(&pin)) else { return Ok(Vec::new()) };
        if characters.len() < cells {
            let (name, found) = (&self.program.signals[pin].name, characters.len());
            return Err(self.error(format!("`{name}` has {found} values for a chain of {cells} cells")));
        }
        let bit = |&character: &u8| match self.action(pin, character)? {
            Action::Drive(value) => Ok(value),
            Action::Expect { value, .. } => Ok(Some(value)),
            _ => Err(self.error("a scan pin is pulsed")),
        };
        characters.iter().map(bit).collect()
    }

    /// Ends the open test, and starts one if a chain is loaded.
    fn shift(&mut self, arguments: &Arguments) -> Result<()> {
        let chains = &self.program.chains;
        if let Some(&pin) =
            arguments.keys().filter(|&&pin| chains.iter().all(|c| ![c.input, c.output].contains(&Some(pin)))).min()
        {
            let name = &self.program.signals[pin].name;
            return Err(
                self.error(format!("`{name}` is shifted, but is the pin of no ScanChain; compression is not read"))
            );
        }
        let (mut loaded, mut unloaded) = (Vec::new(), Vec::new());
        for chain in chains {
            // The first bit in ends up in the last cell, whose bit is the first out. Padding is outside of both.
            let sent = self.stream(chain.input, arguments, chain.cells.len())?;
            let mut received = self.stream(chain.output, arguments, chain.cells.len())?;
            received.truncate(chain.cells.len());
            let states = |bits: Bits, inverts: bool| -> Bits {
                let cells = chain.cells.iter().zip(bits.into_iter().rev());
                cells.map(|(cell, bit)| bit.map(|bit| bit ^ cell.is_inverted ^ inverts)).collect()
            };
            loaded.push(states(sent, false));
            unloaded.push(states(received, chain.inverts));
        }
        self.tests.extend(self.open.take().map(|test| Test { unloaded, ..test }));
        self.open = loaded.iter().any(|bits| !bits.is_empty()).then(|| Test { loaded, ..Test::default() });
        Ok(())
    }

    /// One cycle outside of scan.
    fn apply(&mut self) -> Result<()> {
        let (mut cycle, mut edges, mut strobes) = (Test::default(), Vec::new(), Vec::new());
        for (signal, action) in self.actions()?.into_iter().enumerate() {
            let (driven, expected) = match action {
                Action::Pulse { rest, edge } => {
                    cycle.pulsed.push(signal);
                    edges.push(edge);
                    (Some(rest), None)
                }
                Action::Expect { value, strobe } => {
                    strobes.push(strobe);
                    (None, Some(value))
                }
                Action::Drive(value) => (value, None),
                Action::Unread => (None, None),
            };
            cycle.driven.push(driven);
            cycle.expected.push(expected);
        }
        let last_strobe = strobes.iter().map(|strobe| strobe.unwrap_or(f64::INFINITY)).fold(f64::MIN, f64::max);
        if edges.iter().any(|edge| edge.unwrap_or(0.0) <= last_strobe) {
            return Err(self.error("outputs that are not measured before the clock's edge are not read"));
        }
        match &mut self.open {
            _ if edges.is_empty() && strobes.is_empty() => {}
            None => self.tests.extend((!strobes.is_empty()).then_some(cycle)),
            Some(test) if test.driven.is_empty() => *test = Test { loaded: std::mem::take(&mut test.loaded), ..cycle },
            Some(test) if test.pulsed.is_empty() && test.driven == cycle.driven => {
                test.expected.iter_mut().zip(cycle.expected).for_each(|(known, more)| *known = known.or(more));
                test.pulsed = cycle.pulsed;
            }
            Some(_) => return Err(self.error("a pattern of several cycles between load and unload is not read")),
        }
        Ok(())
    }
}
