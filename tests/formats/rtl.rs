//! RTL through Yosys, and Yosys's JSON, held to Icarus Verilog.

use std::collections::HashMap;

use errprop::{Element, ElementKind, Format, Netlist, Reader};
use libtest_mimic::Trial;
use serde_json::Value;

use crate::oracle::{noise, random_words, text};
use crate::tools::Folder;
use crate::trials;

pub fn all() -> Vec<Trial> {
    trials![
        operators_agree_with_icarus,
        registers_of_every_kind_agree_with_icarus,
        memories_agree_with_icarus_in_every_form,
        a_netlist_keeps_its_gates_beside_the_model_of_a_memory,
        twins_share_nothing_and_registers_keep_their_names,
        an_x_stays_unknown,
        files_macros_and_parameters_stay_text,
        a_memory_is_filled_from_a_file,
        the_files_that_a_design_reads_are_checked,
        the_files_that_a_design_reads_mean_what_they_do_to_icarus,
        a_huge_memory_costs_nothing,
        mistakes_have_their_line,
        words_that_are_never_written_do_not_become_constants,
        arrays_have_their_declared_words_whether_read_or_not,
        what_a_simulator_knows_is_no_x,
        memories_are_stored_and_never_lost_silently,
    ]
}

pub fn with_slang() -> Vec<Trial> {
    trials![system_verilog_keeps_its_twin]
}

fn parse(rtl: &str) -> Netlist {
    errprop::parse("t.v", rtl).unwrap_or_else(|error| panic!("{error}"))
}

/// The one module that a netlist is written as, once it is stored.
fn flat_json(netlist: &Netlist) -> Value {
    let stored = Netlist::from_bytes(&netlist.to_bytes()).unwrap();
    let document: Value = serde_json::from_str(&text(&stored, Format::Json)).unwrap();
    document["modules"].as_object().unwrap().values().next().unwrap().clone()
}

/// The address and the bits, the lowest first, of each run of given words.
fn contents(netlist: &Netlist) -> Vec<(u32, String)> {
    let bits = |pin: &Value| pin.as_array().unwrap().iter().map(|bit| bit.as_str().unwrap()).collect::<String>();
    let module = flat_json(netlist);
    let runs = module["cells"].as_object().unwrap().values().filter(|cell| cell["type"] == "$meminit");
    let address = |pin: &Value| u32::from_str_radix(&bits(pin), 2).unwrap().reverse_bits();
    runs.map(|cell| (address(&cell["connections"]["ADDR"]), bits(&cell["connections"]["DATA"]))).collect()
}

/// `y` in each cycle of `module t(input clk, input [15:0] x, output [..] y)`, before the clock rises.
fn simulated(folder: &Folder, design: &str, width: usize) -> Vec<String> {
    let steps: String = (0..120)
        .map(|cycle| format!("x = {}; #5 $display(\"> %b\", y); clk = 1; #5 clk = 0; #5;\n", noise(cycle, "x") as u16))
        .collect();
    let bench =
        format!("module bench; reg clk = 0; reg [15:0] x; wire [{width}-1:0] y; t u (.clk(clk), .x(x), .y(y));");
    folder.icarus(&format!("{bench} initial begin #1;\n{steps} end endmodule"), design)
}

/// Has Yosys turn the netlist's JSON back into Verilog, which must do what `expected.v` does wherever that is known.
fn assert_behaves_as_expected(folder: &Folder, netlist: &Netlist, width: usize) {
    folder.put("flat.json", text(&Netlist::from_bytes(&netlist.to_bytes()).unwrap(), Format::Json));
    folder.yosys("read_json flat.json; hierarchy -auto-top; rename -top flat; lut2mux; opt_expr -keepdc; opt_clean; write_verilog -noattr flat.v");
    let pins = |bus: &'static str, width| (0..width).map(move |at| format!(", .\\{bus}[{at}] ({bus}[{at}])"));
    let pins: String = pins("x", 16).chain(pins("y", width)).collect();
    let wrapper =
        format!("module t(input clk, input [15:0] x, output [{width}-1:0] y); flat u (.clk(clk){pins}); endmodule");
    folder.put("actual.v", folder.text("flat.v") + &wrapper);
    let [expected, actual] = ["expected.v", "actual.v"].map(|design| simulated(folder, design, width));
    assert_eq!((expected.len(), actual.len()), (120, 120));
    assert!(expected.concat().matches('x').count() < 30 * width, "most values must be known");
    for (cycle, (expected, actual)) in expected.iter().zip(&actual).enumerate() {
        let differing = expected.chars().zip(actual.chars()).position(|(wanted, got)| wanted != 'x' && wanted != got);
        assert_eq!(differing.map(|at| width - 1 - at), None, "cycle {cycle}:\n{expected}\n{actual}");
    }
}

