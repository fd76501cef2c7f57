//! `read_verilog` lets every assignment in an `initial` block win over a `$readmemh`, even one that comes before it.
//! So a memory that is first cleared and then loaded would stay clear.

use foldhash::HashMap;

use super::fills::calls;
use super::scan::{offset_in, words};
use crate::formats::netlist::json::Places;
use crate::formats::netlist::json::document::{JsonCell, JsonModule};

/// For each `initial` block and each task: where it starts, and where it runs. A task runs where it is first called.
fn blocks(text: &str) -> Vec<(usize, usize)> {
    let all = Vec::from_iter(words(text).filter(|&word| word != "automatic"));
    let block = |pair: &[&str]| {
        let is_call = |own: &&[&str]| own[1] == pair[1] && !matches!(own[0], "task" | ":");
        let runs = match pair[0] {
            "initial" => pair[0],
            "task" => all.windows(2).find(is_call)?[1],
            _ => return None,
        };
        Some((offset_in(text, pair[0]), if pair[0] == "task" { offset_in(text, runs) } else { 0 }))
    };
    all.windows(2).filter_map(block).collect()
}

/// Gives the assignments that come before the first `$readmemh` of their memory the lowest priorities.
pub(super) fn restore(module: &mut JsonModule, places: &Places) {
    let mut known = HashMap::default();
    for (name, memory) in module.memories.iter() {
        let Some((source, [declared, _])) = places.extent(&memory.attributes) else { continue };
        let (calls, blocks) = known.entry(source.index).or_insert_with(|| {
            let calls = calls(0, source);
            let blocks = if calls.is_empty() { Vec::new() } else { blocks(&source.text) };
            (calls, blocks)
        });
        let moment = |offset: usize| {
            let called = blocks[..blocks.partition_point(|block| block.0 <= offset)].last().map_or(0, |block| block.1);
            (if called > 0 { called } else { offset }, offset)
        };
        let is_own = |filled: &str| filled.rsplit('.').next() == name.rsplit('.').next();
        let first = calls.iter().find(|call| is_own(&call.memory) && call.statement.start > declared);
        let Some(first) = first.map(|call| moment(call.statement.start)) else { continue };
        let fills = |cell: &&mut JsonCell| {
            cell.kind.starts_with("$meminit")
                && cell.parameters.text("MEMID").is_some_and(|own| own.strip_prefix('\\') == Some(name))
        };
        let cells = Vec::from_iter(module.cells.0.iter_mut().map(|(_, cell)| cell).filter(fills));
        let above = cells.iter().map(|cell| cell.parameters.number("PRIORITY") + 1).max().unwrap_or(0);
        for cell in cells {
            // Older versions of Yosys give the cells of a file the line 0.
            let has_line = cell.attributes.text("src").is_some_and(|span| !span.ends_with(":0.0-0.0"));
            let place = has_line.then(|| places.extent(&cell.attributes)).flatten();
            if !place.is_some_and(|(own, [_, end])| own.index == source.index && moment(end) <= first) {
                cell.parameters.set("PRIORITY", format!("{:032b}", above + cell.parameters.number("PRIORITY")));
            }
        }
    }
}
