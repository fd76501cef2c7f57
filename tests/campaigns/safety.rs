//! Rates, ties, tests, waivers, proofs and faults of several sites, on designs whose answers can be seen by eye.

use serde_json::{Value, json};

use crate::commands::Folder;
use crate::support::{Outcome, Record, records, run};

/// `y` is guarded by `differ`. Nothing guards `z`, and `odd` checks only itself.
const GUARDED: &str = "INPUT(a)\nINPUT(b)\nOUTPUT(y)\nOUTPUT(z)\nOUTPUT(differ)\nOUTPUT(odd)\n\
    y = OR(a, b)\ntwin = OR(a, b)\ndiffer = XOR(y, twin)\nz = NOT(b)\nnot_a = NOT(a)\nodd = XNOR(a, not_a)\n";
const SCANNED: &str = "INPUT(shift)\nINPUT(si)\nINPUT(d)\nOUTPUT(q)\n\
    in = BUF(si)\nshifted = AND(shift, in)\nholds = NOT(shift)\nkept = AND(holds, d)\nnext = OR(shifted, kept)\nq = DFF(next)\n";
/// A word that is written once, with its parity.
const HELD: &str = "module held(input clk, output reg [3:0] q = 0, output alarm); reg p = 0;
    always @(posedge clk) begin q <= q; p <= p; end assign alarm = ^q ^ p; endmodule";
const RAM: &str = "circuits/safety/secded.v --done done --tie test_mode=0 --alarm uncorrectable";

/// Runs a command line, in which each word that names one of the files stands for its path.
fn errprop(line: &str, files: &[(&str, &str)]) -> Outcome {
    let folder = Folder::new();
    files.iter().for_each(|(name, text)| _ = folder.with(name, text));
    let word =
        |word: &str| if files.iter().any(|own| own.0 == word) { folder.path(word) } else { word.replace('~', " ") };
    let words = Vec::from_iter(line.split(' ').map(word));
    run(&Vec::from_iter(words.iter().map(String::as_str)))
}

fn rows(line: &str, files: &[(&str, &str)]) -> Vec<Record> {
    records(&errprop(&format!("{line} --format csv"), files).success(), b',')
}

fn summary(line: &str, files: &[(&str, &str)]) -> Value {
    serde_json::from_str::<Value>(&errprop(&format!("{line} --format json"), files).success()).unwrap()["summary"]
        .take()
}

/// Some columns of the row of a fault such as `y sa0`.
fn of(rows: &[Record], fault: &str, columns: &str) -> String {
    let row = rows.iter().find(|row| format!("{} {}", row["site"], row["fault"]) == fault).expect(fault);
    Vec::from_iter(columns.split(',').map(|column| &*row[column])).join(",")
}

fn numbers<const N: usize>(summary: &Value, names: [&str; N]) -> [f64; N] {
    names.map(|name| (summary[name].as_f64().expect(name) * 1e6).round() / 1e6)
}

pub fn rates_metrics_and_alarms_add_up() {
    let files = [("n.bench", GUARDED), ("r.csv", "gate,rate\ny,8\ntwin,4\ndiffer,2\nz,3\nnot_a,2\nodd,1\n")];
    let line = "campaign n.bench --cycles 64 --alarm differ --alarm odd --rates r.csv";
    let all = summary(line, &files);
    let rates =
        ["rate_total", "rate_single_point", "rate_multi_point_detected", "rate_multi_point_latent", "rate_open"];
    assert_eq!(numbers(&all, rates), [20.0, 3.0, 15.5, 1.5, 0.0]);
    assert_eq!(numbers(&all, ["spfm_low", "lfm_low", "lfm_high"]), [0.85, 0.911765, 0.911765]);
    assert_eq!(all["alarms"]["differ"], json!({"faults": 5, "share": 13.0 / 15.5, "rate": 13.0}));
    assert_eq!(all["alarms"]["odd"]["rate"], 2.5);
    let faults = rows(line, &files);
    assert_eq!([of(&faults, "twin sa0", "alarm"), of(&faults, "not_a sa1", "alarm")], ["differ", "odd"]);
    let groups = rows(&format!("{line} --group-by cell"), &files);
    let inverters = groups.iter().find(|row| row["group"] == "NOT").unwrap();
    assert_eq!(["rate_total", "rate_single_point", "alarm_shares"].map(|own| &inverters[own]), ["5.0", "3.0", "odd=1"]);
}

