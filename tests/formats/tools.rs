//! Against Yosys, Icarus Verilog and ABC.

use std::collections::BTreeSet;
use std::process::Command;

use errprop::{Format, Netlist, Patterns, Reader};
use libtest_mimic::Trial;
use tempfile::TempDir;

use crate::example;
use crate::oracle::{Oracle, noise};

pub fn all() -> Vec<Trial> {
    crate::trials![
        synthesised_design_agrees_with_icarus,
        abc_proves_written_formats,
        yosys_cells_agree_with_yosys,
        fpga_primitives_agree_with_their_models,
        written_clocks_agree_in_icarus
    ]
}

pub struct Folder(TempDir);

impl Folder {
    pub fn new() -> Self {
        let folder = Folder(tempfile::tempdir().unwrap());
        ["checksum.v", "cells.lib"].iter().for_each(|name| folder.put(name, std::fs::read(example(name)).unwrap()));
        folder
    }

    pub fn put(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::write(self.0.path().join(name), contents).unwrap();
    }

    pub fn path(&self, name: &str) -> std::path::PathBuf {
        self.0.path().join(name)
    }

    pub fn text(&self, name: &str) -> String {
        std::fs::read_to_string(self.0.path().join(name)).unwrap()
    }

    fn read(&self, name: &str) -> Netlist {
        Reader::new()
            .liberty(example("cells.lib"))
            .read(self.0.path().join(name))
            .unwrap_or_else(|error| panic!("{error}"))
    }

    pub fn run(&self, tool: &str, arguments: &[&str]) -> String {
        let output = Command::new(tool).args(arguments).current_dir(self.0.path()).output().expect(tool);
        let printed = String::from_utf8_lossy(&output.stdout).into_owned();
        assert!(output.status.success(), "{tool}: {printed}{}", String::from_utf8_lossy(&output.stderr));
        printed
    }

    pub fn yosys(&self, script: &str) {
        self.run("yosys", &["-qp", script]);
    }

