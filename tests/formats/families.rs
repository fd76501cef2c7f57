//! The built-in cells of FPGAs, against the simulation models that come with Yosys, in Icarus Verilog.

use libtest_mimic::Trial;

use crate::oracle::{Oracle, noise};
use crate::tools::Folder;

pub fn all() -> Vec<Trial> {
    crate::trials![ecp5_agrees_with_its_models, gowin_agrees_with_its_models, inverted_pins_of_xilinx_cells]
}

const CYCLES: usize = 200;
const HEADER: &str = "module fpga (input c, input [9:0] x, output [39:0] y);";

/// Its arithmetic takes carry chains, its wide function multiplexers, and its registers each kind of reset.
const DESIGN: &str = "reg [3:0] count = 0; reg p = 1, q = 0, r = 1, s = 0;
    always @(posedge c) begin if (x[0]) count <= 0; else if (x[1]) count <= count + x[5:2]; if (x[2]) p <= 1; else p <= x[3]; end
    always @(posedge c, posedge x[8]) if (x[8]) q <= 0; else if (x[4]) q <= x[5];
    always @(posedge c, negedge x[9]) if (!x[9]) r <= 1; else r <= x[6];
    always @(posedge c) s <= ^x;
    wire [63:0] wide = 64'h9e3779b97f4a7c15; wire [4:0] difference = x[4:0] - x[9:5];
    assign y = {count, p, q, r, s, wide[x[5:0]], difference, x[4:0] < x[9:5]};";

/// Each `@` in the instances becomes the next output. The remaining outputs are 0.
fn module_of(instances: &[String]) -> String {
    let (mut body, mut outputs) = (instances.concat(), 0);
    while body.contains('@') {
        (body, outputs) = (body.replacen('@', &format!("y[{outputs}]"), 1), outputs + 1);
    }
    format!("{HEADER} {body} assign y[39:{outputs}] = 0; endmodule")
}

fn assert_agrees(folder: &Folder, family: &str) {
    let input = |cycle, name: &str| u64::from(name != "c") & noise(cycle, name);
    let step = |cycle| {
        let bits = (0..10).fold(0, |bits, at| bits | input(cycle, &format!("x[{at}]")) << at);
        format!("x = {bits}; #1 $display(\"> %b\", y); c = 1; #1 c = 0; #1\n")
    };
    // Only Yosys knows where its models are installed.
    let log = folder.run("yosys", &["-p", &format!("read_verilog -defer +/{family}/cells_sim.v")]);
    let models = log.split(['`', '\'']).find(|word| word.starts_with('/') && word.ends_with("cells_sim.v")).unwrap();
    let steps: String = (0..CYCLES).map(step).collect();
    let bench = format!(
        "module bench; reg c = 0; reg [9:0] x; wire [39:0] y; fpga dut (c, x, y); initial begin {steps} $finish; end endmodule"
    );
    folder.put("bench.v", bench);
    folder.run("iverilog", &["-s", "bench", "-grelative-include", "-o", "bench.vvp", "bench.v", "fpga.v", models]);
    let printed = folder.run("vvp", &["bench.vvp"]);
    let expected: Vec<&str> = printed.lines().filter_map(|line| line.strip_prefix("> ")).collect();
    let found = Oracle::of(&errprop::parse("fpga.v", folder.text("fpga.v")).unwrap()).run(CYCLES, input);
    let line = |values: &crate::oracle::Values| {
        (0..40).rev().map(|at| (values[&format!("y[{at}]")] & 1).to_string()).collect()
    };
    assert_eq!(found.iter().map(line).collect::<Vec<String>>(), expected);
}

fn assert_family_agrees(family: &str, instances: &[String], wanted: &[&str]) {
    let folder = Folder::new();
    folder.put("fpga.v", module_of(instances));
    assert_agrees(&folder, family);
    folder.put("design.v", format!("{HEADER} {DESIGN} endmodule"));
    folder.yosys(&format!("read_verilog design.v; synth_{family} -top fpga; write_verilog -noattr fpga.v"));
    wanted.iter().for_each(|cell| assert!(folder.text("fpga.v").contains(cell), "{cell}"));
    assert_agrees(&folder, family);
}

fn ecp5_agrees_with_its_models() {
    let mut instances = vec!["PFUMX p (x[0], x[1], x[2], @); L6MUX21 l (x[0], x[1], x[2], @);".to_owned()];
    for (at, [first, second]) in [["YES", "NO"], ["NO", "YES"]].into_iter().enumerate() {
        let [low, high] = ["low", "high"].map(|name| noise(at, name) as u16);
        instances.push(format!(
            "CCU2C #(.INIT0({low}), .INIT1({high}), .INJECT1_0(\"{first}\"), .INJECT1_1(\"{second}\"))
             carry{at} (x[0], x[1], x[2], x[3], x[4], x[5], x[6], x[7], x[8], @, @, @);"
        ));
    }
    for at in 0..16 {
        let word = |bit: usize, words: [&'static str; 2]| words[at >> bit & 1];
        let (enable, reset) = (word(0, ["CE", "INV"]), word(1, ["LSR", "INV"]));
        let (value, mode) = (word(2, ["RESET", "SET"]), word(3, ["LSR_OVER_CE", "ASYNC"]));
        instances.push(format!(
            "TRELLIS_FF #(.CEMUX(\"{enable}\"), .LSRMUX(\"{reset}\"), .REGSET(\"{value}\"), .SRMODE(\"{mode}\"))
             f{at} (.CLK(c), .CE(x[0]), .LSR(x[1]), .DI(x[2]), .Q(@));"
        ));
    }
    assert_family_agrees("ecp5", &instances, &["LUT4", "CCU2C", "PFUMX", "TRELLIS_FF"]);
}

fn gowin_agrees_with_its_models() {
    let alu = |mode| {
        format!("ALU #(.ALU_MODE({mode})) a{mode} (.SUM(@), .COUT(@), .I0(x[0]), .I1(x[1]), .I3(x[2]), .CIN(x[3]));")
    };
    let mut instances: Vec<String> = (0..10).map(alu).collect();
    for (letter, reset) in [("S", "SET"), ("R", "RESET"), ("P", "PRESET"), ("C", "CLEAR")] {
        for (suffix, enable) in [("", ""), ("E", ".CE(x[2]),")] {
            let pins = format!("{enable} .Q(@), .D(x[0]), .CLK(c), .{reset}(x[1])");
            instances.push(format!("DFF{letter}{suffix} f{letter}{suffix} ({pins});"));
        }
    }
    assert_family_agrees("gowin", &instances, &["LUT4", "ALU", "MUX2_LUT5", "DFF"]);
    // A chip's library has a `DFF` too, with other pins.
    let error = errprop::parse("m.v", "module m(input c, d, output q); DFF u (.CK(c), .D(d), .Q(q)); endmodule");
    assert!(error.unwrap_err().message().contains("unknown cell or module `DFF`"));
}

fn inverted_pins_of_xilinx_cells() {
    let register = |pin| {
        format!("FDRSE #(.IS_{pin}_INVERTED(1'b1)) u{pin} (.Q(@), .C(c), .CE(x[0]), .D(x[1]), .R(x[2]), .S(x[3]));")
    };
    let gate = |cell| format!("{cell} #(.IS_SRI_INVERTED(1'b1)) u{cell} (.O(@), .DI(x[0]), .SRI(x[1]));");
    let folder = Folder::new();
    folder
        .put("fpga.v", module_of(&[&["CE", "D", "R", "S"].map(register)[..], &["AND2B1L", "OR2L"].map(gate)].concat()));
    assert_agrees(&folder, "xilinx");
}
