//! `harden` and `explain` by the outcomes of a program, and the words, pins and waveforms of memories.

use std::fs;
use std::path::Path;
use std::process::Command;

use crate::support::{Record, csv, number, run};

const DESIGN: &str = "circuits/system/computer.v";
const PROGRAM: [&str; 6] = ["--done", "halted", "--result", "out when out_valid", "--alarm", "trap"];

fn on_computer(command: &str, flags: &str) -> Vec<Record> {
    csv(&[&[command, DESIGN][..], &PROGRAM, &Vec::from_iter(flags.split(' '))].concat())
}

/// Writes a file, and returns its path.
pub fn put(folder: &Path, name: &str, text: impl AsRef<[u8]>) -> String {
    fs::write(folder.join(name), text).unwrap();
    folder.join(name).display().to_string()
}

/// What Icarus Verilog prints for these files and flags.
pub fn icarus(folder: &Path, arguments: &[&str]) -> String {
    assert!(
        Command::new("iverilog").args(["-o", "bench"]).args(arguments).current_dir(folder).status().unwrap().success()
    );
    String::from_utf8(Command::new("vvp").arg("bench").current_dir(folder).output().unwrap().stdout).unwrap()
}

pub fn hardening_ranks_by_what_a_campaign_finds() {
    let folder = tempfile::tempdir().unwrap();
    let prices = put(folder.path(), "r.csv", "gate,rate,cost\nram,0.5,0.25\nram[20],4,\nram[20][1:0],0,\n*,2,3\n");
    let flags = format!("--group-by word --rates {prices} --only pc --only ram[16:21]");
    let groups =
        on_computer("campaign", &format!("{flags} --fault-model flip --sites flip-flops,memories --injections all"));
    let fails = |group: &Record| number(group, "corrupted_rate") + number(group, "hung_rate");
    let group = |name: &str| groups.iter().find(|group| group["group"] == name).unwrap();
    let (rows, whole) = (on_computer("harden", &format!("{flags} --target 1")), groups.iter().map(fails).sum::<f64>());
    assert_eq!((rows.len(), &*rows[0]["group"], &*rows[0]["rate"], &*rows[0]["cost"]), (6, "ram[20]", "56.0", "4.0"));
    let mut carried = 0.0;
    for row in &rows {
        let own = fails(group(&row["group"]));
        carried += own;
        assert!((number(row, "epp") * number(row, "rate") - own).abs() < 1e-9, "{row:?}");
        assert!((number(row, "cumulative") - carried / whole).abs() < 1e-9, "{row:?}");
    }
    let within_budget = on_computer("harden", &format!("{flags} --max-cost 9"));
    assert!(within_budget.iter().map(|row| &row["group"]).eq(rows[..2].iter().map(|row| &row["group"])));
    // A sample gives every row its share, however small its rate is.
    for row in on_computer("harden", &format!("{flags} --target 1 --injections 7000")) {
        let exact = rows.iter().find(|own| own["group"] == row["group"]).unwrap();
        assert!((number(&row, "epp") - number(exact, "epp")).abs() < 0.07, "{row:?}");
    }
    let names = Vec::from_iter(
        on_computer("harden", "--target 1 --injections 4000").into_iter().map(|row| row["gate"].clone()),
    );
    assert!(["ram", "pc[1]", "halted"].iter().all(|name| names.iter().any(|own| own == name)), "{names:?}");
    run(&["harden", DESIGN, "--target", "1", "--write", "-"]).assert_fails(1, "into a module of its own");
}

/// It adds up every second one of eight words, from a memory of so many.
fn adder(folder: &Path, words: u64) -> String {
    let design = format!(
        "module rom(input [3:0] a, output [7:0] y); reg [7:0] m[2:{words} + 1]; integer i;
          initial for (i = 2; i < 12; i = i + 1) m[i] = 3 * i; assign y = m[a]; endmodule
        module n(input clk, output reg [7:0] sum = 0, output done); reg [3:0] at = 4; wire [7:0] word; rom u(at, word);
          always @(posedge clk) begin sum <= sum + word; at <= at + 2; end assign done = at == 12; endmodule"
    );
    put(folder, "n.v", design)
}

