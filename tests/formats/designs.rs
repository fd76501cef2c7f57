//! What is no gate: macros, supplies, shared and undriven nets, loops, and the flip-flops that authors meant.

use errprop::{Assumed, Format, Netlist, Reader, Undriven};
use libtest_mimic::Trial;

use crate::dialects::{columns, outputs, parse, with_library};
use crate::oracle::{Oracle, noise, text};

pub fn all() -> Vec<Trial> {
    crate::trials![
        macros_are_cut_at_their_pins,
        black_boxes_name_cells_modules_or_instances,
        supplies_are_constants_and_fillers_vanish,
        wired_nets,
        undriven_nets_take_the_chosen_value,
        loops_are_cut_on_request,
        flip_flops_as_their_authors_meant,
        models_read_through_timing_checks,
        macros_and_odd_ports,
        blif_keeps_clocks_and_tables,
        formats_tell_what_they_lose,
    ]
}

fn kinds(netlist: &Netlist) -> Vec<Assumed> {
    netlist.assumptions().iter().map(|assumption| assumption.kind).collect()
}

/// Each flip-flop's state, kind, clock and initial value.
pub fn latches(netlist: &Netlist) -> Vec<String> {
    let blif = text(netlist, Format::Blif);
    blif.lines().filter_map(|line| Some(line.strip_prefix(".latch ")?.split_once(' ')?.1.to_owned())).collect()
}

fn macros_are_cut_at_their_pins() {
    let netlist = parse(
        "module ram #(parameter W = 1) (input [W-1:0] D, output [0:W-1] Q, inout VDD); endmodule
         module m(input a, b, output y); wire [1:0] q; ram #(2) u (.D({a, b}), .Q(q), .VDD(VDD));
           ROM32X1 r (.D(a), .O(o)); and (y, q[1], o); endmodule",
    );
    assert!(netlist.inputs().eq(["a", "b", "u/Q[0]", "u/Q[1]", "r/O"]));
    assert!(netlist.outputs().eq(["y", "u/D[1]", "u/D[0]", "r/D"]));
    let [a, b, left, _, o] = columns();
    assert_eq!((outputs(&netlist), kinds(&netlist)), (vec![left & o, a, b, a], vec![Assumed::Macros]));
}

fn black_boxes_name_cells_modules_or_instances() {
    let design = "module rom(a, q); parameter N = 1; input a; output [N-1:0] q; function f; input z; f = z; endfunction endmodule
        module inv(input a, output y); not (y, a); endmodule
        module m(input a, output y); rom u (a, n); inv v (n, k), w (k, l); PLL p (.in(l), .out(y)); endmodule";
    let cut = |patterns: &[&str]| patterns.iter().copied().fold(Reader::new(), Reader::black_box).parse("m.v", design);
    let netlist = cut(&["r?m", "PL*", "w"]).unwrap();
    assert!(netlist.inputs().eq(["a", "u/q[0]", "w/y", "p/out"]) && netlist.gates().eq(["k"]));
    assert!(netlist.outputs().eq(["y", "u/a", "w/a", "p/in"]));
    assert!(cut(&["rom"]).unwrap_err().message().contains("unknown cell or module `PLL`"));
    assert!(cut(&["rom", "PLL", "typo"]).unwrap_err().message().contains("matches the black box `typo`"));
}

fn supplies_are_constants_and_fillers_vanish() {
    let library = r#"library (l) { cell (DIODE) { pin (A) { direction : input; } }
        cell (NAND) { pg_pin (P) { pg_type : primary_power; } pin (A, B) { } pin (Y) { function : "!(A B)"; } } }"#;
    let design = "module m(input a, rail, inout vssd1, output x, y); supply0 low;
        NAND u (.A(a), .B(rail), .Y(x), .P(rail)); NOR2 v (.A(a), .B(vssd1), .Y(y), .VGND(vssd1));
        FILL f (.P(rail), .G(low), .B(vssd1)); DIODE d (.A(x)); endmodule";
    let (netlist, [a]) = (with_library(library, design).unwrap(), columns());
    assert!(netlist.inputs().eq(["a"]) && netlist.gates().eq(["x", "y"]) && netlist.warnings().is_empty());
    assert_eq!(outputs(&netlist), [!a, !a]);
    // The name alone does not take an input away.
    assert!(parse("module m(input VDD, a, output y); and (y, VDD, a); endmodule").inputs().eq(["VDD", "a"]));
}

fn wired_nets() {
    let netlist = parse(
        "module m(input a, b, output wand x, output wor y, output z, k); supply1 one; supply0 zero; reg k = 1;
           assign x = a, x = b; buf (y, a); not (y, b);
           pmos (z, one, a), (z, one, b); nmos (z, mid, a), (mid, zero, b); endmodule",
    );
    let [a, b] = columns();
    assert_eq!((outputs(&netlist), kinds(&netlist)), (vec![a & b, a | !b, !(a & b), !0], vec![Assumed::TriState]));
    let strong = parse("module m(input a, b, output y); nand (pull0, pull1) (y, a, b); endmodule");
    assert_eq!(text(&strong, Format::Bench).lines().last(), Some("y = NAND(a, b)"));
}

