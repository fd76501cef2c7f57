//! What real files carry, each on a small file of ours.

use std::io::Write;

use errprop::{Format, Netlist, Reader};
use libtest_mimic::Trial;

use crate::example;
use crate::oracle::{Oracle, all_vectors, noise, text};

pub fn all() -> Vec<Trial> {
    crate::trials![
        examples_are_half_adders_however_they_are_saved,
        format_names,
        hierarchy_spans_files,
        names_never_merge,
        verilog_noise,
        long_chains_do_not_recurse,
        bench_dialects,
        blif_comments_and_continued_lines,
        liberty_storage,
        what_is_not_modelled_is_warned_about,
        dot_keeps_names_as_text,
    ]
}

pub fn parse(text: &str) -> Netlist {
    errprop::parse("t", text).unwrap_or_else(|error| panic!("{error}"))
}

pub fn outputs(netlist: &Netlist) -> Vec<u64> {
    Oracle::of(netlist).scan(all_vectors(), "")
}

pub fn columns<const N: usize>() -> [u64; N] {
    std::array::from_fn(|k| all_vectors().nth(k).unwrap())
}

pub fn with_library(library: &str, netlist: &str) -> errprop::Result<Netlist> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, library).unwrap();
    Reader::new().liberty(&file).liberty(example("cells.lib")).parse("t.v", netlist)
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn examples_are_half_adders_however_they_are_saved() {
    let [a, b] = columns();
    for extension in ["bench", "blif", "v", "aag", "isc", "xml"] {
        let clean = std::fs::read_to_string(example("half_adder").with_extension(extension)).unwrap();
        let windows = format!("\u{feff}{}", clean.replace('\n', " \r\n"));
        let utf16 = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
        let padded = format!("\n\n{}", clean.trim_end());
        for bytes in [clean.clone().into(), gzip(clean.as_bytes()), windows.into(), utf16, padded.into()] {
            // The content counts, not the extension.
            let netlist = errprop::parse("half_adder.bench.gz", bytes).unwrap();
            assert_eq!((netlist.name(), outputs(&netlist)), ("half_adder", vec![a ^ b, a & b]), "{extension}");
            assert!(netlist.inputs().chain(netlist.outputs()).eq(["a", "b", "sum", "carry"]));
        }
    }
    assert!(errprop::read(example("half_adder.xml")).unwrap().gates().eq(["odd", "both"]));
}

fn format_names() {
    for name in ["bench", "blif", "verilog", "aiger", "isc", "dxc", "dot"] {
        assert_eq!(name.parse::<Format>().unwrap().to_string(), name);
    }
    assert_eq!(Format::from_path("a/b.V.GZ"), Some(Format::Verilog));
    assert_eq!(Format::from_path("cells.lib"), None);
    assert!("verlog".parse::<Format>().unwrap_err().message().contains("`verilog`"));
}

fn hierarchy_spans_files() {
    let top = "module top(input [1:0] a, b, output [1:0] y); half_adder u[1:0] (.a(a), .b(b), .sum(y)); endmodule";
    let [a1, a0, b1, b0] = columns();
    for part in ["half_adder.v", "half_adder.blif"] {
        let netlist = Reader::new().include(example(part)).parse("top.v", top).unwrap();
        assert!(netlist.gates().eq(["y[0]", "u[0]/carry", "y[1]", "u[1]/carry"]));
        assert_eq!(outputs(&netlist), [a1 ^ b1, a0 ^ b0]);
    }
}

fn names_never_merge() {
    let netlist =
        parse(r"module m(input [1:0] a, output y); wire \a[0] ; not (\a[0] , a[1]); and (y, \a[0] , a[0]); endmodule");
    let [a1, a0] = columns();
    assert_eq!(outputs(&netlist), [!a1 & a0]);
    assert_eq!(outputs(&parse("aag 3 2 0 1 1\n2\n4\n7\n6 2 4\ni0 n3\ni1 n3\no0 n3\n")), [!(a1 & a0)]);
}

fn verilog_noise() {
    let netlist = parse(
        r#"`timescale 1ns / 1ps
        `define WIDTH 2
        module model(input a, output reg y); always @(a) case (a) 0: y = 1; endcase endmodule
        (* top = 1, src = "a*)b" *)
        module m #(parameter W = `WIDTH, NAME = "m") (a, .pair({y, z}), VDD);
          input [W-1:0] a; output y, z; inout VDD; supply1 one;
        `ifdef NEVER
          nonsense // `endif
        `else
          nand (strong0, strong1) #(1.5, 2) (y, a[0], one), second (z, a[1], a[0]);
        `endif
          FILL1 filler ();
          specify (a *> y) = (1:2:3); endspecify
        endmodule"#,
    );
    let [a1, a0] = columns();
    assert_eq!(outputs(&netlist), [!a0, !(a1 & a0)]);
    assert_eq!(netlist.warnings().len(), 2);
}

