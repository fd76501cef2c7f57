//! `coverage` and `campaign`, as commands.

mod commands;
mod fpgas;
mod outcomes;
mod patterns;
mod proofs;
mod reference;
mod safety;
mod shifting;
#[path = "../support/mod.rs"]
mod support;
mod systems;
#[path = "../support/trials.rs"]
mod trials;

use trials::{DATA, needing, trial, trials};

fn main() {
    let own = trials![
        commands::top_ups_read_back_in_every_format,
        commands::a_top_up_replaces_no_input_and_no_result,
        commands::a_stuck_clock_gate_is_left_to_the_campaign,
        commands::an_alarm_counts_only_in_time,
        commands::a_list_reads_as_spreadsheets_save_it,
        commands::mistakes_in_a_list_name_their_line,
        commands::flags_that_contradict_each_other_are_refused,
        commands::no_fault_is_followed_across_a_pause,
        commands::threads_and_instruction_sets_change_no_byte,
        proofs::no_proof_is_false_and_plain_designs_lack_none,
        safety::rates_metrics_and_alarms_add_up,
        safety::a_sites_rate_is_divided_among_its_listed_faults,
        safety::a_sample_of_stuck_faults_holds_the_metric_of_all,
        safety::a_tie_holds_in_every_command,
        safety::a_bus_is_tied_to_a_number_and_a_second_clock_to_a_level,
        safety::a_fault_has_its_worst_class_over_the_tests,
        safety::waivers_close_faults_but_no_dangerous_one,
        safety::a_proof_does_not_rest_on_what_the_test_happened_to_do,
        safety::sites_fail_together_in_bursts_and_one_after_another,
        patterns::a_top_up_keeps_to_resets_and_held_inputs,
        patterns::a_top_up_can_start_with_the_random_patterns,
        patterns::a_constant_at_x_neither_detects_nor_proves,
        patterns::a_functional_run_is_left_to_the_campaign,
        patterns::state_that_is_not_observed_proves_no_redundancy,
        patterns::predict_counts_only_the_bits_that_stil_compares,
    ];
    let iscas = reference::ISCAS85.map(|name| trial(format!("{name} is settled"), move || reference::is_settled(name)));
    let families = [
        ("synth_xilinx", "distributed:RAM32M bytes:RAMB18E1 dual:RAMB18E1"),
        ("synth_ecp5", "distributed:TRELLIS_DPR16X4 bytes:DP16KD mixed:DP16KD"),
        ("synth_gowin", "distributed:RAM16SDP4 narrow:SP dual:DPX9"),
        ("synth_ice40", "bytes:SB_RAM40_4K narrow:SB_RAM40_4K"),
    ];
    // Such as `synth_xilinx -family xcup=deep:RAM mixed:RAM`, for a further run.
    let further = std::env::var("ERRPROP_RAMS").unwrap_or_default().leak();
    let families = families.into_iter().chain(further.split(',').filter_map(|own| own.split_once('='))).map(
        |(synthesis, shapes)| {
            trial(format!("the RAMs of {synthesis} agree with their RTL: {shapes}"), move || {
                fpgas::agree_with_their_rtl(synthesis, shapes)
            })
        },
    );
    trials::run([
        needing(&["yosys", "iverilog", "vvp"], families.collect()),
        needing(
            &["yosys", "iverilog", "vvp"],
            trials![
                fpgas::a_word_has_the_faults_of_its_rtl_and_other_modes_are_refused,
                outcomes::hardening_ranks_by_what_a_campaign_finds,
                outcomes::words_that_are_never_read_take_no_samples,
                outcomes::mistaken_names_and_tops_get_a_hint,
                outcomes::words_and_bits_are_chosen_by_their_names,
                outcomes::the_module_of_a_fault_has_the_same_outcome_in_icarus,
                outcomes::an_explanation_tells_when_a_word_is_read_and_keeps_names_as_text,
                outcomes::a_fault_at_a_pin_of_a_memory_is_one_at_a_buffer_there,
                outcomes::the_read_register_of_a_model_does_not_choose_the_edge,
                outcomes::an_edge_may_see_inputs_that_change_with_it,
            ],
        ),
        own,
        needing(&["iverilog", "vvp"], trials![shifting::random_scan_patterns_agree_with_icarus]),
        needing(&["yosys", "iverilog", "vvp"], trials![systems::random_designs_and_their_faults_agree_with_icarus]),
        needing(
            &["yosys"],
            trials![
                systems::all_upsets_of_a_memory_are_summed_as_if_each_were_run,
                systems::rates_are_shared_among_the_outcomes_and_shards_change_nothing,
                safety::a_ram_masks_one_flip_detects_two_and_is_corrupted_by_three,
                safety::a_rams_safety_case_is_the_same_in_shards_and_on_any_threads,
                systems::a_word_that_nothing_fills_is_unknown,
                systems::a_run_that_tells_nothing_is_refused,
                systems::faults_of_gates_have_the_verdicts_of_the_other_engine,
            ],
        ),
        needing(&[DATA], iscas.into()),
        needing(
            &[DATA],
            trials![
                reference::the_cpu_has_the_expected_verdicts,
                proofs::nine_in_ten_harmless_faults_of_benchmarks_are_proved
            ],
        ),
    ])
}
