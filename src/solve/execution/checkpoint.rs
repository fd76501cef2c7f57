//! A folder of finished shards. It is a stored format, which docs/clusters.md lays down.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::path::{Path, PathBuf};

use serde::Deserialize;
use serde_json::{Map, Value, json};

use super::digest;
use super::json::canonical;
use crate::error::{Error, ErrorKind, Result};
use crate::files;
use crate::workload::{Moment, NamedClock, Reset};

const FORMAT: &str = "errprop checkpoint";
const MANIFEST: &str = "campaign.json";

/// What a checkpoint knows its call by.
pub(crate) struct Manifest {
    pub analysis: &'static str,
    /// Each analysis has its own.
    pub version: u32,
    /// The netlists or trees, as bytes.
    pub models: Vec<Vec<u8>>,
    pub settings: Map<String, Value>,
    /// What a setting stands for where a stored manifest has null for it.
    pub implied: Map<String, Value>,
}

/// The second line of a shard.
#[derive(Deserialize)]
struct Header {
    campaign: String,
    job: String,
    start: u64,
    stop: u64,
}

/// Nothing is written before the first shard, so a call with a mistake in it does not claim the folder.
pub(super) struct Checkpoint {
    folder: PathBuf,
    manifest: Value,
    /// The digest of the manifest, which each shard repeats.
    campaign: String,
    /// The file of each shard, by its job, its start, and its stop from the highest down.
    shards: BTreeMap<String, BTreeMap<(u64, std::cmp::Reverse<u64>), PathBuf>>,
}

impl Checkpoint {
    pub fn open(folder: &Path, Manifest { analysis, version, models, settings, implied }: Manifest) -> Result<Self> {
        if folder.as_os_str().is_empty() {
            return Err(Error::options("a checkpoint must name a folder"));
        }
        if folder.is_file() {
            return Err(Error::io(
                folder,
                &std::io::Error::new(std::io::ErrorKind::AlreadyExists, "it is a file, and a checkpoint is a folder"),
            ));
        }
        let failed = |cause| Error::io(folder, &cause);
        std::fs::create_dir_all(folder).map_err(failed)?;
        let models = Vec::from_iter(models.iter().map(|model| digest(model)));
        let manifest =
            json!({"format": FORMAT, "version": version, "analysis": analysis, "models": models, "settings": settings});
        let mut own =
            Checkpoint { folder: folder.to_owned(), manifest, campaign: String::new(), shards: BTreeMap::new() };
        if folder.join(MANIFEST).exists() {
            // It may spell the same settings otherwise, and its shards have its digest.
            own.manifest = own.stored_manifest(&implied)?;
        }
        own.campaign = digest(canonical(&own.manifest).as_bytes());
        for entry in folder.read_dir().map_err(failed)? {
            let path = entry.map_err(failed)?.path();
            if path.extension().is_some_and(|extension| extension == "shard")
                && let Some((Header { job, start, stop, .. }, _)) = own.read(&path)?
            {
                own.shards.entry(job).or_default().insert((start, std::cmp::Reverse(stop)), path);
            }
        }
        Ok(own)
    }

    fn refusal(&self, cause: impl std::fmt::Display) -> Error {
        Error::new(ErrorKind::Checkpoint, format!("the checkpoint {} {cause}", self.folder.display()))
    }

    /// The one in the folder, if it is of the same call.
    fn stored_manifest(&self, implied: &Map<String, Value>) -> Result<Value> {
        let stored: Value = serde_json::from_slice(&files::load(&self.folder.join(MANIFEST))?).unwrap_or_default();
        let differs = |key: &str| stored[key] != self.manifest[key];
        let is_alike = stored["analysis"].is_null() || !differs("analysis");
        if stored["version"].is_u64()
            && stored["format"].is_string()
            && (differs("format") || (is_alike && differs("version")))
        {
            return Err(self.refusal(format!("has format version {}, which needs a newer errprop", stored["version"])));
        }
        let (Some(analysis), Some(theirs), Some(ours), false) = (
            stored["analysis"].as_str(),
            stored["settings"].as_object(),
            self.manifest["settings"].as_object(),
            differs("format"),
        ) else {
            return Err(
                self.refusal(format!("has a {MANIFEST} that is damaged or not errprop's; the shards serve without it"))
            );
        };
        if differs("analysis") {
            let wanted = self.manifest["analysis"].as_str().unwrap_or_default();
            return Err(self.refusal(format!("was made by {analysis}, not by {wanted}; use another folder")));
        }
        if differs("models") {
            return Err(self.refusal("is of another netlist or tree; use another folder"));
        }
        let change = |name: &String| {
            let [before, now] = [theirs, ours].map(|settings| {
                meaning(name, settings.get(name).filter(|value| !value.is_null()).or(implied.get(name)))
            });
            let values = format!("={}, not {}", canonical(&before), canonical(&now));
            (before != now).then(|| format!("{name}{}", if values.len() > 80 { "" } else { &values }))
        };
        match Vec::from_iter(BTreeSet::from_iter(theirs.keys().chain(ours.keys())).into_iter().filter_map(change)) {
            changes if changes.is_empty() => Ok(stored),
            changes => Err(self.refusal(format!("was made with other settings: {}", changes.join("; ")))),
        }
    }

