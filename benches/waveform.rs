//! Time and memory to read a large VCD, beside GTKWave's `vcd2fst` in the same run.
//!
//! `cargo bench --bench waveform [-- MEGABYTES]`. Both sides are whole processes, and their CPU time counts.
//! The figures come from `/proc`, so this needs Linux.

use std::error::Error;
use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Duration;

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

/// The design has these signals of the dump. The inner nets are those of a test bench and of logic.
const DESIGN: &str = "module dut(input clk, input [63:0] a, output y);
    reg [63:0] q; always @(posedge clk) q <= a; assign y = ^q; endmodule";
const INNER_NETS: usize = 20_000;
const CHANGES_PER_CYCLE: usize = 200;
const TICKS_PER_SECOND: f64 = 100.0;

/// As simulators count: in base 94.
fn code(signal: usize) -> String {
    let rests = std::iter::successors(Some(signal), |rest| (rest / 94).checked_sub(1));
    rests.map(|rest| char::from(b'!' + (rest % 94) as u8)).collect()
}

fn is_vector(net: usize) -> bool {
    net.is_multiple_of(4)
}

/// Returns the number of cycles.
fn write_dump(path: &Path, bytes: usize) -> Result<u64, Box<dyn Error>> {
    let (mut file, mut random) = (BufWriter::new(File::create(path)?), Xoshiro256PlusPlus::seed_from_u64(1));
    let [clk, a, q, y] = [0, 1, 2, 3].map(code);
    let inner: Vec<String> = (4..4 + INNER_NETS).map(code).collect();
    writeln!(file, "$timescale 1ns $end\n$scope module dut $end\n$var wire 1 {clk} clk $end\n$var wire 1 {y} y $end")?;
    writeln!(file, "$var wire 64 {a} a [63:0] $end\n$var reg 64 {q} q [63:0] $end")?;
    for (net, code) in inner.iter().enumerate() {
        let (width, range) = if is_vector(net) { (32, " [31:0]") } else { (1, "") };
        writeln!(file, "$var wire {width} {code} n{net}{range} $end")?;
    }
    writeln!(file, "$upscope $end\n$enddefinitions $end")?;
    let (mut written, mut cycles, mut state, mut text) = (0, 0, 0u64, Vec::new());
    while written < bytes {
        let input: u64 = random.random();
        writeln!(text, "#{}\n1{clk}\nb{state:b} {q}\n{}{y}", 10 * cycles, state.count_ones() % 2)?;
        for _ in 0..CHANGES_PER_CYCLE {
            let (net, value) = (random.random_range(0..INNER_NETS), random.random::<u32>());
            match is_vector(net) {
                true => writeln!(text, "b{value:b} {}", inner[net])?,
                false => writeln!(text, "{}{}", value % 2, inner[net])?,
            }
        }
        writeln!(text, "#{}\n0{clk}\nb{input:b} {a}", 10 * cycles + 5)?;
        file.write_all(&text)?;
        (written, cycles, state) = (written + text.len(), cycles + 1, input);
        text.clear();
    }
    file.flush()?;
    Ok(cycles)
}

struct Cost {
    seconds: f64,
    megabytes: f64,
}

/// The user and system time of all children that have ended.
fn seconds_of_children() -> Option<f64> {
    let stat = fs::read_to_string("/proc/self/stat").ok()?;
    let ticks = stat.rsplit_once(')')?.1.split_whitespace().skip(13).take(2).map(|ticks| ticks.parse::<f64>().ok());
    Some(ticks.sum::<Option<f64>>()? / TICKS_PER_SECOND)
}

fn peak_megabytes(process: u32) -> Option<f64> {
    let status = fs::read_to_string(format!("/proc/{process}/status")).ok()?;
    Some(status.split_once("VmHWM:")?.1.split_whitespace().next()?.parse::<f64>().ok()? / 1024.0)
}

/// None if the program is missing or fails.
fn cost(command: &mut Command) -> Option<Cost> {
    let (before, mut megabytes) = (seconds_of_children()?, 0.0);
    let mut child = command.stdout(Stdio::null()).spawn().ok()?;
    while child.try_wait().ok()?.is_none() {
        megabytes = peak_megabytes(child.id()).unwrap_or(megabytes);
        std::thread::sleep(Duration::from_millis(2));
    }
    child.wait().ok().filter(|status| status.success())?;
    Some(Cost { seconds: seconds_of_children()? - before, megabytes })
}

fn main() -> Result<(), Box<dyn Error>> {
    let megabytes = std::env::args().skip(1).find_map(|argument| argument.parse().ok()).unwrap_or(1000);
    let folder = tempfile::tempdir()?;
    let [design, vcd, fst] = ["dut.v", "dump.vcd", "dump.fst"].map(|name| folder.path().join(name));
    fs::write(&design, DESIGN)?;
    println!("{megabytes} MB, {} cycles", write_dump(&vcd, megabytes * 1_000_000)?);

    let predict = |wave: &Path| {
        let mut command = Command::new(env!("CARGO_BIN_EXE_errprop"));
        cost(command.arg("predict").arg(&design).arg("--patterns").arg(wave)).ok_or("errprop failed")
    };
    let ours = predict(&vcd)?;
    println!("errprop, VCD {:6.2} s {:5.0} MB", ours.seconds, ours.megabytes);
    let Some(theirs) = cost(Command::new("vcd2fst").arg(&vcd).arg(&fst)) else {
        println!("vcd2fst is missing or failed");
        return Ok(());
    };
    println!("vcd2fst      {:6.2} s {:5.0} MB", theirs.seconds, theirs.megabytes);
    let converted = predict(&fst)?;
    println!("errprop, FST {:6.2} s {:5.0} MB", converted.seconds, converted.megabytes);
    println!("ratio on the VCD: {:.2}", ours.seconds / theirs.seconds);
    Ok(())
}
