//! What the comparison with OpenSTA leaves out: windows, ranges, shared nets, pulse limits and Verilog models.

use super::{Files, delay_in};
use crate::{DelaySources, Glitches, Reader, SerOptions, Site};

const LIBRARY: &str = r#"library (l) { time_unit : "1ps";
  type (two) { bit_width : 2; bit_from : 1; bit_to : 0; }
  lu_table_template (far) { variable_1 : output_net_length; index_1 ("1, 2"); }
  cell (OR) { bus (I) { bus_type : two; direction : input; } pin (Y) { direction : output; function : "I[0] | I[1]"; } }
  cell (BUF) { pin (A) { direction : input; } pin (Y) { direction : output; function : "A";
    timing () { related_pin : "A"; cell_rise (scalar) { values ("11"); } cell_fall (scalar) { values ("13"); } } } }
  cell (LONG) { pin (A) { direction : input; } pin (Y) { direction : output; function : "A";
    timing () { related_pin : "A"; cell_rise (far) { values ("1, 2"); } } } }
  cell (TRI) { pin (A, EN) { direction : input; } pin (Y) { direction : output; function : "A"; three_state : "EN"; } }
  cell (HALF) { pin (A, B) { direction : input; } pin (C) { direction : output; function : "A & B"; }
    pin (S) { direction : output; function : "A | B"; } }
  cell (FF) { ff (s, sn) { next_state : "D & E"; clocked_on : "CK"; preset : "S"; }
    pin (D, E, CK, S) { direction : input; } pin (Q) { direction : output; function : "s"; } }
  cell (RAM) { pin (CK) { direction : input; } pin (Q) { direction : output; }
    bus (D) { bus_type : two; direction : input;
      timing () { related_pin : "CK"; timing_type : setup_falling; rise_constraint (scalar) { values ("200"); } }
      pin (D[0]) { timing () { related_pin : "CK"; timing_type : hold_falling; rise_constraint (scalar) { values ("30"); } } } } }
}"#;

fn top(body: &str) -> String {
    format!("module top(input a, b, c, d, output y); {body} endmodule")
}

/// Each cell with its instance and its entries.
fn sdf(cells: &[(&str, &str, &str)]) -> String {
    let cell = |(kind, name, entries): &(_, _, _)| format!("(CELL (CELLTYPE \"{kind}\") (INSTANCE {name}) {entries})");
    format!("(DELAYFILE (DIVIDER /) (TIMESCALE 1ps) {})", String::from_iter(cells.iter().map(cell)))
}

fn absolute(entries: &str) -> String {
    format!("(DELAY (ABSOLUTE {entries}))")
}

/// For how many picoseconds a pulse of that width at `a` is latched, in the mean.
fn latched(verilog: &str, sdf: Option<&str>, width: &str) -> f64 {
    let files = Files::new();
    let liberty = vec![files.write("cells.lib", LIBRARY)];
    let netlist = Reader::new().liberty(&liberty[0]).parse("top.v", verilog).unwrap();
    let sources =
        DelaySources { sdf: sdf.map(|text| files.write("top.sdf", text)), liberty, ..DelaySources::default() };
    let mut options = SerOptions::default();
    options.predict.sites = vec![Site::Inputs];
    let result =
        crate::ser(&netlist, &Glitches::new("1024".parse().unwrap(), width.parse().unwrap(), sources), &options);
    result.unwrap().rows.iter().find(|row| row.gate == "a").unwrap().latched.value() * 1024.0
}

