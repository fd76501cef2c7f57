//! Load time of a million-gate netlist in each main format, beside ABC's or Yosys's in the same run.
//!
//! `cargo bench --bench load [-- FORMAT...]`. Both sides are whole processes, timed from start to
//! exit, and the best of up to three runs counts.

use std::error::Error;
use std::fmt::Write;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use errprop::{Format, Netlist};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

const INPUTS: usize = 1000;
const GATES: usize = 1_000_000;
const PATIENCE: Duration = Duration::from_secs(10);
const TIME_LIMIT: Duration = Duration::from_secs(45);

/// Two-pin gates that are all live. Each is one AND in AIGER, so that every format has a million.
fn circuit() -> errprop::Result<Netlist> {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    let mut text: String = (0..INPUTS).map(|net| format!("INPUT(n{net})\n")).collect();
    text.extend((GATES..GATES + INPUTS).map(|net| format!("OUTPUT(n{net})\n")));
    for net in INPUTS..INPUTS + GATES {
        let kind = ["AND", "NAND", "OR", "NOR"][random.random_range(0..4)];
        _ = writeln!(text, "n{net} = {kind}(n{}, n{})", net - INPUTS, net - random.random_range(1..INPUTS));
    }
    errprop::parse("million.bench", text)
}

/// None if the program is missing or fails. It is stopped at the time limit.
fn seconds(command: &mut Command) -> Option<f64> {
    let (begun, mut best) = (Instant::now(), f64::INFINITY);
    for _ in (0..3).take_while(|_| begun.elapsed() < PATIENCE) {
        let start = Instant::now();
        let mut child = command.stdout(Stdio::null()).spawn().ok()?;
        while child.try_wait().ok()?.is_none() {
            if start.elapsed() > TIME_LIMIT {
                child.kill().and_then(|()| child.wait()).ok()?;
                return Some(TIME_LIMIT.as_secs_f64());
            }
            std::thread::sleep(Duration::from_millis(1));
        }
        child.wait().ok().filter(|status| status.success())?;
        best = best.min(start.elapsed().as_secs_f64());
    }
    Some(best)
}

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).filter(|argument| argument != "--bench").collect();
    if let [flag, path] = &arguments[..]
        && flag == "--load"
    {
        assert_eq!(errprop::read(path)?.gates().count(), GATES);
        return Ok(());
    }
    let (folder, netlist) = (tempfile::tempdir()?, circuit()?);
    println!("{:8} {:>9} {:>9} {:>6}  reference", "format", "errprop", "reference", "ratio");
    for (format, extension, tool, reader) in [
        (Format::Bench, "bench", "berkeley-abc", "read_bench"),
        (Format::Blif, "blif", "berkeley-abc", "read_blif"),
        (Format::Aiger, "aig", "berkeley-abc", "read_aiger"),
        (Format::Verilog, "v", "yosys", "read_verilog"),
    ] {
        if !arguments.is_empty() && !arguments.contains(&format.to_string()) {
            continue;
        }
        let path = folder.path().join(format!("million.{extension}"));
        errprop::write(&netlist, format, &mut std::fs::File::create(&path)?)?;
        let ours = seconds(Command::new(std::env::current_exe()?).arg("--load").arg(&path)).ok_or("loading failed")?;
        let flag = if tool == "yosys" { "-qp" } else { "-q" };
        match seconds(Command::new(tool).arg(flag).arg(format!("{reader} {}", path.display()))) {
            Some(theirs) if theirs == TIME_LIMIT.as_secs_f64() => {
                println!(
                    "{format:8} {ours:8.2}s {theirs:8.2}s {:6.2}  {tool} {reader}, stopped unfinished",
                    ours / theirs
                );
            }
            Some(theirs) => println!("{format:8} {ours:8.2}s {theirs:8.2}s {:6.2}  {tool} {reader}", ours / theirs),
            None => println!("{format:8} {ours:8.2}s  ({tool} is missing or failed)"),
        }
    }
    Ok(())
}
