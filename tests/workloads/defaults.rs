//! What a user gets without further flags is right, or an error.

use std::fs;

use tempfile::TempDir;

use crate::support::{Outcome, Record, number, records, run};

/// Files in a folder of their own. In a command line, `@name` stands for one of them.
struct Files(TempDir);

impl Files {
    fn new(files: &[(&str, &str)]) -> Self {
        let folder = tempfile::tempdir().unwrap();
        files.iter().for_each(|(name, text)| fs::write(folder.path().join(name), text).unwrap());
        Files(folder)
    }

    /// A `~` stands for a blank within a word.
    fn run(&self, line: &str) -> Outcome {
        let word = |word: &str| match word.strip_prefix('@') {
            Some(name) => self.0.path().join(name).display().to_string(),
            None => word.replace('~', " "),
        };
        run(&Vec::from_iter(Vec::from_iter(line.split(' ').map(word)).iter().map(String::as_str)))
    }

    fn rows(&self, line: &str) -> Vec<Record> {
        records(&self.run(&format!("{line} --format csv")).success(), b',')
    }

    /// The EPP, its ends and its method, of one gate.
    #[track_caller]
    fn epp(&self, line: &str, gate: &str) -> (f64, f64, f64, String) {
        let rows = self.rows(line);
        let row = rows.iter().find(|row| row["gate"] == gate).unwrap();
        (number(row, "epp"), number(row, "lower"), number(row, "upper"), row["method"].clone())
    }

    /// The class of one fault, with a `?` if it is marked unknown.
    #[track_caller]
    fn class(&self, line: &str, site: &str, fault: &str) -> String {
        let rows = self.rows(line);
        let row = rows.iter().find(|row| row["site"] == site && row["fault"] == fault).unwrap();
        format!("{}{}", row["class"], if row["unknown"].is_empty() { "" } else { "?" })
    }
}

fn exact(value: f64) -> (f64, f64, f64, String) {
    (value, value, value, "exact".to_owned())
}

fn unknown(value: f64, lower: f64, upper: f64) -> (f64, f64, f64, String) {
    (value, lower, upper, "unknown".to_owned())
}

const CHECKED: &str = "INPUT(a)\nINPUT(b)\nOUTPUT(y)\nOUTPUT(ok)\nx = BUF(a)\ny = DFF(x)\nok = XNOR(x, b)";

pub fn an_alarm_has_a_level() {
    let files =
        Files::new(&[("n.bench", CHECKED), ("t.csv", "a,b\n0,0\n0,1\n0,0\n"), ("q.csv", "a,b\n0,0\n1,1\n0,0\n")]);
    let line = "campaign @n.bench --patterns @t.csv --stop 3 --start 1 --alarm";
    files.run(&format!("{line} ok")).assert_fails(1, "`ok` changes in cycle 2");
    files.run(&format!("{line} ok=2")).assert_fails(2, "NAME=1 or NAME=0");
    // Stuck at 1, `x` silences the alarm in cycle 1 and raises it in cycle 2.
    let rows = files.rows(&format!("{line} ok=0"));
    assert_eq!(rows.iter().find(|row| row["site"] == "x" && row["fault"] == "sa1").unwrap()["first_alarm"], "2");
    assert_eq!(files.class(&format!("{line} ok=0"), "ok", "sa1"), "mechanism-undetected");
    let quiet = "campaign @n.bench --patterns @q.csv --alarm";
    assert_eq!(files.rows(&format!("{quiet} ok")), files.rows(&format!("{quiet} ok=0")));
    files.run(&format!("{quiet} ok=1")).assert_fails(1, "`ok` is 1 throughout");
}

pub fn a_tied_alarm_is_refused() {
    for tie in ["xor t(w, a, a);", "and t(w, a, 1'b0);"] {
        let design = format!(
            "module n(input c, a, output y, output reg e); not g(y, a); {tie} always @(posedge c) e <= w; endmodule"
        );
        Files::new(&[("n.v", &design)]).run("campaign @n.v --cycles 9 --alarm e=1").assert_fails(1, "`e` is tied to 0");
    }
}

