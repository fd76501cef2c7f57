//! What a STIL file declares: signals, groups, waveforms, scan chains, procedures and the order of its patterns.

use foldhash::HashMap;

use super::syntax::{Statement, error, expanded, skip_blanks, unquoted, word};
use super::timing::{Action, action};
use crate::error::Result;
use crate::source::Source;
use crate::source::limits::MAX_NESTING;

const MAX_SIGNALS: usize = 1 << 22;

pub(super) struct Signal<'a> {
    pub name: String,
    pub is_input: bool,
    pub is_output: bool,
    pub declared: &'a str,
}

pub(super) struct ScanCell<'a> {
    pub name: &'a str,
    /// Whether the chain inverts on the way from its input to here.
    pub is_inverted: bool,
}

#[derive(Default)]
pub(super) struct Chain<'a> {
    pub input: Option<usize>,
    pub output: Option<usize>,
    /// From the input on.
    pub cells: Vec<ScanCell<'a>>,
    pub inverts: bool,
    pub clocks: Vec<usize>,
}

/// By signal and waveform character.
pub(super) type Waveforms = HashMap<(usize, u8), Action>;

pub(super) struct Program<'a> {
    pub source: &'a Source,
    pub signals: Vec<Signal<'a>>,
    /// The signals of each signal's or group's name.
    groups: HashMap<String, Vec<usize>>,
    pub tables: HashMap<&'a str, Waveforms>,
    pub chains: Vec<Chain<'a>>,
    pub procedures: HashMap<&'a str, &'a Statement<'a>>,
    pub macros: HashMap<&'a str, &'a Statement<'a>>,
    /// In the order in which they run.
    pub patterns: Vec<&'a Statement<'a>>,
}

