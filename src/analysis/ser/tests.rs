use proptest::prelude::*;

use super::*;
use crate::index::{OutputId, ids};
use crate::netlist::generate;
use crate::sim::oracle::timed::{caught, exposure};
use crate::sim::timed::Endpoint;
use crate::testing::seeded;
use crate::timing::Window;
use crate::{Basis, DelaySources, Method};

fn glitches(period: f64, width: f64, delays: impl IntoIterator<Item = (impl Into<String>, f64)>) -> Glitches {
    let gates = delays.into_iter().map(|(name, delay)| (name.into(), delay)).collect();
    let [period, width] = [period, width].map(|time| Time::from_picoseconds(time).unwrap());
    Glitches::new(period, width, DelaySources { gates, ..DelaySources::default() })
}

fn uneven(netlist: &Netlist) -> Glitches {
    let mut glitches = glitches(500.0, 20.0, netlist.gates().zip(0..).map(|(name, at)| (name, f64::from(at * 7 % 23))));
    glitches.window = Some(Time(3000));
    glitches
}

#[test]
fn without_delays_it_is_the_epp_times_the_share_of_the_period() {
    let netlist = generate::random(3, 6, 2, 60);
    let mut glitches = glitches(1000.0, 1.0, [("*", 0.0)]);
    glitches.pulses = Pulse::mixture("50ps:0.7,0.2ns:30%").unwrap();
    let (mut weighted, mut strobed) = (SerOptions::default(), SerOptions::default());
    weighted.predict.input_probabilities = vec![("a0".to_owned(), 0.1), ("q1".to_owned(), 0.75)];
    strobed.predict.conditions.observe = vec!["g50 when g20 | !a1".to_owned(), "q0/D".to_owned(), "q1/D".to_owned()];
    for options in [SerOptions::default(), weighted, strobed] {
        for row in ser(&netlist, &glitches, &options).unwrap().rows {
            assert_eq!(row.latched.basis(), Basis::Exact);
            assert!((row.latched.value() - row.epp.value() * 0.095).abs() < 1e-12, "{row:?}");
        }
    }
}

#[test]
fn slow_gates_mask_and_unequal_paths_unmask() {
    let text = "INPUT(a)\nOUTPUT(y)\ng = BUF(a)\nlate = BUF(g)\ny = XOR(g, late)";
    let netlist = crate::parse("n.bench", text).unwrap();
    let latched = |width, xor| {
        let result =
            ser(&netlist, &glitches(1000.0, width, [("BUF", 30.0), ("y", xor)]), &SerOptions::default()).unwrap();
        assert_eq!((result.rows[0].epp.value(), result.critical_path.picoseconds()), (0.0, 60.0 + xor));
        result.rows[0].latched.value()
    };
    assert_eq!([latched(100.0, 30.0), latched(100.0, 31.0), latched(20.0, 10.0)], [0.06, 0.0, 0.02]);
}

#[test]
fn flip_flops_that_do_not_load_latch_nothing() {
    let text = "module m(input clk, en, g, a, output reg p, q, r, s); wire n = ~a, gated = clk & ~(g & en); reg l;
                wire o = ~a, u = ~a, v = ~a; always @(posedge clk) if (en) p <= n; always @(posedge gated) q <= o;
                always @(posedge clk or posedge g) if (g) r <= 0; else r <= u;
                always @* if (!clk) l <= v; always @(posedge clk) s <= l; endmodule";
    let netlist = crate::parse("m.v", text).unwrap();
    let mut options = SerOptions::default();
    (options.predict.cycles, options.predict.warm_up) = (Some(2), 1);
    let result = ser(&netlist, &glitches(1000.0, 100.0, [("*", 0.0)]), &options).unwrap();
    for gate in ["n", "o", "u", "v"] {
        let row = result.rows.iter().find(|row| row.gate == gate).unwrap();
        assert!(row.epp.value() > 0.0 && (row.latched.value() - row.epp.value() * 0.1).abs() < 1e-12, "{row:?}");
    }
    assert!(result.assumptions().iter().any(|own| own.text.contains("only a lower end")));
    let method = |gate| result.rows.iter().find(|row| row.gate == gate).unwrap().latched;
    assert_eq!((method("gated").basis(), method("gated").interval().unwrap().1), (Basis::Unknown, 1.0));
}

