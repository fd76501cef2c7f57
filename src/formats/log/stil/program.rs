//! What a STIL file declares: signals, groups, waveforms, scan chains, procedures and the order of its patterns.

use foldhash::{HashMap, HashSet};

use super::bursts::Bursts;
use super::syntax::{Statement, error, expanded, skip_blanks, unquoted, word};
use super::time::Times;
use super::timing::{Action, action};
use crate::error::Result;
use crate::source::Source;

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
    /// The signals of each signal's or group's name, by the name of its block. Those of no named block are under "".
    groups: HashMap<&'a str, HashMap<String, Vec<usize>>>,
    /// The named blocks of groups whose names count now.
    domains: Vec<&'a str>,
    pub tables: HashMap<&'a str, Waveforms>,
    pub chains: Vec<Chain<'a>>,
    procedures: HashMap<&'a str, &'a Statement<'a>>,
    macros: HashMap<&'a str, &'a Statement<'a>>,
    /// In the order in which they run.
    pub patterns: Vec<&'a Statement<'a>>,
}

impl<'a> Program<'a> {
    pub fn new(source: &'a Source, blocks: &'a [Statement<'a>]) -> Result<Self> {
        let bursts = Bursts::new(source, blocks)?;
        let ([procedures, macros], patterns) = (Default::default(), bursts.patterns.clone());
        let (signals, groups, domains, tables, chains) = Default::default();
        let mut program = Program { source, signals, groups, domains, tables, chains, procedures, macros, patterns };
        for block in blocks {
            match block.keyword() {
                "Signals" => block.body.iter().try_for_each(|signal| program.add_signals(signal))?,
                "SignalGroups" => {
                    program.domains = vec![block.name()];
                    block.body.iter().try_for_each(|group| program.add_group(block.name(), group))?;
                }
                "STIL" | "Header" | "UserKeywords" | "Spec" | "Selector" | "Timing" | "ScanStructures" => {}
                "Pattern" | "PatternBurst" | "PatternExec" | "Procedures" | "MacroDefs" => {}
                _ => return Err(block.unread(source)),
            }
        }

        let [_, named] = bursts.visible("SignalGroups")?;
        let of_bursts = Vec::from_iter(named.iter().map(|block| block.name()));
        let times = Times::new(source, blocks, &bursts.choices);
        let [global, named] = bursts.visible("Timing")?;
        for blocks in [global, named] {
            let mut tables = HashMap::default();
            for block in blocks {
                // A Timing block chooses its own groups.
                let (own, parts): (Vec<_>, Vec<_>) = block.body.iter().partition(|it| it.keyword() == "SignalGroups");
                program.domains = own.iter().map(|it| it.name()).collect();
                for table in parts {
                    if tables.insert(table.name(), program.table(table, &times, &of_bursts)?).is_some() {
                        return Err(error(source, table.name(), "this table is defined twice"));
                    }
                }
            }
            program.tables.extend(tables);
        }
        program.domains = of_bursts;
        let chain_name =
            |chain: &'a Statement<'a>| if chain.name().is_empty() { chain.keyword() } else { chain.name() };
        for (_, chain) in definitions(source, bursts.visible("ScanStructures")?, chain_name)? {
            program.add_chain(chain)?;
        }
        for (kind, routines) in [("Procedures", &mut program.procedures), ("MacroDefs", &mut program.macros)] {
            routines.extend(definitions(source, bursts.visible(kind)?, |routine| unquoted(routine.keyword()))?);
        }
        Ok(program)
    }

    /// The procedure of a `Call`, or the macro of a `Macro`.
    pub fn routine(&self, call: &Statement) -> Result<&'a Statement<'a>> {
        let (routines, name) = (if call.keyword() == "Call" { &self.procedures } else { &self.macros }, call.name());
        routines.get(name).copied().ok_or_else(|| error(self.source, name, format!("`{name:.60}` is not defined")))
    }

    /// A name is looked for in the chosen blocks of groups, then among the global names, and last in `further` blocks.
    fn group(&self, name: &str, place: &str, further: &[&str]) -> Result<&[usize]> {
        for domains in [&self.domains[..], &[""], further] {
            let mut found = domains.iter().filter_map(|domain| self.groups.get(*domain)?.get(name));
            if let Some(signals) = found.next() {
                let is_clear = found.all(|other| other == signals);
                let twice = || error(self.source, place, format!("two chosen SignalGroups define `{name:.60}`"));
                return if is_clear { Ok(signals) } else { Err(twice()) };
            }
        }
        Err(error(self.source, place, format!("no signal or group `{name:.60}` is declared")))
    }

    /// The signals of a name, or of a sum or difference of names in single quotes.
    pub fn signals_of(&self, reference: &str) -> Result<Vec<usize>> {
        self.signals_in(reference, &[])
    }

    fn signals_in(&self, reference: &str, further: &[&str]) -> Result<Vec<usize>> {
        let mut rest = skip_blanks(reference);
        if let Some((inside, _)) = rest.strip_prefix('\'').and_then(|rest| rest.split_once('\'')) {
            rest = skip_blanks(inside);
        }
        let (mut signals, mut is_added) = (Vec::new(), true);
        while !rest.is_empty() {
            let unread = |at| error(self.source, at, "only sums and differences of signals and groups are read");
            let (_, name) = word(rest).map_err(|_| unread(rest))?;
            let name = if name.starts_with('"') { name } else { name.split('-').next().unwrap_or(name) };
            for bit in expanded(name) {
                let members = self.group(&bit, name, further)?;
                match is_added {
                    true => signals.extend(members),
                    false => {
                        let members = HashSet::from_iter(members.iter().copied());
                        signals.retain(|signal| !members.contains(signal));
                    }
                }
                if signals.len() > self.signals.len() {
                    return Err(error(self.source, name, "a signal is in this group twice"));
                }
            }
            let after = skip_blanks(&rest[name.len()..]);
            is_added = !after.starts_with('-');
            rest = match after {
                "" => "",
                more => skip_blanks(more.strip_prefix(['+', '-']).ok_or_else(|| unread(more))?),
            };
        }
        Ok(signals)
    }

    fn declare(&mut self, domain: &'a str, statement: &Statement, name: String, signals: Vec<usize>) -> Result<()> {
        // The others only say how a tester terminates or stores the signal.
        if let Some(base) = statement.body.iter().find(|attribute| attribute.keyword() == "Base") {
            return Err(base.unread(self.source));
        }
        match self.groups.entry(domain).or_default().insert(name, signals) {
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
            self.declare("", statement, name.clone(), vec![self.signals.len()])?;
            self.signals.push(Signal {
                name,
                is_input: kind.starts_with("In"),
                is_output: kind.ends_with("Out"),
                declared,
            });
        }
        Ok(())
    }

    fn add_group(&mut self, domain: &'a str, group: &Statement) -> Result<()> {
        let members =
            group.value.ok_or_else(|| error(self.source, group.keyword(), "expected `=` after this group"))?;
        self.declare(domain, group, unquoted(group.keyword()).to_owned(), self.signals_of(members)?)
    }

    fn table(&self, table: &'a Statement, times: &Times<'a>, further: &[&str]) -> Result<Waveforms> {
        if table.keyword() != "WaveformTable" {
            return Err(table.unread(self.source));
        }
        let mut waveforms = Waveforms::default();
        for part in table.body.iter().filter(|part| part.keyword() != "Period") {
            if part.keyword() != "Waveforms" {
                return Err(part.unread(self.source));
            }
            for entry in &part.body {
                let signals = self.signals_in(entry.keyword(), further)?;
                for definition in &entry.body {
                    if definition.words.len() > 1 {
                        return Err(definition.unread(self.source));
                    }
                    for (position, character) in definition.keyword().bytes().enumerate() {
                        let action = action(definition, position, times)?;
                        waveforms.extend(signals.iter().map(|&signal| ((signal, character), action)));
                    }
                }
            }
        }
        Ok(waveforms)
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
}

/// What the global blocks and the chosen named ones define, by name. The latter override the former.
fn definitions<'a>(
    source: &Source,
    blocks: [Vec<&'a Statement<'a>>; 2],
    name: impl Fn(&'a Statement<'a>) -> &'a str,
) -> Result<Vec<(&'a str, &'a Statement<'a>)>> {
    let mut all: Vec<(&str, &Statement)> = Vec::new();
    for blocks in blocks {
        let own = Vec::from_iter(blocks.iter().flat_map(|block| &block.body).map(|it| (name(it), it)));
        let mut names = HashSet::default();
        if let Some((name, _)) = own.iter().find(|(name, _)| !names.insert(*name)) {
            return Err(error(source, name, "this is defined twice; only one test mode is read"));
        }
        all.retain(|(name, _)| !names.contains(name));
        all.extend(own);
    }
    Ok(all)
}
