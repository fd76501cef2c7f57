//! `errprop tree`, through the command.

mod commands;
mod readers;
mod reference;
mod scram;
#[path = "../support/mod.rs"]
mod support;
#[path = "../support/trials.rs"]
mod trials;

use trials::{DATA, needing, trials};

#[track_caller]
fn assert_close(found: f64, wanted: f64, tolerance: f64, what: &str) {
    assert!(found == wanted || (found - wanted).abs() <= tolerance * wanted.abs(), "{what}: {found}, not {wanted}");
}

fn main() {
    let own = trials![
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
    ];
    trials::run([
        own,
        needing(&["cc", "rustc", "python3"], trials![commands::generated_code_runs]),
        needing(&[DATA], trials![reference::expressions, reference::aralia]),
        needing(&[DATA, "scram"], trials![scram::small_trees_agree, scram::laws_agree]),
    ])
}
