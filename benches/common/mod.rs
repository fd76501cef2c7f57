//! Timing and circuits for the benchmarks that print tables.

#![allow(dead_code, reason = "each benchmark uses its own share")]

use std::path::PathBuf;
use std::time::Instant;

use errprop::Netlist;

pub const ISCAS85: [&str; 11] =
    ["c17", "c432", "c499", "c880", "c1355", "c1908", "c2670", "c3540", "c5315", "c6288", "c7552"];

pub fn public_circuit(name: &str) -> Netlist {
    let data = PathBuf::from(std::env::var_os("ERRPROP_DATA").expect("set ERRPROP_DATA to the folder of public data"));
    let paths = ["iscas85", "iscas89", "itc99", "74xxx"].map(|suite| data.join(format!("data/{suite}/{name}.bench")));
    errprop::read(paths.iter().find(|path| path.exists()).unwrap_or(&data.join(format!("data/epfl/{name}.aig"))))
        .unwrap()
}

pub fn seconds(work: impl FnOnce()) -> f64 {
    let start = Instant::now();
    work();
    start.elapsed().as_secs_f64()
}

/// The least of several timings is the one that was disturbed least.
pub fn best_of(rounds: usize, time: impl Fn() -> f64) -> f64 {
    best_in_turn(rounds, [&time])[0]
}

/// Takes the timings in turn, so that a slow spell of the machine hits all alike.
pub fn best_in_turn<const N: usize>(rounds: usize, times: [&dyn Fn() -> f64; N]) -> [f64; N] {
    (0..rounds).fold([f64::MAX; N], |best, _| std::array::from_fn(|index| best[index].min(times[index]())))
}

/// Runs `work` on a pool of that many threads; 0 is all cores.
pub fn on_threads<T: Send>(threads: usize, work: impl FnOnce() -> T + Send) -> T {
    rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(work)
}

pub fn geometric_mean(values: &[f64]) -> f64 {
    (values.iter().map(|value| value.ln()).sum::<f64>() / values.len() as f64).exp()
}

fn proc_value(file: &str, key: &str) -> Option<String> {
    let text = std::fs::read_to_string(file).ok()?;
    Some(text.lines().find(|line| line.starts_with(key))?.split_once(':')?.1.trim().to_owned())
}

pub fn print_machine() {
    let [name, family] = ["model name", "cpu family"].map(|key| proc_value("/proc/cpuinfo", key).unwrap_or_default());
    let (cores, level) = (rayon::current_num_threads(), errprop::internals::simd_level());
    println!("CPU: {name} (family {family}), {cores} cores, {level}");
}

/// Prints the most resident memory that this process has had, in kB. Only Linux tells.
pub fn print_peak() {
    print!("{}", proc_value("/proc/self/status", "VmHWM").unwrap_or_default().trim_end_matches(" kB"));
}

/// As `print_peak`, and a time after it.
pub fn print_cost(seconds: f64) {
    print_peak();
    print!(" {seconds}");
}

/// Runs this benchmark again with `--peak` and the arguments, and returns what `print_cost` says, in
/// seconds and megabytes. A fresh process pays for its memory as a user's run does.
pub fn cost_in_new_process(arguments: &[&str]) -> (f64, f64) {
    let child =
        std::process::Command::new(std::env::current_exe().unwrap()).arg("--peak").args(arguments).output().unwrap();
    let printed = String::from_utf8_lossy(&child.stdout);
    let number = |index| printed.split(' ').nth(index).and_then(|word: &str| word.parse().ok()).unwrap_or(f64::NAN);
    (number(1), number(0) / 1024.0)
}

pub fn peak_megabytes(arguments: &[&str]) -> f64 {
    cost_in_new_process(arguments).1
}
