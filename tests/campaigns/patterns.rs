//! What `coverage` and `predict` make of their patterns, and what a top-up keeps to.

use errprop::{
    CoverageClass, CoverageOptions, Fill, Netlist, PredictOptions, Reset, Site, coverage, parse, read_patterns,
};

fn netlist() -> Netlist {
    let text = "INPUT(r)\nINPUT(m)\nINPUT(a)\nOUTPUT(y)\nOUTPUT(z)\nt = AND(m, a)\nu = XOR(t, a)\ny = AND(r, u)\nz = NOR(r, a)";
    parse("n.bench", text).unwrap()
}

pub fn a_top_up_keeps_to_resets_and_held_inputs() {
    let (netlist, mut options) = (netlist(), CoverageOptions::default());
    (options.vectors, options.top_up, options.input_probabilities) = (0, true, vec![("m".to_owned(), 0.0)]);
    options.conditions.resets = vec![Reset::new("r", false)];
    let graded = coverage(&netlist, &options).unwrap();
    let top_up = graded.top_up().unwrap();
    let mut vectors = Vec::from_iter(top_up.vectors());
    vectors.sort();
    assert_eq!(vectors, [[true, false, false], [true, false, true]]);
    // `z` cannot be 1 under the constraints, but can without them.
    assert!(graded.rows().filter(|row| row.site == "z").all(|row| row.class == CoverageClass::Undetected));
    assert_eq!(graded.count(CoverageClass::Detected), 0);
}

pub fn a_top_up_can_start_with_the_random_patterns() {
    let (netlist, mut options) = (netlist(), CoverageOptions::default());
    (options.vectors, options.top_up, options.with_random) = (2, true, true);
    let (before, mut again) = (coverage(&netlist, &options).unwrap(), CoverageOptions::default());
    again.patterns = before.top_up().cloned();
    let after = coverage(&netlist, &again).unwrap();
    assert_eq!(after.test_coverage(), Some(1.0));
    assert!(
        before
            .rows()
            .zip(after.rows())
            .all(|(one, other)| one.first_pattern == other.first_pattern.filter(|&at| at < 2))
    );
}

pub fn a_functional_run_is_left_to_the_campaign() {
    let text = "module n(input clk, d, output y); reg q; always @(posedge clk) q <= d; assign y = ~q; endmodule";
    let run = "$scope module n $end $var wire 1 c clk $end $var wire 1 d d $end $var reg 1 q q $end $upscope $end
        $enddefinitions $end #0 0c 1d 0q #5 1c #6 1q #10 0c 0d #15 1c #16 0q #20 0c #25 1c";
    let (netlist, mut options) = (parse("n.v", text).unwrap(), CoverageOptions::default());
    options.patterns = Some(read_patterns("run.vcd", run, &netlist, None).unwrap());
    assert!(coverage(&netlist, &options).unwrap_err().to_string().contains("`campaign` grades such a run"));
}

pub fn state_that_is_not_observed_proves_no_redundancy() {
    let netlist = parse("n.bench", "INPUT(a)\nOUTPUT(y)\nn = NOT(a)\nq = DFF(n)\ny = NOT(q)").unwrap();
    let mut options = CoverageOptions::default();
    (options.sites, options.conditions.observe) = (vec![Site::Gates], vec!["y".to_owned()]);
    let graded = coverage(&netlist, &options).unwrap();
    assert_eq!([CoverageClass::Detected, CoverageClass::Undetected].map(|class| graded.count(class)), [2, 2]);
}

pub fn predict_counts_only_the_bits_that_stil_compares() {
    let stil = "STIL 1.0; Signals { r In; m In; a In; y Out; z Out; } SignalGroups { all = 'r + m + a + y + z'; }
        Timing { WaveformTable w { Waveforms { all { 01N { '0ns' D/U/N; } LHX { '5ns' L/H/X; } } } } }
        Pattern p { W w; V { all = 101HX; } V { all = 100LL; } V { all = 1N0LX; } V { all = 000XX; } }";
    let (netlist, mut options) = (netlist(), PredictOptions::default());
    options.patterns = Some(read_patterns("p.stil", stil, &netlist, None).unwrap());
    let prediction = errprop::predict(&netlist, &options).unwrap();
    let epp = |gate: &str| prediction.rows().find(|row| row.gate == gate).unwrap().epp.value();
    // Three vectors compare anything, and each excites one of the two stuck faults.
    assert_eq!(["y", "z", "t"].map(epp), [3.0 / 6.0, 1.0 / 6.0, 3.0 / 6.0]);
}

pub fn a_constant_at_x_neither_detects_nor_proves() {
    let text = "module n(input a, output y, z); wire u = 1'bx, p, q;
        not g0(p, a); or g1(y, p, u); buf g2(q, a); and g3(z, q, u); endmodule";
    let netlist = parse("n.v", text).unwrap();
    let classes = |unknown| {
        let mut options = CoverageOptions::default();
        (options.sites, options.conditions.unknown) = (vec![Site::Gates], unknown);
        let graded = coverage(&netlist, &options).unwrap();
        ["p", "q"].map(|site| graded.rows().find(|row| row.site == site).unwrap().class)
    };
    assert_eq!(classes(Fill::Open), [CoverageClass::Undetected; 2]);
    assert_eq!(classes(Fill::One), [CoverageClass::Redundant, CoverageClass::Detected]);
}