pub fn a_sites_rate_is_divided_among_its_listed_faults() {
    let files = [("n.bench", GUARDED), ("f.csv", "site,fault\ny,sa0\ny,sa1\nz,sa0\n")];
    let all = summary("campaign n.bench --cycles 64 --alarm differ --faults f.csv", &files);
    assert_eq!(numbers(&all, ["rate_total", "rate_single_point", "diagnostic_coverage"]), [2.0, 1.0, 0.5]);
}

pub fn a_sample_of_stuck_faults_holds_the_metric_of_all() {
    let files = [("n.bench", GUARDED), ("r.csv", "gate,rate\n*,1\nz,5\n")];
    let all =
        summary("campaign n.bench --cycles 64 --alarm differ --alarm odd --rates r.csv --injections 4000", &files);
    let [faults, total, lower, upper] = numbers(&all, ["faults", "rate_total", "spfm_lower", "spfm_upper"]);
    assert!((faults, total) == (4000.0, 10.0) && lower < 0.5 && 0.5 < upper && upper - lower < 0.04, "{all}");
    assert!(all["lfm_lower"].as_f64() < Some(0.8) && Some(0.8) < all["lfm_upper"].as_f64(), "{all}");
}

pub fn a_tie_holds_in_every_command() {
    let files = [
        ("n.bench", SCANNED),
        ("p.csv", "si,d\n1,0\n0,1\n0,0\n"),
        ("c.csv", "si,d,q\n1,0,0\n"),
        ("s.csv", "shift,si,d\n1,1,0\n0,0,1\n0,1,0\n0,0,0\n"),
    ];
    let epp = |line: &str| rows(line, &files).into_iter().find(|row| row["gate"] == "in").unwrap()["epp"].clone();
    assert_eq!(["", " --cycles 2"].map(|more| epp(&format!("predict n.bench --tie shift=0{more}"))), ["0.0"; 2]);
    assert_eq!(epp("predict n.bench --tie sh*=1 --patterns c.csv --fault-model flip"), "1.0");
    assert_eq!(of(&rows("coverage n.bench --tie shift=0", &files), "in sa0", "class"), "undetected");
    let campaign = |more: &str| rows(&format!("campaign n.bench {more}"), &files);
    assert_eq!(
        of(&campaign("--patterns p.csv --tie shift=1"), "in sa0", "class,first_error"),
        "dangerous-undetected,1"
    );
    assert_eq!(of(&campaign("--patterns s.csv --tie shift=0 --start 1 --prove"), "in sa0", "class"), "safe");
    for (line, status, message) in [
        ("campaign n.bench --patterns s.csv --tie shift=0", 1, "contradict the tie shift=0, with a 1 in cycle 0"),
        ("predict n.bench --patterns s.csv --tie shift=1", 1, "with a 0 in pattern 1"),
        ("campaign n.bench --cycles 5 --tie shfit=0", 1, "did you mean `shift`? If not, give another with --tie"),
        ("campaign n.bench --cycles 5 --tie kept=0", 1, "`kept` is no input"),
        ("campaign n.bench --cycles 5 --tie shift=2", 2, "tied to 0 or to 1"),
        ("campaign n.bench --cycles 5 --tie shift=0 --tie s*=1", 2, "`shift` is tied to both values"),
        ("campaign n.bench --cycles 5 --tie shift=0 --reset shift=1", 2, "also named as a reset"),
        ("predict n.bench --patterns p.csv --patterns p.csv --tie shift=0", 2, "only a campaign takes several"),
    ] {
        errprop(line, &files).assert_fails(status, message);
    }
}