    /// The lines of 0 and 1 that a test bench prints.
    pub fn icarus(&self, bench: &str, design: &str) -> Vec<String> {
        self.put("bench.v", bench);
        self.run("iverilog", &["-gstrict-expr-width", "-o", "bench.vvp", "bench.v", design]);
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

/// Against the simulation models that come with Yosys. `#` stands for a random table, `@` for the next output.
fn fpga_primitives_agree_with_their_models() {
    let xilinx = "LUT1 #(.INIT(2'h1)) (.I0(x[0]), .O(@)); LUT3 #(.INIT(8'h#)) (@, x[0], x[1], x[2]);
        LUT6 #(.INIT(64'h#)) (@, x[0], x[1], x[2], x[3], x[4], x[5]);
        LUT6_2 #(.INIT(64'h#)) (.O5(@), .O6(@), .I0(x[0]), .I1(x[1]), .I2(x[2]), .I3(x[3]), .I4(x[4]), .I5(x[5]));
        MUXF7 (.O(@), .I0(x[0]), .I1(x[1]), .S(x[2])); MUXCY (.O(@), .CI(x[0]), .DI(x[1]), .S(x[2]));
        CARRY4 (.CO({@, @, @, @}), .O({@, @, @, @}), .CI(x[0]), .CYINIT(x[1]), .DI(x[5:2]), .S(x[9:6]));
        CARRY8 (.CO({@, @, @, @, @, @, @, @}), .O({@, @, @, @, @, @, @, @}), .CI(x[0]), .DI(x[8:1]), .S(x[16:9]));
        FDRE #(.INIT(1'b1), .IS_D_INVERTED(1'b1)) (.Q(@), .C(c), .CE(x[0]), .D(x[1]), .R(x[2]));
        FDSE #(.IS_S_INVERTED(1'b1)) (.Q(@), .C(c), .CE(x[0]), .D(x[1]), .S(x[2]));
        FDCE (.Q(@), .C(c), .CE(x[0]), .D(x[1]), .CLR(x[2])); FDPE (.Q(@), .C(c), .CE(x[0]), .D(x[1]), .PRE(x[2]));
        SRL16E #(.INIT(16'h#)) (.Q(@), .A0(x[0]), .A1(x[1]), .A2(x[2]), .A3(x[3]), .CE(x[4]), .CLK(c), .D(x[5]));
        SRLC32E #(.INIT(32'h#)) (.Q(@), .Q31(@), .A(x[4:0]), .CE(x[5]), .CLK(c), .D(x[6]));";
    let mut ice40 =
        "SB_LUT4 #(.LUT_INIT(16'h#)) (@, x[0], x[1], x[2], x[3]); SB_CARRY (@, x[0], x[1], x[2]);".to_owned();
    for (enable, pin) in [("", ""), ("E", ".E(x[1]), ")] {
        ice40 += &format!("SB_DFF{enable} (.Q(@), .C(c), {pin}.D(x[0]));");
        for reset in ["R", "S", "SR", "SS"] {
            ice40 +=
                &format!("SB_DFF{enable}{reset} (.Q(@), .C(c), {pin}.D(x[0]), .{}(x[2]));", &reset[reset.len() - 1..]);
        }
    }
    for (family, instances) in [("xilinx", xilinx), ("ice40", &ice40)] {
        let (folder, mut body, mut outputs) = (Folder::new(), String::new(), 0);
        for (number, instance) in instances.split_terminator(';').enumerate() {
            let named = instance.replacen(" (", &format!(" u{number} ("), 1);
            for (at, part) in named.replace("'h#", &format!("'h{:x}", noise(number, family))).split('@').enumerate() {
                body += &if at == 0 { part.to_owned() } else { format!("y[{}]{part}", outputs + at - 1) };
            }
            (body, outputs) = (body + ";\n", outputs + instance.matches('@').count());
        }
        folder.put(
            "fpga.v",
            format!("module fpga (input c, input [16:0] x, output [{}:0] y);\n{body}endmodule", outputs - 1),
        );
        folder.yosys(&format!(
            "read_verilog -defer +/{family}/cells_sim.v; read_verilog fpga.v; hierarchy -top fpga; proc; flatten -wb;
             async2sync; dffunmap; techmap; opt_clean; write_blif golden.blif"
        ));
        let expected = Oracle::parse(&folder.text("golden.blif")).run(60, noise);
        assert_eq!(Oracle::of(&folder.read("fpga.v")).run(60, noise), expected, "{family}");
    }
}

/// One input changes at a time, so that nothing hangs on a race.
fn written_clocks_agree_in_icarus() {
    let design = "primitive hold (q, d, open, clear); output q; reg q; input d, open, clear; initial q = 0;
          table ? ? 1 : ? : 0; 0 1 0 : ? : 0; 1 1 0 : ? : 1; ? 0 0 : ? : -; endtable endprimitive
        primitive fall (q, d, clock, set_n); output q; reg q; input d, clock, set_n; initial q = 1'b1;
          table ? ? 0 : ? : 1; 0 (10) 1 : ? : 0; 1 f 1 : ? : 1; ? r 1 : ? : -; * ? 1 : ? : -; ? ? r : ? : -;
                ? (x?) 1 : ? : -; endtable endprimitive
        primitive both (q, d, clock, set, clear); output q; reg q; input d, clock, set, clear;
          table ? ? ? 1 : ? : 0; ? ? 1 0 : ? : 1; 0 r 0 0 : ? : 0; 1 r 0 0 : ? : 1; ? n 0 0 : ? : -; * ? 0 0 : ? : -;
                ? ? n 0 : ? : -; ? ? 0 n : ? : -; endtable endprimitive
        module clocks (input c, d, e, r, output [6:0] y);
          reg gated = 0, half = 0, slow = 1, open = 0;
          and (clock, c, e);
          always @(posedge clock or negedge r) if (!r) gated <= 0; else gated <= d;
          always @(negedge c) half <= ~half;
          always @(posedge half) slow <= d;
          always @(c or d) if (!c) open <= d;
          hold (y[4], d, e, r);
          fall (y[5], d, c, r);
          both (y[6], d, c, e, r);
          assign y[3:0] = {gated, half, slow, open};
        endmodule";
    let (folder, mut steps) = (Folder::new(), String::new());
    for step in 0..600 {
        steps += &format!("#1 x = x ^ {}; #1 $display(\"> %b\", y);\n", 1 << (noise(step, "input") % 4));
    }
    let bench = |outputs: &str| {
        format!(
            "module bench; reg [3:0] x = 1; wire [6:0] y; clocks dut (x[0], x[1], x[2], x[3], {outputs}); initial begin {steps} end endmodule"
        )
    };
    folder.put("clocks.v", design);
    let expected = folder.icarus(&bench("y"), "clocks.v");
    assert!(!expected[50..].concat().contains('x'));
    let mut netlist = folder.read("clocks.v");
    for round in 0..2 {
        folder.put("clocks.v", crate::oracle::text(&netlist, Format::Verilog));
        assert_eq!(
            folder.icarus(&bench("y[6], y[5], y[4], y[3], y[2], y[1], y[0]"), "clocks.v")[50..],
            expected[50..],
            "{round}"
        );
        netlist = folder.read("clocks.v");
    }
}