fn undriven_nets_take_the_chosen_value() {
    let [a, open] = columns();
    for design in
        ["INPUT(a)\nOUTPUT(y)\ny = XOR(a, open)", r"module m(input a, output y); \$_XOR_ u (.A(a), .Y(y)); endmodule"]
    {
        assert!(errprop::parse("t", design).is_err());
        for (value, expected) in [(Undriven::Zero, a), (Undriven::One, !a), (Undriven::Input, a ^ open)] {
            let netlist = Reader::new().undriven(value).parse("t", design).unwrap();
            assert_eq!((outputs(&netlist), kinds(&netlist)), (vec![expected], vec![Assumed::Undriven]));
        }
    }
}

fn loops_are_cut_on_request() {
    let design = "module m(input s, r, output q); nor (q, r, n), (n, s, q); endmodule";
    let (netlist, [s, r, before]) = (Reader::new().cut_loops(true).parse("m.v", design).unwrap(), columns());
    assert!(netlist.inputs().eq(["s", "r", "q/in"]) && netlist.outputs().eq(["q", "q/out"]));
    assert_eq!((outputs(&netlist), kinds(&netlist)), (vec![!r & (s | before); 2], vec![Assumed::Macros]));
}

fn flip_flops_as_their_authors_meant() {
    let plain = parse("module m(input c, d, output reg q); reg p; always @(posedge c) {q, p} <= {p, d}; endmodule");
    let bare = parse("module m(input c, d, output reg q); reg p; always begin p = d; q = p; end endmodule");
    let switches = parse(
        "module dff(c, q, d); input c, d; output q; trireg x, z; not (q, z), (y, x), (n, c); nmos (z, y, c), (x, d, n); endmodule
         module m(input c, d, output q); dff u (c, p, d), v (c, q, p); endmodule",
    );
    assert_eq!(latches(&switches), ["p re c 2", "q re c 2"]);
    for netlist in [bare, switches] {
        assert_eq!((netlist.summary().gates, kinds(&netlist)), (0, vec![Assumed::Storage]));
        assert_eq!(Oracle::of(&netlist).run(6, noise), Oracle::of(&plain).run(6, noise));
    }
}

fn models_read_through_timing_checks() {
    let design = "primitive edge_of (q, d, c, notifier, VDD); output q; reg q; input d, c, notifier, VDD; table
          0 r ? 1 : ? : 0; 1 r ? 1 : ? : 1; ? n ? 1 : ? : -; * ? ? 1 : ? : -; ? ? * ? : ? : x; endtable endprimitive
        `celldefine
        module DFF (output Q, input D, CK `ifdef POWER , VDD `endif); reg notifier;
          edge_of `DELAY (Q, late_d, late_ck, notifier, VDD);
          specify (posedge CK => (Q +: D)) = 1; $setuphold(posedge CK &&& D, negedge D, 1, 1, notifier,,, late_ck, late_d); endspecify
        endmodule
        `endcelldefine
        module m(input c, d, power, output q); DFF u (.Q(q), .D(d), .CK(c), .VDD(power)); endmodule";
    let netlist = Reader::new().define("POWER").define("DELAY=#1").parse("m.v", design).unwrap();
    assert!(text(&netlist, Format::Blif).contains(".latch d q re c 2"));
}

fn macros_and_odd_ports() {
    let netlist = parse(
        r"`define N 2
          `define PICK(s, high, low = 1'b0) ((s) ? \
             high : low)
          module part (v[1], , .o({p, q})); input [1:0] v; output p, q; parameter [3:0] T = `N'b01;
            assign p = T[{1'b0, v[1]}], q = `PICK(v[1], `PICK(1, v[1], {1'b1, 1'b0})); endmodule
          `undef N
          module m(input a, output [1:0] y, z); part u (a, , y); part #(2) w (a, , z); endmodule",
    );
    let [a] = columns();
    assert_eq!(outputs(&netlist), [!a, a, a, a]);
}

fn blif_keeps_clocks_and_tables() {
    let netlist = parse(
        ".inputs a e\n.outputs y\n.clock phi\n.names phi e gated\n11 1\n.latch a p fe gated 0\n.latch p q al phi 1\n\
         .subckt LUT2 I0=q I1=a O=y\n.param INIT 0010\n",
    );
    assert!(netlist.warnings().is_empty() && netlist.inputs().eq(["a", "e"]));
    for again in [&netlist, &parse(&text(&netlist, Format::Blif))] {
        assert_eq!(latches(again), ["p fe gated 0", "q al phi 1"]);
        let [a, _, p, q] = columns();
        assert_eq!(outputs(again), [q & !a, a, p]);
    }
}

fn formats_tell_what_they_lose() {
    for (body, lost_in) in [
        ("not (n, c); always @(negedge n) q <= p; always @(posedge c) p <= d;", ""),
        ("and (n, c, e); always @(posedge n) q <= d;", "bench aiger"),
        ("always @(negedge c) q <= p; always @(posedge c) p <= d;", "bench aiger"),
        ("always @* if (e) q = d;", "bench aiger"),
        ("always @(posedge c, posedge e) if (e) q <= 0; else q <= d;", "bench aiger blif"),
    ] {
        let netlist = parse(&format!("module m(input c, d, e, output reg q); reg p; {body} endmodule"));
        for format in [Format::Bench, Format::Aiger, Format::Blif, Format::Verilog] {
            assert_eq!(
                format.losses(&netlist).len(),
                usize::from(lost_in.contains(&format.to_string())),
                "{format}: {body}"
            );
        }
    }
}
