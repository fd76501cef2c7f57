//! The injector and the models beside the floor and the plain injector, all from one run.
//!
//! `ERRPROP_DATA=... cargo bench --bench speed --features internals [-- speed|scale|large|CIRCUIT...]`

mod common;

use common::{
    ISCAS85, best_in_turn, best_of, cost_in_new_process, geometric_mean, on_threads, public_circuit, seconds,
};
use errprop::internals::{floors, generate, time_plain_injector};
use errprop::{Method, Netlist, PredictOptions, predict};

const LARGER: [&str; 3] = ["s38417", "b17", "b18_opt"];
const HEADLINE: [&str; 8] = ["c432", "c880", "c1908", "c3540", "c6288", "c7552", "s38417", "b17"];
const WITH_CONTROL_VARIATE: [&str; 7] = ["b17", "b18_opt", "div", "multiplier", "voter", "sin", "hyp"];
const MODELS: [Method; 3] = [Method::Deterministic, Method::TruthTable, Method::Topological];
const FAMILIES: [&str; 3] = ["c7552-copies", "inverters", "diamonds"];
/// Each circuit gets about this many gates times vectors.
const WORK: u64 = 1 << 35;

fn main() {
    let words: Vec<String> = std::env::args().skip(1).filter(|word| word != "--bench").collect();
    if let [flag, name, method, vectors, threads] = &words[..]
        && flag == "--peak"
    {
        let (netlist, method, vectors) = (circuit(name), method.parse().unwrap(), vectors.parse().unwrap());
        return common::print_cost(on_threads(threads.parse().unwrap(), || {
            seconds(|| run(&netlist, method, vectors, false))
        }));
    }
    common::print_machine();
    let wanted = |word: &str| words.is_empty() || words.iter().any(|given| given == word);
    let circuits: Vec<&str> =
        ISCAS85.into_iter().chain(LARGER).filter(|name| wanted("speed") || wanted(name)).collect();
    if !circuits.is_empty() {
        speed(&circuits);
    }
    if wanted("large") {
        large();
    }
    if wanted("scale") {
        scale();
    }
}

fn circuit(name: &str) -> Netlist {
    match name.split_once(':').map(|(family, gates)| (family, gates.parse::<usize>().unwrap())) {
        None => public_circuit(name),
        Some(("inverters", gates)) => generate::inverter_chain(gates),
        Some(("diamonds", gates)) => generate::diamond_chain(gates),
        Some((_, gates)) => generate::copies(&public_circuit("c7552"), gates / 100_000 * 29),
    }
}

fn run(netlist: &Netlist, method: Method, vectors: u64, per_output: bool) {
    let mut options = PredictOptions::default();
    (options.method, options.vectors, options.per_output) = (method, vectors, per_output);
    std::hint::black_box(predict(netlist, &options).unwrap());
}

