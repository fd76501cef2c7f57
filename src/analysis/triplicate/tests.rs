use proptest::prelude::*;

use super::*;
use crate::netlist::generate;
use crate::testing::seeded;
use crate::{FaultModel, predict};

const LIBRARY: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/circuits/formats/cells.lib");

fn of_flips(sites: &[Site], cycles: Option<u32>) -> TriplicateOptions {
    let mut options = TriplicateOptions::default();
    options.harden.predict = PredictOptions {
        sites: sites.to_vec(),
        fault_model: FaultModel::Flip,
        cycles,
        warm_up: 1,
        ..Default::default()
    };
    options
}

/// No flip of a copy shows, and after that many cycles the state is right again.
fn assert_heals(verilog: &str, reader: Reader, cycles: u32) {
    let hardened = reader.parse("hard.v", verilog).unwrap();
    let mut options = of_flips(&[Site::Gates, Site::FlipFlops], Some(cycles)).harden.predict;
    (options.per_output, options.vectors, options.method) = (true, 512, crate::Method::MonteCarlo);
    options.conditions.ignore.extend(hardened.outputs().find(|&name| name == "alarm").map(str::to_owned));
    let is_copy = |name: &str| name.contains("_tmr") && !name.contains("dissent");
    for row in predict(&hardened, &options).unwrap().rows().filter(|row| is_copy(&row.gate)) {
        assert_eq!(row.epp.value(), 0.0, "{row:?} in\n{verilog}");
    }
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn what_is_left_fails_as_predicted(seed: u64, gates in 1..30_usize, share in 0.2..1.0, style in 0..8) {
        let netlist = generate::random(seed, 3, 3, gates);
        let mut options = of_flips(&[Site::Gates, Site::FlipFlops], (style & 1 == 1).then_some(2));
        options.liberty.extend((style & 2 == 2).then(|| LIBRARY.into()));
        options.alarm_output = (style & 4 == 4).then(|| "alarm".to_owned());
        let result = triplicate(&netlist, HardeningGoal::Share(share), &options).unwrap();
        prop_assert!((result.measured.value - result.predicted.value).abs() < 1e-9, "{:?} {:?}", result.measured, result.predicted);
        assert_heals(&result.verilog, Reader::new().liberty(LIBRARY), 5);

        let most = result.cost * 0.7;
        prop_assert!(triplicate(&netlist, HardeningGoal::MaxCost(most), &options).unwrap().cost <= most);
    }
}

#[test]
fn voters_stand_where_a_region_ends_and_in_its_loops() {
    let voters = |text| {
        let netlist = crate::parse("n.bench", text).unwrap();
        triplicate(&netlist, HardeningGoal::Share(1.0), &of_flips(&[Site::Gates, Site::FlipFlops], Some(6)))
            .unwrap()
            .voters
    };
    assert_eq!(voters("INPUT(a)\nOUTPUT(y)\np = DFF(a)\nn = NOT(p)\nq = DFF(n)\ny = NOT(q)"), 1);
    assert_eq!(voters("INPUT(a)\nOUTPUT(y)\nq = DFF(n)\nn = XOR(a, q)\ny = NOT(n)"), 2);
}

#[test]
fn copies_of_a_flip_flop_with_an_enable_heal() {
    for instance in [
        r"\$_DFFE_PN_ u(.C(clk), .D(d), .E(e), .Q(q));",
        r"\$_SDFFE_PN1P_ u(.C(clk), .D(d), .E(e), .R(r), .Q(q));",
        r"\$_SDFFCE_PP0P_ u(.C(clk), .D(d), .E(e), .R(r), .Q(q));",
        r"\$_DFFE_PP1P_ u(.C(clk), .D(d), .E(e), .R(r), .Q(q));",
        r"FDRE #(.INIT(1'b1)) u(.C(clk), .D(d), .CE(e), .R(r), .Q(q));",
        r"reg s = 1; assign q = s; always @(negedge clk or posedge r) if (r) s <= 0; else if (e) s <= d;",
    ] {
        let netlist =
            crate::parse("m.v", format!("module m(input clk, d, e, r, output q); {instance} endmodule")).unwrap();
        for liberty in [Vec::new(), vec![LIBRARY.into()]] {
            let options = TriplicateOptions { liberty, ..of_flips(&[Site::FlipFlops], Some(2)) };
            let result = triplicate(&netlist, HardeningGoal::Share(1.0), &options).unwrap();
            assert_eq!(result.measured.value, 0.0);
            assert_heals(&result.verilog, Reader::new().liberty(LIBRARY), 2);
        }
    }
}

#[test]
fn the_proof_finds_every_kind_of_damage() {
    let text = "module m(input clk, a, b, r, output y); reg q = 1; xor (n, a, q); and (y, n, b);
                always @(posedge clk or posedge r) if (r) q <= 0; else q <= n; endmodule";
    let netlist = crate::parse("m.v", text).unwrap();
    let options = TriplicateOptions { alarm_output: Some("alarm".to_owned()), ..of_flips(&[Site::FlipFlops], None) };
    let blueprint = blueprint(&netlist, &options.harden.predict, &Reader::new(), &options).unwrap();
    let redundant = blueprint.triplicated(&[netlist.find("q").unwrap()]).unwrap();
    let verilog = redundant.structure.verilog();
    let check = |text: &str| {
        Twin::read(&netlist, &redundant, text, Reader::new())
            .and_then(|twin| proof::prove(&netlist, &twin, &Default::default()))
    };
    check(&verilog).unwrap();
    for (right, wrong, message) in [
        ("and (y", "or (y", "the net `y`"),
        ("q_tmr1 <= n", "q_tmr1 <= a", "the data of `q`"),
        ("posedge clk", "negedge clk", "the clock of `q`"),
        ("q_tmr2 = 1'b1", "q_tmr2 = 1'b0", "starts otherwise"),
        ("assign alarm = ", "assign alarm = ~", "the alarm"),
    ] {
        let found = check(&verilog.replacen(right, wrong, 1)).unwrap_err().to_string();
        assert!(found.contains(message), "{found}");
    }
}