pub fn a_bus_is_tied_to_a_number_and_a_second_clock_to_a_level() {
    let text =
        "module m(input clk, tck, d, input [2:0] mode, output y); reg q = 0, t = 0; always @(posedge clk) q <= d;
        always @(posedge tck) t <= d; wire on, both; and (on, mode[2], ~mode[0], q); or (y, on, t); endmodule";
    let class = |ties: &str, fault| {
        of(&rows(&format!("campaign m.v --cycles 40 --prove {ties}"), &[("m.v", text)]), fault, "class")
    };
    assert_eq!(
        ["6", "3'b100", "0x3", "0"].map(|value| class(&format!("--tie mode={value}"), "q sa1") == "safe"),
        [false, false, true, true]
    );
    assert_eq!(["--tie mode=0", "--tie tck=0"].map(|ties| class(ties, "t sa0")), ["dangerous-undetected", "safe"]);
    errprop("campaign m.v --cycles 9 --tie mode=1", &[("m.v", text)]).assert_fails(2, "3 binary digits");
    errprop("campaign m.v --cycles 9 --tie *ck=0 --tie clk=0", &[("m.v", text)]).assert_fails(2, "is the clock");
}

pub fn a_fault_has_its_worst_class_over_the_tests() {
    let text = "INPUT(a)\nINPUT(show)\nINPUT(check)\nOUTPUT(y)\nOUTPUT(err)\n\
        m = BUF(a)\ny = AND(m, show)\nwrong = XOR(m, a)\nerr = AND(wrong, check)\nkept = DFF(m)\n";
    let tests =
        [("idle", "0,0,0\n1,0,0\n1,0,0\n"), ("checked", "1,0,1\n"), ("both", "0,1,1\n0,0,0\n"), ("bare", "0,1,0\n")];
    let tests = tests.map(|(name, rows)| (name, format!("a,show,check\n{rows}")));
    let files = Vec::from_iter(tests.iter().map(|(name, text)| (*name, &**text)).chain([("n.bench", text)]));
    let found = |tests: &str, fault: &str| {
        let found = of(&rows(&format!("campaign n.bench --alarm err --only m {tests}"), &files), fault, "class,test");
        format!("{} {}", found.split(',').next().unwrap(), found.rsplit(['/', ',']).next().unwrap())
    };
    assert_eq!(found("--patterns idle --patterns checked", "m sa0"), "alarm-only checked");
    assert_eq!(found("--patterns checked --patterns both --patterns idle", "m sa1"), "dangerous-detected both");
    assert_eq!(found("--patterns both --patterns bare", "m sa1"), "dangerous-undetected bare");
    let upsets = rows(
        "campaign n.bench --alarm err --only m --patterns checked --patterns idle --fault-model flip --injections all",
        &files,
    );
    assert_eq!(Vec::from_iter(upsets.iter().map(|row| &row["class"])), ["alarm-only", "unobserved", "latent"]);
}

pub fn waivers_close_faults_but_no_dangerous_one() {
    let waive = |list: &str| {
        let line = "campaign n.bench --cycles 40 --tie shift=0 --sites gates,pins --waive w.csv --format csv";
        errprop(line, &[("n.bench", SCANNED), ("w.csv", list)])
    };
    let clean = waive("site,fault,reason\nin,*,\"scan, not used\"\nshifte?,sa0,scan\n").success();
    let found = records(&clean, b',');
    assert_eq!(of(&found, "in sa1", "class,reason"), "waived,scan, not used");
    let classes = ["shifted sa0", "shift->shifted sa0", "shifted sa1", "holds sa1"].map(|own| of(&found, own, "class"));
    assert_eq!(classes, ["waived", "waived", "dangerous-undetected", "unobserved"]);
    let saved =
        "\u{feff}Waivers;;\r\n;;\r\nReason;Site;Fault\r\nscan, not used; in ;*\r\n;;\r\nscan;shifte?;Stuck-at-0\r\n";
    assert_eq!(waive(saved).success(), clean);
    for (row, message) in [
        ("shifted,*,scan", "w.csv:3:1: `shifted` sa1 cannot be waived: it shows in cycle"),
        ("holds,sa1,", "w.csv:3:10: expected the reason for this waiver"),
        (
            "hodls,sa1,scan",
            "w.csv:3:1: the waiver of `hodls` sa1 matches no fault of this campaign; did you mean `holds`?",
        ),
        ("holds,flip,scan", "w.csv:3:1: the waiver of `holds` flip matches no fault"),
        ("q,sa0,scan", "w.csv:3:1: the waiver of `q` sa0 matches no fault"),
        ("holds,open,scan", "w.csv:3:7: expected the fault sa0, sa1 or flip"),
    ] {
        waive(&format!("site,fault,reason\nin,*,scan\n{row}\n")).assert_fails(1, message);
    }
    waive("site,fault\nin,sa0\n").assert_fails(1, "no column `reason`");
}

