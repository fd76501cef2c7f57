//! Designs in several files, and names in files that are not UTF-8.

use std::path::Path;

use errprop::{ErrorKind, Reader};
use libtest_mimic::Trial;
use tempfile::TempDir;

use crate::dialects::{columns, outputs};

pub fn all() -> Vec<Trial> {
    crate::trials![
        includes_are_followed,
        a_file_may_be_both_named_and_included,
        mistakes_point_into_the_included_file,
        only_guards_end_a_cycle,
        names_that_cannot_be_decoded_are_refused,
        a_huge_file_is_refused_unread,
    ]
}

fn folder(files: &[(&str, &str)]) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in files {
        let path = folder.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, text).unwrap();
    }
    folder
}

fn includes_are_followed() {
    let files = folder(&[
        (
            "top.v",
            "`define PARTS \"parts.v\"\n`include `PARTS\nmodule m(input a, b, output x, y);
             `include \"body.vh\" `include \"empty.vh\" pick #(0) v (y, a, b); endmodule",
        ),
        ("body.vh", "pick u (x, a, b);"),
        ("empty.vh", ""),
        (
            "lib/parts.v",
            "`include \"sub/op.vh\"\nmodule pick #(parameter P = 1) (output y, input a, b);
             assign y = P ? a `OP b : a & b; endmodule",
        ),
        ("lib/sub/op.vh", "`define OP ^"),
    ]);
    let (top, [a, b]) = (files.path().join("top.v"), columns());
    assert!(errprop::read(&top).unwrap_err().message().contains("`parts.v` is not found"));
    let netlist = Reader::new().include_dir(files.path().join("lib")).read(&top).unwrap();
    assert_eq!(outputs(&netlist), [a ^ b, a & b]);
}

fn a_file_may_be_both_named_and_included() {
    let files = folder(&[
        ("top.v", "`include \"flip.v\"\nmodule m(input a, output y); flip u (y, a); endmodule"),
        ("far/flip.v", "module flip(output y, input a); not (y, a); endmodule"),
    ]);
    let ([top, flip], [a]) = (["top.v", "far/flip.v"].map(|name| files.path().join(name)), columns());
    for (first, second) in [(&top, &flip), (&flip, &top)] {
        assert_eq!(outputs(&Reader::new().include(second).read(first).unwrap()), [!a]);
    }
}

fn mistakes_point_into_the_included_file() {
    let files = folder(&[
        ("top.v", "module m(input a, output y);\n`include \"body.vh\"\nendmodule"),
        ("body.vh", "\n\n  and (y, a, open);"),
    ]);
    let error = errprop::read(files.path().join("top.v")).unwrap_err();
    let place = error.location().unwrap();
    assert!(Path::new(&place.file).ends_with("body.vh") && place.line == 3, "{error}");
}

fn only_guards_end_a_cycle() {
    let top = "`include \"other.vh\"\nmodule m(input a, output y); buf (y, a); endmodule";
    let guarded = format!("`ifndef TOP\n`define TOP\n{top}\n`endif");
    let read = |top| errprop::read(folder(&[("top.v", top), ("other.vh", "`include \"top.v\"")]).path().join("top.v"));
    assert!(read(top).unwrap_err().message().contains("include each other in a cycle"));
    assert!(read(&guarded).unwrap().gates().eq(["y"]));
}

/// In each text the two names differ only in a letter of Latin-1, and the second is never defined.
fn names_that_cannot_be_decoded_are_refused() {
    let latin1 = |text: &str| Vec::from_iter(text.chars().map(|letter| letter as u8));
    for (name, text) in [
        ("a.bench", "# größe\nINPUT(nä)\nOUTPUT(y)\ny = NOT(nö)"),
        (
            "a.blif",
            "# größe\n.model m\n.inputs a\n.outputs y\n.subckt nö a=a y=y\n.end\n.model nä\n.inputs a\n.outputs y\n.names a y\n0 1\n.end",
        ),
        (
            "a.v",
            "// größe\nmodule m(input a, output y); \\nö  u (y, a); endmodule module \\nä (output y, input a); not (y, a); endmodule",
        ),
        ("a.aag", "aag 1 1 0 1 0\n2\n3\ni0 nä\nc\ngröße\n"),
        ("a.expr", "# größe\ntop = nä & nö\n"),
    ] {
        let read = |bytes: Vec<u8>| match name {
            "a.expr" => errprop::tree::parse(name, bytes, &Default::default()).map(drop),
            _ => errprop::parse(name, bytes).map(drop),
        };
        let error = read(latin1(text)).unwrap_err();
        assert!(error.message().contains("is not UTF-8") || name == "a.expr", "{name}: {error}");
        read(latin1(&text.replace("nä", "n").replace("nö", "n"))).unwrap();
    }
}

fn a_huge_file_is_refused_unread() {
    let files = folder(&[("top.v", "`include \"huge.v\"")]);
    std::fs::File::create(files.path().join("huge.v")).unwrap().set_len(1 << 40).unwrap();
    for name in ["huge.v", "top.v"] {
        let error = errprop::read(files.path().join(name)).unwrap_err();
        assert!(error.kind() == ErrorKind::Limit && error.message().contains("1099511627776 bytes"), "{error}");
    }
}
