//! `--prove` beside ABC's `miter; scorr; pdr`, on one thread, on the stuck faults that 1,000 random cycles leave open.
//!
//! `ERRPROP_DATA=... cargo bench --bench proofs [-- CIRCUIT...]`. errprop takes all those faults, and its time is what
//! the proofs add to the campaign. ABC takes an even sample of them, in one process. It fails if ABC refutes a proof, or
//! if a goal is missed.

mod common;

use std::path::Path;
use std::process::Command;

use common::{best_in_turn, on_threads, print_machine, public_circuit, seconds};
use errprop::{CampaignClass, CampaignOptions, CampaignRow, FaultModel, Format};

const CIRCUITS: [&str; 3] = ["s5378", "s9234", "s15850"];
const SAMPLE: usize = 60;
/// How many times faster it is to be, and the share of ABC's proofs that it is to find.
const GOALS: (f64, f64) = (100.0, 0.9);

fn abc(folder: &Path, script: &str) -> String {
    std::fs::write(folder.join("script"), script).unwrap();
    let output =
        Command::new("berkeley-abc").args(["-f", "script"]).current_dir(folder).output().expect("ABC is needed");
    String::from_utf8(output.stdout).unwrap()
}

/// ABC's seconds for each fault, and whether it proves each harmless. It has 20 seconds for one.
fn by_abc(bench: &str, faults: &[&CampaignRow]) -> (f64, Vec<Option<bool>>) {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("good.bench"), bench).unwrap();
    std::fs::write(folder.path().join("tiny.bench"), "INPUT(a)\nOUTPUT(y)\ny = NOT(a)\n").unwrap();
    let (mut conversions, mut proofs) = ("read good.bench; init -z; write good.blif\n".to_owned(), String::new());
    for (at, fault) in faults.iter().enumerate() {
        let (driver, value) =
            (format!("{} = ", fault.site), if fault.fault == FaultModel::StuckAt1 { "vdd" } else { "gnd" });
        let stuck =
            |line: &str| if line.starts_with(&driver) { format!("{driver}{value}\n") } else { format!("{line}\n") };
        std::fs::write(folder.path().join(format!("{at}.bench")), String::from_iter(bench.lines().map(stuck))).unwrap();
        conversions += &format!("read {at}.bench; init -z; write {at}.blif\n");
        // Only a `read` makes ABC forget that it has solved a miter.
        proofs += &format!("read tiny.bench; miter good.blif {at}.blif; scorr; pdr -T 20; echo next\n");
    }
    abc(folder.path(), &conversions);
    let mut printed = String::new();
    let time = seconds(|| printed = abc(folder.path(), &proofs));
    let verdict =
        |text: &str| [("Property proved", true), ("was asserted", false)].into_iter().find(|own| text.contains(own.0));
    let verdicts = Vec::from_iter(printed.split("next").take(faults.len()).map(|text| verdict(text).map(|own| own.1)));
    assert_eq!(verdicts.len(), faults.len(), "{printed}");
    (time / faults.len() as f64, verdicts)
}

fn main() {
    print_machine();
    let named = Vec::from_iter(std::env::args().skip(1).filter(|word| !word.starts_with('-')));
    let circuits = if named.is_empty() { CIRCUITS.map(String::from).to_vec() } else { named };
    println!(
        "| circuit | open faults | proved | µs per fault | ABC's ms per fault | ratio | of ABC's proofs in its sample |"
    );
    println!("|---|--:|--:|--:|--:|--:|--:|");
    let mut meets_goals = true;
    for name in circuits {
        let (netlist, mut plain) = (public_circuit(&name), CampaignOptions::default());
        (plain.cycles, plain.conditions.find_resets) = (Some(1000), false);
        let mut proving = plain.clone();
        proving.prove = true;
        let time = |options| on_threads(1, || seconds(|| _ = errprop::campaign(&netlist, options).unwrap()));
        let [without, with] = best_in_turn(3, [&|| time(&plain), &|| time(&proving)]);

        let [before, after] = [&plain, &proving].map(|options| errprop::campaign(&netlist, options).unwrap());
        let is_open = |row: &CampaignRow| matches!(row.class, CampaignClass::Latent | CampaignClass::Unobserved);
        let open = Vec::from_iter(before.rows().zip(after.rows()).filter(|rows| is_open(&rows.0)).map(|rows| rows.1));
        let sample = Vec::from_iter(open.iter().step_by(open.len().div_ceil(SAMPLE)));
        let mut bench = Vec::new();
        errprop::write(&netlist, Format::Bench, &mut bench).unwrap();
        let (theirs, verdicts) = by_abc(&String::from_utf8(bench).unwrap(), &sample);

        let proved = Vec::from_iter(sample.iter().zip(&verdicts).filter(|(row, _)| !is_open(row)));
        assert!(proved.iter().all(|own| *own.1 != Some(false)), "ABC refutes one of {proved:?}");
        let [both, harmless] = [
            proved.iter().filter(|own| *own.1 == Some(true)).count(),
            verdicts.iter().flatten().filter(|&&own| own).count(),
        ];
        let (ours, closed) = ((with - without) / open.len() as f64, after.proofs().unwrap().proved);
        let (micros, millis, ratio) = (1e6 * ours, 1e3 * theirs, theirs / ours);
        println!(
            "| {name} | {} | {closed} | {micros:.0} | {millis:.0} | {ratio:.0} | {both} of {harmless} |",
            open.len()
        );
        meets_goals &= ratio >= GOALS.0 && both as f64 >= GOALS.1 * harmless as f64;
    }
    assert!(meets_goals, "a goal is missed");
}