#[test]
fn a_range_or_a_bus_stands_for_its_bits() {
    for pins in ["I[1:0]", "I[0:1]", "I"] {
        let file = sdf(&[("OR", "g", &absolute(&format!("(IOPATH {pins} Y (7) (9)) (IOPATH I[0] Y () (4))")))]);
        let found = Files::new().read(LIBRARY, &top("OR g(.I({a, b}), .Y(y));"), Some(&file)).unwrap();
        assert_eq!(
            [("a", &["a"][..]), ("a", &[]), ("b", &["b"]), ("b", &[])]
                .map(|(pin, high)| delay_in(&found, "y", pin, high)),
            [7.0, 9.0, 7.0, 4.0]
        );
    }
    let file = sdf(&[("OR", "g", &absolute("(IOPATH I[2:0] Y (7))"))]);
    let error = Files::new().read(LIBRARY, &top("OR g(.I({a, b}), .Y(y));"), Some(&file)).unwrap_err();
    assert!(error.message().contains("has no pin `I[2:0]`"), "{error}");
}

#[test]
fn each_driver_of_a_tri_state_net_has_its_own_delays() {
    let drivers = "TRI g(.A(a), .EN(b), .Y(y)); TRI h(.A(c), .EN(d), .Y(y));";
    let (g, h) =
        (absolute("(IOPATH A Y (1) (2)) (IOPATH EN Y (8) (9) (3) (4) (5) (6))"), absolute("(DEVICE (10) (20) (30))"));
    let file = sdf(&[("TRI", "g", &g), ("TRI", "h", &h)]);
    let found = Files::new().read(LIBRARY, &top(drivers), Some(&file)).unwrap();
    let changes =
        [("a", &["d"][..]), ("b", &["a", "d"]), ("b", &["a", "b", "d"]), ("c", &["b"]), ("d", &["b", "c", "d"])];
    assert_eq!(changes.map(|(pin, high)| delay_in(&found, "y", pin, high)), [2.0, 4.0, 5.0, 20.0, 30.0]);
    // A pull-up makes the net rise when it is let go of, and fall when it is driven.
    let found = Files::new().read(LIBRARY, &top(&format!("{drivers} pullup (y);")), Some(&file)).unwrap();
    assert_eq!([&["b", "d"][..], &["d"]].map(|high| delay_in(&found, "y", "b", high)), [3.0, 6.0]);
}

#[test]
fn a_path_leads_through_an_open_output_only_while_that_changes() {
    let file = sdf(&[("HALF", "g", &absolute("(DEVICE S (5)) (IOPATH A C (40)) (IOPATH C S (60))"))]);
    let found = Files::new()
        .read(&LIBRARY.replace("A | B", "A ^ B"), &top("HALF g(.A(a), .B(b), .S(y));"), Some(&file))
        .unwrap();
    assert_eq!([&["a"][..], &["a", "b"]].map(|high| delay_in(&found, "y", "a", high)), [5.0, 100.0]);
}

#[test]
fn increments_and_empty_values_go_by_the_library() {
    for (entries, delays) in
        [("(INCREMENT (IOPATH A Y (2) (-3)))", [13.0, 10.0]), ("(ABSOLUTE (IOPATH A Y (50) ()))", [50.0, 13.0])]
    {
        let file = sdf(&[("BUF", "g", &format!("(DELAY {entries})"))]);
        let found = Files::new().read(LIBRARY, &top("BUF g(.A(a), .Y(y));"), Some(&file)).unwrap();
        assert_eq!([&["a"][..], &[]].map(|high| delay_in(&found, "y", "a", high)), delays);
    }
    let file = sdf(&[("buf", "g", "(DELAY (INCREMENT (DEVICE (2))))")]);
    let error = Files::new().read(LIBRARY, &top("buf g(y, a);"), Some(&file)).unwrap_err();
    assert!(error.message().contains("no delay to add to"), "{error}");
}

#[test]
fn a_table_that_is_not_read_stops_only_a_run_that_needs_it() {
    let verilog = top("LONG g(.A(a), .Y(y));");
    assert_eq!(latched(&verilog, Some(&sdf(&[("LONG", "g", &absolute("(DEVICE (5))"))])), "64"), 64.0);
    assert!(Files::new().read(LIBRARY, &verilog, None).unwrap_err().message().contains("`output_net_length`"));
}

