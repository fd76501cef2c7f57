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

#[test]
fn a_name_that_ends_in_gz_is_packed() {
    let folder = tempfile::tempdir().unwrap();
    let packed = folder.path().join("rows.csv.gz");
    run(&["predict", "circuits/c17.bench", "-o", packed.to_str().unwrap()]).success();
    let unpacked = std::io::read_to_string(flate2::read::GzDecoder::new(std::fs::File::open(packed).unwrap())).unwrap();
    assert_eq!(unpacked, run(&["predict", "circuits/c17.bench", "--format", "csv"]).success());
}

#[test]
fn a_read_only_file_is_kept() {
    let file = tempfile::NamedTempFile::with_suffix(".csv").unwrap();
    let mut permissions = file.path().metadata().unwrap().permissions();
    permissions.set_readonly(true);
    std::fs::set_permissions(file.path(), permissions).unwrap();
    run(&["predict", "circuits/c17.bench", "-o", file.path().to_str().unwrap()]).assert_fails(1, "read-only");
    assert_eq!(file.path().metadata().unwrap().len(), 0);
}

#[cfg(target_os = "linux")]
#[test]
fn a_run_that_is_killed_while_it_writes_leaves_no_file() {
    let folder = tempfile::tempdir().unwrap();
    let mut inject = crate::support::command();
    let mut child = inject
        .args(["inject", "circuits/c17.bench", "--vectors", "5e6", "-o"])
        .arg(folder.path().join("log.csv"))
        .spawn()
        .unwrap();
    let is_writing = |id: u32| {
        let mut open = std::fs::read_dir(format!("/proc/{id}/fd")).unwrap().flatten().map(|entry| entry.path());
        open.any(|file| {
            file.read_link().is_ok_and(|target| target.starts_with(&folder))
                && file.metadata().is_ok_and(|own| own.len() > 0)
        })
    };
    while !is_writing(child.id()) {
        assert!(child.try_wait().unwrap().is_none(), "it ended before it was seen to write");
        std::thread::sleep(std::time::Duration::from_millis(2));
    }
    child.kill().unwrap();
    child.wait().unwrap();
    assert_eq!(folder.path().read_dir().unwrap().count(), 0);
}

#[test]
fn control_characters_in_names_are_spelled_out() {
    let netlist = "INPUT(a)\nOUTPUT(y\u{9b}2J\u{7f}©)\ny\u{9b}2J\u{7f}© = NOT(a)\n".as_bytes();
    let mistake = crate::support::run_with_input(&["predict", "-", "--fault", "y\u{9b}2K\u{7f}©"], netlist).stderr;
    assert!(mistake.contains(r"y\u{9b}2J\u{7f}©"), "{mistake}");
    let table = crate::support::run_with_input(&["predict", "-", "--group-by", "bus"], netlist).success();
    assert!(!table.contains(['\u{7f}', '\u{9b}']));
}

#[test]
fn the_wide_table_has_the_figures_of_the_long_one() {
    let flags = ["accuracy", "circuits/c17.bench", "circuits/74182.bench", "--faults", "1,2"];
    let wide = run(&[&flags[..], &["--wide", "--format", "markdown"]].concat()).success();
    let tables: Vec<&str> = wide.split("Errors of the models with ").skip(1).collect();
    assert!(tables[1].starts_with("2 stuck gates, relative to the true FNR. Exact reference: c17, 74182."));
    for row in crate::support::csv(&flags) {
        let lines = Vec::from_iter(
            tables[usize::from(row["faults"] == "2")]
                .lines()
                .map(|line| Vec::from_iter(line.split('|').map(str::trim))),
        );
        let column = lines[2].iter().position(|&heading| heading == format!("{} max", row["model"])).unwrap();
        let is_own = |cells: &&Vec<&str>| {
            cells.len() > 2 && cells[1] == row["circuit"] && cells[2].replace('\\', "") == row["output"]
        };
        assert_eq!(lines.iter().find(is_own).unwrap()[column], format!("{:.4}", crate::support::number(&row, "max")));
    }
    let latex = run(&[&flags[..], &["--wide", "--format", "latex"]].concat()).success();
    assert_eq!(latex.matches(r"\multicolumn{4}").count(), 3 + 4);
}
