//! What the analyses need from cells, and cannot be seen through the public API.

use crate::formats::Reader;
use crate::netlist::{Netlist, Node};

fn counter() -> Netlist {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/circuits/formats");
    Reader::new().liberty(format!("{folder}/cells.lib")).read(format!("{folder}/counter.v")).unwrap()
}

#[test]
fn sites_carry_their_cell_and_share_of_its_area() {
    let netlist = counter();
    let cell = |name| {
        let (Node::Gate(id) | Node::FlipFlop(Some(id))) = netlist.node(netlist.site(name).unwrap()) else {
            return None;
        };
        netlist.types()[id.index()].cell.as_ref().map(|cell| (cell.name.as_str(), cell.area))
    };
    assert_eq!(cell("carry"), Some(("HA", Some(6.0))));
    assert_eq!(cell("low/next"), Some(("HA", Some(6.0))));
    assert_eq!(cell("count[1]"), Some(("DFFR", Some(22.0))));
}

#[test]
fn inner_names_find_the_outer_net() {
    let netlist = counter();
    assert_eq!(netlist.site("low/carry_out").unwrap(), netlist.site("carry").unwrap());
    assert_eq!(netlist.site("high/q").unwrap(), netlist.site("count[1]").unwrap());
}

#[test]
fn nodes_know_their_instance_module_and_pins() {
    let text = r"module inner(input a, b, output y); wire n; nand g(n, a, b); \$_NOT_ u(.A(n), .Y(y)); endmodule
                 module top(input a, b, output y, z); inner core(a, b, y); assign z = a ^ b; endmodule";
    let netlist = Reader::new().parse("top.v", text).unwrap();
    let design = netlist.design().unwrap();
    let [a, n, y, z] = ["a", "core/n", "y", "z"].map(|name| netlist.site(name).unwrap());
    assert_eq!([n, y, z].map(|node| design.instance_path(node)), [Some("core/g".into()), Some("core/u".into()), None]);
    assert_eq!([a, n, y, z].map(|node| design.module_path(node)), ["", "core", "core", ""]);
    let leaves = Vec::from_iter(design.leaves());
    assert_eq!(Vec::from_iter(leaves.iter().map(|&leaf| design.cell_of(leaf))), ["nand", "$_NOT_"]);
    assert_eq!(design.nodes_of_instance("core/u"), [y]);
    assert_eq!(design.pins_of(leaves[1]).map(|pin| (pin.name, pin.node)).collect::<Vec<_>>(), [("Y", y), ("A", n)]);
}

#[test]
fn x_from_a_table_a_parameter_or_blif_is_unknown() {
    for (name, text) in [
        (
            "m.v",
            "primitive p(y, a, b); output y; input a, b; table 0 0 : 0; 0 1 : 1; 1 0 : 1; endtable endprimitive
                 module m(input a, b, output y); p (y, a, b); endmodule",
        ),
        ("m.v", "module m(input a, output y); parameter P = ~1'bx; and (y, a, P); endmodule"),
        ("m.blif", ".model m\n.inputs a\n.outputs y\n.names $undef\n.names a $undef y\n11 1\n.end\n"),
    ] {
        let netlist = Reader::new().parse(name, text).unwrap();
        assert!(netlist.pins(netlist.find("y").unwrap()).iter().any(|&pin| netlist.is_unknown(pin)), "{text}");
    }
}

#[test]
fn a_macro_and_a_gate_do_not_share_a_net() {
    let text = "module ram(output q); endmodule module m(input a, output y); ram u (y); not (y, a); endmodule";
    assert!(Reader::new().parse("m.v", text).unwrap_err().message().contains("two drivers"));
}

#[test]
fn constants_at_x_or_z_are_kept_apart_from_zeros() {
    let text = "module m(input a, s, output u, v, w, z, zero); assign u = 1'bx, v = s ? a : 1'bx, z = 1'bz, zero = 0;
        or (w, a, 1'bz); endmodule";
    let netlist = Reader::new().parse("m.v", text).unwrap();
    let stored = crate::Netlist::from_bytes(&netlist.to_bytes()).unwrap();
    for netlist in [netlist, stored] {
        let node = |name| netlist.find(name).unwrap();
        let unknown: Vec<_> = netlist.unknown_constants().collect();
        assert!(unknown.len() == 4 && unknown.contains(&node("u")) && unknown.contains(&node("z")));
        assert!(["v", "w"].iter().all(|name| netlist.pins(node(name)).iter().any(|pin| unknown.contains(pin))));
    }
}
