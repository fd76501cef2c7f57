//! Fail lists, go/no-go, testers that stop, and open inputs.

use errprop::{Log, LogOptions, Netlist, read_log, read_tests};

use crate::ALU;
use crate::commands::{diagnose, inject, ranking};

pub fn all() -> Vec<libtest_mimic::Trial> {
    crate::trials::trials![
        lists_read_as_tables,
        open_inputs_read_in_every_form,
        an_open_input_excuses_what_it_reaches,
        mistakes_in_lists_have_their_place,
        the_command_takes_a_testers_files,
        patterns_go_by_their_own_numbers,
        a_log_that_counts_otherwise_is_refused,
        columns_that_change_a_row_are_honoured,
        columns_that_change_a_row_are_else_refused,
        each_die_has_its_own_log,
        a_row_of_millions_of_cells_is_refused,
        headings_may_differ_in_case_and_hold_buses,
    ]
}

fn netlist() -> Netlist {
    errprop::parse("n.bench", "INPUT(a)\nINPUT(b)\nOUTPUT(y)\nOUTPUT(z)\ny = AND(a, b)\nz = NOT(b)").unwrap()
}

fn read(log: &str, patterns: &str, last_pattern: Option<usize>) -> errprop::Result<Log> {
    let tests = (!patterns.is_empty()).then(|| read_tests("p", patterns, &netlist(), None)).transpose()?;
    let mut options = LogOptions::default();
    options.last_pattern = last_pattern.map(|last| last as u64);
    options.parse("log", log, &netlist(), tests.as_ref())
}

const PATTERNS: &str = "00\n01\n11\n";

fn lists_read_as_tables() {
    for (log, patterns, last, table) in [
        ("pattern,output\n1,z\n2,y\n2,z\n", PATTERNS, None, "a,b,y,z\n0,0,p,p\n0,1,p,f\n1,1,f,f\n"),
        ("Lot 7\n\nOutput;Pattern;expected\nz;1;0\n", PATTERNS, None, "a,b,y,z\n0,0,p,p\n0,1,p,f\n1,1,p,p\n"),
        ("pattern,output\n", PATTERNS, Some(0), "a,b,y,z\n0,0,p,p\n"),
        ("pattern,output\n1,z\n", PATTERNS, Some(1), "a,b,y,z\n0,0,p,p\n0,1,x,f\n"),
        ("pattern,output\n0,z\n", "", Some(1), "y,z\np,f\np,p\n"),
        ("y,z\n0,1\n0,0\n1,1\n", PATTERNS, None, "a,b,y,z\n0,0,0,1\n0,1,0,0\n1,1,1,1\n"),
        ("a,b,y,z\n0,0,0,1\n1,1,1,1\n", "", Some(0), "a,b,y,z\n0,0,0,1\n"),
    ] {
        assert_eq!(read(log, patterns, last).unwrap(), read_log("log", table, &netlist()).unwrap(), "{log}");
    }
    let verdicts = read("pattern,result\n2,FAIL\n0,pass\n", PATTERNS, None).unwrap();
    assert!(verdicts.columns().eq(["a", "b", "result"]));
    assert!(verdicts.rows().map(|row| row[2]).eq([Some(false), None, Some(true)]));
}

fn open_inputs_read_in_every_form() {
    let table = read_log("log", "a,b,y,z\n0,x,p,p\nx,1,p,f\n", &netlist()).unwrap();
    for patterns in [
        "0x\nX1\n",
        "2'b0x\n1'bx 1'b1\n",
        "b,a\nx,0\n1,x\n",
        "* Primary inputs :\n a b\n* Tests:\n 1: 0x 0x\n 2: x1 x0\n",
    ] {
        let number = if patterns.starts_with('*') { 2 } else { 1 };
        assert_eq!(read(&format!("pattern,output\n{number},z\n"), patterns, None).unwrap(), table, "{patterns}");
    }
}