const STROBED: &str =
    "INPUT(a)\nINPUT(b)\nOUTPUT(data)\nOUTPUT(go)\nn = NOT(b)\nnever = AND(b, n)\ndata = DFF(a)\ngo = DFF(b)";

pub fn a_strobe_is_observed_and_must_hold() {
    let files = Files::new(&[("n.bench", STROBED), ("t.csv", "a,b\n0,1\n1,0\n1,0\n0,0\n1,0\n")]);
    let line = "campaign @n.bench --cycles 40 --observe data~when~go";
    assert_eq!(files.class(line, "go", "sa0"), "dangerous-undetected");
    assert_eq!(files.class(&format!("{line} --ignore go"), "go", "sa0"), "safe");
    for command in [
        "predict",
        "predict --cycles 3",
        "campaign --cycles 30",
        "reliability --gate-error 0.1",
        "coverage",
        "harden --target 50%",
        "inject --cycles 5 --pass-fail",
    ] {
        files.run(&format!("{command} @n.bench --observe data~when~never")).assert_fails(1, "`never` is never true");
    }
    files.run("campaign @n.bench --patterns @t.csv --observe data~when~go").success();
    files
        .run("campaign @n.bench --patterns @t.csv --observe data~when~go --start 2")
        .assert_fails(1, "from cycle 2 on");
}

const NESTED: &str = "module half(input a, output y); wire m; not g(m, a); buf h(y, m); endmodule
module n(input a, output [1:0] y, output z); half u(a, y[0]), v(a, y[1]); and k(z, a, a); endmodule";

pub fn every_site_has_the_most_specific_rate() {
    let files = Files::new(&[
        ("n.v", NESTED),
        ("all.csv", "gate,rate\n*,1\nNOT,2\nu,4\nu/m,8\n"),
        ("some.csv", "cell,rate\nNOT,1\nBUF,1\nADN,1\n"),
        ("zero.csv", "gate,rate\n*,0\nz,1\n"),
        ("tie.csv", "gate,rate\n*,1\nu,2\ny[*],3\n"),
        ("cells.csv", "cell,rate\n*,1\nB*,5\n"),
    ]);
    let rates = |file: &str| {
        let rows = files.rows(&format!("harden @n.v --target 100% --rates @{file}"));
        ["u/m", "y[0]", "v/m", "y[1]", "z"]
            .map(|gate| number(rows.iter().find(|row| row["gate"] == gate).unwrap(), "rate"))
    };
    assert_eq!(rates("all.csv"), [8.0, 4.0, 2.0, 1.0, 1.0]);
    assert_eq!(rates("cells.csv"), [1.0, 5.0, 1.0, 5.0, 1.0]);
    files.run("harden @n.v --target 100% --rates @tie.csv").assert_fails(1, "equally specific");
    for command in ["harden --target 50%", "predict --group-by module", "campaign --cycles 9", "reliability"] {
        files
            .run(&format!("{command} @n.v --rates @some.csv"))
            .assert_fails(1, "some.csv: no rate is given for sites of type `AND`");
        files.run(&format!("{command} @n.v --rates @zero.csv --exclude z")).assert_fails(1, "zero.csv: every site");
    }
    files.run("reliability @n.v --rates @some.csv --gate-error 0").success();
}

pub fn a_stuck_fault_counts_once() {
    let files =
        Files::new(&[("n.bench", CHECKED), ("f.csv", "site,fault,cycle\nx,sa0,\ny,flip,3\nx,sa0,0\ny,flip,3\n")]);
    assert_eq!(
        Vec::from_iter(files.rows("campaign @n.bench --cycles 9 --faults @f.csv").iter().map(|row| &row["fault"])),
        ["sa0", "flip", "flip"]
    );
}

