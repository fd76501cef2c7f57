//! A run spares its inputs, and refuses what does not fit into its memory.
#![cfg(unix)]

use std::fs;
use std::io::Write;
use std::process::Command;

use crate::support::command;

#[test]
fn no_run_writes_over_an_input() {
    let folder = tempfile::tempdir().unwrap();
    let at = |name: &str| folder.path().join(name);
    let files = [
        ("top.v", "`include \"part.v\"\nmodule m(input a, output y); part u (y, a); endmodule"),
        ("lib/part.v", "module part(output y, input a); not (y, a); endmodule"),
    ];
    fs::create_dir(at("lib")).unwrap();
    files.iter().for_each(|(name, text)| fs::write(at(name), text).unwrap());
    std::os::unix::fs::symlink(at("top.v"), at("soft.v")).unwrap();
    fs::hard_link(at("top.v"), at("hard.v")).unwrap();
    let run = |line: &str| {
        let stdin = fs::File::open(at("top.v")).unwrap();
        command().args(line.split(' ')).current_dir(folder.path()).stdin(stdin).output().unwrap()
    };
    for line in [
        "convert top.v -I lib -o lib/part.v",
        "convert top.v -I lib -o soft.v",
        "convert soft.v -I lib -o hard.v",
        "convert - -I lib -o top.v",
        "harden top.v -I lib --target 1 --write lib/../lib/part.v",
        "info lib --format csv -o lib/part.v",
    ] {
        let outcome = run(line);
        assert!(String::from_utf8_lossy(&outcome.stderr).contains("is an input of this run"), "{line}: {outcome:?}");
        files.iter().for_each(|(name, text)| assert_eq!(fs::read_to_string(at(name)).unwrap(), *text));
    }
    // An earlier result may be replaced, though it lies among the inputs.
    (0..2).for_each(|_| assert!(run("info lib -o lib/sizes.csv").status.success()));
}

#[test]
#[cfg(target_os = "linux")]
fn what_outgrows_the_memory_is_refused() {
    let mut doubling = format!("// {}\nmodule m0(input a, output y); not (y, a); endmodule\n", "-".repeat(1 << 20));
    for level in 1..=20 {
        let inner = level - 1;
        doubling += &format!("module m{level}(input a, output y); m{inner} u (a, n), v (n, y); endmodule\n");
    }
    let negated = format!("module m(input a, output y); assign y = {}a; endmodule", "~".repeat(20_000_000));
    let declared = format!("aig 100000000 100000000 0 1 0\n2\nc\n{}", "-".repeat(1 << 20));
    for text in [doubling, negated, declared] {
        let mut file = tempfile::NamedTempFile::new().unwrap();
        file.write_all(text.as_bytes()).unwrap();
        let mut capped = Command::new("sh");
        capped.args(["-c", "ulimit -v 600000; exec \"$0\" info --threads 1 \"$1\""]);
        let outcome = capped.arg(command().get_program()).arg(file.path()).output().unwrap();
        let message = String::from_utf8_lossy(&outcome.stderr);
        assert!(outcome.status.code() == Some(1) && message.contains("GB more memory"), "{message}");
    }
}
