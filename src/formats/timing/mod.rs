//! Delays from SDF, from Liberty's tables, or from a table of the user's.

mod condition;
mod liberty;
mod sdf;
mod tables;
#[cfg(test)]
mod tests;

use std::path::{Path, PathBuf};

use super::table::Cell;
use crate::error::{Error, Remedy, Result};
use crate::keyword::keywords;
use crate::netlist::{Netlist, Node, NodeId};
use crate::source::Source;
use crate::stats::Assumed;
use crate::timing::unit;
use crate::timing::{Annotator, Calculation, Delays, LONGEST, Time, TimingLibrary};

keywords! {
    /// Which of the three values of an SDF file counts.
    #[derive(Default)]
    pub enum Corner("corner") {
        /// The first.
        Min = "min",
        /// The second.
        #[default]
        Typ = "typ",
        /// The third.
        Max = "max",
    }
}

/// Where delays come from. Start from the default and change fields.
///
/// A gate takes its delay from `sdf`, else from `gates`, else, if there is no SDF file, from `liberty`.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct DelaySources {
    /// An SDF file of the design.
    pub sdf: Option<PathBuf>,
    /// Which of its values count.
    pub corner: Corner,
    /// Picoseconds by the name of a gate, of a type, or `*`.
    pub gates: Vec<(String, f64)>,
    /// Liberty files with tables of delays, and of setup and hold times.
    pub liberty: Vec<PathBuf>,
}

impl DelaySources {
    pub(crate) fn read(&self, netlist: &Netlist) -> Result<Delays> {
        let library = self.library(netlist)?;
        let calculation = Calculation::new(netlist, &library);
        let (mut annotator, mut sources) = (Annotator::new(netlist, &library), Vec::new());
        if let Some(path) = &self.sdf {
            let files = [source(path)?];
            sdf::parse(&files[0], self.corner, &calculation, &mut annotator)
                .map_err(|refusal| refusal.located(&files))?;
            sources.push(path.display().to_string());
        }
        if !self.gates.is_empty() {
            time_by_name(&self.gates, &mut annotator)?;
            sources.push("the table of delays".to_owned());
        }
        if !self.liberty.is_empty() {
            let untimed = annotator.untimed().count();
            calculation.check_instances(&mut annotator);
            if self.sdf.is_none() && (untimed > 0 || self.gates.is_empty()) {
                annotator.time_instances(calculation.arcs()?);
                let text = format!(
                    "{untimed} gates have their delays from the library, loaded by pins alone and with sharp inputs"
                );
                annotator.notes.assumptions.add(Assumed::Timing, text);
                sources.extend(self.liberty.iter().map(|path| path.display().to_string()));
            }
        }
        let remedied = |error: Error| error.or(Remedy::With("delays", "give delays by gate or type"));
        if sources.is_empty() {
            let error = Error::options("there are no delays").or(Remedy::With("sdf", "give an SDF file"));
            return Err(remedied(error.or(Remedy::With("liberty", "give a library that has them"))));
        }
        annotator.finish(&sources.join(" or ")).map_err(remedied)
    }

    /// The delays of a netlist that was made from one with the `known` ones. `origins` has the node that each copies.
    pub(crate) fn read_derived(&self, netlist: &Netlist, origins: &[Option<NodeId>], known: &Delays) -> Result<Delays> {
        if self.sdf.is_none() && self.gates.is_empty() {
            return self.read(netlist);
        }
        let library = self.library(netlist)?;
        let mut annotator = Annotator::new(netlist, &library);
        annotator.copy_macro_windows(known);
        for (node, origin) in netlist.nodes().zip(origins).filter_map(|(node, origin)| Some((node, (*origin)?))) {
            match netlist.node(node) {
                Node::Gate(_) => annotator.copy_gate(node, known, origin),
                _ => known.windows.get(&origin).into_iter().for_each(|&window| annotator.set_window(node, window)),
            }
        }
        let types = crate::netlist::TypeNames::new(netlist);
        let is_general = |(name, _): &&(String, f64)| name == crate::netlist::ANY_SITE || types.find(name).is_some();
        time_by_name(&Vec::from_iter(self.gates.iter().filter(is_general).cloned()), &mut annotator)?;
        if annotator.untimed().next().is_some() {
            annotator.time_instances(Calculation::new(netlist, &library).arcs()?);
        }
        annotator.finish("the library or the table of delays")
    }

    /// The timing of the cells that the netlist uses.
    pub(crate) fn library(&self, netlist: &Netlist) -> Result<TimingLibrary> {
        let design = netlist.design();
        let used = design.into_iter().flat_map(|design| design.leaves().map(|leaf| design.cell_of(leaf))).collect();
        let mut cells = TimingLibrary::default();
        for path in &self.liberty {
            let sources = [source(path)?];
            liberty::parse(&sources[0], &used, &mut cells).map_err(|refusal| refusal.located(&sources))?;
        }
        Ok(cells)
    }
}

fn source(path: &Path) -> Result<Source> {
    Source::decode(&path.to_string_lossy(), crate::files::load(path)?)
}

/// For each instance, pair of pins and whether the output rises: its delays in picoseconds.
#[cfg(feature = "internals")]
type Arcs = std::collections::BTreeMap<([String; 3], bool), Vec<f64>>;

/// For the benchmark.
#[cfg(feature = "internals")]
pub fn library_arcs(netlist: &Netlist, sources: &DelaySources) -> Result<Arcs> {
    let (library, mut all) = (sources.library(netlist)?, Arcs::new());
    for (leaf, arcs) in Calculation::new(netlist, &library).arcs()? {
        let path = netlist.design().map(|design| design.path_of(leaf)).unwrap_or_default();
        for arc in arcs {
            all.entry(([&path, arc.input, arc.output].map(str::to_owned), arc.to))
                .or_default()
                .push(Time(arc.delay).picoseconds());
        }
    }
    Ok(all)
}

fn time_by_name(named: &[(String, f64)], annotator: &mut Annotator) -> Result<()> {
    let delays = annotator.netlist.site_values(named, "delay", Time(LONGEST).picoseconds())?;
    for gate in Vec::from_iter(annotator.untimed()) {
        if let Some(picoseconds) = delays[gate.index()] {
            annotator.time_gate(gate, [Time::from_picoseconds(picoseconds)?.0; 2]);
        }
    }
    Ok(())
}

/// The time in a cell of a table. Its unit is its own, else that in the heading's brackets, else picoseconds.
pub(super) fn picoseconds(cell: &Cell, heading: &Cell) -> Result<f64> {
    let named = heading.text.split_once(['(', '[', '%']).map(|(_, rest)| rest.trim_matches([')', ']', ' ']));
    let unknown = || heading.error(format!("`{}` names no unit of time, such as ps or ns", heading.text));
    let bare = unit(named.unwrap_or("ps")).ok_or_else(unknown)?;
    let time = Time::parse(&cell.text.replace(',', ".").replace('\u{2212}', "-"), bare);
    time.map(Time::picoseconds).map_err(|cause| cell.error(cause.message()))
}