fn speed(circuits: &[&str]) {
    println!(
        "\nLong runs, compilation included; multiples of the floor on one thread. Default runs: 65,536 vectors, ms.\n"
    );
    println!(
        "| circuit | vectors | floor, ns per 512 | oracle | `*` | per output | threads' gain | load | `monte-carlo` | `deterministic` | `truth-table` | `topological` | peak MB |"
    );
    println!("|---|{}", "--:|".repeat(12));
    let (mut multiples, mut over_plain, mut per_output, mut gains) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
    for &name in circuits {
        let (load, netlist) = (best_of(3, || seconds(|| drop(circuit(name)))), circuit(name));
        let gates = netlist.summary().gates;
        let vectors = if gates > 50_000 { 1 << 16 } else { (WORK / gates as u64).next_power_of_two().min(1 << 27) / 2 };
        let inject = |threads, per_output| {
            on_threads(threads, || seconds(|| run(&netlist, Method::MonteCarlo, vectors, per_output)))
        };
        let floors = floors(&netlist, false);
        let floor = || floors.iter().map(|(_, floor)| seconds(|| floor(vectors))).fold(f64::MAX, f64::min);
        let [floor, any, all_threads] =
            best_in_turn(if gates < 25_000 { 3 } else { 1 }, [&floor, &|| inject(1, false), &|| inject(0, false)]);
        let each = best_of(if gates < 10_000 { 2 } else { 1 }, || inject(1, true));
        // The plain injector's time is linear in both, so a share of the gates and vectors tells it.
        let (stride, sample) = (gates.div_ceil(4000), if gates < 1000 { 16_384 } else { 1024 });
        let plain =
            time_plain_injector(&netlist, stride, sample).as_secs_f64() * (stride as u64 * vectors / sample) as f64;
        let default = |method| {
            on_threads(1, || {
                1e3 * best_of(if gates < 10_000 { 9 } else { 1 }, || seconds(|| run(&netlist, method, 65_536, false)))
            })
        };
        let [deterministic, truth_table, topological] = MODELS.map(default);
        println!(
            "| {name} | 2^{} | {:.0} | {:.0} | {:.1} | {:.1} | {:.2} | {:.2} | {:.3} | {deterministic:.3} | {truth_table:.3} | {topological:.3} | {:.0} |",
            vectors.ilog2(),
            floor * 512e9 / vectors as f64,
            plain / floor,
            any / floor,
            each / floor,
            any / all_threads,
            load * 1e3,
            default(Method::MonteCarlo),
            cost_in_new_process(&[name, "monte-carlo", "65536", "0"]).1,
        );
        if HEADLINE.contains(&name) {
            multiples.push(any / floor);
            per_output.push(each / any);
        }
        if ISCAS85.contains(&name) {
            over_plain.push(plain / any);
            gains.push(any / all_threads);
        }
    }
    println!("\nGeometric means over {}:", HEADLINE.join(", "));
    println!(
        "  `*` costs {:.1} floors; per output costs {:.2} times `*`",
        geometric_mean(&multiples),
        geometric_mean(&per_output)
    );
    println!(
        "Over ISCAS-85:\n  {:.0} times the oracle's speed; all threads give {:.2} times one",
        geometric_mean(&over_plain),
        geometric_mean(&gains)
    );
}

fn large() {
    println!("\nOne thread, intervals as narrow as the widest of 65,536 vectors, in floors of that many.\n");
    println!("| circuit | floor, ms | `auto` | `monte-carlo` |\n|---|--:|--:|--:|");
    for name in WITH_CONTROL_VARIATE {
        let netlist = circuit(name);
        let floors = floors(&netlist, false);
        let floor = || floors.iter().map(|(_, floor)| seconds(|| floor(65_536))).fold(f64::MAX, f64::min);
        let time = |method| on_threads(1, || seconds(|| run(&netlist, method, 65_536, false)));
        let [floor, auto] = best_in_turn(2, [&floor, &|| time(Method::Auto)]);
        let plain = if name == "hyp" { String::new() } else { format!("{:.0}", time(Method::MonteCarlo) / floor) };
        println!("| {name} | {:.2} | {:.0} | {plain} |", 1e3 * floor, auto / floor);
    }
}

fn scale() {
    println!("\nDefault runs on generated circuits of 100,000 and a million gates.\n");
    println!(
        "| circuit | method | one thread, ms | ratio | all threads, ms | peak MB | ratio |\n|---|---|{}",
        "--:|".repeat(5)
    );
    for family in FAMILIES {
        let names = [100_000, 1_000_000].map(|gates| format!("{family}:{gates}"));
        // On diamonds the models are quadratic: reconvergence makes each gate's error its own.
        for method in [Method::MonteCarlo].into_iter().chain(MODELS.into_iter().filter(|_| family != "diamonds")) {
            let cost = |size: usize, threads| cost_in_new_process(&[&names[size], method.name(), "65536", threads]);
            let [small, large] = best_in_turn(2, [&|| 1e3 * cost(0, "1").0, &|| 1e3 * cost(1, "1").0]);
            let [(small_all, less), (large_all, more)] =
                [0, 1].map(|size| cost(size, "0")).map(|(time, peak)| (1e3 * time, peak));
            println!(
                "| {family} | {method} | {small:.1}, {large:.0} | {:.1} | {small_all:.1}, {large_all:.0} | {less:.0}, {more:.0} | {:.1} |",
                large / small,
                more / less,
            );
        }
    }
    let [few, many] =
        ["65536", "16777216"].map(|vectors| cost_in_new_process(&["c7552", "monte-carlo", vectors, "0"]).1);
    println!("\nPeak memory of c7552: {few:.1} MB with 2^16 vectors, {many:.1} MB with 2^24.");
}
