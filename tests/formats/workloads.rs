//! Patterns and input probabilities, as people, spreadsheets and simulators save them.

use errprop::{Netlist, Patterns, read_input_probabilities, read_patterns};
use libtest_mimic::Trial;

pub fn all() -> Vec<Trial> {
    crate::trials![
        patterns_in_any_dress,
        flip_flops_are_optional,
        numbers_as_names,
        waveforms,
        pattern_mistakes,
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
    // What changes with the edge belongs to the next cycle, and `q` is still X at the first.
    assert_eq!(read(WAVE, None), patterns(INPUTS, "0101 0010"));
    assert_eq!(read(&WAVE.replace("xq", "0q"), Some("dut.clk")), patterns("clk -en a[1] a[0] q", "01010 00101"));
    assert_eq!(read(&WAVE.replace("a [1:0]", "a[0:1]"), None), patterns(INPUTS, "0110 0001"));
    let gates = errprop::parse("g", "INPUT(clk)\nINPUT(a[0])\nOUTPUT(y)\ny = AND(clk, a[0])").unwrap();
    assert_eq!(read_patterns("p", WAVE, &gates, None).unwrap(), patterns("clk a[0]", "01 10 00 10"));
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
        (&WAVE.replace("#20", "#20\nz$").replace("#25", "\n#25"), (6, 1), "`-en` is X or Z at #25"),
        (&WAVE.replace("-en", "en"), (1, 1), "no signal for input `-en`"),
    ] {
        check(&read_patterns("p", text, &design(), None).unwrap_err(), place, part);
    }
    check(&read_patterns("p", WAVE, &design(), Some("clock")).unwrap_err(), (1, 1), "did you mean `clk`");
}

fn probabilities_in_any_dress() {
    for text in [
        "input,probability\n'-en,0.07\nq,1\n",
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
}

fn probability_mistakes() {
    for (text, place, part) in [
        ("input,probability\nq,50\n", (2, 3), "from 0 to 1"),
        ("input,probability\nq,0,5\n", (2, 5), "decimal comma"),
        ("input,probability\nq,NaN\n", (2, 3), "a number"),
        ("input,probability\nq\n", (2, 2), "empty cell"),
        ("qq,0.5\nclk,0.5\n", (1, 1), "did you mean `q`"),
        ("input,probability\n", (1, 18), "no rows"),
        ("q,0.5\nq,0.5\n", (2, 1), "twice"),
    ] {
        check(&read_input_probabilities("p", text, &design()).unwrap_err(), place, part);
    }
}
