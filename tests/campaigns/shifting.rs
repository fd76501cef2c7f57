//! `coverage` of random scan patterns, against Icarus Verilog shifting and capturing them with each fault forced.
//!
//! The designs have gated and inverted clocks, resets, flip-flops outside the chains, and gates on the scan paths. The
//! patterns have `N` at inputs and cells, `X` at outputs and cells, and do not all pulse the clock.

use std::fmt::Write;
use std::process::Command;

use errprop::{CoverageOptions, CoverageRow, FaultModel, Site};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Random;

const PATTERNS: usize = 7;
/// The first run has X for all that is unknown. The others have random values there.
const RUNS: usize = 4;
const INPUTS: [&str; 8] = ["ck", "rst", "se", "si0", "si1", "a", "b", "c"];

const CELLS: &str = "
module flop(input ck, rst, d, output reg q); always @(posedge ck or posedge rst) if (rst) q <= 0; else q <= d; endmodule
module latch(input ck, d, output reg q); always @* if (!ck) q = d; endmodule";

/// The same cells for Icarus, whose `posedge` and `if` would take an X for one of its values.
const CAUTIOUS_CELLS: &str = "
module flop(input ck, rst, d, output q); reg s, was; assign #1 q = s;
  always @(ck) begin s = (~was & ck ? d : s) & ~rst; was = ck; end
  always @(rst) s = s & ~rst;
endmodule
module latch(input ck, d, output q); reg s; assign q = s; always @(ck or d) s = ck ? s : d; endmodule";

struct Design {
    text: String,
    /// From the input on, each cell's number and whether an inverter comes before it.
    chains: [Vec<(usize, bool)>; 2],
    flip_flops: usize,
}

fn design(random: &mut Random) -> Design {
    let lengths = [random.random_range(2..5), random.random_range(1..4)];
    let (cells, mut body, mut wires) = (lengths[0] + lengths[1], String::new(), Vec::new());
    let flip_flops = cells + usize::from(random.random_bool(0.3));
    let mut nets =
        Vec::from_iter(["a", "b", "c"].map(String::from).into_iter().chain((0..flip_flops).map(|at| format!("q{at}"))));
    let mut gate = |kind: &str, pins: &[&str]| {
        wires.push(format!("n{}", wires.len()));
        writeln!(body, "{kind} g{0}(n{0}, {1});", wires.len() - 1, pins.join(", ")).unwrap();
        wires.last().unwrap().clone()
    };
    let pick = |nets: &[String], random: &mut Random| nets[random.random_range(0..nets.len())].clone();
    for _ in 0..10 {
        let kind = ["and", "or", "nand", "nor", "xor"][random.random_range(0..5)];
        nets.push(gate(kind, &[&pick(&nets, random), &pick(&nets, random)]));
    }
    let enable = gate("or", &[&pick(&nets, random), "se"]);
    let mut instances = format!("latch l(ck, {enable}, enabled);\n");
    let clocks = ["ck".to_owned(), gate("buf", &["ck"]), gate("and", &["ck", "enabled"])];
    let (inverted, resets) = (gate("not", &["ck"]), ["1'b0".to_owned(), gate("buf", &["rst"])]);
    let (mut chains, mut cell) = ([Vec::new(), Vec::new()], 0);
    for (at, chain) in chains.iter_mut().enumerate() {
        let (mut passed, has_inverted_clock) = (format!("si{at}"), at == 1 && random.random_bool(0.3));
        for _ in 0..lengths[at] {
            let inverts = random.random_bool(0.3);
            let (scan_in, scan) = (gate(if inverts { "not" } else { "buf" }, &[&passed]), gate("buf", &["se"]));
            let functional = gate("not", &[&scan]);
            let sides = [gate("and", &[&scan, &scan_in]), gate("and", &[&functional, &pick(&nets, random)])];
            let clock = if has_inverted_clock { inverted.clone() } else { pick(&clocks, random) };
            let (reset, data) = (pick(&resets, random), gate("or", &[&sides[0], &sides[1]]));
            writeln!(instances, "flop f{cell}({clock}, {reset}, {data}, q{cell});").unwrap();
            chain.push((cell, inverts));
            (passed, cell) = (format!("q{cell}"), cell + 1);
        }
        writeln!(instances, "buf o{at}(so{at}, {passed});").unwrap();
    }
    if flip_flops > cells {
        // It never loses its unknown value.
        writeln!(instances, "flop f{cell}(ck, 1'b0, {}, q{cell});", gate("xor", &["a", &format!("q{cell}")])).unwrap();
    }
    writeln!(instances, "buf o(y, {});", nets.last().unwrap()).unwrap();
    wires.extend((0..flip_flops).map(|at| format!("q{at}")));
    let ports = format!("input {}, output y, so0, so1", INPUTS.join(", "));
    let text = format!("module top({ports});\nwire enabled, {};\n{body}{instances}endmodule\n", wires.join(", "));
    Design { text, chains, flip_flops }
}