pub fn words_that_are_never_read_take_no_samples() {
    let folder = tempfile::tempdir().unwrap();
    let harden = |words: u64, flags: &str| {
        let (design, flags) =
            (adder(folder.path(), words), format!("--done done --result sum --initial 0 --unknown 0 {flags}"));
        run(&[&["harden", &design][..], &Vec::from_iter(flags.split(' '))].concat()).success()
    };
    let json = |words, flags: &str| -> serde_json::Value {
        serde_json::from_str(&harden(words, &format!("--target 0.9 --format json {flags}"))).unwrap()
    };
    let rate = |json: &serde_json::Value| json["summary"]["failure_rate"].as_f64().unwrap();
    for flags in ["--group-by bus", "--fault-model sa1"] {
        let (small, large) = (json(16, flags), json(1 << 28, flags));
        assert!((rate(&small) - rate(&large)).abs() < 1e-9, "{small} {large}");
    }
    let (exact, sampled) = (rate(&json(16, "--group-by bus")), json(1 << 28, "--injections 20000"));
    let [lower, upper] = [0, 1].map(|at| sampled["summary"]["failure_rate_interval"][at].as_f64().unwrap());
    assert!((lower..upper).contains(&exact) && upper - lower < 0.1 * exact, "{sampled}");
    assert!(harden(1 << 28, "--target 0.9").contains("No choice is better"));
    assert!(harden(1 << 28, "--target 0.5 --injections 40").contains("too wide to rank by"));
    assert!(harden(1 << 28, "--target 0.5 --only u/m[99:999999]").contains("of the failure rate 0,"));
}

pub fn mistaken_names_and_tops_get_a_hint() {
    let folder = tempfile::tempdir().unwrap();
    let design = adder(folder.path(), 16);
    let explain = |site: &str| run(&["explain", &design, site, "--at", "1", "--done", "done"]);
    explain("sum").assert_fails(1, "name one of its bits, such as `sum[");
    explain("u.m[6][3]").assert_fails(1, "did you mean `u/m[6][3]`?");
    for result in ["u/m", "u.m[4]"] {
        run(&["campaign", &design, "--done", "done", "--result", result]).assert_fails(1, "`u/m` is a memory");
    }
    let bench = put(
        folder.path(),
        "tb.v",
        "module tb; reg clk = 0; wire [7:0] sum; wire done; n dut(clk, sum, done); endmodule",
    );
    for told in ["the fault-free run of `tb` never ends", "name the design with --module"] {
        run(&["campaign", &bench, &design, "--done", "done", "--result", "sum"]).assert_fails(1, told);
    }
    assert!(run(&["info", &bench, &design]).success().contains("tb"));
    let summary =
        run(&["campaign", &design, "--done", "done", "--fault-model", "flip", "--sites", "memories"]).success();
    assert_eq!((summary.matches(" safe,").count(), summary.contains("with the right results")), (1, true), "{summary}");
}

pub fn words_and_bits_are_chosen_by_their_names() {
    let sites = |flags: &str| {
        let rows = on_computer("campaign", &format!("--fault-model sa1 --sites memories {flags}"));
        Vec::from_iter(rows.into_iter().map(|row| row["site"].clone())).join(" ")
    };
    assert_eq!(sites("--only ram[17][3] --only r?m[2][15:14]"), "ram[2][14] ram[2][15] ram[17][3]");
    assert_eq!(sites("--only ram[1*][0] --exclude ram[11:18]"), "ram[1][0] ram[10][0] ram[19][0]");
    let refused = |command: &str, flags: &[&str]| run(&[&[command, DESIGN], flags].concat());
    refused("campaign", &["--cycles", "9", "--only", "ram[32]"])
        .assert_fails(1, "the words 0 to 31 and the bits 15 to 0");
    refused("campaign", &["--cycles", "9", "--only", "ram[3]"]).assert_fails(2, "--sites memories");
    refused("predict", &["--only", "ram[3]"]).assert_fails(2, "only in a campaign");
    run(&["campaign", "circuits/c17.bench", "--cycles", "9", "--sites", "memories"]).assert_fails(1, "has no memory");
}

