//! What a STIL program unfolds to: tests, and the vectors in them.

use super::timing::{Action, Time};

pub(super) type Bits = Vec<Option<bool>>;

/// What the tester does in one cycle.
#[derive(Clone, Default, PartialEq)]
pub(super) struct Vector {
    /// By signal. A clock has its resting value.
    pub driven: Bits,
    pub expected: Bits,
    /// The signals that pulse, each with the times of its two edges.
    pub pulses: Vec<(usize, [Time; 2])>,
}

#[derive(Default)]
pub(super) struct Test {
    /// From the label that it runs under, as in `"pattern 7":`.
    pub number: Option<u64>,
    /// It is empty if the test only shifts.
    pub vector: Vector,
    /// Whether it is shifted in while the test before it is shifted out.
    pub is_overlapped: bool,
    /// By chain and cell: its state before, and after. A chain without data is empty.
    pub loaded: Vec<Bits>,
    pub unloaded: Vec<Bits>,
}

impl Vector {
    pub fn of(actions: &[Action]) -> Vector {
        let mut vector = Vector::default();
        for (signal, &action) in actions.iter().enumerate() {
            let (driven, expected) = match action {
                Action::Pulse { rest, edges } => {
                    vector.pulses.push((signal, edges));
                    (Some(rest), None)
                }
                Action::Expect { value, .. } => (None, Some(value)),
                Action::Drive { value, .. } => (value, None),
                Action::Unread => (None, None),
            };
            vector.driven.push(driven);
            vector.expected.push(expected);
        }
        vector
    }
}
