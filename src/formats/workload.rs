//! A file of patterns: a table or a waveform, told apart by how it starts.

use std::fs::File;
use std::io::{BufReader, Cursor, Read, Seek, SeekFrom};
use std::path::Path;

use flate2::read::MultiGzDecoder;

use super::log::stil;
use super::table::{inputs::Inputs, patterns};
use super::waveform::{self, Purpose, Request, fst, vcd};
use crate::error::{Error, Remedy, Result};
use crate::netlist::Netlist;
use crate::source::limits::MAX_FILE_BYTES;
use crate::source::{Source, unpack};
use crate::workload::{Clocks, NamedClock, Patterns, Reset, Tie, Ties};

/// Enough to tell the kind of a file.
const HEAD_BYTES: u64 = 4096;

/// How a file of patterns becomes cycles. Start from the default and change fields.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Sampling {
    /// The scope of a waveform that is the design, as in `tb.dut`. By default, the one that matches best.
    pub scope: Option<String>,
    /// As in [`Conditions`](crate::Conditions). One may be a signal that only the waveform has.
    pub clocks: Vec<NamedClock>,
    /// As in [`Conditions`](crate::Conditions). A table needs no columns for them.
    pub resets: Vec<Reset>,
    /// As in [`Conditions`](crate::Conditions). Nor does it need any for these.
    pub ties: Vec<Tie>,
    /// Whether the cycles are run one after another, and not each by itself.
    pub is_trace: bool,
}

impl Sampling {
    /// Reads a table of patterns or a waveform. A waveform is streamed, so it may be larger than the memory.
    pub fn read(&self, path: impl AsRef<Path>, netlist: &Netlist) -> Result<Patterns> {
        let opened = File::open(&path).map_err(|cause| Error::io(path.as_ref(), &cause))?;
        read(opened, &self.request(&path.as_ref().display().to_string(), netlist), &self.ties)
    }

    /// The same from the contents of a file. `file_name` appears in errors.
    pub fn parse(&self, file_name: &str, contents: impl Into<Vec<u8>>, netlist: &Netlist) -> Result<Patterns> {
        read(Cursor::new(contents.into()), &self.request(file_name, netlist), &self.ties)
    }

    /// As [`read_input_probabilities`](crate::read_input_probabilities), with SAIF read in this scope.
    pub fn parse_probabilities(
        &self,
        file_name: &str,
        contents: Vec<u8>,
        netlist: &Netlist,
    ) -> Result<Vec<(String, f64)>> {
        super::table::probabilities::read_probabilities_in_scope(file_name, contents, netlist, self.scope.as_deref())
    }

    fn request<'a>(&'a self, file: &'a str, netlist: &'a Netlist) -> Request<'a> {
        let purpose = if self.is_trace { Purpose::Trace } else { Purpose::Vectors };
        Request { file, netlist, scope: self.scope.as_deref(), clocks: &self.clocks, resets: &self.resets, purpose }
    }
}

/// Reads input vectors for `netlist`: rows of 0 and 1, CSV with a header of input names, VCD or FST.
///
/// A waveform is sampled just before each main edge of the design's clock, or of `clock`. Without a clock each
/// time step is a vector. If it holds all flip-flops, they are columns too, and samples with an input at X or Z are
/// left out. Otherwise it is a trace, in which X and Z are 0. `file_name` appears in errors.
pub fn read_patterns(
    file_name: &str,
    contents: impl Into<Vec<u8>>,
    netlist: &Netlist,
    clock: Option<&str>,
) -> Result<Patterns> {
    let clocks: Vec<NamedClock> = clock.into_iter().map(NamedClock::new).collect();
    let request =
        Request { file: file_name, netlist, scope: None, clocks: &clocks, resets: &[], purpose: Purpose::Unstated };
    read(Cursor::new(contents.into()), &request, &[])
}

fn read(mut input: impl Read + Seek, request: &Request, ties: &[Tie]) -> Result<Patterns> {
    let file = request.file;
    let failed = |cause| waveform::unreadable(file, &cause);
    let mut head = Vec::new();
    input.by_ref().take(HEAD_BYTES).read_to_end(&mut head).map_err(failed)?;
    // A pipe cannot be rewound, and is then read whole.
    if fst::is_fst(&head) && input.rewind().is_ok() {
        return fst::read(BufReader::new(input), request);
    }
    let is_packed = head.starts_with(&[0x1f, 0x8b]);
    let is_vcd = vcd::is_vcd(&if is_packed { unpacked_start(&head) } else { head.clone() });
    // Only a VCD is streamed. Any other file that is too large is refused before it is read.
    if !is_vcd && let Ok(length) = input.seek(SeekFrom::End(0)) {
        crate::source::check_length(file, length)?;
        input.seek(SeekFrom::Start(head.len() as u64)).map_err(failed)?;
    }
    let mut whole = Cursor::new(head).chain(input);
    match (is_vcd, is_packed) {
        (true, true) => return vcd::read(&mut MultiGzDecoder::new(whole), request),
        (true, false) => return vcd::read(&mut whole, request),
        (false, _) => {}
    }
    let mut contents = Vec::new();
    whole.take(MAX_FILE_BYTES as u64).read_to_end(&mut contents).map_err(failed)?;
    let contents = unpack(file, contents)?;
    if fst::is_fst(&contents) {
        return fst::read(Cursor::new(contents), request);
    }
    read_text(&Source::decode(file, contents)?, request, ties)
}

fn unpacked_start(head: &[u8]) -> Vec<u8> {
    let mut start = Vec::new();
    // The head ends early, and what came out until then is enough.
    _ = MultiGzDecoder::new(head).take(HEAD_BYTES).read_to_end(&mut start);
    start
}

fn read_text(source: &Source, request: &Request, ties: &[Tie]) -> Result<Patterns> {
    // A waveform that an editor saved in another encoding.
    if vcd::is_vcd(source.text.as_bytes()) {
        return vcd::read(&mut source.text.as_bytes(), request);
    }
    if stil::is_stil(source) && request.purpose == Purpose::Trace {
        let cause = "each of STIL's patterns loads its own state, so they are no trace; `coverage` grades them";
        return Err(source.error_at(0, cause));
    } else if stil::is_stil(source) {
        return stil::patterns(source, request.netlist);
    }
    if request.scope.is_some() {
        let cause = format!("{} is a table, and only a waveform has scopes", request.file);
        return Err(Error::options(cause).or(Remedy::LeaveOut("scope")));
    }
    let (netlist, mut inputs) = (request.netlist, Inputs::of(request.netlist));
    inputs.ties = Ties::new(netlist, ties)?;
    if request.purpose == Purpose::Trace {
        // What gates a clock matters now, and must not be taken as 0 for want of a column.
        let (matters, clocks) = (netlist.live_in_time(), Clocks::find(netlist, request.clocks)?);
        for (is_needed, &node) in inputs.is_needed.iter_mut().zip(netlist.primary_inputs()) {
            let is_reset = request.resets.iter().any(|reset| netlist.find(&reset.net) == Some(node));
            *is_needed = matters[node.index()] && clocks.position(node).is_none() && !is_reset;
        }
    }
    patterns::read(source, &inputs)
}
