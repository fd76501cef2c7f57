//! The public files: their counts, the cases that are easy to misread, and one function in many formats.

use std::path::PathBuf;

use errprop::{Netlist, Reader};
use libtest_mimic::Trial;

use crate::oracle::{Oracle, all_vectors, noise, random_words};

pub fn all() -> Vec<Trial> {
    crate::trials![counts, cases, formats_agree_on_function, formats_agree_on_every_site, keys_unlock_locked_circuits]
}

fn data(path: &str) -> PathBuf {
    PathBuf::from(std::env::var_os("ERRPROP_DATA").expect("ERRPROP_DATA is not set")).join("data").join(path)
}

fn read(path: &str) -> Netlist {
    errprop::read(data(path)).unwrap()
}

fn rows(path: &str) -> Vec<Vec<String>> {
    let text = std::fs::read_to_string(data(path)).unwrap();
    let rows: Vec<_> = text.lines().skip(1).map(|line| line.split('\t').map(String::from).collect()).collect();
    assert!(!rows.is_empty());
    rows
}

fn counts() {
    for row in rows("counts.tsv") {
        let (path, note) = (&row[0], &row[5]);
        let reader = if note.ends_with(".lib") { Reader::new().liberty(data(note)) } else { Reader::new() };
        let outcome = reader.read(data(path));
        if note.starts_with("refuse") {
            assert!(outcome.unwrap_err().message().contains("unknown cell"), "{path}");
            continue;
        }
        let netlist = outcome.unwrap();
        let summary = netlist.summary();
        for (found, wanted) in
            [summary.inputs, summary.outputs, summary.flip_flops, summary.gates].iter().zip(&row[1..])
        {
            assert!(wanted.is_empty() || found.to_string() == *wanted, "{path}: {summary:?}");
        }
        let warnings = Vec::from_iter(netlist.warnings().iter().map(|warning| warning.message.replace('`', "")));
        assert_eq!(warnings, Vec::from_iter(note.strip_prefix("warn: ")), "{path}");
    }
}

fn cases() {
    for row in rows("cases/expected.tsv") {
        let flag = |name| row[1].split(' ').skip_while(|word| *word != name).nth(1);
        let reader =
            flag("--liberty").iter().fold(Reader::new(), |reader, name| reader.liberty(data("cases").join(name)));
        let outcome = reader.read(data("cases").join(&row[0]));
        if let Some(cause) = row[2].strip_prefix("refuse: ") {
            assert!(outcome.unwrap_err().message().replace('`', "").contains(cause));
            continue;
        }
        let netlist = outcome.unwrap();
        let (oracle, site) = (Oracle::of(&netlist), row[2].as_str());
        assert!(netlist.gates().chain(netlist.inputs()).any(|name| name == site), "{row:?}");
        let shown = match flag("--warm-up").map(|cycles| cycles.parse::<usize>().unwrap()) {
            None => oracle.exposing(&all_vectors().collect::<Vec<_>>(), site),
            Some(last) => {
                let flipped = |cycle, name: &str| {
                    if cycle == last && name == site { !noise(cycle, name) } else { noise(cycle, name) }
                };
                let (good, bad) = (oracle.run(last + 1, noise), oracle.run(last + 1, flipped));
                oracle.outputs.iter().fold(0, |differ, name| differ | good[last][name] ^ bad[last][name])
            }
        };
        assert_eq!(f64::from(shown.count_ones()) / 64.0, row[3].parse::<f64>().unwrap(), "{row:?}");
    }
}

fn formats_agree_on_function() {
    for group in [
        "iscas85/c17.bench formats/aiger/c17.aig",
        "iscas85/c432.bench formats/aiger/c432.aig formats/verilog_primitives/c432_genus.v",
        "iscas89/s27.bench formats/blif/s27.blif formats/aiger/s27_abc.aig formats/bench/s27_abc_lut.bench",
        "epfl/ctrl.aig epfl/ctrl.blif epfl/ctrl.v formats/blif/ctrl_lut6.blif formats/bench/ctrl_abc_lut4.bench",
        "epfl/router.aig epfl/router.blif epfl/router.v formats/bench/router_abc_lut2.bench",
        "epfl/int2float.aig epfl/int2float.blif epfl/int2float.v",
        "74xxx/74181.bench 74xxx/74181.xml dxc/74181/74181.xml.gz",
        "74xxx/74L85.bench 74xxx/74L85.xml",
    ] {
        let behaviour = |path| {
            let mut oracle = Oracle::of(&read(path));
            // The ISCAS circuits in AIGER list their inputs G1, G2... out of order.
            oracle.inputs.sort_by_key(|name| name.strip_prefix('G').and_then(|number| number.parse::<u32>().ok()));
            (0..16).map(|seed| oracle.scan(random_words(seed), "")).collect::<Vec<_>>()
        };
        let first = behaviour(group.split(' ').next().unwrap());
        group.split(' ').skip(1).for_each(|path| assert!(behaviour(path) == first, "{path}"));
    }
}

/// The formats name and order the gates differently, so their exposing vectors are compared as sets.
fn formats_agree_on_every_site() {
    for (name, upper) in [("c17", "C17"), ("c432", "C432")] {
        let exposing = |path: &str| {
            let (netlist, words) = (read(path), random_words(1).take(36).collect::<Vec<_>>());
            let oracle = Oracle::of(&netlist);
            let mut vectors: Vec<u64> = netlist.gates().map(|gate| oracle.exposing(&words, gate)).collect();
            vectors.sort_unstable();
            vectors
        };
        let expected = exposing(&format!("iscas85/{name}.bench"));
        for path in [format!("isc/{name}.isc"), format!("blif/{upper}.blif"), format!("verilog_primitives/{name}.v")] {
            assert!(exposing(&format!("formats/{path}")) == expected, "{path}");
        }
    }
}

fn keys_unlock_locked_circuits() {
    let expected = Oracle::of(&read("iscas85/c432.bench")).scan(random_words(1), "");
    for path in ["formats/locked/c432_mux_enc05.bench", "formats/locked/c432_rnd_enc05.bench"] {
        let text = std::fs::read_to_string(data(path)).unwrap();
        let key = text.lines().next().unwrap().strip_prefix("# key=").unwrap();
        let words = random_words(1).take(36).chain(key.chars().map(|bit| if bit == '1' { !0 } else { 0 }));
        assert_eq!(Oracle::of(&read(path)).scan(words, ""), expected, "{path}");
    }
}
