//! Tests that need the public data or another program. Without it they are skipped, and say so; in CI they fail.

#![allow(dead_code, unused_imports, unused_macros, reason = "each test target uses its own share")]

use std::process::Command;

use libtest_mimic::{Arguments, Trial};

pub const DATA: &str = "ERRPROP_DATA";

pub fn trial(name: impl Into<String>, test: impl FnOnce() + Send + 'static) -> Trial {
    Trial::test(name, || {
        test();
        Ok(())
    })
}

/// A trial for each function, under its name.
macro_rules! trials {
    ($($test:path),* $(,)?) => { vec![$(crate::trials::trial(stringify!($test), $test)),*] };
}
pub(crate) use trials;

/// `needs` are programs, or [`DATA`].
pub fn needing(needs: &[&str], trials: Vec<Trial>) -> Vec<Trial> {
    let is_missing = |need: &&str| match *need {
        DATA => std::env::var_os(DATA).is_none(),
        program => Command::new(program).arg("-h").output().is_err(),
    };
    let missing: Vec<&str> = needs.iter().copied().filter(is_missing).collect();
    let skip = !missing.is_empty() && std::env::var_os("CI").is_none();
    if skip {
        trials.iter().for_each(|trial| eprintln!("skipping {}: it needs {}", trial.name(), missing.join(", ")));
    }
    trials.into_iter().map(|trial| trial.with_ignored_flag(skip)).collect()
}

pub fn run(groups: impl IntoIterator<Item = Vec<Trial>>) -> ! {
    libtest_mimic::run(&Arguments::from_args(), groups.into_iter().flatten().collect()).exit()
}
