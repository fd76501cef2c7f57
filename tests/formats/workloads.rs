//! Patterns and input probabilities, as people, spreadsheets and simulators save them.

use errprop::{Netlist, Patterns, read_input_probabilities, read_patterns};
use libtest_mimic::Trial;

pub fn all() -> Vec<Trial> {
    crate::trials![
        patterns_in_any_dress,
        flip_flops_are_optional,
        numbers_as_names,
        waveforms,
        waveforms_in_any_dress,
        waveform_mistakes,
        pattern_mistakes,
        switching_activity,
        probabilities_in_any_dress,
        probability_mistakes
    ]
}

fn design() -> Netlist {
    let text = r"module m(input clk, \-en , input [1:0] a, output y);
        reg q; assign y = \-en & q & ^a; buf (c, clk); always @(posedge c) q <= y; endmodule";
    errprop::parse("m.v", text).unwrap()
}

fn patterns(names: &str, rows: &str) -> Patterns {
    let mut patterns = Patterns::new(names.split(' '));
    rows.split(' ').for_each(|row| patterns.push(&row.chars().map(|bit| bit == '1').collect::<Vec<_>>()).unwrap());
    patterns
}

fn read(text: &str, clock: Option<&str>) -> Patterns {
    read_patterns("p", text, &design(), clock).unwrap_or_else(|error| panic!("{error}"))
}

const INPUTS: &str = "clk -en a[1] a[0]";
const WITH_STATE: &str = "clk -en a[1] a[0] q";

fn patterns_in_any_dress() {
    for text in [
        "0101\n0010\n",
        "My vectors\n# no clock\n1 0 1\n\n0,1,0 // last",
        "TRUE;FALSE;TRUE\r\nFALSE;TRUE;FALSE",
        "'-en,a[1],a[0]\n1.00E+00,0,1\n0,1,0\n",
        "\u{feff}sep=;\r\nRun 7, Monday;;\r\n;;\r\n\"a[0]\";y;-en;a[1];\r\nTRUE;x;1,00;false;\r\n;;;;\r\n0;1;0;1;\r\n",
        "time\t-en\ta\tnote\n0\t1\t01\t\"two\nlines\"\n1\t0\t0x2\n",
        "#,-en,a[0:1]\n1,1,10\n2,0,0b01\n",
        "-en  a[1] a[0]\n  1  0    1\n  0  1    0\n",
        "A[0],A[1],-EN,Y\n1,0,1,0\n0,1,0,1\n",
        "/tb/dut/a(1:0);tb.dut.-en;dut.y\n01;1;0\n10;0;0\n",
        "A run of the test bench\n1,0,1\n0,1,0\n",
        "Two vectors\n1,0,1\n0,1,0\n",
        "# a[0] -en a[1]\n1 1 0\n0 0 1\n",
        "* by HOPE\n1: 0101\n2: 0010\n",
        "* Name of circuit: m\n* Primary inputs :\n  a[0] a[1]\n  -en\n\n* Primary outputs:\n  y\n\n* Test patterns:\n\ny /0\n 1: 101 1\n 2: 010 0\n",
    ] {
        assert_eq!(read(text, None), patterns(INPUTS, "0101 0010"), "{text}");
    }
}

fn flip_flops_are_optional() {
    for text in ["01011\n", "q,-en,a\n1,1,01\n"] {
        assert_eq!(read(text, None), patterns("clk -en a[1] a[0] q", "01011"));
    }
}

fn numbers_as_names() {
    let netlist = errprop::parse("n", "INPUT(1)\nINPUT(2)\nOUTPUT(3)\n3 = AND(1, 2)").unwrap();
    for text in ["1,0\n1,1\n", "2,1,3\n0,1,0\n1,1,1\n"] {
        assert_eq!(read_patterns("p", text, &netlist, None).unwrap(), patterns("1 2", "10 11"));
    }
}

const WAVE: &str = "$timescale 1ns $end $scope module bench $end $var reg 2 ? a [1:0] $end $scope module dut $end
    $var wire 1 ! clk $end $var wire 1 $ \\-en $end $var wire 2 # a [1:0] $end $var reg 1 q q $end
    $upscope $end $upscope $end $enddefinitions $end
    #0 $dumpvars 0! x$ bx # b11 ? xq $end #5 1! #10 0! 1$ b1 # #15 b10 # 0$ 1! 1q #20 0! #25 1! #30\n";

