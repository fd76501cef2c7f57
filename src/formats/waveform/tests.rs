//! The recording against a plain replay of random changes, and the rules for names, scopes and pauses.

use std::collections::HashMap;
use std::fmt::Write;
use std::sync::Arc;

use proptest::prelude::*;

use crate::formats::{Sampling, parse};
use crate::testing::seeded;
use crate::workload::recording::Recording;
use crate::workload::{NamedClock, Patterns};

const ONE_CLOCK: &str = "module m(input clk, a, b, output y);
    reg q; always @(posedge clk) q <= a; assign y = q ^ b; endmodule";
const TWO_CLOCKS: &str = "module m(input clk, a, b, output y);
    reg q, r; always @(posedge clk) q <= a; always @(posedge b) r <= q; assign y = r; endmodule";
const NO_CLOCK: &str = "module m(input clk, a, b, output y); assign y = a & b; endmodule";
/// The signals, each with its name for a code.
const NAMES: [&str; 5] = ["clk", "a", "b", "y", "q"];

fn trace() -> Sampling {
    Sampling { is_trace: true, ..Sampling::default() }
}

fn try_read(design: &str, wave: &str, sampling: &Sampling) -> crate::error::Result<Patterns> {
    sampling.parse("w.vcd", wave, &parse("m.v", design).unwrap())
}

fn read(design: &str, wave: &str, sampling: &Sampling) -> (Patterns, Arc<Recording>) {
    let patterns = try_read(design, wave, sampling).unwrap_or_else(|error| panic!("{error}"));
    let recording = patterns.recording.clone().unwrap();
    (patterns, recording)
}

fn wave(values: &str) -> String {
    let variables: String = NAMES.iter().map(|name| format!("$var wire 1 {name} {name} $end\n")).collect();
    format!("$timescale 10 ps $end $scope module dut $end\n{variables}$upscope $end $enddefinitions $end\n{values}\n")
}

/// A dump of these values of all signals, one after another.
fn dump(instants: &[[char; 5]]) -> String {
    let mut values = String::new();
    for (time, levels) in instants.iter().enumerate() {
        _ = write!(values, "#{time} ");
        levels.iter().zip(NAMES).for_each(|(level, name)| _ = writeln!(values, "{level}{name}"));
    }
    wave(&values)
}

fn bit(words: &[u64], cycle: usize) -> bool {
    words[cycle / 64] >> (cycle % 64) & 1 == 1
}

fn column(columns: &[(String, Vec<u64>)], name: &str, cycle: usize) -> bool {
    columns.iter().any(|(known, words)| known == name && bit(words, cycle))
}

/// A column or a seen signal as 0, 1 and x.
fn levels(patterns: &Patterns, name: &str) -> String {
    let recording = patterns.recording.as_ref().unwrap();
    let level = |cycle| match recording.seen.iter().find(|seen| seen.node_name == name) {
        Some(seen) => (bit(&seen.ones, cycle), !bit(&seen.known, cycle)),
        None => (column(&patterns.columns, name, cycle), column(&recording.unknown, name, cycle)),
    };
    (0..patterns.len)
        .map(level)
        .map(|(one, unknown)| ['0', '1', 'x', '!'][usize::from(one) + 2 * usize::from(unknown)])
        .collect()
}

/// Values that rest for a while, so that runs cross the ends of words. The clock is never X.
fn instants(digits: &'static str) -> impl Strategy<Value = Vec<[char; 5]>> {
    prop::collection::vec((0..5usize, 0..digits.len(), any::<bool>(), 1..4usize), 1..300).prop_map(move |changes| {
        let mut instants = vec![['0'; 5], ['1', '0', '0', '0', '0']];
        for (signal, digit, ticks, repeats) in changes {
            for _ in 0..repeats {
                let mut next = instants[instants.len() - 1];
                next[signal.max(1)] = digits.as_bytes()[digit].into();
                next[0] = if ticks == (next[0] == '0') { '1' } else { '0' };
                instants.push(next);
            }
        }
        instants
    })
}