/// Waveform characters: the bits that each chain is sent, and those of `INPUTS` while capturing.
struct Pattern {
    loads: [String; 2],
    inputs: String,
}

fn pattern(random: &mut Random, shifts: usize, unknown: f64) -> Pattern {
    let mut bits = |count: usize| -> String {
        (0..count)
            .map(|_| if random.random_bool(unknown) { 'N' } else { ['0', '1'][random.random_range(0..2)] })
            .collect()
    };
    let (loads, data) = ([bits(shifts), bits(shifts)], bits(5));
    Pattern { loads, inputs: ["P00", "P00", "P00", "P00", "000", "0P0"][random.random_range(0..6)].to_owned() + &data }
}

/// For no fault and then for each, and for each run: the outputs of every cycle.
fn icarus(design: &Design, cycles: &[String], faults: &[CoverageRow]) -> Vec<Vec<Vec<u8>>> {
    let mut test = String::new();
    for cycle in cycles {
        let value = |bit: char| match bit {
            'N' => "open(0)",
            '1' => "1'b1",
            _ => "1'b0",
        };
        let values = Vec::from_iter(cycle.chars().map(value)).join(", ");
        let pulses = String::from_iter(cycle.chars().map(|bit| if bit == 'P' { '1' } else { '0' }));
        writeln!(
            test,
            "in = {{{values}}}; #5 $write(\"%b\", out); in = in ^ 8'b{pulses}; #5 in = in ^ 8'b{pulses}; #5;"
        )
        .unwrap();
    }
    let start = String::from_iter((0..design.flip_flops).map(|at| format!("dut.f{at}.s = open(0); ")));
    let forced = faults.iter().map(|row| {
        format!("force dut.{0} = {1}; runs; release dut.{0};\n", row.site, u8::from(row.fault == FaultModel::StuckAt1))
    });
    let bench = format!(
        "module bench; reg [0:7] in; wire [0:2] out; integer run;
        top dut(in[0], in[1], in[2], in[3], in[4], in[5], in[6], in[7], out[0], out[1], out[2]);
        function open(input unused); open = run ? $random : 1'bx; endfunction
        task runs; for (run = 0; run < {RUNS}; run = run + 1) begin
          in = 8'b00100000; #5 dut.l.s = dut.ck ? 1'bx : dut.l.s; {start} #5 {test} $display;
        end endtask
        initial begin #1 runs; {} end endmodule",
        String::from_iter(forced)
    );
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("all.v"), [&design.text, CAUTIOUS_CELLS, &bench].join("\n")).unwrap();
    let output = Command::new("sh").args(["-c", "iverilog all.v && vvp a.out"]).current_dir(&folder).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let lines = Vec::from_iter(String::from_utf8(output.stdout).unwrap().lines().map(Vec::from));
    lines.chunks(RUNS).map(Vec::from).collect()
}

