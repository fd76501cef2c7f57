//! From the `src` attributes of Yosys, as in `cpu.v:12.5-14.8`, to places in the user's files.

use foldhash::HashMap;

use super::document::{Document, Values};
use crate::netlist::Place;
use crate::source::Source;

/// A line beyond it is taken for damage, since a stand-in for the file would need that many bytes.
const MAX_LINE: usize = 1 << 22;

/// A line and a column, both counted from 1.
type Position = (usize, usize);

/// The file, the start and the end of the first span that has a line.
fn span(attributes: &Values) -> Option<(&str, [Position; 2])> {
    let position = |text: &str| {
        let (line, column) = text.split_once('.').unwrap_or((text, "1"));
        Some((line.parse().ok().filter(|line| (1..MAX_LINE).contains(line))?, column.parse().ok()?))
    };
    attributes.text("src")?.split('|').find_map(|span| {
        let (file, range) = span.rsplit_once(':')?;
        let (start, end) = range.split_once('-').unwrap_or((range, range));
        Some((file, [position(start)?, position(end)?]))
    })
}

/// The files that a document was made from.
pub(crate) struct Places<'a> {
    /// By their names in the document, each with the offsets of its lines.
    files: HashMap<String, (&'a Source, Vec<usize>)>,
}

impl<'a> Places<'a> {
    /// `open` gives a file by its name in the document, or else a stand-in with that many empty lines.
    pub fn new(document: &Document, mut open: impl FnMut(&str, usize) -> &'a Source) -> Self {
        let mut last_lines = std::collections::BTreeMap::new();
        for module in document.modules.values() {
            let cells = module.cells.values().map(|cell| &cell.attributes);
            let wires = module.netnames.values().map(|wire| &wire.attributes);
            let memories = module.memories.values().map(|memory| &memory.attributes);
            for (file, [(line, _), _]) in
                cells.chain(wires).chain(memories).chain([&module.attributes]).filter_map(span)
            {
                let last: &mut usize = last_lines.entry(file).or_default();
                *last = line.max(*last);
            }
        }
        let opened = |(name, lines): (&str, usize)| {
            let source = open(name, lines);
            let starts = [0].into_iter().chain(source.text.match_indices('\n').map(|(at, _)| at + 1));
            (name.to_owned(), (source, starts.collect()))
        };
        Places { files: last_lines.into_iter().map(opened).collect() }
    }

    /// The file of whatever has these attributes, and the offsets at which it starts and ends there.
    pub fn extent(&self, attributes: &Values) -> Option<(&'a Source, [usize; 2])> {
        let (file, positions) = span(attributes)?;
        let (source, starts) = self.files.get(file)?;
        let offset = |(line, column): Position| {
            let end = starts.get(line).map_or(source.text.len(), |next| next - 1);
            starts.get(line - 1).map_or(end, |start| start.saturating_add(column.saturating_sub(1)).min(end))
        };
        Some((source, positions.map(offset)))
    }

    pub fn place(&self, attributes: &Values) -> Option<Place> {
        self.extent(attributes).map(|(source, [start, _])| Place { file: source.index, offset: start as u32 })
    }
}