proptest! {
    #![proptest_config(seeded(64))]

    #[test]
    fn samples_equal_a_plain_replay(instants in instants("0101x"), is_trace: bool, is_clocked: bool) {
        let rises = |&time: &usize| time > 0 && (instants[time - 1][0], instants[time][0]) == ('0', '1');
        let all: Vec<usize> = (0..instants.len()).filter(|time| !is_clocked || rises(time)).collect();
        let sampled = |time: usize| instants[time - usize::from(is_clocked)];
        let kept: Vec<usize> = all.iter().copied().filter(|&time| is_trace || !sampled(time)[1..3].contains(&'x')).collect();

        let design = if is_clocked { ONE_CLOCK } else { NO_CLOCK };
        let (patterns, recording) = read(design, &dump(&instants), &Sampling { is_trace, ..trace() });
        prop_assert_eq!(&recording.times, &kept.iter().map(|&time| time as u64).collect::<Vec<_>>());
        prop_assert_eq!(recording.skipped, all.len() - kept.len());
        for (signal, name) in NAMES.iter().enumerate().take(4 + usize::from(is_clocked)) {
            prop_assert_eq!(levels(&patterns, name), kept.iter().map(|&time| sampled(time)[signal]).collect::<String>());
        }
    }

    /// Each edge of either clock meets the same data, in the same order and the same cycle.
    #[test]
    fn steps_replay_the_edges(instants in instants("01")) {
        let inputs: Vec<[bool; 3]> = instants.iter().map(|levels| [0, 1, 2].map(|at| levels[at] == '1')).collect();
        let edges = |inputs: &[[bool; 3]]| -> Vec<_> {
            let pairs = inputs.windows(2).filter(|pair| (pair[0][0], pair[0][2]) != (pair[1][0], pair[1][2]));
            pairs.map(|pair| (pair[0], pair[1][0], pair[1][2])).collect()
        };
        let sampling = Sampling { clocks: vec![NamedClock::new("clk")], ..trace() };
        let (patterns, recording) = read(TWO_CLOCKS, &dump(&instants), &sampling);
        let mut replay = Vec::new();
        for cycle in 0..patterns.len {
            replay.extend(recording.steps.iter().map(|step| ["clk", "a", "b"].map(|name| column(step, name, cycle))));
            let [.., before, last] = replay[..] else { panic!("a cycle has two steps or more") };
            prop_assert!(!before[0] && last[0] && before[1] == last[1]);
        }
        prop_assert_eq!(edges(&replay), edges(&inputs[..=recording.times[patterns.len - 1] as usize]));
    }
}

#[test]
fn too_many_steps_are_refused() {
    let fast: String = (1..1100).map(|time| format!("#{time} {}b ", time % 2)).collect();
    let sampling = Sampling { clocks: vec![NamedClock::new("clk")], ..trace() };
    let error = try_read(TWO_CLOCKS, &wave(&format!("#0 0clk 0a 0b {fast} #1999 1clk")), &sampling).unwrap_err();
    assert!(error.message().contains("ends at 19990 ps") && error.message().contains("1024"), "{error}");
}

#[test]
fn a_trace_needs_what_gates_a_clock() {
    let design =
        "module m(input clk, a, enable, output reg y); and (g, clk, enable); always @(posedge g) y <= a; endmodule";
    for file in ["a\n1\n", &wave("#0 0clk 1a #1 1clk")] {
        assert!(try_read(design, file, &trace()).unwrap_err().message().contains("input `enable`"));
    }
}

#[test]
fn a_pause_has_no_cycles_and_no_edge() {
    let values = "#0 0clk 1a 0b 0q #100 1clk #150 0clk #160 $dumpoff xclk xa xb xq $end
        #400 $dumpon 1clk 0a 0b 1q $end #450 0clk #500 1clk #550 0clk #540 1clk";
    let (patterns, recording) = read(ONE_CLOCK, &wave(values), &trace());
    assert_eq!((levels(&patterns, "a"), levels(&patterns, "q")), ("100".into(), "011".into()));
    assert_eq!(recording.resumes, [1]);
    assert_eq!((recording.time_text(1), recording.first_cycle_from(1_000_001)), ("5 ns".into(), Some(1)));
    assert!(recording.warnings[0].message.contains("backwards from #550 to #540"));
}

#[test]
fn scopes_that_match_as_well_must_agree() {
    let scope =
        |name: &str| format!("$scope module {name} $end $var wire 1 {name} a $end $var wire 1 b b $end $upscope $end");
    let twins =
        |values: &str| format!("$scope module tb $end {} {} $upscope $end #0 0b {values}\n", scope("u0"), scope("u1"));
    assert_eq!(levels(&read(NO_CLOCK, &twins("1u0 1u1"), &trace()).0, "a"), "1");
    let error = try_read(NO_CLOCK, &twins("1u0 0u1"), &trace()).unwrap_err();
    assert!(error.message().contains("`tb.u0`, `tb.u1`"), "{error}");
    let named = |scope: &str| try_read(NO_CLOCK, &twins("1u0 0u1"), &Sampling { scope: Some(scope.into()), ..trace() });
    for scope in ["tb.u0", "/TB/u0", "u0"] {
        assert_eq!(levels(&named(scope).unwrap(), "a"), "1");
    }
    assert!(named("tb.u").unwrap_err().message().contains("did you mean `tb.u0`"));
}

#[test]
fn an_escaped_name_is_no_bit_of_a_bus() {
    let wave = "$var wire 1 e \\b[0] $end $var wire 2 b b [1:0] $end #0 1e b10 b\n";
    for (design, expected) in [
        ("(input [1:0] b, output y); wire \\b[0] ; not (\\b[0] , b[0]); and (y, \\b[0] , b[1]);", "10"),
        ("(input \\b[0] , output y); wire [1:0] b; not (b[0], \\b[0] ); not (b[1], b[0]); not (y, b[1]);", "1"),
        ("(input \\b[0] , input [1:0] b, output y); and (y, \\b[0] , b[0], b[1]);", "110"),
        ("(input [1:0] b, input \\b[0] , output y); and (y, \\b[0] , b[0], b[1]);", "101"),
    ] {
        let (patterns, _) = read(&format!("module m{design} endmodule"), wave, &trace());
        assert_eq!(patterns.names().map(|name| levels(&patterns, name)).collect::<String>(), expected, "{design}");
    }
}

