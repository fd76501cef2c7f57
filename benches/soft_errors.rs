//! The timed engine beside Icarus Verilog and `predict`, its scale, and delays from Liberty beside OpenSTA's.
//!
//! Rankings and delays need the folder `examples` of OpenSTA's sources in `OPENSTA_EXAMPLES`, and delays the program `sta`.

mod common;
#[path = "../tests/support/strikes.rs"]
mod strikes;

use std::collections::BTreeMap;
use std::path::Path;
use std::process::Command;

use common::{best_in_turn, cost_in_new_process, on_threads, print_cost, print_machine, public_circuit, seconds};
use errprop::internals::{generate, library_arcs};
use errprop::{DelaySources, Glitches, Method, Netlist, PredictOptions, Reader, SerOptions};

const DELAYS: [(&str, u32); 8] =
    [("NOT", 11), ("BUF", 17), ("NAND", 19), ("NOR", 23), ("AND", 29), ("OR", 31), ("XOR", 41), ("XNOR", 43)];
const WIDTH: u32 = 100;
const PERIOD: f64 = 10_000.0;
const VECTORS: u64 = 4096;

fn glitches() -> Glitches {
    let mut delays = DelaySources::default();
    delays.gates = DELAYS.map(|(kind, delay)| (kind.to_owned(), f64::from(delay))).into();
    let [period, width] = [PERIOD, f64::from(WIDTH)].map(|time| errprop::Time::from_picoseconds(time).unwrap());
    Glitches::new(period, width, delays)
}

fn time_ser(netlist: &Netlist) -> f64 {
    let mut options = SerOptions::default();
    (options.predict.method, options.predict.vectors) = (Method::MonteCarlo, VECTORS);
    on_threads(1, || seconds(|| drop(errprop::ser(netlist, &glitches(), &options).unwrap())))
}

fn time_predict(netlist: &Netlist) -> f64 {
    let mut options = PredictOptions::default();
    options.method = Method::MonteCarlo;
    on_threads(1, || seconds(|| drop(errprop::predict(netlist, &options).unwrap())))
}

/// Icarus's strikes per second, and how many of its gates' sums over the vectors equal ours.
fn icarus(netlist: &Netlist, vectors: u64) -> (f64, usize) {
    let mut bench = Vec::new();
    errprop::write(netlist, errprop::Format::Bench, &mut bench).unwrap();
    let gate = |line: &str| {
        let (output, rest) = line.split_once(" = ")?;
        let (kind, pins) = rest.trim_end_matches(')').split_once('(')?;
        let (kind, delay) = DELAYS.into_iter().find(|(own, _)| *own == kind.replace("BUFF", "BUF"))?;
        let nets = Vec::from_iter([output].into_iter().chain(pins.split(", ")).map(strikes::net));
        Some(format!("{} #{delay} ({});\n", kind.to_lowercase(), nets.join(", ")))
    };
    let logic: String = String::from_utf8(bench).unwrap().lines().filter_map(gate).collect();
    let mut options = SerOptions::default();
    let theirs = strikes::in_icarus(
        netlist,
        &logic,
        options.predict.patterns.insert(strikes::vectors(netlist, 0..vectors)),
        WIDTH,
    );
    let ours = errprop::ser(netlist, &glitches(), &options).unwrap().rows;
    let sum = |gate: usize| theirs.lengths.iter().skip(gate).step_by(ours.len()).sum::<f64>();
    let equal =
        (0..ours.len()).filter(|&gate| (ours[gate].latched.value() * PERIOD * vectors as f64).round() == sum(gate));
    (theirs.lengths.len() as f64 / theirs.seconds, equal.count())
}

/// Each `IOPATH` value that OpenSTA writes for its `gcd`, without parasitics, over ours for the same arc.
fn ratios_to_opensta(examples: &Path) -> Option<Vec<f64>> {
    let (folder, library, design) =
        (tempfile::tempdir().ok()?, examples.join("sky130hd_tt.lib.gz"), examples.join("gcd_sky130hd.v"));
    let script = format!(
        "read_liberty cells.lib\nread_verilog {}\nlink_design gcd\nwrite_sdf -digits 5 gcd.sdf\nexit\n",
        design.display()
    );
    std::fs::write(folder.path().join("run.tcl"), script).ok()?;
    let mut unpacked = flate2::read::GzDecoder::new(std::fs::File::open(&library).ok()?);
    std::io::copy(&mut unpacked, &mut std::fs::File::create(folder.path().join("cells.lib")).ok()?).ok()?;
    Command::new("sta").arg("run.tcl").current_dir(&folder).output().ok()?;

    let (mut theirs, mut instance) = (BTreeMap::<_, Vec<f64>>::new(), "");
    let sdf = std::fs::read_to_string(folder.path().join("gcd.sdf")).ok()?;
    for line in sdf.lines() {
        match Vec::from_iter(line.split([' ', '(', ')']).filter(|word| !word.is_empty()))[..] {
            ["INSTANCE", name] => instance = name,
            ["IOPATH", input, output, ref values @ ..] => {
                for (rises, value) in [(true, values[0]), (false, values[values.len() - 1])] {
                    let latest: f64 = value.rsplit(':').next()?.parse().ok()?;
                    theirs
                        .entry(([instance, input, output].map(str::to_owned), rises))
                        .or_default()
                        .push(1000.0 * latest);
                }
            }
            _ => {}
        }
    }
    let mut sources = DelaySources::default();
    sources.liberty.push(library.clone());
    let mut ours = library_arcs(&Reader::new().liberty(library).read(design).unwrap(), &sources).unwrap();
    let mut ratios = Vec::new();
    for (arc, mut theirs) in theirs {
        let mut ours = ours.remove(&arc).unwrap_or_default();
        ours.resize(theirs.len(), 0.0);
        [&mut ours, &mut theirs].into_iter().for_each(|delays| delays.sort_by(f64::total_cmp));
        ratios.extend(ours.iter().zip(theirs).map(|(ours, theirs)| ours / theirs));
    }
    Some(ratios)
}

