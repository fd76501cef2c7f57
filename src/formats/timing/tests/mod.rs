mod cells;
mod opensta;

use super::*;
use crate::index::OutputId;
use crate::timing::{Sink, Window};

const NETLIST: &str = r"module inner(input a, b, output y); XOR2 \g[0] (.A(a), .B(b), .Y(y)); endmodule
module top(input clk, a, output y); wire n, q;
  inner u(a, q, n); DFF r(.CK(clk), .D(n), .Q(q)); INV i(.A(n), .Y(y));
endmodule";

/// In units of 10 ps and fF, with the load on the first axis.
const LIBRARY: &str = r#"library (l) { time_unit : "10ps"; capacitive_load_unit (1, ff);
  lu_table_template (t) { variable_1 : total_output_net_capacitance; variable_2 : input_net_transition;
    index_1 ("1, 3"); index_2 ("0, 10"); }
  lu_table_template (c) { variable_1 : constrained_pin_transition; index_1 ("0, 10"); }
  cell (INV) { pin (A) { direction : input; capacitance : 9; rise_capacitance : 1; fall_capacitance : 3; }
    pin (Y) { direction : output; function : "!A"; timing () { related_pin : "A"; timing_sense : negative_unate;
      cell_rise (t) { values ("2, 12", "4, 14"); } cell_fall (t) { index_2 ("0, 20"); values ("2, 12", \
      "4, 14"); } } } }
  cell (XOR2) { pin (A, B) { direction : input; capacitance : 1; }
    pin (Y) { direction : output; function : "A ^ B";
      timing () { related_pin : "A B"; timing_sense : positive_unate; cell_rise (t) { values ("1, 1", "3, 3"); }
        cell_fall (scalar) { values ("5"); } rise_transition (t) { values ("2, 2", "6, 6"); }
        fall_transition (t) { values ("2, 2", "6, 6"); } }
      timing () { related_pin : "A"; timing_sense : negative_unate; when : "B"; cell_rise (scalar) { values ("7"); } } } }
  cell (DFF) { ff (s, sn) { next_state : "D"; clocked_on : "CK"; } pin (CK) { direction : input; }
    pin (D) { direction : input; capacitance : 1;
      timing () { related_pin : "CK"; timing_type : setup_rising; rise_constraint (c) { values ("1, 11"); } }
      timing () { related_pin : "CK"; timing_type : hold_rising; fall_constraint (scalar) { values ("-1"); } } }
    pin (Q) { direction : output; function : "s";
      timing () { related_pin : "CK"; timing_type : rising_edge; cell_rise (scalar) { values ("20"); } } } }
}"#;

