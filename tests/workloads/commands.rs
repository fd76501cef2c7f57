//! The flags for workloads, on a design that is small enough to follow by hand.

use std::fs;

use crate::support::{Outcome, command, number, records};

/// `y` is `d` from two cycles before, and `valid` is `go`.
const PIPE: &str = "
module stage (input clk, input d, output q);
  reg r;
  wire leaf;
  buf tree (leaf, clk);
  always @(posedge leaf) r <= d;
  buf (q, r);
endmodule
module pipe (input clk, input rst, input go, input d, output y, output valid);
  wire kept, between;
  and (kept, d, ~rst);
  stage u1 (clk, kept, between);
  stage u2 (clk, between, y);
  buf (valid, go);
endmodule";

/// Runs a command on the design, and returns its outcome and the file `out.vcd` if it wrote one.
fn on_pipe(name: &str, flags: &str) -> (Outcome, String) {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("pipe.v"), PIPE).unwrap();
    fs::write(folder.path().join("trace.csv"), format!("rst,go,d\n{}", "0,1,1\n0,0,0\n".repeat(4))).unwrap();
    let flags = flags.split(' ').map(|flag| flag.replace('~', " "));
    let output = command().current_dir(&folder).args([name, "pipe.v"]).args(flags).output().unwrap();
    let [stdout, stderr] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    let written = fs::read_to_string(folder.path().join("out.vcd")).unwrap_or_default();
    (Outcome { status: output.status.code().unwrap(), stdout, stderr }, written)
}

fn printed(name: &str, flags: &str) -> String {
    on_pipe(name, flags).0.success()
}

pub fn a_result_says_what_it_assumed() {
    let assumption = "flip-flops without an initial value start at 1: 2 of 2";
    let flags = "--cycles 2 --warm-up 2 --initial 1 --format";
    assert!(printed("predict", &format!("{flags} table")).contains(&format!("\nAssumed: {assumption}\n")));
    assert!(
        printed("harden", &format!("--target 1 {flags} json"))
            .contains(&format!("\"assumptions\": [\"{assumption}\"]"))
    );
    let told = on_pipe("predict", &format!("{flags} csv")).0.stderr;
    assert!(
        told.contains(assumption) && told.contains("`rst` is named like a reset") && told.contains("--reset"),
        "{told}"
    );
    assert!(!on_pipe("predict", &format!("{flags} csv --reset rst=1")).0.stderr.contains("warning"));
}

pub fn a_clock_buffer_is_not_proved_harmless() {
    let summary = printed("predict", "--all");
    assert!(summary.contains("\n2 feed only clock pins") && !summary.contains("proved"), "{summary}");
}

pub fn sites_are_chosen_and_grouped_by_module() {
    let rows = |flags: &str| records(&printed("predict", &format!("{flags} --format csv")), b',');
    let column = |flags: &str, name: &str| Vec::from_iter(rows(flags).iter().map(|row| row[name].clone()));
    assert_eq!(column("--only u1", "gate"), column("--only u1/* --exclude u2", "gate"));
    assert_eq!(column("--only u1", "gate").len(), 2);
    assert_eq!(column("--only u2/tree", "gate"), column("--only u2*leaf", "gate"));
    // An upset of the second stage shows at once, while `go` holds. One of the first needs another cycle.
    let upsets =
        "--sites flip-flops --fault-model flip --cycles 1 --warm-up 2 --observe y~when~valid --group-by module";
    let shares = Vec::from_iter(
        rows(upsets).iter().map(|row| (row["group"].clone(), number(row, "mean"), number(row, "share"))),
    );
    assert_eq!(shares, [("u1".to_owned(), 0.0, 0.0), ("u2".to_owned(), 0.5, 1.0)]);
}

pub fn one_upset_is_followed() {
    let (outcome, waveform) = on_pipe("explain", "kept --patterns trace.csv --cycles 5 --at 2 -o out.vcd");
    let story = outcome.success();
    assert!(story.contains("kept flips in cycle 2: `y` is the first wrong output, in cycle 4"), "{story}");
    assert!(story.contains("It died at the end of cycle 4"), "{story}");
    let code = waveform.lines().find(|line| line.contains("wrong_output")).unwrap().split(' ').nth(3).unwrap();
    assert!(
        waveform.contains(&format!("#40\nb1 {code}\n")) && waveform.contains(&format!("#50\nb0 {code}\n")),
        "{waveform}"
    );

    let log = printed("inject", "--fault kept=flip --patterns trace.csv --cycles 6 --start 2 --pass-fail");
    let verdicts = Vec::from_iter(records(&log, b',').iter().map(|row| row["y"] == "fail"));
    assert_eq!(verdicts, [false, false, false, false, true, false]);
}

pub fn mistakes_say_what_was_found_and_wanted() {
    for (flags, status, message) in [
        ("--observe vaild", 1, "`vaild` matches no output or net; did you mean `valid`?"),
        ("--observe y~when~go~&", 2, "is no condition"),
        ("--observe y~when~go --method deterministic", 2, "cannot honour a condition"),
        ("--ignore kept", 1, "it is no output"),
        ("--ignore *", 2, "also ignored"),
        ("--only u3/*", 1, "matches no net, instance or module"),
        ("--patterns trace.csv --cycles 7", 1, "the trace has 8 cycles, fewer than the 2 of warm-up and 7 observed"),
        ("--patterns trace.csv --cycles 1 --start 8", 1, "the patterns have 8"),
        ("--patterns trace.csv --cycles 1 --start 1us", 2, "needs a waveform"),
        ("--cycles 1 --reset clk=1", 2, "must be an input that is no clock"),
        ("--initial 1", 2, "only over cycles"),
    ] {
        on_pipe("predict", flags).0.assert_fails(status, message);
    }
}

pub fn several_fault_models_share_a_table() {
    let rows = |models: &str| records(&printed("predict", &format!("--fault-model {models} --format csv")), b',');
    let tagged = |model: &'static str| {
        rows(model).into_iter().map(move |row| row.into_iter().chain([("fault_model".into(), model.into())]).collect())
    };
    assert_eq!(rows("sa0,sa1"), Vec::from_iter(tagged("sa0").chain(tagged("sa1"))));
}
