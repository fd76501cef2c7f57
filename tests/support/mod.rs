//! Runs the built command, and reads what it prints.

#![allow(dead_code, reason = "each test target uses its own share")]

use std::collections::HashMap;
use std::io::Write;
use std::path::PathBuf;
use std::process::{Command, Stdio};

pub type Record = HashMap<String, String>;

pub struct Outcome {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

pub fn command() -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_errprop"));
    command.current_dir(env!("CARGO_MANIFEST_DIR"));
    command
}

pub fn run_with_input(arguments: &[&str], input: &[u8]) -> Outcome {
    let mut child =
        command().args(arguments).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    // A command that refuses its flags does not read its input.
    _ = child.stdin.take().unwrap().write_all(input);
    let output = child.wait_with_output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    Outcome {
        status: output.status.code().expect("killed by a signal"),
        stdout: text(output.stdout),
        stderr: text(output.stderr),
    }
}

pub fn run(arguments: &[&str]) -> Outcome {
    run_with_input(arguments, b"")
}

impl Outcome {
    #[track_caller]
    pub fn success(self) -> String {
        assert_eq!(self.status, 0, "{}", self.stderr);
        self.stdout
    }

    #[track_caller]
    pub fn assert_fails(&self, status: i32, message: &str) {
        assert!(self.status == status && self.stderr.contains(message), "status {}: {}", self.status, self.stderr);
        assert_eq!(self.stdout, "");
    }
}

pub fn records(text: &str, delimiter: u8) -> Vec<Record> {
    let mut reader = csv::ReaderBuilder::new().delimiter(delimiter).from_reader(text.as_bytes());
    let header = reader.headers().unwrap().clone();
    reader
        .records()
        .map(|row| header.iter().map(String::from).zip(row.unwrap().iter().map(String::from)).collect())
        .collect()
}

#[track_caller]
pub fn csv(arguments: &[&str]) -> Vec<Record> {
    records(&run(&[arguments, &["--format", "csv"]].concat()).success(), b',')
}

#[track_caller]
pub fn number(record: &Record, column: &str) -> f64 {
    record[column].parse().unwrap()
}

/// A path below `ERRPROP_DATA`, the folder of public data and reference values.
pub fn shared(path: &str) -> String {
    let folder = PathBuf::from(std::env::var_os("ERRPROP_DATA").expect("ERRPROP_DATA is not set"));
    std::path::absolute(folder.join(path)).unwrap().to_str().unwrap().to_owned()
}

pub fn shared_table(path: &str) -> Vec<Record> {
    records(&std::fs::read_to_string(shared(path)).unwrap(), b'\t')
}
