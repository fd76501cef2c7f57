//! The public circuits and their reference values.

use std::fs;

use crate::support::{csv, records, shared, shared_table};

pub const ISCAS85: [&str; 11] =
    ["c17", "c432", "c499", "c880", "c1355", "c1908", "c2670", "c3540", "c5315", "c6288", "c7552"];

/// The collapsed and the redundant faults are those of the literature, and the top-up detects all others.
pub fn is_settled(name: &str) {
    let (netlist, folder) = (shared(&format!("data/iscas85/{name}.bench")), tempfile::tempdir().unwrap());
    let top_up = folder.path().join("more.csv").display().to_string();
    if let Some(expected) = shared_table("expected/coverage.tsv").iter().find(|row| row["circuit"] == name) {
        let rows = csv(&["coverage", &netlist, "--collapse", "--vectors", "1000"]);
        let redundant = rows.iter().filter(|row| row["class"] == "redundant").count();
        assert_eq!(
            [rows.len(), redundant].map(|count| count.to_string()),
            [&*expected["collapsed"], &expected["redundant"]]
        );
    }
    let before = csv(&["coverage", &netlist, "--vectors", "1", "--top-up", &top_up]);
    let after = csv(&["coverage", &netlist, "--patterns", &top_up, "--budget", "0"]);
    assert_eq!(before.len(), after.len());
    for (before, after) in before.iter().zip(&after).filter(|(before, _)| before["class"] != "detected") {
        assert_eq!(before["class"] == "undetected", after["class"] == "detected", "{before:?}");
    }
}

pub fn the_cpu_has_the_expected_verdicts() {
    let [netlist, trace, faults, flags, expected] =
        ["netlist.v.gz", "trace.fst", "faults.csv", "flags.txt", "expected.csv"]
            .map(|name| shared(&format!("data/cpu/{name}")));
    let [flags, expected] = [flags, expected].map(|path| fs::read_to_string(path).unwrap());
    let command = ["campaign", &netlist, "--patterns", &trace, "--faults", &faults, "--initial", "0", "--unknown", "0"];
    let (rows, expected) = (csv(&Vec::from_iter(command.into_iter().chain(flags.lines()))), records(&expected, b','));
    assert_eq!(rows.len(), expected.len());
    for (row, mut expected) in rows.into_iter().zip(expected) {
        if row["class"] == "safe" && ["latent", "unobserved"].contains(&&*expected["class"]) {
            expected.insert("class".into(), "safe".into());
        }
        expected.insert("unknown".into(), String::new());
        expected.insert("alarm".into(), if expected["first_alarm"].is_empty() { "" } else { "trap" }.into());
        assert_eq!(row, expected);
    }
}
