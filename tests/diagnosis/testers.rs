//! Fail lists, go/no-go, testers that stop, and open inputs.

use errprop::{Log, Netlist, read_log, read_tester_log, read_tests};

use crate::ALU;
use crate::commands::{diagnose, inject, ranking};

pub fn all() -> Vec<libtest_mimic::Trial> {
    crate::trials::trials![
        lists_read_as_tables,
        open_inputs_read_in_every_form,
        an_open_input_excuses_what_it_reaches,
        mistakes_in_lists_have_their_place,
        the_command_takes_a_testers_files,
    ]
}

fn netlist() -> Netlist {
    errprop::parse("n.bench", "INPUT(a)\nINPUT(b)\nOUTPUT(y)\nOUTPUT(z)\ny = AND(a, b)\nz = NOT(b)").unwrap()
}

fn read(log: &str, patterns: &str, last_pattern: Option<usize>) -> errprop::Result<Log> {
    let tests = (!patterns.is_empty()).then(|| read_tests("p", patterns, &netlist(), None)).transpose()?;
    read_tester_log("log", log, &netlist(), tests.as_ref(), last_pattern)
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
    for patterns in ["0x\nX1\n", "b,a\nx,0\n1,x\n", "* Primary inputs :\n a b\n* Tests:\n 1: 0x 0x\n 2: x1 x0\n"] {
        assert_eq!(read("pattern,output\n1,z\n", patterns, None).unwrap(), table, "{patterns}");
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
