//! The RAMs of FPGAs. Yosys maps RTL to them, and a campaign checks that netlist against a waveform of the RTL.

use std::path::Path;
use std::process::Command;

use crate::outcomes::{icarus, put};
use crate::support::{csv, run};

/// Each has its words in `m`, and uses some of the 64 random inputs. Addresses keep to few words, so that they meet.
const SHAPES: [(&str, &str); 7] = [
    ("distributed", "(* ram_style = \"distributed\" *) reg [5:0] m[0:31]; always @(posedge clk) if (x[0]) m[x[5:1]] <= x[11:6]; always @* y = m[x[16:12]];"),
    (
        "bytes",
        "reg [31:0] m[0:511]; wire [8:0] w = {x[1:0], 6'd9, x[2]}, r = {x[4:3], 6'd9, x[5]};
         always @(posedge clk) begin for (i = 0; i < 4; i = i + 1) if (x[8 + i]) m[w][8*i +: 8] <= x[32 + 8*i +: 8]; if (x[6]) y <= m[r]; end",
    ),
    ("narrow", "reg [1:0] m[0:2047]; wire [10:0] a = {x[2:0], 7'd3, x[3]}; always @(posedge clk) if (x[6]) m[a] <= x[9:8]; else y <= m[a];"),
    (
        "through",
        "reg [17:0] m[0:1023]; wire [9:0] a = {x[1:0], 7'd3, x[3]}; reg [17:0] q;
         always @(posedge clk) if (x[4]) begin if (x[6]) m[a] <= x[49:32]; q <= &x[8:7] ? 18'd0 : x[6] ? x[49:32] : m[a]; end always @* y = q;",
    ),
    (
        "mixed",
        "reg [3:0] m[0:4095]; wire [9:0] r = {x[4], 8'd5, x[5]};
         always @(posedge clk) begin if (x[6]) m[{x[0], 8'd5, x[3:1]}] <= x[11:8]; for (i = 0; i < 4; i = i + 1) y[4*i +: 4] <= m[{r, i[1:0]}]; end",
    ),
    (
        "dual",
        "reg [8:0] m[0:2047]; wire [10:0] a = {x[1:0], 8'd5, x[2]}, b = {x[4:3], 8'd5, !x[2]};
         always @(posedge clk) begin if (x[6]) m[a] <= x[16:8]; y[8:0] <= m[a]; end
         always @(posedge clk) begin if (x[7]) m[b] <= x[40:32]; y[17:9] <= m[b]; end",
    ),
    ("deep", "reg m[0:65535]; wire [15:0] a = {x[1:0], 13'd3, x[3]}; always @(posedge clk) begin if (x[6]) m[a] <= x[9]; y <= m[a]; end"),
];

/// Returns the flags of a campaign on the netlist.
fn synthesised(folder: &Path, synthesis: &str, shape: &str) -> Vec<String> {
    let body = SHAPES.iter().find(|own| own.0 == shape).unwrap().1;
    let words = body.split_once("m[0:").and_then(|(_, rest)| rest.split_once(']')?.0.parse::<u64>().ok()).unwrap();
    put(
        folder,
        "m.hex",
        String::from_iter((1..=words + 1).map(|at| format!("{:x}\n", at.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32))),
    );
    let header = "module n(input clk, input [63:0] x, output reg [31:0] y); integer i;";
    put(folder, "n.v", format!("{header} {body} initial $readmemh(\"m.hex\", m); endmodule"));
    let bench = "module tb; reg clk = 0; reg [63:0] x = 0; wire [31:0] y; n dut(clk, x, y); initial begin $dumpfile(\"n.vcd\"); $dumpvars(1, tb);
        repeat (300) begin x = {$random, $random}; #5 clk = 1; #5 clk = 0; end $finish; end endmodule";
    put(folder, "tb.v", bench);
    icarus(folder, &["tb.v", "n.v"]);
    let script = format!("read_verilog n.v; {synthesis} -top n; write_verilog -noattr net.v; write_json net.json");
    let yosys = std::env::var("ERRPROP_YOSYS").unwrap_or("yosys".into());
    let output = Command::new(yosys).args(["-qp", &script]).current_dir(folder).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let waves = folder.join("n.vcd").display().to_string();
    ["--patterns", &waves, "--start", "8", "--fault-model", "flip", "--sites", "memories", "--injections", "50"]
        .map(String::from)
        .into()
}

/// Each shape is followed by a primitive that it must take.
pub fn agree_with_their_rtl(synthesis: &str, shapes: &str) {
    for (shape, primitive) in shapes.split(' ').map(|own| own.split_once(':').unwrap()) {
        let folder = tempfile::tempdir().unwrap();
        let flags = synthesised(folder.path(), synthesis, shape);
        assert!(
            std::fs::read_to_string(folder.path().join("net.v")).unwrap().contains(&format!(" {primitive}")),
            "{shape}"
        );
        for file in ["net.v", "net.json"] {
            let netlist = folder.path().join(file).display().to_string();
            let arguments =
                [&["campaign", &netlist, "--format", "json"][..], &Vec::from_iter(flags.iter().map(String::as_str))]
                    .concat();
            let outcome = run(&arguments);
            assert_eq!(outcome.status, 0, "{shape}: {}", outcome.stderr);
            let json: serde_json::Value = serde_json::from_str(&outcome.stdout).unwrap();
            assert!(
                json["values_checked"].as_u64() >= Some(250) && json["rows"].as_array().unwrap().len() == 50,
                "{shape}: {}",
                json["values_checked"]
            );
        }
    }
}

pub fn a_word_has_the_faults_of_its_rtl_and_other_modes_are_refused() {
    let folder = tempfile::tempdir().unwrap();
    let ram = |parameters: &str| {
        let text = format!(
            "module n(input clk, input [1:0] a, input [7:0] d, input w, c, r, output [7:0] y);
              RAMB18E1 #(.READ_WIDTH_A(9), .WRITE_WIDTH_A(9), .WRITE_MODE_A(\"READ_FIRST\"), .DOA_REG(1), .INIT_A(7), .SRVAL_A(9), .INIT_00(32'h44332211){parameters})
                u (.CLKARDCLK(clk), .ENARDEN(1'b1), .REGCEAREGCE(c), .RSTREGARSTREG(r), .ADDRARDADDR({{9'd0, a, 3'd0}}), .WEA({{w, w}}),
                   .DIADI({{8'd0, d}}), .DIPADIP(2'd0), .DOADO(y)); endmodule"
        );
        put(folder.path(), "net.v", text)
    };
    let rtl = "module n(input clk, input [1:0] a, input [7:0] d, input w, c, r, output reg [7:0] y = 7);
          reg [7:0] \\u/mem [0:3], latch = 7; integer i; initial for (i = 0; i < 4; i = i + 1) \\u/mem [i] = 8'h11 * (i + 1);
          always @(posedge clk) begin if (w) \\u/mem [a] <= d; latch <= \\u/mem [a]; if (r) y <= 9; else if (c) y <= latch; end endmodule";
    let rows =
        String::from_iter((0..60_u64).map(|at| format!("{:013b}\n", at.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 51)));
    let names = "a[1],a[0],d[7],d[6],d[5],d[4],d[3],d[2],d[1],d[0],w,c,r";
    let rows =
        Vec::from_iter(rows.lines().map(|row| Vec::from_iter(row.chars().map(String::from)).join(","))).join("\n");
    let patterns = put(folder.path(), "p.csv", format!("{names}\n{rows}\n"));
    let flags = ["--patterns", &patterns, "--sites", "memories", "--only", "u/mem[0:3][7:0]"];
    let verdicts = |design: String| csv(&[&["campaign", &design][..], &flags].concat());
    let expected = verdicts(put(folder.path(), "rtl.v", rtl));
    assert!(expected.iter().filter(|row| row["class"] == "dangerous-undetected").count() > 30);
    assert_eq!(verdicts(ram("")), expected);
    for (parameters, cause) in [
        (", .EN_ECC_READ(\"TRUE\")", "EN_ECC_READ"),
        (", .READ_WIDTH_B(36)", "36 for `READ_WIDTH_B`"),
        (", .OTHER(1)", "OTHER"),
    ] {
        let outcome = run(&["info", &ram(parameters)]);
        outcome.assert_fails(1, cause);
        assert!(outcome.stderr.contains("net.v:2:") && outcome.stderr.contains("--black-box"), "{}", outcome.stderr);
        run(&["info", &ram(parameters), "--black-box", "RAMB*"]).success();
    }
}