fn long_chains_do_not_recurse() {
    let chain = format!("module m(input a, b, output y); assign y = a{}; endmodule", " ^ b".repeat(50_001));
    let [a, b] = columns();
    assert_eq!(outputs(&parse(&chain)), [a ^ b]);
    let buffers: String = (0..50_000).map(|k| format!("buf (c{}, c{k});", k + 1)).collect();
    let clocked = format!("module m(input c0, d, output reg q); {buffers} always @(posedge c50000) q <= d; endmodule");
    assert!(parse(&clocked).warnings().is_empty());
    let nested = format!(
        "module m(input a, b, output y); assign y = {}a{}; endmodule",
        "~({".repeat(50_000),
        "})".repeat(50_000)
    );
    assert_eq!(outputs(&parse(&nested)), [a]);
}

fn bench_dialects() {
    let ports = "INPUT(a)\nINPUT(b)\nINPUT(c)\nOUTPUT(x)\nOUTPUT(y)\nOUTPUT(z)\n";
    let netlist = parse(&format!("{ports}x = mux(a, b, c)\ny = LUT 0x2 ( a, b )\nz = AND(c, vdd)\nunused = gnd"));
    let [a, b, c] = columns();
    assert_eq!((outputs(&netlist), netlist.summary().gates), (vec![!a & b | a & c, a & !b, c], 3));
}

fn blif_comments_and_continued_lines() {
    let netlist = parse(".inputs a \\ # more\n b#last\n.outputs $y#1\n.names a b $y#1 # a NOR\n\n00 1\n");
    let [a, b] = columns();
    assert_eq!((outputs(&netlist), netlist.gates().collect()), (vec![!(a | b)], vec!["$y#1"]));
}

fn liberty_storage() {
    let library = r#"library (l) { cell (TWO) {
        ff_bank (S, SN, 2) { clocked_on : "CK"; next_state : "D"; clear : "R"; preset : "P"; clear_preset_var1 : H; }
        pin (CK, R, P) { direction : input } pg_pin (SUPPLY) { }
        bundle (D) { members (D0, D1); direction : input; }
        bundle (QN) { members (QN0, QN1); direction : output; function : "SN"; } } }"#;
    let cells = "module m(input c, a, b, r, p, output x, y, z);
        TWO u (.CK(c), .D0(a), .D1(b), .R(r), .P(p), .QN0(x), .QN1(y), .SUPPLY(vdd));
        SDFFE v (.CK(c), .D(a), .E(b), .SI(r), .SE(p), .Q(z)); endmodule";
    let code = "module m(input c, a, b, r, p, output x, y, output reg z); reg [1:0] s; assign {y, x} = ~s;
        always @(posedge c, posedge p, posedge r) if (p) s <= 3; else if (r) s <= 0; else s <= {b, a};
        always @(posedge c) if (p) z <= r; else if (b) z <= a; endmodule";
    let netlist = with_library(library, cells).unwrap();
    assert_eq!((netlist.summary().flip_flops, netlist.summary().gates), (3, 0));
    assert_eq!(Oracle::of(&netlist).run(12, noise), Oracle::of(&parse(code)).run(12, noise));
}

fn what_is_not_modelled_is_warned_about() {
    for (body, expected) in [
        ("DFFR u (.CK(c), .D(d), .RN(e), .Q(q));", &[][..]),
        ("always @(negedge c) q <= p; always @* if (e) p = d;", &[]),
        ("INV u (.A({c, d}), .Y(q));", &["is connected to 2"]),
        ("buf #1 (q, d);", &["timing"]),
    ] {
        let netlist =
            with_library("library (l) { }", &format!("module m(input c, d, e, output q); {body} endmodule")).unwrap();
        let warnings = netlist.warnings();
        assert_eq!(warnings.len(), expected.len(), "{body}: {warnings:?}");
        warnings.iter().zip(expected).for_each(|(warning, part)| assert!(warning.message.contains(part), "{warning}"));
    }
}

fn dot_keeps_names_as_text() {
    let dot = text(&parse(".inputs a\n.outputs \"];&lt;\\N\n.names a \"];&lt;\\N\n0 1\n"), Format::Dot);
    assert!(dot.contains(r#"label = "\"];&amp;lt;\\N\lNOT""#), "{dot}");
    assert!(dot.contains("0 -> 1") && dot.contains("1 -> 2"));
}
