use proptest::prelude::*;

use crate::netlist::{Editor, generate};
use crate::testing::seeded;
use crate::workload::{Patterns, substream};
use crate::{Basis, FaultModel, PredictOptions, predict};

proptest! {
    #![proptest_config(seeded(200))]

    /// With two open flip-flops the fills are all that there are. So the ends must be those of the four known starts,
    /// whether or not the simulation with X finds that the warm-up has set the state.
    #[test]
    fn unknown_rows_span_every_initial_state(seed: u64, warm_up in 0..4_u32, is_trace: bool) {
        let known = generate::random(seed, 2, 3, 14);
        let starting_at = |values: [Option<bool>; 2]| {
            let mut editor = Editor::new(&known);
            editor.controls = (0..3).map(|position| known.control(position)).collect();
            editor.flip_flops.iter_mut().zip(values).for_each(|(flip_flop, value)| flip_flop.initial = value);
            editor.finish()
        };
        let mut patterns = Patterns::new(known.inputs());
        (0..12).for_each(|cycle| patterns.push(&[0, 1].map(|bit| substream(seed, cycle) >> bit & 1 == 1)).unwrap());
        let options = PredictOptions {
            cycles: Some(2), fault_model: FaultModel::Flip, vectors: 1024, per_output: true, method: crate::Method::Exact,
            patterns: is_trace.then_some(patterns), warm_up, ..Default::default()
        };
        let epps = |values| Vec::from_iter(predict(&starting_at(values), &options).unwrap().rows().map(|row| row.epp));
        let all = [[false, false], [false, true], [true, false], [true, true]].map(|values| epps(values.map(Some)));
        for (row, epp) in epps([None; 2]).into_iter().enumerate() {
            let values = all.iter().map(|epps| epps[row].value());
            let ends = (values.clone().fold(1.0, f64::min), values.fold(0.0, f64::max));
            let basis = if ends.0 == ends.1 { Basis::Exact } else { Basis::Unknown };
            prop_assert_eq!((epp.value(), epp.interval(), epp.basis()), (all[0][row].value(), Some(ends), basis));
        }
    }
}