pub fn the_module_of_a_fault_has_the_same_outcome_in_icarus() {
    let folder = tempfile::tempdir().unwrap();
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    put(folder.path(), "fibonacci.hex", fs::read(root.join("circuits/system/fibonacci.hex")).unwrap());
    let bench = "module tb; reg clk = 0; integer cycle; computer dut(.clk(clk));
        initial for (cycle = 0; cycle <= 484; cycle = cycle + 1) begin
          #4 if (dut.out_valid) $display(\"0x%h %0d\", dut.out, cycle);
          if (dut.trap || dut.halted || cycle == 484) begin $display(\"%b%b %0d\", dut.trap, dut.halted, cycle); $finish; end
          #1 clk = 1; #5 clk = 0;
        end endmodule";
    let files =
        [put(folder.path(), "tb.v", bench), root.join(DESIGN).display().to_string(), put(folder.path(), "fault.v", "")];
    let simulated = || {
        let printed = icarus(folder.path(), &files.each_ref().map(String::as_str));
        let mut lines = Vec::from_iter(
            printed.lines().filter_map(|line| line.split_once(' ').map(|(one, other)| [one, other].map(String::from))),
        );
        (lines.pop().unwrap(), lines)
    };
    let (([_, end], good), mut outcomes) = (simulated(), std::collections::BTreeSet::new());
    let faults = "pc[1] 0 flip,pc[0] 41 flip,pc[3] 77 flip,accumulator[2] 30 flip,executing 10 flip,ram[20][3] 5 flip,ram[31][0] 9 flip,\
        ram[17][3] 60 flip,ram[2][15] 100 flip,out_valid 3 flip,ram[17][0] 20 sa1,ram[19][9] 8 sa0,pc[2] 50 sa0,address[4] 1 sa1";
    for fault in faults.split(',') {
        let [site, at, model] = Vec::from_iter(fault.split(' '))[..] else { unreachable!() };
        let flags = ["--at", at, "--fault-model", model, "-o", &files[2], "--format", "json"];
        let json: serde_json::Value =
            serde_json::from_str(&run(&[&["explain", DESIGN, site][..], &PROGRAM, &flags].concat()).success()).unwrap();
        let ([state, last], results) = simulated();
        let outcome = match &*state {
            "10" | "11" => "detected",
            "00" => "hung",
            _ if results.iter().map(|own| &own[0]).ne(good.iter().map(|own| &own[0])) => "corrupted",
            _ if last != end => "mistimed",
            _ => "masked",
        };
        assert_eq!(
            (json["summary"]["outcome"].as_str(), json["summary"]["last_cycle"].to_string()),
            (Some(outcome), last),
            "{fault}"
        );
        outcomes.insert(outcome);
        let rows = json["rows"].as_array().unwrap();
        let told = |at: usize, key: &str| {
            let row = rows.iter().find(|row| row["name"] == format!("out #{at}") && row["key"] == key);
            row.map(|row| row["value"].to_string().replace('"', "")).filter(|value| value != "null")
        };
        let told = Vec::from_iter((0..).map_while(|at| Some([told(at, "faulty")?, told(at, "faulty_cycle")?])));
        assert_eq!(told, results, "{fault}");
    }
    assert_eq!(outcomes.len(), 5, "{outcomes:?}");
}

pub fn an_explanation_tells_when_a_word_is_read_and_keeps_names_as_text() {
    let folder = tempfile::tempdir().unwrap();
    let design = "module part(input clk, output [1:0] y, output done);
          reg [1:0] \\a;b [4:7]; reg [3:0] \\end = 0; reg [1:0] seen = 0; integer i;
          initial for (i = 4; i < 8; i = i + 1) \\a;b [i] = 0;
          always @(posedge clk) begin
            \\end <= \\end + 1;
            if (\\end == 3) \\a;b [{1'b1, \\end [1:0]}] <= 1;
            if (\\end >= 6) seen <= seen | \\a;b [{1'b1, \\end [1:0]}];
          end
          assign y = seen, done = \\end == 12;
        endmodule
        module n(input clk, output [1:0] y, output done); part \\u$(1) (clk, y, done); endmodule";
    let (design, module) = (put(folder.path(), "n.v", design), put(folder.path(), "fault.v", ""));
    let bench = "module top; reg clk = 0; wire [1:0] y; n chip(clk, y, done); always #5 clk = !clk;
        always @(negedge clk) if (done) begin $display(\"%0d %0d\", y, $time / 10); $finish; end endmodule";
    put(folder.path(), "tb.v", bench);
    for (site, at, events, printed) in [
        ("u$(1)/a;b[5][1]", "2", "fault 2,first read 9,first wrong result 12,last cycle 12", "3 12"),
        ("u$(1)/a;b[7][1]", "1", "fault 1,last wrong at its site 3,last cycle 12", "1 12"),
        ("u$(1)/end[2]", "5", "fault 5,last cycle 16", "1 16"),
    ] {
        let rows = csv(&[
            "explain",
            &design,
            site,
            "--at",
            at,
            "--done",
            "done",
            "--result",
            "y",
            "--unknown",
            "0",
            "-o",
            &module,
        ]);
        let course = rows.iter().filter(|row| row["section"] == "course" && row["key"] == "cycle");
        let course = Vec::from_iter(course.map(|row| format!("{} {}", row["name"], row["value"])));
        assert!(events.split(',').all(|event| course.iter().any(|own| own == event)), "{course:?}");
        assert_eq!(course.iter().any(|own| own.starts_with("first read")), !site.contains("[7]"), "{course:?}");
        assert_eq!(icarus(folder.path(), &["-DERRPROP_DUT=top.chip", "tb.v", "n.v", "fault.v"]).trim(), printed);
    }
    let over_cycles =
        run(&["explain", &design, "u$(1)/a;b[5][1]", "--at", "2", "--cycles", "9", "--unknown", "0"]).success();
    assert!(over_cycles.contains("`y[1]` is the first wrong output, in cycle 10"), "{over_cycles}");
    run(&["explain", &design, "u$(1)/a;b[5][1]", "--at", "13", "--done", "done"])
        .assert_fails(1, "error: cycle 13 is outside");
    run(&["explain", &design, "done", "--done", "done", "-o", &module]).assert_fails(1, "neither a register");
}

/// Its pins are nets too, so a fault at each can be had without the memory's help.
pub fn a_fault_at_a_pin_of_a_memory_is_one_at_a_buffer_there() {
    let folder = tempfile::tempdir().unwrap();
    let classes = |buffer: &str, sites: [&str; 3]| {
        let design = format!(
            "module same(input a, output y); {buffer} endmodule
            module inverse(input a, output y); assign y = !a; endmodule
            module n(input clk, input [1:0] a, input d, w, output y, z, output reg late = 0); reg m[0:3]; integer i;
              initial for (i = 0; i < 4; i = i + 1) m[i] = 0;
              wire [1:0] at; wire data, word; same u(a[1], at[1]), v(d, data), r(m[at], word); assign at[0] = a[0];
              always @(negedge clk) if (w) m[~a] <= data;
              always @(negedge clk) late <= word;
              assign y = word & a[0], z = a[1] & d & w & late; endmodule"
        );
        let faults = (0..90).map(|at| format!("{},{},{}\n", sites[at % 3], ["sa0", "sa1", "flip"][at / 3 % 3], at / 3));
        let list = put(folder.path(), "f.csv", format!("site,fault,cycle\n{}", String::from_iter(faults)));
        let rows = csv(&["campaign", &put(folder.path(), "n.v", design), "--cycles", "40", "--faults", &list]);
        Vec::from_iter(rows.iter().map(|row| format!("{} {}", row["class"], row["first_error"])))
    };
    let at_pins = classes("assign y = a;", ["a[1]->m/read0_address[1]", "d->m/write0_data[0]", "m/read0_data[0]"]);
    assert_eq!(at_pins, classes("wire n; inverse p(a, n), q(n, y);", ["at[1]", "data", "word"]));
    assert!(
        at_pins.iter().any(|own| own.starts_with("dangerous"))
            && at_pins.iter().any(|own| own.starts_with("unobserved"))
    );
}

/// The testbench sets the clock and the inputs in one statement, so the edge sees the new inputs.
pub fn an_edge_may_see_inputs_that_change_with_it() {
    let folder = tempfile::tempdir().unwrap();
    let design = "module n(input clk, input [5:0] x, output reg [1:0] y = 0, output done); reg [1:0] m[0:3]; reg [5:0] count = 0;
        initial begin m[0] = 0; m[1] = 1; m[2] = 2; m[3] = 3; end
        always @(posedge clk) begin m[x[1:0]] <= x[3:2]; y <= m[x[5:4]]; count <= count + 1; end
        assign done = count == 40; endmodule";
    let (design, waves) = (put(folder.path(), "n.v", design), folder.path().join("n.vcd").display().to_string());
    let twins = String::from_iter((0..24).map(|at| format!("n d{at}(clk, x, , ); initial #{} d{at}.m[{}][1] = !d{at}.m[{1}][1];
        initial begin @(posedge clk); while (d{at}.y == dut.y && $time < 400) @(negedge clk); $display(\"{at} %0d\", $time / 10); end\n", 10 * at + 2, at % 4)));
    let bench = |pause: &str| {
        format!(
            "module tb; reg clk = 0; reg [5:0] x = 0; n dut(clk, x, , ); {twins}
          initial begin $dumpfile(\"n.vcd\"); $dumpvars(1, dut); {pause} end
          initial begin repeat (45) begin #5 clk = 0; #5 x = $random; clk = 1; end $finish; end endmodule"
        )
    };
    put(folder.path(), "tb.v", bench(""));
    let printed = icarus(folder.path(), &["tb.v", "n.v"]);
    let list = String::from_iter((0..24).map(|at| format!("m[{}][1],flip,{at}\n", at % 4)));
    let list = put(folder.path(), "f.csv", format!("site,fault,cycle\n{list}"));
    let campaign = ["campaign", &design, "--patterns", &waves, "--faults", &list];
    for more in [&[][..], &["--done", "done", "--result", "y when !done"]] {
        let rows = csv(&[&campaign[..], more].concat());
        for (at, cycle) in printed.lines().filter_map(|line| line.split_once(' ')).filter(|(at, _)| at.len() < 3) {
            assert_eq!(
                rows[at.parse::<usize>().unwrap()]["first_error"],
                if cycle == "40" { "" } else { cycle },
                "{at}"
            );
        }
        assert!((4..20).contains(&rows.iter().filter(|row| row["first_error"].is_empty()).count()));
    }
    assert!(run(&campaign).success().contains("an edge sees the new values of `x`"));
    put(folder.path(), "tb.v", bench("#102 $dumpoff; #100 $dumpon;"));
    icarus(folder.path(), &["tb.v", "n.v"]);
    run(&campaign).assert_fails(1, "has pauses");
}

/// As in OpenRAM's models: the pins are taken at the rising edge, and a wider word comes out at the falling one.
pub fn the_read_register_of_a_model_does_not_choose_the_edge() {
    let folder = tempfile::tempdir().unwrap();
    let model = "module sram(input clk, a, output reg [7:0] q); reg [7:0] m[0:1]; reg at = 0; initial begin m[0] = 0; m[1] = 0; end
        always @(posedge clk) at <= a; always @(negedge clk) q <= m[at]; endmodule";
    let top = put(folder.path(), "n.v", "module n(input clk, a, output [7:0] y); sram u(clk, a, y); endmodule");
    let (model, patterns) = (put(folder.path(), "sram.v", model), put(folder.path(), "p.csv", "a\n0\n0\n1\n0\n0\n0\n"));
    let told =
        run(&["explain", &top, &model, "--patterns", &patterns, "u/m[1][4]", "--at", "3", "--cycles", "2"]).success();
    assert!(told.contains("`y[4]` is the first wrong output, in cycle 3"), "{told}");
}
