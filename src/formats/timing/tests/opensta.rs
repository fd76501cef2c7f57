//! Our delays against those that OpenSTA reports, on random libraries, netlists and SDF files.

use std::collections::HashMap;
use std::fmt::Write;

use proptest::prelude::*;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::{Files, delay_in};
use crate::formats::timing::condition;
use crate::testing::{is_installed, seeded};

/// A `timing` group: its output, its related pin, its condition, and further attributes.
type Group = (&'static str, &'static str, &'static str, &'static str);

struct Cell {
    name: &'static str,
    inputs: &'static [&'static str],
    /// Each with its function, in which Z is 0.
    outputs: &'static [(&'static str, &'static str)],
    groups: &'static [Group],
}

const SAME: &str = "timing_sense : positive_unate;";
const OPPOSITE: &str = "timing_sense : negative_unate;";
const EITHER: &str = "timing_sense : non_unate;";
#[rustfmt::skip]
const CELLS: [Cell; 8] = [
    Cell { name: "NAND", inputs: &["A", "B"], outputs: &[("Y", "!(A&B)")], groups: &[("Y", "A", "", ""), ("Y", "B", "", OPPOSITE)] },
    Cell { name: "XOR", inputs: &["A", "B"], outputs: &[("Y", "A^B")],
        groups: &[("Y", "A", "B", OPPOSITE), ("Y", "A", "", EITHER), ("Y", "B", "", "")] },
    Cell { name: "AOI", inputs: &["A", "B", "C"], outputs: &[("Y", "!((A&B)|C)")],
        groups: &[("Y", "A B", "", ""), ("Y", "C", "A&!B", ""), ("Y", "C", "!A&B", OPPOSITE), ("Y", "C", "", "")] },
    Cell { name: "WIDE", inputs: &["D[1]", "D[0]"], outputs: &[("Y", "D[0]|D[1]")], groups: &[("Y", "D", "", SAME)] },
    Cell { name: "PAIR", inputs: &["D[1]", "D[0]"], outputs: &[("Q[1]", "!D[1]"), ("Q[0]", "!D[0]")], groups: &[("Q", "D", "", OPPOSITE)] },
    Cell { name: "HALF", inputs: &["A", "B"], outputs: &[("C", "!(A&B)"), ("S", "!(A^B)")],
        groups: &[("C", "A B", "", ""), ("S", "A", "!B", OPPOSITE), ("S", "B", "", EITHER), ("S", "C", "", OPPOSITE)] },
    Cell { name: "BOTH", inputs: &["A"], outputs: &[("C", "!A"), ("S", "A")],
        groups: &[("C", "A", "", ""), ("S", "A", "", "related_output_pin : \"C\";")] },
    Cell { name: "TRI", inputs: &["A", "E"], outputs: &[("Y", "A&E")],
        groups: &[("Y", "A", "", SAME), ("Y", "E", "", "timing_type : three_state_enable; timing_sense : positive_unate;"),
            ("Y", "E", "", "timing_type : three_state_disable; timing_sense : negative_unate;")] },
];

fn bus_of(pin: &str) -> &str {
    pin.split('[').next().unwrap()
}

