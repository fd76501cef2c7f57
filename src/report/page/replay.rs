//! The calls that replay a fault of a campaign: `explain`, or for a fault of several sites, a campaign of that one.

use serde_json::json;

use super::Page;

/// The settings that choose the faults of a run, or what becomes of its result. No replay has them.
const OF_THE_WHOLE_RUN: &str = "fault_model sites only exclude injections faults burst upsets waive prove budget rates \
    costs confidence group_by checkpoint shard_faults out page svg format rows all threads";

/// How a campaign was called. All is spelled and quoted in the caller's language. Start from the default and change fields.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Replay {
    /// Whether the language is Python, and not a POSIX shell.
    pub is_python: bool,
    /// For a shell: the files of the design.
    pub files: Vec<String>,
    /// Each setting that was given, as its name in Python and its spelling: `group_by` and `--group-by bus`.
    pub settings: Vec<(String, String)>,
    /// With several tests: the setting that chooses each one alone.
    pub tests: Vec<String>,
}

impl Page {
    /// Lets the page of a campaign show how to replay each fault. The page adds the site, the model and the cycles.
    pub fn set_replay(&mut self, call: &Replay) {
        let is_left_out = |name: &str| {
            OF_THE_WHOLE_RUN.split(' ').any(|own| own == name) || (name == "patterns" && !call.tests.is_empty())
        };
        let kept = call.settings.iter().filter(|(name, _)| !is_left_out(name));
        // Without an end, explain takes no alarm, and its cycles are those that follow the fault.
        let has_end = call.settings.iter().any(|(name, _)| name == "done");
        let is_explained = |name: &str| name != "within" && (has_end || !["cycles", "alarm"].contains(&name));
        let explained = kept.clone().filter(|(name, _)| is_explained(name)).map(|(_, spelled)| spelled.clone());
        let replay = json!({
            "isPython": call.is_python,
            "files": call.files,
            "explain": Vec::from_iter(explained),
            "campaign": Vec::from_iter(kept.map(|(_, spelled)| spelled)),
            "tests": call.tests,
        });
        if self.data.contains_key("tests") {
            self.set("replay", replay);
        }
    }
}
