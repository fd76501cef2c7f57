#![no_main]

use errprop::tree::{self, CutSetOptions, ProbabilityOptions, TimeOptions, UncertaintyOptions};

const BUDGET: u64 = 2000;

/// Event trees, phases and substitutions are only interpreted when a question needs them, so some are asked.
fn ask(data: &[u8]) -> errprop::Result<()> {
    let model = tree::parse("fuzz.xml", data, &Default::default())?;
    let (mut exact, mut sets) = (ProbabilityOptions::default(), CutSetOptions::default());
    let (mut drawn, mut timed) = (UncertaintyOptions::default(), TimeOptions::default());
    (exact.budget, sets.budget, drawn.budget, timed.budget) = (BUDGET, BUDGET, BUDGET, BUDGET);
    (drawn.trials, timed.step) = (8, Some(2000.0));

    let phase = tree::phases(&model).unwrap_or_default().pop();
    let sequences = tree::sequences(&model, phase.as_deref(), &exact).unwrap_or_default();
    let sequence = sequences.last().map(|row| format!("{}/{}", row.initiating_event, row.sequence));
    for top in model.tops().take(1).map(String::from).chain(sequence) {
        let top = phase.as_ref().map_or(top.clone(), |phase| format!("{top}@{phase}"));
        tree::cut_sets(&model, &top, &sets)?.ranked().take(3).for_each(drop);
        assert!(tree::probability(&model, &top, &exact)?.value() >= 0.0);
        tree::importance(&model, &top, &exact)?;
        assert!(tree::sil(&model, &top, &timed).map_or(true, |found| !(found.pfd_avg < -1e-9)));
        let found = tree::uncertainty(&model, &top, &drawn)?;
        assert!(0.0 <= found.p05 && found.p05 <= found.p95);
    }
    Ok(())
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| drop(ask(data).map_err(|error| error.to_string())));