impl<'a> Program<'a> {
    pub fn new(source: &'a Source, blocks: &'a [Statement<'a>]) -> Result<Self> {
        let [procedures, macros] = Default::default();
        let (signals, groups, tables, chains, patterns) = Default::default();
        let mut program = Program { source, signals, groups, tables, chains, procedures, macros, patterns };
        for block in blocks {
            let mut inside = block.body.iter();
            match block.keyword() {
                "STIL" | "Header" | "UserKeywords" | "Spec" | "Selector" => {}
                "Pattern" | "PatternBurst" | "PatternExec" => {}
                "Signals" => inside.try_for_each(|signal| program.add_signals(signal))?,
                "SignalGroups" => inside.try_for_each(|group| program.add_group(group))?,
                "Timing" => inside.try_for_each(|table| program.add_table(table))?,
                "ScanStructures" => inside.try_for_each(|chain| program.add_chain(chain))?,
                "Procedures" => inside.try_for_each(|routine| add_routine(source, &mut program.procedures, routine))?,
                "MacroDefs" => inside.try_for_each(|routine| add_routine(source, &mut program.macros, routine))?,
                _ => return Err(block.unread(source)),
            }
        }
        let of_kind = |kind| blocks.iter().filter(move |block| block.keyword() == kind);
        let mut executed =
            of_kind("PatternExec").flat_map(|exec| &exec.body).filter(|it| it.keyword() == "PatternBurst");
        match (executed.next(), executed.next()) {
            (None, _) => program.patterns.extend(of_kind("Pattern")),
            (Some(burst), None) => program.add_burst(blocks, burst.name(), 0)?,
            (_, Some(second)) => return Err(error(source, second.keyword(), "only one PatternExec is read")),
        }
        Ok(program)
    }

    /// The signals of a name, or of a sum of names in single quotes.
    pub fn signals_of(&self, reference: &str) -> Result<Vec<usize>> {
        let mut rest = skip_blanks(reference);
        if let Some((inside, _)) = rest.strip_prefix('\'').and_then(|rest| rest.split_once('\'')) {
            rest = skip_blanks(inside);
        }
        let mut signals = Vec::new();
        while !rest.is_empty() {
            let unread = |at| error(self.source, at, "only sums of signals and groups are read");
            let (after, name) = word(rest).map_err(|_| unread(rest))?;
            for bit in expanded(name) {
                let unknown = || error(self.source, name, format!("no signal or group `{bit:.60}` is declared"));
                signals.extend(self.groups.get(&bit).ok_or_else(unknown)?);
                if signals.len() > self.signals.len() {
                    return Err(error(self.source, name, "a signal is in this group twice"));
                }
            }
            rest = match skip_blanks(after) {
                "" => "",
                more => skip_blanks(more.strip_prefix('+').ok_or_else(|| unread(more))?),
            };
        }
        Ok(signals)
    }

    fn declare(&mut self, statement: &Statement, name: String, signals: Vec<usize>) -> Result<()> {
        // The others only say how a tester terminates or stores the signal.
        if let Some(base) = statement.body.iter().find(|attribute| attribute.keyword() == "Base") {
            return Err(base.unread(self.source));
        }
        match self.groups.insert(name, signals) {
            None => Ok(()),
            Some(_) => Err(error(self.source, statement.keyword(), "this name is declared twice")),
        }
    }

    fn add_signals(&mut self, statement: &'a Statement) -> Result<()> {
        let (declared, kind) = (statement.keyword(), statement.name());
        if !["In", "Out", "InOut", "Supply", "Pseudo"].contains(&kind) {
            return Err(error(self.source, declared, "expected In, Out, InOut, Supply or Pseudo after this signal"));
        }
        if self.signals.len() > MAX_SIGNALS {
            return Err(error(self.source, declared, format!("there are more than {MAX_SIGNALS} signals")));
        }
        for name in expanded(declared) {
            self.declare(statement, name.clone(), vec![self.signals.len()])?;
            self.signals.push(Signal {
                name,
                is_input: kind.starts_with("In"),
                is_output: kind.ends_with("Out"),
                declared,
            });
        }
        Ok(())
    }

    fn add_group(&mut self, group: &Statement) -> Result<()> {
        let members =
            group.value.ok_or_else(|| error(self.source, group.keyword(), "expected `=` after this group"))?;
        self.declare(group, unquoted(group.keyword()).to_owned(), self.signals_of(members)?)
    }

    fn add_table(&mut self, table: &'a Statement) -> Result<()> {
        if table.keyword() != "WaveformTable" {
            return Err(table.unread(self.source));
        }
        let mut waveforms = Waveforms::default();
        for part in table.body.iter().filter(|part| part.keyword() != "Period") {
            if part.keyword() != "Waveforms" {
                return Err(part.unread(self.source));
            }
            for entry in &part.body {
                let signals = self.signals_of(entry.keyword())?;
                for definition in &entry.body {
                    if definition.words.len() > 1 {
                        return Err(definition.unread(self.source));
                    }
                    for (position, character) in definition.keyword().bytes().enumerate() {
                        let action = action(definition, position);
                        waveforms.extend(signals.iter().map(|&signal| ((signal, character), action)));
                    }
                }
            }
        }
        match self.tables.insert(table.name(), waveforms) {
            None => Ok(()),
            Some(_) => Err(error(self.source, table.name(), "this table is defined twice")),
        }
    }

    fn add_chain(&mut self, statement: &'a Statement) -> Result<()> {
        if statement.keyword() != "ScanChain" {
            return Err(statement.unread(self.source));
        }
        let (mut chain, mut length, mut inversion) = (Chain::default(), None, None);
        for part in &statement.body {
            let signals = || part.words[1..].iter().map(|name| self.signals_of(name)).collect::<Result<Vec<_>>>();
            match part.keyword() {
                "ScanLength" => length = Some(part.name()),
                "ScanInversion" => inversion = Some(part.name()),
                "ScanIn" => chain.input = signals()?.concat().first().copied(),
                "ScanOut" => chain.output = signals()?.concat().first().copied(),
                "ScanMasterClock" => chain.clocks = signals()?.concat(),
                "ScanCellType" | "ScanEnable" => {}
                "ScanCells" => {
                    if let Some(inner) = part.body.iter().flat_map(|cell| &cell.body).next() {
                        return Err(inner.unread(self.source));
                    }
                    for &name in part.words[1..].iter().chain(part.body.iter().flat_map(|cell| &cell.words)) {
                        match name {
                            "!" => chain.inverts = !chain.inverts,
                            _ => chain.cells.push(ScanCell { name: unquoted(name), is_inverted: chain.inverts }),
                        }
                    }
                }
                _ => return Err(part.unread(self.source)),
            }
        }
        if let Some(length) = length.filter(|length| length.parse() != Ok(chain.cells.len())) {
            return Err(error(self.source, length, format!("the chain's ScanCells name {} cells", chain.cells.len())));
        }
        if let Some(inversion) = inversion.filter(|&inversion| (inversion == "1") != chain.inverts) {
            return Err(error(self.source, inversion, "the `!` among the chain's ScanCells do not add up to this"));
        }
        self.chains.push(chain);
        Ok(())
    }

    fn add_burst(&mut self, blocks: &'a [Statement], name: &str, depth: usize) -> Result<()> {
        let is_named =
            |block: &&Statement| ["Pattern", "PatternBurst"].contains(&block.keyword()) && block.name() == name;
        let Some(block) = blocks.iter().find(is_named) else {
            return Err(error(self.source, name, format!("there is no Pattern or PatternBurst `{name:.60}`")));
        };
        if depth > MAX_NESTING || self.patterns.len() > blocks.len() * MAX_NESTING {
            return Err(error(self.source, name, "the bursts are nested too deeply"));
        }
        if block.keyword() == "Pattern" {
            self.patterns.push(block);
            return Ok(());
        }
        for part in &block.body {
            match part.keyword() {
                "SignalGroups" | "MacroDefs" | "Procedures" | "ScanStructures" => {}
                "PatList" if !part.body.is_empty() => {
                    for entry in &part.body {
                        entry.body.first().map_or(Ok(()), |setting| Err(setting.unread(self.source)))?;
                        self.add_burst(blocks, unquoted(entry.keyword()), depth + 1)?;
                    }
                }
                _ => return Err(part.unread(self.source)),
            }
        }
        Ok(())
    }
}

fn add_routine<'a>(
    source: &Source,
    known: &mut HashMap<&'a str, &'a Statement<'a>>,
    routine: &'a Statement,
) -> Result<()> {
    match known.insert(unquoted(routine.keyword()), routine) {
        None => Ok(()),
        Some(_) => Err(error(source, routine.keyword(), "this is defined twice; only one test mode is read")),
    }
}
