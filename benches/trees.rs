//! Whole commands, in CPU seconds: `probability` and `uncertainty` against SCRAM on the Aralia trees, and how
//! `importance` grows.
//!
//! `cargo bench --bench trees [-- probability|uncertainty|importance [TREE...]]` needs
//! `ERRPROP_DATA`, `scram`, and Bash for its `times`.

use std::path::{Path, PathBuf};
use std::process::Command;

const ERRPROP: &str = env!("CARGO_BIN_EXE_errprop");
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

fn aralia() -> PathBuf {
    let data = std::env::var_os("ERRPROP_DATA").expect("set ERRPROP_DATA to the folder of public data");
    Path::new(&data).join("data/faulttrees/aralia")
}

fn probability(mut names: Vec<String>) {
    let folder = aralia();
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
        let ours = cpu_seconds(60, &[ERRPROP, "tree", "probability", &file]);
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

/// What each probability becomes; all have a mean near 0.001.
const DEVIATES: [(&str, &str); 4] = [
    (
        "lognormal",
        "<exponential><lognormal-deviate>@1e-7@3@0.95@</lognormal-deviate><system-mission-time/></exponential>",
    ),
    ("uniform", "<uniform-deviate>@0@0.002@</uniform-deviate>"),
    ("gamma", "<gamma-deviate>@0.5@0.002@</gamma-deviate>"),
    ("beta", "<beta-deviate>@1.5@1500@</beta-deviate>"),
];

/// The model with `deviate` in the place of each number. Between its `@`s stand numbers.
fn uncertain(model: &str, deviate: &str) -> String {
    let spelled = |part: &str| if part.starts_with('<') { part.to_owned() } else { format!("<float value='{part}'/>") };
    let (deviate, mut parts): (String, _) = (deviate.split('@').map(spelled).collect(), model.split("<float "));
    let first = parts.next().unwrap().to_owned();
    parts.fold(first, |text, part| text + &deviate + part.split_once("/>").unwrap().1)
}

/// 100,000 trials on one thread.
fn uncertainty(mut names: Vec<String>) {
    if names.is_empty() {
        names = ["das9201", "baobab1", "isp9602", "edf9205"].map(String::from).into();
    }
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("uncertain.xml").display().to_string();
    println!("{:10} {:10} {:>8} {:>8} {:>8}", "tree", "deviates", "SCRAM", "errprop", "ratio");
    for name in names {
        let model = std::fs::read_to_string(aralia().join(format!("{name}.xml"))).unwrap();
        for (kind, deviate) in DEVIATES {
            std::fs::write(&file, uncertain(&model, deviate)).unwrap();
            let theirs =
                cpu_seconds(200, &["scram", "--bdd", "--uncertainty", "1", "--num-trials", "100000", "-l", "1", &file]);
            let ours =
                cpu_seconds(60, &[ERRPROP, "tree", "uncertainty", "--trials", "100000", "--threads", "1", &file]);
            let [theirs, ours] = [theirs, ours].map(|seconds| seconds.unwrap_or(f64::NAN));
            println!("{name:10} {kind:10} {theirs:8.3} {ours:8.3} {:8.1}", theirs / ours);
        }
    }
}

/// Trees whose diagrams grow linearly, each with about that many events.
fn linear_trees(events: usize) -> [(&'static str, String); 7] {
    let joined = |count, by, part: fn(usize) -> String| (0..count).map(part).collect::<Vec<_>>().join(by);
    [
        ("or", joined(events, " | ", |at| format!("e{at}"))),
        ("or of ands", joined(events / 2, " | ", |at| format!("a{at} & b{at}"))),
        ("and of ors", joined(events / 2, " & ", |at| format!("(a{at} | b{at})"))),
        ("3 of all", format!("atleast(3, {})", joined(events, ", ", |at| format!("e{at}")))),
        ("neighbours", joined(events, " | ", |at| format!("e{at} & e{}", at + 1))),
        ("their dual", joined(events, " & ", |at| format!("(e{at} | e{})", at + 1))),
        ("supports", joined(events / 2, " | ", |at| format!("(a{at} | s{}) & (b{at} | s{})", at % 3, (at + 1) % 3))),
    ]
}

fn importance() {
    const SIZES: [usize; 3] = [300, 3000, 30_000];
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("wide.expr").display().to_string();
    println!("{:12} seconds for {SIZES:?} events, and their ratios", "tree");
    for (shape, (name, _)) in linear_trees(0).into_iter().enumerate() {
        let [small, middle, large] = SIZES.map(|events| {
            std::fs::write(&file, format!("top = {}\np(*) = 0.001", linear_trees(events)[shape].1)).unwrap();
            let runs =
                (0..3).filter_map(|_| cpu_seconds(60, &[ERRPROP, "tree", "importance", "--format", "csv", &file]));
            runs.fold(f64::NAN, f64::min)
        });
        println!("{name:12} {small:8.3} {middle:8.3} {large:8.3} {:6.1} {:6.1}", middle / small, large / middle);
    }
}

fn main() {
    let mut words: Vec<String> = std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    let parts = ["probability", "uncertainty", "importance"];
    let chosen = words.first().is_some_and(|word| parts.contains(&word.as_str())).then(|| words.remove(0));
    let is_wanted = |part: &str| chosen.as_ref().is_none_or(|chosen| chosen == part);
    if is_wanted("probability") {
        probability(words.clone());
    }
    if is_wanted("uncertainty") {
        uncertainty(words);
    }
    if is_wanted("importance") {
        importance();
    }
}