#[test]
fn a_window_is_that_of_the_data_pins_and_a_later_check_replaces_an_earlier() {
    let checks =
        "(TIMINGCHECK (SETUP D (posedge CK) (90)) (SETUPHOLD D (posedge CK) (40) (-10)) (SETUP E (posedge CK) (50))
        (HOLD (negedge S) (posedge CK) (300)))";
    let found = Files::new().read(
        LIBRARY,
        &top("FF r(.D(a), .E(b), .CK(c), .S(d), .Q(y));"),
        Some(&sdf(&[("FF", "r", checks)])),
    );
    let windows = Vec::from_iter(found.unwrap().1.windows.into_values().map(|own| (own.setup, own.hold)));
    assert_eq!(windows, [(50_000, 0)]);
}

#[test]
fn each_input_of_a_macro_has_its_own_window() {
    let verilog = |bits| top(&format!("RAM m(.CK(c), .D({{{bits}}}), .Q(y));"));
    assert_eq!(["a, b", "b, a"].map(|bits| latched(&verilog(bits), None, "20")), [220.0, 250.0]);
    let file = sdf(&[("RAM", "m", "(TIMINGCHECK (SETUPHOLD D[1:0] (negedge CK) (70) (5)))")]);
    assert_eq!(latched(&verilog("a, b"), Some(&file), "20"), 95.0);
}

#[test]
fn a_pulse_passes_down_to_the_limit_that_the_file_gives() {
    for (limit, shortest) in [("", 200), ("(PATHPULSEPERCENT (30.0))", 60), ("(PATHPULSE A Y (25) (90))", 25)] {
        let file = sdf(&[("BUF", "g", &format!("(DELAY {limit} (ABSOLUTE (IOPATH A Y (200))))"))]);
        let verilog = top("BUF g(.A(a), .Y(y));");
        let passed = [shortest - 1, shortest].map(|width| latched(&verilog, Some(&file), &width.to_string()));
        assert_eq!(passed, [0.0, f64::from(shortest)], "{limit}");
    }
}

#[test]
fn a_verilog_model_takes_the_delays_and_checks_of_its_instance() {
    let models = "`celldefine
        module AO(input A, B, C, output Y, Z); and (n, A, B); nor (m, n, C); not (Y, m); buf (Z, m); endmodule
        module TB(input A, E, output Y); bufif1 (Y, A, E); endmodule
        module DF(input D, CK, RN, output reg Q); buf (e, D);
          always @(posedge CK or negedge RN) if (!RN) Q <= 0; else Q <= e; endmodule
        `endcelldefine\n";
    let body = "wire n, z, t; AO g(.A(a), .B(b), .C(c), .Y(n), .Z(z)); TB h(.A(z), .E(b), .Y(t)); DF r(.D(t), .CK(d), .RN(n), .Q(y));";
    let g = absolute("(DEVICE (9)) (IOPATH A Y (1) (2)) (COND A (IOPATH C Z (3))) (IOPATH B Y (4))");
    let h = absolute("(IOPATH A Y (1)) (IOPATH E Y (1) (2) (3) (4) (5) (6))");
    let checks = "(TIMINGCHECK (SETUPHOLD D (posedge CK) (7) (1)) (HOLD RN (posedge CK) (80)))";
    let wires = absolute("(INTERCONNECT h/Y r/D (6)) (INTERCONNECT a g/A (2))");
    let file = sdf(&[("AO", "g", &g), ("TB", "h", &h), ("DF", "r", checks), ("top", "", &wires)]);
    let found = Files::new().read(LIBRARY, &(models.to_owned() + &top(body)), Some(&file)).unwrap();
    let changes = [("n", "a", &["b"][..]), ("n", "b", &["a"]), ("z", "c", &["a"]), ("z", "c", &[]), ("t", "b", &["z"])];
    assert_eq!(changes.map(|(gate, pin, high)| delay_in(&found, gate, pin, high)), [2.0, 4.0, 3.0, 9.0, 5.0]);
    assert_eq!(Vec::from_iter(found.1.windows.values().map(|own| own.length())), [8000]);
    assert_eq!(found.1.wires.len(), 3);
}
