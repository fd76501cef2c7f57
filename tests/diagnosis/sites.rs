//! Faults that are named by instance and pin.

use errprop::{CampaignOptions, Fault, FaultModel, InjectOptions, Log, Netlist, Reader};

pub fn all() -> Vec<libtest_mimic::Trial> {
    crate::trials::trials![
        a_cells_pin_is_its_net_or_branch,
        a_list_of_faults_takes_the_pins_of_cells,
        pins_choose_sites,
        a_tree_of_a_fault_releases_the_reset
    ]
}

const LIBRARY: &str = r#"library(l) {
  cell(GT) { pin(A) {direction: input;} pin(B) {direction: input;} pin(Y) {direction: output; function: "A & !B";} }
  cell(HA) { pin(A) {direction: input;} pin(B) {direction: input;}
    pin(S) {direction: output; function: "A ^ B";} pin(C) {direction: output; function: "A & B";} }
  cell(FF) { ff(IQ, IQN) {next_state: "D"; clocked_on: "CK"; clear: "R";}
    pin(D) {direction: input;} pin(CK) {direction: input;} pin(R) {direction: input;}
    pin(Q) {direction: output; function: "IQ";} }
}"#;
const DESIGN: &str = "module core(input a, b, output n); GT u1(.A(a), .B(b), .Y(n)); endmodule
module top(input a, b, c, ck, r, output n, s, k, q, t);
  core u(a, b, n); HA u2(.A(n), .B(c), .S(s), .C(k)); FF u3(.D(a), .CK(ck), .R(r), .Q(q));
  GT u4(.A(b), .B(1'b0), .Y(t));
endmodule";

fn netlist() -> Netlist {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("l.lib"), LIBRARY).unwrap();
    Reader::new().liberty(folder.path().join("l.lib")).parse("top.v", DESIGN).unwrap()
}

fn a_cells_pin_is_its_net_or_branch() {
    let netlist = netlist();
    let log = |site: &str| -> errprop::Result<Log> {
        let mut options = InjectOptions::default();
        options.faults.push(Fault::new(site, FaultModel::StuckAt1));
        errprop::inject(&netlist, &options)
    };
    for (pin, site) in [
        ("u/u1/Y", "n"),
        ("/top/u/u1/Y", "n"),
        ("u.u1.A", "a->n"),
        ("u/u1:B", "b->n"),
        ("u2/C", "k"),
        ("u2/B", "c"),
        ("u3/D", "a->q"),
        ("u3/Q", "q"),
    ] {
        assert_eq!(log(pin).unwrap(), log(site).unwrap(), "{pin}");
    }
    assert_ne!(log("u/u1/A").unwrap(), log("a").unwrap());
    for (pin, cause) in [("u2/A", "feeds several outputs"), ("u4/B", "a constant"), ("u2/Z", "no connected pin `Z`")] {
        assert!(log(pin).unwrap_err().message().contains(cause), "{pin}");
    }
}

fn a_list_of_faults_takes_the_pins_of_cells() {
    let (netlist, mut options) = (netlist(), CampaignOptions::default());
    let patterns = "a,b,c,r\n0,0,0,1\n0,1,0,0\n1,1,0,0\n1,0,0,0\n";
    options.patterns = Some(errprop::read_patterns("p", patterns, &netlist, None).unwrap());
    options.faults = Some(errprop::read_faults("f", "pin,fault\nu/u1/Y,sa0\nu/u1/B,sa0\nu/u1/A,sa1\n").unwrap());
    let campaign = errprop::campaign(&netlist, &options).unwrap();
    assert!(campaign.rows().map(|row| row.first_error).eq([Some(3), Some(2), Some(0)]));
}

fn pins_choose_sites() {
    let (netlist, mut options) = (netlist(), errprop::CoverageOptions::default());
    (options.conditions.only, options.vectors) = (vec!["u2/C".into(), "u3/D".into()], 64);
    let coverage = errprop::coverage(&netlist, &options).unwrap();
    // A pin goes with the gate that it is a pin of.
    assert_eq!(Vec::from_iter(coverage.rows().step_by(2).map(|row| row.site)), ["k", "n->k", "c->k", "a->q"]);
}

fn a_tree_of_a_fault_releases_the_reset() {
    let text = "module m(input clk, en, rst, a, b, output reg q, output reg p); wire g, c; \
                and u1(g, a, b); and u2(c, clk, en); always @(posedge c) p <= a; \
                always @(posedge clk or posedge rst) if (rst) q <= 0; else q <= g; endmodule";
    let netlist = errprop::parse("m.v", text).unwrap();
    let shows = |given: &[(String, f64)]| {
        let tree = errprop::tree::FaultTree::of_fault(&netlist, "u1/out", None, given).unwrap();
        let answer = errprop::tree::probability(&tree, tree.tops().next().unwrap(), &Default::default()).unwrap();
        (answer.value(), answer.assumptions().iter().any(|assumption| assumption.text.contains("released")))
    };
    assert_eq!((shows(&[]), shows(&[("rst".into(), 0.5)])), ((1.0, true), (0.5, false)));
    assert!(errprop::tree::FaultTree::of_fault(&netlist, "c", None, &[]).unwrap_err().message().contains("clock pin"));
}
