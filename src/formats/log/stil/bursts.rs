//! Which patterns of a STIL file run, and which of its named blocks they see.

use super::syntax::{Statement, error, unquoted};
use crate::error::Result;
use crate::source::Source;
use crate::source::limits::MAX_NESTING;

/// The blocks that a burst chooses by name.
const DOMAINS: [&str; 4] = ["SignalGroups", "MacroDefs", "Procedures", "ScanStructures"];

pub(super) struct Bursts<'a> {
    source: &'a Source,
    blocks: &'a [Statement<'a>],
    /// In the order in which they run.
    pub patterns: Vec<&'a Statement<'a>>,
    /// The statements that choose something by name: those of the PatternExec, and those of its bursts.
    pub choices: Vec<&'a Statement<'a>>,
}

impl<'a> Bursts<'a> {
    pub fn new(source: &'a Source, blocks: &'a [Statement<'a>]) -> Result<Self> {
        let of_kind = |kind| blocks.iter().filter(move |block| block.keyword() == kind);
        let choices = Vec::from_iter(of_kind("PatternExec").flat_map(|exec| &exec.body));
        let executed = Vec::from_iter(choices.iter().copied().filter(|it| it.keyword() == "PatternBurst"));
        let mut bursts = Bursts { source, blocks, patterns: Vec::new(), choices };
        match executed[..] {
            [] => bursts.patterns.extend(of_kind("Pattern")),
            [burst] => bursts.add(burst.name(), 0)?,
            [_, second, ..] => return Err(error(source, second.keyword(), "only one PatternExec is read")),
        }
        Ok(bursts)
    }

    /// The blocks of a kind that have no name, and then the named ones that are chosen, which override those. Where
    /// that leaves none, a file means the named ones.
    pub fn visible(&self, kind: &str) -> Result<[Vec<&'a Statement<'a>>; 2]> {
        let of_kind = self.blocks.iter().filter(|block| block.keyword() == kind);
        let (global, mut named): (Vec<_>, Vec<_>) = of_kind.partition(|block| block.name().is_empty());
        let chosen = Vec::from_iter(self.choices.iter().filter(|it| it.keyword() == kind).map(|it| it.name()));
        if let Some(name) = chosen.iter().find(|&&name| !named.iter().any(|block| block.name() == name)) {
            return Err(error(self.source, name, format!("there is no {kind} `{name:.60}`")));
        }
        named.retain(|block| chosen.contains(&block.name()) || (chosen.is_empty() && global.is_empty()));
        Ok([global, named])
    }

    fn add(&mut self, name: &str, depth: usize) -> Result<()> {
        let (source, blocks) = (self.source, self.blocks);
        let is_named =
            |block: &&Statement| ["Pattern", "PatternBurst"].contains(&block.keyword()) && block.name() == name;
        let Some(block) = blocks.iter().find(is_named) else {
            return Err(error(source, name, format!("there is no Pattern or PatternBurst `{name:.60}`")));
        };
        if depth > MAX_NESTING || self.patterns.len() > blocks.len() * MAX_NESTING {
            return Err(error(source, name, "the bursts are nested too deeply"));
        }
        if block.keyword() == "Pattern" {
            self.patterns.push(block);
            return Ok(());
        }
        for part in &block.body {
            if part.keyword() != "PatList" || part.body.is_empty() {
                self.choose(part)?;
            }
            for entry in &part.body {
                entry.body.iter().try_for_each(|setting| self.choose(setting))?;
                self.add(unquoted(entry.keyword()), depth + 1)?;
            }
        }
        Ok(())
    }

    fn choose(&mut self, choice: &'a Statement<'a>) -> Result<()> {
        if !DOMAINS.contains(&choice.keyword()) || !choice.body.is_empty() {
            return Err(choice.unread(self.source));
        }
        if !self.choices.iter().any(|known| known.words == choice.words) {
            self.choices.push(choice);
        }
        Ok(())
    }
}