#[test]
fn what_depends_on_unknown_values_or_leaves_the_cut_is_not_exact() {
    let text = "module m(input clk, a, b, output y, z); reg q; wire n = ~a, k = ~b, d = a ^ b;
                always @(posedge clk) q <= d; and (y, n, 1'bx); buf (z, k); endmodule";
    let (netlist, glitches) = (crate::parse("m.v", text).unwrap(), glitches(1000.0, 250.0, [("*", 1.0)]));
    let latched = |options: &SerOptions, gate| {
        let found =
            ser(&netlist, &glitches, options).unwrap().rows.iter().find(|row| row.gate == gate).unwrap().latched;
        (found.value(), found.interval().unwrap(), found.basis())
    };
    let (mut options, certain) = (SerOptions::default(), (0.25, (0.25, 0.25), Basis::Exact));
    assert_eq!([latched(&options, "n"), latched(&options, "k")], [(0.0, (0.0, 0.25), Basis::Unknown), certain]);
    options.predict.conditions.observe = vec!["y".to_owned(), "z".to_owned()];
    assert_eq!(latched(&options, "d"), (0.0, (0.0, 1.0), Basis::Unknown));
    (options.predict.cycles, options.predict.warm_up) = (Some(1), 1);
    assert_eq!(latched(&options, "n"), (0.0, (0.0, 0.25), Basis::Unknown));
    options.predict.conditions.unknown = "1".parse().unwrap();
    assert_eq!(latched(&options, "n"), certain);
}

#[test]
fn intervals_cover_the_exact_values() {
    let netlist = generate::random(8, 6, 2, 50);
    for cycles in [None, Some(2)] {
        let (glitches, mut options) = (uneven(&netlist), SerOptions::default());
        (options.predict.cycles, options.predict.warm_up, options.predict.method) = (cycles, 0, Method::Exact);
        let (exact, mut missed, mut rows) = (ser(&netlist, &glitches, &options).unwrap(), 0, 0);
        (options.predict.method, options.predict.vectors) = (Method::MonteCarlo, 200);
        for seed in 0..20 {
            options.predict.seed = seed;
            for (row, exact) in ser(&netlist, &glitches, &options).unwrap().rows.iter().zip(&exact.rows) {
                let (lower, upper) = row.latched.interval().unwrap();
                (missed, rows) = (missed + usize::from(!(lower..=upper).contains(&exact.latched.value())), rows + 1);
            }
        }
        assert!(missed * 20 <= rows, "{missed} of {rows}");
    }
}

/// For every vector and time of the edge: latches what the plain simulator finds wrong, and runs on.
fn followed(netlist: &Netlist, glitches: &Glitches, site: crate::netlist::NodeId, cycles: usize) -> f64 {
    let (delays, outputs, inputs) =
        (glitches.delays.read(netlist).unwrap(), netlist.scan_outputs(), netlist.primary_inputs().len());
    let window = Window { setup: glitches.window.unwrap().0, hold: 0 };
    let endpoint = |id: OutputId| Endpoint { node: outputs[id].node, output: Some(id), window, strobe: None };
    let (endpoints, primary) = (Vec::from_iter(ids(outputs.len()).map(endpoint)), netlist.primary_outputs().len());
    let step = |scan: &[bool]| {
        let values = netlist.evaluate(&Vec::from_iter(scan.iter().map(|&bit| u64::from(bit))), |_, value| value);
        Vec::from_iter(outputs.iter().map(|output| values[output.node.index()] & 1 == 1))
    };
    let mut failing = 0;
    for run in 0..1 << (inputs * cycles) {
        let scan = |cycle: usize, state: &[bool]| {
            Vec::from_iter((0..inputs).map(|at| run >> (cycle * inputs + at) & 1 == 1).chain(state.iter().copied()))
        };
        let first = scan(0, &Vec::from_iter(netlist.flip_flops().iter().map(|own| own.initial == Some(true))));
        for (wrong, length) in
            caught(&exposure(netlist, &delays, &endpoints, &first, (site, glitches.pulses[0].width.0)))
        {
            let (mut good, mut bad) = (step(&first), step(&first));
            wrong.iter().for_each(|&output| bad[output] ^= true);
            for cycle in 1..cycles {
                if good[..primary] == bad[..primary] {
                    (good, bad) = (step(&scan(cycle, &good[primary..])), step(&scan(cycle, &bad[primary..])));
                }
            }
            failing += length * i64::from(good[..primary] != bad[..primary]);
        }
    }
    failing as f64 / glitches.period.0 as f64 / f64::from(1 << (inputs * cycles))
}

proptest! {
    #![proptest_config(seeded(25))]

    #[test]
    fn what_is_latched_is_followed_over_cycles(seed: u64, gates in 1..20_usize, cycles in 1..4_u32) {
        let netlist = generate::random(seed, 2, 4, gates);
        let (glitches, mut options) = (uneven(&netlist), SerOptions::default());
        (options.predict.cycles, options.predict.warm_up) = (Some(cycles), 0);
        for row in ser(&netlist, &glitches, &options).unwrap().rows {
            let site = netlist.find(row.gate).unwrap();
            let is_gate = netlist.type_of(site).is_some();
            let expected = if is_gate { followed(&netlist, &glitches, site, cycles as usize) } else { row.epp.value() };
            prop_assert!((row.latched.value() - expected).abs() < 1e-12, "{:?} against {}", row, expected);
        }
    }
}