/// Three stages, each of which is `stage` with its name for `Q` and that of the one before for `D`.
fn shift_register(ports: &str, more: &str, stage: &str) -> String {
    let stages = [("d", "a"), ("a", "b"), ("b", "c")].map(|(from, to)| stage.replace('D', from).replace('Q', to));
    format!(
        "module n(input clk, d, {ports}, output y); reg a, b, c; assign y = c; {more} {} endmodule",
        stages.concat()
    )
}

pub fn resets_are_found_with_their_levels() {
    let low = "always @(posedge clk or negedge r) if (!r) Q <= 0; else Q <= D;";
    let designs = [
        ("go=0", shift_register("go", "wire r = go;", low)),
        ("rst_n=0", shift_register("rst_n, test", "wire r = rst_n | test;", low)),
        ("rst_n=0", shift_register("rst_n, test, other", "wire r = test ? (other | d | ~d) : rst_n;", low)),
        ("sclr=1", shift_register("sclr", "", "always @(posedge clk) if (sclr) Q <= 1; else Q <= D;")),
        (
            "nReset=0",
            shift_register(
                "nReset",
                "reg r; always @(posedge clk) r <= nReset;",
                "always @(posedge clk) if (r) Q <= D; else Q <= 0;",
            ),
        ),
    ];
    for (reset, design) in designs {
        let files = Files::new(&[("n.v", &design)]);
        let line = "predict @n.v --sites flip-flops --fault-model flip --cycles 4 --initial 0";
        assert!(files.run(line).success().contains(&format!("the reset `{reset}` is asserted")), "{design}");
        assert_eq!(files.rows(line), files.rows(&format!("{line} --reset {reset} --reset none")), "{design}");
        if !design.contains("other") {
            assert_eq!(files.epp(line, "a").0, 1.0, "{design}");
            assert!(files.epp(&format!("{line} --reset none"), "a").0 < 0.7, "{design}");
        }
    }
}

pub fn a_reset_is_a_coin_only_where_that_is_the_custom() {
    let design = shift_register("rst", "", "always @(posedge clk) if (rst) Q <= 0; else Q <= D;");
    let bench = "INPUT(rst)\nINPUT(d)\nOUTPUT(b)\nn = NOT(rst)\na = DFF(d)\nm = AND(a, n)\nb = DFF(m)";
    let files = Files::new(&[
        ("n.v", &design),
        ("n.bench", bench),
        ("p.csv", "input,probability\nrst,0.25\n"),
        ("t.csv", "rst,d\n1,0\n1,1\n1,1\n1,0\n"),
    ]);
    let flips = "--sites flip-flops --fault-model flip";
    assert_eq!(files.epp(&format!("predict @n.v {flips}"), "a"), exact(1.0));
    assert_eq!(files.epp(&format!("predict @n.v {flips} --input-probs @p.csv"), "a"), exact(0.75));
    assert_eq!(files.epp(&format!("predict @n.v {flips} --patterns @t.csv --cycles 3"), "a"), exact(0.0));
    assert_eq!(files.epp(&format!("predict @n.bench {flips}"), "a"), exact(0.5));
    assert_eq!(files.epp(&format!("predict @n.bench {flips} --cycles 2"), "a").0, 1.0);
    assert_eq!(files.class("campaign @n.v --cycles 20", "a", "sa0"), "dangerous-undetected");
    assert!(
        files
            .rows("coverage @n.v --sites inputs")
            .iter()
            .any(|row| row["site"] == "rst" && row["fault"] == "sa0" && row["class"] == "detected")
    );
}

