//! Upsets per second of `errprop campaign` on two processors with a RAM, beside Verilator on the same RTL.
//!
//!     ERRPROP_DATA=FOLDER ERRPROP_PICORV32=picorv32.v ERRPROP_VEXRISCV=VexRiscv.v cargo bench --bench systems
//!
//! `FOLDER/data/system` has PicoRV32's system, the program of both, and the Verilator harness `inject.cpp`. The cores are
//! those of the PyPI packages `pythondata-cpu-picorv32` and `pythondata-cpu-vexriscv`. errprop's times are those of whole
//! commands, Yosys included. Verilator is compiled beforehand and runs an even share of the same upsets, whose outcomes
//! must agree.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Instant;

const UPSETS: usize = 100_000;
/// Verilator runs one of so many.
const EVERY: usize = 50;

struct System {
    name: &'static str,
    /// The variable that names the core's file.
    variable: &'static str,
    /// In the folder of data, unless it is absolute.
    top: &'static str,
    /// Both are separated by spaces.
    memories: &'static str,
    registers: &'static str,
}

const SYSTEMS: [System; 2] = [
    System {
        name: "PicoRV32",
        variable: "ERRPROP_PICORV32",
        top: "soc.v",
        memories: "ram cpu/cpuregs",
        registers: "load_data cpu/alu_out_q cpu/decoded_imm cpu/mem_rdata_q cpu/reg_op1 cpu/reg_op2 cpu/reg_out",
    },
    System {
        name: "VexRiscv",
        variable: "ERRPROP_VEXRISCV",
        top: concat!(env!("CARGO_MANIFEST_DIR"), "/benches/systems/vexriscv_soc.v"),
        memories: "ram cpu/RegFilePlugin_regFile cpu/IBusCachedPlugin_cache/banks_0 \
            cpu/IBusCachedPlugin_cache/ways_0_tags cpu/dataCache_1/ways_0_tags cpu/dataCache_1/ways_0_data_symbol0 \
            cpu/dataCache_1/ways_0_data_symbol1 cpu/dataCache_1/ways_0_data_symbol2 cpu/dataCache_1/ways_0_data_symbol3",
        registers: "load_data cpu/decode_to_execute_RS1 cpu/decode_to_execute_RS2 \
            cpu/execute_to_memory_REGFILE_WRITE_DATA cpu/memory_to_writeBack_REGFILE_WRITE_DATA \
            cpu/execute_to_memory_MEMORY_STORE_DATA_RF cpu/execute_to_memory_SHIFT_RIGHT \
            cpu/dataCache_1/stageB_dataReadRsp_0",
    },
];

/// What the command prints, and its seconds.
fn timed(command: &mut Command) -> (String, f64) {
    let (start, output) = (Instant::now(), command.output().expect("the program is installed"));
    assert!(output.status.success(), "{command:?}: {}", String::from_utf8_lossy(&output.stderr));
    (String::from_utf8(output.stdout).unwrap(), start.elapsed().as_secs_f64())
}

fn build_peer(system: &System, data: &Path, sources: &[PathBuf], folder: &Path) -> PathBuf {
    let site = |name: &str| format!("SITE(\"{name}\", soc__DOT__{})\n", name.replace('/', "__DOT__"));
    fs::create_dir_all(folder).unwrap();
    let names = system.memories.split(' ').chain(system.registers.split(' '));
    fs::write(folder.join("sites.h"), names.map(site).collect::<String>()).unwrap();
    let flags = "--cc --exe --build -O3 --x-assign 0 --x-initial 0 --flatten -Wno-fatal -DSYNTHESIS --top-module soc";
    let mut command = Command::new("verilator");
    timed(command.args(flags.split(' ')).arg("--Mdir").arg(folder).args(sources).arg(data.join("inject.cpp")));
    folder.join("Vsoc")
}

/// The rows, and the best time of two runs.
fn campaign(data: &Path, sources: &[PathBuf], names: &str, more: &str) -> (String, f64) {
    let flags = "--module soc --done done --alarm trap --initial 0 --unknown 0 --fault-model flip --format csv";
    let mut command = Command::new(env!("CARGO_BIN_EXE_errprop"));
    command.current_dir(data).arg("campaign").args(sources).args(flags.split(' ')).args(more.split(' '));
    command.args(["--result", "result when result_valid", "--sites", "flip-flops,memories"]);
    command.args(names.split(' ').flat_map(|name| ["--only", name]));
    let (rows, seconds) = timed(&mut command);
    (rows, seconds.min(timed(&mut command).1))
}

/// Each row of errprop as the peer prints it: the variable, the word, the bit, the cycle, the outcome and the last cycle.
fn as_peer(rows: &str) -> impl Iterator<Item = Vec<&str>> {
    let heading = Vec::from_iter(rows.lines().next().unwrap().split(','));
    let columns = ["cycle", "outcome", "last_cycle"].map(|name| heading.iter().position(|&own| own == name).unwrap());
    rows.lines().skip(1).map(move |row| {
        let cells = Vec::from_iter(row.split(','));
        let mut site = Vec::from_iter(cells[0].split(['[', ']']).filter(|part| !part.is_empty()));
        if site.len() == 2 {
            site.insert(1, "0");
        }
        site.into_iter().chain(columns.map(|column| cells[column])).collect()
    })
}

fn main() {
    let path = |name: &str| Some(fs::canonicalize(std::env::var_os(name)?).expect(name));
    let mut ratios = Vec::new();
    println!("system    upsets in   errprop/s  Verilator/s   ratio  two threads  ten times: time  two threads");
    for system in &SYSTEMS {
        let (Some(data), Some(core)) = (path("ERRPROP_DATA"), path(system.variable)) else {
            println!("{} skipped: set ERRPROP_DATA and {}", system.name, system.variable);
            continue;
        };
        let (data, folder) = (data.join("data/system"), Path::new(env!("CARGO_TARGET_TMPDIR")).join(system.name));
        let sources = [data.join(system.top), core];
        let peer = build_peer(system, &data, &sources, &folder);
        for (kind, names) in [("memories", system.memories), ("registers", system.registers)] {
            let [(rows, one), (_, two), (_, more_on_one), (_, more_on_two)] =
                [(1, 1), (1, 2), (10, 1), (10, 2)].map(|(times, threads)| {
                    campaign(&data, &sources, names, &format!("--injections {} --threads {threads}", times * UPSETS))
                });
            let (share, list) = (Vec::from_iter(as_peer(&rows).step_by(EVERY)), folder.join(kind));
            fs::write(&list, share.iter().map(|row| row[..4].join(" ") + "\n").collect::<String>()).unwrap();
            let (printed, seconds) =
                timed(Command::new(&peer).current_dir(&data).stdin(Stdio::from(File::open(list).unwrap())));
            assert_eq!(Vec::from_iter(printed.lines().map(|line| Vec::from_iter(line.split(' ').take(6)))), share);
            let (ours, theirs) = (UPSETS as f64 / one, share.len() as f64 / seconds);
            print!("{:9} {kind:10} {ours:10.0} {theirs:12.0} {:7.1} {:12.2}", system.name, ours / theirs, one / two);
            println!(" {:16.1} {:12.2}", more_on_one / one, more_on_one / more_on_two);
            ratios.push(ours / theirs);
        }
    }
    println!("geometric mean of the ratios: {:.1}", ratios.iter().product::<f64>().powf(1.0 / ratios.len() as f64));
}
