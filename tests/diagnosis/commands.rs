//! The flags, and the two commands together.

use crate::support::{Outcome, Record, number, records, run, run_with_input};
use crate::{ALU, C17};

pub fn all() -> Vec<libtest_mimic::Trial> {
    crate::trials::trials![
        inject_writes_values_and_verdicts,
        an_intermittent_fault_acts_at_its_rate,
        the_broken_gate_ranks_first,
        predicted_fnrs_are_read_back,
        suggestions_run_as_patterns,
        limits_and_empty_results_are_told,
        threads_do_not_change_the_bytes,
        wrong_usage_is_refused,
    ]
}

pub fn inject(circuit: &str, flags: &str) -> String {
    run(&Vec::from_iter(["inject", circuit].into_iter().chain(flags.split_whitespace()))).success()
}

pub fn diagnose(log: &str, flags: &str) -> Outcome {
    run_with_input(&Vec::from_iter(["diagnose", ALU, "-"].into_iter().chain(flags.split_whitespace())), log.as_bytes())
}

pub fn ranking(log: &str, flags: &str) -> Vec<Record> {
    records(&diagnose(log, &format!("{flags} --format csv")).success(), b',')
}

fn inject_writes_values_and_verdicts() {
    let patterns = b"00000\n11111\n";
    let log =
        |flags: &[&str]| run_with_input(&[&["inject", C17, "--patterns", "-"], flags].concat(), patterns).success();
    assert_eq!(log(&[]), "1,2,3,6,7,22,23\n0,0,0,0,0,0,0\n1,1,1,1,1,1,0\n");
    assert_eq!(log(&["--fault", "10=1,23=flip"]), "1,2,3,6,7,22,23\n0,0,0,0,0,0,1\n1,1,1,1,1,0,1\n");
    assert_eq!(log(&["--fault", "10=1", "--pass-fail", "--no-inputs"]), "22,23\npass,pass\nfail,pass\n");
}

fn an_intermittent_fault_acts_at_its_rate() {
    let log = inject(C17, "--fault 22=flip@0.1 --vectors 10000 --pass-fail");
    assert!((880..1120).contains(&log.matches("fail").count()));
    let table = diagnose(&inject(ALU, "--fault c1=flip@0.3"), "--method consistency").success();
    assert!(table.lines().nth(1).is_some_and(|row| row.contains("c1") && row.ends_with("random")), "{table}");
}

fn the_broken_gate_ranks_first() {
    for (faults, candidate) in [("c1=0", "c1"), ("F0=1,c2=flip", "F0 c2")] {
        let rows = ranking(&inject(ALU, &format!("--fault {faults}")), "");
        assert!(rows.iter().any(|row| row["rank"] == "1" && row["candidate"] == candidate), "{rows:?}");
    }
    for flags in ["--pass-fail", "--pass-fail --no-inputs"] {
        let rows = ranking(&inject(ALU, &format!("--fault g0_n=1 {flags}")), "");
        assert!(rows.iter().any(|row| row["rank"] == "1" && row["candidate"] == "g0_n"), "{rows:?}");
        assert!((rows.iter().map(|row| number(row, "score")).sum::<f64>() - 1.0).abs() < 1e-9);
    }
    let [values, verdicts] = ["", "--pass-fail"].map(|flags| inject(ALU, &format!("--fault c1=0 {flags}")));
    for method in
        ["simulation", "consistency", "bayes", "ochiai", "tarantula"].map(|method| format!("--method {method}"))
    {
        assert_eq!(ranking(&values, &method), ranking(&verdicts, &method));
    }
}

fn predicted_fnrs_are_read_back() {
    let (folder, log) = (tempfile::tempdir().unwrap(), inject(ALU, "--fault c1=0 --pass-fail"));
    let file = folder.path().join("fnrs.csv").display().to_string();
    run(&["predict", ALU, "--per-output", "--method", "deterministic", "-o", &file]).success();
    assert_eq!(ranking(&log, &format!("--fnr {file}")), ranking(&log, "--fnr deterministic"));
    run(&["predict", ALU, "-o", &file]).success();
    assert!(diagnose(&log, &format!("--fnr {file}")).stderr.contains("FNRs for each output"));
    assert!(!diagnose(&log, &format!("--fnr {file}")).stderr.contains("fit the fault model"));
    run(&["predict", ALU, "--fault-model", "flip", "-o", &file]).success();
    assert!(diagnose(&log, &format!("--fnr {file}")).stderr.contains("model flip, so only such faults"));
    assert!(diagnose(&log, &format!("--fnr {file} --fault-model stuck")).stderr.contains("used for another"));
    run(&["predict", C17, "-o", &file]).success();
    diagnose(&log, &format!("--fnr {file}")).assert_fails(1, "there is no FNR for");

    let mut apart = "gate,output,epp,fnr,lower,upper,method,fault_model\n".to_owned();
    for model in ["sa0", "sa1"] {
        let table = run(&["predict", ALU, "--per-output", "--fault-model", model, "--format", "csv"]).success();
        apart.extend(table.lines().skip(1).map(|row| format!("{row},{model}\n")));
    }
    std::fs::write(&file, &apart).unwrap();
    let best = diagnose(&log, &format!("--fnr {file} --rows 1")).success();
    assert!(best.contains("c1") && best.contains("sa0"), "{best}");
    diagnose(&log, &format!("--fnr {file} --fault-model flip")).assert_fails(1, "no FNRs for that fault model");
    std::fs::write(&file, apart.replace("sa1", "stuck")).unwrap();
    diagnose(&log, &format!("--fnr {file}")).assert_fails(1, "expected sa0, sa1 or flip");

    std::fs::write(&file, "gate;FNR;fault_model\n1;0,5;sa0\n2;75%;other\n").unwrap();
    let flags = ["diagnose", "--spectrum", "-", "--fnr", &file, "--format", "csv"];
    let rows = records(&run_with_input(&flags, b"1 1 -\n1 0 +\n").success(), b',');
    assert_eq!(rows.iter().map(|row| &*row["score"]).collect::<Vec<_>>(), ["0.5", "0.5"]);
}