    /// The header and the result, or nothing if the shard is not whole.
    fn read(&self, path: &Path) -> Result<Option<(Header, Vec<u8>)>> {
        let contents = files::load(path)?;
        let mut lines = contents.splitn(3, |&byte| byte == b'\n');
        let (Some(checksum), Some(header), Some(result)) = (lines.next(), lines.next(), lines.next()) else {
            return Ok(None);
        };
        let is_whole = |_: &Header| checksum == digest(&contents[checksum.len() + 1..]).as_bytes();
        match serde_json::from_slice(header).ok().filter(is_whole) {
            Some(Header { campaign, .. }) if campaign != self.campaign => {
                let name = path.file_name().unwrap_or_default().display();
                Err(self
                    .refusal(format!("holds {name}, a shard of another netlist or other settings; remove that file")))
            }
            header => Ok(header.map(|header| (header, result.to_vec()))),
        }
    }

    /// Stored shards within the range that do not overlap, in order.
    pub fn finished(&self, job: &str, range: &Range<u64>) -> Vec<Range<u64>> {
        let mut chosen: Vec<Range<u64>> = Vec::new();
        for &(start, std::cmp::Reverse(stop)) in self.shards.get(job).into_iter().flat_map(BTreeMap::keys) {
            if start >= chosen.last().map_or(range.start, |last| last.end) && stop <= range.end {
                chosen.push(start..stop);
            }
        }
        chosen
    }

    pub fn load(&self, job: &str, shard: &Range<u64>) -> Result<Vec<u8>> {
        let path = &self.shards[job][&(shard.start, std::cmp::Reverse(shard.end))];
        let changed = || self.refusal(format!("had {} changed during this run; run again", path.display()));
        self.read(path)?.map(|(_, result)| result).ok_or_else(changed)
    }

    pub fn store(&mut self, job: &str, Range { start, end: stop }: Range<u64>, result: &[u8]) -> Result<()> {
        let write = |path: &Path, contents: &[u8]| {
            files::replace(path, |out| out.write_all(contents)).map_err(|cause| Error::io(path, &cause))
        };
        if !self.folder.join(MANIFEST).exists() {
            write(&self.folder.join(MANIFEST), format!("{:#}\n", self.manifest).as_bytes())?;
        }
        let header = canonical(&json!({"campaign": self.campaign, "job": job, "start": start, "stop": stop}));
        let rest = [header.as_bytes(), b"\n", result].concat();
        let path = self.folder.join(format!("{}-{start}-{stop}.shard", &job[..16]));
        write(&path, &[digest(&rest).as_bytes(), b"\n", &rest].concat())?;
        self.shards.entry(job.to_owned()).or_default().insert((start, std::cmp::Reverse(stop)), path);
        Ok(())
    }
}

/// A setting in a form that does not depend on how its user spelled or ordered it.
fn meaning(name: &str, value: Option<&Value>) -> Value {
    fn respelled<T: std::str::FromStr + ToString>(value: &Value) -> Value {
        value
            .as_str()
            .and_then(|text| text.parse::<T>().ok())
            .map_or_else(|| value.clone(), |own| own.to_string().into())
    }
    let sorted = |mut items: Vec<Value>| {
        items.sort_by_cached_key(Value::to_string);
        Value::Array(items)
    };
    match (name, value.unwrap_or(&Value::Null)) {
        ("start" | "stop", moment) => respelled::<Moment>(moment),
        ("clock", Value::Array(clocks)) => clocks.iter().map(respelled::<NamedClock>).collect(),
        ("reset", Value::Array(resets)) => sorted(resets.iter().map(respelled::<Reset>).collect()),
        ("input_probs" | "rates" | "sites", Value::Array(items)) => sorted(items.clone()),
        (_, value) => value.clone(),
    }
}
