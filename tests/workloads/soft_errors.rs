//! `ser`, as a command and against Icarus Verilog.

use std::fmt::Write;
use std::path::Path;
use std::process::Command;

use errprop::{DelaySources, Glitches, Reader, SerOptions};

use crate::strikes::{in_icarus, net, vectors};
use crate::support::{csv, number, run, run_with_input};

pub const LIBRARY: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/circuits/formats/cells.lib");
const TIMED: [&str; 6] = ["--period", "1ns", "--pulse", "100", "--delays", "circuits/formats/delays.csv"];

pub fn yosys(script: &str) -> String {
    let output = Command::new("yosys").args(["-p", script]).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

pub fn text(path: &Path) -> &str {
    path.to_str().unwrap()
}

pub fn rows_and_mistakes() {
    let printed = run(&[&["ser", "circuits/c17.bench", "--format", "csv"][..], &TIMED].concat()).success();
    assert!(printed.starts_with("gate,epp,latched,lower,upper,method,rate,ser\n"), "{printed}");
    let rows = csv(&[
        &["ser", "circuits/formats/counter.v", "--liberty", LIBRARY, "--cycles", "2", "--warm-up", "1"][..],
        &TIMED,
    ]
    .concat());
    // The reset is released after the warm-up, so an upset of the counter always shows.
    let flip_flop = rows.iter().find(|row| row["gate"] == "count[0]").unwrap();
    assert_eq!([number(flip_flop, "epp"), number(flip_flop, "latched")], [1.0; 2]);
    assert_eq!(csv(&[&["ser", "circuits/c17.bench", "--group-by", "cell"][..], &TIMED].concat())[0]["sites"], "6");

    let with = |period: &str, pulse: &str, delays: &str| {
        run_with_input(
            &["ser", "circuits/c17.bench", "--period", period, "--pulse", pulse, "--delays", "-"],
            delays.as_bytes(),
        )
    };
    assert!(with("80", "50", "cell;delay (ns)\nNAND;0,03\n").stderr.contains("below the critical path of 90 ps"));
    with("1ns", "50", "gate,delay\nXOR,3\n").assert_fails(1, "(NAND) has no delay");
    with("1ns", "50", "gate,delay\n*,-3\n").assert_fails(1, "stdin:2:3: the time `-3` is negative");
    with("1ns", "50", "gate,delay\n*,3 furlongs\n").assert_fails(1, "unknown unit of time `furlongs`");
    with("-1ns", "50", "gate,delay\n*,3\n").assert_fails(2, "negative");
    with("1ns", "50:0.5,80:0.2", "gate,delay\n*,3\n").assert_fails(2, "add up to 0.7");
    run(&["ser", "circuits/c17.bench", "--period", "1ns", "--pulse", "50"]).assert_fails(2, "there are no delays");
}

pub fn harden_and_report_rank_by_it() {
    let mut latched = csv(&[&["ser", "circuits/74283.bench"][..], &TIMED].concat());
    latched.sort_by(|one, other| number(other, "ser").total_cmp(&number(one, "ser")));
    let folder = tempfile::tempdir().unwrap();
    let (hard, page) = (folder.path().join("hard.v"), folder.path().join("page.html"));
    let chosen =
        csv(&[&["harden", "circuits/74283.bench", "--target", "0.5", "--write", text(&hard)][..], &TIMED].concat());
    assert_eq!((&chosen[0]["gate"], &chosen[0]["latched"]), (&latched[0]["gate"], &latched[0]["latched"]));
    run(&[&["report", "circuits/74283.bench", "-o", text(&page)][..], &TIMED].concat()).success();
    assert!(std::fs::read_to_string(page).unwrap().contains(&format!(",1.0,{},{{", latched[0]["ser"])));

    // So rare an EPP is proved, while the glitches are sampled.
    let pins = Vec::from_iter((0..48).map(|number| format!("i{number}")));
    let inputs = String::from_iter(pins.iter().map(|pin| format!("INPUT({pin})\n")));
    let netlist = format!("{inputs}OUTPUT(y)\nn = NOT(i0)\ny = AND(n, {})\n", pins[1..].join(", "));
    for command in [&["ser", "-"][..], &["harden", "-", "--target", "1"]] {
        let printed =
            |format| run_with_input(&[command, &TIMED, &["--format", format]].concat(), netlist.as_bytes()).success();
        let json: serde_json::Value = serde_json::from_str(&printed("json")).unwrap();
        let methods = |row: &serde_json::Value| {
            row["method"] == "monte-carlo"
                && row["epp_method"] == if row["gate"] == "n" { "exact" } else { "monte-carlo" }
        };
        assert!(json["rows"].as_array().is_some_and(|rows| !rows.is_empty() && rows.iter().all(methods)), "{json}");
        assert!(printed("table").contains("Of `latched`, 2 sampled on"), "{}", printed("table"));
    }
}

/// Each cell has its own rise and fall, and each wire too.
pub fn a_mapped_design_agrees_with_icarus() {
    let folder = tempfile::tempdir().unwrap();
    let [source, mapped, sdf] = ["source.v", "mapped.blif", "mapped.sdf"].map(|name| folder.path().join(name));
    std::fs::write(&source, "module m(input [5:0] a, b, output [9:0] y); assign y = a * b + (a ^ b); endmodule")
        .unwrap();
    let mapping = format!("synth; abc -liberty {LIBRARY}; opt_clean -purge; rename -enumerate");
    yosys(&format!("read_verilog {}; {mapping}; write_blif -impltf {}", text(&source), text(&mapped)));
    let library = std::fs::read_to_string(LIBRARY).unwrap();
    let function = |cell: &str| library.split(&format!("cell ({cell})")).nth(1)?.split('"').nth(1);

    let mut draws = (1_u64..).map(|at| at.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 40);
    let mut delays = |least: u64, most: u64| [(); 2].map(|()| least + draws.next().unwrap() % (most - least));
    let (mut cells, mut logic, mut entries) = (String::new(), String::new(), String::new());
    let blif = std::fs::read_to_string(&mapped).unwrap();
    for (line, at) in blif.lines().filter_map(|line| line.strip_prefix(".subckt ")).zip(0..) {
        let (cell, pins) = line.split_once(' ').unwrap();
        let pins: Vec<(&str, &str)> = pins.split(' ').filter_map(|pin| pin.split_once('=')).collect();
        let (mut expression, [rise, fall]) = (function(cell).unwrap().replace('!', "~"), delays(20_000, 60_000));
        write!(entries, "(CELL (CELLTYPE \"{cell}\") (INSTANCE u{at}) (DELAY (ABSOLUTE").unwrap();
        for (pin, driver) in pins.iter().filter(|(pin, _)| *pin != "Y") {
            let [up, down] = delays(1, 9_000);
            write!(entries, " (IOPATH {pin} Y ({rise}) ({fall})) (PORT {pin} ({up}) ({down}))").unwrap();
            let wire = format!("u{at}_{}", pin.to_lowercase());
            writeln!(logic, "wire {wire}; buf #({up}, {down}) ({wire}, {});", net(driver)).unwrap();
            expression = expression.replace(pin, &wire);
        }
        entries += ")))\n";
        let output = pins.iter().find(|(pin, _)| *pin == "Y").unwrap().1;
        writeln!(logic, "assign #({rise}, {fall}) {} = {expression};", net(output)).unwrap();
        let connected = Vec::from_iter(pins.iter().map(|(pin, name)| format!(".{pin}({})", net(name))));
        writeln!(cells, "{cell} u{at} ({});", connected.join(", ")).unwrap();
    }
    let ports = |keyword| {
        Vec::from_iter(blif.lines().find_map(|line| line.strip_prefix(keyword)).unwrap().split(' ').map(net)).join(", ")
    };
    let design = format!("module m(input {}, output {});\n{cells}endmodule", ports(".inputs "), ports(".outputs "));
    let netlist = Reader::new().liberty(LIBRARY).parse("m.v", design).unwrap();
    std::fs::write(&sdf, format!("(DELAYFILE (TIMESCALE 1ps) {entries})")).unwrap();

    let (gates, mut sources) = (netlist.gates().count(), DelaySources::default());
    let (count, mut options) = (1000_u64.div_ceil(gates as u64) + 1, SerOptions::default());
    let expected = in_icarus(&netlist, &logic, &vectors(&netlist, 0..count), 55_000).lengths;
    sources.sdf = Some(sdf);
    let glitches = Glitches::new("10us".parse().unwrap(), "55ns".parse().unwrap(), sources);
    let mut found = Vec::new();
    for number in 0..count {
        options.predict.patterns = Some(vectors(&netlist, number..number + 1));
        found.extend(
            errprop::ser(&netlist, &glitches, &options)
                .unwrap()
                .rows
                .iter()
                .map(|row| (row.latched.value() * 1e7).round()),
        );
    }
    assert!(found.len() >= 1000 && found.iter().filter(|&&length| length > 0.0).count() > 100);
    assert_eq!(found, expected);
}
