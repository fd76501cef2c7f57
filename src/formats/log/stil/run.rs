//! Runs a STIL program, and cuts it into tests: a scan load, one measurement, at most one clock pulse, an unload.

use std::collections::VecDeque;

use foldhash::HashMap;

use super::program::{Program, Waveforms};
use super::syntax::{Statement, error, repeats};
use super::timing::Action;
use super::vector::{Bits, Test, Vector};
use crate::error::{Error, Result};

/// By signal, the characters that a call passes for its `#`.
type Arguments = HashMap<usize, VecDeque<u8>>;

struct Runner<'a> {
    program: &'a Program<'a>,
    table: Option<&'a Waveforms>,
    /// By signal, its waveform character so far.
    current: Vec<Option<u8>>,
    /// By signal, what the cycle before drove, if it did not shift.
    previous: Bits,
    tests: Vec<Test>,
    /// The test that has been loaded and not yet unloaded.
    open: Option<Test>,
    /// The statement of the pattern that is running.
    place: &'a str,
    /// The number of the last label, until a test takes it.
    number: Option<u64>,
    /// Whether the vectors only prepare the device, so that what they compare is no test.
    is_setup: bool,
    /// What all shifts so far have in common.
    shift: Option<Vector>,
}

/// The tests, and what drives the signals in every cycle that shifts.
pub(super) fn tests(program: &Program) -> Result<(Vec<Test>, Option<Vector>)> {
    super::size::check(program)?;
    let (current, (table, previous, tests, open, place, number, shift)) =
        (vec![None; program.signals.len()], Default::default());
    let statements = program.patterns.iter().flat_map(|pattern| &pattern.body);
    let is_setup = statements.clone().any(|statement| pattern_number(statement).is_some());
    let mut runner = Runner { program, table, current, previous, tests, open, place, number, is_setup, shift };
    for statement in statements {
        runner.place = statement.keyword();
        if let Some(number) = pattern_number(statement) {
            (runner.number, runner.is_setup) = (Some(number), false);
        }
        runner.run(std::slice::from_ref(statement), &mut Arguments::default())?;
    }
    runner.tests.extend(runner.open);
    Ok((runner.tests, runner.shift))
}

/// Of a label such as `"pattern 7"`, `pattern_7` or `"Pattern:7"`.
fn pattern_number(statement: &Statement) -> Option<u64> {
    let (word, number) = statement.label?.split_at(statement.label?.find(|c: char| c.is_ascii_digit())?);
    let word = word.trim_matches(|c: char| !c.is_alphabetic());
    number.trim().parse().ok().filter(|_| ["pattern", "pat"].iter().any(|known| known.eq_ignore_ascii_case(word)))
}

impl<'a> Runner<'a> {
    fn error(&self, message: impl Into<String>) -> Error {
        error(self.program.source, self.place, message)
    }

    fn run(&mut self, statements: &'a [Statement], arguments: &mut Arguments) -> Result<()> {
        let (program, source) = (self.program, self.program.source);
        for statement in statements {
            let name = statement.name();
            let undefined = || error(source, name, format!("`{name:.60}` is not defined"));
            match statement.keyword() {
                "W" | "WaveformTable" => self.table = Some(program.tables.get(name).ok_or_else(undefined)?),
                "C" | "Condition" | "F" | "Fixed" => self.assign(statement, arguments)?,
                "V" | "Vector" => {
                    self.assign(statement, arguments)?;
                    self.apply()?;
                }
                "Macro" | "Call" => {
                    let (before, was_setup) = ((self.table, self.current.clone()), self.is_setup);
                    self.is_setup |= name == "test_setup";
                    self.call(program.routine(statement)?, statement)?;
                    self.is_setup = was_setup;
                    if statement.keyword() == "Call" {
                        (self.table, self.current) = before;
                    }
                }
                "Loop" => (0..statement.times(source)?).try_for_each(|_| self.run(&statement.body, arguments))?,
                "IddqTestPoint" | "IDDQTestPoint" | "BreakPoint" if statement.body.is_empty() => {}
                _ => return Err(statement.unread(source)),
            }
        }
        Ok(())
    }

