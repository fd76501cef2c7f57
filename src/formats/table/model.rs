//! The predictions of a user's own model, for `accuracy` to judge.

use std::sync::Arc;

use foldhash::HashMap;

use super::{Cell, Table, column};
use crate::error::{Error, Result, did_you_mean, listed};
use crate::fault::FaultSite;
use crate::index::OutputId;
use crate::netlist::{Netlist, NodeId};
use crate::source::Source;

const GATE: [&str; 4] = ["gate", "site", "component", "name"];
const VALUE: [&str; 2] = ["epp", "fnr"];
const OUTPUT: [&str; 2] = ["output", "outputs"];
const CIRCUIT: [&str; 2] = ["circuit", "netlist"];
const FAULT_MODEL: [&str; 2] = ["fault_model", "fault model"];

/// A model of your own, as a table with the columns `gate`, `epp` or else `fnr`, and perhaps `output` and `circuit`.
///
/// Its values are those of gates that are stuck at 0 or 1, equally likely. `errprop predict` writes such a CSV.
#[derive(Clone)]
pub struct OwnModel {
    pub(crate) name: String,
    source: Arc<Source>,
}

impl std::fmt::Debug for OwnModel {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}={}", self.name, self.source.name)
    }
}

/// What a model says of one gate.
#[derive(Clone, Default)]
pub(crate) struct Predicted {
    pub any: Option<f64>,
    pub outputs: Vec<(OutputId, f64)>,
}

impl OwnModel {
    /// `name` is the model's in the tables, and `file_name` appears in errors. Names are checked against each netlist
    /// when it is judged.
    pub fn parse(name: &str, file_name: &str, contents: impl Into<Vec<u8>>) -> Result<Self> {
        let source = Arc::new(Source::decode(file_name, contents.into())?);
        Self::table(&source)?;
        Ok(OwnModel { name: name.to_owned(), source })
    }

    fn table(source: &Source) -> Result<Table<'_>> {
        let table = Table::find(source, |row| usize::from(column(row, &GATE).zip(column(row, &VALUE)).is_some()))?;
        table.ok_or_else(|| source.error_at(0, "expected a table with the columns `gate`, and `epp` or `fnr`"))
    }

    /// What it says of each of the gates. Either all have a value at `*` and none at an output, or each has its outputs.
    pub(crate) fn of_gates(
        &self,
        netlist: &Netlist,
        gates: &[NodeId],
        is_only_circuit: bool,
    ) -> Result<Vec<Predicted>> {
        let mut rows = self.rows_of(netlist, is_only_circuit)?;
        let has_outputs = rows.values().any(|own| !own.outputs.is_empty());
        let is_whole = |own: &Predicted| !has_outputs || !own.outputs.is_empty() || own.any == Some(0.0);
        let lacking = gates.iter().filter(|gate| !rows.get(gate).is_some_and(is_whole));
        match Vec::from_iter(lacking.map(|&gate| netlist.name_of(gate))) {
            names if names.is_empty() => Ok(gates.iter().filter_map(|gate| rows.remove(gate)).collect()),
            names => {
                let (file, what) = (&self.source.name, if has_outputs { "rows by output" } else { "row" });
                Err(Error::input(format!(
                    "{file} has no {what} for {} of the gates of {}: {}",
                    names.len(),
                    netlist.name(),
                    listed(&names)
                )))
            }
        }
    }

    fn rows_of(&self, netlist: &Netlist, is_only_circuit: bool) -> Result<HashMap<NodeId, Predicted>> {
        let mut table = Self::table(&self.source)?;
        let header = table.header();
        let [gate, value] =
            [&GATE[..], &VALUE].map(|names| column(&header, names).expect("the header was found by them"));
        let [output, circuit, fault_model] = [OUTPUT, CIRCUIT, FAULT_MODEL].map(|names| column(&header, &names));
        if circuit.is_none() && !is_only_circuit {
            return Err(header[0].error("several circuits are judged, so the table needs a column `circuit`"));
        }
        let names = || netlist.scan_outputs().iter().map(|output| &*output.name);
        let positions: HashMap<&str, OutputId> = names().zip((0..).map(OutputId)).collect();
        let (mut rows, mut row, mut seen) =
            (HashMap::<NodeId, Predicted>::default(), Vec::new(), foldhash::HashSet::default());
        while table.next_row(&mut row)? {
            let is_header = row.iter().zip(&header).all(|(cell, heading)| cell.text == heading.text);
            if is_header || circuit.is_some_and(|at| row[at].text != netlist.name()) {
                continue;
            }
            if let Some(other) = fault_model.map(|at| &row[at]).filter(|cell| !cell.is_one_of(&["stuck"])) {
                return Err(other.expected("the fault model `stuck`, by which models are judged"));
            }
            let number = row[value].probability(&header[value])?;
            let epp = if header[value].is_one_of(&["epp"]) { number } else { 1.0 - number };
            let site = FaultSite::find(netlist, &row[gate].text).map_err(|error| row[gate].error(error.message()))?;
            let position = |cell: &Cell| {
                let unknown =
                    || format!("{} has no output `{}`{}", netlist.name(), cell.text, did_you_mean(&cell.text, names()));
                positions.get(&*cell.text).copied().ok_or_else(|| cell.error(unknown()))
            };
            let at =
                output.map(|at| &row[at]).filter(|cell| !matches!(&*cell.text, "" | "*")).map(position).transpose()?;
            // Pins are sites too, but are not judged.
            let FaultSite::Net(node) = site else { continue };
            if !seen.insert((node, at)) {
                return Err(row[gate].error(format!("`{}` has two rows for one output", row[gate].text)));
            }
            let own = rows.entry(node).or_default();
            match at {
                Some(at) => own.outputs.push((at, epp)),
                None => own.any = Some(epp),
            }
        }
        Ok(rows)
    }
}
