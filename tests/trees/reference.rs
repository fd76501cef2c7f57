//! The worked examples and the Aralia trees.

use std::collections::BTreeSet;

use crate::assert_close;
use crate::support::{csv, number, shared, shared_table};

pub fn expressions() {
    for expected in shared_table("data/expressions/expected.tsv") {
        let (file, truth) =
            (shared(&format!("data/expressions/{}", expected["file"])), number(&expected, "probability"));
        for method in ["exact", "rare-event", "mcub", "truncation", "perturbative", "monte-carlo"] {
            let level: &[&str] = if method == "monte-carlo" { &["--confidence", "0.9999"] } else { &[] };
            let row = &csv(&[&["tree", "probability", &file, "--method", method], level].concat())[0];
            assert_eq!(row["method"], method);
            assert!(number(row, "lower") <= truth + 1e-12 && truth - 1e-12 <= number(row, "upper"), "{file}: {row:?}");
            if matches!(method, "exact" | "truncation" | "perturbative") {
                assert_close(number(row, "probability"), truth, 1e-9, &format!("{file} by {method}"));
            }
        }
        let row = &csv(&["tree", "probability", &file, "--method", "bounds", "--gap", "0"])[0];
        assert_eq!(row["method"], "exact");
        assert_close(number(row, "probability"), truth, 1e-9, &file);
        for method in ["zbdd", "nelson"] {
            let rows = csv(&["tree", "cut-sets", &file, "--prime-implicants", "--method", method]);
            let found: BTreeSet<&str> = rows.iter().map(|row| row["literals"].as_str()).collect();
            assert_eq!(found, expected["prime_implicants"].split(", ").collect(), "{file} by {method}");
        }
    }
}

pub fn aralia() {
    for expected in shared_table("expected/aralia.tsv").iter().filter(|row| !row["probability"].is_empty()) {
        let file = shared(&format!("data/faulttrees/aralia/{}.xml", expected["tree"]));
        let found = number(&csv(&["tree", "probability", &file])[0], "probability");
        assert_close(found, number(expected, "probability"), 5e-6, &file);
        let row = &csv(&["tree", "probability", &file, "--method", "bounds", "--gap", "20%"])[0];
        let (lower, upper) = (number(row, "lower"), number(row, "upper"));
        assert!(lower <= found * (1.0 + 1e-12) && found <= upper * (1.0 + 1e-12), "{file}: {row:?} against {found}");
        assert!(upper <= 1.2 * lower, "{file}: {row:?}");
        if !expected["cut_sets"].is_empty() {
            let count: f64 = csv(&["tree", "cut-sets", "--count", &file]).iter().map(|row| number(row, "count")).sum();
            assert_eq!(count, number(expected, "cut_sets"), "{file}");
        }
    }
}
