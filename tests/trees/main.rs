//! `errprop tree`, through the command.
//!
//! Tests that need the public data (`ERRPROP_DATA`), SCRAM or a compiler are listed as ignored where
//! those are missing, and fail where `CI` is set.

mod commands;
mod readers;
mod reference;
mod scram;
#[path = "../support/mod.rs"]
mod support;

use libtest_mimic::{Arguments, Trial};

/// A trial for each function, under its name, which is ignored unless what it needs is there.
macro_rules! trials {
    ($is_there:expr => $($test:path),* $(,)?) => {{
        let skip = !$is_there && std::env::var_os("CI").is_none();
        [$(Trial::test(stringify!($test), || { $test(); Ok(()) }).with_ignored_flag(skip)),*]
    }};
}

fn is_installed(program: &str) -> bool {
    std::process::Command::new(program).arg("--version").output().is_ok()
}

#[track_caller]
fn assert_close(found: f64, wanted: f64, tolerance: f64, what: &str) {
    assert!(found == wanted || (found - wanted).abs() <= tolerance * wanted.abs(), "{what}: {found}, not {wanted}");
}

fn main() {
    let has_data = std::env::var_os("ERRPROP_DATA").is_some();
    let mut all = Vec::from(trials![true =>
        readers::connectives_and_formats_have_their_values,
        readers::mistakes_name_their_line_and_cause,
        readers::includes_stay_in_their_folder,
        readers::networks_agree_with_a_search,
        commands::a_fault_is_a_top_event,
        commands::huge_families_are_counted_and_not_listed,
        commands::deep_and_wide_trees_need_no_stack,
        commands::simplified_trees_read_back,
        commands::flags_and_budgets_are_heeded,
        commands::importance_follows_its_definitions,
    ]);
    all.extend(trials![["cc", "rustc", "python3"].into_iter().all(is_installed) => commands::generated_code_runs]);
    all.extend(trials![has_data => reference::expressions, reference::aralia]);
    all.extend(trials![has_data && is_installed("scram") => scram::small_trees_agree, scram::laws_agree]);
    libtest_mimic::run(&Arguments::from_args(), all).exit();
}
