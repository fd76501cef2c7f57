//! Cells that Verilog models describe, each against the same cell in Liberty.

use errprop::{Format, Netlist, Reader};
use libtest_mimic::Trial;

use crate::designs::latches;
use crate::dialects::{columns, outputs, parse, with_library};
use crate::oracle::{Oracle, noise, text};

pub fn all() -> Vec<Trial> {
    crate::trials![
        a_model_is_the_cell_that_liberty_describes,
        a_top_with_a_specify_block_keeps_its_gates,
        pads_and_switches,
        parameters_of_models,
        an_open_net_in_a_model_is_named,
        a_loop_in_a_model_is_refused,
        tables_that_only_serve_a_clock_at_x,
    ]
}

const MODELS: &str = "
    primitive keep (q, d, c, rn); output q; reg q; input d, c, rn; table
      ? ? 0 : ? : 0; 0 r 1 : ? : 0; 1 r 1 : ? : 1; ? n 1 : ? : -; * ? 1 : ? : -; ? ? r : ? : -; endtable endprimitive
    module ADD (S, CO, A, B); output S, CO; input A, B; xor (S, A, B); nand (n, A, B); not (CO, n);
      not (unused, A); specify if (unused) (B => S) = 1; endspecify endmodule
    `celldefine
    module core (output Y, input A, B, C); and (n, A, B); nor #1 (Y, n, C); endmodule
    module AOI (output Y, input A, B, C, VDD); core base (m, A, B, C); buf #1 (Y, m); endmodule
    module SCAN (output Q, QN, input D, SI, SE, CK, RN); assign next = SE ? SI : D; keep (s, next, CK, RN);
      buf (Q, s); not (QN, s); buf (echo, RN); buf (RN, echo); endmodule
    module TRI (output Z, input A, EN); not (n, A); bufif1 (Z, n, EN); endmodule
    module TIE (output HI); pullup (HI); endmodule
    `endcelldefine";

const LIBERTY: &str = r#"library (l) {
    cell (ADD) { pin (S) { function : "A ^ B"; } pin (CO) { function : "A B"; } pin (A, B) { } }
    cell (AOI) { pin (Y) { function : "!(A B + C)"; } pin (A, B, C) { } }
    cell (SCAN) { ff (S, SN) { clocked_on : CK; next_state : "SE SI + !SE D"; clear : "!RN"; }
      pin (Q) { function : S; } pin (QN) { function : SN; } pin (D, SI, SE, CK, RN) { } }
    cell (TRI) { pin (Z) { function : "!A"; three_state : "!EN"; } pin (A, EN) { } }
    cell (TIE) { pin (HI) { function : "1"; } } }"#;

fn a_model_is_the_cell_that_liberty_describes() {
    let design = "module m(input a, b, c, r, output x, y, z);
        ADD u (.A(a), .B(b), .S(s), .CO(k)); AOI v (.A(s), .B(one), .C(k), .Y(n), .VDD(VDD)); TIE t (.HI(one));
        SCAN f (.D(n), .SI(a), .SE(b), .CK(c), .RN(r), .Q(x), .QN(y));
        TRI p (.A(x), .EN(a), .Z(z)), q (.A(s), .EN(b), .Z(z)); endmodule";
    let (modelled, described) = (parse(&format!("{design}{MODELS}")), with_library(LIBERTY, design).unwrap());
    assert!(modelled.gates().eq(["s", "k", "n", "z"]));
    assert_eq!((modelled.summary(), latches(&modelled)), (described.summary(), latches(&described)));
    assert_eq!(modelled.assumptions(), described.assumptions());
    assert_eq!(Oracle::of(&modelled).run(12, noise), Oracle::of(&described).run(12, noise));
    assert_eq!(modelled.warnings().len(), 1, "three models have delays");
}

fn a_top_with_a_specify_block_keeps_its_gates() {
    let netlist = parse("module m(input a, b, output y); and (n, a, b); not (y, n); specify endspecify endmodule");
    assert!(netlist.gates().eq(["n", "y"]));
}

fn pads_and_switches() {
    let netlist = parse(
        "module m(input a, b, output x, y); PAD p (w, x, a, b); NAND n (y, a, b); endmodule
         `celldefine
         module PAD (inout P, output Y, input A, EN); bufif1 (P, A, EN); pullup (P); not (Y, P); endmodule
         module NAND (output Y, input A, B); supply1 high; supply0 low;
           pmos (Y, high, A), (Y, high, B); nmos (Y, between, A), (between, low, B); endmodule",
    );
    let [a, b] = columns();
    assert_eq!(outputs(&netlist), [!a & b, !(a & b)]);
    assert_eq!(netlist.summary().gates, 3);
}

fn parameters_of_models() {
    let netlist = parse(
        "module m(input a, b, output x, y); L u (x, {a, b}); L #(6) v (y, {a, b}); endmodule
         `celldefine module L #(parameter [3:0] T = 8) (output O, input [1:0] I); buf (O, T[I]); endmodule",
    );
    let [a, b] = columns();
    assert_eq!((outputs(&netlist), netlist.summary().gates), (vec![a & b, a ^ b], 2));
}

fn an_open_net_in_a_model_is_named() {
    let design = "module m(input a, output y); X u (y, a); endmodule
        `celldefine module X (output Y, input A); xor (Y, A, late); endmodule";
    assert!(errprop::parse("m.v", design).unwrap_err().message().contains("a net of its model (late) has no driver"));
    let (netlist, [a]) = (Reader::new().undriven(errprop::Undriven::One).parse("m.v", design).unwrap(), columns());
    assert_eq!(outputs(&netlist), [!a]);
}

fn a_loop_in_a_model_is_refused() {
    let design = "module m(input s, r, output q); RS u (q, s, r); endmodule
        `celldefine module RS (output Q, input S, R); nor (Q, R, n), (n, S, Q); endmodule";
    assert!(errprop::parse("m.v", design).unwrap_err().message().contains("cell `RS` cannot be used"));
    assert!(Reader::new().black_box("RS").parse("m.v", design).is_ok());
}

fn tables_that_only_serve_a_clock_at_x() {
    let read = |mark: &str| -> Netlist {
        parse(&format!(
            "module m(input c, d, output q); F u (q, d, c); endmodule {mark}
             primitive last (o, c, d); output o; reg o; input c, d; table (0x) ? : ? : 0; (1x) ? : ? : 1; ? * : ? : -; endtable endprimitive
             primitive hold (q, c, d, o); output q; reg q; input c, d, o; table
               f 0 ? : ? : 0; f 1 ? : ? : 1; (x0) 1 1 : ? : 1; r ? ? : ? : -; ? * ? : ? : -; ? ? * : ? : -; endtable endprimitive
             module F (output Q, input D, C); last (o, C, D); hold (Q, C, D, o); endmodule"
        ))
    };
    for netlist in [read(""), read("`celldefine")] {
        assert!(text(&netlist, Format::Blif).contains(".latch d q fe c 2"));
        assert_eq!((netlist.summary().flip_flops, netlist.summary().gates), (1, 0));
    }
}
