//! The command against reference values for public circuits.

mod support;
#[path = "support/trials.rs"]
mod trials;

use std::collections::HashMap;

use support::{Record, command, csv, number, run, shared, shared_table};

const SMALL: [&str; 5] = ["74181", "74182", "74283", "74L85", "c17"];

fn main() {
    trials::run([trials::needing(
        &[trials::DATA],
        trials::trials![
            small_circuits_give_every_reference_value,
            accuracy_tables_match_the_reference_and_the_paper,
            our_circuits_have_the_epps_of_the_public_ones,
            cases_that_are_easy_to_misread_give_their_answers,
            every_format_gives_the_same_epps,
            samples_cover_the_exact_values,
            threads_and_instruction_sets_give_the_same_bytes,
        ],
    )])
}

fn circuit(name: &str) -> String {
    shared(&format!("data/{}/{name}.bench", if name.starts_with('c') { "iscas85" } else { "74xxx" }))
}

fn keyed(records: Vec<Record>, columns: &[&str]) -> HashMap<Vec<String>, Record> {
    records.into_iter().map(|record| (columns.iter().map(|&column| record[column].clone()).collect(), record)).collect()
}

fn small_circuits_give_every_reference_value() {
    let reference = keyed(shared_table("expected/small.tsv"), &["circuit", "gate", "output"]);
    for (method, column) in [
        ("auto", "exact"),
        ("deterministic", "deterministic"),
        ("truth-table", "truth-table"),
        ("topological", "topological"),
    ] {
        let mut matched = 0;
        for name in SMALL {
            for row in csv(&["predict", &circuit(name), "--per-output", "--method", method]) {
                let expected = reference.get(&vec![name.to_owned(), row["gate"].clone(), row["output"].clone()]);
                matched += usize::from(expected.is_some());
                assert_eq!(row["method"], column);
                assert!(
                    (number(&row, "epp") - expected.map_or(0.0, |known| number(known, column))).abs() < 1e-11,
                    "{name} {row:?}"
                );
            }
        }
        assert_eq!(matched, reference.len());
    }
}

fn accuracy_tables_match_the_reference_and_the_paper() {
    let key = ["circuit", "output", "faults", "model"];
    let ours =
        keyed(SMALL.iter().flat_map(|name| csv(&["accuracy", &circuit(name), "--faults", "1,2,3"])).collect(), &key);
    let reference = keyed(shared_table("expected/accuracy.tsv"), &key);
    assert_eq!(reference.len(), 225);
    for (key, expected) in reference {
        for column in ["mean", "std", "min", "max"] {
            assert!((number(&ours[&key], column) - number(&expected, column)).abs() < 6e-7, "{column} of {key:?}");
        }
    }
    let mut published = keyed(shared_table("expected/published.tsv"), &key);
    published.retain(|key, _| SMALL.contains(&key[0].as_str()) && key[2] == "1");
    assert_eq!(published.len(), 66);
    for (key, expected) in published {
        assert!((number(&ours[&key], "mean") - number(&expected, "mean")).abs() <= 0.01, "{key:?}");
    }
}

fn sorted_epps(path: &str, method: &str) -> Vec<f64> {
    let mut epps: Vec<f64> = csv(&["predict", path, "--method", method]).iter().map(|row| number(row, "epp")).collect();
    epps.sort_by(f64::total_cmp);
    epps
}

fn our_circuits_have_the_epps_of_the_public_ones() {
    for name in SMALL {
        assert_eq!(
            sorted_epps(&format!("circuits/{name}.bench"), "exact"),
            sorted_epps(&circuit(name), "exact"),
            "{name}"
        );
    }
}

fn cases_that_are_easy_to_misread_give_their_answers() {
    for case in shared_table("data/cases/expected.tsv") {
        let path =
            |word: &str| if word.contains('.') { shared(&format!("data/cases/{word}")) } else { word.to_owned() };
        let words: Vec<String> = case["flags"].split_whitespace().chain([case["file"].as_str()]).map(path).collect();
        let arguments: Vec<&str> =
            ["predict", "--fault-model", "flip"].into_iter().chain(words.iter().map(String::as_str)).collect();
        if case["gate"].starts_with("refuse") {
            run(&arguments).assert_fails(1, "net `y` has two drivers");
        } else {
            let rows = keyed(csv(&arguments), &["gate"]);
            assert_eq!(number(&rows[&vec![case["gate"].clone()]], "epp"), number(&case, "epp"), "{case:?}");
        }
    }
}

fn every_format_gives_the_same_epps() {
    for (name, blif) in [("c17", "C17"), ("c432", "C432")] {
        for method in ["monte-carlo", "deterministic", "truth-table", "topological"] {
            let expected = sorted_epps(&circuit(name), method);
            for file in [format!("blif/{blif}.blif"), format!("isc/{name}.isc"), format!("verilog_primitives/{name}.v")]
            {
                let found = sorted_epps(&shared(&format!("data/formats/{file}")), method);
                assert_eq!(found.len(), expected.len());
                assert!(
                    found.iter().zip(&expected).all(|(found, expected)| (found - expected).abs() < 1e-12),
                    "{file} by {method}"
                );
            }
        }
    }
}

fn samples_cover_the_exact_values() {
    for name in ["c432", "c880", "c1355", "c5315", "c7552"] {
        let rows = csv(&[
            "predict",
            &circuit(name),
            "--method",
            "monte-carlo",
            "--fault-model",
            "flip",
            "--confidence",
            "0.99999",
        ]);
        let exact = keyed(shared_table(&format!("expected/exact/{name}.tsv")), &["gate"]);
        assert_eq!(rows.len(), exact.len());
        for row in rows {
            let p = number(&exact[&vec![row["gate"].clone()]], "p");
            assert!(number(&row, "lower") <= p && p <= number(&row, "upper"), "{name} {row:?} against {p}");
        }
    }
}

fn threads_and_instruction_sets_give_the_same_bytes() {
    let path = circuit("c7552");
    for flags in [&[][..], &["--per-output", "--method", "monte-carlo"], &["--method", "deterministic"]] {
        let arguments = [&["predict", &path, "--format", "json"], flags].concat();
        let expected = run(&[&arguments[..], &["--threads", "1"]].concat()).success();
        for (threads, level) in [("2", ""), ("3", "baseline"), ("2", "avx2")] {
            let output =
                command().args(&arguments).args(["--threads", threads]).env("ERRPROP_SIMD", level).output().unwrap();
            assert!(output.stdout == expected.as_bytes(), "{flags:?} on {threads} threads, {level}");
        }
    }
}
