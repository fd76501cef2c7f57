//! A file from Icarus Verilog, with its hierarchy rewritten and with each of its bytes damaged.

use std::io::{Cursor, Write};
use std::process::Command;

use super::blocks;
use crate::error::Result;
use crate::formats::{Sampling, parse};
use crate::testing::is_installed;
use crate::workload::Patterns;

const BENCH: &str = r#"module tb; reg [1:0] a; real level; integer k;
  initial begin $dumpfile("w.fst"); $dumpvars; for (k = 0; k < 4; k = k + 1) begin a = 3 - k; level = k; #5; end end
endmodule"#;

fn simulated() -> Option<Vec<u8>> {
    let folder = tempfile::tempdir().ok().filter(|_| is_installed("iverilog"))?;
    std::fs::write(folder.path().join("tb.v"), BENCH).unwrap();
    for (program, arguments) in [("iverilog", &["-o", "run", "tb.v"][..]), ("vvp", &["run", "-fst"])] {
        assert!(Command::new(program).args(arguments).current_dir(folder.path()).output().unwrap().status.success());
    }
    Some(std::fs::read(folder.path().join("w.fst")).unwrap())
}

fn read(file: Vec<u8>) -> Result<Patterns> {
    let netlist = parse("m.v", "module m(input [1:0] a, output y); assign y = ^a; endmodule").unwrap();
    Sampling::default().parse("w.fst", file, &netlist)
}

/// The same file with another hierarchy, in a block of that kind.
fn with_hierarchy(file: &[u8], kind: u8, hierarchy: &[u8]) -> Vec<u8> {
    let (mut rest, mut kept) = (file, Vec::new());
    while !rest.is_empty() {
        let block;
        (block, rest) = rest.split_at(1 + u64::from_be_bytes(rest[1..9].try_into().unwrap()) as usize);
        kept.extend(block.iter().filter(|_| ![4, 6, 7].contains(&block[0])));
    }
    let (once, mut gzip) =
        (lz4_flex::compress(hierarchy), flate2::write::GzEncoder::new(Vec::new(), Default::default()));
    gzip.write_all(hierarchy).unwrap();
    let packed = match kind {
        4 => gzip.finish().unwrap(),
        6 => once,
        _ => [&[once.len() as u8 | 0x80, (once.len() >> 7) as u8][..], &lz4_flex::compress(&once)].concat(),
    };
    let lengths = [16 + packed.len() as u64, hierarchy.len() as u64].map(u64::to_be_bytes).concat();
    [kept, vec![kind], lengths, packed].concat()
}

#[test]
fn attributes_of_every_kind_change_nothing() {
    let Some(file) = simulated() else { return };
    let expected = read(file.clone()).unwrap();
    assert_eq!(expected.len, 5);
    let kinds =
        (0..5).flat_map(|kind| (0..10).map(move |subtype| [252, kind, subtype, b'A', b'=', 0xe9, 0, 0x81, 1, 253]));
    let hierarchy = [kinds.flatten().collect(), blocks::read(&mut Cursor::new(&file)).unwrap().hierarchy].concat();
    for kind in [4, 6, 7] {
        assert!(read(with_hierarchy(&file, kind, &hierarchy)).unwrap() == expected);
    }
    let error = read(with_hierarchy(&file, 6, &[99])).unwrap_err();
    assert!(error.message().contains("unknown type 99"), "{error}");
}

#[test]
fn a_damaged_byte_gives_patterns_or_an_error_that_names_the_file() {
    let Some(file) = simulated() else { return };
    let mut refused = 0;
    for (at, flipped) in (9..file.len()).flat_map(|at| [1, 0x40, 0xff].map(|flipped| (at, flipped))) {
        let mut damaged = file.clone();
        damaged[at] ^= flipped;
        if let Err(error) = read(damaged) {
            assert!(error.to_string().contains("w.fst"), "{error}");
            refused += 1;
        }
    }
    assert!(refused > 100);
}
