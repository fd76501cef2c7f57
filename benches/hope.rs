//! `campaign` and `coverage` beside HOPE: whole commands on one thread, with the same faults and patterns.
//!
//! `HOPE=path/to/hope ERRPROP_DATA=... cargo bench --bench hope [-- CIRCUIT...]`. It fails if the two leave
//! different faults undetected, or if a goal is missed.

mod common;

use std::collections::BTreeSet;
use std::fmt::Write as _;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use common::{best_in_turn, geometric_mean, print_machine, public_circuit, seconds};
use errprop::{Element, ElementKind, Netlist};
use rand::{RngExt, SeedableRng};

const SEQUENTIAL: [&str; 8] = ["s5378", "s9234", "s15850", "s35932", "s38417", "s38584", "b14", "b15"];
const CUT: [&str; 6] = ["c2670", "c3540", "c5315", "c6288", "c7552", "b17"];
const GOAL: f64 = 10.0;
/// A command that takes longer is timed once.
const LONG_SECONDS: f64 = 10.0;

struct Job {
    command: &'static str,
    patterns: usize,
    flags: &'static [&'static str],
}

/// The circuit with names that HOPE takes, and perhaps with its flip-flops cut. Returns its number of inputs too.
fn bench_text(netlist: &Netlist, is_cut: bool) -> (String, usize) {
    let name = |element: Element| format!("n{}", element.index());
    let mut outputs: Vec<Element> = netlist.outputs().map(|output| netlist.element(output).unwrap()).collect();
    let (mut inputs, mut gates) = (Vec::new(), String::new());
    for element in netlist.elements() {
        let kind = match element.kind() {
            ElementKind::Primitive(kind) => format!("{kind:?}").to_uppercase(),
            ElementKind::FlipFlop if !is_cut => "DFF".to_owned(),
            _ => {
                inputs.push(element);
                outputs.extend(element.fan_ins());
                continue;
            }
        };
        let pins: Vec<String> = element.fan_ins().map(name).collect();
        writeln!(gates, "{} = {kind}({})", name(element), pins.join(", ")).unwrap();
    }
    let outputs: BTreeSet<String> = outputs.into_iter().map(name).collect();
    let ports = inputs.iter().map(|&input| format!("INPUT({})\n", name(input)));
    let ports: String = ports.chain(outputs.iter().map(|output| format!("OUTPUT({output})\n"))).collect();
    (format!("# {}\n{ports}{gates}", netlist.name()), inputs.len())
}

fn random_patterns(count: usize, inputs: usize) -> String {
    let mut rng = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1);
    let mut bits = || (0..inputs).map(|_| if rng.random() { '1' } else { '0' }).collect::<String>();
    (1..=count).map(|number| format!("{number}: {}\n", bits())).collect()
}

fn run(folder: &Path, program: &Path, arguments: &[&str]) -> f64 {
    let mut command = Command::new(program);
    command.args(arguments).current_dir(folder).stdout(Stdio::null()).stderr(Stdio::null());
    seconds(|| assert!(command.status().unwrap().success(), "{command:?}"))
}

/// Each of errprop's faults as HOPE spells it, and whether an output showed it.
fn verdicts(csv: &str) -> Vec<(String, bool)> {
    let verdict = |line: &str| {
        let cells: Vec<&str> = line.split(',').collect();
        (format!("{} /{}", cells[0], &cells[1][2..]), line.contains(",detected,") || line.contains(",dangerous"))
    };
    // HOPE has no names for an output's own branch, or for a gate's second pin on one net.
    csv.lines().skip(1).filter(|line| !line.contains(['(', '#'])).map(verdict).collect()
}

/// Prints a row, and returns HOPE's time over errprop's.
fn compare(hope: &Path, job: &Job, circuit: &str) -> f64 {
    let folder = tempfile::tempdir().unwrap();
    let write = |name: &str, text: &str| std::fs::write(folder.path().join(name), text).unwrap();
    let read = |name: &str| std::fs::read_to_string(folder.path().join(name)).unwrap();
    let (text, inputs) = bench_text(&public_circuit(circuit), job.command == "coverage");
    write("c.bench", &text);
    write("c.test", &random_patterns(job.patterns, inputs));

    let arguments =
        [&[job.command, "c.bench", "--patterns", "c.test", "--threads", "1", "-o", "c.csv"], job.flags].concat();
    let ours = || run(folder.path(), Path::new(env!("CARGO_BIN_EXE_errprop")), &arguments);
    let theirs =
        || run(folder.path(), hope, &["-0", "-t", "c.test", "-f", "c.faults", "-U", "c.undetected", "c.bench"]);
    ours();
    let verdicts = verdicts(&read("c.csv"));
    write("c.faults", &verdicts.iter().map(|(fault, _)| format!("{fault}\n")).collect::<String>());
    let once = theirs();
    let [ours, theirs] = best_in_turn(3, [&ours, &|| if once > LONG_SECONDS { once } else { theirs() }]);

    let missed: BTreeSet<&str> = verdicts.iter().filter(|(_, shown)| !shown).map(|(fault, _)| &**fault).collect();
    let listed = read("c.undetected");
    let missed_by_hope: BTreeSet<&str> = listed.lines().map(str::trim).collect();
    let disputed = Vec::from_iter(missed.symmetric_difference(&missed_by_hope));
    assert!(disputed.is_empty(), "{circuit}: only one of the two detects {disputed:?}");
    let (faults, missed, ratio) = (verdicts.len(), missed.len(), theirs / ours);
    println!("| {circuit} | {faults} | {missed} | {:.0} | {:.1} | {ratio:.1} |", 1e3 * theirs, 1e3 * ours);
    ratio
}

fn main() {
    let hope = PathBuf::from(std::env::var_os("HOPE").expect("set HOPE to the path of that program"));
    let hope = std::path::absolute(hope).unwrap();
    let chosen: Vec<String> = std::env::args().skip(1).filter(|argument| !argument.starts_with('-')).collect();
    let jobs = [
        (Job { command: "campaign", patterns: 1000, flags: &[] }, &SEQUENTIAL[..]),
        (Job { command: "coverage", patterns: 10_000, flags: &["--collapse"] }, &CUT[..]),
    ];
    print_machine();
    let mut is_met = true;
    for (job, all) in jobs {
        println!("\n`{}`, {} patterns\n", job.command, job.patterns);
        println!(
            "| circuit | faults | undetected by both | HOPE, ms | errprop, ms | ratio |\n|---|--:|--:|--:|--:|--:|"
        );
        let circuits = all.iter().filter(|&circuit| chosen.is_empty() || chosen.iter().any(|name| name == circuit));
        let ratios: Vec<f64> = circuits.map(|circuit| compare(&hope, &job, circuit)).collect();
        if ratios.len() == all.len() {
            println!("\nGeometric mean {:.1}; the goal is {GOAL}, and no ratio below 1.", geometric_mean(&ratios));
            is_met &= geometric_mean(&ratios) >= GOAL && ratios.iter().all(|&ratio| ratio >= 1.0);
        }
    }
    assert!(is_met, "a goal is missed");
}
