//! `errprop tree`, through the command.

mod commands;
mod library;
mod readers;
mod reference;
mod risk;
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
        library::results_are_the_tables_of_the_command,
        library::simplified_trees_and_code_come_with_their_notes,
        library::the_likeliest_sets_need_no_count,
        commands::a_fault_is_a_top_event,
        commands::huge_families_are_counted_and_not_listed,
        commands::deep_and_wide_trees_need_no_stack,
        commands::simplified_trees_read_back,
        commands::flags_and_budgets_are_heeded,
        commands::importance_follows_its_definitions,
        risk::brute_force::sequences_equal_brute_force,
        risk::event_trees::a_sequence_is_a_top_for_every_question,
        risk::event_trees::phases_set_values_and_share_the_mission,
        risk::event_trees::paths_may_set_parameters,
        risk::event_trees::initiators_bring_frequencies_and_groups,
        risk::event_trees::exploding_paths_end_at_the_budget,
        risk::event_trees::cut_sets_need_no_probabilities,
        risk::event_trees::includes_work_anywhere,
        risk::mistakes::mistakes_wait_for_their_question,
        risk::substitutions::substitutions_equal_those_on_lists,
        risk::substitutions::only_substitutions_that_share_an_event_apply,
        risk::substitutions::rewritten_sets_are_not_listed,
        risk::time::a_curve_is_the_probability_at_each_mission_time,
        risk::time::averages_hold_for_early_failures_and_short_periods,
        risk::units::units_are_converted,
        risk::units::doubtful_units_are_refused,
        risk::mistakes::a_misspelt_name_takes_no_default,
        risk::mistakes::every_front_end_has_the_notes,
        commands::a_long_chain_is_counted_by_order,
        risk::time::a_plot_keeps_names_as_text,
        risk::time::averages_have_their_closed_forms,
        risk::uncertainty::deviates_follow_their_distributions,
        risk::uncertainty::a_parameter_is_drawn_once_for_all_its_users,
        risk::uncertainty::wrong_draws_are_errors,
    ];
    trials::run([
        own,
        needing(&["cc", "rustc", "python3"], trials![commands::generated_code_runs]),
        needing(&[DATA], trials![reference::expressions, reference::aralia]),
        needing(&[DATA, "scram"], trials![scram::small_trees_agree, scram::laws_agree]),
        needing(&["scram"], trials![scram::risk_models_agree]),
    ])
}
