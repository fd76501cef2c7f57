//! STIL: scan data reaches the right cells, and what is not read is an error.

use errprop::{Log, LogOptions, Netlist, read_log, read_tests};

pub fn all() -> Vec<libtest_mimic::Trial> {
    crate::trials::trials![
        scan_patterns_become_tests,
        vectors_without_scan_are_tests,
        what_is_not_read_has_its_place,
        named_blocks_and_times_mean_the_same,
        labels_number_the_patterns,
        huge_loops_are_refused_unrun
    ]
}

fn netlist() -> Netlist {
    errprop::parse("n.bench", "INPUT(a)\nOUTPUT(y)\nq = DFF(n)\nr = DFF(q)\nn = XOR(a, r)\ny = AND(a, q)").unwrap()
}

/// The chain inverts between its two cells. The last pattern only shifts.
const SCAN: &str = r#"STIL 1.0;
Header { Title "a; b"; History { Ann {* } *} } }
Signals { ck In; a In; si In { ScanIn; } y Out; so Out { ScanOut; } }
SignalGroups { ins = 'ck + "a" + si'; /* the order counts */ outs = 'y + so'; }
Timing { WaveformTable t { Period '10ns'; Waveforms {
    ins { 01N { '0ns' D/U/N; } }
    ck { P { '0ns' D; '5ns' U; '7ns' D; } }
    outs { LHX { '0ns' X; '4ns' L/H/X; } } } } }
ScanStructures { ScanChain c { ScanLength 2; ScanIn si; ScanOut so; ScanInversion 1;
    ScanCells "top.q.SI" ! "top.r_reg.SI"; ScanMasterClock ck; } }
