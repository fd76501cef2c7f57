use crate::support::{Record, csv, number, records, run, run_with_input};

/// A gate behind two ANDs and an XOR, with fresh inputs on the side pins.
const CHAIN: &str = "INPUT(a)\nINPUT(b)\nINPUT(c)\nINPUT(d)\nINPUT(e)\nOUTPUT(y)\n\
                     g = NOR(a, e)\nh = AND(g, b)\ni = AND(h, c)\ny = XOR(i, d)\n";

fn predict(flags: &[&str]) -> Vec<Record> {
    records(&run_with_input(&[&["predict", "-", "--format", "csv"], flags].concat(), CHAIN.as_bytes()).success(), b',')
}

#[test]
fn fault_models_give_the_values_worked_out_by_hand() {
    for (model, epp) in [("stuck", 0.125), ("flip", 0.25), ("sa0", 0.0625), ("sa1", 0.1875)] {
        for method in ["auto", "exact", "deterministic"] {
            let row = &predict(&["--fault-model", model, "--method", method])[0];
            assert_eq!((number(row, "epp"), number(row, "fnr")), (epp, 1.0 - epp), "{model} by {method}");
            assert_eq!(row["lower"].is_empty(), method == "deterministic");
        }
    }
}

#[test]
fn sets_of_faults_come_in_the_order_given() {
    let rows = predict(&["--fault", "g,h", "--fault", "y", "--fault-model", "flip"]);
    let found: Vec<_> = rows.iter().map(|row| (row["gate"].as_str(), number(row, "epp"))).collect();
    assert_eq!(found, [("g h", 0.25), ("y", 1.0)]);
}

#[test]
fn half_signals_halve_the_error_at_each_and() {
    let rows = predict(&["--method", "deterministic", "--signals", "half", "--fault-model", "sa0"]);
    assert_eq!(rows.iter().map(|row| number(row, "epp")).collect::<Vec<_>>(), [0.125, 0.25, 0.5, 0.5]);
}

#[test]
fn accuracy_has_both_measures_and_the_or_model() {
    let mean = |flags: &[&str], model: &str| {
        let rows = csv(&[&["accuracy", "circuits/74182.bench"], flags].concat());
        number(rows.iter().find(|row| row["output"] == "all" && row["model"] == model).unwrap(), "mean")
    };
    assert!((mean(&[], "deterministic") - 0.006).abs() < 0.0005);
    assert!((mean(&["--error", "epp"], "deterministic") - 0.32).abs() < 0.005);

    // Two stuck inverters in a row: the last one decides, so e = 1/2, where the OR model says 3/4.
    let netlist = b"INPUT(a)\nOUTPUT(y)\nx = NOT(a)\ny = NOT(x)\n";
    let table = run_with_input(&["accuracy", "-", "--faults", "2", "--format", "csv"], netlist).success();
    assert!(table.ends_with("stdin,all,2,or,0.5,0.0,0.5,0.5\n"), "{table}");
}

#[test]
fn a_workload_serves_every_method() {
    let folder = tempfile::tempdir().unwrap();
    let file = |name: &str, text: &str| {
        std::fs::write(folder.path().join(name), text).unwrap();
        folder.path().join(name).to_str().unwrap().to_owned()
    };
    let probabilities = file("p.csv", "input;probability\r\nb;0,25\r\nc;100%\r\n");
    let patterns = file("v.txt", "01100\n00100\n10110\n00101\n");
    for flags in [["--input-probs", &probabilities], ["--patterns", &patterns]] {
        for method in ["auto", "monte-carlo", "deterministic"] {
            let row = &predict(&[&flags[..], &["--fault-model", "flip", "--method", method]].concat())[0];
            let slack = if method == "monte-carlo" { 0.01 } else { 0.0 };
            assert!((number(row, "epp") - 0.25).abs() <= slack, "{flags:?} by {method}: {row:?}");
        }
    }
}

#[test]
fn a_converted_circuit_has_the_same_epps() {
    let (folder, expected) = (tempfile::tempdir().unwrap(), csv(&["predict", "circuits/74181.bench"]));
    for extension in ["bench", "blif", "v"] {
        let path = folder.path().join("alu").with_extension(extension);
        run(&["convert", "circuits/74181.bench", "-o", path.to_str().unwrap()]).success();
        assert_eq!(csv(&["predict", path.to_str().unwrap()]), expected);
    }
    run(&["convert", "circuits/c17.bench", "-o", "c17.txt"]).assert_fails(2, "--to");
}

#[test]
fn each_fault_model_resumes_its_own_shards() {
    let folder = tempfile::tempdir().unwrap();
    let line =
        ["predict", "circuits/74181.bench", "--method", "monte-carlo", "--fault-model", "sa0,sa1", "--format", "csv"];
    let kept = [&line[..], &["--checkpoint", folder.path().to_str().unwrap()]].concat();
    let stored = || {
        let mut files = Vec::from_iter(
            folder.path().read_dir().unwrap().map(|file| file.unwrap().metadata().unwrap().modified().unwrap()),
        );
        files.sort();
        files
    };
    let (whole, first, before) = (run(&line).success(), run(&kept).success(), stored());
    assert_eq!([first, run(&kept).success()], [whole.clone(), whole]);
    assert!(before.len() > 2 && stored() == before, "the second run counts nothing");
    run(&[&kept[..], &["--seed", "2"]].concat()).assert_fails(1, "seed=1, not 2");
}