pub fn a_proof_does_not_rest_on_what_the_test_happened_to_do() {
    let class = |text: &str, flags: &str, fault: &str| {
        let files = [
            ("m.v", text),
            ("p.csv", "rst,load,d\n1,0,0\n0,1,1\n0,0,0\n0,0,0\n"),
            ("q.csv", "rst,load,d\n1,0,0\n0,0,0\n0,0,0\n0,0,0\n"),
        ];
        of(&rows(&format!("campaign m.v --prove {flags}"), &files), fault, "class")
    };
    // The counters are equal only while their clocks' edges coincide.
    let counters = |clock: &str| {
        format!(
            "module m(input clk, clk2, output y); reg p = 0, q = 0; always @(posedge clk) p <= ~p;
            always @(posedge {clock}) q <= ~q; xor (y, p, q); endmodule"
        )
    };
    assert_eq!(["clk", "clk2"].map(|clock| class(&counters(clock), "--cycles 9", "y sa0")), ["safe", "unobserved"]);
    // A set-up before the start may have loaded the mode, which the tie then keeps.
    let mode = "module m(input clk, rst, load, d, output y); reg on; wire set, next, g;
        or (set, on, load); and (next, ~rst, set); always @(posedge clk) on <= next; buf (g, d); and (y, on, g); endmodule";
    let after = |tests: &str| class(mode, &format!("--tie load=0 --start 2 {tests}"), "g sa0");
    assert_eq!(
        ["--patterns q.csv", "--patterns p.csv", "--patterns q.csv --patterns p.csv"].map(after),
        ["safe", "unobserved", "unobserved"]
    );
    // The reset may come again, and nothing but the reset tells what `on` is at first.
    let kept = "module m(input clk, rst, d, output reg on); wire runs, set, next;
        not (runs, rst); or (set, on, d); and (next, runs, set); always @(posedge clk) on <= next; endmodule";
    assert_eq!(class(kept, "--cycles 9", "runs sa1"), "unobserved");
    assert_ne!(class(mode, "--cycles 9 --tie load=0 --tie rst=0 --tie d=1", "g sa0"), "safe");
    errprop("campaign circuits/c17.bench --cycles 5 --budget 9", &[]).assert_fails(2, "--budget needs --prove");
}

