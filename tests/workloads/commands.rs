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
    fs::write(folder.path().join("old.vcd"), racing_dump(false)).unwrap();
    fs::write(folder.path().join("new.vcd"), racing_dump(true)).unwrap();
    for writer in ["Icarus", "VerilatedVcd"] {
        let state = "$scope module u1 $end $var reg 1 r r $end $upscope $end $upscope";
        let dump = racing_dump(false).replace("$upscope", state).replace("#0 ", "#0 0r ");
        fs::write(folder.path().join(writer).with_extension("vcd"), format!("$version {writer} $end\n{dump}")).unwrap();
    }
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
    assert!(printed("harden", &format!("--target 1 {flags} json")).contains(&format!("\"{assumption}\"]")));
    let told = on_pipe("predict", &format!("{flags} csv")).0.stderr;
    assert!(told.contains(assumption) && told.contains("the reset `rst=1` is asserted"), "{told}");
    assert!(!on_pipe("predict", &format!("{flags} csv --reset rst=1")).0.stderr.contains("warning"));
}

pub fn a_clock_buffer_is_not_proved_harmless() {
    let summary = printed("predict", "--all");
    assert!(summary.contains("; 2 unknown") && !summary.contains("proved"), "{summary}");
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

/// `d` and the clock change together. The first stage takes the old `d` or the new, and `rst` is always seen old.
fn racing_dump(sees_new: bool) -> String {
    let variables = ["clk", "rst", "go", "d", "y"].map(|name| format!("$var wire 1 {name} {name} $end\n")).concat();
    let mut text =
        format!("$scope module dut $end\n{variables}$upscope $end\n$enddefinitions $end\n#0 0clk 0rst 1go 0d 0y\n");
    let (d, rst) = (|cycle: usize| u8::from(cycle % 3 == 1), |cycle: usize| u8::from(cycle % 5 == 4));
    let kept = |cycle: usize| d(cycle + usize::from(sees_new)) & !rst(cycle);
    for cycle in 1..20_usize {
        let y = cycle.checked_sub(2).map_or(0, kept);
        text += &format!("#{cycle}0 1clk {}d {}rst {y}y\n#{cycle}5 0clk\n", d(cycle), rst(cycle));
    }
    text
}

pub fn an_input_that_wins_its_race_is_found() {
    let assumes = |file: &str| {
        printed("predict", &format!("--patterns {file} --cycles 3")).contains("the new values of `d` that")
    };
    assert!(assumes("new.vcd") && !assumes("old.vcd"));
}

pub fn only_a_two_state_dump_may_differ_in_its_flip_flops() {
    on_pipe("predict", "--patterns Icarus.vcd --cycles 3").0.assert_fails(1, "`dut.u1.r` is 0 in the waveform");
    assert!(printed("predict", "--patterns VerilatedVcd.vcd --cycles 3").contains("where the RTL assigns X"));
}

pub fn several_fault_models_share_a_table() {
    let rows = |models: &str| records(&printed("predict", &format!("--fault-model {models} --format csv")), b',');
    let tagged = |model: &'static str| {
        rows(model).into_iter().map(move |row| row.into_iter().chain([("fault_model".into(), model.into())]).collect())
    };
    assert_eq!(rows("sa0,sa1"), Vec::from_iter(tagged("sa0").chain(tagged("sa1"))));
}

/// Runs a command on a design and a second file, each given by its text.
fn on_texts(name: &str, design: &str, other: &str, flags: &[&str]) -> Outcome {
    let folder = tempfile::tempdir().unwrap();
    let [design_path, other_path] = ["design.v", "other"].map(|name| folder.path().join(name));
    fs::write(&design_path, design).unwrap();
    fs::write(&other_path, other).unwrap();
    let flags = flags.iter().map(|&flag| if flag == "other" { other_path.to_str().unwrap() } else { flag });
    crate::support::run(&Vec::from_iter([name, design_path.to_str().unwrap()].into_iter().chain(flags)))
}

pub fn cut_flip_flops_are_not_checked_against_themselves() {
    let design = "module m(input clk, rst, a, output y); reg q; buf (y, q);
        always @(posedge clk or posedge rst) if (rst) q <= 0; else q <= a; endmodule";
    let of_an_inverter = "$scope module m $end $var wire 1 c clk $end $var wire 1 r rst $end $var wire 1 a a $end
        $var reg 1 q q $end $var wire 1 q y $end $upscope $end $enddefinitions $end
        #0 0c 0r 0a 1q #1 1c #2 0c #3 1c #4 0c #5 1c #6 0c\n";
    let cut = on_texts("predict", design, of_an_inverter, &["--patterns", "other"]).success();
    assert!(cut.contains("Not checked") && cut.contains("only a run over cycles checks"), "{cut}");
    on_texts("predict", design, of_an_inverter, &["--patterns", "other", "--cycles", "1"])
        .assert_fails(1, "a set or clear acts between two edges");
}

pub fn what_is_left_out_is_told() {
    let design = "module ram(input a, output q); endmodule
        module m(input a, b, output y); wire n, q; and (n, a, b); ram r(n, q); not (y, q); endmodule";
    let printed = |name, flags: &[&str]| on_texts(name, design, "cell,rate\nADN,1\nNOT,1\n", flags).success();
    let lost = "what an error does in `r` is unknown";
    assert!(!printed("predict", &["--ignore", "y"]).contains(lost));
    for (name, cycles) in [("predict", &[][..]), ("coverage", &[]), ("campaign", &["--cycles", "4"])] {
        assert!(printed(name, &[cycles, &["--observe", "y"]].concat()).contains(lost), "{name}");
    }
    for (name, flag) in [("campaign", "--cycles"), ("harden", "--target")] {
        let told = on_texts(name, design, "cell,rate\nADN,1\nNOT,1\n", &[flag, "1", "--rates", "other"]);
        told.assert_fails(1, "no rate is given for sites of type `AND`: 1");
    }
    on_pipe("coverage", "--patterns trace.csv").0.assert_fails(1, "a campaign runs a trace");
    on_pipe("predict", "--observe y~when~go==1").0.assert_fails(2, "no comparison");
    assert!(crate::support::run(&["explain", "circuits/c17.bench", "11->16"]).success().contains("of 11->16 (pin)"));
}
