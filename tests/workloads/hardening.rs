//! `harden --write`, and what other tools make of its netlists.

use std::fs::{read_to_string, write};
use std::process::Command;

use crate::soft_errors::{LIBRARY, text, yosys};
use crate::support::{run, shared, shared_table};

pub fn a_failed_run_writes_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let [hard, library, other] = ["hard.v", "poor.lib", "hard.bench"].map(|name| folder.path().join(name));
    write(&hard, "before").unwrap();
    write(&library, "library (l) { cell (INV) { pin (A) { direction : input; } pin (Y) { function : \"!A\"; } } }")
        .unwrap();
    let harden = |more: &[&str]| run(&[&["harden", "circuits/c17.bench", "--target", "1"], more].concat());
    harden(&["-o", text(&hard), "--liberty", text(&library)])
        .assert_fails(1, "cannot build a voter, the majority of three");
    harden(&["--write", text(&hard), "--alarm-output", "22"]).assert_fails(2, "that name is taken");
    harden(&["-o", text(&other)]).assert_fails(2, "only Verilog");
    assert_eq!(read_to_string(&hard).unwrap(), "before");
    assert!(harden(&["-o", text(&hard)]).success().contains("Failure rate measured"));
    run(&["harden", text(&hard), "--target", "1", "--write", text(&hard)]).assert_fails(2, "is an input");
}

pub fn a_renamed_port_and_a_lost_gain_are_told() {
    let netlist = b"INPUT(a)\nOUTPUT(a)\nOUTPUT(y)\ny = NOT(a)\n";
    let told = crate::support::run_with_input(&["harden", "-", "--max-cost", "2", "--write", "-"], netlist).stderr;
    assert!(told.contains("are now `a_2`") && told.contains("most of the gain is lost"), "{told}");
}

pub fn ports_cells_and_macros_are_kept() {
    let folder = tempfile::tempdir().unwrap();
    let [source, hard, rates] = ["source.v", "hard.v", "rates.csv"].map(|name| folder.path().join(name));
    let design = "module ram #(parameter MODE = 0) (input [2:1] A, output [1:0] Q); endmodule
        module half(input a, b, output y); NAND2 keep_me(.A(a), .B(b), .Y(y)); endmodule
        module top(output [0:1] y, input signed [4:3] a); wire n, m; wire [1:0] q; half u(a[3], a[4], n);
        XOR2 x(.A(n), .B(q[0]), .Y(m)); ram #(.MODE(\"FAST\")) r(.A({m, n}), .Q(q));
        LUT2 #(.INIT(4'h6)) l(.I0(m), .I1(q[1]), .O(y[0])); assign y[1] = 1'b1; endmodule";
    write(&source, design).unwrap();
    write(&rates, "cell,rate\nXOR2,1\nAOI21,0.01\nOAI21,0.01\n*,0\n").unwrap();
    let flags = ["--target", "1", "--rates", text(&rates), "--liberty", LIBRARY, "--write", text(&hard)];
    let printed = run(&[&["harden", text(&source)][..], &flags].concat()).success();
    assert!(!printed.contains("measured:  0\n"), "voters fail at the rates of their cells: {printed}");
    let written = read_to_string(&hard).unwrap();
    for kept in [
        "module top (\n  y, a\n",
        "output [0:1] y;",
        "input signed [4:3] a;",
        "NAND2 \\u/keep_me  (",
        "XOR2 x_tmr2 (",
        "ram #(.MODE(\"FAST\")) r (.A({m, n})",
        "LUT2 #(.INIT(4'h6)) l (",
    ] {
        assert!(written.contains(kept), "{kept} in\n{written}");
    }
}

pub fn yosys_keeps_the_copies_and_abc_finds_them_equal() {
    let folder = tempfile::tempdir().unwrap();
    let [hard, flat] = ["hard.v", "flat.blif"].map(|name| folder.path().join(name));
    let synthesised = || {
        yosys(&format!(
            "read_verilog {}; synth -flatten -auto-top; setattr -mod -unset keep_hierarchy; flatten; write_blif {}",
            text(&hard),
            text(&flat)
        ))
    };
    let source = folder.path().join("source.bench");
    write(&source, "INPUT(a)\nOUTPUT(y)\np = DFF(a)\nq = DFF(y)\ny = XOR(p, q)").unwrap();
    run(&["harden", text(&source), "--target", "1", "--sites", "flip-flops", "-o", text(&hard)]).success();
    synthesised();
    assert_eq!(errprop::read(&flat).unwrap().summary().flip_flops, 6);

    run(&["harden", "circuits/74181.bench", "--target", "0.9", "-o", text(&hard)]).success();
    synthesised();
    let copies = |path: &str| errprop::read(path).unwrap().summary().gates;
    assert!(copies(text(&flat)) > 2 * copies("circuits/74181.bench"));
    let output = Command::new("berkeley-abc")
        .args(["-c", &format!("cec circuits/74181.bench {}", text(&flat))])
        .output()
        .unwrap();
    let printed = String::from_utf8(output.stdout).unwrap();
    assert!(printed.contains("Networks are equivalent"), "{printed}");
}

/// Real netlists have clock gates, latches, macros and supplies. Each must pass the proof, or be refused for a reason.
pub fn every_trap_that_is_read_can_be_hardened() {
    let mut rows = shared_table("data/traps/expected.tsv");
    rows.dedup_by_key(|row| row["file"].clone());
    let path = |name: &str| shared(&format!("data/traps/{name}"));
    let (mut written, mut failures) = (0, Vec::new());
    for row in rows {
        let (netlist, library) = (path(&row["file"]), path(&row["file"].replace(".v", ".lib")));
        let mut arguments = vec!["harden", &netlist, "--target", "1", "--sites", "gates,flip-flops", "--write", "-"];
        arguments.extend(
            ["--liberty", &library, "--liberty", LIBRARY]
                .into_iter()
                .filter(|_| library.ends_with(".lib") && std::path::Path::new(&library).exists()),
        );
        let outcome = run(&arguments);
        written += usize::from(outcome.status == 0);
        if outcome.status > 2 || outcome.stderr.contains("equivalence check") {
            failures.push(format!("{}: {}", row["file"], outcome.stderr));
        }
    }
    assert!(failures.is_empty() && written > 50, "{written} were written; {}", failures.concat());
}
