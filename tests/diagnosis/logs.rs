//! Logs and spectra as people save them, and with their mistakes.

use errprop::{Fault, FaultModel, InjectOptions, Log, Netlist, read_log, read_spectrum};

use crate::support::run;

pub fn all() -> Vec<libtest_mimic::Trial> {
    crate::trials::trials![
        written_logs_read_back,
        spreadsheets_read_as_clean_logs,
        mistakes_in_logs_have_their_place,
        spectra_and_their_mistakes,
    ]
}

fn netlist() -> Netlist {
    errprop::parse("n.bench", "INPUT(a)\nINPUT(b)\nOUTPUT(y)\nOUTPUT(z)\nn = NOT(a)\ny = AND(n, b)\nz = OR(a, b)")
        .unwrap()
}

fn log(text: &str) -> Log {
    read_log("log", text, &netlist()).unwrap()
}

fn written_logs_read_back() {
    // `a` is an input and an output, `q` a flip-flop and an output, and `=y` looks like a formula.
    let text = ".model m\n.inputs a b\n.outputs a q =y\n.latch =y q 0\n.names a b q =y\n111 1\n.end\n";
    let file = tempfile::Builder::new().suffix(".blif").tempfile().unwrap();
    std::fs::write(&file, text).unwrap();
    let netlist = errprop::read(&file).unwrap();
    for (flags, vectors) in [("", 1), ("", 64), ("", 203), ("--pass-fail", 70), ("--pass-fail --no-inputs", 9)] {
        let mut options = InjectOptions::default();
        (options.faults, options.vectors) = (vec![Fault::new("=y", FaultModel::Flip)], vectors);
        (options.pass_fail, options.inputs) = (!flags.is_empty(), !flags.contains("--no-inputs"));
        for format in ["csv", "table"] {
            let line = format!(
                "inject {} --fault==y=flip --vectors {vectors} --format {format} {flags}",
                file.path().display()
            );
            let written = run(&Vec::from_iter(line.split_whitespace())).success();
            assert_eq!(read_log("log", written, &netlist).unwrap(), errprop::inject(&netlist, &options).unwrap());
        }
    }
}

fn spreadsheets_read_as_clean_logs() {
    let clean = log("a,b,y,z\n0,1,1,1\n1,1,0,x\n");
    assert_eq!(clean.rows().last().unwrap(), [Some(true), Some(true), Some(false), None]);
    for text in [
        "\u{feff}Board 7, second run\r\n\r\nz;y;b;a\r\nTRUE;TRUE;TRUE;FALSE\r\n;;;\r\n;0;1;1\r\n",
        "test,a,b,y,z,note\n1,0,1,1,1,fine\n2,1,1,0,,\"odd, this\"\n",
        "a,b,y,z\n0,1,1,1\na,b,y,z\n1,1,0,",
        "sensors @0 { a = false, b = true, y = true, z = true };\nfaultInjection @5 x;\nsensors @9 {\n y=false, a=true, b=true };",
    ] {
        assert_eq!(log(text), clean, "{text}");
    }
    assert_eq!(log("z\ty\nPASS\tFail\n"), log("y,z\nfail,pass\n"));
    assert_eq!(log("y\nfail\n"), log("y,z\nfail,x\n"));
}

fn mistakes_in_logs_have_their_place() {
    for (text, message) in [
        ("a,b,y,zz\n0,1,1,1\n", "log:1:7: n has no input or output `zz`; did you mean `z`?"),
        ("a,b,n,y\n0,1,1,1\n", "log:1:5: `n` is a net of n, but not"),
        ("a,y,z\n0,1,1\n", "log:1:1: the header has no column for input `b`"),
        ("y,z\n0,1\n", "log:1:1: the header has no column for input `a`; a log without inputs"),
        ("a,b,y,y\n0,1,1,1\n", "log:1:7: `y` has two columns"),
        ("a,b,y,z\n0,1,1,1\n0,1,1\n", "log:3:6: this row has 3 of the header's 4 cells, and none for `z`"),
        ("a,b,y,z\n0,1,1,1\n0,1,1,1,1\n", "log:3:9: this row has more cells"),
        ("a,b,y,z\n0,1,1,1\n0,1,2,1\n", "log:3:5: expected 0, 1 or x for output `y`, found `2`"),
        ("a,b,y,z\n0,1,1,1\n0,,1,1\n", "log:3:3: expected 0, 1 or x for input `b`"),
        ("y,z\npass,1\n", "log:2:6: expected pass, fail or x for output `z`"),
        ("a,b,y,z\n", "log:1:8: the log has no tests"),
        ("0,1,1,1\n", "log:1:1: expected a header"),
        ("sensors @0 { a = true, y = true };", "log:1:1: these sensors have no value for input `b`"),
        ("sensors @0 { a = true, b = 3 };", "log:1:28: expected true or false"),
        ("sensors @0 { a = true, b = true", "log:1:32: expected `name = value` or `}`"),
    ] {
        let error = read_log("log", text, &netlist()).unwrap_err().to_string();
        assert!(error.starts_with(message), "{text}\n{error}");
    }
    let other = errprop::read(crate::C17).unwrap();
    let error = errprop::diagnose(&other, &log("y\nfail\n"), &Default::default()).unwrap_err();
    assert!(error.message().contains("another circuit"));
}

fn spectra_and_their_mistakes() {
    let read = |matrix: &str, names: Option<&str>| read_spectrum("m", matrix, names.map(|text| ("n", text.as_bytes())));
    let named = read("1 0 +\n1 1 -\n", Some("name\nf(a,b):1\ng:2\n")).unwrap();
    assert_eq!(named, read("Run 1\n\nf(a,b):1;g:2;result\n1;0;PASS\r\n1;TRUE;'-", None).unwrap());
    let diagnosis = errprop::diagnose_spectrum(&named, &Default::default()).unwrap();
    assert_eq!(Vec::from_iter(diagnosis.rows().map(|row| row.candidate)), [["g:2"], ["f(a,b):1"]]);
    for (matrix, names, message) in [
        ("1 0 +\n1 -\n", None, "m:2:3: this row has 1 components, and the first 2"),
        ("1 0 +\n1 2 -\n", None, "m:2:3: expected 0 or 1"),
        ("1 0 ?\n1 1 -\n", None, "m:1:5: expected + for a pass"),
        ("1 0 +\n", Some("a\nb\nc\n"), "n:3:1: there are 3 names"),
        ("1 0 +\n", Some("a\na\n"), "n:2:1: `a` names two components"),
    ] {
        let error = read(matrix, names).unwrap_err().to_string();
        assert!(error.starts_with(message), "{matrix}\n{error}");
    }
}