pub fn what_depends_on_unknown_values_says_so() {
    // The error shows only if the two registers, which nothing ever writes, differ.
    let state =
        "module n(input clk, d, output y, z); reg p, q, r; always @(posedge clk) begin p <= p; q <= q; r <= d; end
        wire m, k; not g(m, d); xor h(k, p, q); and i(y, k, m); not j(z, r); endmodule";
    let constant = "module n(input d, output y, z); wire m; not g(m, d); and i(y, m, 1'bx); not j(z, d); endmodule";
    let files = Files::new(&[("state.v", state), ("constant.v", constant)]);
    let line = "predict @state.v --cycles 2 --warm-up 1 --fault-model flip";
    assert_eq!([files.epp(line, "m"), files.epp(line, "z")], [unknown(0.0, 0.0, 1.0), exact(1.0)]);
    assert_eq!(files.epp(&format!("{line} --initial 1"), "m"), exact(0.0));
    assert_eq!(files.class("campaign @state.v --cycles 20", "m", "sa0"), "dangerous-undetected?");
    assert_eq!(files.class("campaign @state.v --cycles 20", "z", "sa0"), "dangerous-undetected");
    assert_eq!(files.class("campaign @state.v --cycles 20 --initial 0", "m", "sa0"), "unobserved");
    for line in ["predict @constant.v --fault-model flip", "predict @constant.v --fault-model flip --cycles 1"] {
        assert_eq!([files.epp(line, "m"), files.epp(line, "z")], [unknown(0.0, 0.0, 1.0), exact(1.0)]);
        assert_eq!(files.epp(&format!("{line} --unknown 1"), "m"), exact(1.0));
    }
    assert_eq!(files.rows("reliability @constant.v --gate-error 0.1")[0]["method"], "unknown");
    assert!(
        files
            .run(&format!("{line} --format json"))
            .success()
            .contains(r#""warnings": ["values that nobody gave change 1 of"#)
    );
}

/// A waveform with a cycle for each word, which has the values of `names`.
fn waveform(names: &str, cycles: &str) -> String {
    let declared = names.split(' ').zip('a'..).map(|(name, code)| format!("$var wire 1 {code} {name} $end\n"));
    let mut text = format!(
        "$scope module n $end\n$var wire 1 ! clk $end\n{}$upscope $end\n$enddefinitions $end\n",
        String::from_iter(declared)
    );
    for (values, cycle) in cycles.split(' ').zip(0..) {
        let changes = String::from_iter(values.chars().zip('a'..).map(|(value, code)| format!("{value}{code}\n")));
        text += &format!("#{}\n0!\n{changes}#{}\n1!\n", 10 * cycle, 10 * cycle + 5);
    }
    text
}

pub fn a_waveform_leaves_values_open_and_binds_from_the_start() {
    let design = "module n(input clk, en, d, output y); reg q; wire m; always @(posedge clk) q <= en; not g(m, d); and h(y, q, m); endmodule";
    let files = Files::new(&[
        ("n.v", design),
        ("early.vcd", &waveform("en d", "x0 00 00 00 00 00")),
        ("late.vcd", &waveform("en d", "00 00 x0 00 00 00")),
        ("cut.vcd", &waveform("en d q", "00x 000")),
        ("other.vcd", &waveform("en d y", "001 000 000 000")),
    ]);
    let line = "predict @n.v --cycles 1 --start 2 --fault-model flip --patterns";
    assert_eq!(files.epp(&format!("{line} @early.vcd"), "m"), exact(0.0));
    assert_eq!(files.epp(&format!("{line} @late.vcd"), "m"), unknown(0.0, 0.0, 0.25));
    assert_eq!(files.epp(&format!("{line} @late.vcd --unknown 1"), "m"), exact(0.25));
    assert_eq!(files.epp("predict @n.v --fault-model flip --patterns @cut.vcd", "m"), unknown(0.0, 0.0, 0.5));
    assert!(files.run(&format!("{line} @other.vcd")).success().contains("before the start, where 1 values differ"));
    files.run("campaign @n.v --patterns @other.vcd").assert_fails(1, "in cycle 0");
}

pub fn an_error_that_leaves_the_cut_is_unknown() {
    let design = "module n(input clk, en, d, output y, z); reg q; wire e, g, m; not a(e, en); and b(g, clk, e);
        not c(m, d); always @(posedge g) q <= m; buf f(y, q); and h(z, e, d); endmodule";
    let files = Files::new(&[("n.v", design)]);
    let line = "predict @n.v --fault-model flip";
    assert_eq!(
        ["g", "e", "m"].map(|gate| files.epp(line, gate)),
        [unknown(0.0, 0.0, 1.0), unknown(0.5, 0.5, 1.0), exact(1.0)]
    );
    assert_eq!(
        ["m", "y"].map(|gate| files.epp(&format!("{line} --observe y"), gate)),
        [unknown(0.0, 0.0, 1.0), exact(1.0)]
    );
    assert!(files.run(line).success().contains("--cycles N follows errors"));
    let any = &files.rows("reliability @n.v --gate-error 0.25 --only g")[0];
    assert_eq!((number(any, "lower"), number(any, "upper") as f32, &*any["method"]), (0.0, 0.25, "unknown"));
    assert!(files.rows("harden @n.v --target 100%").iter().any(|row| row["gate"] == "q"));
}

pub fn an_error_that_enters_a_macro_is_unknown() {
    let design = "(* blackbox *) module ram(input a, output q); endmodule
        module n(input d, output y); wire m, q; not g(m, d); ram u(.a(m), .q(q)); not h(y, q); endmodule";
    let files = Files::new(&[("n.v", design)]);
    for line in [
        "predict @n.v --fault-model flip --observe y",
        "predict @n.v --fault-model flip --observe y --cycles 2 --warm-up 0",
    ] {
        assert_eq!([files.epp(line, "m"), files.epp(line, "y")], [unknown(0.0, 0.0, 1.0), exact(1.0)]);
    }
    assert_eq!(files.class("campaign @n.v --cycles 20 --observe y", "m", "sa0"), "dangerous-undetected?");
}

pub fn what_cannot_be_held_is_refused_with_its_size() {
    let inputs = String::from_iter((0..3000).map(|at| format!("INPUT(a{at})\nOUTPUT(y{at})\ny{at} = DFF(a{at})\n")));
    let files = Files::new(&[("n.bench", &inputs)]);
    let limited = |line: &str| {
        let script = format!("ulimit -v 4000000; exec \"$0\" {line} n.bench");
        let mut shell = std::process::Command::new("sh");
        let output =
            shell.args(["-c", &script, env!("CARGO_BIN_EXE_errprop")]).current_dir(files.0.path()).output().unwrap();
        (output.status.code(), String::from_utf8_lossy(&output.stderr).into_owned())
    };
    for line in [
        "campaign --cycles 1e8",
        "campaign --cycles 2e5 --fault-model flip --injections all",
        "inject --cycles 1000000",
    ] {
        let (status, message) = limited(line);
        assert!(status == Some(1) && message.contains(" GB"), "{line}: {status:?} {message}");
    }
}

pub fn one_followed_fault_says_if_unknown_state_decides() {
    let design = "module m(input clk, a, output z); reg u; wire n; not (n, a); and (z, u, n); always @(posedge clk) u <= u; endmodule";
    let files = Files::new(&[("n.v", design), ("r.csv", "cell,rate\n*,1\nDFFF,100\n")]);
    let verdict = |flags: &str| files.run(&format!("explain @n.v n --cycles 3{flags}")).success();
    assert!(verdict("").contains("the outcome is unknown; with zeros for the values that nobody gave, no output"));
    assert!(verdict(" --initial 0").contains("cycle 16: no output is wrong"));
    assert!(verdict(" --initial 1").contains("cycle 16: `z` is the first wrong output"));
    assert!(files.run("harden @n.v --target 50% --rates @r.csv").stderr.contains("has no cell `DFFF`"));
}
