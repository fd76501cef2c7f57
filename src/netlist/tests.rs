//! The circuits in `circuits/` do what their data sheets say.

use super::{GateKind, NetlistBuilder};

/// Calls `check` with every input vector and its outputs, both with the first port in bit 0.
fn for_all_vectors(text: &str, check: impl Fn(u64, u64)) {
    let netlist = crate::parse("circuit.bench", text).unwrap();
    let count = netlist.scan_inputs().len();
    for vector in 0..1 << count {
        let values = netlist.evaluate(&(0..count).map(|bit| vector >> bit & 1).collect::<Vec<u64>>(), |_, value| value);
        check(
            vector,
            netlist.scan_outputs().iter().zip(0..).map(|(output, bit)| (values[output.node.index()] & 1) << bit).sum(),
        );
    }
}

#[test]
fn c17_has_its_two_functions() {
    for_all_vectors(include_str!("../../circuits/c17.bench"), |vector, outputs| {
        let [n1, n2, n3, n6, n7] = [0, 1, 2, 3, 4].map(|bit| vector >> bit & 1);
        assert_eq!(outputs, (n1 & n3 | n2 & !(n3 & n6)) | ((n2 | n7) & !(n3 & n6)) << 1);
    });
}

#[test]
fn the_74283_adds() {
    for_all_vectors(include_str!("../../circuits/74283.bench"), |vector, sum| {
        assert_eq!(sum, (vector & 15) + (vector >> 4 & 15) + (vector >> 8));
    });
}

#[test]
fn the_74l85_compares() {
    for_all_vectors(include_str!("../../circuits/74L85.bench"), |vector, outputs| {
        let expected = match (vector & 15).cmp(&(vector >> 4 & 15)) {
            std::cmp::Ordering::Less => 0b001,
            std::cmp::Ordering::Equal => vector >> 8,
            std::cmp::Ordering::Greater => 0b100,
        };
        assert_eq!(outputs, expected);
    });
}

#[test]
fn the_74182_foresees_rippling_carries() {
    for_all_vectors(include_str!("../../circuits/74182.bench"), |vector, outputs| {
        let (generate, propagate) = (!vector >> 1 & 15, !vector >> 5 & 15);
        let carry = |groups: u32, carry_in| {
            (0..groups).fold(carry_in, |carry, at| (generate >> at | propagate >> at & carry) & 1)
        };
        let [x, y, z] = [1, 2, 3].map(|groups| carry(groups, vector & 1));
        assert_eq!(outputs, x | y << 1 | z << 2 | (1 - carry(4, 0)) << 3 | u64::from(propagate != 15) << 4);
    });
}

#[test]
fn the_74181_follows_its_function_table() {
    for_all_vectors(include_str!("../../circuits/74181.bench"), |vector, outputs| {
        let (a, b, select) = (vector & 15, vector >> 4 & 15, (vector >> 8 & 15) as usize);
        let (is_logic, carry, nb) = (vector >> 12 & 1 == 1, 1 - (vector >> 13), b ^ 15);
        let logic =
            [!a, !(a | b), !a & b, 0, !(a & b), nb, a ^ b, a & nb, !a | b, !(a ^ b), b, a & b, 15, a | nb, a | b, a];
        #[rustfmt::skip]
        let sums = [
            a, a | b, a | nb, 15, a + (a & nb), (a | b) + (a & nb), a + nb, (a & nb) + 15,
            a + (a & b), a + b, (a | nb) + (a & b), (a & b) + 15, a + a, (a | b) + a, (a | nb) + a, a + 15,
        ];
        let (sum, [carry_out_n, all_ones, x, y]) = (sums[select] + carry, [4, 5, 6, 7].map(|bit| outputs >> bit & 1));
        assert_eq!(outputs & 15, if is_logic { logic[select] } else { sum } & 15);
        assert_eq!((carry_out_n, all_ones), (1 - (sum >> 4), u64::from(outputs & 15 == 15)));
        assert_eq!((y, y & x), ((sums[select] + 1) >> 4, sums[select] >> 4));
    });
}

#[test]
fn the_builder_reports_the_first_mistake() {
    let mut builder = NetlistBuilder::new("bad");
    builder.input("a").gate("y", GateKind::Not, ["a", "a"]).input("a").output("y");
    assert_eq!(builder.build().unwrap_err().to_string(), "gate `y`: NOT takes exactly one pin, not 2");
}
