//! Against Yosys, Icarus Verilog and ABC.

use std::collections::BTreeSet;
use std::process::Command;

use errprop::{Format, Netlist, Patterns, Reader};
use libtest_mimic::Trial;
use tempfile::TempDir;

use crate::example;
use crate::oracle::{Oracle, noise, random_words};

pub fn all() -> Vec<Trial> {
    crate::trials![
        synthesised_design_agrees_with_icarus,
        abc_proves_written_formats,
        yosys_cells_agree_with_yosys,
        expressions_agree_with_icarus
    ]
}

struct Folder(TempDir);

impl Folder {
    fn new() -> Self {
        let folder = Folder(tempfile::tempdir().unwrap());
        ["checksum.v", "cells.lib"].iter().for_each(|name| folder.put(name, std::fs::read(example(name)).unwrap()));
        folder
    }

    fn put(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::write(self.0.path().join(name), contents).unwrap();
    }

    fn text(&self, name: &str) -> String {
        std::fs::read_to_string(self.0.path().join(name)).unwrap()
    }

    fn read(&self, name: &str) -> Netlist {
        Reader::new()
            .liberty(example("cells.lib"))
            .read(self.0.path().join(name))
            .unwrap_or_else(|error| panic!("{error}"))
    }

    fn run(&self, tool: &str, arguments: &[&str]) -> String {
        let output = Command::new(tool).args(arguments).current_dir(self.0.path()).output().expect(tool);
        let printed = String::from_utf8_lossy(&output.stdout).into_owned();
        assert!(output.status.success(), "{tool}: {printed}{}", String::from_utf8_lossy(&output.stderr));
        printed
    }

    fn yosys(&self, script: &str) {
        self.run("yosys", &["-qp", script]);
    }

    /// The lines of 0 and 1 that a test bench prints.
    fn icarus(&self, bench: &str, design: &str) -> Vec<String> {
        self.put("bench.v", bench);
        self.run("iverilog", &["-o", "bench.vvp", "bench.v", design]);
        self.run("vvp", &["bench.vvp"]).lines().filter_map(|line| line.strip_prefix("> ")).map(String::from).collect()
    }
}

const MAP: &str = "dfflibmap -liberty cells.lib; abc -liberty cells.lib; opt_clean";

