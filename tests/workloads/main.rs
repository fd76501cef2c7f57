//! Clocks, waveforms, and what is observed.

mod clocking;
mod commands;
mod cpu;
mod defaults;
mod hardening;
mod soft_errors;
#[path = "../support/strikes.rs"]
mod strikes;
#[path = "../support/mod.rs"]
mod support;
mod traps;
#[path = "../support/trials.rs"]
mod trials;

use trials::{DATA, needing, trials};

fn main() {
    let own = trials![
        commands::a_result_says_what_it_assumed,
        commands::a_clock_buffer_is_not_proved_harmless,
        commands::sites_are_chosen_and_grouped_by_module,
        commands::one_upset_is_followed,
        commands::mistakes_say_what_was_found_and_wanted,
        commands::an_input_that_wins_its_race_is_found,
        commands::only_a_two_state_dump_may_differ_in_its_flip_flops,
        commands::several_fault_models_share_a_table,
        commands::cut_flip_flops_are_not_checked_against_themselves,
        commands::what_is_left_out_is_told,
        hardening::a_renamed_port_and_a_lost_gain_are_told,
        defaults::an_alarm_has_a_level,
        defaults::a_tied_alarm_is_refused,
        defaults::a_strobe_is_observed_and_must_hold,
        defaults::every_site_has_the_most_specific_rate,
        defaults::one_followed_fault_says_if_unknown_state_decides,
        defaults::a_stuck_fault_counts_once,
        defaults::resets_are_found_with_their_levels,
        defaults::a_reset_is_a_coin_only_where_that_is_the_custom,
        defaults::what_depends_on_unknown_values_says_so,
        defaults::a_waveform_leaves_values_open_and_binds_from_the_start,
        defaults::an_error_that_leaves_the_cut_is_unknown,
        defaults::an_error_that_enters_a_macro_is_unknown,
        defaults::what_cannot_be_held_is_refused_with_its_size,
        soft_errors::rows_and_mistakes,
        soft_errors::harden_and_report_rank_by_it,
        hardening::a_failed_run_writes_nothing,
        hardening::ports_cells_and_macros_are_kept,
    ];
    trials::run([
        own,
        needing(&["iverilog", "yosys"], trials![soft_errors::a_mapped_design_agrees_with_icarus]),
        needing(&["yosys", "berkeley-abc"], trials![hardening::yosys_keeps_the_copies_and_abc_finds_them_equal]),
        needing(&[DATA], trials![hardening::every_trap_that_is_read_can_be_hardened]),
        needing(&["iverilog"], trials![clocking::random_designs_agree_with_icarus]),
        needing(&[DATA], trials![traps::every_row_holds, cpu::upsets_are_reproduced, cpu::a_changed_bit_is_refused]),
    ])
}
