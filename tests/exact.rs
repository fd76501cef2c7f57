//! `exact` and `auto` against exact values of public circuits.

mod support;
#[path = "support/trials.rs"]
mod trials;

use std::collections::HashMap;

use support::{Record, csv, number, run, shared, shared_table};

fn main() {
    trials::run([trials::needing(
        &[trials::DATA],
        trials::trials![
            exact_matches_cudd_to_nine_digits,
            auto_proves_the_redundant_gates_and_is_near_the_rest,
            samples_cover_exact_values_per_output_and_of_sets,
            a_circuit_beyond_the_budget_is_refused,
            accuracy_takes_an_exact_reference,
            threads_give_the_same_bytes,
        ],
    )])
}

fn circuit(name: &str) -> String {
    shared(&format!("data/iscas85/{name}.bench"))
}

fn flips(name: &str, flags: &[&str]) -> Vec<Record> {
    csv(&[&["predict", &circuit(name), "--fault-model", "flip"], flags].concat())
}

fn by_gate(rows: &[Record], column: &str) -> HashMap<String, f64> {
    rows.iter().map(|row| (row["gate"].clone(), number(row, column))).collect()
}

fn exact_matches_cudd_to_nine_digits() {
    for name in ["c432", "c499", "c880", "c1355", "c5315", "c7552"] {
        let expected = by_gate(&shared_table(&format!("expected/exact/{name}.tsv")), "p");
        let rows = flips(name, &["--method", "exact"]);
        assert_eq!(rows.len(), expected.len());
        for row in rows {
            let p = expected[&row["gate"]];
            assert!(row["method"] == "exact" && (number(&row, "epp") - p).abs() <= 1e-9 * p, "{name} {row:?}: {p}");
        }
    }
}

fn auto_proves_the_redundant_gates_and_is_near_the_rest() {
    let c2670 = by_gate(&flips("c2670", &["--method", "exact"]), "epp");
    assert_eq!(c2670.values().filter(|&&p| p == 0.0).count(), 1);
    for (name, expected) in [("c2670", c2670), ("c7552", by_gate(&shared_table("expected/exact/c7552.tsv"), "p"))] {
        for seed in ["1", "2", "3"] {
            for row in flips(name, &["--seed", seed]) {
                let p = expected[&row["gate"]];
                assert!((number(&row, "epp") - p).abs() <= 0.2 * p, "{name} {row:?}: {p}");
                assert!(p > 0.0 || row["method"] == "exact", "{name} {row:?}");
            }
        }
    }
}

fn samples_cover_exact_values_per_output_and_of_sets() {
    for faults in [&[][..], &["--fault", "118,199,329", "--fault", "154,430", "--fault", "223"]] {
        let path = circuit("c432");
        let rows = |flags: &[&str]| csv(&[&["predict", &path, "--per-output"], faults, flags].concat());
        let (exact, sampled) =
            (rows(&["--method", "exact"]), rows(&["--method", "monte-carlo", "--confidence", "0.999999"]));
        assert_eq!(exact.len(), sampled.len());
        for (exact, sampled) in exact.iter().zip(sampled) {
            let interval = number(&sampled, "lower")..=number(&sampled, "upper");
            assert!(exact["output"] == sampled["output"] && interval.contains(&number(exact, "epp")), "{exact:?}");
        }
    }
}

fn a_circuit_beyond_the_budget_is_refused() {
    let outcome = run(&["predict", &circuit("c6288"), "--method", "exact", "--budget", "20000"]);
    outcome.assert_fails(1, "is too hard for a budget of 20000 nodes");
    outcome.assert_fails(1, "; use --method auto, or raise --budget");
}

fn accuracy_takes_an_exact_reference() {
    let path = circuit("c432");
    let table = |reference| csv(&["accuracy", &path, "--faults", "1,2", "--sets", "160", "--reference", reference]);
    for (exact, sampled) in table("exact").iter().zip(table("monte-carlo")) {
        assert!((number(exact, "mean") - number(&sampled, "mean")).abs() < 2e-3, "{exact:?}");
    }
    assert!(run(&["accuracy", &path, "--reference", "exact"]).success().contains("Exact reference: c432"));
}

fn threads_give_the_same_bytes() {
    for (name, method) in [("c2670", "auto"), ("c432", "exact")] {
        let path = circuit(name);
        let on = |threads| {
            run(&["predict", &path, "--per-output", "--method", method, "--format", "csv", "--threads", threads])
                .success()
        };
        assert!(on("1") == on("3"), "{name}");
    }
}