fn library(rng: &mut impl RngExt) -> String {
    let mut text = r#"library (random) { delay_model : table_lookup; time_unit : "1ps"; capacitive_load_unit (1, ff);
  type (two) { base_type : array; data_type : bit; bit_width : 2; bit_from : 1; bit_to : 0; downto : true; }
  lu_table_template (t2) { variable_1 : input_net_transition; variable_2 : total_output_net_capacitance;
    index_1 ("0, 100"); index_2 ("0, 20"); }
  lu_table_template (t3) { variable_1 : input_net_transition; variable_2 : total_output_net_capacitance;
    variable_3 : related_out_total_output_net_capacitance; index_1 ("0, 100"); index_2 ("0, 20"); index_3 ("0, 20"); }
  cell (DIODE) { pin (A) { direction : input; capacitance : 3; } }
"#
    .to_owned();
    for (name, percent) in [("input", 50), ("output", 50), ("slew_lower", 20), ("slew_upper", 80)] {
        writeln!(text, "{name}_threshold_pct_rise : {percent}; {name}_threshold_pct_fall : {percent};").unwrap();
    }
    for cell in &CELLS {
        writeln!(text, "cell ({}) {{", cell.name).unwrap();
        let opening = |pin: &str| match bus_of(pin) {
            bus if bus != pin => format!("bus ({bus}) {{ bus_type : two;"),
            _ => format!("pin ({pin}) {{"),
        };
        for pin in cell.inputs.iter().filter(|pin| !pin.ends_with("[0]")) {
            let [fall, rise] = [(); 2].map(|()| rng.random_range(1..5));
            let loads = if bus_of(pin) == *pin { format!("fall_capacitance : {fall}; rise_") } else { String::new() };
            writeln!(text, "{} direction : input; {loads}capacitance : {rise}; }}", opening(pin)).unwrap();
        }
        for &(pin, function) in cell.outputs.iter().filter(|(pin, _)| !pin.ends_with("[0]")) {
            let function = match cell.name {
                "TRI" => "A\"; three_state : \"!E",
                "PAIR" => "!D",
                _ => function,
            };
            writeln!(text, "{} direction : output; function : \"{function}\";", opening(pin)).unwrap();
            for (_, related, when, more) in cell.groups.iter().filter(|group| group.0 == bus_of(pin)) {
                let when =
                    if when.is_empty() { String::new() } else { format!("when : \"{when}\"; sdf_cond : \"{when}\";") };
                writeln!(text, "timing () {{ related_pin : \"{related}\"; {when} {more}").unwrap();
                let axes = if more.contains("related_output_pin") { 3 } else { 2 };
                for table in ["cell_rise", "cell_fall", "rise_transition", "fall_transition"] {
                    let [base, along, across] = [(); 3].map(|()| rng.random_range(10..60));
                    let row = |row: i32| format!("\"{}, {}\"", base + row * along, base + row * along + across + row);
                    let rows = Vec::from_iter((0..1 << (axes - 1)).map(row)).join(", ");
                    writeln!(text, "{table} (t{axes}) {{ values ({rows}); }}").unwrap();
                }
                text += "}\n";
            }
            text += "}\n";
        }
        text += "}\n";
    }
    text + "}\n"
}

/// The cell of instance `g0`, `g1` and so on, and the netlist. No instance has one net on two pins.
fn netlist(rng: &mut impl RngExt) -> (Vec<&'static Cell>, String) {
    let (mut nets, mut body) = (Vec::from_iter(["a", "b", "c"].map(String::from)), String::new());
    let cells = Vec::from_iter((0..12).map(|_| &CELLS[rng.random_range(0..CELLS.len())]));
    for (number, cell) in cells.iter().enumerate() {
        let mut free = nets.clone();
        let mut pins =
            Vec::from_iter(cell.inputs.iter().map(|&pin| (pin, free.remove(rng.random_range(0..free.len())))));
        pins.extend(cell.outputs.iter().zip(0..).map(|(&(pin, _), at)| (pin, format!("n{number}_{at}"))));
        nets.extend(pins[cell.inputs.len()..].iter().map(|pin| pin.1.clone()));
        let connections = pins.chunk_by(|one, next| bus_of(one.0) == bus_of(next.0)).map(|bits| match bits {
            [(bus, left), (_, right)] => format!(".{}({{{left}, {right}}})", bus_of(bus)),
            _ => format!(".{}({})", bits[0].0, bits[0].1),
        });
        writeln!(body, "{} g{number} ({});", cell.name, Vec::from_iter(connections).join(", ")).unwrap();
        writeln!(body, "DIODE d{number} (.A({}));", nets[rng.random_range(0..nets.len())]).unwrap();
    }
    let outputs = nets[3..].join(", ");
    (cells, format!("module top (a, b, c, {outputs});\ninput a, b, c;\noutput {outputs};\n{body}endmodule\n"))
}