fn waveforms() {
    // What changes with the edge belongs to the next cycle. The first has an input at X, and `q` is X in the second.
    assert_eq!(read(WAVE, None), patterns(WITH_STATE, "01010 00101"));
    assert_eq!(read(WAVE, Some("dut.clk")), patterns(WITH_STATE, "01010 00101"));
    assert_eq!(read(&WAVE.replace("a [1:0]", "a[0:1]"), None), patterns(WITH_STATE, "01100 00011"));
    // Without its flip-flop it is a trace, which loses no cycle.
    assert_eq!(read(&WAVE.replace("q q", "q other"), None), patterns(INPUTS, "0000 0101 0010"));
    let gates = errprop::parse("g", "INPUT(clk)\nINPUT(a[0])\nOUTPUT(y)\ny = AND(clk, a[0])").unwrap();
    assert_eq!(read_patterns("p", WAVE, &gates, None).unwrap(), patterns("clk a[0]", "01 10 00 10"));
}

fn waveforms_in_any_dress() {
    let mut packed = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    std::io::Write::write_all(&mut packed, WAVE.as_bytes()).unwrap();
    let texts = [
        WAVE.replace("clk", "CLK").replace("2 # a", "2 # A"),
        WAVE.replace("\\-en", "\\-en\\"),
        WAVE.replace("# a [1:0]", "# a"),
        WAVE.replace("$enddefinitions $end", "").replace("#15", "#15.0"),
        WAVE.replace("$var reg 1 q", "$upscope $end $scope module dut $end $var real 0 r v $end $var reg 1 q"),
        WAVE.replace("#20", "$comment #17 0! $end #20").replace('\n', "\r\n"),
        WAVE.replace("1$", "H$").replace("xq", "Uq"),
        WAVE.replace("1$ b1 #", "pU 0 6 $ pDU 60 06 #").replace("wire 2 # a [1:0]", "port [1:0] # a"),
        format!("\u{feff}{WAVE}"),
    ];
    for bytes in texts.map(String::into_bytes).into_iter().chain([packed.finish().unwrap()]) {
        let read = read_patterns("p", bytes.clone(), &design(), None).map_err(|error| error.to_string());
        assert_eq!(read, Ok(patterns(WITH_STATE, "01010 00101")), "{}", String::from_utf8_lossy(&bytes));
    }
}

fn waveform_mistakes() {
    let until = |end: &str| WAVE[..WAVE.find(end).unwrap() + end.len()].to_owned();
    for (text, line, part) in [
        (until("$var wire 2"), Some(2), "truncated"),
        (until("$dumpvars 0! "), Some(4), "truncated"),
        (until("#15 b10"), Some(4), "truncated"),
        (until("#20 0! #2"), Some(4), "truncated"),
        (WAVE.replace("1q", "1w"), Some(4), "declared signal"),
        (WAVE.replace("b10 #", "b12 #"), Some(4), "found `12`"),
        (WAVE.replace("#20", &format!("{}oops", "\n".repeat(100_000))), Some(100_004), "found `oops`"),
        (WAVE.replace("-en", "en"), None, "`bench.dut` has no signal for input `-en`; did you mean `en`"),
        (
            WAVE.replace("-en", "en").replace(" a ", " b ").replace("clk", "k"),
            None,
            "wanted `-en`, `a[1]`, `a[0]`, found `bench.b`",
        ),
        (WAVE.replace("1!", ""), None, "`bench.dut.clk` has no rising edge"),
        (WAVE.replace("1$", "").replace("0$", ""), None, "in all 3 samples some input is X or Z, at the end `-en`"),
    ] {
        let error = read_patterns("p", text, &design(), None).unwrap_err();
        assert!(error.message().contains(part), "{error}");
        assert_eq!(error.location().map(|at| at.line), line, "{error}");
    }
    assert!(read_patterns("p", WAVE, &design(), Some("clock")).unwrap_err().message().contains("did you mean `clk`"));
}

fn switching_activity() {
    let dut = r"(NET (clk (T0 50) (T1 50)) (\-en (T0 60) (T1 20) (TX 20) (TC 3)) (a\[1\] (T1 10))
        (a[0] (T0 0) (T1 0) (TZ 100)) (q (T0 25) (T1 75)))";
    let file = |instances: &str| {
        format!("/* made up */ (SAIFILE (DESIGN ) (DIVIDER / ) (DURATION 100) (INSTANCE tb {instances}))")
    };
    let read = |text: &str| read_input_probabilities("p", text, &design());
    let whole = file(&format!("(NET (q (T0 1) (T1 99))) (INSTANCE \"m\" dut {dut})"));
    assert_eq!(
        read(&whole).unwrap(),
        [("-en", 0.25), ("a[1]", 0.1), ("a[0]", 0.0), ("q", 0.75)].map(|(name, p)| (name.into(), p))
    );
    for (text, part) in [
        (whole[..whole.len() - 1].to_owned(), "truncated"),
        (whole.replace("T1 10", "T1 ten"), "expected a time"),
        (whole.replace("a[0]", "b[0]"), "no signal for input `a[0]`"),
        (file(&format!("(INSTANCE u0 {dut}) (INSTANCE u1 {})", dut.replace("T1 10", "T1 11"))), "`tb.u0`, `tb.u1`"),
    ] {
        let error = read(&text).unwrap_err();
        assert!(error.message().contains(part), "{error}");
    }
}

