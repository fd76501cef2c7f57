//! Upsets per second of `errprop campaign` on PicoRV32 with a RAM, beside Verilator on the same RTL.
//!
//!     ERRPROP_DATA=FOLDER ERRPROP_PICORV32=picorv32.v cargo bench --bench systems
//!
//! `FOLDER/data/system` has the system, its program, and the Verilator harness `inject.cpp`. The core is that of the
//! PyPI package `pythondata-cpu-picorv32`. errprop's times are those of whole commands, Yosys included. Verilator is
//! compiled beforehand and runs an even share of the same upsets, whose outcomes must agree.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Instant;

const UPSETS: usize = 100_000;
/// Verilator runs one of so many.
const EVERY: usize = 50;
const MEMORIES: &[&str] = &["ram", "cpu/cpuregs"];
const REGISTERS: &[&str] =
    &["load_data", "cpu/alu_out_q", "cpu/decoded_imm", "cpu/mem_rdata_q", "cpu/reg_op1", "cpu/reg_op2", "cpu/reg_out"];

/// What the command prints, and its seconds.
fn timed(command: &mut Command) -> (String, f64) {
    let (start, output) = (Instant::now(), command.output().expect("the program is installed"));
    assert!(output.status.success(), "{command:?}: {}", String::from_utf8_lossy(&output.stderr));
    (String::from_utf8(output.stdout).unwrap(), start.elapsed().as_secs_f64())
}

fn build_peer(system: &Path, core: &Path, folder: &Path) -> PathBuf {
    let site = |name: &&str| format!("SITE(\"{name}\", soc__DOT__{})\n", name.replace('/', "__DOT__"));
    fs::create_dir_all(folder).unwrap();
    fs::write(folder.join("sites.h"), MEMORIES.iter().chain(REGISTERS).map(site).collect::<String>()).unwrap();
    let flags = "--cc --exe --build -O3 --x-assign 0 --x-initial 0 --flatten -Wno-fatal --top-module soc --Mdir";
    let sources = [&system.join("soc.v"), core, &system.join("inject.cpp")];
    timed(Command::new("verilator").args(flags.split(' ')).arg(folder).args(sources));
    folder.join("Vsoc")
}

fn campaign(system: &Path, core: &Path, names: &[&str], threads: &str) -> (String, f64) {
    let flags = "--module soc --done done --alarm trap --initial 0 --unknown 0 --fault-model flip --format csv";
    let mut command = Command::new(env!("CARGO_BIN_EXE_errprop"));
    command.current_dir(system).args(["campaign", "soc.v"]).arg(core).args(flags.split(' '));
    command.args(["--result", "result when result_valid", "--sites", "flip-flops,memories", "--threads", threads]);
    timed(command.args(["--injections", &UPSETS.to_string()]).args(names.iter().flat_map(|name| ["--only", name])))
}

/// A row of errprop as the peer prints it: the variable, the word, the bit, the cycle, the outcome and the last cycle.
fn as_peer(row: &str) -> Vec<&str> {
    let cells = Vec::from_iter(row.split(','));
    let mut site = Vec::from_iter(cells[0].split(['[', ']']).filter(|part| !part.is_empty()));
    if site.len() == 2 {
        site.insert(1, "0");
    }
    [&site[..], &[cells[2], cells[7], cells[8]]].concat()
}

fn main() {
    let path = |name: &str| Some(fs::canonicalize(std::env::var_os(name)?).expect(name));
    let (Some(data), Some(core)) = (path("ERRPROP_DATA"), path("ERRPROP_PICORV32")) else {
        return println!("skipped: set ERRPROP_DATA and ERRPROP_PICORV32");
    };
    let (system, folder) = (data.join("data/system"), Path::new(env!("CARGO_TARGET_TMPDIR")).join("systems"));
    let peer = build_peer(&system, &core, &folder);
    println!("upsets in   errprop/s  Verilator/s   ratio  two threads");
    for (kind, names) in [("memories", MEMORIES), ("registers", REGISTERS)] {
        let [(rows, one), (_, two)] = ["1", "2"].map(|threads| campaign(&system, &core, names, threads));
        let (share, list) = (Vec::from_iter(rows.lines().skip(1).step_by(EVERY).map(as_peer)), folder.join(kind));
        fs::write(&list, share.iter().map(|row| row[..4].join(" ") + "\n").collect::<String>()).unwrap();
        let (printed, seconds) =
            timed(Command::new(&peer).current_dir(&system).stdin(Stdio::from(File::open(list).unwrap())));
        assert_eq!(Vec::from_iter(printed.lines().map(|line| Vec::from_iter(line.split(' ').take(6)))), share);
        let (ours, theirs) = (UPSETS as f64 / one, share.len() as f64 / seconds);
        println!("{kind:10} {ours:10.0} {theirs:12.0} {:7.1} {:12.2}", ours / theirs, one / two);
    }
}