/// Every arc gets a delay, which random entries then replace or add to.
fn sdf(cells: &[&Cell], rng: &mut impl RngExt) -> String {
    let mut text = "(DELAYFILE (SDFVERSION \"3.0\") (DIVIDER /) (TIMESCALE 1ps)\n".to_owned();
    for (number, cell) in cells.iter().enumerate() {
        let mut paths = Vec::new();
        for &(output, related, when, _) in cell.groups {
            let pins = || cell.inputs.iter().chain(cell.outputs.iter().map(|own| &own.0)).copied();
            for from in pins().filter(|pin| related.split(' ').any(|own| own == bus_of(pin))) {
                let ends = pins().filter(|to| bus_of(to) == output && (*to == output || to[1..] == from[1..]));
                paths.extend(ends.map(|to| (from, to, when)));
            }
        }
        let plain = paths.iter().map(|&(from, to, when)| (from, to, when, true));
        let (conditional, plain): (Vec<_>, Vec<_>) = plain.partition(|path| !path.2.is_empty());
        let later = Vec::from_iter((0..6).map(|_| paths[rng.random_range(0..paths.len())]));
        writeln!(text, "(CELL (CELLTYPE \"{}\") (INSTANCE g{number}) (DELAY", cell.name).unwrap();
        let entries =
            plain.into_iter().chain(conditional).chain(later.into_iter().map(|own| (own.0, own.1, own.2, false)));
        for (from, to, when, is_first) in entries {
            let count = if from == "E" { 6 } else { rng.random_range(1..=2) };
            let value = |_| {
                if !is_first && rng.random_bool(0.2) { "()".into() } else { format!("({})", rng.random_range(1..90)) }
            };
            let values = Vec::from_iter((0..count).map(value)).join(" ");
            let edge = ["posedge", "negedge"].get(rng.random_range(0..6)).filter(|_| !is_first);
            let path =
                format!("(IOPATH {} {to} {values})", edge.map_or(from.to_owned(), |edge| format!("({edge} {from})")));
            let entry = match when {
                "" if is_first || rng.random_bool(0.7) => path,
                "" => format!("(CONDELSE {path})"),
                _ => format!("(COND {} {path})", when.replace('&', [" & ", "&"][rng.random_range(0..2)])),
            };
            writeln!(text, "({} {entry})", if !is_first && rng.random() { "INCREMENT" } else { "ABSOLUTE" }).unwrap();
        }
        text += "))\n";
    }
    text + ")\n"
}

/// One line of `report_edges`.
#[derive(Debug)]
struct Edge {
    pins: (String, String),
    when: Option<String>,
    /// What both pins change to.
    change: (bool, bool),
    picoseconds: f64,
}

/// Those of each instance.
fn reported(files: &Files, cells: &[&Cell], has_sdf: bool) -> Vec<Vec<Edge>> {
    let mut script =
        "read_liberty cells.lib\nread_verilog top.v\nlink_design top\nset sta_report_default_digits 4\n".to_owned();
    script += if has_sdf { "read_sdf top.sdf\n" } else { "" };
    for (number, _) in cells.iter().enumerate() {
        writeln!(script, "puts instance\nforeach pin [get_pins g{number}/*] {{ report_edges -to $pin }}").unwrap();
    }
    files.write("run.tcl", &script);
    let arguments = ["-no_init", "-no_splash", "-exit", "run.tcl"];
    let output = std::process::Command::new("sta").args(arguments).current_dir(files.0.path()).output().unwrap();
    let (mut all, mut pins, mut when) = (Vec::<Vec<Edge>>::new(), None, None);
    for line in String::from_utf8(output.stdout).unwrap().lines() {
        match line.split_whitespace().collect::<Vec<_>>()[..] {
            ["instance"] => all.push(Vec::new()),
            ["Condition:", text] => when = Some(text.to_owned()),
            [edge @ ("^" | "v"), "->", to @ ("^" | "v" | "Z1" | "1Z"), times] => {
                let (change, picoseconds) =
                    ((edge == "^", matches!(to, "^" | "Z1")), times.rsplit(':').next().unwrap().parse().unwrap());
                all.last_mut().unwrap().extend(pins.clone().map(|pins| Edge {
                    pins,
                    when: when.clone(),
                    change,
                    picoseconds,
                }));
            }
            ["^" | "v", ..] => {}
            [from, "->", to, role, ..] => {
                (pins, when) = ((role != "wire").then(|| (from.to_owned(), to.to_owned())), None)
            }
            _ => {}
        }
    }
    assert_eq!(all.len(), cells.len(), "{}", String::from_utf8_lossy(&output.stderr));
    all
}