fn an_open_input_excuses_what_it_reaches() {
    let netlist = netlist();
    let failures = |row: &str| {
        let log = read_log("log", format!("a,b,y,z\n{row}\n"), &netlist).unwrap();
        let diagnosis = errprop::diagnose(&netlist, &log, &Default::default()).unwrap();
        (diagnosis.rows().len() > 0, diagnosis.warnings().len())
    };
    assert_eq!(["x,1,0,0", "x,1,1,0", "x,1,f,p"].map(failures), [(false, 0), (false, 0), (false, 1)]);
    assert_eq!(["x,1,0,1", "x,0,1,1"].map(failures), [(true, 0), (true, 0)]);
}

fn mistakes_in_lists_have_their_place() {
    for (log, patterns, last, message) in [
        ("pattern,output\n3,y\n", PATTERNS, None, "log:2:1: pattern 3 is past the end: p has 3, counted from 0"),
        ("pattern,output\n-1,y\n", PATTERNS, None, "log:2:1: expected a pattern's number"),
        ("pattern,output\n1,zz\n", PATTERNS, None, "log:2:3: n has no input or output `zz`; did you mean `z`?"),
        ("pattern,output\n1,a\n", PATTERNS, None, "log:2:3: `a` is an input of n"),
        ("pattern,output\n2,y\n", PATTERNS, Some(1), "log:2:1: pattern 2 fails after the last one, 1"),
        ("pattern,output\n2,y\n", PATTERNS, Some(3), "the last pattern, 3, is past the end"),
        ("pattern,output\n2,y\n", "", None, "log:1:1: a fail list does not say which patterns were run"),
        ("pattern,result\n0,1\n", PATTERNS, None, "log:2:3: expected pass or fail"),
        ("pattern,result\n0,pass\n0,fail\n", PATTERNS, None, "log:3:3: pattern 0 both passes and fails"),
        ("y,z\npass,fail\n", PATTERNS, None, "log has 1 tests, and p has 3"),
        ("a,b,y,z\n0,0,0,1\n", PATTERNS, None, "log has the inputs itself"),
    ] {
        let error = read(log, patterns, last).unwrap_err().to_string();
        assert!(error.starts_with(message), "{log}\n{error}");
    }
}

fn the_command_takes_a_testers_files() {
    let (table, folder) = (inject(ALU, "--fault g0_n=1 --pass-fail"), tempfile::tempdir().unwrap());
    let rows: Vec<Vec<&str>> = table.lines().map(|line| line.split(',').collect()).collect();
    let (mut patterns, mut list, mut verdicts) =
        (String::new(), "pattern,output\n".to_owned(), "pattern,result\n".to_owned());
    for (test, row) in rows[1..].iter().enumerate() {
        patterns += &(row[..14].concat() + "\n");
        list.extend((0..row.len()).filter(|&at| row[at] == "fail").map(|at| format!("{test},{}\n", rows[0][at])));
        verdicts += &format!("{test},{}\n", if row.contains(&"fail") { "fail" } else { "pass" });
    }
    let file = folder.path().join("patterns.txt");
    std::fs::write(&file, patterns).unwrap();
    let flags = format!("--patterns {}", file.display());
    let is_first = |log: &str, more: &str| {
        ranking(log, &format!("{flags} {more}")).iter().any(|row| row["rank"] == "1" && row["candidate"] == "g0_n")
    };
    assert_eq!(ranking(&list, &flags), ranking(&table, ""));
    assert!(is_first(&verdicts, "") && !ranking(&verdicts, &format!("{flags} --method bayes")).is_empty());
    diagnose(&verdicts, &format!("{flags} --method consistency")).assert_fails(1, "go/no-go");

    let cut: Vec<&str> = list.lines().take(30).collect();
    let last = format!("--last-pattern {}", cut[29].split(',').next().unwrap());
    assert!(is_first(&cut.join("\n"), &last));
    assert!(!diagnose(&cut.join("\n"), &format!("{flags} {last}")).success().contains("no modelled defect"));
}

fn read_with(log: &str, patterns: &str, choose: impl Fn(&mut LogOptions)) -> errprop::Result<Log> {
    let mut options = LogOptions::default();
    choose(&mut options);
    options.parse("log", log, &netlist(), Some(&read_tests("p", patterns, &netlist(), None)?))
}

