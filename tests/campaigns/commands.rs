//! Small designs whose verdicts can be seen by eye.

use std::fs;

use crate::support::{Record, command, csv, run};

const ALU: &str = "circuits/74181.bench";
/// An error shows at `y` a cycle after it entered `first`, and at `late` two cycles after that.
const PIPELINE: &str =
    "INPUT(a)\nOUTPUT(y)\nOUTPUT(late)\nfirst = DFF(a)\ny = DFF(first)\nthird = DFF(y)\nlate = DFF(third)\n";

pub struct Folder(tempfile::TempDir);

impl Folder {
    pub fn new() -> Folder {
        Folder(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> String {
        self.0.path().join(name).display().to_string()
    }

    pub fn with(&self, name: &str, contents: impl AsRef<[u8]>) -> String {
        fs::write(self.path(name), contents).unwrap();
        self.path(name)
    }
}

fn verdicts(rows: &[Record]) -> Vec<String> {
    rows.iter().map(|row| format!("{},{},{}", row["class"], row["first_error"], row["first_alarm"])).collect()
}

pub fn top_ups_read_back_in_every_format() {
    let folder = Folder::new();
    for netlist in [ALU, &folder.with("p.bench", PIPELINE)] {
        for top_up in ["more.csv", "more.test", "more.txt"].map(|name| folder.path(name)) {
            let before = csv(&["coverage", netlist, "--vectors", "1", "--top-up", &top_up]);
            let after = csv(&["coverage", netlist, "--patterns", &top_up]);
            let missed =
                Vec::from_iter(before.iter().zip(&after).filter(|(before, _)| before["class"] == "undetected"));
            assert!(!missed.is_empty() && missed.iter().all(|(_, after)| after["class"] == "detected"), "{top_up}");
        }
    }
}

pub fn a_top_up_replaces_no_input_and_no_result() {
    let folder = Folder::new();
    let (patterns, result) = (folder.with("p.txt", "01010\n"), folder.path("result.csv"));
    run(&["coverage", "circuits/c17.bench", "--patterns", &patterns, "--top-up", &patterns])
        .assert_fails(2, "is an input");
    run(&["coverage", "circuits/c17.bench", "-o", &result, "--top-up", &result]).assert_fails(2, "a file each");
    run(&["coverage", "circuits/c17.bench", "--top-up", &folder.path("more.stil")])
        .assert_fails(2, "not written as .stil");
    assert_eq!(fs::read_to_string(patterns).unwrap(), "01010\n");
}

pub fn a_stuck_clock_gate_is_left_to_the_campaign() {
    let folder = Folder::new();
    let text =
        "module m(input clk, d, output reg q); wire own; buf (own, clk); always @(posedge own) q <= d; endmodule";
    let (netlist, trace) = (folder.with("m.v", text), folder.with("t.csv", "d\n0\n1\n0\n0\n"));
    assert!(csv(&["coverage", &netlist, "--only", "own"]).iter().all(|row| row["class"] == "undetected"));
    let rows = csv(&["campaign", &netlist, "--patterns", &trace, "--only", "own"]);
    assert_eq!(verdicts(&rows), ["dangerous-undetected,2,"; 2]);
}

pub fn an_alarm_counts_only_in_time() {
    let folder = Folder::new();
    let list = "site,fault,cycle\nfirst,flip,3\nthird,flip,3\nfirst,flip,9\nlate,flip,9\nthird,flip,9\n";
    let (netlist, faults) = (folder.with("p.bench", PIPELINE), folder.with("f.csv", list));
    let within = |cycles| {
        csv(&["campaign", &netlist, "--cycles", "10", "--faults", &faults, "--alarm", "late=1", "--within", cycles])
    };
    assert_eq!(
        verdicts(&within("2")),
        ["dangerous-detected,4,6", "alarm-only,,4", "latent,,", "mechanism-undetected,,", "mechanism-undetected,,"]
    );
    assert_eq!(verdicts(&within("1"))[0], "dangerous-undetected,4,");
}

pub fn a_list_reads_as_spreadsheets_save_it() {
    let folder = Folder::new();
    let netlist = folder.with("p.bench", PIPELINE);
    let result = |list: &[u8]| {
        run(&["campaign", &netlist, "--cycles", "2000", "--faults", &folder.with("f.csv", list), "--format", "csv"])
            .success()
    };
    let clean = result(b"site,fault,cycle\nfirst,flip,1200\ny->third,sa1,0\n");
    let utf16 = "\u{feff}Site\tFault\tCycle\r\nfirst\tflip\t1,200\r\ny->third\tsa1\t0\r\n".encode_utf16();
    for saved in [
        "\u{feff}My faults;;\r\n;;\r\nFault;Site;Cycle\r\nFLIP;\"first\";1200,00\r\nSA1; y->third ;\r\n;;\r\n".into(),
        utf16.flat_map(u16::to_le_bytes).collect(),
        Vec::from(clean.as_bytes()),
    ] {
        assert_eq!(result(&saved), clean);
    }
}

pub fn mistakes_in_a_list_name_their_line() {
    let folder = Folder::new();
    let netlist = folder.with("p.bench", PIPELINE);
    for (row, message) in [
        ("frist,flip,5", "f.csv:3:1: p has no gate `frist`"),
        ("y->first,sa0,5", "f.csv:3:1: p has no pin `y->first`"),
        ("first,bridge,5", "f.csv:3:7: expected the fault sa0, sa1 or flip"),
        ("first,flip,", "f.csv:3:7: a flip needs a cycle"),
        ("first,flip,12", "f.csv:3:12: cycle 12 is outside the trace, whose last is 11"),
        ("first,flip,1", "f.csv:3:12: cycle 1 is before the start"),
        ("first,flip,2.5", "f.csv:3:12: expected a cycle"),
    ] {
        let faults = folder.with("f.csv", format!("site,fault,cycle\ny,sa0,2\n{row}\n"));
        run(&["campaign", &netlist, "--cycles", "10", "--start", "2", "--faults", &faults]).assert_fails(1, message);
    }
}

pub fn flags_that_contradict_each_other_are_refused() {
    let folder = Folder::new();
    let netlist = folder.with("p.bench", PIPELINE);
    for (flags, status, message) in [
        ("", 2, "--cycles"),
        ("--cycles 0", 2, "at least 1"),
        ("--cycles 9 --alarm late --observe late", 1, "`late` is an alarm, and is also observed"),
        ("--cycles 9 --alarm late --alarm y", 1, "nothing is observed"),
        ("--cycles 9 --alarm lat", 1, "`late`"),
        ("--cycles 9 --within 3", 2, "--alarm"),
        ("--cycles 9 --burst 2", 2, "--fault-model flip"),
        ("--cycles 9 --fault-model flip --injections 1e12", 1, "more than"),
    ] {
        run(&Vec::from_iter(["campaign", &netlist].into_iter().chain(flags.split_whitespace())))
            .assert_fails(status, message);
    }
}

pub fn no_fault_is_followed_across_a_pause() {
    let folder = Folder::new();
    let text = "module m(input clk, look, output y); reg q; always @(posedge clk) q <= q; and (y, q, look); endmodule";
    let mut dump =
        "$scope module m $end $var wire 1 c clk $end $var wire 1 l look $end $var reg 1 q q $end $upscope $end\n"
            .to_owned();
    dump += "$enddefinitions $end\n#0 0c 0l 0q\n#1 1c\n#2 0c\n#3 1c\n#4 0c\n#5 $dumpoff xc xl xq $end\n";
    dump += "#10 $dumpon 0c 1l 1q $end\n#11 1c\n#12 0c\n#13 1c\n#14 0c\n";
    let list = "site,fault,cycle\nq,flip,0\nq,sa0,2\nq,sa1,2\n";
    let [netlist, trace, faults] =
        [("m.v", text), ("t.vcd", &dump), ("f.csv", list)].map(|(name, text)| folder.with(name, text));
    let rows = csv(&["campaign", &netlist, "--patterns", &trace, "--faults", &faults]);
    assert_eq!(verdicts(&rows), ["latent,,", "dangerous-undetected,2,", "unobserved,,"]);
}

pub fn threads_and_instruction_sets_change_no_byte() {
    let upsets = "campaign circuits/safety/accumulator.v --module parity --alarm alarm --cycles 700 --fault-model flip";
    for arguments in [upsets, "coverage circuits/74181.bench --vectors 2 --top-up - -o /dev/null"] {
        let results = [("1", "baseline"), ("2", "avx2"), ("5", "avx512")].map(|(threads, instructions)| {
            let mut command = command();
            command.args(arguments.split(' ')).args(["--format", "csv", "--threads", threads]);
            command.env("ERRPROP_SIMD", instructions).output().unwrap().stdout
        });
        assert!(!results[0].is_empty() && results.iter().all(|result| *result == results[0]), "{arguments}");
    }
}
