//! Designs with memories, and runs that end when they are done.

use std::fmt::Write;
use std::fs;
use std::process::Command;

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::support::{Record, csv, number, run, run_with_input};

const COMPUTER: [&str; 8] =
    ["campaign", "circuits/system/computer.v", "--done", "halted", "--result", "out when out_valid", "--alarm", "trap"];
const UPSETS: [&str; 4] = ["--fault-model", "flip", "--sites", "memories"];
const TIMEOUT: usize = 420;
/// The rows of the patterns. The last then stays.
const ROWS: usize = 40;

/// A counter steps through reads and writes. What it reads can delay it, send it back or raise the alarm.
fn random_design(rng: &mut Xoshiro256PlusPlus, width: usize, first: usize) -> String {
    let mut pick = |choices: &[&'static str]| choices[rng.random_range(0..choices.len())];
    let addresses = ["pc[3:0]", "pc[7:4]", "held", "x", "pc[6:3] ^ x", "sum[3:0]", "pc[5:2]"];
    let [a, b, c, d, e] = [(); 5].map(|()| format!("{{1'b{}, {}}}", first / 16, pick(&addresses)));
    let conditions =
        ["pc[4:0] == 3", "pc[2:0] == 5 && x[0]", "pc[5:1] == 9", "pc[3:0] == 7 && sum[1]", "pc[5:0] == 40"];
    let [p, q, r, s] = [(); 4].map(|()| pick(&conditions));
    let (edge, top) = (pick(&["negedge clk", "posedge slow", "posedge clk iff"]), width - 1);
    let edge = edge.replace("clk iff", "gated");
    let words =
        (0..16).map(|word| format!("m[{}] = {width}'d{};", first + word, rng.random::<u64>() >> (64 - width) & !0xC3));
    format!(
        "module n(input clk, slow, input [3:0] x, output [{top}:0] y, output valid, done, alarm);
          reg [{top}:0] m[{first}:{}];
          initial begin {} end
          reg [7:0] pc = 0;
          reg [{top}:0] sum = 0, seen = 0;
          reg [3:0] held = 0;
          reg [1:0] stall = 0;
          reg open = 0;
          wire gated = clk & open;
          wire [{top}:0] word = m[{a}], other = m[{b}];
          always @(negedge clk) open <= pc[1];
          always @(posedge slow) if (pc[4:1] == 2) seen <= other;
          always @(posedge clk) begin
            if (stall != 0) stall <= stall - 1;
            else if (pc[7:4] == 11 && (m[{first}][7] | m[{first} + 5][7] | word[7] | other[7])) pc <= pc;
            else if (pc[4:0] == 9 && word[7]) pc <= pc - 4;
            else {{pc, stall}} <= {{pc + 8'd1, pc[3:0] == 2 ? other[1:0] : 2'd0}};
            if (pc[3:0] == 0) {{sum, held}} <= {{{width}'d0, x ^ pc[7:4]}}; else if ({s}) sum <= sum + word;
            if ({p}) m[{c}][7:0] <= sum[7:0] & 8'h3D;
            if ({q}) m[{d}][11:4] <= other[15:8] & 8'hF3;
          end
          always @({edge}) if ({r}) m[{e}][{top}:12] <= word[{top}:12] + pc;
          assign y = pc[5] ? other : sum ^ seen, valid = pc[4:0] == 30, done = pc == 200, alarm = pc[3:0] == 5 && word[6];
        endmodule\n",
        first + 15,
        Vec::from_iter(words).join(" ")
    )
}

/// What one run shows in a cycle.
#[derive(PartialEq)]
struct Shown {
    y: String,
    flags: [bool; 3],
}

/// The fault-free run, and then one for each fault.
fn in_icarus(folder: &std::path::Path, faults: &[(String, &str, usize)], inputs: &[u8]) -> Vec<Vec<Shown>> {
    let (mut instances, mut flips, mut holds, mut shows) = (String::new(), String::new(), String::new(), String::new());
    for run in 0..=faults.len() {
        _ = writeln!(instances, "n d{run}(.clk(clk), .slow(slow), .x(x));");
        _ = writeln!(shows, "$display(\"%h %b%b%b\", d{run}.y, d{run}.valid, d{run}.done, d{run}.alarm);");
    }
    for ((site, fault, cycle), run) in faults.iter().zip(1..) {
        _ = match fault.strip_prefix("sa") {
            Some(value) => writeln!(holds, "if (cycle >= {cycle}) d{run}.{site} = {value};"),
            None => writeln!(flips, "if (cycle == {cycle}) d{run}.{site} = !d{run}.{site};"),
        };
    }
    let rows: String = inputs.iter().enumerate().map(|(row, x)| format!("{row}: x = {x};")).collect();
    let bench = format!(
        "module bench; reg clk = 0, slow = 0; reg [3:0] x = 0; integer cycle; {instances}
         initial for (cycle = 0; cycle <= {TIMEOUT}; cycle = cycle + 1) begin
           #1 case (cycle) {rows} endcase {flips} {holds}
           #1 {{clk, slow}} = 0; #1 ; {holds} #1 ; {shows} {{clk, slow}} = {{1'b1, cycle % 2 == 0}};
         end endmodule"
    );
    fs::write(folder.join("bench.v"), bench).unwrap();
    assert!(
        Command::new("iverilog")
            .args(["-o", "bench", "bench.v", "n.v"])
            .current_dir(folder)
            .status()
            .unwrap()
            .success()
    );
    let printed =
        String::from_utf8(Command::new("vvp").arg("bench").current_dir(folder).output().unwrap().stdout).unwrap();
    let shown = |line: &str| {
        let (y, flags) = line.split_once(' ').unwrap();
        Shown { y: y.to_owned(), flags: [0, 1, 2].map(|at| flags.as_bytes()[at] == b'1') }
    };
    (0..=faults.len()).map(|run| printed.lines().skip(run).step_by(faults.len() + 1).map(shown).collect()).collect()
}

/// The results, the last cycle, and whether the run was done and whether it raised the alarm then.
fn ending(run: &[Shown]) -> (Vec<&str>, usize, [bool; 2]) {
    let last = run.iter().position(|own| own.flags[1] || own.flags[2]).unwrap_or(TIMEOUT);
    let results = run[..=last].iter().filter(|own| own.flags[0]).map(|own| &*own.y);
    (results.collect(), last, [run[last].flags[1], run[last].flags[2]])
}

pub fn random_designs_and_their_faults_agree_with_icarus() {
    let designs = std::env::var("ERRPROP_DESIGNS").map_or(4, |count| count.parse().unwrap());
    let mut outcomes = std::collections::BTreeSet::new();
    for seed in 0..designs {
        let (rng, folder) = (&mut Xoshiro256PlusPlus::seed_from_u64(seed), tempfile::tempdir().unwrap());
        let with = |name: &str, text: String| {
            fs::write(folder.path().join(name), text).unwrap();
            folder.path().join(name).display().to_string()
        };
        let (width, first) = ([16, 40][seed as usize % 2], 16 * rng.random_range(0..2));
        let design = with("n.v", random_design(rng, width, first));
        let inputs = Vec::from_iter((0..ROWS).map(|_| rng.random_range(0..16_u8)));
        let faults = Vec::from_iter((0..120).map(|index| {
            let bit = rng.random_range(0..if index % 2 == 0 { 8 } else { width });
            let site = match index % 6 {
                0 => format!("pc[{bit}]"),
                1 => format!("sum[{bit}]"),
                _ => format!("m[{}][{bit}]", first + rng.random_range(0..16)),
            };
            (
                site,
                if index % 6 >= 4 { ["sa0", "sa1"][index / 6 % 2] } else { "flip" },
                1 + index + rng.random_range(0..60),
            )
        }));
        let list: String = faults.iter().map(|(site, fault, cycle)| format!("{site},{fault},{cycle}\n")).collect();
        let list = with("f.csv", format!("site,fault,cycle\n{list}"));
        let runs = in_icarus(folder.path(), &faults, &inputs);
        let campaign = |rows: usize, more: &[&str]| {
            let rows: String = (0..rows).map(|row| format!("{:04b}\n", inputs[row.min(ROWS - 1)])).collect();
            let patterns = with("p.csv", format!("x\n{rows}"));
            let given =
                ["campaign", &design, "--faults", &list, "--patterns", &patterns, "--alarm", "alarm", "--unknown", "0"];
            csv(&[&given[..], &["--clock", "clk", "--clock", "slow=2"], more].concat())
        };

        let ended = campaign(ROWS, &["--done", "done", "--result", "y when valid", "--timeout", &TIMEOUT.to_string()]);
        let (traced, (good, end, _)) = (campaign(TIMEOUT + 1, &[]), ending(&runs[0]));
        assert_eq!((ended.len(), traced.len()), (faults.len(), faults.len()));
        for ((ended, traced), run) in ended.iter().zip(&traced).zip(&runs[1..]) {
            let (results, last, flags) = ending(run);
            let outcome = match flags {
                [_, true] => "detected",
                [false, _] => "hung",
                _ if results != good => "corrupted",
                _ if last != end => "mistimed",
                _ => "masked",
            };
            assert_eq!(
                (&*ended["outcome"], &ended["last_cycle"]),
                (outcome, &last.to_string()),
                "seed {seed}: {ended:?}"
            );
            outcomes.insert(outcome);
            let first = |differs: &dyn Fn(&Shown, &Shown) -> bool| {
                run.iter()
                    .zip(&runs[0])
                    .position(|(own, good)| differs(own, good))
                    .map_or(String::new(), |at| at.to_string())
            };
            let error = first(&|own, good| own.y != good.y || own.flags[..2] != good.flags[..2]);
            let firsts = (&traced["first_error"], &traced["first_alarm"]);
            assert_eq!(firsts, (&error, &first(&|own, _| own.flags[2])), "seed {seed}: {traced:?}");
        }
    }
    assert_eq!(outcomes.len(), 5, "{outcomes:?}");
}

fn on_computer(more: &[&str]) -> Vec<Record> {
    csv(&[&COMPUTER[..], more].concat())
}

pub fn all_upsets_of_a_memory_are_summed_as_if_each_were_run() {
    let words = on_computer(&[&UPSETS[..], &["--injections", "all", "--group-by", "word"]].concat());
    assert_eq!((words.len(), number(&words[31], "masked_share")), (32, 1.0));
    let (folder, cycles) = (tempfile::tempdir().unwrap(), number(&words[19], "faults") as usize / 16);
    let list: String = (0..16 * cycles).map(|at| format!("ram[19][{}],flip,{}\n", at % 16, at / 16)).collect();
    let path = folder.path().join("count.csv").display().to_string();
    fs::write(&path, format!("site,fault,cycle\n{list}")).unwrap();
    let listed = on_computer(&["--faults", &path, "--group-by", "word"]);
    assert_eq!(listed.len(), 1);
    for (column, summed) in &words[19] {
        // The rates of the faults are added in another order.
        let is_close = || (number(&listed[0], column) - number(&words[19], column)).abs() < 1e-12;
        assert!(listed[0][column] == *summed || is_close(), "{column}: {} and {summed}", listed[0][column]);
    }
}

pub fn rates_are_shared_among_the_outcomes_and_shards_change_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let [rates, checkpoint] = ["rates.csv", "shards"].map(|name| folder.path().join(name).display().to_string());
    fs::write(&rates, "gate,rate\nram,0.25\n*,2\n").unwrap();
    let sample = ["--fault-model", "flip", "--sites", "flip-flops,memories", "--injections", "5000", "--rates", &rates];
    let groups = on_computer(&[&sample[..], &["--group-by", "module"]].concat());
    let rate: f64 = ["masked", "mistimed", "corrupted", "hung", "detected"]
        .map(|own| number(&groups[0], &format!("{own}_rate")))
        .iter()
        .sum();
    assert!((rate - (512.0 * 0.25 + 50.0 * 2.0)).abs() < 1e-9, "{rate}");
    let sharded = [&sample[..], &["--checkpoint", &checkpoint]].concat();
    assert_eq!([on_computer(&sharded), on_computer(&sharded)], [on_computer(&sample), on_computer(&sample)]);
}

pub fn a_word_that_nothing_fills_is_unknown() {
    let folder = tempfile::tempdir().unwrap();
    let [design, list] = ["n.v", "f.csv"].map(|name| folder.path().join(name).display().to_string());
    let text = "module n(input clk, output y, output reg trap); reg [1:0] m[0:1]; reg at = 0; initial m[0] = 0;
        always @(posedge clk) {at, trap} <= {!at, m[0] == 3}; assign y = &m[at]; endmodule";
    fs::write(&design, text).unwrap();
    fs::write(&list, "site,fault,cycle\nm[0][0],flip,0\nm[1][0],flip,0\n").unwrap();
    let classes = |more: &[&str]| {
        let rows = csv(&[&["campaign", &design, "--cycles", "4", "--alarm", "trap", "--faults", &list], more].concat());
        Vec::from_iter(rows.iter().map(|row| format!("{} {}", row["class"], row["unknown"])))
    };
    assert_eq!(classes(&[]), ["latent ", "dangerous-undetected 1"]);
    assert_eq!(classes(&["--initial", "0"]), ["latent ", "latent "]);
}

pub fn a_run_that_tells_nothing_is_refused() {
    let refused = |more: &[&str], cause: &str| {
        let outcome = run(&[&COMPUTER[..2], more].concat());
        assert!(outcome.status != 0 && outcome.stderr.contains(cause), "{}", outcome.stderr);
    };
    let blinker = b"OUTPUT(never)\nINPUT(unused)\nq = DFF(n)\nn = NOT(q)\nnever = AND(q, n)\n";
    let outcome = run_with_input(&["campaign", "-", "--done", "never"], blinker);
    assert!(outcome.stderr.contains("endless loop"), "{}", outcome.stderr);
    refused(&["--done", "halted", "--cycles", "100"], "holds in none of the cycles 0 to 99");
    refused(&["--done", "halted", "--result", "out when trap"], "offers no result");
    refused(&["--done", "halted", "--timeout", "100"], "after the timeout");
    let outcome = run(&["predict", COMPUTER[1], "--cycles", "4"]);
    assert!(outcome.stderr.contains("only `campaign`"), "{}", outcome.stderr);
}

/// A memory beside a design makes the campaign take the engine of systems, which must change no verdict in the design.
pub fn faults_of_gates_have_the_verdicts_of_the_other_engine() {
    let core = "module core(input clk, rst, input [2:0] x, output y, alarm);
          reg [2:0] sum, late = 0; reg odd, open = 0; wire gated = clk & open;
          always @(posedge clk or posedge rst) if (rst) {sum, odd} <= 0; else {sum, odd} <= {sum + x, ^(sum + x)};
          always @(negedge clk) open <= x[0] & x[1];
          always @(posedge gated) late <= late ^ sum;
          assign y = &late & &x, alarm = odd != ^sum;
        endmodule
        module n(input clk, rst, input [2:0] x, output y, alarm, spare); core c(clk, rst, x, y, alarm);";
    let folder = tempfile::tempdir().unwrap();
    for model in [&["stuck"][..], &["flip", "--injections", "2000"]] {
        let [plain, system] =
            ["", "reg m[0:1]; always @(posedge clk) m[x[0]] <= x[1]; assign spare = m[x[2]];"].map(|rest| {
                let path = folder.path().join("n.v").display().to_string();
                fs::write(
                    &path,
                    format!("{core} {} endmodule", if rest.is_empty() { "assign spare = x[2];" } else { rest }),
                )
                .unwrap();
                let flags =
                    "--cycles 150 --alarm alarm --within 3 --observe y --only c --initial 0 --unknown 0 --fault-model";
                csv(&[&["campaign", &path][..], &Vec::from_iter(flags.split(' ')), model].concat())
            });
        assert!(plain.iter().any(|row| row["class"] == "latent") && plain.len() == system.len());
        plain.iter().zip(&system).for_each(|(plain, system)| assert_eq!(plain, system));
    }
}
