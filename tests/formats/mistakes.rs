//! One small file for each mistake, and for each limit.

use errprop::{Error, ErrorKind};
use libtest_mimic::Trial;

use crate::dialects::{gzip, with_library};
use crate::trial;

/// A name, the second line of `module m(input a, b, output y);`, and a part of the message.
const VERILOG: &[(&str, &str, &str)] = &[
    ("unknown_cell", "NAND3 u1 (.A(a), .Y(y));", "instance `u1`: unknown cell or module `NAND3`; did you mean `NAND2`"),
    ("unknown_pin", "INV u1 (.AA(a), .Y(y));", "`u1` of `INV`: there is no pin `AA`; did you mean `A`"),
    ("unconnected_pin", "NAND2 u1 (.A(a), .B(), .Y(y));", "`u1` of `NAND2`: pin B is unconnected"),
    ("unconnected_clock", "DFF u1 (.D(a), .Q(y));", "pin CK is unconnected"),
    ("pin_twice", "INV u1 (.A(a), .A(b), .Y(y));", "`u1` of `INV`: pin A is connected twice"),
    ("two_drivers", "INV u1 (.A(a), .Y(y)), u2 (.A(b), .Y(y));", "`u2` of `INV`: net `y` has two drivers"),
    ("driven_input", "INV u1 (.A(b), .Y(a));", "net `a` has two drivers"),
    ("cell_by_position", "INV u1 (y, a);", "by name"),
    ("wide_array", "INV u[2:0] (.A({a, b}), .Y(y));", "connected to 2"),
    ("unknown_cell_on_a_signal", "TAP u1 (.VDD(VDD), .A(a));", "instance `u1`: unknown cell or module `TAP`"),
    ("parameter_of_a_cell", "INV #(.W(2)) u1 (.A(a), .Y(y));", "the library cell `INV` has none"),
    ("two_clocks_of_a_cell", "SLOW u1 (.C(a), .Q(y));", "instance `u1`: cell `SLOW` cannot be used: its second clock"),
    ("bad_formula", "ODD u1 (.A(a), .Y(y));", "`B` is no input pin"),
    ("no_function", "BOX u1 (.Y(y));", "no function for pin Y"),
    ("two_way_switch", "tran (a, y);", "`tran` conducts both ways"),
    ("charge", "trireg y; nmos (y, a, b);", "`trireg` stores charge"),
    ("two_weak_drivers", "buf (weak0, weak1) (y, a), (y, b);", "net `y` has two drivers"),
    ("pulled_both_ways", "pullup (y); pulldown (y);", "net `y` has two drivers"),
    ("undriven_clock", "reg y; always @(posedge c) y <= a;", "nothing drives `c`, the clock of `y`"),
    ("recursion", "m u1 (a, b, y);", "instance `u1`: module `m` is recursive: m -> m"),
    ("select_outside", "wire [1:0] w; assign y = w[2];", "outside `w[1:0]`"),
    ("select_reversed", "wire [1:0] w; assign y = w[0:1];", "the other way"),
    ("undeclared_bus", "assign y = w[0];", "not declared as a bus"),
    ("two_widths", "wire [1:0] a;", "another width"),
    ("unlisted_port", "input c;", "missing from the module's list"),
    ("misspelt_net", "and (y, a, bb);", "`bb` is undefined"),
    ("loop", "and u1 (y, a, y);", "instance `u1`: combinational loop"),
    ("no_semicolon", "not (y, a) not (z, b);", "expected `,` or `;`"),
    ("bad_digit", "assign y = 1'b2;", "digit"),
    ("open_comment", "/* not (y, a);", "never ends"),
    ("unknown_macro", "assign y = `ONE;", "`ONE` is not defined"),
    ("open_port", "n u1 (.y(y)); endmodule module n(input i, output y); not (y, i);", "`u1/i` is undefined"),
    ("many_ports", "n u1 (a, b, y); endmodule module n(input i, output y); not (y, i);", "more connections"),
    (
        "many_overrides",
        "n #(0, 1) u1 (y); endmodule module n(output y); parameter P = 1; assign y = P;",
        "only 1 parameters",
    ),
    (
        "unknown_override",
        "n #(.Q(0)) u1 (y); endmodule module n(output y); parameter P = 1; assign y = P;",
        "no parameter `Q`",
    ),
    (
        "local_override",
        "n #(.P(0)) u1 (y); endmodule module n(output y); localparam P = 1; assign y = P;",
        "`P` is local",
    ),
    (
        "net_as_override",
        "n #(a) u1 (y); endmodule module n(output y); parameter P = 1; assign y = P;",
        "must be constant",
    ),
    ("stray_defparam", "not (y, a); defparam u1.P = 1;", "has no instance `u1`"),
    ("bad_init", "(* init = \"high\" *) reg q;", "`init` needs a number"),
    ("unknown_lut_parameter", "LUT1 #(.INITT(1)) u1 (.I0(a), .O(y));", "`INITT` of `LUT1` is not modelled"),
    (
        "short_table_row",
        "p (y, a, b); endmodule primitive p(output y, input a, b); table 0 : 1; endtable endprimitive module e;",
        "a row of 2",
    ),
    (
        "table_of_two_edges",
        "p (y, a, b); endmodule primitive p(output reg y, input c, d);
         table * 0 : ? : 0; * 1 : ? : 1; ? * : ? : -; endtable endprimitive module e;",
        "more than one edge",
    ),
    (
        "table_never_known",
        "p (y, a, b); endmodule primitive p(output y, input a, e); table 0 1 : 1; 1 1 : 0; endtable endprimitive module e;",
        "pin e is not tied to 1",
    ),
    ("two_tops", "not (y, a); endmodule module n(input i, output y); not (y, i);", "(m, n)"),
    ("module_twice", "endmodule module m;", "defined twice"),
];

