use std::process::Stdio;

use crate::support::{command, csv, number, run, run_with_input};

#[test]
fn a_failed_run_leaves_the_output_file_whole() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("epp.csv");
    let path = file.to_str().unwrap();
    assert_eq!(run(&["predict", "circuits/c17.bench", "-o", path]).success(), "");
    let written = std::fs::read_to_string(&file).unwrap();
    assert!(written.starts_with("gate,output,epp,fnr,lower,upper,method\n10,*,0.3125,0.6875,0.3125,0.3125,exact\n"));
    run(&["predict", "circuits/c17.bench", "--fault", "99", "-o", path]).assert_fails(1, "no gate `99`");
    assert_eq!(std::fs::read_to_string(&file).unwrap(), written);
    assert_eq!(folder.path().read_dir().unwrap().count(), 1);
}

#[test]
fn json_has_the_numbers_of_csv_and_the_settings() {
    let arguments = ["predict", "circuits/74181.bench", "--method", "monte-carlo", "--vectors", "1001", "--seed", "7"];
    let json: serde_json::Value =
        serde_json::from_str(&run(&[&arguments[..], &["--format", "json"]].concat()).success()).unwrap();
    assert_eq!(
        (&json["schema"], &json["settings"]["seed"], &json["settings"]["vectors"]),
        (&1.into(), &7.into(), &1001.into())
    );
    let rows = csv(&arguments);
    assert_eq!(json["rows"].as_array().unwrap().len(), rows.len());
    for (row, object) in rows.iter().zip(json["rows"].as_array().unwrap()) {
        ["epp", "fnr", "lower", "upper"]
            .iter()
            .for_each(|key| assert_eq!(object[key].as_f64(), Some(number(row, key))));
        let hits = number(row, "epp") * 2.0 * 1001.0;
        assert!((hits - hits.round()).abs() < 1e-9);
    }
}

#[test]
fn names_stay_text() {
    let netlist = b"INPUT(a)\nOUTPUT(@x\"_|%<b>)\n@x\"_|%<b> = NOT(a)\n";
    let print = |format| run_with_input(&["accuracy", "-", "--per-output", "--format", format], netlist).success();
    assert!(print("csv").contains("stdin,\"'@x\"\"_|%<b>\",1,"));
    assert!(print("markdown").contains("| @x\"\\_\\|%\\<b\\> |"));
    assert!(print("latex").contains("& @x\"\\_\\textbar{}\\%\\textless{}b\\textgreater{} &"));
}

#[test]
fn the_table_is_ranked_and_cut() {
    let table = run(&["predict", "circuits/c17.bench", "--rows", "2"]).success();
    let first_words: Vec<&str> = table.lines().take(4).filter_map(|line| line.split(' ').next()).collect();
    assert_eq!(first_words, ["gate", "22", "23", "..."]);
    assert!(table.contains("4 more rows") && table.contains("6 exact"));
}

#[test]
fn a_closed_pipe_ends_the_run_quietly() {
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let arguments = ["predict", "circuits/74181.bench", "--format", "csv"];
    let output = command().args(arguments).stdout(writer).stderr(Stdio::piped()).output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty());
}

#[test]
fn info_counts_the_netlists_of_a_folder() {
    let listing = run(&["info", "circuits", "--format", "csv"]).success();
    assert!(
        listing
            .starts_with("circuit,inputs,outputs,flip_flops,gates,depth,stems\n74L85,11,3,0,33,5,20\n74181,14,8,0,65,")
    );
    assert!(listing.ends_with("\nc17,5,2,0,6,3,3\n"));
}

#[test]
fn a_command_does_not_overwrite_its_input_or_fake_a_format() {
    let folder = tempfile::tempdir().unwrap();
    let (file, text) = (folder.path().join("wire.bench"), "INPUT(a)\nOUTPUT(a)\n");
    std::fs::write(&file, text).unwrap();
    let path = file.to_str().unwrap();
    run(&["predict", path, "-o", path]).assert_fails(2, "is an input");
    assert_eq!(std::fs::read_to_string(&file).unwrap(), text);
    run(&["predict", path, "-o", file.with_extension("xlsx").to_str().unwrap()]).assert_fails(2, ".csv");
}
