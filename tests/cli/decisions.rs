use crate::support::{csv, number, records, run, run_with_input};

const COUNTER: [&str; 3] = ["circuits/formats/counter.v", "--liberty", "circuits/formats/cells.lib"];

#[test]
fn reliability_of_two_inverters_is_that_of_exactly_one_flip() {
    let netlist = b"INPUT(a)\nOUTPUT(y)\nx = NOT(a)\ny = NOT(x)\n";
    let print =
        |errors| run_with_input(&["reliability", "-", "--gate-error", errors, "--format", "csv"], netlist).success();
    assert_eq!(
        print("0.25"),
        "output,probability,lower,upper,method\n*,0.375,0.375,0.375,exact\ny,0.375,0.375,0.375,exact\n"
    );
    let curve = records(&print("0.5,1e-12"), b',');
    assert_eq!(curve[2]["gate_error"], "1e-12");
    assert!((number(&curve[2], "probability") / 2e-12 - 1.0).abs() < 1e-11);
}

#[test]
fn rates_and_costs_come_by_gate_or_type() {
    let harden = |table: &str, flags: &[&str]| {
        let folder = tempfile::tempdir().unwrap();
        std::fs::write(folder.path().join("rates.csv"), table).unwrap();
        let path = folder.path().join("rates.csv").display().to_string();
        run(&[&["harden", "circuits/c17.bench", "--fault-model", "flip", "--format", "csv", "--rates", &path], flags]
            .concat())
    };
    // Gate 22 carries 4 of the 7.9375 failures, but two cheap gates carry as much as is asked for.
    let table = "gate;rate;cost\nnand;1;1\n22;4;2,5\n";
    let chosen = harden(table, &["--target", "24%"]).success();
    assert!(chosen.starts_with("rank,gate,epp,rate,cost,cumulative\n1,23,1.0,1.0,1.0,0.12"), "{chosen}");
    assert_eq!(records(&harden(table, &["--max-cost", "3"]).success(), b',')[0]["gate"], "22");
    harden("gate,rate\n99,1\n", &["--target", "1"]).assert_fails(1, "rates.csv:2:1: c17 has no gate `99`");
    harden("gate,rate\n22,-1\n", &["--target", "1"]).assert_fails(1, "rates.csv:2:4");
    harden("gate,rate\n11,\"1,200\"\n16,900\n", &["--target", "1"]).assert_fails(1, "thousands separator");
    harden("gate;rate\n11;1.200\n16;2,5\n", &["--target", "1"]).assert_fails(1, "thousands separator");
    assert!(harden("gate,rate\n*,1\n3,5\n", &["--target", "1"]).stderr.contains("is not used; use --sites inputs"));
    harden(table, &["--target", "90"]).assert_fails(2, "from 0 to 1");
}

#[test]
fn flip_flops_cost_their_area() {
    let rows = csv(&[&["harden"], &COUNTER[..], &["--sites", "flip-flops", "--cycles", "3", "--target", "1"]].concat());
    assert_eq!((rows.len(), number(&rows[1], "cumulative")), (2, 1.0));
    assert!(number(&rows[0], "cost") > 1.0 && rows[0]["cost"] == rows[1]["cost"]);
}

#[test]
fn explain_finds_the_masking_gate_the_reconvergence_and_a_witness() {
    let netlist = b"INPUT(a)\nINPUT(b)\nOUTPUT(y)\nOUTPUT(z)\ng = NOT(a)\nh = NOT(b)\ny = AND(g, b)\nz = XOR(h, h)\n";
    let explain = |gate| run_with_input(&["explain", "-", gate, "--format", "csv"], netlist).success();
    let masked = explain("g");
    assert!(masked.contains("masking,y,share,0.5\n") && masked.contains("exposure,b,value,1\n"), "{masked}");
    assert!(explain("h").contains("No input exposes it: that is proved"));

    let netlist = b"INPUT(a)\nINPUT(b)\nOUTPUT(z)\ng = NOT(a)\nh = AND(g, b)\nz = XOR(h, h)\n";
    let text = run_with_input(&["explain", "-", "g"], netlist).success();
    assert!(text.contains("z     XOR     0.5000         0  the error reconverges"), "{text}");
    assert!(run_with_input(&["explain", "-", "g", "--dot"], netlist).success().starts_with("digraph"));
}

#[test]
fn explain_exposes_a_fault_that_no_sample_sees() {
    let inputs: Vec<String> = (0..40).map(|bit| format!("a{bit}")).collect();
    let ports: String = inputs.iter().map(|name| format!("INPUT({name})\n")).collect();
    let netlist = format!("{ports}INPUT(b)\nOUTPUT(y)\ng = NOT(b)\ny = AND(g, {})\n", inputs.join(", "));
    let text = run_with_input(&["explain", "-", "g"], netlist.as_bytes()).success();
    assert!(inputs.iter().all(|name| text.contains(&format!("{name}=1"))), "{text}");
}

#[test]
fn the_report_is_reproducible_and_its_plots_are_files() {
    let folder = tempfile::tempdir().unwrap();
    let report = |threads| {
        run(&[
            "report",
            "circuits/74181.bench",
            "-o",
            "-",
            "--svg",
            folder.path().to_str().unwrap(),
            "--threads",
            threads,
        ])
        .success()
    };
    assert!(report("1") == report("2"));
    for name in ["distribution", "hardening", "deterministic", "truth-table", "topological", "cop"] {
        assert!(std::fs::read_to_string(folder.path().join(name).with_extension("svg")).unwrap().starts_with("<svg"));
    }
}
