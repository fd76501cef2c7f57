//! What the commands print and write.

use std::process::Command;

use crate::assert_close;
use crate::support::{Record, csv, number, records, run, run_with_input};

const COOLING: &str = "circuits/trees/cooling.expr";

fn rows(arguments: &[&str], model: &str) -> Vec<Record> {
    let arguments = [&["tree"], arguments, &["-", "--format", "csv"]].concat();
    records(&run_with_input(&arguments, model.as_bytes()).success(), b',')
}

pub fn a_fault_is_a_top_event() {
    let file = "circuits/c17.bench";
    for row in csv(&["predict", file, "--fault-model", "flip", "--per-output"]) {
        let output: &[&str] = if row["output"] == "*" { &[] } else { &["--output", &row["output"]] };
        for method in ["exact", "truncation", "perturbative"] {
            let found =
                csv(&[&["tree", "probability", file, "--gate", &row["gate"], "--method", method], output].concat());
            assert_close(number(&found[0], "probability"), number(&row, "epp"), 1e-9, method);
        }
    }
    let netlist = "INPUT(a)\nINPUT(b)\nINPUT(c)\nOUTPUT(y)\nn = NOT(a)\nm = AND(n, b)\ny = OR(m, c)";
    let exposing = rows(&["cut-sets", "--gate", "n", "--prime-implicants"], netlist);
    assert_eq!(exposing.iter().map(|row| &row["literals"]).collect::<Vec<_>>(), ["b !c"]);
}

pub fn huge_families_are_counted_and_not_listed() {
    let pairs: Vec<String> = (0..70).map(|index| format!("(a{index} | b{index})")).collect();
    let model = format!("top = {}\np(*) = 0.1", pairs.join(" & "));
    assert_eq!(rows(&["cut-sets", "--count"], &model)[0]["count"], (1_u128 << 70).to_string());
    run_with_input(&["tree", "cut-sets", "-", "--format", "csv"], model.as_bytes()).assert_fails(1, "--count");
    let table = run_with_input(&["tree", "cut-sets", "-"], model.as_bytes()).success();
    assert!(table.contains("1180591620717411303424 minimal cut sets") && table.contains("1.000e-70"), "{table}");
    assert_eq!(rows(&["cut-sets", "--max-order", "69"], &model).len(), 0);
}

pub fn deep_and_wide_trees_need_no_stack() {
    const SIZE: usize = 30_000;
    let link = |at: usize| format!("g{at} = e{at} {} g{}\n", ["|", "&"][at % 2], at + 1);
    let deep = (0..SIZE).map(link).collect::<String>() + "p(*) = 0.5";
    assert_close(number(&rows(&["probability"], &deep)[0], "probability"), 2.0 / 3.0, 1e-12, "deep");
    let wide = format!("t = {}\np(*) = 1e-6", (0..SIZE).map(|at| format!("e{at}")).collect::<Vec<_>>().join(" | "));
    assert_eq!(rows(&["cut-sets"], &wide).len(), SIZE);
}

pub fn simplified_trees_read_back() {
    let folder = tempfile::tempdir().unwrap();
    let path = |name: &str| folder.path().join(name).display().to_string();
    std::fs::write(path("odd.expr"), "t = !(a.b ^ g1 ^ a_b) & atleast(2, g1, x, 7up)\nu = x | !x\nv = !x\np(*) = 0.3")
        .unwrap();
    for file in [COOLING, "circuits/trees/valves.xml", "circuits/trees/server.dft", &path("odd.expr")] {
        let wanted = csv(&["tree", "probability", file]);
        for (out, passes) in [("out.xml", &[][..]), ("out.expr", &[]), ("out.xml", &["--passes", "constants"])] {
            assert!(!csv(&[&["tree", "simplify", file, "-o", &path(out)], passes].concat()).is_empty());
            let found = csv(&["tree", "probability", &path(out)]);
            assert_eq!(found.len(), wanted.len());
            for (found, wanted) in found.iter().zip(&wanted) {
                assert_eq!(found["top"], wanted["top"]);
                assert_close(number(found, "probability"), number(wanted, "probability"), 1e-12, file);
            }
        }
    }
    let model = b"t = a & (b | c) & d\np(*) = 0.1";
    for (flags, arrows) in [(&["--struts"][..], 4), (&[], 5)] {
        let out = path("out.dot");
        run_with_input(&[&["tree", "simplify", "-", "--passes", "constants", "-o", &out], flags].concat(), model)
            .success();
        assert_eq!(std::fs::read_to_string(out).unwrap().matches("->").count(), arrows);
    }
}