fn synthesised_design_agrees_with_icarus() {
    const CYCLES: usize = 400;
    let input = |cycle, name: &str| match name {
        "clk" => false,
        "rst_n" => cycle > 0 && !noise(cycle, name).is_multiple_of(32),
        _ => noise(cycle, name) & 1 == 1,
    };
    let folder = Folder::new();
    let names = ["clk", "rst_n", "valid", "data", "expected[3]", "expected[2]", "expected[1]", "expected[0]"];
    let mut stimulus = Patterns::new(names);
    let mut steps = String::new();
    for cycle in 0..CYCLES {
        let vector = names.map(|name| input(cycle, name));
        stimulus.push(&vector).unwrap();
        let bits: String = vector.iter().map(|&bit| if bit { '1' } else { '0' }).collect();
        steps += &format!(
            "#1 {{clk, rst_n, valid, data, expected}} = 8'b{bits}; #1 $display(\"> %b%b\", done, same); #1 clk = 1;\n"
        );
    }
    let bench = format!(
        "module bench; reg clk, rst_n, valid, data; reg [3:0] expected;
         checksum dut (clk, rst_n, valid, data, expected, done, same);
         initial begin $dumpfile(\"wave.vcd\"); $dumpvars(1, bench); {steps} end endmodule"
    );
    let expected = folder.icarus(&bench, "checksum.v");
    assert!(["10", "01", "00"].iter().all(|seen| expected.iter().any(|line| line == seen)));

    folder.yosys(&format!(
        "read_verilog checksum.v; synth -top checksum; write_verilog expressions.v; write_verilog -noexpr gates.v;
         write_blif gates.blif; design -save plain; abc -lut 4; opt_clean; write_verilog luts.v; design -load plain;
         {MAP}; write_verilog tree.v; flatten; opt_clean; write_verilog -noattr flat.v; write_blif -gates -conn -cname flat.blif"
    ));
    for file in ["expressions.v", "gates.v", "gates.blif", "luts.v", "tree.v", "flat.v", "flat.blif"] {
        let netlist = folder.read(file);
        assert_eq!(netlist.summary().flip_flops, 12, "{file}");
        let outputs = Oracle::of(&netlist).run(CYCLES, |cycle, name| input(cycle, name).into());
        let lines: Vec<String> =
            outputs.iter().map(|values| format!("{}{}", values["done"] & 1, values["match"] & 1)).collect();
        // `done` has no reset, and is X for Icarus until the first edge.
        assert_eq!(lines[1..], expected[1..], "{file}");
    }
    let netlist = folder.read("flat.v");
    for clock in [None, Some("clk"), Some("bench.clk")] {
        assert_eq!(errprop::read_patterns("wave.vcd", folder.text("wave.vcd"), &netlist, clock).unwrap(), stimulus);
    }
    folder.put("written.v", crate::oracle::text(&netlist, Format::Verilog));
    let ports = "(clk, rst_n, valid, data, expected[3], expected[2], expected[1], expected[0], done, same)";
    let bench =
        bench.replace("checksum dut (clk, rst_n, valid, data, expected, done, same)", &format!("flat dut {ports}"));
    assert_eq!(folder.icarus(&bench, "written.v")[1..], expected[1..]);
}

fn abc_proves_written_formats() {
    let folder = Folder::new();
    folder.yosys(&format!(
        "read_verilog checksum.v; synth -flatten -top checksum; async2sync; dffunmap; techmap; {MAP}; splitnets; opt_clean -purge;
         write_verilog -noattr mapped.v"
    ));
    let to_blif = |verilog: &str, blif: &str| {
        folder.yosys(&format!("read_liberty cells.lib; read_verilog {verilog}; hierarchy -auto-top; proc; flatten; techmap; rename -hide w:_*_.*; opt_clean; write_blif {blif}"));
    };
    to_blif("mapped.v", "golden.blif");
    let netlist = folder.read("mapped.v");
    let check =
        |command: &str, file: &str| folder.run("berkeley-abc", &["-q", &format!("{command} golden.blif {file}")]);
    for file in ["ours.bench", "ours.blif", "ours.aig", "ours.v"] {
        let mut bytes = Vec::new();
        errprop::write(&netlist, Format::from_path(file).unwrap(), &mut bytes).unwrap();
        folder.put(file, bytes);
        let file = if file == "ours.v" {
            to_blif(file, "ours_v.blif");
            "ours_v.blif"
        } else {
            file
        };
        let verdict = check("cec", file);
        assert!(verdict.contains("Networks are equivalent"), "{file}: {verdict}");
    }
    folder.put("broken.bench", folder.text("ours.bench").replace("NAND(", "NOR("));
    assert!(check("cec", "broken.bench").contains("NOT EQUIVALENT"));
}

/// Every gate and edge-triggered cell that Yosys lists, as a cell and as the code that Yosys writes for it.
fn yosys_cells_agree_with_yosys() {
    let folder = Folder::new();
    let listing = folder.run("yosys", &["-p", "help -cells"]);
    let is_modelled = |name: &&str| {
        name.starts_with("$_") && !["$_DLATCH", "$_SR_", "$_TBUF", "$_FF"].iter().any(|start| name.starts_with(start))
    };
    let (mut inputs, mut body, mut count) = (BTreeSet::new(), String::new(), 0);
    for line in listing.lines() {
        let mut words = line.split([' ', '(', ')', ',']).filter(|word| !word.is_empty());
        let Some(cell) = words.next().filter(is_modelled) else { continue };
        let mut pins: Vec<&str> = words.collect();
        let output = pins.remove(pins.iter().position(|&pin| pin == "Y" || pin == "Q").unwrap());
        // Some versions list these two without their last pin.
        pins.extend((matches!(cell, "$_AOI4_" | "$_OAI4_") && !pins.contains(&"D")).then_some("D"));
        let connections: String = pins.iter().map(|pin| format!(".{pin}({pin}), ")).collect();
        body += &format!("(* init = 1'b{} *) wire w{count}; assign y[{count}] = w{count};\n", count % 2);
        body += &format!("\\{cell} u{count} ({connections}.{output}(w{count}));\n");
        inputs.extend(pins);
        count += 1;
    }
    assert!(count > 100, "{listing}");
    folder.put(
        "cells.v",
        format!(
            "module cells (input {}, output [{}:0] y);\n{body}endmodule",
            Vec::from_iter(inputs).join(", "),
            count - 1
        ),
    );
    folder.yosys(
        "read_verilog -icells cells.v; write_verilog code.v; async2sync; dffunmap;
         techmap -map +/simcells.v t:$_MUX4_ t:$_MUX8_ t:$_MUX16_; techmap; opt_clean; write_blif golden.blif",
    );
    let expected = Oracle::parse(&folder.text("golden.blif")).run(20, noise);
    for file in ["cells.v", "code.v"] {
        for (found, expected) in Oracle::of(&folder.read(file)).run(20, noise).iter().zip(&expected) {
            expected.iter().for_each(|(name, word)| assert_eq!(found[name], *word, "{file}: {name}"));
        }
    }
}

fn random_expression(random: &mut impl Iterator<Item = u64>, depth: usize) -> String {
    let mut pick = |options: &'static str| {
        options.split(' ').nth(random.next().unwrap() as usize % options.split(' ').count()).unwrap()
    };
    let leaf = pick("a b s t a[2] a[3:1] b[1:2] b[0+:2] s[1-:2] 3'b101 2'sb10 4'hc 1'b1 P {2{b[2],a[0]}}");
    let (shape, unary) = (pick("L U B B B P ? { >"), pick("~ ~ ! & | ^ ~& ~| ~^"));
    let (binary, shift) = (pick("& | ^ & | ^ ~^ && || == !="), pick("<< >>"));
    if depth == 0 || shape == "L" {
        return leaf.into();
    }
    let [x, y, z] = [(); 3].map(|()| random_expression(random, depth - 1));
    match shape {
        "U" => format!("({unary}({x}))"),
        "B" => format!("{x} {binary} {y}"),
        "P" => format!("({x} {binary} {y})"),
        "?" => format!("({x} ? {y} : {z})"),
        "{" => format!("{{{x}, {y}}}"),
        _ => format!("({x}) {shift} a[1:0]"),
    }
}

