//! Finding and reading the files that a command names.

use std::path::{Path, PathBuf};

use serde_json::Value;

use errprop::files::{load, load_opened};
use errprop::{Error, Result};
use errprop::{Format, Quantity, Reader, SiteValues, read_site_values};
use errprop::{Netlist, Undriven};

/// How to read a netlist.
#[derive(clap::Args)]
#[command(next_help_heading = "Input")]
pub(super) struct Input {
    /// The netlist's format: bench, blif, verilog, aiger, json, isc or dxc [default: by content, then extension]
    #[arg(long, value_name = "FORMAT")]
    from: Option<Format>,
    /// A Liberty file with the functions of the library cells; may be repeated
    #[arg(long, value_name = "FILE")]
    pub liberty: Vec<PathBuf>,
    /// The top module or model
    #[arg(long, value_name = "NAME")]
    module: Option<String>,
    /// A further Verilog or BLIF file of the same design; may be repeated
    #[arg(long, value_name = "FILE")]
    include: Vec<PathBuf>,
    /// A folder in which Verilog's `include looks; may be repeated
    #[arg(short = 'I', long, value_name = "FOLDER")]
    include_dir: Vec<PathBuf>,
    /// Define a Verilog macro, as NAME or NAME=TEXT; may be repeated
    #[arg(long, value_name = "MACRO")]
    define: Vec<String>,
    /// Set a parameter of the top module; may be repeated
    #[arg(long, value_name = "NAME=VALUE")]
    parameter: Vec<String>,
    /// A simulator's list of source files, +incdir+ and +define+; may be repeated
    #[arg(short = 'f', long, value_name = "FILELIST")]
    file_list: Vec<PathBuf>,
    /// Fill a memory from a $readmemh file or from raw bytes; may be repeated
    #[arg(long, value_name = "NAME=FILE", value_parser = memory_and_file)]
    load: Vec<(String, PathBuf)>,
    /// Cut these cells, modules or instances at their pins; may be repeated
    #[arg(long, value_name = "GLOB")]
    black_box: Vec<String>,
    /// Cut each combinational loop into an input and an output
    #[arg(long)]
    cut_loops: bool,
    /// What a net without a driver is, where it reaches an output or a flip-flop [default: an error]
    #[arg(long, value_name = "VALUE", value_parser = super::keyword::<Undriven>())]
    undriven: Option<Undriven>,
}

/// Lets a command that takes the files of one design go without any, beside `-f`.
pub(super) fn file_list_may_name_all(command: clap::Command) -> clap::Command {
    let has = |id: &str| command.get_arguments().any(|argument| argument.get_id() == id);
    if !has("files") || !has("file_list") || ["info", "accuracy"].contains(&command.get_name()) {
        return command;
    }
    command.mut_arg("files", |files| files.required(false).required_unless_present("file_list"))
}

fn memory_and_file(text: &str) -> std::result::Result<(String, PathBuf), &'static str> {
    text.split_once('=')
        .map(|(memory, file)| (memory.to_owned(), file.into()))
        .ok_or("give the memory's name, `=` and the file")
}

impl Input {
    /// Reads a netlist and prints its warnings.
    pub fn netlist(&self, path: &Path) -> Result<Netlist> {
        self.design(&[path])
    }

    /// As `netlist`, for a design in one or more files.
    pub fn design(&self, paths: &[impl AsRef<Path>]) -> Result<Netlist> {
        let mut reader = self.from.into_iter().fold(Reader::new(), Reader::format);
        reader = self.liberty.iter().fold(reader, Reader::liberty);
        reader = self.module.iter().fold(reader, Reader::module);
        reader = self.include_dir.iter().fold(reader, Reader::include_dir);
        reader = self.define.iter().fold(reader, Reader::define);
        reader = self.black_box.iter().fold(reader, Reader::black_box).cut_loops(self.cut_loops);
        reader = self.undriven.into_iter().fold(reader, Reader::undriven);
        reader = self.parameter.iter().fold(reader, Reader::parameter);
        reader = self.file_list.iter().fold(reader, Reader::file_list);
        reader = self.load.iter().fold(reader, |reader, (memory, file)| reader.load(memory, file));
        reader = self.include.iter().fold(paths.iter().skip(1).fold(reader, Reader::include), Reader::include);
        let netlist = match paths.first().map(|path| read(path.as_ref())).transpose()? {
            Some((name, contents)) => reader.parse(&name, contents)?,
            None => reader.read_listed()?,
        };
        super::destination::spare_further_inputs(netlist.further_files())?;
        super::warn(netlist.warnings());
        Ok(netlist)
    }

    /// A command's other settings, with the files and how they were read.
    pub fn settings(&self, files: &[PathBuf], mut settings: Value) -> Value {
        let folders = ("include_dir", &self.include_dir[..]);
        for (key, paths) in [("files", files), ("liberty", &self.liberty), ("include", &self.include), folders] {
            settings[key] = paths.iter().map(|path| path.to_string_lossy()).collect();
        }
        settings["from"] = self.from.map(|format| format.to_string()).into();
        settings["module"] = self.module.as_deref().into();
        settings["define"] = self.define.clone().into();
        let loads = self.load.iter().map(|(memory, file)| format!("{memory}={}", file.display())).collect();
        let lists = self.file_list.iter().map(|path| path.display().to_string()).collect();
        let of_rtl: [(_, Vec<String>); 3] =
            [("parameter", self.parameter.clone()), ("file_list", lists), ("load", loads)];
        of_rtl.into_iter().filter(|(_, given)| !given.is_empty()).for_each(|(key, given)| settings[key] = given.into());
        settings["black_box"] = self.black_box.clone().into();
        settings["cut_loops"] = self.cut_loops.into();
        settings["undriven"] = self.undriven.map(Undriven::name).into();
        settings
    }
}

/// A file's name for messages, and its contents. `-` is standard input.
pub(super) fn read(path: &Path) -> Result<(String, Vec<u8>)> {
    if path != "-" {
        return Ok((path.display().to_string(), load(path)?));
    }
    #[cfg(unix)]
    let handle = std::os::fd::AsFd::as_fd(&std::io::stdin()).try_clone_to_owned();
    #[cfg(windows)]
    let handle = std::os::windows::io::AsHandle::as_handle(&std::io::stdin()).try_clone_to_owned();
    let file = handle.map_err(|cause| Error::io(path, &cause))?.into();
    Ok(("stdin".to_owned(), load_opened(Path::new("stdin"), file)?))
}

/// The rates or costs in a file, if one is named.
pub(super) fn site_values(path: Option<&Path>, netlist: &Netlist, quantity: Quantity) -> Result<SiteValues> {
    let table = path.map(read).transpose()?;
    let values = table.map(|(name, contents)| read_site_values(&name, contents, netlist, quantity)).transpose()?;
    Ok(values.inspect(|values| super::warn(&values.warnings)).unwrap_or_default())
}

/// The files, with the netlists in each folder in its place.
pub(super) fn netlist_paths(paths: &[PathBuf]) -> Result<Vec<PathBuf>> {
    let inside = |path: &PathBuf| if path.is_dir() { errprop::netlists_in(path) } else { Ok(vec![path.clone()]) };
    Ok(paths.iter().map(inside).collect::<Result<Vec<_>>>()?.concat())
}
