//! Each kind of defect is found and named, and the scores say how sure that is.

use errprop::{DiagnoseOptions, Fault, FaultModel, Fnrs, InjectOptions, Method};

use crate::commands::{diagnose, inject, ranking};
use crate::support::{number, run, run_with_input};
use crate::{ALU, C17};

pub fn all() -> Vec<libtest_mimic::Trial> {
    crate::trials::trials![
        inject_makes_each_defect,
        each_defect_is_found_in_its_mode,
        a_bad_bit_adds_no_gate,
        a_log_of_another_circuit_is_told,
        suggestions_tell_bridges_apart,
        every_source_of_fnrs_is_calibrated,
    ]
}

fn inject_makes_each_defect() {
    // 10 = NAND(1, 3), 11 = NAND(3, 6), 16 = NAND(2, 11), 19 = NAND(11, 7), 22 = NAND(10, 16), 23 = NAND(16, 19).
    let outputs = |fault: &str| {
        let log = run_with_input(&["inject", C17, "--patterns", "-", "--fault", fault], b"10100\n00111\n").success();
        Vec::from_iter(log.lines().skip(1).map(|row| &row[10..])).join(" ")
    };
    assert_eq!(outputs("10=0@0"), "1,0 0,0");
    assert_eq!(outputs("3->11=0"), "1,0 0,1");
    assert_eq!(outputs("22=as:NOR"), "0,0 0,0");
    assert_eq!(outputs("10=bridge-and:11"), "1,0 1,0");
    assert_eq!(outputs("10=bridge-or:11"), "0,0 0,1");
    assert_eq!(outputs("10=bridge-from:11"), "0,0 1,0");
    let bad_bits = inject(C17, "--noise 0.1 --vectors 5000 --pass-fail").matches("fail").count();
    assert!((880..1120).contains(&bad_bits), "{bad_bits}");
}

fn each_defect_is_found_in_its_mode() {
    let netlist = errprop::read(ALU).unwrap();
    for (fault, site, mode) in [
        ("A1=1", "A1", "sa1"),
        ("c1=flip", "c1", "flip"),
        ("S0->p1_s0=1", "p1_s0", "S0->p1_s0 sa1"),
        ("g0_n=1@0.25", "g0_n", "sa1@0.2"),
        ("p0_n=as:XNOR", "p0_n", "as XNOR"),
        ("g0_n=bridge-and:half3", "g0_n", "bridge and half3"),
        ("g0_n=bridge-or:half3", "half3", "bridge or g0_n"),
        ("g0_n=bridge-from:half3", "g0_n", "bridge from half3"),
    ] {
        let log = errprop::read_log("log", inject(ALU, &format!("--fault {fault} --vectors 2000")), &netlist).unwrap();
        let diagnosis = errprop::diagnose(&netlist, &log, &Default::default()).unwrap();
        let mut first = diagnosis.rows().take_while(|row| row.score > 0.1);
        assert!(first.any(|row| row.candidate == [site] && row.modes[0].starts_with(mode)), "{fault}: {diagnosis:?}");
        assert_eq!(diagnosis.misfit(), None);
    }
}

fn a_bad_bit_adds_no_gate() {
    let clean = inject(ALU, "--fault g0_n=1");
    // The last row's `X`, which is the output before the last.
    let (mut log, at) = (clean.clone(), clean.len() - "X,Y\n".len());
    log.replace_range(at..=at, if &clean[at..=at] == "0" { "1" } else { "0" });
    let (before, after) = (ranking(&clean, ""), ranking(&log, ""));
    assert_eq!(after[0]["candidate"], before[0]["candidate"]);
    assert!(number(&after[0], "score") < number(&before[0], "score"));
    assert!(diagnose(&log, "").success().contains("leaves 1 bit unexplained"));
    assert!(!diagnose(&clean, "").success().contains("no modelled defect"));
}

fn a_log_of_another_circuit_is_told() {
    let log = inject(ALU, "--noise 0.5 --vectors 64");
    assert!(diagnose(&log, "--budget 1e6").success().contains("no modelled defect fits"));
    let listed = diagnose(&log, "--budget 1e6 --format csv");
    assert!(listed.stderr.contains("no modelled defect fits") && listed.status == 0);
}

fn suggestions_tell_bridges_apart() {
    let (fault, mut log) = ("g0_n=bridge-from:half3", inject(ALU, "--fault g0_n=bridge-from:half3 --vectors 6"));
    let score =
        |log: &str| ranking(log, "").iter().find(|row| row["candidate"] == "g0_n").map(|row| number(row, "score"));
    let before = score(&log);
    for _ in 0..3 {
        let patterns = diagnose(&log, "--suggest 10").success();
        if patterns.lines().count() > 1 {
            log +=
                &run_with_input(&["inject", ALU, "--fault", fault, "--patterns", "-"], patterns.as_bytes()).success();
        }
    }
    assert!(score(&log) > before, "{before:?} {:?}", score(&log));
    assert!(diagnose(&log, "--rows 1").success().contains("bridge from half3"));
}

fn every_source_of_fnrs_is_calibrated() {
    let netlist = errprop::read(ALU).unwrap();
    let table = |flags: &[&str]| {
        let text = run(&[&["predict", ALU, "--format", "csv"], flags].concat()).success();
        Fnrs::Table(errprop::read_fnrs("fnrs", text).unwrap().into())
    };
    let models = [Method::Deterministic, Method::Topological].map(Fnrs::Predicted);
    let tables = [table(&[]), table(&["--per-output"]), table(&["--per-output", "--fault-model", "sa0,sa1"])];
    for fnrs in [Fnrs::Auto, Fnrs::Estimate].into_iter().chain(models).chain(tables) {
        let (mut tests, mut options) = (InjectOptions::default(), DiagnoseOptions::default());
        (tests.pass_fail, tests.inputs, options.fnrs, options.vectors, options.max_candidates) =
            (true, false, fnrs, 2048, 300);
        let (mut trials, mut credible) = (0, 0);
        for gate in netlist.gates().step_by(2) {
            (tests.faults, tests.seed) = (vec![Fault::new(gate, FaultModel::Stuck)], trials);
            let diagnosis = errprop::diagnose(&netlist, &errprop::inject(&netlist, &tests).unwrap(), &options).unwrap();
            let own = diagnosis.rows().find(|row| row.candidate == [gate]).map_or(1.0, |row| row.score);
            let above: f64 = diagnosis.rows().map(|row| row.score).filter(|&score| score > own).sum();
            (trials, credible) = (trials + 1, credible + u64::from(above < 0.95));
        }
        assert!(10 * credible >= 9 * trials, "{credible} of {trials}: {:.80}", format!("{:?}", options.fnrs));
    }
}
