//! The readers and writers, through the public API.
//!
//! Tests that need the public benchmarks (`ERRPROP_DATA`) or Yosys, Icarus and ABC are listed as
//! ignored where those are missing, and fail where `CI` is set.

mod dialects;
mod mistakes;
mod oracle;
mod reference;
mod tools;
mod workloads;

use std::path::{Path, PathBuf};

use libtest_mimic::{Arguments, Trial};

fn trial(name: impl Into<String>, test: impl FnOnce() + Send + 'static) -> Trial {
    Trial::test(name, || {
        test();
        Ok(())
    })
}

/// A trial for each function, under its name.
macro_rules! trials {
    ($($test:ident),* $(,)?) => { vec![$(crate::trial(stringify!($test), $test)),*] };
}
use trials;

fn needing(is_there: bool, trials: Vec<Trial>) -> impl Iterator<Item = Trial> {
    let skip = !is_there && std::env::var_os("CI").is_none();
    trials.into_iter().map(move |trial| trial.with_ignored_flag(skip))
}

fn example(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("circuits/formats").join(name)
}

fn main() {
    let mut all = dialects::all();
    all.extend(mistakes::all().into_iter().chain(workloads::all()));
    all.extend(needing(std::env::var_os("ERRPROP_DATA").is_some(), reference::all()));
    all.extend(needing(tools::are_installed(), tools::all()));
    libtest_mimic::run(&Arguments::from_args(), all).exit();
}