pub fn flags_and_budgets_are_heeded() {
    let probability = |flags: &[&str]| run(&[&["tree", "probability", COOLING], flags].concat());
    probability(&["--budget", "3"]).assert_fails(1, "raise --budget");
    probability(&["--cutoff", "0.1"]).assert_fails(2, "--cutoff needs --method truncation");
    probability(&["--method", "truncation", "--cutoff", "2"]).assert_fails(2, "from 0 to 1");
    probability(&["--top", "no_powr"]).assert_fails(1, "did you mean `no_power`?");
    assert!(probability(&["--top", "no_power"]).success().contains("0.001000"));
    let sampled =
        |threads| probability(&["--method", "monte-carlo", "--format", "csv", "--threads", threads]).success();
    assert_eq!(sampled("1"), sampled("3"));
    let at_start = csv(&["tree", "probability", "circuits/trees/server.dft", "--mission-time", "0"]);
    assert_eq!(at_start[0]["probability"], "0.001");
    assert_eq!(csv(&["tree", "cut-sets", COOLING, "--cutoff", "2e-4", "--count"])[0]["count"], "5");
}

pub fn importance_follows_its_definitions() {
    let model = "t = a & (b | c)\np(*) = 0.5";
    for method in ["exact", "perturbative"] {
        let found = rows(&["importance", "--method", method], model);
        for (column, wanted) in [("birnbaum", 0.25), ("criticality", 1.0 / 3.0), ("raw", 4.0 / 3.0), ("rrw", 1.5)] {
            assert_close(number(&found[1], column), wanted, 1e-12, column);
        }
        assert_eq!(found[0]["rrw"], "inf");
        assert_eq!(found[1]["fussell_vesely"], if method == "exact" { "0.6666666666666666" } else { "" });
    }
}

pub fn generated_code_runs() {
    let model = r#"toplevel T; T or "*/ a\" G; G xor "@ROWS@" H; H 2of3 "é'" "*/ a\" K; K not "@ROWS@";
                   "*/ a\" prob=0.1; "@ROWS@" prob=0.2; "é'" prob=0.3;"#;
    let mut wanted = vec![number(&rows(&["probability"], model)[0], "probability")];
    wanted.extend(rows(&["importance"], model).iter().map(|row| number(row, "birnbaum")));
    let c = "#include <stdio.h>\nint main(void) { double d[3]; gradient(0, PROBABILITIES, d);
             printf(\"%.17g %.17g %.17g %.17g\", probability(0, PROBABILITIES), d[0], d[1], d[2]); }";
    let rust = "fn main() { let p = &PROBABILITIES; print!(\"{}\", probability(0, p));
                for d in gradient(0, p) { print!(\" {d}\") } }";
    for (language, file, main, command) in [
        ("c", "t.c", c, "cc -std=c99 -Wall -Wextra -Werror t.c -o t && ./t"),
        ("rust", "t.rs", rust, "rustc t.rs && ./t"),
        ("python", "t.py", "print(probability(), *gradient())", "python3 t.py"),
    ] {
        let folder = tempfile::tempdir().unwrap();
        let source = run_with_input(&["tree", "codegen", "-", "--language", language], model.as_bytes()).success();
        std::fs::write(folder.path().join(file), source + main).unwrap();
        let output = Command::new("sh").args(["-c", command]).current_dir(&folder).output().unwrap();
        let printed = String::from_utf8_lossy(&output.stdout);
        assert_eq!(printed.split_whitespace().count(), 4, "{}", String::from_utf8_lossy(&output.stderr));
        for (found, &wanted) in printed.split_whitespace().zip(&wanted) {
            assert_close(found.parse().unwrap(), wanted, 1e-12, language);
        }
    }
}

pub fn a_long_chain_is_counted_by_order() {
    // Each OR adds a set of one event, and each AND lengthens all sets so far.
    const PAIRS: usize = 6000;
    let pair = |at: usize| format!("o{at} = g{at} | a{at}\ng{} = o{at} & b{at}\n", at + 1);
    let counts = crate::risk::rows("cut-sets --count", &String::from_iter((0..PAIRS).map(pair)));
    let wanted = (2..=PAIRS + 1).map(|order| (order.to_string(), if order > PAIRS { "2" } else { "1" }));
    assert!(counts.iter().map(|row| (row["order"].clone(), row["count"].as_str())).eq(wanted));
}
