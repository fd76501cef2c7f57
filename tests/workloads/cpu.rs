//! PicoRV32 on a program's waveform.

use std::fs;
use std::io::Read;

use crate::support::{csv, number, records, run, shared};

pub fn upsets_are_reproduced() {
    let (netlist, flags) = (shared("data/cpu/netlist.v.gz"), fs::read_to_string(shared("data/cpu/flags.txt")).unwrap());
    let expected = records(&fs::read_to_string(shared("data/cpu/upsets.csv")).unwrap(), b',');
    let flags: Vec<&str> = flags.lines().collect();
    for trace in ["data/cpu/trace.vcd.gz", "data/cpu/trace.fst"].map(shared) {
        let mut arguments = vec!["predict", &netlist, "--patterns", &trace, "--cycles", "50", "--start", "100"];
        arguments.extend(["--sites", "flip-flops", "--fault-model", "flip", "--initial", "0", "--unknown", "0"]);
        arguments.extend(flags.chunks(2).filter(|flag| flag[0] == "--observe").flatten());
        arguments.extend(expected.iter().flat_map(|row| ["--only", &row["gate"]]));
        let rows = csv(&arguments);
        assert_eq!(rows.len(), expected.len());
        for wanted in &expected {
            let row = rows.iter().find(|row| row["gate"] == wanted["gate"]).unwrap();
            assert_eq!((number(row, "epp"), &*row["method"]), (number(wanted, "epp"), "exact"), "{row:?}");
        }
    }
}

pub fn a_changed_bit_is_refused() {
    let mut text = String::new();
    let packed = fs::File::open(shared("data/cpu/trace.vcd.gz")).unwrap();
    flate2::read::GzDecoder::new(packed).read_to_string(&mut text).unwrap();
    let code = |name: &str| {
        let declaration = text.lines().rfind(|line| line.starts_with("$var") && line.contains(&format!(" {name} ")));
        declaration.unwrap().split(' ').nth(3).unwrap().to_owned()
    };
    let (rises, edge) = (format!("\n1{}\n", code("mem_instr")), format!("\n1{}\n", code("clk")));
    let (at, _) = text.match_indices(&rises).nth(20).unwrap();
    // It rises with an edge, and is read in the cycle that this edge begins.
    let time_ends = at + text[at..].find("\n#").unwrap() + 1;
    let cycle = text[..time_ends].matches(&edge).count();
    text.replace_range(at + 1..at + 2, "0");

    let folder = tempfile::tempdir().unwrap();
    let (netlist, changed) = (shared("data/cpu/netlist.v.gz"), folder.path().join("changed.vcd"));
    fs::write(&changed, text).unwrap();
    let arguments = [
        "predict",
        &netlist,
        "--patterns",
        changed.to_str().unwrap(),
        "--cycles",
        "2",
        "--only",
        "mem_addr",
        "--sites",
        "flip-flops",
    ];
    run(&arguments).assert_fails(1, &format!("in cycle {cycle}, `tb.dut.mem_instr` is 0 in the waveform but 1"));
    let lenient = run(&[&arguments[..], &["--no-check"]].concat());
    assert!(lenient.stderr.contains("warning: ") && lenient.success().contains("Check failed"));
}