#[test]
fn flip_flops_are_found_under_any_name() {
    let design = r"module inner(input clk, d, output reg q); always @(posedge clk) q <= d; endmodule
        module m(input clk, a, output y); reg \u2.u3.q ; reg [1:0] \mem[5] ; reg [2:0] state; wire out;
        inner u1(clk, a, out); assign y = ^{out, \u2.u3.q , \mem[5] , state};
        always @(posedge clk) begin \u2.u3.q <= a; \mem[5] <= {a, out}; state <= {a, a, a}; end endmodule";
    let wave = "$scope module dut $end $var wire 1 c clk $end $var wire 1 a a $end $var reg 2 m mem[5] [1:0] $end
        $var reg 2 m state [1:0] $end $scope module u1 $end $var reg 1 a q $end $upscope $end
        $scope module u2 $end $scope module u3 $end $var reg 1 a q $end #0 0c 1a b10 m #1 1c\n";
    let (_, recording) = read(design, wave, &trace());
    let seen: HashMap<&str, u64> = recording.seen.iter().map(|seen| (seen.signal.as_str(), seen.ones[0])).collect();
    assert_eq!(seen, [("dut.u1.q", 1), ("dut.u2.u3.q", 1), ("dut.mem[5][1]", 1), ("dut.mem[5][0]", 0)].into());
    assert!(recording.warnings[0].message.contains("`dut.state`: not used"));
}

#[test]
fn a_cpu_gives_the_same_recording_from_vcd_and_fst() {
    let Some(data) = std::env::var_os("ERRPROP_DATA") else {
        assert!(std::env::var_os("CI").is_none(), "ERRPROP_DATA is not set");
        return eprintln!("skipped: ERRPROP_DATA is not set");
    };
    let folder = std::path::Path::new(&data).join("data/cpu");
    let netlist = crate::formats::read(folder.join("netlist.v.gz")).unwrap();
    let [vcd, fst] = ["trace.vcd.gz", "trace.fst"].map(|file| trace().read(folder.join(file), &netlist).unwrap());
    let recording =
        |patterns: &Patterns| Recording { file: String::new(), ..(**patterns.recording.as_ref().unwrap()).clone() };
    assert!(vcd == fst && recording(&vcd) == recording(&fst));
    let Recording { scope, seen, warnings, .. } = recording(&vcd);
    assert_eq!((vcd.len, scope.as_str(), seen.iter().filter(|seen| seen.is_state).count()), (1000, "tb.dut", 1597));
    assert_eq!(warnings, []);

    let whole = std::fs::read(folder.join("trace.fst")).unwrap();
    for length in (20..whole.len()).step_by(997) {
        let error = trace().parse("cut.fst", &whole[..length], &netlist).unwrap_err();
        assert!(error.message().contains("truncated"), "{error}");
    }
}

#[test]
fn a_flip_flop_is_found_at_the_pins_of_its_cell() {
    let folder = tempfile::tempdir().unwrap();
    let library = r#"library (l) { cell (FF) { ff (s, sn) { next_state : "D"; clocked_on : "CK"; }
        pin (D, CK) { direction : input; } pin (Q) { direction : output; function : "s"; }
        pin (QN) { direction : output; function : "sn"; } } }"#;
    std::fs::write(folder.path().join("l.lib"), library).unwrap();
    let design = r"module sub(input clk, a, output y); FF v(.CK(clk), .D(a), .Q(_2_), .QN(_3_)); assign y = _2_ & _3_; endmodule
        module m(input clk, a, output y); FF \r[3] (.CK(clk), .D(a), .Q(_1_)); FF w(.CK(clk), .D(_1_), .QN(inverse));
        sub u(clk, inverse, y); endmodule";
    let netlist = crate::Reader::new().liberty(folder.path().join("l.lib")).parse("m.v", design).unwrap();
    let saif = r"(SAIFILE (DURATION 8) (INSTANCE m (NET (a (T1 4)) (inverse (T1 1)))
        (INSTANCE r\[3\] (PORT (D (T1 4)) (Q (T1 2)))) (INSTANCE u (INSTANCE v (NET (QN (T1 5)))))))";
    let mut found = crate::formats::read_input_probabilities("p.saif", saif, &netlist).unwrap();
    found.sort_by(|one, other| one.0.cmp(&other.0));
    assert_eq!(
        found,
        [("_1_", 0.25), ("a", 0.5), ("u/_2_", 0.375), ("w", 0.875)].map(|(name, one)| (name.into(), one))
    );

    let wave = r"$scope module m $end $var wire 1 c clk $end $var wire 1 a a $end
        $scope module \r[3] $end $var wire 1 q Q $end $upscope $end $upscope $end $enddefinitions $end #0 0c 0a 1q #5 1c #9
";
    let recording = trace().parse("w.vcd", wave.as_bytes(), &netlist).unwrap().recording.unwrap();
    assert_eq!(Vec::from_iter(recording.seen.iter().map(|seen| &*seen.node_name)), ["_1_"]);
}