const LIBRARY: &str = r#"library (l) { cell (SLOW) { ff (S, N) { clocked_on : C; clocked_on_also : "!C"; next_state : N; }
    pin (C) { } pin (Q) { function : S; } }
    cell (ODD) { pin (A) { } pin (Y) { function : "A B"; } } cell (BOX) { pin (Y) { direction : output; } pin (Z) { function : 0; } } }"#;

/// A name, a file, the line at fault, and a part of the message.
const FILES: &[(&str, &str, usize, &str)] = &[
    ("no_format", "\nhello", 2, "known format"),
    ("no_library", "module m(input a, output y);\nINV u1 (.A(a), .Y(y)); endmodule", 2, "unknown cell"),
    ("truncated_verilog", "module m(input a, output y);\nnot (y, a);", 2, "truncated"),
    ("long_table", "INPUT(a)\ny = LUT 0x8 (a)", 2, "too many bits"),
    ("narrow_mux", "INPUT(a)\ny = MUX(a, a)", 2, "three nets"),
    ("short_row", ".inputs a b\n.names a b y\n1 1\n", 3, "a row of 2"),
    ("mixed_rows", ".inputs a b\n.names a b y\n11 1\n00 0\n", 4, "all end in 1"),
    ("truncated_cover", ".inputs a\n.outputs y\n.names a y\n", 3, "truncated"),
    ("unknown_command", ".model m\n.name a y\n", 2, "did you mean `.names`"),
    ("latch_value", ".model m\n.latch a b 4\n", 2, "starts at"),
    ("lut_without_table", ".model m\n.subckt LUT1 I0=a O=y\n", 2, "-param"),
    (
        "macro_arguments",
        "`define F(p, q) p & q\nmodule m(input a, output y); assign y = `F(a); endmodule",
        2,
        "takes 2 arguments, not 1",
    ),
    ("unknown_model", ".model m\n.subckt n a=a\n", 2, "unknown cell or module `n`"),
    ("odd_input", "aag 1 1 0 0 0\n3\n", 2, "even literal"),
    ("large_literal", "aag 1 1 0 1 0\n2\n4\n", 3, "above 3"),
    ("undefined_literal", "aag 2 1 0 1 0\n2\n5\n", 3, "undefined"),
    ("extra_and", "aag 2 1 0 1 0\n2\n2\n4 2 2\n", 4, "counts"),
    ("truncated_aiger", "aig 3 2 0 1 1\n6\n\x02", 3, "truncated"),
    ("unknown_address", "1 a inpt 1 0\n2 y not 0 1\n7\n", 3, "address 7"),
    ("open_element", "<systemCatalog>\n<a></b>", 2, "XML"),
    (
        "relay",
        "<system>\n<component><name>r</name><componentType>relay</componentType></component></system>",
        2,
        "`relay`",
    ),
];