fn patterns_go_by_their_own_numbers() {
    let wanted = read("pattern,output\n1,z\n2,y\n", PATTERNS, None).unwrap();
    for patterns in ["30: 00\n7: 01\n12: 11\n", "Pattern,a,b\n30,0,0\n7,0,1\n12,1,1\n"] {
        assert_eq!(read("pattern,output\n7,z\n12,y\n", patterns, None).unwrap(), wanted);
        assert_eq!(read("pattern,y,z\n12,f,p\n30,p,p\n7,p,f\n", patterns, None).unwrap(), wanted);
        assert_eq!(read("pattern,output\n", patterns, Some(7)).unwrap().rows().len(), 2);
        let error = read("pattern,output\n8,z\n", patterns, None).unwrap_err();
        assert_eq!(error.message(), "pattern 8 is not in p, whose 3 have numbers from 7 to 30");
    }
    for patterns in [PATTERNS, "1: 00\n1: 01\n2: 11\n"] {
        let log = read_with("pattern,output\n101,z\n102,y\n", patterns, |options| options.first_pattern = Some(100));
        assert_eq!(log.unwrap(), wanted);
    }
    assert!(read("pattern,output\n1,z\n", "1: 00\n1: 01\n", None).unwrap_err().message().contains("several patterns"));
    assert!(read("pattern,output\n3,z\n", PATTERNS, None).unwrap_err().message().contains("counted from 1"));
}

fn a_log_that_counts_otherwise_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    for faults in ["--fault g0_n=1", "--fault g0_n=bridge-or:half3", "--fault g0_n=1 --fault half3=0 --noise 0.002"] {
        let table = inject(ALU, &format!("{faults} --pass-fail --vectors 100"));
        let rows: Vec<Vec<&str>> = table.lines().map(|line| line.split(',').collect()).collect();
        // The first and the last pattern pass, so that no number is out of range.
        let passing = rows[1..].iter().find(|row| !row.contains(&"fail")).unwrap();
        let tests: Vec<&Vec<&str>> = [passing].into_iter().chain(&rows[1..]).chain([passing]).collect();
        let list = |first: usize| {
            let bits = tests.iter().zip(first..).flat_map(|(row, test)| {
                let failed = row.iter().zip(&rows[0]).filter(|(cell, _)| **cell == "fail");
                failed.map(move |(_, output)| format!("{test},{output}\n"))
            });
            format!("pattern,output\n{}", String::from_iter(bits))
        };
        let write = |name: &str, label: &dyn Fn(usize) -> String| {
            let lines = tests.iter().enumerate().map(|(at, row)| label(at) + &row[..14].concat() + "\n");
            std::fs::write(folder.path().join(name), String::from_iter(lines)).unwrap();
            format!("--patterns {}", folder.path().join(name).display())
        };
        let (plain, numbered) = (write("p.txt", &|_| String::new()), write("p.test", &|at| format!("{}: ", at + 1)));
        let wanted = ranking(&list(0), &plain);
        assert_eq!(ranking(&list(1), &numbered), wanted);
        assert_eq!(ranking(&list(1), &format!("{plain} --first-pattern 1")), wanted);
        diagnose(&list(1), &plain).assert_fails(1, "counted from 1; use --first-pattern 1");
        diagnose(&list(1), &format!("{plain} --method ochiai")).assert_fails(1, "counted from 1");
        diagnose(&list(0), &numbered).assert_fails(1, "counted from 0; use --first-pattern 0");
    }
}

fn columns_that_change_a_row_are_honoured() {
    let wanted = read("pattern,output\n1,z\n2,y\n", PATTERNS, None).unwrap();
    for log in [
        "pattern,output,Result\n1,z,FAIL\n2,y,fail\n0,y,pass\n",
        "pattern,pin,expected,got\n1,z,L,H\n2,y,1,0\n0,z,H,H\n",
        "Pattern no.,pin,Actual value\n1,z,1\n2,y,0\n0,z,1\n",
        "pattern,chain,cell,status\n1,c1,z,F\n2,c1,y,F\n2,c1,z,P\n",
        "die,pattern,output,channel,time,note\nA,1,Z,4,0.5,weak\nA,2,Y,9,0.7,\n",
    ] {
        assert_eq!(read(log, PATTERNS, None).unwrap(), wanted, "{log}");
    }
    // A record of every bit says nothing of a pattern that it lacks.
    let record = read("pattern,output,result\n0,y,p\n0,z,p\n1,y,x\n1,z,f\n", PATTERNS, None).unwrap();
    assert_eq!(record, read("a,b,y,z\n0,0,p,p\n0,1,x,f\n1,1,x,x\n", "", None).unwrap());
}