fn holds(formula: &str, values: &HashMap<&str, bool>) -> bool {
    let parsed = condition::parse(formula, condition::LIBERTY).unwrap();
    parsed.function.evaluate(parsed.pins.iter().map(|pin| u64::from(values[pin.as_str()])), &mut Vec::new()) & 1 == 1
}

/// The slowest path to `pin` through pins that change. An arc without a condition counts where no other does.
fn arrival(edges: &[Edge], pin: &str, input: &str, [before, after]: &[HashMap<&str, bool>; 2]) -> Option<f64> {
    if pin == input {
        return Some(0.0);
    }
    let changed = after.keys().filter(|&from| before[from] != after[from]);
    let through = |from: &&str| {
        let own = edges
            .iter()
            .filter(|edge| (&*edge.pins.0, &*edge.pins.1) == (*from, pin) && edge.change == (after[from], after[pin]));
        let conditional = own.clone().find(|edge| edge.when.as_ref().is_some_and(|when| holds(when, after)));
        let edge = conditional.or(own.clone().find(|edge| edge.when.is_none()))?;
        Some(edge.picoseconds + arrival(edges, from, input, &[before.clone(), after.clone()])?)
    };
    changed.filter_map(through).reduce(f64::max)
}

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn every_change_takes_as_long_as_in_opensta(seed: u64, has_sdf: bool) {
        if !is_installed("sta") {
            return Ok(());
        }
        let rng = &mut Xoshiro256PlusPlus::seed_from_u64(seed);
        let (library, (cells, verilog), files) = (library(rng), netlist(rng), Files::new());
        let sdf = sdf(&cells, rng);
        let found = files.read(&library, &verilog, has_sdf.then_some(&sdf)).unwrap();
        let (netlist, reported) = (&found.0, reported(&files, &cells, has_sdf));
        let design = netlist.design().unwrap();
        for (number, (cell, edges)) in cells.iter().zip(&reported).enumerate() {
            let leaf = design.leaves().find(|&leaf| design.path_of(leaf) == format!("g{number}")).unwrap();
            let net = |pin: &str| netlist.name_of(design.pins_of(leaf).find(|own| own.name == pin).unwrap().node);
            let values = |state: usize| {
                let mut values: HashMap<&str, bool> = cell.inputs.iter().zip(0..).map(|(&pin, at)| (pin, state >> at & 1 == 1)).collect();
                values.extend(Vec::from_iter(cell.outputs.iter().map(|&(pin, function)| (pin, holds(function, &values)))));
                values
            };
            for (state, at) in (0..1 << cell.inputs.len()).flat_map(|state| (0..cell.inputs.len()).map(move |at| (state, at))) {
                let (input, both) = (cell.inputs[at], [values(state ^ 1 << at), values(state)]);
                let high = Vec::from_iter(cell.inputs.iter().filter(|&pin| both[1][pin]).map(|pin| net(pin)));
                for (output, _) in cell.outputs.iter().filter(|(pin, _)| both[0][pin] != both[1][pin]) {
                    let (ours, theirs) = (delay_in(&found, net(output), net(input), &high), arrival(edges, output, input, &both));
                    prop_assert!(
                        theirs.is_some_and(|theirs| (ours - theirs).abs() < 0.01),
                        "g{number} {} {input} -> {output} in state {state:b}: {ours} and {theirs:?}\n{edges:?}\n{}",
                        cell.name,
                        sdf.split("(CELL ").nth(number + 1).filter(|_| has_sdf).unwrap_or(&verilog)
                    );
                }
            }
        }
    }
}
