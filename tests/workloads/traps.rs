//! Small designs and waveforms that are easily misread, each with its answer.

use crate::support::{Record, command, number, records, shared, shared_table};

fn outcome(row: &Record) -> Result<(), String> {
    let mut run = command();
    run.current_dir(shared("data/traps")).args(["predict", &row["file"], "--format", "csv"]);
    if !row["flags"].contains("--fault-model") {
        run.args(["--fault-model", "flip"]);
    }
    // The table takes a reset for a coin, and unknown values for 0.
    let unless_given = ["--reset none", "--initial 0", "--unknown 0"].map(|flag| flag.split_once(' ').unwrap());
    for (flag, value) in unless_given.into_iter().filter(|(flag, _)| !row["flags"].contains(flag)) {
        run.args([flag, value]);
    }
    let output = run.args(row["flags"].split_whitespace()).output().unwrap();
    let printed = records(&String::from_utf8_lossy(&output.stdout), b',');
    let found = printed.iter().find(|found| found["gate"] == row["gate"]);
    match (found, output.status.code()) {
        (None, Some(1)) if row["gate"] == "refuse" => Ok(()),
        (Some(found), _) if found["method"] == "exact" && number(found, "epp") == number(row, "epp") => Ok(()),
        _ => Err(format!("{} {}: {found:?} {}", row["file"], row["flags"], String::from_utf8_lossy(&output.stderr))),
    }
}

pub fn every_row_holds() {
    let rows = shared_table("data/traps/expected.tsv");
    let failures: Vec<String> = rows.iter().filter_map(|row| outcome(row).err()).collect();
    assert!(!rows.is_empty() && failures.is_empty(), "{}", failures.join("\n"));
}
