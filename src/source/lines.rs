//! From the places of a draft's nodes to lines.

use std::cell::OnceCell;

use super::Source;
use crate::netlist::{Draft, Place, SourceLines};

/// The bytes of the longest file whose text is kept for pages. A longer one is a netlist or a library that a tool wrote.
const LONGEST_SHOWN: usize = 1 << 20;

/// Places in files for which `counts` does not hold have no line.
pub(crate) fn source_lines(sources: &[Source], draft: &Draft, counts: impl Fn(&Source) -> bool) -> SourceLines {
    let line_ends = vec![OnceCell::<Vec<u32>>::new(); sources.len()];
    let line = |Place { file, offset }: Place| {
        let source = &sources[file as usize];
        let ends =
            line_ends[file as usize].get_or_init(|| source.text.match_indices('\n').map(|(at, _)| at as u32).collect());
        (file, if counts(source) { 1 + ends.partition_point(|&end| end < offset) as u32 } else { 0 })
    };
    // A file that is not at hand stands as its line ends alone.
    let text = |source: &Source| {
        let is_shown = counts(source) && source.text.len() <= LONGEST_SHOWN;
        if is_shown && !source.text.trim().is_empty() { source.text.clone() } else { String::new() }
    };
    SourceLines {
        files: sources.iter().map(|source| source.name.clone()).collect(),
        texts: sources.iter().map(text).collect(),
        nodes: draft.node_places().map(line).collect(),
        memories: draft.memory_places().map(line).collect(),
        ..SourceLines::default()
    }
}