fn check(error: &Error, line: usize, part: &str) {
    assert!(error.message().contains(part), "{error}");
    assert_eq!((error.kind(), error.location().unwrap().line), (ErrorKind::Input, line), "{error}");
}

pub fn all() -> Vec<Trial> {
    let mut all = crate::trials![limits, damaged_library, damaged_gzip];
    for &(name, body, part) in VERILOG {
        let text = format!("module m(input a, b, output y);\n{body}\nendmodule");
        all.push(trial(format!("mistake_{name}"), move || check(&with_library(LIBRARY, &text).unwrap_err(), 2, part)));
    }
    for &(name, text, line, part) in FILES {
        all.push(trial(format!("mistake_{name}"), move || check(&errprop::parse("t", text).unwrap_err(), line, part)));
    }
    all
}

fn limits() {
    let module = |body: &str| format!("module m(input a, output y); {body} endmodule");
    let levels = |count: usize, uses: &str| {
        let level = |k| format!("module m{k}(input a); m{} {uses}; endmodule\n", k + 1);
        (0..count).map(level).collect::<String>() + &format!("module m{count}(input a); not (y, a); endmodule")
    };
    for text in [
        "aig 4000000000 4000000000 0 0 0\n".into(),
        "aag 4000000000 0 0 0 4000000000\n".into(),
        module("wire [2000000000:0] w;"),
        module("wire [999999:0] p, q, r, s, t, u;"),
        module("assign y = {999999{{999999{a}}}};"),
        module("assign y = 4000000000'b1;"),
        module(&format!("wire [1:0] w; assign y = {}0;", "w[".repeat(100_000))),
        module("wire [9999:0] p, q; assign p = q * q;"),
        module("localparam [999999:0] P = 3 ** {99999{1'b1}};"),
        module("tri1 [999999:0] w;"),
        format!("`define A(x) `A(x) `A(x)\n{}", module("assign y = `A(a);")),
        (0..40)
            .map(|k| {
                format!("module m{k}; parameter P = 0; m{} #(2 * P) u (); m{0} #(2 * P + 1) v (); endmodule\n", k + 1)
            })
            .collect(),
        module(&format!("always @(posedge a) {}", "begin ".repeat(100_000))),
        format!("`define A `A `A\n{}", module("assign y = `A;")),
        levels(80, "u (a), v (a)"),
        levels(2, "u[999999:0] (a)"),
        levels(5000, "u (a)"),
        "<system>".repeat(100_000),
    ] {
        let error = errprop::parse("t", text).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Limit, "{error}");
    }
    assert_eq!(errprop::parse("t", gzip(&[b' '; 1 << 20]).repeat(80)).unwrap_err().kind(), ErrorKind::Limit);
    assert_eq!(
        with_library(&"library (l) {".repeat(100_000), "module m; endmodule").unwrap_err().kind(),
        ErrorKind::Limit
    );
}

fn damaged_library() {
    for (library, part) in [
        ("library (l) {\ncell (A) {", "truncated"),
        ("library (l) {\ncell (A) { area : big; } }", "area"),
        ("\nmodule", "Liberty"),
    ] {
        check(&with_library(library, "module m; endmodule").unwrap_err(), 2, part);
    }
}

fn damaged_gzip() {
    let packed = gzip(b"INPUT(a)\nOUTPUT(a)\n");
    assert!(errprop::parse("t", &packed[..packed.len() - 4]).unwrap_err().message().contains("truncated"));
}