/// `expected` has three characters for each cycle.
fn stil(design: &Design, patterns: &[Pattern], shifting: &str, expected: &[u8]) -> String {
    let mut text = String::from(
        "STIL 1.0; Signals { ck In; rst In; se In; si0 In; si1 In; a In; b In; c In; y Out; so0 Out; so1 Out; }
        SignalGroups { pi = 'ck + rst + se + si0 + si1 + a + b + c'; po = 'y + so0 + so1'; }
        Timing { WaveformTable w { Waveforms { pi { 01N { '0ns' D/U/N; } P { '0ns' D; '5ns' U; '10ns' D; } }
          po { LHX { '4ns' L/H/X; } } } } }\nScanStructures {",
    );
    for (at, chain) in design.chains.iter().enumerate() {
        let cells = String::from_iter(
            chain.iter().map(|&(cell, inverts)| format!("{} f{cell} ", if inverts { "!" } else { "" })),
        );
        writeln!(text, "ScanChain c{at} {{ ScanIn si{at}; ScanOut so{at}; ScanCells {cells}; ScanMasterClock ck; }}")
            .unwrap();
    }
    write!(
        text,
        "}} Procedures {{ scan {{ W w; C {{ pi = 001NN{shifting}; po = XXX; }} Shift {{ V {{ si0 = #; si1 = #; so0 = #; so1 = #; ck = P; }} }} }}
        capture {{ W w; V {{ pi = \\r8 #; po = ###; }} }} }} Pattern p {{"
    )
    .unwrap();
    for (at, cycles) in expected.chunks(3 * (patterns[0].loads[0].len() + 1)).enumerate() {
        let (shifts, capture) = cycles.split_at(3 * patterns[0].loads[0].len());
        let [zero, one] = [1, 2].map(|pin| String::from_iter(shifts.chunks(3).map(|outputs| char::from(outputs[pin]))));
        write!(text, "\nCall scan {{ so0 = {zero}; so1 = {one};").unwrap();
        if let Some(Pattern { loads: [zero, one], inputs }) = patterns.get(at) {
            let outputs = String::from_utf8_lossy(capture);
            write!(text, " si0 = {zero}; si1 = {one}; }} Call capture {{ pi = {inputs}; po = {outputs};").unwrap();
        }
        text += " }";
    }
    text + " }"
}

/// Returns how many faults are detected, and how many are not.
fn check(seed: u64) -> [usize; 2] {
    let random = &mut Random::seed_from_u64(seed);
    let design = design(random);
    let shifts = design.chains.iter().map(Vec::len).max().unwrap();
    let (unknown, masked) = ([0.0, 0.1, 0.3][seed as usize % 3], [0.0, 0.2, 0.7, 0.4][seed as usize % 4]);
    let mut patterns = Vec::from_iter((0..PATTERNS).map(|_| pattern(random, shifts, unknown)));
    for pattern in &mut patterns {
        // What is sent to a short chain before its own bits only pads them.
        for (load, chain) in pattern.loads.iter_mut().zip(&design.chains) {
            load.replace_range(..shifts - chain.len(), &"N".repeat(shifts - chain.len()));
        }
    }
    let (shifting, mut cycles) = (["NNN", "010"][random.random_range(0..2)], Vec::new());
    for pattern in patterns.iter().map(Some).chain([None]) {
        let sent = |chain: usize, step: usize| pattern.map_or("N", |own| &own.loads[chain][step..=step]);
        cycles.extend((0..shifts).map(|step| format!("P01{}{}{shifting}", sent(0, step), sent(1, step))));
        cycles.extend(pattern.map(|own| own.inputs.clone()));
    }

    let netlist = errprop::parse("top.v", [&design.text, CELLS].concat()).unwrap();
    let mut options = CoverageOptions::default();
    (options.sites, options.vectors, options.budget) = (vec![Site::Inputs, Site::FlipFlops, Site::Gates], 1, 0);
    let all = errprop::coverage(&netlist, &options).unwrap();
    let is_forced = |row: &CoverageRow| !row.site.contains(['/', '.', '$']);
    let responses = icarus(&design, &cycles, &Vec::from_iter(all.rows().filter(is_forced)));
    let mut expectation = |(at, &bit): (usize, &u8)| {
        let (pattern, step, pin) = (at / 3 / (shifts + 1), at / 3 % (shifts + 1), at % 3);
        let is_compared = step == shifts || (pattern > 0 && pin > 0 && step < design.chains[pin - 1].len());
        if bit == b'x' || !is_compared || random.random_bool(masked) { b'X' } else { b"LH"[usize::from(bit - b'0')] }
    };
    let expected = Vec::from_iter(responses[0][0].iter().enumerate().map(&mut expectation));
    if expected.iter().all(|&bit| bit == b'X') {
        return [0, 0];
    }
    let first_failing = |response: &Vec<u8>| {
        let at = response.iter().zip(&expected).position(|pair| matches!(pair, (b'0', b'H') | (b'1', b'L')))?;
        Some(((at / 3 - shifts) / (shifts + 1)) as u64)
    };

    let stil = stil(&design, &patterns, shifting, &expected);
    let context = format!("seed {seed}\n{}\n{stil}", design.text);
    options.patterns = Some(errprop::read_patterns("p.stil", stil, &netlist, None).expect(&context));
    assert_eq!(options.patterns.as_ref().unwrap().warnings(), [], "{context}");
    let (graded, mut counts) = (errprop::coverage(&netlist, &options).unwrap(), [0, 0]);
    assert_eq!(graded.warnings(), [], "{context}");
    for (row, runs) in graded.rows().filter(is_forced).zip(&responses[1..]) {
        // Never is later than any pattern.
        let [ours, cautious] = [row.first_pattern, first_failing(&runs[0])].map(|first| first.unwrap_or(u64::MAX));
        let latest = runs[1..].iter().map(|run| first_failing(run).unwrap_or(u64::MAX)).max().unwrap();
        assert!(latest <= ours, "{row:?} may pass until {latest}; {context}");
        assert!(ours <= cautious, "{row:?} surely fails in {cautious}; {context}");
        counts[usize::from(ours == u64::MAX)] += 1;
    }
    counts
}

pub fn random_scan_patterns_agree_with_icarus() {
    let designs = std::env::var("ERRPROP_DESIGNS").map_or(24, |count| count.parse().unwrap());
    let counts = Vec::from_iter((0..designs).map(check));
    assert!([0, 1].iter().all(|&class| counts.iter().map(|own| own[class]).sum::<usize>() > 10 * designs as usize));
}