fn check(error: &errprop::Error, place: (usize, usize), part: &str) {
    assert!(error.message().contains(part), "{error}");
    assert_eq!(error.location().map(|at| (at.line, at.column)), Some(place), "{error}");
}

fn pattern_mistakes() {
    for (text, place, part) in [
        ("0101\n010\n", (2, 1), "3 values for 4"),
        ("x101\n0101\n", (1, 1), "expected 0 or 1"),
        ("-en,a[1],a0\n1,0,1\n", (1, 1), "`a[0]`; is it `a0`"),
        ("-en,a,qq\n1,00,1\n", (1, 7), "did you mean `q`"),
        ("-en,a,-en\n1,00,1\n", (1, 7), "two columns"),
        ("-en,a\n1,2\n", (2, 3), "2 binary digits"),
        ("-en,a\n,01\n", (2, 1), "empty cell"),
        ("-en,a\n1,01,1\n", (2, 6), "more cells"),
        ("-en,a\n#N/A,01\n1,01\n", (2, 1), "found `#N/A`"),
        ("0101\n#REF!\n", (2, 1), "spreadsheet"),
        ("-en,a\n", (1, 6), "no vectors"),
        ("Run 7\nleft,middle,right\n1,0,1\n", (2, 1), "names no input of m, which has `clk`, `-en`"),
        ("left middle right\n101\n", (1, 1), "names no input"),
        ("u0.-en,u1.-en,a\n1,0,01\n", (1, 8), "two columns"),
        ("1: 01x1 0\n", (1, 4), "leaves inputs open"),
        ("1: 0101\n2: 010\n", (2, 4), "3 values for 4"),
        ("* Primary inputs :\n b a\n* Patterns\n1: 011\n", (2, 2), "no input `b`"),
    ] {
        check(&read_patterns("p", text, &design(), None).unwrap_err(), place, part);
    }
}

fn probabilities_in_any_dress() {
    for text in [
        "input,probability\n'-en,0.07\nq,1\n",
        "Input;Probability of 1\n-en;0,07\nq;1,0\n",
        "-en;0,07\nq;1\n",
        "wire,P(0),P(1),input\n,0.93,0.07,-en\n,0,1,q\n",
        "-en 7e-2\nq 1",
        "Workload;\n\nProbability;Note;Input\n0,07;idle;-en\n;;\n1;;q\n",
        "input,probability\n-en,\"0,07\"\nq,100 %\n",
        "Input\tProbability (%)\n-en\t7\nq\t100%\n",
    ] {
        assert_eq!(
            read_input_probabilities("p", text, &design()).unwrap(),
            [("-en".into(), 0.07), ("q".into(), 1.0)],
            "{text}"
        );
    }
    for heading in ["input,P(0)", "wire,Probability of being low", "net,p0 [%]"] {
        let text = format!("{heading}\nq,25%\n");
        assert_eq!(read_input_probabilities("p", text, &design()).unwrap(), [("q".into(), 0.75)], "{heading}");
    }
}

fn probability_mistakes() {
    for (text, place, part) in [
        ("input,probability\nq,50\n", (2, 3), "from 0 to 1"),
        ("input,probability\nq,0,5\n", (2, 5), "decimal comma"),
        ("input,probability\nq,NaN\n", (2, 3), "a number"),
        ("input,probability\nq\n", (2, 2), "empty cell"),
        ("qq,0.5\nclk,0.5\n", (1, 1), "did you mean `q`"),
        ("input,probability\n", (1, 18), "no rows"),
        ("input,toggle rate\nq,0.5\n", (1, 7), "found `toggle rate`"),
        ("input;P(toggle)\nq;0,5\n", (1, 7), "found `P(toggle)`"),
        ("input,P(0->1)\nq,0.5\n", (1, 7), "expected the heading"),
        ("input,1-p\nq,0.5\n", (1, 7), "expected the heading"),
        ("input toggle rate\nq 0.5\n", (1, 7), "expected the heading"),
        ("input signal probability toggle rate\nq 0.5 0.1\n", (2, 1), "3 cells under 5 headings"),
        ("q,0.5\nq,0.5\n", (2, 1), "twice"),
    ] {
        check(&read_input_probabilities("p", text, &design()).unwrap_err(), place, part);
    }
}
