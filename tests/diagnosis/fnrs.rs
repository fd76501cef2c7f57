//! Tables of FNRs whose rows are not certain.

use errprop::{DiagnoseOptions, Fault, FaultModel, Fnrs, InjectOptions};

pub fn all() -> Vec<libtest_mimic::Trial> {
    crate::trials::trials![a_rate_may_lie_anywhere_in_its_interval, a_spectrum_takes_intervals_too]
}

fn with_table(rows: &str) -> DiagnoseOptions {
    let mut options = DiagnoseOptions::default();
    options.fnrs = Fnrs::Table(errprop::read_fnrs("fnrs", rows).unwrap().into());
    options
}

fn a_rate_may_lie_anywhere_in_its_interval() {
    // A flip of `g` shows in one test of 64, always at both outputs. One of `n` shows in all tests.
    let inputs = String::from_iter((0..8).map(|at| format!("INPUT(a{at})\n")));
    let gates = "g = NOT(a0)\nh = AND(g, a1, a2, a3, a4, a5, a6)\nn = XOR(h, a7)\ny = NOT(n)\nz = BUF(n)";
    let netlist = errprop::parse("n.bench", format!("{inputs}OUTPUT(y)\nOUTPUT(z)\n{gates}")).unwrap();
    let mut tests = InjectOptions::default();
    (tests.faults, tests.pass_fail, tests.inputs) = (vec![Fault::new("g", FaultModel::Flip)], true, false);
    tests.vectors = 4096;
    let log = errprop::inject(&netlist, &tests).unwrap();
    // The tester's patterns are said to show `h` in one test of 40, which fits the log better than never does.
    let others = "h,0.025,,,exact,flip\nn,1,,,exact,flip\ny,1,,,exact,flip\nz,1,,,exact,flip\n";
    let best = |own: &str| {
        let options = with_table(&format!("gate,epp,lower,upper,method,fault_model\ng,{own},flip\n{others}"));
        errprop::diagnose(&netlist, &log, &options).unwrap().rows().next().unwrap().candidate.join(" ")
    };
    assert_eq!(best("0,0,0,exact"), "h");
    assert_eq!(best("0,0,0.056,monte-carlo"), "g");
    assert_eq!(best("0,0,1,unknown"), "g");
    assert!(errprop::read_fnrs("fnrs", "gate,epp,lower,upper\ng,0.5,0.1,0.2\n").is_err());
}

fn a_spectrum_takes_intervals_too() {
    let matrix = format!("1 1 -\n{}", "1 1 +\n".repeat(19));
    let spectrum = errprop::read_spectrum("matrix", matrix, None).unwrap();
    // One failure in 20 tests, at a rate of 0.05 or of 0.3.
    let [first, second] = [0.05_f64, 0.3].map(|epp| epp * (1.0 - epp).powi(19));
    for table in ["gate,epp,lower,upper\n1,0,0,0.1\n2,0.3,0.3,0.3\n", "gate,fnr,lower,upper\n1,1,0.9,1\n2,0.7,,\n"] {
        let diagnosis = errprop::diagnose_spectrum(&spectrum, &with_table(table)).unwrap();
        let best = diagnosis.rows().next().unwrap();
        assert!(best.candidate == ["1"] && (best.score - first / (first + second)).abs() < 1e-6, "{best:?}");
    }
}