    /// The signals of `name = data`, and its characters with `\r` unfolded.
    fn data(&self, assignment: &Statement) -> Result<(Vec<usize>, Vec<u8>)> {
        let mut characters = Vec::new();
        for (text, times) in repeats(self.program.source, assignment)? {
            characters.extend(text.as_bytes().repeat(times));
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
        self.set_up(&routine.body[..shift], false)?;
        let vectors = self.set_up(&routine.body[shift].body, true)?;
        self.shift(&arguments)?;
        // With several vectors to a shift, only their constants are known, and no chain can be shown to shift.
        let is_single = vectors.len() == 1;
        for mut vector in vectors {
            let common = self.shift.get_or_insert_with(|| vector.clone());
            common
                .driven
                .iter_mut()
                .zip(vector.driven.drain(..))
                .for_each(|(all, own)| *all = own.filter(|_| *all == own));
            if common.pulses != vector.pulses || !is_single {
                common.pulses.clear();
            }
        }
        // The pulses of the shift end with it.
        for (signal, action) in self.actions()?.into_iter().enumerate() {
            self.current[signal].take_if(|_| matches!(action, Action::Pulse { .. }));
        }
        self.set_up(&routine.body[shift + 1..], false).map(drop)
    }

    /// Runs the statements in or beside a `Shift` without their data, and returns their vectors.
    fn set_up(&mut self, statements: &'a [Statement], may_pulse: bool) -> Result<Vec<Vector>> {
        let (source, mut vectors) = (self.program.source, Vec::new());
        for statement in statements {
            match statement.keyword() {
                "ScanChain" | "ActiveScanChains" => {}
                "W" | "WaveformTable" | "C" | "Condition" | "F" | "Fixed" => {
                    self.run(std::slice::from_ref(statement), &mut Arguments::default())?
                }
                "V" | "Vector" => {
                    self.assign(statement, &mut Arguments::default())?;
                    let vector = Vector::of(&self.actions()?);
                    if !may_pulse && !vector.pulses.is_empty() {
                        return Err(error(source, statement.keyword(), "a clock pulse beside a Shift is not read"));
                    }
                    vectors.push(vector);
                }
                _ => return Err(statement.unread(source)),
            }
        }
        Ok(vectors)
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
            character.map_or(Ok(Action::NONE), |character| self.action(signal, character))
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
            Action::Drive { value, .. } => Ok(value),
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
        self.previous.clear();
        let is_overlapped = self.open.is_some();
        self.tests.extend(self.open.take().map(|test| Test { unloaded, ..test }));
        if !self.is_setup && loaded.iter().any(|bits| !bits.is_empty()) {
            self.open = Some(Test { number: self.number.take(), is_overlapped, loaded, ..Test::default() });
        }
        Ok(())
    }

    /// One cycle outside of scan.
    fn apply(&mut self) -> Result<()> {
        let actions = self.actions()?;
        let vector = Vector::of(&actions);
        let previous = std::mem::replace(&mut self.previous, vector.driven.clone());
        if self.is_setup {
            return Ok(());
        }
        let strobes =
            actions.iter().filter_map(|it| if let Action::Expect { strobe, .. } = *it { Some(strobe) } else { None });
        let (first_strobe, last_strobe) = (strobes.clone().min(), strobes.max());
        let first_edge = vector.pulses.iter().map(|(_, edges)| edges[0]).min();
        if first_edge.zip(last_strobe).is_some_and(|(edge, strobe)| edge <= strobe) {
            return Err(self.error("outputs that are not measured before the clock's edge are not read"));
        }
        let Some(first) = first_strobe.or(first_edge) else { return Ok(()) };
        let is_late = |signal: &usize| {
            let has_changed = previous.get(*signal) != Some(&vector.driven[*signal]);
            has_changed && matches!(actions[*signal], Action::Drive { at, .. } if at > first)
        };
        if let Some(signal) = (0..actions.len()).find(is_late) {
            let name = &self.program.signals[signal].name;
            return Err(self.error(format!("`{name}` changes after the strobe or the clock's edge, which is not read")));
        }
        match &mut self.open {
            None if first_strobe.is_none() => {}
            None => self.tests.push(Test { number: self.number.take(), vector, ..Test::default() }),
            Some(test) if test.vector.driven.is_empty() => test.vector = vector,
            Some(Test { vector: known, .. }) if known.pulses.is_empty() && known.driven == vector.driven => {
                known.expected.iter_mut().zip(vector.expected).for_each(|(known, more)| *known = known.or(more));
                known.pulses = vector.pulses;
            }
            Some(_) => return Err(self.error("a pattern of several cycles between load and unload is not read")),
        }
        Ok(())
    }
}
