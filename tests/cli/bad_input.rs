use crate::support::{run, run_with_input};

#[test]
fn a_broken_netlist_gets_its_place_and_cause() {
    let cases: [(&[u8], &str); 12] = [
        (
            b"INPUT(alpha)\nOUTPUT(y)\ny = NOT(alpah)\n",
            "stdin:3:9: net `alpah` is undefined: it has no driver; did you mean `alpha`?",
        ),
        (b"INPUT(a)\nOUTPUT(z)\n", "stdin:2:8: net `z` is undefined"),
        (
            b"INPUT(a)\nOUTPUT(y)\ny = NOT(a)\n y = BUF(a)\n",
            "stdin:4:2: net `y` has two drivers; the first is at stdin:3:1",
        ),
        (b"INPUT(a)\nOUTPUT(y)\ny = NAMD(a, a)\n", "stdin:3:5: unknown gate type `NAMD`; did you mean `NAND`?"),
        (b"INPUT(a)\nOUTPUT(y)\ny = NOT(a, a)\n", "stdin:3:5: NOT takes exactly one pin, not 2"),
        (b"INPUT(a)\nOUTPUT(y)\ny = AND()\n", "stdin:3:5: AND needs at least one pin"),
        (
            b"INPUT(a)\nOUTPUT(y)\ny = NOT(p)\np = AND(a, r)\nq = NOT(p)\nr = NOT(q)\n",
            "stdin:4:1: combinational loop: p -> q -> r -> p",
        ),
        (b"INPUT(a)\nOUTPUT(y)\ny = AND(a, y)\n", "stdin:3:1: combinational loop: y -> y"),
        (b"INPUT(a)\ny = NOT(a)\n", "stdin:2:11: the netlist has no outputs"),
        (b"", "stdin:1:1: the file is empty"),
        (b"INPUT(a)\nOUTPUT(y)\ny = AND(a,", "stdin:3:11: expected a net name, found the end of the file"),
        (b"\x7fELF\x02\x01\x01\0\0", "stdin:1:5: this is a binary file"),
    ];
    for (netlist, message) in cases {
        run_with_input(&["predict", "-"], netlist).assert_fails(1, message);
    }
}

#[test]
fn an_error_shows_its_line() {
    let outcome = run_with_input(&["info", "-"], b"INPUT(a)\nOUTPUT(y)\ny = AND(a b)\n");
    outcome.assert_fails(1, "\n  | y = AND(a b)\n  |           ^\n");
}

#[test]
fn files_read_the_same_however_they_were_saved() {
    let clean = "INPUT(a)\nINPUT(b)\nOUTPUT(a)\nOUTPUT(x)\nOUTPUT(y)\ny = NOR(x, q)\nx = AND(a, b, b)\nq = DFF(y)\n";
    let predict = |bytes: &[u8]| run_with_input(&["predict", "-", "--per-output", "--format", "csv"], bytes).success();
    let utf16 =
        |unit: fn(u16) -> [u8; 2]| format!("\u{feff}{clean}").encode_utf16().flat_map(unit).collect::<Vec<u8>>();
    let variants = [
        clean.to_lowercase().into_bytes(),
        clean.replace('\n', "\r\n").into_bytes(),
        clean.replace('\n', "\r").into_bytes(),
        clean.replace(' ', "\t").trim_end().into(),
        format!("\u{feff}{clean}").into_bytes(),
        [b"# Gr\xf6\xdfe\n", clean.as_bytes()].concat(),
        utf16(u16::to_le_bytes),
        utf16(u16::to_be_bytes),
    ];
    let expected = predict(clean.as_bytes());
    assert!(expected.contains("\nx,q/D,0.25,0.75,0.25,0.25,exact\n"), "{expected}");
    variants.iter().for_each(|variant| assert_eq!(predict(variant), expected));
}

#[test]
fn wrong_usage_exits_with_2_and_wrong_names_with_1() {
    let predict = |flags: &[&str]| run(&[&["predict", "circuits/74283.bench"], flags].concat());
    predict(&["--method", "exakt"]).assert_fails(2, "exact");
    predict(&["--vectors", "0"]).assert_fails(2, "number of vectors");
    predict(&["--confidence", "95"]).assert_fails(2, "between 0 and 1");
    predict(&["--tolerance", "NaN"]).assert_fails(2, "tolerance");
    predict(&["--fault", "S1,S1"]).assert_fails(2, "twice");
    predict(&["--fault", "haf1"]).assert_fails(1, "did you mean `half1`?");
    predict(&["--tolerance", "1e-12", "--method", "monte-carlo"]).assert_fails(1, "2^46");
    run(&["info", "no/such.bench"]).assert_fails(1, "no/such.bench");
}
