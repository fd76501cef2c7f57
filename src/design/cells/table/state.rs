//! Liberty's `statetable`. Each row is `inputs : nodes : next nodes`, and the first that matches counts.

use super::infer::{Change, Transitions};
use super::{MAX_INPUTS, partial};
use crate::design::cells::{CellSpec, StorageSpec};
use crate::stats::Assumed;

const MAX_ROWS: usize = 512;

#[derive(Clone)]
pub(crate) struct StateTable {
    pub inputs: Vec<String>,
    pub nodes: Vec<String>,
    pub text: String,
}

/// The words of the rows, each row with `L/H` and `H/L` twice.
struct Rows<'t> {
    table: &'t StateTable,
    rows: Vec<Vec<&'t str>>,
}

impl StateTable {
    fn rows(&self) -> Result<Rows<'_>, String> {
        let words: Vec<&str> = self
            .text
            .split(|c: char| c.is_whitespace() || ":,\\\"".contains(c))
            .filter(|word| !word.is_empty())
            .collect();
        let (length, inputs) = (self.inputs.len() + 2 * self.nodes.len(), self.inputs.len());
        if inputs == 0 || self.nodes.is_empty() || words.len() * 2 != length * self.text.matches(':').count() {
            return Err("the rows of its statetable do not fit its inputs and nodes".into());
        } else if inputs + self.nodes.len() > MAX_INPUTS || words.len() > MAX_ROWS * length {
            return Err(format!(
                "its statetable is beyond the limit of {MAX_INPUTS} inputs and nodes, or {MAX_ROWS} rows"
            ));
        }
        let mut rows = Vec::new();
        for row in words.chunks_exact(length) {
            for (column, word) in row.iter().enumerate() {
                let own: &[&str] = match column {
                    _ if column < inputs => &["R", "F", "~R", "~F"],
                    _ if column < inputs + self.nodes.len() => &[],
                    _ => &["X", "N"],
                };
                if !["L", "H", "-", "L/H", "H/L"].contains(word) && !own.contains(word) {
                    return Err(format!("its statetable has `{word}` in a column where that has no meaning"));
                }
            }
            let half = |half: usize| row.iter().map(|word| word.split('/').nth(half).unwrap_or(word)).collect();
            rows.extend([half(0), half(1)]);
        }
        rows.dedup();
        Ok(Rows { table: self, rows })
    }
}

impl Rows<'_> {
    /// The next value of a node. `levels` has the inputs and then the nodes; `changed` may be any of them.
    fn next(&self, node: usize, levels: usize, changed: usize) -> Option<bool> {
        let columns = self.table.inputs.len() + self.table.nodes.len();
        let matches = |(column, word): (usize, &&str)| {
            let (is_high, has_changed) = (levels >> column & 1 == 1, column == changed);
            match *word {
                "L" => !is_high,
                "H" => is_high,
                "R" => has_changed && is_high,
                "F" => has_changed && !is_high,
                "~R" => !(has_changed && is_high),
                "~F" => !has_changed || is_high,
                _ => true,
            }
        };
        // `-` as a next value leaves the node to a later row.
        let mut deciding = self.rows.iter().filter(|row| row[columns + node] != "-");
        match deciding.find(|row| row[..columns].iter().enumerate().all(matches))?[columns + node] {
            "N" => Some(levels >> (self.table.inputs.len() + node) & 1 == 1),
            "X" => None,
            word => Some(word == "H"),
        }
    }

    /// For two nodes that are one state and its inverse: the inputs that force them to be alike.
    fn as_pair(&self) -> Option<Vec<Option<bool>>> {
        let width = Some(self.table.inputs.len()).filter(|_| self.table.nodes.len() == 2)?;
        let alike = |inputs: usize| {
            let changes = (0..width).flat_map(|pin| [1, 2].map(|states| (inputs | states << width, pin)));
            let results: Vec<_> =
                changes.map(|(levels, pin)| [0, 1].map(|node| self.next(node, levels, pin))).collect();
            let is_alike = |[first, second]: &[Option<bool>; 2]| first.is_some() && first == second;
            let is_forced = results.iter().all(|result| *result == results[0]);
            if results.iter().any(is_alike) { is_forced.then_some(Some(true)) } else { Some(Some(false)) }
        };
        (0..1 << width).map(alike).collect()
    }
}

impl CellSpec {
    /// Turns the state table, if there is one, into storages.
    pub(in crate::design) fn read_state_table(&mut self) -> Result<(), String> {
        let Some(mut table) = self.state_table.take() else { return Ok(()) };
        if let Some(map) = self.input_maps.first() {
            let columns = |map: &[String]| {
                Vec::from_iter(
                    table
                        .inputs
                        .iter()
                        .enumerate()
                        .map(|(at, own)| map.get(at).filter(|name| *name != "*").unwrap_or(own).clone()),
                )
            };
            if self.input_maps.iter().any(|other| columns(other) != columns(map)) {
                return Err("its pins map its statetable to different inputs, which is not modelled".into());
            }
            table.inputs = columns(map);
        }
        let (rows, inputs) = (table.rows()?, table.inputs.len());
        if let Some(alike) = rows.as_pair() {
            let after =
                |change: Change| rows.next(0, change.inputs | (2 - usize::from(change.state)) << inputs, change.pin);
            let mut storage = self.infer(inputs, after, &[&table.inputs[..], &table.nodes[..1]].concat())?;
            storage.variables[1] = table.nodes[1].clone();
            storage.both_alike = Some(partial::formula(alike, &table.inputs));
            self.storages.push(storage);
            return Ok(());
        }
        // To each node, the others are further inputs.
        for node in 0..table.nodes.len() {
            let own = inputs + node;
            let mut names = [&table.inputs[..], &table.nodes].concat();
            names[own..].rotate_left(1);
            let after = |Change { inputs, pin, state }: Change| {
                let levels = inputs & ((1 << own) - 1) | usize::from(state) << own | inputs >> own << (own + 1);
                rows.next(node, levels, pin + usize::from(pin >= own))
            };
            let storage = self.infer(names.len() - 1, after, &names)?;
            self.storages.push(storage);
        }
        Ok(())
    }

    fn infer(
        &mut self,
        width: usize,
        after: impl Fn(Change) -> Option<bool>,
        names: &[String],
    ) -> Result<StorageSpec, String> {
        let inferred = Transitions::new(width, after).infer(names);
        let inferred = inferred.map_err(|cause| format!("its statetable is no flip-flop or latch: {cause}"))?;
        for (name, tie) in names.iter().zip(inferred.ties).filter(|(_, tie)| tie.is_some()) {
            let pin = self.pins.iter_mut().find(|pin| pin.name == *name);
            pin.ok_or_else(|| format!("its statetable gives only X for one value of `{name}`"))?.tie = tie;
        }
        let gaps = (Assumed::Storage, "acts as the nearest flip-flop or latch where its table gives X".into());
        self.assumptions.extend(inferred.has_gaps.then_some(gaps));
        Ok(inferred.storage)
    }
}
