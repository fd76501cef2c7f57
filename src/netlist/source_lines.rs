//! The file and line at which each gate, register and memory of a Verilog design is written.

use std::fmt;
use std::sync::OnceLock;

use foldhash::HashMap;

use super::{Netlist, NodeId};

#[derive(Clone, Debug, Default)]
pub(crate) struct SourceLines {
    pub files: Vec<String>,
    /// The text of each file, for pages to show. There are none of large netlists, and none in a stored netlist.
    pub texts: Vec<String>,
    /// Each is a position in `files` and a line, which is 0 if it is not known.
    pub nodes: Vec<(u32, u32)>,
    pub memories: Vec<(u32, u32)>,
    /// Whether they lead back from Yosys's output to the RTL. Those of a netlist's own text are not stored.
    pub are_of_rtl: bool,
    /// Each line as it prints, once a group needs that name.
    pub labels: OnceLock<HashMap<(u32, u32), String>>,
}

/// A line of a design's source. It prints as `cpu.v:12`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct SourceLine<'a> {
    /// The file's name as the caller gave it.
    pub file: &'a str,
    /// Counted from 1.
    pub line: usize,
}

impl fmt::Display for SourceLine<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.file, self.line)
    }
}

impl SourceLines {
    fn get(&self, entry: Option<&(u32, u32)>) -> Option<SourceLine<'_>> {
        let &(file, line) = entry.filter(|&&(_, line)| line > 0)?;
        Some(SourceLine { file: self.files.get(file as usize)?, line: line as usize })
    }

    fn label(&self, entry: Option<&(u32, u32)>) -> Option<&str> {
        let labelled = |entry: &(u32, u32)| Some((*entry, self.get(Some(entry))?.to_string()));
        let labels = self.labels.get_or_init(|| self.nodes.iter().filter_map(labelled).collect());
        labels.get(entry?).map(String::as_str)
    }
}

impl Netlist {
    /// Where the Verilog has the gate, flip-flop, memory or bit of a memory of that name.
    ///
    /// For a register or memory of RTL that is its declaration, and for a gate the operator that it is a part of.
    pub fn source_line(&self, name: &str) -> Option<SourceLine<'_>> {
        let holds = |memory: &super::Memory| {
            name.strip_prefix(&memory.name).is_some_and(|rest| rest.is_empty() || rest.starts_with('['))
        };
        match self.find(name) {
            Some(node) => self.source_of(node),
            None => self.source_lines.get(self.source_lines.memories.get(self.memories.iter().position(holds)?)),
        }
    }

    pub(crate) fn source_of(&self, node: NodeId) -> Option<SourceLine<'_>> {
        self.source_lines.get(self.source_lines.nodes.get(node.index()))
    }

    /// As in `cpu.v:12`.
    pub(crate) fn source_label(&self, node: NodeId) -> Option<&str> {
        self.source_lines.label(self.source_lines.nodes.get(node.index()))
    }

    /// The names of the files that a Verilog design was read from, as the caller gave them.
    pub(crate) fn source_files(&self) -> &[String] {
        &self.source_lines.files
    }

    /// The text of one of those, if it was kept.
    pub(crate) fn source_text(&self, file: &str) -> Option<&str> {
        let mut texts = self.source_files().iter().zip(&self.source_lines.texts);
        texts.find(|(name, text)| *name == file && !text.is_empty()).map(|(_, text)| text.as_str())
    }

    /// What gives the line of a site by its name, if the design comes from RTL.
    pub(crate) fn rtl_sources(&self) -> Option<impl Fn(&str) -> Option<String>> {
        self.source_lines.are_of_rtl.then_some(|site: &str| self.source_line(site).map(|line| line.to_string()))
    }

    pub(crate) fn with_source_lines(mut self, lines: SourceLines) -> Self {
        self.source_lines = lines.into();
        self
    }
}
