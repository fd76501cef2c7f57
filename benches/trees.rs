//! The exact probability against SCRAM on the Aralia trees, as whole commands, in CPU seconds.
//!
//! `cargo bench --bench trees [-- TREE...]` needs `ERRPROP_DATA`, `scram`, and Bash for its `times`.

use std::path::Path;
use std::process::Command;

/// Trees on which SCRAM is faster than this are left out of the mean.
const LEAST_SECONDS: f64 = 0.2;

/// The CPU time of a command, unless it fails or takes more than `limit` seconds of it.
fn cpu_seconds(limit: u32, command: &[&str]) -> Option<f64> {
    let script = format!("ulimit -c 0 -t {limit}; \"$@\" > /dev/null && times");
    let output = Command::new("bash").args(["-c", &script, "bash"]).args(command).env("LC_ALL", "C").output().unwrap();
    let seconds = |time: &str| {
        let (minutes, seconds) = time.strip_suffix('s')?.split_once('m')?;
        Some(60.0 * minutes.parse::<f64>().ok()? + seconds.parse::<f64>().ok()?)
    };
    String::from_utf8_lossy(&output.stdout).lines().nth(1)?.split(' ').map(seconds).sum()
}

fn main() {
    let data = std::env::var_os("ERRPROP_DATA").expect("set ERRPROP_DATA to the folder of public data");
    let folder = Path::new(&data).join("data/faulttrees/aralia");
    let mut names: Vec<String> = std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    if names.is_empty() {
        let files = folder.read_dir().unwrap().map(|file| file.unwrap().path());
        names = files.map(|path| path.file_stem().unwrap().display().to_string()).collect();
        names.sort();
    }
    println!("{:10} {:>8} {:>8} {:>8}", "tree", "SCRAM", "errprop", "ratio");
    let mut ratios = Vec::new();
    for name in names {
        let file = folder.join(format!("{name}.xml")).display().to_string();
        let theirs = cpu_seconds(20, &["scram", "--bdd", "--probability", "1", "-l", "1", &file]);
        let ours = cpu_seconds(60, &[env!("CARGO_BIN_EXE_errprop"), "tree", "probability", &file]);
        let ratio = theirs.zip(ours).map(|(theirs, ours)| theirs / ours.max(0.001));
        let [theirs_shown, ours, shown] =
            [theirs, ours, ratio].map(|of| of.map_or("-".into(), |of| format!("{of:.3}")));
        println!("{name:10} {theirs_shown:>8} {ours:>8} {shown:>8}");
        if theirs.is_some_and(|seconds| seconds > LEAST_SECONDS) {
            ratios.push(ratio.unwrap_or(0.0));
        }
    }
    let mean = (ratios.iter().map(|ratio| ratio.ln()).sum::<f64>() / ratios.len() as f64).exp();
    let least = ratios.iter().copied().fold(f64::INFINITY, f64::min);
    println!("{} trees above {LEAST_SECONDS} s: geometric mean {mean:.1}, least {least:.1}", ratios.len());
}