pub fn sites_fail_together_in_bursts_and_one_after_another() {
    let list = "site,fault,cycle,site_cycles\nq[0] q[3],flip,2,\nq[0] p,sa1,3,\nq[1] q[2] p,flip,2,\n";
    let found =
        |list: &str| rows("campaign h.v --cycles 9 --alarm alarm --faults f.csv", &[("h.v", HELD), ("f.csv", list)]);
    let verdicts =
        |rows: Vec<Record>| Vec::from_iter(rows.iter().map(|row| format!("{} {}", row["class"], row["first_alarm"])));
    assert_eq!(verdicts(found(list)), ["dangerous-undetected ", "dangerous-undetected ", "dangerous-detected 2"]);
    assert_eq!(verdicts(found(&format!("{list}q[0] q[3],flip,2,5 2\n")))[2..], ["dangerous-detected 2"; 2]);

    let (flips, files) = ("campaign h.v --cycles 9 --alarm alarm --fault-model flip", [("h.v", HELD)]);
    let bursts = rows(&format!("{flips} --burst 3 --injections all"), &files);
    assert_eq!((bursts.len(), &*bursts[0]["site"], &*bursts[9]["site"]), (18, "q[0] q[1] q[2]", "q[1] q[2] q[3]"));
    assert_eq!(
        numbers(&summary(&format!("{flips} --burst 2"), &files), ["rate_total", "diagnostic_coverage"]),
        [4.0, 0.0]
    );

    // The alarm stays silent just if both upsets come in one cycle, which is one run in nine.
    let printed = errprop(&format!("{flips} --upsets 2 --only q --injections 900 --format csv"), &files).success();
    let runs = records(&printed, b',');
    let is_silent = |row: &&Record| row["site_cycles"].is_empty() && row["site"].contains(' ');
    assert!(runs.iter().all(|row| is_silent(&row) == row["first_alarm"].is_empty()));
    assert!((50..110).contains(&runs.iter().filter(is_silent).count()));
    assert_eq!(found(&printed), runs);

    for (flags, status, message) in [
        ("--burst 5", 1, "wider than every register and word that can fail; the widest has 4; lower --burst"),
        ("--burst 2 --only q[0] --only q[2]", 1, "needs so many neighbouring bits"),
        ("--burst 0", 2, "--burst"),
        ("--upsets 2 --injections all", 2, "--injections"),
    ] {
        errprop(&format!("{flips} {flags}"), &files).assert_fails(status, message);
    }
    for (row, message) in [
        ("q[0] q[0],flip,2,", "`q[0]` twice"),
        ("q[0] r,flip,2,", "no gate `r`"),
        ("q[0] p,flip,2,2", "one cycle for each site"),
    ] {
        let list = format!("site,fault,cycle,site_cycles\n{row}\n");
        errprop("campaign h.v --cycles 9 --faults f.csv", &[("h.v", HELD), ("f.csv", &list)]).assert_fails(1, message);
    }
}

pub fn a_ram_masks_one_flip_detects_two_and_is_corrupted_by_three() {
    let line = format!("campaign {RAM} --result data~when~valid --fault-model flip --sites memories");
    let outcomes =
        |flags: &str| numbers(&summary(&format!("{line} {flags}"), &[]), ["masked", "detected", "corrupted"]);
    let [one, two, three] = [1, 2, 3].map(|bits| outcomes(&format!("--injections all --burst {bits}")));
    assert!(one[0] > 0.0 && one[1..] == [0.0; 2], "{one:?}");
    assert!(two[1] > 0.0 && two[2] == 0.0 && three[2] > 0.0, "{two:?} {three:?}");
    // A word has 12 bursts of two and 11 of three, and none that is read goes unnoticed.
    assert_eq!(three[1] + three[2], two[1] / 12.0 * 11.0);
    assert_eq!(outcomes("--injections all --burst 3 --group-by word"), three);
    let accumulated = outcomes("--upsets 2 --injections 3000");
    assert!(accumulated[1] > 0.0 && accumulated[1] < 200.0 && accumulated[2] == 0.0, "{accumulated:?}");
}

pub fn a_rams_safety_case_is_the_same_in_shards_and_on_any_threads() {
    let files = [("w.csv", "site,fault,reason\nram[3],*,a spare word\nram[*][0],sa0,the parity\n")];
    let line = format!(
        "campaign {RAM} --alarm corrected --result data~when~valid --sites gates,flip-flops,memories --prove --waive w.csv"
    );
    let (plain, folder) = (rows(&line, &files), Folder::new());
    assert_eq!(
        of(&plain, "injector/mask[4] sa0", "class,reason"),
        "safe,proved: the site has this value in every reachable state"
    );
    assert_eq!(of(&plain, "injector/mask[4] sa1", "class,alarm"), "alarm-only,corrected");
    assert_eq!(
        [of(&plain, "ram[3][7] sa1", "reason"), of(&plain, "ram[9][0] sa0", "reason")],
        ["a spare word", "the parity"]
    );
    assert!(plain.iter().any(|row| row["alarm"] == "uncorrectable"));
    for threads in [1, 3] {
        assert_eq!(rows(&format!("{line} --threads {threads} --checkpoint {}", folder.path("kept")), &files), plain);
    }
}