PatternBurst all { PatList { main; } }
PatternExec { PatternBurst all; }
Procedures {
    scan { W t; C { ck = 0; } Shift { V { si = #; so = #; ck = P; } } }
    capture { W t; V { ins = \r3 #; outs = ##; } }
}
Pattern main {
    W t;
    "pattern 0": Call scan { si = 11; }
    Call capture { ins = P10; outs = HX; }
    "pattern 1": Call scan { so = HL; si = 0N; } // q is open
    Call capture { ins = P00; outs = LX; }
    "pattern 2": Call scan { so = XL; si = 10; }
    Call capture { ins = 010; outs = LX; }
    Call scan { so = HL; }
}
"#;

fn read(stil: &str, list: &str) -> errprop::Result<Log> {
    LogOptions::default().parse("log", list, &netlist(), Some(&read_tests("p", stil, &netlist(), None)?))
}

fn scan_patterns_become_tests() {
    let table = "a,q,r,y,q/D,r/D\n1,1,0,p,f,f\n0,x,1,p,f,x\n1,0,0,f,x,x\n";
    let log = read(SCAN, "pattern,output\n0,q/D\n0,top.r_reg.SI\n1,q\n2,y\n").unwrap();
    assert_eq!(log, read_log("log", table, &netlist()).unwrap());
    let patterns = errprop::read_patterns("p", SCAN, &netlist(), None).unwrap();
    assert_eq!(Vec::from_iter(patterns.vectors()), [[true, true, false], [false, false, true], [true, false, false]]);
}

fn vectors_without_scan_are_tests() {
    let netlist =
        errprop::parse("n.v", "module n(input [1:0] d, output y); assign y = d[1] & ~d[0]; endmodule").unwrap();
    let stil = "STIL 1.0; Signals { d[1..0] In; y Out; }
        Timing { WaveformTable t { Waveforms { d[0..1] { 01 { '0ns' D/U; } } y { LH { '9ns' L/H; } } } } }
        Pattern p { W t; V { d[1..0] = 10; y = H; } Loop 2 { V { d[0] = 1; y = L; } } }";
    let tests = read_tests("p", stil, &netlist, None).unwrap();
    let log = LogOptions::default().parse("log", "pattern,output\n2,y\n", &netlist, Some(&tests)).unwrap();
    assert_eq!(log, read_log("log", "d[1],d[0],y\n1,0,p\n1,1,p\n1,1,f\n", &netlist).unwrap());
}

fn what_is_not_read_has_its_place() {
    for (from, to, message) in [
        ("PatternBurst all {", "Include \"more.stil\"; PatternBurst all {", "p:11:1: STIL's `Include` is not read"),
        ("    W t;\n", "    Goto end;\n", "p:18:5: STIL's `Goto` is not read"),
        ("si = 11;", "si = \\h 3;", "p:19:35: `\\h` is not read"),
        ("si = 11;", "si = 1;", "p:19:18: `si` has 1 values for a chain of 2 cells"),
        ("si = 11;", "a = 11;", "p:19:18: `a` is shifted, but is the pin of no ScanChain"),
        ("P10;", "P1;", "p:20:20: there are 2 values for 3 signals"),
        ("P10;", "P1Z;", "p:20:5: the WaveformTable has no `Z` for `si`"),
        ("outs = HX; }", "} Call capture { ins = P10; }", "p:20:33: a pattern of several cycles"),
        ("'4ns'", "'6ns'", "p:20:5: outputs that are not measured before the clock's edge"),
        ("top.q.SI", "top.w.SI", "p:10:16: n has no flip-flop `top.w.SI`"),
        ("ScanInversion 1", "ScanInversion 0", "p:9:83: the `!` among"),
        ("'4ns'", "'4ns + late'", "p:8:34: no Spec gives a value to `late`"),
        ("'4ns'", "'2 * (1ns + 2ns)'", "p:20:5: outputs that are not measured before the clock's edge"),
        ("PatList {", "Procedures none; PatList {", "p:11:31: there is no Procedures `none`"),
        ("'y + so'", "'y * so'", "p:4:72: only sums"),
        ("Call scan { so = HL; }\n}", "Call scan { so = HL; }", "p:17:14: this `{` is never closed"),
        ("capture { W t;", "capture { Call capture;", "p:20:5: calls are nested"),
        ("\"top.q.SI\" ! \"top.r_reg.SI\"", "r ! q", "p: "),
    ] {
        let error = read(&SCAN.replacen(from, to, 1), "pattern,output\n").unwrap_err().to_string();
        assert!(error.starts_with(message), "{to}\n{error}");
    }
}

const FAILS: &str = "pattern,output\n0,q/D\n2,y\n";

fn named_blocks_and_times_mean_the_same() {
    let spec = "Spec s { Category fast { t = '1ns'; } Category slow { t { Min '8ns'; Max '80ns'; } } } Selector low { t Min; }";
    let variants: [&[(&str, &str)]; 6] = [
        &[("Timing {", "SignalGroups other { outs = 'so + y'; } Procedures other { scan { } } Timing {")],
        &[
            ("'y + so'; }", "'so + y'; } SignalGroups own { outs = 'y + so'; }"),
            ("PatList {", "SignalGroups own; PatList {"),
        ],
        &[("outs = 'y + so'", "all = 'ins + y + so'; outs = 'all - ins'")],
        &[("'4ns'", "'max(1e-9s, 0.008us / 2)'"), ("'7ns'", "'@ + 2000 ps'")],
        &[("'5ns' U; '7ns'", "rise: '5ns' U; 'rise + 2ns'")],
        &[("'4ns'", "'t / 2'"), ("PatternExec {", &format!("{spec} PatternExec {{ Category slow; Selector low;"))],
    ];
    for changes in variants {
        let text = changes.iter().fold(SCAN.to_owned(), |text, (from, to)| text.replacen(from, to, 1));
        assert_ne!(text, SCAN);
        assert_eq!(read(&text, FAILS).unwrap(), read(SCAN, FAILS).unwrap(), "{changes:?}");
    }
}

fn labels_number_the_patterns() {
    let renumbered = SCAN
        .replace("pattern 0", "pattern 10")
        .replace("pattern 1\"", "pattern 11\"")
        .replace("pattern 2", "pattern 15");
    let with_setup = renumbered.replacen("    W t;\n", "    W t; V { ins = 000; outs = LX; }\n", 1);
    assert_eq!(read(&with_setup, "pattern,output\n10,q/D\n15,y\n").unwrap(), read(SCAN, FAILS).unwrap());
}

fn huge_loops_are_refused_unrun() {
    let doubling = (0..60).map(|at| format!("m{at} {{ Macro m{0}; Macro m{0}; }} ", at + 1));
    let macros = format!("MacroDefs {{ {} m60 {{ }} }} Pattern main {{", String::from_iter(doubling));
    // The first vector is wrong, so a run would end in another error.
    for body in
        ["Loop 4000000000 { }", "Loop 9000 { Loop 9000 { Loop 9000 { } } }", "Macro m0;", "V { a = \\r9000000000 0; }"]
    {
        let text = SCAN.replace("Pattern main {", &format!("{macros} V {{ a = Q; }} {body}"));
        let error = read(&text, FAILS).unwrap_err().to_string();
        assert!(error.contains("the limit is 2^30"), "{body}: {error}");
    }
}