/// How well the EPP stands in for `latched` on `gcd`, for pulses of several widths.
fn print_rankings(examples: &Path) {
    let mut sources = DelaySources::default();
    sources.liberty.push(examples.join("sky130hd_tt.lib.gz"));
    let netlist = Reader::new().liberty(&sources.liberty[0]).read(examples.join("gcd_sky130hd.v")).unwrap();
    println!(
        "\n| pulse | rank correlation | the worst 20 in both | their share of the rate: by EPP, by `ser` |\n|---|--:|--:|--:|"
    );
    for width in ["50ps", "100ps", "200ps", "500ps"] {
        let glitches = Glitches::new("5ns".parse().unwrap(), width.parse().unwrap(), sources.clone());
        let result = errprop::ser(&netlist, &glitches, &SerOptions::default()).unwrap();
        let columns = [
            Vec::from_iter(result.rows.iter().map(|row| row.epp.value())),
            result.rows.iter().map(|row| row.ser()).collect(),
        ];
        // Equal values share the mean of their ranks.
        let ranks = columns.each_ref().map(|values| {
            let above = |value: &f64| {
                values.iter().map(|other| f64::from(other > value) + f64::from(other == value) / 2.0).sum::<f64>()
            };
            Vec::from_iter(values.iter().map(|value| above(value) - values.len() as f64 / 2.0))
        });
        let product = |one: usize, other: usize| {
            ranks[one].iter().zip(&ranks[other]).map(|(one, other)| one * other).sum::<f64>()
        };
        let worst = columns.each_ref().map(|values| {
            let mut order = Vec::from_iter(0..values.len());
            order.sort_by(|&one, &other| values[other].total_cmp(&values[one]));
            order[..20].to_vec()
        });
        let [by_epp, by_ser] = worst
            .each_ref()
            .map(|gates| 100.0 * gates.iter().map(|&gate| columns[1][gate]).sum::<f64>() / result.total());
        let both = worst[0].iter().filter(|gate| worst[1].contains(gate)).count();
        let correlation = product(0, 1) / (product(0, 0) * product(1, 1)).sqrt();
        println!("| {width} | {correlation:.2} | {both} | {by_epp:.0}%, {by_ser:.0}% |");
    }
}

fn main() {
    let c7552 = public_circuit("c7552");
    if let [_, flag, copies] = &Vec::from_iter(std::env::args())[..]
        && flag == "--peak"
    {
        return print_cost(time_ser(&generate::copies(&c7552, copies.parse().unwrap())));
    }
    print_machine();
    println!("\n| circuit | `ser`, ms | strikes per second | over a default `predict` |\n|---|--:|--:|--:|");
    let mut rate = 0.0;
    for name in ["c432", "c1908", "c3540", "c7552"] {
        let netlist = public_circuit(name);
        let [ser, predict] = best_in_turn(3, [&|| time_ser(&netlist), &|| time_predict(&netlist)]);
        rate = (netlist.gates().count() as u64 * VECTORS) as f64 / ser;
        println!("| {name} | {:.0} | {rate:.2e} | {:.1} |", 1000.0 * ser, ser / predict);
    }
    let (theirs, equal) = icarus(&c7552, 20);
    println!(
        "\nIcarus on c7552: {theirs:.0} strikes per second, {:.0} times fewer; {equal} of {} gates agree",
        rate / theirs,
        c7552.gates().count()
    );

    let [few, many] = ["3", "30"].map(|copies| cost_in_new_process(&[copies]));
    println!(
        "3 and 30 copies of c7552: {:.2} and {:.2} s ({:.1}), {:.0} and {:.0} MB ({:.1})",
        few.0,
        many.0,
        many.0 / few.0,
        few.1,
        many.1,
        many.1 / few.1
    );

    let examples = std::env::var_os("OPENSTA_EXAMPLES").and_then(|folder| std::path::absolute(folder).ok());
    examples.as_deref().into_iter().for_each(print_rankings);
    let Some(mut ratios) = examples.and_then(|folder| ratios_to_opensta(&folder)) else {
        return println!("OpenSTA: skipped, for want of `sta` or OPENSTA_EXAMPLES");
    };
    ratios.sort_by(f64::total_cmp);
    let within = ratios.iter().filter(|ratio| (*ratio - 1.0).abs() <= 0.1).count();
    let [least, median, most] = [0, ratios.len() / 2, ratios.len() - 1].map(|at| ratios[at]);
    println!(
        "OpenSTA: {within} of {} arcs within 10%; ours over theirs from {least:.3} to {most:.3}, median {median:.3}",
        ratios.len()
    );
}
