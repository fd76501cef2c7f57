//! A fault tree as bytes, for pickles. Users keep these, so the format has a version.
//!
//! Version 1 is the snapshot of gates and probabilities. Version 2 is [postcard](https://docs.rs/postcard)'s
//! encoding of the version and a record below. A model is stored as its text, which is the one form of laws
//! and event trees that will not change. A change to the records needs a new version, and a reader of the old one.

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::netlist::TypeId;
use crate::netlist::snapshot::{NetlistRecord, PLAIN, decode, encode};
use crate::source::Source;
use crate::tree::FaultTree;
use crate::tree::formats::build;
use crate::tree::model::risk::Text;

const VERSION: u32 = 2;

#[derive(Serialize, Deserialize)]
enum Record {
    /// The snapshot, with its own version, of a tree that was not read from files.
    Gates(Vec<u8>),
    Model(ModelRecord),
}

#[derive(Serialize, Deserialize)]
struct ModelRecord {
    /// Each file's name and text. The first `given` of them are the user's, and the others are included.
    files: Vec<(String, String)>,
    given: u32,
    /// The file and offset of each include, and the file that it names.
    includes: Vec<((u32, u32), u32)>,
    mission_time: f64,
    /// The events that were given another probability, by name.
    changes: Vec<(String, f64)>,
}

#[derive(Serialize, Deserialize)]
struct TreeRecord {
    netlist: NetlistRecord,
    probabilities: Vec<f64>,
    /// Types that mean "at least this many".
    thresholds: Vec<(u32, u32)>,
}

impl FaultTree {
    /// The tree as bytes that this and every later version can [read](Self::from_bytes).
    pub fn to_bytes(&self) -> Vec<u8> {
        let (model, text) = (&self.model, &self.model.text);
        let record = match text.files.is_empty() {
            true => Record::Gates(self.snapshot(self.netlist.name())),
            false => Record::Model(ModelRecord {
                files: text.files.iter().map(|file| (file.name.clone(), file.contents.clone())).collect(),
                given: text.given as u32,
                includes: text.includes.clone().into_iter().collect(),
                mission_time: model.expressions.hours(),
                changes: model
                    .changes
                    .iter()
                    .map(|(&event, &value)| (self.event_name(event).to_owned(), value))
                    .collect(),
            }),
        };
        postcard::to_stdvec(&(VERSION, record)).expect("all lengths are known")
    }

    /// The tree that [`to_bytes`](Self::to_bytes) wrote.
    pub fn from_bytes(bytes: &[u8]) -> Result<FaultTree> {
        let Ok((VERSION, rest)) = postcard::take_from_bytes::<u32>(bytes) else { return FaultTree::restore(bytes) };
        let tree = match postcard::from_bytes(rest) {
            Ok(Record::Gates(snapshot)) => return FaultTree::restore(&snapshot),
            Ok(Record::Model(record)) => record.build(),
            Err(_) => None,
        };
        tree.ok_or_else(|| Error::input("the stored tree is damaged"))
    }

    /// Bytes that tell it from any tree of other gates or probabilities. A checkpoint knows its tree by them.
    pub(crate) fn fingerprint(&self) -> Vec<u8> {
        self.snapshot("")
    }

    /// Version 1: only the gates and the probabilities.
    fn snapshot(&self, name: &str) -> Vec<u8> {
        let mut thresholds: Vec<(u32, u32)> = self.thresholds.iter().map(|(id, &least)| (id.0, least)).collect();
        thresholds.sort_unstable();
        let (netlist, probabilities) = (NetlistRecord::of(&self.netlist), self.probabilities.clone());
        encode(PLAIN, name, &TreeRecord { netlist, probabilities, thresholds })
    }

    fn restore(bytes: &[u8]) -> Result<FaultTree> {
        decode(PLAIN, bytes, |TreeRecord { netlist, probabilities, thresholds }, name| {
            let netlist = netlist.build(name).filter(|netlist| netlist.scan_inputs().len() == probabilities.len())?;
            let thresholds = thresholds.into_iter().map(|(id, least)| (TypeId(id), least)).collect();
            Some(FaultTree::fixed(netlist, probabilities, thresholds))
        })
    }
}

impl ModelRecord {
    fn build(self) -> Option<FaultTree> {
        let count = self.files.len() as u32;
        let has_its_files = self.given <= count && self.includes.iter().all(|&(_, file)| file < count);
        if !(has_its_files && self.mission_time >= 0.0 && self.mission_time.is_finite()) {
            return None;
        }
        let sources = self.files.into_iter().zip(0..).map(|((name, text), index)| Source { name, text, index });
        let text =
            Text { files: Vec::new(), given: self.given as usize, includes: self.includes.into_iter().collect() };
        let tree = build(sources.collect(), text, self.mission_time).ok()?;
        tree.with_probabilities(&self.changes).ok()
    }
}