fn expressions_agree_with_icarus() {
    const COUNT: usize = 300;
    let (folder, mut random) = (Folder::new(), random_words(4));
    let assign = |k| format!("assign y[{}+:6] = {};\n", 6 * k, random_expression(&mut random, 3));
    let (body, top) = ((0..COUNT).map(assign).collect::<String>(), 6 * COUNT - 1);
    let ports = format!("input [3:0] a, input [0:2] b, input signed [2:0] s, input signed [1:0] t, output [{top}:0] y");
    folder.put("random.v", format!("module random ({ports});\nlocalparam [2:0] P = 2 * 3 + 7;\n{body}endmodule"));
    let oracle = Oracle::of(&folder.read("random.v"));
    let row = |words: &[u64], bit: usize| words.iter().map(|word| (word >> bit & 1).to_string()).collect::<String>();
    let inputs: Vec<u64> = random_words(5).take(12).collect();
    let steps: String =
        (0..64).map(|bit| format!("x = 12'b{}; #1 $display(\"> %b\", y);\n", row(&inputs, bit))).collect();
    let bench = format!(
        "module bench; reg [11:0] x; wire [{top}:0] y; random dut (x[11:8], x[7:5], x[4:2], x[1:0], y); initial begin {steps} end endmodule"
    );
    let (outputs, lines) = (oracle.scan(inputs, ""), folder.icarus(&bench, "random.v"));
    assert_eq!(lines.len(), 64);
    for (bit, line) in lines.iter().enumerate() {
        let found = row(&outputs, bit);
        for (k, source) in body.lines().rev().enumerate() {
            assert_eq!(found[6 * k..][..6], line[6 * k..][..6], "{source}");
        }
    }
}