fn suggestions_run_as_patterns() {
    let log = inject(ALU, "--fault F3=flip --vectors 1");
    let patterns = diagnose(&log, "--suggest 4").success();
    let more = run_with_input(&["inject", ALU, "--fault", "F3=flip", "--patterns", "-"], patterns.as_bytes()).success();
    let (before, after) = (ranking(&log, ""), ranking(&(log.clone() + &more), ""));
    assert!(after.len() < before.len(), "{before:?} {after:?}");
    assert!(after.iter().any(|row| row["rank"] == "1" && row["candidate"] == "F3"), "{after:?}");
}

fn limits_and_empty_results_are_told() {
    let healthy = inject(ALU, "");
    assert!(diagnose(&healthy, "").success().contains("no failure in 256 tests"));
    let listed = diagnose(&healthy, "--format csv --method ochiai");
    assert!(listed.stderr.contains("no failure") && listed.success() == "rank,candidate,score\n");

    let two = inject(ALU, "--fault F0=flip,F1=flip,F3=flip --vectors 1");
    for method in ["simulation", "consistency"] {
        diagnose(&two, &format!("--max-faults 1 --method {method}"))
            .assert_fails(1, "no candidate of at most 1 fault explains");
    }
    diagnose(&two, "--budget 1 --method consistency").assert_fails(1, "the budget ran out");
    for method in ["simulation", "consistency", "bayes"] {
        let cut = diagnose(&two, &format!("--method {method} --max-candidates 2 --format csv"));
        assert!(cut.stderr.contains("cut short") && cut.success().lines().count() == 3);
    }
}

fn threads_do_not_change_the_bytes() {
    let log = inject(ALU, "--fault c1=0,F0=1 --pass-fail --no-inputs --threads 1");
    assert_eq!(log, inject(ALU, "--fault c1=0,F0=1 --pass-fail --no-inputs --threads 3"));
    assert_eq!(
        diagnose(&log, "--format json --threads 1").success(),
        diagnose(&log, "--format json --threads 3").success()
    );
    let noisy = inject(ALU, "--fault c1=bridge-or:half3,F0=1@0.4 --noise 0.002");
    let [one, three] = [1, 3].map(|threads| diagnose(&noisy, &format!("--format json --threads {threads}")).success());
    assert_eq!(one, three);
}

fn wrong_usage_is_refused() {
    for (fault, status, message) in [
        ("10=as:MUX", 2, "is no fault"),
        ("10=as:NOT", 2, "exactly one pin"),
        ("1=as:NOT", 2, "is no gate"),
        ("10=bridge-or:10", 2, "to itself"),
        ("10=bridge-or:11,11=0", 2, "two faults"),
        ("10=bridge-from:22", 1, "closes a loop"),
        ("1->10=as:NOT", 2, "of a whole net"),
        ("10", 2, "is no fault"),
        ("10=2", 2, "is no fault"),
        ("10=flip@2", 2, "not between 0 and 1"),
        ("10=0,10=1", 2, "two faults"),
        ("100=0", 1, "did you mean `10`"),
    ] {
        run(&["inject", C17, "--fault", fault]).assert_fails(status, message);
    }
    let log = inject(ALU, "--fault c1=0 --pass-fail --no-inputs");
    diagnose(&log, "--method consistency").assert_fails(1, "needs the tests' inputs");
    diagnose(&log, "--method simulation").assert_fails(1, "needs the tests' inputs");
    diagnose(&log, "--method ochiai --fnr estimate").assert_fails(2, "only the method bayes");
    diagnose(&log, "--fnr montecarlo").assert_fails(2, "no source of FNRs");
    diagnose(&log, "--prior 1").assert_fails(2, "the prior");
    run_with_input(&["diagnose", "--spectrum", "-", "--suggest", "1"], b"1 -\n").assert_fails(2, "needs a netlist");
}