fn columns_that_change_a_row_are_else_refused() {
    for (log, message) in [
        ("pattern,output,result\n1,z,1\n", "log:2:5: expected pass, fail or x"),
        ("pattern,output,result\n1,z,pass\n1,z,fail\n", "log:3:3: `z` has two results in pattern 1"),
        ("pattern,output,expected,got,result\n1,z,0,0,fail\n", "log:2:9: `fail` contradicts"),
        ("pattern,output,expected\n0,y,1\n", "log:2:5: the log expects 1, where n puts out 0"),
        ("pattern,output,expected\n1,z,1\n", "log:2:5: the log fits the patterns only if it is counted from 1"),
        ("pattern,chain,cell\n1,c1,3\n", "log:2:6: `3` is a place in a scan chain"),
        ("pattern,output,offset\n1,z,3\n", "log:2:5: `3` is a place in a scan chain"),
        ("pattern,output,run\n1,z,a\n1,y,a\n1,z,b\n", "log:1:16: the column `run` may change what a row means"),
        ("pattern,output,check\n1,z,pass\n2,y,fail\n", "log:1:16: the column `check` may change what a row means"),
    ] {
        let error = read(log, PATTERNS, None).unwrap_err().to_string();
        assert!(error.starts_with(message), "{log}\n{error}");
    }
}

fn each_die_has_its_own_log() {
    let log = "Wafer,Chip ID,pattern,output\n3,7,1,z\n4,7,2,y\n";
    assert!(read(log, PATTERNS, None).unwrap_err().message().ends_with("own diagnosis: `3/7`, `4/7`"));
    let of = |die: &str| read_with(log, PATTERNS, |options| options.die = Some(die.into()));
    assert_eq!(of("4/7").unwrap(), read("pattern,output\n2,y\n", PATTERNS, None).unwrap());
    assert!(of("5/7").is_err() && read("dut,pattern,result\n1,0,pass\n2,1,fail\n", PATTERNS, None).is_err());
}

fn headings_may_differ_in_case_and_hold_buses() {
    let text = "module m(input [1:0] D, input T, output [1:0] Q, output e, E); \
                assign Q = ~D; assign e = T & D[0]; assign E = T | D[0]; endmodule";
    let netlist = errprop::parse("m.v", text).unwrap();
    let read = |log: &str| read_log("log", log, &netlist).unwrap();
    let wanted = read("D[1],D[0],T,Q[1],Q[0],e,E\n1,0,1,0,1,0,1\n0,1,0,x,1,0,1\n");
    assert_eq!(read("d[1],d[0],t,q[1],q[0],e,E\n1,0,1,0,1,0,1\n0,1,0,x,1,0,1\n"), wanted);
    assert_eq!(read("t,d,T,q[0:1],e,E\n5,2'd2,1'b1,10,0,1\n6,2'h1,1'b0,2'b1x,0,1\n"), wanted);
}

fn a_row_of_millions_of_cells_is_refused() {
    for cell in [",", "1;", "0 "] {
        let text = format!("a,b\n{}\n", cell.repeat(2_200_000));
        let patterns = errprop::read_patterns("t", &*text, &netlist(), None).unwrap_err();
        for error in [patterns, read_log("t", &*text, &netlist()).unwrap_err()] {
            assert!(error.to_string().starts_with("t:2:1: this row has more than the 2097152 cells"), "{error}");
        }
    }
    let padded = format!("a,b{0}\n{0}\n1,0{0}\n", ",".repeat(20_000));
    assert!(errprop::read_patterns("t", padded, &netlist(), None).unwrap().vectors().eq([[true, false]]));
}