fn operators_agree_with_icarus() {
    const BINARY: &str = "+ - * & | ^ ~^ && || == != === !== < <= > >= << >> <<< >>> / %";
    let mut random = random_words(7).map(|word| word as usize >> 8);
    let mut operand = |first: usize| {
        let (width, kind) = (1 + random.next().unwrap() % 8, random.next().unwrap() % 5);
        let bits = format!("x[{}:{first}]", first + width - 1);
        [format!("$signed({bits})"), format!("$signed({bits})"), format!("{{{bits}, 2'b01}}"), bits, "4'sd13".into()]
            [kind]
            .clone()
    };
    let mut expressions = Vec::new();
    for _ in 0..6 {
        expressions.extend(BINARY.split(' ').map(|operator| format!("{} {operator} {}", operand(0), operand(8))));
        expressions.extend("- ~ ! & | ^ ~^".split(' ').map(|operator| format!("{operator}{}", operand(3))));
        expressions.push(format!("x[0] ? x[1] ? {} : {} : {}", operand(2), operand(8), operand(8)));
    }
    expressions.extend(
        ["x[x[3:0]]", "x[x[6:4] +: 3]", "x[x[11:8] -: 2]", "chosen", "counted", "carry", "placed"].map(String::from),
    );
    let width = 6 * expressions.len();
    let assigned: String =
        expressions.iter().enumerate().map(|(at, own)| format!("assign y[{} +: 6] = {own};\n", 6 * at)).collect();
    let rtl = format!(
        "module t(input clk, input [15:0] x, output [{width}-1:0] y);
           reg [5:0] chosen, placed, counted = 5;
           wire [5:0] carry;
           assign carry = {{x[4:0] | x[9:5] & carry[4:0], x[15]}};
           always @* (* parallel_case *) case (1'b1) x[0]: chosen = 3; x[1]: chosen = x[7:2]; x[2]: chosen = 0; x[3]: chosen = 9; default: chosen = 0; endcase
           always @* begin placed = x[15:10]; placed[x[1:0] +: 2] = x[3:2]; end
           always @(posedge clk) if (x[0]) begin if (x[1]) counted <= counted + 1; else if (&x[4:2]) counted <= 0; end
           {assigned}
         endmodule"
    );
    let folder = Folder::new();
    folder.put("expected.v", &rtl);
    assert_behaves_as_expected(&folder, &parse(&rtl), width);
}

fn registers_of_every_kind_agree_with_icarus() {
    let rtl = "module t(input clk, input [15:0] x, output [13:0] y);
          reg [1:0] cleared = 1, open, late = 2, enabled = 0, reset = 3, few [0:1];
          reg [0:1] ascending = 2'b01;
          always @(posedge clk or negedge x[0]) if (!x[0]) cleared <= 2; else cleared <= cleared + x[3:2];
          always @* if (!clk) open = x[5:4] + 1;
          always @(negedge clk) late <= x[15] ? x[3:2] : late - cleared;
          always @(posedge clk) if (x[6]) enabled <= x[7] ? 2'd1 : open + enabled;
          always @(posedge clk) if (x[8]) reset <= 2; else if (!x[9]) reset <= reset + 1;
          always @(posedge clk) begin few[0] <= x[11:10]; few[1] <= few[0]; ascending[x[12]] <= x[13]; end
          assign y = {cleared, open, late, enabled, reset, few[1], ascending};
        endmodule";
    let folder = Folder::new();
    folder.put("expected.v", rtl);
    let netlist = parse(rtl);
    assert!(["few[1][0]", "ascending[0]"].iter().all(|&name| netlist.flip_flop_names().any(|own| own == name)));
    assert_behaves_as_expected(&folder, &netlist, 14);
    // This gives the cells with enables and synchronous resets.
    folder.yosys("read_verilog expected.v; proc; opt; write_json words.json");
    assert!(folder.text("words.json").contains("$sdffe"));
    assert_behaves_as_expected(&folder, &errprop::read(folder.path("words.json")).unwrap(), 14);
}

/// Byte enables, two write ports that collide, both edges, an offset, and reads before and behind a register.
const MEMORIES: &str = "module t(input clk, input [15:0] x, output [27:0] y);
      reg [7:0] ram[0:3];
      reg [4:1] shifted[9:4];
      reg [7:0] old = 0;
      reg [1:0] held = 0;
      initial begin ram[0] = 8'h12; ram[2] = 8'hfe; shifted[4] = 3; end
      always @(posedge clk) begin
        if (x[2]) ram[x[1:0]][3:0] <= x[11:8];
        if (x[3]) ram[x[1:0]][7:4] <= x[15:12];
        if (x[4] && x[5]) ram[x[7:6]] <= ~x[15:8];
        if (x[6]) old <= ram[x[1:0]];
        held <= x[7:6];
      end
      always @(negedge clk) if (x[0] && held != 3) shifted[4 + x[2:1]] <= old[3:0];
      assign y = {ram[x[9:8]], old, ram[held], shifted[4 + x[5:4]]};
    endmodule";

fn memories_agree_with_icarus_in_every_form() {
    let folder = Folder::new();
    folder.put("expected.v", MEMORIES);
    let netlist = parse(MEMORIES);
    assert_eq!(netlist.summary().flip_flops, 10);
    let shifted = &flat_json(&netlist)["memories"]["shifted"];
    assert_eq!((&shifted["start_offset"], &shifted["attributes"]["errprop_bit_range"]), (&4.into(), &"4:1".into()));
    assert_behaves_as_expected(&folder, &netlist, 28);
    folder.put("elaborated.json", text(&netlist, Format::Json));
    folder
        .yosys("read_verilog expected.v; synth -run :fine; techmap; opt; write_json gates.json; write_verilog gates.v");
    for file in ["elaborated.json", "flat.json", "gates.json", "gates.v"] {
        let netlist = errprop::read(folder.path(file)).unwrap_or_else(|error| panic!("{error}"));
        assert!(netlist.source_line("ram").is_some() || file == "gates.json", "{file}");
        assert_behaves_as_expected(&folder, &netlist, 28);
    }
}

fn a_netlist_keeps_its_gates_beside_the_model_of_a_memory() {
    let netlist = "module t(input clk, input [15:0] x, output [3:0] y);
          wire one, same, write;
          nand g1 (one, x[0], x[1]), g2 (same, x[0], x[1]);
          and g3 (write, one, same);
          sram #(.WIDTH(4)) u (.clk(clk), .write(write), .address(x[3:2]), .in(x[7:4]), .out(y));
        endmodule\n";
    // As vendors write them: with messages, timing checks that feed the logic, and an output that is X for a while.
    let model = |clock: &str, checks: &str| {
        format!(
            "module sram #(parameter WIDTH = 1) (input clk, write, input [1:0] address, input [WIDTH-1:0] in, output reg [WIDTH-1:0] out);
               reg [WIDTH-1:0] words [0:3], data; reg writes, notifier; reg [1:0] at; wire late_clk, late_write;
               always @(posedge {clock}) begin
                 writes = write; at = address; data = in;
                 #1 out = 'bx;
                 if (!writes) $display($time, \" reading %b\", words[at]);
               end
               always @(negedge clk) if (writes) words[at] = data;
               always @(negedge clk) out <= #1 writes ? data : words[at];
               {checks}
             endmodule"
        )
    };
    let folder = Folder::new();
    folder.put("expected.v", netlist.to_owned() + &model("clk", ""));
    let checks =
        "specify $setuphold(posedge clk &&& write, negedge write, 1, 1, notifier,,, late_clk, late_write); endspecify";
    folder.put("sram.v", model("late_clk", checks));
    let read = Reader::new().include(folder.path("sram.v")).parse("t.v", netlist).unwrap();
    assert!(["one", "same", "write"].iter().all(|&gate| read.gates().any(|own| own == gate)));
    assert_eq!(read.source_line("u/words[1][2]").unwrap().line, 2);
    assert_behaves_as_expected(&folder, &read, 4);
}

fn twins_share_nothing_and_registers_keep_their_names() {
    let netlist = parse(
        "module stage(input clk, input [1:0] d, output reg [2:1] q);
           always @(posedge clk) q <= d + 2'd1;
         endmodule
         module t(input clk, input [1:0] d, output [1:0] y, output alarm);
           wire [1:0] shadow;
           reg one, same, fixed, unread, between;
           integer i;
           stage core(clk, d, y), twin(clk, d, shadow);
           wire is_three = &d;
           always @(posedge clk) begin
             between = 0;
             for (i = 0; i < 2; i = i + 1) between = between ^ d[i];
             one <= between; same <= between; fixed <= 0; unread <= d[0];
           end
           assign alarm = y != shadow || one != same || fixed;
         endmodule",
    );
    let mut registers: Vec<&str> = netlist.flip_flop_names().collect();
    registers.sort_unstable();
    assert_eq!(registers, ["core/q[1]", "core/q[2]", "fixed", "one", "same", "twin/q[1]", "twin/q[2]", "unread"]);
    let next = |name| netlist.element(name).unwrap().fan_ins().next().unwrap().name();
    assert!(next("core/q[2]").starts_with("core/") && next("twin/q[2]").starts_with("twin/"));
    let lines =
        ["twin/q[1]", next("twin/q[2]"), "one", "is_three"].map(|name| netlist.source_line(name).unwrap().to_string());
    assert_eq!(lines, ["t.v:1", "t.v:2", "t.v:6", "t.v:9"]);
    assert!(netlist.assumptions()[0].text.contains("generic"));
}

fn an_x_stays_unknown() {
    for body in [
        "always @* case (s) 0: y = a; default: y = 1'bx; endcase",
        "wire w; always @* y = a + w;",
        "wire w; both u (.p(a), .q(), .y(w)); always @* y = w;",
    ] {
        let both = "module both(input p, q, output y); assign y = p & q; endmodule";
        let module = flat_json(&parse(&format!("module t(input s, a, output reg y); {body} endmodule {both}")));
        let mut cells = module["cells"].as_object().unwrap().values();
        assert!(cells.any(|cell| cell["connections"]["A"].as_array().unwrap().contains(&"x".into())), "{body}");
    }
}

/// The number on the bus `y` of a design without inputs or state.
fn constant_output(netlist: &Netlist) -> u32 {
    let mut values = HashMap::new();
    for element in netlist.elements().filter(|element| element.kind() != ElementKind::Input) {
        let pins: Vec<bool> = element.fan_ins().map(|pin| values[&pin.index()]).collect();
        values.insert(element.index(), element.evaluate(&pins).unwrap());
    }
    let bits = (0..).map_while(|at| netlist.element(&format!("y[{at}]"))).map(Element::index);
    bits.enumerate().map(|(at, bit)| u32::from(values[&bit]) << at).sum()
}

fn files_macros_and_parameters_stay_text() {
    let folder = Folder::new();
    let marker = folder.path("marker").display().to_string();
    let (odd, command) = ("a b; #*'[x]", format!("; tee -o {marker} stat; !touch {marker} #"));
    std::fs::create_dir(folder.path(odd)).unwrap();
    folder.put(&format!("{odd}/step.vh"), "`define STEP 16\n");
    folder.put("-p stat; \".v", "module part(output [7:0] y); assign y = `BASE; endmodule");
    let top = format!(
        "`include \"step.vh\"
         module t #(parameter N = 0, TEXT = \"\") (output reg [7:0] y);
           wire [7:0] base; part u (base);
           always @* y = base + `STEP + N + (TEXT == \"{command}\" ? 64 : 0) + (`NOTE == TEXT ? 128 : 0);
         endmodule"
    );
    folder.put("top one.v", top);
    folder.put("files.f", format!("// all of it\n\"+incdir+{odd}\"\n+define+BASE=1+OTHER\n\"top one.v\"\n"));
    let reader = Reader::new().file_list(folder.path("files.f")).include(folder.path("-p stat; \".v"));
    let reader = reader.define(format!("NOTE=\"{command}\"")).parameter(format!("TEXT={command}"));
    assert_eq!(constant_output(&reader.clone().parameter("N=2").read_listed().unwrap()), 1 + 16 + 2 + 64 + 128);
    for (setting, cause) in
        [("N=1; stat", "whole number"), ("N;stat=1", "NAME=VALUE"), ("TEXT=\"; stat", "quotes"), ("M=1", "`M`")]
    {
        let error = reader.clone().parameter(setting).read_listed().unwrap_err();
        assert!(error.message().contains(cause), "{error}");
    }
    assert!(!folder.path("marker").exists());
}

fn a_memory_is_filled_from_a_file() {
    let folder = Folder::new();
    folder.put("first.hex", "001\n");
    let rom = |extra: &str| {
        let fill = format!("initial begin $readmemh(\"first.hex\", rom, 2); {extra} end");
        format!("module t(input [2:0] a, output [11:0] y); reg [11:0] rom[2:5]; {fill} assign y = rom[a]; endmodule")
    };
    // The second is handed to Yosys as a copy.
    for extra in ["", "$display(\"filled\");"] {
        folder.put("t.v", rom(extra));
        let netlist = errprop::read(folder.path("t.v")).unwrap();
        assert_eq!(contents(&netlist), [(2, "100000000000".into())]);
        assert!(netlist.warnings()[0].message.contains("only 1 of the 4 words"));
        assert!(netlist.further_files().iter().any(|file| file.ends_with("first.hex")));
    }
    folder.put("t.json", text(&errprop::read(folder.path("t.v")).unwrap(), Format::Json));
    let load = |memory: &str, file: &str, bytes: &[u8]| {
        folder.put(file, bytes);
        Reader::new().load(memory, folder.path(file)).read(folder.path("t.json"))
    };
    let filled = load("rom", "a.hex", b"// last words\r\n@4 8_0x /* and */ 3\r\n").unwrap();
    assert_eq!(contents(&filled), [(2, "100000000000".into()), (4, "xxxx00000001110000000000".into())]);
    assert_eq!(contents(&load("rom", "a.bin", b"\x31\x08").unwrap()), [(2, "100011000001".into())]);
    for (memory, file, bytes, cause) in [
        ("ron", "a.hex", &b"1"[..], "did you mean `rom`"),
        ("rom", "a.hex", b"1 2 3 4\n5", "a.hex:2:1: this is word 6"),
        ("rom", "a.hex", b"1234", "wider than the 12 bits"),
        ("rom", "a.hex", b"0x1", "leave out the `0x`"),
        ("rom", "a.hex", b":10000000", "hexadecimal"),
        ("rom", "a.hex", b"", "empty"),
        ("rom", "a.bin", &[0; 10], "has 5 words"),
    ] {
        let error = load(memory, file, bytes).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}

/// A ROM whose file is a parameter. A second instance has none, and so never makes the `call`.
fn filled_by(folder: &Folder, call: &str, words: &str) -> errprop::Result<Netlist> {
    folder.put("words.mem", words);
    let design = format!(
        "module rom #(parameter FILE = \"\", LOW = 2)(input [2:0] a, output [5:0] y); reg [5:0] m[LOW:LOW + 3]; integer i;
          initial begin for (i = 0; i < 4; i = i + 1) m[LOW + i] = 9; if (FILE != \"\") {call}; else i = 0; end
          assign y = m[a]; endmodule
        module t(input clk, input [15:0] x, output [11:0] y);
          rom #(\"words.mem\") u(x[1:0] + 3'd2, y[5:0]); rom v(x[3:2] + 3'd2, y[11:6]); endmodule"
    );
    folder.put("expected.v", design);
    errprop::read(folder.path("expected.v"))
}

fn the_files_that_a_design_reads_are_checked() {
    let folder = Folder::new();
    for (call, words, cause) in [
        ("$readmemh(FILE, m)", "01\n1g", "words.mem:2:1: expected a word in hexadecimal digits"),
        ("$readmemh(FILE, m)", "01, 02", "words.mem:1:1: expected a word"),
        ("$readmemb(FILE, m)", "01 12", "words.mem:1:4: expected a word in binary digits"),
        ("$readmemh(FILE, m)", "1 2 3 4\n5", "words.mem:2:1: this is word 6, but the memory `m` has the words 2 to 5"),
        ("$readmemh(FILE, m, LOW + 2)", "1 2 3", "words.mem:1:5: this is word 6"),
        ("$readmemh(FILE, m, 3, 4)", "@5 1", "is filled from word 3 to 4"),
        ("$readmemh(FILE, m)", "123", "wider than the 6 bits"),
        ("$readmemh(FILE, m)", "\n", "the file is empty"),
    ] {
        let error = filled_by(&folder, call, words).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}

fn the_files_that_a_design_reads_mean_what_they_do_to_icarus() {
    let folder = Folder::new();
    for (call, words, warning) in [
        ("$readmemh(FILE, m)", "// title\r\n0_1 /* two\r\nlines */ 2A//cafe\r\n// a /* b\r\n3 4", None),
        ("$readmemh(FILE, m)", "@5 11 @2 12 1x", None),
        ("$readmemb(FILE, m, 5, LOW)", "1/**/10_1 0x 111000", None),
        ("$readmemh(FILE, m); if (LOW == 2) m[3] = 7", "1 2 3", None),
        ("$readmemh(FILE, m)", "1 ff", Some("words.mem:1:3: `ff` is wider")),
        ("$readmemh(FILE, m, 3, 4)", "1 2 3", Some("words.mem:1:5: the words from here on are not read")),
    ] {
        let netlist = filled_by(&folder, call, words).unwrap_or_else(|error| panic!("{error}"));
        let told = Vec::from_iter(netlist.warnings().iter().map(ToString::to_string));
        assert!(warning.map_or(told.is_empty(), |own| told[0].contains(own)), "{told:?}");
        assert!(contents(&netlist).len() >= 2);
        assert_behaves_as_expected(&folder, &netlist, 12);
    }
}

fn a_huge_memory_costs_nothing() {
    let design = |last: &str| {
        let ports = "module t(input clk, input [31:0] a, input [7:0] d, output [7:0] y);";
        let at = if last.contains('[') { "[a][d]" } else { "[a]" };
        errprop::parse(
            "t.v",
            format!("{ports}\nreg [7:0] m[0:{last}]; always @(posedge clk) m{at} <= d; assign y = m{at}; endmodule"),
        )
    };
    assert_eq!(flat_json(&design("(1 << 30) - 1").unwrap())["memories"]["m"]["size"], 1 << 30);
    for last in
        ["32'hffffffff", "64'hffffffff", "64'h100000003", "2**32 + 3", "2**40 - 1", "(1 << 31) - 1", "65536][0:65535"]
    {
        let error = design(last).unwrap_err();
        assert_eq!(error.location().map(|place| place.line), Some(2), "{error}");
        assert!(error.message().contains("2^31 - 1 words"), "{error}");
    }
    let folder = Folder::new();
    folder.put(
        "top.v",
        "`include \"all.vh\"\nmodule t #(parameter N = 3) (input [39:0] a, output y); part #(N) u(a, y); endmodule",
    );
    folder.put("all.vh", "`include \"part.v\"\n");
    folder.put(
        "part.v",
        "module part #(parameter N = 1) (input [39:0] a, output y);\nreg m[0:N]; assign y = m[a]; endmodule",
    );
    let error = Reader::new().parameter("N=40'h100000003").read(folder.path("top.v")).unwrap_err();
    assert!(error.to_string().contains("part.v:2:") && error.message().contains("2^31 - 1 words"), "{error}");
    let small = Reader::new().parameter("N=5").read(folder.path("top.v")).unwrap();
    assert!(small.source_line("u/m").unwrap().to_string().ends_with("part.v:2"));
    assert!(["all.vh", "part.v"].iter().all(|name| small.further_files().iter().any(|file| file.ends_with(name))));
    let sized =
        "module t #(parameter BITS = 2) (input [39:0] a, output y);\nreg m[1:2**BITS]; assign y = m[a]; endmodule";
    assert!(Reader::new().parameter("BITS=32").parse("t.v", sized).unwrap_err().to_string().starts_with("t.v:2:"));
}

fn mistakes_have_their_line() {
    for (body, cause) in [
        ("always @(posedge clk) q <= a +;", "syntax error"),
        ("always @(posedge clk or posedge a[0]) q <= a;", "edge"),
        ("reg [1:0] m[0:3]; initial $readmemh(\"absent.hex\", m); always @* q = m[a];", "absent.hex"),
        ("absent u (.x(a)); always @* q = a + 1;", "unknown cell or module `absent`"),
        ("wire [1:0] w; assign w = a + 1; assign w = a - 1; always @* q = w;", "two drivers"),
        ("reg [1:0] m[0:3]; wire [1:0] w = m[w]; always @(posedge clk) m[a] <= w; always @* q = w;", "loop"),
        ("wire idle; always @(posedge idle) q <= a + 1;", "nothing drives the clock of `q`"),
        ("always @* q = a + other.value;", "other.value"),
        ("always begin wait (a); q = 1; end", "`wait` cannot be synthesized"),
        ("always @(posedge clk) begin q <= a; @(posedge clk) q <= 0; end", "waiting for an event"),
        ("always @(posedge clk) while (a) q <= 0;", "`while` loop"),
        ("always @(posedge clk) q <= $random;", "`$random` cannot be synthesized"),
    ] {
        let error = errprop::parse(
            "t.v",
            format!("module t(input clk, input [1:0] a, output reg [1:0] q); integer i;\n{body}\nendmodule"),
        )
        .unwrap_err();
        let place = error.location().unwrap_or_else(|| panic!("{error}"));
        assert!(error.message().contains(cause) && (place.file.as_str(), place.line) == ("t.v", 2), "{error}");
    }
    let error = errprop::parse("t.json", "{\n\"modules\": {\"t\": {\"cells\": 3}}}").unwrap_err();
    assert!(error.to_string().starts_with("t.json:2:") && error.message().contains("not Yosys's JSON"), "{error}");
}

fn memories_are_stored_and_never_lost_silently() {
    let netlist = parse(MEMORIES);
    let bytes = netlist.to_bytes();
    assert_eq!((bytes[0], &Netlist::from_bytes(&bytes).unwrap().to_bytes()), (3, &bytes));
    for format in [Format::Bench, Format::Blif, Format::Verilog, Format::Aiger, Format::Dot] {
        assert!(format.losses(&netlist).iter().any(|loss| loss.message.contains("`ram`, `shifted`")), "{format}");
    }
    let goal = errprop::HardeningGoal::Share(0.5);
    assert!(errprop::triplicate(&netlist, goal, &Default::default()).unwrap_err().message().contains("memory `ram`"));
}

fn system_verilog_keeps_its_twin() {
    let rtl = "package p; typedef struct packed { logic on; logic [1:0] count; } state_t; endpackage
        interface step_if; logic go; modport taker(input go); endinterface
        module part import p::*; #(parameter type T = logic) (input logic clk, input logic go, output T state);
          always_ff @(posedge clk) state <= '{on: go, count: state.count + 2'(go)};
        endmodule
        module t #(parameter int N = 1) (input logic clk, go, output logic alarm);
          p::state_t states [N];
          logic unused = go & alarm;
          step_if step ();
          assign step.go = go;
          for (genvar i = 0; i < N; i++) begin : copy part #(p::state_t) u (clk, step.go, states[i]); end
          assign alarm = states[0] != states[N-1];
        endmodule";
    let netlist = Reader::new().parameter("N=2").parse("t.sv", rtl).unwrap_or_else(|error| panic!("{error}"));
    let bits = |copy| (0..3).map(move |bit| format!("copy[{copy}].u/state[{bit}]"));
    assert_eq!(Vec::from_iter(netlist.flip_flop_names()), Vec::from_iter(bits(0).chain(bits(1))));
    assert_eq!(netlist.source_line("copy[1].u/state[0]").unwrap().to_string(), "t.sv:3");
    let waiting = rtl.replace("state <= '{", "begin wait (go) state <= '{").replace("2'(go)};", "2'(go)}; end");
    let error = errprop::parse("t.sv", waiting).unwrap_err().to_string();
    assert!(error.starts_with("t.sv:4:") && error.contains("`wait` cannot be synthesized"), "{error}");
}

fn words_that_are_never_written_do_not_become_constants() {
    let rtl = "module t(input clk, input [15:0] x, output [3:0] y);\nreg [3:0] ram [2:9]; integer i;
        initial for (i = 2; i < 10; i = i + 1) ram[i] = i;
        always @(posedge clk) if (x[9]) ram[9] <= x[7:4]; assign y = ram[x[2:0] + 2]; endmodule";
    let (folder, netlist) = (Folder::new(), parse(rtl));
    let ram = &flat_json(&netlist)["memories"]["ram"];
    assert_eq!((&ram["start_offset"], &ram["size"], netlist.summary().flip_flops), (&2.into(), &8.into(), 0));
    folder.put("expected.v", rtl);
    assert_behaves_as_expected(&folder, &netlist, 4);
    // As a memory, either would behave otherwise.
    for write in [
        "(posedge clk) begin ram[9] = x; ram[8] = ram[9]; end",
        "(posedge clk, posedge x[8]) if (x[8]) ram[9] <= 0; else ram[9] <= x;",
    ] {
        let error = errprop::parse("t.v", rtl.replace("(posedge clk) if (x[9]) ram[9] <= x[7:4];", write)).unwrap_err();
        assert!(error.to_string().starts_with("t.v:2:") && error.message().contains("could not fail"), "{error}");
    }
}

fn arrays_have_their_declared_words_whether_read_or_not() {
    let rtl = "module t(input clk, input [15:0] x, output [1:0] y); parameter N = 4; genvar g;
        reg [1:0] few [2:3]; reg [1:8] log [N:2*N-1];
        for (g = 0; g < 2; g = g + 1) begin : bank reg m [0:N*(g+1)-1]; always @(posedge clk) m[x[1:0]] <= x[2]; end
        always @(posedge clk) log[x[2:0]] <= x[15:8];
        always @(posedge clk or posedge x[3]) if (x[3]) begin few[2] <= 1; few[3] <= 2; end else few[x[5:4]] <= x[7:6];
        assign y = few[2 + x[8]]; endmodule";
    let (folder, netlist) = (Folder::new(), parse(rtl));
    assert_eq!(Vec::from_iter(netlist.flip_flop_names()), ["few[2][0]", "few[2][1]", "few[3][0]", "few[3][1]"]);
    let memories = &flat_json(&netlist)["memories"];
    assert_eq!(["log", "bank[0].m", "bank[1].m"].map(|name| memories[name]["size"].as_u64()), [4, 4, 8].map(Some));
    assert_eq!(memories["log"]["attributes"]["errprop_bit_range"], "1:8");
    folder.put("expected.v", rtl);
    assert_behaves_as_expected(&folder, &netlist, 2);
}

fn what_a_simulator_knows_is_no_x() {
    let rtl = "module t(input clk, input [15:0] x, output [11:0] y);
        reg [3:0] ram [0:3], kept = 0, too = 0;
        always @(posedge clk) begin
          if (x[0]) case (x[2:1]) 0: ram[x[4:3]] <= x[8:5]; 1: if (x[9]) ram[~x[4:3]][1:0] <= x[6:5]; endcase
          else if (x[10]) ram[x[2:1]] <= x[15:12];
          (* parallel_case, full_case *) case (x[1:0]) 0: kept <= 1; 1: kept <= x[7:4]; endcase
          case (x[3:2]) // synopsys full_case
            0: too <= kept; 3: too <= x[7:4];
          endcase
        end
        assign y = {ram[x[12:11]], kept, too}; endmodule";
    let (folder, netlist) = (Folder::new(), parse(rtl));
    let coverage = errprop::coverage(&netlist, &Default::default()).unwrap();
    assert!(coverage.assumptions().iter().all(|own| !own.text.contains("at X")), "{:?}", coverage.assumptions());
    folder.put("expected.v", rtl);
    assert_behaves_as_expected(&folder, &netlist, 12);
}