const SDF: &str = r#"(DELAYFILE (SDFVERSION "3.0") (DESIGN "top") (DIVIDER .) (TIMESCALE 100 ps) // a remark
  (CELL (CELLTYPE "top") (INSTANCE) (DELAY (ABSOLUTE (INTERCONNECT u.g\[0\].Y i.A (.1) (.2))
    (INTERCONNECT u.g\[0\].Y r.D (.3)) (INTERCONNECT i.Y y (0.4) ()))))
  (cell (celltype "INV") (instance *) (delay (absolute (device (1 : 2 : 3))) (increment (iopath A Y () (-1)))))
  (CELL (CELLTYPE "XOR2") (INSTANCE u.g\[0\]) /* another */ (DELAY (ABSOLUTE (IOPATH A Y (9)) (IOPATH A Y (5) (6) (7))
    (COND "one" B == 1'b1 (IOPATH A Y (4) ())) (IOPATH (posedge B) Y (RETAIN (1)) (2::3)) (IOPATH (negedge B) Y (1)))))
  (CELL (CELLTYPE "DFF") (INSTANCE r) (DELAY (ABSOLUTE (IOPATH (posedge CK) Q (8))))
    (TIMINGCHECK (WIDTH CK (9)) (SETUPHOLD (COND x (posedge D)) (posedge CK) (2) (-1)) (SETUP (negedge D) CK (3)))))"#;

struct Files(tempfile::TempDir);

impl Files {
    fn new() -> Files {
        Files(tempfile::tempdir().unwrap())
    }

    fn write(&self, name: &str, text: &str) -> PathBuf {
        std::fs::write(self.0.path().join(name), text).unwrap();
        self.0.path().join(name)
    }

    fn read(&self, library: &str, verilog: &str, sdf: Option<&str>) -> Result<(Netlist, Delays)> {
        self.read_at(Corner::Typ, library, verilog, sdf)
    }

    fn read_at(&self, corner: Corner, library: &str, verilog: &str, sdf: Option<&str>) -> Result<(Netlist, Delays)> {
        let (liberty, sdf) = (vec![self.write("cells.lib", library)], sdf.map(|text| self.write("top.sdf", text)));
        let netlist = crate::Reader::new().liberty(&liberty[0]).read(self.write("top.v", verilog))?;
        DelaySources { sdf, corner, liberty, gates: Vec::new() }.read(&netlist).map(|delays| (netlist, delays))
    }
}

fn read(library: &str, sdf: Option<&str>, corner: Corner) -> Result<(Netlist, Delays)> {
    Files::new().read_at(corner, library, NETLIST, sdf)
}

/// The picoseconds that a gate takes when a change of the net `changed` leaves just the nets in `high` at 1.
fn delay_in((netlist, delays): &(Netlist, Delays), gate: &str, changed: &str, high: &[&str]) -> f64 {
    let gate = netlist.find(gate).unwrap();
    let names = Vec::from_iter(netlist.pins(gate).iter().map(|&net| netlist.name_of(net)));
    let value = |function: &crate::netlist::Function, pins: &[u32]| {
        function.evaluate(pins.iter().map(|&pin| u64::from(high.contains(&names[pin as usize]))), &mut Vec::new()) & 1
            == 1
    };
    let to = value(netlist.function(gate).unwrap(), &Vec::from_iter(0..names.len() as u32));
    let applies = |arc: &&crate::timing::Arc| {
        let holds =
            arc.when.map(|at| &delays.conditions[at as usize]).is_none_or(|own| value(&own.function, &own.pins));
        (names[arc.pin as usize], arc.to) == (changed, to)
            && arc.edge.is_none_or(|edge| edge == high.contains(&changed))
            && holds
    };
    Time(delays.arcs[gate.index()].iter().find(applies).unwrap().delay).picoseconds()
}

/// The picoseconds of each case of one pin and direction.
fn cases((netlist, delays): &(Netlist, Delays), gate: &str, pin: u32, to: bool) -> Vec<i64> {
    let arcs = delays.arcs[netlist.find(gate).unwrap().index()].iter();
    arcs.filter(|arc| (arc.pin, arc.to) == (pin, to)).map(|arc| arc.delay / 1000).collect()
}

#[test]
fn tables_are_read_at_the_load_and_slew_of_each_edge() {
    let found = read(LIBRARY, None, Corner::Typ).unwrap();
    // `n` has 2 fF while it rises and 4 fF while it falls, and so slews of 40 and 80 ps. `y` has no load.
    assert_eq!((cases(&found, "y", 0, true), cases(&found, "y", 0, false)), (vec![90], vec![30]));
    assert_eq!((cases(&found, "n", 0, true), cases(&found, "n", 1, true)), (vec![70, 20, 70], vec![20]));
    let (netlist, delays) = found;
    assert_eq!(delays.windows[&netlist.find("q").unwrap()], Window { setup: 50_000, hold: -10_000 });
    assert_eq!(delays.critical_path(&netlist).picoseconds(), 200.0 + 50.0 + 90.0);
}

#[test]
fn every_kind_of_sdf_entry_is_read() {
    let found = read(LIBRARY, Some(SDF), Corner::Typ).unwrap();
    assert_eq!((cases(&found, "y", 0, true), cases(&found, "y", 0, false)), (vec![200], vec![100]));
    assert_eq!((cases(&found, "n", 0, true), cases(&found, "n", 0, false)), (vec![400, 500], vec![600, 600]));
    assert_eq!(cases(&found, "n", 1, true), [100, 300]);
    let (netlist, delays) = found;
    let sinks = [Sink::Pin(netlist.find("y").unwrap(), 0), Sink::Output(OutputId(1)), Sink::Output(OutputId(0))];
    assert_eq!(sinks.map(|sink| delays.wires[&sink]), [[20_000, 10_000], [30_000; 2], [0, 40_000]]);
    assert_eq!(delays.windows[&netlist.find("q").unwrap()], Window { setup: 300_000, hold: -100_000 });
    assert!(delays.notes.assumptions[0].text.contains("no value for the corner typ"));
    assert_eq!(cases(&read(LIBRARY, Some(SDF), Corner::Min).unwrap(), "n", 1, true), [100, 200]);
}

#[test]
fn mistakes_are_named() {
    let refusal = |library: &str, sdf: Option<&str>| read(library, sdf, Corner::Typ).map(drop).unwrap_err().to_string();
    for (right, wrong, message) in [
        ("100 ps", "-1ns", "top.sdf:1:58: `-1ns` is no unit of time"),
        ("100 ps", "1 parsec", "`1parsec` is no unit"),
        ("(INSTANCE r)", "(INSTANCE s)", "top has no instance `s`; is this the SDF of another design"),
        ("\"DFF\"", "\"DFF2\"", "`r` is a `DFF2` here, but a `DFF` in the netlist"),
        ("(posedge CK) Q", "(posedge CLK) Q", "has no pin `CLK`; did you mean `CK`?"),
        ("i.Y y", "r.Q u.b", "`u` is a module of several parts"),
        ("i.Y y", "i.Y z", "has no output `z`"),
        ("u.g\\[0\\].Y i.A", "r.Q i.A", "`r.Q` does not drive `i.A`"),
        ("\"INV\"", "\"BUF\"", "gate `y` (INV `i`) has no delay in"),
        ("(IOPATH (posedge B) Y (RETAIN (1)) (2::3)) (IOPATH (negedge B) Y (1))", "", "has no delay from pin B"),
        ("(8)", "((8) (1) (2))", "limits on pulses"),
        ("(8)", "(8 9)", "expected a delay"),
        ("(8)", "(1e99)", "at most a second"),
        ("(3)))))", "(3)", "truncated"),
    ] {
        let found = refusal(LIBRARY, Some(&SDF.replace(right, wrong)));
        assert!(found.contains(message), "{found}");
    }
    for (right, wrong, message) in [
        ("10ps", "10", "`10` is no unit of time"),
        ("(1, ff)", "(1, nf)", "unit of capacitance"),
        ("\"1, 1\", ", "", "cell `XOR2`: this table has 2 values for 4 points"),
        ("\"1, 3\"", "\"3, 1\"", "rising numbers"),
        ("cell_fall (scalar) { values (\"5\"); }", "intrinsic_fall : 5;", "delay model that is not read"),
    ] {
        let found = refusal(&LIBRARY.replace(right, wrong), None);
        assert!(found.contains(message), "{found}");
    }
}
