//! Reading, building, writing and storing netlists.

use std::path::PathBuf;
use std::sync::Arc;

use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use super::inputs::{File, word};
use super::raised;
use super::run::detached;
use errprop::Error;
use errprop::{Format, GateKind, NetlistBuilder, Reader};

#[pyclass(frozen, module = "errprop._native")]
pub(super) struct Netlist(pub Arc<errprop::Netlist>);

/// How to read a netlist.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Settings {
    format: Option<String>,
    liberty: Vec<PathBuf>,
    module: Option<String>,
    include: Vec<PathBuf>,
    include_dir: Vec<PathBuf>,
    define: Vec<String>,
    parameter: Vec<String>,
    file_list: Vec<PathBuf>,
    load: Vec<(String, PathBuf)>,
    black_box: Vec<String>,
    cut_loops: bool,
    undriven: Option<String>,
}

fn shared(netlist: errprop::Netlist) -> Netlist {
    Netlist(Arc::new(netlist))
}

type Arrays<'a> = ([Vec<&'a str>; 3], Vec<u32>, [Vec<bool>; 3], Vec<usize>);

#[pymethods]
impl Netlist {
    #[staticmethod]
    fn parse(py: Python, file: File, settings: Settings) -> PyResult<Self> {
        let Settings { format, liberty, module, include, include_dir, define, black_box, cut_loops, undriven, .. } =
            settings;
        let mut reader = format.as_deref().map(word).transpose()?.into_iter().fold(Reader::new(), Reader::format);
        reader = liberty.into_iter().fold(reader, Reader::liberty);
        reader = module.into_iter().fold(reader, Reader::module);
        reader = include.into_iter().fold(reader, Reader::include);
        reader = include_dir.into_iter().fold(reader, Reader::include_dir);
        reader = define.into_iter().fold(reader, Reader::define);
        reader = settings.parameter.into_iter().fold(reader, Reader::parameter);
        reader = settings.file_list.into_iter().fold(reader, Reader::file_list);
        reader = settings.load.into_iter().fold(reader, |reader, (memory, file)| reader.load(memory, file));
        reader = black_box.into_iter().fold(reader, Reader::black_box).cut_loops(cut_loops);
        reader = undriven.as_deref().map(word).transpose()?.into_iter().fold(reader, Reader::undriven);
        detached(py, move || reader.parse(&file.0, &*file.1).map(shared))
    }

    /// Each statement is a kind, the net that it is about, and its pins.
    #[staticmethod]
    fn build(py: Python, name: String, statements: Vec<(String, String, Vec<String>)>) -> PyResult<Self> {
        detached(py, move || {
            let mut builder = NetlistBuilder::new(&name);
            for (kind, net, pins) in statements {
                match (kind.as_str(), &pins[..]) {
                    ("input", []) => builder.input(&net),
                    ("output", []) => builder.output(&net),
                    ("flip-flop 0" | "flip-flop 1", [next]) => builder.flip_flop(&net, next, kind.ends_with('1')),
                    _ => builder.gate(&net, kind.parse::<GateKind>()?, pins),
                };
            }
            builder.build().map(shared)
        })
    }

    #[staticmethod]
    fn restore(py: Python, snapshot: PyBackedBytes) -> PyResult<Self> {
        detached(py, move || errprop::Netlist::from_bytes(&snapshot).map(shared))
    }

    fn snapshot(&self, py: Python) -> Vec<u8> {
        py.detach(|| self.0.to_bytes())
    }

    /// In that format, or else in the one that the path's extension names, and what the format cannot hold.
    fn text(&self, py: Python, format: Option<&str>, path: PathBuf) -> PyResult<(Vec<u8>, Vec<String>)> {
        let Some(format) = format.map(word).transpose()?.or_else(|| Format::of_netlist_path(&path)) else {
            return Err(raised(Error::options(
                "end the name in .bench, .blif, .v, .aig, .json or .dot, or give a format",
            )));
        };
        let mut text = Vec::new();
        py.detach(|| errprop::write(&self.0, format, &mut text)).map_err(raised)?;
        Ok((text, format.losses(&self.0).into_iter().map(|loss| loss.message).collect()))
    }

    fn name(&self) -> &str {
        self.0.name()
    }

    fn source_line(&self, name: &str) -> Option<(&str, usize)> {
        self.0.source_line(name).map(|own| (own.file, own.line))
    }

    fn further_files(&self) -> Vec<PathBuf> {
        self.0.further_files().to_vec()
    }

    fn warnings(&self) -> Vec<String> {
        self.0.warnings().iter().map(|warning| warning.advised(super::argument)).collect()
    }

    fn inputs(&self) -> Vec<&str> {
        self.0.inputs().collect()
    }

    fn outputs(&self) -> Vec<&str> {
        self.0.outputs().collect()
    }

    fn gates(&self) -> Vec<&str> {
        self.0.gates().collect()
    }

    fn flip_flops(&self) -> Vec<&str> {
        self.0.flip_flop_names().collect()
    }

    /// The texts, levels, flags and the ends of the edges in a row.
    fn arrays(&self) -> Arrays<'_> {
        let errprop::GraphArrays { names, types, cells, levels, is_site, is_output, edges, is_inverted, .. } =
            self.0.arrays();
        ([names, types, cells], levels, [is_site, is_output, is_inverted], edges.into_flattened())
    }

    fn summary(&self) -> Vec<(&'static str, usize)> {
        let errprop::Summary { inputs, outputs, flip_flops, gates, depth, stems, .. } = self.0.summary();
        let names = ["inputs", "outputs", "flip_flops", "gates", "depth", "stems"];
        names.into_iter().zip([inputs, outputs, flip_flops, gates, depth, stems]).collect()
    }
}
