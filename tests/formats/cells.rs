//! Liberty cells beyond plain gates, each against the same thing in Verilog.

use errprop::{Assumed, Netlist};
use libtest_mimic::Trial;

use crate::designs::latches;
use crate::dialects::{columns, outputs, parse, with_library};
use crate::oracle::{Oracle, noise};

pub fn all() -> Vec<Trial> {
    crate::trials![
        buses_follow_their_types,
        clock_gates_are_a_latch_and_a_gate,
        state_tables,
        clear_with_preset,
        tri_state_cells,
        memories_are_macros
    ]
}

fn design(cell: &str, body: &str) -> Netlist {
    let types = "type (up) { bit_from : 1; bit_to : 2; } type (down) { bit_width : 2; downto : true; }";
    let library = format!("library (l) {{ {types} cell (X) {{ {cell} }} }}");
    with_library(&library, &module(body)).unwrap_or_else(|error| panic!("{error}"))
}

fn module(body: &str) -> String {
    format!("module m(input a, b, c, d, output x, y); {body} endmodule")
}

fn assert_runs_as(netlist: &Netlist, body: &str) {
    assert_eq!(Oracle::of(netlist).run(12, noise), Oracle::of(&parse(&module(body))).run(12, noise));
}

fn buses_follow_their_types() {
    let cell = r#"bus (A) { bus_type : up; direction : input; } bus (B) { bus_type : down; pin (B[1:0]) { direction : input; } }
        bus (Y) { bus_type : up; direction : output; function : "A & !B"; pin (Y[2]) { function : "inner ^ B[0]"; } }
        pin (inner) { direction : internal; function : "A[1]"; }"#;
    let [a, _, c, d] = columns();
    assert_eq!(outputs(&design(cell, "X u (.A({a, b}), .B({c, d}), .Y({x, y}));")), [a & !c, a ^ d]);
}

fn clock_gates_are_a_latch_and_a_gate() {
    let marked = r#"clock_gating_integrated_cell : latch_posedge; pin (CK) { clock_gate_clock_pin : true; }
        pin (E) { clock_gate_enable_pin : true; } pin (G) { direction : output; clock_gate_out_pin : true; }"#;
    let table = r#"statetable ("CK E", "S") { table : "L L/H : - : L/H, H - : - : N"; } pin (CK, E) { }
        pin (M) { direction : internal; internal_node : "S"; } pin (G) { direction : output; state_function : "CK * M"; }"#;
    for cell in [marked, table] {
        let netlist = design(cell, "X u (.CK(c), .E(a), .G(x)); always @(posedge x) y <= d;");
        assert!(netlist.gates().eq(["x"]) && netlist.assumptions().is_empty());
        assert_eq!(latches(&netlist), ["u al c 2", "y re x 2"]);
        assert_runs_as(&netlist, "always @* if (!c) s = a; and (x, c, s); always @(posedge x) y <= d;");
    }
}

fn state_tables() {
    let cell = r#"statetable ("D CK RN", "S SN") { table : "- - L : - - : L H, H/L F H : - - : H/L L/H, - ~F H : - - : N N"; }
        pin (D, CK, RN) { } pin (Q) { internal_node : S; } pin (QN) { internal_node : SN; }"#;
    let netlist = design(cell, "X u (.D(d), .CK(c), .RN(a), .Q(x), .QN(y));");
    assert_eq!(latches(&netlist).len(), 1);
    assert!(latches(&netlist)[0].ends_with(" fe c 2"));
    assert_runs_as(&netlist, "always @(negedge c, negedge a) if (!a) x <= 0; else x <= d; not (y, x);");
}

fn clear_with_preset() {
    let [a, b, _, _, state] = columns();
    for (first, second, both) in
        [("L", "L", [0, 0]), ("H", "H", [!0, !0]), ("H", "L", [!0, 0]), ("N", "N", [state, !state])]
    {
        let cell = format!(
            "ff (S, SN) {{ clocked_on : CK; next_state : D; clear : C; preset : P; clear_preset_var1 : {first}; clear_preset_var2 : {second}; }}
             pin (CK, D, C, P) {{ }} pin (Q) {{ function : S; }} pin (QN) {{ function : SN; }}"
        );
        let (found, alone) =
            (outputs(&design(&cell, "X u (.CK(c), .D(d), .C(a), .P(b), .Q(x), .QN(y));")), (state | b) & !a);
        assert_eq!(
            found[..2],
            [a & b & both[0] | !(a & b) & alone, a & b & both[1] | !(a & b) & !alone],
            "{first} {second}"
        );
    }
}

fn tri_state_cells() {
    let cell = r#"pin (A, EN) { } pin (Z) { function : "!A"; three_state : "!EN"; } pin (OD) { function : "A"; driver_type : open_drain; }"#;
    let netlist = design(cell, "X u (.A(a), .EN(c), .Z(x), .OD(y)), v (.A(b), .EN(d), .Z(x), .OD(y)); pullup (y);");
    let [a, b, c, d] = columns();
    assert_eq!(outputs(&netlist), [!a & c | !b & d, a & b]);
    assert!(netlist.gates().eq(["x", "y"]) && netlist.assumptions()[0].kind == Assumed::TriState);
}

fn memories_are_macros() {
    let cell = "bus (A) { bus_type : down; direction : input; } bus (Q) { bus_type : up; direction : output; }";
    let netlist = design(cell, "X u (.A({a, b}), .Q({x, y}));");
    assert!(netlist.inputs().skip(4).eq(["u/Q[1]", "u/Q[2]"]) && netlist.outputs().eq(["x", "y", "u/A[1]", "u/A[0]"]));
}
