use proptest::prelude::*;
use rand::{Rng, RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::*;
use crate::netlist::lut::Lut;
use crate::simd::Level;

fn plain(function: Literal, values: &[Line]) -> Line {
    let rows = (0..8).filter(|row| function.table >> row & 1 == 1);
    rows.fold(Line::ZERO, |sum, row| {
        let pins = function.signals().iter().enumerate();
        sum | pins
            .fold(!Line::ZERO, |all, (pin, &node)| all & (values[node as usize] ^ Line::filled(row >> pin & 1 == 0)))
    })
}

proptest! {
    #![proptest_config(crate::testing::seeded(24))]

    /// The sizes reach from a few registers to more slots than the short displacements of machine code do.
    #[test]
    fn a_cycle_gives_the_outputs_and_next_states_of_its_graph(seed: u64, scale in 0..13_u32) {
        let (mut rng, registers) = (Xoshiro256PlusPlus::seed_from_u64(seed), 1_usize << scale);
        let (mut graph, fixed) = (Graph::new(0), STATE + registers + 3);
        let mut literals = Vec::from_iter((0..fixed).map(|_| graph.source()));
        literals[0] = Lut::FALSE;
        let pick = |literals: &[Literal], rng: &mut Xoshiro256PlusPlus| {
            let within = if rng.random() { literals.len() } else { literals.len().min(40) };
            literals[literals.len() - 1 - rng.random_range(0..within)].inverted_if(rng.random())
        };
        for _ in 0..rng.random_range(0..4 * registers) {
            let operands = [(); 3].map(|()| pick(&literals, &mut rng));
            literals.push(graph.gate(rng.random(), operands));
        }
        let [next, outputs, pins] = [registers, 9, 5].map(|count| Vec::from_iter((0..count).map(|_| pick(&literals, &mut rng))));
        let mut values = Vec::from_iter((0..fixed).map(|_| Line([(); 8].map(|()| rng.next_u64()))));
        values[0] = Line::ZERO;
        graph.gates.iter().flatten().for_each(|&gate| values.push(plain(gate, &values)));
        let expected = |literals: &[Literal]| Vec::from_iter(literals.iter().map(|&literal| plain(literal, &values)));

        for level in Level::available() {
            let mut scheduler = Scheduler::new(&graph, fixed, [&next, &outputs, &pins], level);
            let first = scheduler.compute(pins.iter().copied());
            let stored = Vec::from_iter(pins.iter().map(|&pin| scheduler.stored(pin)));
            pins.iter().for_each(|&pin| scheduler.release(pin));
            let (last, kept, slots) = scheduler.finish();
            let mut lines = values[..fixed].to_vec();
            lines.resize(slots, !Line::ZERO);
            let read = |lines: &[Line], all: &[Stored]| Vec::from_iter(all.iter().map(|&own| line_of(lines, own)));
            first.run(&mut lines);
            prop_assert!(read(&lines, &stored) == expected(&pins));
            last.run(&mut lines);
            prop_assert!(read(&lines, &kept) == expected(&outputs));
            prop_assert!(lines[STATE..][..registers] == expected(&next));
        }
    }

    #[test]
    fn transposing_gives_each_lane_its_bits(seed: u64) {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        let lines = [(); 64].map(|()| Line([(); 8].map(|()| rng.next_u64())));
        for level in Level::available() {
            let mut group = Transposable::new(1);
            group.load(&lines, level);
            for lane in 0..Line::LANES {
                let word = (0..64).map(|at| u64::from(lines[at].lane(lane)) << at).sum::<u64>();
                prop_assert_eq!(group.words_of(lane).next().copied(), Some(word));
            }
        }
    }
}
